"""The piecewise linear model against a scan of all moments."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest

import cmtw
from cmtw._kernel.nowait import splice_price
from cmtw.jobs.solve import task_for
from cmtw.timing import cost_functions
from tests.oracles import moments, trips
from tests.oracles.problems import random_problem, with_rules


def priced(seed, customers=6, limits=False):
    problem = random_problem(seed, customers, metric=seed % 4 != 0)
    return moments.with_prices(with_rules(problem, seed) if seed % 2 else problem, seed, limits)


def rules_of(seed):
    return {"objective": "travel" if seed % 5 == 1 else "duration", "no_wait": seed % 3 == 2}


def routes_of(problem, seed, count):
    rng, size = random.Random(seed), len(problem.customers)
    for _ in range(count):
        tour = rng.sample(range(size), rng.randint(1, size))
        yield (
            rng.randrange(len(problem.vehicles)),
            sorted(tour, key=lambda at: problem.customers[at].rank),
        )


def spliced(timing, kind, tour):
    return [splice_price(timing, kind, tour[:at], tour[at:]) for at in range(len(tour) + 1)]


@pytest.mark.parametrize("seed", range(80))
def test_a_walk_and_every_splice_cost_what_the_scan_finds(seed):
    problem, rules = priced(seed), rules_of(seed)
    timing = task_for(problem, **rules).timing
    for kind, tour in routes_of(problem, seed, 30):
        expected = moments.timing_cost(problem, kind, tour, **rules)
        found = [timing.price(kind, tour), *spliced(timing, kind, tour)]
        assert found == pytest.approx([expected] * len(found), abs=1e-9)


@pytest.mark.parametrize("seed", range(60))
def test_under_limits_a_timing_is_found_whenever_there_is_one(seed):
    problem, rules = priced(seed, limits=True), rules_of(seed)
    vehicles = [
        replace(v, max_duration=v.max_duration or [None, 70][seed % 2], max_travel=None)
        for v in problem.vehicles
    ]
    problem = replace(problem, vehicles=vehicles)
    task = task_for(problem, **rules)
    for kind, tour in routes_of(problem, seed, 20):
        least, found = (
            moments.timing_cost(problem, kind, tour, **rules),
            task.timing.price(kind, tour),
        )
        assert found >= least - 1e-6 and (found < math.inf) == (least < math.inf)
        for cost in spliced(task.timing, kind, tour):
            assert cost < 0 or cost == pytest.approx(found, abs=1e-5)
        if found + (driving := trips.driving_cost(problem, kind, tour)) < math.inf:
            route = task.timetable(kind, tour)
            checked = cmtw.check(problem, cmtw.Plan([route]), **rules)
            assert {violation.kind for violation in checked.violations} <= {"missing"}
            assert [route.cost, checked.routes[0].cost] == pytest.approx(
                [found + driving] * 2, abs=1e-5
            )


@pytest.mark.parametrize("seed", range(30))
def test_the_functions_are_those_of_the_scan(seed):
    problem, rules = priced(seed), rules_of(seed)
    for kind, tour in routes_of(problem, seed, 5):
        order, vehicle = [problem.customers[at].id for at in tour], problem.vehicles[kind]
        functions = cost_functions(problem, order, vehicle.id, **rules)
        tables = moments.scan(problem, kind, tour, **rules)
        assert functions.cost == pytest.approx(tables[-1].min())
        times = np.arange(len(tables[0]))
        for at, table in enumerate(tables[:-1], 1):
            ahead, behind = (
                np.array([*map(f[at], times)]) for f in (functions.forward, functions.backward)
            )
            assert ahead == pytest.approx(table.min(axis=0))
            own = np.nan_to_num(moments.prices(problem.customers[tour[at - 1]], times), posinf=0)
            assert (ahead + behind - own).min() == pytest.approx(functions.cost)
