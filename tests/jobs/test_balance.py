"""The plan whose longest route is shortest, among those that cost little more than the cheapest."""

import json
import math
from dataclasses import replace

import pytest

import cmtw
from cmtw.search.settings import DEFAULTS
from tests.oracles import routing
from tests.oracles.problems import random_problem
from tests.oracles.verified import solved


def longest(plan):
    return max((route.return_ - route.departure for route in plan.routes), default=0)


def best_by_every_limit(problem, factor):
    """All times are whole, so the least limit on duration within the cost is the longest route."""
    missing, least = routing.optimum(problem)
    low, high = -1, 200
    while high - low > 1:
        middle = (low + high) // 2
        fleet = [
            replace(v, max_duration=min(middle, v.max_duration or 999)) for v in problem.vehicles
        ]
        found = routing.optimum(replace(problem, vehicles=fleet))
        if found[0] == missing and (factor == math.inf or found[1] <= factor * least + 1e-9):
            high, cost = middle, found[1]
        else:
            low = middle
    return high, cost


@pytest.mark.parametrize("seed", range(16))
def test_small_problems_equal_brute_force(seed):
    problem, factor = random_problem(seed, 5, plain=seed % 2), [1.05, 1.05, 1.3, math.inf][seed % 4]
    problem = replace(problem, vehicles=[replace(v, fixed_cost=0) for v in problem.vehicles])
    plan = solved(problem, 20_000, balance=factor)
    assert (longest(plan), plan.cost) == pytest.approx(best_by_every_limit(problem, factor))


def test_a_larger_plan_gets_shorter_routes_within_its_price():
    problem = cmtw.generate("uniform", customers=60, seed=3)
    plain = solved(problem, 30_000 * DEFAULTS.balance.cheapest_share // 1)
    even = solved(problem, 30_000, balance=1.1)
    assert longest(even) < 0.9 * longest(plain) and even.cost <= 1.1 * plain.cost
    assert not even.unassigned and even.bound is None


def test_the_command_records_it_and_shows_the_longest_route(run, tmp_path):
    cmtw.write(random_problem(1, 5, plain=True), file := tmp_path / "problem.json")
    ran = run("solve", file, "--balance", "inf", "--iterations", 300, "-o", tmp_path / "plan.json")
    assert "longest route" in ran.out
    assert json.loads((tmp_path / "plan.json").read_text())["settings"]["balance"] > 1e9
    assert "balance must be at least 1" in run("solve", file, "--balance", 0.9).err
