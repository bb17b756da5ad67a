"""Leaning away from the arrivals that the memory has let go of."""

import random
from dataclasses import replace

import pytest

import cmtw
from cmtw.reporting.writing import encode
from tests.oracles import departures as oracle
from tests.oracles.verified import checked


def arrivals(plan):
    return {stop.customer: stop.arrival for route in plan.routes for stop in route.stops}


def past(*days):
    return cmtw.History([cmtw.PastDay(f"2026-03-0{at}", day) for at, day in enumerate(days, 1)])


def street(**windows):
    customers = [cmtw.Customer(id, [window]) for id, window in windows.items()]
    places = [(5 * at, 0) for at in range(len(windows) + 1)]
    return cmtw.Problem(customers, [cmtw.Vehicle("van", None, shift=(0, 900))], locations=places)


def repeats(plans, spread):
    times = list(map(arrivals, plans))
    pairs = zip(times, times[3:], strict=False)
    return sum(abs(now[id] - then[id]) < spread - 1e-6 for then, now in pairs for id in now)


@pytest.mark.parametrize("options", [{}, {"together": False}, {"departures": "random"}])
def test_where_there_is_room_no_arrival_comes_back_after_three_days(options):
    problem = street(a=(100, 800), b=(100, 800))
    days = checked(problem, cmtw.diversify(problem, days=8, spread=30, iterations=200, **options))
    assert (repeats(days.days, 30), days.cost) == (0, 8 * 20)


def test_leaning_breaks_most_of_the_rhythm_for_half_a_per_cent_at_most():
    problem = cmtw.generate("cash", customers=30, seed=1)
    options = {"spread": 45, "iterations": 4000}
    first = cmtw.diversify(problem, date="2026-03-01", days=3, **options)
    options |= {"history": cmtw.History().with_plans(first), "date": "2026-03-04"}
    plain = cmtw.diversify(problem, lean=False, **options)
    leaning = checked(problem, cmtw.diversify(problem, **options))
    before, after = (repeats([*first.days, *days.days], 45) for days in (plain, leaning))
    assert after < before / 2
    free = cmtw.diversify(problem, lean_cost=0, **options)
    assert leaning.cost <= 1.005 * free.cost + 1e-6
    again = cmtw.diversify(problem, start=plain, **options)
    assert again.cost <= plain.cost + 1e-6


def test_a_departure_that_echoes_nothing_is_found_whenever_there_is_one():
    tried = 0
    for seed in range(40):
        problem, rng = oracle.whole_problem(seed), random.Random(seed)
        [first] = cmtw.diversify(problem, days=1, spread=0, iterations=20).days
        older = {id: time + rng.randint(-2, 2) for id, time in arrivals(first).items()}
        older = {id: max(0, time) for id, time in older.items()}
        history = past(older, dict.fromkeys(older, 10_000))
        options = {"history": history, "memory": 1, "spread": 4, "iterations": 20}
        for route in checked(problem, cmtw.diversify(problem, **options)).days[0].routes:

            def is_clear(times, ids=route.customers, older=older):
                pairs = zip(ids, times, strict=True)
                return all(abs(time - older.get(id, -99)) >= 4 - 1e-6 for id, time in pairs)

            feasible = oracle.feasible_departures(problem, route.customers)
            if any(is_clear(oracle.drive(problem, route.customers, at)[0]) for at in feasible):
                tried += 1
                assert is_clear([stop.arrival for stop in route.stops]), seed
    assert tried > 20


def test_a_rhythm_that_remains_is_named_in_the_summary_and_on_the_page(run, tmp_path):
    problem = street(tight=(100, 160), wide=(300, 800))
    days = cmtw.diversify(problem, days=5, spread=30, iterations=100)
    text, page = (encode(days, kind, problem) for kind in ("txt", "html"))
    assert "in a rhythm 2 of 4" in text
    for shown in text, page:
        assert "same time as 3 visits before" in shown
        assert "tight (days 4, 5)" in shown
        assert "wide (day" not in shown
    assert "rhythm" not in encode(
        replace(days, days=days.days[:3], settings={**days.settings, "days": 3}), "txt", problem
    )

    source, history = tmp_path / "street.json", tmp_path / "history.json"
    cmtw.write(problem, source)
    cmtw.write_history(past({"tight": 100}, {"tight": 130}, {"tight": 160}), history)
    flags = ["--spread", 30, "--iterations", 20, "--workers", 1, "-o", tmp_path / "plan.json"]
    ran = run("diversify", source, "--history", history, *flags)
    assert "in a rhythm 1 of 1" in ran.out + ran.err
