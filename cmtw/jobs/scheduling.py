"""Timing without a search, for a fixed order of stops."""

import math
import threading
from collections.abc import Iterable

from cmtw._kernel.routes import Routes
from cmtw.jobs.solve import task_for
from cmtw.model import Problem, Route
from cmtw.model.choices import Objective
from cmtw.timing.timetable import tour_of


class Scheduler:
    """Prices and times many routes of one problem. Threads may share it.

    Where no `vehicle` is named, the one that drives the route most cheaply is taken.
    """

    def __init__(
        self, problem: Problem, *, objective: Objective | None = None, no_wait: bool = False
    ) -> None:
        self._task = task_for(problem, objective, no_wait)
        self._routes = Routes(self._task.timing)
        self._routes.load([], counts=[1] * len(problem.vehicles))
        self._lock = threading.Lock()

    def cost(self, order: Iterable[str], vehicle: str | None = None) -> float:
        """With the best departure; infinite if the route breaks any rule."""
        return self._cheapest(tour_of(self._task.problem, order), vehicle)[0]

    def schedule(self, order: Iterable[str], vehicle: str | None = None) -> Route | None:
        """With the earliest of the best departures; None if the route breaks any rule."""
        tour = tour_of(self._task.problem, order)
        cost, kind = self._cheapest(tour, vehicle)
        if not tour:
            idle = self._task.problem.vehicles[kind]
            return Route(idle.id, (), idle.shift[0], idle.shift[0], 0.0, 0.0, 0.0)
        return self._task.timetable(kind, tour) if cost < math.inf else None

    def _cheapest(self, tour: tuple[int, ...], vehicle: str | None) -> tuple[float, int]:
        problem = self._task.problem
        kinds = [kind for kind, each in enumerate(problem.vehicles) if each.count != 0]
        if vehicle is not None:
            kinds = [problem.vehicle_index(vehicle)]
        return min(((self._price(kind, tour), kind) for kind in kinds), default=(math.inf, 0))

    def _price(self, kind: int, tour: tuple[int, ...]) -> float:
        with self._lock:
            self._routes.add(kind, tour)
            cost = sum(self._routes.costs(), 0.0)
            self._routes.undo()
        return cost


def schedule(
    problem: Problem,
    order: Iterable[str],
    vehicle: str | None = None,
    *,
    objective: Objective | None = None,
    no_wait: bool = False,
) -> Route | None:
    """The best departure and the times for customers in a fixed order, or None if there are none.

    For many orders, a `Scheduler` is much quicker.
    """
    tour = tour_of(problem, order)
    ends = dict.fromkeys([*tour, *(problem.partners.get(index, index) for index in tour)])
    smaller = problem.with_customers([problem.customers[index] for index in ends])
    scheduler = Scheduler(smaller, objective=objective, no_wait=no_wait)
    return scheduler.schedule([problem.customers[index].id for index in tour], vehicle)
