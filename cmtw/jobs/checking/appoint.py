"""The rules of `appoint`: every start in one window, whichever legs and services run long."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

from cmtw.jobs.checking import driving
from cmtw.jobs.checking.audit import audit
from cmtw.jobs.checking.course import Course
from cmtw.model import Customer, Plan, Problem, Route, Stop, Violation, values
from cmtw.model.values import Span

Starts = tuple[float, ...]
"""The latest start after at most 0, 1, 2, ... delays."""


@dataclass(frozen=True)
class Rules:
    """The budget of delays (Γ), the appointments' width (W) and the weight of delay (αd)."""

    delays: int = 6
    width: float = 0.0
    delay_weight: float = 0.2

    def __post_init__(self) -> None:
        values.settle(
            self,
            delays=values.whole(self.delays, "delays"),
            width=values.number(self.width, "width"),
            delay_weight=values.number(self.delay_weight, "delay_weight", most=1),
        )

    @classmethod
    def of(cls, settings: Mapping[str, Any]) -> "Rules":
        return cls(**{key.name: settings[key.name] for key in fields(cls) if key.name in settings})

    def width_at(self, customer: Customer) -> float:
        return self.width if customer.width is None else customer.width

    def protection(self) -> str:
        return f"{self.delays} delay{'' if self.delays == 1 else 's'}"


def service_delay(customer: Customer) -> float:
    return 0.0 if customer.service_max is None else customer.service_max - customer.service


def check(problem: Problem, plan: Plan) -> Plan:
    rules = Rules.of(plan.settings)
    return audit(problem, plan, lambda course: _Timer(course, rules).timed())


class _Visit(NamedTuple):
    window: Span
    starts: Starts


class _Trip(NamedTuple):
    """The route so far, under one choice of windows."""

    departure: float
    delay: float
    visits: tuple[_Visit, ...]


class _Timer:
    """Times a route. Unless it was edited, it keeps the departure and windows that it states."""

    def __init__(self, course: Course, rules: Rules) -> None:
        self.course, self.rules = course, rules
        self.budget = min(rules.delays, 2 * len(course.customers) + 1)
        self.stated = None if driving.is_stale(course) else course.route
        greatest = course.problem.legs.max(course.places[:-1], course.places[1:]).tolist()
        self.leg_delays = [
            0.0 if at in course.forbidden else longest - leg
            for at, (leg, longest) in enumerate(zip(course.legs, greatest, strict=True))
        ]

    def timed(self) -> tuple[Route, list[Violation]]:
        course = self.course
        unbounded = [at for at, delay in enumerate(self.leg_delays) if math.isinf(delay)]
        for at in unbounded:
            self.leg_delays[at] = 0.0
        trip = self._cheapest_trip() or self._hastiest_trip()
        violations = [
            course.violation("forbidden", f"its leg {at + 1} has no greatest time in travel.max")
            for at in unbounded
            if self.budget
        ]
        return self._route(trip), [*violations, *self._late_stops(trip), *self._overtime(trip)]

    def _cheapest_trip(self) -> _Trip | None:
        trips = [self._empty_trip()]
        for at in range(len(self.course.customers)):
            # Trips that agree in their departure and their starts have the same future.
            cheapest: dict[tuple[float, Starts], _Trip] = {}
            for trip in trips:
                for longer in self._protected_steps(trip, at):
                    key = longer.departure, longer.visits[-1].starts
                    if key not in cheapest or longer.delay < cheapest[key].delay:
                        cheapest[key] = longer
            trips = list(cheapest.values())
        in_time = [trip for trip in trips if not any(self._overtime(trip))]
        return min(in_time, key=lambda trip: trip.delay, default=None)

    def _protected_steps(self, trip: _Trip, at: int) -> Iterator[_Trip]:
        arrivals = self._arrivals(trip)
        picks_departure = at == 0 and self.course.vehicle.max_duration is not None
        for window in self._windows(at):
            if arrivals[-1] <= window[1] + self.course.tolerance:
                yield self._visited(trip, arrivals, window)
                if window[0] >= arrivals[-1] and not picks_departure:
                    return  # It waits in every scenario, and a later window is only later.

    def _hastiest_trip(self) -> _Trip:
        """For a route that cannot be protected: each stop in the first window that can be kept."""
        trip = self._empty_trip()
        for at in range(len(self.course.customers)):
            arrivals, windows = self._arrivals(trip), self._windows(at)
            kept = (w for w in windows if arrivals[-1] <= w[1] + self.course.tolerance)
            trip = self._visited(trip, arrivals, next(kept, windows[-1]))
        return trip

    def _empty_trip(self) -> _Trip:
        departure = self._stated_departure()
        return _Trip(self.course.vehicle.shift[0] if departure is None else departure, 0.0, ())

    def _stated_departure(self) -> float | None:
        return self.stated.departure if self.stated else None

    def _windows(self, at: int) -> Sequence[Span]:
        """The window that holds the stated start; or else those of this shift, if there are any."""
        windows, slack = self.course.windows[at], self.course.tolerance
        start = self.stated.stops[at].start if self.stated else None
        for begins, ends in (start, start), self.course.vehicle.shift:
            if begins is not None and ends is not None:
                met = [w for w in windows if w[0] <= ends + slack and w[1] >= begins - slack]
                if met:
                    return met
        return windows

    def _arrivals(self, trip: _Trip) -> Starts:
        """The latest arrivals at whatever follows the trip's last stop."""
        at = len(trip.visits)
        starts = trip.visits[-1].starts if at else (trip.departure,) * (self.budget + 1)
        if at:
            previous = self.course.customers[at - 1]
            starts = _after(starts, previous.service, service_delay(previous))
        return _after(starts, self.course.legs[at], self.leg_delays[at])

    def _visited(self, trip: _Trip, arrivals: Starts, window: Span) -> _Trip:
        customer = self.course.customers[len(trip.visits)]
        starts = tuple(max(arrival, window[0]) for arrival in arrivals)
        departure = trip.departure
        if not trip.visits and self._stated_departure() is None:
            departure += starts[-1] - arrivals[-1]
        late = max(0.0, starts[-1] - starts[0] - self.rules.width_at(customer))
        visits = (*trip.visits, _Visit(window, starts))
        return _Trip(departure, trip.delay + customer.importance * late, visits)

    def _route(self, trip: _Trip) -> Route:
        course, weight = self.course, self.rules.delay_weight
        stops, free, waiting = [], trip.departure, 0.0
        for customer, leg, visit in zip(course.customers, course.legs, trip.visits, strict=False):
            start = visit.starts[0]
            arrival = min(free + leg, start)
            promise = (start, start + self.rules.width_at(customer))
            stops.append(Stop(customer.id, arrival, start, visit.starts[-1], promise))
            waiting += start - arrival
            free = start + customer.service
        cost = course.vehicle.fixed_cost + (1 - weight) * course.driving_cost + weight * trip.delay
        route = Route(course.vehicle.id, stops, trip.departure, free + course.legs[-1])
        return replace(route, cost=cost, travel=course.travel, waiting=waiting)

    def _late_stops(self, trip: _Trip) -> Iterator[Violation]:
        course, clock = self.course, self.course.clock
        for customer, ((_, closes), starts) in zip(course.customers, trip.visits, strict=True):
            if bearable := sum(start - closes <= course.tolerance for start in starts):
                cause = f"it takes only {bearable} to miss it"
            else:
                cause = "it is missed even with none"
            if (late := starts[-1] - closes) > course.tolerance:
                message = (
                    f"{customer.id!r} is late by {clock.duration(late)} after "
                    f"{self.rules.protection()}: its worst start is {clock.time(starts[-1])}, and "
                    f"its window closes at {clock.time(closes)}; {cause}"
                )
                yield course.violation("late", message, late, customer)

    def _overtime(self, trip: _Trip) -> Iterator[Violation]:
        for violation in driving.overtime(self.course, trip.departure, self._arrivals(trip)[-1]):
            is_early = violation.amount == self.course.vehicle.shift[0] - trip.departure
            after = "" if is_early else f" (after {self.rules.protection()})"
            yield replace(violation, message=violation.message + after)


def _after(starts: Starts, time: float, delay: float) -> Starts:
    """The latest ends of something that takes `time`, or as one more delay `time + delay`."""
    one_fewer = (-math.inf, *starts)
    return tuple(
        max(now, then + delay) + time for now, then in zip(starts, one_fewer, strict=False)
    )
