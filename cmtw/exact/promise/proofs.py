"""The two proofs of `promise`. They load SCIP, which is an optional dependency."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from importlib.util import find_spec

from cmtw.exact.promise.network import Network, cutoff
from cmtw.model import InputError
from cmtw.search.budget import Budget
from cmtw.search.task import Solution, Tour
from cmtw.timing.promising import Promiser

PROOFS = ("auto", "routes", "cuts")
LISTING_SHARE = 0.5
MOST_CUSTOMERS = 100
"""The model grows with the cube of their number."""


def require_scip() -> None:
    if find_spec("pyscipopt") is None:
        raise InputError("the method 'exact' of promise needs SCIP: pip install 'cmtw[scip]'")


def prove_shortest(
    promiser: Promiser, members: Collection[int], start: Sequence[Tour], budget: Budget
) -> tuple[Sequence[Tour], bool]:
    """The shortest tours found, and whether none are shorter."""
    from cmtw.exact.promise.shortest import ShortestTree

    network = Network(promiser.problem, promiser.terms, members)
    if not len(network.times):
        return start, True
    best = ShortestTree(network, promiser.punctual(), start).solve(budget)
    return best.tours, best.bound == best.cost


def prove_safest(
    promiser: Promiser, start: Solution, limit: float, budget: Budget, proof: str = "auto"
) -> Solution:
    """The least risk at which the customers of `start` are served with travel up to `limit`."""
    from cmtw.exact.promise.partition import choose_routes, list_routes
    from cmtw.exact.promise.relaxation import narrow
    from cmtw.exact.promise.safest import SafestTree

    if cutoff(start.cost) <= 0:
        return replace(start, bound=start.cost)
    if budget.spent():
        return replace(start, bound=0.0)
    members = [customer for _, tour in start.tours for customer in tour]
    network = Network(promiser.problem, promiser.terms, members)
    regrets = narrow(network, limit, budget.part(0.3))
    if proof != "cuts":
        part = budget.part(0.9 if proof == "routes" else LISTING_SHARE)
        if listings := list_routes(promiser, network, regrets, start.cost, part):
            return choose_routes(listings, network, limit, start, budget)
    if proof == "routes" or budget.spent():
        return replace(start, bound=0.0)
    return SafestTree(network, promiser.exact, start.tours, limit, regrets.cuts).solve(budget)
