"""OSRM's tables: entries just below zero, and which waypoint belongs to which stop."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cmtw.io.notes import Doubt, listed
from cmtw.model import InputError, values
from cmtw.model.travel import EARTH_RADIUS_KM, Floats

Note = Callable[[str], object]
Points = Sequence[tuple[float, float]]

SLIGHT = {"durations": 30.0, "distances": 200.0}
"""How many seconds or metres below zero are rounding, between two points on one street."""

# In metres.
_SAME = 15.0
"""Coordinates of one place differ by this much from rounding alone."""
_NEXT_DOOR = 50.0
_MOVED = 100.0
FAR = 500.0
_OTHER_PLACE = 1_000.0
_NO_SNAP = 5_000.0
"""How far a waypoint may have been snapped, where the table does not say."""
_OTHER_REGION = 20_000.0


def raised_to_zero(rows: Any, key: str) -> tuple[list[Any], list[tuple[int, int]]]:
    """The rows with 0 for each slightly negative entry, and where these are."""
    raised, where = [], []
    for origin, row in enumerate(values.items(rows, key)):
        if values.is_list(row):
            row = list(row)
            for destination, cell in enumerate(row):
                if isinstance(cell, int | float | np.number) and -SLIGHT[key] <= cell < 0:
                    row[destination] = 0.0
                    where.append((origin, destination))
        raised.append(row)
    return raised, where


def about_zeros(matrix: Floats, where: list[tuple[int, int]], key: str, name: str) -> str:
    """A note, or a warning if the other legs show that such a leg is not short."""
    known = np.where(np.isfinite(matrix), matrix, np.nan)
    for a, b in where[:1000]:
        detours = np.concatenate([known[a] - known[b], known[:, b] - known[:, a]])
        if (detours > 10 * SLIGHT[key]).any():
            return Doubt(
                f"{name}[{a}][{b}] is below 0 and was read as 0, but the two places are far "
                "apart; write null to forbid a leg"
            )
    cells = listed([f"{name}[{a}][{b}]" for a, b in where], 3)
    return f"read as 0, being slightly negative: {cells}"


@dataclass(frozen=True)
class Waypoints:
    """Where OSRM put each place, and how many metres it moved it there: NaN if it does not say."""

    points: Floats
    snaps: Floats


def waypoints(given: Any, key: str, size: int) -> Waypoints | None:
    """None if the table names no locations."""
    if not isinstance(given, list) or not any(
        isinstance(point, Mapping) and "location" in point for point in given
    ):
        return None
    if len(given) != size:
        raise InputError(f"{key} has {len(given)} waypoints, but durations has size {size}")
    points, snaps = [], []
    for index, point in enumerate(given):
        place = f"{key}[{index}]"
        location = point.get("location") if isinstance(point, Mapping) else None
        pair = values.items(location, f"{place}.location")
        if len(pair) < 2:
            raise InputError(f"{place}.location must be [lon, lat], not {values.shown(location)}")
        lon, lat = (values.number(n, f"{place}.location", least=-360, most=360) for n in pair[:2])
        points.append((lat, lon))
        snap = point.get("distance")
        snaps.append(np.nan if snap is None else values.number(snap, f"{place}.distance"))
    return Waypoints(np.array(points), np.array(snaps))


def metres(a: Any, b: Any) -> Any:
    """Between points (lat, lon) in the last axis, which broadcast."""
    first, second = np.radians(a), np.radians(b)
    half = np.sin((first - second) / 2) ** 2
    chord = half[..., 0] + np.cos(first[..., 0]) * np.cos(second[..., 0]) * half[..., 1]
    return 2000 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.clip(chord, 0, 1)))


def matched(table: Waypoints, ids: Sequence[str], points: Points, rows: Sequence[int]) -> list[int]:
    """Each stop's waypoint. `rows` are the expected ones, which stay unless others fit better."""
    stops = np.array(points, dtype=float)
    found = _Matching(table, stops, rows).chosen()
    strays = _strays(table, stops, found)
    if not strays:
        return found
    swapped = stops[:, ::-1]
    if len(_strays(table, swapped, _Matching(table, swapped, rows).chosen())) < len(strays) / 2:
        raise InputError(
            "the waypoints fit the stops only with lat and lon swapped; OSRM takes lon,lat: "
            "check the request and the sheet's columns"
        )
    first = strays[0]
    gaps = metres(stops[first], table.points)
    snap = table.snaps[gaps.argmin()]
    cause = f"the nearest is {length(gaps.min())} from {ids[first]!r}"
    if snap > gaps.min() + _OTHER_REGION:
        cause += f", but was asked for {length(snap)} from there; are lat and lon swapped?"
    else:
        cause += "; was the table made for other stops?"
    raise InputError(f"has no waypoint for {listed([repr(ids[n]) for n in strays])}: {cause}")


def _strays(table: Waypoints, stops: Floats, found: list[int]) -> list[int]:
    """The stops that have no waypoint, or one that was asked for somewhere else."""
    gaps, snaps = metres(stops, table.points[found]), table.snaps[found]
    too_far = np.where(np.isnan(snaps), gaps > _NO_SNAP, gaps > 1.05 * snaps + _OTHER_PLACE)
    wrong = too_far | (snaps > 2 * gaps + _OTHER_REGION) | (np.array(found) < 0)
    return [int(stop) for stop in np.flatnonzero(wrong)]


class _Matching:
    """A stop's waypoint is the nearest point on a road, and as far from it as the table says."""

    def __init__(self, table: Waypoints, stops: Floats, rows: Sequence[int]) -> None:
        self.table, self.stops, self.rows = table, stops, rows
        self.snaps = np.nan_to_num(table.snaps)

    def _misfits(self, stop: int) -> Any:
        gaps = metres(self.stops[stop], self.table.points)
        return gaps + 2 * np.abs(gaps - self.snaps)

    def chosen(self) -> list[int]:
        """-1 for a stop that is left without a waypoint."""
        stops, table, size = self.stops, self.table, len(self.snaps)
        rows = np.array(self.rows)
        expected = np.minimum(rows, size - 1)
        errors = np.abs(metres(stops, table.points[expected]) - self.snaps[expected])
        errors[rows >= size] = np.inf
        if errors.max() <= _SAME:
            return list(self.rows)
        best, least, own = np.zeros(len(stops), int), np.zeros(len(stops)), np.zeros(len(stops))
        claims = np.full(size, np.inf)
        for stop in range(len(stops)):
            misfits = self._misfits(stop)
            claims = np.minimum(claims, misfits)
            best[stop], least[stop] = misfits.argmin(), misfits.min()
            own[stop] = misfits[rows[stop]] if rows[stop] < size else np.inf
        # Where the sheet's coordinates are coarse, a neighbour's waypoint may fit better by chance.
        noise = np.median(np.abs(metres(stops, table.points[best]) - self.snaps[best]))
        margin = np.clip(max(8 * noise, _rounding(stops)), _SAME, _MOVED)
        if errors.max() <= margin:
            return list(self.rows)
        slack = 3 * margin  # A misfit grows by up to 3 for each metre.
        found = np.where(own <= np.minimum(least, claims[expected]) + slack, rows, -1)
        free = np.ones(size, bool)
        free[found[found >= 0]] = False
        for stop in sorted(np.flatnonzero(found < 0).tolist(), key=least.__getitem__):
            misfits = np.where(free, self._misfits(stop), np.inf)
            neighbours = metres(stops[stop], stops[found == best[stop]]) <= _NEXT_DOOR
            row = misfits.argmin()
            error = abs(metres(stops[stop], table.points[row]) - self.snaps[row])
            fits = free[row] and (error <= margin or misfits[row] <= least[stop] + slack)
            if neighbours.any() and not fits:
                found[stop] = best[stop]  # The table lists their place once.
            elif free[row]:
                found[stop], free[row] = row, False
        return [int(row) for row in found]


def _rounding(points: Floats) -> float:
    """The most metres that a point may be off, given the decimals that are written."""
    digits = next((n for n in range(6) if np.array_equal(points, points.round(n))), 6)
    return float(metres((0, 0), np.full(2, 0.5 * 10.0**-digits)))


def warn_of_far(
    table: Waypoints, ids: Sequence[str], points: Points | None, found: Sequence[int], note: Note
) -> None:
    snaps = table.snaps[list(found)]
    gaps = snaps if points is None else metres(np.array(points), table.points[list(found)])
    far = np.fmax(gaps, snaps)
    wrong = np.flatnonzero((far > FAR) | (gaps > snaps + _MOVED)).tolist()
    if wrong:
        named = [f"{ids[n]!r} ({length(far[n])})" for n in sorted(wrong, key=lambda n: -far[n])]
        note(
            Doubt(
                f"OSRM's waypoint is far from its stop for {listed(named)}; the travel times "
                "are those of the waypoints, so check the coordinates and the map's extent"
            )
        )


def length(gap: float) -> str:
    return f"{gap:.0f} m" if gap < 999.5 else f"{gap / 1000:,.1f} km"
