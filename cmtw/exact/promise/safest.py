"""The least risk of any plan within a limit on travel."""

import math
from collections.abc import Iterable, Sequence

from pyscipopt import quicksum

from cmtw._kernel.promises import PromiseTiming
from cmtw.exact.promise.capacity import CapacityCut
from cmtw.exact.promise.network import Network
from cmtw.exact.promise.subgradients import Subgradients
from cmtw.exact.promise.tree import Addends, Cut, Tree
from cmtw.search.task import Tour

MOST_WAYS, WAYS_PER_SECOND = 30_000, 3000
"""Subgradient cuts take a variable for each customer and arc. Beyond so many, or so many for each
second that is left, just making them would take too long."""

# Each LP is large, so it pays to branch soon, and on little evidence.
_SETTINGS = {
    "separating/maxrounds": 1,
    "branching/relpscost/maxreliable": 1,
    "branching/relpscost/inititer": 30,
    "branching/relpscost/sbiterofs": 3000,
}


class SafestTree(Tree):
    """Every customer has a variable for its risk, and one for that of ending a route after it."""

    def __init__(
        self,
        network: Network,
        model: PromiseTiming,
        tours: Sequence[Tour],
        limit: float,
        known: Iterable[CapacityCut],
        seconds: float = math.inf,
    ) -> None:
        super().__init__(network, model, tours, math.fsum(model.price(*tour) for tour in tours))
        self.limit = limit
        scip = self.scip
        scip.setParams(_SETTINGS)
        self.risks = {at: scip.addVar(obj=1) for at in network.members}
        self.overruns = {at: scip.addVar(obj=1) for at in network.members}
        for customer in network.members:
            self.visit(customer, 1)
        times = zip(network.times.tolist(), self.driven, strict=True)
        scip.addCons(quicksum(time * x for time, x in times) <= limit)
        for cut in known:
            self.require(self.capacity_cut(cut), is_lazy=True)
        self.has_one_departure = len(network.terms.delays(network.problem)) == 1
        # The risk over sampled days need not grow as legs are added, which these cuts rely on.
        self.subgradients = None
        ways = len(network.members) * len(network.times)
        if network.terms.is_robust and ways <= min(MOST_WAYS, WAYS_PER_SECOND * seconds):
            self.subgradients = Subgradients(self, self.risks, self.overruns)
        for tour in tours:
            walk = network.nodes_of(tour)
            for bound in self.cuts_along(walk, self.drivable(walk)):
                self.require(bound, is_lazy=True)

    def value_of(self, tours: Sequence[Tour]) -> float:
        if self.network.travel_of(tours) > self.limit:
            return math.inf
        return math.fsum(self.model.price(*tour) for tour in tours)

    def cuts_along(self, walk: list[int], floors: list[float]) -> list[Cut]:
        cuts = self._customer_cuts(walk, floors)
        return cuts + self.subgradients.cuts_along(walk) if self.subgradients else cuts

    def cuts_against(self, walks: list[list[int]], floors: list[list[float]]) -> list[Cut]:
        cuts = [cut for pair in zip(walks, floors, strict=True) for cut in self.cuts_along(*pair)]
        arcs = [arc for walk in walks for arc in self.network.arcs_along(walk)]
        # The last cut ends the matter even where the others fail by a rounding error.
        return [cut for cut in cuts if self.is_violated(cut, 1e-6)] + [
            self.at_most(arcs, len(arcs) - 1)
        ]

    def _customer_cuts(self, walk: list[int], floors: list[float]) -> list[Cut]:
        """If a walk is driven as far as a stop, that stop has the risk which it has on the walk.

        Where the departure is a choice, only the sum over the stops so far is known.
        """
        size, arcs = self.network.size, self.network.arcs_along(walk)
        risks = [self.risks[at] if at < size else self.overruns[walk[-2]] for at in walk[1:]]
        cuts = []
        for at, (before, floor) in enumerate(zip([0.0, *floors], floors, strict=False)):
            first, risk = (at, floor - before) if self.has_one_departure else (0, floor)
            risk = min(risk, self.value)
            if risk > 1e-9:
                terms: Addends = [(1.0, variable) for variable in risks[first : at + 1]]
                terms += [(-risk, self.driven[arc]) for arc in arcs[: at + 1]]
                cuts.append((terms, -risk * at))
        return cuts
