"""A route of a plan, looked up in the problem."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise

from cmtw.jobs.checking.roads import Road
from cmtw.jobs.clock import Clock, amount as shown
from cmtw.model import (
    Customer,
    InputError,
    Problem,
    Reload,
    Route,
    Stop,
    Vehicle,
    Violation,
    errors,
    values,
)
from cmtw.model.customer import ReloadStop
from cmtw.model.travel import NOWHERE
from cmtw.model.values import Span

__all__ = ["Course", "shown"]


class Course:
    """The vehicle, the customers and the legs of the route at `index` in a plan.

    There is one leg more than there are customers. A forbidden leg counts as 0, so that the rest
    of the route can still be judged; `forbidden` lists such legs. `windows` are sorted and
    disjoint, and a job may narrow them before it times the route.

    Under traffic, `legs` are as they were last driven, and `usual_legs` as without traffic.

    A reload is timed like any stop: it is a `ReloadStop` among `customers`, open from when the
    next trip may begin, and a `Stop` in `route`. `folded` turns such a route into a plan's.
    `trips` hold the real customers, and `earliest` is when the first trip may leave.
    """

    def __init__(
        self, problem: Problem, route: Route, index: int, clock: Clock | None = None
    ) -> None:
        self.problem, self.route, self.index = problem, route, index
        self.keeps_promises = False
        """Its promises were made before it was planned, so a start may lie anywhere in one."""
        self.first_leg = 0
        """Of the route, where this is only the rest of one."""
        self.certain_legs = 0
        """So many of its first legs have begun, and take their expected time."""
        self.clock = clock or Clock()
        with errors.at(f"route {index + 1}"):
            self.vehicle: Vehicle = problem.vehicles[problem.vehicle_index(route.vehicle)]
            self.customers: list[Customer] = [
                problem.customers[problem.customer_index(id)] for id in route.customers
            ]
            if route.departure is not None:
                values.number(route.departure, "departure", least=-math.inf)
            self.trips = self._split(route.reloads)
        self.reloads = route.reloads
        self.earliest = max([self.vehicle.shift[0], *(c.release for c in self.trips[0])])
        if route.reloads:
            self._insert_reloads()
        self._listed = self.customers
        self.customers = list(self._as_served(self.customers, self.vehicle.start))
        self.windows: list[Sequence[Span]] = [c.start_times for c in self.customers]
        self.tolerance = 2 * problem.tolerance
        stops = [self.vehicle.start, *(c.location for c in self.customers), self.vehicle.end]
        self.places = [NOWHERE if place is None else place for place in stops]
        times = self.along("time", math.inf)
        self.forbidden = [at for at, leg in enumerate(times) if leg == math.inf]
        self.usual_legs = [0.0 if leg == math.inf else leg for leg in times]
        self.legs = list(self.usual_legs)
        self.traffic = problem.legs_of(self.vehicle).travel.traffic

    @property
    def travel(self) -> float:
        return math.fsum(self.legs)

    @cached_property
    def roads(self) -> list[Road]:
        """One for each leg under traffic, and otherwise none."""
        if self.traffic is None:
            return []
        paces = self.problem.legs_of(self.vehicle).paces(self.places[:-1], self.places[1:])
        return [Road(self.traffic, own) for own in paces]

    @cached_property
    def least_legs(self) -> list[float]:
        """At any hour."""
        return [road.quickest for road in self.roads] or self.usual_legs

    def drive(self, leg: int, leaving: float) -> float:
        """The arrival."""
        if self.roads:
            self.legs[leg] = float(self.roads[leg].arrival(leaving)) - leaving
        return leaving + self.legs[leg]

    def hold_up(self, leg: int, arrival: float, begins: float, duration: float) -> float:
        """The arrival on a leg that has been driven, with one more standstill on the way."""
        if not self.roads or self.roads[leg].is_instant:
            return arrival + duration
        later = self.roads[leg].held_up(arrival, begins, begins + duration)
        self.legs[leg] += later - arrival - duration
        return later

    def leaving(self, leg: int, arrival: float) -> float:
        return float(self.roads[leg].leaving(arrival)) if self.roads else arrival - self.legs[leg]

    def _split(self, reloads: Sequence[Reload]) -> list[list[Customer]]:
        for number, reload in enumerate(reloads, 1):
            if reload.position > len(self.customers):
                raise InputError(
                    f"reload {number} comes after {reload.position} stops, "
                    f"but the route has {len(self.customers)}"
                )
            if reload.location >= (size := self.problem.legs.size):
                raise InputError(
                    f"reload {number} is at location {reload.location}, "
                    f"but the locations run from 0 to {size - 1}"
                )
            if reload.start is not None:
                values.number(reload.start, f"reload {number}: start", least=-math.inf)
        cuts = [0, *(reload.position for reload in reloads), len(self.customers)]
        return [self.customers[first:last] for first, last in pairwise(cuts)]

    def _insert_reloads(self) -> None:
        stops, time = list(self.route.stops), self.vehicle.reload_time
        for number, reload in enumerate(self.reloads, 1):
            release = max((customer.release for customer in self.trips[number]), default=0.0)
            windows = [(max(0.0, release - time), math.inf)]
            depot = ReloadStop(
                f"reload {number}", windows, time, location=reload.location, importance=0
            )
            self.customers.insert(reload.position + number - 1, depot)
            stops.insert(reload.position + number - 1, Stop(depot.id, reload.arrival, reload.start))
        self.route = replace(self.route, stops=stops, reloads=())

    def is_reload(self, at: int) -> bool:
        return isinstance(self.customers[at], ReloadStop)

    def folded(self, timed: Route) -> Route:
        """A route with a stop for each of `customers`, as a plan holds it."""
        stops: list[Stop] = []
        reloads = []
        for depot, stop in zip(self.customers, timed.stops, strict=True):
            if isinstance(depot, ReloadStop):
                reloads.append(Reload(len(stops), depot.location or 0, stop.arrival, stop.start))
            else:
                stops.append(stop)
        return replace(timed, stops=stops, reloads=reloads)

    def stay_after(self, location: int | None, at: int) -> float:
        """How long the stop at this index would take if the vehicle came from there."""
        return next(self._as_served([self._listed[at]], location)).service

    def _as_served(self, customers: list[Customer], here: int | None) -> Iterator[Customer]:
        """Each with this vehicle's own service, in which a setup that it makes is included."""
        type = self.vehicle.type or self.vehicle.id
        for customer in customers:
            stay = customer.service_per_type.get(type, customer.service)
            setup = customer.setup_per_type.get(type, customer.setup) * (customer.location != here)
            if setup or stay != customer.service:
                least, most = (
                    None if bound is None else max(0.0, stay + (bound - customer.service)) + setup
                    for bound in (customer.service_min, customer.service_max)
                )
                customer = replace(
                    customer, service=stay + setup, service_min=least, service_max=most
                )
            here = customer.location
            yield customer

    def along(self, quantity: str, forbidden: float = 0.0) -> list[float]:
        """The "time", "min", "max" or "distance" of each leg, or `forbidden` if that is endless."""
        legs = getattr(self.problem.legs_of(self.vehicle), quantity)
        found = legs(self.places[:-1], self.places[1:]).tolist()
        if self.certain_legs and quantity in ("min", "max"):
            found[: self.certain_legs] = self.usual_legs[: self.certain_legs]
        return [forbidden if leg == math.inf else leg for leg in found]

    @cached_property
    def distance(self) -> float:
        return math.fsum(self.along("distance"))

    @property
    def driving_cost(self) -> float:
        """What the legs cost, by time, by distance and in tolls, with the tasks at their ends."""
        return self.vehicle.travel_cost * self.travel + self._cost_beyond_time

    @cached_property
    def _cost_beyond_time(self) -> float:
        by_distance = self.vehicle.distance_cost and self.vehicle.distance_cost * self.distance
        tolls = math.fsum(self.along("tolls")) if "tolls" in self.problem.features else 0.0
        tasks = self.vehicle.task_cost * math.fsum(stop.service for stop in self.customers)
        return by_distance + tolls + tasks

    def overtime_cost(self, timed: Route) -> float:
        duration = (timed.return_ or 0.0) - (timed.departure or 0.0)
        regular = self.vehicle.regular_duration or 0.0
        return self.vehicle.overtime_cost * max(0.0, duration - regular)

    def violation(
        self, kind: str, message: str, amount: float | None = None, customer: Customer | None = None
    ) -> Violation:
        """A broken rule, with a message that starts by naming this route."""
        message = f"route {self.index + 1} ({self.vehicle.id}): {message}"
        id = None if customer is None or isinstance(customer, ReloadStop) else customer.id
        return Violation(kind, message, self.index, id, amount)
