import math
import pickle
from dataclasses import replace

import pytest

import cmtw
from cmtw import Customer, Plan, Problem, Route, Travel, Vehicle
from tests.oracles import appointments as oracle
from tests.oracles.problems import case

METHODS = ("auto", "exact")


def appointed(problem, iterations=1500, **keys):
    """The plan, once `check` has recomputed it to the same times."""
    limit = {} if keys.get("method") == "exact" else {"iterations": iterations}
    plan = cmtw.appoint(problem, **limit, **keys)
    checked = cmtw.check(problem, plan)
    assert not checked.violations
    assert (checked.status, checked.cost) == (plan.status, pytest.approx(plan.cost))
    for ours, theirs in zip(plan.routes, checked.routes, strict=True):
        assert times(ours) == pytest.approx(times(theirs))
    return plan


def times(route):
    of_stops = [time for s in route.stops for time in (s.arrival, s.start, s.latest, *s.promise)]
    return [route.departure, route.return_, route.waiting, *of_stops]


def missing(problem, plan):
    return sum(
        problem.customers[problem.customer_index(u.customer)].prize is None for u in plan.unassigned
    )


def line(*customers, **vehicle):
    """Customers 10 apart on a road from the depot. Any leg may take twice as long."""
    places = [(10 * at, 0) for at in range(len(customers) + 1)]
    return Problem(customers, [Vehicle("van", **vehicle)], Travel(max=2), places)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("delays", "width", "cost"), [(0, 0, 84.08), (3, 0, 90.04), (3, 10, 85.26)]
)
def test_the_case(method, delays, width, cost):
    plan = appointed(case("appointments"), method=method, delays=delays, width=width)
    assert plan.cost == pytest.approx(cost)
    assert plan.status == ("optimal" if method == "exact" else "feasible")


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("draw", [oracle.random_problem, oracle.short_days])
@pytest.mark.parametrize("seed", range(24))
def test_the_optimum_is_that_of_brute_force(method, draw, seed):
    problem, rules = draw(seed), oracle.random_rules(seed)
    plan = appointed(problem, method=method, **rules)
    assert (missing(problem, plan), plan.cost) == pytest.approx(oracle.optimum(problem, **rules))


def test_an_appointment_takes_a_later_window_to_shed_its_delay():
    problem = line(Customer("A", windows=[(0, 30), (50, 60)]))
    [route] = appointed(problem, delays=1, width=5).routes
    assert route.stops == (cmtw.Stop("A", arrival=40, start=50, latest=50, promise=(50, 55)),)
    assert (route.departure, route.return_) == (30, 60)


@pytest.mark.parametrize(
    ("windows", "vehicle", "reason", "words"),
    [
        (
            [(20, 25)],
            {},
            "windows",
            "after the window has closed; it could be served with --delays 0",
        ),
        (
            None,
            {"shift": (0, 52)},
            "windows",
            "after its shift; it could be served with --delays 1",
        ),
        (None, {"max_duration": 45}, "duration", "longer than max_duration"),
    ],
)
def test_a_customer_that_cannot_be_protected_is_listed(windows, vehicle, reason, words):
    problem = line(Customer("A"), Customer("B", windows=windows), **vehicle)
    if "shift" in vehicle:
        problem = replace(problem, travel=Travel(max=1.5))
    plan = appointed(problem, delays=2)
    [left] = plan.unassigned
    assert (plan.status, plan.routes[0].customers) == ("partial", ("A",))
    assert (left.customer, left.reason) == ("B", reason)
    assert left.message.startswith("it cannot be protected against 2 delays")
    assert words in left.message


def test_a_stop_on_the_way_can_protect_a_customer():
    problem = line(Customer("A"), Customer("B", windows=[(0, 30)]))
    assert appointed(problem, delays=1).routes[0].customers == ("A", "B")
    [left] = appointed(
        replace(
            problem,
            customers=[replace(problem.customers[0], windows=[(50, 60)]), problem.customers[1]],
        ),
        delays=1,
    ).unassigned
    assert left.customer == "B"
    assert "cannot be protected against 1 delay:" in left.message


def test_a_leg_without_a_greatest_time_is_avoided():
    time = [[0, 1, 5], [5, 0, 1], [1, 5, 0]]
    greatest = [[0, None, 6], [6, 0, 2], [2, 6, 0]]
    problem = Problem([Customer("A"), Customer("B")], [Vehicle("van")], Travel(time, max=greatest))
    assert appointed(problem, delays=0).routes[0].customers == ("A", "B")
    plan = appointed(problem, delays=1)
    assert plan.routes[0].customers == ("B", "A")
    risky = cmtw.check(problem, replace(plan, routes=[Route("van", ["A", "B"])]))
    assert [violation.kind for violation in risky.violations] == ["forbidden"]


def test_without_delay_data_the_keys_and_flags_are_named():
    problem = replace(line(Customer("A")), travel=Travel())
    with pytest.raises(cmtw.InputError, match="service_max .* travel.max or --travel-max"):
        cmtw.appoint(problem, delays=1)
    assert appointed(problem, delays=0).cost == 16


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"delays": -1}, "delays must be at least 0"),
        ({"delays": 1.5}, "delays must be a whole number"),
        ({"width": math.nan}, "width is NaN"),
        ({"delay_weight": 1.1}, "delay_weight must be at most 1"),
        ({"method": "tabu"}, "method must be one of auto, greedy, exact"),
    ],
)
def test_bad_settings_are_named(keys, message):
    with pytest.raises(cmtw.InputError, match=message):
        cmtw.appoint(line(Customer("A")), **keys)


def test_a_budget_beyond_any_route_delays_everything():
    plan = appointed(line(Customer("A"), Customer("B")), delays=10**12)
    assert [stop.latest for stop in plan.routes[0].stops] == [20, 40]


@pytest.mark.parametrize("method", METHODS)
def test_no_customers_make_an_empty_plan(method):
    assert appointed(line(), method=method).routes == ()


def test_several_vehicles_a_day_are_planned_repeatably():
    problem = cmtw.generate("appointments", customers=120, days=2, vehicles=3)
    plan = appointed(problem, iterations=300)
    assert plan.status == "feasible"
    assert len(plan.routes) > 2
    assert pickle.loads(pickle.dumps(plan)) == appointed(problem, iterations=300)


def test_a_start_is_repaired_and_never_made_worse():
    problem = cmtw.generate("appointments", customers=30)
    good = appointed(problem)
    assert appointed(problem, iterations=1, start=good).cost <= good.cost + 1e-9
    broken = Plan([Route("day-1", [customer.id for customer in problem.customers])])
    assert appointed(problem, iterations=200, start=broken).status == "feasible"
