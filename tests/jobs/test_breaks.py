"""Drivers' breaks in `solve` and the functions around it."""

import math
import random
from dataclasses import replace
from itertools import pairwise

import pytest

import cmtw
from cmtw import Break, Vehicle
from cmtw._kernel.insertion import Insertion
from cmtw.jobs.solve import task_for
from cmtw.model.itinerary import Itinerary
from cmtw.search import Routes
from tests.oracles import routing, trips
from tests.oracles.problems import case, random_problem, with_breaks, with_rules, with_trips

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
        assert any(a <= stop.start <= b + 1e-6 for a, b in customer.open_times)


@pytest.mark.parametrize("method", ["auto", "exact"])
@pytest.mark.parametrize("name", COSTS)
def test_cases(name, method):
    problem = case(f"rules/{name}")
    plan = cmtw.solve(problem, method=method, iterations=200)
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
        if route:
            assert_sound(problem, route, rules["no_wait"])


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
    found = cmtw.solve(problem, iterations=3000, **rules)
    assert routing.rank_of(problem, found) == pytest.approx(best)
    proven = cmtw.solve(problem, method="exact", seconds=20, **rules)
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
