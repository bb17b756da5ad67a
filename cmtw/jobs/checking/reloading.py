"""Where a vehicle had best reload along an order of stops: a shortest path over its trips.

A vehicle may always stand at a depot, so ways to get there compare as if it could wait anywhere.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from cmtw.jobs.checking.cargo import LOAD_TOLERANCE, collected
from cmtw.jobs.checking.course import Course
from cmtw.model import Reload
from cmtw.model.travel import NOWHERE
from cmtw.model.values import Span

_Leg = tuple[float, float]
"""Its time and its distance."""
_Run = tuple[float, float, float]
"""A trip that leaves between the first two times takes the third. Before, it would only wait."""
_TIE = 1e-9


class _Label(NamedTuple):
    """The route up to a depot. It can be ready there from `early` to `late`, after `duration`."""

    cost: float
    early: float
    late: float
    duration: float
    travel: float
    distance: float
    trips: int
    position: int
    place: int
    before: "_Label | None"


class _Trip(NamedTuple):
    """From a depot to the end of the service before position `end`."""

    end: int
    runs: list[_Run]
    release: float
    busy: float
    travel: float
    distance: float


def best_reloads(course: Course, wait_cost: float, no_wait: bool) -> Sequence[Reload]:
    """For a course without reloads, by its `windows`, and by its departure if it states one.

    Where none keep every rule, they keep the loads, so that the violations tell what is wrong.
    """
    for is_timed, is_limited in (True, True), (False, True), (False, False):
        best = _Splitter(course, wait_cost * is_timed, no_wait, is_timed, is_limited).best()
        if best:
            reloads = []
            while best.before and best.before.trips:
                best = best.before
                reloads.append(Reload(best.position, best.place))
            return reloads[::-1]
    return ()


class _Splitter:
    def __init__(
        self, course: Course, wait_cost: float, no_wait: bool, is_timed: bool, is_limited: bool
    ) -> None:
        self.course, self.wait_cost, self.no_wait = course, wait_cost, no_wait
        self.is_timed, self.size = is_timed, len(course.customers)
        self.vehicle = vehicle = course.vehicle
        self.departure = course.route.departure if is_timed else None
        self.closes = vehicle.shift[1] if is_timed else math.inf
        self.longest, self.most_travel, self.most_distance = (
            math.inf if limit is None or not is_timed else limit
            for limit in (vehicle.max_duration, vehicle.max_travel, vehicle.max_distance)
        )
        is_limited = is_limited and (vehicle.max_trips or math.inf) < self.size
        self.most_trips = (is_limited and vehicle.max_trips) or math.inf
        self.counts_duration = is_timed and (self.longest < math.inf or vehicle.overtime_cost > 0)

        places = course.places[1:-1]
        self.depots = list(vehicle.reload_places)
        self.between = self._legs(places[:-1], places[1:])
        self.out = {at: self._legs(at, places) for at in {course.places[0], *self.depots}}
        self.back = {at: self._legs(places, at) for at in {course.places[-1], *self.depots}}
        self.demands = [course.problem.demand_of(customer) for customer in course.customers]
        self.changes = collected(course.problem, course.customers)
        self.may_end = self._without_open_pairs()
        self.least_left = self._least_left()

    def _legs(self, tails: int | list[int], heads: int | list[int]) -> list[_Leg]:
        legs = self.course.problem.legs_of(self.vehicle)
        ends = np.array(tails, dtype=int), np.array(heads, dtype=int)
        return list(zip(legs.time(*ends).tolist(), legs.distance(*ends).tolist(), strict=True))

    def _price(self, travel: float, distance: float) -> float:
        if travel == math.inf:
            return math.inf
        return self.vehicle.travel_cost * travel + self.vehicle.distance_cost * distance

    def _without_open_pairs(self) -> list[bool]:
        """For each position, whether every shipment before it has been delivered."""
        position = {customer.id: at for at, customer in enumerate(self.course.customers)}
        change = [0] * (self.size + 1)
        for id, first in position.items():
            shipment = self.course.problem.shipment_of.get(id)
            if shipment and (last := position.get(shipment.delivery, first)) > first:
                change[first + 1] += 1
                change[last + 1] -= 1
        return [not count for count in accumulate(change)]

    def _least_left(self) -> list[float]:
        """For each stop, a bound on what the driving after it costs."""
        steps = [
            min(
                self._price(*leg),
                *(
                    self._price(*self.back[depot][at]) + self._price(*self.out[depot][at + 1])
                    for depot in self.depots
                ),
            )
            for at, leg in enumerate(self.between)
        ]
        last = self._price(*self.back[self.course.places[-1]][-1])
        return list(accumulate(reversed(steps), initial=last))[::-1]

    def best(self) -> _Label | None:
        start, end = self.course.places[0], self.course.places[-1]
        early, late = self.vehicle.shift[0], math.inf
        if self.departure is not None:
            early = late = self.departure
        labels: list[dict[int, list[_Label]]] = [{} for _ in range(self.size)]
        labels[0][start] = [_Label(0.0, early, late, 0.0, 0.0, 0.0, 0, 0, start, None)]
        best: _Label | None = None
        for first, by_depot in enumerate(labels):
            for depot, found in by_depot.items():
                left = self._price(*self.out[depot][first]) + self.least_left[first]
                hopeful = [
                    label for label in found if not best or label.cost + left <= best.cost + _TIE
                ]
                ready = min((label.early for label in hopeful), default=None)
                for trip in () if ready is None else self._trips(first, depot, ready):
                    if trip.end == self.size:
                        for label in self._extended(hopeful, trip, end):
                            best = self._better(best, label)
                        continue
                    for place in self.depots:
                        for label in self._extended(hopeful, trip, place):
                            self._keep(labels[trip.end].setdefault(place, []), label)
        return best

    def _better(self, best: _Label | None, label: _Label) -> _Label:
        overtime = max(0.0, label.duration - (self.vehicle.regular_duration or 0.0))
        cost = label.cost + self.vehicle.overtime_cost * overtime * self.is_timed
        if best and cost >= best.cost + (_TIE if label.trips < best.trips else -_TIE):
            return best
        return label._replace(cost=cost)

    def _trips(self, first: int, depot: int, ready: float) -> Iterator[_Trip]:
        """Those that begin with the stop at `first`. Untimed, the shortest always counts."""
        course = self.course
        capacities = course.problem.capacity_of(self.vehicle)
        peak, on_board = [0.0] * len(capacities), [0.0] * len(capacities)
        runs: list[_Run] = [(ready, math.inf, 0.0)]
        release = busy = travel = distance = 0.0
        is_excused = not self.is_timed
        for at in range(first, self.size):
            customer = course.customers[at]
            fits = at == first or course.customers[at - 1].rank <= customer.rank
            for each, most in enumerate(capacities):
                on_board[each] += self.changes[at][each]
                peak[each] = max(peak[each] + self.demands[at][each], on_board[each])
                fits = fits and peak[each] <= most + LOAD_TOLERANCE * most
            time, length = self.out[depot][at] if at == first else self.between[at - 1]
            stay = customer.service
            if at == first:
                stay = course.stay_after(None if depot == NOWHERE else depot, at)
            if self.is_timed and time < math.inf:
                runs = self._visited(runs, time, course.windows[at], stay)
                release = max(release, customer.release)
            if time == math.inf or not runs or not (fits or is_excused):
                return
            busy, travel, distance = busy + time + stay, travel + time, distance + length
            if self.may_end[at + 1]:
                is_excused = False
                yield _Trip(at + 1, runs, release, busy, travel, distance)

    def _visited(
        self, runs: list[_Run], leg: float, windows: Sequence[Span], stay: float
    ) -> list[_Run]:
        found = []
        last_to_wait: dict[float, float] = {}
        for early, late, length in runs:
            away = length + leg
            for opens, closes in windows:
                if opens - away > late + self.course.tolerance:
                    if not self.no_wait:
                        last_to_wait[opens] = max(late, last_to_wait.get(opens, late))
                    break
                if closes - away >= early - self.course.tolerance:
                    until = max(early, min(late, closes - away))
                    found.append((min(max(early, opens - away), until), until, away + stay))
        return found + [(late, late, opens - late + stay) for opens, late in last_to_wait.items()]

    def _extended(self, labels: list[_Label], trip: _Trip, place: int) -> Iterator[_Label]:
        """Over the trip, on to a place, and through the reload there unless the route ends."""
        slack, is_last = self.course.tolerance, trip.end == self.size
        time, length = self.back[place][trip.end - 1]
        if time == math.inf:
            return
        rest = time + self.vehicle.reload_time * (not is_last)
        price = self._price(trip.travel + time, trip.distance + length)
        for label in labels:
            travel = label.travel + trip.travel + time
            distance = label.distance + trip.distance + length
            if (
                label.trips + 1 + (not is_last) > self.most_trips
                or travel > self.most_travel * (1 + LOAD_TOLERANCE) + slack
                or distance > self.most_distance * (1 + LOAD_TOLERANCE) + slack
            ):
                continue
            for early, late, taken in trip.runs if self.is_timed else [(0, math.inf, trip.busy)]:
                leaves = max(early, trip.release, label.early)
                if leaves > late + slack or leaves + taken + rest > self.closes + slack:
                    continue
                standing = max(0.0, leaves - label.late)
                is_held = not label.trips and (self.no_wait or trip.release > label.late + slack)
                duration = label.duration + standing + taken + rest
                if (is_held and standing > slack) or duration > self.longest + slack:
                    continue
                yield _Label(
                    label.cost + price + self.wait_cost * (standing + taken - trip.busy),
                    leaves + taken + rest,
                    max(leaves, min(late, label.late)) + taken + rest,
                    duration,
                    travel,
                    distance,
                    label.trips + 1,
                    trip.end,
                    place,
                    label,
                )

    def _keep(self, labels: list[_Label], new: _Label) -> None:
        if not any(self._dominates(old, new) for old in labels):
            labels[:] = [*(old for old in labels if not self._dominates(new, old)), new]

    def _dominates(self, one: _Label, other: _Label) -> bool:
        if one.cost > other.cost + _TIE or (self.is_timed and one.early > other.early):
            return False
        standing = max(0.0, min(other.late, self.closes) - one.late) if one.late < math.inf else 0
        cost = one.cost + (self.wait_cost and self.wait_cost * standing)
        if one.trips > other.trips and (self.most_trips < math.inf or cost > other.cost - _TIE):
            return False
        return (
            cost <= other.cost + _TIE
            and (not self.counts_duration or one.duration + standing <= other.duration)
            and (self.most_travel == math.inf or one.travel <= other.travel)
            and (self.most_distance == math.inf or one.distance <= other.distance)
        )
