"""Pickups, shipments, reloads and releases in `solve` and the functions around it."""

import itertools
import math
import random
from dataclasses import replace

import pytest

import cmtw
from cmtw._kernel.insertion import Insertion
from cmtw.jobs.planning import explained_plan
from cmtw.jobs.solve import task_for
from cmtw.search import Budget, Routes, optimise
from tests.oracles import routing, trips
from tests.oracles.problems import case, random_problem, with_rules, with_trips

COSTS = {"pickups-need-room": 60, "shipments-one-at-a-time": 100, "reload-for-late-goods": 55}


def made(seed, customers=4):
    problem = random_problem(seed, customers)
    return with_trips(with_rules(problem, seed) if seed % 2 else problem, seed)


def rules_of(seed):
    return {"objective": "travel" if seed % 5 == 1 else "duration", "no_wait": seed % 3 == 2}


def verified(problem, plan, **rules):
    for route in plan.routes:
        kind, visits = problem.vehicle_index(route.vehicle), trips.visits_of(problem, route)
        assert route.cost == pytest.approx(trips.cost_of_visits(problem, kind, visits, **rules))
    checked = cmtw.check(problem, plan, **rules)
    assert not checked.violations and checked.cost == pytest.approx(plan.cost)
    return plan


@pytest.mark.parametrize("method", ["auto", "exact"])
@pytest.mark.parametrize("name", COSTS)
def test_cases(name, method):
    problem = case(f"rules/{name}")
    plan = verified(problem, cmtw.solve(problem, method=method, iterations=500))
    assert not plan.unassigned and plan.cost == pytest.approx(COSTS[name])
    assert cmtw.read(cmtw.io.to_dict(problem)) == problem
    assert cmtw.read_plan(cmtw.io.to_dict(plan)) == plan


@pytest.mark.parametrize("seed", range(60))
def test_optima_equal_brute_force(seed):
    problem, rules = made(seed, 4 + seed % 4 // 3), rules_of(seed)
    best = routing.optimum(
        problem, cost_of=lambda kind, tour: trips.route_cost(problem, kind, tour, **rules)
    )
    found = verified(problem, cmtw.solve(problem, iterations=4000, **rules), **rules)
    assert routing.rank_of(problem, found) == pytest.approx(best)
    proven = verified(problem, cmtw.solve(problem, method="exact", seconds=20, **rules), **rules)
    assert routing.rank_of(problem, proven) == pytest.approx(best)
    assert proven.bound == pytest.approx(best[1])
    # As in a larger problem, where the search moves the reloads itself.
    task = replace(task_for(problem, **rules), places_reloads=False)
    moved = explained_plan(task, optimise(task, Budget(iterations=4000)), {})
    assert routing.rank_of(problem, verified(problem, moved, **rules)) >= (best[0], best[1] - 1e-6)


@pytest.mark.parametrize("seed", range(40))
def test_every_order_gets_its_best_reloads(seed):
    problem, rules = made(seed), rules_of(seed)
    scheduler = cmtw.Scheduler(problem, **rules)
    tours = [tour for size in (1, 2, 3, 4) for tour in itertools.permutations(range(4), size)]
    for (kind, vehicle), tour in itertools.product(enumerate(problem.vehicles), tours):
        route = scheduler.schedule([problem.customers[index].id for index in tour], vehicle.id)
        expected = trips.route_cost(problem, kind, tour, **rules)
        assert (route.cost if route else math.inf) == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(80))
def test_an_insertion_is_the_cheapest_of_those_that_keep_the_reloads(seed):
    """Forward and backward states are joined here, where a new route would only be walked."""
    rng, rules = random.Random(seed), rules_of(seed)
    problem = made(seed, 6)
    customers = [replace(c, windows=c.windows if seed % 4 < 2 else None) for c in problem.customers]
    problem = replace(problem, customers=customers)
    task = replace(task_for(problem, **rules), places_reloads=False)
    nodes = problem.with_reload_stops.customers

    def cost(kind, tour):
        visits = [at if at < 6 else trips.Depot(nodes[at].location) for at in tour]
        return trips.cost_of_visits(problem, kind, visits, **rules)

    for _ in range(40):
        kind, (new, *tour) = rng.randrange(len(problem.vehicles)), rng.sample(range(6), 4)
        tour = task.with_reloads(kind, tour[: rng.randint(1, 3)])
        if cost(kind, tour) == math.inf:
            continue
        ends = [new]
        for shipment in (s for s in problem.shipments if nodes[new].id in (s.pickup, s.delivery)):
            ends = [problem.customer_index(id) for id in (shipment.pickup, shipment.delivery)]
        depots = [at for at in range(6, len(nodes)) if problem.vehicles[kind].may_serve(nodes[at])]
        pieces = [ends, *([at, *ends] for at in depots), *([*ends, at] for at in depots)]
        longer = [(*tour[:i], *piece, *tour[i:]) for i in range(len(tour) + 1) for piece in pieces]
        for i, j in itertools.combinations(range(len(tour) + 1), 2) if ends[1:] else ():
            longer.append((*tour[:i], ends[0], *tour[i:j], ends[1], *tour[j:]))
        routes = Routes(task.timing)
        routes.load([(kind, tour)], counts=[at == kind for at in range(len(problem.vehicles))])
        place = Insertion(routes).cheapest(new)
        expected = min(cost(kind, each) for each in longer) - cost(kind, tour)
        assert (place[0] if place else math.inf) == pytest.approx(expected)


def test_a_shipment_is_offered_with_its_other_end():
    problem = case("rules/shipments-one-at-a-time")
    plan = cmtw.Plan([cmtw.Route("van", ["A", "C"])])
    (offer,) = cmtw.insertions(problem, plan, "D")
    assert (offer.timetable.customers, offer.position, offer.cost) == (("A", "C", "B", "D"), 3, 40)
    assert cmtw.schedule(problem, ["A"]) is None


@pytest.mark.parametrize(
    ("change", "reason", "words"),
    [
        ({"skills": ["lift"]}, "skills", "can serve its delivery 'C'"),
        ({"windows": [(0, 20)]}, "windows", "can serve its delivery 'C'"),
        ({"demand": 2}, "capacity", "can carry its load of 6"),
        ({"rank": -1}, "rank", "lower rank"),
        ({"release": 100}, "windows", "can serve its delivery 'C'"),
    ],
)
def test_a_pair_is_left_out_whole(change, reason, words):
    problem = case("rules/shipments-one-at-a-time")
    customers = [replace(c, **change) if c.id == "C" else c for c in problem.customers]
    plan = cmtw.solve(replace(problem, customers=customers), iterations=200)
    assert [(left.customer, left.reason) for left in plan.unassigned] == [
        ("A", reason),
        ("C", reason),
    ]
    assert words in plan.unassigned[0].message


@pytest.mark.parametrize(
    ("shipments", "prize", "message"),
    [
        ([("A", "AB")], None, "shipment 'A to AB': the problem has no customer 'AB'"),
        ([("A", "B"), ("C", "B")], None, "customer 'B' is also in the shipment 'A to B'"),
        ([("A", "A")], None, "must be two customers"),
        ([("A", "B")], 5, "'A' has a prize, but 'B' has none"),
    ],
)
def test_bad_shipments_are_refused_by_name(shipments, prize, message):
    problem = case("rules/shipments-one-at-a-time")
    first, *others = problem.customers
    with pytest.raises(cmtw.InputError, match=message):
        replace(
            problem,
            customers=[replace(first, prize=prize), *others],
            shipments=[cmtw.Shipment(*ends) for ends in shipments],
        )
