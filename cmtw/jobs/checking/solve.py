"""The rules of `solve`: every start in a window, and perhaps no waiting."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from operator import attrgetter

from cmtw.jobs.checking import driving, hourly, standing
from cmtw.jobs.checking.audit import audit
from cmtw.jobs.checking.course import Course
from cmtw.jobs.checking.reloading import best_reloads
from cmtw.jobs.checking.trials import tried_reloads
from cmtw.model import Plan, Problem, Reload, Route, Violation, values


def check(problem: Problem, plan: Plan) -> Plan:
    objective = plan.settings.get("objective") or problem.objective
    values.choice(objective, "objective", ("duration", "travel"))
    no_wait = values.flag(plan.settings.get("no_wait", False), "no_wait")
    return audit(
        problem,
        plan,
        lambda course: time_route(course, objective, no_wait),
        lambda course: _place_reloads(course, _wait_cost(course, objective), no_wait),
    )


def _place_reloads(course: Course, wait_cost: float, no_wait: bool) -> Sequence[Reload]:
    placed = best_reloads(course, wait_cost, no_wait)
    if hourly.applies(course):
        timing = partial(hourly.time_route, wait_cost=wait_cost, no_wait=no_wait)
        return tried_reloads(course, placed, timing, attrgetter("cost"))
    return placed


def _wait_cost(course: Course, objective: str) -> float:
    return course.vehicle.wait_cost if objective == "duration" else 0.0


def time_route(course: Course, objective: str, no_wait: bool) -> tuple[Route, list[Violation]]:
    if hourly.applies(course):
        return hourly.time_route(course, _wait_cost(course, objective), no_wait)
    if no_wait:
        standing.avoid_waits(course)
    stated = standing.keep_stated_starts(course)
    departure = driving.departure_of(course)
    route = driving.drive(course, departure)
    violations = [
        *driving.late_stops(course, route),
        *(driving.waiting_stops(course, route) if no_wait else ()),
        *standing.missed_starts(course, route, stated),
        *driving.overruns(course, departure, route.return_ or 0.0),
    ]
    wait_cost = _wait_cost(course, objective)
    cost = course.vehicle.fixed_cost + course.driving_cost + wait_cost * (route.waiting or 0.0)
    return replace(route, cost=cost), violations
