"""How far a route is, and where it runs, if the problem knows more than straight lines."""

import logging
from collections.abc import Sequence
from typing import TYPE_CHECKING

from cmtw.io.roads.geometry import traced
from cmtw.io.vroom.steps import metres_along
from cmtw.model import InputError, Problem
from cmtw.model.itinerary import Itinerary
from cmtw.model.travel import Floats

if TYPE_CHECKING:
    from cmtw.reporting.view import Trip

Way = list[Floats]
"""For each leg between a trip's places, the (lon, lat) along its road."""


def kilometres(itinerary: Itinerary) -> list[float]:
    """Of each leg. None at all unless the distances are known to be those of roads."""
    problem = itinerary.problem
    if "_vroom" in problem.extra:
        is_estimated = estimated_speed(problem) is not None
        return [] if is_estimated else [metres / 1000 for metres in metres_along(itinerary)]
    legs = problem.legs_of(itinerary.vehicle)
    return itinerary.along("distance") if legs.on_globe and legs.travel.distance is not None else []


def estimated_speed(problem: Problem) -> float | None:
    """In km/h, if any vehicle's times come from straight lines on the globe."""
    if "_vroom" in problem.extra:
        speed = problem.extra["_vroom"].get("speed")
        return speed if isinstance(speed, int | float) else None
    speeds = [
        60 * legs.speed
        for legs in problem.legs_in_use.values()
        if legs.on_globe and legs.travel.time is None and legs.travel.distance is None
    ]
    return speeds[0] if speeds else None


def ways_of(problem: Problem, trips: Sequence["Trip"]) -> list[Way | None]:
    """A plan is not lost for want of its lines: if the roads fail now, they are straight."""
    try:
        return traced(problem, [(trip.vehicle, trip.places) for trip in trips])
    except InputError as error:
        logging.getLogger("cmtw").warning("the routes are drawn as straight lines: %s", error)
        return [None] * len(trips)
