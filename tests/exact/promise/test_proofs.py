from functools import cache

import numpy as np
import pytest
from pytest import approx

import cmtw
from cmtw.jobs.promising import planner
from cmtw.model.promising import Terms
from tests.oracles.problems import case
from tests.oracles.promising import Oracle, checked, uncertain_problem

pytest.importorskip("pyscipopt")

from cmtw.exact.promise import partition, proofs  # noqa: E402
from cmtw.exact.promise.network import Network  # noqa: E402
from cmtw.exact.promise.safest import SafestTree  # noqa: E402
from cmtw.timing.promising import Promiser  # noqa: E402

both_proofs = pytest.mark.parametrize("proof", ["routes", "cuts"])


@pytest.fixture(autouse=True)
def from_a_poor_start(monkeypatch):
    monkeypatch.setattr(planner, "START_ITERATIONS", 0)


def proven(problem, **options):
    plan = checked(problem, cmtw.promise(problem, method="exact", iterations=10**6, **options))
    assert plan.status in ("optimal", "partial") and plan.bound == plan.risk
    return plan


@cache
def random_case(seed):
    model = "stochastic" if seed % 3 == 0 else "robust"
    problem = uncertain_problem(seed, observed=model == "stochastic")
    terms = Terms(
        6, model, "left" if seed % 6 == 1 else "best", departure_step=seed % 2 * 40 or None
    )
    return problem, terms, Oracle(problem, 6, model, terms.policy, terms.delays(problem))


@both_proofs
@pytest.mark.parametrize("seed", range(12))
def test_a_proof_equals_brute_force(seed, proof, monkeypatch):
    if proof == "cuts":
        monkeypatch.setattr(proofs, "SHORT_ROUTE", -1)
    problem, terms, oracle = random_case(seed)
    detour = [1, 1.15, 1.4, 2][seed % 4]
    plan = proven(problem, proof=proof, detour=detour, **vars(terms))
    assert (plan.shortest_travel, plan.risk) == approx(oracle.judge(plan, detour), 1e-5, 1e-5)


@both_proofs
@pytest.mark.parametrize(("detour", "risk"), [(1, 97.710), (1.05, 50.923)])
def test_the_known_case(proof, detour, risk):
    plan = proven(case("promises"), proof=proof, width=20, detour=detour)
    assert (plan.shortest_travel, plan.risk) == approx((179.095, risk), abs=1e-3)


@pytest.mark.parametrize(
    ("kind", "model"), [("T2", "robust"), ("G3", "robust"), ("T1", "stochastic")]
)
def test_the_two_proofs_agree(kind, model):
    problem = cmtw.generate(kind, customers=7, seed=3)
    routes, cuts = (proven(problem, proof=way, model=model) for way in ("routes", "cuts"))
    assert routes.risk == approx(cuts.risk, rel=1e-5)
    assert routes.risk < routes.settings["shortest_risk"]


def test_cuts_take_over_when_there_are_too_many_routes(monkeypatch):
    monkeypatch.setattr(partition, "MOST_ROUTES", -1)
    monkeypatch.setattr(partition, "WORK", 1)
    assert proven(case("promises"), width=20).risk == approx(50.923, abs=1e-3)


def test_no_cut_removes_a_plan(monkeypatch):
    """Cuts made from some routes hold for others, whose returns are at risk too."""
    problem = cmtw.generate("G2", customers=6, seed=1)
    problem = cmtw.Problem(
        problem.customers, [cmtw.Vehicle("van", 6, shift=(0, 330))], problem.travel
    )
    terms, rng, cuts = Terms(20), np.random.default_rng(0), []
    model, network = Promiser(problem, terms).exact, Network(problem, terms, range(6))
    monkeypatch.setattr(SafestTree, "require", lambda _, cut, **__: cuts.append(cut))
    orders = [(rng.permutation(6).tolist(), rng.integers(2, 5)) for _ in range(150)]
    plans = [[(0, tuple(order[:at])), (0, tuple(order[at:]))] for order, at in orders]
    plans = [plan for plan in plans if sum(model.price(*tour) for tour in plan) < 1e4][:25]
    plans.sort(key=lambda plan: -sum(model.price(*tour) for tour in plan))
    tree = SafestTree(network, model, plans[0], 1e6, [])
    for walk in (network.nodes_of(tour) for plan in plans for tour in plan):
        cuts += tree.cuts_along(walk, tree.drivable(walk))
    overruns = 0
    for plan in plans:
        values = {}
        for tour in plan:
            arcs = network.arcs_along(network.nodes_of(tour))
            *risks, overrun = np.diff([0, *model.floors(*tour)])
            overruns += overrun > 0
            values[tree.overruns[tour[1][-1]].name] = overrun
            values |= {tree.driven[arc].name: 1 for arc in arcs}
            for at, customer in enumerate(tour[1]):
                values[tree.risks[customer].name] = risks[at]
                values |= {tree.subgradients.ways[customer][arc].name: 1 for arc in arcs[: at + 1]}
        for addends, least in cuts:
            assert sum(factor * values.get(x.name, 0) for factor, x in addends) >= least - 1e-6
    assert overruns > 5 and len(cuts) > 400


@both_proofs
def test_a_proof_that_is_cut_short_gives_a_true_bound(proof):
    problem = cmtw.generate("G1", customers=9, seed=1)
    least = proven(problem, detour=1.15).risk
    plan = cmtw.promise(problem, method="exact", proof=proof, detour=1.15, iterations=4)
    assert checked(problem, plan).status == "feasible"
    assert 0 <= plan.bound <= least
