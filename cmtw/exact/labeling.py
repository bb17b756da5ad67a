"""The pricing problem of one kind of vehicle: which routes have a negative reduced cost?"""

import math
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, TypeVar

import numpy as np

from cmtw._kernel.intervals import EarliestStart
from cmtw._kernel.labeling import Dominance, Labels, Outcome
from cmtw._kernel.labeling_graph import Graph, Network
from cmtw._kernel.labeling_sets import Enumeration
from cmtw._kernel.timing import Timing
from cmtw.exact.columns import Columns, Flags, Floats, Ints, route_table
from cmtw.exact.master import ZERO, Duals
from cmtw.exact.rows import Row, counter, on_entering_arcs

_Result = TypeVar("_Result")
_Guides = tuple[Labels | None, Labels | None]  # for forward and for backward labels

LABEL_BYTES = 2 << 30  # the cap on the labels of one pricing problem
_SIDES = 5  # that share it: two relaxed, two exact, and one that finds the arcs in use
_SLICE = 0.02  # seconds in the kernel between two looks at whether to stop
_NEIGHBOURS = 7  # that a customer remembers at first
_GUESSES = 300  # labels for each customer, on each side of a heuristic run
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
        self.effort = 0  # labels that the last exact pricing took
        self.work = 0  # labels so far
        self._relaxed = EarliestStart(timing.instance.of_kind(kind))
        self._timing = timing
        self._must_stop = must_stop
        nearest = np.argsort(self.network.round_trips[:, :-1], kind="stable")[:, :_NEIGHBOURS]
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
        prices -= duals.arcs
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
        """Routes found by a limited number of labels, under a dominance that may lose the best."""
        options: dict[str, Any] = {
            "memory": np.ones_like(self._memory),
            "dominance": dominance,
            "most_labels": _GUESSES * self.depot,
        }
        ahead = self._labels(graph, None, wanted=wanted, **options)
        if self._timing.two_way:
            behind = self._labels(graph, None, backward=True, **options)
            with suppress(OutOfMemory):
                self._run(ahead.meet, behind)
            self._run(ahead.splice, behind)
        else:
            with suppress(OutOfMemory):
                self._run(ahead.grow)
        return self.columns(ahead.routes()[1])

    def cheapest(self, graph: Graph, wanted: int, insist: bool = False) -> tuple[Columns, float]:
        """Routes of negative reduced cost, if there are any, and a bound on the least of all.

        With `insist`, the best route is among them, and the bound is its reduced cost.
        """
        before = self.work
        guides: _Guides = None, None
        if self._timing.two_way:
            guides = _retried(self._completion_bounds, graph)
        else:
            # Where timing is much of the cost, bounds that ignore it may not repay their labels.
            with suppress(OutOfMemory, _Looping):
                guides = self._completion_bounds(graph, most_labels=200 + self.effort // 8)
        self.effort = self.work - before
        while True:
            before = self.work
            values, table = _retried(self._cheapest_paths, graph, guides, wanted)
            table = table[np.argsort(values, kind="stable")]
            stops = np.sort(table, axis=1)
            loops = ((stops[:, 1:] == stops[:, :-1]) & (stops[:, 1:] != self.depot)).any(axis=1)
            is_enough = not loops[:1].any() if insist else loops.sum() <= 0.8 * len(loops)
            if not is_enough:
                for path in table[loops][:_LOOPS_PER_RUN].tolist():
                    self._forbid_cycles(path)
            if is_enough or not (insist or loops.all()):
                self.effort += self.work - before
                return self.columns(table[~loops]), float(values.min(initial=-ZERO))

    def narrow(self, graph: Graph, gap: float, most_labels: int) -> tuple[Flags, Labels]:
        """The arcs of all routes with a reduced cost below `gap`, and a guide to those routes."""
        return _retried(self._narrow, graph, threshold=gap, most_labels=most_labels)

    def enumerate(
        self, graph: Graph, guide: Labels, branches: Sequence[Row], most_labels: int
    ) -> Columns:
        """The cheapest order of every set of customers that has one below the guide's threshold.

        Orders that count differently in one of `branches` do not compete.
        """
        *places, span = np.cumprod([1.0, *(len(row.members) + 1 for row in branches)])
        if span > 2**52:  # a mark could no longer hold all the counts
            raise OutOfMemory
        labels = Enumeration(
            graph,
            on_entering_arcs(branches, np.array(places), self.depot),
            dominance=Dominance.EXACT,
            threshold=guide.threshold,
            wanted=sys.maxsize,
            most_bytes=LABEL_BYTES // _SIDES,
            most_labels=most_labels,
        )
        labels.follow(guide)
        self._run(labels.grow)
        routes = self.columns(labels.routes()[1])
        return routes.cheapest_per_set(counter(branches, self.depot).counts(routes.table) @ places)

    def _completion_bounds(self, graph: Graph, **options: Any) -> _Guides:
        """Guides for forward and for backward labels, from routes that only keep the windows."""
        if isinstance(self._timing.bases[0], EarliestStart) or not self._timing.strict:
            return None, None
        ahead, behind = self._met(graph, (None, None), timing=self._relaxed, **options)
        self._complete(behind, ahead)
        if self._timing.two_way:
            self._complete(ahead, behind)
            return behind, ahead
        return behind, None

    def _cheapest_paths(self, graph: Graph, guides: _Guides, wanted: int) -> tuple[Floats, Ints]:
        if self._timing.two_way:
            ahead, behind = self._met(graph, guides, wanted=wanted)
            self._run(ahead.splice, behind)
        else:
            ahead = self._labels(graph, guides[0], wanted=wanted)
            self._run(ahead.grow)
        return ahead.routes()

    def _narrow(self, graph: Graph, **options: Any) -> tuple[Flags, Labels]:
        guides = self._completion_bounds(graph, **options)
        guide = guides[0]
        if self._timing.two_way:
            ahead, guide = self._met(graph, guides, **options)
            self._complete(guide, ahead)
        if guide is None:
            raise OutOfMemory
        ahead = self._labels(graph, guide, **options)
        self._run(ahead.grow)
        return ahead.used_arcs(), guide

    def _met(self, graph: Graph, guides: _Guides, **options: Any) -> tuple[Labels, Labels]:
        """Labels from both ends, grown until they meet."""
        ahead = self._labels(graph, guides[0], **options)
        behind = self._labels(graph, guides[1], backward=True, **options)
        self._run(ahead.meet, behind)
        return ahead, behind

    def _complete(self, labels: Labels, opposite: Labels) -> None:
        """Grow labels on past the meeting, where the opposite ones tell exactly what is of use."""
        labels.follow(opposite)
        self._run(labels.grow)
        labels.unfollow()

    def _labels(self, graph: Graph, guide: Labels | None, **options: Any) -> Labels:
        defaults: dict[str, Any] = {
            "timing": self._timing,
            "memory": self._memory,
            "backward": False,
            "dominance": Dominance.EXACT,
            "threshold": -ZERO,
            "wanted": 0,
            "most_bytes": LABEL_BYTES // _SIDES,
            "most_labels": sys.maxsize,
        }
        labels = Labels(graph, **(defaults | options))
        if guide is not None:
            labels.follow(guide)
        return labels

    def _run(self, work: Any, *others: Labels) -> None:
        """Call a method of some labels until it is done."""
        sides = work.__self__, *others
        outcome, before = Outcome.PAUSED, sum(labels.count for labels in sides)
        while outcome == Outcome.PAUSED:
            self._check_budget()
            outcome = work(*others, _SLICE)
        self.work += sum(labels.count for labels in sides) - before
        if outcome == Outcome.FULL:
            raise OutOfMemory
        if outcome == Outcome.LOOPING:
            for labels in sides:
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


def _retried(work: Callable[..., _Result], *arguments: Any, **options: Any) -> _Result:
    while True:
        with suppress(_Looping):
            return work(*arguments, **options)


def _unzipped(priced: Sequence[tuple[Row, float]]) -> tuple[list[Row], Floats]:
    return [row for row, _ in priced], np.array([price for _, price in priced])


def _best_arcs(prices: Floats, width: int) -> Flags:
    """The cheapest arcs out of and into each customer, and all those of the depot."""
    best = prices <= np.partition(prices, width, axis=1)[:, width, None]
    best |= prices <= np.partition(prices, width, axis=0)[width]
    best[-1] = best[:, -1] = True
    return np.asarray(best)
