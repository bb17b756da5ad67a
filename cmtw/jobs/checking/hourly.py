"""The rules of `solve` under breaks, prices on time or traffic, where waiting may pay."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cmtw.jobs.checking import cargo, congestion, driving, pausing
from cmtw.jobs.checking.course import Course
from cmtw.jobs.checking.moments import best_times, prices
from cmtw.jobs.checking.resting import Rests, stated_starts
from cmtw.model import Route, Stop, Violation
from cmtw.model.features import TIME_COSTS

_Judged = tuple[Route, list[Violation]]


def applies(course: Course) -> bool:
    return bool(course.vehicle.breaks) or course.problem.uses(*TIME_COSTS)


def time_route(course: Course, wait_cost: float, no_wait: bool) -> _Judged:
    """By the starts that the route states, or else by the best."""
    if course.traffic:
        return _in_traffic(course, wait_cost, no_wait)
    if course.vehicle.breaks:
        return _with_breaks(course, wait_cost, no_wait)
    times = _stated_times(course)
    if times is None:
        departure = None if driving.is_stale(course) else course.route.departure
        times = best_times(course, wait_cost, no_wait, departure)
    departure, *starts = times or [driving.departure_of(course)]
    return _judged(course, wait_cost, no_wait, departure, starts, Rests(course, {}))


def _judged(
    course: Course,
    wait_cost: float,
    no_wait: bool,
    departure: float,
    starts: Sequence[float],
    rests: Rests,
) -> _Judged:
    route, violations = _drive(course, departure, starts, rests, no_wait)
    violations += driving.waiting_stops(course, route) if no_wait else ()
    violations += driving.overruns(course, departure, route.return_ or 0.0)
    cost = course.vehicle.fixed_cost + course.driving_cost + wait_cost * (route.waiting or 0.0)
    return replace(route, cost=cost + (route.cost or 0.0)), violations + rests.violations


def _with_breaks(course: Course, wait_cost: float, no_wait: bool) -> _Judged:
    if driving.is_stale(course):
        return _best(course, wait_cost, no_wait, None, {})
    stated = _as_stated(course, wait_cost, no_wait)
    return stated or _best(
        course, wait_cost, no_wait, course.route.departure, stated_starts(course)
    )


def _in_traffic(course: Course, wait_cost: float, no_wait: bool) -> _Judged:
    """A route that was timed without the traffic keeps its departure alone, as if it were new."""
    route, stops = course.route, course.route.stops
    starts = [stop.start for stop in stops if stop.start is not None]
    is_whole = len(starts) == len(stops) and starts == sorted(starts) and driving.adds_up(course)
    if driving.is_stale(course) and not is_whole:  # If it is, only a start was edited.
        return _best(course, wait_cost, no_wait, None, {})
    if (stated := _as_stated(course, wait_cost, no_wait)) is None:
        return _best(course, wait_cost, no_wait, route.departure, stated_starts(course))
    is_usual = not driving.differs(course, route.travel, math.fsum(course.usual_legs))
    is_unaware = is_usual and driving.differs(course, route.travel, course.travel)
    reached = stated[0].stops[0].arrival or 0.0
    was_moved = not route.breaks and driving.differs(course, stops[0].arrival, reached)
    if is_unaware or was_moved and (stops[0].arrival or 0.0) <= starts[0]:
        return _best(course, wait_cost, no_wait, route.departure, {})
    return stated


def _as_stated(course: Course, wait_cost: float, no_wait: bool) -> _Judged | None:
    starts = [stop.start for stop in course.route.stops if stop.start is not None]
    if len(starts) < len(course.customers):
        return None
    departure, rests = course.route.departure, Rests(course, stated_starts(course))
    if departure is None:
        departure = max(course.earliest, rests.last_departure(starts[0]))
    return _judged(course, wait_cost, no_wait, departure, starts, rests)


def _best(
    course: Course,
    wait_cost: float,
    no_wait: bool,
    departure: float | None,
    fixed: dict[str, float],
) -> _Judged:
    """With this departure, if any, and with the breaks that are `fixed` at those times."""
    vehicle = course.vehicle

    def judge(each: pausing.Timing) -> _Judged:
        rests = Rests(course, each.breaks)
        return _judged(course, wait_cost, no_wait, each.departure, each.starts, rests)

    def rank(timing: pausing.Timing) -> tuple[float, ...]:
        route, violations = judge(timing)
        violations += cargo.limits(course)
        cost, excess = route.cost or 0.0, math.fsum(each.amount or 0.0 for each in violations)
        times = (route.return_ or 0.0) - (route.departure or 0.0), route.return_ or 0.0
        figures = excess, cost + course.overtime_cost(route), route.waiting or 0.0, *times
        return len(violations), *(round(figure, 7) for figure in figures)

    # Prices may ask for waiting that a limit on duration forbids, or that overtime makes dear.
    surcharges = {0.0}
    if course.problem.uses(*TIME_COSTS):
        surcharges |= {vehicle.overtime_cost, 1e6 * (vehicle.max_duration is not None)}
    for count in range(len(vehicle.breaks), -1, -1):
        if course.traffic:
            roads = congestion.Scan(course, no_wait, count, departure, fixed)
            rates = [(wait_cost + more, more) for more in surcharges]
            rates += [(wait_cost, 1e6)] * (vehicle.max_travel is not None)
            found = [each for pair in rates for each in roads.timings(*pair)]
        else:
            scan = pausing.Scan(course, no_wait, count, departure, fixed)
            found = [each for more in surcharges for each in scan.timings(wait_cost + more)]
        if found:
            route, violations = judge(min(found, key=rank))
            if count < len(vehicle.breaks):
                each = vehicle.breaks[count]
                when = f" at {course.clock.time(fixed[each.id])}" if each.id in fixed else ""
                message = f"its stops leave no time for its break {each.id!r}{when}"
                violations = [other for other in violations if other.kind != "break"]
                violations.append(course.violation("break", message))
            return route, violations
    rests = Rests(course, {})
    rests.violations.clear()  # The stops cannot be kept even without them.
    departure = driving.departure_of(course) if departure is None else departure
    return _judged(course, wait_cost, no_wait, departure, (), rests)


def _stated_times(course: Course) -> list[float] | None:
    """The departure and the starts, unless they were meant for other stops or another departure."""
    route, slack = course.route, 1e-6 + 8 * course.tolerance
    starts = [stop.start for stop in route.stops if stop.start is not None]
    if len(starts) < len(route.stops):
        return None
    departure, reached = route.departure, route.stops[0].arrival
    if departure is None:
        departure = max(course.earliest, starts[0] - course.legs[0])
    elif reached is not None and abs(departure + course.legs[0] - reached) > slack:
        return None
    if driving.is_stale(course):  # It may be only a start that was edited.
        if abs((route.travel or course.travel) - course.travel) > slack or starts != sorted(starts):
            return None
        is_own_fault = any((stop.start or 0) < (stop.arrival or 0) - slack for stop in route.stops)
        if not is_own_fault and any(
            v.kind == "start" for v in _drive(course, departure, starts, Rests(course, {}))[1]
        ):
            return None
    return [departure, *starts]


def _drive(
    course: Course, departure: float, starts: Sequence[float], rests: Rests, no_wait: bool = False
) -> _Judged:
    """The route, with its prices for a cost. A stop without a start begins as soon as it may."""
    time, length, slack = course.clock.time, course.clock.duration, 2 * course.tolerance
    stops, violations, now, waiting, paid = [], [], departure, 0.0, 0.0
    rests.before(departure)
    for at, customer in enumerate(course.customers):
        there, paused = rests.across(at, now, starts[at] if starts else -math.inf)
        arrival = now + course.legs[at] + paused
        spans = course.windows[at]
        start = next((max(a, arrival) for a, b in spans if arrival <= b + slack), arrival)
        if starts and (early := arrival - starts[at]) > 1e-6 + slack:
            message = (
                f"{customer.id!r} is to start at {time(starts[at])}, "
                f"{length(early)} before the vehicle gets there at {time(arrival)}"
            )
            violations.append(course.violation("start", message, early, customer))
        elif starts:
            start = starts[at]
            arrival = arrival if start - arrival > slack else start
        price, late = (float(each[0]) for each in prices(customer, np.array([start]), slack))
        if price == math.inf and not course.is_reload(at):
            violations.append(_outside_windows(course, at, start))
        if not paused or there > arrival - slack or (no_wait and not course.is_reload(at)):
            there = arrival  # One who may not wait takes no break at a customer's door.
        stops.append(Stop(customer.id, there, start, late=late or None))
        waiting, paid = waiting + start - arrival, paid + (price if price < math.inf else 0.0)
        now = start + customer.service
    back = rests.back(now)
    route = Route(course.vehicle.id, stops, departure, back, paid, course.travel, waiting)
    return replace(route, breaks=rests.taken), violations


def _outside_windows(course: Course, at: int, start: float) -> Violation:
    customer, time, length = course.customers[at], course.clock.time, course.clock.duration
    closed = [closes for _, closes in customer.open_times if closes < start]
    if not closed:
        early = customer.open_times[0][0] - start
        message = f"{customer.id!r} starts at {time(start)}, {length(early)} before it opens"
        return course.violation("early", message, early, customer)
    late = start - closed[-1]
    message = (
        f"{customer.id!r} is late by {length(late)}: it starts at {time(start)}, "
        f"and its window closes at {time(closed[-1])}"
    )
    message += f", with a max_late of {length(customer.max_late)}" if customer.max_late else ""
    return course.violation("late", message, late, customer)
