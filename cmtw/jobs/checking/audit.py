"""The rules that hold in every job, and the totals of a plan."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, pairwise

from cmtw.jobs.checking.course import Course, shown
from cmtw.jobs.clock import Clock
from cmtw.model import Plan, Problem, Route, Unassigned, Violation, errors

LOAD_TOLERANCE = 2e-9
"""A share of the limit."""

Timing = Callable[[Course], tuple[Route, Iterable[Violation]]]
"""A job's own rules: gives a route that has stops its times and cost, and names what it breaks."""


def audit(problem: Problem, plan: Plan, timing: Timing) -> Plan:
    """Recompute the plan with `timing`, and check loads, skills, limits, the fleet and coverage."""
    routes, violations = [], []
    clock = Clock.of(problem)
    courses = [Course(problem, route, index, clock) for index, route in enumerate(plan.routes)]
    for course in courses:
        if not course.customers:
            routes.append(Route(course.vehicle.id, cost=0.0, travel=0.0, waiting=0.0))
            continue
        route, broken = timing(course)
        routes.append(replace(route, cost=(route.cost or 0.0) + course.overtime_cost(route)))
        violations += [*_forbidden_legs(course), *broken]
        violations += [*_overloads(course), *_who_may_serve(course), *_limits(course)]
        violations += _falling_ranks(course)
    violations += [*_repeats(courses), *_fleet(courses)]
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


def _forbidden_legs(course: Course) -> Iterator[Violation]:
    names = ["its start", *(repr(customer.id) for customer in course.customers), "its end"]
    for leg in course.forbidden:
        customer = course.customers[min(leg, len(course.customers) - 1)]
        message = f"the leg from {names[leg]} to {names[leg + 1]} is forbidden"
        yield course.violation("forbidden", message, None, customer)


def _overloads(course: Course) -> Iterator[Violation]:
    demands = [course.problem.demand_of(customer) for customer in course.customers]
    capacities = course.problem.capacity_of(course.vehicle)
    for dimension, capacity in enumerate(capacities):
        loads = list(accumulate(demand[dimension] for demand in demands))
        most = capacity + LOAD_TOLERANCE * capacity
        if loads[-1] > most:
            first = course.customers[next(at for at, load in enumerate(loads) if load > most)]
            which = f" in load {dimension + 1}" if len(capacities) > 1 else ""
            excess = loads[-1] - capacity
            message = (
                f"it is overloaded by {shown(excess)}{which}: it carries {shown(loads[-1])} with "
                f"a capacity of {shown(capacity)}, and {first.id!r} is the first not to fit"
            )
            yield course.violation("capacity", message, excess, first)


def _falling_ranks(course: Course) -> Iterator[Violation]:
    for before, customer in pairwise(course.customers):
        if customer.rank < before.rank:
            message = (
                f"{customer.id!r} has rank {customer.rank}, but follows {before.id!r}, "
                f"whose rank is {before.rank}"
            )
            yield course.violation("rank", message, None, customer)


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


def _limits(course: Course) -> Iterator[Violation]:
    vehicle = course.vehicle
    for kind, limit in (
        ("travel", vehicle.max_travel),
        ("distance", vehicle.max_distance),
        ("stops", vehicle.max_stops),
    ):
        if limit is None:
            continue
        used = len(course.customers) if kind == "stops" else getattr(course, kind)
        if used - limit > max(LOAD_TOLERANCE * limit, course.tolerance):
            message = f"it exceeds max_{kind} by {shown(used - limit)}: {shown(used)} for {limit:g}"
            yield course.violation(kind, message, used - limit)


def _repeats(courses: Sequence[Course]) -> Iterator[Violation]:
    served_by: dict[str, int] = {}
    for course in courses:
        for customer in course.customers:
            if customer.id in served_by:
                first = served_by[customer.id] + 1
                message = f"{customer.id!r} is served twice, first on route {first}"
                yield course.violation("duplicate", message, None, customer)
            served_by.setdefault(customer.id, course.index)


def _fleet(courses: Sequence[Course]) -> Iterator[Violation]:
    used = Counter(course.vehicle for course in courses if course.customers)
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
