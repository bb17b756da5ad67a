"""Times for a vehicle that may not wait, but takes breaks or may stand at a depot."""

import math
from collections.abc import Sequence
from dataclasses import replace

from cmtw._kernel.instance import Instance
from cmtw._kernel.standing import Standing
from cmtw.model import Problem, Route
from cmtw.model.customer import ReloadStop
from cmtw.model.itinerary import Itinerary
from cmtw.timing.breaks import Placement
from cmtw.timing.timetable import best_breaks


def standing_model(problem: Problem, instance: Instance) -> Standing:
    return Standing(instance, [isinstance(each, ReloadStop) for each in problem.customers])


def standing_timetable(itinerary: Itinerary, prices_waiting: bool) -> Route:
    """The route that stands least, and of those the first one back."""
    placed = best_breaks(itinerary, standing_model, prices_waiting)
    departure, *starts = standing_times(placed)
    return drive_through(placed.itinerary, departure, starts, prices_waiting)


def standing_times(placed: Placement) -> list[float]:
    """The departure and each start, from the states of a `standing_model`."""
    itinerary = placed.itinerary
    states, tolerance, origin = placed.states, itinerary.problem.tolerance, placed.origin
    stays, least = [0.0, *itinerary.stays], min(states[-1][2::4]) + tolerance / 2
    ends = zip(states[-1][::4], states[-1][2::4], strict=True)
    times = [next(opens for opens, standing in ends if standing <= least)]
    for leg, step in reversed(list(enumerate(placed.steps))):
        latest = times[-1] - step
        if leg in placed.runs:
            latest = min(latest, placed.runs[leg].latest - stays[leg] - origin)
        pieces = zip(states[leg][::4], states[leg][1::4], strict=True)
        times.append(max(min(b, latest) for a, b in pieces if a <= latest + 4 * tolerance))
    return [time + origin for time in times[:0:-1]]


def drive_through(
    itinerary: Itinerary,
    departure: float,
    starts: Sequence[float] | None = None,
    prices_standing: bool = False,
) -> Route:
    """The route that waits at no customer, but for rounding. By `starts` it may stand at depots."""
    route = itinerary.drive(departure, starts)
    standing = math.fsum((each.start or 0.0) - (each.arrival or 0.0) for each in route.reloads)
    if route.breaks:
        standing = round(route.waiting or 0.0, 9) if route.reloads else 0.0
    stops = [replace(stop, arrival=stop.start) for stop in route.stops]
    return itinerary.priced(replace(route, stops=stops, waiting=standing), prices_standing)
