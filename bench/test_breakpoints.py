"""Penalty 4 of one route: by breakpoints, and by a scan of every time point.

    pytest bench/test_breakpoints.py

The scan is vectorised, and has each customer's penalty at every time point worked out beforehand.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pytest

import cmtw
from cmtw._kernel.routes import Routes
from cmtw.timing.instance import compile_problem
from cmtw.timing.no_wait import penalty_model

STOPS, WINDOWS = 25, 3
HORIZONS = {"a day in minutes": 1_440, "a week in minutes": 10_080, "a day in seconds": 86_400}


def route_problem(horizon: int) -> cmtw.Problem:
    """Whole times, with windows that end on even ones: the scan misses no breakpoint."""
    rng = np.random.default_rng(0)
    edges = [np.sort(rng.choice(horizon // 2, 2 * WINDOWS, replace=False)) for _ in range(STOPS)]
    customers = [cmtw.Customer(str(at), 2 * row.reshape(-1, 2)) for at, row in enumerate(edges)]
    time = rng.integers(1, horizon // STOPS, (STOPS + 1, STOPS + 1))
    return cmtw.Problem(
        customers, [cmtw.Vehicle("van", shift=(0, horizon))], cmtw.Travel(time=time)
    )


def scanner(problem: cmtw.Problem, horizon: int) -> Callable[[], float]:
    times = np.arange(2 * horizon + 1.0)
    tables = [
        np.min([np.maximum(np.maximum(a - times, times - b), 0) for a, b in windows], axis=0)
        for windows in [*(customer.open_times for customer in problem.customers), [(0, horizon)]]
    ]
    path = [*range(STOPS + 1), 0]
    offsets = np.cumsum(problem.travel.time[path[:-1], path[1:]]).astype(int).tolist()

    def scan() -> float:
        total = np.zeros(horizon + 1)
        for table, offset in zip(tables, offsets, strict=True):
            total += table[offset : offset + horizon + 1]
        return float(total.min())

    return scan


@pytest.mark.parametrize("method", ["breakpoints", "scan"])
@pytest.mark.parametrize("clock", HORIZONS)
def test_penalty_4(benchmark: Any, clock: str, method: str) -> None:
    problem = route_problem(HORIZONS[clock])
    scan = scanner(problem, HORIZONS[clock])
    routes = Routes(penalty_model(compile_problem(problem), 4))
    routes.add(0, range(STOPS))

    def by_breakpoints() -> float:
        routes.reprice()  # which forgets every function, and builds them again
        return routes.timing_cost

    benchmark.group = clock
    found = benchmark(scan if method == "scan" else by_breakpoints)
    assert found == pytest.approx(scan())
    assert found > 0
