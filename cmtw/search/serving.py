"""Serving as many customers as can be, for searches whose own moves only reorder them."""

from collections.abc import Sequence
from dataclasses import replace

from cmtw.search.annealing import Annealer
from cmtw.search.budget import Budget
from cmtw.search.settings import DEFAULTS
from cmtw.search.task import Solution, Task, Tour

_SHARE = 0.3
_ROUNDS = 40
_ITERATIONS = 5  # of a round, times the square of the number of customers
_HOT, _COLD = 4.0, 0.3  # legs


def fullest_start(task: Task, budget: Budget, seed: int, start: Sequence[Tour]) -> Sequence[Tour]:
    """`start`, or for a few customers that insertion cannot all serve, tours that serve more."""
    if len(task.members) > DEFAULTS.small:
        return start
    search = Annealer(task, seed, start)
    search.construct()
    if not search.best.missing:
        return start
    return fullest(task, budget.part(_SHARE, quiet=True), seed, search.best.tours).tours


def fullest(task: Task, budget: Budget, seed: int, start: Sequence[Tour]) -> Solution:
    """Search until no required customer is missing, for a short while.

    Unassigned penalties would grow too slowly. Here one more customer outweighs any cost.
    """
    search = Annealer(task, seed, start)
    search.construct()
    for _ in range(_ROUNDS):
        if not search.best.missing or budget.spent():
            break
        part, leg = budget.part(iterations=_ITERATIONS * len(task.members) ** 2), search.scale.cost
        search.anneal(part, _HOT * leg, _COLD * leg)
    return search.best


def completed(task: Task, solution: Solution) -> Solution:
    """The solution with every absent customer that fits in as it is, and pays if it is optional."""
    if solution.served.issuperset(task.members):
        return solution
    search, before = Annealer(task, start=solution.tours), None
    first = search.best
    while search.best is not before:
        before = search.best
        search.construct()
    return solution if search.best is first else replace(search.best, bound=solution.bound)
