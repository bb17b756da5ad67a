"""Breaks that keep their legs and windows whatever happens, as in `appoint` and `promise`."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import islice, pairwise
from typing import NamedTuple

from cmtw.jobs.checking import cargo, driving, pausing
from cmtw.jobs.checking.course import Course
from cmtw.jobs.checking.resting import Rests, overload, stated_starts
from cmtw.model import Route, Violation
from cmtw.model.values import Span

_ALL_TRIED = 300
"""Up to so many ways to place a route's breaks are all tried."""

_Place = tuple[int, Span]
"""A break's leg, which is -1 before the departure and one past the last after the return, and
its window."""


class Pause(NamedTuple):
    """The breaks on one leg. The service before them must end by `latest`, and the one after
    them starts no sooner than `earliest`. `id` names the break that sets `latest`."""

    latest: float = math.inf
    earliest: float = -math.inf
    duration: float = 0.0
    id: str = ""


class Pauses:
    """One way to place the first breaks of a route."""

    def __init__(self, course: Course, places: Sequence[_Place] = ()) -> None:
        self.course, self.places, self.is_possible = course, places, True
        self._by_leg: dict[int, Pause] = {}
        (begins, ends), slack = course.vehicle.shift, course.tolerance
        for each, (leg, (opens, closes)) in zip(course.vehicle.breaks, places, strict=False):
            own, closes = self.on(leg), min(closes, ends - each.duration)
            start = max(own.earliest, opens, begins)
            self.is_possible &= start <= closes + slack
            latest, id = min((own.latest, own.id), (closes - own.duration, each.id))
            self._by_leg[leg] = Pause(
                latest, start + each.duration, own.duration + each.duration, id
            )

    def on(self, leg: int) -> Pause:
        return self._by_leg.get(leg, Pause())

    def across(self, leg: int, ready: float, longer: float = 0.0) -> tuple[float, float]:
        """Under traffic, the driving, and when it and the breaks are over.

        They are taken as soon as they may be, and in one standstill. The leg is `longer` by so
        much at its quickest, and at other hours in step with that.
        """
        road, pause = self.course.roads[leg], self.on(leg)
        stops = max(ready, min(pause.latest, pause.earliest - pause.duration))
        resumes = max(stops + pause.duration, pause.earliest)
        more = 0.0 if road.is_instant else longer / road.quickest
        there = float(road.arrival(ready, more)) + longer * road.is_instant
        if there <= stops or resumes == stops:
            return there - ready, max(there, resumes)
        if road.is_instant:
            return longer, there + (resumes - stops)
        there = road.held_up(there, stops, resumes)
        return there - ready - (resumes - stops), there

    def missed(self, leg: int, ready: float, cause: str = "") -> Iterator[Violation]:
        """If the vehicle is free for this leg's breaks only then."""
        course, pause = self.course, self.on(leg)
        if (late := ready - pause.latest) > course.tolerance:
            message = f"its break {pause.id!r} is late by {course.clock.duration(late)}{cause}"
            yield course.violation("break", message, late)

    def hurried(self, leg: int, start: float) -> Iterator[Violation]:
        """If the leg is over by then."""
        course, pause = self.course, self.on(leg)
        if (early := pause.earliest - start) > course.tolerance:
            message = (
                f"it would have to wait {course.clock.duration(early)} for its break "
                f"{pause.id!r}, and vehicles do not wait"
            )
            yield course.violation("break", message, early)

    def entered(self, timed: Route, no_wait: bool) -> tuple[Route, list[Violation]]:
        """A route whose starts leave time for these breaks, with them and with its arrivals."""
        course = self.course
        starts = {} if course.traffic or driving.is_stale(course) else stated_starts(course)
        services = zip(timed.stops, course.customers, strict=True)
        ends = [timed.departure or 0.0, *((s.start or 0.0) + c.service for s, c in services)]
        free, now = [*ends, timed.return_ or 0.0, course.vehicle.shift[0]], -math.inf
        for each, (leg, window) in zip(course.vehicle.breaks, self.places, strict=False):
            pause, now = self.on(leg), max(now, free[leg], window[0])
            if course.traffic and 0 <= leg < len(ends):
                now = max(now, min(pause.latest, pause.earliest - pause.duration))
            now = starts.setdefault(each.id, now) + each.duration
        rests, stops = Rests(course, starts), []
        rests.before(ends[0])
        for at, stop in enumerate(timed.stops):
            start = stop.start or 0.0
            arrival, paused = rests.across(at, ends[at], start)
            if paused and not (no_wait and not course.is_reload(at)):
                stop = replace(stop, arrival=min(arrival, start))
            stops.append(stop)
        rests.back(ends[-1])
        return replace(timed, stops=stops, breaks=rests.taken), rests.violations


def best_pauses(
    course: Course, no_wait: bool, rank: Callable[[Pauses], tuple[float, ...]]
) -> Pauses:
    """Those that the route states, or else those of the lowest rank.

    On a long route they are the best that moving single breaks leads to.
    """
    options = _options(course)

    @cache
    def ranked(places: tuple[_Place, ...]) -> tuple[float, ...]:
        pauses = Pauses(course, places)
        is_in_order = all(a[0] <= b[0] for a, b in pairwise(places))
        return rank(pauses) if pauses.is_possible and is_in_order else (math.inf,)

    ways = list(islice(_ways(course, options, ()), _ALL_TRIED + 1))
    if len(ways) <= _ALL_TRIED:
        return Pauses(course, min(ways, key=ranked, default=()))
    best = min([ways[0], *_expected(course, no_wait)], key=ranked)
    while True:
        moved = (
            (*best[:at], new, *best[at + 1 :]) for at, own in enumerate(options) for new in own
        )
        if not ranked(near := min(moved, key=ranked)) < ranked(best):
            return Pauses(course, best)
        best = near


def _options(course: Course) -> list[list[_Place]]:
    """For each break, the places that are not plainly impossible."""
    route, slack, last = course.route, 1e-6 + 2 * course.tolerance, len(course.legs)
    stays = [0.0, *(customer.service for customer in course.customers)]
    steps = [stay + leg for stay, leg in zip(stays, course.least_legs, strict=True)]
    stated = {} if driving.is_stale(course) else stated_starts(course)
    times = [route.departure, *(stop.start for stop in route.stops), route.return_]
    given = [time if stated else None for time in times]
    spans = [
        course.vehicle.shift,
        *((w[0][0], w[-1][1]) for w in course.windows),
        course.vehicle.shift,
    ]
    spans = [
        span if time is None else (time, time) for span, time in zip(spans, given, strict=True)
    ]
    soonest, latest = [spans[0][0]], [spans[-1][1]]
    for at, back in zip(range(last), reversed(range(last)), strict=True):
        soonest.append(max(soonest[-1] + steps[at], spans[at + 1][0]))
        latest.insert(0, min(latest[0] - steps[back], spans[back][1]))
    ends = [-math.inf, *(start + stay for start, stay in zip(soonest, [*stays, 0], strict=True))]
    gaps = list(zip(ends, [*latest, math.inf], strict=True))
    loads, found = cargo.on_board(course), []
    for each in course.vehicle.breaks:
        start, own = stated.get(each.id), []
        for leg, (begins, until) in enumerate(gaps, -1):
            for window in each.open_times:
                opens, closes = window if start is None else (start, start)
                is_own = window[0] - slack <= opens <= window[1] + slack
                fits = max(begins, opens) <= min(closes, until - each.duration) + slack
                if is_own and fits and not overload(each, loads[min(max(leg, 0), last - 1)]):
                    own.append((leg, window))
        found.append(own)
    return found


def _ways(
    course: Course, options: Sequence[Sequence[_Place]], head: tuple[_Place, ...]
) -> Iterator[tuple[_Place, ...]]:
    if len(head) == len(options):
        yield head
    elif all(
        any(leg >= (head[-1][0] if head else -1) for leg, _ in own) for own in options[len(head) :]
    ):
        for place in options[len(head)]:
            if not (head and place[0] < head[-1][0]) and Pauses(course, (*head, place)).is_possible:
                yield from _ways(course, options, (*head, place))


def _expected(course: Course, no_wait: bool) -> Iterator[tuple[_Place, ...]]:
    """The places that are best if nothing goes wrong."""
    breaks, slack = course.vehicle.breaks, 2 * course.tolerance
    departure = None if driving.is_stale(course) else course.route.departure
    for timing in pausing.Scan(course, no_wait, len(breaks), departure, {}).timings(0.0):
        windows = (
            next(
                window for window in each.open_times if window[1] >= timing.breaks[each.id] - slack
            )
            for each in breaks
        )
        yield tuple(zip(timing.legs, windows, strict=True))
