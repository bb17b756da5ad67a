import math
import random
from dataclasses import replace

import pytest

import cmtw
from cmtw.timing.no_wait import NoWaitRoute
from tests.oracles import departures as oracle
from tests.oracles.problems import case

SEEDS = range(100)


def random_route(seed):
    problem = oracle.whole_problem(seed)
    rng = random.Random(seed)
    return problem, rng.sample([c.id for c in problem.customers], rng.randint(1, 6))


def holds(spans, time):
    return any(opens <= time <= closes for opens, closes in spans)


def test_the_random_routes_are_of_both_kinds():
    feasible = sum(NoWaitRoute(*random_route(s)).first_departure() is not None for s in SEEDS)
    assert 25 < feasible < 75


def test_departures_equal_a_scan():
    for seed in SEEDS:
        problem, order = random_route(seed)
        route, expected = NoWaitRoute(problem, order), oracle.feasible_departures(problem, order)
        spans = route.departures()
        assert [at for at in oracle.every_departure(problem) if holds(spans, at)] == expected, seed
        assert route.first_departure() == min(expected, default=None), seed


def test_forward_intervals_hold_the_starts_that_suit_the_stops_so_far():
    for seed in SEEDS[:30]:
        problem, order = random_route(seed)
        intervals = NoWaitRoute(problem, order).forward_intervals()
        for departure in oracle.every_departure(problem):
            starts, penalties = oracle.drive(problem, order, departure)
            for stop, start in enumerate(starts):
                assert holds(intervals[stop], start) == (not any(penalties[: stop + 1])), seed


def test_backward_intervals_and_penalties_tell_the_rest_of_the_route():
    for seed in SEEDS[:20]:
        problem, order = random_route(seed)
        route = NoWaitRoute(problem, order)
        intervals, at_once = route.backward_intervals(), route.backward_penalties(4)
        waiting = route.backward_penalties(2)[0]
        for departure in oracle.every_departure(problem):
            starts, penalties = oracle.drive(problem, order, departure)
            for stop, start in enumerate(starts):
                assert holds(intervals[stop], start) == (not any(penalties[stop:])), seed
                assert at_once[stop](start) == pytest.approx(sum(penalties[stop:])), seed
            expected = sum(oracle.drive(problem, order, departure, waits=True)[1])
            assert waiting(starts[0]) == pytest.approx(expected, abs=1e-6), seed


@pytest.mark.parametrize("number", [1, 2, 3, 4])
def test_penalties_and_their_joins_equal_a_scan(number):
    for seed in SEEDS[:70]:
        problem, order = random_route(seed)
        route, expected = NoWaitRoute(problem, order), oracle.penalty(problem, order, number)
        assert route.penalty(number) == pytest.approx(expected, abs=1e-6), seed
        joined = expected if route.first_departure() is None else 0
        for split in range(len(order) + 1):
            assert route.penalty_without(split, split, number) == pytest.approx(joined, abs=1e-6)


def test_the_splice_check_equals_a_scan_of_the_shorter_route():
    for seed in SEEDS:
        problem, order = random_route(seed)
        gone = seed % len(order)
        rest = order[:gone] + order[gone + 1 :]
        expected = bool(oracle.feasible_departures(problem, rest))
        assert NoWaitRoute(problem, order).fits_without(gone, gone + 1) == expected, seed


@pytest.mark.parametrize("origin", [0, 1.7e9])
def test_rounding_errors_change_nothing(origin):
    def moved(spans):
        return [(origin + a / 10, origin + b / 10) for a, b in spans]

    for seed in SEEDS[:40]:
        problem, order = random_route(seed)
        tenths = cmtw.Problem(
            [
                replace(c, windows=moved(c.windows), service=c.service / 10)
                for c in problem.customers
            ],
            [replace(van, shift=moved([van.shift])[0]) for van in problem.vehicles],
            cmtw.Travel(time=problem.travel.time / 10),
        )
        whole, route = NoWaitRoute(problem, order), NoWaitRoute(tenths, order)
        assert len(route.departures()) == len(whole.departures()), seed
        for number in (1, 2, 3, 4):
            assert route.penalty(number) == pytest.approx(whole.penalty(number) / 10, abs=1e-4)
            expected = whole.penalty_without(1, 1, number) / 10
            assert route.penalty_without(1, 1, number) == pytest.approx(expected, abs=1e-4), seed


def test_a_forbidden_leg_or_a_duration_limit_leaves_no_departure():
    customers = [cmtw.Customer("a", service=5), cmtw.Customer("b")]
    travel = cmtw.Travel(time=[[0, 1, 1], [1, 0, 1], [1, None, 0]])
    vehicles = [cmtw.Vehicle("long", max_duration=8), cmtw.Vehicle("short", max_duration=7.9)]
    problem = cmtw.Problem(customers, vehicles, travel)
    assert NoWaitRoute(problem, ["a", "b"], "long").departures() == [(0, math.inf)]
    assert NoWaitRoute(problem, ["a", "b"], "short").departures() == []
    assert NoWaitRoute(problem, ["b", "a"]).departures() == []
    assert NoWaitRoute(problem, ["b", "a"]).penalty(4) == math.inf


def test_bad_input_is_named():
    problem = case("later-window")
    with pytest.raises(cmtw.InputError, match="'A' is visited twice"):
        NoWaitRoute(problem, ["A", "B", "A"])
    with pytest.raises(cmtw.InputError, match="order is empty"):
        NoWaitRoute(problem, [])
    with pytest.raises(cmtw.InputError, match="penalty must be 1, 2, 3 or 4, not 5"):
        NoWaitRoute(problem, ["A"]).penalty(5)
