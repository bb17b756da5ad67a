"""Timings of the scanner and of route minimisation, on 100 customers."""

from typing import Any

import pytest

import cmtw
from cmtw.search.annealing import Annealer
from cmtw.search.avns import AvnsSettings
from cmtw.search.budget import Budget
from cmtw.search.fleet import minimise_routes
from cmtw.search.operators import Scanner
from cmtw.search.task import Task


@pytest.fixture(params=["short", "long"])
def search(request: pytest.FixtureRequest) -> Annealer:
    search = Annealer(Task(cmtw.generate("uniform", customers=100, seed=1, routes=request.param)))
    search.construct()
    return search


@pytest.fixture
def scanner(search: Annealer) -> Scanner:
    scanner = Scanner(search.routes, AvnsSettings().operators, neighbours=10)
    scanner.descend()
    search.routes.commit()
    return scanner


def test_best_move(benchmark: Any, scanner: Scanner) -> None:
    assert benchmark(scanner.best).change > -1e-6


def test_quick_descent_after_a_random_move(benchmark: Any, scanner: Scanner) -> None:
    def disturb_and_descend() -> None:
        scanner.shake()
        scanner.descend(thorough=False)
        scanner.routes.undo()
        scanner.settle()

    cost = scanner.routes.cost
    benchmark(disturb_and_descend)
    assert scanner.routes.cost == cost


def test_route_minimisation_from_a_vehicle_each(benchmark: Any, search: Annealer) -> None:
    def minimise() -> int:
        routes = search.task.routes([(0, (customer,)) for customer in search.task.members])
        return minimise_routes(routes, Budget(iterations=500), search.rng)

    assert benchmark(minimise) > 50
