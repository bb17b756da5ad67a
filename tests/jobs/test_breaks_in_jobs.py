"""Drivers' breaks in `appoint`, `promise`, `diversify` and `simulate`."""

import math
import random
from dataclasses import replace

import pytest
from pytest import approx

import cmtw
from cmtw import Break, Customer, Plan, Problem, Route, TakenBreak, Travel, Vehicle
from cmtw.jobs.appointing.task import Appointments
from cmtw.model.appointing import Rules
from cmtw.model.promising import Terms
from cmtw.timing.promising import Promiser
from tests.jobs.test_breaks import assert_sound
from tests.jobs.test_rules_in_jobs import checked, tours, with_overtime
from tests.jobs.test_trips_in_jobs import bare_route, judged_alone, mixed, of_route
from tests.oracles import appointments, promising, routing, trips
from tests.oracles.breaks_in_jobs import appointments_cost, least_risk
from tests.oracles.problems import random_problem, with_breaks, with_rules, with_trips


def until(problem, last):
    vehicles = [replace(v, shift=(v.shift[0], min(v.shift[1], last))) for v in problem.vehicles]
    return replace(problem, vehicles=vehicles)


def to_appoint(seed, customers=4):
    make = appointments.short_days if seed % 2 else appointments.random_problem
    problem = until(make(seed, customers), 750 - 490 * (seed % 2))
    return with_breaks(with_overtime(problem, seed) if seed % 3 == 0 else problem, seed)


def some_tours(problem, seed, count):
    rng = random.Random(seed)
    return [(rng.randrange(len(problem.vehicles)), tour) for tour in rng.sample(tours(4, 3), count)]


@pytest.mark.parametrize("seed", range(24))
def test_a_break_holds_in_every_scenario(seed):
    problem, rules = to_appoint(seed), appointments.random_rules(seed)
    task = Appointments(problem, rules=Rules(**rules))
    for kind, tour in some_tours(problem, seed, 4):
        expected = appointments_cost(problem, kind, tour, **rules)
        routes = cmtw.search.Routes(task.timing)
        routes.load([(kind, tour)], tour)
        assert (routes.cost if routes.tours() == [(kind, tour)] else math.inf) == approx(expected)
        given = [bare_route(problem, kind, tour)]
        if expected < math.inf:
            given.append(task.timetable(kind, tour))
            assert given[1].cost == approx(expected)
        for route in given:
            plan = judged_alone(problem, route, command="appoint", **rules)
            assert (plan.routes[0].cost if plan else math.inf) == approx(expected)
            if plan:
                assert_sound(problem, plan.routes[0], False)
        if given[1:]:
            assert plan.routes[0].breaks == route.breaks
            assert plan.routes[0].return_ == approx(route.return_)
            assert plan.routes[0].waiting == approx(route.waiting)


@pytest.mark.parametrize("seed", range(6))
def test_appointments_equal_brute_force(seed):
    problem, rules = to_appoint(seed, 3), appointments.random_rules(seed)
    best = routing.optimum(
        problem, cost_of=lambda *route: appointments_cost(problem, *route, **rules)
    )
    found = checked(problem, cmtw.appoint(problem, iterations=1000, **rules))
    assert routing.rank_of(problem, found) == approx(best)
    proven = checked(problem, cmtw.appoint(problem, method="exact", seconds=60, **rules))
    assert routing.rank_of(problem, proven) == approx(best) and proven.bound == approx(best[1])


@pytest.mark.parametrize("seed", range(16))
def test_search_timetable_and_check_find_the_least_risk(seed):
    problem = with_breaks(until(promising.uncertain_problem(seed), 150), seed)
    fleet = [replace(v, max_distance=None, max_travel=None) for v in problem.vehicles]
    problem = replace(problem, vehicles=fleet)
    options = {"width": 12, "departure_step": 15 if seed % 2 else None}
    promiser = Promiser(problem, Terms(**options))
    for kind, tour in some_tours(problem, seed, 4):
        if routing.fits(problem, kind, tour):
            departures = [problem.vehicles[kind].shift[0] + delay for delay in promiser.delays]
            expected = approx(least_risk(problem, kind, tour, 12, departures), rel=1e-5, abs=1e-5)
            risk = promiser.promise(kind, tour)[-1]
            assert promiser.exact.price(kind, tour) == expected
            assert (math.inf if risk is None else risk) == expected
            route = bare_route(problem, kind, tour)
            plan = judged_alone(problem, route, command="promise", **options)
            assert (plan.risk if plan else math.inf) == expected


@pytest.mark.parametrize("seed", range(8))
def test_breaks_hold_together_with_all_other_rules(seed):
    rules = appointments.random_rules(seed)
    problem = with_breaks(mixed(until(appointments.short_days(seed, 5), 260), seed), seed)
    checked(problem, cmtw.appoint(problem, iterations=300, **rules))
    problem = with_breaks(mixed(until(promising.uncertain_problem(seed, 5), 150), seed), seed)
    options = {"width": 6, "model": "stochastic" if seed % 3 == 0 else "robust"}
    plan = promising.checked(problem, cmtw.promise(problem, iterations=300, **options))
    for route in plan.routes:
        assert_sound(problem, route, True)
    kept = cmtw.promise(problem, start=plan, keep_routes=True, **options)
    assert (kept.risk, kept.cost) == approx((plan.risk, plan.cost))


@pytest.mark.parametrize("seed", range(6))
def test_a_diversified_day_equals_brute_force(seed):
    problem = with_breaks(random_problem(seed, 4), seed)
    best = routing.optimum(
        problem, cost_of=lambda *route: trips.route_cost(problem, *route, "travel", True)
    )
    days = checked(problem, cmtw.diversify(problem, spread=0, days=1, iterations=3000))
    assert routing.rank_of(problem, days.days[0]) == approx(best)


@pytest.mark.parametrize("seed", range(6))
def test_diversified_days_keep_their_breaks_and_their_spread(seed):
    plain = random_problem(seed, 6)
    wide = [replace(c, windows=[(0, 60), (70, 130)]) for c in plain.customers]
    problem = with_rules(replace(plain, customers=wide), seed)
    problem = with_breaks(with_trips(problem, seed) if seed % 3 == 0 else problem, seed)
    options = {"days": 4, "memory": 1, "spread": 2, "departures": ["sparing", "random"][seed % 2]}
    days, last = checked(problem, cmtw.diversify(problem, iterations=200, **options)), {}
    for route in (route for day in days.days for route in day.routes):
        assert_sound(problem, route, True)
        assert trips.cost_of_visits(problem, *of_route(problem, route), "travel", True) < math.inf
        for stop in route.stops:
            assert abs(stop.arrival - last.get(stop.customer, -math.inf)) > 2 - 1e-6
            last[stop.customer] = stop.arrival
    again = checked(problem, cmtw.diversify(problem, start=days, iterations=0, **options))
    assert sum(len(day.unassigned) for day in again.days) <= sum(
        len(day.unassigned) for day in days.days
    )
    first, *others = days.days
    bare = replace(first, routes=[Route(route.vehicle, route.customers) for route in first.routes])
    assert not cmtw.check(problem, replace(days, days=[bare])).violations


def one_stop(window):
    """A is 20 to 30 away, and takes 10."""
    van = Vehicle("van", shift=(0, 200), breaks=[Break("lunch", [window], 15)])
    return Problem(
        [Customer("A", [(20, 30)], 10)], [van], Travel([[0, 20], [20, 0]], min=1, max=1.5)
    )


def test_a_break_that_a_delay_would_miss_is_a_violation():
    plan = checked(one_stop((30, 40)), cmtw.appoint(one_stop((30, 40)), delays=1, iterations=20))
    assert plan.routes[0].breaks == (TakenBreak("lunch", 30),)
    (fault,) = cmtw.check(one_stop((30, 35)), plan).violations
    assert "its break 'lunch' is late by 5 after 1 delay" in fault.message
    (left,) = cmtw.appoint(one_stop((30, 35)), delays=1, iterations=20).unassigned
    assert left.reason == "break"


def test_simulate_takes_the_breaks_and_counts_the_late_ones():
    problem = one_stop((30, 35))
    plan = cmtw.solve(problem, iterations=20)
    certain = cmtw.simulate(problem, plan, factor=0)
    assert (certain.duration, certain.travel, certain.late_breaks) == approx((65, 40, 0))
    drawn = cmtw.simulate(problem, plan, runs=20_000, distribution="uniform")
    assert drawn.late_breaks == approx(0.5, abs=0.02)  # The leg takes more than 25.
    assert drawn.duration == approx(drawn.travel + drawn.service + drawn.waiting + 15)
    bare = Plan([Route("van", ["A"])])
    assert cmtw.simulate(problem, bare, factor=0).duration == approx(65)
