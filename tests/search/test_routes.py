import math
import random

import pytest

from cmtw._kernel.insertion import Insertion
from cmtw._kernel.routes import Routes
from cmtw.search.task import Task
from tests.oracles import routing
from tests.oracles.problems import case, random_problem


def true_cost(problem, routes):
    prizes = [problem.customers[index].prize or 0 for index in routes.absent_customers()]
    return sum(routing.route_cost(problem, *tour) for tour in routes.tours()) + sum(prizes)


def cheapest_by_trial(problem, routes, customer):
    spare = [(kind, ()) for kind in range(len(problem.vehicles)) if routes.spare(kind)]
    changes = [math.inf]
    for kind, tour in routes.tours() + spare:
        before = routing.route_cost(problem, kind, tour)
        for at in range(len(tour) + 1):
            longer = (*tour[:at], customer, *tour[at:])
            changes.append(routing.route_cost(problem, kind, longer) - before)
    return min(changes)


def test_every_removal_is_priced_exactly_and_can_be_undone():
    broken = 0
    for seed in range(300):
        problem, rng = random_problem(seed, 6), random.Random(seed)
        routes = Routes(Task(problem).timing)
        routes.add(0, rng.sample(range(6), 5))
        routes.commit()
        tours, cost = routes.tours(), routes.cost
        for customer in rng.sample(tours[0][1], 5):
            routes.remove([customer])
            assert routes.cost == true_cost(problem, routes), seed
            broken += routes.cost == math.inf
        routes.undo()
        assert (routes.tours(), routes.cost, routes.absent_count) == (tours, cost, 1)
    assert 200 < broken < 1000


@pytest.mark.parametrize("vectorised", [True, False])
def test_the_cheapest_insertion_equals_trying_every_place(vectorised):
    placed = 0
    for seed in range(vectorised, 240, 2):
        problem = random_problem(seed, 9, plain=seed % 3 == 0)
        routes = Routes(Task(problem).timing)
        finder = Insertion(routes, vectorised)
        for customer in range(9):
            found = finder.cheapest(customer)
            assert (found or [math.inf])[0] == cheapest_by_trial(problem, routes, customer), seed
            if found:
                _, kind, tour, at = found
                routes.remove(tour)
                routes.add(kind, (*tour[:at], customer, *tour[at:]))
                placed += 1
    assert placed > 600


def test_misuse_is_refused():
    routes = Routes(Task(case("late-departure")).timing)
    routes.add(0, [0])
    for tour, message in (([0], "not absent"), ([1, 1], "twice"), ([1], "no vehicle")):
        with pytest.raises(ValueError, match=message):
            routes.add(0, tour)
    with pytest.raises(IndexError):
        routes.remove([2])
