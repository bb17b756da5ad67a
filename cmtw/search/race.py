"""Many short annealings, of which the best go on to fewer and longer ones.

The large shape of a plan freezes early in an annealing and decides much of its cost, so it pays
to try many shapes. The race also finds out which style and how many vehicles suit the problem.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import cycle, islice

from cmtw.search.annealing import NOTHING, Annealer
from cmtw.search.budget import Budget
from cmtw.search.crew import Crew
from cmtw.search.partitioning import RoutePool
from cmtw.search.styles import POLISH, Style
from cmtw.search.task import Referee, Solution
from cmtw.search.unit import Unit
from cmtw.search.workshop import Workshop

# Each phase's share of what is left when it begins.
OPENING_SHARE, HEATS_SHARE, RECOMBINING_SHARE = 0.22, 0.68, 0.35
# Temperatures, in legs.
OPENING_HOT, HOT, COLD, POLISH_HOT, POLISH_COLD = 2.0, 1.2, 0.12, 0.05, 0.01

ITERATIONS_PER_CUSTOMER = 60
"""In an annealing of the opening, or of a region."""
ELIMINATION = 3
"""One in so many runners goes on to the next heat."""
REGION = (15, 50)
"""The fewest and the most customers."""
SHORT_ROUTE = 16
"""Customers. Longer routes too rarely fit together in new ways for set partitioning to pay."""


@dataclass(frozen=True)
class Runner:
    solution: Solution
    style: Style
    most_vehicles: int


Exercise = Callable[[Annealer, Budget, Runner], Runner]


def race(
    search: Annealer, budget: Budget, crew: Crew, styles: Sequence[Style], fleets: Sequence[int]
) -> None:
    """`fleets` are the limits on vehicles to try; the first is that of the current routes."""
    if _partitioning_pays(search, budget):
        search.pool = RoutePool()
    runners = _opening(search, budget.part(OPENING_SHARE), crew, styles, fleets)

    heats = budget.part(HEATS_SHARE)
    count = max(1, math.ceil(math.log(len(runners) / crew.size, ELIMINATION)))
    for left in range(count, 0, -1):
        runners = _qualified(runners, crew.ready(heats))
        runners = _heat(search, heats.part(1 / left), crew, runners, _anneal)

    winner = min(runners, key=_rank)
    if search.pool is not None and not budget.spent():
        search.restart(winner.solution.tours)
        search.restart(search.pool.recombine(search.routes, budget.part(RECOMBINING_SHARE)))
        winner, search.pool = replace(winner, solution=search.current), None
    for left in (3, 2, 1):
        copies = [winner] * crew.ready(budget)
        winner = min(_heat(search, budget.part(1 / left), crew, copies, _refine), key=_rank)


def _partitioning_pays(search: Annealer, budget: Budget) -> bool:
    # Loading and running the solver takes a good part of a second.
    has_time = budget.seconds_left > 3 and budget.iterations_left > 150_000
    has_short_routes = search.routes.member_count < SHORT_ROUTE * search.routes.vehicles
    return has_time and has_short_routes and type(search.referee) is Referee


def _opening(
    search: Annealer, budget: Budget, crew: Crew, styles: Sequence[Style], fleets: Sequence[int]
) -> list[Runner]:
    """Some runners begin with the current routes, and most with none."""
    first = search.current
    starts = [first] + [NOTHING] * (len(fleets) - 1)
    entries = map(Runner, cycle(starts), cycle(styles), cycle(fleets))
    runners = [Runner(first, styles[0], fleets[0])]
    while not budget.spent():
        part = budget.part(iterations=ITERATIONS_PER_CUSTOMER * search.routes.member_count)
        entrants = list(islice(entries, crew.ready(budget)))
        runners += _heat(search, part, crew, entrants, partial(_anneal, hot=OPENING_HOT))
    return runners


def _rank(runner: Runner) -> tuple[int, float]:
    return runner.solution.rank


def _qualified(runners: list[Runner], workers: int) -> list[Runner]:
    """The best few, and as many for each worker."""
    runners = sorted(runners, key=_rank)
    count = workers * math.ceil(len(runners) / ELIMINATION / workers)
    kept = list(islice(cycle(runners), count))
    # A small fleet is slow to show its worth.
    leanest = min(runners, key=lambda runner: (runner.solution.missing, runner.most_vehicles))
    if len(kept) > 1 and leanest not in kept:
        kept[-1] = leanest
    return kept


def _heat(
    search: Annealer, budget: Budget, crew: Crew, runners: list[Runner], exercise: Exercise
) -> list[Runner]:
    if budget.spent():
        return runners
    workers = min(crew.ready(budget), len(runners))
    shares = [runners[worker::workers] for worker in range(workers)]
    seeds = search.rng.integers(2**62, size=workers).tolist()
    jobs = [(*job, search.unit, exercise) for job in zip(shares, seeds, strict=True)]
    results = zip(crew.map(_run, jobs, budget), shares, strict=True)
    runners = [runner for result, share in results for runner in result or share]
    for runner in runners:
        search.offer(runner.solution)
    search.tell(budget)
    return runners


def _run(
    workshop: Workshop,
    budget: Budget,
    runners: list[Runner],
    seed: int,
    unit: Unit,
    exercise: Exercise,
) -> list[Runner]:
    search = workshop.annealer(seed, unit)
    return [
        exercise(search, budget.part(1 / (len(runners) - at)), runner)
        for at, runner in enumerate(runners)
    ]


def _anneal(search: Annealer, budget: Budget, runner: Runner, hot: float = HOT) -> Runner:
    """Heat and cool a runner's routes, and keep what comes out if it is better."""
    leg = search.unit.cost
    search.recreate.most_vehicles = runner.most_vehicles
    search.restart(runner.solution.tours)
    search.construct(at_random=True)
    found = search.anneal(budget.part(0.9), hot * leg, COLD * leg, runner.style)
    if found is not NOTHING:
        search.restart(found.tours)
    polished = search.anneal(budget, POLISH_HOT * leg, POLISH_COLD * leg, POLISH)
    return replace(runner, solution=min(runner.solution, found, polished, key=lambda s: s.rank))


def _refine(search: Annealer, budget: Budget, runner: Runner) -> Runner:
    """Anneal one region after another, so that luck in one is not lost to bad luck elsewhere."""
    members = search.task.members
    while not budget.spent():
        size = int(search.rng.integers(*REGION))
        search.ruin.spot, search.ruin.radius = members[search.rng.integers(len(members))], size
        runner = _anneal(search, budget.part(iterations=ITERATIONS_PER_CUSTOMER * size), runner)
    search.ruin.radius = 0
    return runner
