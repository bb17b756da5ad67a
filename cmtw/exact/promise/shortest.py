"""The least travel of any plan, and the arcs that a plan with little more can use."""

from collections.abc import Sequence

import numpy as np

from cmtw._kernel.promises import Punctual
from cmtw.exact.promise.capacity import CapacityCut, CapacitySeparator
from cmtw.exact.promise.network import Network
from cmtw.exact.promise.tree import Tree
from cmtw.search.budget import Budget
from cmtw.search.task import Tour


class ShortestTree(Tree):
    """Minimises travel and forgone prizes, once as many required customers as can be are served."""

    def __init__(self, network: Network, model: Punctual, tours: Sequence[Tour]) -> None:
        customers = network.problem.customers
        longest_plan = sum(
            network.times[arcs].max(initial=0) for arcs in network.into[: network.size]
        )
        longest_plan += network.times[network.heads >= network.size].sum()
        required = 1 + longest_plan + sum(c.prize or 0 for c in customers)
        self.prizes = {
            at: required if customers[at].prize is None else customers[at].prize
            for at in network.members
        }
        self.network = network
        super().__init__(network, model, tours, self.value_of(tours))
        served = {customer for _, tour in tours for customer in tour}
        all_fit = all(at in served or customers[at].prize is not None for at in network.members)
        objective = [time * x for time, x in zip(network.times.tolist(), self.driven, strict=True)]
        for customer, prize in self.prizes.items():
            if all_fit and customers[customer].prize is None:
                self.visit(customer, 1)
            else:
                left_out = self.scip.addVar(vtype="B")
                self.visit(customer, 1 - left_out)
                objective.append(prize * left_out)
        self.scip.setObjective(sum(objective, self.flow([])))

    def value_of(self, tours: Sequence[Tour]) -> float:
        network = self.network
        served = {customer for _, tour in tours for customer in tour}
        arcs = [arc for tour in tours for arc in network.arcs_along(network.nodes_of(tour))]
        forgone = sum(prize for at, prize in self.prizes.items() if at not in served)
        return float(network.times[arcs].sum() + forgone)


def narrow(network: Network, limit: float, budget: Budget) -> list[CapacityCut]:
    """Drop the arcs that no plan with travel up to `limit` uses. Returns the cuts that showed it.

    Each arc in turn is forced into the linear relaxation of the shortest plan.
    """
    from highspy import Highs, HighsModelStatus

    lp, count = Highs(), len(network.times)
    lp.silent()
    lp.addVars(count, np.zeros(count), np.ones(count))
    lp.changeColsCost(count, np.arange(count), network.times)

    def add(arcs: list[int], least: float, most: float) -> None:
        lp.addRow(least, most, len(arcs), np.array(arcs, dtype=int), np.ones(len(arcs)))

    for customer in network.members:
        add(network.into[customer], 1, 1)
        add(network.out_of[customer], 1, 1)
    for start, vehicles in zip(network.starts, network.counts, strict=True):
        add(network.out_of[start], 0, vehicles)
    separator, cuts = CapacitySeparator(network), []
    unseen = np.ones(count, dtype=bool)

    def is_possible() -> bool:
        while True:
            lp.run()
            if lp.getModelStatus() != HighsModelStatus.kOptimal:
                return bool(lp.getModelStatus() != HighsModelStatus.kInfeasible)
            if lp.getObjectiveValue() > limit * (1 + 1e-6):
                return False
            flows = np.array(lp.getSolution().col_value)
            found = separator.violated(flows) if not budget.spent() else []
            if not found:
                unseen[flows > 1 - 1e-6] = False
                return True
            for cut in found:
                add(cut.arcs(network), -np.inf, cut.most)
            cuts.extend(found)

    is_possible()
    is_kept = np.ones(count, dtype=bool)
    for arc in np.argsort(-network.times).tolist():
        if unseen[arc] and not budget.spent():
            lp.changeColBounds(arc, 1, 1)
            is_kept[arc] = is_possible()
            lp.changeColBounds(arc, 0, float(is_kept[arc]))
    network.keep(np.flatnonzero(is_kept).tolist())
    return cuts
