"""The master's columns, in arrays: there can be a million of them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Ints = NDArray[np.integer[Any]]

# Columns that are no vehicle's route have these for a kind.
SKIP = -1  # leaves its one customer out
ARTIFICIAL = -2  # keeps the master solvable while it lacks routes


def route_table(routes: Sequence[Sequence[int]], depot: int) -> Ints:
    """A row for each route: the depot, the stops, and the depot up to the table's width."""
    table = np.full((len(routes), 2 + max(map(len, routes), default=0)), depot, dtype=np.intc)
    for row, stops in zip(table, routes, strict=True):
        row[1 : 1 + len(stops)] = stops
    return table


@dataclass(frozen=True)
class Columns:
    """Routes as a `route_table`, with their kinds of vehicle and their costs."""

    depot: int
    table: Ints
    kinds: Ints
    costs: Floats

    @classmethod
    def of_kind(cls, depot: int, table: Ints, kind: int, costs: Floats) -> "Columns":
        return cls(depot, table, np.full(len(table), kind, dtype=np.intc), costs)

    @classmethod
    def empty(cls, depot: int, count: int = 0) -> "Columns":
        """Artificial columns, which visit nobody."""
        return cls.of_kind(depot, route_table([()] * count, depot), ARTIFICIAL, np.zeros(count))

    def __len__(self) -> int:
        return len(self.kinds)

    def __getitem__(self, which: Flags | Ints) -> "Columns":
        return Columns(self.depot, self.table[which], self.kinds[which], self.costs[which])

    def joined(self, others: Iterable["Columns"]) -> "Columns":
        parts = [self, *others]
        width = max(part.table.shape[1] for part in parts)
        table = np.full((sum(map(len, parts)), width), self.depot, dtype=np.intc)
        first = 0
        for part in parts:
            table[first : first + len(part), : part.table.shape[1]] = part.table
            first += len(part)
        kinds = np.concatenate([part.kinds for part in parts])
        return Columns(self.depot, table, kinds, np.concatenate([part.costs for part in parts]))

    def stops(self, column: int) -> list[int]:
        return [node for node in self.table[column].tolist() if node != self.depot]

    def tour(self, column: int) -> tuple[int, list[int]]:
        return int(self.kinds[column]), self.stops(column)

    def keys(self) -> list[tuple[int, bytes]]:
        """What tells each column from all others, whatever the table's width."""
        rows = self.table ^ self.depot
        return [
            (kind, row.tobytes().rstrip(b"\0"))
            for kind, row in zip(self.kinds.tolist(), rows, strict=True)
        ]

    def visits(self) -> Flags:
        """By column and customer."""
        visits = np.zeros((len(self), self.depot + 1), dtype=bool)
        visits[np.arange(len(self))[:, None], self.table] = True
        return visits[:, : self.depot]

    def has(self, customer: int) -> Flags:
        return np.asarray((self.table == customer).any(axis=1))

    def within(self, arcs: Flags) -> Flags:
        """Which columns use only the arcs flagged by kind, tail and head."""
        tails, heads = self.table[:, :-1], self.table[:, 1:]
        allowed = arcs[np.maximum(self.kinds, 0)[:, None], tails, heads] | (tails == heads)
        return np.asarray(allowed.all(axis=1) | (self.kinds < 0))

    def flows(self, values: Floats) -> Floats:
        """How much of the columns, taken at these values, goes along each arc."""
        flows = np.zeros((self.depot + 1, self.depot + 1))
        np.add.at(flows, (self.table[:, :-1], self.table[:, 1:]), values[:, None])
        flows[self.depot, self.depot] = 0
        return flows

    def cheapest_per_set(self, marks: Floats) -> "Columns":
        """Of the columns with the same customers and the same mark, the cheapest."""
        sets = np.packbits(self.visits(), axis=1)
        order = np.lexsort((self.costs, marks, *sets.T))
        sets, marks = sets[order], marks[order]
        is_first = np.ones(len(self), dtype=bool)
        is_first[1:] = (sets[1:] != sets[:-1]).any(axis=1) | (marks[1:] != marks[:-1])
        return self[order[is_first]]
