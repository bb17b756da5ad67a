import itertools
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import cmtw
from cmtw import Customer, InputError, Plan, Problem, Route, Travel, Vehicle
from cmtw.jobs.promising import job
from tests.oracles.problems import case
from tests.oracles.promising import Oracle, checked, uncertain_problem


def line(*customers, vehicle=None, **travel):
    """Customers 10 apart on a road from the depot."""
    places = 10 * np.arange(len(customers) + 1)
    time = abs(places[:, None] - places)
    bounds = {"min": time / 2, "max": time * 2} | travel
    return Problem(customers, [vehicle or Vehicle("van", count=2)], Travel(time, **bounds))


@pytest.mark.parametrize(("detour", "risk"), [(1, 97.710), (1.05, 50.923)])
def test_the_known_case(detour, risk):
    problem = case("promises")
    plan = checked(problem, cmtw.promise(problem, width=20, detour=detour, iterations=3000))
    assert (plan.shortest_travel, plan.risk) == approx((179.095, risk), abs=1e-3)
    assert plan.settings["shortest_risk"] == approx(97.710, abs=1e-3)
    assert (plan.status, plan.bound) == ("feasible", None)


@pytest.mark.parametrize("seed", range(20, 36))
def test_the_search_equals_brute_force(seed):
    model = "stochastic" if seed % 3 == 0 else "robust"
    policy = ["centred", "left", "right"][seed % 3] if seed % 6 > 3 else "best"
    problem = uncertain_problem(seed, observed=model == "stochastic")
    plan = cmtw.promise(problem, width=6, detour=1.3, model=model, policy=policy, iterations=3000)
    least = Oracle(problem, 6, model, policy).judge(checked(problem, plan), 1.3)
    assert (plan.shortest_travel, plan.risk) == approx(least, rel=1e-5, abs=1e-5)


@pytest.mark.parametrize("distribution", ["triangular", "gamma", "mixture"])
def test_the_stochastic_risk_is_what_a_simulation_finds(distribution):
    problem = case("promises")
    varied = [replace(c, service_min=8, service_max=15) for c in problem.customers]
    problem = replace(problem, customers=varied)
    plan = cmtw.promise(
        problem, width=8, model="stochastic", distribution=distribution, iterations=500
    )
    driven = cmtw.simulate(problem, checked(problem, plan), runs=6000, distribution=distribution)
    assert plan.risk == approx(driven.outside, rel=0.06)


@pytest.mark.parametrize("distribution", ["extremes", "triangular", "mixture"])
def test_no_distribution_is_missed_by_more_than_the_index_allows(distribution):
    problem = case("promises")
    plan = cmtw.promise(problem, width=10, iterations=500)
    driven = cmtw.simulate(problem, plan, runs=5000, distribution=distribution)
    # The chance of a miss by t is at most exp(-t / α), so the mean miss is at most α.
    assert 0 < driven.outside < plan.risk


@pytest.mark.parametrize(("policy", "before"), [("centred", 3), ("left", 5.8), ("right", 0.2)])
def test_a_policy_places_the_promise_around_the_arrival(policy, before):
    problem = line(Customer("A"))
    plan = checked(problem, cmtw.promise(problem, width=6, policy=policy, iterations=10))
    assert plan.routes[0].stops[0].promise == approx((10 - before, 16 - before))
    assert plan.risk > cmtw.promise(problem, width=6, iterations=10).risk


def test_a_promise_lies_in_the_window_that_is_reached_and_has_the_customers_width():
    problem = line(Customer("A", [(0, 5), (9, 14), (50, 60)], width=4))
    (stop,) = checked(problem, cmtw.promise(problem, iterations=10)).routes[0].stops
    assert 9 <= stop.promise[0] < 10 < stop.promise[1] == approx(stop.promise[0] + 4)


def test_the_risk_counts_a_return_after_the_shift():
    problem = line(Customer("A"), vehicle=Vehicle("van", shift=(0, 25)))
    plan = checked(problem, cmtw.promise(problem, iterations=10))
    assert plan.routes[0].stops[0].risk == 0
    assert plan.risk == approx(cmtw.timing.Arrival([(5, 10, 20)] * 2).judge(0, 25).risk)


def test_a_late_window_needs_a_later_departure():
    problem = line(Customer("A", [(100, 130)]), Customer("B", [(100, 140)]))
    stuck = checked(problem, cmtw.promise(problem, width=10, iterations=100))
    assert stuck.status == "partial"
    assert "departure_step" in stuck.unassigned[0].message
    plan = checked(problem, cmtw.promise(problem, width=10, departure_step=5, iterations=100))
    assert plan.status == "feasible"
    assert plan.risk == approx(Oracle(problem, 10, delays=range(0, 115, 5)).judge(plan, 1.05)[1])


def test_an_optional_customer_is_not_dropped_to_lower_the_risk():
    problem = line(Customer("A"), Customer("B", prize=21), Customer("C", prize=1))
    plan = checked(problem, cmtw.promise(problem, width=2, iterations=300))
    assert [(entry.customer, entry.reason) for entry in plan.unassigned] == [("C", "optional")]


def test_a_far_clock_changes_nothing():
    problem, shift = case("promises"), (1.7e9, 1.7e9 + 540)
    later = Problem(
        [replace(customer, windows=[shift]) for customer in problem.customers],
        [replace(problem.vehicles[0], shift=shift)],
        problem.travel,
    )
    plan = checked(later, cmtw.promise(later, width=20, iterations=3000))
    assert plan.risk == approx(50.923, abs=1e-3)


def test_routes_that_are_kept_keep_their_order_and_departure():
    problem = line(Customer("A"), Customer("B"), Customer("C"))
    start = Plan([Route("van", ["C", "A"], departure=60)])
    plan = checked(problem, cmtw.promise(problem, width=10, start=start, keep_routes=True))
    assert [(stop.customer, stop.arrival) for stop in plan.routes[0].stops] == [
        ("C", 90),
        ("A", 110),
    ]
    assert plan.routes[0].stops[0].risk == approx(
        cmtw.timing.Arrival([(15, 30, 60)]).promise(10).risk
    )
    assert (plan.status, plan.shortest_travel) == ("partial", None)


def test_a_start_is_never_made_worse_and_a_broken_one_is_mended():
    problem = case("promises")
    best = cmtw.promise(problem, width=20, iterations=3000)
    assert cmtw.promise(problem, width=20, start=best, iterations=0).risk == approx(best.risk)
    small = replace(problem, vehicles=[replace(problem.vehicles[0], capacity=4)])
    mended = checked(small, cmtw.promise(small, width=20, start=best, iterations=300))
    assert not mended.unassigned


def test_a_search_is_repeatable_and_cuts_the_risk():
    problem = cmtw.generate("T2", customers=40, seed=1)
    one, other = (cmtw.promise(problem, iterations=3000, seed=5) for _ in range(2))
    assert checked(problem, one) == other
    assert one.risk < 0.85 * one.settings["shortest_risk"]


def test_workers_find_the_same_optimum():
    from concurrent.futures import ThreadPoolExecutor

    problem = case("promises")
    with ThreadPoolExecutor(1) as threads:
        plan = cmtw.promise(problem, width=20, iterations=3000, workers=2, executor=threads)
    assert checked(problem, plan).risk == approx(50.923, abs=1e-3)


@pytest.mark.parametrize("method", ["auto", "exact"])
def test_a_stopped_search_still_gives_a_plan(method):
    if method == "exact":
        pytest.importorskip("pyscipopt")
    problem = cmtw.generate("G1", customers=20)
    plan = cmtw.promise(problem, method=method, seconds=1000, on_progress=lambda _: True)
    assert checked(problem, plan).status == "feasible"


def test_no_customers_have_no_risk():
    assert cmtw.promise(Problem([], [Vehicle("van")]), iterations=1).risk == 0


ONE = line(Customer("A", [(0, 40)]))
ENDLESS = Travel([[0, 1], [1, 0]], 0.5, [[0, None], [1, 0]])
OBSERVED = Travel([[0, 1], [1, 0]], samples=np.ones((3, 2, 2)))


@pytest.mark.parametrize(
    ("problem", "options", "words"),
    [
        (ONE, {"width": 41}, "customer 'A': a promise of width 41 .* widest is 40; lower width"),
        (ONE, {"width": 0}, "width must be more than 0"),
        (line(Customer("A", width=0)), {}, "customer 'A': width must be more than 0"),
        (ONE, {"detour": 0.05}, "detour must be at least 1, .* 1.05 allows 5% more"),
        (ONE, {"model": "robsut"}, "did you mean 'robust'"),
        (ONE, {"distribution": "gamma"}, "choose the model 'stochastic'"),
        (ONE, {"model": "stochastic", "distribution": "observed"}, "needs travel.samples"),
        (ONE, {"proof": "cuts"}, "proof is for the method 'exact'"),
        (ONE, {"arc_selection": 12}, "arc_selection must be at most 11"),
        (ONE, {"departure_step": 0.001}, "departure_step must be at least 1 here"),
        (ONE, {"keep_routes": True}, "give a plan as start"),
        (
            ONE,
            {"keep_routes": True, "start": Plan([Route("van", ["A"], departure=50)])},
            "leaves at 50 is not expected at 'A' within a window",
        ),
        (
            line(Customer("A", demand=2), vehicle=Vehicle("van", capacity=1)),
            {"keep_routes": True, "start": Plan([Route("van", ["A"])])},
            "start cannot be kept as it is: .* overloaded",
        ),
        (line(Customer("A"), min=None, max=None), {}, "no uncertainty data: .*--travel-max"),
        (line(Customer("A"), min=None), {}, "only one bound .* both travel.min and travel.max"),
        (replace(ONE, travel=ENDLESS), {}, "the leg from 0 to 1 has no greatest time"),
        (replace(ONE, travel=OBSERVED), {}, "samples serves only the model 'stochastic'"),
        (replace(ONE, travel=OBSERVED), {"model": "stochastic", "scenarios": 5}, "3 observed days"),
    ],
)
def test_bad_input_says_what_to_change(problem, options, words):
    with pytest.raises(InputError, match=words):
        cmtw.promise(problem, iterations=10, **options)


def test_without_scip_one_line_says_what_to_install(monkeypatch):
    monkeypatch.setattr(job, "find_spec", lambda _: None)
    with pytest.raises(InputError, match=r'^[^\n]*pip install "cmtw\[scip\]"$'):
        cmtw.promise(ONE, method="exact")


def test_the_frontier_falls_with_travel_and_with_width():
    problem = case("promises")
    points = cmtw.frontier(problem, widths=[30, 20], detours=[1.05, 1, 1.5], iterations=9000).points
    assert [(at.width, at.detour) for at in points] == [
        *itertools.product([20, 30], [1, 1.05, 1.5])
    ]
    risks = np.reshape([checked(problem, point.plan).risk for point in points], (2, 3))
    assert risks[0, :2] == approx([97.710, 50.923], abs=1e-3)
    assert (np.diff(risks, axis=0) < 0).all() and (np.diff(risks, axis=1) <= 0).all()
    assert (points[1].extra_travel, points[1].risk_cut) == approx((0.0217, 0.4788), abs=1e-4)


def test_the_frontier_finds_a_new_shortest_plan_when_a_width_rules_out_a_window():
    problem = line(Customer("A", [(5, 15), (25, 90)]), Customer("B", [(15, 90)], service=1))
    narrow, wide = cmtw.frontier(problem, widths=[5, 20], detours=[1], iterations=600).points
    assert checked(problem, narrow.plan).status == "feasible"
    assert checked(problem, wide.plan).routes[0].customers == ("B", "A")
