import csv
import json

import openpyxl
import pytest

from tests.oracles.problems import CASES

CASE = CASES / "appointments.json"
SHEET = """id,x,y,windows,service,service_max
depot,0,0,,,
=Ann,10,0,Mon 9:00-12:00; Tue 14:00-17:00,5,15
Bob,20,0,Tue 14:00-15:00,5,10
Cy,50,0,Mon 8:00-8:55,5,10
"""


@pytest.fixture
def week(run, tmp_path):
    """A sheet, and its plan."""
    sheet, plan = tmp_path / "week.csv", tmp_path / "week.json"
    sheet.write_text(SHEET)
    reading = ["--weekdays", "Mon-Tue", "--shift", "08:00-18:00", "--travel-max", 1.5]
    ran = run("appoint", sheet, *reading, "--delays", 2, "--iterations", 200, "-o", plan)
    return sheet, plan, ran


def test_the_flags_reach_the_job(run):
    flags = ["--delays", 3, "--width", 10, "--delay-weight", 0.2, "--method", "exact"]
    ran = run("appoint", CASE, *flags, "--workers", 2, "--json")
    plan = json.loads(ran.out)
    assert (ran.status, plan["status"], plan["cost"]) == (0, "optimal", pytest.approx(85.26))
    stop = plan["routes"][0]["stops"][0]
    assert stop["promise"] == [stop["start"], stop["start"] + 10]
    assert stop["latest"] >= stop["start"]


def test_a_week_is_shown_in_days_and_hours(run, week):
    sheet, plan, ran = week
    assert ran.status == 1
    assert "cannot be protected against 2 delays" in ran.out
    checked = run("check", sheet, plan)
    assert "leaves Tue 13:" in checked.out
    assert "Latest" in checked.out
    assert "Violations" not in checked.out


def test_no_delay_data_is_bad_input(run):
    ran = run("appoint", CASES / "later-window.json", "--delays", 2)
    assert ran.status == 2
    assert "--travel-max" in ran.err


def test_a_simulation_is_printed_and_written(run, week, tmp_path):
    sheet, plan, _ = week
    table = run("simulate", sheet, plan, "--runs", 50)
    assert (table.status, "Tue 14:00" in table.out, "Means of 50 runs" in table.out) == (0, 1, 1)
    files = ["-o", tmp_path / "s.csv", "-o", tmp_path / "s.xlsx"]
    found = json.loads(run("simulate", sheet, plan, "--factor", 1.5, "--json", *files).out)
    assert (found["format"], found["settings"]["factor"]) == ("cmtw-simulation", 1.5)
    assert 0 < found["service_share"] + found["travel_share"] <= 1
    chances = [stop["on_time"] for stop in found["stops"]]
    rows = list(csv.DictReader((tmp_path / "s.csv").read_text().splitlines()))
    assert [float(row["on_time"]) for row in rows] == chances
    assert {row["customer"] for row in rows} == {"'=Ann", "Bob"}
    assert openpyxl.load_workbook(tmp_path / "s.xlsx").sheetnames == ["Stops", "Totals"]


def test_a_simulation_overwrites_no_input_and_names_its_formats(run, week):
    sheet, plan, _ = week
    for target, words in (plan, "is also the input"), ("s.sol", ".json, .txt, .csv, .xlsx"):
        ran = run("simulate", sheet, plan, "-o", target)
        assert (ran.status, words in ran.err) == (2, True)
