"""`check` on routes with pickups, shipments, reloads and releases."""

import itertools
import math
import random
from dataclasses import replace

import pytest

import cmtw
from cmtw import Customer, Plan, Problem, Reload, Route, Vehicle
from tests.jobs.test_trips import made, rules_of
from tests.oracles import trips
from tests.oracles.problems import case


def cost_by_check(problem, route, rules):
    checked = cmtw.check(problem, Plan([route]), **rules)
    if any(violation.kind not in ("missing", "fleet") for violation in checked.violations):
        return math.inf
    again = cmtw.check(problem, checked)
    assert not again.violations and again.cost == pytest.approx(checked.cost)
    return checked.routes[0].cost


def loosened(seed, size):
    problem = made(seed, size)
    customers = [replace(c, windows=c.windows if seed % 4 else None) for c in problem.customers]
    return replace(problem, customers=customers)


@pytest.mark.parametrize("seed", range(60))
def test_stated_reloads_are_judged_as_by_brute_force(seed):
    problem, rules, rng = loosened(seed, 4), rules_of(seed), random.Random(seed)
    for _ in range(60):
        kind, tour = rng.randrange(len(problem.vehicles)), rng.sample(range(4), rng.randint(2, 4))
        vehicle = problem.vehicles[kind]
        allowed = vehicle.reload_places or [0]
        places = [*allowed * 5, 2]
        positions = [*range(1, len(tour))] * 6 + [0, len(tour)]
        reloads = [
            Reload(at, rng.choice(places)) for at in rng.sample(positions, rng.randint(1, 2))
        ]
        route = Route(vehicle.id, [problem.customers[at].id for at in tour], reloads=reloads)
        expected = trips.cost_of_visits(problem, kind, trips.visits_of(problem, route), **rules)
        if any(reload.location not in allowed for reload in reloads):
            expected = math.inf
        assert cost_by_check(problem, route, rules) == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(80))
def test_a_route_without_times_gets_its_best_reloads(seed):
    problem, rules, rng = loosened(seed, 5), rules_of(seed), random.Random(seed)
    tours = [tour for size in (2, 3, 4, 5) for tour in itertools.permutations(range(5), size)]
    for tour in [*rng.sample(tours[:80], 20), *rng.sample(tours[80:], 10)]:
        kind = rng.randrange(len(problem.vehicles))
        route = Route(problem.vehicles[kind].id, [problem.customers[at].id for at in tour])
        expected = trips.route_cost(problem, kind, tour, **rules)
        assert cost_by_check(problem, route, rules) == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(30))
def test_reloads_are_placed_for_a_stated_departure(seed):
    problem, rules, rng = loosened(seed, 3), rules_of(seed), random.Random(seed)
    for vehicle, order in itertools.product(problem.vehicles, itertools.permutations("012")):
        ids, left = [f"c{at}" for at in order], vehicle.shift[0] + rng.randrange(40)
        costs = []
        for places in itertools.product([None, *vehicle.reload_places], repeat=2):
            reloads = [Reload(at, place) for at, place in enumerate(places, 1) if place is not None]
            costs.append(
                cost_by_check(problem, Route(vehicle.id, ids, left, reloads=reloads), rules)
            )
        assert costs[0] == pytest.approx(min(costs))  # The first names no reloads, and gets some.


LINE = Problem(
    [
        Customer("A", [(10, 10)], demand=2),
        Customer("B", [(70, 80)], demand=2, release=30, setup=4, location=0),
    ],
    [Vehicle("van", capacity=3, max_trips=2, reload_time=5)],
    locations=[(0, 0), (10, 0)],
)


def faults(problem, *routes, **rules):
    checked = cmtw.check(problem, Plan(routes), **rules)
    return [(v.kind, v.message.split(": ", 1)[-1]) for v in checked.violations]


def test_a_vehicle_that_may_not_wait_stands_at_the_depot():
    (route,) = cmtw.check(LINE, Plan([Route("van", ["A", "B"])]), no_wait=True).routes
    assert route.reloads == (Reload(1, 0, 20, 65),)
    assert (route.return_, route.waiting, route.cost) == (70, 45, 65)  # B needs no setup.


@pytest.mark.parametrize(
    ("start", "no_wait", "kinds"),
    [
        *((25, False, []), (75, False, []), (76, False, ["late"]), (24, False, ["release"])),
        *((19, False, ["reload", "release"]), (70, True, []), (60, True, ["waiting"])),
    ],
)
def test_a_stated_start_of_a_reload_is_kept_and_judged(start, no_wait, kinds):
    (timed,) = cmtw.check(LINE, Plan([Route("van", ["A", "B"])])).routes
    edited = replace(timed, reloads=[replace(timed.reloads[0], start=start)])
    checked = cmtw.check(LINE, Plan([edited]), no_wait=no_wait)
    assert [violation.kind for violation in checked.violations] == kinds
    assert checked.routes[0].reloads[0].start == max(start, 20)


def test_a_timed_route_gets_no_reloads():
    (timed,) = cmtw.check(LINE, Plan([Route("van", ["A", "B"])])).routes
    assert "capacity" in dict(faults(LINE, replace(timed, reloads=())))


def test_where_no_reloads_keep_the_rules_they_keep_the_loads():
    assert [kind for kind, _ in faults(LINE, Route("van", ["B", "A"]))] == ["late"]
    three = replace(LINE, customers=[Customer(id, demand=2, location=1) for id in "ABC"])
    expected = [("trips", "it makes 3 trips, but max_trips is 2")]
    assert faults(three, Route("van", ["A", "B", "C"])) == expected


@pytest.mark.parametrize(
    ("orders", "message"),
    [
        (["CA", "BD"], "'C' is delivered before its pickup 'A'"),
        (["A", "BDC"], "'C' is delivered, but its pickup 'A' is on route 1"),
        (["BDA"], "'A' is picked up, but its delivery 'C' is on no route"),
        (["BDC"], "'C' is delivered, but its pickup 'A' is on no route"),
    ],
)
def test_broken_shipments_are_named(orders, message):
    problem = case("rules/shipments-one-at-a-time")
    assert ("shipment", message) in faults(problem, *(Route("van", list(ids)) for ids in orders))


def test_an_overload_names_the_stop_at_which_it_peaks():
    problem = case("rules/shipments-one-at-a-time")
    (kind, message), *_ = faults(problem, Route("van", list("ABCD")))
    assert kind == "capacity" and message.endswith("once it has collected at 'B'")


@pytest.mark.parametrize(
    ("reload", "message"),
    [(Reload(3, 0), "after 3 stops, but the route has 2"), (Reload(1, 2), "run from 0 to 1")],
)
def test_impossible_reloads_are_refused(reload, message):
    with pytest.raises(cmtw.InputError, match=f"route 1: reload 1 .*{message}"):
        cmtw.check(LINE, Plan([Route("van", ["A", "B"], reloads=[reload])]))


@pytest.mark.parametrize("seed", range(4))
def test_long_routes_get_the_reloads_that_schedule_gives_them(seed):
    rng = random.Random(seed)
    customers = [
        Customer(str(at), [(60 * at, 60 * at + 90), (60 * at + 150, 60 * at + 400)], 3, at % 4)
        for at in range(1, 61)
    ]
    van = Vehicle("van", capacity=12, max_trips=[None, 10][seed % 2], reload_at=[0, 1])
    places = [(rng.uniform(0, 40), rng.uniform(0, 40)) for _ in range(61)]
    problem, ids = Problem(customers, [van], locations=places), [c.id for c in customers]
    assert cost_by_check(problem, Route("van", ids), {}) <= cmtw.schedule(problem, ids).cost + 1e-6
