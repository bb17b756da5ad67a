"""The vehicles of the rest of a day.

One that is on the road is a kind of its own. Its route begins with an *anchor*: a required stop at
its last fixed place, which lasts from the true departure until it is free there. So it drives home
even when it has nothing else to do, and its limits on duration hold for the whole day.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from cmtw.jobs.replanning.driven import Driven, length_of
from cmtw.model import Break, Customer, Problem, Route, TakenBreak, Vehicle
from cmtw.model.breaks import earliest_starts, fitting
from cmtw.model.itinerary import Itinerary
from cmtw.model.travel import NOWHERE, Floats, Travel


def own_kind(vehicle: Vehicle, name: str) -> Vehicle:
    return replace(vehicle, id=name, count=1, type=vehicle.type or vehicle.id)


def at_depot(
    vehicle: Vehicle, now: float, taken: Sequence[TakenBreak], step: float | None
) -> tuple[Vehicle, list[TakenBreak]]:
    """A vehicle that has not left, and its breaks that are over: those `taken`, and those that it
    could no longer take. Departures stay a multiple of `step` after the shift's opening."""
    (opens, closes), past = vehicle.shift, [replace(each) for each in taken]
    if now <= opens:
        return vehicle, []
    free = max([opens, *((each.start or 0.0) + length_of(each, vehicle) for each in past)])
    left = list(vehicle.breaks[len(past) :])
    while left and len(fitting(left, (max(now, free), closes))) < len(left):
        (start,) = earliest_starts(left[:1], free, 1e-9)
        past.append(TakenBreak(left[0].id, start))
        free = start + left.pop(0).duration
    leaves = max(now, free)
    if step and leaves < math.inf:
        leaves = opens + step * math.ceil((leaves - opens) / step - 1e-9)
    if leaves > closes or len(fitting(left, (leaves, closes))) < len(left):
        return replace(vehicle, count=0), []
    return replace(vehicle, shift=(leaves, closes), breaks=left), past


def may_go_on(driven: Driven) -> bool:
    """Whether a vehicle that has left can take further stops."""
    trips = driven.vehicle.max_trips
    has_trip = bool(driven.vehicle.reload_places) and trips != len(driven.reloads) + 1
    return not driven.is_off and (has_trip or not driven.homeward) and driven.here is not None


def on_the_road(
    problem: Problem, driven: Driven, now: float, anchors: int, start: int | None
) -> tuple[Vehicle, float]:
    """Its kind, for a route with so many `anchors`, and when it is free to go on."""
    vehicle, free = driven.vehicle, _free(problem, driven, now)
    breaks, rested = _pending(vehicle.breaks[len(driven.breaks) :], now, free)
    past = Route(vehicle.id, driven.stops, reloads=driven.reloads)
    itinerary, left = Itinerary.of_route(problem, past), dict[str, Any]()
    if vehicle.max_travel is not None:
        left["max_travel"] = max(0.0, vehicle.max_travel - _travel(itinerary, driven))
    if vehicle.max_distance is not None:
        covered = math.fsum(itinerary.along("distance")[:-1])
        left["max_distance"] = max(0.0, vehicle.max_distance - covered)
    stops = vehicle.max_stops
    trips = vehicle.max_trips and max(1, vehicle.max_trips - len(driven.reloads))
    kind = replace(
        vehicle,
        id=driven.name,
        count=1,
        type=vehicle.type or vehicle.id,
        shift=(driven.departure, max(vehicle.shift[1], rested, driven.departure)),
        start=start,
        fixed_cost=0.0,
        max_stops=stops and max(0, stops - len(driven.stops)) + anchors,
        max_trips=trips if vehicle.reload_places else 1,
        reload_at=vehicle.reload_places if trips != 1 and vehicle.reload_places else None,
        breaks=breaks,
        **left,
    )
    return kind, free


def anchor(id: str, driven: Driven, location: int | None, rank: int, width: float) -> Customer:
    """As yet it takes no time. It has a `width` if it must hold a promise."""
    window = driven.departure, driven.departure + width
    own: dict[str, Any] = {"vehicles": [driven.name], "rank": rank, "width": width or None}
    return Customer(id, [window], location=location, importance=0, **own)


def has_loops(problem: Problem) -> bool:
    """Whether a leg from a place to itself may take or cost anything."""
    travels = problem.travel, *problem.profiles.values()
    matrices = [matrix for travel in travels for matrix in _matrices(travel).values()]
    matrices += (t.traffic.times for t in travels if t.traffic and t.traffic.times is not None)
    return any(np.diagonal(matrix, axis1=-2, axis2=-1).any() for matrix in matrices)


def with_limbo(problem: Problem) -> Problem:
    """With one more location, which is no way from anywhere."""

    def padded(matrix: Floats) -> Floats:
        return np.pad(matrix, [(0, 0)] * (matrix.ndim - 2) + [(0, 1)] * 2)

    def widened(travel: Travel) -> Travel:
        changes: dict[str, Any] = {key: padded(own) for key, own in _matrices(travel).items()}
        if travel.traffic and travel.traffic.times is not None:
            changes["traffic"] = replace(travel.traffic, times=padded(travel.traffic.times))
        return replace(travel, **changes)

    return replace(
        problem,
        travel=widened(problem.travel),
        profiles={name: widened(travel) for name, travel in problem.profiles.items()},
        locations=problem.locations and [*problem.locations, problem.locations[0]],
    )


def _matrices(travel: Travel) -> dict[str, Floats]:
    return {key: own for key, own in vars(travel).items() if isinstance(own, np.ndarray)}


def _travel(itinerary: Itinerary, driven: Driven) -> float:
    """Of the part that stays. Under traffic, breaks on the way are left out of account."""
    legs, path = itinerary.problem.legs_of(driven.vehicle), itinerary.path
    starts = [stop.start or 0.0 for stop in driven.stops]
    for reload in reversed(driven.reloads):
        starts.insert(reload.position, reload.start or 0.0)
    leavings = [driven.departure, *np.add(starts, itinerary.stays).tolist()]
    return math.fsum(
        float(legs.time_at(path[at], path[at + 1], leavings[at])) for at in range(len(starts))
    )


def _free(problem: Problem, driven: Driven, now: float) -> float:
    """On its way to a depot, it is as late as its breaks make it, and leaves no sooner than now."""
    vehicle, free = driven.vehicle, driven.free
    if not driven.homeward:
        return free
    since = [each for each in driven.breaks if (each.start or 0.0) >= free]
    rested = [(each.start or 0.0) + length_of(each, vehicle) for each in since]
    here = NOWHERE if driven.here is None else driven.here
    way = float(problem.legs_of(vehicle).time_at(here, vehicle.reload_places, free).min())
    free += sum(length_of(each, vehicle) for each in since)
    return max(free, *(end - way for end in rested), now - vehicle.reload_time - way)


def _pending(breaks: Sequence[Break], now: float, free: float) -> tuple[list[Break], float]:
    """From now on, and when they could be over. One that is missed is taken at once."""
    found, rested = [], 0.0
    for each in breaks:
        spans = [(max(opens, now), closes) for opens, closes in each.open_times if closes >= free]
        found.append(replace(each, windows=[s for s in spans if s[0] <= s[1]] or [(free, free)]))
        rested = free = max(free, found[-1].open_times[0][0]) + each.duration
    return found, rested
