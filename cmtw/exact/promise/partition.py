"""A proof by routes: list every one that a better plan could use, then choose among them."""

from collections.abc import Iterable

import numpy as np
from highspy import Highs

from cmtw._kernel.listing import Listing
from cmtw.exact.highs import new_lp, run
from cmtw.exact.promise.network import Network, cutoff
from cmtw.exact.promise.relaxation import Regrets
from cmtw.model.travel import Floats
from cmtw.search.budget import Budget
from cmtw.search.task import Solution, Tour
from cmtw.timing.promising import Promiser

MOST_CUSTOMERS = 64
MOST_ROUTES = 1_000_000
WORK = 20_000
VISITS = 100
"""Steps of a listing, and of the search for a partition, that count as one iteration."""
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
        Listing(promiser.feasible(), promiser.exact, kind, *graph, regrets.most, cutoff(most_risk))
        for kind in range(len(network.starts))
    ]
    for listing in listings:
        while not listing.advance(WORK):
            budget.tick()
            if budget.spent() or sum(each.count for each in listings) > MOST_ROUTES:
                return None
    return listings


class Partition:
    """The least risky way to split the customers into listed routes, within the limit on travel.

    Two linear relaxations, of the risk and of the travel, each give a bound and a regret for every
    route. A depth-first search then stops wherever the regrets add up to too much.
    """

    def __init__(self, listings: list[Listing], network: Network, limit: float) -> None:
        self.listings, self.network, self.limit = listings, network, limit
        listed = [listing.routes() for listing in listings]
        unbeaten = [_unbeaten(routes) for routes in listed]
        self.kinds = np.repeat(np.arange(len(listed)), [len(each) for each in unbeaten])
        self.numbers = np.concatenate(unbeaten)
        routes = np.concatenate([each[at] for each, at in zip(listed, unbeaten, strict=True)])
        self.sets, self.travel, self.risks = (
            routes[key].copy() for key in ("customers", "travel", "risk")
        )
        members = np.array(network.members, dtype=np.uint64)
        self.serves = (self.sets[:, None] >> members & np.uint64(1)).astype(bool)

    def solve(self, best: Solution, budget: Budget) -> Solution:
        self.best, self.budget, self.visits = best, budget, 0
        routes = np.arange(len(self.sets))
        self.regrets = np.zeros((2, len(routes)))
        # Each relaxation drops routes, which tightens the other.
        bounds = np.zeros(2)
        for at in (1, 0, 1, 0):
            costs, ceiling = ((self.risks, best.cost), (self.travel, self.limit))[at]
            bounds[at], self.regrets[at, routes] = self._relax(routes, costs[routes], ceiling)
            routes = routes[bounds[at] + self.regrets[at, routes] <= self._ceilings[at]]
        routes = routes[np.argsort(self.regrets[0, routes], kind="stable")]
        is_done = self._search([], _bits(self.network.members), routes, bounds)
        bound = self.best.cost if is_done else min(max(bounds[0], 0.0), cutoff(self.best.cost))
        return Solution(self.best.tours, self.best.cost, bound=float(bound))

    @property
    def _ceilings(self) -> Floats:
        return np.array([cutoff(self.best.cost), self.limit * (1 + 1e-9)])

    def _search(self, chosen: list[int], left: int, routes: np.ndarray, bounds: Floats) -> bool:
        """Complete `chosen` from the `routes` that can go with it. False if cut short."""
        if not left:
            self._offer(chosen)
            return True
        choices = self.serves[routes].sum(axis=0)
        if np.count_nonzero(choices) < left.bit_count():
            return True
        is_tried = self.serves[routes, np.where(choices, choices, len(routes) + 1).argmin()]
        others = routes[~is_tried]
        sets, (risks, travels) = self.sets[others], self.regrets[:, others]
        for route in routes[is_tried].tolist():
            self.visits += 1
            if self.visits % VISITS == 0:
                self.budget.tick()
                if self.budget.spent():
                    return False
            raised = bounds + self.regrets[:, route]
            risk_left, travel_left = self._ceilings - raised
            if risk_left < 0:
                break
            rest = others[: np.searchsorted(risks, risk_left, side="right")]
            fits = (sets[: len(rest)] & self.sets[route] == 0) & (
                travels[: len(rest)] <= travel_left
            )
            rest, kind, more = rest[fits], self.kinds[route], [*chosen, route]
            if np.count_nonzero(self.kinds[more] == kind) == self.network.counts[kind]:
                rest = rest[self.kinds[rest] != kind]
            if not self._search(more, left & ~int(self.sets[route]), rest, raised):
                return False
        return True

    def _offer(self, chosen: list[int]) -> None:
        risk = float(self.risks[chosen].sum())
        if risk < self.best.cost and self.travel[chosen].sum() <= self.limit:
            pairs = zip(self.kinds[chosen].tolist(), self.numbers[chosen].tolist(), strict=True)
            tours: list[Tour] = [(kind, self.listings[kind].tour(at)) for kind, at in pairs]
            self.best = Solution(tours, risk)
            self.budget.report(risk, len(tours))

    def _relax(self, routes: np.ndarray, costs: Floats, ceiling: float) -> tuple[float, Floats]:
        """A bound on the cost of any partition, and what each route adds to it."""
        customers, counts = len(self.network.members), self.network.counts
        fleets = self.kinds[routes, None] == np.arange(len(counts))
        uses = np.column_stack([self.serves[routes], fleets, self.travel[routes]])
        most = np.array([1.0] * customers + [*counts, self.limit])
        least = np.where(np.arange(len(most)) < customers, 1, -np.inf)
        lp, nothing = new_lp(), np.zeros(0, dtype=int)
        lp.addRows(len(most), least, most, 0, nothing, nothing, np.zeros(0))
        # A costly stand-in for a whole plan keeps the relaxation feasible.
        _add(lp, np.array([2 * ceiling + 1]), least.clip(0)[None])
        is_out = np.ones(len(routes), dtype=bool)
        while True:
            run(lp)
            duals = np.array(lp.getSolution().row_dual)
            duals[customers:] = duals[customers:].clip(None, 0)
            regrets = costs - uses @ duals
            entering = np.flatnonzero(is_out & (regrets < -1e-7))
            if not len(entering) or self.budget.spent():
                # No plan has more routes than customers.
                return float(duals @ most + customers * regrets.min(initial=0)), regrets.clip(0)
            entering = entering[np.argsort(regrets[entering], kind="stable")[:PRICED_AT_ONCE]]
            is_out[entering] = False
            _add(lp, costs[entering], uses[entering])


def _add(lp: Highs, costs: Floats, uses: Floats) -> None:
    count = len(costs)
    columns, rows = np.nonzero(uses)
    starts = np.searchsorted(columns, np.arange(count))
    bounds = np.zeros(count), np.full(count, np.inf)
    lp.addCols(count, costs, *bounds, len(rows), starts, rows, uses[columns, rows])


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
