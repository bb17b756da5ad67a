"""Preferred windows and lateness at a price, in `solve` and the functions around it."""

import itertools
import math
import random
from dataclasses import replace

import pytest

import cmtw
from cmtw import Customer, Plan, Problem, Route, Stop, Travel, Vehicle
from cmtw.jobs.planning import explained_plan
from cmtw.jobs.solve import task_for
from cmtw.search import Budget, optimise
from tests.oracles import moments, routing
from tests.oracles.problems import case, random_problem, with_rules, with_trips
from tests.oracles.verified import checked, solved
from tests.timing.test_costs import rules_of

COSTS = {"late-or-a-second-van": 106, "preferred-window": 34}


def made(seed, customers=4, limits=False):
    problem = random_problem(seed, customers)
    problem = with_rules(problem, seed) if seed % 2 else problem
    return moments.with_prices(with_trips(problem, seed) if seed % 4 > 1 else problem, seed, limits)


def optimum(problem, **rules):
    return routing.optimum(
        problem, cost_of=lambda *route: moments.route_cost(problem, *route, **rules)
    )


@pytest.mark.parametrize("method", ["auto", "exact"])
@pytest.mark.parametrize("name", COSTS)
def test_cases(name, method):
    problem = case(f"rules/{name}")
    plan = solved(problem, method=method)
    assert not plan.unassigned and plan.cost == pytest.approx(COSTS[name])
    assert (plan.status == "optimal") == (method == "exact")
    assert cmtw.read(cmtw.io.to_dict(problem)) == problem
    assert cmtw.read_plan(cmtw.io.to_dict(plan)) == plan


@pytest.mark.parametrize("seed", range(36))
def test_optima_equal_brute_force(seed):
    problem, rules = made(seed), rules_of(seed)
    best = optimum(problem, **rules)
    assert routing.rank_of(problem, solved(problem, 3000, **rules)) == pytest.approx(best)
    proven = checked(problem, cmtw.solve(problem, method="exact", seconds=20, **rules))
    assert routing.rank_of(problem, proven) == pytest.approx(best)
    assert proven.bound == pytest.approx(best[1])
    task = replace(task_for(problem, **rules), places_reloads=False)
    moved = explained_plan(task, optimise(task, Budget(iterations=1000)), rules)
    assert routing.rank_of(problem, checked(problem, moved)) >= (best[0], best[1] - 1e-6)


@pytest.mark.parametrize("seed", range(12))
def test_under_limits_plans_are_valid_and_bounds_are_true(seed):
    problem, rules = made(seed, limits=True), rules_of(seed)
    problem = replace(problem, vehicles=[replace(v, max_duration=50) for v in problem.vehicles])
    missing, least = optimum(problem, **rules)
    plan = solved(problem, 3000, method="exact", **rules)
    assert routing.rank_of(problem, plan)[0] == missing
    assert plan.bound - 1e-6 <= least <= plan.cost + 1e-6


@pytest.mark.parametrize("seed", range(24))
def test_every_order_is_timed_and_judged_as_by_the_scan(seed):
    is_limited = seed % 3 == 0
    problem, rules = made(seed, limits=is_limited), rules_of(seed)
    scheduler = cmtw.Scheduler(problem, **rules)
    tours = [tour for size in (1, 2, 3) for tour in itertools.permutations(range(4), size)]
    for (kind, vehicle), tour in itertools.product(enumerate(problem.vehicles), tours):
        expected = moments.route_cost(problem, kind, tour, **rules)
        order = [problem.customers[index].id for index in tour]
        route = scheduler.schedule(order, vehicle.id)
        assert is_limited or (route.cost if route else math.inf) == pytest.approx(expected)
        judged = cmtw.check(problem, Plan([Route(vehicle.id, order)]), **rules)
        is_valid = all(violation.kind == "missing" for violation in judged.violations)
        assert (judged.routes[0].cost if is_valid else math.inf) == pytest.approx(expected)


@pytest.mark.parametrize("options", [{}, {"no_wait": True}, {"objective": "travel"}])
@pytest.mark.parametrize("seed", range(4))
def test_larger_plans_are_valid(seed, options):
    rng = random.Random(seed)
    problem = cmtw.generate("clustered", customers=[60, 300][seed % 2], seed=seed)
    limits = {"regular_duration": 200, "overtime_cost": 1, "max_duration": 500} if seed > 1 else {}
    customers = [
        replace(
            customer,
            window_costs=[rng.choice([0, 7.3]) for _ in customer.windows],
            late_cost=rng.uniform(0.2, 5),
            max_late=rng.choice([None, 20.1]),
        )
        for customer in problem.customers
    ]
    vehicles = [replace(problem.vehicles[0], count=None, **limits)]
    plan = solved(replace(problem, customers=customers, vehicles=vehicles), 2000, **options)
    assert not plan.unassigned


def test_insertions_include_the_prices():
    problem = case("rules/preferred-window")
    plan = cmtw.check(problem, Plan([Route("van", ["B"])]))
    offers = cmtw.insertions(problem, plan, "A")
    assert [(each.window, each.cost) for each in offers] == [((10, 20), 25), ((60, 70), 14)]


def test_an_offer_may_be_late_for_its_window_but_not_into_the_next():
    late = Customer("A", [(0, 5), (30, 40)], window_costs=[0, 50], late_cost=2)
    problem = Problem([late], [Vehicle("van")], Travel([[0, 10], [10, 0]]))
    first, second = cmtw.insertions(problem, Plan(), "A")
    assert (first.cost, first.start, first.timetable.stops[0].late) == (30, 10, 5)
    assert (second.cost, second.start) == (70, 30)
    far = replace(problem, travel=Travel([[0, 35], [35, 0]]))
    assert [offer.window for offer in cmtw.insertions(far, Plan(), "A")] == [(30, 40)]


@pytest.mark.parametrize(
    ("starts", "cost", "faults"),
    [
        ([10, 20], 45, []),
        ([15, 75], 104, []),
        ([10, 15], 45, ["start"]),
        ([10, 40], 65, ["late"]),
    ],
)
def test_check_keeps_the_starts_that_a_plan_states(starts, cost, faults):
    stops = [Stop(id, start=start) for id, start in zip("AB", starts, strict=True)]
    judged = cmtw.check(case("rules/preferred-window"), Plan([Route("van", stops, departure=0)]))
    assert (judged.cost, [violation.kind for violation in judged.violations]) == (cost, faults)


def test_check_tells_an_edited_start_from_an_edited_order():
    problem = case("rules/preferred-window")
    (route,) = cmtw.solve(problem, iterations=50).routes

    def cost(**changes):
        judged = cmtw.check(problem, Plan([replace(route, **changes)]))
        assert not judged.violations
        return judged.cost

    first, second = route.stops
    assert cost(stops=[first, replace(second, start=second.start + 5)]) == route.cost + 5
    assert cost(stops=[second, first]) == cmtw.schedule(problem, ["B", "A"]).cost
    assert cost(departure=0) == 45


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            {"windows": [(0, 9)], "window_costs": [1, 2]},
            "window_costs has length 2, but windows has",
        ),
        ({"window_costs": [1]}, "window_costs has length 1, but windows has length 0"),
        ({"windows": [(0, 9)], "window_costs": 3}, "window_costs must be a list"),
        ({"windows": [(0, 9)], "window_costs": [-1]}, r"window_costs\[0\] must not be negative"),
        ({"late_cost": "dear"}, "late_cost must be a number"),
        ({"max_late": -5}, "max_late must not be negative"),
    ],
)
def test_bad_prices_are_refused(keys, message):
    with pytest.raises(cmtw.InputError, match=f"customer 'A': {message}"):
        Customer("A", **keys)
