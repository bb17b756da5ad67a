import math

import numpy as np
import pytest

import cmtw
from cmtw.io import to_json, to_sol


def test_belhaiza_files_imply_duration_any_fleet_and_a_fixed_cost(sample):
    problem = cmtw.read(sample("belhaiza.txt").encode())
    assert problem.objective == "duration"
    assert problem.vehicles == (cmtw.Vehicle("vehicle", None, 50, (0, 200), fixed_cost=50),)
    assert problem.customers == (
        cmtw.Customer("1", [(10, 20), (150, 260)], 10, 7, 1),
        cmtw.Customer("2", [(30, 40), (60, 70)], 5, 8, 2),  # Its line has an extra 1.
    )
    assert problem.travel.time is None and problem.legs.time(0, 1) == 5


def test_solomon_files_imply_travel_and_keep_fractions(sample):
    problem = cmtw.read(sample("solomon.txt").encode(), round="trunc1")
    assert (problem.name, problem.objective) == ("T2", "travel")
    assert problem.vehicles == (cmtw.Vehicle("vehicle", 3, 50, (0, 200)),)
    assert problem.customers[1] == cmtw.Customer("2", [(30, 40)], 5, 8, 2)
    assert problem.legs.time(0, 2) == 11.1


def test_vrplib_fleets_depots_allowed_customers_and_prizes(sample):
    problem = cmtw.read(sample("fleet.vrp").encode())
    assert [(v.id, v.count, v.capacity, v.start, v.shift) for v in problem.vehicles] == [
        ("vehicle 1,3", 2, 10, 0, (0, 100)),
        ("vehicle 2", 1, 6, 1, (5, 80)),
    ]
    assert [(c.id, c.prize) for c in problem.customers] == [("2", None), ("3", None), ("4", 7)]
    good = cmtw.read_plan(b"Route #1:\nRoute #2:\t3\nRoute #3: 2\nCost: 29000\n", problem)
    assert (cmtw.check(problem, good).cost, cmtw.check(problem, good).violations) == (29, ())
    wrong = cmtw.check(problem, cmtw.read_plan(b"Route #1: 3\nRoute #2: 2\n", problem))
    assert [violation.customer for violation in wrong.violations] == ["3"]


def test_a_solution_puts_route_k_on_vehicle_k(sample):
    problem = cmtw.read(to_json(cmtw.read(sample("fleet.vrp").encode())).encode())
    plan = cmtw.Plan([cmtw.Route("vehicle 2", ["3"]), cmtw.Route("vehicle 1,3", ["2"])], cost=29)
    assert to_sol(problem, plan) == "Route #1: 2\nRoute #2: 3\nRoute #3:\nCost: 29\n"


def test_a_solution_of_any_problem_can_be_read_back(sample):
    problem = cmtw.read(sample("problem-v1.json").encode())
    plan = cmtw.Plan([cmtw.Route("bike", ["Klinik Süd"]), cmtw.Route("van", ["bakery"])])
    assert cmtw.read_plan(to_sol(problem, plan).encode(), problem) == plan


def test_the_first_vehicles_of_a_listed_fleet_are_kept(sample):
    problem = cmtw.read(sample("fleet.vrp").encode(), vehicles=2)
    assert [vehicle.count for vehicle in problem.vehicles] == [1, 1]


def test_vrplib_rows_are_placed_by_their_index(sample):
    text = sample("fleet.vrp")
    shuffled = text.replace("3 4\n4 5\n", "4 5\n3 4\n")
    assert shuffled != text and cmtw.read(shuffled.encode()) == cmtw.read(text.encode())


@pytest.mark.parametrize(
    ("layout", "numbers"),
    [
        ("FULL_MATRIX", "0 1 2 3 1 0\n4 5 2 4 0 6 3 5 6 0"),
        ("LOWER_ROW", "1 2 4\n3 5 6"),
        ("UPPER_ROW", "1 2 3 4 5 6"),
        ("UPPER_COL", "1 2 4 3 5 6"),
        ("LOWER_DIAG_ROW", "0 1 0 2 4 0 3 5 6 0"),
        ("UPPER_DIAG_ROW", "0 1 2 3 0 4 5 0 6 0"),
    ],
)
def test_explicit_matrices(layout, numbers):
    text = (
        f"NAME: m\nDIMENSION: 4\nEDGE_WEIGHT_FORMAT: {layout}\nEDGE_WEIGHT_SECTION\n{numbers}\nEOF"
    )
    expected = [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]
    assert np.array_equal(cmtw.read(text.encode()).travel.time, expected)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("belhaiza.txt", " 60 70", " 60", "line 5: expected"),
        ("belhaiza.txt", "30 40", "40 30", "line 5: customer '2': windows[0] closes at 30"),
        ("belhaiza.txt", "2 6 9", "1 6 9", "line 5: duplicate id '1'"),
        ("belhaiza.txt", "2 6 9", "2 nan 9", "line 5: field 2 must be a number"),
        ("belhaiza.txt", "9\t2\t1", "9\t3\t1", "announces 3 customers"),
        ("belhaiza.txt", "9\t2\t1", "9\t1\t1", "line 5: the header announces only 1"),
        ("solomon.txt", "40          5", "", "line 12: expected 7 numbers"),
        ("fleet.vrp", "DIMENSION: 5", "DIMENSION: 6", "has 5 rows, but there are 6 nodes"),
        ("fleet.vrp", "5 50 50", "4 50 50", "line 12: NODE_COORD_SECTION: the index 4"),
        ("fleet.vrp", "5 50 50", "5 50 x", "line 12: NODE_COORD_SECTION: field 3"),
        ("fleet.vrp", "PRIZE", "PRIZES", "did you mean 'PRIZE'"),
        ("fleet.vrp", "EUC_2D", "XRAY1", "line 6: EDGE_WEIGHT_TYPE"),
        ("fleet.vrp", "2\n-1\nEOF", "", "cut off"),
    ],
)
def test_damage_is_refused_with_place_and_cause(refusal, sample, name, old, new, message):
    assert message in refusal(sample(name).replace(old, new))


def test_bad_solutions_are_refused(refusal, sample):
    problem = cmtw.read(sample("fleet.vrp").encode())
    for text, message in [
        ("Route #1: 2 9", "line 1: the problem has no customer '9'"),
        ("Route #1: 2\nRoute #4: 3", "line 2: route 4 belongs to vehicle 4"),
        ("Route #1: 2\nRoute 3", "line 2: expected"),
    ]:
        assert message in refusal(text, cmtw.read_plan, problem=problem)
    assert "with its problem" in refusal("Route #1: 2", cmtw.read_plan)


@pytest.mark.parametrize(
    ("name", "rounding", "cost"),
    [
        ("R1_10_1", "trunc1", 53026.1),
        ("C1_10_1", "trunc1", 42444.8),
        ("RC2_10_1", "trunc1", 28122.6),
        ("R1_10_1-prizes", "trunc1", 26270.5),
        ("PR01", "none", 1655.42),
        ("PR11A", "none", 6655.55),
        ("E-n13-k4", "nearest", 247),
        ("ORTEC-n242-k12", "nearest", 123750),
        ("X-n101-k25", "nearest", 27591),
    ],
)
def test_check_reproduces_published_costs(public_data, name, rounding, cost):
    problem = cmtw.read(public_data / "vrplib" / f"{name}.vrp", round=rounding)
    checked = cmtw.check(problem, cmtw.read_plan(public_data / "vrplib" / f"{name}.sol", problem))
    assert not checked.violations
    assert math.isclose(checked.cost, cost, abs_tol=0.005)
