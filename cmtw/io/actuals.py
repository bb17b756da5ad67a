"""The time now and the true times of stops, on the clock of a plan's problem."""

import datetime as dt
from collections.abc import Mapping
from numbers import Real
from statistics import median
from typing import Any

from cmtw.io import files
from cmtw.io.arrivals import Entry, read_times
from cmtw.io.hours.moments import Moments, Written, read_date, written
from cmtw.io.hours.written import DAY
from cmtw.io.notes import Notes
from cmtw.io.sheets import cells
from cmtw.jobs.clock import Clock
from cmtw.jobs.replanning.driven import Actuals
from cmtw.model import InputError, Plan, Problem, values
from cmtw.model.converted import Moment

_UNIX = dt.date(1970, 1, 1)


def day_so_far(
    problem: Problem, plan: Plan, now: Moment, actual: Any, timezone: str | None, notes: Notes
) -> tuple[float, Actuals]:
    planned = {stop.customer: stop.start for route in plan.routes for stop in route.stops}
    starts, ends = _entries(actual, planned, notes)
    reader = _Reader(problem, plan, [Entry("now", "", now), *starts, *ends], timezone, notes)
    moment = reader.time(Entry("now", "", now), None)
    actuals: dict[str, tuple[float, float | None]] = {}
    for entry in starts:
        if entry.id in actuals:
            raise InputError(f"{entry.place}: {entry.id!r} appears twice")
        actuals[entry.id] = reader.time(entry, planned.get(entry.id) or moment), None
    for entry in ends:
        if entry.id not in actuals:
            raise InputError(f"{entry.place}: {entry.id!r} has an end, but no start")
        start = actuals[entry.id][0]
        if (end := reader.time(entry, start)) < start:
            raise InputError(f"{entry.place}: {entry.id!r} ends before it starts")
        actuals[entry.id] = start, end
    reader.moments.zones.tell(beside_local_times=reader.clock.first_date != _UNIX)
    return moment, actuals


def _entries(actual: Any, ids: Mapping[str, Any], notes: Notes) -> tuple[list[Entry], list[Entry]]:
    if actual is None:
        return [], []
    if not isinstance(actual, Mapping):
        return read_times(actual, ids, notes)
    starts, ends = [], []
    for id, times in actual.items():
        place = f"actual: {values.text(id, 'actual: each id')!r}"
        start, *rest = values.items(times, place) if values.is_list(times) else [times]
        if rest[1:]:
            raise InputError(f"{place} must be a start, or a start and an end")
        starts.append(Entry(place, id, start))
        ends += [Entry(place, id, end) for end in rest if end is not None]
    return starts, ends


class _Reader:
    def __init__(
        self, problem: Problem, plan: Plan, entries: list[Entry], timezone: str | None, notes: Notes
    ) -> None:
        self.clock = Clock.of(problem, hours=True)
        self.minute = self.clock.minute or 1.0
        times = [s.start for r in plan.routes for s in r.stops if s.start is not None]
        self.times = times or [vehicle.shift[0] for vehicle in problem.vehicles]
        self.marks = cells.decimal_marks(e.time for e in entries if isinstance(e.time, str))
        self.moments = Moments(
            [self._written(entry) for entry in entries],
            notes,
            known=[time / self.minute for time in self.times],
            unit=1 / self.minute,
            timezone=timezone or problem.extra.get("_timezone"),
            dates=[cells.date(entry.date) for entry in entries],
        )

    def _written(self, entry: Entry) -> Written:
        is_own = isinstance(entry.time, Real) and entry.place.startswith(("now", "actual:"))
        with files.at(entry.place):
            return written(
                entry.time, self.marks | {"."}, 1 / self.minute if is_own else entry.unit
            )

    def time(self, entry: Entry, near: float | None) -> float:
        """One that names no day is on that of the time `near`, or else on the plan's only one."""
        given, zero, length = self._written(entry), self.clock.first_date, DAY * self.minute
        usual = median(self.times) if near is None else near
        with files.at(entry.place):
            if zero == _UNIX and given.number is not None and given.number > 1e9:
                return given.number
            date = entry.date and read_date(cells.date(entry.date), "date", self.moments.read_date)
            weekday = given.day if isinstance(given.day, int) else None
            if given.time.zone and not isinstance(given.day, str):
                date = date or zero and zero + dt.timedelta(usual // length)
            own = given if weekday is None else given._replace(day=None)
            moment = self.moments(own, date, usual / self.minute % DAY)
            if moment.units is not None:
                return moment.units
            date, time = moment.date or date, moment.minutes * self.minute
            if date and zero == _UNIX:
                midnight = dt.datetime.combine(date, dt.time(), self.moments.zones.zone)
                return (midnight + dt.timedelta(minutes=moment.minutes)).timestamp()
            if date and zero:
                if date < zero:
                    raise InputError(f"{date} is before the problem's first day, {zero}")
                return (date - zero).days * length + time
            if zero == _UNIX:
                time -= self._offset(usual)
            first = zero.weekday() if zero else 0
            if (zero or self.clock.weekdays) and (date or weekday is not None):
                weekday = date.weekday() if date else weekday or 0
                time, length = time + (weekday - first) % 7 * length, 7 * length
            elif near is None and max(self.times) - min(self.times) >= length * 0.75:
                example = self.clock.time(min(self.times))
                raise InputError(f"the plan has several days; name one, as in {example!r}")
            return time + length * max(0, round((usual - time) / length - 0.25 * (near is None)))

    def _offset(self, time: float) -> float:
        offset = dt.datetime.fromtimestamp(time, self.moments.zones.zone).utcoffset()
        return offset.total_seconds() if offset else 0.0
