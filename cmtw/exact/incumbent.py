"""The best plan so far, and the heuristics that make plans from fractional solutions."""

from collections.abc import Sequence

import numpy as np

from cmtw.exact.columns import Columns, Floats, Ints
from cmtw.search.annealing import Annealer
from cmtw.search.budget import Budget
from cmtw.search.sisr import Recreate
from cmtw.search.task import Solution, Task, Tour


class Incumbent:
    def __init__(self, task: Task, best: Solution, seed: int) -> None:
        self.best = best
        self._task = task
        self._seed = seed

    def offer(self, solution: Solution) -> None:
        if solution.rank < self.best.rank and np.isfinite(solution.cost):
            self.best = solution

    def round(self, support: Columns, values: Floats) -> Sequence[Tour]:
        """Take the routes that the solution uses most, and insert whoever is left.

        The plan is offered. A whole solution gives itself.
        """
        tours = self._disjoint(support, np.lexsort((support.costs, -values.round(6))))
        self._offer_tours(tours)
        search = Annealer(self._task, self._seed, tours)
        search.construct()
        self.offer(search.best)
        return search.best.tours

    def settle(self, support: Columns) -> None:
        """For a solution that only mixes orders of the same routes: take the cheapest of each."""
        self._offer_tours(self._disjoint(support, np.argsort(support.costs, kind="stable")))

    def assign(self, support: Columns, values: Floats) -> Sequence[Tour]:
        """Round the customers' shares in the kinds of vehicle, from the largest share down.

        Each customer goes to the cheapest place on a route of that kind, if there is one.
        """
        task, instance = self._task, self._task.timing.instance
        kinds = np.arange(instance.kinds)
        shares = ((support.kinds == kinds[:, None]) * values) @ support.visits()
        fleets = [task.routes() for _ in kinds]
        for kind, routes in enumerate(fleets):
            routes.load((), task.members, (instance.count(kind) * (kinds == kind)).tolist())
        inserters = [Recreate(routes, task.insertion_orders) for routes in fleets]
        placed: set[int] = set()
        for at in np.argsort(-shares, axis=None, kind="stable")[: np.count_nonzero(shares)]:
            kind, customer = divmod(int(at), support.depot)
            if customer not in placed:
                inserters[kind].insert([customer])
                if customer not in fleets[kind].absent_customers():
                    placed.add(customer)
        return [tour for routes in fleets for tour in routes.tours()]

    def polish(self, tours: Sequence[Tour], budget: Budget) -> None:
        """Anneal from these tours, coolly enough to keep what the master knew."""
        self._seed += 1
        search = Annealer(self._task, self._seed, tours)
        search.construct()
        search.squeeze(budget.part(0.3))
        search.anneal(budget, hot=search.scale.cost / 5, cold=search.scale.cost / 30)
        self.offer(search.best)

    def _offer_tours(self, tours: Sequence[Tour]) -> None:
        routes = self._task.routes(tours)
        self.offer(Solution(routes.tours(), routes.cost, routes.missing))

    def _disjoint(self, columns: Columns, order: Ints) -> list[Tour]:
        instance = self._task.timing.instance
        spare = [instance.count(kind) for kind in range(instance.kinds)]
        tours: list[Tour] = []
        served: set[int] = set()
        for kind, stops in map(columns.tour, order):
            if kind >= 0 and spare[kind] and served.isdisjoint(stops):
                spare[kind] -= 1
                served.update(stops)
                tours.append((kind, tuple(stops)))
        return tours
