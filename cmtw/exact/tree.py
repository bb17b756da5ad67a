"""Branch, cut and price: the best plan, or a plan and how far it can be from the best."""

import heapq
import itertools
import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from dataclasses import replace

import numpy as np

from cmtw.exact.branching import Brancher
from cmtw.exact.columns import SKIP, Columns, route_table
from cmtw.exact.goal import Goal
from cmtw.exact.incumbent import Incumbent
from cmtw.exact.labeling import OutOfMemory, Stopped
from cmtw.exact.master import Fleet, Unsolved
from cmtw.exact.node import Node
from cmtw.exact.pricing import Pricer
from cmtw.exact.relaxation import Context, Relaxation
from cmtw.search.budget import Budget
from cmtw.search.no_wait import default_search
from cmtw.search.run import Run
from cmtw.search.task import Solution, Task

MOST_ARCS = 10_000_000  # over all kinds of vehicle; a larger problem gets no bound above 0


def prove(
    task: Task, run: Run, search: Callable[[Task, Run], Solution] = default_search
) -> Solution:
    """The best tours found, and a bound on every plan that serves as many required customers.

    With workers, the kinds of vehicle are priced in that many threads. `search` finds plans.
    """
    budget, seed, workers = run.budget, run.seed, run.workers
    instance, count = task.timing.instance, len(task.members)
    if instance.kinds * instance.customers**2 > MOST_ARCS:
        return replace(search(task, run), bound=0.0)
    first = search(task, run.part(0.3, iterations=min(8 * count, 1000) * count).alone())
    incumbent, bound = Incumbent(task, first, seed), 0.0
    with ExitStack() as stack, suppress(Stopped):
        threads = None
        if min(workers, instance.kinds) > 1:
            threads = stack.enter_context(ThreadPoolExecutor(min(workers, instance.kinds)))
        if first.rank > (0, 0.0):
            pricer = Pricer(task.timing, budget, threads)
            bound = Proof(task, incumbent, pricer).bound_within(budget)
    if bound < incumbent.best.cost and not budget.spent():
        # The labels have outgrown their memory: the rest of the time is best spent on the plan.
        incumbent.offer(search(task, run.part(quiet=True).starting(incumbent.best.tours, seed + 1)))
    if task.timing.has_overflowed:
        bound = 0.0
    best = incumbent.best
    budget.report(best.cost, len(best.tours), best.missing, min(bound, best.cost))
    return replace(best, bound=min(bound, best.cost))


class Proof:
    """One tree for serving more required customers, if some are missing, and one for the cost."""

    def __init__(self, task: Task, incumbent: Incumbent, pricer: Pricer) -> None:
        self._task, self._incumbent, self._pricer = task, incumbent, pricer
        self._is_member = np.zeros(task.timing.instance.customers, dtype=bool)
        self._is_member[task.members] = True
        networks = [kind.network for kind in self._pricer.kinds]
        self._costs = np.minimum.reduce([network.costs for network in networks])
        self._prizes = np.where(self._is_member, networks[0].prizes, 0)
        capacity = np.max([network.capacity for network in networks], axis=0)
        shares = np.minimum(networks[0].demands / np.maximum(capacity, 1e-300), 1)
        self._shares = shares * self._is_member[:, None]
        instance = self._task.timing.instance
        self._fixed_cost = min(instance.costs(kind)[0] for kind in range(instance.kinds))
        self._shortest_trip = float(self._costs[-1].min() + self._costs[:, -1].min())
        self._brancher = Brancher(self._costs)

    def bound_within(self, budget: Budget) -> float:
        incumbent, bound = self._incumbent, self._nearest_arcs_bound()
        # If serving more is not settled in its share of the time, it gets what the cost leaves.
        for share in 0.6, 0.9:
            is_settled = not incumbent.best.missing or self._serve_more(budget.part(share), bound)
            bound = self._bound_cost(budget, bound)
            if is_settled or budget.spent():
                break
        return bound

    def _serve_more(self, budget: Budget, cost_bound: float) -> bool:
        """Returns whether it is proven that no plan serves more than the best one now does."""
        goal = Goal.serve_more(self._incumbent.best)
        return self._search(goal, budget, 0.0, cost_bound) == math.inf

    def _bound_cost(self, budget: Budget, bound: float) -> float:
        incumbent = self._incumbent
        while bound < incumbent.best.cost:
            goal = Goal.cost_less(incumbent.best)
            scale = goal.objective.cost
            reached = self._search(goal, budget, bound * scale, bound)
            if not goal.is_stale(incumbent.best):
                return incumbent.best.cost if reached == math.inf else reached / scale
        return bound

    def _search(self, goal: Goal, budget: Budget, root_bound: float, cost_bound: float) -> float:
        """Best first. Returns the least bound of the nodes left open; infinite if none is."""
        order = itertools.count()
        queue = [(root_bound, next(order), self._root(goal, root_bound))]

        def tell(bound: float) -> None:
            best, scale = self._incumbent.best, goal.objective.cost
            least = (
                min([bound, *(entry[0] for entry in queue[:1])]) / scale if scale else cost_bound
            )
            budget.report(best.cost, len(best.tours), best.missing, min(least, best.cost))

        required = np.isinf(self._prizes)
        self._pricer.budget = budget
        context = Context(
            goal,
            budget,
            self._pricer,
            self._brancher,
            self._incumbent,
            required,
            self._shares,
            # Among several kinds, capacity cuts say little about how many leave a far depot.
            self._shortest_trip if len(self._pricer.kinds) > 1 else self._fixed_cost,
            tell,
        )
        while queue and queue[0][0] < context.cutoff:
            relaxation = Relaxation(context, heapq.heappop(queue)[2])
            try:
                children = relaxation.solve()
            except (Stopped, OutOfMemory, Unsolved):
                return min([relaxation.bound, *(entry[0] for entry in queue[:1])])
            for child in children:
                heapq.heappush(queue, (child.bound, -next(order), child))
        return math.inf

    def _root(self, goal: Goal, bound: float) -> Node:
        instance, best, depot = self._task.timing.instance, self._incumbent.best, self._pricer.depot
        is_node = np.append(self._is_member, True)
        arcs = np.array([np.isfinite(kind.network.costs) for kind in self._pricer.kinds])
        counts = [instance.count(kind) for kind in range(instance.kinds)]
        most = min(sum(counts), depot)
        if goal.objective.cost and best.cost < most * self._shortest_trip:
            most = int(best.cost / self._shortest_trip + 1e-9)
        fleet = Fleet((0,) * (len(counts) + 1), (*counts, most))

        # A prize far above the best plan's cost rules out skipping just as well when it is capped.
        is_optional = np.isfinite(self._prizes)
        prizes = np.where(is_optional, np.minimum(self._prizes, 10 * best.cost), 0)
        alone = route_table([[customer] for customer in range(depot)], depot)
        skips = Columns.of_kind(depot, alone, SKIP, prizes)[is_optional | (goal.most_missing > 0)]
        routes = [
            kind.columns(route_table([tour for its, tour in best.tours if its == at], depot))
            for at, kind in enumerate(self._pricer.kinds)
        ]
        return Node(bound, arcs & is_node & is_node[:, None], fleet, skips.joined(routes))

    def _nearest_arcs_bound(self) -> float:
        """Each customer served is entered by some arc, and each vehicle needed drives home."""
        fixed, missing = self._fixed_cost, self._incumbent.best.missing
        is_required = np.isinf(self._prizes)
        into = np.minimum(self._costs[:-1, :-1].min(axis=0), self._costs[-1, :-1] - fixed)
        served = is_required.sum() - missing
        bound = np.minimum(into, self._prizes)[~is_required].sum()
        if served:
            load = np.sort(self._shares[is_required], axis=0)[:served].sum(axis=0).max()
            bound += np.sort(into[is_required])[:served].sum()
            bound += max(1, math.ceil(load - 1e-9)) * (fixed + self._costs[:, -1].min())
        return float(bound)
