"""OSRM's answers as arrays. Whatever has another shape than the one asked for is refused."""

from itertools import pairwise
from typing import Any

import numpy as np

from cmtw.io.osrm import SLIGHT
from cmtw.io.roads.cache import Wholes
from cmtw.io.roads.engine import Engine
from cmtw.model.travel import Floats

NO_ROAD = -1
_LONGEST = 2e8
"""Seconds or metres, whose tenths still fit in 32 bits."""


def cells(engine: Engine, answer: Any, rows: int, columns: int) -> Wholes:
    """A table's durations and distances in tenths, as OSRM counts them, or `NO_ROAD`."""
    both = []
    for key, slight in SLIGHT.items():
        given = answer.get(key)
        if given is None:
            raise engine.nonsense(f"its table has no {key}")
        is_table = isinstance(given, list) and len(given) == rows
        if not is_table or any(not isinstance(row, list) or len(row) != columns for row in given):
            raise engine.nonsense(f"its {key} are not the {rows} by {columns} that were asked for")
        if not {type(cell) for row in given for cell in row} <= {int, float, type(None)}:
            raise engine.nonsense(f"its {key} are not all numbers")
        try:
            matrix = np.array(given, dtype=float)
        except OverflowError:
            matrix = np.full(1, np.inf)
        if (wrong := matrix[(matrix < -slight) | (matrix > _LONGEST)]).size:
            raise engine.nonsense(f"one of its {key} is {wrong[0]:g}")
        both.append(np.round(10 * np.maximum(matrix, 0)))
    return np.where(np.isnan(both).any(axis=0), NO_ROAD, both).astype(np.int32)


def waypoints(engine: Engine, answer: Any, key: str, count: int) -> Floats | None:
    """Where the points were put on a road. None if the answer does not say."""
    given = answer.get(key)
    if given is None:
        return None
    if not isinstance(given, list) or len(given) != count:
        raise engine.nonsense(f"its {key} are not the {count} that were asked for")
    return _points(engine, [_entry(waypoint, "location") for waypoint in given], key)


def legs(engine: Engine, answer: Any, count: int) -> list[Floats] | None:
    """A route's line, cut at its stops. None if the answer does not show where they are."""
    route = _entry(_entry(answer, "routes"), 0)
    line = _points(engine, _entry(_entry(route, "geometry"), "coordinates"), "route")
    if count == 1:
        return [line]
    listed = _entry(route, "legs")
    segments = [_entry(_entry(_entry(listed, at), "annotation"), "distance") for at in range(count)]
    if not all(isinstance(lengths, list) for lengths in segments):
        return None
    cuts = np.cumsum([0, *map(len, segments)]).tolist()
    return [line[a : b + 1] for a, b in pairwise(cuts)] if cuts[-1] == len(line) - 1 else None


def _entry(data: Any, key: str | int) -> Any:
    if isinstance(key, str):
        return data.get(key) if isinstance(data, dict) else None
    return data[key] if isinstance(data, list) and key < len(data) else None


def _points(engine: Engine, given: Any, what: str) -> Floats:
    try:
        points = np.array(given, dtype=float)
    except (TypeError, ValueError, OverflowError):
        points = np.zeros(0)
    if points.ndim != 2 or points.shape[1] != 2 or not (np.abs(points) <= (180, 90)).all():
        raise engine.nonsense(f"the coordinates of its {what} are missing or not on the globe")
    return points
