"""Timings of pricing, under duals that make many routes negative."""

from typing import Any

import pytest

import cmtw


@pytest.mark.parametrize("exact", [False, True], ids=["heuristic", "exact"])
def test_pricing_25_customers(benchmark: Any, exact: bool) -> None:
    problem = cmtw.generate("uniform", customers=25, seed=1)
    plan = cmtw.solve(problem, iterations=2000)
    duals = {id: route.cost / len(route.stops) for route in plan.routes for id in route.customers}
    pricing = cmtw.Pricing(problem)
    assert benchmark(pricing.routes, duals, exact=exact)
