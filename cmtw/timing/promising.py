"""The timing models of `promise`, and the promises that they put on a route."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from cmtw._kernel.instance import Table
from cmtw._kernel.promises import Index, Outside, PromiseTiming, RoughIndex, RoughOutside
from cmtw.model import Problem, Stop
from cmtw.model.promising import Terms
from cmtw.model.scenarios import STEPS
from cmtw.timing.instance import compile_problem, node_locations, table_of


class Promiser:
    """Makes the timing models for a problem and its terms. They share one instance.

    A `stand_in` for the problem may allow more legs, for which the models charge their `penalty`.
    """

    def __init__(self, problem: Problem, terms: Terms, stand_in: Problem | None = None) -> None:
        self.problem, self.terms = problem, terms
        self.instance = compile_problem(stand_in or problem, "travel")
        self.widths = [terms.width_of(customer) for customer in problem.customers]
        self.delays = terms.delays(problem)

    def feasible(self) -> PromiseTiming:
        """Knows which routes can be promised, and charges nothing."""
        return PromiseTiming(*self._arguments(*self._bounds))

    def rough(self) -> PromiseTiming:
        """Accepts the same routes, and estimates their risk in a few operations a stop."""
        if self.terms.is_robust:
            return RoughIndex(*self._arguments(*self._bounds))
        if self.terms.observes(self.problem):
            model = RoughOutside(*self._arguments(*self._deviations()))
            model.tameness = 1.0
            return model
        model = RoughOutside(*self._arguments(*self._bounds))
        shapes, positions = self.terms.days(self.problem).shapes, np.arange(STEPS + 1) / STEPS
        usual = slice(STEPS // 3, STEPS // 2 + 1)
        model.tameness = np.mean(shapes.var(axis=1)[usual] / (positions * (1 - positions))[usual])
        return model

    @cached_property
    def exact(self) -> PromiseTiming:
        """Charges the risk itself."""
        arguments = self._arguments(*self._bounds)
        if self.terms.is_robust:
            return Index(*arguments)
        problem, days = self.problem, self.terms.days(self.problem)
        observed = (
            problem.travel.samples.transpose(1, 2, 0) if self.terms.observes(problem) else None
        )
        places = node_locations(problem)
        return Outside(
            *arguments, shapes=days.shapes, streams=days.streams, observed=observed, places=places
        )

    def best_departure(self, kind: int, tour: Sequence[int]) -> float:
        """The earliest of those on offer that get furthest along a route, with the least risk."""

        def rank(departure: float) -> tuple[int, float]:
            rows = self.exact.promises(kind, tour, departure - self.instance.origin)
            return -len(rows), round(math.fsum(risk for *_, risk in rows), 10)

        opens = self.problem.vehicles[kind].shift[0]
        offered = [opens + delay for delay in self.delays]
        return min(offered, key=rank) if len(offered) > 1 else opens

    def promise(
        self, kind: int, tour: Sequence[int], departure: float
    ) -> tuple[list[Stop], float | None]:
        """The stops as far as they can be promised, and the route's risk if it can be driven."""
        rows = self.exact.promises(kind, tour, departure - self.instance.origin)
        stops = []
        for index, (elapsed, after, risk) in zip(tour, rows, strict=False):
            customer, arrival, width = (
                self.problem.customers[index],
                departure + elapsed,
                self.widths[index],
            )
            # Rounding must not carry a promise over the edge of its window.
            middle = arrival + after - width / 2
            opens, closes = next(span for span in customer.open_times if span[1] >= middle)
            promise = max(arrival + after - width, opens), min(arrival + after, closes)
            stops.append(Stop(customer.id, arrival, arrival, promise=promise, risk=risk))
        return stops, math.fsum(risk for *_, risk in rows) if len(rows) > len(tour) else None

    @cached_property
    def _bounds(self) -> tuple[Table, Table]:
        return table_of(self.problem, "min"), table_of(self.problem, "max")

    def _deviations(self) -> tuple[Table, Table]:
        """Bounds one observed standard deviation to either side of each expected time."""
        places = node_locations(self.problem)
        times = self.problem.legs.time(places[:, None], places)
        samples = self.problem.travel.samples
        deviations = np.where(np.isfinite(samples), samples, 0).std(axis=0)[places[:, None], places]
        deviations[places < 0] = deviations[:, places < 0] = 0
        return Table.from_matrix(times - deviations), Table.from_matrix(times + deviations)

    def _arguments(self, least: Table, greatest: Table) -> tuple[Any, ...]:
        service = np.zeros((self.instance.nodes, 2))
        for at, customer in enumerate(self.problem.customers):
            if customer.service_min is not None and customer.service_max is not None:
                service[at] = np.diff(
                    [customer.service_min, customer.service, customer.service_max]
                )
        lean = -1.0 if self.terms.lean is None else self.terms.lean
        return (
            self.instance, least, greatest, service, self.widths, lean, self.delays,
            self.terms.is_robust,
        )  # fmt: skip
