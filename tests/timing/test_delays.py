import math
import random
from functools import partial
from itertools import permutations

import numpy as np
import pytest

from cmtw import Customer, Problem, Travel, Vehicle
from cmtw.jobs.appointing.task import Appointments
from cmtw.model.appointing import Rules
from tests.oracles import appointments as oracle


def model(problem, delays, width=0, delay_weight=1):
    return Appointments(problem, rules=Rules(delays, width, delay_weight)).timing


def one_day(seed, size=6, windows=1):
    """Windows wide enough for long routes, and some waiting."""
    rng = np.random.default_rng(seed)
    time = rng.integers(2, 12, (size + 1, size + 1))
    customers = [
        Customer(
            f"C{at}",
            windows=[
                (opens, opens + rng.integers(10, 260 // windows**2))
                for opens in rng.integers(0, 40 * windows**2, windows)
            ],
            service=2,
            service_max=2 + rng.integers(0, 10),
            importance=rng.integers(0, 3),
        )
        for at in range(size)
    ]
    van = Vehicle("van", max_duration=rng.choice([None, 130]))
    return Problem(customers, [van], Travel(time=time, max=time + rng.integers(0, 10, time.shape)))


def test_worst_starts_are_those_of_driving_every_scenario():
    compared = 0
    for seed in range(60):
        problem = one_day(seed, size=5)
        delays = seed % 6
        rows = model(problem, delays).latest_starts(0, range(5))
        if rows is not None:
            steps = oracle.events(problem, problem.vehicles[0], problem.customers)
            windows = [customer.windows[0] for customer in problem.customers]
            driven = [oracle.worst_times(steps, windows, 0, count) for count in range(delays + 1)]
            assert rows.T.tolist() == driven, seed
            compared += 1
    assert compared > 20


def test_the_cheapest_choice_of_windows_is_found():
    feasible = 0
    for seed in range(150):
        problem, rng = one_day(seed, size=4, windows=3), random.Random(seed)
        delays, width = rng.randint(0, 3), rng.choice([0, 4])
        timing = model(problem, delays, width)
        expected = oracle.delay_cost(problem, problem.vehicles[0], problem.customers, delays, width)
        assert timing.price(0, range(4)) == pytest.approx(expected), seed
        if expected < math.inf:
            rows = timing.latest_starts(0, range(4))[:-1]
            late = np.maximum(rows[:, -1] - rows[:, 0] - width, 0)
            assert late @ [c.importance for c in problem.customers] == pytest.approx(expected), seed
            feasible += 1
    assert feasible > 50


def test_the_cheapest_departure_within_max_duration_is_found():
    put_off = 0
    for seed in range(300):
        problem, rng = oracle.short_days(seed, 4), random.Random(seed)
        [van], delays, width = problem.vehicles, rng.randint(0, 4), rng.choice([0, 4])
        expected = oracle.delay_cost(problem, van, problem.customers, delays, width)
        assert model(problem, delays, width).price(0, range(4)) == pytest.approx(expected), seed
        if expected < math.inf:
            task = Appointments(problem, rules=Rules(delays, width, 1))
            route = task.timetable(0, range(4))
            assert route.cost == pytest.approx(van.fixed_cost + expected), seed
            first = route.stops[0]
            put_off += route.departure > van.shift[0] and first.arrival == first.start
    assert put_off > 40


@pytest.mark.parametrize("draw", [one_day, partial(one_day, windows=2), oracle.short_days])
def test_no_completion_costs_more_than_the_gap_allows(draw):
    bounded = 0
    for seed in range(25):
        timing = model(draw(seed, 6), delays=1 + seed % 4)
        heads = [(*way, 3) for count in range(3) for way in permutations(range(3), count)]
        states = {head: timing.states(0, head)[-2] for head in heads}
        for tail in (), (4,), (4, 5), (5, 4):
            prices = {head: timing.price(0, head + tail) for head in heads}
            for first, second in permutations(filter(states.get, heads), 2):
                gap = timing.gap_between(states[first], states[second])
                if gap < math.inf and prices[second] < math.inf:
                    assert prices[first] <= prices[second] + gap + 1e-9, (seed, first, second)
                    bounded += 1
    assert bounded > 500


def test_the_papers_conditions_dominate():
    timing = model(one_day(0), delays=2)
    cost, deadline = 7, 500
    second = [cost, deadline, 10, 14, 17]
    assert timing.gap_between([cost - 2, deadline, 9, 12, 15], second) == -2
    assert timing.gap_between([cost, deadline - 1, 9, 12, 15], second) == math.inf
    assert timing.gap_between([cost, deadline, 11, 12, 13], second) == math.inf


def test_a_narrower_spread_alone_does_not_dominate():
    """Figure 3.1 of the paper, against its condition (v′)."""
    greatest = np.ones((4, 4))
    greatest[0, 1], greatest[0, 2], greatest[2, 1], greatest[1, 3] = 3, 2, 2, 3
    customers = [Customer(id, windows=[(0, 10)], importance=id == "j" and 1 or 0) for id in "ilj"]
    timing = model(Problem(customers, [Vehicle("van")], Travel(np.ones((4, 4)), max=greatest)), 2)
    assert timing.latest_starts(0, [0, 2])[:2].tolist() == [[1, 3, 3], [2, 4, 6]]
    assert timing.latest_starts(0, [1, 0, 2])[1:3].tolist() == [[2, 3, 4], [3, 5, 6]]
    direct, detour = timing.states(0, [0])[1], timing.states(0, [1, 0])[2]
    assert timing.price(0, [0, 2]) - timing.price(0, [1, 0, 2]) == 1
    assert timing.gap_between(direct, detour) >= 1
