"""A request, answered as the program `vroom` would answer it."""

import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from cmtw.io.notes import Notes
from cmtw.io.options import Options
from cmtw.io.osrm import length
from cmtw.io.roads.engine import RoutingError
from cmtw.io.roads.network import Network
from cmtw.io.roads.sources import Source, Sources, source_of
from cmtw.io.roads.survey import Survey
from cmtw.io.vroom import strict
from cmtw.io.vroom.answer import add_geometry, answer_of, driven, given_start, in_order, route_of
from cmtw.io.vroom.eta import chosen_starts
from cmtw.io.vroom.request import Note, breaks_of, checked, meta, place_name, task_name
from cmtw.io.vroom.steps import Order, Steps
from cmtw.io.vroom.translation import translated
from cmtw.jobs.checking import check
from cmtw.jobs.solve import solve
from cmtw.model import InputError, Plan, Problem, Route, Vehicle
from cmtw.model.itinerary import Itinerary
from cmtw.model.travel import Floats

_REACH = 35_000.0
"""Metres. VROOM looks no further for a road."""
_LEAST_SECONDS = 0.05
_LIMIT_TO_USUAL = 30
_SECONDS_FOR_WORKERS = 3.0
"""A shorter search is over before other processes have started."""

Routes = tuple[list[Itinerary], list[dict[str, Any]]]


@dataclass(frozen=True)
class Flags:
    """Those of `vroom`. `servers` has a URL for each profile."""

    servers: Mapping[str, str] = field(default_factory=dict)
    router: str = "osrm"
    choose_eta: bool = False
    geometry: bool = False
    limit: float | None = None
    threads: int = 4
    explore: int = 5


def answer(data: Any, flags: Flags, note: Note, began: float | None = None) -> dict[str, Any]:
    """Raises `RoutingError` or `InputError` where VROOM does. Loading `began` before this call."""
    marks = [time.monotonic() if began is None else began]
    problem = _problem(data, flags, note)
    steps = Steps(problem)
    marks.append(time.monotonic())
    if flags.choose_eta:
        itineraries, routes = _planned(steps)
    else:
        itineraries, routes = _solved(steps, flags, marks[1] - marks[0])
    marks.append(time.monotonic())
    if flags.geometry:
        add_geometry(problem, itineraries, routes, cached=False)
    marks.append(time.monotonic() if flags.geometry else marks[-1])
    result = answer_of(steps, itineraries, routes)
    spent = (int(1000 * seconds) for seconds in np.diff(marks))
    result["summary"]["computing_times"] = dict(
        zip(("loading", "solving", "routing"), spent, strict=True)
    )
    return result


def usual_seconds(tasks: int, explore: int = 5) -> float:
    """Less than VROOM takes for so many tasks; docs/benchmarks/vroom.md has both."""
    return max(_LEAST_SECONDS, min(60.0, 4e-5 * tasks**2) * 2.0 ** (explore - 5))


def _problem(data: Any, flags: Flags, note: Note) -> Problem:
    request = strict.as_vroom_reads(data, note, geometry=flags.geometry)
    sources = _sources(request, flags)
    strict.drop_unused_limits(request, set(sources), note)
    options = Options(Notes(), roads=sources)
    try:
        read = checked(request, options.note, is_planned=flags.choose_eta)
        router = partial(_on_roads, is_whole=not flags.choose_eta)
        problem = translated(read, "", options, router)
    finally:
        options.notes.tell(note)
    meta(problem)["distances"] |= any(vehicle.distance_cost for vehicle in problem.vehicles)
    return problem


def _sources(request: dict[str, Any], flags: Flags) -> Sources:
    """Of the profiles that lack a matrix which they need."""
    sources = {}
    for vehicle in request["vehicles"]:
        profile = vehicle["profile"]
        own = request["matrices"].get(profile, {})
        pays = vehicle.get("costs", {}).get("per_km")
        if flags.geometry or "durations" not in own or pays and "distances" not in own:
            if profile not in flags.servers:
                raise InputError(
                    f"vehicle {vehicle.get('id')}: the profile {profile!r} needs a routing engine, "
                    f"and has none; name one with -a {profile}:HOST -p {profile}:PORT"
                )
            if flags.router != "osrm":
                raise RoutingError(f"-r {flags.router} is not supported: only osrm is")
            sources[profile] = source_of(flags.servers[profile], profile)
    return sources


def _on_roads(
    source: Source,
    points: Floats,
    names: dict[int, str],
    ends: Sequence[Any],
    note: Note,
    *,
    is_whole: bool,
) -> Survey:
    """Nothing is cached, as a server may have live speeds. A `whole` table lacks no leg."""

    def named(place: int) -> str:
        return "{} at [{:.6f},{:.6f}]".format(names[place], *points[place])

    seconds, metres = both = np.full((2, len(points), len(points)), math.inf)
    with Network(source, cached=False) as network:
        gaps, _ = network.snaps(points) if len(points) > 1 else np.zeros((2, 1))
        for place in np.flatnonzero(gaps > _REACH).tolist() if is_whole else ():
            raise RoutingError(
                f"{network.name} has no road within {length(_REACH)} of {named(place)}; is it "
                "outside the map, or are lon and lat swapped?"
            )
        if (kept := np.flatnonzero(gaps <= _REACH)).size:
            seconds[np.ix_(kept, kept)], metres[np.ix_(kept, kept)] = network.table(points[kept])
    lacking = np.isinf(both[0])
    if is_whole and lacking.any():
        counts = np.concatenate([lacking.sum(axis=1), lacking.sum(axis=0)])
        is_to, place = divmod(len(counts) - 1 - int(counts[::-1].argmax()), len(points))
        raise RoutingError(f"{network.name} has no route {('from', 'to')[is_to]} {named(place)}")
    return Survey(seconds, metres, {})


def _solved(steps: Steps, flags: Flags, loading: float) -> Routes:
    problem = steps.problem
    seconds = usual_seconds(len(problem.customers), flags.explore)
    if flags.limit is not None:  # It is a limit: a small request is answered long before it.
        left = max(flags.limit - loading, flags.limit / 10)
        seconds = min(left, _LIMIT_TO_USUAL * usual_seconds(len(problem.customers)))
    workers = flags.threads if seconds >= _SECONDS_FOR_WORKERS else 1
    plan = solve(problem, seconds=seconds, workers=workers, start=_valid_start(problem))
    routes = driven(problem, plan)
    itineraries = [Itinerary.of_route(problem, route) for route in routes]
    return itineraries, list(map(partial(_shortest, steps), itineraries, routes))


def _shortest(steps: Steps, itinerary: Itinerary, route: Route) -> dict[str, Any]:
    """A plan's departure does not count the breaks that are taken off the road. VROOM's does."""
    if not route.breaks:
        return route_of(steps, route)
    order, starts = in_order(itinerary, route)
    return steps.route(order, chosen_starts(order) or starts)


def _valid_start(problem: Problem) -> Plan | None:
    start = given_start(problem)
    for violation in check(problem, start).violations if start else ():
        if violation.kind != "missing":
            raise InputError(f"steps: {violation.message}; -c reports this and goes on")
    return start


def _planned(steps: Steps) -> Routes:
    """Plan mode: each vehicle's steps as they are given."""
    problem, itineraries, routes = steps.problem, [], []
    for vehicle in (vehicle for vehicle in problem.vehicles if "order" in meta(vehicle)):
        given = meta(vehicle)["order"]
        ends = {step["type"]: step for step in given}
        between = [step for step in given if step["type"] not in ("start", "end")]
        order = _order(problem, vehicle, between)
        starts = chosen_starts(order, [ends.get("start", {}), *between, ends.get("end", {})])
        if starts is None:
            raise InputError(
                f"vehicle {vehicle.id}: steps: no times keep all of service_at, service_after "
                "and service_before"
            )
        itineraries.append(order.itinerary)
        routes.append(steps.route(order, starts))
    return itineraries, routes


def _order(problem: Problem, vehicle: Vehicle, between: list[dict[str, Any]]) -> Order:
    names = [task_name(step["type"], step["id"]) for step in between if step["type"] != "break"]
    customers = [problem.customers[problem.customer_index(name)] for name in names]
    itinerary = Itinerary(problem, vehicle, customers)
    if math.inf in itinerary.legs:
        places = ["its start", *map(place_name, customers), "its end"]
        leg = itinerary.legs.index(math.inf)
        raise RoutingError(
            f"vehicle {vehicle.id}: no road leads from {places[leg]} to {places[leg + 1]}"
        )
    served, breaks = iter(itinerary.customers), {int(b.id): b for b in breaks_of(vehicle)}
    tasks = [breaks[step["id"]] if step["type"] == "break" else next(served) for step in between]
    return Order(itinerary, tasks)
