import numpy as np
import pytest

import cmtw
from cmtw.search.annealing import Annealer
from cmtw.search.budget import Budget
from cmtw.search.no_wait import NoWaitTask
from cmtw.search.run import Run
from cmtw.search.tabu import TabuSearch, TabuSettings, tabu_search
from cmtw.search.task import Solution
from tests.oracles.problems import random_problem
from tests.oracles.routing import optimum, rank_of
from tests.oracles.verified import solved

PROBLEM = cmtw.generate("mixed", customers=20, seed=2)


def started(**settings):
    task = NoWaitTask(PROBLEM)
    builder = Annealer(task)
    builder.construct()
    search = TabuSearch(task, TabuSettings(**settings), np.random.default_rng(0))
    search.run([builder.best], Budget(iterations=0))
    return search


def assignment(search):
    return frozenset(frozenset(tour) for _, tour in search.routes.tours())


@pytest.mark.parametrize("penalty", [1, 2, 3, 4])
def test_small_problems_reach_the_optimum_under_every_penalty(penalty):
    for seed in range(penalty, 12, 4):
        problem = random_problem(seed, 4, plain=True)
        plan = solved(problem, 100, method="tabu", no_wait=True, penalty=penalty)
        assert rank_of(problem, plan) == pytest.approx(optimum(problem, no_wait=True)), seed


@pytest.mark.parametrize("seed", range(16))
def test_every_feature_of_the_model_is_kept(seed):
    problem, no_wait = random_problem(seed, 4), seed % 2 == 0
    plan = solved(problem, 250, method="tabu", no_wait=no_wait, penalty=1 + seed // 2 % 4)
    assert rank_of(problem, plan) == pytest.approx(optimum(problem, no_wait=no_wait))


@pytest.mark.parametrize("penalty", [None, 2])
def test_the_search_improves_on_its_first_plan_and_repeats(penalty):
    task = NoWaitTask(PROBLEM)
    first, found, again = (
        tabu_search(
            task, Run(Budget(iterations=n)), penalty=penalty, shake_after=15, restart_after=1
        )
        for n in (0, 150, 150)
    )
    assert found == again
    assert found.cost < first.cost
    assert task.routes(found.tours).cost == pytest.approx(found.cost)


def test_no_move_breaks_either_tabu_rule():
    search = started(tenure=10)
    search.incumbent = Solution((), 0)  # so that no move aspires
    seen, shifts = [assignment(search)], []
    make = search.make

    def spy(scanner, move):
        make(scanner, move)
        if len(move.slots) == 2:
            assert assignment(search) not in seen[-10:]
            shifts.append(None)
        else:
            assert (move.customer, *move.slots) not in shifts[-10:]
            shifts.append((move.customer, *move.slots))
        seen.append(assignment(search))

    search.make = spy
    for _ in range(80):
        search.step()
    assert 5 < shifts.count(None) < 75


def test_a_tabu_move_is_made_only_if_it_beats_the_best_plan():
    search = started(penalty=None)
    search.tabu.forbids = lambda _: True
    costs = [search.routes.cost]
    for _ in range(40):
        search.step()
        search.record()
        costs.append(search.routes.cost)
    assert costs == sorted(costs, reverse=True)
    assert costs[0] > costs[-2] == costs[-1]


def test_each_price_follows_its_own_rule():
    search = started(period=1, factor=2)
    prices = search.prices
    prices.adapt(search.routes)
    assert (prices.overload.weight, prices.overtime.weight, prices.windows.weight) == (50, 50, 50)
    search.routes.replace([(0, range(20))])
    prices.adapt(search.routes)
    assert (prices.overload.weight, prices.overtime.weight, prices.windows.weight) == (100, 25, 100)


def test_a_whole_number_may_be_given_as_a_float():
    assert started(tenure=5.0).tabu.assignments.maxlen == 5
