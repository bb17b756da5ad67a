"""The lengths of legs by TSPLIB's rules: computed from coordinates, or unfolded from a list."""

from collections.abc import Callable
from typing import Any

import numpy as np

from cmtw.io.benchmarks import numbers_of
from cmtw.io.files import at
from cmtw.io.tsplib_text import Section
from cmtw.model import InputError, values
from cmtw.model.travel import Floats

# TSPLIB's published optima depend on these very digits.
_PI = 3.141592
_EARTH_KM = 6378.388


def _gaps(points: Floats) -> Any:
    return (np.abs(axis[:, None] - axis) for axis in points.T)


def _straight(points: Floats) -> Any:
    return np.sqrt(sum(gap**2 for gap in _gaps(points)))


def degrees(points: Floats) -> Any:
    """GEO writes 16 degrees and 47 minutes as 16.47."""
    whole = np.trunc(points)
    return whole + (points - whole) * 5 / 3


def _on_globe(points: Floats) -> Any:
    lat, lon = (_PI * degrees(points) / 180).T
    across = np.cos(lon[:, None] - lon)
    cosine = (1 + across) * np.cos(lat[:, None] - lat) - (1 - across) * np.cos(lat[:, None] + lat)
    return _EARTH_KM * np.arccos(np.clip(cosine / 2, -1, 1))


def _nearest(lengths: Floats) -> Any:
    return np.floor(lengths + 0.5)


_Step = Callable[[Floats], Any]
_IN_SPACE: dict[str, tuple[_Step, _Step]] = {
    "EUC": (_straight, _nearest),
    "EXACT": (_straight, _nearest),
    "FLOOR": (_straight, np.floor),
    "CEIL": (_straight, np.ceil),
    "MAN": (lambda points: sum(_gaps(points)), _nearest),
    "MAX": (lambda points: np.maximum.reduce(list(_gaps(points))), _nearest),
}
METRICS: dict[str, tuple[_Step, _Step]] = {
    **{f"{name}_{axes}D": rule for axes in (2, 3) for name, rule in _IN_SPACE.items()},
    "ATT": (lambda points: _straight(points) / np.sqrt(10), np.ceil),
    "GEO": (_on_globe, lambda lengths: np.floor(lengths + 1)),
}
"""How each EDGE_WEIGHT_TYPE measures a leg, and how it rounds."""


def computed(kind: str, points: Floats, scale: float) -> Any:
    """The lengths, in whole steps of 1 / `scale`."""
    measure, rounded = METRICS[kind]
    # A length of exactly 0.3 must not fall to 0.2 for an error in its last bit.
    steps = rounded(np.round(measure(points) * scale, 9))
    np.fill_diagonal(steps, 0)
    return steps


def unfolded(section: Section, layout: str, size: int, hint: str) -> Any:
    """TSPLIB's matrices are one stream of numbers, however the lines are broken."""
    triangles = [
        f"{half}{diagonal}_{direction}"
        for half in ("LOWER", "UPPER")
        for diagonal in ("", "_DIAG")
        for direction in ("ROW", "COL")
    ]
    values.choice(layout, "EDGE_WEIGHT_FORMAT", ["FULL_MATRIX", *triangles])
    gap = 0 if "DIAG" in layout else 1
    expected = size * size if layout == "FULL_MATRIX" else size * (size + 1) // 2 - gap * size
    found = sum(len(fields) for _, fields in section.rows)
    if found != expected:
        raise InputError(
            f"has {found} numbers, but {layout} of {size} nodes needs {expected}"
            + hint * (found < expected)
        )
    stream = []
    for place, fields in section.rows:
        with at(place):
            stream += numbers_of(fields)
    if layout == "FULL_MATRIX":
        return np.reshape(stream, (size, size))
    lower = layout.startswith("LOWER") == layout.endswith("ROW")
    tails, heads = np.tril_indices(size, -gap) if lower else np.triu_indices(size, gap)
    matrix = np.zeros((size, size))
    matrix[tails, heads] = matrix[heads, tails] = stream
    return matrix
