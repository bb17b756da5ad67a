"""Prices on time in sheets, reading options, `inspect` and the outputs."""

import csv
import io
from dataclasses import replace

import pytest

import cmtw
from cmtw import Plan, Route, Stop
from tests.oracles.problems import case

MORNING, AFTERNOON = (480, 600), (840, 960)


def customer(titles, cells, **options):
    blank = "," * titles.count(",")
    problem = cmtw.read(f"id,x,y,{titles}\ndepot,0,0,{blank}\nA,1,0,{cells}\n".encode(), **options)
    return problem.customers[0]


def prices(*args, **options):
    return dict(customer(*args, **options).priced_windows)


@pytest.mark.parametrize(
    "titles",
    [
        "First choice,Second choice",
        "1st choice,2nd choice",
        "choice_1,choice_2",
        "Preferred window,Alternative window",
        "windows,Backup window",
        "First choice slot,Second choice slot",
    ],
)
def test_a_second_choice_has_a_price(titles):
    assert prices(titles, "14:00-16:00,08:00-10:00") == {MORNING: 15, AFTERNOON: 0}
    assert prices(titles, "14:00-16:00,08:00-10:00", choice_cost=4) == {MORNING: 4, AFTERNOON: 0}
    assert customer(titles, "14:00-16:00,08:00-10:00", choice_cost=0).window_costs is None
    assert prices(titles, ",08:00-10:00") == {MORNING: 0}


@pytest.mark.parametrize(
    ("titles", "cells", "expected"),
    [
        ("windows,window_costs", "14:00-16:00; 08:00-10:00,3; 7.5", {MORNING: 7.5, AFTERNOON: 3}),
        ("windows,window_costs", "8:00-12:00; 2:00-4:00,0; 2", {(480, 720): 0, AFTERNOON: 2}),
        (
            "windows,closed,window_costs",
            "08:00-16:00,10:00-14:00,3",
            {MORNING: 3, AFTERNOON: 3},
        ),
        (
            "windows,window_costs",
            "Mon-Tue 08:00-10:00; Wed 08:00-10:00,0; 9",
            {MORNING: 0, (1920, 2040): 0, (3360, 3480): 9},
        ),
        (
            "windows,window_costs",
            "14:00-16:00,6\nA,,,08:00-10:00,",
            {MORNING: 0, AFTERNOON: 6},
        ),
        (
            "first choice,second choice,second choice cost",
            "08:00-10:00,08:00-16:00,2",
            {MORNING: 0, (480, 960): 2},
        ),
        (
            "first choice from,first choice to,second choice from,second choice to",
            "08:00,10:00,14:00,16:00",
            {MORNING: 0, AFTERNOON: 15},
        ),
        ("windows,second choice", "08:00-10:00,blue", {MORNING: 0}),
    ],
)
def test_each_price_goes_with_the_window_as_it_is_written(titles, cells, expected):
    assert prices(titles, cells) == expected


def test_choices_may_be_named():
    column = {"first_choice": "Wish", "second_choice": "Else"}
    assert prices("Wish,Else", "08:00-10:00,14:00-16:00", column=column)[AFTERNOON] == 15


def test_bad_prices_are_refused_by_name():
    with pytest.raises(cmtw.InputError, match=r"row 3, column 5 .*has 3 prices, .* has 1 window;"):
        customer("windows,window_costs", "08:00-10:00,1; 2; 3")
    for key in ("late_cost", "max_late", "choice_cost"):
        with pytest.raises(cmtw.InputError, match=f"--{key.replace('_', '-')} must not be neg"):
            customer("windows", "08:00-10:00", **{key: -1})


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_prices_are_written_and_inspected(tmp_path, suffix):
    sheet = b"""id,x,y,first choice,second choice,late cost,max late (s)
depot,0,0,,,,
A,1,0,14:00-16:00,08:00-10:00,2.5,90
"""
    problem = cmtw.read(sheet)
    cmtw.write(problem, tmp_path / f"stops.{suffix}")
    assert cmtw.read(tmp_path / f"stops.{suffix}").customers == problem.customers
    shown = str(cmtw.inspect(sheet))
    assert "08:00-10:00 (costs 15); 14:00-16:00" in shown and "1.5 min" in shown
    assert "windows, choice 2" in shown
    (flagged,) = cmtw.read(sheet, late_cost=1, max_late="1h").customers
    assert (flagged.late_cost, flagged.max_late) == (1, 60)


def late_plan():
    problem = case("rules/preferred-window")
    first, second = problem.customers
    problem = replace(problem, customers=[first, replace(second, late_cost=2, max_late=10)])
    stops = [Stop("A", start=15), Stop("B", start=second.open_times[0][1] + 4)]
    return problem, cmtw.check(problem, Plan([Route("van", stops, departure=5)]))


def test_the_outputs_show_lateness_and_what_the_cost_is_made_of(tmp_path):
    problem, plan = late_plan()
    for suffix in ("txt", "csv", "html"):
        cmtw.write(plan, tmp_path / f"plan.{suffix}", problem)
    text, sheet, page = ((tmp_path / f"plan.{s}").read_text() for s in ("txt", "csv", "html"))
    parts = "Cost: travel 30 + waiting 9 + windows 15 + lateness 8"
    assert parts in text and parts in page and "cost 62" in text
    assert "lateness 4 at 1 stop" in text and "late by 4 min · costs 8" in page
    rows = csv.DictReader(io.StringIO(sheet))
    assert [(row["late"], row["price"]) for row in rows] == [("", "15"), ("4", "8")]


def test_simulate_waits_for_the_cheap_window_and_totals_the_prices():
    wide = cmtw.Customer("A", [(0, 100), (50, 60)], window_costs=[30, 1])
    problem = cmtw.Problem([wide], [cmtw.Vehicle("van")], cmtw.Travel([[0, 10], [10, 0]]))
    plan = cmtw.check(problem, Plan([Route("van", [Stop("A", start=50)], departure=30)]))
    found = cmtw.simulate(problem, plan, runs=3)
    assert (found.stops[0].start, found.price) == (50, 1)
    late = replace(problem, customers=[cmtw.Customer("A", [(0, 4)], late_cost=2)])
    assert cmtw.simulate(late, cmtw.solve(late, iterations=9), runs=3).price == 12
