"""The default search: construction, fleet reduction, then a population or one annealing."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace

from cmtw.search.annealing import Annealer
from cmtw.search.budget import Budget
from cmtw.search.context import WorkerContext, prepare
from cmtw.search.evolution import evolve
from cmtw.search.fleet import reduce_fleet
from cmtw.search.groups import anneal_large_plan
from cmtw.search.pool import WorkerPool
from cmtw.search.run import Run
from cmtw.search.settings import SearchSettings
from cmtw.search.task import Solution, Task, Tour, best_of


def hybrid_search(task: Task, run: Run) -> Solution:
    """Steps 1 to 6 of docs/solve.md."""
    settings, size = run.settings, len(task.members)
    if len(task.problem.customers) <= settings.small or run.budget.spent():
        run = run.alone()
    context = WorkerContext(task, settings)
    with WorkerPool(context, run.workers, run.executor, prepare) as pool:
        search = context.own = run.annealer(task)
        search.construct()
        search.tell(run.budget)
        budget = run.budget.part(iterations=settings.most_effort * size**2)
        if budget.spent():
            return search.best

        fleet = size  # the most vehicles that a plan may use
        if size <= settings.small:
            ruins = [settings.firm]
        elif search.squeeze(budget.part(settings.squeeze_share), patience=settings.patience * size):
            ruins = [settings.tight, settings.loose, settings.firm]
            fleet = reduce_fleet(search, budget)
        else:  # not everyone can be served
            ruins = [settings.crowded, settings.tight, settings.firm]
            if search.best.tours:
                search.restart(search.best.tours)

        if size <= settings.large:
            evolve(search, budget, pool, ruins, fleet)
        else:
            anneal_large_plan(search, budget, pool)
    return search.best


def optimise(
    task: Task,
    budget: Budget,
    seed: int = 0,
    start: Sequence[Tour] = (),
    workers: int = 1,
    executor: Executor | None = None,
    settings: SearchSettings | None = None,
) -> Solution:
    """The best tours found within the budget; never worse than a feasible `start`."""
    return run_search(task, Run(budget, seed, start, workers, executor).checked(settings))


def run_search(task: Task, run: Run) -> Solution:
    """`hybrid_search`, in two stages if some prizes are very high."""
    precious = _precious_customers(task, run.settings)
    if not precious:
        return hybrid_search(task, run)
    # No annealing drops such a prize even for a moment, so tight routes would freeze. First choose
    # whom to serve, and then require them: an unassigned penalty can leave a required one out.
    first = hybrid_search(task, run.part(run.settings.selection_share))
    chosen = precious & first.served
    customers = [
        replace(customer, prize=None) if at in chosen else customer
        for at, customer in enumerate(task.problem.customers)
    ]
    firmer = replace(task, problem=replace(task.problem, customers=customers))
    second = hybrid_search(firmer, run.starting(first.tours))
    return best_of(first, second) if chosen <= second.served else first


def _precious_customers(task: Task, settings: SearchSettings) -> set[int]:
    """The optional customers whose prizes are more than all routes cost."""
    prizes = {at: prize for at in task.members if (prize := task.problem.customers[at].prize)}
    if not prizes or not settings.small < len(task.members) <= settings.large:
        return set()
    search = Annealer(task, settings=settings)
    search.construct()
    precious = {at for at, prize in prizes.items() if prize > sum(search.routes.costs()) > 0}
    return precious | {task.problem.partners.get(at, at) for at in precious}
