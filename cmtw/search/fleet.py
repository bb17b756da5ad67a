"""Route minimisation with an ejection pool, after Nagata and Bräysy (2009)."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from cmtw._kernel.drafts import Pricer
from cmtw._kernel.ejection import Ejector, demands, place
from cmtw._kernel.routes import Routes
from cmtw.model import values
from cmtw.search.budget import Budget
from cmtw.search.operators import (
    EXCHANGE,
    EXCHANGE_WITHIN,
    RELOCATE,
    RELOCATE_WITHIN,
    SWAP_TAILS,
    Scanner,
)

__all__ = ["FleetSettings", "RouteMinimiser", "fewest_vehicles", "minimise_routes"]

_OPERATORS = (RELOCATE, EXCHANGE, SWAP_TAILS, RELOCATE_WITHIN, EXCHANGE_WITHIN)


@dataclass(frozen=True)
class FleetSettings:
    most_ejected: int = 3
    """Customers that may leave a route to make room for one."""
    perturbation: int = 20
    """Random moves after each ejection."""
    neighbours: int = 30
    squeeze_every: int = 1
    """One in so many customers that find no room is squeezed in, if it can be."""

    def __post_init__(self) -> None:
        for name in ("most_ejected", "neighbours", "squeeze_every"):
            values.whole(getattr(self, name), name, least=1)
        values.whole(self.perturbation, "perturbation")


def minimise_routes(
    routes: Routes, budget: Budget, rng: np.random.Generator, settings: FleetSettings | None = None
) -> int:
    """Serve the same customers with fewer vehicles, at any cost, and return how many were saved.

    `routes` must be feasible under a strict timing model. They are left feasible and committed.
    An iteration of the budget is one customer taken from the pool.
    """
    minimiser = RouteMinimiser(routes, rng, settings)
    before, fewest = routes.vehicles, fewest_vehicles(routes)
    while routes.vehicles > fewest and not budget.spent():
        minimiser.drop_route(budget)
    return before - routes.vehicles


def fewest_vehicles(routes: Routes) -> int:
    """A lower bound for the customers now served, from their loads and their working time."""
    asked, offered = demands(routes)
    needs = [
        math.ceil(amount / largest - 1e-6)
        for amount, largest in zip(asked, np.max(offered, axis=0).tolist(), strict=True)
        if largest > 0
    ]
    return min(routes.vehicles, max([1, *needs]))


class RouteMinimiser:
    """Finds room for absent customers on the vehicles in use."""

    def __init__(
        self, routes: Routes, rng: np.random.Generator, settings: FleetSettings | None = None
    ) -> None:
        if not routes.timing.strict or routes.overload_weight < math.inf:
            raise ValueError("route minimisation needs routes that forbid lateness and overload")
        self.routes, self.rng = routes, rng
        self.settings = settings = settings or FleetSettings()
        self._shaker, self._repairer = (
            Scanner(
                routes,
                _OPERATORS,
                neighbours=settings.neighbours,
                new_routes=False,
                repairing=repairing,
            )
            for repairing in (False, True)
        )
        self._pricer: Pricer = self._shaker.pricer
        self._ejector = Ejector(self._pricer, settings.most_ejected)
        self._failures = 0

    def drop_route(self, budget: Budget) -> bool:
        """Share out a random route's customers. If that fails, the routes are put back."""
        before = self.routes.tours()
        _, customers = before[self.rng.integers(len(before))]
        self.routes.remove(customers)
        if self.serve(customers, budget):
            return True
        self.routes.replace(before)
        return False

    def serve(self, customers: Iterable[int], budget: Budget) -> bool:
        """Empty a pool of absent customers. On failure others may be absent in their place."""
        pool = self.rng.permutation(list(customers)).tolist()
        self._ejector.reset()
        self.routes.commit()
        while pool and not budget.spent():
            budget.tick()
            customer = pool.pop()
            if not self._insert(customer) and not self._squeeze(customer):
                ejected = self._ejector.insert(customer)
                if self._keep() and ejected is not None:
                    pool += ejected
                else:
                    pool.insert(0, customer)
                self._shaker.shake(self.settings.perturbation)
                self._keep()
        return not pool

    def _insert(self, customer: int) -> bool:
        return place(self._pricer, customer, at_random=True) and self._keep()

    def _squeeze(self, customer: int) -> bool:
        """Force a customer in, then make the moves that most reduce overload and lateness."""
        self._failures += 1
        repairer = self._repairer
        if self._failures % self.settings.squeeze_every or not place(repairer.pricer, customer):
            return False
        while True:
            costs = repairer.pricer.costs()
            worst = max(costs, key=costs.__getitem__)
            move = costs[worst] and repairer.best(slot=worst, below=-1e-3 * costs[worst])
            if not move:
                return self._keep()
            repairer.apply(move)

    def _keep(self) -> bool:
        """Commit if the timing model accepts every route, and undo if not."""
        if self.routes.cost < math.inf:
            self.routes.commit()
            return True
        self.routes.undo()
        return False
