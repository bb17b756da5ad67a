"""Timings of the kernel under the default search: `pytest bench/test_kernel.py`."""

import math
from functools import cache
from itertools import cycle

import pytest
from pytest_benchmark.fixture import BenchmarkFixture

import cmtw
from cmtw._kernel.insertion import Insertion
from cmtw.search.annealing import Annealer
from cmtw.search.auto import optimise
from cmtw.search.budget import Budget
from cmtw.search.task import Task, Tour

ALLOWANCE = 3.0
"""By how much an iteration may raise the cost: about a short leg."""

each_length = pytest.mark.parametrize("routes", ["short", "long"])
each_size = pytest.mark.parametrize("customers", [100, 1000])


@cache
def planned(customers: int, routes: str) -> tuple[Task, list[Tour]]:
    task = Task(cmtw.generate("mixed", customers=customers, seed=0, routes=routes))
    return task, list(optimise(task, Budget(iterations=2000)).tours)


def searching(customers: int, routes: str) -> Annealer:
    task, tours = planned(customers, routes)
    return Annealer(task, start=tours)


@pytest.mark.benchmark(group="start intervals along a route")
@each_length
def test_intervals(benchmark: BenchmarkFixture, routes: str) -> None:
    task, tours = planned(100, routes)
    kind, tour = max(tours, key=lambda each: len(each[1]))
    benchmark.extra_info["stops"] = len(tour)
    assert math.isfinite(benchmark(task.timing.price, kind, tour))


@pytest.mark.benchmark(group="cheapest insertion: the filter and the joins")
@pytest.mark.parametrize("vectorised", [True, False], ids=["vector", "scalar"])
@each_length
@each_size
def test_insertion(
    benchmark: BenchmarkFixture, customers: int, routes: str, vectorised: bool
) -> None:
    plan, absent = searching(customers, routes).routes, range(0, customers, customers // 10)
    plan.remove(absent)
    insertion, turns = Insertion(plan, vectorised), cycle(absent)
    assert benchmark(lambda: insertion.cheapest(next(turns))) is not None


@pytest.mark.benchmark(group="string removal and undo")
@each_length
@each_size
def test_ruin(benchmark: BenchmarkFixture, customers: int, routes: str) -> None:
    search = searching(customers, routes)

    def ruin() -> int:
        search.ruin.strings()
        removed = search.routes.absent_count
        search.routes.undo()
        return removed

    assert benchmark(ruin) > 0


@pytest.mark.benchmark(group="ruin, recreate and undo")
@each_length
@each_size
def test_iteration(benchmark: BenchmarkFixture, customers: int, routes: str) -> None:
    search = searching(customers, routes)
    cost = search.routes.cost

    def iterate() -> None:
        search.ruin.strings()
        search.recreate.within(ALLOWANCE)
        search.routes.undo()

    benchmark(iterate)
    assert search.routes.cost == pytest.approx(cost)


@pytest.mark.benchmark(group="compiling a problem")
@pytest.mark.parametrize("customers", [100, 1000, 10_000])
def test_compile(benchmark: BenchmarkFixture, customers: int) -> None:
    task = Task(cmtw.generate("mixed", customers=customers, seed=0))
    assert benchmark(task.make_timing).instance.customers == customers
