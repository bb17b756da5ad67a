"""Traffic in `solve`, and in the functions around it."""

import math
from dataclasses import replace

import pytest

import cmtw
from cmtw import Break, Customer, Plan, Problem, Route, Stop, Traffic, Travel, Vehicle
from tests.oracles import routing, traffic
from tests.oracles.problems import case, random_problem, with_trips
from tests.oracles.verified import checked, solved
from tests.timing.test_costs import rules_of
from tests.timing.test_traffic import NO_LIMITS, made

COSTS = {"leave-before-the-rush": 60, "rush-turns-the-route": 34}
RUSH = Traffic([0, 420, 570, 960, 1110], [1, 1.6, 1, 1.4, 1], repeat=1440)


@pytest.mark.parametrize("method", ["auto", "exact"])
@pytest.mark.parametrize("name", COSTS)
def test_cases(name, method):
    problem = case(f"rules/{name}")
    plan = solved(problem, method=method)
    assert not plan.unassigned and plan.cost == pytest.approx(COSTS[name])
    assert (plan.status == "optimal") == (method == "exact")
    assert cmtw.read(cmtw.io.to_dict(problem)) == problem


@pytest.mark.parametrize("seed", range(12))
def test_optima_equal_brute_force(seed):
    problem, rules = made(seed, customers=3, breaks=seed % 6 == 1), rules_of(seed)
    if seed % 4 == 2:
        problem = with_trips(random_problem(seed, 3), seed)
        problem = replace(problem, vehicles=[replace(v, **NO_LIMITS) for v in problem.vehicles])
        problem = traffic.with_traffic(problem, seed)
    best = routing.optimum(
        problem, cost_of=lambda *route: traffic.route_cost(problem, *route, **rules)
    )
    assert routing.rank_of(problem, solved(problem, 1000, **rules)) == pytest.approx(best)
    proven = checked(problem, cmtw.solve(problem, method="exact", seconds=20, **rules))
    assert routing.rank_of(problem, proven) == pytest.approx(best)
    assert proven.bound == pytest.approx(best[1])


@pytest.mark.parametrize("options", [{}, {"no_wait": True}, {"objective": "travel"}])
@pytest.mark.parametrize(
    "rules",
    [
        {},
        {"max_duration": 400, "max_travel": 200, "regular_duration": 200, "overtime_cost": 1},
        {"breaks": [Break("lunch", [(400, 600)], 30)], "speed_factor": 1.3},
    ],
)
def test_larger_plans_are_valid(rules, options):
    problem = cmtw.generate("mixed", customers=30, seed=len(rules))
    vehicles = [replace(problem.vehicles[0], count=None, **rules)]
    problem = replace(problem, vehicles=vehicles, travel=replace(problem.travel, traffic=RUSH))
    assert len(solved(problem, 300, **options).unassigned) < 3


def one_leg(windows, length=60, **vehicle):
    travel = Travel([[0, length], [length, 0]], traffic=RUSH)
    return Problem([Customer("A", windows, 10)], [Vehicle("van", **vehicle)], travel)


def test_a_break_is_taken_in_the_middle_of_a_leg_while_the_road_is_slow():
    problem = one_leg([(640, 640)], 240, breaks=[Break("rest", [(300, 620)], 150)], end=None)
    route = solved(problem).routes[0]
    assert (route.departure, route.breaks[0].start, route.cost) == pytest.approx((250, 420, 240))


def test_where_waiting_is_free_a_vehicle_waits_for_the_rush_to_end():
    problem = one_leg([(400, 700)], shift=(340, 1000))
    problem = replace(problem, customers=[Customer("A", [(400, 400), (410, 700)], 10)])
    early = Plan([Route("van", ["A"], departure=340)], settings={"objective": "travel"})
    (route,) = cmtw.check(problem, early).routes
    assert (route.stops[0].start, route.travel) == pytest.approx((560, 120))
    found = cmtw.simulate(problem, replace(early, routes=[route]), runs=2)
    assert (found.travel, found.waiting) == pytest.approx((120, 160))


def test_a_clock_of_unix_seconds_needs_no_shift():
    day = 86_400
    rush = Traffic([0, 25_200, 34_200], [1, 2, 1], repeat=day)
    opens = 20_000 * day + 27_000
    customers = [Customer("A", [(opens, opens + 7200)], 300), Customer("B", None, 300)]
    travel = Travel([[0, 900, 900], [900, 0, 600], [900, 600, 0]], traffic=rush)
    problem = Problem(customers, [Vehicle("van")], travel)
    plan = solved(problem, 100)
    assert plan.cost == pytest.approx(3300)
    assert cmtw.check(problem, Plan([Route("van", plan.routes[0].customers)])).cost == plan.cost


def test_insertions_know_the_hour():
    offers = cmtw.insertions(one_leg([(490, 490), (700, 700)]), Plan(), "A")
    assert [offer.cost for offer in offers] == pytest.approx([86.25 + 86.25, 120])


def test_a_customer_that_only_the_rush_keeps_out_is_unservable():
    (left,) = solved(one_leg([(490, 490)], shift=(420, 900))).unassigned
    assert left.reason == "windows"


def test_check_shows_what_traffic_does_to_a_plan_that_was_made_without_it():
    problem = one_leg([(480, 490)])
    unaware = cmtw.solve(replace(problem, travel=Travel(problem.travel.time)), iterations=9)
    judged = cmtw.check(problem, unaware)
    assert judged.routes[0].departure == unaware.routes[0].departure == 420
    assert [(each.kind, each.amount) for each in judged.violations] == [("late", pytest.approx(26))]
    found = cmtw.simulate(problem, unaware, runs=2)
    assert (found.missed_windows, found.delay) == pytest.approx((1, 26))


def test_check_tells_an_edited_start_from_an_edited_order():
    problem = case("rules/rush-turns-the-route")
    (route,) = solved(problem).routes
    first, second = route.stops

    def judged(**changes):
        plan = cmtw.check(problem, Plan([replace(route, **changes)]))
        return plan.cost, [each.kind for each in plan.violations]

    assert judged(stops=[first, replace(second, start=second.start + 5)]) == (39, [])
    assert judged(stops=[first, replace(second, start=second.start - 5)])[1] == ["start"]
    assert judged(stops=[second, first])[0] == pytest.approx(60)
    assert judged(stops=[Stop("B", start=second.start), Stop("A")])[0] == pytest.approx(60)
    assert judged(departure=3) == (pytest.approx(34), [])


def test_tasks_that_every_plan_pays_for_are_in_its_cost_and_its_bound():
    plain = cmtw.generate("uniform", customers=25, seed=1)
    paying = replace(plain, vehicles=[replace(v, task_cost=2) for v in plain.vehicles])
    heard = []
    plan = solved(paying, 200, on_progress=heard.append)
    tasks = 2 * math.fsum(customer.service for customer in plain.customers)
    assert plan.cost == pytest.approx(solved(plain, 200).cost + tasks)
    assert heard[-1].cost == pytest.approx(plan.cost)
