"""The best plan that can be put together from routes met earlier: set partitioning on HiGHS."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from cmtw._kernel.routes import Routes
from cmtw.model.travel import Floats
from cmtw.search.budget import Budget
from cmtw.search.task import Tour

MOST_ROUTES = 30_000
_COLUMNS = 1000
"""Routes with the lowest reduced costs, which go on to the integer program."""
_INTEGER_OPTIONS = {
    # On programs this small, all of these take more time than they save.
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_pscost_minreliable": 0,
    "mip_max_nodes": 500,
}


class RoutePool:
    """For each kind of vehicle and set of customers, the cheapest order that has been met."""

    def __init__(self) -> None:
        self._known: dict[tuple[int, frozenset[int]], tuple[float, Tour]] = {}

    def collect(self, routes: Routes) -> None:
        known = self._known
        for cost, tour in zip(routes.costs(), routes.tours(), strict=True):
            key = tour[0], frozenset(tour[1])
            if key not in known or cost < known[key][0]:
                known[key] = cost, tour
        if len(known) > MOST_ROUTES:
            self._known = dict(list(known.items())[MOST_ROUTES // 4 :])

    def recombine(self, routes: Routes, budget: Budget) -> list[Tour]:
        """Tours for the same customers and vehicles as `routes`, at no higher cost."""
        own = list(zip(routes.costs(), routes.tours(), strict=True))
        served = {customer for _, (_, tour) in own for customer in tour}
        fleet = Counter(kind for _, (kind, _) in own)
        entries = own + [
            entry
            for (kind, customers), entry in self._known.items()
            if kind in fleet and customers <= served
        ]
        row_of = {customer: row for row, customer in enumerate(served)}
        row_of_kind = {kind: row for row, kind in enumerate(fleet, len(served))}
        needs = [1] * len(served) + list(fleet.values())
        columns = [[row_of_kind[kind], *map(row_of.get, tour)] for _, (kind, tour) in entries]
        costs = np.array([cost for cost, _ in entries])
        costs /= costs.max() or 1

        relaxed = _program(costs, columns, needs, budget)
        relaxed.run()
        if not relaxed.getSolution().dual_valid or budget.spent():
            return routes.tours()
        reduced = np.array(relaxed.getSolution().col_dual)
        reduced[: len(own)] = -math.inf
        kept = np.argsort(reduced, kind="stable")[:_COLUMNS]
        kept = kept[reduced[kept] < costs[: len(own)].sum() - relaxed.getObjectiveValue()]

        program = _program(costs[kept], [columns[at] for at in kept], needs, budget)
        for option, value in _INTEGER_OPTIONS.items():
            program.setOptionValue(option, value)
        indices = np.arange(len(kept), dtype=np.int32)
        program.changeColsIntegrality(len(kept), indices, np.ones(len(kept), np.uint8))
        program.setSolution(len(kept), indices, (indices < len(own)).astype(float))
        program.run()
        if not program.getSolution().value_valid:
            return routes.tours()
        chosen = [entries[at][1] for at in kept[np.array(program.getSolution().col_value) > 0.5]]
        is_plan = sorted(c for _, tour in chosen for c in tour) == sorted(served)
        return chosen if is_plan else routes.tours()


def _program(costs: Floats, columns: Sequence[list[Any]], needs: list[int], budget: Budget) -> Any:
    from highspy import Highs

    program = Highs()
    program.silent()
    program.setOptionValue("presolve", "off")
    program.setOptionValue("mip_rel_gap", 1e-6)
    bounds, none = np.array(needs, dtype=float), np.zeros(0, np.int32)
    program.addRows(len(needs), bounds, bounds, 0, none, none, np.zeros(0))
    starts = np.cumsum([0, *map(len, columns[:-1])], dtype=np.int32)
    rows = np.array([row for column in columns for row in column], dtype=np.int32)
    lower, upper = np.zeros(len(costs)), np.full(len(costs), math.inf)
    program.addCols(len(costs), costs, lower, upper, len(rows), starts, rows, np.ones(len(rows)))
    program.setOptionValue("time_limit", budget.seconds_left)
    return program
