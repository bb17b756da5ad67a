"""The default search: construction, fleet reduction, then a population or one annealing."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace

from cmtw.search.annealing import LARGE, Annealer
from cmtw.search.breeding import EducationSettings
from cmtw.search.budget import Budget
from cmtw.search.context import WorkerContext, prepare
from cmtw.search.evolution import evolve
from cmtw.search.fleet import RouteMinimiser, fewest_vehicles
from cmtw.search.groups import GROUP_SIZE, anneal_in_groups
from cmtw.search.pool import WorkerPool
from cmtw.search.styles import CROWDED, EDUCATION, FIRM, LOOSE, TIGHT
from cmtw.search.task import Solution, Task, Tour

FEW = 24
"""Customers. So few need no penalties and no second worker."""
DEAR_VEHICLE, DEAR_IN_LARGE_PLAN = 3, 30
"""Legs. A lower fixed cost does not pay for the disorder that a fleet reduction leaves."""
SQUEEZE_SHARE = 0.2
FLEET_SHARE, FLEET_SHARE_IN_LARGE_PLAN = 0.35, 0.2
HOT, COLD = 4.0, 0.03
"""Temperatures for a large plan, in legs."""
AMPLE_EFFORT = 300
"""Iterations for each customer."""


def optimise(
    task: Task,
    budget: Budget,
    seed: int = 0,
    start: Sequence[Tour] = (),
    workers: int = 1,
    executor: Executor | None = None,
) -> Solution:
    """The best tours found within the budget; never worse than a feasible `start`."""
    precious = _precious_customers(task)
    if not precious:
        return _optimise(task, budget, seed, start, workers, executor)
    # Nobody would give up such a prize to save a little driving, not even for a moment. So first
    # choose whom to serve, and then require them: penalties can leave a required customer out.
    first = _optimise(task, budget.part(0.4), seed, start, workers, executor)
    chosen = precious.intersection(customer for _, tour in first.tours for customer in tour)
    customers = [
        replace(customer, prize=None) if at in chosen else customer
        for at, customer in enumerate(task.problem.customers)
    ]
    firmer = replace(task, problem=replace(task.problem, customers=customers))
    second = _optimise(firmer, budget, seed, first.tours, workers, executor)
    served = {customer for _, tour in second.tours for customer in tour}
    return min(first, second, key=lambda found: found.rank) if chosen <= served else first


def _precious_customers(task: Task) -> set[int]:
    """The optional customers whose prizes dwarf what it costs to serve them."""
    prizes = {at: prize for at in task.members if (prize := task.problem.customers[at].prize)}
    if not prizes or not FEW < len(task.members) <= LARGE:
        return set()
    search = Annealer(task)
    search.construct()
    return {at for at, prize in prizes.items() if prize > sum(search.routes.costs()) > 0}


def _optimise(
    task: Task,
    budget: Budget,
    seed: int,
    start: Sequence[Tour],
    workers: int,
    executor: Executor | None,
) -> Solution:
    context = WorkerContext(task, None)
    if len(task.problem.customers) <= FEW or budget.spent():
        workers, executor = 1, None
    with WorkerPool(context, workers, executor, prepare) as pool:
        search = context.own = Annealer(task, seed, start)
        search.construct()
        search.tell(budget)
        if task.members and not budget.spent():
            # A handful of customers is solved long before any usual limit.
            _improve(search, budget.part(iterations=1000 * len(task.members) ** 2), pool)
    return search.best


def _improve(search: Annealer, budget: Budget, pool: WorkerPool) -> None:
    size = search.routes.member_count
    styles, fleets = [FIRM], [size]
    share = FLEET_SHARE if size <= LARGE else FLEET_SHARE_IN_LARGE_PLAN
    if size > FEW and search.squeeze(budget.part(SQUEEZE_SHARE), patience=1000 * size):
        styles, fleets = [TIGHT, LOOSE, FIRM], reduce_fleet(search, budget.part(share))
    elif size > FEW:
        styles = [CROWDED, TIGHT, FIRM]
        if search.best.tours:
            search.restart(search.best.tours)

    if size <= LARGE:
        evolve(search, budget, pool, styles, fleets, _education(search))
    else:
        _anneal_once(search, budget, pool)


def _education(search: Annealer) -> EducationSettings:
    routes = search.routes
    if routes.member_count <= FEW:
        return EducationSettings(FIRM)
    if routes.missing:
        return EducationSettings(CROWDED)
    if routes.absent_count:
        return EducationSettings(
            FIRM, hot=1.2, iterations=2400, neighbours=30
        )  # to choose whom to serve
    # A referee needs time to adapt its weights to each child.
    return (
        EducationSettings(EDUCATION, iterations=2400)
        if search.is_refereed
        else EducationSettings(EDUCATION)
    )


def _anneal_once(search: Annealer, budget: Budget, pool: WorkerPool) -> None:
    size, cold = search.routes.member_count, COLD * search.scale.cost
    search.anneal(budget.part(0.02), cold, cold)
    # What is melted must have the time to set again.
    effort = search.iterations_in(budget) * pool.size / size
    hot = max(cold, HOT * search.scale.cost * min(1, effort / AMPLE_EFFORT) ** 0.7)
    # A referee judges whole plans, so it cannot be asked about a group.
    if not search.is_refereed and (pool.size > 1 or size > GROUP_SIZE):
        anneal_in_groups(search, budget, pool, hot, cold)
    else:
        search.anneal(budget, hot, cold)


def reduce_fleet(search: Annealer, budget: Budget) -> list[int]:
    """Drop routes while that works, if vehicles are dear. Returns the fleets worth trying."""
    routes, size = search.routes, search.routes.member_count
    fixed = min((routes.instance.costs(kind)[0] for kind, _ in routes.tours()), default=0)
    if fixed < (DEAR_VEHICLE if size <= LARGE else DEAR_IN_LARGE_PLAN) * search.scale.cost:
        return [size]
    fewest = fewest_vehicles(routes)
    # Ejection is the quicker way while there is room, and penalties find the last vehicle sooner.
    if size <= LARGE:
        ejection, minimiser = budget.part(0.1), RouteMinimiser(routes, search.rng)
        while routes.vehicles > fewest and minimiser.drop_route(ejection.part(iterations=size)):
            search.record()
            search.tell(budget)
    while routes.vehicles > fewest and not budget.spent():
        before = routes.tours()
        routes.remove(min(before, key=lambda tour: len(tour[1]))[1])
        routes.commit()
        if not search.squeeze(budget, may_open=False, patience=1000 * size):
            search.restart(before)
            break
    return [routes.vehicles, size, routes.vehicles, routes.vehicles]
