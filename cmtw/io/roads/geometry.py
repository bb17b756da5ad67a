"""The lines that routes follow on the roads."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from cmtw.io.roads.sources import Recorded, Source, source_of
from cmtw.io.roads.travel import KEY
from cmtw.model import Problem, Vehicle
from cmtw.model.travel import Floats

CREDIT = "© OpenStreetMap contributors"


def roads_of(problem: Problem, vehicle: Vehicle) -> Source | None:
    profile = vehicle.extra.get("_vroom", {}).get("profile", vehicle.profile)
    own = problem.extra.get(KEY, {}).get(profile or "")
    if own is None or not problem.legs.on_globe:
        return None
    return source_of(Recorded(own["source"]), own["profile"])


def traced(
    problem: Problem, routes: Sequence[tuple[Vehicle, Sequence[int]]], cached: bool = True
) -> list[list[Floats] | None]:
    """For each vehicle and its locations, the (lon, lat) along each leg; None without roads.

    A leg that no road makes, in a broken plan, is a straight line.
    """
    sources = [roads_of(problem, vehicle) for vehicle, _ in routes]
    found: list[list[Floats] | None] = [None] * len(routes)
    for source in dict.fromkeys(filter(None, sources)):
        from cmtw.io.roads.network import Network

        points = np.array([(at.lon, at.lat) for at in problem.legs.locations], dtype=float)
        paths = {at: points[list(routes[at][1])] for at, own in enumerate(sources) if own == source}
        with Network(source, cached) as network:
            lines = network.lines(list(paths.values()))
        for (at, path), legs in zip(paths.items(), lines, strict=True):
            straight = map(np.array, pairwise(path))
            found[at] = [b if a is None else a for a, b in zip(legs, straight, strict=True)]
    return found


def joined(legs: Sequence[Floats]) -> Floats:
    """One line, with no point twice in a row unless it has no other."""
    line = np.concatenate(legs)
    line = line[np.diff(line, axis=0, prepend=np.nan).any(axis=1)]
    return line if len(line) > 1 else np.repeat(line, 2, axis=0)
