"""Ruin and recreate under simulated annealing."""

import math
from collections.abc import Sequence

import numpy as np

from cmtw._kernel.recreate import Recreate
from cmtw._kernel.ruin import Ruin
from cmtw.model import Problem
from cmtw.model.travel import NOWHERE, Floats
from cmtw.search.budget import Budget
from cmtw.search.task import Solution, Task, Tour

BATCH = 100
"""Iterations between two looks at the clock."""


class Annealer:
    """Routes, the moves that change them, and the best that they have been."""

    def __init__(self, task: Task, seed: int = 0, start: Sequence[Tour] = ()) -> None:
        self.task = task
        self.rng = np.random.default_rng(seed)
        self.routes = task.routes(start, seed)
        self.referee = task.make_referee(self.routes)
        self.ruin = Ruin(self.routes)
        self.orders = insertion_orders(task.problem)
        self.recreate = Recreate(self.routes, self.orders)
        nobody = task.routes()
        self.best = Solution((), nobody.cost, nobody.missing)
        self.ruin.unfit()
        self.routes.commit()
        self.record()

    def record(self) -> None:
        """Remember the routes if they are the best so far."""
        routes = self.routes
        score = self.referee.score(routes)
        if (routes.missing, score) < self.best.rank and score < math.inf:
            self.best = Solution(routes.tours(), score, routes.missing)

    def construct(self) -> None:
        """Insert the absent customers, the required and remote ones first."""
        absent = self.rng.permutation(self.routes.absent_customers()).astype(int)
        self.recreate.insert(absent[np.argsort(self.orders[0][absent], kind="stable")].tolist())
        self.routes.commit()
        self.record()

    def squeeze(self, budget: Budget, may_open: bool) -> bool:
        """Look for room for the missing customers, at any cost. Returns whether all found some."""
        routes, ruin, squeeze = self.routes, self.ruin.strings, self.recreate.squeeze
        while routes.missing and not budget.spent():
            fewest = routes.missing
            for _ in range(BATCH):
                ruin()
                squeeze(may_open)
                if routes.missing < fewest:
                    fewest = routes.missing
                    self.record()
                    if not fewest:
                        break
            self.tell(budget, BATCH)
        return not routes.missing

    def anneal(self, budget: Budget, hot: float, cold: float) -> None:
        """Cool from one temperature to the other while the budget lasts."""
        routes, strings, recreate = self.routes, self.ruin.strings, self.recreate.below
        commit, undo = routes.commit, routes.undo
        while not budget.spent():
            temperature = hot * (cold / hot) ** budget.fraction
            count = int(min(BATCH, budget.iterations_left))
            ruins = [strings] * count
            ruins[:2] = self._rare_ruins()[:count]
            cost = routes.cost
            allowances = self.rng.exponential(temperature, count).tolist()
            for ruin, allowance in zip(ruins, allowances, strict=True):
                ruin()
                if not recreate(cost + allowance):
                    undo()
                    continue
                commit()
                if routes.cost != cost or routes.missing < self.best.missing:
                    cost = routes.cost
                    self.record()
            self.referee.adapt(routes)
            self.tell(budget, count)

    def tell(self, budget: Budget, iterations: int = 0) -> None:
        unserved = self.best.missing
        budget.report(self.best.cost, len(self.best.tours), unserved)
        budget.tick(iterations)

    def typical_leg(self) -> float:
        """What a short leg costs in these routes: the unit of temperature."""
        routes, instance = self.routes, self.task.timing.instance
        tours = routes.tours()
        fixed = sum(instance.costs(kind)[0] for kind, _ in tours)
        legs = sum(len(tour) + 1 for _, tour in tours)
        variable = sum(routes.costs()) - fixed
        return (variable if variable > 0 else routes.cost) / max(legs, 1) or 1.0

    def _rare_ruins(self) -> list:
        mixed = len(self.task.problem.vehicles) > 1
        return [self.ruin.route, self.ruin.switch_vehicle if mixed else self.ruin.strings]


def insertion_orders(problem: Problem) -> Floats:
    """Rows of sort keys, one row for each order in which customers may be inserted."""
    customers = problem.customers
    if not customers:
        return np.zeros((1, 0))
    places = [customer.location for customer in customers]
    starts = {NOWHERE if vehicle.start is None else vehicle.start for vehicle in problem.vehicles}
    remoteness = problem.legs.time(np.array(list(starts))[:, None], places).min(axis=0)
    size = np.array([problem.demand_of(customer) for customer in customers])
    size = (size / np.maximum(size.max(axis=0), 1e-300)).sum(axis=1)
    open_for = [sum(closes - opens for opens, closes in c.open_times) for c in customers]
    at_random = np.zeros(len(customers))
    keys = [-remoteness] * 2 + [remoteness] + [-size] * 2 + [open_for] * 2 + [at_random] * 6
    ranks = np.array([np.unique(key, return_inverse=True)[1] for key in keys], dtype=float)
    return ranks + len(customers) * np.array([c.prize is not None for c in customers])
