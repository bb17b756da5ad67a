"""The rules of `diversify`: no waiting, and arrivals that keep their spread from day to day."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from operator import attrgetter

from cmtw.jobs.checking import driving, hourly, solve, standing
from cmtw.jobs.checking.audit import audit
from cmtw.jobs.checking.course import Course
from cmtw.jobs.checking.reloading import best_reloads
from cmtw.jobs.checking.trials import tried_reloads
from cmtw.jobs.workdays import Workday, Workdays
from cmtw.model import Days, Plan, Problem, Reload, Route, Stop, Violation, errors
from cmtw.model.diversity import Diversity
from cmtw.model.values import Span


@dataclass(frozen=True)
class _Visit:
    arrival: float
    when: str


@dataclass(frozen=True)
class Rhythm:
    """Of the `visits` that have one `length` visits before them, those at about its time."""

    length: int
    visits: int
    repeats: Sequence[tuple[int, str]]
    """Each as its day, from 0, and its customer."""


class _Memory:
    """The visits that the arrivals of one day after another must keep away from."""

    def __init__(self, problem: Problem, days: Days) -> None:
        self.workdays, self.days = Workdays(problem), days.days
        self.rules = rules = Diversity.of(days.settings)
        self.day = 0
        self.visits = {
            id: [
                _Visit(arrival, "an earlier day of the history")
                for arrival in (*rules.older.get(id, ()), *arrivals)
            ]
            for id, arrivals in rules.earlier.items()
        }
        self.served = [{id for r in plan.routes for id in r.customers} for plan in self.days]

    @property
    def today(self) -> Workday:
        return self.workdays.of(self.days[self.day])

    def spread(self, id: str) -> float:
        today = self.today
        return self.rules.spread_of(today.problem, today.customer(id))

    def near(self, id: str) -> list[_Visit]:
        memory = self.rules.memory
        near = self.visits.get(id, [])[::-1][:memory]
        later = [(day, time) for day, time in self.rules.between.get(id, ()) if day >= self.day]
        later += [(len(self.days), time) for time in self.rules.later.get(id, ())]
        for rank, (day, time) in enumerate(later):
            if rank + sum(id in ids for ids in self.served[self.day + 1 : day + 1]) < memory:
                near.append(_Visit(time, "a later day of the history"))
        return near

    def blocked(self, id: str) -> list[Span]:
        spread, dial = self.spread(id), self.rules.dial
        first, last = self.today.extent
        return sorted(
            (time - spread, time + spread)
            for visit in (self.near(id) if spread else ())
            for time in dial.repeats(visit.arrival, first, last, spread)
        )

    def pass_day(self, plan: Plan) -> None:
        for id, arrival in _arrivals(plan).items():
            self.visits.setdefault(id, []).append(_Visit(arrival, f"day {self.day + 1}"))
        for id, visits in self.rules.between.items():
            self.visits.setdefault(id, []).extend(
                _Visit(time, "an earlier day of the history")
                for day, time in visits
                if day == self.day
            )
        self.day += 1


def _arrivals(plan: Plan) -> dict[str, float]:
    return {s.customer: s.arrival for r in plan.routes for s in r.stops if s.arrival is not None}


def check(problem: Problem, plan: Plan | Days) -> Plan | Days:
    if isinstance(plan, Plan):
        return _check_days(problem, Days([plan], plan.settings))[0]
    checked = _check_days(problem, plan)
    violations = [
        replace(violation, day=day, message=f"day {day + 1}: {violation.message}")
        for day, daily in enumerate(checked)
        for violation in daily.violations
    ]
    return replace(plan, days=checked, violations=violations)


def blocked_times(problem: Problem, days: Days) -> list[dict[str, list[Span]]]:
    """For each day of a timed plan, the spans in which each customer must not be reached."""
    memory, blocked = _Memory(problem, days), []
    for plan in days.days:
        blocked.append({c.id: memory.blocked(c.id) for c in problem.customers})
        memory.pass_day(plan)
    return blocked


def rhythm(problem: Problem, days: Days) -> Rhythm:
    """The arrivals of a timed plan that are within the spread of the last one forgotten."""
    memory, visits, repeats = _Memory(problem, days), 0, []
    length, dial = memory.rules.memory + 1, memory.rules.dial
    for plan in days.days if length > 1 else ():
        for id, arrival in _arrivals(plan).items():
            if len(memory.visits.get(id, ())) >= length and (spread := memory.spread(id)):
                visits += 1
                apart = dial.apart(arrival, memory.visits[id][-length].arrival)
                if apart < spread - 4 * problem.tolerance:
                    repeats.append((memory.day, id))
        memory.pass_day(plan)
    return Rhythm(length, visits, repeats)


def _check_days(problem: Problem, days: Days) -> list[Plan]:
    memory, checked = _Memory(problem, days), []
    for plan, due in zip(days.days, memory.rules.due(problem, len(days.days)), strict=True):
        with errors.at(f"day {memory.day + 1}"):
            checked.append(_check_day(plan, set(due), memory))
        memory.pass_day(checked[-1])
    return checked


def _check_day(plan: Plan, due: Collection[str], memory: _Memory) -> Plan:
    today = memory.today
    problem, crew = memory.workdays.with_everyone(today), {v.id for v in today.problem.vehicles}
    named = {*due, *memory.served[memory.day], *(left.customer for left in plan.unassigned)}

    def time_route(course: Course) -> tuple[Route, list[Violation]]:
        if hourly.applies(course):
            _choose_by_the_hour(course, memory)
        elif course.route.departure is None or driving.is_stale(course):
            _choose_times(course, memory)
        route, violations = solve.time_route(course, "travel", no_wait=True)
        if course.vehicle.id not in crew:
            violations.append(course.violation("day", f"it does not work on {today.name}"))
        for customer in chain(*course.trips):
            if customer.id in today.closed:
                message = f"{customer.id!r} is closed on {today.name}"
                violations.append(course.violation("day", message, None, customer))
            if customer.id not in due:
                message = f"{customer.id!r} is not due on this day"
                violations.append(course.violation("day", message, None, customer))
            shipment = today.problem.shipment_of.get(customer.id)
            for other in {shipment.pickup, shipment.delivery} - named if shipment else ():
                message = f"{customer.id!r} is served without {other!r}, of the same shipment"
                violations.append(course.violation("shipment", message, None, customer))
        return route, [*violations, *_repeats(course, route, memory)]

    def placing(course: Course) -> Sequence[Reload]:
        free = _free_windows(course, memory)
        course.windows = free if all(free) else course.windows
        first = best_reloads(course, wait_cost=0.0, no_wait=True)
        if hourly.applies(course):
            return tried_reloads(course, first, time_route, attrgetter("cost"))
        return first

    if any(customer.id not in named for customer in problem.customers):
        problem = problem.with_customers([c for c in problem.customers if c.id in named])
    return audit(problem, plan, time_route, placing)


def _choose_times(course: Course, memory: _Memory) -> None:
    """Have the route state the departure and starts of reloads with which it neither waits nor
    repeats, the earliest of the shortest. If there are none, it states no times."""
    windows, stops = course.windows, [Stop(customer.id) for customer in course.customers]
    course.route, course.windows = Route(course.vehicle.id, stops), _free_windows(course, memory)
    if all(course.windows):
        standing.avoid_waits(course)
        driven = driving.drive(course, driving.best_departure(course))
        if not any(driving.waiting_stops(course, driven)):
            for at in filter(course.is_reload, range(len(stops))):
                stops[at] = driven.stops[at]
            course.route = Route(course.vehicle.id, stops, driven.departure)
    course.windows = windows


def _choose_by_the_hour(course: Course, memory: _Memory) -> None:
    """Likewise with breaks or traffic, for a route that does not state all its times."""
    if driving.is_stale(course) or any(stop.start is None for stop in course.route.stops):
        windows, course.windows = course.windows, _free_windows(course, memory)
        if all(course.windows):
            route, violations = solve.time_route(course, "travel", no_wait=True)
            course.route = course.route if violations else route
        course.windows = windows


def _free_windows(course: Course, memory: _Memory) -> list[Sequence[Span]]:
    return [
        customer.open_times
        if course.is_reload(at)
        else _outside(customer.open_times, memory.blocked(customer.id), course.tolerance)
        for at, customer in enumerate(course.customers)
    ]


def _outside(windows: Sequence[Span], blocked: Sequence[Span], tolerance: float) -> list[Span]:
    ends = [-math.inf, *(to for _, to in blocked)]
    starts = [*(at for at, _ in blocked), math.inf]
    shared = [
        (max(opens, end), min(closes, start))
        for opens, closes in windows
        for end, start in zip(ends, starts, strict=True)
    ]
    return [(min(at, to), to) for at, to in shared if at <= to + tolerance]


def _repeats(course: Course, driven: Route, memory: _Memory) -> Iterator[Violation]:
    for customer, stop in zip(chain(*course.trips), course.folded(driven).stops, strict=True):
        spread, arrival = memory.spread(customer.id), stop.arrival or 0.0
        for visit in memory.near(customer.id):
            apart = memory.rules.dial.apart(arrival, visit.arrival)
            if apart < spread - 2 * course.tolerance:
                clock, duration = course.clock, course.clock.duration
                then = visit.arrival
                on_day = clock.day_of(then) if memory.rules.day_length else None
                message = (
                    f"{customer.id!r} is reached at {clock.time(arrival)}, only {duration(apart)} "
                    f"from its arrival at {clock.time(then, on_day)} on {visit.when}; "
                    f"its spread is {duration(spread)}"
                )
                yield course.violation("spread", message, spread - apart, customer)
