"""The least travel of any plan."""

from collections.abc import Sequence

from cmtw._kernel.promises import PromiseTiming
from cmtw.exact.promise.network import Network
from cmtw.exact.promise.tree import Tree
from cmtw.search.task import Tour


class ShortestTree(Tree):
    """Minimises travel and forgone prizes, once as many required customers as can be are served."""

    def __init__(self, network: Network, model: PromiseTiming, tours: Sequence[Tour]) -> None:
        customers = network.problem.customers
        longest_plan = sum(
            network.times[arcs].max(initial=0) for arcs in network.into[: network.size]
        )
        longest_plan += network.times[network.heads >= network.size].sum()
        required = 1 + longest_plan + sum(c.prize or 0 for c in customers)
        prizes = {at: customers[at].prize for at in network.members}
        self.prizes = {at: required if prize is None else prize for at, prize in prizes.items()}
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
        served = {customer for _, tour in tours for customer in tour}
        forgone = sum(prize for at, prize in self.prizes.items() if at not in served)
        return float(self.network.travel_of(tours) + forgone)
