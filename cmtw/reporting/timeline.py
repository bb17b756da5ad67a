"""The geometry of a timeline, for the page and the plot alike."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from cmtw.jobs.clock import DAY, Clock
from cmtw.model.itinerary import Activity
from cmtw.reporting.view import Trip, View
from cmtw.reporting.visits import Visit

_MOST_TICKS = 12
_MINUTE_STEPS = (1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720)
_BARS = {"drive": "driving", "wait": "waiting", "serve": "service"}
"""Any other activity gives its bar its own name."""
_LEGEND = {
    "driving": "Driving",
    "waiting": "Waiting",
    "setup": "Setup",
    "service": "Service",
    "reload": "Reload",
    "break": "Break",
    "window": "Window",
    "dear": "Window at a price",
    "late": "Late",
    "promise": "Promise",
    "delay": "Start with delays",
    "blocked": "Blocked",
    "slow": "Slow traffic",
}


class Bar(NamedTuple):
    """A stretch of time, of one of the kinds in the legend."""

    kind: str
    begins: float
    ends: float


def doings(activities: Iterable[Activity]) -> Iterator[Bar]:
    for activity in activities:
        if activity.kind != "wait" or activity.duration > 1e-6:
            yield Bar(_BARS.get(activity.kind, activity.kind), activity.start, activity.end)


def shading(trip: Trip) -> Iterator[Bar]:
    """What lies behind each of a route's lanes."""
    return (Bar("slow", *span) for span in trip.slow)


def outline(trip: Trip) -> Iterator[Bar]:
    """A whole route in one lane."""
    yield Bar("driving", trip.departure, trip.back)
    yield from doings(activity for activity in trip.activities if activity.kind != "drive")


def lane(visit: Visit) -> Iterator[Bar]:
    """The stop's windows, promise and latest start, and over them what the vehicle does."""
    if visit.customer.windows is not None:
        for window, cost in sorted(visit.customer.distinct_windows, key=lambda pair: -pair[1]):
            yield Bar("dear" if cost else "window", *window)
    if visit.late:
        yield Bar("late", visit.start - visit.late, visit.start)
    yield from (Bar("blocked", *blocked) for blocked in visit.blocked)
    if visit.stop.promise is not None:
        yield Bar("promise", *visit.stop.promise)
    if visit.stop.latest is not None and visit.stop.latest > visit.start:
        yield Bar("delay", visit.start, visit.stop.latest)
    yield from doings(visit.activities)


def legend(view: View) -> dict[str, str]:
    """Words for the kinds of bar that this plan has."""
    kinds = {bar.kind for visit in view.visits for bar in lane(visit)}
    kinds |= {bar.kind for trip in view.trips for bar in (*outline(trip), *shading(trip))}
    return {kind: words for kind, words in _LEGEND.items() if kind in kinds | {"driving"}}


class Axis:
    """One axis for all routes. On a clock it is the time of day, so that days line up."""

    def __init__(self, view: View) -> None:
        self._clock, trips = view.clock, view.trips
        begins = min((trip.departure - self.origin(trip) for trip in trips), default=0.0)
        ends = max((_last_moment(trip) - self.origin(trip) for trip in trips), default=0.0)
        self.step = _step((ends - begins or 1.0) / _MOST_TICKS, view.clock.minute)
        self.begins = math.floor(begins / self.step) * self.step
        self.ends = max(math.ceil(ends / self.step) * self.step, self.begins + self.step)
        self.length = self.ends - self.begins or self.step

    def origin(self, trip: Trip) -> float:
        return trip.day * DAY * (self._clock.minute or 0)

    def clipped(self, bar: Bar, trip: Trip) -> Bar | None:
        """The bar on this axis, or None if it lies beside it."""
        origin = self.origin(trip)
        begins, ends = max(bar.begins - origin, self.begins), min(bar.ends - origin, self.ends)
        return Bar(bar.kind, begins, ends) if begins <= ends else None

    def ticks(self) -> list[tuple[float, str]]:
        times = [self.begins + at * self.step for at in range(round(self.length / self.step) + 1)]
        return [(time, self._label(time)) for time in times]

    def _label(self, time: float) -> str:
        clock = Clock(self._clock.minute)
        day = clock.day_of(time)
        return clock.time(time, day) + (f" +{day}" if day else "")


def _last_moment(trip: Trip) -> float:
    return max(trip.back, trip.visits[-1].stop.latest or 0.0)


def _step(least: float, minute: float | None) -> float:
    """A round step of at least this length."""
    if minute is None:
        power = 10.0 ** math.floor(math.log10(least))
        return next(factor * power for factor in (1, 2, 5, 10, 20) if factor * power >= least)
    days = math.ceil(least / minute / DAY) * DAY
    return minute * next((step for step in _MINUTE_STEPS if step * minute >= least), days)
