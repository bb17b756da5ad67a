"""The default search beside proven optima, under limits on iterations."""

from dataclasses import replace
from statistics import fmean

import pytest

import cmtw

# Of `generated(kind, seed)`, each proven by `solve(problem, method="exact", seconds=100)`.
OPTIMA = {
    ("uniform", 1): 1131.650760,
    ("uniform", 2): 1100.506158,
    ("uniform", 3): 1120.060250,
    ("clustered", 1): 696.036320,
    ("clustered", 2): 589.010011,
    ("clustered", 3): 637.430109,
    ("mixed", 1): 896.463880,
    ("mixed", 2): 943.970672,
    ("mixed", 3): 933.829061,
}
ITERATIONS = 30_000
MEAN_GAP, WORST_GAP = 0.007, 0.04
"""About twice what the search leaves, so that other random draws do not matter."""


def generated(kind, seed):
    problem = cmtw.generate(kind, customers=50, seed=seed)
    return replace(problem, vehicles=[replace(v, fixed_cost=0) for v in problem.vehicles])


def gaps(iterations, seeds):
    for name, optimum in OPTIMA.items():
        problem = generated(*name)
        for seed in seeds:
            checked = cmtw.check(problem, cmtw.solve(problem, iterations=iterations, seed=seed))
            assert (checked.status, checked.violations) == ("feasible", ())
            yield checked.cost / optimum - 1


def test_the_search_comes_close_to_the_optima():
    found = list(gaps(ITERATIONS, range(3)))
    assert min(found) == pytest.approx(0, abs=1e-8)
    assert fmean(found) <= MEAN_GAP and max(found) <= WORST_GAP


def test_the_bound_would_notice_a_search_that_needs_four_times_the_iterations():
    assert fmean(gaps(ITERATIONS // 4, range(2))) > MEAN_GAP


def test_the_quickest_proof_is_repeated():
    plan = cmtw.solve(generated("uniform", 3), method="exact", iterations=10**7)
    assert (plan.status, plan.cost) == ("optimal", pytest.approx(OPTIMA["uniform", 3]))
