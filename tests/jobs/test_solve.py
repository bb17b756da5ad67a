from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

import cmtw
from cmtw.timing import instance as compiling
from tests.oracles import routing
from tests.oracles.problems import LEAST_COSTS, case, random_problem
from tests.oracles.verified import solved


@pytest.mark.parametrize("method", ["auto", "avns", "tabu", "exact"])
@pytest.mark.parametrize(("name", "cost"), LEAST_COSTS.items())
def test_cases(name, cost, method):
    plan = solved(case(name), 200, method=method)
    assert plan.cost == pytest.approx(cost) and not plan.unassigned


def test_small_problems_with_every_feature_reach_the_optimum():
    for seed in range(80):
        problem = random_problem(seed, 4)
        objective = "duration" if seed % 4 else "travel"
        plan = solved(problem, objective=objective)
        assert routing.rank_of(problem, plan) == routing.optimum(problem, objective), seed


def test_larger_problems_with_every_feature_keep_every_rule():
    served = 0
    for seed in range(30):
        plan = solved(random_problem(seed, 40), 600)
        served += 40 - len(plan.unassigned)
    assert served > 600


def test_a_customer_that_cannot_be_served_is_listed_with_the_true_reason():
    problem = case("unreachable")
    more = [
        cmtw.Customer("D", skills=["crane"], location=1),
        cmtw.Customer("E", service=50, location=1),
        cmtw.Customer("F", prize=1, location=2),
        cmtw.Customer("G", demand=10, location=1),
        cmtw.Customer("H", demand=10, location=2),
    ]
    van = replace(problem.vehicles[0], max_duration=100)
    plan = solved(replace(problem, customers=[*problem.customers, *more], vehicles=[van]))
    assert plan.status == "partial"
    assert {left.customer: left.reason for left in plan.unassigned} == {
        "B": "windows",
        "C": "capacity",
        "D": "skills",
        "E": "duration",
        "F": "optional",
        "H": "fleet",
    }


def test_only_customers_on_no_feasible_route_are_called_impossible():
    for seed in range(60):
        problem = random_problem(seed, 3)
        for left in solved(problem, 100).unassigned:
            if left.reason not in ("fleet", "optional"):
                eager = [
                    replace(c, prize=None if c.id == left.customer else 0)
                    for c in problem.customers
                ]
                assert routing.optimum(replace(problem, customers=eager))[0] == 1, seed


def test_a_ring_of_allowed_legs_is_found():
    ring = [[1 if head == (tail + 1) % 31 else None for head in range(31)] for tail in range(31)]
    customers = [cmtw.Customer(str(index)) for index in range(30)]
    assert solved(cmtw.Problem(customers, [cmtw.Vehicle("van")], cmtw.Travel(ring))).cost == 31


def test_prizes_that_pay_only_together_are_collected():
    customers = [cmtw.Customer(str(index), prize=10, location=1) for index in range(30)]
    van = cmtw.Vehicle("van", fixed_cost=100)
    assert solved(cmtw.Problem(customers, [van], locations=[(0, 0), (20, 0)])).cost == 140


def test_no_customers_give_an_empty_plan():
    plan = solved(cmtw.Problem([], [cmtw.Vehicle("van")]))
    assert (plan.routes, plan.cost, plan.unassigned) == ((), 0, ())


@pytest.mark.parametrize(("offset", "unit"), [(1.7e12, 1), (0, 1e10), (1e15, 1), (0, 1e-4)])
@pytest.mark.parametrize("endless", [False, True])
def test_large_clocks_and_legs_stay_exact(offset, unit, endless):
    def moved(spans):
        return [(offset + unit * opens, offset + unit * closes) for opens, closes in spans]

    problem = case("late-departure")
    problem = cmtw.Problem(
        [replace(customer, windows=moved(customer.windows)) for customer in problem.customers],
        [cmtw.Vehicle("van") if endless else cmtw.Vehicle("van", shift=moved([(0, 200)])[0])],
        cmtw.Travel(problem.travel.time * unit),
    )
    plan = solved(problem)
    assert plan.cost == pytest.approx(39 * unit, rel=1e-12)
    assert plan.routes[0].departure == pytest.approx(offset + 118 * unit, rel=0, abs=1e-9)


def test_a_start_is_completed_repaired_and_never_made_worse():
    problem = cmtw.generate("mixed", customers=40, seed=1)
    good = solved(problem, 3000)
    assert solved(problem, 10, start=good, seed=5).cost <= good.cost + 1e-9
    assert not solved(problem, 0, start=cmtw.Plan(good.routes[:2])).unassigned
    crowded = cmtw.Route(good.routes[0].vehicle, [each.id for each in problem.customers])
    assert not solved(problem, 0, start=cmtw.Plan([crowded])).unassigned
    with pytest.raises(cmtw.InputError, match="start: route 1: .* no customer 'nobody'"):
        cmtw.solve(problem, start=cmtw.Plan([cmtw.Route(crowded.vehicle, ["nobody"])]))


def test_the_same_seed_gives_the_same_plan_even_in_threads():
    problem = cmtw.generate("uniform", customers=60, seed=2)
    alone = [solved(problem, 2000, seed=seed) for seed in (0, 1)]
    with ThreadPoolExecutor(2) as threads:
        assert list(threads.map(lambda seed: solved(problem, 2000, seed=seed), (0, 1))) == alone
    assert alone[0] != alone[1]


def test_progress_can_stop_the_search():
    heard = []
    problem = cmtw.generate("uniform", customers=60, seed=2)
    plan = solved(problem, 10**9, on_progress=lambda progress: heard.append(progress) or True)
    assert not plan.unassigned and heard[-1].cost == pytest.approx(plan.cost)


def test_a_large_problem_needs_no_matrix(monkeypatch):
    monkeypatch.setattr(compiling, "STORED_NODES", 0)
    problem = cmtw.generate("clustered", customers=400, seed=3)
    plan = solved(problem, 2000)
    assert not plan.unassigned and plan.cost < solved(problem, 0).cost
