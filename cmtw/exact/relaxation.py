"""The work at one node: generate columns, cut, narrow the network, and split."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from cmtw.exact.branching import Brancher, best_split
from cmtw.exact.columns import ARTIFICIAL, SKIP, Columns, Flags, Floats
from cmtw.exact.cuts import capacity_cuts, subset_cuts
from cmtw.exact.goal import SCALE, Goal
from cmtw.exact.incumbent import Incumbent
from cmtw.exact.labeling import OutOfMemory, Stopped
from cmtw.exact.master import ZERO, Master, Objective, Unsolved
from cmtw.exact.node import Node
from cmtw.exact.pricing import Pricer
from cmtw.exact.rows import Row
from cmtw.search.budget import Budget

_SMOOTHING = 0.5  # the share of the previous duals in those that are priced first
_COLUMNS = 600  # kept in the master, besides a few for each row
_CUTS_PER_ROUND = 32
_MOST_CUTS = 160  # and no more than three for each customer
_HARD_LABELS = 60_000  # once pricing takes more, branch rather than cut
_SLOW_ROUND = 0.03  # of the gap; two rounds of cuts that close less end the cutting
_DECISIVE = 0.35  # of the gap
_FARKAS = Objective(cost=0, missing=0, artificial=SCALE)


@dataclass
class Context:
    """What the nodes of a tree share."""

    goal: Goal
    budget: Budget
    pricer: Pricer
    brancher: Brancher
    incumbent: Incumbent
    required: Flags  # by customer
    shares: Floats  # by customer and dimension: its demand, over the largest capacity
    overhead: float  # the least that one more route costs, whomever it serves
    on_bound: Callable[[float], None]  # told the bound of the node in hand
    rounds: int = 0  # of pricing
    next_polish: float = 0  # round

    @property
    def cutoff(self) -> float:
        best = self.incumbent.best
        return -math.inf if self.goal.is_stale(best) else self.goal.cutoff(best)


class Relaxation:
    """A node's master. `bound` is valid at every moment, so the work may be stopped at any."""

    def __init__(self, context: Context, node: Node) -> None:
        self._context, self._node = context, node
        self.bound = node.bound
        self._dual_bound = -math.inf  # what the master's present duals prove
        goal = context.goal
        self.master = Master(context.required, node.fleet, goal.most_missing, goal.objective)
        self.master.add_rows([*node.branches, *node.cuts])
        self.master.add_columns(node.columns)

    def solve(self) -> list[Node]:
        """The nodes that replace this one; none if it holds no better plan."""
        slow_rounds = 0
        is_open = self._optimise()
        while is_open:
            self._look_for_plans()
            if self._is_closed():
                break
            before = self.bound
            cuts = self._violated_cuts() if slow_rounds < 2 else []
            # Capacity cuts are cheap, and worth waiting for.
            if all(cut.pairs for cut in cuts) or self._node.pool is not None:
                if (listed := self._narrow(urgent=not cuts)) is not None:
                    return [listed]
                if not cuts or self._turns_on_fleet():
                    return self._split()
            self.master.drop_rows(self._is_cut() & self.master.idle_rows())
            self.master.add_rows(cuts)
            try:
                is_open = self._optimise()
            except OutOfMemory:
                self._drop_subset_cuts()
                is_open, slow_rounds = self._optimise(), 2
            slow_rounds += self.bound - before < _SLOW_ROUND * (self._context.cutoff - before)
        return []

    def _is_closed(self) -> bool:
        return self.bound >= self._context.cutoff

    def _optimise(self) -> bool:
        """Solve the master over all routes. Returns whether the node may hold a better plan."""
        master, objective = self.master, self.master.objective
        while not self._generate(self._raise_bound):
            if not master.is_artificial():
                return True
            # Farkas pricing: with routes for free, the duals that remain prove infeasibility.
            master.aim_at(_FARKAS)
            if self._generate(lambda bound: bound > SCALE * ZERO / 100):
                break
            objective = replace(objective, artificial=10 * objective.artificial)
            master.aim_at(objective)
        return False

    def _raise_bound(self, bound: float) -> bool:
        self._dual_bound, self.bound = bound, max(bound, self.bound)
        self._context.on_bound(self.bound)
        return self._is_closed()

    def _generate(self, is_enough: Callable[[float], bool]) -> bool:
        """Add columns until none is lacking, or a bound is enough. Returns whether one was."""
        master, pricer, node = self.master, self._context.pricer, self._node
        smoothed = None
        while True:
            self._solve_master()
            if len(master.columns) > 2 * self._most_columns():
                master.keep_cheapest(self._most_columns())
            if node.pool is not None:
                found, least = pricer.listed(master, node.pool)
            else:
                past = master.multipliers if smoothed is None else smoothed
                smoothed = _SMOOTHING * past + (1 - _SMOOTHING) * master.multipliers
                if self._add_guesses(smoothed):
                    continue
                smoothed = None
                found, least = pricer.exact(master.duals(master.multipliers), node.arcs)
            if is_enough(master.bound(master.multipliers, least)):
                return True
            if not master.add_columns(found):
                return False

    def _add_guesses(self, smoothed: Floats) -> bool:
        master, pricer, arcs = self.master, self._context.pricer, self._node.arcs
        (support, values), duals = master.support(), master.duals(master.multipliers)
        support = support[np.argsort(-values, kind="stable")[: 4 + pricer.depot // 6]]
        added = 0
        if not np.array_equal(smoothed, master.multipliers):
            found = pricer.quick(master.duals(smoothed), arcs, support)
            added += master.add_columns(found[master.reduced_costs(found) < -ZERO])
        if added < 10:
            added += master.add_columns(pricer.quick(duals, arcs, support))
        for heuristic in pricer.broad, pricer.careful:
            if added < 10:
                added += master.add_columns(heuristic(duals, arcs))
        return added > 0

    def _solve_master(self) -> None:
        budget = self._context.budget
        if budget.spent():
            raise Stopped
        self._context.rounds += 1
        self.master.solve(budget.seconds_left)
        budget.tick()

    def _most_columns(self) -> int:
        return _COLUMNS + 3 * (self._context.pricer.depot + len(self.master.rows))

    def _look_for_plans(self) -> None:
        context, (support, values) = self._context, self.master.support()
        incumbent, size = context.incumbent, support.depot
        tours = incumbent.round(support, values)
        if self._is_closed() or context.rounds < context.next_polish:
            return
        # The longer the proof takes, the less likely it is that a better plan is near.
        context.next_polish = 8 + 1.03 * context.rounds
        if len(context.pricer.kinds) > 1 and context.rounds % 2:
            tours = incumbent.assign(support, values)
        iterations = size * min(2 * size, 100)
        incumbent.polish(tours, context.budget.part(0.1, iterations=iterations, quiet=True))

    def _turns_on_fleet(self) -> bool:
        """Whether paying the last vehicle's overhead in full would close much of the gap."""
        context, (support, values) = self._context, self.master.support()
        unpaid = -(values[support.kinds >= 0].sum() - 1e-3) % 1 - 1e-3
        worth = unpaid * context.overhead * self.master.objective.cost
        return unpaid > 1e-3 and worth > _DECISIVE * (context.cutoff - self.master.value)

    def _narrow(self, urgent: bool) -> Node | None:
        """Drop what the gap leaves no room for. Returns a node if its routes could be listed."""
        context, master, node = self._context, self.master, self._node
        gap = context.cutoff - self._dual_bound
        if node.pool is not None:
            self._node = replace(node, pool=node.pool[master.reduced_costs(node.pool) < gap])
            useless = (master.reduced_costs(master.columns) > gap) & (master.values == 0)
            master.drop_columns(useless & (master.columns.kinds >= 0))
            return None
        if not master.objective.cost or gap > 0.8 * node.narrowed_at:
            return None
        duals = master.duals(master.multipliers)
        arcs, pool = context.pricer.narrow(duals, node.arcs, gap, node.branches, urgent)
        if pool is not None:
            return self._listed(pool)
        if not np.array_equal(arcs, node.arcs):
            self._node = replace(node, arcs=arcs, narrowed_at=gap)
        master.drop_columns(~master.columns.within(arcs) & (master.values == 0))
        return None

    def _listed(self, pool: Columns) -> Node:
        """Without labeling to slow down, the cuts may remember everything."""
        node = self._as_node()
        cheapest = np.argsort(self.master.reduced_costs(pool), kind="stable")[
            : self._most_columns()
        ]
        return replace(
            node,
            pool=pool,
            columns=node.columns[node.columns.kinds == SKIP].joined([pool[cheapest]]),
            cuts=tuple(dict.fromkeys(replace(cut, memory=None) for cut in node.cuts)),
        )

    def _violated_cuts(self) -> list[Row]:
        context, master = self._context, self.master
        support, values = master.support()
        is_listed = self._node.pool is not None
        cuts = capacity_cuts(support, values, context.shares, _CUTS_PER_ROUND // 2)
        if is_listed:
            cuts = [replace(cut, memory=None) for cut in cuts]
        idle = self._is_cut() & master.idle_rows()
        may_add = len(master.rows) - idle.sum() < min(_MOST_CUTS, 3 * support.depot)
        if len(cuts) < 4 and may_add and (is_listed or context.pricer.effort < _HARD_LABELS):
            cuts += subset_cuts(support, values, _CUTS_PER_ROUND, forgetful=not is_listed)
        return cuts

    def _drop_subset_cuts(self) -> None:
        self.master.drop_rows(np.array([row.pairs for row in self.master.rows], dtype=bool))

    def _is_cut(self) -> Flags:
        return np.arange(len(self.master.rows)) >= len(self._node.branches)

    def _as_node(self) -> Node:
        master = self.master
        matters = self._is_cut() & ~master.idle_rows()
        cuts: list[Row] = [row for row, kept in zip(master.rows, matters, strict=True) if kept]
        columns = master.columns[master.columns.kinds != ARTIFICIAL]
        return replace(self._node, bound=self.bound, columns=columns, cuts=tuple(cuts))

    def _split(self) -> list[Node]:
        context, master = self._context, self.master
        master.keep_cheapest(self._most_columns())
        node, (support, values) = self._as_node(), master.support()
        splits = context.brancher.splits(node, support, values, each=max(3, 8 - node.depth))
        if self._turns_on_fleet():
            splits = splits[:1]
        if not splits:
            context.incumbent.settle(support)
            if master.value < context.cutoff - SCALE * ZERO / 10:
                raise Unsolved("the solution is whole, but no plan of its value exists")
            return []
        split = best_split(master, splits, context.cutoff, context.budget.spent)
        return [side.child(node) for side in split]
