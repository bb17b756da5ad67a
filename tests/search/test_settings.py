import math
import os
from dataclasses import replace
from itertools import repeat

import pytest

import cmtw
from cmtw.search import SearchSettings
from cmtw.search.operators import REVERSE, SWAP_TAILS
from cmtw.search.settings import FleetSettings, RuinSettings, metropolis

JOBS = {
    "solve": ("mixed", cmtw.solve, {}),
    "large": ("mixed", cmtw.solve, {}),
    "no_wait": ("mixed", cmtw.solve, {"no_wait": True}),
    "exact": ("mixed", cmtw.solve, {"method": "exact"}),
    "appoint": ("appointments", cmtw.appoint, {}),
    "promise": ("T1", cmtw.promise, {}),
    "together": ("cash", cmtw.diversify, {"days": 4}),
    "rolling": ("cash", cmtw.diversify, {"together": False}),
}


def planned(name, **options):
    kind, job, own = JOBS[name]
    problem = cmtw.generate(kind, customers={"large": 260, "exact": 8}.get(name, 28), seed=3)
    plan = job(problem, iterations=1200, **own, **options)
    assert not cmtw.check(problem, plan).violations
    return plan


@pytest.mark.parametrize("name", JOBS)
def test_every_job_asks_the_given_acceptance_rule(name):
    asked = []

    def counting(batch):
        asked.append(batch.size)
        return metropolis(batch)

    assert planned(name, settings=SearchSettings(acceptance=counting)) == planned(name)
    assert sum(asked) >= (150 if name == "exact" else 600)


@pytest.mark.parametrize("name", JOBS)
def test_every_job_takes_operators(name):
    plan = planned(name, settings=SearchSettings(operators=[REVERSE, SWAP_TAILS]))
    assert name == "exact" or plan != planned(name)


def test_an_operator_improves_a_plan_that_no_iteration_may_change():
    problem = cmtw.generate("uniform", customers=20, routes="long", windows=1)
    problem = replace(problem, customers=[replace(c, windows=None) for c in problem.customers])
    crossed = cmtw.Route(problem.vehicles[0].id, [c.id for c in problem.customers[:8]])
    problem = replace(problem, customers=problem.customers[:8])
    start = cmtw.check(problem, cmtw.Plan([crossed]))
    frozen = SearchSettings(acceptance=lambda batch: repeat(-math.inf))
    cost = {
        operators: cmtw.solve(
            problem, iterations=20, start=start, settings=replace(frozen, operators=operators)
        ).cost
        for operators in ((), (REVERSE,))
    }
    assert cost[REVERSE,] < cost[()] == pytest.approx(start.cost)


def test_a_rise_is_kept_only_within_its_allowance():
    rises = []

    def watching(batch):
        for _ in range(batch.size):
            before = batch.routes.cost
            yield 5.0
            rises.append(batch.routes.cost - before)

    problem = cmtw.generate("uniform", customers=20)
    cmtw.solve(problem, iterations=2000, settings=SearchSettings(acceptance=watching))
    assert 0 < max(rises) <= 5 + 1e-6


@pytest.mark.parametrize("name", ["solve", "together"])
def test_a_lambda_reaches_the_workers(name):
    home = os.getpid()
    settings = SearchSettings(acceptance=lambda batch: repeat(1 / (os.getpid() == home)))
    with pytest.raises(ZeroDivisionError):
        planned(name, settings=settings, workers=2)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: SearchSettings(operators=["2-opt"]), "list of Operator"),
        (lambda: SearchSettings(acceptance=0.5), "acceptance must be a function"),
        (lambda: SearchSettings(batch=0), "batch must be at least 1"),
        (lambda: SearchSettings(firm=FleetSettings()), "firm must be a RuinSettings"),
        (lambda: RuinSettings(segment_share=1.5), "segment_share must be at most 1"),
        (lambda: planned("solve", settings={}), "settings must be a SearchSettings"),
        (lambda: planned("solve", settings=SearchSettings(), method="avns"), "'avns' does not"),
        (lambda: planned("appoint", settings=SearchSettings(), method="greedy"), "'greedy' does"),
        (lambda: accepting(lambda batch: [1.0]), "gave 1 allowances for"),
    ],
)
def test_bad_settings_are_refused_by_name(make, words):
    with pytest.raises(cmtw.InputError, match=words):
        make()


def accepting(rule):
    return planned("solve", settings=SearchSettings(acceptance=rule))
