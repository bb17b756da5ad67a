"""The rules of `diversify`: no waiting, and arrivals that keep their spread from day to day."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from cmtw.jobs.checking import driving, solve
from cmtw.jobs.checking.audit import audit
from cmtw.jobs.checking.course import Course
from cmtw.model import Customer, Days, InputError, Plan, Problem, Route, Stop, Violation
from cmtw.model.diversity import Diversity
from cmtw.model.values import Span


@dataclass(frozen=True)
class _Visit:
    arrival: float
    when: str


class _Memory:
    """The visits that the arrivals of one day after another must keep away from."""

    def __init__(self, problem: Problem, days: Days) -> None:
        self.problem, self.days = problem, days.days
        self.rules = Diversity.of(days.settings)
        self.day = 0
        self.visits = {
            id: [_Visit(arrival, "an earlier day of the history") for arrival in arrivals]
            for id, arrivals in self.rules.earlier.items()
        }
        self.served = [{id for r in plan.routes for id in r.customers} for plan in self.days]

    def near(self, customer: Customer) -> list[_Visit]:
        memory = self.rules.memory
        near = self.visits.get(customer.id, [])[::-1][:memory]
        if later := self.rules.later.get(customer.id):
            between = sum(customer.id in served for served in self.served[self.day + 1 :])
            later = later[: max(0, memory - between)]
            near += [_Visit(arrival, "a later day of the history") for arrival in later]
        return near

    def blocked(self, customer: Customer) -> list[Span]:
        spread = self.rules.spread_of(self.problem, customer)
        near = self.near(customer) if spread else []
        return sorted((visit.arrival - spread, visit.arrival + spread) for visit in near)

    def pass_day(self, plan: Plan) -> None:
        self.day += 1
        for id, arrival in {s.customer: s.arrival for r in plan.routes for s in r.stops}.items():
            if arrival is not None:
                self.visits.setdefault(id, []).append(_Visit(arrival, f"day {self.day}"))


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
        blocked.append({customer.id: memory.blocked(customer) for customer in problem.customers})
        memory.pass_day(plan)
    return blocked


def _check_days(problem: Problem, days: Days) -> list[Plan]:
    memory, checked = _Memory(problem, days), []
    for plan, due in zip(days.days, memory.rules.due(problem, len(days.days)), strict=True):
        try:
            checked.append(_check_day(problem, plan, {c.id: c for c in due}, memory))
        except InputError as error:
            raise InputError(f"day {memory.day + 1}: {error}") from None
        memory.pass_day(checked[-1])
    return checked


def _check_day(problem: Problem, plan: Plan, due: Mapping[str, Customer], memory: _Memory) -> Plan:
    def time_route(course: Course) -> tuple[Route, list[Violation]]:
        if course.route.departure is None or driving.is_stale(course):
            departure = _free_departure(course, memory)
            stops = [Stop(customer.id) for customer in course.customers]
            course.route = Route(course.vehicle.id, stops, departure)
        route, violations = solve.time_route(course, "travel", no_wait=True)
        for customer in course.customers:
            if customer.id not in due:
                message = f"{customer.id!r} is not due on this day"
                violations.append(course.violation("day", message, None, customer))
        return route, [*violations, *_repeats(course, route, memory)]

    named = {*due, *memory.served[memory.day], *(left.customer for left in plan.unassigned)}
    if any(customer.id not in named for customer in problem.customers):
        problem = replace(problem, customers=[c for c in problem.customers if c.id in named])
    return audit(problem, plan, time_route)


def _free_departure(course: Course, memory: _Memory) -> float:
    """The earliest departure that neither waits nor repeats, or else the best by the windows."""
    windows = course.windows
    course.windows = [
        _outside(customer.open_times, memory.blocked(customer), course.tolerance)
        for customer in course.customers
    ]
    departure = driving.best_departure(course) if all(course.windows) else None
    if departure is not None and (driving.drive(course, departure).waiting or 0) > course.tolerance:
        departure = None
    course.windows = windows
    return driving.best_departure(course) if departure is None else departure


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
    for customer, stop in zip(course.customers, driven.stops, strict=True):
        spread, arrival = memory.rules.spread_of(memory.problem, customer), stop.arrival or 0.0
        for visit in memory.near(customer):
            apart = abs(arrival - visit.arrival)
            if apart < spread - 2 * course.tolerance:
                time, duration = course.clock.time, course.clock.duration
                message = (
                    f"{customer.id!r} is reached at {time(arrival)}, only {duration(apart)} from "
                    f"its arrival at {time(visit.arrival)} on {visit.when}; "
                    f"its spread is {duration(spread)}"
                )
                yield course.violation("spread", message, spread - apart, customer)
