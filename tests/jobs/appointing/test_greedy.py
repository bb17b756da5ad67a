import pytest

import cmtw
from cmtw import Customer, Problem, Travel, Vehicle
from cmtw.jobs.appointing.greedy import dispatching, nearest_neighbour
from cmtw.jobs.appointing.task import Appointments
from cmtw.model.appointing import Rules
from tests.oracles import appointments as oracle
from tests.oracles.verified import checked

DAYS = [Vehicle("Mon", shift=(0, 100)), Vehicle("Tue", shift=(1000, 1100))]


def task(customers, vehicles=DAYS, **travel):
    size = len(customers) + 1
    time = [[10 * (tail != head) for head in range(size)] for tail in range(size)]
    problem = Problem(customers, vehicles, Travel(time, **travel))
    return Appointments(problem, rules=Rules(delays=1))


def test_the_nearest_neighbour_has_the_soonest_worst_start():
    greatest = [[0, 30, 12, 10], [10, 0, 10, 10], [10, 10, 0, 10], [10, 10, 10, 0]]
    customers = [Customer("A"), Customer("B"), Customer("C", windows=[(50, 60)])]
    assert nearest_neighbour(task(customers, max=greatest)) == [(0, (1, 0, 2))]


def test_the_nearest_neighbour_moves_on_when_a_vehicle_is_full():
    customers = [Customer(id, demand=1) for id in "ABC"]
    vans = [Vehicle("van", count=2, capacity=2)]
    assert nearest_neighbour(task(customers, vans)) == [(0, (0, 1)), (0, (2,))]


def test_dispatching_serves_the_inflexible_first():
    customers = [
        Customer("flexible", windows=[(10, 12), (1000, 1100)]),
        Customer("tied", windows=[(10, 11)]),
    ]
    assert nearest_neighbour(task(customers)) == [(0, (0,))]
    assert dispatching(task(customers)) == [(0, (1,)), (1, (0,))]


def test_dispatching_prefers_the_day_that_fewer_could_use():
    customers = [
        Customer("either", windows=[(10, 20), (1010, 1020)]),
        Customer("Monday", windows=[(0, 100)]),
    ]
    assert dispatching(task(customers)) == [(0, (1,)), (1, (0,))]


@pytest.mark.parametrize("seed", range(20))
def test_a_greedy_plan_keeps_every_rule(seed):
    problem = oracle.random_problem(seed, customers=10)
    plan = cmtw.appoint(problem, method="greedy", **oracle.random_rules(seed))
    assert checked(problem, plan).routes


def test_local_search_improves_on_both_constructions():
    problem = cmtw.generate("appointments", customers=40)
    week = Appointments(problem)
    plan = cmtw.appoint(problem, method="greedy")
    assert plan.status == "feasible"
    for construct in nearest_neighbour, dispatching:
        built = week.routes(construct(week))
        assert (0, plan.cost) < (built.missing, built.cost)
