"""The shaking neighbourhoods of the AVNS, and its adaptive choice of sequences."""

import math
import random
from typing import NamedTuple

from cmtw._kernel.shaking import Shaker
from cmtw.search.operators import Scanner


class Neighbourhood(NamedTuple):
    """So many `routes` pass on sequences of up to `length` customers, if they are `givers`."""

    routes: int
    givers: int
    length: int


NEIGHBOURHOODS = tuple(
    Neighbourhood(routes, givers, length)
    for routes, givers in ((2, 1), (2, 2), (3, 3))
    for length in range(1, 7)
)
_FIXED_FROM = 4
"""A shorter neighbourhood draws each length, up to its own."""
_SEQUENCES_DRAWN = (3, 1, 0)
"""The three methods draw all sequences, the first, or none. The rest are the cheapest."""
_LEAST_WEIGHT = 0.05
"""No method dies out for want of a chance to score."""


class AdaptiveShaking:
    """Shakes a scanner's routes, more often by the methods that have led to better plans."""

    def __init__(self, scanner: Scanner, rng: random.Random, period: int, reaction: float) -> None:
        self._scanner, self._rng = scanner, rng
        self._period, self._reaction = period, reaction
        self._shaker = Shaker(scanner.evaluator)
        self.weights = [1 / 3] * 3
        self._scores, self._uses = [0.0] * 3, [0] * 3
        self._method: int | None = None

    def shake(self, neighbourhood: Neighbourhood) -> None:
        """Make one move of the neighbourhood, on as many routes as there are."""
        slots = self._close_routes(neighbourhood.routes)
        if len(slots) < 2:
            self._scanner.shake(neighbourhood.length)
            return
        self._method = self._rng.choices(range(3), self.weights)[0]
        shortest = neighbourhood.length if neighbourhood.length >= _FIXED_FROM else 1
        lengths = [
            self._rng.randint(shortest, neighbourhood.length) if at < neighbourhood.givers else 0
            for at in range(len(slots))
        ]
        if not self._shaker.rotate(slots, lengths, _SEQUENCES_DRAWN[self._method]):
            self._scanner.shake(neighbourhood.length)

    def reward(self, score: float) -> None:
        """Score the last shake, and after every `period` move the weights towards the scores."""
        if self._method is None:
            return
        self._scores[self._method] += score
        self._uses[self._method] += 1
        self._method = None
        if sum(self._uses) < self._period:
            return
        means = [math.ceil(s / max(n, 1)) for s, n in zip(self._scores, self._uses, strict=True)]
        if any(means):
            self.weights = [
                max(_LEAST_WEIGHT, weight + self._reaction * (mean / sum(means) - weight))
                for mean, weight in zip(means, self.weights, strict=True)
            ]
        self._scores, self._uses = [0.0] * 3, [0] * 3

    def _close_routes(self, count: int) -> list[int]:
        """A random route, and others drawn by the number of granular arcs that lead to them."""
        others = list(self._scanner.evaluator.costs())
        if not others:
            return []
        chosen = [others.pop(self._rng.randrange(len(others)))]
        arcs = self._shaker.closeness(chosen[0], self._scanner.neighbours)
        while others and len(chosen) < count:
            weights = [arcs[slot] for slot in others]
            chosen += self._rng.choices(others, weights if any(weights) else None)
            others.remove(chosen[-1])
        return chosen
