"""Plans as VROOM's answers."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from typing import Any

from cmtw.io import json_text
from cmtw.io.roads.geometry import joined, traced
from cmtw.io.vroom import stored
from cmtw.io.vroom.request import meta
from cmtw.io.vroom.steps import Order, Steps, Task
from cmtw.io.vroom.violations import summed
from cmtw.model import Break, Days, InputError, Plan, Problem, Route, values
from cmtw.model.itinerary import Itinerary

_TOTALS = ("setup", "service", "duration", "waiting_time", "priority")


def given_start(problem: Problem) -> Plan | None:
    """The routes that a VROOM request's `steps` give, to pass as `start`; None without any."""
    values.instance(problem, "problem", Problem)
    routes = [Route(v.id, meta(v)["steps"]) for v in problem.vehicles if meta(v).get("steps")]
    known = {customer.id for customer in problem.customers}
    kept = [Route(r.vehicle, [stop for stop in r.stops if stop.customer in known]) for r in routes]
    return Plan(kept) if kept else None


def to_vroom(problem: Problem, plan: Plan | Days) -> str:
    """The text of the answer that VROOM would give with this plan."""
    values.instance(problem, "problem", Problem)
    values.instance(plan, "plan", Plan, Days)
    if not isinstance(plan, Plan):
        raise InputError(
            "a VROOM answer holds one plan; write several days as .json, .csv or .xlsx"
        )
    steps, routes = Steps(problem), driven(problem, plan)
    itineraries = [Itinerary.of_route(problem, route) for route in routes]
    written = [route_of(steps, route) for route in routes]
    add_geometry(problem, itineraries, written)
    return json_text.render(answer_of(steps, itineraries, written))


def driven(problem: Problem, plan: Plan) -> list[Route]:
    """The routes that have stops, in the order of their vehicles."""
    routes = (route for route in plan.routes if route.stops)
    return sorted(routes, key=lambda route: problem.vehicle_index(route.vehicle))


def route_of(steps: Steps, route: Route) -> dict[str, Any]:
    """Without breaks, everything happens as soon as it can after the departure."""
    if route.reloads:
        raise InputError("the plan has reloads, which a VROOM answer cannot show")
    itinerary = Itinerary.of_route(steps.problem, route)
    if math.inf in itinerary.legs:
        raise InputError("the plan uses a forbidden leg, which a VROOM answer cannot show")
    if itinerary.vehicle.breaks and (timed := _with_breaks(steps.problem, route)):
        return steps.route(*in_order(itinerary, timed), timed.cost or 0)
    stored.take_setups_out(itinerary)
    leaves = itinerary.vehicle.shift[0] if route.departure is None else route.departure
    timed = itinerary.drive(leaves)
    starts = [leaves, *(stop.start or 0.0 for stop in timed.stops)]
    cost = itinerary.priced(timed, waiting=0).cost if route.cost is None else route.cost
    return steps.route(Order(itinerary, itinerary.customers), starts, cost or 0)


def _with_breaks(problem: Problem, route: Route) -> Route | None:
    """The route with its times, or else with its best ones. None if it has none that fit."""
    from cmtw.jobs.scheduling import schedule

    starts = [route.departure, *(s.start for s in route.stops), *(b.start for b in route.breaks)]
    if route.breaks and None not in starts:
        return route
    return schedule(problem, route.customers, route.vehicle)


def in_order(itinerary: Itinerary, route: Route) -> tuple[Order, list[float]]:
    """VROOM has all breaks between start and end, so those before the departure move the start."""
    breaks = {each.id: each for each in itinerary.vehicle.breaks}
    tasks: list[Task] = []
    starts, leaves = [], route.departure or 0.0
    for activity in itinerary.activities(route):
        if activity.kind == "break":
            tasks.append(breaks[str(activity.id)])
            starts.append(activity.start)
        elif activity.kind == "serve" and activity.stop is not None:
            tasks.append(itinerary.customers[activity.stop])
            starts.append(route.stops[activity.stop].start or 0.0)
    for at in reversed(range(bisect_left(starts, leaves - itinerary.problem.tolerance))):
        if isinstance(task := tasks[at], Break):
            latest = leaves - task.duration
            later = (min(closes, latest) for opens, closes in task.open_times if opens <= latest)
            leaves = starts[at] = max([starts[at], *later])
    return Order(itinerary, tasks), [leaves, *starts]


def add_geometry(
    problem: Problem,
    itineraries: Sequence[Itinerary],
    routes: Sequence[dict[str, Any]],
    cached: bool = True,
) -> None:
    """To the routes whose vehicles have roads."""
    paths = [(own.vehicle, [at for at in own.locations if at is not None]) for own in itineraries]
    for route, way in zip(routes, traced(problem, paths, cached), strict=True):
        if way:
            import polyline

            route["geometry"] = polyline.encode(joined(way).tolist(), 5, geojson=True)


def answer_of(
    steps: Steps, itineraries: Sequence[Itinerary], routes: list[dict[str, Any]]
) -> dict[str, Any]:
    problem = steps.problem
    served = {customer.id for itinerary in itineraries for customer in itinerary.customers}
    left = [steps.task(customer) for customer in problem.customers if customer.id not in served]
    summary: dict[str, Any] = {"cost": sum(route["cost"] for route in routes)}
    summary |= {"routes": len(routes), "unassigned": len(left)}
    for key in ("delivery", "amount", "pickup") if steps.has_loads else ():
        summary[key] = [sum(route[key][n] for route in routes) for n in range(problem.dimensions)]
    for key in _TOTALS + ("distance",) * steps.has_distances:
        summary[key] = sum(route[key] for route in routes)
    summary["violations"] = summed(route["violations"] for route in routes)
    summary["computing_times"] = {"loading": 0, "solving": 0, "routing": 0}
    return {"code": 0, "summary": summary, "unassigned": left, "routes": routes}
