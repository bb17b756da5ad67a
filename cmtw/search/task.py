"""What a search is asked to do, and what it answers."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, TypeVar, cast

from cmtw._kernel.instance import Instance
from cmtw._kernel.intervals import EarliestStart, LeastDuration
from cmtw._kernel.placing import Placing
from cmtw._kernel.routes import Routes
from cmtw._kernel.rule import Rule
from cmtw._kernel.timing import Timing
from cmtw.model import Problem, Route, Unassigned
from cmtw.model.features import TIME_COSTS
from cmtw.model.itinerary import Itinerary
from cmtw.model.travel import Floats
from cmtw.search.orders import insertion_orders
from cmtw.timing.costs import cheapest_route, cost_model
from cmtw.timing.instance import compile_problem
from cmtw.timing.rules import apply_rules, with_stability
from cmtw.timing.timetable import best_departure, with_best_breaks
from cmtw.timing.unservable import unservable, unservable_alone
from cmtw.timing.variants import OF_TIMES

_Task = TypeVar("_Task", bound="Task")

Tour = tuple[int, tuple[int, ...]]
"""A kind of vehicle and its customers in order, as indices in the problem's lists.

Indices beyond the customers are the problem's `reload_stops`.
"""


@dataclass(frozen=True)
class Solution:
    """Tours, and how good they are: fewer `missing` required customers beat any `cost`.

    `missing` leaves out the unservable ones. `bound` is a proven limit on the cost.
    """

    tours: Sequence[Tour]
    cost: float
    missing: int = 0
    bound: float | None = None

    @property
    def rank(self) -> tuple[int, float]:
        """Lower is better."""
        return self.missing, self.cost

    @property
    def served(self) -> set[int]:
        return {customer for _, tour in self.tours for customer in tour}


MOST_PLACED = 10
"""Customers. With more, a search is better off moving the reloads itself."""

NOTHING = Solution((), math.inf, 10**9)
"""What a search answers that has met no admissible plan."""


def best_of(*solutions: Solution) -> Solution:
    """The first of equals."""
    return min(solutions, key=lambda solution: solution.rank)


class Referee:
    """Judges the routes of a search whose own cost is a stand-in for the true one."""

    def score(self, routes: Routes) -> float:
        """The value to minimise; infinite if these routes may not be the answer."""
        return routes.cost

    def adapt(self, routes: Routes) -> None:
        """Called every hundred iterations or so. It may change weights and reprice the routes."""


@dataclass(frozen=True)
class Task:
    """A problem under the rules of `solve`. Other jobs override what differs.

    A task is pickled for workers, each of which makes its own timing model.
    """

    problem: Problem
    objective: str = "duration"
    places_reloads: bool = field(default=False, kw_only=True)
    """The model finds the best reloads, which is exact but slow. Otherwise tours hold them."""

    def make_instance(self) -> Instance:
        return compile_problem(self.problem, self.objective, trim=True)

    def make_model(self, problem: Problem, instance: Instance) -> Timing:
        """The job's own timing, for vehicles that drive and serve as in this plain problem."""
        if problem.uses(*TIME_COSTS):
            return cost_model(problem, instance)
        waiting_matters = any(
            v.max_duration is not None or v.overtime_cost or (v.wait_cost and self.prices_waiting)
            for v in problem.vehicles
        )
        return LeastDuration(instance) if waiting_matters else EarliestStart(instance)

    def make_timing(self) -> Timing:
        timing = apply_rules(
            self.problem, self.make_instance(), self.make_model, self.places_reloads
        )
        return with_stability(self.problem, timing)

    def make_referee(self, routes: Routes) -> Referee:
        return Referee()

    def find_unservable(self) -> dict[int, Unassigned]:
        """The customers that can never be served, by index. The search leaves them alone."""
        return unservable(self.problem, self.timing.instance.has_shortcuts)

    def unservable_alone(self, indices: Sequence[int]) -> dict[int, Unassigned]:
        """What goes wrong on a trip to each of these members, none of which can be served alone."""
        found = unservable_alone(self.problem, indices)
        return {
            at: found.get(at)
            or Unassigned(self.problem.customers[at].id, "windows", "its times cannot be kept")
            for at in indices
        }

    def timetable(self, kind: int, tour: Sequence[int]) -> Route:
        """A feasible tour as a route, with its times, cost, travel and waiting."""
        tour = self.with_reloads(kind, tour)
        itinerary, departure = Itinerary.of_tour(self.problem, kind, tour), None
        if self.problem.uses(*TIME_COSTS):
            return cheapest_route(itinerary, self.objective, False)
        if itinerary.vehicle.breaks:
            itinerary, departure = with_best_breaks(itinerary, self.prices_waiting)
        else:
            task, own_kind, own_tour = self.without_rules(kind, tour)
            departure = best_departure(task.timing.instance, own_kind, own_tour)
        if departure is None:  # the tour is feasible only to the last bit of the tolerance
            departure = max(itinerary.vehicle.shift[0], itinerary.release)
        return itinerary.priced(itinerary.drive(departure), waiting=self.prices_waiting)

    def without_rules(
        self: _Task, kind: int, tour: Sequence[int]
    ) -> tuple[_Task, int, Sequence[int]]:
        """A task, kind and tour with the same times, for which the job's own model is enough."""
        if self.problem.features.keys().isdisjoint(OF_TIMES):
            return self, kind, tour
        alone = Itinerary.of_tour(self.problem, kind, tour).alone()
        return replace(self, problem=alone), 0, range(len(tour))

    def with_reloads(self, kind: int, tour: Sequence[int]) -> Sequence[int]:
        """The tour with the best reloads, if it needs any and has none that work."""
        if not self.problem.reload_stops:
            return tour
        if not self.places_reloads and self.timing.price(kind, tour) < math.inf:
            return tour
        placing = self.placing.timing
        while not isinstance(placing, Placing):  # a user's own rules lie around it
            placing = cast(Rule, placing).inner
        return placing.placed(kind, self.customers_of(tour)) or tour

    def customers_of(self, tour: Sequence[int]) -> tuple[int, ...]:
        """The tour without its reloads."""
        return tuple(node for node in tour if node < len(self.problem.customers))

    def adopted(self, tours: Iterable[tuple[int, Sequence[int]]]) -> list[Tour]:
        """Tours from elsewhere, less the unservable, and with reloads as this task has them."""
        kept = [(kind, [c for c in tour if c not in self.unservable]) for kind, tour in tours]
        if self.places_reloads:
            return [(kind, self.customers_of(tour)) for kind, tour in kept]
        return [(kind, tuple(self.with_reloads(kind, tour))) for kind, tour in kept]

    @cached_property
    def placing(self) -> "Task":
        """The same task with a model that places reloads."""
        is_same = self.places_reloads or not self.problem.reload_stops
        return self if is_same else replace(self, places_reloads=True)

    @property
    def prices_waiting(self) -> bool:
        return self.objective == "duration"

    @cached_property
    def timing(self) -> Timing:
        return self.make_timing()

    @cached_property
    def unservable(self) -> dict[int, Unassigned]:
        return self.find_unservable()

    obstacles = property(lambda self: self.unservable, doc="The released name of `unservable`.")

    @cached_property
    def members(self) -> list[int]:
        """The customers to plan."""
        return [at for at in range(len(self.problem.customers)) if at not in self.unservable]

    @cached_property
    def insertion_orders(self) -> Floats:
        return insertion_orders(self.problem.with_reload_stops)

    def routes(self, tours: Sequence[Tour] = (), seed: int = 0) -> Routes:
        """Routes on this task's timing model, with every other member absent."""
        routes = Routes(self.timing, seed)
        routes.load(self.adopted(tours), self.members)
        return routes

    def __getstate__(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self)}


def may_drive(routes: Routes, kind: int, tour: Sequence[int]) -> bool:
    """Whether a spare vehicle of this kind could serve these absent customers in this order."""
    routes.add(kind, tour)
    allowed = routes.cost < math.inf
    routes.undo()
    return allowed
