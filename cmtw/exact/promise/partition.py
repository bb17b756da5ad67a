"""A proof by routes: list every one that a better plan could use, then choose among them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from highspy import Highs, HighsModelStatus, HighsVarType

from cmtw._kernel.listing import Listing
from cmtw.exact.promise.network import Network, cutoff
from cmtw.exact.promise.relaxation import Regrets
from cmtw.model.travel import Floats
from cmtw.search.budget import Budget
from cmtw.search.task import Solution
from cmtw.timing.promising import Promiser

MOST_CUSTOMERS = 64
MOST_ROUTES = 2_000_000
WORK = 20_000
"""Steps between two looks at the budget, which count as one iteration."""
PRICED_AT_ONCE = 100


def list_routes(
    promiser: Promiser, network: Network, regrets: Regrets, most_risk: float, budget: Budget
) -> list[Listing] | None:
    """A listing for each kind of vehicle, or None if there are too many routes for the budget."""
    if network.size > MOST_CUSTOMERS:
        return None
    regions = [
        (_bits(cut.customers), len(cut.customers) - cut.most, price)
        for cut, price in regrets.cuts.items()
        if price > 0
    ]
    graph = _bits(network.members), network.tails, network.heads, regrets.arcs, regions
    listings = [
        Listing(promiser.punctual(), promiser.exact, kind, *graph, regrets.most, cutoff(most_risk))
        for kind in range(len(network.starts))
    ]
    for listing in listings:
        while not listing.advance(WORK):
            budget.tick()
            if budget.spent() or sum(each.count for each in listings) > MOST_ROUTES:
                return None
    return listings


def choose_routes(
    listings: list[Listing], network: Network, limit: float, best: Solution, budget: Budget
) -> Solution:
    """The least risky partition of the customers into listed routes, if it beats the best."""
    columns = _Columns.of(listings, network, limit, best)
    bound, regrets = columns.relax(budget)
    kept = np.flatnonzero(bound + regrets < cutoff(best.cost))
    if not len(kept):
        return Solution(best.tours, best.cost, bound=best.cost)
    solver = columns.solver(kept)
    solver.changeColsIntegrality(
        len(kept), np.arange(len(kept)), np.full(len(kept), HighsVarType.kInteger)
    )
    options = {"mip_rel_gap": 1e-7, "mip_abs_gap": 1e-7, "mip_feasibility_tolerance": 1e-9}
    options |= {"objective_bound": cutoff(best.cost), "time_limit": budget.seconds_left}
    for option, value in options.items():
        solver.setOptionValue(option, value)
    solver.cbMipInterrupt.subscribe(lambda event: event.interrupt(budget.stopped))
    solver.run()
    chosen = kept[np.array(solver.getSolution().col_value) > 0.5]
    risk = math.fsum(columns.risks[chosen])
    if solver.getSolution().value_valid and risk < best.cost and columns.is_plan(chosen):
        kinds, routes = columns.kinds[chosen].tolist(), columns.routes[chosen].tolist()
        tours = [(kind, listings[kind].tour(at)) for kind, at in zip(kinds, routes, strict=True)]
        best = Solution(tours, risk)
    if solver.getModelStatus() in (HighsModelStatus.kOptimal, HighsModelStatus.kInfeasible):
        return Solution(best.tours, best.cost, bound=best.cost)
    bound = min(max(bound, solver.getInfo().mip_dual_bound), cutoff(best.cost))
    return Solution(best.tours, best.cost, bound=max(bound, 0.0))


@dataclass(frozen=True)
class _Columns:
    """Routes, and how much each uses of each row: the customers, the fleets, then the travel."""

    kinds: np.ndarray
    routes: np.ndarray
    risks: Floats
    uses: Floats
    least: Floats
    most: Floats
    ceiling: float

    @classmethod
    def of(
        cls, listings: list[Listing], network: Network, limit: float, best: Solution
    ) -> "_Columns":
        listed = [listing.routes() for listing in listings]
        routes = [_unbeaten(each) for each in listed]
        kinds = np.repeat(np.arange(len(listed)), [len(each) for each in routes])
        records = np.concatenate([each[at] for each, at in zip(listed, routes, strict=True)])
        serves = records["customers"][:, None] >> np.array(network.members, dtype="u8") & 1
        fleets = kinds[:, None] == np.arange(len(listed))
        uses = np.column_stack([serves, fleets, records["travel"]])
        most = np.array([1.0] * len(network.members) + [*network.counts, limit])
        least = np.where(np.arange(len(most)) < len(network.members), 1, -np.inf)
        return cls(kinds, np.concatenate(routes), records["risk"], uses, least, most, best.cost)

    def is_plan(self, chosen: np.ndarray) -> bool:
        used = self.uses[chosen].sum(axis=0)
        return bool(((self.least <= used) & (used <= self.most * (1 + 1e-9))).all())

    def solver(self, columns: np.ndarray) -> Highs:
        solver, nothing = Highs(), np.zeros(0, dtype=int)
        solver.silent()
        solver.addRows(len(self.most), self.least, self.most, 0, nothing, nothing, np.zeros(0))
        _add(solver, self.risks[columns], self.uses[columns])
        return solver

    def relax(self, budget: Budget) -> tuple[float, Floats]:
        """A bound on the risk of any partition, and what each route adds to it."""
        solver = self.solver(np.zeros(0, dtype=int))
        # A stand-in for the best plan keeps the relaxation feasible.
        _add(solver, np.array([2 * self.ceiling]), self.least.clip(0)[None])
        is_out = np.ones(len(self.risks), dtype=bool)
        while True:
            solver.run()
            duals = np.array(solver.getSolution().row_dual)
            duals = np.where(np.isinf(self.least), duals.clip(None, 0), duals)
            regrets = self.risks - self.uses @ duals
            entering = np.flatnonzero(is_out & (regrets < -1e-7))
            if not len(entering) or budget.spent():
                # No plan has more routes than customers.
                lowest = regrets.min(initial=0) * np.isfinite(self.least).sum()
                return float(duals @ self.most + lowest), regrets
            entering = entering[np.argsort(regrets[entering], kind="stable")[:PRICED_AT_ONCE]]
            is_out[entering] = False
            _add(solver, self.risks[entering], self.uses[entering])
            budget.tick()


def _add(solver: Highs, costs: Floats, uses: Floats) -> None:
    count = len(costs)
    columns, rows = np.nonzero(uses)
    starts = np.searchsorted(columns, np.arange(count))
    bounds = np.zeros(count), np.full(count, np.inf)
    solver.addCols(count, costs, *bounds, len(rows), starts, rows, uses[columns, rows])


def _unbeaten(routes: np.ndarray) -> np.ndarray:
    """The routes that no other with the same customers beats in both travel and risk."""
    order = np.lexsort((routes["risk"], routes["travel"], routes["customers"]))
    groups = np.unique(routes["customers"][order], return_inverse=True)[1]
    # Each group's ranks lie below all earlier ones, so one running minimum serves them all.
    ranks = np.unique(routes["risk"][order], return_inverse=True)[1] - groups * len(routes)
    is_lower = np.ones(len(routes), dtype=bool)
    is_lower[1:] = ranks[1:] < np.minimum.accumulate(ranks)[:-1]
    return np.asarray(order[is_lower])


def _bits(customers: Iterable[int]) -> int:
    return sum(1 << customer for customer in customers)
