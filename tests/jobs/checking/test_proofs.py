from dataclasses import replace

import pytest

import cmtw
from cmtw import Customer, Problem, Route, Travel, Vehicle
from tests.oracles.problems import random_problem

TIMES = [[0, 10, 10, 50], [10, 0, 1, 50], [12, 2, 0, 50], [50, 50, 50, 0]]
PROBLEM = Problem(
    [Customer("A", demand=1), Customer("B", demand=1), Customer("C", prize=3)],
    [Vehicle("van", count=2, capacity=2), Vehicle("spare", fixed_cost=99)],
    Travel(TIMES, min=0.5, max=2),
)
JOBS = {"solve": {}, "appoint": {"delays": 1}, "promise": {"width": 5}}


@pytest.fixture(scope="module", params=JOBS)
def proven(request):
    if request.param == "promise":
        pytest.importorskip("pyscipopt")
    plan = getattr(cmtw, request.param)(PROBLEM, method="exact", **JOBS[request.param])
    assert plan.status == "optimal"
    return plan


def proof(problem, plan):
    checked = cmtw.check(problem, plan)
    return checked.status, checked.bound


def without_digest(plan):
    return replace(plan, settings={k: v for k, v in plan.settings.items() if k != "proven_for"})


def test_a_proof_survives_checks_and_new_labels(proven):
    customers = [replace(customer, extra={"phone": "1"}) for customer in PROBLEM.customers]
    relabelled = replace(PROBLEM, name="Monday", customers=customers)
    assert proof(relabelled, cmtw.check(PROBLEM, proven)) == ("optimal", proven.bound)


@pytest.mark.parametrize("seed", range(15))
def test_a_proof_survives_its_files(seed, tmp_path):
    problem = random_problem(seed, 4)
    plan = cmtw.solve(problem, method="exact")
    cmtw.write(problem, tmp_path / "problem.json")
    cmtw.write(plan, tmp_path / "plan.json")
    read = cmtw.read(tmp_path / "problem.json"), cmtw.read_plan(tmp_path / "plan.json")
    assert plan.bound is not None
    assert proof(*read) == (plan.status, plan.bound)


@pytest.mark.parametrize(
    "change",
    [
        {"vehicles": [PROBLEM.vehicles[0], Vehicle("spare", travel_cost=0.1)]},
        {"vehicles": [replace(PROBLEM.vehicles[0], count=3), PROBLEM.vehicles[1]]},
        {"customers": [*PROBLEM.customers[:2], Customer("C", prize=3, location=1)]},
        {"travel": Travel([*TIMES[:3], [1, 1, 1, 0]], min=0.5, max=2)},
    ],
)
def test_another_problem_has_no_proof_though_the_cost_is_the_same(proven, change):
    checked = cmtw.check(replace(PROBLEM, **change), proven)
    assert (checked.status, checked.bound) == ("feasible", None)
    assert checked.cost == pytest.approx(proven.cost)
    assert "proven_for" not in checked.settings


def test_other_settings_or_another_bound_have_no_proof(proven):
    key = {"solve": "no_wait", "appoint": "delays", "promise": "detour"}[proven.settings["command"]]
    other = {**proven.settings, key: True if key == "no_wait" else 2}
    assert proof(PROBLEM, replace(proven, settings=other)) == ("feasible", None)
    assert proof(PROBLEM, replace(proven, bound=proven.bound / 2)) == ("feasible", None)


def test_a_worse_plan_keeps_the_bound_only():
    plan = cmtw.solve(PROBLEM, method="exact")
    worse = replace(plan, routes=[Route("van", ["A"]), Route("van", ["B"])], cost=45)
    assert proof(PROBLEM, worse) == ("feasible", plan.bound)
    assert proof(PROBLEM, without_digest(worse))[0] == "feasible"


def test_a_proof_without_a_digest_is_kept_unless_it_is_evidently_false(proven):
    stored = without_digest(proven)
    assert proof(PROBLEM, stored) == ("optimal", proven.bound)
    assert proof(PROBLEM, replace(stored, bound=stored.bound + 1)) == ("feasible", None)
    assert proof(PROBLEM, replace(stored, bound=None)) == ("feasible", None)
    dearer = replace(PROBLEM, vehicles=[replace(v, fixed_cost=7) for v in PROBLEM.vehicles])
    assert proof(dearer, stored) == ("feasible", None)


def test_appointments_under_max_duration_need_a_digest():
    problem = replace(PROBLEM, vehicles=[Vehicle("van", max_duration=100)])
    plan = cmtw.appoint(problem, method="exact", delays=1)
    assert proof(problem, plan) == ("optimal", plan.cost)
    assert proof(problem, without_digest(plan)) == ("feasible", None)
