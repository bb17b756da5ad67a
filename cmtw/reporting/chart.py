"""Where to draw each location, for the page and the plot alike."""

import math

import numpy as np

from cmtw.model import Problem
from cmtw.model.travel import EARTH_RADIUS_KM, Floats

_LANDMARKS = 40


def positions(problem: Problem) -> Floats:
    """A row (x, y) for each location: kilometres on the globe, a sketch without coordinates."""
    legs = problem.legs
    if not legs.locations:
        return _sketch(problem)
    if not legs.on_globe:
        return legs.points[:, :2]
    lat, lon = np.radians(np.array([(at.lat, at.lon) for at in legs.locations], float)).T
    east = (lon - lon[0] + math.pi) % math.tau - math.pi  # So that the date line is no edge.
    return EARTH_RADIUS_KM * np.column_stack([east * math.cos(lat.mean()), lat])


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
