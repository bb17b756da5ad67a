"""Cuts and branching constraints: rows that count a route's visits to a set of customers."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from cmtw._kernel.labeling_graph import Rows
from cmtw.exact.columns import Flags, Floats


@dataclass(frozen=True)
class Row:
    """Bounds on how often the routes come to `members`; or, with `pairs`, to two of them.

    A route loses count at any customer outside `memory`, and None remembers everywhere. A customer
    that is left out counts as a route of its own.
    """

    members: frozenset[int]
    memory: frozenset[int] | None
    pairs: bool = False
    lower: float = -math.inf
    upper: float = math.inf

    @classmethod
    def entries(cls, members: Iterable[int], lower: float) -> "Row":
        """At least so many arcs enter the set."""
        inside = frozenset(members)
        return cls(inside, inside, lower=lower)

    @classmethod
    def subset(cls, members: Iterable[int], memory: Iterable[int] | None) -> "Row":
        """The subset-row cut: a set has only so many disjoint pairs."""
        inside = frozenset(members)
        remembered = None if memory is None else inside.union(memory)
        return cls(inside, remembered, pairs=True, upper=len(inside) // 2)


def flags(sets: Sequence[Iterable[int] | None], depot: int) -> Flags:
    """By set and node. None is all customers."""
    flagged = np.zeros((len(sets), depot + 1), dtype=bool)
    for row, nodes in zip(flagged, sets, strict=True):
        row[slice(depot) if nodes is None else list(nodes)] = True
    return flagged


def counter(rows: Sequence[Row], depot: int) -> Rows:
    """The rows in the kernel, which counts for many routes at once."""
    members = flags([row.members for row in rows], depot)
    memory = flags([row.memory for row in rows], depot)
    return Rows(members, memory, np.array([row.pairs for row in rows], dtype=bool))


def on_entering_arcs(rows: Sequence[Row], amounts: Floats, depot: int) -> Floats:
    """By arc: the sum of the amounts of the rows whose set it enters."""
    inside = flags([row.members for row in rows], depot)
    return np.asarray((~inside).T @ (amounts[:, None] * inside))
