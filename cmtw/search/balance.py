"""Among the plans that cost little more than the cheapest, the one whose longest route is shortest.

One search finds the cheapest. Each further one starts from the best so far, and is told to keep
every route below a target that is shorter than its longest.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from cmtw.search.run import Run
from cmtw.search.task import Solution, Task

_SHORTER = 1e-7
"""By this share, a route is shorter."""


class _Found(NamedTuple):
    solution: Solution
    longest: float


def balanced(
    search: Callable[[Task, Run], Solution], task: Task, run: Run, factor: float, may_price: bool
) -> Solution:
    """`factor` times the least cost is allowed. The search `may_price` overtime, or only limit."""
    own = run.settings.balance

    @cache
    def duration(kind: int, tour: tuple[int, ...]) -> float:
        route = task.timetable(kind, tour)
        return (route.return_ or 0.0) - (route.departure or 0.0)

    def judged(solution: Solution) -> _Found:
        routes = task.routes(solution.tours)
        tours = routes.tours()
        longest = max((duration(*tour) for tour in tours), default=0.0)
        return _Found(Solution(tours, routes.cost, routes.missing), longest)

    found = [judged(search(task, run.part(own.cheapest_share)))]
    best, is_small = found[0], len(task.members) <= run.settings.small
    is_priced = may_price and not is_small and not task.problem.uses("overtime_cost")
    cut, steps = _SHORTER if is_small else min(own.most_cut, own.first_cut * factor**2), own.steps
    while best.longest and steps and not run.budget.spent():
        target = best.longest * (1 - cut)
        aimed = _priced(task, target, own.price) if is_priced else _limited(task, target)
        part = run.starting(best.solution.tours).part(1 / (4 if is_small else steps), quiet=True)
        found.append(judged(search(aimed, part)))
        best, before = _best(found, factor), best
        run.budget.report(best.solution.cost, len(best.solution.tours), best.solution.missing)
        if is_small and best is before:
            break
        if not is_small:
            gained = 1 - best.longest / before.longest
            cut, steps = (
                min(own.most_cut, cut * (own.rise if gained > cut / 2 else own.fall)),
                steps - 1,
            )
    return best.solution


def _best(found: list[_Found], factor: float) -> _Found:
    missing, least = min(each.solution.rank for each in found)
    most = factor * least * (1 + 1e-9) if factor < math.inf else math.inf
    allowed = [each for each in found if each.solution.rank <= (missing, most)]
    return min(allowed, key=lambda each: (round(each.longest, 9), each.solution.cost))


def _limited(task: Task, target: float) -> Task:
    fleet = [
        replace(v, max_duration=target if v.max_duration is None else min(target, v.max_duration))
        for v in task.problem.vehicles
    ]
    return replace(task, problem=replace(task.problem, vehicles=fleet))


def _priced(task: Task, target: float, price: float) -> Task:
    """A price leads the search down where a limit would only leave stops out."""
    vehicles = task.problem.vehicles
    rate = price * max(max(v.travel_cost, v.wait_cost, v.distance_cost) for v in vehicles) or 1.0
    fleet = [replace(v, regular_duration=target, overtime_cost=rate) for v in vehicles]
    return replace(task, problem=replace(task.problem, vehicles=fleet))
