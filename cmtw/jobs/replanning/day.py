"""A plan that is being driven, and the job that made it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from cmtw.jobs.checking import check
from cmtw.jobs.replanning.driven import Actuals, Tracker
from cmtw.jobs.replanning.rest import RestOfDay
from cmtw.model import InputError, Plan, Problem, Route, errors, values
from cmtw.model.errors import suggestion

COMMANDS = ("solve", "appoint", "promise")


def command_of(plan: Plan, who: str) -> str:
    values.instance(plan, "plan", Plan)
    command = plan.settings.get("command", "solve")
    if command not in COMMANDS:
        raise InputError(f"plan: {who} needs a plan of solve, appoint or promise, not {command}")
    return str(command)


def waits(plan: Plan) -> bool:
    return plan.settings.get("command") != "promise" and not plan.settings.get("no_wait")


def timed(problem: Problem, plan: Plan) -> Plan:
    """With times on the routes that lack them. Those lose their cancelled stops."""
    seen: set[str] = set()
    for number, route in enumerate(plan.routes, 1):
        with errors.at(f"plan: route {number}"):
            problem.vehicle_index(route.vehicle)
            for id in route.customers:
                if id in seen:
                    raise InputError(f"customer {id!r} is visited twice")
                seen.add(id)
    bare = [
        at for at, route in enumerate(plan.routes) if not _is_timed(problem, route, plan.settings)
    ]
    if not bare:
        return plan
    routes = list(plan.routes)
    for at in bare:
        if len(stops := [s for s in routes[at].stops if problem.has_customer(s.customer)]) < len(
            routes[at].stops
        ):
            routes[at] = Route(routes[at].vehicle, stops, routes[at].departure)
    settings = {key: value for key, value in plan.settings.items() if key != "now"}
    checked = check(problem, Plan([routes[at] for at in bare], settings=settings))
    for at, route in zip(bare, checked.routes, strict=True):
        routes[at] = route
    return replace(plan, routes=routes)


def _is_timed(problem: Problem, route: Route, settings: Mapping[str, Any]) -> bool:
    vehicle = problem.vehicles[problem.vehicle_index(route.vehicle)]
    starts = [each.start for part in (route.stops, route.reloads, route.breaks) for each in part]
    is_rested = len(route.breaks) == len(vehicle.breaks) or "now" in settings
    return not route.stops or None not in (route.departure, *starts) and is_rested


def with_vehicles_off(
    problem: Problem, plan: Plan, without: Iterable[str]
) -> tuple[Plan, list[str]]:
    """Their names. The plan gets a route without stops for each that has none."""
    routes, places = list(plan.routes), list[int]()
    for name in without:
        places += _routes_of(problem, routes, name)
    plan = replace(plan, routes=routes)
    return plan, sorted({plan.vehicle_names[at] for at in places})


def _routes_of(problem: Problem, routes: list[Route], name: str) -> Sequence[int]:
    names = Plan(routes).vehicle_names
    own = [at for at, each in enumerate(names) if name in (each, each.removesuffix(" #1") + " #1")]
    kinds = [vehicle for vehicle in problem.vehicles if name in (vehicle.id, vehicle.name)]
    if not kinds and not own:
        known = [*names, *(vehicle.name for vehicle in problem.vehicles)]
        raise InputError(f"without: there is no vehicle {name!r}{suggestion(name, known)}")
    found = []
    for vehicle in kinds:
        used = [at for at, route in enumerate(routes) if route.vehicle == vehicle.id]
        if used[1:]:
            raise InputError(
                f"without: {len(used)} routes are of {vehicle.id!r}; name one, as in "
                f"{vehicle.id + ' #2'!r}"
            )
        routes += [Route(vehicle.id)] * (not used)
        found += used or [len(routes) - 1]
    return found or own


def rest_of(
    problem: Problem,
    plan: Plan,
    now: float,
    actuals: Actuals,
    without: Sequence[str],
    stability: float = 0,
) -> RestOfDay:
    """Of a `timed` plan."""
    ends = values.mapping(plan.settings.get("ends", {}), "settings: ends", "ids to times")
    ends = {id: values.number(end, f"settings: ends: {id}") for id, end in ends.items()}
    driven = Tracker(problem, now, actuals, ends, waits(plan)).follow(plan, without)
    return RestOfDay(problem, plan, driven, now, stability)
