"""A genetic search whose population shrinks and converges as the budget runs out.

Which customers share a route is settled early in an annealing, and decides much of the cost. So it
pays to keep many different plans, and to combine their routes with SREX.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import cycle, islice
from typing import Any

from cmtw.search.annealing import Annealer
from cmtw.search.budget import Budget
from cmtw.search.context import WorkerContext
from cmtw.search.penalties import Penalty
from cmtw.search.pool import WorkerPool
from cmtw.search.population import Individual, Population, legs_of
from cmtw.search.scale import CostScale
from cmtw.search.settings import EducationSettings, RuinSettings
from cmtw.search.task import NOTHING, Solution, Tour, best_of
from cmtw.search.variation import mutate, srex

Job = Callable[..., list[Individual]]


def evolve(
    search: Annealer, budget: Budget, pool: WorkerPool, ruins: Sequence[RuinSettings], fleet: int
) -> None:
    """In each round, every worker breeds from a copy of the population, and the best are pooled."""
    settings, education = search.settings.genetic, _education(search)
    population = _initial_population(search, budget, pool, ruins, fleet, education)
    size = population.size
    factor = Penalty(1, max(1, settings.penalty_factor), period=1, span=(1, math.inf))
    rounds = search.iterations_in(budget) / settings.round_iterations
    rounds = int(min(max(rounds, settings.fewest_rounds), settings.most_rounds))
    for done in range(rounds):
        if budget.spent():
            return
        fraction = (done + 0.5) / rounds
        population.size = round(size + (min(size, settings.last_size) - size) * fraction)
        population.broken_pairs = _broken_pairs(search, fraction)
        # Plans that leave customers out lead to better ones, but must not become the majority.
        short = sum(each.solution.missing > search.best.missing for each in population.individuals)
        factor.record(2 * short > len(population.individuals))
        population.penalty = factor.weight * _penalty(search, fraction)
        population.cull()
        jobs = [(population, education)] * pool.ready(budget)
        for child in _gather(search, budget.part(1 / (rounds - done)), pool, _generation, jobs):
            population.admit(child)


def offspring(
    search: Annealer, budget: Budget, population: Population, education: EducationSettings
) -> Individual:
    """Crossover or mutation, and then an annealing around the legs that no parent has."""
    rng, others, settings = search.rng, population.individuals, search.settings.genetic
    parents = [others[at] for at in rng.permutation(len(others))[:2]]
    first, second = parents[0].solution.tours, parents[-1].solution.tours
    if len(parents) == 1 or not second or rng.random() < settings.mutation_share:
        del parents[1:]
        tours = mutate(search.routes, rng, first, settings) if first else []
    else:
        tours = srex(search.routes, rng, first, second, settings)
    search.recreate.most_vehicles = fleet = parents[0].most_vehicles
    search.restart(tours)

    ruin, iterations = education.ruin, education.iterations
    search.ruin.confine(_changed_customers(search, parents, education.neighbours))
    solution = _educate(search, budget.part(iterations=iterations), education.hot, ruin)
    search.ruin.confine(())

    shortfall = population.fitness(Individual(solution, fleet)) - population.threshold
    is_new = not any(math.isclose(solution.cost, other.solution.cost) for other in others)
    if solution is not NOTHING and is_new and shortfall < settings.near_miss * search.scale.cost:
        search.restart(solution.tours)
        again = _educate(search, budget.part(iterations=iterations), settings.second_hot, ruin)
        solution = best_of(solution, again)
    return Individual(solution, fleet)


def _generation(
    search: Annealer, budget: Budget, elders: Population, education: EducationSettings
) -> list[Individual]:
    """The offspring that win a place in a copy of the population."""
    population = replace(elders)
    while not budget.spent():
        population.admit(offspring(search, budget, population, education))
    return [each for each in population.individuals if each not in elders.individuals]


def _initial_population(
    search: Annealer,
    budget: Budget,
    pool: WorkerPool,
    ruins: Sequence[RuinSettings],
    fleet: int,
    education: EducationSettings,
) -> Population:
    """The first individual is the current plan. The others take turns at the `ruins`."""
    settings, customers, first = search.settings.genetic, search.routes.member_count, search.current
    part, effort = budget.part(settings.initial_share), settings.initial_effort * customers
    made = [Individual(first, fleet)]
    made += _initial(search, part.part(iterations=effort), ruins[0], fleet, first.tours)
    children = search.iterations_in(budget) * pool.size / education.iterations
    size = int(min(max(settings.breadth * math.sqrt(children / customers), 2), settings.most_size))
    fleets = [customers] + [fleet] * (search.settings.free_fleet_every - 1)
    entries = zip(islice(cycle(ruins), 1, None), cycle(fleets))
    while len(made) <= size and not part.spent():
        jobs = list(islice(entries, pool.ready(part)))
        made += _gather(search, part.part(iterations=effort), pool, _initial, jobs)
    if search.best.tours:  # the caller's start, if no other has beaten it
        made.append(Individual(search.best, customers))
    population = Population(size, _broken_pairs(search, 0), _penalty(search, 0))
    for individual in made:
        population.admit(individual)
    return population


def _initial(
    search: Annealer, budget: Budget, ruin: RuinSettings, fleet: int, tours: Sequence[Tour] = ()
) -> list[Individual]:
    search.recreate.most_vehicles = fleet
    search.restart(tours)
    return [Individual(_educate(search, budget, search.settings.genetic.hot, ruin), fleet)]


def _educate(search: Annealer, budget: Budget, hot: float, ruin: RuinSettings) -> Solution:
    search.construct(at_random=True)
    leg = search.scale.cost
    return search.anneal(budget, hot * leg, search.settings.genetic.cold * leg, ruin)


def _education(search: Annealer) -> EducationSettings:
    routes, settings = search.routes, search.settings
    if routes.member_count <= settings.small:
        return settings.small_education
    if routes.missing:
        return settings.crowded_education
    if routes.absent_count:
        return settings.prize_education
    # A referee needs time to adapt its weights to each offspring.
    return settings.refereed_education if search.is_refereed else settings.education


def _changed_customers(search: Annealer, parents: Sequence[Individual], near: int) -> list[int]:
    """The customers that are unassigned or on a new leg, and their nearest neighbours."""
    routes = search.routes
    legs = legs_of(routes.tours()).difference(*(parent.legs for parent in parents))
    ends = {end for leg in legs for end in leg if 0 <= end < routes.instance.first_reload}
    ends = ends.union(routes.absent_customers())
    return [c for end in sorted(ends) for c in (end, *routes.instance.nearest(end)[:near])]


def _broken_pairs(search: Annealer, fraction: float) -> float:
    settings = search.settings.genetic
    first, last = settings.first_broken_pairs, settings.last_broken_pairs
    return len(search.best.served) * (first + (last - first) * fraction)


def _penalty(search: Annealer, fraction: float) -> float:
    """For a missing customer, whose place an optional one might take."""
    first, last = search.settings.genetic.first_penalty, search.settings.genetic.last_penalty
    prize = max(search.task.problem.customers[at].prize or 0 for at in search.task.members)
    return prize + search.scale.cost * first * (last / first) ** fraction


def _gather(
    search: Annealer, budget: Budget, pool: WorkerPool, job: Job, jobs: Sequence[tuple[Any, ...]]
) -> list[Individual]:
    """The plans that the workers make with `job(search, budget, *each)`."""
    seeds = search.rng.integers(2**62, size=len(jobs)).tolist()
    sent = [(search.scale, search.best, job, *each) for each in zip(seeds, jobs, strict=True)]
    individuals = []
    for best, made in filter(None, pool.map(_work, sent, budget)):
        search.offer(best)
        individuals += made
    search.tell(budget)
    return individuals


def _work(
    context: WorkerContext,
    budget: Budget,
    scale: CostScale,
    best: Solution,
    job: Job,
    seed: int,
    arguments: tuple[Any, ...],
) -> tuple[Solution, list[Individual]]:
    search = context.annealer(seed, scale)
    search.offer(best)
    made = [each for each in job(search, budget, *arguments) if each.solution is not NOTHING]
    return search.best, made
