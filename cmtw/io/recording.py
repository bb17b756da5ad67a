"""`record`: actual arrivals, put on a history's clock and under its dates."""

import datetime as dt
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from statistics import median
from typing import Any, NamedTuple

from cmtw.io import files
from cmtw.io.arrivals import Entry, read_arrivals
from cmtw.io.files import FilePath
from cmtw.io.history import locked, read_history, store
from cmtw.io.hours.clock import SECOND
from cmtw.io.hours.moments import Moment, Moments, Written, read_date, written
from cmtw.io.hours.written import DAY
from cmtw.io.notes import Notes, OnNote, listed
from cmtw.io.options import minutes_in
from cmtw.io.sheets import cells
from cmtw.model import InputError, values
from cmtw.model.choices import TimeUnit
from cmtw.model.history import Date, History

Arrival = float | str | dt.time | dt.datetime | dt.timedelta | None

_MISSED = ("missed", "skipped", "not visited")
_NIGHT = 6 * 60
"""Minutes by which an arrival may miss its plan, and still belong to the night's route."""


class Stored(NamedTuple):
    """`time` is on the history's clock, or None for no visit. `clock` shows it as hours."""

    date: dt.date
    id: str
    time: float | None
    clock: str = ""


@dataclass(frozen=True)
class Recording:
    before: History
    after: History
    stored: list[Stored]


def record(
    history: FilePath,
    date: Date | None = None,
    arrivals: Mapping[str, Arrival] | None = None,
    *,
    sheet: Any = None,
    column: Mapping[str, str | Sequence[str]] | Sequence[str] | None = None,
    time_unit: TimeUnit | None = None,
    timezone: str | None = None,
    on_note: OnNote | None = None,
) -> History:
    """Note in a history file when customers were really reached.

    Args:
        date: the day; it may be left out if the arrivals have dates.
        arrivals: by id, a number on the history's clock, a time, a timestamp, or text as the
            command takes it. None is a visit that was missed. These overrule the sheet.
        sheet: a CSV or Excel file, or a frame, with a column of ids and one of arrivals.
        column: the sheet's headers for "id", "arrival" or "date", if they are not found.
        time_unit: what plain numbers count; by default the history's own unit.
        timezone: the zone in which the vehicles drive. Times with an offset are converted to it.
        on_note: is told what was decided, and what is doubtful.
    """
    notes = Notes()
    done = recording(history, date, arrivals, sheet, column, time_unit, timezone, notes)
    notes.tell(on_note)
    return done.after


def recording(
    path: FilePath,
    date: Date | None,
    arrivals: Mapping[str, Arrival] | None,
    sheet: Any,
    column: Any,
    time_unit: str | None,
    timezone: str | None,
    notes: Notes,
) -> Recording:
    """`record`, with what it stored. If anything is refused, nothing is."""
    day = None if date is None else read_date(date)
    unit = None if time_unit is None else minutes_in(time_unit)
    if timezone is not None:
        values.text(timezone, "--timezone")
    if arrivals is None and sheet is None:
        raise InputError("there are no arrivals to record; give ID=TIME or --sheet FILE")
    if column and sheet is None:
        raise InputError("--column names the columns of a sheet; give --sheet FILE")
    clock = _Clock(read_history(path))
    rows = [] if sheet is None else read_arrivals(sheet, column, clock.latest, notes)
    stored = _Reader(clock, day, unit, timezone, notes).read(rows, _entries(arrivals))
    by_date: dict[dt.date, dict[str, float | None]] = {}
    for each in stored:
        by_date.setdefault(each.date, {})[each.id] = each.time
    with locked(path):
        is_new = not os.path.lexists(path)
        before = after = read_history(path)
        if before.unit != clock.history.unit:
            raise InputError(f"{os.fsdecode(path)}: its unit has just changed; record again")
        for on, times in by_date.items():
            after = after.with_actual(on, times)
        store(after, path)
    if is_new:
        notes.warn(f"{os.fsdecode(path)} did not exist, so a new history was started")
    planned = {past.date for past in before.days if past.planned}
    if planned and (others := [str(on) for on in by_date if on not in planned]):
        notes.warn(f"nothing was planned for {listed(others)}; is the date right?")
    return Recording(before, after, stored)


def _entries(arrivals: Any) -> list[Entry]:
    if not isinstance(arrivals, Mapping | None):
        raise InputError(f"arrivals must map customer ids to times, not {values.shown(arrivals)}")
    entries = []
    for id, time in (arrivals or {}).items():
        place = f"{values.text(id, 'arrivals: each customer id')}={cells.as_text(time)}"
        entries.append(Entry(cells.quoted(place), id, time))
    return entries


class _Clock:
    """What a history's times show about its clock."""

    def __init__(self, history: History) -> None:
        self.history = history
        self.planned = {day.date: day.planned for day in history.days}
        self.latest = {id: at for day in history.days for id, at in day.planned.items()}
        self.latest = {
            id: at for day in history.days for id, at in day.arrivals.items()
        } | self.latest
        # A recorded time that was misread must not set the rule for later ones.
        self.times = [at for planned in self.planned.values() for at in planned.values()]
        self.times = self.times or list(self.latest.values())
        middle = median(self.times or [0])
        self.is_unix = middle > 1e9
        self.seems_seconds = history.unit is None and 8 * DAY < middle <= 2 * DAY * 60
        """Files of the first release name no unit."""
        is_seconds = history.unit == "second" or self.is_unix or self.seems_seconds
        self.unit = SECOND if is_seconds else 1.0

    def minutes(self, time: float) -> float:
        return time * self.unit % DAY if self.is_unix else time * self.unit

    def expected(self, id: str, date: dt.date | None) -> float | None:
        time = self.planned.get(date or dt.date.min, {}).get(id, self.latest.get(id))
        return None if time is None else self.minutes(time)

    def off_plan(self, id: str, date: dt.date, minutes: float) -> float:
        time = self.planned.get(date, {}).get(id)
        return float("inf") if time is None else abs(self.minutes(time) - minutes)


class _Reader:
    """Turns entries into what is stored."""

    def __init__(
        self,
        clock: _Clock,
        date: dt.date | None,
        unit: float | None,
        timezone: str | None,
        notes: Notes,
    ) -> None:
        self.clock, self.date, self.unit = clock, date, unit
        self.timezone, self.notes = timezone, notes

    def read(self, rows: list[Entry], named: list[Entry]) -> list[Stored]:
        """Each customer once a day. Those that are `named` overrule the sheet's `rows`."""
        entries, clock = rows + named, self.clock
        marks = cells.decimal_marks(entry.time for entry in rows)
        times = [self._written(entry, marks, is_cell=True) for entry in rows]
        times += [self._written(entry, {"."}, is_cell=False) for entry in named]
        moments = Moments(
            list(filter(None, times)),
            self.notes,
            known=list(map(clock.minutes, clock.times)),
            unit=clock.unit,
            timezone=self.timezone,
            dates=[cells.date(entry.date) for entry in rows],
        )
        dated = [self._dated(*pair, moments) for pair in zip(entries, times, strict=True)]
        dates = sorted({date for date, _ in dated if date})
        stored: dict[tuple[dt.date, str], Stored] = {}
        for index, (entry, (date, moment)) in enumerate(zip(entries, dated, strict=True)):
            with files.at(entry.place):
                if date is None and len(dates) != 1:
                    cause = f"the others are on {listed(list(map(str, dates)))}" if dates else ""
                    raise InputError(f"its date is not known; {cause or 'give --date'}")
                date = date or dates[0]
                if (date, entry.id) in stored and index < len(rows):
                    raise InputError(f"customer {entry.id!r} appears twice on {date}")
                stored[date, entry.id] = self._stored(date, entry.id, moment, moments)
        moments.zones.tell(beside_local_times=not clock.is_unix)
        return sorted(stored.values(), key=lambda each: each.date)

    def _written(self, entry: Entry, marks: set[str], is_cell: bool) -> Written | None:
        if entry.time is None or cells.as_text(entry.time).casefold() in _MISSED:
            return None
        unit = entry.unit or self.unit
        if not is_cell and isinstance(entry.time, Real):
            unit = unit or self.clock.unit  # A program's number is never a time of day.
        with files.at(entry.place):
            time = written(entry.time, marks, unit)
            if entry.utc and time.number is None and not time.time.zone:
                return time._replace(time=time.time._replace(zone="+00:00"))
            return time

    def _dated(
        self, entry: Entry, time: Written | None, moments: Moments
    ) -> tuple[dt.date | None, Moment | None]:
        """The day on which the route began, and the time from that day's midnight."""
        with files.at(entry.place):
            date = self.date
            if entry.date is not None:
                date = read_date(cells.date(entry.date), "its date", moments.read_date)
            if time is None:
                return self._as_asked(date), None
            if entry.utc and date and entry.date is not None and time.day is None:
                time = time._replace(day=str(date)) if time.time.zone else time
                date = None if time.day else date
            if self.clock.is_unix and time.number is not None and 1e9 < time.number < 1e10:
                moment = moments(time, date, None)._replace(units=time.number)
                return date or moment.date, moment
            moment = moments(time, date, self.clock.expected(entry.id, date))
            own = moment.date or date
            if own is None or moment.date is None and entry.date is None:
                return own, moment
            if own != self.date and self._is_of_eve(entry.id, own, moment.minutes):
                own, moment = own - dt.timedelta(1), Moment(moment.date, moment.minutes + DAY)
            if entry.date is not None and date not in (None, own, moment.date):
                raise InputError(f"{cells.quoted(entry.time)} is on {own}, but its row says {date}")
            return self._as_asked(own), moment

    def _is_of_eve(self, id: str, date: dt.date, minutes: float) -> bool:
        """Whether this is the end of a route that was planned for the day before."""
        if date == dt.date.min:
            return False
        off_eve = self.clock.off_plan(id, date - dt.timedelta(1), minutes + DAY)
        return off_eve < min(_NIGHT, self.clock.off_plan(id, date, minutes))

    def _as_asked(self, date: dt.date | None) -> dt.date | None:
        if self.date and date != self.date:
            raise InputError(f"it is on {date}, but --date is {self.date}")
        return date

    def _stored(self, date: dt.date, id: str, moment: Moment | None, moments: Moments) -> Stored:
        if moment is None:
            return Stored(date, id, None)
        minutes, time = values.number(moment.minutes, "the time"), moment.units
        is_plain = time is not None and moments.may_be_plain or minutes > 2 * DAY
        clock = "" if is_plain else cells.as_text(dt.timedelta(minutes=minutes))
        if time is None:
            time = round(minutes / self.clock.unit, 9)
            if self.clock.is_unix:
                midnight = dt.datetime.combine(date, dt.time(), moments.zones.zone)
                time = (midnight + dt.timedelta(minutes=minutes % (2 * DAY))).timestamp()
            if self.clock.seems_seconds:
                self.notes.warn("the history names no unit; its times were taken for seconds")
        return Stored(date, id, time, clock)
