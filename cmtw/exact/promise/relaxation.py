"""The linear relaxation of the shortest plan, and what it rules out of plans with little more."""

from dataclasses import dataclass

import numpy as np
from highspy import HighsModelStatus

from cmtw.exact.highs import new_lp, run
from cmtw.exact.promise.capacity import CapacityCut, CapacitySeparator
from cmtw.exact.promise.network import Network
from cmtw.model.travel import Floats
from cmtw.search.budget import Budget

MARGIN = 1e-6
"""The share of the limit on travel that is allowed for the solver's rounding errors."""


@dataclass(frozen=True)
class Regrets:
    """A plan within the limit adds up to at most `most`.

    It pays for each of its arcs, and for each vehicle that enters a cut's set and need not.
    """

    arcs: Floats
    cuts: dict[CapacityCut, float]
    most: float


def narrow(network: Network, limit: float, budget: Budget) -> Regrets:
    """Drop the arcs that no plan with travel up to `limit` uses, and price the others."""
    relaxation = _Relaxation(network, limit * (1 + MARGIN) + MARGIN, budget)
    relaxation.is_possible()
    is_kept = np.ones(len(network.times), dtype=bool)
    for arc in np.argsort(-network.times, kind="stable").tolist():
        if not relaxation.is_seen[arc] and not budget.spent():
            relaxation.lp.changeColBounds(arc, 1, 1)
            is_kept[arc] = relaxation.is_possible()
            relaxation.lp.changeColBounds(arc, 0, np.inf if is_kept[arc] else 0)
    network.keep(np.flatnonzero(is_kept).tolist())
    return relaxation.regrets(is_kept)


class _Relaxation:
    def __init__(self, network: Network, limit: float, budget: Budget) -> None:
        self.network, self.limit, self.budget = network, limit, budget
        self.separator = CapacitySeparator(network)
        self.rows: dict[CapacityCut, int] = {}
        count = len(network.times)
        self.is_seen = np.zeros(count, dtype=bool)
        self.lp = new_lp()
        self.lp.addVars(count, np.zeros(count), np.full(count, np.inf))
        self.lp.changeColsCost(count, np.arange(count), network.times)
        for customer in network.members:
            self._add(network.into[customer], 1, 1)
            self._add(network.out_of[customer], 1, 1)
        for start, vehicles in zip(network.starts, network.counts, strict=True):
            self._add(network.out_of[start], -np.inf, vehicles)

    def _add(self, arcs: list[int], least: float, most: float) -> None:
        self.lp.addRow(least, most, len(arcs), np.array(arcs, dtype=int), np.ones(len(arcs)))

    def is_possible(self) -> bool:
        """Whether the limit can be met, for all that capacity cuts show."""
        lp = self.lp
        while True:
            run(lp)
            if lp.getModelStatus() != HighsModelStatus.kOptimal:
                return bool(lp.getModelStatus() != HighsModelStatus.kInfeasible)
            if lp.getObjectiveValue() > self.limit:
                return False
            flows = np.array(lp.getSolution().col_value)
            cuts = [] if self.budget.spent() else self.separator.violated(flows)
            if not cuts:
                self.is_seen |= flows > 1 - 1e-6
                return True
            for cut in cuts:
                self.rows[cut] = lp.getNumRow()
                self._add(cut.arcs(self.network), -np.inf, cut.most)

    def regrets(self, is_kept: np.ndarray) -> Regrets:
        run(self.lp)
        if self.lp.getModelStatus() != HighsModelStatus.kOptimal:
            return Regrets(self.network.times, dict.fromkeys(self.rows, 0.0), self.limit)
        solution = self.lp.getSolution()
        duals = solution.row_dual
        return Regrets(
            np.array(solution.col_dual)[is_kept].clip(0),
            {cut: max(-duals[row], 0.0) for cut, row in self.rows.items()},
            self.limit - self.lp.getObjectiveValue(),
        )
