from dataclasses import replace

import pytest
from pytest import approx

import cmtw
from cmtw import Plan, Route
from tests.oracles.problems import case

PROBLEM = case("promises")


@pytest.fixture(scope="module")
def plan():
    return cmtw.promise(PROBLEM, width=20, iterations=3000)


def with_last_stop(plan, **changes):
    *others, last = sorted(plan.routes, key=lambda route: len(route.stops))
    stops = [*last.stops[:-1], replace(last.stops[-1], **changes)]
    return replace(plan, routes=[*others, replace(last, stops=stops)])


def last_stop(plan):
    return max(plan.routes, key=lambda route: len(route.stops)).stops[-1]


@pytest.mark.parametrize("model", ["robust", "stochastic"])
@pytest.mark.parametrize("policy", ["best", "right"])
def test_bare_routes_are_given_the_policys_promises(model, policy):
    plan = cmtw.promise(PROBLEM, width=20, model=model, policy=policy, iterations=300)
    bare = Plan([Route(r.vehicle, r.customers) for r in plan.routes], settings=plan.settings)
    checked = cmtw.check(PROBLEM, bare)
    assert not checked.violations
    assert checked.risk == approx(plan.risk)
    assert last_stop(checked).promise == approx(last_stop(plan).promise)


def test_a_moved_promise_is_judged_as_it_stands(plan):
    opens, closes = last_stop(plan).promise
    moved = replace(with_last_stop(plan, promise=(opens + 5, closes + 5), risk=0), status="optimal")
    checked = cmtw.check(PROBLEM, moved)
    assert (checked.violations, checked.status) == ((), "feasible")
    assert checked.risk > plan.risk + 1


@pytest.mark.parametrize(
    ("before", "after", "words"),
    [(10, 20, "not 20 wide"), (-5, 25, "its risk has no bound"), (-400, 420, "leaves its window")],
)
def test_a_wrong_promise_is_a_violation(plan, before, after, words):
    arrival = last_stop(plan).arrival
    checked = cmtw.check(PROBLEM, with_last_stop(plan, promise=(arrival - before, arrival + after)))
    (violation,) = checked.violations
    assert (violation.kind, violation.customer) == ("promise", last_stop(plan).customer)
    assert words in violation.message
    assert "Infinity" not in cmtw.io.to_json(checked)


@pytest.mark.parametrize(("window", "kind"), [((400, 540), "waiting"), ((0, 20), "late")])
def test_an_arrival_in_no_window_is_a_violation(plan, window, kind):
    who = last_stop(plan).customer
    customers = [replace(c, windows=[window]) if c.id == who else c for c in PROBLEM.customers]
    checked = cmtw.check(replace(PROBLEM, customers=customers), plan)
    assert [(broken.kind, broken.customer) for broken in checked.violations] == [(kind, who)]


def test_too_much_travel_is_a_violation(plan):
    checked = cmtw.check(PROBLEM, replace(plan, settings={**plan.settings, "detour": 1.01}))
    assert [(v.kind, v.amount) for v in checked.violations] == [("detour", approx(2.097, abs=1e-3))]
    assert checked.status == "infeasible"
