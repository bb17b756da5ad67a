"""Reloads found by trying them, for where a route's cost is no sum over its trips."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import product

from cmtw.jobs.checking import cargo
from cmtw.jobs.checking.audit import Timing, judged
from cmtw.jobs.checking.course import Course
from cmtw.model import Reload, Route

_ALL_TRIED = 300
"""Up to so many ways to place a route's reloads are all tried."""

_Way = tuple[int | None, ...]
"""For each gap between two stops, the location of its reload."""


def tried_reloads(
    course: Course, first: Sequence[Reload], timing: Timing, value: Callable[[Route], float | None]
) -> Sequence[Reload]:
    """Those that break the fewest rules, at the least `value`.

    On a long route they are the best that single changes to the `first` ones lead to.
    """
    options, gaps = [None, *course.vehicle.reload_places], len(course.customers) - 1

    @cache
    def rank(way: _Way) -> tuple[int, float, int]:
        placed = replace(course.route, reloads=_reloads(way), travel=None)
        trial = Course(course.problem, placed, course.index, course.clock)
        route, broken = judged(trial, timing)
        broken += cargo.broken_shipments(course.problem, [trial])
        return len(broken), round(value(route) or 0.0, 9), len(placed.reloads)

    if gaps * math.log2(len(options)) <= math.log2(_ALL_TRIED):
        return _reloads(min(product(options, repeat=gaps), key=rank))
    given = {reload.position: reload.location for reload in first}
    best = tuple(given.get(position) for position in range(1, gaps + 1))
    while rank(near := min(_changed(best, options), key=rank)) < rank(best):
        best = near
    return _reloads(best)


def _changed(way: _Way, options: Sequence[int | None]) -> Iterator[_Way]:
    """With one reload more, fewer, elsewhere, or a stop sooner or later."""
    for at in range(len(way)):
        yield from ((*way[:at], option, *way[at + 1 :]) for option in options)
        yield (*way[:at], *way[at : at + 2][::-1], *way[at + 2 :])


def _reloads(way: _Way) -> list[Reload]:
    return [Reload(at, location) for at, location in enumerate(way, 1) if location is not None]
