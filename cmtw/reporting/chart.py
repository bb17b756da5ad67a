"""Where to draw each location, for the page and the plot alike."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from cmtw.model import Problem
from cmtw.model.travel import EARTH_RADIUS_KM, Floats
from cmtw.reporting.view import Trip
from cmtw.reporting.ways import Way, ways_of

_LANDMARKS = 40
_POLAR = math.radians(89.9)


class Mercator:
    """The projection of web maps, in kilometres that are true at the problem's mean latitude."""

    def __init__(self, problem: Problem) -> None:
        lon, lat = np.radians([(at.lon or 0, at.lat or 0) for at in problem.legs.locations]).T
        self.meridian = float(lon[0])  # So that the date line is no edge.
        self.radius = EARTH_RADIUS_KM * math.cos(np.clip(lat.mean(), -_POLAR, _POLAR))

    def __call__(self, points: Any) -> Floats:
        """From rows of (lon, lat)."""
        lon, lat = np.radians(points).T
        east = (lon - self.meridian + math.pi) % math.tau - math.pi
        north = np.arcsinh(np.tan(np.clip(lat, -_POLAR, _POLAR)))
        return self.radius * np.column_stack([east, north])


def positions(problem: Problem) -> Floats:
    """A row (x, y) for each location: kilometres on the globe, a sketch without coordinates."""
    legs = problem.legs
    if not legs.locations:
        return _sketch(problem)
    if not legs.on_globe:
        return legs.points[:, :2]
    return Mercator(problem)([(at.lon, at.lat) for at in legs.locations])


def roads(problem: Problem, trips: Sequence[Trip]) -> list[Way | None]:
    """The trips' ways, projected as the positions are."""
    ways = ways_of(problem, trips)
    if not any(ways):
        return ways
    project = Mercator(problem)
    return [way and list(map(project, way)) for way in ways]


def lines(points: Floats, trip: Trip, way: Way | None) -> tuple[Floats, list[Floats], Floats]:
    """A trip's whole line, its legs from and to the depot, and the rest. `points` are positions."""
    legs = [points[[tail, head]] for tail, head in pairwise(trip.places)]
    if way:
        legs = [np.vstack([a, road, b]) for (a, b), road in zip(legs, way, strict=True)]
    first, last = int(trip.vehicle.start is not None), len(legs) - (trip.vehicle.end is not None)
    stop = points[[trip.places[first]]]
    whole, between = (np.vstack(own or [stop]) for own in (legs, legs[first:last]))
    return whole, legs[:first] + legs[last:], between


def _sketch(problem: Problem) -> Floats:
    """Points whose distances resemble the travel times, by landmark multidimensional scaling."""
    everywhere = np.arange(problem.legs.size)
    landmarks = everywhere[:: math.ceil(len(everywhere) / _LANDMARKS)]
    there = problem.legs.time(everywhere[:, None], landmarks)
    times = np.minimum(there, problem.legs.time(landmarks, everywhere[:, None]))
    longest = times[np.isfinite(times)].max(initial=0) or 1.0
    squares = (np.minimum(times, longest) / longest) ** 2
    squares[landmarks, np.arange(len(landmarks))] = 0
    centred = squares - squares[landmarks].mean(axis=0)
    centred -= centred.mean(axis=1, keepdims=True)
    weights, directions = np.linalg.eigh(-centred[landmarks] / 2)
    points = np.zeros((len(everywhere), 2))
    for axis, at in enumerate(np.argsort(-weights)[:2]):
        if weights[at] > 1e-9:
            points[:, axis] = -centred @ directions[:, at] / 2 / math.sqrt(weights[at])
    return points
