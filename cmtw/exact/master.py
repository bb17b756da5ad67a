"""The restricted master: a linear program that partitions the customers among known routes."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cmtw.exact.columns import ARTIFICIAL, SKIP, Columns, Flags, Floats
from cmtw.exact.highs import new_lp, run
from cmtw.exact.rows import Row, counter

_DUAL_SIMPLEX, _PRIMAL_SIMPLEX = 1, 4
_ENDLESS = 2**31 - 1
ZERO = 1e-6  # of a column's value, and of a reduced cost


class Unsolved(Exception):
    """HiGHS ran out of time, or into numerical trouble."""


@dataclass(frozen=True)
class Objective:
    """The weights of cost, of a required customer left out, and of an artificial column."""

    cost: float
    missing: float
    artificial: float


@dataclass(frozen=True)
class Fleet:
    """Bounds on the routes of each kind, and last on those of all kinds together."""

    lower: tuple[int, ...]
    upper: tuple[int, ...]


@dataclass(frozen=True)
class Duals:
    """What a route earns for each customer, for its kind, for each count of a row, and by arc."""

    customers: Floats
    kinds: Floats
    rows: Sequence[Row]
    by_row: Floats
    weight: float = 1.0  # of its cost
    arcs: Floats | float = 0.0


class Master:
    """Its rows are the customers, the fleet, the number of missing customers, and then `rows`."""

    def __init__(
        self,
        required: Flags,
        fleet: Fleet,
        most_missing: int,
        objective: Objective,
    ) -> None:
        import highspy

        self._highs = new_lp()
        self._status = highspy.HighsModelStatus
        self._highs.setOptionValue("presolve", "off")
        self._required = np.append(required, False)
        self._depot = depot = len(required)
        self._kinds = len(fleet.upper) - 1
        self._fleet = slice(depot, depot + self._kinds + 1)
        self._first_row = self._fleet.stop + 1
        self._lower = self._upper = np.zeros(0)
        self._known: set[tuple[int, bytes]] = set()
        self._method = _DUAL_SIMPLEX
        self.objective = objective
        self.rows: list[Row] = []
        self._counter = counter([], depot)
        self.columns = Columns.empty(depot)
        self.value = math.inf
        self.values = self.multipliers = np.zeros(0)
        lower = [1.0] * depot + [least or -math.inf for least in fleet.lower] + [-math.inf]
        upper = [1.0] * depot + [*fleet.upper, most_missing]
        self._append_rows(lower, upper, np.zeros((len(lower), 0)))

    def add_columns(self, columns: Columns) -> int:
        """Add those that are new, and return their number."""
        is_new = np.zeros(len(columns), dtype=bool)
        for at, key in enumerate(columns.keys()):
            is_new[at] = key not in self._known
            self._known.add(key)
        columns = columns[is_new]
        self._append_columns(columns, self._coefficients(columns))
        if len(columns) and len(self.values):
            self._method = _PRIMAL_SIMPLEX
        return len(columns)

    def add_rows(self, rows: Sequence[Row]) -> None:
        counts = counter(rows, self._depot).counts(self.columns.table)
        self._append_rows([row.lower for row in rows], [row.upper for row in rows], counts.T)
        self.rows = [*self.rows, *rows]
        self._counter = counter(self.rows, self._depot)
        self._method = _DUAL_SIMPLEX

    def drop_rows(self, dropped: Flags) -> None:
        indices = np.flatnonzero(dropped) + self._first_row
        self._highs.deleteRows(len(indices), indices)
        self._lower, self._upper = np.delete(self._lower, indices), np.delete(self._upper, indices)
        self.multipliers = np.delete(self.multipliers, indices[indices < len(self.multipliers)])
        self.rows = [row for row, goes in zip(self.rows, dropped, strict=True) if not goes]
        self._counter = counter(self.rows, self._depot)

    def drop_columns(self, dropped: Flags) -> None:
        self._highs.deleteCols(int(dropped.sum()), np.flatnonzero(dropped))
        self._known.difference_update(self.columns[dropped].keys())
        self.columns, self.values = self.columns[~dropped], self.values[~dropped]

    def keep_cheapest(self, count: int) -> None:
        """Drop the routes of the highest reduced costs, down to about this many."""
        if len(self.columns) > count:
            reduced = self.reduced_costs(self.columns)
            limit = max(np.partition(reduced, count)[count], 100 * ZERO)
            self.drop_columns((reduced > limit) & (self.columns.kinds >= 0))

    def aim_at(self, objective: Objective) -> None:
        self.objective = objective
        count = len(self.columns)
        self._highs.changeColsCost(count, np.arange(count), self._costs(self.columns))

    def solve(self, seconds: float) -> None:
        self._run(seconds)
        self.value = self._highs.getObjectiveValue()
        solution = self._highs.getSolution()
        self.values = np.array(solution.col_value)
        # With the right signs, any multipliers give a valid bound.
        lowest = np.where(np.isfinite(self._upper), -math.inf, 0)
        highest = np.where(np.isfinite(self._lower), math.inf, 0)
        self.multipliers = np.clip(solution.row_dual, lowest, highest)
        self._method = _DUAL_SIMPLEX

    def probe(self, barred: Flags, row: Row | None, fleet: Fleet | None, pivots: int) -> float:
        """How far so many dual pivots raise the value under a restriction. Changes nothing."""
        highs, indices = self._highs, np.flatnonzero(barred)
        basis, zeros = highs.getBasis(), np.zeros(len(indices))
        highs.changeColsBounds(len(indices), indices, zeros, zeros)
        if row is not None:
            counts = counter([row], self._depot).counts(self.columns.table).T
            highs.addRows(1, np.array([row.lower]), np.array([row.upper]), *_sparse(counts))
        if fleet is not None:
            self._bound_fleet(fleet.lower, fleet.upper)
        highs.setOptionValue("simplex_strategy", _DUAL_SIMPLEX)
        highs.setOptionValue("simplex_iteration_limit", pivots)
        run(highs)
        is_infeasible = highs.getModelStatus() == self._status.kInfeasible
        rise = math.inf if is_infeasible else highs.getObjectiveValue() - self.value

        highs.setOptionValue("simplex_iteration_limit", _ENDLESS)
        self._bound_fleet(self._lower[self._fleet], self._upper[self._fleet])
        if row is not None:
            highs.deleteRows(1, np.array([len(self._lower)]))
        highs.changeColsBounds(len(indices), indices, zeros, zeros + math.inf)
        highs.setBasis(basis)
        return float(rise)

    def duals(self, multipliers: Floats) -> Duals:
        fleet = multipliers[self._fleet]
        return Duals(
            customers=multipliers[: self._depot],
            kinds=fleet[:-1] + fleet[-1],
            rows=self.rows,
            by_row=multipliers[self._first_row :],
            weight=self.objective.cost,
        )

    def reduced_costs(self, columns: Columns, multipliers: Floats | None = None) -> Floats:
        """Under the last solution's multipliers, unless others are given."""
        multipliers = self.multipliers if multipliers is None else multipliers
        duals = self.duals(multipliers)
        earned = self._counter.charges(columns.table, duals.by_row, duals.customers)
        earned += np.append(duals.kinds, [0, 0])[columns.kinds]
        earned += multipliers[self._first_row - 1] * self._is_missing(columns)
        return self._costs(columns) - earned

    def bound(self, multipliers: Floats, least: Floats) -> float:
        """No plan is below this, if no route's reduced cost is below `least`, by kind."""
        binding = np.where(multipliers > 0, self._lower, self._upper)
        value = multipliers[multipliers != 0] @ binding[multipliers != 0]
        skips = self.reduced_costs(self.columns[self.columns.kinds == SKIP], multipliers)
        least = np.minimum(least, 0)
        vehicles = self._upper[self._fleet]
        routes = max(vehicles[:-1] @ least, vehicles[-1] * least.min())
        return float(value + np.minimum(skips, 0).sum() + routes)

    def support(self) -> tuple[Columns, Floats]:
        """The routes and skips that the solution uses, and their values."""
        used = (self.values > ZERO) & (self.columns.kinds != ARTIFICIAL)
        return self.columns[used], self.values[used]

    def is_artificial(self) -> bool:
        return bool(self.values[self.columns.kinds == ARTIFICIAL].sum() > ZERO / 10)

    def idle_rows(self) -> Flags:
        """Which of `rows` the solution would not miss."""
        return np.abs(self.multipliers[self._first_row :]) < ZERO / 1000

    def _run(self, seconds: float) -> None:
        highs = self._highs
        highs.setOptionValue("time_limit", highs.getRunTime() + max(seconds, 1e-3))
        for method in self._method, _PRIMAL_SIMPLEX, _DUAL_SIMPLEX:
            highs.setOptionValue("simplex_strategy", method)
            run(highs)
            status = highs.getModelStatus()
            if status == self._status.kOptimal:
                return
            if status == self._status.kTimeLimit:
                break
            highs.clearSolver()
        raise Unsolved(highs.modelStatusToString(status))

    def _bound_fleet(self, lower: Iterable[float], upper: Iterable[float]) -> None:
        for row, bounds in enumerate(zip(lower, upper, strict=True), self._fleet.start):
            self._highs.changeRowBounds(row, *bounds)

    def _is_missing(self, columns: Columns) -> Flags:
        return np.asarray((columns.kinds == SKIP) & self._required[columns.table[:, 1]])

    def _costs(self, columns: Columns) -> Floats:
        costs = self.objective.cost * columns.costs
        costs += self.objective.missing * self._is_missing(columns)
        return np.where(columns.kinds == ARTIFICIAL, self.objective.artificial, costs)

    def _coefficients(self, columns: Columns) -> Any:
        kinds = columns.kinds[:, None]
        return np.hstack(
            [
                columns.visits(),
                kinds == np.arange(self._kinds),
                kinds >= 0,
                self._is_missing(columns)[:, None],
                self._counter.counts(columns.table),
            ]
        )

    def _append_columns(self, columns: Columns, coefficients: Any) -> None:
        zeros = np.zeros(len(columns))
        costs = self._costs(columns)
        self._highs.addCols(len(columns), costs, zeros, zeros + math.inf, *_sparse(coefficients))
        self.columns = self.columns.joined([columns])

    def _append_rows(self, lower: list[float], upper: list[float], coefficients: Any) -> None:
        first = len(self._lower)
        self._lower, self._upper = np.append(self._lower, lower), np.append(self._upper, upper)
        bounds = self._lower[first:], self._upper[first:]
        self._highs.addRows(len(lower), *bounds, *_sparse(coefficients))
        demanding = first + np.flatnonzero(bounds[0] > 0)
        units = demanding[:, None] == np.arange(len(self._lower))
        self._append_columns(Columns.empty(self._depot, len(demanding)), units)


def _sparse(dense: Any) -> tuple[int, Any, Any, Floats]:
    """A matrix by its rows, as HiGHS takes it: entries, starts, indices and values."""
    major, minor = np.nonzero(dense)
    starts = np.searchsorted(major, np.arange(len(dense)))
    return len(major), starts, minor, dense[major, minor].astype(float)
