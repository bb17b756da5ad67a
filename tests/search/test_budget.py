import math
import signal

import pytest

import cmtw
from cmtw.search.budget import Budget


def test_iterations_alone_do_not_look_at_the_clock():
    budget = Budget(iterations=100)
    budget.tick(25)
    assert (budget.fraction, budget.seconds_left) == (0.25, math.inf)


def test_a_part_takes_its_share_of_what_is_left_and_counts_towards_the_whole():
    budget = Budget(iterations=100)
    budget.tick(20)
    part = budget.part(0.5)
    part.tick(40)
    assert part.spent() and budget.iterations_left == 40


def test_progress_hears_of_the_best_plan_and_can_stop_every_part():
    heard = []
    budget = Budget(on_progress=lambda progress: heard.append(progress) or True)
    budget.part(quiet=True).report(1.0, 1)
    assert not heard
    part = budget.part(0.5)
    part.report(7.0, 2)
    assert (heard[0].cost, heard[0].vehicles) == (7.0, 2)
    assert part.spent() and budget.spent()


def test_ctrl_c_ends_the_search_and_carries_its_result():
    budget = Budget()

    def job():
        signal.raise_signal(signal.SIGINT)
        return budget.spent()

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(cmtw.Interrupted) as caught:
            budget.run(job)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, previous)
    assert caught.value.result is True


@pytest.mark.parametrize("limits", [{"seconds": -1}, {"seconds": math.nan}, {"iterations": 1.5}])
def test_bad_limits_are_refused(limits):
    with pytest.raises(cmtw.InputError, match=next(iter(limits))):
        Budget(**limits)


def test_a_listener_that_cannot_be_called_is_refused_at_once():
    with pytest.raises(cmtw.InputError, match="on_progress must be a function, not 3"):
        Budget(on_progress=3)
