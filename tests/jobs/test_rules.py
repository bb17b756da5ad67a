"""The rules on vehicles, setups and order, in `solve` and the functions around it."""

import itertools
import math
import random
from dataclasses import replace

import pytest

import cmtw
from cmtw._kernel.insertion import Insertion
from cmtw._kernel.intervals import LeastDuration
from cmtw.jobs.solve import task_for
from cmtw.search import Budget, Task, optimise
from tests.oracles import routing
from tests.oracles.problems import case, random_problem, with_rules

COSTS = {"setup-once-a-place": 20, "two-profiles": 62, "overtime-or-a-second-van": 85, "ranks": 80}


def ruled(seed, customers=5):
    return with_rules(random_problem(seed, customers), seed)


def checked(problem, plan):
    again = cmtw.check(problem, plan)
    assert not again.violations and again.cost == pytest.approx(plan.cost)
    return plan


@pytest.mark.parametrize("method", ["auto", "exact"])
@pytest.mark.parametrize("name", COSTS)
def test_cases(name, method):
    problem = case(f"rules/{name}")
    plan = checked(problem, cmtw.solve(problem, method=method, iterations=500))
    assert not plan.unassigned and plan.cost == pytest.approx(COSTS[name])
    assert cmtw.read(cmtw.io.to_dict(problem)) == problem


@pytest.mark.parametrize("seed", range(60))
def test_optima_equal_brute_force(seed):
    problem = ruled(seed)
    rules = {"objective": "travel" if seed % 3 == 1 else "duration", "no_wait": seed % 3 == 2}
    best = routing.optimum(problem, **rules)
    found = checked(problem, cmtw.solve(problem, iterations=4000, **rules))
    assert routing.rank_of(problem, found) == pytest.approx(best)
    proven = checked(problem, cmtw.solve(problem, method="exact", seconds=20, **rules))
    assert routing.rank_of(problem, proven) == pytest.approx(best)
    assert proven.bound == pytest.approx(best[1])


@pytest.mark.parametrize("seed", range(40))
def test_every_order_is_timed_and_judged_as_by_brute_force(seed):
    problem, no_wait = ruled(seed, 4), seed % 4 == 3
    scheduler = cmtw.Scheduler(problem, no_wait=no_wait)
    tours = [tour for size in (1, 2, 3) for tour in itertools.permutations(range(4), size)]
    for (kind, vehicle), tour in itertools.product(enumerate(problem.vehicles), tours):
        expected = routing.route_cost(problem, kind, tour, no_wait=no_wait)
        order = [problem.customers[index].id for index in tour]
        route = scheduler.schedule(order, vehicle.id)
        assert (route.cost if route else math.inf) == pytest.approx(expected)
        judged = cmtw.check(problem, cmtw.Plan([cmtw.Route(vehicle.id, order)]), no_wait=no_wait)
        is_valid = all(violation.kind == "missing" for violation in judged.violations)
        assert (judged.routes[0].cost if is_valid else math.inf) == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(60))
def test_joins_price_as_walks_do(seed):
    """An insertion joins a forward state to a backward one, where a new route is walked."""
    rng = random.Random(seed)
    problem = ruled(seed, 6)
    customers = [replace(c, windows=c.windows if seed % 2 else None) for c in problem.customers]
    problem = replace(problem, customers=customers)
    task = task_for(problem, None, seed % 3 == 0)
    for _ in range(30):
        kind = rng.randrange(len(problem.vehicles))
        new, *tour = rng.sample(range(6), rng.randint(2, 4))
        cost = routing.route_cost(problem, kind, tour, no_wait=seed % 3 == 0)
        if cost == math.inf:
            continue
        routes = cmtw.search.Routes(task.timing)
        routes.load(
            [(kind, tour)], counts=[other == kind for other in range(len(problem.vehicles))]
        )
        longer = [(*tour[:at], new, *tour[at:]) for at in range(len(tour) + 1)]
        best = min(routing.route_cost(problem, kind, t, no_wait=seed % 3 == 0) for t in longer)
        place = Insertion(routes).cheapest(new)
        assert (place[0] if place else math.inf) == pytest.approx(best - cost)


@pytest.mark.parametrize("no_wait", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_larger_plans_are_valid(seed, no_wait):
    rng = random.Random(seed)
    problem = cmtw.generate("clustered", customers=[60, 300][seed % 2], seed=seed)
    van = replace(problem.vehicles[0], count=None, regular_duration=200, overtime_cost=1)
    problem = replace(
        problem,
        vehicles=[van, replace(van, id="bike", speed_factor=0.7, fixed_cost=0, count=3)],
        customers=[
            replace(
                customer,
                location=1 + rng.randrange(len(problem.customers) // 2),
                setup=5,
                service_per_type={"bike": 2},
                rank=rng.choice([0, 0, 0, 1]),
                vehicles=rng.choice([None, None, [van.id]]),
            )
            for customer in problem.customers
        ],
    )
    plan = checked(problem, cmtw.solve(problem, iterations=4000, no_wait=no_wait))
    assert len(plan.unassigned) <= len(problem.customers) // 10


def test_insertions_count_a_setup_once():
    problem = case("rules/setup-once-a-place")
    plan = cmtw.check(problem, cmtw.Plan([cmtw.Route("van", ["A", "B"])]))
    (offer,) = cmtw.insertions(problem, plan, "C")
    assert offer.cost == 0 and [stop.start for stop in offer.timetable.stops] == [10, 45, 50]


def test_a_model_made_outside_the_rules_is_refused():
    class Bare(Task):
        def make_timing(self):
            return LeastDuration(super().make_timing().instance)

    with pytest.raises(cmtw.InputError, match="LeastDuration does not support rank"):
        optimise(Bare(case("rules/ranks")), Budget(iterations=10))


@pytest.mark.parametrize(
    ("customer", "vehicle", "message"),
    [
        ({"setup": -1}, {}, "customer 'A': setup must not be negative"),
        ({"rank": 0.5}, {}, "customer 'A': rank must be a whole number"),
        ({"vehicles": ["vam"]}, {}, "no vehicle 'vam'; did you mean 'van'?"),
        ({"service_per_type": [3]}, {}, "service_per_type must map types of vehicle to times"),
        ({"setup_per_type": {"van": "x"}}, {}, "setup_per_type: van must be a number"),
        ({}, {"profile": "bikes"}, "profiles has no 'bikes'; did you mean 'bike'?"),
        ({}, {"speed_factor": 0}, "vehicle 'van': speed_factor must be more than 0"),
        ({}, {"overtime_cost": 2}, "overtime_cost needs a regular_duration"),
        ({}, {"profile": "bike", "max_distance": 5}, "need travel.distance or locations"),
    ],
)
def test_bad_rules_are_refused(customer, vehicle, message):
    data = {
        "customers": [{"id": "A", **customer}],
        "vehicles": [{"id": "van", **vehicle}],
        "travel": {"time": [[0, 1], [1, 0]], "distance": [[0, 1], [1, 0]]},
        "profiles": {"bike": {"time": [[0, 2], [2, 0]]}},
    }
    with pytest.raises(cmtw.InputError, match=message.replace("?", r"\?")):
        cmtw.read(data)


def test_a_profile_may_be_the_only_travel():
    problem = cmtw.Problem(
        [cmtw.Customer("A")],
        [cmtw.Vehicle("van", profile="car", speed_factor=2)],
        profiles={"car": cmtw.Travel([[0, 4], [6, 0]])},
    )
    assert cmtw.solve(problem, iterations=10).cost == 5
    with pytest.raises(cmtw.InputError, match="profile 'bike' has size 1"):
        replace(problem, profiles={**problem.profiles, "bike": cmtw.Travel([[0]])})
