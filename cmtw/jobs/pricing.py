"""The pricing step of a column generation whose master is the caller's own."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cmtw._kernel.labeling import Dominance
from cmtw.exact.columns import Columns, Flags, Floats
from cmtw.exact.labeling import Labeling, OutOfMemory, Stopped
from cmtw.exact.master import Duals
from cmtw.exact.rows import Row, counter
from cmtw.jobs.solve import task_for
from cmtw.model import InputError, Problem, values
from cmtw.model.choices import Objective
from cmtw.model.lengths import Length
from cmtw.search.budget import Budget

Leg = tuple[str | None, str | None]
"""The ids of two customers that follow each other. None is the route's start or end."""


@dataclass(frozen=True)
class PricedRoute:
    """A feasible route. `cost` is what it adds to a plan's, the fixed cost included."""

    vehicle: str
    customers: tuple[str, ...]
    cost: float
    reduced_cost: float


class Pricing:
    """Finds the routes of a problem that have a negative reduced cost under given duals.

    Keep one for a whole column generation: it learns which cycles to forbid, and gets faster.
    """

    def __init__(
        self, problem: Problem, *, objective: Objective | None = None, no_wait: bool = False
    ) -> None:
        timing = task_for(problem, objective, no_wait).timing
        self._problem = problem
        self._depot = len(problem.customers)
        self._budget = Budget(math.inf)
        self._kinds = [
            Labeling(timing, kind, lambda: self._budget.spent())
            for kind in range(len(problem.vehicles))
            if timing.instance.count(kind)
        ]

    def routes(
        self,
        duals: Mapping[str, float] | Sequence[float] | Floats,
        vehicle_duals: Mapping[str, float] | Sequence[float] | Floats | None = None,
        *,
        leg_duals: Mapping[Leg, float] | None = None,
        subset_duals: Mapping[tuple[str, ...], float] | None = None,
        forbidden: Iterable[Leg] = (),
        limit: int = 50,
        exact: bool = True,
        seconds: Length | None = None,
    ) -> list[PricedRoute]:
        """Up to `limit` routes whose cost is more than 1e-6 below their duals, the lowest first.

        Args:
            duals: by customer id, where 0 may be left out, or in the problem's order.
            vehicle_duals: the same, for the rows that limit each kind of vehicle.
            leg_duals: earned by every route that drives the leg.
            subset_duals: of subset-row cuts, so never positive. A route has the coefficient
                ⌊visits to these customers / 2⌋.
            forbidden: legs that no route may drive.
            exact: the first route is the best of all, and no route means that none exists.
                Otherwise a quick heuristic answers.
            seconds: a limit, after which `TimeoutError` is raised. `MemoryError` is raised when
                the labels reach their cap.
        """
        limit = values.whole(limit, "limit", least=1)
        prices = self._duals(duals, vehicle_duals, leg_duals, subset_duals)
        arcs = np.ones((self._depot + 1, self._depot + 1), dtype=bool)
        for leg in values.items(forbidden, "forbidden"):
            arcs[self._arc(leg, "forbidden")] = False
        self._budget = Budget(math.inf if seconds is None else seconds)
        try:
            found = [_cheapest(kind, prices, arcs, limit, exact) for kind in self._kinds]
        except Stopped:
            raise TimeoutError(f"pricing took more than {self._budget.seconds:g} seconds") from None
        except OutOfMemory:
            raise MemoryError("pricing needs more labels than their cap allows") from None
        return self._described(Columns.empty(self._depot).joined(found), prices, limit)

    def _duals(self, customers: Any, vehicles: Any, legs: Any, subsets: Any) -> Duals:
        problem = self._problem
        by_arc = np.zeros((self._depot + 1, self._depot + 1))
        for leg, dual in _entries(legs, "leg_duals"):
            by_arc[self._arc(leg, "leg_duals")] = _dual(dual, f"leg_duals[{leg!r}]")
        cuts, by_cut = [], []
        for ids, dual in _entries(subsets, "subset_duals"):
            members = map(problem.customer_index, values.items(ids, "a key of subset_duals"))
            cuts.append(Row.subset(members, None))
            # A solver's duals may have the wrong sign within its tolerance.
            by_cut.append(min(0.0, _dual(dual, f"subset_duals[{ids!r}]", most=1e-6)))
        vehicles = {} if vehicles is None else vehicles
        return Duals(
            _vector(customers, "duals", len(problem.customers), problem.customer_index),
            _vector(vehicles, "vehicle_duals", len(problem.vehicles), problem.vehicle_index),
            cuts,
            np.array(by_cut),
            arcs=by_arc,
        )

    def _arc(self, leg: Any, place: str) -> tuple[int, int]:
        if not values.is_list(leg) or len(ends := tuple(leg)) != 2 or ends == (None, None):
            raise InputError(f"{place}: a leg is a pair of ids, not {values.shown(leg)}")
        tail, head = (
            self._depot if id is None else self._problem.customer_index(id) for id in ends
        )
        return tail, head

    def _described(self, found: Columns, duals: Duals, limit: int) -> list[PricedRoute]:
        earned = counter(duals.rows, self._depot).charges(
            found.table, duals.by_row, duals.customers
        )
        earned += np.asarray(duals.arcs)[found.table[:, :-1], found.table[:, 1:]].sum(axis=1)
        reduced = found.costs - earned - duals.kinds[found.kinds]
        routes = (
            PricedRoute(
                self._problem.vehicles[found.kinds[at]].id,
                tuple(self._problem.customers[stop].id for stop in found.stops(at)),
                float(found.costs[at]),
                float(reduced[at]),
            )
            for at in np.argsort(reduced, kind="stable")[:limit]
        )
        return list(dict.fromkeys(routes))


def _cheapest(kind: Labeling, duals: Duals, arcs: Flags, limit: int, exact: bool) -> Columns:
    graph = kind.graph(duals, arcs)
    if exact:
        return kind.cheapest(graph, min(limit, 2**30), insist=True)[0]
    return kind.guess(graph, Dominance.BY_COST, min(limit, 2**30))


def _dual(value: Any, place: str, most: float = math.inf) -> float:
    return values.number(value, place, least=-1e15, most=most)


def _entries(given: Any, place: str) -> Iterable[tuple[Any, Any]]:
    if given is not None and not isinstance(given, Mapping):
        raise InputError(f"{place} must be a mapping, not {values.shown(given)}")
    return () if given is None else given.items()


def _vector(given: Any, place: str, size: int, index_of: Any) -> Floats:
    if isinstance(given, Mapping):
        vector = np.zeros(size)
        for id, dual in given.items():
            vector[index_of(id)] = _dual(dual, f"{place}[{id!r}]")
        return vector
    listed = values.items(given, place)
    if len(listed) != size:
        raise InputError(f"{place} must have {size} numbers, but has {len(listed)}")
    return np.array([_dual(dual, f"{place}[{at}]") for at, dual in enumerate(listed)])
