import math
import pickle
from dataclasses import FrozenInstanceError

import numpy as np
import pytest

from cmtw import Customer, Days, InputError, Plan, Problem, Route, Travel, Vehicle
from tests.oracles.problems import random_problem

VAN = [Vehicle("van")]
PAIR = Travel([[0, 1], [1, 0]])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Customer("A", [(9, 5)]), r"'A': windows\[0\] closes at 5, before it opens at 9"),
        (lambda: Customer("A", [(0, math.nan)]), r"'A': windows\[0\].* is NaN"),
        (lambda: Customer("A", (3, 4)), r"'A': windows\[0\] must be a pair"),
        (lambda: Customer("A", []), "'A': windows is empty"),
        (lambda: Customer("A", service=-1), "'A': service must not be negative"),
        (lambda: Customer("A", service=True), "'A': service must be a number"),
        (lambda: Customer("A", service=5, service_max=4), "service_max 4 is below"),
        (lambda: Plan([None]), r"routes\[0\] must be a cmtw.Route, not None"),
        (lambda: Plan([], ["A"]), r"unassigned\[0\] must be a cmtw.Unassigned"),
        (lambda: Days([[]]), r"days\[0\] must be a cmtw.Plan"),
        (lambda: Problem(VAN, VAN, PAIR), r"customers\[0\] must be a cmtw.Customer"),
        (lambda: Customer(7), "id must be text"),
        (lambda: Vehicle("van", count=1.5), "'van': count must be a whole number"),
        (lambda: Travel([[0, 1], [1]]), r"travel.time\[1\] has 1 entries"),
        (lambda: Travel([[0, -1], [1, 0]]), r"travel.time\[0\]\[1\] must not be negative"),
        (lambda: Travel(np.array([[0, 1], [np.nan, 0]])), r"travel.time\[1\]\[0\] is NaN"),
        (lambda: Travel([[0, "1"], [1, 0]]), r"travel.time\[0\]\[1\] must be a number"),
        (lambda: Travel(max=0.5), "travel.max, as a factor, must be at least 1"),
        (lambda: Problem([Customer("A")] * 2, VAN, PAIR), "duplicate id 'A'"),
        (lambda: Problem([Customer("A"), Customer("B")], VAN, PAIR), "'B': location is 2"),
        (lambda: Problem([Customer("A")], VAN), "needs travel.time, or locations"),
        (lambda: Problem([], [], PAIR), "vehicles is empty"),
        (lambda: Problem([], VAN, PAIR, [(0, 0)]), "travel.time has size 2, but locations"),
        (lambda: Problem([], VAN, locations=[{"lat": 91, "lon": 0}]), r"locations\[0\]: lat"),
        (lambda: Problem([], [Vehicle("van", distance_cost=1)], PAIR), "need travel.distance"),
        (lambda: Problem([], VAN, Travel([[0, 1], [1, 0]], [[0, 2], [1, 0]])), "leg from 0 to 1"),
        (
            lambda: Problem([Customer("A", demand=[1, 2])], [Vehicle("van", capacity=5)], PAIR),
            "'van': capacity has 1 of the 2",
        ),
    ],
)
def test_bad_values_are_refused_with_place_and_cause(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_windows_are_kept_as_given_and_merged_for_use():
    customer = Customer("A", [[200, 220], [50, 60], [60, 70], [55, 65]])
    assert customer.windows[0] == (200, 220)
    assert customer.open_times == ((50, 70), (200, 220))


def test_a_route_ends_at_its_start_unless_told_otherwise():
    assert Vehicle("van", start=3).end == 3
    assert Vehicle("van", start=3, end=None).end is None


def test_problems_and_plans_survive_pickling_and_cannot_be_changed():
    plan = Plan([Route("van", ["A"])], settings={"command": "solve"})
    problem, again = pickle.loads(pickle.dumps((random_problem(3), plan)))
    assert (problem, again) == (random_problem(3), plan)
    with pytest.raises(FrozenInstanceError):
        problem.name = "other"
    with pytest.raises(ValueError, match="read-only"):
        problem.travel.time[0, 1] = 5
    with pytest.raises(TypeError):
        again.settings["command"] = "other"


def test_the_callers_matrix_is_copied():
    matrix = np.ones((2, 2))
    travel = Travel(matrix)
    matrix[0, 1] = 9
    assert travel.time[0, 1] == 1


def test_a_degree_of_latitude_takes_its_kilometres_at_the_speed():
    places = [{"lat": 50, "lon": 7}, {"lat": 51, "lon": 7}]
    legs = Problem([], VAN, Travel(speed=30), places).legs
    assert legs.distance(0, 1) == pytest.approx(111.195, abs=1e-3)
    assert legs.time(0, 1) == pytest.approx(222.39, abs=1e-2)
