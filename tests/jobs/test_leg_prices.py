"""Tolls and the price of tasks, beside a limit on distance and the other rules."""

import math
import random
from dataclasses import replace

import pytest

import cmtw
from cmtw._kernel.insertion import Insertion
from cmtw.jobs.solve import task_for
from tests.oracles import routing
from tests.oracles.problems import random_matrix, random_problem, with_rules


def priced(seed, customers=5):
    rng, problem = random.Random(seed), with_rules(random_problem(seed, customers), seed)
    size = len(problem.travel.time)

    def tolled(travel):
        tolls = random_matrix(rng, size, False) if rng.random() < 0.6 else None
        return replace(travel, tolls=tolls, distance=random_matrix(rng, size, False))

    vehicles = [
        replace(
            vehicle,
            task_cost=rng.choice([0, 0.5, 3]),
            distance_cost=rng.choice([0, 0, 2]),
            max_distance=rng.choice([None, rng.randrange(15, 60)]),
        )
        for vehicle in problem.vehicles
    ]
    profiles = {name: tolled(travel) for name, travel in problem.profiles.items()}
    return replace(problem, vehicles=vehicles, travel=tolled(problem.travel), profiles=profiles)


@pytest.mark.parametrize("seed", range(25))
def test_optima_equal_brute_force(seed):
    problem = priced(seed)
    best = routing.optimum(problem)
    for limits in ({"iterations": 3000}, {"method": "exact", "seconds": 20}):
        plan = cmtw.solve(problem, **limits)
        again = cmtw.check(problem, plan)
        assert not again.violations and again.cost == pytest.approx(plan.cost)
        assert routing.rank_of(problem, plan) == pytest.approx(best)
    assert replace(cmtw.read(cmtw.io.to_dict(problem)), extra={}) == problem


@pytest.mark.parametrize("seed", range(25))
def test_joins_price_as_walks_do(seed):
    rng, problem = random.Random(seed), priced(seed, 6)
    problem = replace(problem, customers=[replace(c, windows=None) for c in problem.customers])
    timing, kinds = task_for(problem, None, False).timing, range(len(problem.vehicles))
    for _ in range(30):
        kind, (new, *tour) = rng.choice(kinds), rng.sample(range(6), rng.randint(2, 4))
        if (cost := routing.route_cost(problem, kind, tour)) < math.inf:
            routes = cmtw.search.Routes(timing)
            routes.load([(kind, tour)], counts=[other == kind for other in kinds])
            longer = [(*tour[:at], new, *tour[at:]) for at in range(len(tour) + 1)]
            best = min(routing.route_cost(problem, kind, each) for each in longer)
            place = Insertion(routes).cheapest(new)
            assert (place[0] if place else math.inf) == pytest.approx(best - cost)


def test_what_cannot_be_priced_is_refused():
    with pytest.raises(cmtw.InputError, match="tolls must all be numbers"):
        cmtw.Travel([[0]], tolls=[[None]])
    van = cmtw.Vehicle("van", task_cost=1, max_trips=2)
    with pytest.raises(cmtw.InputError, match="with reloads does not support task_cost"):
        cmtw.Problem([cmtw.Customer("a")], [van], cmtw.Travel([[0, 1], [1, 0]]))
