"""A problem as a directed graph, with the nodes of the kernel's instance."""

import math
from collections.abc import Collection, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from cmtw.model import Problem
from cmtw.model.promising import Terms
from cmtw.model.travel import Floats
from cmtw.search.task import Tour
from cmtw.timing.instance import loads_of, node_locations, services_of
from cmtw.timing.promising import spreads_of
from cmtw.timing.unservable import unfit

Indices = NDArray[np.intp]

LOAD_TOLERANCE = 1e-9


def cutoff(value: float) -> float:
    """What a plan must stay below to count as better than one with this value."""
    return value - 1e-6 * max(value, 1.0)


class Network:
    """The arcs among `members`, some of a problem's customers, and their vehicles' ends.

    Arrays are by arc unless they say otherwise. An arc's `step` is its tail's service and its
    leg, and `spreads` has the pair (down, up) of each of the two.
    """

    def __init__(self, problem: Problem, terms: Terms, members: Collection[int]) -> None:
        self.problem, self.terms, self.members = problem, terms, sorted(members)
        self.size, vehicles = len(problem.customers), problem.vehicles
        self.starts = [self.size + 2 * kind for kind in range(len(vehicles))]
        self.counts = [self.size if v.count is None else v.count for v in vehicles]
        self.places = node_locations(problem)
        self.services, self.service_spreads = np.array(services_of(problem)), spreads_of(problem)
        self.demands, self.capacities = loads_of(problem)
        self.longest = [
            min(v.shift[1] - v.shift[0], math.inf if v.max_duration is None else v.max_duration)
            for v in vehicles
        ]
        """By kind: the time from departure to return."""
        self._use(*np.array(list(self._arcs()), dtype=np.intp).reshape(-1, 2).T)

    def _arcs(self) -> Iterator[tuple[int, int]]:
        for customer in self.members:
            for kind, start in enumerate(self.starts):
                if self.serves(kind, customer):
                    yield from ((start, customer), (customer, start + 1))
            yield from ((customer, other) for other in self.members if other != customer)

    def _use(self, tails: Indices, heads: Indices) -> None:
        legs = self.problem.legs
        is_open = np.isfinite(legs.time(self.places[tails], self.places[heads]))
        self.tails, self.heads = tails[is_open], heads[is_open]
        ends = self.places[self.tails], self.places[self.heads]
        self.times = legs.time(*ends)
        self.steps = self.times + self.services[self.tails]
        bounds = np.column_stack([legs.min(*ends), self.times, legs.max(*ends)])
        self.spreads: Floats = np.stack([self.service_spreads[self.tails], np.diff(bounds)], axis=1)
        pairs = zip(self.tails.tolist(), self.heads.tolist(), strict=True)
        self.arc_of = {pair: arc for arc, pair in enumerate(pairs)}
        self.into: list[list[int]] = [[] for _ in self.places]
        self.out_of: list[list[int]] = [[] for _ in self.places]
        for (tail, head), arc in self.arc_of.items():
            self.out_of[tail].append(arc)
            self.into[head].append(arc)

    def keep(self, arcs: Sequence[int]) -> None:
        """Drop all other arcs, and number these anew."""
        self._use(self.tails[list(arcs)], self.heads[list(arcs)])

    def serves(self, kind: int, customer: int) -> bool:
        vehicle, own = self.problem.vehicles[kind], self.problem.customers[customer]
        return self.counts[kind] > 0 and not unfit(self.problem, vehicle, own)

    def arcs_along(self, nodes: Sequence[int]) -> list[int]:
        return [self.arc_of[pair] for pair in zip(nodes, nodes[1:], strict=False)]

    def nodes_of(self, tour: Tour) -> list[int]:
        kind, customers = tour
        return [self.starts[kind], *customers, self.starts[kind] + 1]

    def travel_of(self, tours: Sequence[Tour]) -> float:
        return float(sum(self.times[self.arcs_along(self.nodes_of(tour))].sum() for tour in tours))

    def walks(self, flows: Floats) -> list[list[int]]:
        """The nodes met from each start along arcs that carry more than half a vehicle."""
        heavy = flows > 0.5 + 1e-6
        pairs = list(zip(self.tails[heavy].tolist(), self.heads[heavy].tolist(), strict=True))
        following = {tail: head for tail, head in pairs if tail < self.size}
        walks = [[tail, head] for tail, head in pairs if tail >= self.size]
        for walk in walks:
            while walk[-1] in following:
                walk.append(following.pop(walk[-1]))
        return walks

    def kind_of(self, node: int) -> int:
        """The kind of vehicle whose start or end this is."""
        return (node - self.size) // 2

    def within_limits(self, walk: Sequence[int]) -> int:
        """How many arcs of a walk from a start its vehicle can drive, leaving the clock aside."""
        kind, heads = self.kind_of(walk[0]), list(walk[1:])
        vehicle = self.problem.vehicles[kind]
        fits = (self.demands[heads].cumsum(axis=0) <= self.capacities[kind]).all(axis=1)
        fits &= [self.serves(kind, at) if at < self.size else at == walk[0] + 1 for at in heads]
        for limit, measure in (
            (vehicle.max_travel, self.problem.legs.time),
            (vehicle.max_distance, self.problem.legs.distance),
        ):
            if limit is not None:
                driven = measure(self.places[list(walk[:-1])], self.places[heads]).cumsum()
                fits &= driven <= limit * (1 + LOAD_TOLERANCE)
        return len(heads) if fits.all() else int(fits.argmin())
