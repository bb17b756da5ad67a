"""The days that are being planned, and the times that each leaves to the others."""

import copy
import math
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from cmtw.jobs.diversifying.dating import ROUNDS_LEANED_FROM
from cmtw.jobs.diversifying.departures import DayTask
from cmtw.jobs.diversifying.echoes import Echoes
from cmtw.jobs.diversifying.free_times import cut, narrowed
from cmtw.jobs.planning import make_plan, with_reloads
from cmtw.jobs.workdays import Workday
from cmtw.model import Customer, Plan, Problem, Route, Unassigned, Vehicle, values
from cmtw.model.diversity import Diversity
from cmtw.model.values import Span
from cmtw.search.budget import Budget
from cmtw.search.task import MOST_PLACED, Solution, Tour
from cmtw.timing.unservable import partner_of

_PENDING = math.nan  # a visit that counts towards the memory, but is near no time
_Visit = tuple[float, float]
"""An arrival, and the spread that it keeps from the visits before it."""


class Calendar:
    """Each day's routes so far. Their arrivals always keep the spread.

    A day is planned in two steps: `task` poses the customers that are `open`, with the windows
    that the other days leave them, and `enter` takes the answer. `reopen` undoes part of that.
    """

    def __init__(self, problem: Problem, rules: Diversity, workdays: Sequence[Workday]) -> None:
        self.problem, self.rules, self.workdays, days = problem, rules, workdays, len(workdays)
        self.due = [
            [workday.customer(id) for id in ids]
            for workday, ids in zip(workdays, rules.due(problem, days), strict=True)
        ]
        self.spreads = [
            {c.id: rules.spread_of(workday.problem, c) for c in due}
            for workday, due in zip(workdays, self.due, strict=True)
        ]
        self.ids = {id for spreads in self.spreads for id in spreads}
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
            unserved = (self.workdays[day].customer(u.customer) for u in self.unassigned[day])
            left = [*self.open[day], *unserved]
            missing += sum(customer.prize is None for customer in left)
            costs += [*(c.prize or 0 for c in left), *(r.cost or 0 for r in self.routes[day])]
        return missing, math.fsum(costs)

    def report(self, budget: Budget) -> None:
        missing, cost = self.rank()
        budget.report(cost, max(map(len, self.routes)), missing)

    def plan(self, day: int) -> Plan:
        routes, order = self.routes[day], self.workdays[day].problem.vehicle_index
        missing, cost = self.rank([day])
        return Plan(
            sorted(routes, key=lambda r: (order(r.vehicle), r.departure, r.customers)),
            sorted(self.unassigned[day], key=lambda u: self.problem.customer_index(u.customer)),
            status="partial" if missing else "feasible",
            cost=cost,
            travel=math.fsum(route.travel or 0 for route in routes),
        )

    def reopen(self, day: int, ids: Collection[str] | None = None) -> list[Route]:
        """Open these customers, or all, and the others on their routes. Returns those routes."""
        problem = self.problem
        if ids is not None and problem.shipments:
            ends = (end for id in ids for end in problem.request_of(problem.customer_index(id)))
            ids = {problem.customers[end].id for end in ends}
        ids = self.ids if ids is None else ids
        lifted: list[Route] = []
        kept: list[Route] = []
        for route in self.routes[day]:
            (lifted if any(stop.customer in ids for stop in route.stops) else kept).append(route)
        served = [id for route in lifted for id in route.customers]
        left = [entry.customer for entry in self.unassigned[day] if entry.customer in ids]
        self.routes[day] = kept
        self.unassigned[day] = [u for u in self.unassigned[day] if u.customer not in ids]
        self.open[day] = [*self.open[day], *map(self.workdays[day].customer, served + left)]
        self.arrivals[day] = {**self.arrivals[day], **dict.fromkeys(served, _PENDING)}
        return lifted

    def task(
        self,
        day: int,
        rule: str = "sparing",
        draws: np.random.Generator | None = None,
        ahead: int = 0,
        *,
        leans: bool = False,
        shunning: Mapping[str, float] | None = None,
    ) -> DayTask:
        """The day's open customers that have any time left, and the vehicles not in use.

        The windows keep room for `ahead` more visits, on the side away from the rule's departure;
        under the random rule, on either. If it `leans`, departures mind the older arrivals. The
        `shunning` customers keep that share of their spread from the last of those, if they can.
        Of a shipment, it has both ends or neither.
        """
        used, problem = Counter(r.vehicle for r in self.routes[day]), self.workdays[day].problem
        vehicles = [
            replace(vehicle, count=vehicle.count - used[vehicle.id]) if vehicle.count else vehicle
            for vehicle in problem.vehicles
        ]
        customers = []
        for customer in self.open[day]:
            if spans := self.free_times(day, customer):
                spread = self.spreads[day][customer.id]
                if shunning and (share := shunning.get(customer.id)):
                    last = [(time, share * spread) for time in self._older(day, customer.id)[:1]]
                    spans = cut(spans, last, self.rules.dial, self.problem.tolerance) or spans
                margin = ahead * spread
                is_late = rule == "latest" or (
                    draws and margin and rule == "random" and draws.integers(2)
                )
                spans = narrowed(spans, *((margin, 0) if is_late else (0, margin)))
                customers.append(_within(customer, spans))
        problem = with_whole_requests(problem, customers, vehicles)
        customers = list(problem.customers)
        spreads = [self.spreads[day][customer.id] for customer in customers]
        older = [self._older(day, customer.id) for customer in customers] if leans else []
        places, dial = len(self.due[day]) <= MOST_PLACED, self.rules.dial
        return DayTask(
            problem, "travel", spreads, rule, draws, older=older, dial=dial, places_reloads=places
        )

    def windows(self, day: int, customer: Customer) -> Sequence[Span]:
        """When the customer is open on that day."""
        workday = self.workdays[day]
        if customer.id in workday.closed:
            return ()
        if self.rules.day_length is None:
            return customer.open_times
        last = workday.extent[1]
        return [(opens, max(opens, min(closes, last))) for opens, closes in customer.open_times]

    def free_times(self, day: int, customer: Customer) -> list[Span]:
        id, memory = customer.id, self.rules.memory
        spread, reserved = self.spreads[day][id], self.reserved.get(id, {}).items()
        to_come = [
            (time, self.spreads[other][id])
            for other, time in reserved
            if other > day and self._is_blank(other)
        ]
        before = [(time, spread) for time in islice(self._before(day, id), memory)]
        visits = [*before, *islice(self._after(day, id), memory), *to_come[:memory]]
        taken = [visit for visit in visits if not math.isnan(visit[0])]
        return cut(self.windows(day, customer), taken, self.rules.dial, self.problem.tolerance)

    def has_older(self, day: int) -> bool:
        """Whether a customer of that day has had visits that the memory has let go of."""
        return any(spread and self._older(day, id) for id, spread in self.spreads[day].items())

    def may_have_older(self) -> bool:
        """Whether that could hold for any day, once they are planned."""
        rules, visits = self.rules, Counter(id for spreads in self.spreads for id in spreads)
        for known in (rules.older, rules.earlier, rules.between):
            visits.update({id: len(times) for id, times in known.items()})
        return bool(rules.memory) and max(visits.values(), default=0) > rules.memory + 1

    def echo(self, day: int) -> float:
        """How much the day's arrivals repeat older ones."""
        ids, dial, tolerance = self.arrivals[day], self.rules.dial, self.problem.tolerance
        older, spreads = [self._older(day, id) for id in ids], [self.spreads[day][id] for id in ids]
        return float(Echoes(older, list(ids.values()), spreads, dial, tolerance).at([0.0])[0])

    def in_rhythm(self, day: int) -> list[str]:
        """The customers that are reached within their spread of the last older arrival."""
        return [
            id
            for id, arrival in self.arrivals[day].items()
            for time in self._older(day, id)[:1]
            if self._is_near(arrival, time, self.spreads[day][id])
        ]

    def enter(self, day: int, task: DayTask, tours: Sequence[Tour]) -> bool:
        """Add the tours to the day. Returns False if that spoils the calendar, as a visit that is
        now dropped was all that kept two others from counting against each other."""
        plan = make_plan(task, Solution(tours, 0), {})
        posed = {customer.id for customer in task.problem.customers}
        shut_out = [self._shut_out(day, c) for c in self.open[day] if c.id not in posed]
        visits = self.arrivals[day]
        self.open[day] = ()
        self.routes[day] = [*self.routes[day], *plan.routes]
        self.unassigned[day] = [*self.unassigned[day], *plan.unassigned, *shut_out]
        self.arrivals[day] = {
            stop.customer: stop.arrival or 0.0 for route in self.routes[day] for stop in route.stops
        }
        return not any(self._clash_across(day, id) for id in visits.keys() - self.arrivals[day])

    def _shut_out(self, day: int, customer: Customer) -> Unassigned:
        index, workday = self.problem.customer_index(customer.id), self.workdays[day]
        if index in self.problem.partners and self.free_times(day, customer):
            other = workday.problem.customers[self.problem.partners[index]]
            return partner_of(self.problem, index, self._without_time(day, other))
        return self._without_time(day, customer)

    def _without_time(self, day: int, customer: Customer) -> Unassigned:
        if customer.id not in self.spreads[day]:
            return Unassigned(customer.id, "windows", "it is not due on this day")
        if customer.id in self.workdays[day].closed:
            return Unassigned(customer.id, "windows", f"it is closed on {self.workdays[day].name}")
        spread = self.spreads[day][customer.id]
        return Unassigned(customer.id, "windows", f"a spread of {spread:g} leaves it no time")

    def _is_blank(self, day: int) -> bool:
        return self.open[day] is self.due[day]

    def _before(self, day: int, id: str) -> Iterator[float]:
        """The customer's arrivals before a day, nearest first."""
        between = self.rules.between.get(id, ())[::-1]
        for other in range(day - 1, -1, -1):
            if between:
                yield from (time for after, time in between if after == other)
            if id in self.arrivals[other]:
                yield self.arrivals[other][id]
        yield from reversed(self.rules.earlier.get(id, ()))
        yield from reversed(self.rules.older.get(id, ()))

    def _after(self, day: int, id: str) -> Iterator[_Visit]:
        """Its visits after a day, nearest first. Those of the history get this day's spread."""
        between, spread = self.rules.between.get(id, ()), self.spreads[day][id]
        for other in self.days[day:]:
            if other > day and id in self.arrivals[other]:
                yield self.arrivals[other][id], self.spreads[other][id]
            if between:
                yield from ((time, spread) for after, time in between if after == other)
        yield from ((time, spread) for time in self.rules.later.get(id, ()))

    def _older(self, day: int, id: str) -> list[float]:
        memory = self.rules.memory
        end = memory + ROUNDS_LEANED_FROM * (memory + 1)
        return list(islice(self._before(day, id), memory, end))

    def _is_near(self, one: float, other: float, spread: float) -> bool:
        return self.rules.dial.apart(one, other) < spread - 2 * self.problem.tolerance

    def _clash_across(self, day: int, id: str) -> bool:
        memory = self.rules.memory
        return any(
            self._is_near(earlier, later, spread)
            for steps, earlier in enumerate(islice(self._before(day, id), memory))
            for later, spread in islice(self._after(day, id), memory - steps)
        )


def _within(customer: Customer, spans: Sequence[Span]) -> Customer:
    """A copy with other windows, which are sorted and disjoint. Validating it again would take
    longer than the search of a region."""
    twin = copy.copy(customer)
    values.settle(twin, windows=tuple(spans), open_times=tuple(spans))
    return twin


def with_whole_requests(
    problem: Problem, customers: Sequence[Customer], vehicles: Sequence[Vehicle]
) -> Problem:
    """The problem with these customers, less those whose shipment's other end is not among them."""
    ids = {customer.id for customer in customers}
    whole = [each for each in problem.shipments if {each.pickup, each.delivery} <= ids]
    halves = {id for each in {*problem.shipments} - {*whole} for id in (each.pickup, each.delivery)}
    customers = [customer for customer in customers if customer.id not in halves]
    return replace(problem, customers=customers, vehicles=vehicles, shipments=whole)


def tours_in(task: DayTask, routes: Iterable[Route]) -> list[Tour]:
    """Any day's routes, as far as the task has their customers and vehicles.

    The route of a vehicle that works on another day goes to the first one that is free.
    """
    vehicles, tours = task.problem.vehicles, []
    indices = {customer.id: index for index, customer in enumerate(task.problem.customers)}
    kinds = {vehicle.id: [kind] for kind, vehicle in enumerate(vehicles)}
    used: Counter[int] = Counter()
    for route in routes:
        offered = kinds.get(route.vehicle, range(len(vehicles)))
        kind = next((kind for kind in offered if used[kind] != vehicles[kind].count), None)
        tour = tuple(indices[id] for id in route.customers if id in indices)
        if tour and kind is not None:
            used[kind] += 1
            reloads = [
                replace(r, position=sum(id in indices for id in route.customers[: r.position]))
                for r in (() if task.places_reloads else route.reloads)
            ]
            tours.append((kind, with_reloads(task.problem, kind, tour, reloads)))
    return tours
