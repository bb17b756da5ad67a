"""Routes under traffic against a fine scan, and against `check`."""

import math
import random
from dataclasses import replace

import pytest

import cmtw
from cmtw import Plan, Route
from cmtw.jobs.solve import task_for
from tests.oracles import moments, traffic, trips
from tests.oracles.problems import random_problem, with_breaks, with_rules
from tests.timing.test_costs import rules_of, spliced

NO_LIMITS = {"max_duration": None, "max_travel": None, "overtime_cost": 0}
STEP = 0.25
"""Of the scan."""


def made(seed, customers=5, breaks=False, limits=False):
    problem = random_problem(seed, customers)
    problem = with_rules(problem, seed) if seed % 2 else problem
    problem = moments.with_prices(problem, seed, limits=True) if seed % 7 < 2 else problem
    problem = with_breaks(problem, seed) if breaks else problem
    if not limits:
        vehicles = [
            replace(v, breaks=[replace(b, max_load=None) for b in v.breaks[:2]], **NO_LIMITS)
            for v in problem.vehicles
        ]
        problem = replace(problem, vehicles=vehicles)
    return traffic.with_traffic(problem, seed)


def routes_of(problem, seed, count):
    """In the order of one window of each stop, so that many can be driven."""
    rng, customers = random.Random(seed), problem.customers
    for _ in range(count):
        tour = rng.sample(range(len(customers)), rng.randint(1, len(customers) - 1))
        tour.sort(key=lambda at: (customers[at].rank, rng.choice(customers[at].open_times)[0]))
        yield rng.randrange(len(problem.vehicles)), tour


def judged(problem, route, rules):
    plan = cmtw.check(problem, Plan([route]), **rules)
    faults = [each.message for each in plan.violations if each.kind != "missing"]
    return math.inf if faults else plan.routes[0].cost, faults


def compare(seed, breaks, count):
    """For each route that can be driven, by how much the scan is dearer."""
    problem, rules = made(seed, breaks=breaks), rules_of(seed)
    task, scheduler = task_for(problem, **rules), cmtw.Scheduler(problem, **rules)
    for kind, tour in routes_of(problem, seed, count):
        if trips.driving_cost(problem, kind, tour) == math.inf:
            continue
        vehicle, order = problem.vehicles[kind], [problem.customers[at].id for at in tour]
        walked, cost = task.timing.price(kind, tour), scheduler.cost(order, vehicle.id)
        for joined in spliced(task.timing, kind, tour):
            assert joined < 0 or joined == pytest.approx(walked, abs=1e-7)
        assert judged(problem, Route(vehicle.id, order), rules)[0] == pytest.approx(cost, abs=1e-6)
        excess = traffic.route_cost(problem, kind, tour, **rules) - cost
        is_approximate = vehicle.breaks and (
            rules["no_wait"] or vehicle.wait_cost * task.prices_waiting > vehicle.travel_cost
        )
        assert is_approximate or not excess < -1e-7
        if cost < math.inf:
            route = scheduler.schedule(order, vehicle.id)
            assert route.cost == pytest.approx(cost, abs=1e-6)
            assert judged(problem, route, rules) == (pytest.approx(cost, abs=1e-6), [])
            yield from [excess] * (not is_approximate)


@pytest.mark.parametrize("breaks", [False, True])
@pytest.mark.parametrize("seed", range(21))
def test_the_best_timing_is_that_of_a_fine_scan(seed, breaks):
    for excess in compare(seed, breaks, 6):
        assert excess <= STEP


@pytest.mark.parametrize("seed", range(24))
def test_under_limits_a_timing_is_valid_and_found_whenever_check_finds_one(seed):
    problem, rules = made(seed, breaks=seed % 4 > 1, limits=True), rules_of(seed)
    limit = [{"max_duration": 45}, {"max_travel": 30, "max_duration": None}][seed % 3 == 1]
    problem = replace(
        problem, vehicles=[replace(v, **(NO_LIMITS | limit)) for v in problem.vehicles]
    )
    scheduler = cmtw.Scheduler(problem, **rules)
    for kind, tour in routes_of(problem, seed, 6):
        id, order = problem.vehicles[kind].id, [problem.customers[at].id for at in tour]
        route = scheduler.schedule(order, id)
        assert route or judged(problem, Route(id, order), rules)[0] == math.inf
        if route:
            cost = pytest.approx(scheduler.cost(order, id), abs=1e-4)
            assert judged(problem, route, rules) == (cost, [])
