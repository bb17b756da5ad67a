from pathlib import Path

import pytest

import cmtw
from cmtw.io import to_sol

DEPOTS = (Path(__file__).parents[1] / "cases" / "inputs" / "cordeau-depots.txt").read_text()
WINDOWS = "4 3 2 1\n90 10\n0 0 0 0 0 0 0 0 200\n1 3 4 5 6 1 1 1 10 20\n2 6 8 5 2 1 1 1 30 40\n"
KINDS = (
    "7 2 3 3\n0 10\n0 20\n50 30\n0 0 0 0 0 0 0 0 200\n"
    "1 3 4 5 6 1 3 1 2 4 10 20\n2 6 8 5 2 1 1 4 30 40\n3 1 1 0 1 1 2 1 2 0 99\n"
)


def test_each_depot_has_its_vehicles():
    problem = cmtw.read(DEPOTS.encode())
    plan = cmtw.solve(problem, iterations=50)
    routes = {route.vehicle: route.customers for route in plan.routes}
    assert (routes, plan.cost) == ({"depot 1": ("1",), "depot 2": ("2",)}, 20)
    assert cmtw.check(problem, cmtw.read_plan(to_sol(problem, plan).encode(), problem)).cost == 20


def test_each_depot_has_its_hours():
    text = "6 2 1 2\n0 10\n70 20\n1 3 4 0 6 1 2 1 2 5 9\n2 0 0 0 0 0 0 0 50\n3 9 0 0 0 0 0 10 80\n"
    problem = cmtw.read(text.encode())
    assert problem.vehicles == (
        cmtw.Vehicle("depot 1", 2, 10, (0, 50), start=0),
        cmtw.Vehicle("depot 2", 2, 20, (10, 80), start=1, max_duration=70),
    )
    assert problem.customers == (cmtw.Customer("1", [(5, 9)], 0, 6, 2),)
    assert [location.x for location in problem.locations] == [0, 9, 3]


def test_one_depot_without_windows():
    problem = cmtw.read(b"0 5 1 1\n0 160\n0 30 40 0 0 0 0\n1 37 52 2 7 1 1 1\n")
    assert problem.vehicles == (cmtw.Vehicle("vehicle", 5, 160),)
    assert problem.customers == (cmtw.Customer("1", None, 2, 7, 1),)


def test_only_a_second_window_makes_it_belhaizas():
    notes = []
    problem = cmtw.read(WINDOWS.encode(), on_note=notes.append)
    assert problem.objective == "travel" and "not Belhaiza's" in notes[0]
    assert problem.vehicles == (cmtw.Vehicle("vehicle", 3, 10, (0, 200), max_duration=90),)
    other = cmtw.read(WINDOWS.replace("1 30 40", "2 30 40 50 60").encode())
    assert (other.objective, other.vehicles[0].count) == ("duration", None)
    assert other.customers[0] == problem.customers[0]


def test_the_leftmost_bit_is_the_first_kind_of_vehicle():
    problem = cmtw.read(KINDS.encode())
    allowed = [
        [v.capacity for v in problem.vehicles if set(c.skills) <= set(v.skills)]
        for c in problem.customers
    ]
    assert allowed == [[10, 20, 30], [10], [20, 30]]


@pytest.mark.parametrize(
    ("text", "old", "new", "message"),
    [
        (DEPOTS, "2 1 2 2", "1 1 2 2", "line 1: type 1, PVRP: cmtw does not model periodic"),
        (KINDS, "7 2 3 3", "5 2 3 3", "PVRPTW: cmtw does not model periodic"),
        (DEPOTS, "2 1 2 2", "8 1 2 2 4", "MDPVRP: cmtw does not model periodic"),
        (DEPOTS, "2 1 2 2", "9 1 2 2", "a type from 0 to 7"),
        (DEPOTS, "4 20 0 0 0 0 0", "", "ends after 3 of these 4; is it cut off?"),
        (DEPOTS, "2 1 2 2", "2 1 1 2", "line 7: the header announces only 1"),
        (DEPOTS, "2 1 2 2", "3 1 3 2", "line 4: expected a depot"),
        (WINDOWS, "4 3 2 1", "4 3 2 2", "line 1: the header of type 4"),
        (WINDOWS, " 30 40", " 30", "line 5: expected `id x y"),
        (WINDOWS, "30 40", "40 30", "line 5: the window closes at 30"),
        (WINDOWS, "2 6 8", "1 6 8", "line 5: duplicate id '1'"),
        (KINDS, "2 1 1 4", "2 2 1 4", "line 7: 2 visits"),
        (KINDS, "2 1 1 4", "2 1 1 3", "line 7: the code 3 is none of 1, 2, 4"),
    ],
    ids=lambda text: text[:12],
)
def test_refusals_name_place_and_cause(refusal, text, old, new, message):
    assert message in refusal(text.replace(old, new, 1))
