"""Routes that true times have put beyond their windows or limits: they go on, as little late as
a doubling of the slack finds."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from itertools import product

from cmtw.jobs.replanning.rest import RestOfDay
from cmtw.model import Customer, Plan, Problem, Route, Vehicle
from cmtw.model.customer import PlannedCustomer

_DOUBLINGS = 12


def overdue_routes(
    rest: RestOfDay,
    routes: Sequence[Route],
    lost: Collection[str],
    waits: bool,
    plan: Callable[[Problem, Plan], Plan],
) -> list[Route]:
    """These routes with as many of the `lost` stops as can be, each on its own vehicle."""
    if not lost:
        return []
    problem, best = rest.problem, list(routes)
    homes = {id: route.vehicle for route in rest.start.routes for id in route.customers}
    homes |= {id: route.vehicle for route in routes for id in route.customers}
    names = {homes[id] for id in lost}
    wanted = {*lost, *(id for route in routes for id in route.customers)}
    customers = [
        replace(customer, vehicles=[homes[customer.id]])
        if customer.vehicles is None or homes[customer.id] in customer.vehicles
        else replace(customer, vehicles=[])
        for customer in problem.customers
        if customer.id in wanted
    ]
    fleet = [vehicle for vehicle in problem.vehicles if vehicle.id in names]
    reach, slacks, limits = _reach(problem, rest.now), dict[str, float](), dict[str, float]()
    anchors, missing = {id for ids in rest.anchors.values() for id in ids}, set(lost)
    # First only the lost stops may be late, and then all on their routes.
    for may_be_late, step in product([lost, wanted], range(_DOUBLINGS, -1, -1)):
        if not missing:
            break
        limits |= dict.fromkeys(troubled := {homes[id] for id in missing}, reach / 2**step)
        for id in (id for id in may_be_late if homes[id] in troubled and id not in anchors):
            slacks[id] = reach / 2**step
        eased = problem.with_customers([_widened(c, slacks.get(c.id), waits) for c in customers])
        eased = eased.with_vehicles([_eased(v, limits.get(v.id, 0.0)) for v in fleet])
        kept = {route.vehicle: route for route in best}
        planned = {r.vehicle: r for r in rest.start.routes if wanted.issuperset(r.customers)}
        starts = (kept | planned if may_be_late is wanted else planned | kept).items()
        start = Plan([route for name, route in starts if name in troubled])
        found = {r.vehicle: r for r in plan(eased, start).routes if rest.is_sound(r)}
        for name, route in found.items():
            if {*route.customers} > {*(kept[name].customers if name in kept else ())}:
                kept[name] = route
        best = list(kept.values())
        missing -= {id for route in best for id in route.customers}
    return best


def _reach(problem: Problem, now: float) -> float:
    """More than any stop could be late by."""
    first = min(now, *(vehicle.shift[0] for vehicle in problem.vehicles))
    spans = [*(v.shift for v in problem.vehicles), *(c.open_times[-1] for c in problem.customers)]
    last = max(now, *(edge for span in spans for edge in span if edge < math.inf))
    return 2 * (last - first + max(customer.service for customer in problem.customers)) + 1


def _widened(customer: Customer, slack: float | None, waits: bool) -> Customer:
    if not slack or customer.windows is None:
        return customer
    first, last = customer.open_times[0][0], customer.open_times[-1][1]
    windows = [
        (max(0.0, a - slack) if a == first and not waits else a, b + slack if b == last else b)
        for a, b in customer.windows
    ]
    if isinstance(customer, PlannedCustomer) and customer.promised_by is not None:
        customer = replace(customer, promised_by=customer.promised_by + slack)
    return replace(customer, windows=windows)


def _eased(vehicle: Vehicle, slack: float) -> Vehicle:
    limits = {key: getattr(vehicle, key) for key in ("max_duration", "max_travel", "max_distance")}
    breaks = [
        replace(each, windows=[*each.open_times[:-1], (opens, closes + slack)])
        for each in vehicle.breaks
        for opens, closes in each.open_times[-1:]
    ]
    return replace(
        vehicle,
        shift=(vehicle.shift[0], vehicle.shift[1] + slack),
        breaks=breaks,
        **{key: limit + slack for key, limit in limits.items() if limit is not None},
    )
