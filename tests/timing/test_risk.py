import math
import random

import numpy as np
import pytest
from pytest import approx

from cmtw import InputError
from cmtw.timing.risk import Arrival, sampled_promise
from tests.oracles import promising as oracle

THREE = [(7, 10, 15), (20, 24, 40), (5, 6, 9)]


def random_times(rng):
    """Some are certain, and some have their mean at or near a bound."""
    times = []
    for _ in range(rng.randint(1, 6)):
        least, span = rng.uniform(0, 20), rng.choice([0, 1, 10, 30]) * rng.random()
        position = rng.choice([0, 0.001, 0.999, 1, *(rng.random() for _ in range(6))])
        times.append((least, least + position * span, least + span))
    return times


def random_case(seed):
    rng = random.Random(seed)
    times, width = random_times(rng), rng.choice([0.5, 3, 10, 25])
    mean, before = sum(time[1] for time in times), rng.choice([0.1, 0.4, 0.9, 5]) * width
    window = mean - before, mean + max(rng.choice([0.2, 3]) * width, 1.01 * width - before)
    return times, width, window, rng.choice(["best"] * 4 + ["centred", "left", "right"])


@pytest.mark.parametrize(
    ("times", "width", "opens", "late", "early", "index"),
    [
        (THREE[:1], 3, 8.4816, 5.2328, 3.6608, 8.8936),
        (THREE, 10, 35.0231, 10.2701, 3.7761, 14.0463),
        (THREE, 20, 32, 3.9941, 0, 3.9941),
    ],
)
def test_known_values(times, width, opens, late, early, index):
    promise = Arrival(times).promise(width)
    found = promise.opens, promise.late, promise.early, promise.risk
    assert found == approx((opens, late, early, index), abs=1e-4)


def test_the_promise_has_the_least_index():
    for seed in range(200):
        times, width, window, policy = random_case(seed)
        promise = Arrival(times).promise(width, window, policy)
        least = oracle.least_index(times, width, window, policy)
        assert promise.risk == approx(least, rel=1e-6, abs=1e-6), seed
        assert window[0] - 1e-9 <= promise.opens < promise.closes <= window[1] + 1e-9
        judged = Arrival(times).judge(promise.opens, promise.closes)
        assert judged.risk == approx(promise.risk, rel=1e-6, abs=1e-6)


def test_subgradients_are_the_finite_differences():
    steep = 0
    for seed in range(200):
        times, *terms = random_case(seed)
        rates = Arrival(times).subgradient(*terms)
        for at, rate in enumerate(rates):
            shrunk, grown = (
                Arrival([*times[:at], np.multiply(times[at], scale), *times[at + 1 :]])
                .promise(*terms)
                .risk
                for scale in (1 - 1e-6, 1 + 1e-6)
            )
            assert rate == approx((grown - shrunk) / 2e-6, rel=1e-3, abs=1e-3), seed
            steep += abs(rate) > 0.1
    assert steep > 150


@pytest.mark.parametrize("tolerance", [1e-300, 1e-9, 0.01, 1, 50, 1e4])
def test_certainty_equivalents(tolerance):
    mirrored = [(-greatest, -mean, -least) for least, mean, greatest in THREE]
    expected = -oracle.equivalent(mirrored, tolerance), oracle.equivalent(THREE, tolerance)
    assert Arrival(THREE).equivalents(tolerance) == approx(expected, abs=1e-9)


def test_no_tolerance_gives_the_bounds():
    assert Arrival(THREE).equivalents(0) == (32, 64)


@pytest.mark.parametrize("times", [[], [(5, 5, 5)], [(5, 5, 900)], [(0, 900, 900)]])
def test_a_time_with_its_mean_at_a_bound_is_certain(times):
    arrival = Arrival(times)
    assert arrival.promise(1e-9).risk == 0
    assert arrival.judge(arrival.expected, arrival.expected).risk == 0


@pytest.mark.parametrize(("legs", "width"), [(1, 1e-9), (3, 1e-5), (20_000, 30), (20_000, 1e-6)])
def test_narrow_promises_and_long_routes_approach_the_variance_rule(legs, width):
    assert Arrival([(7, 10, 15)] * legs).promise(width).risk == approx(30 * legs / width, rel=1e-5)


def test_a_promise_without_the_mean_inside_has_no_finite_index():
    assert Arrival(THREE).judge(41, 60).risk == Arrival(THREE).judge(20, 40).risk == math.inf


@pytest.mark.parametrize("width", [4, 10, 20])
def test_the_index_bounds_the_chance_of_every_miss(width):
    times, rng = THREE * 2, np.random.default_rng(1)
    promise = Arrival(times).promise(width)
    worst = sum(np.where(rng.uniform(a, c, 200_000) < b, c, a) for a, b, c in times)
    assert np.mean(worst > promise.closes) > 0.1
    for miss in (1, 3, 10, 20, 30):
        assert np.mean(worst > promise.closes + miss) <= math.exp(-miss / promise.late)
        assert np.mean(worst < promise.opens - miss) <= math.exp(-miss / promise.early)


def test_the_sampled_promise_is_missed_least():
    rng = np.random.default_rng(0)
    for _ in range(200):
        arrivals = rng.gamma(2, 4, rng.integers(1, 40)).round(rng.integers(2))
        width = rng.choice([1, 5, 30])
        window = arrivals.mean() - rng.choice([0.2, 50]), arrivals.mean() + width
        promise = sampled_promise(arrivals, width, window)
        assert promise.risk == approx(oracle.least_outside(arrivals, width, window))
        assert promise.risk == approx(oracle.outside(arrivals, promise.opens, promise.closes))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: Arrival([(1, 2, 3), (3, 2, 4)]), r"times\[1\] must be least ≤ mean ≤ greatest"),
        (lambda: Arrival(THREE).promise(0), "width must be more than 0"),
        (lambda: Arrival(THREE).promise(10, (38, 42)), "more than the window"),
        (lambda: Arrival(THREE).promise(10, (50, 90)), "not within 50 to 90"),
        (lambda: Arrival(THREE).subgradient(10, (40, 90)), "infinite"),
        (lambda: sampled_promise([], 5), "arrivals is empty"),
        (lambda: sampled_promise([1, math.nan], 5), r"arrivals\[1\] is NaN"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises(InputError, match=words):
        call()
