"""Traffic in `appoint`, `promise`, `diversify` and `simulate`."""

import math
from dataclasses import replace

import pytest
from pytest import approx

import cmtw
from cmtw import Break, Customer, Plan, Problem, Route, Traffic, Travel, Vehicle
from cmtw.jobs.appointing.task import Appointments
from cmtw.model.appointing import Rules, departures_in_traffic
from cmtw.model.promising import Terms
from cmtw.timing.promising import Promiser
from tests.jobs.test_breaks_in_jobs import some_tours, until
from tests.jobs.test_rules_in_jobs import checked, with_overtime
from tests.jobs.test_trips_in_jobs import bare_route, judged_alone, mixed
from tests.oracles import appointments, promising, routing, traffic
from tests.oracles.problems import random_problem, with_breaks, with_rules, with_trips
from tests.oracles.traffic_in_jobs import appointments_cost, frozen

RUSH = Traffic([0, 420, 570], [1, 2, 1], repeat=1440)


def to_appoint(seed, customers=4):
    problem = until(appointments.short_days(seed, customers), 260)
    return traffic.with_traffic(with_overtime(problem, seed) if seed % 3 == 0 else problem, seed)


def searched_cost(task, kind, tour):
    routes = cmtw.search.Routes(task.timing)
    routes.load([(kind, tour)], tour)
    return routes.cost if routes.tours() == [(kind, tour)] else math.inf


def assert_simulated_as_planned(problem, plan):
    found = cmtw.simulate(problem, plan, runs=2, factor=0)
    assert (found.travel, found.missed_windows) == approx((plan.travel, 0), abs=1e-6)


@pytest.mark.parametrize("seed", range(24))
def test_appointments_hold_in_every_scenario(seed):
    problem, rules = to_appoint(seed), appointments.random_rules(seed)
    task = Appointments(problem, rules=Rules(**rules))
    for kind, tour in some_tours(problem, seed, 6):
        cost, given = searched_cost(task, kind, tour), [bare_route(problem, kind, tour)]
        if cost < math.inf:
            given.append(route := task.timetable(kind, tour))
            expected = appointments_cost(problem, kind, tour, route.departure, **rules)
            assert cost == approx(route.cost) and cost >= expected - 1e-7
        if routing.fits(problem, kind, tour):
            for departure in departures_in_traffic(problem, problem.vehicles[kind]):
                assert cost <= appointments_cost(problem, kind, tour, departure, **rules) + 1e-7
        for route in given:
            plan = judged_alone(problem, route, command="appoint", **rules)
            assert (plan.routes[0].cost if plan else math.inf) == approx(cost)


@pytest.mark.parametrize("seed", range(16))
def test_appointments_with_breaks_are_priced_alike_everywhere(seed):
    problem, rules = with_breaks(to_appoint(seed), seed), appointments.random_rules(seed)
    task = Appointments(problem, rules=Rules(**rules))
    for kind, tour in some_tours(problem, seed, 3):
        cost, given = searched_cost(task, kind, tour), [bare_route(problem, kind, tour)]
        given += [task.timetable(kind, tour)] if cost < math.inf else []
        for route in given:
            plan = judged_alone(problem, route, command="appoint", **rules)
            assert (plan.routes[0].cost if plan else math.inf) == approx(cost)


@pytest.mark.parametrize("seed", range(16))
def test_a_promise_has_the_spread_of_its_hour(seed):
    problem = until(promising.uncertain_problem(seed), 150)
    fleet = [replace(v, max_distance=None, max_travel=None) for v in problem.vehicles]
    problem = traffic.with_traffic(replace(problem, vehicles=fleet), seed)
    options = {"width": 12, "departure_step": 15 if seed % 2 else None}
    options |= {"model": "stochastic"} if seed % 4 > 1 else {}
    promiser = Promiser(problem, Terms(**options))
    for kind, tour in some_tours(problem, seed, 5):
        if routing.fits(problem, kind, tour):
            timed, bare = [], bare_route(problem, kind, tour)
            for delay in promiser.delays:
                route = replace(bare, departure=problem.vehicles[kind].shift[0] + delay)
                still = frozen(problem, kind, tour, route.departure)
                if plan := judged_alone(still, route, command="promise", **options):
                    timed.append((round(plan.travel, 6), plan.risk))
            expected = approx(min(timed, default=(0, math.inf))[1], rel=1e-5, abs=1e-5)
            risk = promiser.promise(kind, tour)[-1]
            assert (math.inf if risk is None else risk) == expected
            plan = judged_alone(problem, bare, command="promise", **options)
            assert (plan.risk if plan else math.inf) == expected


@pytest.mark.parametrize("seed", range(8))
def test_traffic_holds_together_with_all_other_rules(seed):
    def with_all(problem):
        problem = mixed(problem, seed) if seed % 4 else problem
        return traffic.with_traffic(with_breaks(problem, seed) if seed % 2 else problem, seed)

    problem = with_all(until(appointments.short_days(seed, 5), 260))
    rules = appointments.random_rules(seed)
    assert_simulated_as_planned(
        problem, checked(problem, cmtw.appoint(problem, iterations=300, **rules))
    )
    problem = with_all(until(promising.uncertain_problem(seed, 5), 150))
    options = {"width": 6, "model": "stochastic" if seed % 3 == 0 else "robust"}
    plan = promising.checked(problem, cmtw.promise(problem, iterations=300, **options))
    assert_simulated_as_planned(problem, plan)
    kept = cmtw.promise(problem, start=plan, keep_routes=True, **options)
    assert (kept.risk, kept.cost) == approx((plan.risk, plan.cost))
    problem = with_all(until(random_problem(seed, 5), 150))
    assert_simulated_as_planned(problem, checked(problem, cmtw.solve(problem, iterations=100)))


@pytest.mark.parametrize("seed", range(4))
def test_a_diversified_day_equals_brute_force(seed):
    problem = random_problem(seed, 3)
    fleet = [replace(v, max_duration=None, max_travel=None) for v in problem.vehicles]
    problem = traffic.with_traffic(replace(problem, vehicles=fleet), seed)
    best = routing.optimum(
        problem, cost_of=lambda *route: traffic.route_cost(problem, *route, "travel", True)
    )
    days = checked(problem, cmtw.diversify(problem, spread=0, days=1, iterations=1000))
    assert routing.rank_of(problem, days.days[0]) == approx(best)


@pytest.mark.parametrize("seed", range(6))
def test_diversified_days_keep_their_spread(seed):
    plain = random_problem(seed, 6)
    wide = [replace(c, windows=[(0, 60), (70, 130)]) for c in plain.customers]
    problem = with_rules(replace(plain, customers=wide), seed)
    problem = with_trips(problem, seed) if seed % 3 == 0 else problem
    problem = traffic.with_traffic(with_breaks(problem, seed) if seed > 2 else problem, seed)
    options = {"days": 4, "memory": 1, "spread": 2, "departures": ["sparing", "random"][seed % 2]}
    days, last = checked(problem, cmtw.diversify(problem, iterations=100, **options)), {}
    for stop in (stop for day in days.days for route in day.routes for stop in route.stops):
        assert abs(stop.arrival - last.get(stop.customer, -math.inf)) > 2 - 1e-6
        last[stop.customer] = stop.arrival
    again = checked(problem, cmtw.diversify(problem, start=days, iterations=0, **options))
    assert sum(len(day.unassigned) for day in again.days) <= sum(
        len(day.unassigned) for day in days.days
    )
    first = days.days[0]
    bare = replace(first, routes=[Route(route.vehicle, route.customers) for route in first.routes])
    assert not cmtw.check(problem, replace(days, days=[bare])).violations


def one_stop(window, traffic=RUSH, **vehicle):
    """A is 30 away, and takes 10."""
    travel = Travel([[0, 30], [30, 0]], min=0.8, max=1.5, traffic=traffic)
    return Problem([Customer("A", [window], 10)], [Vehicle("van", **vehicle)], travel)


def test_random_departures_keep_out_of_the_rush_on_both_sides_of_it():
    problem = one_stop((300, 700), shift=(200, 900))
    options = {"days": 30, "memory": 1, "spread": 5, "departures": "random", "together": False}
    days = checked(problem, cmtw.diversify(problem, iterations=30, lean=False, **options))
    departures = [day.routes[0].departure for day in days.days]
    assert days.cost == approx(30 * 60) and len(set(departures)) == 30
    assert min(departures) <= 350 and max(departures) >= 570


def test_a_dated_day_gets_its_weekdays_traffic():
    sheet = b"id,x,y,windows\ndepot,0,0,07:00-12:00\nA,30,0,08:00-09:00\n"
    problem = cmtw.read(sheet, traffic="Mon-Fri 07:00-12:00=2")
    assert "Monday" in problem.warnings[0]
    days = checked(problem, cmtw.diversify(problem, date="2026-03-06", days=2, iterations=20))
    assert [day.travel for day in days.days] == approx([120, 60]) and not days.warnings


def test_a_delay_scales_with_the_rush():
    plan = cmtw.appoint(one_stop((480, 560), shift=(420, 530 + 90)), delays=1, iterations=20)
    (stop,) = checked(one_stop((480, 560), shift=(420, 620)), plan).routes[0].stops
    assert (stop.start, stop.latest) == approx((480, 510))
    (fault,) = cmtw.check(one_stop((480, 500), shift=(420, 620)), plan).violations
    assert (fault.kind, fault.amount) == ("late", approx(10))


def test_simulate_drives_each_run_at_the_pace_of_its_own_hour():
    problem = one_stop((0, 900), end=None)
    plan = Plan([Route("van", ["A"], departure=390)])
    found = cmtw.simulate(problem, plan, runs=40_000, distribution="uniform")
    assert found.travel == approx(45, abs=0.2)  # Up to 15 more, which are driven at half the pace.


def test_a_simulated_break_in_the_rush_spares_what_it_was_planned_to():
    rest = Break("rest", [(300, 620)], 150)
    problem = one_stop((590, 590), breaks=[rest], end=None)
    plan = checked(problem, cmtw.solve(problem, iterations=20))
    assert plan.travel == approx(30)
    assert_simulated_as_planned(problem, plan)
