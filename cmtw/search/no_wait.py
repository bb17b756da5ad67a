"""The default search for vehicles that may not wait.

Without waiting, taking one stop off a route breaks it more often than not, and a search among
feasible routes alone hardly moves. So most of the search lets vehicles wait, at a price that
rises while they do and falls while they do not.
"""

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import lru_cache

from cmtw._kernel.instance import Instance
from cmtw._kernel.nowait import NoWait
from cmtw._kernel.routes import Routes
from cmtw._kernel.timing import Timing
from cmtw._kernel.waiting import PricedWaiting
from cmtw.model import Problem, Route, Unassigned
from cmtw.model.itinerary import Itinerary
from cmtw.search.annealing import Annealer
from cmtw.search.auto import FEW, FLEET_SHARE, optimise, reduce_fleet
from cmtw.search.budget import Budget
from cmtw.search.scale import CostScale, measure_scale
from cmtw.search.styles import POLISH
from cmtw.search.task import Referee, Solution, Task, Tour
from cmtw.timing.instance import compile_problem

_SURCHARGE = 0.2
"""In legs: what any wait counts for on top of its length."""
_HOT, _COLD = 1.5, 0.05
"""Temperatures, in legs."""


@dataclass(frozen=True)
class NoWaitTask(Task):
    """A problem in which service starts on arrival."""

    def make_instance(self) -> Instance:
        return compile_problem(self.problem, "travel", trim=True)

    def make_model(self, problem: Problem, instance: Instance) -> Timing:
        return NoWait(instance)

    def timetable(self, kind: int, tour: Sequence[int]) -> Route:
        task, own_kind, own_tour = self.without_rules(kind, tour)
        departure = NoWait(task.timing.instance).first_departure(own_kind, own_tour)
        if departure is None:  # the tour is feasible only to the last bit of the tolerance
            departure = super().timetable(kind, tour).departure or 0.0
        return drive_through(self.problem, kind, tour, departure)


def drive_through(problem: Problem, kind: int, tour: Sequence[int], departure: float) -> Route:
    """The route that leaves at a departure with which it does not wait, but for rounding."""
    itinerary = Itinerary.of_tour(problem, kind, tour)
    route = itinerary.priced(itinerary.drive(departure), waiting=0)
    stops = [replace(stop, arrival=stop.start) for stop in route.stops]
    return replace(route, stops=stops, waiting=0.0)


@dataclass(frozen=True)
class PricedWaitingTask(Task):
    """The `strict` task, except that vehicles may wait during the search.

    The price of waiting is kept in the strict task's instance, whose own model never reads it.
    """

    strict: Task = field(kw_only=True)
    scale: CostScale = field(kw_only=True)

    def make_instance(self) -> Instance:
        return self.strict.timing.instance

    def make_model(self, problem: Problem, instance: Instance) -> Timing:
        timing = PricedWaiting(instance)
        timing.surcharge = _SURCHARGE * (self.scale.time or 1.0)
        return timing

    def find_unservable(self) -> dict[int, Unassigned]:
        return self.strict.unservable

    def make_referee(self, routes: Routes) -> Referee:
        return WaitingReferee(routes, self.scale, self.strict)


class WaitingReferee(Referee):
    """Admits only routes that do not wait, and keeps the price of waiting near where they stop."""

    RISE, FALL = 1.1, 0.8
    RANGE = 1e3

    def __init__(self, routes: Routes, scale: CostScale, strict: Task) -> None:
        # With rules that have prices of their own, a timing cost need not come from waiting.
        self.strict_price = (
            lru_cache(10_000)(strict.timing.price) if strict.problem.features else None
        )
        self.leg_time = scale.time or 1.0
        self.first_price = scale.cost / self.leg_time
        self.set_price(routes, self.first_price)

    def score(self, routes: Routes) -> float:
        may_wait, price = (
            routes.timing_cost > self.price * _SURCHARGE * self.leg_time / 2,
            self.strict_price,
        )
        if may_wait and (not price or any(price(*tour) == math.inf for tour in routes.tours())):
            return math.inf
        self.was_admissible = True
        return routes.cost

    def adapt(self, routes: Routes) -> None:
        self.score(routes)
        self.set_price(routes, self.price * (self.FALL if self.was_admissible else self.RISE))

    def set_price(self, routes: Routes, price: float) -> None:
        self.price = min(max(price, self.first_price / self.RANGE), self.first_price * self.RANGE)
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
    # Only the strict search finds stops that fit together or not at all, as in small problems.
    found = optimise(task, budget.part(0.6 if len(task.members) <= FEW else 0.05), seed, start)
    if not budget.spent():
        scale = measure_scale(task.routes(found.tours), task.members)
        priced = PricedWaitingTask(task.problem, strict=task, scale=scale)
        other = optimise(
            priced, budget.part(0.95, quiet=True), seed, found.tours, workers, executor
        )
        last = Annealer(
            task, seed, min(found, other, key=lambda solution: solution.rank).tours, scale
        )
        if task.members:
            cold = _COLD * scale.cost
            last.anneal(budget.part(iterations=100 * len(task.members)), cold, cold / 5, POLISH)
        found = min(found, last.best, key=lambda solution: solution.rank)
    return found


def anneal_no_wait(task: Task, budget: Budget, seed: int, start: Sequence[Tour]) -> Solution:
    """One annealing, which in a fraction of a second gets further than `optimise_no_wait`."""
    strict = Annealer(task, seed, start)
    strict.construct()
    if task.members and not budget.spent():
        if strict.squeeze(budget.part(0.3)):
            reduce_fleet(strict, budget.part(FLEET_SHARE))
        scale = strict.scale
        priced = PricedWaitingTask(task.problem, strict=task, scale=scale)
        search = Annealer(priced, seed, strict.best.tours, scale)
        search.anneal(budget, _HOT * scale.cost, _COLD * scale.cost)
        strict.restart(search.best.tours)
    return strict.best
