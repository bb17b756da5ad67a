"""Fewer legs to choose from: the paper's eleven ways to keep those that are short and steady."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cmtw.model import Problem
from cmtw.model.travel import Floats
from cmtw.search.task import Tour

SELECTIONS = range(1, 12)
DEFAULT_SELECTION = 11
DEFAULT_ARCS = 4


def thinned(problem: Problem, tours: Sequence[Tour], arcs: int, selection: int) -> Problem:
    """The problem with about `arcs` legs for each customer, and all others forbidden.

    The legs of `tours` stay, as do those from and to the vehicles' ends.
    """
    depots = sorted({at for v in problem.vehicles for at in (v.start, v.end) if at is not None})
    places = np.unique(np.array([*depots, *(c.location for c in problem.customers)], dtype=int))
    ranks = _measure(problem, places, selection)
    if selection <= 7:
        chosen = _best_at_each_node(ranks, arcs // 2)
        others = np.argsort(np.where(chosen, np.inf, ranks), axis=None, kind="stable")
        chosen.flat[others[: max(arcs * len(problem.customers) - chosen.sum(), 0)]] = True
    else:
        chosen = _best_at_each_node(ranks, arcs - 1)
    is_kept = np.eye(problem.legs.size, dtype=bool)
    is_kept[np.ix_(places, places)] |= chosen
    is_kept[depots] = is_kept[:, depots] = True
    for _, tour in tours:
        stops = np.array([problem.customers[at].location for at in tour], dtype=int)
        is_kept[stops[:-1], stops[1:]] = True
    everywhere = np.arange(problem.legs.size)
    times = np.where(is_kept, problem.legs.time(everywhere[:, None], everywhere), np.inf)
    return replace(problem, travel=replace(problem.travel, time=times))


def _measure(problem: Problem, places: np.ndarray, selection: int) -> Floats:
    """For each pair of places: lower is better, and infinite where there is no leg."""
    legs, ends = problem.legs, (places[:, None], places)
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
