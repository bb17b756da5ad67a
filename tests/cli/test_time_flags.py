"""Flags and keywords that take a length of time or a date."""

import datetime as dt
import json
import random
from dataclasses import replace

import pytest

import cmtw
from cmtw.model import lengths
from tests.io.test_fuzzing import ROUNDS, WORDS

QUICK = ["--iterations", 5, "--workers", 1, "--json"]
SHEET = b"id,x,y,windows\ndepot,0,0,06:00-20:00\nA,3,4,06:00-18:00\n"
FLAGS = [
    ("diversify", "spread"),
    ("appoint", "width"),
    ("promise", "width"),
    ("promise", "departure_step"),
]


def problem(unit="minute"):
    minutes = cmtw.read(SHEET, travel_min=0.8, travel_max=1.5)
    if unit != "second":
        return replace(minutes, extra={"_unit": unit} if unit else {})
    customers = [cmtw.Customer("A", [(21_600, 64_800)])]
    vehicles = [cmtw.Vehicle("van", shift=(21_600, 72_000))]
    return replace(minutes, customers=customers, vehicles=vehicles, extra={"_unit": unit})


@pytest.fixture
def planned(run, tmp_path):
    def planned(command, *flags, unit="minute"):
        cmtw.write(problem(unit), tmp_path / "problem.json")
        return run(command, tmp_path / "problem.json", *flags, *QUICK)

    return planned


@pytest.mark.parametrize(("command", "key"), FLAGS)
@pytest.mark.parametrize(
    ("text", "minutes", "seconds"),
    [
        ("0:45", 45, 2700),
        ("45min", 45, 2700),
        ("1h30", 90, 5400),
        ("45", 45, 45),
        ("7.30", 7.3, 7.3),
    ],
)
def test_a_length_is_in_the_problems_unit(planned, command, key, text, minutes, seconds):
    for unit, expected in ("minute", minutes), ("second", seconds):
        ran = planned(command, f"--{key.replace('_', '-')}", text, unit=unit)
        assert json.loads(ran.out)["settings"][key] == expected
        assert "names no unit" not in ran.err


@pytest.mark.parametrize(("command", "key"), FLAGS)
@pytest.mark.parametrize("given", ["PT45M", dt.timedelta(minutes=45), 2700])
def test_so_is_a_keyword(command, key, given):
    plan = getattr(cmtw, command)(problem("second"), **{key: given}, iterations=5)
    assert plan.settings[key] == 2700


def test_a_problem_with_no_unit_is_taken_to_count_minutes(planned):
    ran = planned("promise", "--width", "1h", unit=None)
    assert json.loads(ran.out)["settings"]["width"] == 60
    assert "names no unit of time, so width 1h was taken as 60 minutes" in ran.err


@pytest.mark.parametrize(
    "widths", ["15,30,90", "15 30 90", "0:15, 30 min, 1h 30min", "15m 30m 1h30"]
)
def test_a_list_of_widths(planned, widths):
    ran = planned("frontier", "--widths", widths, "--detours", "1", "--departure-step", "5min")
    assert [point["width"] for point in json.loads(ran.out)["points"]] == [15, 30, 90]


@pytest.mark.parametrize(
    ("command", "flag", "text"),
    [
        ("diversify", "--spread", "45 km"),
        ("appoint", "--width", "9:30am"),
        ("promise", "--width", "1,500"),
        ("promise", "--departure-step", "P5M"),
        ("frontier", "--widths", "wide"),
        ("solve", "--seconds", "1:30"),
        ("solve", "--seconds", "soon"),
        ("diversify", "--date", "3/4/2027"),
        ("diversify", "--date", "Mon 15 Jan 2027"),
        ("diversify", "--date", "2027-01-15 09:00"),
    ],
)
def test_what_is_unclear_is_refused(planned, command, flag, text):
    ran = planned(command, flag, text)
    assert (ran.status, ran.out) == (2, "")
    assert flag[2:7] in ran.err and text in ran.err


@pytest.mark.parametrize(
    ("given", "seconds"),
    [("90", 90), ("1m30s", 90), ("00:01:30", 90), ("1.5 min", 90), ("inf", float("inf"))],
)
def test_a_time_limit(planned, given, seconds):
    assert lengths.in_seconds(given) == seconds
    assert planned("solve", "--seconds", given).status == 0
    assert cmtw.solve(problem(), seconds=given, iterations=5).routes


@pytest.mark.parametrize(
    "text", ["2027-01-15", "20270115", "15.1.2027", "1/15/2027", "Fri 15 Jan 2027", "Jan 15, 2027"]
)
def test_a_date(planned, text):
    assert json.loads(planned("diversify", "--date", text).out)["settings"]["date"] == "2027-01-15"
    assert cmtw.diversify(problem(), date=text, iterations=5).settings["date"] == "2027-01-15"


def test_a_history_with_a_time_limit_in_words(tmp_path):
    cmtw.diversify(problem(), history=tmp_path / "h.json", seconds="1 min", iterations=5)
    assert list(cmtw.read_history(tmp_path / "h.json").days[0].planned) == ["A"]


@pytest.mark.parametrize(("key", "text"), [("spread", "1 h 30.5 min"), ("date", "Fri 15 Jan 2027")])
def test_a_damaged_flag_is_read_or_refused(key, text):
    rng, town, refused = random.Random(key), problem(), 0
    for _ in range(ROUNDS):
        damaged = list(text)
        at = rng.randrange(len(text))
        damaged[at : at + rng.choice([1, 3, 20])] = [rng.choice([*WORDS, *text])]
        try:
            cmtw.diversify(town, **{key: "".join(damaged)}, iterations=0)
        except cmtw.InputError:
            refused += 1
    assert 0 < refused < ROUNDS
