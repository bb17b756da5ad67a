"""Among the plans that cost little more than the cheapest, the one whose longest route is shortest.

One search finds the cheapest. Each further one starts from the best so far, under a
`max_duration` below its longest route. A few customers are taken down by the least step, so that
the answer is the best if each search's is. A price on overtime does no better than the limit.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from cmtw.search.run import Run
from cmtw.search.serving import completed
from cmtw.search.task import Solution, Task

_SHORTER = 1e-7
"""By this share, a route is shorter."""


class _Found(NamedTuple):
    solution: Solution
    longest: float


def balanced(
    search: Callable[[Task, Run], Solution], task: Task, run: Run, factor: float
) -> Solution:
    """`factor` times the least cost is allowed."""
    own, customers = run.settings.balance, task.problem.customers
    forgone = math.fsum(customers[at].prize or 0.0 for at in task.unservable)

    @cache
    def duration(kind: int, tour: tuple[int, ...]) -> float:
        route = task.timetable(kind, tour)
        return (route.return_ or 0.0) - (route.departure or 0.0)

    def judged(solution: Solution) -> _Found:
        routes = task.routes(solution.tours)
        tours = routes.tours()
        longest = max((duration(*tour) for tour in tours), default=0.0)
        return _Found(Solution(tours, routes.cost, routes.missing), longest)

    found = [judged(completed(task, search(task, run.part(own.cheapest_share))))]
    best, is_small = found[0], len(task.members) <= run.settings.small
    cut, steps = _SHORTER if is_small else min(own.most_cut, own.first_cut * factor**2), own.steps
    while best.longest and steps and not run.budget.spent():
        aimed = _limited(task, best.longest * (1 - cut))
        part = run.starting(best.solution.tours).part(1 / (4 if is_small else steps), quiet=True)
        found.append(judged(search(aimed, part)))
        best, before = _best(found, factor, forgone), best
        run.budget.report(best.solution.cost, len(best.solution.tours), best.solution.missing)
        if is_small and best is before:
            break
        if not is_small:
            gained = 1 - best.longest / before.longest
            cut = min(own.most_cut, cut * (own.rise if gained > cut / 2 else own.fall))
            steps -= 1
    return best.solution


def _best(found: list[_Found], factor: float, forgone: float) -> _Found:
    """A plan also pays the prizes that are `forgone` in any case."""
    missing, least = min(each.solution.rank for each in found)
    most = factor * (least + forgone) * (1 + 1e-9) - forgone if factor < math.inf else math.inf
    allowed = [each for each in found if each.solution.rank <= (missing, most)]
    return min(allowed, key=lambda each: (round(each.longest, 9), each.solution.cost))


def _limited(task: Task, target: float) -> Task:
    fleet = [
        replace(v, max_duration=target if v.max_duration is None else min(target, v.max_duration))
        for v in task.problem.vehicles
    ]
    return replace(task, problem=replace(task.problem, vehicles=fleet))
