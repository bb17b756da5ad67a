"""Many short annealings, of which the best go on to fewer and longer ones.

The large shape of a plan freezes early in an annealing and decides much of its cost, so it pays
to try many shapes. The race also finds out which style and how many vehicles suit the problem.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import cycle, islice

from cmtw.search.annealing import NOTHING, POLISH, Annealer, Style
from cmtw.search.budget import Budget
from cmtw.search.crew import Crew
from cmtw.search.partitioning import RoutePool
from cmtw.search.task import Referee, Solution
from cmtw.search.unit import Unit
from cmtw.search.workshop import Workshop

OPENING_SHARE = 0.3
OPENING_ITERATIONS = 60
"""Of one annealing in the opening, for each customer."""
ELIMINATION = 3
"""One in so many runners goes on to the next heat."""
OPENING_HOT, HOT, FINAL_HOT, COLD = 2.0, 1.2, 0.8, 0.12
"""Temperatures, in legs."""
SHORT_ROUTE = 16
"""Customers. Longer routes too rarely fit together in new ways for set partitioning to pay."""
RECOMBINING_SHARE = 0.4
"""The most of the final heat."""


@dataclass(frozen=True)
class Runner:
    solution: Solution
    style: Style
    most_vehicles: int

    @property
    def rank(self) -> tuple[int, float]:
        return self.solution.rank


def race(
    search: Annealer, budget: Budget, crew: Crew, styles: Sequence[Style], fleets: Sequence[int]
) -> None:
    """`fleets` are the limits on vehicles to try; the first is that of the current routes."""
    routes = search.routes
    short = routes.member_count < SHORT_ROUTE * routes.vehicles
    # Loading and running the solver takes a good part of a second.
    roomy = budget.seconds_left > 2 and budget.iterations_left > 100_000
    if short and roomy and type(search.referee) is Referee:
        search.pool = RoutePool()
    first = Runner(search.current, styles[0], fleets[0])
    entries = cycle(
        Runner(first.solution if at == 0 else NOTHING, style, fleet)
        for at, fleet in enumerate(fleets)
        for style in styles
    )
    runners, opening = [first], budget.part(OPENING_SHARE)
    while not opening.spent():
        length = OPENING_ITERATIONS * search.routes.member_count
        entrants = list(islice(entries, crew.ready(opening)))
        runners += _heat(search, opening.part(iterations=length), crew, entrants, OPENING_HOT)

    heats = max(1, math.ceil(math.log(len(runners) / crew.size, ELIMINATION)))
    for left in range(heats, 1, -1):
        runners = _qualified(runners, crew.ready(budget))
        runners = _heat(search, budget.part(1 / left), crew, runners, HOT)

    runners = _qualified(runners, crew.ready(budget))
    if search.pool is not None and not budget.spent():
        search.restart(runners[0].solution.tours)
        search.restart(search.pool.recombine(routes, budget.part(RECOMBINING_SHARE)))
        runners[0] = replace(runners[0], solution=search.current)
    _heat(search, budget, crew, runners, FINAL_HOT)


def _qualified(runners: list[Runner], workers: int) -> list[Runner]:
    """The best few, and as many for each worker."""
    runners = sorted(runners, key=lambda runner: runner.rank)
    count = workers * math.ceil(len(runners) / ELIMINATION / workers)
    kept = list(islice(cycle(runners), count))
    # A small fleet is slow to show its worth.
    leanest = min(runners, key=lambda runner: (runner.solution.missing, runner.most_vehicles))
    if len(kept) > 1 and leanest not in kept:
        kept[-1] = leanest
    return kept


def _heat(
    search: Annealer, budget: Budget, crew: Crew, runners: list[Runner], hot: float
) -> list[Runner]:
    workers = min(crew.ready(budget), len(runners))
    shares = [runners[worker::workers] for worker in range(workers)]
    seeds = search.rng.integers(2**62, size=workers).tolist()
    jobs = [(*job, search.unit, hot) for job in zip(shares, seeds, strict=True)]
    results = zip(crew.map(_run, jobs, budget), shares, strict=True)
    runners = [runner for result, share in results for runner in result or share]
    for runner in runners:
        search.offer(runner.solution)
    search.tell(budget)
    return runners


def _run(
    workshop: Workshop, budget: Budget, runners: list[Runner], seed: int, unit: Unit, hot: float
) -> list[Runner]:
    search, finished = workshop.annealer(seed, unit), []
    for at, runner in enumerate(runners):
        part = budget.part(1 / (len(runners) - at))
        search.recreate.most_vehicles = runner.most_vehicles
        search.restart(runner.solution.tours)
        search.construct(at_random=True)
        found = search.anneal(part.part(0.9), hot * unit.cost, COLD * unit.cost, runner.style)
        if found.cost < math.inf:
            search.restart(found.tours)
        polished = search.anneal(part, 0.05 * unit.cost, 0.01 * unit.cost, POLISH)
        best = min(runner.solution, found, polished, key=lambda solution: solution.rank)
        finished.append(replace(runner, solution=best))
    return finished
