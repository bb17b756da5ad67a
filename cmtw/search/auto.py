"""The default search: construction, fleet reduction, then ruin and recreate under annealing."""

from collections.abc import Sequence
from concurrent.futures import Executor

from cmtw.search.annealing import FIRM, LARGE, Annealer
from cmtw.search.budget import Budget
from cmtw.search.crew import Crew
from cmtw.search.fleet import RouteMinimiser, fewest_vehicles
from cmtw.search.groups import GROUP_SIZE, anneal_in_groups
from cmtw.search.race import race
from cmtw.search.task import Referee, Solution, Task, Tour
from cmtw.search.workshop import Workshop, prepare

FEW = 24
"""Customers. So few need no race, no tolls and no second worker."""
DEAR_VEHICLE = 3
"""Legs. A lower fixed cost does not pay for a fleet reduction."""
FLEET_SHARE = 0.2
HOT, COLD = 1.0, 0.03
"""Temperatures, in legs."""


def optimise(
    task: Task,
    budget: Budget,
    seed: int = 0,
    start: Sequence[Tour] = (),
    workers: int = 1,
    executor: Executor | None = None,
) -> Solution:
    """The best tours found within the budget; never worse than a feasible `start`."""
    workshop = Workshop(task, None)
    if len(task.problem.customers) <= FEW or budget.spent():
        workers, executor = 1, None
    with Crew(workshop, workers, executor, prepare) as crew:
        search = workshop.own = Annealer(task, seed, start)
        search.construct()
        search.tell(budget)
        if task.members and not budget.spent():
            # A handful of customers is solved long before any usual limit.
            _improve(search, budget.part(iterations=1000 * len(task.members) ** 2), crew)
    return search.best


def _improve(search: Annealer, budget: Budget, crew: Crew) -> None:
    size, leg = search.routes.member_count, search.unit.cost
    if size > FEW and search.squeeze(budget.part(0.3), patience=1000 * size):
        fleets = reduce_fleet(search, budget.part(FLEET_SHARE))
        if size <= LARGE:
            race(search, budget, crew, fleets)
            return
    elif search.best.missing < search.routes.missing:
        search.restart(search.best.tours)

    hot, cold = HOT * leg, COLD * leg
    # A referee judges whole plans, so it cannot be asked about a group.
    is_divisible = size > LARGE and type(search.referee) is Referee
    if is_divisible and (crew.size > 1 or size > GROUP_SIZE):
        anneal_in_groups(search, budget, crew, hot, cold)
    else:
        search.anneal(budget, hot, cold, FIRM)


def reduce_fleet(search: Annealer, budget: Budget) -> list[int]:
    """Drop routes while that works, if vehicles are dear. Returns the fleets worth trying."""
    routes, size = search.routes, search.routes.member_count
    fixed = min((routes.instance.costs(kind)[0] for kind, _ in routes.tours()), default=0)
    if fixed < DEAR_VEHICLE * search.unit.cost:
        return [size]
    fewest = fewest_vehicles(routes)
    # Ejection is the quicker way while there is room, and tolls find the last vehicle sooner.
    ejection, minimiser = budget.part(0.3), RouteMinimiser(routes, search.rng)
    while routes.vehicles > fewest and minimiser.drop_route(ejection.part(iterations=200)):
        search.tell(budget)
    search.record()
    while routes.vehicles > fewest and not budget.spent():
        before = routes.tours()
        routes.remove(min((tour for _, tour in before), key=len))
        routes.commit()
        if not search.squeeze(budget, may_open=False, patience=1000 * size):
            search.restart(before)
            break
    return [routes.vehicles] * 3 + [size]
