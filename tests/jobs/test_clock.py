import pytest

import cmtw
from cmtw.jobs.clock import Clock, amount


def clock_of(opens, extra=None, **options):
    problem = cmtw.Problem([], [cmtw.Vehicle("van", shift=(opens, opens + 600))], extra=extra or {})
    return Clock.of(problem, **options)


@pytest.mark.parametrize(
    ("clock", "time", "text"),
    [
        (clock_of(480), 545.25, "545.25"),
        (clock_of(480, presume=True), 599.7, "10:00"),
        (clock_of(480, {"_unit": "minute"}), 1500, "Day 2 01:00"),
        (clock_of(480, {"_weekdays": True}), 8 * 1440 + 545, "Tue (week 2) 09:05"),
        (clock_of(480, {"_day_zero": "2027-02-28"}), 1440 + 545, "Mon 2027-03-01 09:05"),
        (clock_of(28_800, {"_unit": "second"}), 32_700, "09:05"),
        (clock_of(1.6e9, {"_unit": "second"}), 1.6e9, "Sun 2020-09-13 12:27"),
        (clock_of(1.6e9, presume=True), 1.6e9, "1600000000"),
    ],
)
def test_times_follow_the_problems_unit(clock, time, text):
    assert clock.time(time) == text


@pytest.mark.parametrize(
    ("number", "text"), [(100, "100"), (0.1 + 0.2, "0.3"), (0.0004, "0.0004"), (-1e-14, "0")]
)
def test_amounts_are_short_but_never_hide_a_difference(number, text):
    assert amount(number) == text
