"""Put a sheet's windows and shifts on the one clock: minutes from 00:00 of the first day."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

from cmtw.io import limits
from cmtw.io.files import at
from cmtw.io.hours.afternoons import with_afternoons
from cmtw.io.hours.overrides import Overrides, without
from cmtw.io.hours.settled import Settled
from cmtw.io.hours.written import (
    DAY,
    Days,
    Entry,
    Hours,
    Window,
    days_of,
    written_dates,
)
from cmtw.io.notes import Notes
from cmtw.model import InputError, values
from cmtw.model.values import Span

_WAY_HOME = 180
_YEAR = 372
_WEEK = range(7)


class Timetable(Settled):
    """The shifts that vehicles work, and the windows on the days that these touch."""

    def __init__(
        self,
        entries: Sequence[Entry],
        shifts: Sequence[Entry],
        weekdays: Days,
        real: bool,
        notes: Notes,
        unit: float | None = None,
        timezone: str | None = None,
        passive: Sequence[Entry] = (),
    ) -> None:
        """`entries` are all the stops' hours. No `shifts` means that vehicles drive at any time.

        `passive` hours are read with the others, but the days that they name are not planned.
        """
        named = Hours((Window(weekdays),)), "--weekdays"
        super().__init__((*entries, *shifts, named, *passive), real, notes, unit, timezone)
        self._passive = {h for h, _ in passive} - {h for h, _ in (*entries, *shifts, named)}
        self._on_one_clock = any(
            not window.days and self.clock.counts(window) and DAY < edge < math.inf
            for (window, _), span in self._spans.items()
            for edge in span
        )
        self._cached: dict[tuple[Hours, ...], list[Span] | None] = {}
        self._days = self._working_days(weekdays)
        self.shifts = self._shifts(shifts)
        if shifts:
            self.keep_days_of(self.shifts.values())

    def keep_days_of(self, shifts: Iterable[Span]) -> None:
        """Hours that name no day are placed on the days that these shifts touch."""
        self._days = sorted({day for span in shifts for day in _touched(span)})

    def day_name(self, span: Span) -> str:
        """Of the day on which it begins; empty in a plan for no particular day."""
        return self._calendar.name(int(span[0] // DAY)) if self.by_day else ""

    def shifts_of(self, entries: Sequence[Entry], opening: Sequence[Entry]) -> list[Span]:
        """A vehicle's own. Without hours, they are those of its depot's `opening`, on its days."""
        windows = [(hours, window) for hours, _ in entries for window in self._local[hours]]
        for hours, window in () if self.by_day else windows:
            if window.closed and 0 < len(self._calendar.days(window.days)) < 7:
                self._remark(
                    "!the plan has no day, so Monday's shifts hold; give --weekdays", hours
                )
        if any(window.times and not window.closed for _, window in windows):
            return self._begun([*entries, *closures_of(opening)])
        usual = self._begun(opening) if opening else list(self.shifts.values())
        if (free := self._open(entries, self._days)) is None:
            return usual
        if any(window.times for _, window in windows):
            cut = ((max(a, c), min(b, d)) for a, b in usual for c, d in free)
            return [span for span in cut if span[0] < span[1]]
        return [span for span in usual if any(a <= span[0] < b for a, b in free)]

    def _begun(self, entries: Sequence[Entry]) -> list[Span]:
        """The shifts that begin on the days planned. A weekday's own column overrules others."""
        closures = [e for e in entries if all(window.closed for window in self._local[e[0]])]
        opened = [entry for entry in entries if entry not in closures]
        own = [entry for entry in opened if entry[0].own_days != entry[0].row_days]
        others = [entry for entry in opened if entry not in own]
        found: list[Span] = []
        for group in filter(None, (own, others)) if opened else ([],):
            taken = {span[0] // DAY for span in found}
            spans = self._open([*group, *closures], self._days)
            spans = list(self.shifts.values()) if spans is None else spans
            found += [span for span in spans if span[0] // DAY not in taken]
        return [s for s in _merged(found) if not self.by_day or s[0] // DAY in self._days]

    def during(self, entry: Entry, shift: Span) -> list[Span] | None:
        """The windows that open on the days which a shift touches; None if it is always open."""
        spans = self._open([entry], _touched(shift))
        return spans and [span for span in spans if span[0] <= shift[1] and span[1] >= shift[0]]

    @property
    def extra(self) -> dict[str, Any]:
        """What a report needs to tell the time."""
        if self._calendar.first:
            return {"_unit": "minute", "_day_zero": str(self._calendar.first)}
        return {"_unit": "minute"} | ({"_weekdays": True} if self.by_day else {})

    def _working_days(self, weekdays: Days) -> list[int]:
        named: set[int] = set()
        self.by_day = False
        for hours, windows in self._local.items():
            with self._at(hours):
                for window in (w for w in windows if w.days and hours not in self._passive):
                    days = self._named(window, self._spans[window, hours.osm][1])
                    named.update(() if window.closed else days)
                    self.by_day |= bool(days) and not window.closed
        days = self._calendar.days(weekdays) if weekdays else sorted(named)
        if weekdays and not days:
            raise InputError("--weekdays: none of these days lies among the sheet's dates")
        if self.by_day and not weekdays:
            ends = " to ".join(dict.fromkeys(self._calendar.name(days[end]) for end in (0, -1)))
            self._notes.note(f"vehicles work on the days that the sheet names ({ends})")
        return days or [0]

    def _named(self, window: Window, closes: float) -> list[int]:
        days = self._calendar.days(window.days)
        if window.endless and days:
            return (
                [*range(days[0], self._calendar.length)] if window.opens else [*range(days[0] + 1)]
            )
        if window.last_day is None or not days:
            return days
        last = self._calendar.closing_day(window.last_day, days[0])
        if isinstance(window.last_day, int):
            first = (window.last_day - last + days[0]) % 7
            return self._calendar.days(days_of(first, window.last_day)) if closes else days
        if last < days[0]:
            raise InputError(f"{window.last_day} is before {self._calendar.name(days[0])}")
        return [*range(days[0], max(last + bool(closes), days[0] + 1))]

    def _shifts(self, entries: Sequence[Entry]) -> dict[str, Span]:
        if entries:
            spans = _merged(self._open(entries, self._days) or ())
            if self.by_day:
                spans = [span for span in spans if span[0] // DAY in self._days]
            elif not spans and (week := _merged(self._open(entries, _WEEK) or ())):
                # A plan for no particular day is not for one on which the depot is closed.
                day = week[0][0] // DAY * DAY
                spans = [(opens - day, closes - day) for opens, closes in week if opens < day + DAY]
            if not spans:
                raise InputError(f"{entries[0][1]}: no shift falls on the days to be planned")
        elif self.by_day:
            # A whole day, and longer only to get home from a window late at night.
            close = DAY
            for (window, _), (opens, closes) in self._spans.items():
                is_late = closes > DAY or opens > DAY - _WAY_HOME
                if is_late and closes <= 2 * DAY and not window.closed:
                    close = max(close, math.ceil(closes) + _WAY_HOME)
            spans = [(day * DAY, day * DAY + close) for day in self._days]
        else:
            spans = [(0.0, math.inf)]
        shifts: dict[str, Span] = {}
        counts: dict[str, int] = {}
        for span in spans:
            name = self.day_name(span) or "vehicle"
            counts[name] = counts.get(name, 0) + 1
            shifts[name if counts[name] == 1 else f"{name} {counts[name]}"] = span
        return shifts

    def spans(self, entries: Sequence[Entry], name: str) -> list[Span] | None:
        """A stop's windows; None if it is always open.

        One that is closed on all the days planned gets the windows of the next day that it is open.
        """
        key = tuple(hours for hours, _ in entries)
        if key not in self._cached:
            spans = self._open(entries, self._days)
            for length in (7, _YEAR):
                if spans == []:
                    ahead = range(min(self._days), max(self._calendar.length, *self._days) + length)
                    spans = self._open(entries, ahead, ahead) or []
                    spans = [span for span in spans if span[0] // DAY == spans[0][0] // DAY]
            if spans == [] and any(hours.row_days for hours in key):
                self._remark(
                    "!it is closed on the day that its row names, which is ignored", key[0]
                )
                spans = self.spans([(self._on_any_day(h), place) for h, place in entries], name)
            if spans == []:
                raise InputError(f"{entries[-1][1]}: {name!r} is never open")
            self._cached[key] = spans
        return self._cached[key]

    def sources(self, entries: Sequence[Entry]) -> list[list[Span]]:
        """For each window that these cells write, its times on the days to be planned."""
        found = []
        last = None
        for hours, _ in entries:
            written = self._with_spans(self._local[hours], hours)
            if not hours.osm:
                written = list(with_afternoons(written, last, lambda _: None))
            for last in (pair for pair in written if not pair[0].closed):
                found.append(list(self._placed(*last, self._days, None, hours).values()))
        return found

    def moment(self, since: Window, open_at: Sequence[Span] | None) -> float:
        """When this window opens. Without a day, it is on the one day of the windows `open_at`."""
        since = self._localise(since)
        time = self.clock.span(since)[0]
        if dates := written_dates(since):
            if self._calendar.first is None:
                raise InputError("it has a date, and the windows have none")
            return max(0.0, (self._read(dates[0]) - self._calendar.first).days * DAY + time)
        days = sorted({int(opens // DAY) for opens, _ in open_at or ()} & {*self._days})
        days = self._calendar.days(since.days) if since.days else days or self._days
        is_count = not since.days and self.clock.counts(since)
        if is_count and (self._on_one_clock or time > DAY or len(days) > 1):
            return time
        if len(days) != 1:
            raise InputError("expected one moment; name its day, like Tue 10:00")
        return days[0] * DAY + time

    def _on_any_day(self, hours: Hours) -> Hours:
        """The hours as if their row named no day, wherever they have days of their own."""
        wider = hours._replace(row_days=())
        self._places.setdefault(wider, self._places[hours])
        self._local[wider] = []
        for window in self._local[hours]:
            own = tuple(days for days in window.days if days not in hours.row_days)
            self._local[wider].append(window._replace(days=own or window.days))
        return wider

    def week(self, entries: Sequence[Entry]) -> list[Span] | None:
        """In a plan for no particular day, the week's windows, if closures make its days differ."""
        closures = [(h, w) for h, _ in entries for w in self._local[h] if w.closed]
        varying = [hours for hours, w in closures if 0 < len(self._calendar.days(w.days)) < 7]
        if self.by_day or not varying:
            return None
        self._remark(
            "!it is closed on some weekdays, and the plan is taken to be for a Monday; "
            "give the day with --weekdays",
            varying[0],
        )
        return self._open(entries, _WEEK)

    def _open(
        self, entries: Sequence[Entry], every_day: Sequence[int], among: range | None = None
    ) -> list[Span] | None:
        """The times at which these cells say that it is open; None if that is always."""
        cells = [hours for hours, _ in entries]
        opened = [hours for hours in cells if any(not w.closed for w in self._local[hours])]
        has_closures = any(window.closed for hours in cells for window in self._local[hours])
        windows = (window for hours in opened for window in self._local[hours])
        if not has_closures and (not opened or all(window.is_always for window in windows)):
            return None
        found: list[Span] = []
        last = None
        for hours in opened or [Hours((Window(),))]:
            # Beside a weekday's own hours, a bare "closed" only says that there are no more.
            closures = [
                window
                for other in cells
                if other not in opened
                for window in self._local[other]
                if window.times
                or window.days != other.own_days
                or not opened
                or other.own_days
                and not self._is_of_same_day(hours, other)
            ]
            remark = partial(self._remark, hours=hours if opened else cells[0])
            written = self._with_spans((*self._local.get(hours, hours.windows), *closures), hours)
            if not hours.osm:
                written = list(with_afternoons(written, last, remark))
            last = next((pair for pair in reversed(written) if not pair[0].closed), None)
            found += self._of_cell(hours, written, remark, every_day, among)
            with at(self._places.get(hours, "")):
                limits.at_most(limits.WINDOWS, len(found), "windows")
        always = [(day * DAY, (day + 1) * DAY) for day in every_day]
        is_always = any(w.is_always for hours in opened for w in self._local[hours]) or not opened
        return None if is_always and set(always) <= set(found) else sorted(set(found))

    def _is_of_same_day(self, one: Hours, other: Hours) -> bool:
        days = self._calendar.days
        return bool(one.own_days) and days(one.own_days) == days(other.own_days)

    def _with_spans(self, windows: Iterable[Window], hours: Hours) -> list[tuple[Window, Span]]:
        osm = hours.osm
        return [(w, self._spans.get((w, osm)) or self.clock.span(w, osm)) for w in windows]

    def _of_cell(
        self,
        hours: Hours,
        written: list[tuple[Window, Span]],
        remark: Callable[[str], object],
        every_day: Sequence[int],
        among: range | None,
    ) -> list[Span]:
        overrides = Overrides(hours.osm)
        around = range(min(every_day) - 1, max(self._calendar.length, *every_day) + 3)
        for window, span in written:
            if window.closed:
                overrides.close(window, self._placed(window, span, around, around))
            else:
                overrides.open(window, self._placed(window, span, every_day, among, hours))
        if said := overrides.remark():
            remark(said)
        return without(*overrides.result())

    def _placed(
        self,
        window: Window,
        span: Span,
        every_day: Sequence[int],
        among: range | None,
        hours: Hours | None = None,
    ) -> dict[int, Span]:
        """By the day on which it opens."""
        opens, closes = span
        if self._on_one_clock and not window.days and self.clock.counts(window):
            return {0: span}
        placed = {}
        for day in self._calendar.days(window.days, among) if window.days else every_day:
            last = window.last_day
            end = day if last is None else self._calendar.closing_day(last, day)
            begins, ends = day * DAY + opens, end * DAY + closes
            if window.endless:
                begins = begins if window.opens else 0.0
                ends = ends if window.closes else max(ends, self._calendar.length * DAY)
            if ends < begins:
                with at(self._places.get(hours, "") if hours else ""):
                    values.span((max(begins, 0), max(ends, 0)), "the window")
            placed[day] = float(begins), float(ends)
        return placed


def closures_of(entries: Sequence[Entry]) -> list[Entry]:
    found = [
        (
            cell._replace(
                windows=tuple(w for w in cell.windows if w.closed and (w.days or w.times))
            ),
            place,
        )
        for cell, place in entries
    ]
    return [(cell, place) for cell, place in found if cell.windows]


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
