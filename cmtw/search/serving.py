"""Serving as many customers as can be, for searches whose own moves only reorder them."""

from dataclasses import replace

from cmtw.search.annealing import Annealer
from cmtw.search.run import Run
from cmtw.search.task import Solution, Task

_SHARE = 0.3
_ROUNDS = 40
_ITERATIONS = 5  # of a round, times the square of the number of customers
_HOT, _COLD = 4.0, 0.3  # legs


def fullest_start(task: Task, run: Run) -> Run:
    """The run; for a few customers that insertion cannot all serve, from tours that serve more."""
    if len(task.members) > run.settings.small:
        return run
    search = run.annealer(task)
    search.construct()
    if not search.best.missing:
        return run
    found = fullest(task, run.part(_SHARE, quiet=True).starting(search.best.tours))
    return run.starting(found.tours)


def fullest(task: Task, run: Run) -> Solution:
    """Search until no required customer is missing, for a short while.

    Unassigned penalties would grow too slowly. Here one more customer outweighs any cost.
    """
    search, budget = run.annealer(task), run.budget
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
