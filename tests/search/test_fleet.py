import math
from itertools import combinations

import numpy as np
import pytest

import cmtw
from cmtw._kernel.ejection import Ejector, place
from cmtw._kernel.proposals import MoveEvaluator
from cmtw.jobs.appointing.task import Appointments
from cmtw.jobs.planning import make_plan
from cmtw.model.appointing import Rules
from cmtw.search.annealing import Annealer
from cmtw.search.budget import Budget
from cmtw.search.fleet import FleetSettings, RouteMinimiser, fewest_vehicles, minimise_routes
from cmtw.search.no_wait import NoWaitTask
from cmtw.search.task import Solution, Task
from tests.oracles.problems import random_problem
from tests.oracles.routing import route_cost


def constructed(task, seed=0):
    search = Annealer(task, seed)
    search.construct()
    return search.routes


def served(routes):
    return sorted(customer for _, tour in routes.tours() for customer in tour)


def checked(task, routes):
    settings = {"command": "solve", "no_wait": isinstance(task, NoWaitTask)}
    plan = make_plan(task, Solution(routes.tours(), routes.cost), settings)
    plan = cmtw.check(task.problem, plan)
    assert not plan.violations
    assert sum(route.cost for route in plan.routes) == pytest.approx(sum(routes.costs()))
    return plan


def packing(demands, capacity=10):
    return Task(
        cmtw.Problem(
            [cmtw.Customer(f"c{at}", demand=demand) for at, demand in enumerate(demands)],
            [cmtw.Vehicle("van", count=None, capacity=capacity)],
            locations=[(at % 5, at // 5) for at in range(len(demands) + 1)],
        )
    )


def ejections(problem, tours, customer, count):
    """The change in cost of each way to make room by ejecting so many."""
    for kind, tour in tours:
        old = route_cost(problem, kind, tour)
        for kept in combinations(tour, len(tour) - count) if len(tour) >= count else ():
            for at in range(len(kept) + 1):
                yield route_cost(problem, kind, (*kept[:at], customer, *kept[at:])) - old


def test_the_cheapest_of_the_shortest_ejections_is_found():
    counts = []
    for seed in range(40):
        task = Task(random_problem(seed, 9))
        tours = constructed(task, seed).tours()[:2]
        for customer in task.routes(tours).absent_customers()[:3]:
            routes = task.routes(tours, seed)
            evaluator, old = MoveEvaluator(routes), sum(routes.costs())
            for count in range(4):
                least = min(ejections(task.problem, tours, customer, count), default=math.inf)
                if least < math.inf:
                    break
            ejected = (
                [] if place(evaluator, customer) else Ejector(evaluator, 10**5).insert(customer)
            )
            if least == math.inf:
                assert ejected is None
            else:
                assert (len(ejected), sum(routes.costs()) - old) == (count, pytest.approx(least))
                counts.append(count)
    assert {0, 1, 2} <= set(counts)


def test_three_are_ejected_if_need_be_and_a_hard_customer_is_spared():
    routes = packing([3, 3, 3, 9, 1, 1]).routes([(0, (0, 1, 2, 4))])
    ejector = Ejector(MoveEvaluator(routes), 10**5)
    assert ejector.insert(3, most=2) is None
    assert sorted(ejector.insert(3)) == [0, 1, 2]
    assert ejector.insert(5) == [4]
    assert ejector.insert(4) == [5]


def test_a_perfect_packing_is_found_and_the_search_stops_at_its_bound():
    task = packing([7, 3, 6, 4, 5, 5, 2, 4, 4, 1, 1, 8, 3, 3, 4, 9, 1])
    routes, budget = task.routes([(0, (at,)) for at in range(17)]), Budget(iterations=5000)
    assert fewest_vehicles(routes) == 7
    assert minimise_routes(routes, budget, np.random.default_rng(0)) == 10
    assert checked(task, routes).status == "feasible" and not budget.spent()


def test_a_hopeless_attempt_ends_and_leaves_the_routes_as_they_were():
    routes, budget = (
        packing([6] * 5).routes([(0, (at,)) for at in range(5)]),
        Budget(iterations=9999),
    )
    before = routes.tours()
    assert minimise_routes(routes, budget, np.random.default_rng(0)) == 0
    assert routes.tours() == before and not budget.spent()


def test_a_squeeze_finds_room_that_no_insertion_does():
    task = packing([5, 3, 5, 3, 4])
    routes, budget = task.routes([(0, (0, 1)), (0, (2, 3))]), Budget(iterations=1)
    assert RouteMinimiser(routes, np.random.default_rng(0)).serve([4], budget)
    assert checked(task, routes).status == "feasible"


@pytest.mark.parametrize("make_task", [Task, NoWaitTask])
def test_the_same_customers_are_served_within_every_rule(make_task):
    saved = 0
    for seed in range(30):
        task = make_task(random_problem(seed, 20))
        routes = constructed(task, seed)
        before, settings = served(routes), FleetSettings(squeeze_every=5, descend_every=5)
        saved += minimise_routes(routes, Budget(iterations=60), np.random.default_rng(0), settings)
        routes.undo()
        assert served(routes) == before
        checked(task, routes)
    assert saved > 10


def test_a_model_without_backward_states_is_obeyed():
    problem = cmtw.generate("appointments", customers=20, days=5, windows=5)
    task = Appointments(problem, rules=Rules(delays=3))
    (_, tour), *others = constructed(task).tours()
    routes = task.routes(others)
    spare = [kind for kind in range(5) if routes.spare(kind)]
    for kind, customer in zip(spare, tour, strict=False):
        routes.add(kind, [customer])
    before = served(routes)
    assert minimise_routes(routes, Budget(iterations=100), np.random.default_rng(0)) > 0
    routes.reprice()
    assert served(routes) == before and routes.cost < math.inf


def test_settings_are_checked():
    with pytest.raises(cmtw.InputError, match="most_ejected must be at least 1"):
        FleetSettings(most_ejected=0)
