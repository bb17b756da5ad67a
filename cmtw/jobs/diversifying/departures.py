"""Which of its feasible departures a route takes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import get_args

import numpy as np

from cmtw.jobs.diversifying import congestion, resting
from cmtw.jobs.diversifying.echoes import Echoes
from cmtw.model import Problem, Route
from cmtw.model.choices import Departures
from cmtw.model.dial import Dial
from cmtw.model.itinerary import Itinerary
from cmtw.model.values import Span
from cmtw.search.no_wait import NoWaitTask
from cmtw.timing.instance import compile_problem
from cmtw.timing.no_wait import spans_of
from cmtw.timing.standing import drive_through

DEPARTURES = get_args(Departures)
_DRAWS = 16


@dataclass(frozen=True)
class DayTask(NoWaitTask):
    """One day's customers with what is left of their windows, and their `spreads`.

    `rule` is one of `DEPARTURES`, or "earliest" or "latest"; `draws` serves the random one. A
    route that is among the `settled` ones keeps its departure, if that is still feasible. Given
    each customer's `older` arrivals, the rule picks among the departures that echo them least.

    A route with reloads stands as little as it can, and the rule moves all its trips together.
    Breaks stay on the legs that they have in the earliest timing. Under traffic, the rule picks
    among the departures with which the route drives as in its cheapest timing.
    """

    spreads: Sequence[float] = ()
    rule: str = "sparing"
    draws: np.random.Generator | None = None
    settled: Sequence[Route] = ()
    older: Sequence[Sequence[float]] = ()
    dial: Dial = Dial()

    def timetable(self, kind: int, tour: Sequence[int]) -> Route:
        tour = self.with_reloads(kind, tour)
        ids = tuple(self.problem.customers[at].id for at in self.customers_of(tour))
        slack, itinerary = self.problem.tolerance, Itinerary.of_tour(self.problem, kind, tour)
        settled = [route for route in self.settled if route.customers == ids]
        has_traffic = self.problem.legs_of(itinerary.vehicle).travel.traffic
        for route in settled if has_traffic or itinerary.vehicle.breaks else ():
            if kept := resting.kept(itinerary, route):
                return kept
        if has_traffic:
            route = super().timetable(kind, tour)
            spans, offsets = congestion.departures(itinerary, route)
            departure = self._departure(*self._without_reloads(tour, offsets), spans)
            return congestion.leaving(route, departure)
        if itinerary.vehicle.breaks:
            itinerary, spans, offsets = resting.departures(itinerary)
            departure = self._departure(*self._without_reloads(tour, offsets), spans)
            return drive_through(itinerary, departure, [departure + at for at in offsets])
        for route in settled:
            given, (spans, offsets) = route.departure, self._departures(kind, tour, route)
            if given is not None and any(a - slack <= given <= b + slack for a, b in spans):
                return self._leaving(kind, tour, given, offsets)
        spans, offsets = self._departures(kind, tour)
        if not spans:
            return super().timetable(kind, tour)
        departure = self._departure(*self._without_reloads(tour, offsets), spans)
        return self._leaving(kind, tour, departure, offsets)

    def least_echo(self, kind: int, tour: Sequence[int]) -> float:
        """Under the best departure; infinite if there is none without waiting."""
        if self.problem.uses("max_trips", "breaks", "traffic"):
            if self.timing.price(kind, tour) == math.inf:
                return math.inf
            tour = self.with_reloads(kind, tour)
        spans, offsets = self._departures(kind, tour)
        if not spans:
            return math.inf
        echoes = self._echoes(*self._without_reloads(tour, offsets))
        return float(echoes.at([*_ends(spans), *echoes.feet(spans)]).min(initial=math.inf))

    def _leaving(
        self, kind: int, tour: Sequence[int], departure: float, offsets: Sequence[float]
    ) -> Route:
        has_reloads = len(self.customers_of(tour)) < len(tour)
        starts = [departure + offset for offset in offsets] if has_reloads else None
        return drive_through(Itinerary.of_tour(self.problem, kind, tour), departure, starts)

    def _departures(
        self, kind: int, tour: Sequence[int], like: Route | None = None
    ) -> tuple[list[Span], list[float]]:
        """The feasible departures, and the time from any of them to each start.

        The vehicle stands at depots for as long as in `like`, or else as little as it can.
        """
        itinerary, stands = Itinerary.of_tour(self.problem, kind, tour), [0.0] * len(tour)
        if self.problem.legs_of(itinerary.vehicle).travel.traffic:
            return congestion.departures(itinerary, super().timetable(kind, tour))
        if itinerary.vehicle.breaks:
            return resting.departures(itinerary)[1:]
        depots = [at for at, node in enumerate(tour) if node >= len(self.problem.customers)]
        if depots:
            if like is None or len(like.reloads) != len(depots):
                like = super().timetable(kind, tour)
            for at, reload in zip(depots, like.reloads, strict=True):
                if reload.start is not None and reload.arrival is not None:
                    stands[at] = max(0.0, reload.start - reload.arrival)
            instance = compile_problem(_standing(itinerary.alone(), stands))
            spans = spans_of(instance, 0, range(len(tour)), back=True)[0]
        else:
            task, kind, tour = self.without_rules(kind, tour)
            spans = spans_of(task.timing.instance, kind, tour, back=True)[0]
        steps = zip([0.0, *itinerary.stays], itinerary.legs, [*stands, 0.0], strict=True)
        *offsets, duration = accumulate(map(sum, steps))
        longest = itinerary.vehicle.max_duration
        is_long = any(stands) and duration > (longest or math.inf) + 2 * self.problem.tolerance
        return [] if is_long else spans, offsets

    def _without_reloads(
        self, tour: Sequence[int], offsets: Sequence[float]
    ) -> tuple[Sequence[int], list[float]]:
        count = len(self.problem.customers)
        stops = [offset for node, offset in zip(tour, offsets, strict=True) if node < count]
        return self.customers_of(tour), stops

    def _departure(
        self, tour: Sequence[int], offsets: Sequence[float], spans: Sequence[Span]
    ) -> float:
        ends = _ends(spans)
        if self.rule in ("earliest", "latest"):
            return ends[0 if self.rule == "earliest" else -1]
        echoes = self._echoes(tour, offsets) if self.older else None
        if self.rule == "random":
            reach = max(offsets[-1], *(2 * self.spreads[index] for index in tour))
            draws = np.random.default_rng(self.draws)
            drawn = [_drawn(spans, reach, draws) for _ in range(_DRAWS if echoes else 1)]
            return drawn[int(echoes.at(drawn).argmin()) if echoes else 0]
        if echoes:
            ends = sorted([*ends, *echoes.feet(spans)])
            sums = echoes.at(ends)
            ends = [ends[at] for at in np.flatnonzero(sums <= sums.min() + 1e-9)]
        # What is used up is concave between a span's ends, so it is least at one (lemma 4.1).
        used = [self._used_up(tour, offsets, end) for end in ends]
        enough = min(used) + len(tour) * self.problem.tolerance
        return next(end for end, time in zip(ends, used, strict=True) if time <= enough)

    def _echoes(self, tour: Sequence[int], offsets: Sequence[float]) -> Echoes:
        older, spreads = [self.older[at] for at in tour], [self.spreads[at] for at in tour]
        return Echoes(older, offsets, spreads, self.dial, self.problem.tolerance)

    def _used_up(self, tour: Sequence[int], offsets: Sequence[float], departure: float) -> float:
        """How much of their windows these arrivals block for the visits to come."""
        total, slack = 0.0, 4 * self.problem.tolerance
        for index, offset in zip(tour, offsets, strict=True):
            arrival, spread = departure + offset, self.spreads[index]
            for opens, closes in self.problem.customers[index].open_times:
                if opens - slack <= arrival <= closes + slack:
                    total += min(spread, arrival - opens) + min(spread, closes - arrival)
        return total


def _standing(alone: Problem, stands: Sequence[float]) -> Problem:
    """The problem of one route, in which reloads begin on arrival and include the standing."""
    customers = list(alone.customers)
    for at, stand in enumerate(stands):
        if stand:
            opens = max(0.0, customers[at].open_times[0][0] - stand)
            customers[at] = replace(customers[at].lasting(stand), windows=[(opens, math.inf)])
    return replace(alone, customers=customers)


def _ends(spans: Sequence[Span]) -> list[float]:
    return [end for span in spans for end in span if end < math.inf]


def _drawn(spans: Sequence[Span], reach: float, draws: np.random.Generator) -> float:
    """A time that is uniform over the spans. One that never ends counts for `reach`."""
    lengths = np.array([closes - opens if closes < math.inf else reach for opens, closes in spans])
    chosen = draws.choice(len(spans), p=lengths / lengths.sum() if lengths.any() else None)
    return spans[chosen][0] + float(draws.uniform(0, lengths[chosen]))
