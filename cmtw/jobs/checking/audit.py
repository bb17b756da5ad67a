"""The rules that hold in every job, and the totals of a plan."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain

from cmtw.jobs.checking import cargo, resting
from cmtw.jobs.checking.course import Course
from cmtw.jobs.checking.past import Past
from cmtw.jobs.checking.reloading import best_reloads
from cmtw.jobs.clock import Clock
from cmtw.model import Plan, Problem, Reload, Route, Unassigned, Violation, errors

Timing = Callable[[Course], tuple[Route, Iterable[Violation]]]
"""A job's own rules: gives a route that has stops its times and cost, and names what it breaks."""
Placing = Callable[[Course], Sequence[Reload]]
"""Chooses the reloads of a route that states neither them nor its stops' times."""


def _shortest(course: Course) -> Sequence[Reload]:
    return best_reloads(course, wait_cost=0.0, no_wait=False)


def audit(problem: Problem, plan: Plan, timing: Timing, placing: Placing = _shortest) -> Plan:
    """Recompute the plan with `timing`, and check loads, skills, limits, the fleet and coverage."""
    routes, violations = [], []
    clock, past = Clock.of(problem), Past(problem, plan) if "now" in plan.settings else None
    courses = [
        _with_reloads(Course(problem, route, index, clock), placing)
        for index, route in enumerate(plan.routes)
    ]
    for course in courses:
        if not any(course.trips):
            routes.append(Route(course.vehicle.id, cost=0.0, travel=0.0, waiting=0.0))
            continue
        route, broken = judged(course, partial(past.timed, timing) if past else timing)
        broken = past.open_ones(course, route, broken) if past else broken
        routes.append(route)
        violations += broken
    violations += [*cargo.broken_shipments(problem, courses), *_repeats(courses), *_fleet(courses)]
    unassigned, missing = _left_out(problem, plan)
    prizes = [problem.customers[problem.customer_index(u.customer)].prize for u in unassigned]
    cost = math.fsum([*(route.cost or 0.0 for route in routes), *filter(None, prizes)])
    status = "infeasible" if violations else "partial" if None in prizes else "feasible"
    return replace(
        plan,
        routes=routes,
        unassigned=unassigned,
        status=status,
        cost=cost,
        travel=math.fsum(route.travel or 0.0 for route in routes),
        waiting=math.fsum(route.waiting or 0.0 for route in routes),
        bound=None,
        violations=violations + missing,
    )


def judged(course: Course, timing: Timing) -> tuple[Route, list[Violation]]:
    """A route that has stops with its times and cost, and all that it breaks on its own."""
    route, broken = timing(course)
    route = course.folded(route)
    violations = [*_forbidden_legs(course), *broken]
    violations += [*cargo.overloads(course), *_who_may_serve(course), *cargo.limits(course)]
    violations += [*cargo.falling_ranks(course), *cargo.broken_trips(course)]
    violations += resting.foreign_breaks(course)
    violations += cargo.early_trips(course, route)
    return replace(route, cost=(route.cost or 0.0) + course.overtime_cost(route)), violations


def _with_reloads(course: Course, placing: Placing) -> Course:
    route = course.route
    is_open = not course.reloads and all(stop.start is None for stop in route.stops)
    if not (is_open and course.vehicle.reload_places and len(route.stops) > 1):
        return course
    placed = replace(route, reloads=placing(course), travel=None)
    return Course(course.problem, placed, course.index, course.clock)


def _forbidden_legs(course: Course) -> Iterator[Violation]:
    names = ["its start", *(repr(customer.id) for customer in course.customers), "its end"]
    for leg in course.forbidden:
        customer = course.customers[min(leg, len(course.customers) - 1)]
        message = f"the leg from {names[leg]} to {names[leg + 1]} is forbidden"
        yield course.violation("forbidden", message, None, customer)


def _who_may_serve(course: Course) -> Iterator[Violation]:
    for customer in course.customers:
        if lacking := [skill for skill in customer.skills if skill not in course.vehicle.skills]:
            message = f"{customer.id!r} needs skills that the vehicle lacks: {', '.join(lacking)}"
            yield course.violation("skills", message, None, customer)
        if customer.vehicles is not None and course.vehicle.id not in customer.vehicles:
            message = (
                f"{customer.id!r} may be served only by {', '.join(customer.vehicles) or 'nobody'}"
            )
            yield course.violation("vehicles", message, None, customer)


def _repeats(courses: Sequence[Course]) -> Iterator[Violation]:
    served_by: dict[str, int] = {}
    for course in courses:
        for customer in chain(*course.trips):
            if customer.id in served_by:
                first = served_by[customer.id] + 1
                message = f"{customer.id!r} is served twice, first on route {first}"
                yield course.violation("duplicate", message, None, customer)
            served_by.setdefault(customer.id, course.index)


def _fleet(courses: Sequence[Course]) -> Iterator[Violation]:
    used = Counter(course.vehicle for course in courses if any(course.trips))
    for vehicle, routes in used.items():
        if vehicle.count is not None and routes > vehicle.count:
            message = (
                f"vehicle {vehicle.id!r} has {routes} routes, but its count is {vehicle.count}"
            )
            yield Violation("fleet", message, amount=routes - vehicle.count)


def _left_out(problem: Problem, plan: Plan) -> tuple[list[Unassigned], list[Violation]]:
    """Customers on no route. A required one is a violation only if the plan does not own up."""
    served = {id for route in plan.routes for id in route.customers}
    listed = {entry.customer: entry for entry in plan.unassigned}
    for id in listed:
        with errors.at("unassigned"):
            problem.customer_index(id)
    unassigned, missing = [], []
    for customer in problem.customers:
        if customer.id in served:
            continue
        if customer.id in listed:
            unassigned.append(listed[customer.id])
        elif customer.prize is not None:
            unassigned.append(Unassigned(customer.id, "optional", "it is optional and on no route"))
        else:
            unassigned.append(Unassigned(customer.id, "fleet", "it is on no route"))
            message = f"{customer.id!r} is required, but is on no route"
            missing.append(Violation("missing", message, customer=customer.id))
    return unassigned, missing
