"""The default search for vehicles that may not wait.

Without waiting, taking one stop off a route breaks it more often than not, and a search among
feasible routes alone hardly moves. So most of the search lets vehicles wait, at a price that
rises while they do and falls while they do not.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache

from cmtw._kernel.instance import Instance
from cmtw._kernel.nowait import NoWait
from cmtw._kernel.routes import Routes
from cmtw._kernel.timing import Timing
from cmtw._kernel.waiting import PricedWaiting
from cmtw.model import Problem, Route, Unassigned
from cmtw.model.customer import ReloadStop
from cmtw.model.features import TIME_COSTS
from cmtw.model.itinerary import Itinerary
from cmtw.search.auto import run_search
from cmtw.search.fleet import reduce_fleet
from cmtw.search.penalties import Penalty
from cmtw.search.run import Run
from cmtw.search.scale import CostScale, measure_scale
from cmtw.search.settings import NoWaitSettings
from cmtw.search.task import Referee, Solution, Task, best_of
from cmtw.timing.costs import cheapest_route, cost_model
from cmtw.timing.instance import compile_problem
from cmtw.timing.standing import drive_through, standing_model, standing_timetable


@dataclass(frozen=True)
class NoWaitTask(Task):
    """A problem in which service starts on arrival."""

    def make_instance(self) -> Instance:
        objective = self.objective if self.problem.reload_stops else "travel"
        return compile_problem(self.problem, objective, trim=True)

    def make_model(self, problem: Problem, instance: Instance) -> Timing:
        if problem.uses(*TIME_COSTS):
            return cost_model(problem, instance, no_wait=True)
        stands = any(isinstance(customer, ReloadStop) for customer in problem.customers)
        return standing_model(problem, instance) if stands else NoWait(instance)

    def timetable(self, kind: int, tour: Sequence[int]) -> Route:
        tour = self.with_reloads(kind, tour)
        itinerary = Itinerary.of_tour(self.problem, kind, tour)
        if self.problem.uses(*TIME_COSTS):
            return cheapest_route(itinerary, self.objective, True)
        if itinerary.vehicle.breaks or len(self.customers_of(tour)) < len(tour):
            return standing_timetable(itinerary, self.prices_waiting)
        task, own_kind, own_tour = self.without_rules(kind, tour)
        first = NoWait(task.timing.instance).first_departure(own_kind, own_tour)
        if first is None:  # the tour is feasible only to the last bit of the tolerance
            first = super().timetable(kind, tour).departure or 0.0
        return drive_through(itinerary, first)


@dataclass(frozen=True)
class PricedWaitingTask(Task):
    """The `strict` task, except that vehicles may wait during the search.

    The price of waiting is kept in the strict task's instance, whose own model never waits.
    """

    strict: Task = field(kw_only=True)
    scale: CostScale = field(kw_only=True)
    settings: NoWaitSettings = field(kw_only=True)

    def make_instance(self) -> Instance:
        return self.strict.timing.instance

    def make_model(self, problem: Problem, instance: Instance) -> Timing:
        if problem.uses(*TIME_COSTS):
            return cost_model(problem, instance)
        timing = PricedWaiting(instance)
        timing.surcharge = self.settings.surcharge * (self.scale.time or 1.0)
        return timing

    def find_unservable(self) -> dict[int, Unassigned]:
        return self.strict.unservable

    def make_referee(self, routes: Routes) -> Referee:
        return WaitingReferee(routes, self)


class WaitingReferee(Referee):
    """Admits only routes that do not wait, and keeps the price of waiting near where they stop."""

    was_admissible: bool

    def __init__(self, routes: Routes, task: PricedWaitingTask) -> None:
        strict, own, leg_time = task.strict, task.settings, task.scale.time or 1.0
        # With rules that have prices of their own, a timing cost need not come from waiting.
        self.strict_price = strict.problem.features and lru_cache(10_000)(strict.timing.price)
        self.has_time_costs = strict.problem.uses(*TIME_COSTS)
        self.least_wait = own.surcharge * leg_time / 2
        rate = task.scale.cost / leg_time
        self.price = Penalty.at_once(rate, own.price_rise, own.price_fall, own.price_range)
        self.apply(routes)

    def score(self, routes: Routes) -> float:
        if self.strict_price and self.has_time_costs:
            strict = sum(self.strict_price(*tour) for tour in routes.tours())
            self.was_admissible |= strict <= routes.timing_cost + 1e-9 * routes.cost
            return routes.cost - routes.timing_cost + strict
        may_wait, price = (
            routes.timing_cost > self.price.weight * self.least_wait,
            self.strict_price,
        )
        if may_wait and (not price or any(price(*tour) == math.inf for tour in routes.tours())):
            return math.inf
        self.was_admissible = True
        return routes.cost

    def adapt(self, routes: Routes) -> None:
        self.score(routes)
        self.price.record(not self.was_admissible)
        self.apply(routes)

    def apply(self, routes: Routes) -> None:
        self.was_admissible = False
        for kind in range(routes.instance.kinds):
            routes.instance.set_costs(kind, wait=self.price.weight)
        routes.reprice()


def default_search(task: Task, run: Run) -> Solution:
    """`run_search`, in three stages for a `NoWaitTask`; never worse than a feasible start."""
    # Priced waiting could not tell standing at a depot, which is allowed, from any other.
    if not isinstance(task, NoWaitTask) or task.problem.reload_stops:
        return run_search(task, run)
    own, budget, size = run.settings.no_wait, run.budget, len(task.members)
    # Only the strict search finds stops that fit together or not at all, as in small problems.
    share = own.small_strict_share if size <= run.settings.small else own.strict_share
    found = run_search(task, run.part(share).alone())
    if budget.spent():
        return found
    scale = measure_scale(task.routes(found.tours), task.members)
    priced = PricedWaitingTask(task.problem, strict=task, scale=scale, settings=own)
    other = run_search(priced, run.part(own.priced_share, quiet=True).starting(found.tours))
    last = run.starting(best_of(found, other).tours).annealer(task, scale)
    if size:
        part, cold = budget.part(iterations=own.polish_effort * size), own.cold * scale.cost
        last.anneal(part, cold, cold / own.polish_cooling, own.polish)
    return best_of(found, last.best)


def anneal_no_wait(task: Task, run: Run) -> Solution:
    """One annealing, which in a fraction of a second gets further than `default_search`."""
    strict, own = run.annealer(task), run.settings.no_wait
    strict.construct()
    if task.members and not run.budget.spent():
        if strict.squeeze(run.budget.part(own.squeeze_share)):
            reduce_fleet(strict, run.budget)
        scale = strict.scale
        priced = PricedWaitingTask(task.problem, strict=task, scale=scale, settings=own)
        searched = task if task.problem.reload_stops else priced  # as in `default_search`
        search = run.starting(strict.best.tours).annealer(searched, scale)
        search.anneal(run.budget, own.hot * scale.cost, own.cold * scale.cost)
        strict.restart(search.best.tours)
    return strict.best
