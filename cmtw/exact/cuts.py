"""Finds the capacity cuts and subset-row cuts that a fractional solution violates."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from cmtw.exact.columns import Columns, Floats
from cmtw.exact.rows import Row

_VIOLATION = 0.03  # the least that is worth a row
_LARGEST_SET = 100  # of a capacity cut
_NEAR = 30  # customers that share most routes with a set, and may join it
_PROMISING = 1.3  # a set that the routes visit oddly less often is grown further
_BEAM = 60  # odd sets that are grown by two more customers


def capacity_cuts(support: Columns, values: Floats, shares: Floats, limit: int) -> list[Row]:
    """Sets that fewer vehicles enter than their demand needs.

    `shares` has, by customer and dimension, the part of the largest capacity that a demand takes.
    A set grows from each customer, always by the one with the most flow to and from it.
    """
    customers = support.depot
    flows = support.flows(values)[:customers, :customers]
    edges = flows + flows.T
    seeds = np.arange(customers)
    inside, ties = np.eye(customers, dtype=bool), edges.copy()
    entries, load = np.ones(customers), shares.copy()
    violated: dict[Row, float] = {}
    for _ in range(min(customers - 1, _LARGEST_SET)):
        newcomers = np.where(inside, -1, ties).argmax(axis=1)
        entries += 1 - ties[seeds, newcomers]
        inside[seeds, newcomers] = True
        ties += edges[newcomers]
        load += shares[newcomers]
        needed = np.ceil(load.max(axis=1) - 1e-9)
        for seed in np.flatnonzero(needed - entries > _VIOLATION):
            row = Row.entries(np.flatnonzero(inside[seed]).tolist(), float(needed[seed]))
            violated[row] = needed[seed] - entries[seed]
    return sorted(violated, key=lambda row: (-round(violated[row], 6), len(row.members)))[:limit]


def subset_cuts(support: Columns, values: Floats, limit: int, *, forgetful: bool) -> list[Row]:
    """Odd sets in which the routes form more pairs than there can be.

    A `forgetful` cut remembers only the customers that these routes need it to, which keeps
    labeling fast.
    """
    is_fractional = values < 1 - 1e-6
    support, values = support[is_fractional], values[is_fractional]
    violated = dict(_odd_sets(support, values, largest=5))
    chosen: list[Row] = []
    uses: Counter[int] = Counter()
    for members in sorted(violated, key=lambda odd: -violated[odd] / len(odd) ** 0.5):
        if len(chosen) < limit and all(uses[member] <= limit // 8 for member in members):
            uses.update(members)
            chosen.append(Row.subset(members, _memory(support, members) if forgetful else None))
    return chosen


def _odd_sets(
    support: Columns, values: Floats, largest: int
) -> Iterator[tuple[frozenset[int], float]]:
    """Sets with their violations: half of what the routes that visit one oddly lack from 1."""
    visits = support.visits()
    signs = np.where(visits, -1.0, 1.0)
    bases: list[tuple[int, ...]] = [(at,) for at in np.flatnonzero(visits.any(axis=0)).tolist()]
    for _ in range(largest // 2):
        grown: dict[tuple[int, ...], float] = {}
        for base in bases:
            meets = visits[:, base].any(axis=1)
            company = values[meets] @ visits[meets]
            company[list(base)] = 0
            near = np.argsort(-company, kind="stable")[: min(_NEAR, np.count_nonzero(company))]
            signed = values * signs[:, base].prod(axis=1)
            odd = (values.sum() - (signs[:, near].T * signed) @ signs[:, near]) / 2
            pairs = np.argwhere(np.triu(odd < _PROMISING, 1))
            weights = odd[pairs[:, 0], pairs[:, 1]].round(6)
            for at in np.argsort(weights, kind="stable")[:8].tolist():
                grown[tuple(sorted((*base, *near[pairs[at]].tolist())))] = float(weights[at])
        for members, weight in grown.items():
            if (1 - weight) / 2 > _VIOLATION:
                yield frozenset(members), (1 - weight) / 2
        bases = sorted(grown, key=grown.__getitem__)[:_BEAM]


def _memory(support: Columns, members: frozenset[int]) -> set[int]:
    """The customers between the two members of each pair on a route."""
    memory: set[int] = set()
    is_member = np.isin(support.table, list(members))
    for column in np.flatnonzero(is_member.sum(axis=1) > 1):
        route, places = support.table[column].tolist(), np.flatnonzero(is_member[column]).tolist()
        # With an odd number of visits, either the first or the last may stay single.
        options = [
            {node for a, b in zip(paired[::2], paired[1::2], strict=False) for node in route[a:b]}
            for paired in ([places, places[1:]] if len(places) % 2 else [places])
        ]
        memory |= min(options, key=lambda nodes: len(nodes - memory - members))
    return memory
