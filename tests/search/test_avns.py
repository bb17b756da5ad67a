import math
from concurrent.futures import ThreadPoolExecutor
from itertools import product

import pytest

import cmtw
from cmtw._kernel.proposals import MoveEvaluator
from cmtw._kernel.routes import Routes
from cmtw._kernel.shaking import Shaker
from cmtw.jobs.planning import make_plan
from cmtw.search.avns import EVALUATIONS, AvnsSettings, avns
from cmtw.search.budget import Budget
from cmtw.search.penalties import Penalty, SoftTiming
from cmtw.search.task import Task
from cmtw.timing.instance import compile_problem
from tests.oracles import routing
from tests.oracles.moves import soft_cost, soft_timing
from tests.oracles.problems import random_problem

RESTLESS = {"restart_after": 15, "widen_after": 5, "penalty_period": 2, "restarts": 100}


def solved(problem, iterations, **settings):
    task = Task(problem)
    solution = avns(task, Budget(iterations=iterations), settings=AvnsSettings(**settings))
    plan = cmtw.check(problem, make_plan(task, solution, {"command": "solve"}))
    unreachable = sum(problem.customers[at].prize or 0 for at in task.unservable)
    assert not plan.violations and plan.cost == pytest.approx(solution.cost + unreachable)
    return plan


def soft_routes(seed):
    problem = random_problem(seed, 9, plain=True)
    routes = Routes(SoftTiming(compile_problem(problem), 2, 5), seed, 7)
    routes.load([(0, (0, 1, 2, 3)), (0, (4, 5, 6)), (0, (7, 8))])
    return problem, routes


def test_violations_are_those_of_driving_every_departure():
    totals = []
    for seed in range(40):
        problem = random_problem(seed, 6, metric=True)
        routes = Routes(timing := SoftTiming(compile_problem(problem)), overload_weight=1)
        routes.load([(0, range(6))])
        totals.append(timing.violations(routes))
        assert totals[-1] == soft_timing(problem, 0, range(6))[1:]
    assert all(map(any, zip(*totals, strict=True)))


@pytest.mark.parametrize("lengths", [(2, 0), (1, 2), (1, 1, 1), (3, 2, 6)])
def test_a_shake_chooses_the_cheapest_sequences(lengths):
    for seed in range(4):
        problem, routes = soft_routes(seed)
        evaluator, tours = (
            MoveEvaluator(routes),
            [tour for _, tour in routes.tours()][: len(lengths)],
        )
        cuts = [
            [(tour[:at], tour[at : at + n], tour[at + n :]) for at in range(len(tour) - n + 1)]
            for tour, n in zip(tours, map(min, lengths, map(len, tours)), strict=True)
        ]
        least = min(
            sum(
                soft_cost(problem, 0, front + ring[at - 1][1] + back, 7, 2, 5)
                for at, (front, _, back) in enumerate(ring)
            )
            for ring in product(*cuts)
        )
        slots = list(evaluator.costs())[: len(lengths)]
        assert Shaker(evaluator).rotate(slots, lengths, 0)
        assert sum(evaluator.costs().get(slot, 0) for slot in slots) == pytest.approx(least)


def test_a_penalty_rises_after_a_violation_and_falls_after_none():
    penalty = Penalty(100, factor=2, period=3)
    assert [penalty.record(is_broken) for is_broken in (False, True, False)] == [False, False, True]
    assert penalty.weight == 200
    for _ in range(6):
        penalty.record(False)
    assert penalty.weight == 50
    for _ in range(9999):
        penalty.record(True)
    assert penalty.weight < math.inf


def test_a_penalty_may_tolerate_some_violations():
    penalty = Penalty(100, factor=2, period=4, tolerated=0.5)
    for is_broken in (True, True, False, False):
        penalty.record(is_broken)
    assert penalty.weight == 50


def test_most_small_problems_with_every_feature_reach_the_optimum():
    optimal = 0
    for seed in range(30):
        problem = random_problem(seed, 4)
        plan = solved(problem, 200, **RESTLESS)
        optimal += routing.rank_of(problem, plan) == routing.optimum(problem)
    assert optimal >= 28


def test_a_returned_plan_is_feasible_however_cheap_the_violations():
    for seed in range(15):
        solved(random_problem(seed, 20), 60, **RESTLESS, penalty=0.01)


@pytest.mark.parametrize("evaluation", EVALUATIONS)
def test_each_evaluation_improves_on_the_first_plan(evaluation):
    problem = cmtw.generate("mixed", customers=25, seed=2)
    assert solved(problem, 60, evaluation=evaluation).cost < solved(problem, 0).cost


def test_solve_is_repeatable_on_workers_and_may_forbid_waiting():
    problem = cmtw.generate("uniform", customers=20, seed=3)
    options = {"method": "avns", "no_wait": True, "iterations": 40, "workers": 2}
    with ThreadPoolExecutor(1) as executor:
        plan, again = (cmtw.solve(problem, **options, executor=executor) for _ in range(2))
    assert plan.routes == again.routes and plan.waiting == 0
    assert not cmtw.check(problem, plan).violations


def test_a_start_is_never_made_worse():
    problem = cmtw.generate("clustered", customers=30, seed=1)
    start = cmtw.solve(problem, iterations=500)
    assert cmtw.solve(problem, method="avns", iterations=20, start=start).cost <= start.cost + 1e-9


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"evaluation": "embeded"}, "embedded"),
        ({"cooling": 2}, "cooling must be at most 1"),
        ({"widen_after": 0}, "widen_after must be at least 1"),
        ({"penalty": 0}, "weight must be more than 0"),
        ({"operators": ["relocate"]}, "Operator objects"),
    ],
)
def test_settings_are_checked(settings, message):
    with pytest.raises(cmtw.InputError, match=message):
        AvnsSettings(**settings)
