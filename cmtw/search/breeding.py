"""How the individuals of a population come about: from nothing, or from other individuals."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from cmtw.search.annealing import NOTHING, Annealer
from cmtw.search.budget import Budget
from cmtw.search.population import Individual, Population, legs_of
from cmtw.search.styles import RuinSettings
from cmtw.search.task import Solution, Tour
from cmtw.search.variation import mutate, srex

# Temperatures, in legs.
HOT, SETTLING_HOT, COLD = 2.2, 0.2, 0.07

MUTATION_SHARE = 0.25
"""Of the children, have one parent."""
NEAR_MISS = 1.0
"""Legs. A child that is no further from being admitted gets a second annealing."""


@dataclass(frozen=True)
class EducationSettings:
    """How a child is annealed."""

    style: RuinSettings
    hot: float = 0.45
    iterations: int = 600
    neighbours: int = 2
    """Of each customer on a seam, are also cut around."""


def initial_individual(
    search: Annealer, budget: Budget, tours: Sequence[Tour], style: RuinSettings, most_vehicles: int
) -> Individual:
    """Completes some tours at random, and anneals them."""
    search.recreate.most_vehicles = most_vehicles
    search.restart(tours)
    return Individual(_anneal(search, budget, HOT, style), most_vehicles)


def offspring(
    search: Annealer, budget: Budget, population: Population, education: EducationSettings
) -> Individual:
    """Varies a individual, and anneals the child around the legs that no parent has."""
    rng, individuals = search.rng, population.individuals
    parents = [individuals[at] for at in rng.permutation(len(individuals))[:2]]
    taker, giver = parents[0].solution.tours, parents[-1].solution.tours
    if len(parents) == 1 or not giver or rng.random() < MUTATION_SHARE:
        del parents[1:]
        tours = mutate(search.routes, rng, taker) if taker else []
    else:
        tours = srex(search.routes, rng, taker, giver)
    search.recreate.most_vehicles = most_vehicles = parents[0].most_vehicles
    search.restart(tours)

    def anneal(hot: float) -> Solution:
        return _anneal(search, budget.part(iterations=education.iterations), hot, education.style)

    search.ruin.confine(_seams(search, parents, education.neighbours))
    solution = anneal(education.hot)
    search.ruin.confine(())

    shortfall = population.fitness(Individual(solution, most_vehicles)) - population.threshold
    is_new = not any(
        math.isclose(solution.cost, individual.solution.cost) for individual in individuals
    )
    if solution is not NOTHING and is_new and shortfall < NEAR_MISS * search.scale.cost:
        search.restart(solution.tours)
        solution = min(solution, anneal(SETTLING_HOT), key=lambda each: each.rank)
    return Individual(solution, most_vehicles)


def _seams(search: Annealer, parents: Sequence[Individual], neighbours: int) -> list[int]:
    """The customers that are out or on a new leg, and their nearest neighbours."""
    routes = search.routes
    legs = legs_of(routes.tours()).difference(*(parent.legs for parent in parents))
    ends = {end for leg in legs for end in leg if end >= 0}.union(routes.absent_customers())
    return [c for end in sorted(ends) for c in (end, *routes.instance.nearest(end)[:neighbours])]


def _anneal(search: Annealer, budget: Budget, hot: float, style: RuinSettings) -> Solution:
    search.construct(at_random=True)
    return search.anneal(budget, hot * search.scale.cost, COLD * search.scale.cost, style)
