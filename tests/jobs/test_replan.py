"""A day that is planned again while it is under way."""

import datetime as dt
import math
import random
from dataclasses import replace

import pytest
from pytest import approx

import cmtw
from cmtw import Break, Customer, Plan, Problem, Route, Shipment, Travel, Vehicle
from tests.jobs.test_breaks_in_jobs import until
from tests.oracles import appointments, moments, promising, traffic
from tests.oracles.problems import random_problem, with_breaks, with_rules, with_trips
from tests.oracles.replanning import assert_follows_on, best_rest, places, set_out


def wide(problem, rng):
    """So that many stops fit."""
    hours = [None, [(0, 60), (70, 140)], [(30, 150)]]
    customers = [
        replace(c, windows=rng.choice(hours)) if rng.random() < 0.6 else c
        for c in problem.customers
    ]
    return replace(problem, customers=customers)


def random_day(seed, job):
    """The whole day under a random mix of rules, and the job's options."""
    rng, options = random.Random(seed), {}
    if job == "appoint":
        problem, options = appointments.short_days(seed, 8), appointments.random_rules(seed)
    elif job == "promise":
        problem = promising.uncertain_problem(seed, 8)
        options = {"width": 6, "model": rng.choice(["robust", "stochastic"])}
        options |= {"departure_step": rng.choice([None, 10])}
    else:
        problem = wide(random_problem(seed, 9), rng)
        options = {"no_wait": rng.random() < 0.2, "objective": rng.choice(["duration", "travel"])}
    problem = until(problem, 260)
    for rule, share in (with_rules, 0.4), (with_trips, 0.4), (with_breaks, 0.35):
        problem = rule(problem, seed) if rng.random() < share else problem
    if job == "solve" and rng.random() < 0.2:
        problem = moments.with_prices(problem, seed, limits=True)
    return traffic.with_traffic(problem, seed) if rng.random() < 0.2 else problem, options


def without(problem, ids):
    """And without the other ends of their shipments."""
    ends = {
        e for s in problem.shipments if {s.pickup, s.delivery} & ids for e in (s.pickup, s.delivery)
    }
    return problem.with_customers([c for c in problem.customers if c.id not in ids | ends])


def morning(seed, job):
    """The whole day, the problem as it was known, its plan, and a time in the midst of it."""
    (whole, options), rng = random_day(seed, job), random.Random(seed)
    known = without(whole, {c.id for c in rng.sample(whole.customers, 2)})
    plan = getattr(cmtw, job)(known, iterations=60, **options)
    times = [time for route in plan.routes for time in (route.departure, route.return_)] or [50]
    return whole, known, plan, float(round(rng.uniform(min(times), max(times))))


def rechecked(problem, plan):
    """Once `check` has found in it what it says of itself, also after a trip through JSON."""
    again = cmtw.check(problem, cmtw.read_plan(cmtw.io.to_json(plan).encode()))
    assert again.cost == approx(plan.cost) and again.violations == plan.violations
    assert [r.return_ for r in again.routes] == approx([r.return_ for r in plan.routes])
    return plan


JOBS = ["solve", "appoint", "promise"]


@pytest.mark.parametrize("job", JOBS)
@pytest.mark.parametrize("seed", range(12))
def test_additions_and_cancellations_keep_every_rule(seed, job):
    whole, _, plan, now = morning(seed, job)
    fixed = {s.customer for route in plan.routes for s in set_out(whole, route, now)[0]}
    open_ones = sorted(places(plan).keys() - fixed - whole.shipment_of.keys())
    problem = without(whole, set(open_ones[: seed % 2]))
    after = rechecked(problem, cmtw.replan(problem, plan, now=now, iterations=60))
    assert_follows_on(problem, plan, after, now)
    if problem is whole or len(problem.customers) == len(whole.customers):
        assert not after.violations and places(plan).keys() <= places(after).keys()
        if job == "solve":
            unaware = {key: value for key, value in after.settings.items() if key != "now"}
            is_idle = any(after.settings["ends"])
            assert is_idle or not cmtw.check(problem, replace(after, settings=unaware)).violations


@pytest.mark.parametrize("job", JOBS)
@pytest.mark.parametrize("seed", range(100, 108))
def test_with_nothing_changed_it_is_never_worse(seed, job):
    _, problem, plan, now = morning(seed, job)
    after = rechecked(problem, cmtw.replan(problem, plan, now=now, iterations=60))
    assert_follows_on(problem, plan, after, now)
    assert not after.violations and places(plan).keys() <= places(after).keys()
    if len(after.unassigned) == len(plan.unassigned):
        assert after.cost <= plan.cost + 1e-6
    later = cmtw.replan(problem, after, now=now + 7, iterations=20)
    assert not later.violations
    assert_follows_on(problem, after, later, now + 7)


@pytest.mark.parametrize("job", JOBS)
@pytest.mark.parametrize("seed", range(200, 210))
def test_a_delay_leaves_the_past_alone_and_loses_no_stop(seed, job):
    _, problem, plan, now = morning(seed, job)
    begun = [s for route in plan.routes for s in route.stops if s.start <= now]
    if not begun:
        now = math.inf if not plan.routes else plan.routes[0].stops[0].start
        begun = [route.stops[0] for route in plan.routes[:1]]
    for stop in sorted(begun, key=lambda stop: stop.start)[-1:]:
        actual = {stop.customer: (stop.start, now + random.Random(seed).choice([2, 10, 40]))}
        after = rechecked(
            problem, cmtw.replan(problem, plan, now=now, actual=actual, iterations=60)
        )
        new, old = places(after), places(plan)
        assert old.keys() <= new.keys()
        for id, (name, _, same) in new.items():
            if id in old and old[id][2] in begun:
                assert same.start == old[id][2].start or same.start >= actual[stop.customer][1]
                assert name == old[id][0] or same.start >= now
            assert id not in old or same.promise == old[id][2].promise or not same.promise
        for fault in after.violations:
            assert fault.customer is None or new[fault.customer][2].start > now
            assert after.routes[fault.route].vehicle == old[stop.customer][0][0]


@pytest.mark.parametrize("job", JOBS)
@pytest.mark.parametrize("seed", range(300, 308))
def test_a_lost_vehicle_hands_over_what_it_can(seed, job):
    _, problem, plan, now = morning(seed, job)
    for route, name in list(zip(plan.routes, plan.vehicle_names, strict=True))[:1]:
        after = rechecked(problem, cmtw.replan(problem, plan, now=now, without=name, iterations=60))
        assert_follows_on(problem, plan, after, now, [(route.vehicle, 1)])
        assert {fault.kind for fault in after.violations} <= {"shipment"}
        assert places(plan).keys() - set(route.customers) <= places(after).keys()
        later = cmtw.replan(problem, after, now=now + 5, iterations=20)
        assert_follows_on(problem, after, later, now + 5, [(route.vehicle, 1)])


@pytest.mark.parametrize("seed", range(24))
def test_small_days_equal_brute_force(seed):
    rng = random.Random(seed)
    whole = wide(random_problem(seed, 5), rng)
    plain = {"max_travel": None, "max_distance": None, "distance_cost": 0, "count": 1}
    whole = replace(
        whole,
        customers=[replace(customer, prize=None) for customer in whole.customers],
        vehicles=[replace(v, **plain, end=v.end or 0) for v in whole.vehicles],
    )
    plan = cmtw.solve(without(whole, {"c0"}), iterations=3 * (seed % 2))
    now, stability = float(rng.randrange(10, 80)), rng.choice([0, 0, 4, 30])
    after = cmtw.replan(whole, plan, now=now, stability=stability, iterations=1500)
    old, new = places(plan), places(after)
    moved = sum(old[id][0] != name for id, (name, *_) in new.items() if id in old)
    found = len(old.keys() - new.keys()), len(after.unassigned), after.cost + stability * moved
    assert found == approx(best_rest(whole, plan, now, stability))


def line(*customers, **vehicle):
    """Places 10 minutes apart on a line, with the depot at its end."""
    size, van = len(customers) + 1, Vehicle("van", **{"shift": (480, 1020)} | vehicle)
    travel = Travel([[10 * abs(a - b) for a in range(size)] for b in range(size)], min=1, max=1.2)
    return Problem(customers, [van], travel, extra={"_unit": "minute"})


A, B, C = (
    Customer(id, [(opens, opens + 30)], 20)
    for id, opens in zip("ABC", (540, 570, 600), strict=True)
)
DAY = line(A, B, C)
PLAN = cmtw.check(DAY, Plan([Route("van", "ABC".replace("", " ").split(), departure=530)]))


def test_what_a_delay_makes_impossible_is_listed_and_the_past_is_not():
    after = cmtw.replan(DAY, PLAN, now="10:10", actual={"A": ("9:45", "10:10")}, iterations=50)
    assert [(v.kind, v.customer, v.amount) for v in after.violations] == [
        ("late", "B", approx(20)),
        ("late", "C", approx(20)),
    ]
    assert after.routes[0].stops[0].start == 585 and after.settings["ends"] == {"A": 610}
    assert "'B' on van moves from 09:30 to 10:20" in after.settings["changes"]


def test_another_vehicle_takes_what_a_late_one_would_miss():
    two = replace(DAY, customers=[*DAY.customers[:2], replace(C, windows=[(600, 620)])])
    two = replace(two, vehicles=[replace(DAY.vehicles[0], count=2, fixed_cost=100)])
    after = cmtw.replan(two, PLAN, now="9:20", actual={"A": ("9:00", "9:50")}, iterations=200)
    assert not after.violations and [r.customers for r in after.routes] == [("A",), ("B", "C")]


def test_a_new_demand_waits_for_a_reload():
    loaded = [replace(each, demand=1) for each in (A, B)] + [Customer("C", demand=1)]
    before = cmtw.solve(
        line(*loaded).with_customers(loaded[:0] or line(*loaded).customers[:2]), iterations=20
    )
    (left,) = cmtw.replan(line(*loaded), before, now=545, iterations=50).unassigned
    assert "a trip that has not left" in left.message
    (route,) = cmtw.replan(line(*loaded, max_trips=2), before, now=545, iterations=50).routes
    assert route.customers == ("A", "B", "C") and route.reloads[0].position == 2


def test_a_vehicle_that_is_back_goes_out_again_if_it_has_a_trip_left():
    problem = line(A, Customer("B", service=5), max_trips=2, reload_time=15)
    before = cmtw.solve(without(problem, {"B"}), iterations=20)
    (route,) = cmtw.replan(problem, before, now="13:00", iterations=50).routes
    assert (route.reloads[0].start + 15, route.stops[1].start) == approx((780, 800))


def test_a_shipment_stays_with_the_vehicle_that_picked_it_up():
    problem = replace(
        DAY, shipments=[Shipment("A", "C")], vehicles=[Vehicle("van"), Vehicle("car")]
    )
    after = cmtw.replan(problem, PLAN, now=545, without="van", iterations=50)
    assert [route.customers for route in after.routes] == [("A",), ("B",)]
    assert "on board of 'van'" in after.unassigned[0].message


def test_a_new_customer_never_displaces_a_planned_one():
    urgent = Customer("U", [(600, 600)], 200, priority=9, location=3)
    after = cmtw.replan(
        replace(DAY, customers=[*DAY.customers, urgent]), PLAN, now=541, iterations=200
    )
    assert [entry.customer for entry in after.unassigned] == ["U"]


def test_an_idle_driver_has_had_a_lunch_whose_time_is_over():
    problem = line(Customer("A"), breaks=[Break("lunch", [(720, 780)], 30)])
    (route,) = cmtw.replan(problem, Plan(), now="14:00", iterations=20).routes
    assert (route.departure, route.breaks[0].start) == (840, 720)


def test_a_cancelled_stop_gets_a_note_unless_it_had_begun():
    notes = []
    after = cmtw.replan(without(DAY, {"B"}), PLAN, now="9:25", on_note=notes.append, iterations=9)
    assert after.routes[0].customers == ("A", "C") and "'B'" in notes[0]
    with pytest.raises(
        cmtw.InputError, match="no longer has 'B', but that stop had begun at 09:30"
    ):
        cmtw.replan(without(DAY, {"B"}), PLAN, now="9:35", iterations=9)


@pytest.mark.parametrize(
    "now", [610, "610", "10:10", "10.10 am", dt.time(10, 10), dt.datetime(2027, 1, 11, 10, 10)]
)
def test_now_is_written_like_any_time(now):
    assert cmtw.replan(DAY, PLAN, now=now, iterations=0).settings["now"] == 610


def test_a_week_needs_the_day():
    shifts = [Vehicle(f"day {n}", shift=(1440 * n + 480, 1440 * n + 1020)) for n in range(3)]
    customers = [Customer(f"{n}", [(1440 * n + 540, 1440 * n + 600)], location=1) for n in range(3)]
    extra = {"_unit": "minute", "_day_zero": "2027-01-11"}
    week = replace(DAY, customers=customers, vehicles=shifts, extra=extra)
    plan = cmtw.solve(week, iterations=20)
    for now in "Tue 10:10", "2027-01-12 10:10", dt.datetime(2027, 1, 12, 10, 10):
        after = cmtw.replan(week, plan, now=now, actual={"1": "9:40"}, iterations=0)
        assert (after.settings["now"], after.routes[1].stops[0].start) == (2050, 2020)
    with pytest.raises(cmtw.InputError, match="several days; name one"):
        cmtw.replan(week, plan, now="10:10")


@pytest.mark.parametrize(
    "sheet",
    [
        "id,start,end\nA,09:05,09:40\nB,,\n",
        "Job No;Actual start;Actual end\nA;9:05;9:40\n",
        "customer,start,arrived,finished\nA,545,9:00,580\n",
    ],
)
def test_actual_times_come_from_a_sheet(sheet):
    after = cmtw.replan(DAY, PLAN, now=585, actual=sheet.encode(), iterations=9)
    assert [stop.start for stop in after.routes[0].stops] == [545, 590, 620]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"now": "noonish"}, "now: "),
        ({"actual": {"Z": 500}}, "'Z' is on none of the plan's routes"),
        ({"actual": {"A": "11:00"}}, "'A' starts at 11:00, but it is only 10:00 now"),
        ({"actual": {"A": (550, 540)}}, "'A' ends before it starts"),
        ({"actual": b"id,start\nA,9:00\nA,9:10\n"}, "row 3.*'A' appears twice"),
        ({"actual": b"id,note\nA,late\n"}, "found no columns for id and start"),
        ({"without": "vna"}, "there is no vehicle 'vna'.*van"),
        ({"stability": -1}, "stability must not be negative"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(cmtw.InputError, match=message):
        cmtw.replan(DAY, PLAN, **{"now": 600, "iterations": 0} | options)
