"""A population of plans that exchange routes, and that shrinks and draws together as time runs out.

The large shape of a plan freezes early in an annealing and decides much of its cost. So it pays to
keep many shapes alive, and to combine what is good in each.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import cycle, islice
from typing import Any

from cmtw.search.annealing import NOTHING, Annealer
from cmtw.search.breeding import EducationSettings, initial_individual, offspring
from cmtw.search.budget import Budget
from cmtw.search.context import WorkerContext
from cmtw.search.pool import WorkerPool
from cmtw.search.population import Individual, Population
from cmtw.search.scale import CostScale
from cmtw.search.styles import RuinSettings
from cmtw.search.task import Solution

FOUNDING_SHARE = 0.4
"""Of the budget, at most."""
FOUNDING_EFFORT = 50
"""Iterations for each customer, in the annealing of one founder."""
BREADTH = 7
"""Members, over the square root of the children that the budget allows for each customer."""
LAST_SIZE, MOST_SIZE = 3, 200
FIRST_BROKEN_PAIRS, LAST_BROKEN_PAIRS = 0.45, 0.02
"""Legs for each customer served."""
LEAST_PENALTY, LAST_PENALTY = 3, 10
"""Legs."""
PENALTY_STEP = 1.5
ROUND = 15_000
"""Iterations between two meetings of the workers."""
FEWEST_ROUNDS, MOST_ROUNDS = 8, 200

Job = Callable[..., list[Individual]]


def evolve(
    search: Annealer,
    budget: Budget,
    pool: WorkerPool,
    styles: Sequence[RuinSettings],
    fleets: Sequence[int],
    education: EducationSettings,
) -> None:
    """Founders take turns at the `styles` and `fleets`; the first is the current routes."""
    population = _initial_population(search, budget, pool, styles, fleets, education)
    size, penalty_factor = population.size, 1.0
    rounds = int(min(max(search.iterations_in(budget) / ROUND, FEWEST_ROUNDS), MOST_ROUNDS))
    for done in range(rounds):
        if budget.spent():
            return
        fraction = (done + 0.5) / rounds
        population.size = round(size + (min(size, LAST_SIZE) - size) * fraction)
        population.broken_pairs = _broken_pairs(search, fraction)
        # Plans that leave customers out are stepping stones, and must not take over.
        short = sum(m.solution.missing > search.best.missing for m in population.individuals)
        is_overrun = 2 * short > len(population.individuals)
        penalty_factor = (
            penalty_factor * PENALTY_STEP if is_overrun else max(1, penalty_factor / PENALTY_STEP)
        )
        population.penalty = penalty_factor * _penalty(search, fraction)
        population.cull()
        jobs = [(population, education)] * pool.ready(budget)
        for child in _gather(search, budget.part(1 / (rounds - done)), pool, _reproduce, jobs):
            population.admit(child)


def _initial_population(
    search: Annealer,
    budget: Budget,
    pool: WorkerPool,
    styles: Sequence[RuinSettings],
    fleets: Sequence[int],
    education: EducationSettings,
) -> Population:
    customers, first = search.routes.member_count, search.current
    founders = [Individual(first, fleets[0])]
    opening, effort = budget.part(FOUNDING_SHARE), FOUNDING_EFFORT * customers
    founders.append(
        initial_individual(
            search, opening.part(iterations=effort), first.tours, styles[0], fleets[0]
        )
    )
    children = search.iterations_in(budget) * pool.size / education.iterations
    size = int(min(max(BREADTH * math.sqrt(children / customers), 2), MOST_SIZE))
    entries = islice(zip(cycle(styles), cycle(fleets)), 1, None)
    while len(founders) <= size and not opening.spent():
        jobs = list(islice(entries, pool.ready(opening)))
        founders += _gather(search, opening.part(iterations=effort), pool, _initialise, jobs)
    if search.best.tours:  # the caller's start, if no founder has beaten it
        founders.append(Individual(search.best, customers))
    population = Population(size, _broken_pairs(search, 0), _penalty(search, 0))
    for founder in founders:
        if founder.solution is not NOTHING:
            population.admit(founder)
    return population


def _broken_pairs(search: Annealer, fraction: float) -> float:
    served = sum(len(tour) for _, tour in search.best.tours)
    return served * (FIRST_BROKEN_PAIRS + (LAST_BROKEN_PAIRS - FIRST_BROKEN_PAIRS) * fraction)


def _penalty(search: Annealer, fraction: float) -> float:
    """For a missing customer, whose place an optional one might take."""
    prize = max(search.task.problem.customers[at].prize or 0 for at in search.task.members)
    return prize + search.scale.cost * LEAST_PENALTY * (LAST_PENALTY / LEAST_PENALTY) ** fraction


def _gather(
    search: Annealer,
    budget: Budget,
    pool: WorkerPool,
    job: Job,
    arguments: Sequence[tuple[Any, ...]],
) -> list[Individual]:
    """The plans that the workers make with `job(search, budget, *each)`."""
    seeds = search.rng.integers(2**62, size=len(arguments)).tolist()
    jobs = [
        (seed, search.scale, search.best, job, each)
        for seed, each in zip(seeds, arguments, strict=True)
    ]
    individuals = []
    for best, made in filter(None, pool.map(_work, jobs, budget)):
        search.offer(best)
        individuals += made
    search.tell(budget)
    return individuals


def _work(
    context: WorkerContext,
    budget: Budget,
    seed: int,
    scale: CostScale,
    best: Solution,
    job: Job,
    arguments: tuple[Any, ...],
) -> tuple[Solution, list[Individual]]:
    search = context.annealer(seed, scale)
    search.offer(best)
    made = [
        individual
        for individual in job(search, budget, *arguments)
        if individual.solution is not NOTHING
    ]
    return search.best, made


def _initialise(
    search: Annealer, budget: Budget, style: RuinSettings, most_vehicles: int
) -> list[Individual]:
    return [initial_individual(search, budget, (), style, most_vehicles)]


def _reproduce(
    search: Annealer, budget: Budget, elders: Population, education: EducationSettings
) -> list[Individual]:
    """The children that win a place in a copy of the population."""
    population = replace(elders)
    while not budget.spent():
        child = offspring(search, budget, population, education)
        if child.solution is not NOTHING:
            population.admit(child)
    return [
        individual for individual in population.individuals if individual not in elders.individuals
    ]
