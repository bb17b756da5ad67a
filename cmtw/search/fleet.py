"""Route minimisation with an ejection pool, after Nagata and Bräysy (2009)."""

import math
from collections.abc import Iterable

import numpy as np

from cmtw._kernel.ejection import Ejector, demands, place
from cmtw._kernel.routes import Routes
from cmtw.search.annealing import Annealer
from cmtw.search.budget import Budget
from cmtw.search.operators import (
    EXCHANGE,
    EXCHANGE_WITHIN,
    RELOCATE,
    RELOCATE_WITHIN,
    SWAP_TAILS,
    Scanner,
)
from cmtw.search.settings import FleetSettings

__all__ = ["FleetSettings", "minimise_routes"]

_OPERATORS = (RELOCATE, EXCHANGE, SWAP_TAILS, RELOCATE_WITHIN, EXCHANGE_WITHIN)
_SEVERAL_NODES = ("shipments", "max_trips")


def reduce_fleet(search: Annealer, budget: Budget) -> int:
    """Drop routes while that works, if vehicles are dear. Returns the most that are worth using."""
    routes, settings, size = search.routes, search.settings, search.routes.member_count
    by_size = settings if size <= settings.large else settings.large_plan
    fixed = min((routes.instance.costs(kind)[0] for kind, _ in routes.tours()), default=0)
    if fixed < by_size.dear_vehicle * search.scale.cost:
        return size
    budget, fewest = budget.part(by_size.fleet_share), fewest_vehicles(routes)
    # Ejection is quicker while routes have slack; unassigned penalties save the last one sooner.
    # It moves single customers, so it is of no use for shipments or trips.
    if size <= settings.large and search.task.problem.features.keys().isdisjoint(_SEVERAL_NODES):
        ejection = budget.part(settings.ejection_share)
        minimiser = RouteMinimiser(routes, search.rng, settings.fleet)
        while routes.vehicles > fewest and minimiser.drop_route(ejection.part(iterations=size)):
            search.record()
            search.tell(budget)
    while routes.vehicles > fewest and not budget.spent():
        before = routes.tours()
        routes.remove(min(before, key=lambda tour: len(tour[1]))[1])
        routes.commit()
        if not search.squeeze(budget, may_open=False, patience=settings.patience * size):
            search.restart(before)
            break
    return routes.vehicles


def minimise_routes(
    routes: Routes, budget: Budget, rng: np.random.Generator, settings: FleetSettings | None = None
) -> int:
    """Serve the same customers with fewer vehicles, at any cost, and return how many were saved.

    It stops at the lower bound, or when an attempt fails. `routes` must be feasible under a strict
    timing model, and are left feasible and committed. An iteration is one customer from the pool.
    """
    minimiser = RouteMinimiser(routes, rng, settings)
    before, fewest = routes.vehicles, fewest_vehicles(routes)
    while routes.vehicles > fewest and not budget.spent() and minimiser.drop_route(budget):
        pass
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
    """Finds places for absent customers on the vehicles in use, and learns who is hard to place."""

    def __init__(
        self, routes: Routes, rng: np.random.Generator, settings: FleetSettings | None = None
    ) -> None:
        if not routes.timing.strict or routes.overload_weight < math.inf:
            raise ValueError("route minimisation needs routes that forbid lateness and overload")
        self._routes, self._rng = routes, rng
        self._settings = settings or FleetSettings()
        near = self._settings.neighbours
        self._scanner = Scanner(routes, _OPERATORS, neighbours=near, new_routes=False)
        self._repairer = Scanner(
            routes, _OPERATORS, neighbours=2 * near, new_routes=False, repairing=True
        )
        self._ejector = Ejector(self._scanner.evaluator, self._settings.ejection_steps)
        self._iteration = self._squeezed_at = 0

    def drop_route(self, budget: Budget) -> bool:
        """Share out the customers of the shorter of two random routes, or leave all as it was."""
        before = self._routes.tours()
        if len(before) < 2:
            return False
        customers = min((before[at][1] for at in self._rng.integers(len(before), size=2)), key=len)
        self._routes.remove(customers)
        if self.serve(customers, budget):
            return True
        self._routes.replace(before)
        return False

    def serve(self, customers: Iterable[int], budget: Budget) -> bool:
        """Empty a pool of absent customers. On failure, others may be absent in their place."""
        routes = self._routes
        routes.commit()
        pool = self._rng.permutation(list(customers)).tolist()
        served = routes.member_count - routes.absent_count + len(pool)
        smallest, patience = math.inf, 0
        while pool and not budget.spent():
            if len(pool) < smallest:
                smallest = len(pool)
                patience = served * max(3, self._settings.patience // smallest**2)
            elif not (patience := patience - 1):
                break
            self._step(pool, budget)
            budget.tick()
        return not pool

    def _step(self, pool: list[int], budget: Budget) -> None:
        self._iteration += 1
        customer = pool.pop()
        if place(self._scanner.evaluator, customer) and self._keep():
            return
        if not pool and self._squeeze(customer, budget):
            return
        if (ejected := self._eject(customer)) is None:
            pool.insert(0, customer)
        else:
            pool += ejected
        self._scanner.shake(self._settings.perturbation, tries=1)
        if self._iteration % self._settings.descend_every == 0:
            self._scanner.descend(budget.seconds_left, thorough=False)
        self._keep()

    def _squeeze(self, customer: int, budget: Budget) -> bool:
        """Force a customer in, then make the moves that most reduce overload and lateness."""
        if self._squeezed_at and self._iteration < self._squeezed_at + self._settings.squeeze_every:
            return False
        self._squeezed_at, repairer = self._iteration, self._repairer
        if not place(repairer.evaluator, customer):
            return False
        while not budget.spent():
            slot, violation = max(repairer.evaluator.costs().items(), key=lambda item: item[1])
            least = self._settings.repair_share * violation
            move = violation and repairer.best(slot=slot, below=-least)
            if not move:
                break
            repairer.apply(move)
        return self._keep()

    def _eject(self, customer: int) -> list[int] | None:
        most, ejected = self._settings.most_ejected, None
        if most > 1 and self._iteration % self._settings.eject_most_every:
            ejected = self._ejector.insert(customer, most - 1)
        if ejected is None:
            ejected = self._ejector.insert(customer, most)
        return ejected if self._keep() else None

    def _keep(self) -> bool:
        """Commit if the timing model accepts every route, and undo if not."""
        if self._routes.cost < math.inf:
            self._routes.commit()
            return True
        self._routes.undo()
        return False
