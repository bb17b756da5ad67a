"""The departures of a route under traffic: those with which it drives just as in its cheapest."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from cmtw.model import Route
from cmtw.model.itinerary import Activity, Itinerary
from cmtw.model.values import Span
from cmtw.timing.costs import cheapest_or_none


def cheapest(itinerary: Itinerary) -> Route | None:
    return cheapest_or_none(itinerary, "travel", True)


def departures(itinerary: Itinerary, route: Route) -> tuple[list[Span], list[float]]:
    """To which the whole timetable can be moved, and the time from any of them to each start."""
    first, (opens, closes) = route.departure or 0.0, itinerary.vehicle.shift
    activities = list(itinerary.activities(route))
    starts = [stop.start or 0.0 for stop in route.stops]
    for reload in reversed(route.reloads):
        starts.insert(reload.position, reload.start or 0.0)
    begins, ends = activities[0].start, activities[-1].end
    traffic = itinerary.problem.legs_of(itinerary.vehicle).travel.traffic
    assert traffic
    if closes == math.inf:
        edges = (edge for c in itinerary.customers for edge in c.open_times[-1] if edge < math.inf)
        closes = max([ends, traffic.starts[-1], *edges]) + (traffic.repeat or 0.0) + ends - begins
    opens = max(opens, itinerary.problem.eventful_span[0])
    moves = [(max(opens - begins, itinerary.release - first), closes - ends)]

    def keep(time: float, spans: Sequence[Span]) -> None:
        shared = ((max(a, c - time), min(b, d - time)) for a, b in moves for c, d in spans)
        moves[:] = [(early, late) for early, late in shared if early <= late]

    for customer, start in zip(itinerary.customers, starts, strict=True):
        keep(start, customer.open_times)
    for each, taken in zip(itinerary.vehicle.breaks, route.breaks, strict=True):
        keep(taken.start or 0.0, each.open_times)
    periods = list(traffic.periods(opens, closes))
    for leg, drive in _drives(activities):
        paces = [(itinerary.paces[leg][period], a, b) for period, a, b in periods]
        keep(drive.start, _alike(paces, drive, 4 * itinerary.problem.tolerance))
    spans = [(first + early, first + late) for early, late in moves]
    return spans or [(first, first)], [start - first for start in starts]


def leaving(route: Route, departure: float) -> Route:
    """The same timetable, moved."""
    move = departure - (route.departure or 0.0)

    def moved(time: float | None) -> float:
        return (time or 0.0) + move

    return replace(
        route,
        stops=[replace(s, arrival=moved(s.arrival), start=moved(s.start)) for s in route.stops],
        reloads=[replace(r, arrival=moved(r.arrival), start=moved(r.start)) for r in route.reloads],
        breaks=[replace(each, start=moved(each.start)) for each in route.breaks],
        departure=departure,
        return_=moved(route.return_),
    )


def _drives(activities: Sequence[Activity]) -> Iterator[tuple[int, Activity]]:
    """Each stretch of driving, with its leg."""
    leg = 0
    for activity in activities:
        leg += activity.kind in ("serve", "reload")
        if activity.kind == "drive" and activity.duration > 0:
            yield leg, activity


def _alike(
    paces: Sequence[tuple[float, float, float]], drive: Activity, slack: float
) -> list[Span]:
    """The times at which a stretch could begin and have its one pace throughout."""
    own = {pace for pace, a, b in paces if a < drive.end - slack and b > drive.start + slack}
    if len(own) > 1:
        return [(drive.start, drive.start)]
    spans: list[Span] = []
    for pace, opens, closes in paces:
        if pace in own or not own:
            spans.append((spans.pop()[0] if spans and spans[-1][1] == opens else opens, closes))
    return [(opens, closes - drive.duration) for opens, closes in spans]
