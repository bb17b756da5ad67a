"""The legs between places, and why a place is not reached: far from a road, or cut off."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from cmtw.io import limits
from cmtw.io.notes import Doubt, listed
from cmtw.io.osrm import FAR, length
from cmtw.io.roads.engine import RoutingError
from cmtw.io.roads.network import ASIDE, Network
from cmtw.model.travel import Floats

OFF_THE_MAP = 2_000.0
"""Metres from a road, beyond which a stop is left out."""
_MOST_TRIED_SWAPPED = 50

Ends = tuple[int | None, int | None]


@dataclass(frozen=True)
class Survey:
    """`flaws` says of each place that the vehicles cannot visit why, in words to follow "it"."""

    seconds: Floats
    metres: Floats
    flaws: dict[int, str]


def survey(
    network: Network,
    points: Floats,
    names: dict[int, str],
    ends: Sequence[Ends],
    note: Callable[[str], object],
) -> Survey:
    """`ends` are the starts and ends of the vehicles on these roads, and must lie on them."""
    limits.at_most(limits.MATRIX_SIZE, len(points), "places on roads")
    depots = list(dict.fromkeys(place for pair in ends for place in pair if place is not None))
    order = np.array(list(dict.fromkeys([*depots, *range(len(points))])))
    used, nearest = np.empty((2, len(points)))
    used[order], nearest[order] = network.snaps(points[order])
    lost = [place for place in order.tolist() if used[place] > OFF_THE_MAP]
    swapped = _swapped(network, points, lost[:_MOST_TRIED_SWAPPED])
    flaws = {place: _off_the_map(used[place], place in swapped) for place in lost}
    for place in np.flatnonzero((used > ASIDE) & (nearest < used / 3)).tolist():
        if nearest[place] < OFF_THE_MAP and place not in depots:
            flaws[place] = (
                "is on an island, or on a road that is cut off from the others, "
                f"{length(used[place])} away"
            )
    for depot in (depot for depot in depots if depot in flaws):
        raise RoutingError(f"on {network.name}, {names[depot]} {flaws[depot]}")
    if far := [p for p in names if used[p] > FAR and p not in flaws]:
        named = [f"{names[p]} ({length(used[p])})" for p in sorted(far, key=lambda p: -used[p])]
        note(
            Doubt(
                f"the nearest road on {network.name} is far from {listed(named)}; the travel "
                "times end there, so check the coordinates and the map's extent"
            )
        )
    kept = np.array([place for place in order.tolist() if place not in flaws], dtype=int)
    seconds, metres = both = np.full((2, len(points), len(points)), math.inf)
    if len(kept):
        seconds[np.ix_(kept, kept)], metres[np.ix_(kept, kept)] = network.table(points[kept])
    both[:, order, order] = 0
    return Survey(seconds, metres, _cut_off(seconds, set(ends), depots) | flaws)


def _swapped(network: Network, points: Floats, lost: list[int]) -> set[int]:
    """The places that would lie on the map with their two coordinates exchanged."""
    possible = [place for place in lost if abs(points[place, 0]) <= 90]
    return {p for p in possible if network.snaps(points[[p], ::-1])[1][0] < OFF_THE_MAP}


def _off_the_map(gap: float, is_swapped: bool) -> str:
    where = "has no road nearby" if gap == math.inf else f"is {length(gap)} from the nearest road"
    if is_swapped:
        return f"{where}, but is near one with lat and lon swapped"
    return f"{where}; is it outside the map?"


def _cut_off(seconds: Floats, ends: set[Ends], depots: list[int]) -> dict[int, str]:
    reached, visited = np.zeros((2, len(seconds)), dtype=bool)
    for start, end in ends:
        there = start is None or np.isfinite(seconds[start])
        reached |= there
        visited |= there & (end is None or np.isfinite(seconds[:, end]))
    return {
        place: "has no road back to the depot, as in a one-way dead end"
        if reached[place]
        else "has no road from the depot, as on an island"
        for place in np.flatnonzero(~visited).tolist()
        if place not in depots
    }
