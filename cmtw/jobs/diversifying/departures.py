"""Which of its feasible departures a route takes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import get_args

import numpy as np

from cmtw.jobs.diversifying.echoes import Echoes
from cmtw.model import Route
from cmtw.model.choices import Departures
from cmtw.model.dial import Dial
from cmtw.model.itinerary import Itinerary
from cmtw.model.values import Span
from cmtw.search.no_wait import NoWaitTask, drive_through
from cmtw.timing.no_wait import spans_of

DEPARTURES = get_args(Departures)
_DRAWS = 16


@dataclass(frozen=True)
class DayTask(NoWaitTask):
    """One day's customers with what is left of their windows, and their `spreads`.

    `rule` is one of `DEPARTURES`, or "earliest" or "latest"; `draws` serves the random one. A
    route that is among the `settled` ones keeps its departure, if that is still feasible. Given
    each customer's `older` arrivals, the rule picks among the departures that echo them least.
    """

    spreads: Sequence[float] = ()
    rule: str = "sparing"
    draws: np.random.Generator | None = None
    settled: Sequence[Route] = ()
    older: Sequence[Sequence[float]] = ()
    dial: Dial = Dial()

    def timetable(self, kind: int, tour: Sequence[int]) -> Route:
        if not (spans := self._departures(kind, tour)):
            return super().timetable(kind, tour)
        return drive_through(self.problem, kind, tour, self._departure(kind, tour, spans))

    def least_echo(self, kind: int, tour: Sequence[int]) -> float:
        """Under the best departure; infinite if there is none without waiting."""
        if not (spans := self._departures(kind, tour)):
            return math.inf
        echoes = self._echoes(tour, self._offsets(kind, tour, spans))
        return float(echoes.at([*_ends(spans), *echoes.feet(spans)]).min(initial=math.inf))

    def _departures(self, kind: int, tour: Sequence[int]) -> list[Span]:
        task, kind, tour = self.without_rules(kind, tour)
        return spans_of(task.timing.instance, kind, tour, back=True)[0]

    def _departure(self, kind: int, tour: Sequence[int], spans: Sequence[Span]) -> float:
        ids, slack = tuple(self.problem.customers[at].id for at in tour), self.problem.tolerance
        for given in (route.departure for route in self.settled if route.customers == ids):
            if given is not None and any(a - slack <= given <= b + slack for a, b in spans):
                return given
        ends = _ends(spans)
        if self.rule in ("earliest", "latest"):
            return ends[0 if self.rule == "earliest" else -1]
        offsets = self._offsets(kind, tour, spans)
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
        enough = min(used) + len(tour) * slack
        return next(end for end, time in zip(ends, used, strict=True) if time <= enough)

    def _echoes(self, tour: Sequence[int], offsets: Sequence[float]) -> Echoes:
        older, spreads = [self.older[at] for at in tour], [self.spreads[at] for at in tour]
        return Echoes(older, offsets, spreads, self.dial, self.problem.tolerance)

    def _offsets(self, kind: int, tour: Sequence[int], spans: Sequence[Span]) -> list[float]:
        """The time from the departure to each arrival, which is the same throughout the spans."""
        route = Itinerary.of_tour(self.problem, kind, tour).drive(spans[0][0])
        return [(stop.start or 0.0) - spans[0][0] for stop in route.stops]

    def _used_up(self, tour: Sequence[int], offsets: Sequence[float], departure: float) -> float:
        """How much of their windows these arrivals block for the visits to come."""
        total, slack = 0.0, 4 * self.problem.tolerance
        for index, offset in zip(tour, offsets, strict=True):
            arrival, spread = departure + offset, self.spreads[index]
            for opens, closes in self.problem.customers[index].open_times:
                if opens - slack <= arrival <= closes + slack:
                    total += min(spread, arrival - opens) + min(spread, closes - arrival)
        return total


def _ends(spans: Sequence[Span]) -> list[float]:
    return [end for span in spans for end in span if end < math.inf]


def _drawn(spans: Sequence[Span], reach: float, draws: np.random.Generator) -> float:
    """A time that is uniform over the spans. One that never ends counts for `reach`."""
    lengths = np.array([closes - opens if closes < math.inf else reach for opens, closes in spans])
    chosen = draws.choice(len(spans), p=lengths / lengths.sum() if lengths.any() else None)
    return spans[chosen][0] + float(draws.uniform(0, lengths[chosen]))
