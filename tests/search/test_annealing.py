import math

import pytest

import cmtw
from cmtw.search.annealing import Annealer
from cmtw.search.budget import Budget
from cmtw.search.fleet import reduce_fleet
from cmtw.search.settings import DEFAULTS
from cmtw.search.task import Task
from tests.oracles import routing
from tests.oracles.problems import random_problem


def begun(problem, seed=0):
    search = Annealer(Task(problem), seed)
    search.construct()
    return search


def true_cost(problem, tours):
    served = [customer for _, tour in tours for customer in tour]
    assert len(served) == len(set(served))
    prizes = [c.prize or 0 for at, c in enumerate(problem.customers) if at not in served]
    return sum(routing.route_cost(problem, *tour) for tour in tours) + sum(prizes)


@pytest.mark.parametrize(
    "style",
    [DEFAULTS.firm, DEFAULTS.tight, DEFAULTS.loose, DEFAULTS.crowded, DEFAULTS.education.ruin],
)
def test_the_running_cost_stays_true_in_every_style(style):
    for seed in range(12):
        problem = random_problem(seed, 30)
        search = begun(problem)
        search.anneal(Budget(iterations=400), 10, 1, style)
        absent = [problem.customers[at].prize or 0 for at in search.task.unservable]
        for tours, cost in (
            (search.routes.tours(), search.routes.cost),
            (search.best.tours, search.best.cost),
        ):
            assert cost + sum(absent) == true_cost(problem, tours) < math.inf, seed


def test_segment_moves_leave_routes_that_can_be_driven():
    made = 0
    for seed in range(20):
        problem = random_problem(seed, 20)
        search = begun(problem)
        routes, segments, before = search.routes, search.segments, search.routes.tours()
        for _ in range(10):
            if segments.move(30):
                assert routes.costs() == [routing.route_cost(problem, *t) for t in routes.tours()]
                assert routes.cost < math.inf
                made += 1
            routes.undo()
            assert routes.tours() == before
    assert made > 80


def test_dear_vehicles_are_cut_down_to_what_the_loads_need():
    demands = [7, 3, 6, 4, 5, 5, 2, 8] * 4
    problem = cmtw.Problem(
        [cmtw.Customer(str(at), demand=demand) for at, demand in enumerate(demands)],
        [cmtw.Vehicle("van", count=None, capacity=10, fixed_cost=1000)],
        locations=[(at * 7 % 11, at * 5 % 13) for at in range(33)],
    )
    search = begun(problem)
    assert search.routes.vehicles > 16
    assert reduce_fleet(search, Budget(iterations=60_000)) == 16
