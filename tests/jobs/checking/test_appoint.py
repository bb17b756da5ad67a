import math
import random
from dataclasses import replace
from functools import partial

import pytest

import cmtw
from cmtw import Customer, Plan, Problem, Route, Travel, Vehicle
from tests.oracles import appointments as oracle


def by_hand(vehicle, customers, **rules):
    return Plan([Route(vehicle, customers)], settings={"command": "appoint", **rules})


def pair(first=((0, 100),), second=((0, 100),), **vehicle):
    """Every leg takes 10 to 15, and A's service 2 to 10."""
    return Problem(
        [Customer("A", windows=first, service=2, service_max=10), Customer("B", windows=second)],
        [Vehicle("van", **vehicle)],
        Travel(time=[[0, 10, 10], [10, 0, 10], [10, 10, 0]], max=1.5),
    )


@pytest.mark.parametrize("draw", [partial(oracle.random_problem, loads=False), oracle.short_days])
def test_any_route_costs_what_driving_every_scenario_gives(draw):
    protected = 0
    for seed in range(400):
        problem, rules = draw(seed, 4), oracle.random_rules(seed)
        rng = random.Random(seed)
        vehicle = rng.choice(problem.vehicles)
        customers = rng.sample(problem.customers, rng.randint(1, 3))
        checked = cmtw.check(problem, by_hand(vehicle.id, [c.id for c in customers], **rules))
        broken = [violation for violation in checked.violations if violation.kind != "missing"]
        expected = oracle.route_cost(problem, vehicle, customers, **rules)
        assert bool(broken) == math.isinf(expected), seed
        if not broken:
            protected += 1
            assert checked.routes[0].cost == pytest.approx(expected), seed
            assert cmtw.check(problem, checked).routes == checked.routes, seed
    assert protected > 80


def test_stops_get_their_worst_start_and_promise():
    plan = cmtw.check(pair(), by_hand("van", ["A", "B"], delays=2, width=4))
    stops = plan.routes[0].stops
    assert [(s.start, s.latest, s.promise) for s in stops] == [
        (10, 15, (10, 14)),
        (22, 35, (22, 26)),
    ]
    assert plan.cost == pytest.approx(0.8 * 30 + 0.2 * (1 + 9))


def test_the_departure_allows_for_a_delay_on_the_first_leg():
    for delays, departure in (0, 40), (1, 35):
        plan = cmtw.check(pair(first=[(50, 60)]), by_hand("van", ["A", "B"], delays=delays))
        assert plan.routes[0].departure == departure


def test_a_later_window_is_taken_when_it_is_cheaper_and_a_stated_one_is_kept():
    early = cmtw.check(pair(second=[(0, 40)]), by_hand("van", ["A", "B"], delays=1))
    problem = pair(second=[(0, 40), (60, 70)])
    free = cmtw.check(problem, by_hand("van", ["A", "B"], delays=1))
    assert (free.routes[0].stops[1].start, free.routes[0].stops[1].latest) == (60, 60)
    assert cmtw.check(problem, early).cost == early.cost > free.cost


def test_a_missed_window_says_how_many_delays_it_takes():
    plan = cmtw.check(pair(second=[(0, 32)]), by_hand("van", ["A", "B"], delays=3))
    [violation] = plan.violations
    assert (violation.kind, violation.customer, violation.amount) == ("late", "B", 8)
    assert "it takes only 2 to miss it" in violation.message


@pytest.mark.parametrize(
    ("limit", "kind"), [({"max_duration": 39}, "duration"), ({"shift": (0, 39)}, "shift")]
)
def test_working_time_runs_to_the_worst_return(limit, kind):
    assert not cmtw.check(pair(**limit), by_hand("van", ["A", "B"], delays=0)).violations
    [violation] = cmtw.check(pair(**limit), by_hand("van", ["A", "B"], delays=1)).violations
    assert (violation.kind, violation.amount) == (kind, 1)
    assert violation.message.endswith("(after 1 delay)")


def test_a_departure_edited_by_hand_is_judged():
    problem = pair(second=[(0, 35)])
    plan = cmtw.check(problem, by_hand("van", ["A", "B"], delays=1))
    later = replace(plan, routes=[replace(plan.routes[0], departure=6)])
    broken = [(v.kind, v.amount) for v in cmtw.check(problem, later).violations]
    assert broken == [("late", 1), ("promise", 6), ("promise", 6)]


@pytest.mark.parametrize(
    ("promise", "error"),
    [
        ((10, 18), None),
        ((10, 40), None),
        ((10, 41), 1),
        ((10, 15), 3),
        ((12, 18), 2),
        ((0, 30), 10),
        ((300, 330), 290),
    ],
)
def test_a_stated_promise_is_kept_and_judged(promise, error):
    problem = pair(first=[(0, 18)])
    plan = cmtw.check(problem, by_hand("van", ["A", "B"], delays=1, width=30))
    [route] = plan.routes
    assert [stop.promise for stop in route.stops] == [(10, 18), (22, 52)]
    stops = [replace(route.stops[0], promise=promise), route.stops[1]]
    checked = cmtw.check(problem, replace(plan, routes=[replace(route, stops=stops)]))
    assert checked.routes[0].stops[0].promise == promise
    broken = [(v.kind, v.customer, v.amount) for v in checked.violations]
    assert broken == ([("promise", "A", error)] if error else [])


def test_a_route_with_only_promises_is_timed_to_keep_them():
    stops = [cmtw.Stop("A"), cmtw.Stop("B", promise=(70, 75))]
    plan = cmtw.check(pair(), by_hand("van", stops, delays=1, width=5))
    assert not plan.violations
    assert (plan.routes[0].departure, plan.routes[0].stops[0].promise) == (48, (58, 63))


def test_stops_that_change_places_break_their_promises():
    plan = cmtw.check(pair(), by_hand("van", ["A", "B"], delays=1, width=5))
    turned = replace(plan.routes[0], stops=plan.routes[0].stops[::-1])
    checked = cmtw.check(pair(), replace(plan, routes=[turned]))
    assert [stop.promise for stop in checked.routes[0].stops] == [(22, 27), (10, 15)]
    assert {violation.kind for violation in checked.violations} == {"promise"}


def test_a_route_that_is_too_long_anyway_leaves_as_late_as_it_can():
    problem = pair(first=[(0, 40)], second=[(100, 120)], max_duration=60)
    plan = cmtw.check(problem, by_hand("van", ["A", "B"], delays=1))
    assert plan.routes[0].departure == 25
    assert [(v.kind, v.amount) for v in plan.violations] == [("duration", 30)]


def test_bad_settings_are_named():
    with pytest.raises(cmtw.InputError, match="delay_weight must be at most 1"):
        cmtw.check(pair(), by_hand("van", ["A"], delay_weight=2))
