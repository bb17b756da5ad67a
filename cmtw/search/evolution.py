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
from cmtw.search.breeding import Mending, breed, found
from cmtw.search.budget import Budget
from cmtw.search.crew import Crew
from cmtw.search.population import Member, Population
from cmtw.search.styles import Style
from cmtw.search.task import Solution
from cmtw.search.unit import Unit
from cmtw.search.workshop import Workshop

FOUNDING_SHARE = 0.4
"""Of the budget, at most."""
FOUNDING_EFFORT = 50
"""Iterations for each customer, in the annealing of one founder."""
BREADTH = 7
"""Members, over the square root of the children that the budget allows for each customer."""
LAST_SIZE, MOST_SIZE = 3, 200
FIRST_SPACING, LAST_SPACING = 0.45, 0.02
"""Legs for each customer served."""
LEAST_PENALTY, LAST_PENALTY = 3, 10
"""Legs."""
PENALTY_STEP = 1.5
ROUND = 15_000
"""Iterations between two meetings of the workers."""
FEWEST_ROUNDS, MOST_ROUNDS = 8, 200

Job = Callable[..., list[Member]]


def evolve(
    search: Annealer,
    budget: Budget,
    crew: Crew,
    styles: Sequence[Style],
    fleets: Sequence[int],
    mending: Mending,
) -> None:
    """Founders take turns at the `styles` and `fleets`; the first is the current routes."""
    population = _found_population(search, budget, crew, styles, fleets, mending)
    size, dearth = population.size, 1.0
    rounds = int(min(max(search.iterations_in(budget) / ROUND, FEWEST_ROUNDS), MOST_ROUNDS))
    for done in range(rounds):
        if budget.spent():
            return
        fraction = (done + 0.5) / rounds
        population.size = round(size + (min(size, LAST_SIZE) - size) * fraction)
        population.spacing = _spacing(search, fraction)
        # Plans that leave customers out are stepping stones, and must not take over.
        short = sum(m.solution.missing > search.best.missing for m in population.members)
        is_overrun = 2 * short > len(population.members)
        dearth = dearth * PENALTY_STEP if is_overrun else max(1, dearth / PENALTY_STEP)
        population.penalty = dearth * _penalty(search, fraction)
        population.cull()
        jobs = [(population, mending)] * crew.ready(budget)
        for child in _gather(search, budget.part(1 / (rounds - done)), crew, _breed, jobs):
            population.admit(child)


def _found_population(
    search: Annealer,
    budget: Budget,
    crew: Crew,
    styles: Sequence[Style],
    fleets: Sequence[int],
    mending: Mending,
) -> Population:
    customers, first = search.routes.member_count, search.current
    founders = [Member(first, fleets[0])]
    opening, effort = budget.part(FOUNDING_SHARE), FOUNDING_EFFORT * customers
    founders.append(
        found(search, opening.part(iterations=effort), first.tours, styles[0], fleets[0])
    )
    children = search.iterations_in(budget) * crew.size / mending.iterations
    size = int(min(max(BREADTH * math.sqrt(children / customers), 2), MOST_SIZE))
    entries = islice(zip(cycle(styles), cycle(fleets)), 1, None)
    while len(founders) <= size and not opening.spent():
        jobs = list(islice(entries, crew.ready(opening)))
        founders += _gather(search, opening.part(iterations=effort), crew, _found, jobs)
    if search.best.tours:  # the caller's start, if no founder has beaten it
        founders.append(Member(search.best, customers))
    population = Population(size, _spacing(search, 0), _penalty(search, 0))
    for founder in founders:
        if founder.solution is not NOTHING:
            population.admit(founder)
    return population


def _spacing(search: Annealer, fraction: float) -> float:
    served = sum(len(tour) for _, tour in search.best.tours)
    return served * (FIRST_SPACING + (LAST_SPACING - FIRST_SPACING) * fraction)


def _penalty(search: Annealer, fraction: float) -> float:
    """For a missing customer, whose place an optional one might take."""
    prize = max(search.task.problem.customers[at].prize or 0 for at in search.task.members)
    return prize + search.unit.cost * LEAST_PENALTY * (LAST_PENALTY / LEAST_PENALTY) ** fraction


def _gather(
    search: Annealer, budget: Budget, crew: Crew, job: Job, arguments: Sequence[tuple[Any, ...]]
) -> list[Member]:
    """The plans that the workers make with `job(search, budget, *each)`."""
    seeds = search.rng.integers(2**62, size=len(arguments)).tolist()
    jobs = [
        (seed, search.unit, search.best, job, each)
        for seed, each in zip(seeds, arguments, strict=True)
    ]
    members = []
    for best, made in filter(None, crew.map(_work, jobs, budget)):
        search.offer(best)
        members += made
    search.tell(budget)
    return members


def _work(
    workshop: Workshop,
    budget: Budget,
    seed: int,
    unit: Unit,
    best: Solution,
    job: Job,
    arguments: tuple[Any, ...],
) -> tuple[Solution, list[Member]]:
    search = workshop.annealer(seed, unit)
    search.offer(best)
    made = [member for member in job(search, budget, *arguments) if member.solution is not NOTHING]
    return search.best, made


def _found(search: Annealer, budget: Budget, style: Style, most_vehicles: int) -> list[Member]:
    return [found(search, budget, (), style, most_vehicles)]


def _breed(search: Annealer, budget: Budget, elders: Population, mending: Mending) -> list[Member]:
    """The children that win a place in a copy of the population."""
    population = replace(elders)
    while not budget.spent():
        child = breed(search, budget, population, mending)
        if child.solution is not NOTHING:
            population.admit(child)
    return [member for member in population.members if member not in elders.members]
