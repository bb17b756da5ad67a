"""Ways to split a node in two, and the choice among them by trial."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cmtw.exact.columns import ARTIFICIAL, Columns, Flags, Floats
from cmtw.exact.master import ZERO, Fleet, Master
from cmtw.exact.node import Node
from cmtw.exact.rows import Row, counter

_TRIALS = (15, 3), (100, 1)  # pivots on each side of a split, and the splits that go on
_WHOLE = 10 * ZERO  # this close to a whole number


@dataclass(frozen=True)
class Decision:
    """One side of a split: a bound on the fleet, a row, or the kinds that may serve a customer."""

    fleet: Fleet | None = None
    row: Row | None = None
    customer: int | None = None
    kinds: tuple[bool, ...] = ()  # and last, whether the customer may be left out

    def bars(self, columns: Columns) -> Flags:
        """The columns that no plan on this side uses."""
        if self.customer is not None:
            allowed = np.array(self.kinds)[np.maximum(columns.kinds, -1)]
            return columns.has(self.customer) & ~allowed
        if self.row is None or len(self.row.members) > 2:
            return np.zeros(len(columns), dtype=bool)
        first, second = (columns.has(member) for member in self.row.members)
        counts = counter([self.row], columns.depot).counts(columns.table)[:, 0]
        joined = first & second & (counts == 1)
        return np.asarray(joined if self.row.lower == 2 else (first | second) & ~joined)

    def rise(self, master: Master, pivots: int) -> float:
        """An estimate of what this side adds to the master's value."""
        barred = self.bars(master.columns) & (master.columns.kinds != ARTIFICIAL)
        row = self.row if self.row and len(self.row.members) > 2 else None
        return master.probe(barred, row, self.fleet, pivots)

    def child(self, node: Node) -> Node:
        arcs, branches = node.arcs.copy(), node.branches
        if self.customer is not None:
            barred = ~np.array(self.kinds[:-1])
            arcs[barred, self.customer, :] = arcs[barred, :, self.customer] = False
        elif self.row is not None and len(self.row.members) == 2 and self.row.lower == 2:
            first, second = self.row.members
            arcs[:, first, second] = arcs[:, second, first] = False
        elif self.row is not None and (node.pool is None or len(self.row.members) > 2):
            branches += (self.row,)
        return replace(
            node,
            arcs=arcs,
            fleet=self.fleet or node.fleet,
            branches=branches,
            columns=node.columns[~self.bars(node.columns)],
            pool=None if node.pool is None else node.pool[~self.bars(node.pool)],
            depth=node.depth + 1,
        )


Split = tuple[Decision, Decision]


class Brancher:
    """Branches on vehicles, on who serves a customer, on arcs into a cluster, and on pairs."""

    def __init__(self, costs: Floats) -> None:
        """`costs` has the cheapest way to drive each arc."""
        apart = np.minimum(costs, costs.T)[:-1, :-1]
        longest = apart[np.isfinite(apart)].max(initial=1.0)
        self._apart = np.minimum(apart, longest) + longest * 1e-3
        self._clusters = list(_clusters(self._apart))

    def splits(self, node: Node, support: Columns, values: Floats, each: int) -> list[Split]:
        """Up to `each` of every sort, led by the one on all vehicles if they are fractional.

        There are none only if the solution is as good as whole.
        """
        return [
            *_fleet_splits(node.fleet, support, values)[:each],
            *_assignment_splits(len(node.arcs), support, values)[:each],
            *self._cluster_splits(support, values)[:each],
            *self._pair_splits(node.pool is not None, support, values)[:each],
        ]

    def _cluster_splits(self, support: Columns, values: Floats) -> list[Split]:
        rows = [row for row, _ in self._clusters]
        entries = values @ counter(rows, support.depot).counts(support.table)
        isolation = np.array([height for _, height in self._clusters])
        return [_row_split(rows[at], entries[at]) for at in _ranked(entries, isolation)]

    def _pair_splits(self, is_listed: bool, support: Columns, values: Floats) -> list[Split]:
        """Two customers follow each other or not; among listed routes, share one or not."""
        if is_listed:
            visits = support.visits()
            joined = (visits.T * values) @ visits
        else:
            flows = support.flows(values)[:-1, :-1]
            joined = flows + flows.T
        splits = []
        for at in _ranked(np.triu(joined, 1).ravel(), np.sqrt(self._apart).ravel())[:50]:
            pair = frozenset(divmod(int(at), support.depot))
            splits.append(_row_split(Row(pair, None if is_listed else pair), 1.5))
        return splits


def best_split(
    master: Master, splits: Sequence[Split], cutoff: float, must_stop: Callable[[], bool]
) -> Split:
    """Strong branching: the split that raises the restricted master most on both sides."""
    gap = max(cutoff - master.value, ZERO)

    def gain(side: Decision, pivots: int) -> float:
        rise = 0.0 if must_stop() else side.rise(master, pivots)
        return min(max(rise, gap * 1e-3), gap)

    for pivots, kept in _TRIALS:
        if len(splits) > kept:
            scores = [gain(one, pivots) * gain(other, pivots) for one, other in splits]
            splits = [splits[at] for at in np.argsort(np.negative(scores), kind="stable")[:kept]]
    return splits[0]


def _ranked(amounts: Floats, weights: Floats | float = 1.0) -> list[int]:
    """The indices of the fractional amounts, the most fractional and weighty first."""
    off = np.abs(amounts - np.round(amounts))
    fractional = np.flatnonzero(off > _WHOLE)
    return fractional[np.argsort(-(off * weights)[fractional], kind="stable")].tolist()


def _row_split(row: Row, count: float) -> Split:
    fewer, more = replace(row, upper=math.floor(count)), replace(row, lower=math.ceil(count))
    return Decision(row=fewer), Decision(row=more)


def _fleet_splits(fleet: Fleet, support: Columns, values: Floats) -> list[Split]:
    """On the number of all vehicles first, and then on those of each kind."""
    is_route = support.kinds >= 0
    used = np.bincount(support.kinds[is_route], values[is_route], len(fleet.upper)).astype(float)
    used[-1] = used.sum()
    splits = []
    for at in sorted(_ranked(used), key=lambda at: at < len(used) - 1):
        lower, upper = list(fleet.lower), list(fleet.upper)
        lower[at], upper[at] = math.ceil(used[at]), math.floor(used[at])
        fewer, more = replace(fleet, upper=tuple(upper)), replace(fleet, lower=tuple(lower))
        splits.append((Decision(fleet=fewer), Decision(fleet=more)))
    return splits


def _assignment_splits(kinds: int, support: Columns, values: Floats) -> list[Split]:
    shares = ((support.kinds == np.arange(kinds)[:, None]) * values) @ support.visits()
    splits = []
    for at in _ranked(shares.ravel()):
        kind, customer = divmod(at, support.depot)
        only = tuple(other == kind for other in range(kinds + 1))
        others = tuple(not allowed for allowed in only)
        splits.append(
            (Decision(None, None, customer, only), Decision(None, None, customer, others))
        )
    return splits


def _clusters(apart: Floats) -> Iterator[tuple[Row, float]]:
    """The sets that single linkage forms, each with its distance from all other customers."""
    count = len(apart)
    groups = [frozenset([customer]) for customer in range(count)]
    for height, one, other in sorted(_spanning_tree(apart)):
        for group in groups[one], groups[other]:
            if len(group) > 2:
                yield Row(group, group), height
        merged = groups[one] | groups[other]
        for customer in merged:
            groups[customer] = merged


def _spanning_tree(apart: Floats) -> Iterator[tuple[float, int, int]]:
    distance, nearest = apart[0].copy(), np.zeros(len(apart), dtype=int)
    outside = np.arange(len(apart)) > 0
    while outside.any():
        joins = int(np.where(outside, distance, np.inf).argmin())
        yield float(distance[joins]), joins, int(nearest[joins])
        outside[joins] = False
        nearest[apart[joins] < distance] = joins
        distance = np.minimum(distance, apart[joins])
