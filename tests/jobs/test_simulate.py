import math
from dataclasses import replace

import pytest

import cmtw
from cmtw import Customer, Days, Plan, Problem, Route, Stop, Travel, Vehicle

RUNS = 20_000


def one_stop(windows=((0, 100),), travel_max=2, vehicle=None, **keys):
    """Legs of 10 to 20 there and back."""
    return Problem(
        [Customer("A", windows=windows, **keys)],
        [vehicle or Vehicle("van")],
        Travel(time=[[0, 10], [10, 0]], max=travel_max),
    )


def planned(problem):
    stop = Stop("A", arrival=10, start=10, latest=20, promise=(10, 14))
    settings = {"command": "appoint", "delays": 1, "width": 4, "delay_weight": 0.2}
    return Plan([Route("van", [stop], departure=0)], settings=settings)


def solved(start=10, departure=0, **settings):
    route = Route("van", [Stop("A", arrival=departure + 10, start=start)], departure=departure)
    return Plan([route], settings={"command": "solve", **settings})


def test_the_means_are_those_of_uniform_delays():
    problem = one_stop(service=2, service_max=6)
    found = cmtw.simulate(problem, planned(problem), runs=RUNS)
    assert found.travel == pytest.approx(30, rel=0.01)
    assert found.travel_deviation == pytest.approx(math.sqrt(2 * 100 / 12), rel=0.02)
    assert found.service == pytest.approx(4, rel=0.01)
    assert found.duration == pytest.approx(found.travel + found.service + found.waiting)
    assert found.travel_share + found.service_share == pytest.approx(1)
    assert found.stops[0].on_time == pytest.approx(0.4, abs=0.01)
    assert found.flawless_runs == found.on_time == found.stops[0].on_time
    assert found.late_stops == pytest.approx(0.6, abs=0.01)
    assert found.delay == pytest.approx(0.6 * 3, rel=0.03)
    assert found.max_outside == found.stops[0].max_delay == pytest.approx(6, abs=0.01)
    assert found.missed_windows == found.earliness == found.overtime == 0


def test_the_factor_stretches_delays_past_the_window():
    problem = one_stop(windows=[(0, 20)])
    assert cmtw.simulate(problem, planned(problem)).missed_windows == 0
    found = cmtw.simulate(problem, planned(problem), runs=RUNS, factor=2)
    assert found.missed_windows == found.stops[0].missed == pytest.approx(0.5, abs=0.01)
    assert found.missed_time == pytest.approx(2.5, rel=0.03)
    assert cmtw.simulate(problem, planned(problem), factor=0).travel == 20


def test_a_seed_repeats_the_runs():
    problem = one_stop()
    first, again, other = (cmtw.simulate(problem, planned(problem), seed=s) for s in (1, 1, 2))
    assert first == again
    assert first.delay != other.delay


def test_without_a_promise_any_window_is_on_time():
    found = cmtw.simulate(one_stop(windows=[(0, 12), (15, 30)]), solved(), runs=RUNS)
    assert found.stops[0].on_time == pytest.approx(0.7, abs=0.01)
    assert found.delay == pytest.approx(found.missed_time) == pytest.approx(0.45, rel=0.05)


def test_waiting_absorbs_delays():
    found = cmtw.simulate(one_stop(windows=[(30, 30)]), solved(start=30), runs=RUNS)
    assert found.on_time == 1
    assert found.waiting == pytest.approx(15, rel=0.01)


def test_overtime_counts_the_shift_and_the_longest_duration():
    for limit in ({"shift": (0, 20)}, {"max_duration": 20}):
        found = cmtw.simulate(one_stop(vehicle=Vehicle("van", **limit)), solved(), runs=RUNS)
        assert found.overtime == pytest.approx(10, rel=0.02)


def test_days_are_added_up():
    found = cmtw.simulate(one_stop(travel_max=1), Days([solved(), solved(15, 5)]))
    assert found.travel == 40
    assert [(stop.day, stop.start) for stop in found.stops] == [(0, 10), (1, 15)]


def test_an_empty_plan_is_flawless():
    found = cmtw.simulate(one_stop(), Plan())
    assert (found.duration, found.travel_share, found.on_time, found.flawless_runs) == (0, 0, 1, 1)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"runs": 0}, "runs must be at least 1"),
        ({"runs": 10**9}, "runs must be at most"),
        ({"factor": -1}, "factor must not be negative"),
        ({"seed": 0.5}, "seed must be a whole number"),
        ({"distribution": "unifrom"}, "did you mean 'uniform'"),
    ],
)
def test_bad_settings_are_named(keys, message):
    with pytest.raises(cmtw.InputError, match=message):
        cmtw.simulate(one_stop(), solved(), **keys)


def test_a_forbidden_leg_is_named():
    problem = Problem([Customer("A")], [Vehicle("van")], Travel(time=[[0, 10], [None, 0]]))
    with pytest.raises(cmtw.InputError, match="from location 1 to 0 is forbidden"):
        cmtw.simulate(problem, solved())


def test_a_plan_made_by_hand_is_timed_first():
    problem = one_stop()
    by_hand = Plan([Route("van", ["A"])], settings=planned(problem).settings)
    assert cmtw.simulate(problem, by_hand) == cmtw.simulate(problem, planned(problem))


def test_an_observed_day_holds_for_all_its_legs():
    days = [[[0, 8], [8, 0]], [[0, 12], [12, 0]]]
    problem = replace(one_stop(), travel=Travel(time=[[0, 10], [10, 0]], samples=days))
    found = cmtw.simulate(problem, solved(), distribution="observed", runs=RUNS)
    assert (found.travel, found.travel_deviation) == pytest.approx((20, 4), rel=0.01)
    with pytest.raises(cmtw.InputError, match="needs travel.samples"):
        cmtw.simulate(one_stop(), solved(), distribution="observed")
