"""Put a sheet's windows and shifts on the one clock: minutes from 00:00 of the first day."""

import datetime as dt
import math
import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from cmtw.io import limits
from cmtw.io.files import at
from cmtw.io.sheets.windows import DAY_NAMES, MONTHS, Day, Days, Time, Window
from cmtw.model import InputError, values
from cmtw.model.values import Span

DAY = 1440

_NOON = 720
_WAY_HOME = 180
_LONGEST_NIGHT = 14 * 60
"""A window that would run longer than this past midnight has more likely been mistyped."""


class Clock:
    """Reads times of day. What bare numbers count is decided once, from all the windows."""

    def __init__(
        self, windows: Sequence[Window], real: bool, note: Callable[[str], object]
    ) -> None:
        """`real` says that the sheet is about real days, where minute 9 is an unlikely time."""
        self._note = note
        bare = [window for window in windows if _is_bare(window)]
        digits = [time.digits for window in bare for time in _times(window)]
        self._has_clock = any(time.on_clock for window in windows for time in _times(window))
        self._real = real or self._has_clock or any(map(_is_dotted, digits))
        self._large = any(float(text) > 24 for text in digits)
        self._fractions = all(re.fullmatch(r"0(\.\d+)?|1", text) for text in digits) and any(
            len(text) > 2 and not _is_dotted(text) for text in digits
        )
        self._hhmm = any(re.fullmatch(r"0\d{3}", text) for text in digits)
        self._could_be_hhmm = real and all(
            re.fullmatch(r"(1?\d|2[0-4])(00|15|30|45)", text) for text in digits
        )

    def counts_minutes(self, window: Window) -> bool:
        """Whether the times are plain numbers on the problem's clock."""
        if not _is_bare(window):
            return window.unit is not None and not any(time.on_clock for time in _times(window))
        shown = "-".join(time.digits for time in _times(window))
        small = all(float(time.digits) <= 24 for time in _times(window))
        if self._hhmm:
            return False
        if small and all(_is_dotted(time.digits) for time in _times(window)):
            return self._large and not self._has_clock
        if small and self._real and not self._large:
            return False
        if window.days and not self._large:
            return False
        if small and (self._has_clock or not self._large) or self._could_be_hhmm:
            raise InputError(
                f"{shown} could be a time of day or count minutes; write times like 9:00-12:00, "
                "or put (min) or (h) in the column's name"
            )
        return True

    def span(self, window: Window) -> Span:
        """From 00:00 of the day on which the window opens, apart from any `last_day`."""
        if not _times(window):
            return 0.0, DAY
        if self.counts_minutes(window):
            unit = window.unit or 1
            opens = float(window.opens.digits) * unit if window.opens else 0.0
            if window.closes is None:
                return opens, DAY if window.days else math.inf
            closes = float(window.closes.digits) * unit
            return (opens, closes) if window.last_day else values.span((opens, closes), "it")
        opens = self._of_day(window.opens) if window.opens else 0.0
        closes = self._of_day(window.closes) if window.closes else DAY
        if opens > DAY:
            raise InputError(f"{_shown(opens)} is not a time of day; name the day instead")
        if window.opens and window.closes and window.last_day is None:
            return _in_order(window.opens, opens, window.closes, closes)
        return opens, closes or (DAY if window.last_day is None else 0)

    def _of_day(self, time: Time) -> float:
        if self._fractions and not time.on_clock:
            self._note("numbers up to 1 in windows were read as Excel's fractions of a day")
            return round(float(time.digits) * DAY * 60) / 60
        text = time.digits.replace(".", ":")
        if re.fullmatch(r"\d{3,4}", text):
            text = f"{text[:-2]}:{text[-2:]}"
        elif not time.on_clock and ":" not in text:
            self._note("bare numbers in windows, such as 9-12, were read as hours")
        parts = re.fullmatch(r"(\d\d?)(?::([0-5]\d|0)(?::([0-5]\d))?)?", text)
        if not parts or int(parts[1]) > (12 if time.half else 48):
            suffix = f"{time.half}m" if time.half else ""
            raise InputError(f"{time.digits}{suffix} is not a time of day; write it like 9:30")
        hours, minutes, seconds = (int(part or 0) for part in parts.groups())
        if time.half:
            hours = hours % 12 + 12 * (time.half == "p")
        return hours * 60.0 + minutes + seconds / 60


def _times(window: Window) -> list[Time]:
    return [time for time in (window.opens, window.closes) if time]


def _is_bare(window: Window) -> bool:
    times = _times(window)
    return bool(times) and window.unit is None and not any(time.on_clock for time in times)


def _is_dotted(digits: str) -> bool:
    return bool(re.fullmatch(r"([01]?\d|2[0-4])\.[0-5]\d", digits))


def _shown(minutes: float) -> str:
    return f"{int(minutes // 60)}:{int(minutes % 60):02}"


def _in_order(first: Time, opens: float, last: Time, closes: float) -> Span:
    """Settle 2-4pm and 9am-5, and carry a window over midnight."""
    if last.half == "p" and not first.half and opens + _NOON <= closes and first.digits[0] != "0":
        opens += _NOON
    if first.half and not last.half and closes < opens <= closes + _NOON < DAY:
        closes += _NOON
    if closes >= opens and (closes or first == last and first.digits.strip("0:.")):
        return opens, closes
    if closes == 0 or first.half and last.half or closes + DAY - opens <= _LONGEST_NIGHT:
        return opens, closes + DAY
    raise InputError(
        f"the window closes at {_shown(closes)}, before it opens at {_shown(opens)}; use the "
        f"24-hour clock, or write {_shown(opens)}-{_shown(closes + DAY)} if it ends the next day"
    )


class Calendar:
    """Numbers the days. Day 0 is the earliest date if there are dates, and otherwise Monday."""

    def __init__(self, windows: Sequence[Window]) -> None:
        written = {
            day: window.place
            for window in reversed(windows)
            for day in (*(end for days in window.days for end in days), window.last_day)
            if isinstance(day, str)
        }
        orders = {order for text in written if (order := _proven_order(text))}
        self._dates = {}
        for text, place in reversed(written.items()):
            with at(place):
                self._dates[text] = _date(text, orders)
        self.first = min(self._dates.values(), default=None)
        self._numbered: dict[Days, list[int]] = {}
        self._length = 7
        if self.first:
            last = max(self._dates, key=self._dates.__getitem__)
            self._length = (self._dates[last] - self.first).days + 1
            with at(written[last]):
                limits.at_most(limits.DAYS, self._length, f"days from {self.first} to {last}")

    def name(self, day: int) -> str:
        return str(self.first + dt.timedelta(day)) if self.first else DAY_NAMES[day % 7]

    def days(self, ranges: Days) -> list[int]:
        if ranges not in self._numbered:
            self._numbered[ranges] = self._days(ranges)
        return self._numbered[ranges]

    def _days(self, ranges: Days) -> list[int]:
        found: set[int] = set()
        for first, last in ranges:
            if isinstance(first, int) and isinstance(last, int):
                span = (last - first) % 7
                found.update(d for d in range(self._length) if self._past(first, d) <= span)
            elif isinstance(first, str) and isinstance(last, str):
                if self._number(last) < self._number(first):
                    raise InputError(f"{last} is before {first}")
                found.update(range(self._number(first), self._number(last) + 1))
            else:
                raise InputError("a range of days cannot mix a weekday and a date")
        return sorted(found)

    def closing_day(self, last: Day, opening_day: int) -> int:
        if isinstance(last, str):
            return self._number(last)
        return opening_day + -self._past(last, opening_day) % 7

    def _past(self, weekday: int, day: int) -> int:
        """How many days `day` lies after the last such weekday."""
        return (day + (self.first.weekday() if self.first else 0) - weekday) % 7

    def _number(self, date: str) -> int:
        return (self._dates[date] - min(self._dates.values())).days


def _proven_order(text: str) -> str | None:
    parts = re.fullmatch(r"(\d\d?)[-/](\d\d?)[-/]\d+( .*)?", text)
    if parts and max(int(parts[1]), int(parts[2])) > 12:
        return "day first" if int(parts[1]) > 12 else "month first"
    return None


def _date(written: str, orders: set[str]) -> dt.date:
    text, _, weekday = written.removesuffix(")").partition(" (")
    numbers = [int(part) for part in re.findall(r"\d+", text)]
    if name := re.search("[a-z]{3}", text):
        (day, year), month = numbers, MONTHS.index(name[0]) + 1
    elif re.match(r"\d{4}", text):
        year, month, day = numbers
    else:
        day, month, year = numbers
        if "." not in text and day != month and len(orders) != 1:
            raise InputError(
                f"the date {text} could have the day or the month first; write it like 2025-03-04"
            )
        if "." not in text and orders == {"month first"}:
            day, month = month, day
    try:
        date = dt.date(year + 2000 * (year < 100), month, day)
    except ValueError:
        raise InputError(f"there is no date {text}") from None
    if weekday not in ("", DAY_NAMES[date.weekday()]):
        raise InputError(f"{date} is a {DAY_NAMES[date.weekday()]}, not a {weekday}")
    return date


class Timetable:
    """The shifts that vehicles work, and the windows on the days that these touch."""

    def __init__(
        self,
        windows: Sequence[Window],
        hours: Sequence[Window],
        weekdays: Days,
        real: bool,
        note: Callable[[str], object],
    ) -> None:
        """`hours` are the shifts as written; none means that vehicles may drive at any time."""
        everything = [*windows, *hours]
        self._clock = Clock(everything, real, note)
        self._calendar = Calendar([*everything, Window(weekdays, place="--weekdays")])
        self._spans: dict[Window, Span] = {}
        self._on_one_clock = False
        settled: dict[Window, Span] = {}
        for window in everything:
            with at(window.place):
                nowhere = window._replace(place="")
                if nowhere not in settled:
                    settled[nowhere] = self._clock.span(window)
                self._spans[window] = settled[nowhere]
                if not window.days and _times(window) and self._clock.counts_minutes(window):
                    times = [time for time in self._spans[window] if time < math.inf]
                    self._on_one_clock |= max(times) > DAY
        named = weekdays or [days for window in everything for days in self._named(window)]
        with at("--weekdays" if weekdays else ""):
            self._days = self._calendar.days(tuple(dict.fromkeys(named)))
        self.by_day = bool(named)
        if named and not self._days:
            raise InputError("--weekdays: none of these days lies among the sheet's dates")
        if named and not weekdays:
            first, last = (self._calendar.name(self._days[end]) for end in (0, -1))
            note(f"vehicles work on the days that the sheet names ({first} to {last})")
        self._days = self._days or [0]
        self.shifts = self._shifts(hours, windows)
        if hours:
            self._days = sorted({day for span in self.shifts.values() for day in _touched(span)})

    @property
    def extra(self) -> dict[str, Any]:
        """What a report needs to tell the time."""
        if self._calendar.first:
            return {"_unit": "minute", "_day_zero": str(self._calendar.first)}
        return {"_unit": "minute"} | ({"_weekdays": True} if self.by_day else {})

    def _named(self, window: Window) -> Days:
        days = window.days
        if window.last_day is not None and self._spans[window][1] > 0:
            days = (*days, (days[0][0], window.last_day))
        with at(window.place):
            self._calendar.days(days)
        return days

    def _shifts(self, hours: Sequence[Window], windows: Sequence[Window]) -> dict[str, Span]:
        if hours:
            spans = _merged(span for w in hours for span in self._placed(w, self._days))
            if self.by_day:
                spans = [span for span in spans if span[0] // DAY in self._days]
            if not spans:
                raise InputError(f"{hours[0].place}: no shift falls on the days to be planned")
        elif self.by_day:
            # A whole day, and longer only to get home from a window late at night.
            close = DAY
            for opens, closes in (self._spans[window] for window in windows):
                if (closes > DAY or opens > DAY - _WAY_HOME) and closes <= 2 * DAY:
                    close = max(close, math.ceil(closes) + _WAY_HOME)
            spans = [(day * DAY, day * DAY + close) for day in self._days]
        else:
            spans = [(0.0, math.inf)]
        shifts: dict[str, Span] = {}
        counts: dict[str, int] = {}
        for span in spans:
            name = self._calendar.name(int(span[0] // DAY)) if self.by_day else "vehicle"
            counts[name] = counts.get(name, 0) + 1
            shifts[name if counts[name] == 1 else f"{name} {counts[name]}"] = span
        return shifts

    def spans(self, windows: Sequence[Window]) -> list[Span] | None:
        """A stop's windows on the clock; None if it is always open."""
        if not windows or any(not window.days and not _times(window) for window in windows):
            return None
        spans: set[Span] = set()
        for window in windows:
            spans.update(self._placed(window, self._days))
            with at(window.place):
                limits.at_most(limits.WINDOWS, len(spans), "windows")
        if not spans:
            raise InputError(f"{windows[0].place}: no such day lies among the sheet's dates")
        return sorted(spans)

    def _placed(self, window: Window, every_day: list[int]) -> list[Span]:
        opens, closes = self._spans[window]
        with at(window.place):
            if self._on_one_clock and not window.days and self._clock.counts_minutes(window):
                return [(opens, closes)]
            spans = []
            for day in self._calendar.days(window.days) if window.days else every_day:
                last = window.last_day
                end = day if last is None else self._calendar.closing_day(last, day)
                spans.append(values.span((day * DAY + opens, end * DAY + closes), "the window"))
            return spans


def _touched(span: Span) -> range:
    first = int(span[0] // DAY)
    last = math.ceil(min(span[1] / DAY, first + limits.DAYS)) if span[1] < math.inf else first
    return range(first, max(last, first + 1))


def _merged(spans: Iterable[Span]) -> list[Span]:
    merged: list[Span] = []
    for opens, closes in sorted(spans):
        if merged and opens < merged[-1][1]:
            merged[-1] = (merged[-1][0], max(merged[-1][1], closes))
        else:
            merged.append((opens, closes))
    return merged
