"""The default search for vehicles that may not wait.

Without waiting, taking one stop off a route breaks it more often than not, and a search among
feasible routes alone hardly moves. So most of the search lets vehicles wait, at a price that
rises while they do and falls while they do not.
"""

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace

from cmtw._kernel.intervals import LeastDuration
from cmtw._kernel.nowait import NoWait
from cmtw._kernel.routes import Routes
from cmtw._kernel.timing import Timing
from cmtw.model import Problem, Route, Unassigned
from cmtw.search.auto import optimise
from cmtw.search.budget import Budget
from cmtw.search.task import Referee, Solution, Task, Tour
from cmtw.timing.instance import compile_problem
from cmtw.timing.timetable import drive


@dataclass(frozen=True)
class NoWaitTask(Task):
    """A problem in which service starts on arrival."""

    def make_timing(self) -> Timing:
        return NoWait(compile_problem(self.problem, "travel", trim=True))

    def timetable(self, kind: int, tour: Sequence[int]) -> Route:
        departure = NoWait(self.timing.instance).first_departure(kind, tour)
        if departure is None:  # the tour is feasible only to the last bit of the tolerance
            departure = super().timetable(kind, tour).departure or 0.0
        return drive_through(self.problem, kind, tour, departure)


def drive_through(problem: Problem, kind: int, tour: Sequence[int], departure: float) -> Route:
    """The route that leaves at a departure with which it does not wait, but for rounding."""
    route = drive(problem, kind, tour, departure, "travel")
    stops = [replace(stop, arrival=stop.start) for stop in route.stops]
    return replace(route, stops=stops, waiting=0.0)


@dataclass(frozen=True)
class PricedWaitingTask(Task):
    """The `strict` task, except that vehicles may wait during the search."""

    strict: Task = field(kw_only=True)

    def make_timing(self) -> Timing:
        return LeastDuration(self.strict.timing.instance)

    def find_obstacles(self) -> dict[int, Unassigned]:
        return self.strict.obstacles

    def make_referee(self, routes: Routes) -> Referee:
        return WaitingReferee(routes)


class WaitingReferee(Referee):
    """Admits only routes that do not wait, and keeps the price of waiting near where they stop."""

    RISE, FALL = 1.1, 0.8
    RANGE = 1e4

    def __init__(self, routes: Routes) -> None:
        instance = routes.instance
        self.unit = max(instance.costs(kind)[1] for kind in range(instance.kinds)) or 1.0
        self.set_price(routes, self.unit)

    def score(self, routes: Routes) -> float:
        if routes.timing_cost > self.price * routes.instance.tolerance:
            return math.inf
        self.was_admissible = True
        return routes.cost

    def adapt(self, routes: Routes) -> None:
        self.score(routes)
        self.set_price(routes, self.price * (self.FALL if self.was_admissible else self.RISE))

    def set_price(self, routes: Routes, price: float) -> None:
        self.price = min(max(price, self.unit / self.RANGE), self.unit * self.RANGE)
        self.was_admissible = False
        for kind in range(routes.instance.kinds):
            routes.instance.set_costs(kind, wait=self.price)
        routes.reprice()


def optimise_no_wait(
    task: Task,
    budget: Budget,
    seed: int = 0,
    start: Sequence[Tour] = (),
    workers: int = 1,
    executor: Executor | None = None,
) -> Solution:
    """The best tours found for a `NoWaitTask`; never worse than a feasible `start`."""
    first = optimise(task, budget.part(0.05), seed, start)
    priced = PricedWaitingTask(task.problem, strict=task)
    found = optimise(priced, budget.part(0.9), seed, first.tours, workers, executor)
    return optimise(task, budget, seed, min(first, found, key=lambda s: s.rank).tours)
