"""Good plans that differ from each other."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Any

from cmtw.search.task import NOTHING, Solution, Tour

Leg = tuple[int, int]
"""From one customer to the next. A route's ends are negative, and tell its kind of vehicle."""


def legs_of(tours: Iterable[Tour]) -> set[Leg]:
    return {leg for kind, tour in tours for leg in pairwise((~kind, *tour, ~kind))}


@dataclass(frozen=True, eq=False)
class Individual:
    solution: Solution
    most_vehicles: int
    """The limit for its offspring."""

    @cached_property
    def legs(self) -> set[Leg]:
        return legs_of(self.solution.tours)

    def __reduce__(self) -> tuple[Any, ...]:
        return Individual, (self.solution, self.most_vehicles)  # legs are quicker made than sent


@dataclass
class Population:
    size: int
    broken_pairs: float
    """Plans that differ in no more legs than this compete for one place."""
    penalty: float
    """For each missing customer."""
    individuals: list[Individual] = field(default_factory=list)
    """The fittest first."""

    def fitness(self, individual: Individual) -> float:
        """Lower is better."""
        return individual.solution.cost + self.penalty * individual.solution.missing

    @property
    def threshold(self) -> float:
        """The fitness that a plan must beat to be admitted."""
        return (
            self.fitness(self.individuals[-1]) if len(self.individuals) >= self.size else math.inf
        )

    def admit(self, child: Individual) -> None:
        """Take in a plan that is fitter than all those near it, in their place."""
        fitness, others = self.fitness(child), []
        if fitness > self.threshold or child.solution is NOTHING:
            return
        for individual in self.individuals:
            if len(child.legs - individual.legs) > self.broken_pairs:
                others.append(individual)
            elif self.fitness(individual) <= fitness:
                return
        self.individuals = [*others, child]
        self.cull()

    def cull(self) -> None:
        """Sort the individuals, and drop those for which there is no room."""
        self.individuals = sorted(self.individuals, key=self.fitness)[: self.size]
