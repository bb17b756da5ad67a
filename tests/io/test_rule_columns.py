"""Setups, ranks, vehicles and profiles in sheets, reading options and `inspect`."""

from dataclasses import replace

import pytest

import cmtw
from cmtw import Customer, Problem, Travel, Vehicle
from cmtw.io import to_dict

SHEET = b"""id,x,y,windows,Setup (s),service per type,vehicles,rank
depot,0,0,,,,,
A,1,0,Mon-Tue 08:00-12:00,90,Mon: 10; Tue: 1h,monday; Wed,last
B,2,0,Mon-Tue 08:00-12:00,,,Tue,-2
C,3,0,Mon-Tue 08:00-12:00,,,,First
"""


def rules(problem):
    return [(c.setup, c.service_per_type, c.vehicles, c.rank) for c in problem.customers]


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_the_columns_are_read_and_written(tmp_path, suffix):
    problem = cmtw.read(SHEET)
    assert not problem.warnings
    assert rules(problem) == [
        (1.5, {"Mon": 10, "Tue": 60}, ("Mon",), 1),
        (0, {}, ("Tue",), -2),
        (0, {}, None, -1),
    ]
    cmtw.write(problem, tmp_path / f"stops.{suffix}")
    assert rules(cmtw.read(tmp_path / f"stops.{suffix}")) == rules(problem)
    plan = cmtw.solve(problem, iterations=50)
    days = {id: route.vehicle for route in plan.routes for id in route.customers}
    assert (days["A"], days["B"]) == ("Mon", "Tue")


@pytest.mark.parametrize(
    ("key", "cell"),
    [
        ("rank", "gold"),
        ("rank", "1.5"),
        ("vehicles", "van"),
        ("vehicles", "2"),
        ("setup", "done"),
        ("setup", "-4"),
        ("setup_per_type", "10"),
        ("service_per_type", "crew: long"),
    ],
)
def test_a_column_with_another_meaning_is_carried(refusal, key, cell):
    sheet = f"id,x,y,{key}\ndepot,0,0,\nA,1,0,{cell}\n".encode()
    problem = cmtw.read(sheet)
    assert not problem.features and problem.customers[0].extra == {key: cell}
    (warning,) = problem.warnings
    assert warning.startswith(f"row 3, column 4 ({key}): ") and "carried along" in warning
    assert f"row 3, column 4 ({key}): " in refusal(sheet, column={key: key})


def test_stops_at_one_place_share_a_setup():
    sheet = b"id,x,y,setup\ndepot,0,0,\nA,1,0,5\nB,1,0,5\nC,0,0,5\nD,1,1,5\n"
    problem = cmtw.read(sheet)
    activities = cmtw.activities(problem, cmtw.Route(problem.vehicles[0].id, list("CABD")))
    assert [activity.stop for activity in activities if activity.kind == "setup"] == [1, 3]


def test_a_rank_of_windows_is_carried():
    problem = cmtw.read(b"id,x,y,windows,rank\ndepot,0,0,,\nA,1,0,8:00-9:00,1\n,,,10:00-11:00,2\n")
    (customer,) = problem.customers
    assert (len(customer.windows), customer.rank, customer.extra) == (2, 0, {"rank": "1; 2"})


def test_plain_times_by_type_follow_the_time_unit():
    sheet = b"id,x,y,setup_per_type\ndepot,0,0,\nA,1,0,crew: 120; bike: 3 min\n"
    problem = cmtw.read(sheet, time_unit="s")
    assert problem.customers[0].setup_per_type == {"crew": 2, "bike": 3}
    assert "no vehicle has the type 'bike', 'crew'" in problem.warnings[0]


@pytest.fixture
def mixed():
    return Problem(
        [Customer("A", vehicles=["bike"], rank=1, setup=2, service_per_type={"crew": 7})]
        + [Customer("B")],
        [
            Vehicle("van", type="crew", regular_duration=30, overtime_cost=2.5),
            Vehicle("bike", profile="slow", speed_factor=0.5),
        ],
        locations=[(0, 0), (1.4, 0), (5, 0)],
        profiles={"slow": Travel(speed=0.25), "roads": Travel([[0, 1, 2]] * 3), "any": Travel()},
    )


def test_reading_options_reach_the_profiles(mixed):
    problem = cmtw.read(to_dict(mixed), first=1, speed=2, round="nearest", travel_max=2)
    assert [problem.legs_of(v).max(0, 1) for v in problem.vehicles] == [1, 16]
    assert problem.profiles["roads"].time.shape == (2, 2) and problem.profiles["any"].speed == 2


def test_a_problem_may_have_only_profiles(mixed):
    fleet = [Vehicle("bike", profile="roads")]
    roads = {"roads": mixed.profiles["roads"]}
    given = replace(mixed, vehicles=fleet, locations=None, profiles=roads)
    problem = cmtw.read(given, first=1, travel_max=3, speed=5)
    assert problem.legs_of(fleet[0]).max(0, 1) == 3


def test_a_vehicle_that_is_left_out_is_forgotten(mixed):
    listed = [replace(v, extra={"_numbers": [n]}) for n, v in enumerate(mixed.vehicles, 1)]
    assert cmtw.read(replace(mixed, vehicles=listed), vehicles=1).customers[0].vehicles == ()


def test_inspect_shows_the_rules(mixed):
    rows = [line.split() for line in str(cmtw.inspect(mixed)).splitlines()]
    shown = {row[0]: row for row in rows if row}
    assert shown["van"][-3:] == ["crew", "30", "2.5"] and shown["bike"][-2:] == ["slow", "0.5"]
    assert shown["A"][3:8] == ["2", "crew:", "7", "bike", "1"]
