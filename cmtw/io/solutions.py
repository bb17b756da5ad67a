"""VRPLIB's .sol files: a line of customer numbers for each route, with 0 for a reload."""

import re
from collections.abc import Iterator

from cmtw.io.files import at
from cmtw.model import Days, InputError, Plan, Problem, Reload, Route, values

_ROUTE = re.compile(r"route\s*#?\s*(\d{1,9})\s*:(.*)", re.IGNORECASE)
_KINDS = "Kinds:"
"""Starts a line with each route's kind of vehicle, from 1, where route numbers cannot tell."""
_RELOADS = "Reloads:"
"""Starts a line with the location of each reload, where a vehicle has a choice."""


def is_solution(text: str) -> bool:
    return bool(re.search(r"^[ \t]*(route\s*#?\s*\d+\s*:|cost\b)", text[:4000], re.I | re.M))


def _numbers(problem: Problem) -> dict[str, str]:
    """Each customer's number: its id if all ids are numbers, and otherwise its position from 1."""
    ids = [customer.id for customer in problem.customers]
    number = r"[1-9][0-9]*" if "max_trips" in problem.features else r"0|[1-9][0-9]*"
    if all(re.fullmatch(number, name) for name in ids):
        return {name: name for name in ids}
    return {name: str(position) for position, name in enumerate(ids, 1)}


def to_sol(problem: Problem, plan: Plan | Days) -> str:
    """The text of a .sol file. With a VRPLIB fleet, route k belongs to vehicle k."""
    values.instance(problem, "problem", Problem)
    values.instance(plan, "plan", Plan, Days)
    if not isinstance(plan, Plan):
        raise InputError("a .sol file holds one plan; write several days as .json, .csv or .xlsx")
    numbers = _numbers(problem)
    routes = [route for route in plan.routes if route.stops]
    for route in routes:
        problem.vehicle_index(route.vehicle)
        for name in route.customers:
            problem.customer_index(name)
    placed = _by_vehicle_number(problem, routes)
    lines = []
    for number, route in enumerate(placed or routes, 1):
        stops = [numbers[name] for name in route.customers]
        for reload in reversed(route.reloads):
            stops.insert(reload.position, "0")
        lines.append(" ".join([f"Route #{number}:", *stops]))
    depots = [str(reload.location) for route in placed or routes for reload in route.reloads]
    if depots and any(len(vehicle.reload_places) > 1 for vehicle in problem.vehicles):
        lines.append(" ".join([_RELOADS, *depots]))
    if len(problem.vehicles) > 1 and routes and not placed:
        kinds = [str(problem.vehicle_index(route.vehicle) + 1) for route in routes]
        lines.append(" ".join([_KINDS, *kinds]))
    return "\n".join([*lines, f"Cost: {plan.cost:.15g}\n"])


def _by_vehicle_number(problem: Problem, routes: list[Route]) -> list[Route] | None:
    free = {vehicle.id: list(vehicle.extra.get("_numbers", ())) for vehicle in problem.vehicles}
    idle = Route("")
    placed = {n: idle for numbers in free.values() for n in numbers}
    for route in routes:
        if not free[route.vehicle]:
            return None
        placed[free[route.vehicle].pop(0)] = route
    return [placed.get(number, idle) for number in range(1, max(placed, default=0) + 1)]


def read_solution(text: str, problem: Problem) -> Plan:
    """The routes alone: published costs are often scaled, so `check` computes its own."""
    ids = {number: name for name, number in _numbers(problem).items()}
    listed = re.search(rf"^{_KINDS}(.*)", text, re.MULTILINE)
    kinds = listed[1].split() if listed else None
    listed = re.search(rf"^{_RELOADS}(.*)", text, re.MULTILINE)
    depots = iter(listed[1].split()) if listed else None
    routes = []
    for index, line in enumerate(text.split("\n"), 1):
        with at(f"line {index}"):
            match = _ROUTE.fullmatch(line.strip())
            if match is None and re.match(r"\s*(route\b|\d)", line, re.IGNORECASE):
                raise InputError(f"expected `Route #1: 5 2 7`, not {values.shown(line)}")
            if match and (stops := match[2].split()):
                vehicle = _vehicle(problem, int(match[1]), kinds)
                routes.append(_route(problem, vehicle, stops, ids, depots))
    if depots and next(depots, None):
        raise InputError(f"the line {_RELOADS} has more locations than the routes have reloads")
    return Plan(routes)


def _route(
    problem: Problem, id: str, stops: list[str], ids: dict[str, str], depots: Iterator[str] | None
) -> Route:
    """PyVRP gives a reload its depot's number, and some programs begin and end a route with 0."""
    vehicle = problem.vehicles[problem.vehicle_index(id)]
    places = vehicle.reload_places or [vehicle.start or 0]
    known = {"0": places[0]} | {str(place): place for place in vehicle.reload_places}
    customers: list[str] = []
    reloads = []
    for index, stop in enumerate(stops):
        if stop in ids:
            customers.append(ids[stop])
        elif stop not in known:
            raise InputError(f"the problem has no customer {values.shown(stop)}")
        elif depots:
            if not re.fullmatch("[0-9]{1,9}", place := next(depots, "")):
                raise InputError(f"the line {_RELOADS} must give a location for each reload")
            reloads.append(Reload(len(customers), int(place)))
        elif stop != "0" or 0 < index < len(stops) - 1:
            reloads.append(Reload(len(customers), known[stop]))
    return Route(id, customers, reloads=reloads)


def _vehicle(problem: Problem, number: int, kinds: list[str] | None) -> str:
    vehicles = problem.vehicles
    if len(vehicles) == 1:
        return vehicles[0].id
    left = number
    for kind, vehicle in enumerate(vehicles, 1):
        if kinds is not None:
            found = kinds[number - 1 : number] == [str(kind)]
        elif "_numbers" in vehicle.extra:
            found = number in vehicle.extra["_numbers"]
        else:
            found = left > 0 and (vehicle.count is None or left <= vehicle.count)
            left -= vehicle.count or 0
        if found:
            return vehicle.id
    raise InputError(f"route {number} belongs to vehicle {number}, which the problem does not have")
