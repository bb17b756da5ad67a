"""The two proofs of `promise`. This module needs SCIP, an optional dependency."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from cmtw.exact.promise.network import Network, cutoff
from cmtw.exact.promise.partition import Partition, list_routes
from cmtw.exact.promise.relaxation import narrow
from cmtw.exact.promise.safest import SafestTree
from cmtw.exact.promise.shortest import ShortestTree
from cmtw.exact.tree import prove
from cmtw.search.budget import Budget
from cmtw.search.run import Run
from cmtw.search.task import Solution, Task, Tour
from cmtw.timing.promising import Promiser

SHORT_ROUTE = 14
ROUTES_SHARE = 0.5


def prove_shortest(
    promiser: Promiser, members: Collection[int], start: Sequence[Tour], budget: Budget
) -> tuple[Sequence[Tour], bool]:
    """The shortest tours found, and whether none are shorter."""
    network = Network(promiser.problem, promiser.terms, members)
    if not len(network.times):
        return start, True
    if max((len(tour) for _, tour in start), default=0) <= SHORT_ROUTE:
        # Vehicles that may wait can only do better, and the shared engine proves short routes fast.
        best = prove(Task(promiser.problem, "travel"), Run(budget.part(0.5), start=start))
        model = promiser.feasible()
        is_proven = best.bound == best.cost and not best.missing
        if is_proven and all(model.price(*tour) == 0 for tour in best.tours):
            return best.tours, True
    if budget.spent():
        return start, False
    best = ShortestTree(network, promiser.feasible().bases[0], start).solve(budget)
    return best.tours, best.bound == best.cost


def prove_safest(
    promiser: Promiser, start: Solution, limit: float, budget: Budget, proof: str = "auto"
) -> Solution:
    """The least risk at which the customers of `start` are served with travel up to `limit`."""
    if cutoff(start.cost) <= 0:
        return replace(start, bound=start.cost)
    if budget.spent():
        return replace(start, bound=0.0)
    members = [customer for _, tour in start.tours for customer in tour]
    network = Network(promiser.problem, promiser.terms, members)
    regrets = narrow(network, limit, budget.part(0.3))
    best = replace(start, bound=0.0)
    if proof != "cuts":
        share = 1.0 if proof == "routes" else ROUTES_SHARE
        if listings := list_routes(promiser, network, regrets, best.cost, budget.part(share)):
            return Partition(listings, network, limit).solve(best, budget)
    if proof == "routes" or budget.spent():
        return best
    model = promiser.exact.bases[0]
    tree = SafestTree(network, model, best.tours, limit, regrets.cuts, budget.seconds_left)
    return tree.solve(budget)
