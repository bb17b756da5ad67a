"""The default search: construction, fleet reduction, then ruin and recreate."""

from collections.abc import Sequence
from concurrent.futures import Executor

from cmtw.search.annealing import Annealer
from cmtw.search.budget import Budget
from cmtw.search.task import Solution, Task, Tour


def optimise(
    task: Task,
    budget: Budget,
    seed: int = 0,
    start: Sequence[Tour] = (),
    workers: int = 1,
    executor: Executor | None = None,
) -> Solution:
    """The best tours found within the budget; never worse than a feasible `start`."""
    search = Annealer(task, seed, start)
    search.construct()
    search.tell(budget)
    if not task.members:
        return search.best
    # A handful of customers is solved long before any usual limit.
    budget = budget.part(iterations=1000 * len(task.members) ** 2)
    search.squeeze(budget.part(0.3), may_open=True)
    reduce_fleet(search, budget.part(0.3))
    leg = search.typical_leg()
    search.anneal(budget, hot=leg, cold=leg / 30)
    return search.best


def reduce_fleet(search: Annealer, budget: Budget) -> None:
    routes = search.routes
    if routes.missing or not any(vehicle.fixed_cost for vehicle in search.task.problem.vehicles):
        return
    while routes.vehicles > 1 and not budget.spent():
        before = routes.tours()
        routes.remove(min((tour for _, tour in before), key=len))
        routes.commit()
        if not search.squeeze(budget, may_open=False):
            routes.replace(before)
