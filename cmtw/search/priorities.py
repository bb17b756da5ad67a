"""Whom to leave out when not all required customers fit: those of the lowest priority."""

import math
from collections import Counter
from collections.abc import Callable, Container, Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

from cmtw.search.annealing import Annealer
from cmtw.search.run import Run
from cmtw.search.task import Solution, Task, Tour

_Task = TypeVar("_Task", bound=Task)

_FIRST_SHARE = 0.3
_MOST_STAGES = 5
_MARGIN = 100
"""A customer of the lowest priority is worth so many times the cost of a whole plan."""
_WIDEST = 1e7
"""The highest priority weighs at most so many times the lowest, or costs would lose digits."""


def by_priority(search: Callable[[_Task, Run], Solution], task: _Task, run: Run) -> Solution:
    """The search's solution. If that would leave someone out, priorities become prizes."""
    levels = _levels(task)
    if len(set(levels.values())) < 2:
        return search(task, run)
    built = run.annealer(task)
    built.construct()
    if not built.best.missing:
        return search(task, run)
    first = search(task, run.part(_FIRST_SHARE))
    if not first.missing:
        return search(task, run.starting(first.tours))

    def left_out(solution: Solution) -> list[float]:
        served = solution.served
        counts = Counter(level for at, level in levels.items() if at not in served)
        return [*(counts[level] for level in sorted({*levels.values()})[::-1]), solution.cost]

    best = min(first, Annealer(task, start=run.start).best, key=left_out)
    worth = _MARGIN * (first.cost + max(v.fixed_cost for v in task.problem.vehicles) + 1)
    weights = _weights(Counter(levels.values()))
    # From the top down: no single move trades several stops of a low priority for a higher one.
    floors = sorted(weights)[:: math.ceil(len(weights) / _MOST_STAGES)][::-1]
    tours: Sequence[Tour] = best.tours
    for stage, floor in enumerate(floors):
        prizes = {at: worth * weights[level] for at, level in levels.items() if level >= floor}
        staged = _with_prizes(task, prizes)
        own = run.starting(_among(task, tours, prizes)).part(1 / (len(floors) - stage), quiet=True)
        built = own.annealer(staged)
        built.construct()
        is_easy = floor != floors[-1] and built.best.served.issuperset(prizes)
        tours = built.best.tours if is_easy else search(staged, own).tours
    return min(best, Annealer(task, start=tours).best, key=left_out)


def _with_prizes(task: _Task, prizes: Mapping[int, float]) -> _Task:
    """Required customers that have none are not worth serving."""
    customers = [
        replace(customer, prize=prizes.get(at, 0.0)) if customer.prize is None else customer
        for at, customer in enumerate(task.problem.customers)
    ]
    return replace(task, problem=replace(task.problem, customers=customers))


def _among(task: Task, tours: Sequence[Tour], kept: Container[int]) -> list[Tour]:
    own = [
        (kind, tuple(at for at in task.customers_of(tour) if at in kept)) for kind, tour in tours
    ]
    return [(kind, tour) for kind, tour in own if tour]


def overlooks_priority(task: Task, solution: Solution) -> bool:
    """Whether a required customer is left out while one of a lower priority is served."""
    levels, served = _levels(task), solution.served
    lowest = min((level for at, level in levels.items() if at in served), default=None)
    return lowest is not None and any(
        own > lowest for at, own in levels.items() if at not in served
    )


def _levels(task: Task) -> dict[int, int]:
    customers = task.problem.customers
    return {at: customers[at].priority for at in task.members if customers[at].prize is None}


def _weights(counts: Counter[int]) -> dict[int, float]:
    """One customer outweighs all of lower priorities together."""
    weights, below = {}, 0.0
    for level in sorted(counts):
        weights[level] = below + 1
        below = min(below + weights[level] * counts[level], 10 * _WIDEST)
    if max(weights.values()) <= _WIDEST:
        return weights
    return {level: _WIDEST ** (at / (len(counts) - 1)) for at, level in enumerate(sorted(counts))}
