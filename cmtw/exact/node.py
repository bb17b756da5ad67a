"""A part of the plans, as the tree hands it on."""

from dataclasses import dataclass

from cmtw.exact.columns import Columns, Flags
from cmtw.exact.master import Fleet
from cmtw.exact.rows import Row


@dataclass(frozen=True)
class Node:
    """The plans that keep to `arcs`, `fleet` and `branches`, with what is known about them."""

    bound: float
    arcs: Flags  # by kind, tail and head
    fleet: Fleet
    columns: Columns  # to start the master with; its skips are the only ones allowed
    branches: tuple[Row, ...] = ()
    cuts: tuple[Row, ...] = ()
    pool: Columns | None = None  # once enumerated: all the routes that a better plan needs
    narrowed_at: float = float("inf")  # the gap when arcs were last removed
    depth: int = 0
