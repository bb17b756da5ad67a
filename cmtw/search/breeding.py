"""How the members of a population come about: from nothing, or from other members."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from cmtw.search.annealing import NOTHING, Annealer
from cmtw.search.budget import Budget
from cmtw.search.population import Member, Population, legs_of
from cmtw.search.styles import Style
from cmtw.search.task import Solution, Tour
from cmtw.search.variation import exchange_routes, kick

# Temperatures, in legs.
HOT, SETTLING_HOT, COLD = 2.2, 0.2, 0.07

KICK_SHARE = 0.25
"""Of the children, have one parent."""
NEAR_MISS = 1.0
"""Legs. A child that is no further from being admitted gets a second annealing."""


@dataclass(frozen=True)
class Mending:
    """How a child is annealed."""

    style: Style
    hot: float = 0.45
    iterations: int = 600
    neighbours: int = 2
    """Of each customer on a seam, are also cut around."""


def found(
    search: Annealer, budget: Budget, tours: Sequence[Tour], style: Style, most_vehicles: int
) -> Member:
    """Completes some tours at random, and anneals them."""
    search.recreate.most_vehicles = most_vehicles
    search.restart(tours)
    return Member(_anneal(search, budget, HOT, style), most_vehicles)


def breed(search: Annealer, budget: Budget, population: Population, mending: Mending) -> Member:
    """Varies a member, and anneals the child around the legs that no parent has."""
    rng, members = search.rng, population.members
    parents = [members[at] for at in rng.permutation(len(members))[:2]]
    taker, giver = parents[0].solution.tours, parents[-1].solution.tours
    if len(parents) == 1 or not giver or rng.random() < KICK_SHARE:
        del parents[1:]
        tours = kick(search.routes, rng, taker) if taker else []
    else:
        tours = exchange_routes(search.routes, rng, taker, giver)
    search.recreate.most_vehicles = most_vehicles = parents[0].most_vehicles
    search.restart(tours)

    def anneal(hot: float) -> Solution:
        return _anneal(search, budget.part(iterations=mending.iterations), hot, mending.style)

    search.ruin.confine(_seams(search, parents, mending.neighbours))
    solution = anneal(mending.hot)
    search.ruin.confine(())

    shortfall = population.fitness(Member(solution, most_vehicles)) - population.threshold
    is_new = not any(math.isclose(solution.cost, member.solution.cost) for member in members)
    if solution is not NOTHING and is_new and shortfall < NEAR_MISS * search.unit.cost:
        search.restart(solution.tours)
        solution = min(solution, anneal(SETTLING_HOT), key=lambda each: each.rank)
    return Member(solution, most_vehicles)


def _seams(search: Annealer, parents: Sequence[Member], neighbours: int) -> list[int]:
    """The customers that are out or on a new leg, and their nearest neighbours."""
    routes = search.routes
    legs = legs_of(routes.tours()).difference(*(parent.legs for parent in parents))
    ends = {end for leg in legs for end in leg if end >= 0}.union(routes.absent_customers())
    return [c for end in sorted(ends) for c in (end, *routes.instance.nearest(end)[:neighbours])]


def _anneal(search: Annealer, budget: Budget, hot: float, style: Style) -> Solution:
    search.construct(at_random=True)
    return search.anneal(budget, hot * search.unit.cost, COLD * search.unit.cost, style)
