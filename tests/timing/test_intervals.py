import math
import random

import numpy as np
import pytest

import cmtw
from cmtw._kernel.intervals import EarliestStart, LeastDuration
from cmtw.timing import start_intervals
from cmtw.timing.instance import compile_problem
from tests.oracles import routing
from tests.oracles.problems import case, random_problem


def random_tours(problem, rng, count):
    customers = range(len(problem.customers))
    for _ in range(count):
        yield rng.randrange(len(problem.vehicles)), rng.sample(customers, rng.randint(1, 5))


def test_least_waiting_equals_a_scan_of_every_departure():
    feasible = 0
    for seed in range(150):
        problem = random_problem(seed, 7)
        model = LeastDuration(compile_problem(problem, trim=seed % 2 == 0))
        for kind, tour in random_tours(problem, random.Random(seed), 40):
            waits = routing.waiting_by_departure(problem, kind, tour).values()
            expected = problem.vehicles[kind].wait_cost * min(waits) if waits else math.inf
            assert model.price(kind, tour) == expected, (seed, kind, tour)
            feasible += bool(waits)
    assert feasible > 2000


def test_earliest_start_accepts_the_same_routes():
    for seed in range(40):
        problem = random_problem(seed, 7, plain=True)
        model = EarliestStart(compile_problem(problem))
        for kind, tour in random_tours(problem, random.Random(seed), 20):
            possible = bool(routing.waiting_by_departure(problem, kind, tour))
            assert model.price(kind, tour) == (0 if possible else math.inf)


def test_forward_intervals_hold_each_start_with_its_least_waiting():
    for seed in range(120):
        problem = random_problem(seed, 4, plain=True)
        tour = random.Random(seed).sample(range(4), 3)
        least = {}
        for departure in routing.departures(problem, 0):
            if driven := routing.drive(problem, 0, tour, departure):
                least[driven[0][-1]] = driven[1][-1]  # a later departure waits less
        rows = start_intervals(problem, [f"c{index}" for index in tour]).forward[3]
        found = {at: waiting for a, b, waiting in rows for at in range(int(a), int(b) + 1)}
        assert found == least, seed
        assert (np.diff(rows[:, :2].ravel()) >= 0).all()


def test_both_directions_on_the_late_departure_case():
    intervals = start_intervals(case("late-departure"), ["A", "B"])
    assert intervals.forward[2].tolist() == [[70, 70, 46], [145, 145, 3]]
    assert intervals.backward[0].tolist() == [[0, 0, 46], [118, 118, 3]]
    assert intervals.waiting == 3


def test_an_endless_shift_gives_endless_intervals():
    intervals = start_intervals(
        cmtw.Problem([cmtw.Customer("A")], [cmtw.Vehicle("van")], locations=[(0, 0), (3, 4)]), ["A"]
    )
    assert intervals.forward[1].tolist() == [[5, math.inf, 0]]


def test_the_kernel_refuses_indices_out_of_range():
    model = LeastDuration(compile_problem(case("shortcut")))
    for kind, tour in ((1, [0]), (0, [2]), (0, [-1])):
        with pytest.raises(IndexError):
            model.price(kind, tour)
