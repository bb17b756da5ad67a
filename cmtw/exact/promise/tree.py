"""The branch-and-cut tree on SCIP: routes as arcs, with cuts added as they are violated.

SCIP never holds a solution. Whenever it meets whole routes they are judged here, the best plan
is kept here, and the tree is told only to look for something better.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from operator import mul
from typing import Any

import numpy as np
from pyscipopt import SCIP_PARAMSETTING, SCIP_RESULT, Conshdlr, Model, Variable, quicksum

from cmtw._kernel.promises import PromiseTiming
from cmtw.exact.promise.capacity import CapacityCut, CapacitySeparator
from cmtw.exact.promise.network import Network, cutoff
from cmtw.model.travel import Floats
from cmtw.search.budget import Budget
from cmtw.search.task import Solution, Tour

Addends = list[tuple[float, Variable]]
Cut = tuple[Addends, float]
"""The sum of the terms is at least the number."""

_SETTINGS: dict[str, bool | float | str] = {
    # What is not yet a constraint must not be reasoned away.
    "misc/allowstrongdualreds": False,
    "misc/allowweakdualreds": False,
    "misc/usesymmetry": 0,
    "constraints/components/maxprerounds": 0,
    "presolving/maxrestarts": 0,
    "estimation/restarts/restartpolicy": "n",
    "misc/catchctrlc": False,
    "conflict/enable": False,
}


class Tree:
    """Minimises over plans. A subclass sets the objective, and values the plans that are met."""

    def __init__(
        self, network: Network, model: PromiseTiming, tours: Sequence[Tour], value: float
    ) -> None:
        self.network, self.model, self.tours, self.value = network, model, tours, value
        self.scip = scip = Model()
        scip.hideOutput()
        scip.setHeuristics(SCIP_PARAMSETTING.OFF)
        scip.setPresolve(SCIP_PARAMSETTING.OFF)
        scip.setSeparating(SCIP_PARAMSETTING.OFF)
        scip.setParams(_SETTINGS)
        self.driven = [scip.addVar(vtype="B") for _ in network.tails]
        self.separator = CapacitySeparator(network)
        self.fleets = [scip.addVar(vtype="I", ub=min(n, network.size)) for n in network.counts]
        for start, fleet in zip(network.starts, self.fleets, strict=True):
            scip.chgVarBranchPriority(fleet, 1)
            scip.addCons(self.flow(network.out_of[start]) == fleet)
            scip.addCons(self.flow(network.into[start + 1]) == fleet)
        if max(network.longest) < math.inf:
            busy = quicksum(map(mul, network.steps.tolist(), self.driven))
            scip.addCons(busy <= quicksum(map(mul, network.longest, self.fleets)) + 1e-6)

    def flow(self, arcs: Iterable[int]) -> Any:
        return quicksum(self.driven[arc] for arc in arcs)

    def visit(self, customer: int, times: Any) -> None:
        self.scip.addCons(self.flow(self.network.into[customer]) == times)
        self.scip.addCons(self.flow(self.network.out_of[customer]) == times)

    def at_most(self, arcs: Iterable[int], most: int) -> Cut:
        return [(-1.0, self.driven[arc]) for arc in arcs], -most

    def capacity_cut(self, cut: CapacityCut) -> Cut:
        return self.at_most(cut.arcs(self.network), cut.most)

    def require(self, cut: Cut, *, is_lazy: bool = False) -> None:
        terms, least = cut
        total = quicksum(factor * variable for factor, variable in terms)
        self.scip.addCons(total >= least, initial=not is_lazy, removable=is_lazy, dynamic=False)

    def solve(self, budget: Budget) -> Solution:
        """The best plan, with a bound. Each call from SCIP counts as an iteration."""
        handler = _Handler(self, budget)
        self.scip.includeConshdlr(
            handler, "routes", "", sepapriority=1, enfopriority=-10**7, chckpriority=-1, sepafreq=1,
            needscons=False,
        )  # fmt: skip
        self.scip.setParam("limits/time", min(budget.seconds_left, 1e9))
        self.scip.setObjlimit(cutoff(self.value))
        self.scip.optimize()
        if handler.error:
            raise handler.error
        is_proven = self.scip.getStatus() == "infeasible" and not handler.has_stopped
        bound = self.value if is_proven else min(handler.bound, max(cutoff(self.value), 0.0))
        self.scip.freeProb()
        return Solution(self.tours, self.value, bound=bound)

    def flows(self) -> Floats:
        return np.array([variable.getLPSol() for variable in self.driven])

    def is_violated(self, cut: Cut, margin: float) -> bool:
        return sum(factor * variable.getLPSol() for factor, variable in cut[0]) < cut[1] - margin

    def separate(self) -> list[Cut]:
        """Cuts that the current LP solution violates."""
        flows = self.flows()
        cuts = [self.capacity_cut(cut) for cut in self.separator.violated(flows)]
        for walk in self.network.walks(flows):
            floors = self.drivable(walk)
            if len(floors) < len(walk) - 1:
                found = [self.path_cut(walk[: len(floors) + 2])]
            else:
                found = self.cuts_along(walk, floors)
            cuts += [cut for cut in found if self.is_violated(cut, 0.02)]
        return cuts

    def enforce(self) -> list[Cut]:
        """Cuts that remove the current whole-numbered solution; none if its node is done with."""
        flows = self.flows()
        walks = self.network.walks(flows)
        floors = [self.drivable(walk) for walk in walks]
        cuts = [self.capacity_cut(cut) for cut in self.separator.violated(flows)]
        for walk, known in zip(walks, floors, strict=True):
            if len(known) < len(walk) - 1:
                cuts.append(self.path_cut(walk[: len(known) + 2]))
        if cuts:
            return cuts
        tours = [(self.network.kind_of(walk[0]), tuple(walk[1:-1])) for walk in walks]
        value = self.value_of(tours)
        if value < self.value:
            self.tours, self.value = tours, value
            self.scip.setObjlimit(cutoff(self.value))
        return self.cuts_against(walks, floors)

    def drivable(self, walk: Sequence[int]) -> list[float]:
        """The least risk after each arc of a walk from a start, as far as it can be driven."""
        customers = [node for node in walk if node < self.network.size]
        floors = self.model.floors(self.network.kind_of(walk[0]), customers)
        return floors[: self.network.within_limits(walk)]

    def path_cut(self, walk: Sequence[int]) -> Cut:
        """Forbids a walk. Arcs that skip ahead on it may count too: they leave a gap behind."""
        network = self.network
        inner = [node for node in walk if node < network.size]
        skips = [(tail, head) for at, tail in enumerate(inner) for head in inner[at + 2 :]]
        arcs = network.arcs_along(walk)
        lifted = arcs + [network.arc_of[pair] for pair in skips if pair in network.arc_of]
        return self.at_most(lifted, len(arcs) - 1)

    def value_of(self, tours: Sequence[Tour]) -> float:
        raise NotImplementedError

    def cuts_along(self, walk: list[int], floors: list[float]) -> list[Cut]:
        """Bounds on the objective that a walk which can be driven suggests."""
        return []

    def cuts_against(self, walks: list[list[int]], floors: list[list[float]]) -> list[Cut]:
        """What removes a plan that has been valued, unless the LP already knew its value."""
        return []


class _Handler(Conshdlr):  # type: ignore[misc]
    def __init__(self, tree: Tree, budget: Budget) -> None:
        self.tree, self.budget = tree, budget
        self.bound = 0.0
        self.has_stopped = False
        self.error: BaseException | None = None

    def conscheck(self, *_: object) -> dict[str, Any]:
        return {"result": SCIP_RESULT.INFEASIBLE}

    def conslock(self, *_: object) -> None:
        """Dual reductions are off, so nothing needs locking."""

    def consenfops(self, *_: object) -> dict[str, Any]:
        return {"result": SCIP_RESULT.SOLVELP}

    def conssepalp(self, *_: object) -> dict[str, Any]:
        cuts = self._guarded(self.tree.separate)
        scip = self.tree.scip
        for terms, least in cuts:
            row = scip.createEmptyRowUnspec(lhs=least, rhs=None, local=False)
            scip.cacheRowExtensions(row)
            for factor, variable in terms:
                scip.addVarToRow(row, variable, factor)
            scip.flushRowExtensions(row)
            is_infeasible = scip.addCut(row)
            scip.addPoolCut(row)
            scip.releaseRow(row)
            if is_infeasible:
                return {"result": SCIP_RESULT.CUTOFF}
        return {"result": SCIP_RESULT.SEPARATED if cuts else SCIP_RESULT.DIDNOTFIND}

    def consenfolp(self, *_: object) -> dict[str, Any]:
        cuts = self._guarded(self.tree.enforce)
        for cut in cuts:
            self.tree.require(cut, is_lazy=True)
        return {"result": SCIP_RESULT.CONSADDED if cuts else SCIP_RESULT.CUTOFF}

    def _guarded(self, find: Callable[[], list[Cut]]) -> list[Cut]:
        """SCIP would print an exception and lose it, so it is kept until the tree has stopped."""
        tree = self.tree
        try:
            if not self.has_stopped:
                self.bound = max(self.bound, tree.scip.getDualbound())
                cuts = find()
                self.budget.report(tree.value, len(tree.tours), bound=min(self.bound, tree.value))
                self.budget.tick()
                if not self.budget.spent():
                    return cuts
        except BaseException as error:
            self.error = error
        self.has_stopped = True
        tree.scip.interruptSolve()
        return []
