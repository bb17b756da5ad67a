"""The days that are being planned, and the times that each leaves to the others."""

import copy
import math
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from cmtw.jobs.diversifying.departures import DayTask
from cmtw.jobs.diversifying.free_times import cut, narrowed
from cmtw.jobs.planning import make_plan
from cmtw.model import Customer, Plan, Problem, Route, Unassigned, values
from cmtw.model.diversity import Diversity
from cmtw.model.values import Span
from cmtw.search.budget import Budget
from cmtw.search.task import Solution, Tour

_PENDING = math.nan  # a visit that counts towards the memory, but is near no time


class Calendar:
    """Each day's routes so far. Their arrivals always keep the spread.

    A day is planned in two steps: `task` poses the customers that are `open`, with the windows
    that the other days leave them, and `enter` takes the answer. `reopen` undoes part of that.
    """

    def __init__(self, problem: Problem, rules: Diversity, days: int) -> None:
        self.problem, self.rules = problem, rules
        self.due = rules.due(problem, days)
        self.spreads = {c.id: rules.spread_of(problem, c) for due in self.due for c in due}
        self.reserved: dict[str, dict[int, float]] = {}
        """For customers with little room: by day, a time that earlier days must keep clear of."""
        self.open: list[Sequence[Customer]] = list(self.due)
        self.routes: list[Sequence[Route]] = [()] * days
        self.unassigned: list[Sequence[Unassigned]] = [()] * days
        self.arrivals: list[Mapping[str, float]] = [{}] * days

    @property
    def days(self) -> range:
        return range(len(self.due))

    def copy(self) -> "Calendar":
        twin = copy.copy(self)
        twin.open, twin.routes = list(self.open), list(self.routes)
        twin.unassigned, twin.arrivals = list(self.unassigned), list(self.arrivals)
        return twin

    def rank(self, days: Iterable[int] | None = None) -> tuple[int, float]:
        """The required visits that are not made, and the cost. Lower is better."""
        missing, costs = 0, []
        for day in self.days if days is None else days:
            left = [*self.open[day], *(self._customer(u.customer) for u in self.unassigned[day])]
            missing += sum(customer.prize is None for customer in left)
            costs += [*(c.prize or 0 for c in left), *(r.cost or 0 for r in self.routes[day])]
        return missing, math.fsum(costs)

    def report(self, budget: Budget) -> None:
        missing, cost = self.rank()
        budget.report(cost, max(map(len, self.routes)), missing)

    def plan(self, day: int) -> Plan:
        routes, order = self.routes[day], self.problem.vehicle_index
        missing, cost = self.rank([day])
        return Plan(
            sorted(routes, key=lambda r: (order(r.vehicle), r.departure, r.customers)),
            sorted(self.unassigned[day], key=lambda u: self.problem.customer_index(u.customer)),
            status="partial" if missing else "feasible",
            cost=cost,
            travel=math.fsum(route.travel or 0 for route in routes),
            warnings=self.problem.warnings,
        )

    def reopen(self, day: int, ids: Collection[str] | None = None) -> list[Route]:
        """Open these customers, or all, and the others on their routes. Returns those routes."""
        ids = self.spreads if ids is None else ids
        lifted: list[Route] = []
        kept: list[Route] = []
        for route in self.routes[day]:
            (lifted if any(stop.customer in ids for stop in route.stops) else kept).append(route)
        served = [id for route in lifted for id in route.customers]
        left = [entry.customer for entry in self.unassigned[day] if entry.customer in ids]
        self.routes[day] = kept
        self.unassigned[day] = [u for u in self.unassigned[day] if u.customer not in ids]
        self.open[day] = [*self.open[day], *map(self._customer, served + left)]
        self.arrivals[day] = {**self.arrivals[day], **dict.fromkeys(served, _PENDING)}
        return lifted

    def task(
        self,
        day: int,
        rule: str = "sparing",
        draws: np.random.Generator | None = None,
        ahead: int = 0,
    ) -> DayTask:
        """The day's open customers that have any time left, and the vehicles not in use.

        The windows keep room for `ahead` more visits, on the side away from the rule's departure;
        under the random rule, on either.
        """
        used = Counter(route.vehicle for route in self.routes[day])
        vehicles = [
            replace(vehicle, count=vehicle.count - used[vehicle.id]) if vehicle.count else vehicle
            for vehicle in self.problem.vehicles
        ]
        customers = []
        for customer in self.open[day]:
            if spans := self.free_times(day, customer):
                room = ahead * self.spreads[customer.id]
                is_late = rule == "latest" or (
                    draws and room and rule == "random" and draws.integers(2)
                )
                spans = narrowed(spans, *((room, 0) if is_late else (0, room)))
                customers.append(_within(customer, spans))
        spreads = [self.spreads[customer.id] for customer in customers]
        problem = replace(self.problem, customers=customers, vehicles=vehicles)
        return DayTask(problem, "travel", spreads, rule, draws)

    def free_times(self, day: int, customer: Customer) -> list[Span]:
        before, after = self._around(day, customer.id)
        reserved = self.reserved.get(customer.id, {}).items()
        to_come = [time for other, time in reserved if other > day and self._is_blank(other)]
        taken = [t for t in before + after + to_come[: self.rules.memory] if not math.isnan(t)]
        return cut(customer.open_times, taken, self.spreads[customer.id], self.problem.tolerance)

    def enter(self, day: int, task: DayTask, tours: Sequence[Tour]) -> bool:
        """Add the tours to the day. Returns False if that spoils the calendar, as a visit that is
        now dropped was all that kept two others from counting against each other."""
        plan = make_plan(task, Solution(tours, 0), {})
        posed = {customer.id for customer in task.problem.customers}
        shut_out = [
            Unassigned(c.id, "windows", f"a spread of {self.spreads[c.id]:g} leaves it no time")
            for c in self.open[day]
            if c.id not in posed
        ]
        visits = self.arrivals[day]
        self.open[day] = ()
        self.routes[day] = [*self.routes[day], *plan.routes]
        self.unassigned[day] = [*self.unassigned[day], *plan.unassigned, *shut_out]
        self.arrivals[day] = {
            stop.customer: stop.arrival or 0.0 for route in self.routes[day] for stop in route.stops
        }
        return not any(self._clash_across(day, id) for id in visits.keys() - self.arrivals[day])

    def _customer(self, id: str) -> Customer:
        return self.problem.customers[self.problem.customer_index(id)]

    def _is_blank(self, day: int) -> bool:
        return self.open[day] is self.due[day]

    def _around(self, day: int, id: str) -> tuple[list[float], list[float]]:
        """The customer's arrivals that count before and after a day, nearest first."""

        def nearest(days: range, beyond: Sequence[float]) -> list[float]:
            planned = (self.arrivals[other][id] for other in days if id in self.arrivals[other])
            return [*islice(planned, self.rules.memory), *beyond][: self.rules.memory]

        return (
            nearest(self.days[:day][::-1], self.rules.earlier.get(id, ())[::-1]),
            nearest(self.days[day + 1 :], self.rules.later.get(id, ())),
        )

    def _clash_across(self, day: int, id: str) -> bool:
        before, after = self._around(day, id)
        least = self.spreads[id] - 2 * self.problem.tolerance
        return any(
            abs(earlier - later) < least
            for steps, earlier in enumerate(before)
            for later in after[: self.rules.memory - steps]
        )


def _within(customer: Customer, spans: Sequence[Span]) -> Customer:
    """A copy with other windows, which are sorted and disjoint. Validating it again would take
    longer than the search of a region."""
    twin = copy.copy(customer)
    values.settle(twin, windows=tuple(spans), open_times=tuple(spans))
    return twin


def tours_in(task: DayTask, routes: Iterable[Route]) -> list[Tour]:
    """Any day's routes, as far as the task has their customers and vehicles."""
    problem, tours = task.problem, []
    indices = {customer.id: index for index, customer in enumerate(problem.customers)}
    used: Counter[int] = Counter()
    for route in routes:
        kind = problem.vehicle_index(route.vehicle)
        tour = tuple(indices[id] for id in route.customers if id in indices)
        if tour and used[kind] != problem.vehicles[kind].count:
            used[kind] += 1
            tours.append((kind, tour))
    return tours
