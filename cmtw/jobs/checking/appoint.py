"""The rules of `appoint`: every start in one window, whichever legs and services run long."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import accumulate
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from cmtw.jobs.checking import driving, standing
from cmtw.jobs.checking.audit import audit
from cmtw.jobs.checking.course import Course
from cmtw.jobs.checking.pauses import Pauses, best_pauses
from cmtw.jobs.checking.reloading import best_reloads
from cmtw.jobs.checking.trials import tried_reloads
from cmtw.model import Customer, Plan, Problem, Reload, Route, Stop, Violation
from cmtw.model.appointing import Rules, departures_in_traffic, service_delay
from cmtw.model.values import Span

Starts = tuple[float, ...]
"""The latest start after at most 0, 1, 2, ... delays."""

_PROMISE_TOLERANCE = 1e-6


def check(problem: Problem, plan: Plan) -> Plan:
    rules = Rules.of(plan.settings)

    def timing(course: Course) -> tuple[Route, list[Violation]]:
        if not course.vehicle.breaks:
            return _Timer(course, rules, Pauses(course)).timed()

        def rank(pauses: Pauses) -> tuple[float, ...]:
            route, violations = _Timer(course, rules, pauses).timed()
            cost = (route.cost or 0.0) + course.overtime_cost(route)
            return len(violations), round(cost, 9), route.return_ or 0.0

        pauses = best_pauses(course, False, rank)
        route, violations = _Timer(course, rules, pauses).timed()
        route, faults = pauses.entered(route, False)
        # Under traffic, a vehicle makes up time between two breaks on one leg.
        gained = (route.travel or 0.0) - course.travel
        cost = (route.cost or 0.0) - (1 - rules.delay_weight) * course.vehicle.travel_cost * gained
        waiting = (route.waiting or 0.0) + gained
        route = replace(route, cost=cost, travel=course.travel, waiting=waiting)
        return route, violations + faults

    def placing(course: Course) -> Sequence[Reload]:
        first = best_reloads(course, wait_cost=0.0, no_wait=False)
        return tried_reloads(course, first, timing, attrgetter("cost"))

    return audit(problem, plan, timing, placing)


class _Visit(NamedTuple):
    window: Span
    starts: Starts


class _Trip(NamedTuple):
    """The route so far, under one choice of windows."""

    departure: float
    delay: float
    visits: tuple[_Visit, ...]
    legs: tuple[float, ...] = ()
    """Under traffic, as expected."""


class _Timer:
    """Times a route. Unless it was edited, it keeps the departure and windows that it states.

    A stated promise is always kept, and judged. A reload is a stop whose delay weighs nothing.
    """

    def __init__(self, course: Course, rules: Rules, pauses: Pauses) -> None:
        self.course, self.rules, self.pauses = course, rules, pauses
        self.earliest = max(course.earliest, pauses.on(-1).earliest)
        self.legs = [leg + pauses.on(at).duration for at, leg in enumerate(course.usual_legs)]
        self.budget = min(rules.delays, 2 * len(course.customers) + 1)
        self.stated = None if driving.is_stale(course) else course.route
        self.reload_starts = standing.keep_stated_starts(course)
        for at, start in self.reload_starts.items():  # A delayed vehicle reloads when it can.
            course.windows[at] = [(start, math.inf)]
        greatest, ends = course.along("max"), (course.places[:-1], course.places[1:])
        if course.traffic:
            quickest = course.problem.legs_of(course.vehicle).quickest
            greatest = np.nan_to_num(quickest.max(*ends), posinf=0.0).tolist()
        pairs = zip(course.least_legs, greatest, strict=True)
        self.leg_delays = [max(most - leg, 0.0) for leg, most in pairs]
        self.leg_delays[: course.certain_legs] = [0.0] * course.certain_legs
        for at, stop in enumerate(course.route.stops):
            if stop.promise and self._is_kept(stop):  # The vehicle waits for it.
                opens, own = stop.promise[0], course.windows[at]
                closes = next((b for _, b in own if b >= opens - course.tolerance), own[-1][1])
                course.windows[at] = [(opens, max(opens, closes))]

    def _is_kept(self, stop: Stop) -> bool:
        return self.course.keeps_promises or stop.keeps_time

    def timed(self) -> tuple[Route, list[Violation]]:
        course = self.course
        trip = self._best_trip()
        violations = [
            course.violation("forbidden", f"its leg {at + 1} has no greatest time in travel.max")
            for at, most in enumerate(course.along("max", math.inf))
            if self.budget and most == math.inf and at not in course.forbidden
        ]
        violations += [*self._late_stops(trip), *self._broken_promises(trip)]
        route = self._route(trip)
        violations += standing.missed_starts(course, route, self.reload_starts)
        return route, [*violations, *self._overruns(trip)]

    def _best_trip(self) -> _Trip:
        """With the least overrun, then the fewest broken promises, then the least cost."""

        def rank(trip: _Trip) -> tuple[float, int, float, float]:
            overrun = math.fsum(violation.amount or 0.0 for violation in self._overruns(trip))
            broken = len(list(self._broken_promises(trip)))
            cost, most = self._cost(trip), self.course.vehicle.max_travel
            if self.course.traffic:
                legs = self._legs(trip)
                cost = self._cost(trip._replace(legs=legs))
                overrun += 0.0 if most is None else max(0.0, math.fsum(legs) - most - 1e-9)
            cost += self._overtime_cost(trip)
            return round(overrun, 6) + bool(overrun), broken, round(cost, 9), round(trip.delay, 9)

        stated = self._stated_departure()
        first = self.earliest if stated is None else stated
        trips = self._protected_trips(first)
        if not trips:  # Leaving later never arrives sooner.
            return self._hastiest_trip(first)
        calmest = min(trips, key=lambda trip: trip.delay)
        if stated is None and self.course.traffic:
            for departure in departures_in_traffic(self.course.problem, self.course.vehicle):
                trips += self._protected_trips(departure) if departure > first else ()
        elif stated is None and (any(rank(calmest)[:2]) or self._overtime_cost(calmest)):
            for departure in self._later_departures():
                trips = [min([*trips, *self._protected_trips(departure)], key=rank)]
        return min(trips, key=rank)

    def _cost(self, trip: _Trip) -> float:
        """Of its delays and, under traffic, its legs."""
        weight, driving = self.rules.delay_weight, self.course.vehicle.travel_cost * sum(trip.legs)
        return weight * trip.delay + (1 - weight) * driving

    def _legs(self, trip: _Trip) -> tuple[float, ...]:
        """Under traffic, with the next one."""
        return *trip.legs, self.pauses.across(len(trip.visits), self._ready(trip)[0])[0]

    def _overtime_cost(self, trip: _Trip) -> float:
        return self.course.vehicle.overtime_cost and self.course.overtime_cost(self._route(trip))

    def _later_departures(self) -> list[float]:
        """Those that can be best. Under one choice of windows, leaving later never lowers the
        delay. So a vehicle leaves just late enough for `max_duration` after its wait for some
        window, or to meet a promise; or, if it takes too long anyway, as late as a window allows.

        With overtime, it may also leave so that none is left, so that a wait is used up, or just
        before the delay at some stop would begin to grow.
        """
        course, longest = self.course, self.course.vehicle.max_duration
        steps = [(self.legs[0], self.leg_delays[0])]
        for customer, *leg in zip(
            course.customers, self.legs[1:], self.leg_delays[1:], strict=True
        ):
            steps += [(customer.service, service_delay(customer)), (leg[0], leg[1])]

        def elapsed(steps: Sequence[Span]) -> list[Starts]:
            nothing = (0.0,) * (self.budget + 1)
            return list(accumulate(steps, lambda now, step: _after(now, *step), initial=nothing))

        there, back = elapsed(steps)[1::2], elapsed(steps[::-1])[-2::-2]
        regular = course.vehicle.regular_duration if course.vehicle.overtime_cost else None
        is_timed = longest is not None or regular is not None
        departures = {course.vehicle.shift[1] - there[-1][-1]} if is_timed else set()
        for at, stop in enumerate(course.route.stops):
            if stop.promise:
                departures.add(stop.promise[0] - there[at][0])
            rested = self.pauses.on(at).earliest
            for opens, closes in self._windows(at) if is_timed else ():
                opens = max(opens, rested)
                departures.add(closes - there[at][-1])
                if longest is not None:
                    departures.add(opens + back[at][-1] - longest)
                if regular is not None:
                    departures |= {opens + back[at][0] - regular, opens - there[at][0]}
                    for later, since in enumerate(elapsed(steps[2 * at + 1 : -2])[::2], at):
                        turns = since[-1], since[0] + self.rules.width_at(course.customers[later])
                        departures |= {opens + turn - there[later][-1] for turn in turns}
        if is_timed and self.pauses.places:
            free = [*elapsed(steps)[::2], there[-1]]
            departures |= {self.pauses.on(at).latest - time[-1] for at, time in enumerate(free)}
            rested = self.pauses.on(len(course.customers)).earliest
            departures |= {rested - span for span in (longest, regular, there[-1][0]) if span}
        return sorted(time for time in departures if self.earliest < time < math.inf)

    def _protected_trips(self, departure: float) -> list[_Trip]:
        """Those that keep their windows, and leave no earlier than `departure`."""
        trips, counts = [_Trip(departure, 0.0, ())], self.course.vehicle.max_travel is not None

        def rank(trip: _Trip) -> tuple[float, float]:
            return self._cost(trip), trip.delay

        for at in range(len(self.course.customers)):
            # Trips that agree in their departure and their starts have the same future.
            cheapest: dict[tuple[float, Starts, float], _Trip] = {}
            for trip in trips:
                for longer in self._protected_steps(trip, at):
                    key = longer.departure, longer.visits[-1].starts, counts * sum(longer.legs)
                    if key not in cheapest or rank(longer) < rank(cheapest[key]):
                        cheapest[key] = longer
            trips = list(cheapest.values())
        return trips

    def _protected_steps(self, trip: _Trip, at: int) -> Iterator[_Trip]:
        arrivals = self._arrivals(trip)
        is_missed = any(self.pauses.missed(at, self._ready(trip)[-1]))
        for window in () if is_missed else self._windows(at):
            if arrivals[-1] <= window[1] + self.course.tolerance:
                yield self._visited(trip, arrivals, window)
                if self.course.traffic and not at:  # It may pay to leave before a rush, and wait.
                    yield self._visited(trip, arrivals, window, puts_off=False)
                if window[0] >= arrivals[-1] and not self.course.traffic:
                    return  # It waits in every scenario, and a later window is only later.

    def _hastiest_trip(self, departure: float) -> _Trip:
        """For a route that cannot be protected: each stop in the first window that can be kept."""
        trip = _Trip(departure, 0.0, ())
        for at in range(len(self.course.customers)):
            arrivals, windows = self._arrivals(trip), self._windows(at)
            kept = (w for w in windows if arrivals[-1] <= w[1] + self.course.tolerance)
            trip = self._visited(trip, arrivals, next(kept, windows[-1]))
        return trip

    def _stated_departure(self) -> float | None:
        return self.stated.departure if self.stated else None

    def _windows(self, at: int) -> Sequence[Span]:
        """The window that holds the stated start, or promise; or else any of this shift."""
        windows, slack = self.course.windows[at], self.course.tolerance
        start = self.stated.stops[at].start if self.stated else None
        promise = self.course.route.stops[at].promise
        promised = promise[0] if promise else None
        for begins, ends in (start, start), (promised, promised), self.course.vehicle.shift:
            if begins is not None and ends is not None:
                met = [w for w in windows if w[0] <= ends + slack and w[1] >= begins - slack]
                if met:
                    return met
        return windows

    def _ready(self, trip: _Trip) -> Starts:
        """The latest ends of the trip's last service."""
        if not trip.visits:
            return (trip.departure,) * (self.budget + 1)
        previous = self.course.customers[len(trip.visits) - 1]
        return _after(trip.visits[-1].starts, previous.service, service_delay(previous))

    def _arrivals(self, trip: _Trip) -> Starts:
        """The latest times at which whatever follows the trip's last stop could begin."""
        at, ready = len(trip.visits), self._ready(trip)
        if self.course.traffic:
            across = cache(lambda time, longer: self.pauses.across(at, time, longer)[1])
            held_up = (-math.inf, *(across(time, self.leg_delays[at]) for time in ready[:-1]))
            return tuple(map(max, (across(time, 0.0) for time in ready), held_up))
        arrivals = _after(ready, self.legs[at], self.leg_delays[at])
        return tuple(max(arrival, self.pauses.on(at).earliest) for arrival in arrivals)

    def _visited(self, trip: _Trip, arrivals: Starts, window: Span, puts_off: bool = True) -> _Trip:
        customer = self.course.customers[len(trip.visits)]
        starts = tuple(max(arrival, window[0]) for arrival in arrivals)
        if puts_off and not trip.visits and self._stated_departure() is None:
            trip = trip._replace(departure=max(trip.departure, self._put_off(trip, starts[-1])))
        late = max(0.0, starts[-1] - starts[0] - self.rules.width_at(customer))
        visits = (*trip.visits, _Visit(window, starts))
        legs = self._legs(trip) if self.course.traffic else ()
        return _Trip(trip.departure, trip.delay + customer.importance * late, visits, legs)

    def _put_off(self, trip: _Trip, worst: float) -> float:
        """The last departure that keeps this worst start at the first stop."""
        pause, delay = self.pauses.on(0), self.leg_delays[0] * bool(self.budget)
        if not self.course.traffic:
            reached = _after(self._ready(trip), self.legs[0], delay)[-1]
            return trip.departure + min(worst - reached, pause.latest - trip.departure)
        if pause.id or worst <= self._arrivals(trip)[-1]:
            return trip.departure
        road = self.course.roads[0]
        return (
            worst - delay if road.is_instant else float(road.leaving(worst, delay / road.quickest))
        )

    def _route(self, trip: _Trip) -> Route:
        course, weight = self.course, self.rules.delay_weight
        stops, free, waiting, legs = [], trip.departure, 0.0, self.legs
        if course.traffic:
            course.legs = list(self._legs(trip))
            legs = [leg + self.pauses.on(at).duration for at, leg in enumerate(course.legs)]
        for at, (customer, visit) in enumerate(zip(course.customers, trip.visits, strict=True)):
            start = visit.starts[0]
            arrival = min(free + legs[at], start)
            promise = course.route.stops[at].promise or self._promise(customer, visit)
            stops.append(Stop(customer.id, arrival, start, visit.starts[-1], promise))
            waiting += start - arrival
            free = start + customer.service
        cost = course.vehicle.fixed_cost + (1 - weight) * course.driving_cost + weight * trip.delay
        back = self._arrivals(trip)[0] if course.traffic else free + legs[-1]
        back = max(back, self.pauses.on(len(stops)).earliest)
        waiting += back - (free + legs[-1])
        route = Route(course.vehicle.id, stops, trip.departure, back)
        return replace(route, cost=cost, travel=course.travel, waiting=waiting)

    def _promise(self, customer: Customer, visit: _Visit) -> Span:
        start = visit.starts[0]
        return start, max(start, min(start + self.rules.width_at(customer), visit.window[1]))

    def _broken_promises(self, trip: _Trip) -> Iterator[Violation]:
        """A promise runs from the expected start for its width, or at least to the window's end."""
        course, clock = self.course, self.course.clock
        slack = _PROMISE_TOLERANCE + course.tolerance
        for customer, stop, visit in zip(
            course.customers, course.route.stops, trip.visits, strict=True
        ):
            if not stop.promise:
                continue
            (opens, closes), due = stop.promise, self._promise(customer, visit)
            width = self.rules.width_at(customer)
            if self._is_kept(stop) and due[0] <= closes + slack:
                continue
            if (error := due[0] - closes if self._is_kept(stop) else abs(opens - due[0])) > slack:
                fault = f"but is expected to start at {clock.time(due[0])}"
            elif (error := max(due[1] - closes, closes - opens - width)) > slack:
                fault = f"which is not {clock.duration(width)} wide"
            else:
                continue
            message = (
                f"{customer.id!r} is promised {clock.span(opens, closes)}, {fault}; "
                f"this route can promise {clock.span(*due)}"
            )
            yield course.violation(
                "promise", message, error if error < math.inf else None, customer
            )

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

    def _overruns(self, trip: _Trip) -> Iterator[Violation]:
        if self.pauses.places:
            cause, count = f" after {self.rules.protection()}", len(trip.visits)
            for at in range(count + 1):
                ready = self._ready(trip._replace(visits=trip.visits[:at]))[-1]
                yield from self.pauses.missed(at, ready, cause)
            yield from self.pauses.missed(count + 1, self._arrivals(trip)[-1], cause)
        for violation in driving.overruns(self.course, trip.departure, self._arrivals(trip)[-1]):
            is_early = violation.amount == self.course.vehicle.shift[0] - trip.departure
            after = "" if is_early else f" (after {self.rules.protection()})"
            yield replace(violation, message=violation.message + after)


def _after(starts: Starts, time: float, delay: float) -> Starts:
    """The latest ends of something that takes `time`, or as one more delay `time + delay`."""
    one_fewer = (-math.inf, *starts)
    return tuple(
        max(now, then + delay) + time for now, then in zip(starts, one_fewer, strict=False)
    )
