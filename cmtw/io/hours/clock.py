"""Times of day, and what bare numbers count."""

import math
import re
from collections.abc import Collection
from statistics import median

from cmtw.io.hours.written import DAY, Time, Window
from cmtw.io.notes import Notes
from cmtw.model import InputError, values
from cmtw.model.values import Span

SECOND, HOUR = 1 / 60, 60.0

_NOON = 720
_LONGEST_NIGHT = 14 * 60
"""A window that would run longer than this past midnight has more likely been mistyped."""


class Clock:
    """Reads windows as minutes. What bare numbers count is decided once, from all of them."""

    def __init__(
        self, windows: Collection[Window], real: bool, notes: Notes, unit: float | None = None
    ) -> None:
        """`real` says that the sheet is about real days, where minute 9 is an unlikely time."""
        self._notes, self._given_unit = notes, unit
        self._has_clock = any(time.on_clock for window in windows for time in window.times)
        unitless = [window for window in windows if _is_plain(window) and window.unit is None]
        self.counts_seconds = unit is None and _are_seconds(unitless)
        if self.counts_seconds and not (real or self._has_clock):
            self.counts_seconds = False
            notes.note("the windows are plain numbers; --time-unit s reads them as seconds")
        elif self.counts_seconds:
            notes.note("the windows were read as seconds of the day; --time-unit min overrules")
        digits = [
            time.digits for window in windows if self._is_bare(window) for time in window.times
        ]
        self._real = real or self._has_clock or any(map(is_dotted, digits))
        self._large = any(float(text) > 24 for text in digits)
        self._fractions = all(re.fullmatch(r"0(\.\d+)?|1", text) for text in digits) and any(
            len(text) > 2 and not is_dotted(text) for text in digits
        )
        self._hhmm = any(map(is_hhmm, digits))
        self._could_be_hhmm = real and all(
            re.fullmatch(r"(1?\d|2[0-4])(00|15|30|45)", text) for text in digits
        )
        fit_hhmm = all(re.fullmatch(r"0|(1?\d|2[0-4])[0-5]\d", text) for text in digits)
        is_past_midnight = any(float(text) > DAY for text in digits)
        if real and fit_hhmm and is_past_midnight and not self._hhmm:
            notes.warn(
                f"numbers in windows, such as {max(digits, key=float)}, were read as minutes; "
                "write times of day like 17:00, or confirm it with --time-unit min"
            )

    def _unit(self, window: Window) -> float | None:
        """Of a window of plain numbers, if it is known."""
        if window.unit is not None:
            return window.unit
        digits = [time.digits for time in window.times]
        if self.counts_seconds and any(float(text) > DAY for text in digits):
            return SECOND
        is_dotted_clock = all(map(is_dotted, digits)) and self._given_unit != HOUR
        is_clock = any(map(is_hhmm, digits)) or is_dotted_clock
        if self._given_unit is not None and (window.counted or not is_clock):
            return self._given_unit
        return 1.0 if window.counted else None

    def _is_bare(self, window: Window) -> bool:
        return _is_plain(window) and self._unit(window) is None

    def counts(self, window: Window) -> bool:
        """Whether the times are plain numbers on the problem's clock."""
        if not self._is_bare(window):
            return _is_plain(window)
        shown = "-".join(time.digits for time in window.times)
        small = all(float(time.digits) <= 24 for time in window.times)
        if self._hhmm:
            return False
        if small and all(is_dotted(time.digits) for time in window.times):
            return self._large and not self._has_clock
        if small and self._real and not self._large:
            return False
        if window.days and not self._large:
            return False
        if small and (self._has_clock or not self._large) or self._could_be_hhmm:
            raise InputError(
                f"{shown} could be a time of day or count minutes; write times like 9:00-12:00, "
                "put (min) or (h) in the column's name, or give --time-unit"
            )
        return True

    def span(self, window: Window, osm: bool = False) -> Span:
        """From 00:00 of the day on which the window opens, apart from any `last_day`."""
        if not window.times:
            return 0.0, DAY
        first, last = window.opens, window.closes
        if self.counts(window):
            unit = self._unit(window) or 1
            if unit == HOUR and any(re.search(r"\.(15|30|45)$", t.digits) for t in window.times):
                self._notes.warn("in hours, a number such as 9.30 was read as 9:18; or write 9:30")
            opens = _counted(first, unit) if first else 0.0
            if last is None:
                return opens, DAY if window.days or window.closed else math.inf
            closes = _counted(last, unit)
            return (opens, closes) if window.last_day else values.span((opens, closes), "it")
        opens = self._of_day(first) if first else 0.0
        closes = self._of_day(last) if last else DAY
        if opens > DAY:
            raise InputError(f"{shown(opens)} is not a time of day; name the day instead")
        if any(time.days_later for time in window.times):
            opens += DAY * first.days_later if first else 0
            closes += DAY * (last or window.times[0]).days_later
            return (opens, closes) if window.last_day else values.span((opens, closes), "it")
        if first and last and window.last_day is None:
            if osm and closes < opens and closes + DAY - opens > _LONGEST_NIGHT and closes:
                self._notes.note(f"{first.digits}-{last.digits} was read as ending the next day")
            is_closed_at_night = window.closed and 0 < closes < _NOON <= opens
            if is_closed_at_night or osm and closes <= opens and (window.days or closes < opens):
                return opens, closes + DAY
            return _in_order(first, opens, last, closes)
        return opens, closes or (DAY if window.last_day is None and not window.endless else 0)

    def _of_day(self, time: Time) -> float:
        if self._fractions and not time.on_clock:
            self._notes.note("numbers up to 1 in windows were read as Excel's fractions of a day")
            return round(float(time.digits) * DAY * 60) / 60
        if not time.on_clock and re.fullmatch(r"\d\d?", time.digits):
            self._notes.note("bare numbers in windows, such as 9-12, were read as hours")
        return of_day(time)


def of_day(time: Time) -> float:
    """Minutes since midnight, from 9:30, 9.30, 0930, 9 or 9:30pm."""
    text = time.digits if ":" in time.digits else time.digits.replace(".", ":")
    if re.fullmatch(r"\d{3,4}", text):
        text = f"{text[:-2]}:{text[-2:]}"
    parts = re.fullmatch(r"(\d\d?)(?::([0-5]\d|0)(?::([0-5]\d(?:\.\d+)?))?)?", text)
    if not parts or int(parts[1]) > (12 if time.half else 48):
        suffix = f"{time.half}m" if time.half else ""
        raise InputError(f"{time.digits}{suffix} is not a time of day; write it like 9:30")
    hours, minutes, seconds = (float(part or 0) for part in parts.groups())
    if time.half:
        hours = hours % 12 + 12 * (time.half == "p")
    return hours * 60 + minutes + seconds / 60


def is_dotted(digits: str) -> bool:
    return bool(re.fullmatch(r"([01]?\d|2[0-4])\.[0-5]\d", digits))


def is_hhmm(digits: str) -> bool:
    return bool(re.fullmatch(r"0\d{3}", digits))


def shown(minutes: float) -> str:
    return f"{int(minutes // 60)}:{int(minutes % 60):02}"


def _is_plain(window: Window) -> bool:
    times = window.times
    return bool(times) and not any(time.on_clock for time in times)


def _counted(time: Time, unit: float) -> float:
    number = float(time.digits)
    return (number / 60 if unit == SECOND else number * unit) + DAY * time.days_later


def _are_seconds(windows: Collection[Window]) -> bool:
    """As minutes, these windows would all lie weeks ahead, or each would last for days."""
    spans = [[float(time.digits) for time in window.times] for window in windows]
    ends = [span[-1] for span in spans if span[-1] > DAY]
    if not ends or max(ends) > 2 * DAY * 60:
        return False
    lengths = [span[1] - span[0] for span in spans if len(span) == 2 and span[1] > DAY]
    is_only_late = min(ends) >= 3 * 3600 and len(ends) >= len(spans) - 1
    return is_only_late or median(ends) >= 4 * 3600 and median(lengths or [0]) >= 1500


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
        f"the window closes at {shown(closes)}, before it opens at {shown(opens)}; use the "
        f"24-hour clock, or write {shown(opens)}-{shown(closes)} (+1) if it ends the next day"
    )
