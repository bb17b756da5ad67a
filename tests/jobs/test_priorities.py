import random
from itertools import combinations

import pytest

import cmtw
from cmtw import Customer, Vehicle


def overfull(seed, size):
    rng = random.Random(seed)
    customers = [
        Customer(f"C{at}", demand=rng.randint(1, 9), priority=rng.randint(-1, 2), service_max=1)
        for at in range(size)
    ]
    places = [(rng.uniform(0, 50), rng.uniform(0, 50)) for _ in range(size + 1)]
    van = Vehicle("van", capacity=2 * size, shift=(0, 5000))
    return cmtw.Problem(customers, [van], cmtw.Travel(min=0.9, max=1.1), places)


def by_level(customers):
    return [sum(c.priority == level for c in customers) for level in (2, 1, 0, -1)]


def served(problem, plan):
    ids = {id for route in plan.routes for id in route.customers}
    return by_level([c for c in problem.customers if c.id in ids])


@pytest.mark.parametrize("job", [cmtw.solve, cmtw.appoint, cmtw.promise])
@pytest.mark.parametrize("seed", range(3))
def test_the_lowest_are_left_out_as_by_brute_force(job, seed):
    problem = overfull(seed, 8)
    subsets = (s for size in range(9) for s in combinations(problem.customers, size))
    best = max(by_level(s) for s in subsets if sum(c.demand for c in s) <= 16)
    plan = job(problem, iterations=600)
    assert served(problem, plan) == best
    checked = cmtw.check(problem, plan)
    assert (plan.status, checked.violations) == ("partial", ())
    assert checked.cost == pytest.approx(plan.cost) and plan.cost < 1000


def test_a_larger_problem_fills_up_from_the_top():
    problem, room, best = overfull(1, 60), 120, []
    for customer in sorted(problem.customers, key=lambda c: (-c.priority, c.demand)):
        if customer.demand <= room:
            room -= customer.demand
            best.append(customer)
    assert served(problem, cmtw.solve(problem, iterations=30_000))[:2] == by_level(best)[:2]


def test_another_method_says_that_it_does_not_choose(caplog):
    customers = [
        Customer("A", demand=2, priority=1),
        Customer("B", demand=1),
        Customer("C", demand=1),
    ]
    problem = cmtw.Problem(customers, [Vehicle("van", capacity=2)], locations=[(0, 0)] * 4)
    assert cmtw.solve(problem, iterations=200).routes[0].customers == ("A",) and not caplog.text
    assert cmtw.solve(problem, method="exact").unassigned[0].customer == "A"
    assert "does not choose by priority" in caplog.text
