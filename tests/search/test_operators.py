import math
import os
import random
import runpy
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import pytest

import cmtw
from cmtw._kernel.evaluations import Approximate, DepthFirst
from cmtw._kernel.routes import Routes
from cmtw._kernel.soft import SoftTiming
from cmtw.jobs.appointing.task import Appointments
from cmtw.model.appointing import Rules
from cmtw.search.annealing import Annealer
from cmtw.search.operators import (
    OPERATORS,
    RELOCATE,
    RELOCATE_LONG,
    SHIFT_LONG,
    Operator,
    Scanner,
    after,
    backwards,
    before,
    only,
    onward,
    relocate,
    span,
    through,
    u,
    v,
)
from cmtw.search.task import Task
from cmtw.timing.instance import compile_problem
from tests.oracles.moves import all_moves, soft_cost
from tests.oracles.problems import random_problem
from tests.oracles.routing import route_cost

WEIGHTS = (7, 2, 5)
SEEDS = range(int(os.environ.get("CMTW_SEEDS", 14)))


@cache
def strict_case(seed):
    problem = random_problem(seed, 9)
    if seed % 2:  # Routes of six stops and more need wide windows.
        customers = [
            replace(c, windows=[*(c.windows or []), (20, 90)], service=0, demand=0)
            for c in problem.customers
        ]
        problem = replace(problem, customers=customers)
    search = Annealer(Task(problem), seed)
    search.construct()
    tours = search.routes.tours()
    return problem, partial(search.task.routes, tours, seed), cache(partial(route_cost, problem))


@cache
def one_way_case(seed):
    """The delay budget has no backward states. Its own oracle vouches for whole routes."""
    problem = strict_case(seed)[0]
    problem = replace(problem, travel=replace(problem.travel, max=1.5))
    search = Annealer(Appointments(problem, rules=Rules(delays=2)), seed)
    search.construct()
    task, tours = search.task, search.routes.tours()
    task.timing.relief = 1
    assert not task.timing.two_way
    cost = cache(lambda kind, tour: sum(task.routes([(kind, tour)]).costs()))
    return problem, partial(task.routes, tours, seed), cost


@cache
def soft_case(seed):
    """Routes made at random, which break every rule that has a price."""
    problem, rng = random_problem(seed, 9), random.Random(seed)
    cost = cache(lambda kind, tour: soft_cost(problem, kind, tour, *WEIGHTS))
    kinds = [
        kind for kind, vehicle in enumerate(problem.vehicles) for _ in range(vehicle.count or 2)
    ]
    tours = [[kind, ()] for kind in rng.sample(kinds, min(len(kinds), rng.randint(1, 3)))]
    for customer in range(9):
        route = rng.choice([tours[0], *tours])
        if cost(route[0], (*route[1], customer)) < math.inf:
            route[1] += (customer,)

    def make():
        routes = Routes(SoftTiming(compile_problem(problem), *WEIGHTS[1:]), seed, WEIGHTS[0])
        routes.load(tours)
        return routes

    return problem, make, cost


def true_moves(problem, routes, operator, cost):
    """The change in cost for each new plan."""
    tours = routes.tours()
    spare = [kind for kind in range(len(problem.vehicles)) if routes.spare(kind)]
    changes = {}
    for old, new in all_moves(operator, tours, spare):
        change = sum(cost(*route) for route in new) - sum(cost(*route) for route in old)
        plan = frozenset(route for route in [*set(tours) - set(old), *new] if route[1])
        if change < math.inf and plan != set(tours):
            changes[plan] = change
    return changes


def plan_after(scanner, move):
    kinds = dict(zip(scanner.evaluator.costs(), scanner.routes.tours(), strict=True))
    kept = [route for slot, route in kinds.items() if slot not in move.slots]
    made = [
        (kinds[slot][0] if slot in kinds else slot, tuple(tour))
        for slot, tour in zip(move.slots, move.tours, strict=True)
    ]
    return frozenset(route for route in kept + made if route[1])


def close_to(value):
    return pytest.approx(value, abs=1e-5)


@pytest.mark.parametrize("make_case", [strict_case, one_way_case, soft_case])
@pytest.mark.parametrize("operator", OPERATORS, ids=lambda operator: operator.name)
def test_predicted_changes_are_the_recomputed_ones(operator, make_case):
    compared = 0
    for seed in SEEDS[1::4] if operator in (SHIFT_LONG, RELOCATE_LONG) else SEEDS:
        problem, make, cost = make_case(seed)
        scanner = Scanner(routes := make(), [operator], all_depot_arcs=True)
        expected = true_moves(problem, routes, operator, cost)
        moves = scanner.moves()
        predicted = [(plan_after(scanner, move), move.change) for move in moves]
        assert dict(predicted).keys() == expected.keys(), seed
        assert [change for _, change in predicted] == close_to(
            [expected[plan] for plan, _ in predicted]
        ), seed
        assert scanner.price(moves) == [move.change for move in moves]
        if moves:
            best, old = scanner.best(), routes.cost
            assert best.change == close_to(min(expected.values())), "a bound cut off the best move"
            plan = plan_after(scanner, best)
            scanner.apply(best)
            assert (set(routes.tours()), routes.cost - old) == (plan, close_to(best.change))
        compared += len(moves)
    assert compared >= 5


@pytest.mark.parametrize("make_case", [strict_case, one_way_case, soft_case])
@pytest.mark.parametrize("in_order", [False, True])
def test_a_descent_ends_in_a_local_optimum_again_after_every_change(make_case, in_order):
    made = 0
    for seed in SEEDS:
        _, make, cost = make_case(seed)
        scanner = Scanner(routes := make(), OPERATORS, all_depot_arcs=bool(seed % 3))
        forgone = routes.cost - sum(routes.costs())
        for _ in range(4):
            made += scanner.descend(in_order=in_order)
            assert scanner.best(below=-1e-6) is None, seed
            assert routes.cost - forgone == close_to(sum(cost(*tour) for tour in routes.tours()))
            scanner.shake(2)
    assert made > 30


@pytest.fixture
def scanner():
    search = Annealer(Task(cmtw.generate("uniform", customers=40, seed=1)))
    search.construct()
    return Scanner(search.routes, OPERATORS)


def test_a_descent_skips_what_it_has_seen_until_told_to_forget(scanner):
    scanner.settle()
    assert scanner.descend() == 0
    scanner.forget()
    assert scanner.descend(0) == 0
    assert scanner.descend() > 0


def test_a_scan_looks_at_the_clock_before_every_customer(scanner):
    scanner.neighbours = 39  # so that each customer takes longer than is allowed
    assert scanner.best() is not None and scanner.best(seconds=0) is None
    scanner.shake(100)
    assert max(scanner.descend(seconds=2e-5) for _ in range(5)) <= 2


def test_a_quick_descent_mends_what_has_changed(scanner):
    scanner.descend()
    assert scanner.shake(5) == 5
    shaken = scanner.routes.cost
    assert scanner.descend(thorough=False) > 0
    assert scanner.routes.cost < shaken < math.inf


def test_the_best_allowed_move_may_be_worsening(scanner):
    scanner.descend()
    changes = sorted(move.change for move in scanner.moves() if move.transfers)
    move = scanner.best(lambda move: move.transfers and move.change > changes[0])
    assert move.change == min(change for change in changes if change > changes[0]) > 0


def test_a_scan_can_be_kept_to_one_route_or_two(scanner):
    first, second, *_ = scanner.evaluator.costs()
    within, between, touching = [], [], []
    scanner.best(within.append, slot=first, other=first)
    scanner.best(between.append, slot=first, other=second)
    scanner.best(touching.append, slot=first)
    assert {move.slots for move in within} == {(first,)}
    assert {move.slots for move in between} == {(first, second), (second, first)}
    assert {first in move.slots for move in touching} == {True}


def test_a_stale_move_is_refused(scanner):
    move = scanner.best()
    scanner.apply(move)
    with pytest.raises(ValueError, match="have changed"):
        scanner.apply(move)


def test_a_hook_may_not_change_the_routes(scanner):
    with pytest.raises(RuntimeError, match="middle of a scan"):
        scanner.best(lambda move: scanner.routes.remove([move.customer]))
    with pytest.raises(RuntimeError, match="middle of a scan"):
        scanner.best(scanner.apply)


def test_depth_first_is_exact_and_approximate_is_never_cheaper():
    dearer = 0
    for seed in SEEDS:
        routes = soft_case(seed)[1]()
        embedded, depth_first, approximate = (
            [move.change for move in Scanner(routes, [RELOCATE], evaluation=evaluation).moves()]
            for evaluation in (None, DepthFirst(routes.timing), Approximate(routes.timing))
        )
        assert depth_first == close_to(embedded)
        errors = [rough - exact for rough, exact in zip(approximate, embedded, strict=True)]
        assert min(errors, default=0) > -1e-9
        dearer += max(errors, default=0) > 1
    assert dearer > 3


@pytest.mark.parametrize(
    ("define", "message"),
    [
        (lambda: Operator("x"), "one route or two"),
        (lambda: Operator("x", [before(u), after(u)]), "exactly once"),
        (lambda: Operator("x", [through(u), onward(u)]), "exactly once"),
        (lambda: Operator("x", [before(u), after(u)], [through(v), after(v)]), "exactly once"),
        (lambda: Operator("x", [through(u), after(u)], [through(u), after(u)]), "exactly once"),
        (lambda: Operator("x", [only(u), before(u), after(u)]), "before.. or through"),
        (lambda: Operator("x", [before(u), u, after(u)]), "list of pieces"),
        (
            lambda: Operator("x", [before(u), after(v)], [before(v), span(u, v), after(u)]),
            "no span",
        ),
        (lambda: backwards(after(u)), "only a span"),
        (lambda: relocate([0]), "holds no customer"),
        (lambda: relocate([]), "lengths is empty"),
        (lambda: u + 0.5, "whole number"),
    ],
)
def test_an_operator_that_loses_or_repeats_stops_is_refused(define, message):
    with pytest.raises(cmtw.InputError, match=message):
        define()


def test_the_example_of_a_new_operator_finds_moves_and_a_feasible_plan():
    found = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "own_operator.py"))
    assert found["made"] and found["plan"].status == "feasible"
    assert found["plan"].cost < found["routes"].cost < found["first"].best.cost
