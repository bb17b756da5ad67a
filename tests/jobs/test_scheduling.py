import math
import random
from dataclasses import replace

import pytest

import cmtw
from tests.oracles import routing
from tests.oracles.problems import case, random_problem


def test_schedule_leaves_at_the_first_departure_that_waits_least():
    timed = 0
    for seed in range(60):
        problem, rng = random_problem(seed, 6), random.Random(seed)
        scheduler = cmtw.Scheduler(problem)
        for _ in range(15):
            tour = rng.sample(range(6), rng.randint(1, 4))
            order = [f"c{index}" for index in tour]
            cost, route = routing.route_cost(problem, 0, tour), scheduler.schedule(order, "v0")
            assert scheduler.cost(order, "v0") == cost
            assert (route is None) == (cost == math.inf)
            if route:
                waits = routing.waiting_by_departure(problem, 0, tour)
                assert (route.cost, route.departure) == (cost, min(waits, key=waits.get))
                starts, _, back = routing.drive(problem, 0, tour, route.departure)
                assert ([stop.start for stop in route.stops], route.return_) == (starts, back)
                timed += 1
    assert timed > 200


def test_schedule_takes_the_cheapest_vehicle():
    problem = case("late-departure")
    dear, cheap = (replace(problem.vehicles[0], id=str(fee), fixed_cost=fee) for fee in (9, 2))
    route = cmtw.schedule(replace(problem, vehicles=[dear, cheap]), ["A", "B"])
    assert (route.vehicle, route.cost, route.departure) == ("2", 41, 118)
    assert cmtw.schedule(problem, ["A", "B"], no_wait=True) is None


@pytest.mark.parametrize(("order", "message"), [(["A", "A"], "twice"), (["a1"], "no customer")])
def test_a_bad_order_is_refused(order, message):
    with pytest.raises(cmtw.InputError, match=message):
        cmtw.schedule(case("late-departure"), order)


def test_insertions_equal_trying_every_place_in_each_window():
    offered = 0
    for seed in range(40):
        problem = random_problem(seed, 6)
        *others, new = problem.customers
        plan = cmtw.solve(replace(problem, customers=others), iterations=50)
        tours = [
            (problem.vehicle_index(r.vehicle), [problem.customer_index(c) for c in r.customers])
            for r in plan.routes
        ]
        used = [kind for kind, _ in tours]
        tours += [(k, []) for k, v in enumerate(problem.vehicles) if used.count(k) != v.count]
        expected = {}
        for window in new.windows or new.open_times:
            booked = replace(problem, customers=[*others, replace(new, windows=[window])])
            changes = [
                routing.route_cost(booked, kind, [*tour[:at], 5, *tour[at:]])
                - routing.route_cost(booked, kind, tour)
                for kind, tour in tours
                for at in range(len(tour) + 1)
            ]
            if min(changes) < math.inf:
                expected[window] = min(changes)
        found = cmtw.insertions(problem, plan, new.id)
        assert {each.window: each.cost for each in found} == expected, seed
        for each in found:
            assert each.window[0] <= each.start <= each.window[1]
            rest = tuple(c for c in each.timetable.customers if c != new.id)
            assert rest == (() if each.route is None else plan.routes[each.route].customers)
        offered += len(found)
    assert offered > 30


def test_a_planned_customer_cannot_be_inserted():
    with pytest.raises(cmtw.InputError, match="already on a route"):
        cmtw.insertions(case("shortcut"), cmtw.Plan([cmtw.Route("van", ["A"])]), "A")
