"""The rules on vehicles, setups and order, in `appoint`, `promise` and `diversify`."""

import itertools
import math
import random
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import cmtw
from cmtw import Customer, InputError, Plan, Problem, Route, Travel, Vehicle
from cmtw.jobs.appointing.task import Appointments
from cmtw.model.appointing import Rules
from tests.oracles import appointments, promising, routing
from tests.oracles.problems import random_problem, with_rules

PROVEN = ("skills", "capacity", "windows", "duration")


def checked(problem, plan):
    again = cmtw.check(problem, plan)
    assert not again.violations and again.cost == approx(plan.cost)
    return plan


def tours(count, longest):
    sizes = range(1, longest + 1)
    return [tour for size in sizes for tour in itertools.permutations(range(count), size)]


def assert_true_reasons(problem, plan, can_drive):
    """Nobody with a proven reason is on any route that can be driven."""
    count = len(problem.customers)
    left = {problem.customer_index(u.customer) for u in plan.unassigned if u.reason in PROVEN}
    for kind, tour in itertools.product(range(len(problem.vehicles)), tours(count, count)):
        assert left.isdisjoint(tour) or not can_drive(kind, tour)


def with_overtime(problem, seed):
    """Half of the vehicles have no other limit on their duration."""
    rng = random.Random(seed)
    vehicles = [
        replace(
            vehicle,
            max_duration=rng.choice([None, vehicle.max_duration]),
            regular_duration=rng.randrange(90),
            overtime_cost=rng.choice([0.1, 0.5, 2]),
        )
        for vehicle in problem.vehicles
    ]
    return replace(problem, vehicles=vehicles)


def days_to_appoint(seed, customers=4):
    draw = [appointments.random_problem, appointments.short_days][seed % 2]
    problem = with_rules(draw(seed, customers), seed)
    return with_overtime(problem, seed) if seed % 4 > 1 else problem


@pytest.mark.parametrize("seed", range(40))
def test_appointments_equal_brute_force(seed):
    problem, rules = days_to_appoint(seed), appointments.random_rules(seed)
    best = appointments.optimum(problem, **rules)
    found = checked(problem, cmtw.appoint(problem, iterations=2000, **rules))
    assert routing.rank_of(problem, found) == approx(best)
    proven = checked(problem, cmtw.appoint(problem, method="exact", seconds=60, **rules))
    assert routing.rank_of(problem, proven) == approx(best) and proven.bound == approx(best[1])

    def can_drive(kind, tour):
        customers = [problem.customers[at] for at in tour]
        cost = appointments.route_cost(problem, problem.vehicles[kind], customers, **rules)
        return cost < math.inf

    assert_true_reasons(problem, found, can_drive)


@pytest.mark.parametrize("seed", range(32))
def test_search_timetable_and_check_price_every_order_of_appointments_alike(seed):
    problem, rules = days_to_appoint(seed), appointments.random_rules(seed)
    task, settings = Appointments(problem, rules=Rules(**rules)), {"command": "appoint", **rules}
    orders = random.Random(seed).sample(tours(4, 4), 30)
    for (kind, vehicle), tour in itertools.product(enumerate(problem.vehicles), orders):
        customers = [problem.customers[at] for at in tour]
        expected = appointments.route_cost(problem, vehicle, customers, **rules)
        plan = Plan([Route(vehicle.id, [c.id for c in customers])], settings=settings)
        judged = cmtw.check(problem, plan)
        is_valid = all(violation.kind == "missing" for violation in judged.violations)
        assert (judged.routes[0].cost if is_valid else math.inf) == approx(expected)
        if routing.fits(problem, kind, tour):
            assert (task.timing.price(kind, tour) < math.inf) == is_valid
        if is_valid:
            routes = cmtw.search.Routes(task.timing)
            routes.load([(kind, tour)], tour)
            assert [routes.cost, task.timetable(kind, tour).cost] == approx([expected] * 2)


def test_an_appointment_moves_to_the_afternoon_to_save_overtime():
    customers = [Customer("A", [(480, 540), (840, 900)]), Customer("B", [(910, 960)], rank=1)]
    van = Vehicle("van", regular_duration=120, overtime_cost=1)
    problem = Problem(customers, [van], Travel(max=2), [(0, 0), (10, 0), (20, 0)])
    [route] = checked(problem, cmtw.appoint(problem, delays=1, iterations=100)).routes
    assert route.stops[0].start >= 840 and route.cost == approx(0.8 * 40)


@pytest.mark.parametrize("seed", range(30))
def test_promises_equal_brute_force(seed):
    model = "stochastic" if seed % 3 == 0 else "robust"
    problem = with_rules(promising.uncertain_problem(seed, observed=seed % 3 == 0), seed)
    plan = cmtw.promise(problem, width=6, detour=1.3, model=model, iterations=3000)
    oracle = promising.Oracle(problem, 6, model)
    least = oracle.judge(promising.checked(problem, plan), 1.3)
    assert (plan.shortest_travel, plan.risk) == approx(least, rel=1e-5, abs=1e-5)
    assert_true_reasons(problem, plan, lambda kind, tour: oracle.route(kind, tour)[1] < math.inf)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize(
    "options", [{"model": "stochastic", "scenarios": 50}, {"arcs": 2}, {"departure_step": 5}]
)
def test_promises_under_other_options_pass_check(seed, options):
    problem = with_rules(promising.uncertain_problem(seed, 6), seed)
    plan = promising.checked(problem, cmtw.promise(problem, width=6, iterations=500, **options))
    kept = cmtw.promise(problem, width=6, start=plan, keep_routes=True, **options)
    assert (kept.risk, kept.cost) == approx((plan.risk, plan.cost))


def test_routes_that_break_a_rule_are_not_kept():
    customers = [Customer("A", rank=1), Customer("B")]
    van = Vehicle("van", shift=(5, 500))
    problem = Problem(customers, [van], Travel(min=0.5, max=2), [(0, 0), (10, 0), (20, 0)])
    for route, fault in (
        (Route("van", ["A", "B"]), "breaks another rule"),
        (Route("van", ["B", "A"], departure=4), "leaves before its shift"),
    ):
        with pytest.raises(InputError, match=f"cannot be kept as it is: route 1 .*{fault}"):
            cmtw.promise(problem, start=Plan([route]), keep_routes=True)


def test_observed_days_must_cover_every_profile():
    time = np.array([[0, 5], [5, 0]])
    vehicles = [Vehicle("van"), Vehicle("bike", profile="bike")]
    travel = Travel(time, samples=[time, 2 * time])
    problem = Problem([Customer("A")], vehicles, travel, profiles={"bike": Travel(time)})
    with pytest.raises(InputError, match="2 in travel.samples, 0 in profiles.bike.samples"):
        cmtw.promise(problem, model="stochastic", iterations=10)


@pytest.mark.parametrize("seed", range(30))
def test_a_diversified_day_equals_brute_force(seed):
    """Rolled on its own, the first day is the best without waiting."""
    problem = with_rules(random_problem(seed, 5), seed)
    options = {"days": 3, "memory": 1, "iterations": 9000}
    days = checked(problem, cmtw.diversify(problem, spread=0, **options))
    best = routing.optimum(problem, "travel", no_wait=True)
    assert routing.rank_of(problem, days.days[0]) == approx(best)

    def can_drive(kind, tour):
        return routing.route_cost(problem, kind, tour, no_wait=True) < math.inf

    assert_true_reasons(problem, days.days[0], can_drive)


@pytest.mark.parametrize("seed", range(24))
def test_diversified_days_keep_their_spread_when_driven_by_brute_force(seed):
    plain = random_problem(seed, 6)
    wide = [replace(c, windows=[(0, 60), (70, 130)]) for c in plain.customers]
    problem = with_rules(replace(plain, customers=wide), seed)
    rule = ["sparing", "random"][seed % 2]
    days = cmtw.diversify(problem, days=4, memory=1, spread=2, departures=rule, iterations=1500)
    last = {}
    for route in (route for day in checked(problem, days).days for route in day.routes):
        kind = problem.vehicle_index(route.vehicle)
        tour = [problem.customer_index(id) for id in route.customers]
        stays, legs = routing.stays_of(problem, kind, tour), routing.times_of(problem, kind, tour)
        arrivals = route.departure + np.cumsum(np.add([0, *stays], legs))
        assert [*(stop.start for stop in route.stops), route.return_] == approx(arrivals)
        assert route.cost == approx(routing.route_cost(problem, kind, tour, "travel", True))
        for index, arrival in zip(tour, arrivals, strict=False):
            assert abs(arrival - last.get(index, -math.inf)) > 2 - 1e-6
            last[index] = arrival


def test_named_vehicles_may_work_on_other_days():
    vehicles = [Vehicle("mon", shift=(480, 900)), Vehicle("tue", shift=(1920, 2340))]
    customers = [Customer("A", vehicles=["tue"]), Customer("B")]
    problem = Problem(customers, vehicles, locations=[(0, 0), (9, 0), (0, 9)])
    problem = replace(problem, extra={"_weekdays": True})
    days = checked(problem, cmtw.diversify(problem, days=2, spread=5, iterations=100))
    assert [[u.customer for u in day.unassigned] for day in days.days] == [["A"], []]
    swapped = replace(days.days[0], routes=[Route("tue", ["A", "B"])], unassigned=())
    assert "vehicles" not in {v.kind for v in cmtw.check(problem, swapped).violations}


def test_a_second_shift_on_a_weekday_is_driven_by_the_same_vehicle():
    week = {"depot": [(480, 720), (1920, 2160), (2280, 2520)], "A": [(2300, 2400)]}
    customer = Customer("A", vehicles=["van"], service_per_type={"van": 7})
    van = Vehicle("van", shift=(480, 720))
    problem = Problem([customer], [van], locations=[(0, 0), (9, 0)], extra={"_week": week})
    days = checked(problem, cmtw.diversify(problem, date="2026-03-03", iterations=50))
    [route] = days.days[0].routes
    assert (route.vehicle, route.return_ - route.departure) == ("van 2", approx(9 + 7 + 9))


def mixed(problem, seed):
    """A generated problem with every rule."""
    rng, size = random.Random(seed), len(problem.customers)
    fleet = [replace(v, regular_duration=200, overtime_cost=0.5) for v in problem.vehicles]
    bikes = [replace(v, id=f"{v.id} bike", type="bike", speed_factor=0.8) for v in fleet]
    bikes[0] = replace(bikes[0], profile="lanes")
    customers = [
        replace(
            customer,
            location=1 + rng.randrange(size * 3 // 4),
            setup=3,
            setup_per_type={"bike": 1},
            service_per_type={"bike": 2},
            rank=rng.choice([0, 0, 0, 1]),
            vehicles=rng.choice([None, None, [v.id for v in fleet]]),
        )
        for customer in problem.customers
    ]
    lanes = problem.legs.faster(1.2).travel
    return replace(problem, customers=customers, vehicles=fleet + bikes, profiles={"lanes": lanes})


def test_a_larger_week_of_appointments_is_valid():
    problem = mixed(cmtw.generate("appointments", customers=80, seed=1), 1)
    assert not checked(problem, cmtw.appoint(problem, delays=3, iterations=2000)).unassigned


@pytest.mark.parametrize("model", ["robust", "stochastic"])
def test_a_larger_frontier_is_valid(model):
    problem = mixed(cmtw.generate("T2", customers=60, seed=2), 2)
    options = {"widths": [20], "detours": [1, 1.1], "model": model, "iterations": 3000}
    near, far = cmtw.frontier(problem, **options).points
    assert not promising.checked(problem, near.plan).unassigned
    assert promising.checked(problem, far.plan).risk < near.risk


def test_larger_diversified_days_are_valid():
    problem = mixed(cmtw.generate("cash", customers=60, seed=3), 3)
    days = checked(problem, cmtw.diversify(problem, days=5, iterations=8000))
    assert not any(day.unassigned for day in days.days)
