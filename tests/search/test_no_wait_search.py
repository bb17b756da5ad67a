import pytest

import cmtw
from tests.oracles.problems import case, random_problem
from tests.oracles.routing import optimum, rank_of


@pytest.mark.parametrize("seed", range(30))
def test_small_problems_with_every_feature_are_solved_to_the_optimum(seed):
    problem = random_problem(seed, 4)
    plan = cmtw.solve(problem, no_wait=True, iterations=2000)
    checked = cmtw.check(problem, plan)
    assert not checked.violations
    assert checked.cost == pytest.approx(plan.cost)
    assert rank_of(problem, plan) == pytest.approx(optimum(problem, no_wait=True))


@pytest.mark.parametrize("method", ["auto", "tabu"])
def test_point_windows_that_need_a_wait_leave_a_customer_out(method):
    problem = case("late-departure")
    plan = cmtw.solve(problem, method=method, no_wait=True, iterations=200)
    assert len(plan.unassigned) == 1
    assert not cmtw.check(problem, plan).violations
