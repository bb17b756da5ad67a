"""The timing models of `promise`, and the promises that they put on a route."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cmtw._kernel.instance import Instance, Table
from cmtw._kernel.promises import Index, Outside, PromiseTiming, RoughIndex, RoughOutside
from cmtw._kernel.timing import Timing
from cmtw.model import Problem, Stop
from cmtw.model.itinerary import Itinerary
from cmtw.model.promising import Terms
from cmtw.model.scenarios import STEPS
from cmtw.model.travel import Floats
from cmtw.timing.instance import compile_problem, node_locations, table_of
from cmtw.timing.rules import apply_rules
from cmtw.timing.variants import OF_VEHICLES


class Promiser:
    """Makes the timing models for a problem and its terms, inside its rules, on one instance."""

    def __init__(self, problem: Problem, terms: Terms) -> None:
        self.problem, self.terms = problem, terms
        self.instance = compile_problem(problem, "travel")
        self.widths = [terms.width_of(customer) for customer in problem.customers]
        self.delays = terms.delays(problem)
        self.days = None if terms.is_robust else terms.days(problem)
        self.streams: NDArray[np.intc] | None = None  # in place of those of the days
        self._tables: dict[int, tuple[Table, Table]] = {}

    def feasible(self) -> Timing:
        """Knows which routes can be promised, and charges nothing."""
        return apply_rules(self.problem, self.instance, self._feasible)

    def rough(self) -> Timing:
        """Accepts the same routes, and estimates their risk in a few operations a stop."""
        return apply_rules(self.problem, self.instance, self._rough)

    @cached_property
    def exact(self) -> Timing:
        """Charges the risk itself."""
        return apply_rules(self.problem, self.instance, self._exact)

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
            return Index(*self._arguments(problem, instance))
        observes = self.terms.observes(problem)
        return Outside(
            *self._arguments(problem, instance),
            shapes=self.days.shapes,
            streams=self.days.streams if self.streams is None else self.streams,
            observed=problem.travel.samples.transpose(1, 2, 0) if observes else None,
            places=node_locations(problem),
        )

    def promise(
        self, kind: int, tour: Sequence[int], departure: float | None = None
    ) -> tuple[float, list[Stop], float | None]:
        """The departure, the stops as far as they can be promised, and the risk if all can.

        By default it is the earliest departure of those that get furthest, with the least risk.
        """
        alone, own_kind, own_tour = self._without_rules(kind, tour)
        model, opens = alone.exact.bases[0], self.problem.vehicles[kind].shift[0]
        origin = alone.instance.origin
        offered = [opens + delay for delay in self.delays] if departure is None else [departure]
        drives = {at: model.promises(own_kind, own_tour, at - origin) for at in offered}
        risks = {at: math.fsum(risk for *_, risk in rows) for at, rows in drives.items()}
        departure = min(offered, key=lambda at: (-len(drives[at]), round(risks[at], 10)))
        stops = []
        for index, (elapsed, after, risk) in zip(tour, drives[departure], strict=False):
            customer, width = self.problem.customers[index], self.widths[index]
            arrival = departure + elapsed
            # Rounding must not carry a promise over the edge of its window.
            middle = arrival + after - width / 2
            opens, closes = next(span for span in customer.open_times if span[1] >= middle)
            promise = max(arrival + after - width, opens), min(arrival + after, closes)
            stops.append(Stop(customer.id, arrival, arrival, promise=promise, risk=risk))
        return departure, stops, risks[departure] if len(drives[departure]) > len(tour) else None

    def _without_rules(
        self, kind: int, tour: Sequence[int]
    ) -> tuple["Promiser", int, Sequence[int]]:
        """As `Task.without_rules`. The route keeps its own luck on the sampled days."""
        if self.problem.features.keys().isdisjoint(OF_VEHICLES):
            return self, kind, tour
        alone = Promiser(Itinerary.of_tour(self.problem, kind, tour).alone(), self.terms)
        if days := self.days:
            own = [*tour, days.return_stream, *map(days.service_stream, tour)]
            alone.days, alone.streams = days, days.streams[own]
        return alone, 0, range(len(tour))

    def _arguments(
        self, problem: Problem, instance: Instance, bounds: tuple[Table, Table] | None = None
    ) -> tuple[Any, ...]:
        if not bounds and id(problem.travel) not in self._tables:
            self._tables[id(problem.travel)] = table_of(problem, "min"), table_of(problem, "max")
        lean = -1.0 if self.terms.lean is None else self.terms.lean
        tables, service = bounds or self._tables[id(problem.travel)], spreads_of(problem)
        return instance, *tables, service, self.widths, lean, self.delays, self.terms.is_robust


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
