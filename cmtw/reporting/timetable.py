"""`activities`: a route's timetable, for other programs."""

from cmtw.model import Plan, Problem, Route, values
from cmtw.model.itinerary import Activity, Itinerary
from cmtw.reporting.writing import timed


def activities(problem: Problem, route: Route) -> tuple[Activity, ...]:
    """All that the vehicle does, in order. A route without times gets its best ones."""
    values.instance(problem, "problem", Problem)
    values.instance(route, "route", Route)
    itinerary = Itinerary.of_route(problem, route)
    return tuple(itinerary.activities(timed(problem, Plan([route])).routes[0]))
