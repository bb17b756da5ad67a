"""From a drivers' sheet to a plan."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from cmtw.io.drivers.lines import Line, LineReader, header_of
from cmtw.io.drivers.order import Tour, tours_of
from cmtw.io.files import at
from cmtw.io.notes import Notes, listed
from cmtw.io.sheets import cells
from cmtw.io.sheets.columns import Titles
from cmtw.io.sheets.grids import Grid
from cmtw.jobs.checking import check
from cmtw.jobs.locks import refuse_contradictions
from cmtw.model import Days, InputError, Plan, Problem, Reload, Route, Stop, Unassigned
from cmtw.model.proofs import unproven

_ROUNDING = (0.0, -0.49, 0.49)
"""Minutes by which a departure may differ from the one that is shown."""


def find_sheet(grids: Sequence[Grid]) -> tuple[Grid, Titles] | None:
    for grid in sorted(grids, key=lambda grid: grid.name.casefold() != "stops"):
        try:
            if titles := header_of(grid):
                return grid, titles
        except InputError:
            if grid.separator is None or len(grids) == 1:
                raise
    return None


def read_sheet(
    grids: Sequence[Grid], stored: Plan | Days | None, problem: Problem, notes: Notes
) -> Plan | Days:
    """`stored` is the plan that the sheet was written from, if that is known."""
    found = find_sheet(grids)
    assert found
    grid, titles = found
    with at(f"sheet {grid.name!r}" if grid.name else ""):
        reader = LineReader(grid, titles, problem)
        lines = list(reader.lines())
        if stored is None and any(line.texts.get("promise") for line in lines):
            notes.warn(
                "the sheet has promises, but does not record how they were made, so it is taken "
                "for a plan of solve; a workbook (.xlsx) records that"
            )
        if stored is None and _has_days(lines):
            raise InputError("it has several days, but does not record their spread; use .xlsx")
        if not isinstance(stored, Days):
            plan = _Reader(reader, problem, stored, notes).plan(lines)
            if stored:
                _warn_of_printed(grids, stored, notes)
            return plan
        days: dict[int, list[Line]] = {}
        for line in lines:
            number = re.fullmatch(r"(?i)(?:day )?([1-9]\d{0,2})", line.texts.get("day", ""))
            if not number or int(number[1]) > len(stored.days):
                raise InputError(f"row {line.row}: expected one of the plan's days, like Day 1")
            days.setdefault(int(number[1]) - 1, []).append(line)
        plans = [
            _Reader(reader, problem, old, notes, is_day=True).plan(days.get(day, []))
            for day, old in enumerate(stored.days)
        ]
        return replace(stored, days=plans, violations=())


def _has_days(lines: Sequence[Line]) -> bool:
    """Whether the routes are numbered afresh on each day, as `diversify` does."""
    days = {line.texts.get("day", "") for line in lines if line.number("route") == 1}
    return len(days) > 1 and all(re.fullmatch(r"Day \d+", day) for day in days)


def _warn_of_printed(grids: Sequence[Grid], stored: Plan, notes: Notes) -> None:
    routes = [route for route in stored.routes if route.stops]
    for grid in grids:
        number = re.match(r"(\d{1,3}) ", grid.name)
        rows = [row for _, row in grid.rows()] if number else []
        titles = next((row for row in rows if "customer" in row), None)
        if number and titles and 0 < int(number[1]) <= len(routes):
            at, below = titles.index("customer"), rows[rows.index(titles) + 1 :]
            ids = [cells.as_text(row[at]) for row in below if row[at:] and row[at] is not None]
            if ids != [id.strip() for id in routes[int(number[1]) - 1].customers]:
                notes.warn(f"the sheet {grid.name!r} was edited, but only the first one is read")


class _Reader:
    def __init__(
        self,
        reader: LineReader,
        problem: Problem,
        stored: Plan | None,
        notes: Notes,
        is_day: bool = False,
    ) -> None:
        self._reader, self._problem, self._notes, self._is_day = reader, problem, notes, is_day
        self._stored = stored or Plan()
        self._routes = {(r.vehicle, r.customers): r for r in self._stored.routes}
        self._stops = {s.customer: s for route in self._stored.routes for s in route.stops}
        self._known = {customer.id for customer in problem.customers}

    def plan(self, lines: Sequence[Line]) -> Plan:
        rows: dict[str, str] = {}
        for line in (line for line in lines if line.customer):
            assert line.customer
            if line.customer in rows:
                raise InputError(
                    f"{self._reader.place(line, 'customer')}: {line.customer!r} is also on "
                    f"{rows[line.customer]}; to move a row, cut it instead of copying it"
                )
            rows[line.customer] = f"row {line.row}"
        tours = tours_of(lines, self._reader, self._notes)
        locked = [Route(t.vehicle.id, map(self._stop, _stops(t.lines + t.strays))) for t in tours]
        refuse_contradictions(self._problem, Plan(locked), rows)
        routes = [self._route(tour) for tour in tours if _stops(tour.lines + tour.strays)]
        places = {
            route.customers[0]: at for at, route in enumerate(self._stored.routes) if route.stops
        }
        if all(route.customers[0] in places for route in routes):
            routes.sort(key=lambda route: places[route.customers[0]])
        left = [self._left_out(line) for line in _stops(lines) if line.vehicle is None]
        self._note_ignored_times(lines)
        stored = replace(self._stored, violations=())
        if [_without_locks(route) for route in routes] == [*map(_without_locks, stored.routes)]:
            return replace(stored, routes=routes, unassigned=left)
        return unproven(replace(stored, routes=routes, unassigned=left))

    def _left_out(self, line: Line) -> Unassigned:
        assert line.customer
        said = re.match(r"unassigned \((\w+)\)(?:: (.*))?", line.texts.get("note", ""))
        reason, message = said.groups("") if said else ("fleet", "its row names no vehicle")
        return Unassigned(line.customer, reason, message)

    def _stop(self, line: Line) -> Stop:
        """With what binds it, and no other times. A time that is shown as it was stays exact."""
        assert line.customer
        old, clock = self._stops.get(line.customer) or Stop(""), self._reader.clock
        start, promise = line.start, None
        if start is not None and clock.time(start) == clock.time(old.start):
            start = old.start
        if text := line.texts.get("promise"):
            with at(self._reader.place(line, "promise")):
                promise = self._reader.span(text, line)
            if old.promise and clock.span(*old.promise) == clock.span(*promise):
                promise = old.promise
            if start is not None and not promise[0] <= start <= promise[1]:
                raise InputError(f"row {line.row}: it is locked to a time outside its promise")
        return Stop(line.customer, start=start, promise=promise, lock=line.lock)

    def _route(self, tour: Tour) -> Route:
        lines = list(tour.lines)
        for stray in tour.strays:
            options = [[*lines[:at], stray, *lines[at:]] for at in range(len(lines) + 1)]
            lines = min(options, key=lambda option: self._rank(self._bare(tour, option)))
            number = _stops(lines).index(stray) + 1
            self._notes.note(
                f"row {stray.row} does not stand with the other rows of {tour.vehicle.id!r}, so "
                f"{stray.customer!r} was put where it fits best, as stop {number}"
            )
        route = self._bare(tour, lines)
        old = self._routes.get((route.vehicle, route.customers))
        stated = self._departures(lines)
        if old is None or not _is_timed_alike(old, route):
            is_whole = [line.number("stop") for line in _stops(lines)] == [
                *range(1, len(route.stops) + 1)
            ]
            is_unedited = not self._stored.routes and is_whole and len(stated) == 1
            return self._leaving(route, stated[0], is_edit=False) if is_unedited else route
        clock = self._reader.clock
        if moved := [time for time in stated if clock.time(time) != clock.time(old.departure)]:
            return self._leaving(route, moved[0], is_edit=True)
        stops = zip(old.stops, route.stops, strict=True)
        return replace(old, stops=[replace(stop, lock=new.lock) for stop, new in stops])

    def _bare(self, tour: Tour, lines: Sequence[Line]) -> Route:
        stops: list[Stop] = []
        reloads: dict[int, Reload] = {}
        for line in lines:
            if line.customer:
                stops.append(self._stop(line))
            elif places := tour.vehicle.reload_places:
                said = re.search(r"at location (\d{1,9})", line.texts.get("note", ""))
                reloads[len(stops)] = Reload(len(stops), int(said[1]) if said else places[0])
        inner = [reload for at, reload in reloads.items() if 0 < at < len(stops)]
        return Route(tour.vehicle.id, stops, reloads=inner)

    def _departures(self, lines: Sequence[Line]) -> list[float]:
        found = []
        for line in {line.texts.get("departure"): line for line in lines}.values():
            if text := line.texts.get("departure"):
                with at(self._reader.place(line, "departure")):
                    found.append(self._reader.time(text, line))
        return found

    def _leaving(self, route: Route, shown: float, is_edit: bool) -> Route:
        """With a departure that is shown as this one, and that breaks no rule if any does not."""
        clock, options = self._reader.clock, []
        best = None if is_edit else self._checked(route)
        if best and clock.time(best.routes[0].departure) == clock.time(shown):
            return route
        for minutes in _ROUNDING if clock.minute else (0,):
            options.append(replace(route, departure=shown + minutes * (clock.minute or 0)))
        return min(options, key=lambda option: self._rank(option)[0])

    def _checked(self, route: Route) -> Plan | None:
        """The route by itself, if it can be judged so."""
        if not self._known.issuperset(route.customers):
            return None
        problem = self._problem
        own = [problem.customers[problem.customer_index(id)] for id in route.customers]
        settings = {} if self._is_day else {**self._stored.settings, "detour": None}
        try:
            return check(problem.with_customers(own), Plan([route], settings=settings))
        except InputError:
            return None

    def _rank(self, route: Route) -> tuple[float, float, float]:
        known = [stop for stop in route.stops if stop.customer in self._known]
        is_whole = len(known) == len(route.stops)
        if (plan := self._checked(route if is_whole else Route(route.vehicle, known))) is None:
            return math.inf, 0.0, 0.0
        return len(plan.violations), sum(v.amount or 0 for v in plan.violations), plan.cost

    def _note_ignored_times(self, lines: Sequence[Line]) -> None:
        if rows := list(self._retimed(lines)):
            self._notes.warn(
                f"the start on row {listed(rows)} was changed, but times are computed afresh; "
                "to keep one, write time in the column lock"
            )

    def _retimed(self, lines: Sequence[Line]) -> Iterator[str]:
        clock = self._reader.clock
        for line in _stops(lines):
            old, text = self._stops.get(line.customer or ""), line.texts.get("start")
            if old and text and line.vehicle and line.lock in (None, "vehicle"):
                try:
                    time = self._reader.time(text, line)
                except InputError:
                    continue
                if clock.time(time).split()[-1] != clock.time(old.start).split()[-1]:
                    yield str(line.row)


def _stops(lines: Sequence[Line]) -> list[Line]:
    return [line for line in lines if line.customer]


def _without_locks(route: Route) -> Route:
    return replace(route, stops=[replace(stop, lock=None) for stop in route.stops])


def _is_timed_alike(old: Route, new: Route) -> bool:
    """Whether the same stops also have the same reloads, promises and locked times."""
    reloads = [[(each.position, each.location) for each in r.reloads] for r in (old, new)]
    return reloads[0] == reloads[1] and all(
        stop.promise == was.promise and stop.start in (None, was.start)
        for was, stop in zip(old.stops, new.stops, strict=True)
    )
