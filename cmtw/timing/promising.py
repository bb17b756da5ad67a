"""The timing models of `promise`, and the promises that they put on a route."""

import copy
import math
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cmtw._kernel.instance import Instance, Table
from cmtw._kernel.promises import Index, Outside, PromiseTiming, RoughIndex, RoughOutside
from cmtw._kernel.timing import Timing
from cmtw.model import Problem, Stop
from cmtw.model.customer import ReloadStop
from cmtw.model.itinerary import Itinerary
from cmtw.model.promising import Terms
from cmtw.model.scenarios import STEPS
from cmtw.model.travel import Floats
from cmtw.timing.breaks import place_breaks
from cmtw.timing.instance import compile_problem, node_locations, table_of
from cmtw.timing.rules import apply_rules, with_stability
from cmtw.timing.variants import OF_TIMES, variants_of

SURCHARGED = ("traffic", "stability")
_DRIVING_FIRST = 1e6
"""The price of a unit of driving beside one of risk. Under traffic, a route drives least first."""


class Promiser:
    """Makes the timing models for a problem and its terms, inside its rules, on one instance."""

    def __init__(self, problem: Problem, terms: Terms) -> None:
        self.terms, self.delays, self.stands = terms, terms.delays(problem), terms.stands(problem)
        self.days = None if terms.is_robust else terms.days(problem)
        self.streams: NDArray[np.intc] | None = None  # in place of those of the days
        self._compile(problem)

    def _compile(self, problem: Problem) -> None:
        self.problem, self.instance = problem, compile_problem(problem, "travel")
        stops = problem.with_reload_stops.customers
        self.widths = [0.0 if isinstance(c, ReloadStop) else self.terms.width_of(c) for c in stops]
        self._tables: dict[int, tuple[Table, Table]] = {}
        for cached in "exact", "_quickest", "_surcharging":
            vars(self).pop(cached, None)

    def feasible(self, place_reloads: bool = False) -> Timing:
        """Knows which routes can be promised, and charges only their `surcharge`."""
        timing = apply_rules(self.problem, self.instance, self._feasible, place_reloads)
        return with_stability(self.problem, timing)

    def rough(self) -> Timing:
        """Accepts the same routes, and estimates their risk in a few operations a stop."""
        return with_stability(self.problem, apply_rules(self.problem, self.instance, self._rough))

    @cached_property
    def exact(self) -> Timing:
        """Without traffic, charges the risk itself."""
        return apply_rules(self.problem, self.instance, self._exact)

    @cached_property
    def _quickest(self) -> Timing:
        return apply_rules(self.problem, self.instance, self._feasible)

    @cached_property
    def _surcharging(self) -> Timing:
        return self.feasible()

    def surcharge(self, kind: int, tour: Sequence[int]) -> float:
        """What counts as travel beyond the quickest legs: traffic, and changes of vehicle."""
        return self._surcharging.price(kind, tour) if self.problem.uses(*SURCHARGED) else 0.0

    def risk(self, kind: int, tour: Sequence[int]) -> float:
        """Under traffic a close estimate, and `promise` has the last word."""
        price = self.exact.price(kind, tour)
        if price == math.inf or not self.problem.uses("traffic"):
            return price
        return max(0.0, price - _DRIVING_FIRST * self._quickest.price(kind, tour))

    def _feasible(self, problem: Problem, instance: Instance) -> PromiseTiming:
        return PromiseTiming(*self._arguments(problem, instance))

    def _rough(self, problem: Problem, instance: Instance) -> PromiseTiming:
        if self.days is None:
            return RoughIndex(*self._arguments(problem, instance))
        if self.terms.observes(problem):
            model = RoughOutside(*self._arguments(problem, instance, _deviations(problem)))
            model.tameness = 1.0
            return model
        model = RoughOutside(*self._arguments(problem, instance))
        shapes, positions = self.days.shapes, np.arange(STEPS + 1) / STEPS
        usual = slice(STEPS // 3, STEPS // 2 + 1)
        model.tameness = np.mean(shapes.var(axis=1)[usual] / (positions * (1 - positions))[usual])
        return model

    def _exact(self, problem: Problem, instance: Instance) -> PromiseTiming:
        if self.days is None:
            model: PromiseTiming = Index(*self._arguments(problem, instance))
        else:
            observes = self.terms.observes(problem)
            model = Outside(
                *self._arguments(problem, instance),
                shapes=self.days.shapes,
                streams=self.days.streams if self.streams is None else self.streams,
                observed=problem.travel.samples.transpose(1, 2, 0) if observes else None,
                places=node_locations(problem),
            )
        model.slowed_cost = _DRIVING_FIRST
        return model

    def promise(
        self, kind: int, tour: Sequence[int], departure: float | None = None
    ) -> tuple[Itinerary, float, list[Stop], float | None]:
        """The itinerary, its departure, the stops that can be promised, and the risk if all can.

        By default it is the earliest departure of those that get furthest, with the least risk.
        The stops include the tour's reloads, whose promises mean nothing.
        """
        alone, own_kind, own_tour = self._without_rules(kind, tour)
        opens, earliest = (
            each.problem.vehicles[at].shift[0] for each, at in ((self, kind), (alone, own_kind))
        )
        offered = sorted({max(opens + delay, earliest) for delay in self.delays})
        offered = offered if departure is None else [departure]
        itinerary, pauses, placed = Itinerary.of_tour(self.problem, kind, tour), {}, None
        if itinerary.vehicle.breaks:
            alone.delays = [at - earliest for at in offered]
            model = alone._exact(variants_of(alone.problem)[0].problem, alone.instance)
            model.is_pinned = departure is not None
            if (placed := place_breaks(itinerary, model)) is None:
                return itinerary, offered[0], [], None
            itinerary, pauses = placed.itinerary, placed.pauses(alone.instance.origin)
            offered = sorted({max(at, placed.on_duty[0]) for at in offered})
        delays = [at - earliest for at in offered]
        rows = alone.exact.bases[0].promises(own_kind, own_tour, delays, pauses)
        if not rows:
            return itinerary, offered[0], [], None
        left, stops = rows[0][0], []
        departure = min(offered, key=lambda at: abs(at - alone.instance.origin - left))
        for index, (time, after, risk) in zip(tour, rows[1:], strict=False):
            customer, width = self.problem.with_reload_stops.customers[index], self.widths[index]
            arrival = departure + (time - left)
            # Rounding must not carry a promise over the edge of its window.
            middle = arrival + after - width / 2
            opens, closes = next(span for span in customer.open_times if span[1] >= middle)
            promise = max(arrival + after - width, opens), min(arrival + after, closes)
            stops.append(Stop(customer.id, arrival, arrival, promise=promise, risk=risk))
        is_whole = len(rows) == len(tour) + 2
        total = math.fsum(risk for *_, risk in rows) if is_whole else None
        if placed and is_whole and alone.problem.travel.traffic:
            itinerary = placed.promptly(departure, [stop.start or 0.0 for stop in stops])
        return itinerary, departure, stops, total

    def _without_rules(
        self, kind: int, tour: Sequence[int]
    ) -> tuple["Promiser", int, Sequence[int]]:
        """As `Task.without_rules`. The route keeps its own luck on the sampled days."""
        if self.problem.features.keys().isdisjoint(OF_TIMES):
            return self, kind, tour
        alone, count = copy.copy(self), len(self.problem.customers)
        alone._compile(Itinerary.of_tour(self.problem, kind, tour).alone())
        later = alone.problem.vehicles[0].shift[0] - self.problem.vehicles[kind].shift[0]
        alone.stands = [stand - later for stand in self.stands]
        if days := self.days:
            steps = pairwise([0, *tour])
            legs = [head if head < count else days.reload_stream(tail) for tail, head in steps]
            services = (days.service_stream(at if at < count else 0) for at in tour)
            alone.streams = days.streams[[*legs, days.return_stream, *services]]
        return alone, 0, range(len(tour))

    def _arguments(
        self, problem: Problem, instance: Instance, bounds: tuple[Table, Table] | None = None
    ) -> tuple[Any, ...]:
        if not bounds and id(problem.travel) not in self._tables:
            self._tables[id(problem.travel)] = table_of(problem, "min"), table_of(problem, "max")
        lean = -1.0 if self.terms.lean is None else self.terms.lean
        tables, service = bounds or self._tables[id(problem.travel)], spreads_of(problem)
        terms = self.widths, lean, self.delays, self.terms.is_robust, self.stands
        # A route that stands alone has its reloads among its customers.
        trips = max(v.max_trips or len(self.widths) for v in problem.vehicles)
        reloads = min(max(trips - 1, self.widths.count(0.0)), len(self.widths))
        return instance, *tables, service, *terms, reloads


def spreads_of(problem: Problem) -> Floats:
    """By node: how much shorter and how much longer than expected its service can be."""
    spreads = np.zeros((len(problem.customers) + 2 * len(problem.vehicles), 2))
    for at, c in enumerate(problem.customers):
        if c.service_min is not None and c.service_max is not None:
            spreads[at] = c.service - c.service_min, c.service_max - c.service
    return spreads


def _deviations(problem: Problem) -> tuple[Table, Table]:
    """Bounds one observed standard deviation to either side of each expected time.

    A leg that was never observed has no greatest time.
    """
    places, is_finite = node_locations(problem), np.isfinite(problem.travel.samples)
    pairs, is_leg = (places[:, None], places), np.minimum.outer(places, places) >= 0
    times = problem.legs.time(*pairs)
    deviations = np.where(is_finite, problem.travel.samples, 0).std(axis=0)[pairs] * is_leg
    greatest = np.where(is_finite.any(axis=0)[pairs] | ~is_leg, times + deviations, np.inf)
    return Table.from_matrix(times - deviations), Table.from_matrix(greatest)
