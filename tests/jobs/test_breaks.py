"""Drivers' breaks in `solve` and the functions around it."""

import math
import random
from dataclasses import replace
from itertools import pairwise

import pytest

import cmtw
from cmtw import Break, Customer, Plan, Problem, Route, TakenBreak, Travel, Vehicle
from cmtw._kernel.insertion import Insertion
from cmtw.jobs.solve import task_for
from cmtw.model.itinerary import Itinerary
from cmtw.search import Routes
from tests.oracles import moments, routing, trips
from tests.oracles.problems import case, random_problem, with_breaks, with_rules, with_trips
from tests.oracles.verified import checked

COSTS = {
    "break-on-a-long-leg": 110,
    "break-while-waiting": 40,
    "break-after-coming-back": 20,
    "break-forces-a-later-window": 50,
}


def made(seed, customers=4):
    problem = random_problem(seed, customers)
    problem = with_rules(problem, seed) if seed % 7 < 2 else problem
    return with_breaks(with_trips(problem, seed) if seed % 7 in (1, 2) else problem, seed)


def rules_of(seed):
    return {"objective": "travel" if seed % 5 == 1 else "duration", "no_wait": seed % 3 == 2}


def assert_sound(problem, route, no_wait):
    """The route's activities fill its time, and hold its breaks as the rules want them."""
    itinerary = Itinerary.of_route(problem, route)
    vehicle, activities = itinerary.vehicle, list(itinerary.activities(route))
    assert [each.id for each in activities if each.id] == [rest.id for rest in vehicle.breaks]
    assert vehicle.shift[0] <= activities[0].start and activities[-1].end <= vehicle.shift[1] + 1e-6
    for one, other in pairwise(activities):
        is_on_road = route.departure <= one.start and other.end <= route.return_
        assert one.start <= one.end + 1e-6 and one.end <= other.start + 1e-6
        assert not is_on_road or other.start == pytest.approx(one.end)
    for rest, taken in zip(vehicle.breaks, route.breaks, strict=True):
        assert any(a <= taken.start <= b + 1e-6 for a, b in rest.windows)
    for kind, total in ("drive", route.travel), ("wait", route.waiting):
        assert sum(a.duration for a in activities if a.kind == kind) == pytest.approx(total)
    assert not (no_wait and any(a.kind == "wait" and a.stop is not None for a in activities))
    for stop in route.stops:
        customer = problem.customers[problem.customer_index(stop.customer)]
        assert any(a <= stop.start <= b + 1e-6 for a, b in customer.start_times)


def assert_checked(problem, bare, route, cost, rules):
    """`check` accepts the timed route, and finds times as good for the bare one, or none."""
    for given in filter(None, (bare, route)):
        again = cmtw.check(problem, Plan([given]), **rules)
        faults = [each for each in again.violations if each.kind != "missing"]
        assert bool(faults) == (route is None), faults
        if route:
            assert_sound(problem, again.routes[0], rules["no_wait"])
            assert cost is None or again.routes[0].cost == pytest.approx(cost)
    if route:
        assert_sound(problem, route, rules["no_wait"])
        assert again.routes[0].breaks == route.breaks
        for own, other in zip(route.stops, again.routes[0].stops, strict=True):
            assert (own.arrival, own.start) == pytest.approx((other.arrival, other.start))


@pytest.mark.parametrize("method", ["auto", "exact"])
@pytest.mark.parametrize("name", COSTS)
def test_cases(name, method):
    problem = case(f"rules/{name}")
    plan = checked(problem, cmtw.solve(problem, method=method, iterations=200))
    assert not plan.unassigned and plan.cost == pytest.approx(COSTS[name])
    assert_sound(problem, plan.routes[0], False)
    assert cmtw.read(cmtw.io.to_dict(problem)) == problem
    assert cmtw.read_plan(cmtw.io.to_dict(plan)) == plan


@pytest.mark.parametrize("seed", range(140))
def test_a_route_is_timed_as_by_a_scan_of_all_moments(seed):
    problem, rules, rng = made(seed), rules_of(seed), random.Random(seed)
    scheduler = cmtw.Scheduler(problem, **rules)
    for _ in range(15):
        kind, tour = rng.randrange(len(problem.vehicles)), rng.sample(range(4), rng.randint(1, 3))
        ids = [problem.customers[index].id for index in tour]
        route = scheduler.schedule(ids, problem.vehicles[kind].id)
        expected = trips.route_cost(problem, kind, tour, **rules)
        assert scheduler.cost(ids, problem.vehicles[kind].id) == pytest.approx(expected)
        assert (route.cost if route else math.inf) == pytest.approx(expected)
        assert_checked(problem, Route(problem.vehicles[kind].id, ids), route, expected, rules)


@pytest.mark.parametrize("seed", range(40))
def test_breaks_and_prices_are_timed_as_by_a_scan_of_all_moments(seed):
    rules, rng, has_limits = rules_of(seed), random.Random(seed), seed % 4 == 0
    problem = moments.with_prices(made(seed), seed, has_limits)
    scheduler = cmtw.Scheduler(problem, **rules)
    for _ in range(4):
        kind, tour = rng.randrange(len(problem.vehicles)), rng.sample(range(4), rng.randint(1, 3))
        bare = Route(problem.vehicles[kind].id, [problem.customers[index].id for index in tour])
        route = scheduler.schedule(bare.customers, bare.vehicle)
        expected = moments.route_cost(problem, kind, tour, **rules)
        assert (route is None) == (expected == math.inf)
        assert not route or route.cost > expected - 1e-6
        assert_checked(problem, bare, route, None if has_limits else expected, rules)
        assert has_limits or not route or route.cost == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(140))
def test_a_splice_is_priced_as_by_a_scan_of_all_moments(seed):
    rng, rules = random.Random(seed), rules_of(seed)
    problem = random_problem(seed, 6, plain=seed % 2 == 0)
    problem = with_breaks(with_rules(problem, seed) if seed % 7 < 2 else problem, seed)
    task = task_for(problem, **rules)
    for _ in range(12):
        kind, (new, *tour) = rng.randrange(len(problem.vehicles)), rng.sample(range(6), 5)
        tour, routes = tour[: rng.randint(1, 4)], Routes(task.timing)
        routes.load([(kind, tour)], counts=[at == kind for at in range(len(problem.vehicles))])
        if routes.cost < math.inf:
            longer = [(*tour[:at], new, *tour[at:]) for at in range(len(tour) + 1)]
            costs = [trips.route_cost(problem, kind, each, **rules) for each in (tour, *longer)]
            place = Insertion(routes).cheapest(new)
            assert (place[0] if place else math.inf) == pytest.approx(min(costs[1:]) - costs[0])


@pytest.mark.parametrize("seed", range(28))
def test_optima_equal_brute_force(seed):
    problem, rules = made(seed, 4 - (seed % 7 in (1, 2))), rules_of(seed)
    best = routing.optimum(
        problem, cost_of=lambda kind, tour: trips.route_cost(problem, kind, tour, **rules)
    )
    found = checked(problem, cmtw.solve(problem, iterations=3000, **rules))
    assert routing.rank_of(problem, found) == pytest.approx(best)
    proven = checked(problem, cmtw.solve(problem, method="exact", seconds=20, **rules))
    assert routing.rank_of(problem, proven) == pytest.approx(best)
    assert proven.bound == pytest.approx(best[1])


def test_a_break_is_taken_at_a_stop_where_that_costs_nothing():
    problem = case("rules/break-while-waiting")
    (vehicle,) = problem.vehicles
    vehicle = replace(vehicle, breaks=[Break("lunch", [(38, 50)], 15)])
    route = cmtw.schedule(replace(problem, vehicles=[vehicle]), ["A", "B"])
    assert (route.stops[1].arrival, route.breaks) == (45, (cmtw.TakenBreak("lunch", 45),))


@pytest.mark.parametrize(
    ("breaks", "message"),
    [
        ([Break("tea", [(95, 99)], 10)], "vehicle 'van': break 'tea' fits nowhere in the shift"),
        ([Break("tea", [(0, 5)], 1)], "break 'tea' fits nowhere"),
        ([Break("a", [(50, 60)], 9), Break("b", [(20, 58)])], "'b' cannot be taken after 'a'"),
        ([Break("a"), Break("a")], "break 'a' is given twice"),
        (["lunch"], r"breaks\[0\] must be a cmtw.Break"),
    ],
)
def test_bad_breaks_are_refused_by_name(breaks, message):
    with pytest.raises(cmtw.InputError, match=message):
        Vehicle("van", shift=(10, 100), breaks=breaks)


def day_with(*breaks, windows=None):
    """A is 20 away and takes 10; B is 30 further, takes 10, and is 40 from the depot."""
    stops = [Customer("A", windows, 10, 3, location=1), Customer("B", None, 10, 2, location=2)]
    travel = Travel(time=[[0, 20, 40], [20, 0, 30], [40, 30, 0]])
    return Problem(stops, [Vehicle("van", shift=(0, 200), capacity=9, breaks=breaks)], travel)


@pytest.mark.parametrize(
    ("taken", "message"),
    [
        ({"lunch": 40, "tea": 150}, None),
        ({"lunch": 40}, "it does not take its break 'tea'"),
        ({"lunch": 40, "tea": 150, "nap": 0}, "a break 'nap', which it does not have"),
        ({"lunch": 25, "tea": 150}, "'lunch' starts at 25, and overlaps 'A' by 5"),
        ({"lunch": 70, "tea": 150}, "'lunch' starts at 70, and overlaps 'B' by 10"),
        ({"lunch": 5, "tea": 150}, "'lunch' starts at 5, outside its window"),
        ({"lunch": 40, "tea": 199}, "'tea' starts at 199, and ends after the shift"),
        ({"lunch": 40, "tea": 50}, "before the break 'lunch' is over"),
        ({"lunch": 40, "tea": 60}, "'tea' starts at 60, with 1 more on board than its max_load"),
        ({"lunch": 40, "tea": 60}, "'B' is to start at 80, 5 before the vehicle gets there"),
    ],
)
def test_check_judges_stated_breaks(taken, message):
    problem = day_with(Break("lunch", [(20, 75)], 20), Break("tea", None, 5, max_load=1))
    stops = [cmtw.Stop("A", start=20), cmtw.Stop("B", start=80)]
    route = Route("van", stops, 0, breaks=[TakenBreak(*each) for each in taken.items()])
    faults = [each.message for each in cmtw.check(problem, Plan([route])).violations]
    assert any(message in fault for fault in faults) if message else not faults


def test_check_keeps_a_break_that_a_route_without_times_states():
    problem = day_with(Break("lunch", [(20, 75)], 20), windows=[(20, 20)])
    plan = cmtw.check(problem, Plan([Route("van", ["A", "B"], breaks=[TakenBreak("lunch", 65)])]))
    assert not plan.violations and plan.routes[0].stops[1].start == 85
    plan = cmtw.check(problem, Plan([Route("van", ["A", "B"], breaks=[TakenBreak("lunch", 25)])]))
    assert [each.message for each in plan.violations] == [
        "route 1 (van): its stops leave no time for its break 'lunch' at 25"
    ]


def test_a_customer_that_only_the_break_keeps_out_says_so():
    breaks = Break("lunch", [(45, 50)], 20), Break("tea", None, 5)
    (left,) = cmtw.solve(day_with(*breaks, windows=[(45, 60)]), iterations=50).unassigned
    assert (left.customer, left.reason) == ("A", "break")
    assert "only the break 'lunch' keeps it out" in left.message
