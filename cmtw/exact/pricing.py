"""Pricing for the whole fleet: a labeling problem for each kind, or a scan of listed routes."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, wait
from typing import TypeVar

import numpy as np

from cmtw._kernel.labeling import Dominance
from cmtw._kernel.timing import Timing
from cmtw.exact import labeling
from cmtw.exact.columns import Columns, Flags, Floats
from cmtw.exact.labeling import Labeling, OutOfMemory, Stopped
from cmtw.exact.master import ZERO, Duals, Master
from cmtw.exact.rows import Row
from cmtw.search.budget import Budget

_Result = TypeVar("_Result")

_WANTED = 120  # columns from one round
_THIN = 8  # arcs at a node of a thinned graph
_NARROWING_BYTES = 60 << 20
_ENUMERATION_BYTES = 120 << 20


class Pricer:
    """The kinds are priced side by side if there are `threads`: the kernel releases the GIL."""

    def __init__(self, timing: Timing, budget: Budget, threads: Executor | None) -> None:
        self.budget, self._threads = budget, threads
        self._caller = threading.current_thread()
        self.depot = timing.instance.customers
        self.kinds: list[Labeling] = []
        for kind in range(timing.instance.kinds):
            if self._must_stop():
                raise Stopped
            self.kinds.append(Labeling(timing, kind, self._must_stop))
        self._wanted = max(20, _WANTED // len(self.kinds))

    @property
    def effort(self) -> int:
        """How many labels the last exact round took."""
        return sum(kind.effort for kind in self.kinds)

    def quick(self, duals: Duals, arcs: Flags, support: Columns) -> Columns:
        """By local search from the routes in use, and by comparing labels on cost alone."""

        def price(at: int, kind: Labeling) -> Columns:
            graph = kind.graph(duals, arcs[at])
            used = [support.stops(column) for column in np.flatnonzero(support.kinds == at)]
            guessed = kind.guess(graph, Dominance.BY_COST, self._wanted // 2)
            return guessed.joined([kind.search_around(graph, used)])

        return self._joined(self._each(price))

    def careful(self, duals: Duals, arcs: Flags) -> Columns:
        """On thinned graphs, by a dominance that ignores which customers were visited."""

        def price(at: int, kind: Labeling) -> Columns:
            return kind.guess(kind.graph(duals, arcs[at], _THIN), Dominance.FORGETFUL, self._wanted)

        return self._joined(self._each(price))

    def exact(self, duals: Duals, arcs: Flags) -> tuple[Columns, Floats]:
        """Routes of negative reduced cost if there are any, and a bound on each kind's least."""
        found = self._each(
            lambda at, kind: kind.cheapest(kind.graph(duals, arcs[at]), self._wanted)
        )
        return self._joined([routes for routes, _ in found]), np.array([low for _, low in found])

    def listed(self, master: Master, pool: Columns) -> tuple[Columns, Floats]:
        """The same as `exact`, among the routes of a pool."""
        reduced = master.reduced_costs(pool)
        negative = np.flatnonzero(reduced < -ZERO)
        least = np.full(len(self.kinds), -ZERO)
        np.minimum.at(least, pool.kinds[negative], reduced[negative])
        return pool[negative[np.argsort(reduced[negative], kind="stable")[:_WANTED]]], least

    def narrow(
        self, duals: Duals, arcs: Flags, gap: float, branches: Sequence[Row] | None
    ) -> tuple[Flags, Columns | None]:
        """The arcs that routes with a reduced cost below `gap` use.

        If `branches` is given and they are few enough, also those routes.
        """
        too_many = threading.Event()
        room = min(_ENUMERATION_BYTES, labeling.LABEL_BYTES)

        def reduce(at: int, kind: Labeling) -> tuple[Flags, Columns | None]:
            graph, used = kind.graph(duals, arcs[at]), arcs[at]
            try:
                used, guide = kind.narrow(graph, gap, min(_NARROWING_BYTES, room))
                if branches is not None and not too_many.is_set():
                    return used, kind.enumerate(graph, guide, gap, branches, room)
            except OutOfMemory:
                too_many.set()
            return used, None

        found = self._each(reduce)
        listed = [routes for _, routes in found if routes is not None]
        pool = self._joined(listed) if len(listed) == len(found) else None
        return np.array([used for used, _ in found]), pool

    def _joined(self, parts: Sequence[Columns]) -> Columns:
        return Columns.empty(self.depot).joined(parts)

    def _each(self, work: Callable[[int, Labeling], _Result]) -> list[_Result]:
        if self._threads is None:
            return [work(at, kind) for at, kind in enumerate(self.kinds)]
        futures = [self._threads.submit(work, at, kind) for at, kind in enumerate(self.kinds)]
        while wait(futures, timeout=0.05).not_done:
            self.budget.tick(0)
        return [future.result() for future in futures]

    def _must_stop(self) -> bool:
        if threading.current_thread() is self._caller:  # where `on_progress` expects to be called
            self.budget.tick(0)
        return self.budget.spent()
