"""`diversify` on the weekdays and dates of a sheet."""

import datetime
import json
import random
import re
from dataclasses import replace
from itertools import combinations, product
from pathlib import Path

import pytest

import cmtw
from cmtw.reporting.writing import encode
from tests.oracles.verified import checked

CASE = next((Path(__file__).parents[1] / "cases").rglob("weekday-hours.csv"))
DAY, MONDAY = 1440, datetime.date(2027, 1, 11)


def on(weekday):
    return MONDAY + datetime.timedelta(weekday)


def planned(problem, **options):
    days = checked(problem, cmtw.diversify(problem, **{"iterations": 100, **options}))
    assert not any(cmtw.check(problem, day).violations for day in days.days)
    return days


def arrivals(plan):
    return {stop.customer: stop.arrival for route in plan.routes for stop in route.stops}


def apart(one, other):
    return min((one - other) % DAY, (other - one) % DAY)


def banks():
    return cmtw.read(CASE, shift="07:30-18:00")


def sheet(*cells, **options):
    rows = "".join(f'{"abc"[at]},{5 * at + 5},0,"{cell}"\n' for at, cell in enumerate(cells))
    return cmtw.read(f"id,x,y,windows\ndepot,0,0,\n{rows}".encode(), **options)


def test_a_friday_has_fridays_hours(run, tmp_path):
    plan, history = tmp_path / "plan.json", tmp_path / "history.json"
    flags = ["--shift", "07:30-18:00", "--spread", 45, "--date", "2027-01-15", "--iterations", 50]
    ran = run("diversify", CASE, *flags, "--workers", 1, "--history", history, "-o", plan)
    assert ran.status == 0
    [day] = cmtw.read_plan(plan).days
    assert {route.vehicle for route in day.routes} == {"Fri"}
    assert 13 * 60 <= arrivals(day)["Bank B"] - 4 * DAY <= 17 * 60
    stored = json.loads(history.read_text())["days"][0]["planned"]
    assert stored == pytest.approx({id: time - 4 * DAY for id, time in arrivals(day).items()})
    assert run("check", CASE, plan).status == 0


@pytest.mark.parametrize(
    "options", [{}, {"together": False}, {"method": "tabu"}, {"departures": "random"}]
)
def test_each_day_stays_on_its_weekday_and_the_spread_goes_by_time_of_day(options):
    notes = []
    days = planned(banks(), date=on(3), days=7, spread=45, on_note=notes.append, **options)
    offsets = [3, 4, 7, 8, 9, 10, 11]
    assert [day.settings["date"] for day in days.days] == [str(on(at)) for at in offsets]
    assert "passed over" in notes[0]
    for day, offset in zip(days.days, offsets, strict=True):
        assert len(arrivals(day)) == 3
        assert {t // DAY for r in day.routes for t in (r.departure, r.return_)} == {offset % 7}
    for (i, one), (j, other) in combinations(enumerate(map(arrivals, days.days)), 2):
        assert j - i > 2 or all(apart(one[id], other[id]) >= 45 - 1e-6 for id in one)


def test_without_a_date_the_working_days_follow_each_other():
    days = planned(banks(), days=6, spread=45)
    assert [day.routes[0].vehicle for day in days.days] == [
        "Mon",
        "Tue",
        "Wed",
        "Thu",
        "Fri",
        "Mon",
    ]


def test_a_day_off_is_refused_as_a_date_and_passed_over_without_one():
    with pytest.raises(cmtw.InputError, match="nobody works on Sat 2027-01-16; .* Mon, Tue"):
        cmtw.diversify(banks(), date=on(5))
    friday = cmtw.History([cmtw.PastDay("2999-01-04", {"Bank A": 600})])
    assert planned(banks(), history=friday).settings["date"] == "2999-01-07"


def test_a_history_in_minutes_of_the_week_is_compared_by_time_of_day():
    old = [cmtw.PastDay(on(at), {"a": at * DAY + time}) for at, time in ((2, 540), (3, 600))]
    for problem in sheet("Mon-Fri 09:00-11:00"), sheet("09:00-11:00"):
        [day] = planned(problem, history=cmtw.History(old), date=on(4), spread=60).days
        assert arrivals(day)["a"] % DAY == 660


def test_times_either_side_of_midnight_are_near():
    history = cmtw.History([cmtw.PastDay(on(0), {"a": 1430})])
    [day] = planned(sheet("00:05-01:00"), history=history, date=on(1), spread=60).days
    assert arrivals(day)["a"] == 50


def test_a_night_shift_belongs_to_the_day_on_which_it_begins():
    problem = sheet("Mon-Fri 23:00-02:00", shift="22:00-06:00")
    days = planned(problem, date=on(1), days=3, spread=90)
    times = [arrivals(day)["a"] - weekday * DAY for weekday, day in enumerate(days.days, 1)]
    assert sorted(times) == [1380, 1470, 1560]


def test_a_day_that_nothing_ends_lasts_24_hours():
    days = planned(sheet("00:00-24:00", ""), date=on(0), days=8, spread=200, departures="random")
    assert all(time <= DAY for day in days.days for time in arrivals(day).values())


def test_a_sheet_with_dates_is_planned_on_them():
    problem = sheet("2027-01-14 09:00-10:00; 2027-01-18 14:00-15:00", "2027-01-14 09:00-12:00")
    [day] = planned(problem, date="2027-01-18", spread=30).days
    assert 4 * DAY + 840 <= arrivals(day)["a"] <= 4 * DAY + 900
    assert day.unassigned == (cmtw.Unassigned("b", "windows", "it is closed on Mon 2027-01-18"),)
    with pytest.raises(cmtw.InputError, match="nobody works on Fri 2027-01-15"):
        cmtw.diversify(problem, date="2027-01-15")
    with pytest.raises(cmtw.InputError, match="not 3 working days from 2027-01-14 on, but 2"):
        cmtw.diversify(problem, date="2027-01-14", days=3)
    history = cmtw.History().with_plans(planned(problem, date="2027-01-14", days=2))
    with pytest.raises(cmtw.InputError, match="leaves no working day"):
        cmtw.diversify(problem, history=history)


def test_hours_that_depend_on_the_weekday_replace_mondays():
    def week(opens, closes, days):
        return [[day * DAY + opens, day * DAY + closes] for day in days]

    problem = sheet("08:00-18:00", "08:00-18:00", shift="07:00-19:00")
    hours = {
        "a": week(480, 1080, [0, 3]) + week(840, 900, [2]),
        "depot": week(420, 1140, [0, 1, 2]) + week(420, 720, [3]) + week(780, 1140, [3]),
    }
    problem = replace(problem, extra={**problem.extra, "_week": hours})
    days = planned(problem, date=on(1), days=4, spread=30)
    tuesday, wednesday, _, monday = days.days
    assert tuesday.unassigned == (cmtw.Unassigned("a", "windows", "it is closed on Tue"),)
    assert 840 <= arrivals(wednesday)["a"] <= 900
    assert monday.settings["date"] == str(on(7))
    assert "14:00-15:00" in encode(days, "txt", problem)
    assert cmtw.simulate(problem, days, runs=2).stops
    wrong = replace(wednesday, settings=tuesday.settings)
    assert "'a' is closed on Tue" in cmtw.check(problem, wrong).violations[0].message


def test_a_date_settles_a_sheet_with_closures(run, tmp_path):
    source, plan = tmp_path / "shops.csv", tmp_path / "plan.json"
    source.write_text(
        "id,x,y,windows\ndepot,0,0,07:00-19:00; Su off\n"
        "a,5,0,08:00-18:00; Tu off\nb,9,0,10:00-11:00; Mo off\n"
    )
    flags = ["--spread", 20, "--iterations", 20, "--workers", 1, "-o", plan]
    assert "for a Monday" in run("diversify", source, *flags).err
    ran = run("diversify", source, "--date", on(1), *flags)
    [day] = cmtw.read_plan(plan).days
    assert day.unassigned == (cmtw.Unassigned("a", "windows", "it is closed on Tue"),)
    assert 600 <= arrivals(day)["b"] <= 660
    again = run("check", source, plan, "--json")
    assert json.loads(again.out)["cost"] == 18
    page = encode(cmtw.read_plan(plan), "html", cmtw.read(source))
    assert "for a Monday" not in ran.err + again.err + again.out + plan.read_text() + page
    assert "nobody works on Sun" in run("diversify", source, "--date", on(6), *flags).err


def test_a_reason_owns_up_to_the_spread():
    problem = sheet("08:00-12:00", shift="08:00-10:00")
    problem = replace(problem, customers=[replace(problem.customers[0], prize=99)])
    history = cmtw.History([cmtw.PastDay(on(0), {"a": 540})])
    assert not planned(problem, date=on(1), spread=57).days[0].unassigned
    [entry] = planned(problem, history=history, date=on(1), spread=57).days[0].unassigned
    assert entry.reason == "windows"
    assert entry.message.startswith("within the times that the spread leaves, no")


def test_a_shift_of_many_days_is_one_on_each():
    problem = sheet("Mon-Fri 09:00-11:00")
    problem = replace(problem, vehicles=[cmtw.Vehicle("van", shift=(480, 5 * DAY))])
    assert arrivals(planned(problem, date=on(3)).days[0])["a"] // DAY == 3


def test_check_finds_a_route_on_another_day_and_a_repeat_by_time_of_day():
    problem = banks()
    days = planned(problem, date=on(0), days=2, spread=45)
    monday, tuesday = days.days
    strayed = replace(days, days=[monday, replace(tuesday, routes=monday.routes)])
    assert "day" in {violation.kind for violation in cmtw.check(problem, strayed).violations}
    alike = [cmtw.Route("Tue", r.customers, r.departure + DAY) for r in monday.routes]
    repeated = replace(days, days=[monday, replace(tuesday, routes=alike)])
    found = cmtw.check(problem, repeated).violations
    assert [(v.kind, round(v.amount)) for v in found] == [("spread", 45)] * 3


def test_another_days_plan_is_a_start():
    thursday = planned(banks(), date=on(3))
    assert len(arrivals(planned(banks(), date=on(4), start=thursday).days[0])) == 3


def test_a_visit_between_the_days_planned_counts():
    problem = sheet("Mon,Wed 09:00-11:00")
    history = cmtw.History([cmtw.PastDay(on(1), {"a": 600})])
    days = planned(problem, history=history, date=on(0), days=2, spread=60)
    assert sorted(arrivals(day)["a"] % DAY for day in days.days) == [540, 660]
    for at, vehicle in enumerate(["Mon", "Wed"]):
        plans = list(days.days)
        plans[at] = replace(plans[at], routes=[cmtw.Route(vehicle, ["a"], 2 * at * DAY + 595)])
        messages = [v.message for v in cmtw.check(problem, replace(days, days=plans)).violations]
        assert any("day of the history" in message for message in messages)


def test_a_share_is_of_the_days_own_hours():
    problem = sheet("Mon 09:00-17:00; Tue 09:00-09:40; Wed 09:00-17:00")
    monday, tuesday, wednesday = (
        arrivals(day)["a"] for day in planned(problem, date=on(0), days=3, spread_share=1).days
    )
    assert apart(monday, tuesday) >= 10
    assert min(apart(wednesday, monday), apart(wednesday, tuesday)) >= 120


@pytest.mark.parametrize("seed", range(30))
def test_a_spread_is_refused_exactly_if_no_arrivals_keep_it(seed):
    rng = random.Random(seed)
    memory, spread = rng.randint(1, 3), rng.choice([20, 30, 40])
    hours = [(at, at + rng.randrange(10, 70, 10)) for at in rng.choices(range(540, 610, 10), k=5)]
    cell = "; ".join(
        f"{name} {opens // 60}:{opens % 60:02}-{closes // 60}:{closes % 60:02}"
        for name, (opens, closes) in zip(["Mon", "Tue", "Wed", "Thu", "Fri"], hours, strict=True)
    )
    is_possible = any(
        all(
            abs(times[i] - times[j]) >= spread
            for j in range(5)
            for i in range(max(0, j - memory), j)
        )
        for times in product(*(range(opens, closes + 1, 10) for opens, closes in hours))
    )
    options = {"date": on(0), "days": 5, "memory": memory, "together": seed % 2 == 0}
    if not is_possible:
        with pytest.raises(cmtw.InputError, match="leaves it no time") as refusal:
            cmtw.diversify(sheet(cell), spread=spread, **options)
        spread = float(re.search(r"would do is ([\d.]*\d)", str(refusal.value))[1])
    assert not any(day.unassigned for day in planned(sheet(cell), spread=spread, **options).days)
