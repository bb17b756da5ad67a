"""Plans that `check` has agreed with."""

import pytest

import cmtw


def checked(problem, plan):
    """The plan or the days, once `check` has found no fault in them and the same cost."""
    again = cmtw.check(problem, plan)
    assert not again.violations
    assert again.cost == pytest.approx(plan.cost, rel=1e-12)
    return plan


def solved(problem, iterations=1000, **options):
    return checked(problem, cmtw.solve(problem, iterations=iterations, **options))
