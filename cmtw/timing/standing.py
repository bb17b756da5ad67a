"""Times for a vehicle that may not wait, but takes breaks or may stand at a depot."""

from dataclasses import replace

from cmtw._kernel.instance import Instance
from cmtw._kernel.standing import Standing
from cmtw.model import Problem, Route
from cmtw.model.customer import ReloadStop
from cmtw.model.itinerary import Itinerary
from cmtw.timing.timetable import best_breaks


def standing_model(problem: Problem, instance: Instance) -> Standing:
    return Standing(instance, [isinstance(each, ReloadStop) for each in problem.customers])


def standing_timetable(itinerary: Itinerary, prices_waiting: bool) -> Route:
    """The route that stands least, and of those the first one back."""
    placed = best_breaks(itinerary, standing_model, prices_waiting)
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
    departure, *starts = (time + origin for time in times[:0:-1])
    route = itinerary.priced(placed.itinerary.drive(departure, starts), prices_waiting)
    stops = [
        replace(stop, arrival=stop.start)
        if (stop.start or 0) - (stop.arrival or 0) < 4 * tolerance
        else stop
        for stop in route.stops
    ]
    return replace(route, stops=stops)
