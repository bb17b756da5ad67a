"""What a vehicle does along an order of stops: the one timetable that all outputs read.

`check` alone drives a route a second time, with code of its own.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from cmtw.model.customer import Customer, Price, ReloadStop
from cmtw.model.plan import Reload, Route, Stop
from cmtw.model.problem import Problem
from cmtw.model.travel import NOWHERE
from cmtw.model.values import Span
from cmtw.model.vehicle import Vehicle

_PLAIN_STOP: dict[str, Any] = {"vehicles": None, "rank": 0}
_PLAIN_STOP |= dict.fromkeys(("setup", "demand", "pickup", "release"), 0.0)
_PLAIN: dict[str, Any] = {"profile": None, "speed_factor": 1.0, "max_trips": 1, "reload_at": None}
_PLAIN["task_cost"] = 0.0


@dataclass(frozen=True)
class Activity:
    """A stretch of a route's time, from `start` to `end`.

    `stop` is the index of the stop that it leads to or happens at; None for a depot.
    `location` is where it ends, and None where that is no place, as at an open end.
    """

    kind: Literal["drive", "wait", "setup", "serve", "reload"]
    start: float
    end: float
    stop: int | None
    location: int | None

    @property
    def duration(self) -> float:
        return self.end - self.start


def nearest_window(customer: Customer, start: float) -> Span:
    """The window that holds this start or that it is late for; in a broken plan, the nearest."""
    if customer.allowed_lateness or any(customer.window_costs or ()):
        price = customer.price_at(start, 1e-6)
        alike = (window for window, cost in customer.distinct_windows if cost == price.for_window)
        return next((a, b) for a, b in alike if a <= price.window[0] <= b)
    return min(customer.open_times, key=lambda window: max(window[0] - start, start - window[1]))


class Itinerary:
    """A vehicle's legs and stays for customers in a fixed order. There is one leg more.

    `customers` are as this vehicle serves them, and `setups` are those that it has to make.
    Among them is a `ReloadStop` for each reload, open from when the trip after it may begin.
    """

    def __init__(self, problem: Problem, vehicle: Vehicle, customers: Sequence[Customer]) -> None:
        self.problem, self.vehicle = problem, vehicle
        self.customers = [customer.served_by(vehicle) for customer in customers]
        self.release = 0.0
        """Of the first trip."""
        for at in reversed(range(len(customers)) if "release" in problem.features else ()):
            self.release = max(self.release, customers[at].release)
            if isinstance(stop := customers[at], ReloadStop):
                opens, self.release = max(0.0, self.release - stop.service), 0.0
                self.customers[at] = replace(stop, windows=[(opens, math.inf)])
        self.locations = [vehicle.start, *(c.location for c in customers), vehicle.end]
        self.path = [NOWHERE if place is None else place for place in self.locations]
        self.setups = [
            customer.setup if customer.location != before else 0.0
            for customer, before in zip(self.customers, self.locations, strict=False)
        ]

    @classmethod
    def of_tour(cls, problem: Problem, kind: int, tour: Sequence[int]) -> "Itinerary":
        stops = problem.with_reload_stops.customers
        return cls(problem, problem.vehicles[kind], [stops[at] for at in tour])

    @classmethod
    def of_route(cls, problem: Problem, route: Route) -> "Itinerary":
        vehicle = problem.vehicles[problem.vehicle_index(route.vehicle)]
        stops = [problem.customers[problem.customer_index(id)] for id in route.customers]
        for reload in reversed(route.reloads):
            stop = ReloadStop("reload", None, vehicle.reload_time, location=reload.location)
            stops.insert(reload.position, stop)
        return cls(problem, vehicle, stops)

    @cached_property
    def legs(self) -> list[float]:
        return self.along("time")

    @cached_property
    def stays(self) -> list[float]:
        return [c.service + setup for c, setup in zip(self.customers, self.setups, strict=True)]

    def along(self, quantity: Literal["time", "min", "max", "distance", "tolls"]) -> list[float]:
        lookup = getattr(self.problem.legs_of(self.vehicle), quantity)
        return lookup(self.path[:-1], self.path[1:]).tolist()  # type: ignore[no-any-return]

    def drive(self, departure: float, starts: Sequence[float] | None = None) -> Route:
        """The route with its times, and no cost yet. Without `starts`, all are the earliest."""
        stops: list[Stop] = []
        reloads, now, waiting = [], departure, 0.0
        for at, customer in enumerate(self.customers):
            arrival = now + self.legs[at]
            if starts is None:
                soonest = arrival - 2 * self.problem.tolerance
                opens = next((a for a, b in customer.start_times if b >= soonest), arrival)
                start = max(arrival, opens)
            else:
                start = starts[at]
                arrival = arrival if start - arrival > 2 * self.problem.tolerance else start
            if isinstance(customer, ReloadStop):
                reloads.append(Reload(len(stops), customer.location or 0, arrival, start))
            else:
                late = customer.allowed_lateness and self.price_of(customer, start).late
                stops.append(Stop(customer.id, arrival, start, late=late or None))
            waiting += start - arrival
            now = start + self.stays[at]
        back, travel = now + self.legs[-1], math.fsum(self.legs)
        return Route(self.vehicle.id, stops, departure, back, None, travel, waiting, reloads)

    def priced(self, route: Route, waiting: float = 1.0, driving: float = 1.0) -> Route:
        """The timed route with its cost. `waiting` and `driving` weigh those two parts."""
        return replace(route, cost=sum(self.costs(route, waiting, driving).values()))

    def costs(self, route: Route, waiting: float = 1.0, driving: float = 1.0) -> dict[str, float]:
        """What the timed route's cost is made of."""
        vehicle, distance = self.vehicle, 0.0
        if vehicle.distance_cost:
            distance = float(np.sum(self.along("distance")))
        served = (c for c in self.customers if not isinstance(c, ReloadStop))
        prices = [
            self.price_of(customer, stop.start or 0.0)
            for customer, stop in zip(served, route.stops, strict=True)
            if customer.window_costs or customer.late_cost
        ]
        return {
            "vehicles": vehicle.fixed_cost,
            "travel": driving * vehicle.travel_cost * (route.travel or 0.0),
            "waiting": waiting * vehicle.wait_cost * (route.waiting or 0.0),
            "distance": driving * vehicle.distance_cost * distance,
            "tolls": driving * math.fsum(self.along("tolls") if self.problem.uses("tolls") else ()),
            "tasks": driving * vehicle.task_cost * math.fsum(self.stays),
            "overtime": vehicle.overtime_cost * self.overtime(route),
            "windows": math.fsum(price.for_window for price in prices),
            "lateness": math.fsum(price.for_lateness for price in prices),
        }

    def price_of(self, customer: Customer, start: float) -> Price:
        return customer.price_at(start, 2 * self.problem.tolerance)

    def overtime(self, route: Route) -> float:
        """By how much the timed route passes the vehicle's regular duration."""
        regular = self.vehicle.regular_duration
        duration = (route.return_ or 0.0) - (route.departure or 0.0)
        return 0.0 if regular is None else max(0.0, duration - regular)

    def activities(self, route: Route) -> Iterator[Activity]:
        """By the times that the route states. Waits and setups that take no time are left out."""
        now = route.departure or 0.0
        stops, reloads = iter(enumerate(route.stops)), iter(route.reloads)
        for at, customer in enumerate(self.customers):
            is_reload, place = isinstance(customer, ReloadStop), customer.location
            index, stop = (None, next(reloads)) if is_reload else next(stops)
            start = now if stop.start is None else stop.start
            arrival = start if stop.arrival is None else stop.arrival
            yield Activity("drive", now, arrival, index, place)
            if start > arrival:
                yield Activity("wait", arrival, start, index, place)
            if self.setups[at]:
                yield Activity("setup", start, start + self.setups[at], index, place)
            now = start + self.stays[at]
            work = start + self.setups[at]
            yield Activity("reload" if is_reload else "serve", work, now, index, place)
        if route.stops:
            yield Activity("drive", now, route.return_ or now, None, self.locations[-1])

    def loads(self) -> list[tuple[float, ...]]:
        """What is on board during each leg."""
        problem, nothing = self.problem, np.zeros(self.problem.dimensions)
        to_deliver, collected = [nothing], [nothing]
        for stop, back in zip(self.customers, reversed(self.customers), strict=True):
            for sums, each, load in (
                (collected, stop, problem.collected_at),
                (to_deliver, back, problem.demand_of),
            ):
                sums.append(nothing if isinstance(each, ReloadStop) else sums[-1] + load(each))
        return [tuple(load) for load in np.add(collected, to_deliver[::-1]).round(9).tolist()]

    def alone(self) -> Problem:
        """A problem of just this route, in which the same times hold with no rule to apply."""
        travel, locations = self.problem.legs_of(self.vehicle).without_tolls, self.problem.locations
        places = self.locations
        if locations and not travel.has_matrices:  # A large problem's are too many to copy.
            used = list(dict.fromkeys(place for place in places if place is not None))
            locations = [locations[place] for place in used] or locations[:1]
            places = [None if place is None else used.index(place) for place in places]
        customers = [
            replace(
                customer.lasting(setup),
                id=_own_id(customer, at),
                location=places[at + 1],
                **_PLAIN_STOP,
            )
            for at, (customer, setup) in enumerate(zip(self.customers, self.setups, strict=True))
        ]
        shift = max(self.vehicle.shift[0], self.release), max(self.vehicle.shift[1], self.release)
        vehicle = replace(self.vehicle, start=places[0], end=places[-1], shift=shift, **_PLAIN)
        return Problem(customers, [vehicle], travel, locations)


def _own_id(customer: Customer, at: int) -> str:
    """A route may come to one depot several times."""
    return f"{customer.id} {at}" if isinstance(customer, ReloadStop) else customer.id
