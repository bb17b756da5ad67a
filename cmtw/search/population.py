"""Good plans that differ from each other."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Any

from cmtw.search.task import Solution, Tour

Leg = tuple[int, int]
"""From one customer to the next. A route's ends are negative, and tell its kind of vehicle."""


def legs_of(tours: Iterable[Tour]) -> set[Leg]:
    return {leg for kind, tour in tours for leg in pairwise((~kind, *tour, ~kind))}


@dataclass(frozen=True, eq=False)
class Member:
    solution: Solution
    most_vehicles: int
    """The limit for its children."""

    @cached_property
    def legs(self) -> set[Leg]:
        return legs_of(self.solution.tours)

    def __reduce__(self) -> tuple[Any, ...]:
        return Member, (self.solution, self.most_vehicles)  # legs are quicker made than sent


@dataclass
class Population:
    size: int
    spacing: float
    """Plans that differ in no more legs than this compete for one place."""
    penalty: float
    """For each missing customer."""
    members: list[Member] = field(default_factory=list)
    """The fittest first."""

    def fitness(self, member: Member) -> float:
        """Lower is better."""
        return member.solution.cost + self.penalty * member.solution.missing

    @property
    def threshold(self) -> float:
        """The fitness that a plan must beat to be admitted."""
        return self.fitness(self.members[-1]) if len(self.members) >= self.size else math.inf

    def admit(self, child: Member) -> None:
        """Take in a plan that is fitter than all those near it, in their place."""
        fitness, others = self.fitness(child), []
        if fitness > self.threshold:
            return
        for member in self.members:
            if len(child.legs - member.legs) > self.spacing:
                others.append(member)
            elif self.fitness(member) <= fitness:
                return
        self.members = [*others, child]
        self.cull()

    def cull(self) -> None:
        """Sort the members, and drop those for which there is no room."""
        self.members = sorted(self.members, key=self.fitness)[: self.size]
