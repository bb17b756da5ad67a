"""Timings of the risk kernels, on a route of 20 stops."""

from typing import Any

import pytest

import cmtw
from cmtw.model.promising import Terms
from cmtw.timing.promising import Promiser

PROBLEM = cmtw.generate("G2", customers=20)
ENDLESS = cmtw.Problem(
    [cmtw.Customer(customer.id) for customer in PROBLEM.customers],
    [cmtw.Vehicle("van")],
    PROBLEM.travel,
)


@pytest.mark.parametrize("model", ["robust", "stochastic"])
@pytest.mark.parametrize("is_rough", [False, True])
def test_promises(benchmark: Any, model: str, is_rough: bool) -> None:
    promiser = Promiser(ENDLESS, Terms(model=model))
    timing = promiser.rough() if is_rough else promiser.exact
    assert len(benchmark(timing.promises, 0, range(20), [0.0])) == 22  # with both ends
