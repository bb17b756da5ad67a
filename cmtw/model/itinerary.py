"""What a vehicle does along an order of stops: the one timetable that all outputs read.

`check` alone drives a route a second time, with code of its own.
"""

import copy
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from cmtw.model.breaks import Break, earliest_starts
from cmtw.model.customer import Customer, Price, ReloadStop
from cmtw.model.plan import Reload, Route, Stop, TakenBreak
from cmtw.model.problem import Problem
from cmtw.model.roadside import Crossing, crossings
from cmtw.model.travel import NOWHERE, Floats
from cmtw.model.values import Span
from cmtw.model.vehicle import Vehicle

_PLAIN_STOP: dict[str, Any] = {"vehicles": None, "rank": 0}
_PLAIN_STOP |= dict.fromkeys(("setup", "demand", "pickup", "release"), 0.0)
_PLAIN: dict[str, Any] = {"profile": None, "speed_factor": 1.0, "max_trips": 1, "reload_at": None}
_PLAIN |= {"task_cost": 0.0, "breaks": ()}


@dataclass(frozen=True)
class Activity:
    """A stretch of a route's time, from `start` to `end`.

    `stop` is the index of the stop that it leads to or happens at; None for a depot.
    `location` is where it ends, and None where that is no place, as in the middle of a leg or
    at an open end. A break has its `id`.
    """

    kind: Literal["drive", "wait", "setup", "serve", "reload", "break"]
    start: float
    end: float
    stop: int | None
    location: int | None
    id: str | None = None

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
        self.break_legs: Sequence[int] = ()
        """For each break its leg: -1 before the departure, one past the last after the return."""
        for at in reversed(range(len(customers)) if "release" in problem.features else ()):
            self.release = max(self.release, customers[at].release)
            if isinstance(stop := customers[at], ReloadStop):
                opens, self.release = max(0.0, self.release - customers[at].service), 0.0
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

    def with_customers(self, customers: Sequence[Customer]) -> "Itinerary":
        """The same stops, with other windows."""
        narrowed = copy.copy(self)
        narrowed.customers = list(customers)
        return narrowed

    def with_breaks_on(self, legs: Sequence[int]) -> "Itinerary":
        placed = copy.copy(self)
        placed.break_legs = legs
        return placed

    def breaks_on(self, leg: int) -> list[Break]:
        legs = zip(self.vehicle.breaks, self.break_legs, strict=False)
        return [each for each, own in legs if own == leg]

    @cached_property
    def legs(self) -> list[float]:
        return self.along("time")

    @cached_property
    def stays(self) -> list[float]:
        return [c.service + setup for c, setup in zip(self.customers, self.setups, strict=True)]

    def along(self, quantity: Literal["time", "min", "max", "distance", "tolls"]) -> list[float]:
        lookup = getattr(self.problem.legs_of(self.vehicle), quantity)
        return lookup(self.path[:-1], self.path[1:]).tolist()  # type: ignore[no-any-return]

    @cached_property
    def paces(self) -> Floats:
        """For each leg, what it would take in each period of traffic."""
        return self.problem.legs_of(self.vehicle).paces(self.path[:-1], self.path[1:])

    def drive(
        self, departure: float, starts: Sequence[float] | None = None, dawdles: Sequence[bool] = ()
    ) -> Route:
        """The route with its times, and no cost yet. Without `starts`, all are the earliest.

        Under traffic, breaks shorten a leg as far as they can, unless the vehicle `dawdles` on it
        because waiting is worse than driving.
        """
        legs = list(self.legs)
        stops: list[Stop] = []
        reloads, now, waiting, slack = [], departure, 0.0, 2 * self.problem.tolerance
        moments = earliest_starts(self.breaks_on(-1), self.vehicle.shift[0], slack)
        for at, customer in enumerate([*self.customers, None]):
            breaks = self.breaks_on(at)
            until = starts[at] if customer and starts is not None else -math.inf
            if crossing := self._crossing(at, now, until, any(dawdles[at : at + 1])):
                legs[at] = crossing.driven
            arrival = start = now + legs[at] + sum(each.duration for each in breaks)
            if own := crossing.moments if crossing else earliest_starts(breaks, now, slack):
                start = max(start, own[-1] + breaks[-1].duration)
            if customer and starts is not None:
                arrival, start = min(arrival, starts[at]), starts[at]
            elif customer:
                opens = next((a for a, b in customer.start_times if b >= start - slack), start)
                start = max(start, opens)
            waiting += start - arrival
            if breaks:
                there = crossing and crossing.arrival
                there = there or _settle_breaks(breaks, own, now, legs[at], start, slack)
                arrival = min(start, there)
                moments += own
            if isinstance(customer, ReloadStop):
                reloads.append(Reload(len(stops), customer.location or 0, arrival, start))
            elif customer:
                late = customer.allowed_lateness and self.price_of(customer, start).late
                stops.append(Stop(customer.id, arrival, start, late=late or None))
            now = start + self.stays[at] if customer else start
        moments += earliest_starts(self.breaks_on(len(self.legs)), now, slack)
        taken = [TakenBreak(b.id, at) for b, at in zip(self.vehicle.breaks, moments, strict=False)]
        travel = math.fsum(legs)
        return Route(self.vehicle.id, stops, departure, now, None, travel, waiting, reloads, taken)

    def _crossing(self, leg: int, now: float, until: float, dawdles: bool) -> Crossing | None:
        """Under traffic, the best that is ready by `until`, or else the soonest."""
        traffic = self.problem.legs_of(self.vehicle).travel.traffic
        if traffic is None or not now + self.legs[leg] < math.inf:
            return None
        slack = 8 * self.problem.tolerance
        ways = list(crossings(self.breaks_on(leg), traffic, self.paces[leg], now, slack))
        until = max(until, min(way.ready for way in ways)) + slack
        in_time = [way for way in ways if way.ready <= until]
        best = (max if dawdles else min)(way.driven for way in in_time)
        return next(way for way in in_time if abs(way.driven - best) <= slack / 8)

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
        if not route.stops:
            return
        now, breaks = route.departure or 0.0, self._stated_breaks(route)
        while breaks and breaks[0].end <= now + 2 * self.problem.tolerance:
            yield replace(breaks.pop(0), location=self.locations[0])
        stops, reloads = iter(enumerate(route.stops)), iter(route.reloads)
        for at, customer in enumerate(self.customers):
            is_reload, place = isinstance(customer, ReloadStop), customer.location
            index, stop = (None, next(reloads)) if is_reload else next(stops)
            start = now if stop.start is None else stop.start
            arrival = start if stop.arrival is None else stop.arrival
            yield from self._on_leg(at, index, now, arrival, start, breaks)
            if self.setups[at]:
                yield Activity("setup", start, start + self.setups[at], index, place)
            now = start + self.stays[at]
            work = start + self.setups[at]
            yield Activity("reload" if is_reload else "serve", work, now, index, place)
        back = route.return_ or now
        yield from self._on_leg(len(self.customers), None, now, back, back, breaks)
        yield from (replace(each, location=self.locations[-1]) for each in breaks)

    def _stated_breaks(self, route: Route) -> list[Activity]:
        durations = {each.id: each.duration for each in self.vehicle.breaks}
        return [
            Activity("break", each.start, each.start + durations[each.id], None, None, each.id)
            for each in route.breaks
            if each.start is not None and each.id in durations
        ]

    def _on_leg(
        self,
        leg: int,
        stop: int | None,
        now: float,
        arrival: float,
        start: float,
        breaks: list[Activity],
    ) -> Iterator[Activity]:
        """From leaving one place until the `start` at the next. Takes its own off the `breaks`."""
        (here, there), slack = self.locations[leg : leg + 2], 2 * self.problem.tolerance
        has_arrived = False
        while True:
            is_own = (
                breaks
                and breaks[0].end <= start + slack
                and not self._may_defer(leg, breaks[0], start)
            )
            until = breaks[0].start if is_own else start
            if not has_arrived and until >= arrival - slack:
                yield Activity("drive", now, arrival, stop, there)
                now, here, has_arrived = arrival, there, True
            if until > now + slack * bool(is_own):
                here = there if has_arrived else None
                yield Activity("wait" if has_arrived else "drive", now, until, stop, here)
            if not is_own:
                return
            now = breaks[0].end
            yield replace(breaks.pop(0), stop=stop, location=here)

    def _may_defer(self, leg: int, taken: Activity, start: float) -> bool:
        """Whether a break that takes no time belongs after a stop that takes none, for its load."""
        if leg == len(self.customers) or taken.start < start + self.stays[leg]:
            return False
        most = next(each.max_load for each in self.vehicle.breaks if each.id == taken.id)
        return most is not None and bool(np.any(np.greater(self.loads()[leg], most)))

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


def _settle_breaks(
    breaks: list[Break], starts: list[float], now: float, leg: float, until: float, slack: float
) -> float:
    """Moves the last break from the roadside to the next stop if there is time; the arrival."""
    arrival = now + leg
    for at, each in enumerate(breaks):
        if at == len(breaks) - 1 and now + slack < starts[at] < arrival:
            (later,) = earliest_starts([each], arrival, slack)
            starts[at] = later if later + each.duration <= until + slack else starts[at]
        arrival += each.duration * (starts[at] < arrival - slack)
        now = starts[at] + each.duration
    return arrival


def _own_id(customer: Customer, at: int) -> str:
    """A route may come to one depot several times."""
    return f"{customer.id} {at}" if isinstance(customer, ReloadStop) else customer.id
