from functools import partial

import numpy as np
import pytest

import cmtw
from cmtw.timing import NoWaitRoute, start_intervals
from tests.oracles.problems import case


@pytest.mark.parametrize("whole", [np.int64, float])
@pytest.mark.parametrize(
    ("job", "kind"),
    [
        (cmtw.solve, "uniform"),
        (partial(cmtw.solve, method="avns"), "uniform"),
        (cmtw.diversify, "cash"),
        (cmtw.appoint, "appointments"),
        (cmtw.promise, "T1"),
        (partial(cmtw.frontier, widths=[30], detours=[1.1]), "T1"),
    ],
)
def test_any_whole_number_is_a_seed(job, kind, whole):
    run = partial(job, cmtw.generate(kind, customers=4), iterations=10)
    assert run(seed=whole(3), workers=whole(1)) == run(seed=3)


@pytest.mark.parametrize(
    "call",
    [
        *(cmtw.solve, cmtw.diversify, cmtw.appoint, cmtw.promise, cmtw.frontier),
        *(cmtw.Scheduler, cmtw.Pricing),
        *(partial(job, plan=cmtw.Plan([])) for job in (cmtw.check, cmtw.simulate)),
        *(partial(job, order=["A"]) for job in (cmtw.schedule, start_intervals, NoWaitRoute)),
        partial(cmtw.insertions, plan=cmtw.Plan([]), customer="A"),
    ],
)
def test_a_path_in_place_of_a_problem_is_named(call):
    with pytest.raises(cmtw.InputError, match="problem must be a cmtw.Problem, not 'stops.csv'"):
        call("stops.csv")


def test_insertions_need_a_plan():
    with pytest.raises(cmtw.InputError, match="plan must be a cmtw.Plan, not None"):
        cmtw.insertions(case("late-departure"), None, "A")


@pytest.mark.parametrize("call", [cmtw.solve, cmtw.Scheduler, cmtw.Pricing])
def test_text_is_not_taken_for_true(call):
    with pytest.raises(cmtw.InputError, match="no_wait must be true or false, not 'false'"):
        call(case("late-departure"), no_wait="false")
