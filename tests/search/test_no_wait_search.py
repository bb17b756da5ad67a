import pytest

from tests.oracles.problems import case, random_problem
from tests.oracles.routing import optimum, rank_of
from tests.oracles.verified import solved


@pytest.mark.parametrize("seed", range(30))
def test_small_problems_with_every_feature_are_solved_to_the_optimum(seed):
    problem = random_problem(seed, 4)
    plan = solved(problem, 2000, no_wait=True)
    assert rank_of(problem, plan) == pytest.approx(optimum(problem, no_wait=True))


@pytest.mark.parametrize("method", ["auto", "tabu"])
def test_point_windows_that_need_a_wait_leave_a_customer_out(method):
    assert len(solved(case("late-departure"), 200, method=method, no_wait=True).unassigned) == 1
