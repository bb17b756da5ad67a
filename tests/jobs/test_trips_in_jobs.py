"""Pickups, shipments, reloads and releases, in `appoint`, `promise` and `diversify`."""

import itertools
import math
import random
from dataclasses import replace

import pytest
from pytest import approx

import cmtw
from cmtw import Customer, InputError, Plan, Problem, Reload, Route, Shipment, Travel, Vehicle
from cmtw.jobs.appointing.task import Appointments
from cmtw.model.appointing import Rules
from cmtw.model.promising import Terms
from cmtw.timing.promising import Promiser
from tests.jobs.test_rules_in_jobs import assert_true_reasons, checked, days_to_appoint, tours
from tests.oracles import appointments, promising, routing, trips
from tests.oracles.problems import random_problem, with_rules, with_trips
from tests.oracles.trips_in_jobs import (
    PromiseOracle,
    appointments_cost,
    least_appointments_cost,
    ways_to_reload,
)


def mixed(problem, seed):
    return with_trips(with_rules(problem, seed) if seed % 2 else problem, seed)


def of_route(problem, route):
    return problem.vehicle_index(route.vehicle), tuple(trips.visits_of(problem, route))


def bare_route(problem, kind, visits):
    stops, reloads = [], []
    for visit in visits:
        if isinstance(visit, trips.Depot):
            reloads.append(Reload(len(stops), visit.location))
        else:
            stops.append(problem.customers[visit].id)
    return Route(problem.vehicles[kind].id, stops, reloads=reloads)


def nodes_of(problem, kind, visits):
    vehicle, stops = problem.vehicles[kind], problem.reload_stops
    depots = enumerate(stops, len(problem.customers))
    nodes = {trips.Depot(s.location): at for at, s in depots if vehicle.may_serve(s)}
    return [nodes.get(visit, visit) for visit in visits]


def some_ways(problem, seed, count):
    ways = [
        (kind, way)
        for kind, tour in itertools.product(range(len(problem.vehicles)), tours(4, 4))
        for way in ways_to_reload(problem, kind, tour)
    ]
    return random.Random(seed).sample(ways, min(count, len(ways)))


def judged_alone(problem, route, **settings):
    """The checked plan of one route; None if that breaks a rule."""
    plan = cmtw.check(problem, Plan([route], settings=settings))
    return plan if all(violation.kind == "missing" for violation in plan.violations) else None


def two_trips(**second):
    """A and B fill the van each, and lie 10 from the depot."""
    customers = [Customer("A", demand=1), Customer("B", demand=1, **second)]
    van = Vehicle("van", capacity=1, shift=(0, 400), max_trips=2, reload_time=5)
    return Problem(customers, [van], Travel(min=0.5, max=2), [(0, 0), (10, 0), (0, 10)])


@pytest.mark.parametrize("seed", range(12))
def test_appointments_equal_brute_force(seed):
    problem, rules = with_trips(days_to_appoint(seed), seed), appointments.random_rules(seed)

    def cost_of(kind, tour):
        return least_appointments_cost(problem, kind, tour, **rules)

    best = routing.optimum(problem, cost_of=cost_of)
    found = checked(problem, cmtw.appoint(problem, iterations=2000, **rules))
    assert routing.rank_of(problem, found) == approx(best)
    proven = checked(problem, cmtw.appoint(problem, method="exact", seconds=60, **rules))
    assert routing.rank_of(problem, proven) == approx(best) and proven.bound == approx(best[1])
    if found.unassigned:
        assert_true_reasons(problem, found, lambda kind, tour: cost_of(kind, tour) < math.inf)


@pytest.mark.parametrize("seed", range(8))
def test_search_timetable_and_check_price_trips_of_appointments_alike(seed):
    problem, rules = with_trips(days_to_appoint(seed), seed), appointments.random_rules(seed)
    task = Appointments(problem, rules=Rules(**rules))
    for kind, visits in some_ways(problem, seed, 25):
        expected = appointments_cost(problem, kind, visits, **rules)
        tour, route = nodes_of(problem, kind, visits), bare_route(problem, kind, visits)
        assert (task.timing.price(kind, tour) < math.inf) == (expected < math.inf)
        if expected < math.inf:
            routes = cmtw.search.Routes(task.timing)
            routes.load([(kind, tour)], tour)
            assert [routes.cost, task.timetable(kind, tour).cost] == approx([expected] * 2)
        if not route.reloads:  # It is given the best.
            expected = least_appointments_cost(problem, kind, visits, **rules)
        plan = judged_alone(problem, route, command="appoint", **rules)
        assert (plan.routes[0].cost if plan else math.inf) == approx(expected)


def test_the_wait_for_a_release_absorbs_delay():
    problem = two_trips(release=100, windows=[(0, 125)])
    plan = checked(problem, cmtw.appoint(problem, delays=3, iterations=200))
    [route] = plan.routes
    assert route.reloads == (Reload(1, 0, 20, 95),)
    assert [(stop.start, stop.latest) for stop in route.stops] == [(10, 20), (110, 120)]
    assert cmtw.simulate(problem, plan).missed_windows == 0


@pytest.mark.parametrize(
    ("closes", "words"),
    [(25, "its delivery 'B' cannot be served: it cannot be"), (35, "its shipment cannot be")],
)
def test_a_pair_that_cannot_be_protected_is_left_out_whole(closes, words):
    customers = [Customer("A", [(10, 99)], 5, service_max=15), Customer("B", [(0, closes)])]
    places, pair = [(0, 0), (10, 0), (14, 0)], [Shipment("A", "B")]
    problem = Problem(customers, [Vehicle("van")], Travel(max=2), places, shipments=pair)
    plan = checked(problem, cmtw.appoint(problem, delays=2, iterations=50))
    assert [(u.customer, u.reason) for u in plan.unassigned] == [("A", "windows"), ("B", "windows")]
    assert words in plan.unassigned[0].message


def promise_case(seed):
    model = "stochastic" if seed % 3 == 0 else "robust"
    problem = mixed(promising.uncertain_problem(seed, observed=seed % 3 == 0), seed)
    step = 15 if seed % 4 == 2 else None
    options = {"width": 12, "model": model, "departure_step": step}
    return problem, options, PromiseOracle(problem, 12, model, step)


@pytest.mark.parametrize("seed", [0, 3, 4, 5, 7, 8, 10, 11])
def test_promises_equal_brute_force(seed):
    problem, options, oracle = promise_case(seed)
    plan = promising.checked(problem, cmtw.promise(problem, detour=1.3, iterations=3000, **options))
    least = oracle.judge(plan, 1.3)
    assert (plan.shortest_travel, plan.risk) == approx(least, rel=1e-5, abs=1e-5)
    if plan.unassigned:
        assert_true_reasons(
            problem, plan, lambda *tour: any(risk < math.inf for _, risk in oracle.routes(*tour))
        )


@pytest.mark.parametrize("seed", range(3, 12))
def test_search_timetable_and_check_find_the_same_risk_on_trips(seed):
    problem, options, oracle = promise_case(seed)
    fleet = [replace(vehicle, overtime_cost=0) for vehicle in problem.vehicles]  # It is no risk.
    promiser = Promiser(replace(problem, vehicles=fleet), Terms(**options))
    for kind, visits in some_ways(problem, seed, 12):
        expected = oracle.visits(kind, visits)[1]
        tour, route = nodes_of(problem, kind, visits), bare_route(problem, kind, visits)
        if expected < math.inf:
            risks = promiser.exact.price(kind, tour), promiser.promise(kind, tour)[-1]
            assert risks == approx([expected] * 2, rel=1e-5, abs=1e-5)
        if route.reloads or len(visits) == 1:
            plan = judged_alone(problem, route, command="promise", **options)
            assert (plan.risk if plan else math.inf) == approx(expected, rel=1e-5, abs=1e-5)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("options", [{"model": "stochastic", "scenarios": 50}, {"arcs": 2}])
def test_promises_under_other_options_pass_check(seed, options):
    problem = mixed(promising.uncertain_problem(seed, 6), seed)
    plan = promising.checked(problem, cmtw.promise(problem, width=6, iterations=500, **options))
    kept = cmtw.promise(problem, width=6, start=plan, keep_routes=True, **options)
    assert (kept.risk, kept.cost) == approx((plan.risk, plan.cost))


@pytest.mark.parametrize("second", [{"release": 200}, {"windows": [(200, 225)]}])
def test_a_vehicle_that_keeps_promises_stands_at_the_depot(second):
    problem = two_trips(**second)
    problem = problem.with_customers(
        [replace(problem.customers[0], windows=[(0, 50)]), problem.customers[1]]
    )
    plan = promising.checked(problem, cmtw.promise(problem, width=20, iterations=200))
    [route] = plan.routes
    assert route.customers == ("A", "B") and route.stops[1].arrival == 210
    assert (route.reloads, route.waiting, route.cost) == ((Reload(1, 0, 20, 195),), 175, 40)
    bare = Plan([Route("van", ["A", "B"])], settings=plan.settings)
    assert cmtw.check(problem, bare).routes[0].reloads == route.reloads
    assert cmtw.promise(problem, width=20, start=bare, keep_routes=True).routes == plan.routes


def test_a_route_that_leaves_before_a_release_is_not_kept():
    start = Plan([Route("van", ["B"], departure=50)])
    with pytest.raises(InputError, match="route 1 leaves before its goods are released"):
        cmtw.promise(two_trips(release=60), start=start, keep_routes=True)


def test_a_pair_with_no_room_for_a_promise_is_left_out_whole():
    customers = [Customer("A", prize=99), Customer("B", [(20, 25)], prize=99)]
    problem = replace(two_trips(), customers=customers, shipments=[Shipment("A", "B")])
    first, _ = promising.checked(problem, cmtw.promise(problem, iterations=50)).unassigned
    assert first.message.startswith("its delivery 'B' cannot be served: a promise of width 30")


@pytest.mark.parametrize("seed", range(8))
def test_a_diversified_day_equals_brute_force(seed):
    problem = mixed(random_problem(seed, 4), seed)

    def cost_of(kind, tour):
        return trips.route_cost(problem, kind, tour, "travel", no_wait=True)

    days = checked(problem, cmtw.diversify(problem, spread=0, days=2, memory=1, iterations=6000))
    assert routing.rank_of(problem, days.days[0]) == approx(
        routing.optimum(problem, cost_of=cost_of)
    )


@pytest.mark.parametrize("seed", range(4))
def test_diversified_trips_keep_their_spread_when_driven_by_brute_force(seed):
    plain = random_problem(seed, 6 + seed % 2 * 6)
    wide = [replace(c, windows=[(0, 60), (70, 130)]) for c in plain.customers]
    problem = with_trips(with_rules(replace(plain, customers=wide), seed), seed)
    options = {
        "days": 4,
        "memory": 1,
        "spread": 2,
        "departures": ["sparing", "random"][seed % 4 // 2],
    }
    days, last = checked(problem, cmtw.diversify(problem, iterations=400, **options)), {}
    for route in (route for day in days.days for route in day.routes):
        assert route.cost == approx(
            trips.cost_of_visits(problem, *of_route(problem, route), "travel", True)
        )
        for stop in route.stops:
            assert abs(stop.arrival - last.get(stop.customer, -math.inf)) > 2 - 1e-6
            last[stop.customer] = stop.arrival
    again = checked(problem, cmtw.diversify(problem, start=days, iterations=0, **options))
    ranks = [
        tuple(map(sum, zip(*(routing.rank_of(problem, day) for day in each.days), strict=True)))
        for each in (again, days)
    ]
    assert ranks[0] <= (ranks[1][0], ranks[1][1] + 1e-6)


def test_a_pair_with_one_end_closed_or_not_due_is_left_out_whole():
    customers = [Customer("A"), Customer("B"), Customer("C")]
    week = {"B": [(480, 900)]}  # Mondays
    places, pair = [(0, 0), (9, 0), (0, 9), (9, 9)], [Shipment("A", "B")]
    van = Vehicle("van", shift=(480, 900))
    problem = Problem(customers, [van], locations=places, extra={"_week": week}, shipments=pair)
    options = {"date": "2026-03-02", "spread": 5, "iterations": 200}
    monday, tuesday = checked(problem, cmtw.diversify(problem, days=2, **options)).days
    assert not monday.unassigned and [u.message for u in tuesday.unassigned] == [
        "its delivery 'B' cannot be served: it is closed on Tue",
        "it is closed on Tue",
    ]
    [day] = checked(problem, cmtw.diversify(problem, visits=[["B", "C"]], **options)).days
    assert [u.message for u in day.unassigned] == [
        "its pickup 'A' cannot be served: it is not due on this day"
    ]
    half = replace(day, routes=[Route("van", ["B", "C"])], unassigned=())
    assert [v.kind for v in cmtw.check(problem, half).violations] == ["shipment"]


def test_trips_day_by_day_with_a_history(tmp_path):
    problem, path, seen = two_trips(release=100), tmp_path / "history.json", []
    for date in "2026-03-02", "2026-03-03", "2026-03-04":
        days = cmtw.diversify(problem, date=date, history=path, spread=20, iterations=100)
        [route] = checked(problem, days).days[0].routes
        assert len(route.reloads) == 1
        bare = replace(days, days=[replace(days.days[0], routes=[Route("van", route.customers)])])
        assert not cmtw.check(problem, bare).violations
        seen.append({stop.customer: stop.arrival for stop in route.stops})
    assert all(abs(a[id] - b[id]) >= 20 for a, b in itertools.combinations(seen, 2) for id in "AB")


def with_cargo(problem, seed):
    """A generated problem in which vehicles must reload."""
    rng, opens = random.Random(seed), min(v.shift[0] for v in problem.vehicles)
    customers = [
        replace(c, demand=2, pickup=rng.randrange(3), release=opens + rng.choice([0, 0, 0, 30]))
        for c in problem.customers
    ]
    pairs = list(zip(customers[::10], customers[1::10], strict=False))
    free = {c.id for pair in pairs for c in pair}
    customers = [replace(c, windows=None) if c.id in free else c for c in customers]
    trips = {"count": None, "capacity": 8, "max_trips": None, "reload_time": 2}
    fleet = [replace(vehicle, **trips) for vehicle in problem.vehicles]
    shipments = [Shipment(one.id, other.id, 1) for one, other in pairs]
    return replace(problem, customers=customers, vehicles=fleet, shipments=shipments)


def assert_reloads_and_ships(problem, plan):
    served = {id for route in plan.routes for id in route.customers}
    assert any(route.reloads for route in plan.routes)
    assert any(shipment.pickup in served for shipment in problem.shipments)
    assert len(served) >= 0.9 * len(problem.customers)


def test_larger_appointments_are_valid():
    problem = with_cargo(cmtw.generate("appointments", customers=40, seed=1), 1)
    plan = checked(problem, cmtw.appoint(problem, delays=3, iterations=200))
    assert_reloads_and_ships(problem, plan)


@pytest.mark.parametrize(("size", "model"), [(40, "robust"), (260, "stochastic")])
def test_a_larger_frontier_is_valid(size, model):
    problem = with_cargo(cmtw.generate("T2", customers=size, seed=2), 2)
    options = {"widths": [20], "detours": [1, 1.1], "model": model, "iterations": 300}
    near, far = cmtw.frontier(problem, **options).points
    assert_reloads_and_ships(problem, promising.checked(problem, near.plan))
    assert promising.checked(problem, far.plan).risk <= near.risk


def test_larger_diversified_days_are_valid():
    problem = with_cargo(cmtw.generate("cash", customers=40, seed=3), 3)
    for day in checked(problem, cmtw.diversify(problem, days=3, iterations=400)).days:
        assert_reloads_and_ships(problem, day)
