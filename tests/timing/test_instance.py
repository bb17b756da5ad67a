from dataclasses import replace

import numpy as np
import pytest

import cmtw
from cmtw.timing import instance as compiling
from cmtw.timing.instance import compile_problem, has_shortcuts, node_locations, table_of
from tests.oracles.problems import case


def scattered(on_globe, rounding):
    points = np.random.default_rng(1).uniform(0, 40, (13, 2)).round(1).tolist()
    points[5] = points[6] = points[7]
    return cmtw.Problem(
        [cmtw.Customer(f"c{index}") for index in range(12)],
        [cmtw.Vehicle("van", end=None)],
        cmtw.Travel(speed=3, max=1.5, min=0, round=rounding),
        [{"lat": a, "lon": b} for a, b in points] if on_globe else points,
    )


@pytest.mark.parametrize("on_globe", [False, True])
@pytest.mark.parametrize("rounding", ["none", "trunc1", "nearest"])
def test_legs_computed_on_demand_equal_the_problems_own(monkeypatch, on_globe, rounding):
    monkeypatch.setattr(compiling, "STORED_NODES", 0)
    problem = scattered(on_globe, rounding)
    places, nodes = node_locations(problem), range(14)
    for quantity in ("time", "min", "max", "distance"):
        table = table_of(problem, quantity)
        expected = getattr(problem.legs, quantity)(places[:, None], places)
        found = [[table.leg(tail, head) for head in nodes] for tail in nodes]
        np.testing.assert_allclose(found, expected, rtol=1e-13)


@pytest.mark.parametrize("stored", [0, 100])
def test_neighbours_are_the_other_customers_nearest_first(monkeypatch, stored):
    monkeypatch.setattr(compiling, "STORED_NODES", stored)
    instance = compile_problem(scattered(False, "none"))
    for customer in range(12):
        nearest = instance.nearest(customer)
        legs = [instance.leg(customer, other) for other in nearest]
        assert sorted([customer, *nearest]) == list(range(12))
        assert legs == sorted(legs)


def test_shortcuts_are_noticed():
    assert has_shortcuts(case("shortcut"))
    assert has_shortcuts(case("forbidden-legs"))
    assert not has_shortcuts(case("late-departure"))


def test_trimming_drops_only_windows_that_no_vehicle_can_use():
    windows = [(0, 11), (12, 12), (188, 190), (191, 300)]
    problem = replace(case("late-departure"), customers=[cmtw.Customer("A", windows)])
    assert compile_problem(problem).all_windows == 4
    assert compile_problem(problem, trim=True).all_windows == 2
