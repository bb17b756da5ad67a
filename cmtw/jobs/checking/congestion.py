"""The best times for a route's stops and breaks under traffic: a scan of the moments that count.

A route is a graph of `_Event`s, with one copy of each for every number of breaks taken. Between two
waits, some best timing has an event on an edge of a window or of a period. So those edges, carried
forward and backward along the `_Step`s, are the only moments to try.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cmtw.jobs.checking import cargo
from cmtw.jobs.checking.course import Course
from cmtw.jobs.checking.moments import prices
from cmtw.jobs.checking.pausing import Timing
from cmtw.jobs.checking.resting import overload
from cmtw.jobs.checking.roads import Road
from cmtw.model.travel import Floats

_TIE = 1e-9
_ALWAYS = [(-math.inf, math.inf)]


class _Step(NamedTuple):
    """From an earlier event: `pause`, or a `road` with breaks at the `moments` on the way.

    Those take `pause` in all, in which the share `lost` is not driven, and are over at `rested`.
    """

    source: "_Event"
    pause: float = 0.0
    waits: bool = False
    road: Road | None = None
    moments: tuple[float, ...] = ()
    lost: float = 0.0
    rested: float = -math.inf

    def ahead(self, times: Floats) -> Floats:
        return self.road.arrival(times, self.lost) if self.road else times + self.pause

    def behind(self, times: Floats) -> Floats:
        return self.road.leaving(times, self.lost) if self.road else times - self.pause

    def allows(self, times: Floats, slack: float) -> Floats:
        """By the leaving; 0 or infinity."""
        if not self.moments:
            return np.zeros(len(times))
        is_on_road = (times <= self.moments[0] + slack) & (self.ahead(times) >= self.rested - slack)
        return np.where(is_on_road, 0.0, math.inf)


@dataclass(eq=False)
class _Event:
    """A moment within `windows` on a `leg`, when so many breaks are `taken` before it."""

    kind: str
    leg: int
    taken: int
    windows: Floats
    steps: list[_Step] = field(default_factory=list)
    price: Callable[[Floats], Floats] | None = None
    edges: list[ArrayLike] = field(default_factory=list)
    first: float = math.inf
    last: float = -math.inf
    times: Floats = field(default_factory=lambda: np.zeros(0))


class Scan:
    """For the vehicle's first `count` breaks, of which those `fixed` start at that very time."""

    def __init__(
        self,
        course: Course,
        no_wait: bool,
        count: int,
        departure: float | None,
        fixed: Mapping[str, float],
    ) -> None:
        self.course, self.no_wait, self.slack = course, no_wait, course.tolerance
        self.breaks = course.vehicle.breaks[:count]
        self.windows = [
            np.array([[fixed[each.id]] * 2] if each.id in fixed else each.open_times)
            for each in self.breaks
        ]
        is_limited = any(each.max_load is not None for each in self.breaks)
        self.loads = cargo.on_board(course) if is_limited else None
        self.departure, self.horizon = departure, self._horizon(departure)
        self.roadside = self._roadside_moments()
        self.events: list[_Event] = []
        self.returns = self._build()
        self._spread_moments()

    def _horizon(self, departure: float | None) -> tuple[float, float]:
        """Once all windows have opened and the traffic has changed, no stop needs a longer wait."""
        course, traffic = self.course, self.course.traffic
        assert traffic
        first = min(course.problem.eventful_span[0], course.vehicle.shift[1])
        first = max(first, course.earliest) if departure is None else departure
        openings = [window[0] for own in (*course.windows, *self.windows) for window in own]
        openings += [
            window[0] for customer in course.customers for window in customer.windows or ()
        ]
        last = max([first, *openings, 0.0 if traffic.repeat else traffic.starts[-1]])
        last += sum(each.duration for each in self.breaks)
        for road, customer in zip(course.roads, [*course.customers, None], strict=True):
            last = float(road.arrival(last + (traffic.repeat or 0.0)))
            last += customer.service if customer else 0.0
        return first, min(last + 1 + self.slack, course.vehicle.shift[1])

    def _roadside_moments(self) -> list[Floats]:
        """When a break on the way may best start: it, or one that it touches, is on an edge."""
        changes = self.course.roads[0].changes(*self.horizon)
        lengths = [each.duration for each in self.breaks]
        own = [
            np.concatenate([windows.ravel(), changes, changes - length])
            for windows, length in zip(self.windows, lengths, strict=True)
        ]
        before = np.cumsum([0.0, *lengths])
        moments = [
            np.unique(np.concatenate([edges + shift - before[k] for k, edges in enumerate(own)]))
            for shift in before[:-1]
        ]
        return [
            times[_within(windows, times, self.slack) & (times <= self.horizon[1])]
            for windows, times in zip(self.windows, moments, strict=True)
        ]

    def _fits(self, at: int, leg: int) -> bool:
        return not (self.loads and overload(self.breaks[at], self.loads[leg]))

    def _off_road(self, breaks: range, now: float, leg: int) -> list[float]:
        """`now` or the end of each of these breaks, as early as can be."""
        ends = [now]
        for at in breaks:
            starts = (max(a, ends[-1]) for a, b in self.windows[at] if ends[-1] <= b + self.slack)
            start = next(starts, math.inf) if self._fits(at, leg) else math.inf
            ends.append(start + self.breaks[at].duration)
        return ends

    def _last_return(self, taken: int) -> float:
        last = self.course.vehicle.shift[1]
        for at in reversed(range(taken, len(self.breaks))):
            last -= self.breaks[at].duration
            starts = [min(b, last) for a, b in self.windows[at] if a <= last + self.slack]
            last = (
                starts[-1] if starts and self._fits(at, len(self.course.customers)) else -math.inf
            )
        return last

    def _add(
        self, kind: str, leg: int, taken: int, windows: ArrayLike, steps: Sequence[_Step]
    ) -> list[_Event]:
        """The event, if any of the steps can reach one of its windows."""
        event = _Event(kind, leg, taken, np.array(windows, dtype=float), list(steps))
        reached = [float(step.ahead(np.array(step.source.first))) for step in steps]
        soonest = min(reached, default=-math.inf if kind == "departure" else math.inf)
        still_open = event.windows[event.windows[:, 1] >= soonest - self.slack]
        event.first = max(soonest, still_open[0, 0]) if len(still_open) else math.inf
        if event.first > self.horizon[1] + self.slack:
            return []
        self.events.append(event)
        return [event]

    def _build(self) -> list[_Event]:
        course, count, here = self.course, len(self.breaks), []
        first, last = self.horizon
        for taken, rested in enumerate(self._off_road(range(count), course.vehicle.shift[0], 0)):
            if self.departure is None:
                here += self._add("departure", 0, taken, [(max(first, rested), last)], [])
            elif rested <= first + self.slack or not taken:
                here += self._add("departure", 0, taken, [(first, first)], [])
        stay = 0.0
        for leg, customer in enumerate(course.customers):
            waits = not self.no_wait or course.is_reload(leg)
            leavings = self._halt("leaving", leg, [_Step(each, stay) for each in here], False)
            arrivals = self._halt("arrival", leg, list(self._drives(leg, leavings)), waits)
            here, stay = [], customer.service
            for each in arrivals:
                steps = [_Step(each, waits=waits)]
                here += self._add("start", leg, each.taken, course.windows[leg], steps)
            for each in here if customer.window_costs or customer.late_cost else ():
                each.price = partial(self._price, leg)
                edges = np.ravel(customer.windows or ())
                each.edges += [edges, edges + customer.allowed_lateness]
        leg = len(course.customers)
        leavings = self._halt("leaving", leg, [_Step(each, stay) for each in here], False)
        drives, returns = list(self._drives(leg, leavings)), []
        for taken in range(count + 1):
            own = [step for step in drives if step.source.taken + len(step.moments) == taken]
            returns += self._add("arrival", leg, taken, [(first, self._last_return(taken))], own)
        return returns

    def _price(self, stop: int, times: Floats) -> Floats:
        return prices(self.course.customers[stop], times, self.slack)[0]

    def _halt(self, kind: str, leg: int, steps: list[_Step], waits: bool) -> list[_Event]:
        """Being at one end of a leg, with any number of further breaks taken there."""
        found: list[_Event] = []
        rested: list[_Step] = []
        for taken in range(len(self.breaks) + 1):
            own = [step for step in steps if step.source.taken + len(step.moments) == taken]
            events, rested = self._add(kind, leg, taken, _ALWAYS, own + rested), []
            found += events
            if events and taken < len(self.breaks) and self._fits(taken, leg):
                step = _Step(events[0], waits=waits)
                for event in self._add("break", leg, taken, self.windows[taken], [step]):
                    rested = [_Step(event, self.breaks[taken].duration)]
        return found

    def _drives(self, leg: int, leavings: list[_Event]) -> Iterator[_Step]:
        road, stops = self.course.roads[leg], self.course.windows[leg : leg + 1]
        closes = min([self.horizon[1], *(windows[-1][1] for windows in stops)]) + self.slack
        steps = [_Step(event, road=road) for event in leavings]
        for step in steps:  # The list grows meanwhile.
            yield step
            at = step.source.taken + len(step.moments)
            if at == len(self.breaks) or road.is_instant or not self._fits(at, leg):
                continue
            length, free = self.breaks[at].duration, max(step.rested, step.source.first)
            last = step.ahead(np.array(step.moments[0])) if step.moments else math.inf
            for moment in self.roadside[at].tolist():
                if free - self.slack <= moment <= min(last + self.slack, closes - length):
                    lost = step.lost + road.lost(moment, moment + length)
                    moments, pause = (*step.moments, moment), step.pause + length
                    steps.append(
                        _Step(step.source, pause, False, road, moments, lost, moment + length)
                    )

    def _spread_moments(self) -> None:
        road = self.course.roads[0]
        for event in self.returns:
            event.last = self.horizon[1]
        earlier: dict[_Event, list[ArrayLike]] = {event: [] for event in self.events}
        for event in reversed(self.events):
            event.last = min(event.last, event.windows[-1, 1])
            event.edges.append(event.windows.ravel())
            if event.kind in ("leaving", "arrival") and event.first <= event.last:
                event.edges.append(road.changes(event.first, event.last))
            event.edges += [[step.rested] for step in event.steps]
            event.times = self._kept(event, event.edges + earlier[event])
            for step in event.steps if event.last > -math.inf else ():
                step.source.last = max(step.source.last, float(step.behind(np.array(event.last))))
                step.source.edges.append(step.moments[:1])
                earlier[step.source].append(step.behind(event.times))
        later: dict[_Event, Floats] = {}
        for event in self.events:
            carried = [step.ahead(later[step.source]) for step in event.steps]
            later[event] = self._kept(event, [*event.edges, *carried])
            event.times = np.union1d(event.times, later[event])

    def _kept(self, event: _Event, moments: Sequence[ArrayLike]) -> Floats:
        times = np.unique(np.concatenate([np.ravel(each) for each in moments]))
        times = times[(event.first - self.slack <= times) & (times <= event.last + self.slack)]
        return times[_within(event.windows, times, self.slack)]

    def timings(self, wait_cost: float, surcharge: float = 0.0) -> Iterator[Timing]:
        """The cheapest for each number of breaks after the return; driving pays a `surcharge`."""
        rates = wait_cost + _TIE, self.course.vehicle.travel_cost + surcharge + _TIE
        least: dict[_Event, Floats] = {}
        for event in self.events:
            by_step = [self._through(step, event.times, least, *rates)[0] for step in event.steps]
            costs = np.min(by_step, axis=0) if by_step else np.zeros(len(event.times))
            least[event] = costs + event.price(event.times) if event.price else costs
        for event in self.returns:
            if (costs := least[event]).min(initial=math.inf) < math.inf:
                at = int(np.argmax(costs <= costs.min() + _TIE / 100))
                yield self._traced(event, at, least, *rates)

    def _through(
        self, step: _Step, times: Floats, least: dict[_Event, Floats], wait: float, travel: float
    ) -> tuple[Floats, Floats]:
        """The least cost of each of these times by way of a step, and where it then comes from."""
        left, origin = step.source.times, self.horizon[0]
        if not len(left):
            return np.full(len(times), math.inf), np.zeros(len(times))
        ready, costs = step.ahead(left), least[step.source] + step.allows(left, self.slack)
        costs += travel * (ready - left - step.pause) if step.road else 0.0
        last = np.searchsorted(ready, times + self.slack, "right") - 1
        if step.waits:
            costs -= wait * (ready - origin)
            lowest = np.minimum.accumulate(costs)
            is_new = costs < np.append(math.inf, lowest[:-1]) - _TIE / 100
            at = np.maximum.accumulate(np.arange(len(left)) * is_new)[last]
            return np.where(last < 0, math.inf, costs[at] + wait * (times - origin)), at
        first = np.searchsorted(ready, times - self.slack)
        at = np.maximum(last, 0)
        for offset in range((last - first).max(initial=0) + 1):  # Moments that differ by rounding.
            other = np.clip(first + offset, 0, np.maximum(last, 0))
            at = np.where(costs[other] < costs[at], other, at)
        return np.where(first <= last, costs[at], math.inf), at

    def _traced(
        self, event: _Event, at: int, least: dict[_Event, Floats], wait: float, travel: float
    ) -> Timing:
        count, last_leg = len(self.breaks), event.leg
        ends = self._off_road(range(event.taken, count), float(event.times[at]), last_leg)[1:]
        moments = [
            end - each.duration for end, each in zip(ends, self.breaks[event.taken :], strict=True)
        ]
        legs, starts = [last_leg + 1] * len(ends), list[float]()
        while event.steps:
            time = event.times[at : at + 1]
            ways = [(*self._through(step, time, least, wait, travel), step) for step in event.steps]
            _, source, step = min(ways, key=lambda way: way[0][0])
            own = [float(time[0])] if event.kind == "break" else list(step.moments)
            moments[:0], legs[:0] = own, [event.leg] * len(own)
            starts[:0] = [float(time[0])] * (event.kind == "start")
            event, at = step.source, int(source[0])
        ends = self._off_road(range(event.taken), self.course.vehicle.shift[0], 0)[1:]
        moments[:0] = [end - each.duration for end, each in zip(ends, self.breaks, strict=False)]
        breaks = {each.id: moment for each, moment in zip(self.breaks, moments, strict=True)}
        departure = float(np.clip(event.times[at], *event.windows[0]))
        return Timing(departure, starts, breaks, [-1] * len(ends) + legs)


def _within(windows: Floats, times: Floats, slack: float) -> "np.typing.NDArray[np.bool_]":
    opens = np.append(windows[:, 0], math.inf)[np.searchsorted(windows[:, 1], times - slack)]
    return np.isfinite(times) & (opens <= times + slack)
