"""Pricing for the whole fleet: a labeling problem for each kind, or a scan of listed routes."""

import math
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, wait
from contextlib import suppress
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from cmtw._kernel.labeling import Dominance
from cmtw._kernel.timing import Timing
from cmtw.exact.columns import Columns, Flags, Floats
from cmtw.exact.labeling import Labeling, OutOfMemory, Stopped
from cmtw.exact.master import ZERO, Duals, Master
from cmtw.exact.rows import Row
from cmtw.search.budget import Budget

_Result = TypeVar("_Result")

_WANTED = 120  # columns from one round
_THIN = 5  # arcs at a node of a thinned graph
_FIRST_ALLOWANCE = 20_000  # labels on each side of an attempt to narrow
_MOST_LABELS = 400_000
_LISTED_PER_LABEL = 6  # labels that list routes are that much cheaper


@dataclass(frozen=True)
class _Failure:
    """The last attempt that took more labels than it was allowed."""

    gap: float = math.inf
    allowance: int = 1

    def is_promising(self, gap: float, allowance: int) -> bool:
        return gap < 0.75 * self.gap * (allowance / self.allowance) ** 0.25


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
        self._narrowing = self._listing = _Failure()
        self._priced = 0  # labels of exact pricing
        self._debt = 0  # how many more of them are due before the next attempt to narrow
        self._wanted = max(20, _WANTED // len(self.kinds))

    @property
    def effort(self) -> int:
        """How many labels the last exact round took."""
        return sum(kind.effort for kind in self.kinds)

    def quick(self, duals: Duals, arcs: Flags, routes: Columns) -> Columns:
        """By local search from these routes, and by labels compared on cost alone."""

        def price(at: int, kind: Labeling) -> Columns:
            thinned = kind.graph(duals, arcs[at], 2 * _THIN)
            guessed = kind.guess(thinned, Dominance.BY_COST, self._wanted // 2)
            starts = [routes.stops(int(column)) for column in np.flatnonzero(routes.kinds == at)]
            return guessed.joined([kind.search_around(kind.graph(duals, arcs[at]), starts)])

        return self._joined(self._each(price))

    def broad(self, duals: Duals, arcs: Flags) -> Columns:
        """By labels compared on cost alone, over all arcs."""
        return self._guess(duals, arcs, None, Dominance.BY_COST)

    def careful(self, duals: Duals, arcs: Flags) -> Columns:
        """On thinned graphs, by a dominance that ignores which customers were visited."""
        return self._guess(duals, arcs, _THIN, Dominance.FORGETFUL)

    def exact(self, duals: Duals, arcs: Flags) -> tuple[Columns, Floats]:
        """Routes of negative reduced cost if there are any, and a bound on each kind's least."""
        found = self._each(
            lambda at, kind: kind.cheapest(kind.graph(duals, arcs[at]), self._wanted)
        )
        self._priced += self.effort
        self._debt -= self.effort
        return self._joined([routes for routes, _ in found]), np.array([low for _, low in found])

    def listed(self, master: Master, pool: Columns) -> tuple[Columns, Floats]:
        """The same as `exact`, among the routes of a pool."""
        reduced = master.reduced_costs(pool)
        negative = np.flatnonzero(reduced < -ZERO)
        least = np.full(len(self.kinds), -ZERO)
        np.minimum.at(least, pool.kinds[negative], reduced[negative])
        return pool[negative[np.argsort(reduced[negative], kind="stable")[:_WANTED]]], least

    def narrow(
        self, duals: Duals, arcs: Flags, gap: float, branches: Sequence[Row], urgent: bool
    ) -> tuple[Flags, Columns | None]:
        """The arcs of the routes with a reduced cost below `gap`, and those routes if they are few.

        Attempts take labels in proportion to those of pricing, so that failures cost little.
        """
        allowance = min(_FIRST_ALLOWANCE + self._priced // 6, _MOST_LABELS)
        if not self._narrowing.is_promising(gap, allowance) or not (urgent or self._debt <= 0):
            return arcs, None
        may_list, too_many = self._listing.is_promising(gap, allowance), threading.Event()

        def reduce(at: int, kind: Labeling) -> tuple[Flags | None, Columns | None]:
            graph, used = kind.graph(duals, arcs[at]), None
            with suppress(OutOfMemory):
                used, guide = kind.narrow(graph, gap, allowance)
                if may_list and not too_many.is_set():
                    return used, kind.enumerate(
                        graph, guide, branches, _LISTED_PER_LABEL * allowance
                    )
            too_many.set()
            return used, None

        used, listed = zip(*self._each(reduce), strict=True)
        arcs = np.array([old if new is None else new for old, new in zip(arcs, used, strict=True)])
        if not too_many.is_set():
            return arcs, self._joined(listed)
        self._debt = 4 * allowance
        if any(new is None for new in used):
            self._narrowing = _Failure(gap, allowance)
        elif may_list:
            self._listing = _Failure(gap, allowance)
        return arcs, None

    def _guess(self, duals: Duals, arcs: Flags, width: int | None, dominance: Dominance) -> Columns:
        def price(at: int, kind: Labeling) -> Columns:
            return kind.guess(kind.graph(duals, arcs[at], width), dominance, self._wanted)

        return self._joined(self._each(price))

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
