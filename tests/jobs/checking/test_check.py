import math
import random
from dataclasses import replace

import pytest

import cmtw
from cmtw import Customer, Plan, Problem, Route, Travel, Unassigned, Vehicle
from tests.oracles import routing
from tests.oracles.problems import case, random_problem


def line(*customers, **vehicle):
    """Customers 10 apart on a line that starts at the depot."""
    places = [(10 * at, 0) for at in range(len(customers) + 1)]
    return Problem(customers, [Vehicle("van", **vehicle)], locations=places)


def broken(problem, *routes, **options):
    plan = Plan([route if isinstance(route, Route) else Route("van", route) for route in routes])
    return [(v.kind, v.customer, v.amount) for v in cmtw.check(problem, plan, **options).violations]


@pytest.mark.parametrize("rules", [("duration", False), ("travel", False), ("duration", True)])
def test_feasibility_and_cost_equal_trying_every_departure(rules):
    objective, no_wait = rules
    feasible = 0
    for seed in range(120):
        problem, rng = random_problem(seed), random.Random(seed)
        everyone = [Unassigned(customer.id, "fleet") for customer in problem.customers]
        for _ in range(4):
            kind, tour = (
                rng.randrange(len(problem.vehicles)),
                rng.sample(range(5), rng.randint(1, 4)),
            )
            route = Route(f"v{kind}", [f"c{index}" for index in tour])
            checked = cmtw.check(
                problem, Plan([route], everyone), objective=objective, no_wait=no_wait
            )
            cost = math.inf if checked.violations else checked.routes[0].cost
            assert cost == pytest.approx(routing.route_cost(problem, kind, tour, *rules)), seed
            feasible += cost < math.inf
    assert feasible > 50


def test_a_route_without_times_leaves_when_it_waits_least():
    checked = cmtw.check(case("late-departure"), Plan([Route("van", ["A", "B"])]))
    route = checked.routes[0]
    assert (checked.cost, route.departure, route.return_) == (39, 118, 157)
    assert [(stop.arrival, stop.start) for stop in route.stops] == [(130, 130), (142, 145)]


def test_a_departure_that_was_set_or_changed_by_hand_is_kept():
    problem = line(Customer("A", [(50, 60)]), Customer("B", [(60, 70)]))
    assert cmtw.check(problem, Plan([Route("van", ["A", "B"], departure=0)])).waiting == 40
    timed = cmtw.check(problem, Plan([Route("van", ["A", "B"])])).routes[0]
    assert broken(problem, replace(timed, departure=53)) == [("late", "A", 3), ("late", "B", 3)]


@pytest.mark.parametrize(("stops", "departure"), [(slice(None, None, -1), 180), (slice(1, 2), 40)])
def test_a_route_whose_stops_were_edited_is_timed_afresh(stops, departure):
    problem = Problem(
        [Customer("A", [(10, 10), (210, 210)], service=5), Customer("B", [(60, 60), (200, 200)])],
        [Vehicle("van", shift=(0, 400))],
        Travel(time=[[0, 10, 20], [10, 0, 45], [20, 10, 0]]),
    )
    timed = cmtw.check(problem, Plan([Route("van", ["A", "B"])])).routes[0]
    checked = cmtw.check(problem, Plan([replace(timed, stops=timed.stops[stops])]))
    assert (timed.departure, checked.routes[0].departure, checked.waiting) == (0, departure, 0)


def test_a_late_stop_is_named_with_the_delay():
    problem = line(Customer("A", [(0, 25)]), Customer("B"))
    checked = cmtw.check(problem, Plan([Route("van", ["B", "A"])]))
    assert checked.status == "infeasible"
    assert [violation.message for violation in checked.violations] == [
        "route 1 (van): 'A' is late by 5: it is reached at 30, and its last window closes at 25"
    ]


@pytest.mark.parametrize(
    ("vehicle", "violation"),
    [
        ({"capacity": [9, 3]}, ("capacity", "B", 2)),
        ({"shift": (0, 33)}, ("shift", None, 7)),
        ({"max_duration": 39}, ("duration", None, 1)),
        ({"max_travel": 35}, ("travel", None, 5)),
        ({"max_distance": 36}, ("distance", None, 4)),
        ({"max_stops": 1}, ("stops", None, 1)),
        ({"skills": []}, ("skills", "B", None)),
        ({"count": 0}, ("fleet", None, 1)),
    ],
)
def test_each_limit_of_a_vehicle_is_checked(vehicle, violation):
    customers = Customer("A", demand=[1, 2]), Customer("B", demand=[1, 3], skills=["cold"])
    assert broken(line(*customers, **{"skills": ["cold"], **vehicle}), ["A", "B"]) == [violation]


def test_leaving_before_the_shift_is_a_violation():
    problem = line(Customer("A"), shift=(8, 99))
    assert broken(problem, Route("van", ["A"], departure=5)) == [("shift", None, 3)]


def test_a_forbidden_leg_is_named_and_the_cost_stays_finite():
    problem = Problem([Customer("A")], [Vehicle("van")], Travel(time=[[0, 4], [None, 0]]))
    checked = cmtw.check(problem, Plan([Route("van", ["A"])]))
    assert checked.cost == 4
    assert checked.violations[0].message.endswith("from 'A' to its end is forbidden")


def test_customers_served_twice_or_not_at_all():
    problem = line(Customer("A"), Customer("B"), count=2)
    assert broken(problem, ["A"], ["A"]) == [("duplicate", "A", None), ("missing", "B", None)]


def test_prizes_are_paid_and_empty_routes_are_free():
    problem = line(Customer("A"), Customer("B", prize=7), Customer("C"), fixed_cost=100)
    plan = Plan([Route("van"), Route("van", ["A"])], [Unassigned("C", "fleet")])
    checked = cmtw.check(problem, plan)
    assert (checked.cost, checked.status, checked.violations) == (127, "partial", ())
    assert [(u.customer, u.reason) for u in checked.unassigned] == [
        ("B", "optional"),
        ("C", "fleet"),
    ]


def test_an_edited_plan_is_no_longer_optimal():
    problem = line(Customer("A"), Customer("B"), count=2)
    proven = Plan([Route("van", ["A", "B"])], status="optimal", cost=40, bound=40)
    assert cmtw.check(problem, proven).status == "optimal"
    split = replace(proven, routes=[Route("van", ["A"]), Route("van", ["B"])])
    assert cmtw.check(problem, split).status == "feasible"


def test_a_bound_does_not_carry_over_to_other_rules():
    problem = case("late-departure")
    plan = Plan([Route("van", ["A", "B"])], status="optimal", cost=39, bound=39)
    checked = cmtw.check(problem, plan, objective="travel")
    assert (checked.cost, checked.bound, checked.status) == (36, None, "feasible")


def test_rounding_errors_are_not_violations():
    problem = Problem(
        [Customer("A", demand=0.1), Customer("B", [(0, 0.3)], demand=0.2)],
        [Vehicle("van", capacity=0.3)],
        Travel(time=[[0, 0.1, 9], [9, 0, 0.2], [0.4, 9, 0]]),
    )
    assert broken(problem, ["A", "B"]) == []


def test_a_long_route_on_a_large_clock_stays_exact():
    epoch, count = 1_800_000_000, 2000
    customers = [Customer(str(at), [(epoch, epoch + 900)], 0.1, location=0) for at in range(count)]
    customers[0] = Customer("0", [(epoch, epoch)], 0.1, location=0)
    customers.append(Customer("last", [(epoch + 200, epoch + 200)], location=0))
    problem = Problem(customers, [Vehicle("van")], Travel(time=[[0]]))
    assert broken(problem, [customer.id for customer in customers], no_wait=True) == []


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        (Plan([Route("van", ["Abe"])]), "route 1: the problem has no customer 'Abe'; .* 'Abel'"),
        (Plan([Route("bus", ["Abel"])]), "route 1: the problem has no vehicle 'bus'"),
        (Plan(unassigned=[Unassigned("Z", "fleet")]), "unassigned: .* no customer 'Z'"),
        (Plan(settings={"command": "os"}), "command must be one of"),
        (Plan(settings={"no_wait": "yes"}), "no_wait must be true or false"),
        (Plan([Route("van", ["Abel"], math.nan)]), "route 1: departure is NaN"),
        ("plan.json", "plan must be a cmtw.Plan"),
    ],
)
def test_bad_plans_are_refused(plan, message):
    with pytest.raises(cmtw.InputError, match=message):
        cmtw.check(line(Customer("Abel")), plan)
