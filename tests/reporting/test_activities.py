"""One timetable behind the table, the sheets, the page and `simulate`."""

import csv
import json
from dataclasses import astuple, replace
from itertools import pairwise

import pytest

import cmtw
from cmtw import Customer, Plan, Problem, Route, Stop, Travel, Vehicle
from tests.oracles.problems import random_problem, with_rules

PROBLEM = Problem(
    [
        Customer("A", [(10, 20)], 4, location=1, setup=3, service_per_type={"bike": 6}),
        Customer("B", service=1, location=1, setup=9),
    ],
    [Vehicle("bike", speed_factor=0.5, regular_duration=20, overtime_cost=2)],
    locations=[(0, 0), (4, 0)],
)
PLAN = cmtw.check(PROBLEM, Plan([Route("bike", [Stop("A", 8, 10), Stop("B", 19, 19)], 0)]))


def test_activities():
    assert [astuple(activity)[:5] for activity in cmtw.activities(PROBLEM, PLAN.routes[0])] == [
        ("drive", 0, 8, 0, 1),
        ("wait", 8, 10, 0, 1),
        ("setup", 10, 13, 0, 1),
        ("serve", 13, 19, 0, 1),
        ("drive", 19, 19, 1, 1),
        ("serve", 19, 20, 1, 1),
        ("drive", 20, 28, None, 0),
    ]
    untimed = cmtw.activities(PROBLEM, Route("bike", ["A", "B"]))
    assert sum(activity.duration for activity in untimed) == 26
    with pytest.raises(cmtw.InputError, match="route must be a cmtw.Route"):
        cmtw.activities(PROBLEM, PLAN)


def test_setups_and_overtime_are_shown():
    def shown(kind):
        return cmtw.report(PROBLEM, PLAN, output_format=kind, clock=False)

    assert shown("txt").count("overtime 8") == 2 and "Setup" in shown("txt")
    rows = csv.DictReader(shown("csv").splitlines())
    cells = [(row["setup"], row["end"], row["overtime"]) for row in rows]
    assert cells == [("3", "19", "8"), ("", "20", "8")]
    assert shown("html").count('<i class="setup"') == 3 and "overtime 8" in shown("html")
    _, route, first, second = (f["properties"] for f in json.loads(shown("geojson"))["features"])
    assert (route["overtime"], first["setup"], "setup" in second) == (8, 3, False)


def test_a_simulation_draws_the_vehicles_own_times():
    first = replace(PROBLEM.customers[0], service_max=6)
    problem = replace(PROBLEM, customers=[first, PROBLEM.customers[1]], travel=Travel(max=1.25))
    found = cmtw.simulate(problem, PLAN, runs=20_000)
    totals = found.travel, found.service, found.overtime, found.overtime_cost
    assert totals == pytest.approx((18, 11, 10, 20), rel=0.01)


def test_observed_times_are_the_profiles():
    own = Travel([[0, 4], [4, 0]], samples=[[[0, 3], [7, 0]]])
    vehicle = replace(PROBLEM.vehicles[0], profile="own")
    problem = replace(PROBLEM, vehicles=[vehicle], profiles={"own": own})
    assert cmtw.simulate(problem, PLAN, distribution="observed").travel == 20


@pytest.mark.parametrize("seed", range(25))
def test_the_timetable_agrees_with_check(seed):
    problem = with_rules(random_problem(seed, 6), seed)
    plan = cmtw.check(problem, cmtw.solve(problem, iterations=50))
    for route in plan.routes:
        activities = cmtw.activities(problem, route)
        assert all(a.end == pytest.approx(b.start) for a, b in pairwise(activities))
        driving = sum(a.duration for a in activities if a.kind == "drive")
        assert driving == pytest.approx(route.travel)
    found = cmtw.simulate(problem, plan, runs=1, factor=0)
    duration = sum(route.return_ - route.departure for route in plan.routes)
    assert (found.duration, found.travel) == pytest.approx((duration, plan.travel))
