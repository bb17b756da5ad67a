import csv
import math
import runpy
from dataclasses import replace
from pathlib import Path

import pytest

import cmtw
from cmtw.exact import labeling, pricing, prove, relaxation, tree
from cmtw.exact.incumbent import Incumbent
from cmtw.exact.master import Master
from cmtw.jobs.planning import make_plan
from cmtw.jobs.solve import task_for
from cmtw.search.budget import Budget
from cmtw.search.run import Run
from cmtw.search.task import Solution
from tests.oracles.pricing import all_routes, solved_problem
from tests.oracles.problems import LEAST_COSTS, case, random_problem
from tests.oracles.routing import optimum, rank_of
from tests.oracles.verified import checked

ROOT = Path(__file__).parents[2]
DATA = ROOT.parent / "shared" / "data"
PLENTY = 10**6


def no_search(task, *_):
    """Leaves all the work to the tree."""
    nobody = task.routes()
    return Solution((), nobody.cost, nobody.missing)


def proven(problem, objective=None, no_wait=False, iterations=PLENTY):
    task = task_for(problem, objective, no_wait)
    solution = prove(task, Run(Budget(iterations=iterations)), search=no_search)
    settings = {"command": "solve", "objective": task.objective, "no_wait": no_wait}
    return checked(problem, make_plan(task, solution, settings))


def brute_force(problem, routes=None):
    routes = all_routes(problem) if routes is None else routes
    return optimum(problem, cost_of=lambda kind, tour: routes.get((kind, tour), math.inf))


@pytest.fixture
def without(monkeypatch):
    """Switches parts of the method off, so that the others have work to do on small problems."""

    def switch_off(*parts):
        if "cuts" in parts:
            monkeypatch.setattr(relaxation.Relaxation, "_violated_cuts", lambda self: [])
        if "listing" in parts:
            monkeypatch.setattr(pricing, "_LISTED_PER_LABEL", 0)
        if "rounding" in parts:
            monkeypatch.setattr(Incumbent, "round", lambda *_: ())
            monkeypatch.setattr(Incumbent, "polish", lambda *_: None)
        if "guesses" in parts:
            monkeypatch.setattr(relaxation.Relaxation, "_add_guesses", lambda *_: False)

    return switch_off


@pytest.mark.parametrize("seed", range(200))
def test_the_optimum_equals_brute_force(seed, short_memory, without):
    without(*[(), ("guesses",), *[("guesses", "cuts", "listing", "rounding")] * 2][seed % 4])
    problem, objective, no_wait, routes = solved_problem(seed)
    plan = proven(problem, objective, no_wait)
    assert rank_of(problem, plan) == pytest.approx(brute_force(problem, routes))
    assert plan.bound == plan.cost
    assert plan.status == ("partial" if rank_of(problem, plan)[0] else "optimal")


def crowded(seed):
    """Small vehicles of two kinds, for which the master's solutions are seldom whole."""
    problem = random_problem(seed, 7, plain=True)
    customers = [
        cmtw.Customer(c.id, [(0, 40), *(c.windows or ())], demand=1, prize=45 if at == 0 else None)
        for at, c in enumerate(problem.customers)
    ]
    vehicles = [
        cmtw.Vehicle("small", count=2, capacity=2, shift=(0, 60), fixed_cost=20),
        cmtw.Vehicle("large", count=1 + seed % 2, capacity=3, shift=(10, 70), fixed_cost=35),
    ]
    return cmtw.Problem(customers, vehicles, problem.travel)


@pytest.mark.parametrize("seed", range(6))
def test_cuts_branches_and_listing_each_keep_the_optimum(seed, without, monkeypatch):
    problem = crowded(seed)
    expected = brute_force(problem)
    for parts in (), ("cuts",), ("listing",), ("cuts", "listing"):
        without("rounding", *parts)
        plan = proven(problem)
        assert (rank_of(problem, plan), plan.bound) == (pytest.approx(expected), plan.cost)
        monkeypatch.undo()
    without("cuts", "listing")
    for iterations in 0, 6, 18:
        plan = proven(problem, iterations=iterations)
        assert plan.bound <= expected[1] + 1e-9


def test_farkas_pricing_tells_infeasible_nodes_from_ones_that_lack_routes(without, monkeypatch):
    without("guesses", "cuts", "listing", "rounding")
    begin, generate, verdicts = Master.__init__, relaxation.Relaxation._generate, set()

    def with_cheap_artificials(master, *arguments):
        begin(master, *arguments[:-1], replace(arguments[-1], artificial=300))

    def watched(node, is_enough):
        is_farkas, verdict = node.master.objective is relaxation._FARKAS, generate(node, is_enough)
        verdicts.update([verdict] if is_farkas else [])
        return verdict

    monkeypatch.setattr(Master, "__init__", with_cheap_artificials)
    monkeypatch.setattr(relaxation.Relaxation, "_generate", watched)
    # Three customers take one and a half vehicles, and the branch with one has no plan.
    problem = cmtw.Problem(
        [cmtw.Customer(id, demand=1, location=1) for id in "abc"],
        [cmtw.Vehicle("van", count=3, capacity=2, fixed_cost=100)],
        locations=[(0, 0), (3, 4)],
    )
    plan = proven(problem)
    assert (plan.status, plan.cost) == ("optimal", 220)
    assert verdicts == {True, False}


@pytest.mark.parametrize(("name", "cost"), LEAST_COSTS.items())
def test_the_cases_are_proven(name, cost):
    for plan in proven(case(name)), cmtw.solve(case(name), method="exact", iterations=PLENTY):
        assert (plan.status, plan.cost, plan.gap) == ("optimal", pytest.approx(cost), 0)


def test_customers_that_cannot_be_served_do_not_stop_the_proof():
    for name, no_wait, left in ("unreachable", False, 2), ("late-departure", True, 1):
        plan = cmtw.solve(case(name), method="exact", no_wait=no_wait, iterations=PLENTY)
        assert (plan.status, len(plan.unassigned), plan.bound) == ("partial", left, plan.cost)


def test_an_empty_problem_is_solved():
    plan = cmtw.solve(cmtw.Problem([], [cmtw.Vehicle("van")]), method="exact", iterations=10)
    assert (plan.status, plan.cost, plan.bound) == ("optimal", 0, 0)


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_the_unit_of_cost_does_not_matter(unit):
    problem = crowded(3)
    costs = dict.fromkeys(("travel_cost", "wait_cost"), unit)
    scaled = cmtw.Problem(
        [replace(c, prize=c.prize and c.prize * unit) for c in problem.customers],
        [replace(v, fixed_cost=v.fixed_cost * unit, **costs) for v in problem.vehicles],
        problem.travel,
    )
    assert proven(scaled).cost / unit == pytest.approx(proven(problem).cost)


def test_threads_and_repeats_give_the_same_plan():
    problem = crowded(5)
    one, two = (cmtw.solve(problem, method="exact", iterations=5000, workers=n) for n in (1, 2))
    assert (one.status, one.routes) == ("optimal", two.routes)


def test_progress_tells_the_bound_and_can_stop_the_proof(monkeypatch):
    monkeypatch.setattr("cmtw.search.budget._QUIET_SECONDS", 0)
    problem, told = cmtw.generate("uniform", customers=9, seed=2), []

    def stop_at_the_first_bound(progress):
        told.append(progress.bound)
        return progress.bound is not None

    best = cmtw.solve(problem, method="exact", iterations=PLENTY)
    plan = cmtw.solve(
        problem, method="exact", iterations=PLENTY, on_progress=stop_at_the_first_bound
    )
    assert (best.status, checked(problem, plan).status) == ("optimal", "feasible")
    assert 0 < plan.bound == pytest.approx(told[-1])
    assert plan.bound < best.cost


@pytest.mark.parametrize(("module", "cap"), [(labeling, "LABEL_BYTES"), (tree, "MOST_ARCS")])
def test_reaching_a_cap_ends_with_a_plan_and_an_honest_bound(module, cap, monkeypatch):
    monkeypatch.setattr(module, cap, 10)
    problem = crowded(1)
    plan = checked(problem, cmtw.solve(problem, method="exact", iterations=2000))
    assert plan.status == "feasible"
    assert 0 <= plan.bound < brute_force(problem)[1]


def test_the_example_of_column_generation_brackets_the_optimum():
    found = runpy.run_path(str(ROOT / "examples" / "column_generation.py"))
    best = cmtw.solve(found["problem"], method="exact", iterations=PLENTY)
    assert (found["plan"].status, best.status) == ("feasible", "optimal")
    assert found["master"].fun - 1e-6 <= best.cost <= found["plan"].cost + 1e-6


@pytest.mark.skipif(not DATA.is_dir(), reason="needs the public benchmark data")
def test_the_true_optima_of_ten_customers():
    with (DATA / "published" / "vrpmtw_exact.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["true_optimum"]]
    assert len(rows) == 24
    for row in rows[::4]:
        path = DATA / "belhaiza" / f"{row['instance']}.txt"
        problem = cmtw.read(path, first=10, round="trunc1", vehicle_cost=0)
        plan = checked(problem, cmtw.solve(problem, method="exact", iterations=PLENTY))
        value = plan.cost + sum(customer.service for customer in problem.customers)
        assert (plan.status, value) == ("optimal", pytest.approx(float(row["true_optimum"])))
