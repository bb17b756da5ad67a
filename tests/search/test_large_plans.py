"""The search above 250 customers, which `make test-checked` runs under bounds checks."""

import os
from dataclasses import replace

import pytest

import cmtw
from cmtw._kernel.support import CHECKED
from cmtw.search import SearchSettings

USUAL = SearchSettings()
IN_GROUPS = SearchSettings(large_plan=replace(USUAL.large_plan, group_size=100))


def test_the_kernel_has_bounds_checks_if_they_were_asked_for():
    assert bool(CHECKED) == (os.environ.get("CMTW_CHECKED", "0") not in ("", "0"))


def with_rules(problem):
    (van,) = problem.vehicles
    slow = replace(van, id="slow", speed_factor=0.8, regular_duration=200, overtime_cost=1)
    customers = [
        replace(c, rank=int(at % 7 == 0), setup=at % 3, prize=20 if at % 9 == 0 else None)
        for at, c in enumerate(problem.customers)
    ]
    return replace(problem, customers=customers, vehicles=[replace(van, count=10), slow])


@pytest.mark.parametrize("settings", [USUAL, IN_GROUPS], ids=["whole", "groups"])
@pytest.mark.parametrize("changed", [replace, with_rules], ids=["plain", "rules"])
def test_a_large_plan_is_valid_and_improves(settings, changed):
    problem = changed(cmtw.generate("mixed", customers=USUAL.large + 50, seed=2))
    first = cmtw.solve(problem, iterations=0)
    plan = cmtw.solve(problem, iterations=3000, settings=settings)
    checked = cmtw.check(problem, plan)
    assert (checked.status, checked.violations) == ("feasible", ())
    assert checked.cost == pytest.approx(plan.cost) and plan.cost < 0.95 * first.cost
