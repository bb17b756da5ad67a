"""When a vehicle gets where, if it leaves at a given time, and when it had best leave.

Times are summed from the departure, not on the clock, so that large clock values lose no digits.
"""

import math
from collections.abc import Iterator
from itertools import accumulate, pairwise

import numpy as np

from cmtw.jobs.checking.course import Course
from cmtw.model import Route, Stop, Violation


def drive(course: Course, departure: float) -> Route:
    """The route with its times, and no cost yet. A stop that is reached too late starts at once."""
    stops, elapsed, waiting = [], 0.0, 0.0
    for at, (customer, windows) in enumerate(zip(course.customers, course.windows, strict=True)):
        course.drive(at, departure + elapsed)
        elapsed += course.legs[at]
        arrival = start = departure + elapsed
        for opens, closes in windows:
            if elapsed <= closes - departure + course.tolerance:
                if opens - departure > elapsed:
                    waiting += opens - departure - elapsed
                    elapsed, start = opens - departure, max(opens, arrival)
                break
        stops.append(Stop(customer.id, arrival, start))
        elapsed += customer.service
    course.drive(len(stops), departure + elapsed)
    back = departure + (elapsed + course.legs[-1])
    return Route(course.vehicle.id, stops, departure, back, None, course.travel, waiting)


def best_departure(course: Course) -> float:
    """The earliest of the departures with which the route takes least long.

    As the departure moves, the duration changes course only where a vehicle that has not yet
    waited meets a window's edge. All those departures are driven side by side. If none keeps
    every window and the shift, the vehicle is at its first stop as soon as that can start.
    """
    earliest, latest = course.earliest, course.vehicle.shift[1]
    services = [0.0, *(customer.service for customer in course.customers)]
    steps = [service + leg for service, leg in zip(services, course.legs, strict=True)]
    edges = [np.array(windows, dtype=float).reshape(-1, 2) for windows in course.windows]
    turns = [edge.ravel() - away for edge, away in zip(edges, accumulate(steps), strict=False)]
    departures = np.unique(np.concatenate([[earliest], *turns]))
    departures = departures[(departures >= earliest) & np.isfinite(departures)]
    elapsed = np.zeros(len(departures))
    for edge, step in zip(edges, steps, strict=False):
        elapsed += step
        window = np.searchsorted(edge[:, 1], departures + (elapsed - course.tolerance))
        in_time = window < len(edge)
        departures, elapsed, window = departures[in_time], elapsed[in_time], window[in_time]
        until_open = edge[window, 0] - departures
        waits = until_open > elapsed
        # Of those that wait for one window, the last to leave is the best from here on.
        useful = np.ones(len(departures), dtype=bool)
        useful[:-1] = ~(waits[:-1] & waits[1:] & (window[:-1] == window[1:]))
        departures, elapsed = departures[useful], np.maximum(elapsed, until_open)[useful]
    elapsed += steps[-1]
    elapsed[elapsed > latest - departures + course.tolerance] = math.inf
    if np.isfinite(elapsed).any():
        return float(departures[np.argmax(elapsed <= elapsed.min() + course.tolerance / 4)])
    first = drive(course, earliest).stops[0]
    return earliest + ((first.start or 0.0) - (first.arrival or 0.0))


def departure_of(course: Course) -> float:
    """The route's own departure if it has one that was meant for these stops, or else the best."""
    stated = course.route.departure
    return best_departure(course) if stated is None or is_stale(course) else stated


def is_stale(course: Course) -> bool:
    """Whether the route's stored times belong to other stops, or to another order of them.

    Its departure and the starts of its reloads are left out of the comparison: one who changes
    only those means it. Times that were made without the traffic are still its own.
    """
    return _is_stale(course, in_traffic=False) and (
        not course.traffic or _is_stale(course, in_traffic=True)
    )


def differs(course: Course, stored: float | None, recomputed: float) -> bool:
    return stored is not None and abs(stored - recomputed) > 1e-6 + 8 * course.tolerance


def _is_stale(course: Course, in_traffic: bool) -> bool:
    route = course.route
    starts = {at: stop.start for at, stop in enumerate(route.stops) if not course.is_reload(at)}
    if not in_traffic and differs(course, route.travel, math.fsum(course.usual_legs)):
        return True
    if len({start is None for start in starts.values()}) > 1:
        return True
    if course.vehicle.breaks:  # Any other difference may come from a break, which is judged.
        times = [start for start in starts.values() if start is not None]
        is_unsorted = any(earlier > later + 1e-6 for earlier, later in pairwise(times))
        return is_unsorted or in_traffic and not adds_up(course)
    reached = [*(stop.arrival for stop in route.stops[1:]), route.return_]
    for at, start in starts.items():
        if start is not None:
            free = start + course.customers[at].service
            arrival = course.drive(at + 1, free) if in_traffic else free + course.usual_legs[at + 1]
            if differs(course, reached[at], arrival):
                return True
    return False


def adds_up(course: Course) -> bool:
    """Whether the route's stored totals leave just the time that its stops and breaks take."""
    route = course.route
    if route.departure is None or route.return_ is None or None in (route.travel, route.waiting):
        return True
    lengths = {each.id: each.duration for each in course.vehicle.breaks}
    stays = [route.travel or 0.0, route.waiting or 0.0, *(c.service for c in course.customers)]
    stays += (
        lengths.get(each.id, 0.0)
        for each in route.breaks
        if route.departure - 1e-6 <= (each.start or 0.0) < route.return_ - 1e-6
    )
    spare = route.return_ - route.departure - math.fsum(stays)
    return abs(spare) <= len(stays) * (1e-6 + course.tolerance)


def late_stops(course: Course, driven: Route) -> Iterator[Violation]:
    """The stops of a driven route that are reached after their last window."""
    time, length = course.clock.time, course.clock.duration
    for customer, stop in zip(course.customers, driven.stops, strict=True):
        closes = customer.open_times[-1][1]
        if stop.arrival is not None and stop.arrival - closes > 2 * course.tolerance:
            late = stop.arrival - closes
            message = (
                f"{customer.id!r} is late by {length(late)}: it is reached at "
                f"{time(stop.arrival)}, and its last window closes at {time(closes)}"
            )
            yield course.violation("late", message, late, customer)


def waiting_stops(course: Course, driven: Route) -> Iterator[Violation]:
    """The stops at which a vehicle waits, for jobs in which it must not. It may at a depot."""
    time, length = course.clock.time, course.clock.duration
    for at, (customer, stop) in enumerate(zip(course.customers, driven.stops, strict=True)):
        if stop.arrival is None or stop.start is None or course.is_reload(at):
            continue
        if (wait := stop.start - stop.arrival) > course.tolerance:
            message = (
                f"{customer.id!r} is early by {length(wait)}: it is reached at "
                f"{time(stop.arrival)} and opens at {time(stop.start)}, and vehicles may not wait"
            )
            yield course.violation("waiting", message, wait, customer)


def overruns(course: Course, departure: float, back: float) -> Iterator[Violation]:
    """What a route that is out from `departure` to `back` breaks of its shift and its limit."""
    time, length = course.clock.time, course.clock.duration
    earliest, latest = course.vehicle.shift
    if (early := earliest - departure) > course.tolerance:
        message = f"it leaves at {time(departure)}, {length(early)} before its shift starts"
        yield course.violation("shift", message, early)
    if (late := back - latest) > course.tolerance:
        message = (
            f"its return is late by {length(late)}: it is back at {time(back)}, "
            f"and its shift ends at {time(latest)}"
        )
        yield course.violation("shift", message, late)
    limit = course.vehicle.max_duration
    if limit is not None and (excess := back - departure - limit) > course.tolerance:
        message = (
            f"it is too long by {length(excess)}: it takes {length(back - departure)}, "
            f"and max_duration is {length(limit)}"
        )
        yield course.violation("duration", message, excess)
