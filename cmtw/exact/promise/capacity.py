"""Capacity cuts: a set of customers is entered by as many vehicles as its loads and times need."""

from dataclasses import dataclass

import numpy as np

from cmtw.exact.promise.network import Network
from cmtw.model.travel import Floats

LEAST_VIOLATION = 0.02
MOST_CUTS = 12


@dataclass(frozen=True)
class CapacityCut:
    """No more than `most` arcs are driven within `customers`."""

    customers: frozenset[int]
    most: int

    def arcs(self, network: Network) -> list[int]:
        heads, customers = network.heads, self.customers
        return [arc for at in customers for arc in network.out_of[at] if heads[arc] in customers]


class CapacitySeparator:
    """Grows a set from every customer at once, each time by the one most tied to it."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.members = np.array(network.members, dtype=int)
        size = network.size
        self.is_inner = (network.tails < size) & (network.heads < size)
        # Time is a load too. Every customer takes its quickest way out, with its service, and
        # every route the quickest way in from its start.
        quickest = np.full(len(network.places), np.inf)
        np.minimum.at(quickest, network.tails, network.steps)
        quickest[np.isinf(quickest)] = 0
        time = max(np.array(network.longest) - quickest[network.starts]) + 1e-6
        loads = np.column_stack([network.demands, quickest])[self.members]
        capacity = np.append(network.capacities.max(axis=0), time)
        # No customer counts for more than one vehicle, so the cuts hold if it is left out.
        self.shares = np.minimum(loads / np.maximum(capacity, 1e-12), 1.0)

    def violated(self, flows: Floats) -> list[CapacityCut]:
        network, count = self.network, len(self.members)
        ties = np.zeros((network.size, network.size))
        ties[network.tails[self.is_inner], network.heads[self.is_inner]] = flows[self.is_inner]
        ties = (ties + ties.T)[np.ix_(self.members, self.members)]
        seeds = np.arange(count)
        order, gains = np.empty((count, count), dtype=int), np.zeros((count, count))
        pull, newest = np.zeros((count, count)), seeds
        for step in range(count):
            order[:, step], gains[:, step] = newest, pull[seeds, newest]
            pull += ties[newest]
            pull[seeds, newest] = -np.inf
            newest = pull.argmax(axis=1)
        vehicles = np.ceil(self.shares[order].cumsum(axis=1).max(axis=2) - 1e-9).clip(1)
        most = np.arange(1, count + 1) - vehicles
        excess = gains.cumsum(axis=1) - most
        cuts = []
        for seed in np.argsort(-excess.max(axis=1, initial=0), kind="stable"):
            step = int(excess[seed].round(6).argmax())
            if excess[seed, step] < LEAST_VIOLATION:
                break
            customers = frozenset(self.members[order[seed, : step + 1]].tolist())
            cuts.append(CapacityCut(customers, int(most[seed, step])))
        return list(dict.fromkeys(cuts))[:MOST_CUTS]
