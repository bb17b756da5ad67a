"""Fewer legs to choose from: the paper's eleven ways to keep those that are short and steady."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cmtw.model import Problem, Travel
from cmtw.model.itinerary import Itinerary
from cmtw.model.travel import Floats, Legs
from cmtw.search.task import Tour

SELECTIONS = range(1, 12)
DEFAULT_SELECTION = 11
DEFAULT_ARCS = 4


def thinned(problem: Problem, tours: Sequence[Tour], arcs: int, selection: int) -> Problem:
    """The problem with about `arcs` legs for each customer, and all others forbidden.

    The legs of `tours` stay, as do those from and to depots, and from a pickup to its delivery.
    """
    return problem.with_travel(lambda legs: _thinned(problem, legs, tours, arcs, selection))


def _thinned(
    problem: Problem, legs: Legs, tours: Sequence[Tour], arcs: int, selection: int
) -> Travel:
    ends = (at for v in problem.vehicles for at in (v.start, v.end, *v.reload_places))
    depots = sorted({at for at in ends if at is not None})
    places = np.unique(np.array([*depots, *(c.location for c in problem.customers)], dtype=int))
    ranks = _measure(legs, places, selection)
    if selection <= 7:
        chosen = _best_at_each_node(ranks, arcs // 2)
        others = np.argsort(np.where(chosen, np.inf, ranks), axis=None, kind="stable")
        chosen.flat[others[: max(arcs * len(problem.customers) - chosen.sum(), 0)]] = True
    else:
        chosen = _best_at_each_node(ranks, arcs - 1)
    is_kept = np.eye(legs.size, dtype=bool)
    is_kept[np.ix_(places, places)] |= chosen
    is_kept[depots] = is_kept[:, depots] = True
    for tour in (*tours, *((0, problem.request_of(at)) for at in problem.partners)):
        path = Itinerary.of_tour(problem, *tour).path
        is_kept[path[1:-2], path[2:-1]] = True
    times = legs.time(np.arange(legs.size)[:, None], np.arange(legs.size))
    return replace(legs.travel, time=np.where(is_kept, times, np.inf))


def _measure(legs: Legs, places: np.ndarray, selection: int) -> Floats:
    """For each pair of places: lower is better, and infinite where there is no leg."""
    ends = places[:, None], places
    is_leg = np.isfinite(legs.time(*ends)) & ~np.eye(len(places), dtype=bool)
    least, mean, greatest = (np.where(is_leg, f(*ends), 0) for f in (legs.min, legs.time, legs.max))
    span = greatest - least

    def relative(measure: Floats) -> Floats:
        """To the average over the legs into the same place."""
        return np.asarray(measure * is_leg.sum(axis=0) / measure.sum(axis=0).clip(1e-300))

    plain = [mean, span, mean * span, relative(mean) + relative(span)]
    return np.where(is_leg, [*plain, *map(relative, plain[:3]), *plain][selection - 1], np.inf)


def _best_at_each_node(ranks: Floats, count: int) -> np.ndarray:
    """The best legs out of every place, and the best into it."""
    chosen = np.zeros(ranks.shape, dtype=bool)
    for marks, order in ((chosen, ranks), (chosen.T, ranks.T)):
        np.put_along_axis(marks, np.argsort(order, axis=1, kind="stable")[:, :count], True, axis=1)
    return np.asarray(chosen & np.isfinite(ranks))
