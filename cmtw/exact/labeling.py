"""The pricing problem of one kind of vehicle: which routes have a negative reduced cost?"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from cmtw._kernel.intervals import EarliestStart
from cmtw._kernel.labeling import Dominance, Labels, Outcome
from cmtw._kernel.labeling_graph import Graph, Network
from cmtw._kernel.labeling_sets import Enumeration
from cmtw._kernel.timing import Timing
from cmtw.exact.columns import Columns, Flags, Floats, Ints, route_table
from cmtw.exact.master import ZERO, Duals
from cmtw.exact.rows import Row, counter, on_entering_arcs

LABEL_BYTES = 1 << 30  # the cap on the labels of one pricing problem
_SLICE = 0.02  # seconds in the kernel between two looks at whether to stop
_NEIGHBOURS = 8  # that a customer remembers at first
_LOOPS_PER_RUN = 8  # routes whose cycles are forbidden after one run


class Stopped(Exception):
    """The budget is spent."""


class OutOfMemory(Exception):
    """The labels have reached their cap."""


class _Looping(Exception):
    """A path went round for longer than any route can be. The memory has grown since."""


class Labeling:
    """Prices one kind of vehicle. Its ng-memory grows whenever a cycle gets in the way."""

    def __init__(self, timing: Timing, kind: int, must_stop: Callable[[], bool]) -> None:
        self.network = Network(timing, kind)
        self.depot = self.network.depot
        self.effort = 0  # labels of the last exact run
        self._timing = timing
        self._must_stop = must_stop
        times = self.network.times
        apart = np.minimum(times, times.T)[:, : self.depot]
        nearest = np.argsort(apart, axis=1, kind="stable")[:, :_NEIGHBOURS]
        self._memory = np.eye(self.depot + 1, dtype=bool)
        np.put_along_axis(self._memory, nearest, True, axis=1)

    def columns(self, table: Ints) -> Columns:
        """Those of the routes that can be driven, with their costs."""
        costs = self.network.route_costs(table)
        return Columns.of_kind(self.depot, table, self.network.kind, costs)[np.isfinite(costs)]

    def graph(self, duals: Duals, arcs: Flags, width: int | None = None) -> Graph:
        """The allowed arcs under these duals; or only about `width` of the best at each node."""
        arcs = arcs & np.isfinite(self.network.costs)
        priced = [(duals.rows[at], duals.by_row[at]) for at in np.argsort(duals.by_row)]
        cuts = [(row, -dual) for row, dual in priced if row.pairs and dual < 0]
        sets = [(row, dual) for row, dual in priced if not row.pairs and dual]
        earned = np.append(duals.customers, duals.kinds[self.network.kind]) / 2
        prices = duals.weight * np.where(arcs, self.network.costs, 0) - earned - earned[:, None]
        if sets:
            prices -= on_entering_arcs(*_unzipped(sets), self.depot)
        prices[~arcs] = math.inf
        if width is not None and width < self.depot:
            prices[~_best_arcs(prices, width)] = math.inf
        rows, penalties = _unzipped(cuts)
        return Graph(self.network, prices, duals.weight, counter(rows, self.depot), penalties)

    def search_around(self, graph: Graph, routes: Sequence[Sequence[int]]) -> Columns:
        """Routes found by local search from these."""
        found = []
        for stops in routes:
            self._check_budget()
            found += graph.improve(stops, -ZERO, 4)
        return self.columns(route_table(found, self.depot))

    def guess(self, graph: Graph, dominance: Dominance, wanted: int) -> Columns:
        """Routes found by labeling under a dominance that may lose the best ones."""
        everyone = np.ones_like(self._memory)
        ahead = self._labels(graph, everyone, dominance=dominance, wanted=wanted)
        if self._timing.two_way:
            behind = self._labels(graph, everyone, dominance=dominance, backward=True)
            self._run(ahead.meet, behind)
            self._run(ahead.splice, behind)
        else:
            self._run(ahead.grow)
        return self.columns(ahead.routes()[1])

    def cheapest(
        self, graph: Graph, wanted: int, *, insist: bool = False, most_bytes: int | None = None
    ) -> tuple[Columns, float]:
        """Routes of negative reduced cost, if there are any, and a bound on the least of all.

        With `insist`, the best route is among them, and the bound is its reduced cost.
        """
        while True:
            try:
                values, table = self._cheapest_paths(graph, wanted, most_bytes or LABEL_BYTES)
            except _Looping:
                continue
            order = np.argsort(values, kind="stable")
            table, stops = table[order], np.sort(table[order], axis=1)
            loops = ((stops[:, 1:] == stops[:, :-1]) & (stops[:, 1:] != self.depot)).any(axis=1)
            is_enough = not loops[:1].any() if insist else loops.sum() <= 0.8 * len(loops)
            if not is_enough:
                for path in table[loops][:_LOOPS_PER_RUN].tolist():
                    self._forbid_cycles(path)
            if is_enough or not (insist or loops.all()):
                return self.columns(table[~loops]), float(values.min(initial=-ZERO))

    def narrow(self, graph: Graph, gap: float, most_bytes: int) -> tuple[Flags, Labels]:
        """The arcs of all routes with a reduced cost below `gap`, and a guide to those routes."""
        while True:
            try:
                guide = self._guide(graph, gap, most_bytes)
                ahead = self._labels(graph, self._memory, threshold=gap, most_bytes=most_bytes)
                if guide is not None:
                    ahead.follow(guide)
                self._run(ahead.grow)
            except _Looping:
                continue
            return ahead.used_arcs(), guide

    def enumerate(
        self, graph: Graph, guide: Labels, gap: float, branches: Sequence[Row], most_bytes: int
    ) -> Columns:
        """The cheapest order of every set of customers that has one below `gap`.

        Orders that count differently in one of `branches` do not compete.
        """
        places = np.cumprod([1.0, *(len(row.members) + 1 for row in branches)])
        if places[-1] > 2**52:
            raise OutOfMemory
        marks = on_entering_arcs(branches, places[:-1], self.depot)
        options = {"threshold": gap, "wanted": most_bytes, "most_bytes": most_bytes}
        labels = Enumeration(graph, marks, dominance=Dominance.EXACT, **options)
        labels.follow(guide)
        self._run(labels.grow)
        routes = self.columns(labels.routes()[1])
        return routes.cheapest_per_set(
            counter(branches, self.depot).counts(routes.table) @ places[:-1]
        )

    def _cheapest_paths(self, graph: Graph, wanted: int, most_bytes: int) -> tuple[Floats, Ints]:
        ahead = self._labels(graph, self._memory, wanted=wanted, most_bytes=most_bytes // 2)
        if self._timing.two_way:
            behind = self._labels(graph, self._memory, backward=True, most_bytes=most_bytes // 2)
            self._run(ahead.meet, behind)
            self._run(ahead.splice, behind)
        else:
            behind = self._guide(graph, -ZERO, most_bytes // 2)
            ahead.follow(behind)
            self._run(ahead.grow)
        self.effort = ahead.count + behind.count
        return ahead.routes()

    def _guide(self, graph: Graph, threshold: float, most_bytes: int) -> Labels:
        """Backward labels for all of time, as far as routes below the threshold need them."""
        options: dict[str, Any] = {"threshold": threshold, "most_bytes": most_bytes}
        if self._timing.two_way:
            ahead = self._labels(graph, self._memory, **options)
            behind = self._labels(graph, self._memory, backward=True, **options)
            self._run(ahead.meet, behind)
            behind.follow(ahead)
        else:
            relaxed = EarliestStart(self._timing.instance)
            behind = self._labels(graph, self._memory, relaxed, backward=True, **options)
        self._run(behind.grow)
        behind.unfollow()
        return behind

    def _labels(
        self, graph: Graph, memory: Flags, timing: Timing | None = None, **options: Any
    ) -> Labels:
        defaults = {
            "backward": False,
            "dominance": Dominance.EXACT,
            "threshold": -ZERO,
            "wanted": 0,
            "most_bytes": LABEL_BYTES // 2,
        }
        return Labels(graph, timing or self._timing, memory, **{**defaults, **options})

    def _run(self, work: Any, *others: Labels) -> None:
        """Call a method of some labels until it is done."""
        outcome = Outcome.PAUSED
        while outcome == Outcome.PAUSED:
            self._check_budget()
            outcome = work(*others, _SLICE)
        if outcome == Outcome.FULL:
            raise OutOfMemory
        if outcome == Outcome.LOOPING:
            for labels in work.__self__, *others:
                self._forbid_cycles(labels.loop())
            raise _Looping

    def _check_budget(self) -> None:
        if self._must_stop():
            raise Stopped

    def _forbid_cycles(self, path: Sequence[int]) -> None:
        last_seen: dict[int, int] = {}
        for at, node in enumerate(path):
            if node in last_seen and node != self.depot:
                self._memory[path[last_seen[node] : at], node] = True
            last_seen[node] = at


def _unzipped(priced: Sequence[tuple[Row, float]]) -> tuple[list[Row], Floats]:
    return [row for row, _ in priced], np.array([price for _, price in priced])


def _best_arcs(prices: Floats, width: int) -> Flags:
    """The cheapest arcs out of and into each customer, and all those of the depot."""
    best = prices <= np.partition(prices, width, axis=1)[:, width, None]
    best |= prices <= np.partition(prices, width, axis=0)[width]
    best[-1] = best[:, -1] = True
    return np.asarray(best)
