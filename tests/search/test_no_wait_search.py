import pytest

import cmtw
from cmtw.jobs.planning import make_plan
from cmtw.search.budget import Budget
from cmtw.search.no_wait import NoWaitTask, optimise_no_wait
from tests.oracles.problems import case, random_problem
from tests.oracles.routing import optimum, rank_of


def solve(problem, iterations):
    task = NoWaitTask(problem)
    return make_plan(task, optimise_no_wait(task, Budget(iterations=iterations)), {"no_wait": True})


@pytest.mark.parametrize("seed", range(40))
def test_small_problems_with_every_feature_are_solved_to_the_optimum(seed):
    problem = random_problem(seed, 4)
    plan = solve(problem, 3000)
    checked = cmtw.check(problem, plan)
    assert not checked.violations
    assert checked.cost == pytest.approx(plan.cost)
    assert rank_of(problem, plan) == pytest.approx(optimum(problem, no_wait=True))


def test_point_windows_that_need_a_wait_leave_a_customer_out():
    problem = case("late-departure")
    plan = solve(problem, 200)
    assert len(plan.unassigned) == 1
    assert not cmtw.check(problem, plan).violations
