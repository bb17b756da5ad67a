"""Cells and titles in everyday wordings, of which a literal reading would be a wrong one."""

import subprocess
import sys

import pytest

import cmtw
from tests.io.test_hours import sheet, shown


def row(titles, cells, depot=None):
    depot = "," * titles.count(",") if depot is None else depot
    return f"id,lat,lon,{titles}\ndepot,48.1,11.5,{depot}\nA,48.2,11.6,{cells}\n".encode()


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("8am-6pm (closed 12-1)", "08:00-12:00; 13:00-18:00"),
        ("8am-6pm, lunch 1-2", "08:00-13:00; 14:00-18:00"),
        ("9am-5pm except 12:30-1:30", "09:00-12:30; 13:30-17:00"),
        ("8-18, closed after 5", "08:00-17:00"),
        ("9-12, 1-5", "09:00-12:00; 13:00-17:00"),
        ("9:00-10:00; 5:00-7:00", "05:00-07:00; 09:00-10:00"),
        ("09:00-12:00; 01:00-05:00", "01:00-05:00; 09:00-12:00"),
        ("24/7 except 02:00-04:00", "00:00-02:00; 04:00-24:00"),
        ("not before 10:00, not after 15:00", "10:00-15:00"),
        ("before 15:00 and after 10:00", "10:00-15:00"),
        ("before 10:00 or after 15:00", "00:00-10:00; 15:00-24:00"),
        ("open 9:00, closed 17:00", "09:00-17:00"),
        ("closed 17:00-09:00", "09:00-17:00"),
        ("8-18 - closed 12-13 for lunch", "08:00-12:00; 13:00-18:00"),
        ("8-18 apart from 12-13", "08:00-12:00; 13:00-18:00"),
        ("8-18 (break 10:00-10:15 and 12:00-13:00)", "08:00-10:00; 10:15-12:00; 13:00-18:00"),
        (">= 14:00", "14:00-24:00"),
        ("Mon-Tue 9-17 (Tue until 12:00)", "Mon 09:00-17:00; Tue 09:00-12:00"),
        ("Mon-Tue 9-17; Tue from 12:00", "Mon 09:00-17:00; Tue 12:00-17:00"),
        ("Fr 11:00-02:00", "Fri 11:00-Sat 02:00"),
        ("2026-11-20T08:00:00Z-2026-11-20T12:00:00Z", "Fri 2026-11-20 08:00-12:00"),
        ("after 2026-11-20 8:00, before 2026-11-20 12:00", "Fri 2026-11-20 08:00-12:00"),
    ],
)
def test_cells(cell, expected):
    assert shown(sheet(cell)) == expected
    assert not cmtw.read(sheet(cell)).warnings


def test_plain_ends_that_do_not_overlap_stay_apart():
    (stop,) = cmtw.read(sheet("after 600; before 300"), time_unit="min").customers
    assert stop.windows == ((0, 300), (600, float("inf")))


@pytest.mark.parametrize(
    ("cell", "days"),
    [
        ("2026-03-03/2026-03-05", [1, 2, 3]),
        ("on or before 2026-03-04", [0, 1, 2]),
        ("on or after 2026-03-05", [3, 4]),
        ("../2026-03-03", [0, 1]),
        ("2026-03-05..", [3, 4]),
        ("2026-03-05 onwards", [3, 4]),
        ("after 2026-03-03, before 2026-03-05", [2]),
        ("from 2026-03-06 or until 2026-03-02", [0, 4]),
    ],
)
def test_periods(cell, days):
    (stop,) = cmtw.read(sheet(cell), weekdays="2026-03-02..2026-03-06").customers
    assert [opens // 1440 for opens, _ in stop.windows] == days


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (sheet("closed at 12:00"), "needs both of its ends"),
        (sheet("closed 10:00-10:15; 12:00-13:00"), "whether it is open or closed"),
        (sheet("8:00-12:00 lunch 13:00-17:00"), "the break itself"),
        (row("windows,break start,break end", "8-18,12:00,"), "needs both of its ends"),
    ],
)
def test_unclear_closures_are_refused(refusal, content, message):
    assert message in refusal(content)


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (sheet("12:00-1:00"), "write 1pm"),
        (sheet("after 2"), "write 1pm"),
        (sheet("Mon-Fri 9-17, Wed 9-12"), "changes nothing"),
        (sheet("Mon 9-12; 14-16"), "read for every day"),
        (row("open,close", "830,1710"), "such as 1710, were read as minutes"),
        (row("windows,notes", "8-18,closed on Tuesdays"), "says 'closed on Tuesdays'"),
        (row("windows,rota", "8-18,Tue"), "--column day=rota"),
        (row("windows,tz", "8-18,Europe/London"), "holds time zones"),
        (row("windows,lunch", "8-18,30"), "--column closed=lunch"),
        (row("AM start", "8:00"), "--column open='AM start'"),
        (row("delivery", "4"), "looks like a load"),
    ],
)
def test_doubts(content, warning):
    (found,) = cmtw.read(content).warnings
    assert warning in found


def test_the_same_days_twice_get_a_note():
    found = cmtw.inspect(sheet("Mo 08:00-12:00; Mo 14:00-18:00", "opening_hours"))
    assert found.problem.customers[0].windows == ((480, 720), (840, 1080))
    assert any("were added" in note for note in found.notes)


@pytest.mark.parametrize(
    "title", ["Off hours", "Time off", "Hours (closed)", "No delivery window", "Unavailable"]
)
def test_titles_of_closures(title):
    assert shown(row(title, "12:00-13:00")) == "00:00-12:00; 13:00-24:00"


@pytest.mark.parametrize(
    ("titles", "cells", "flags", "expected"),
    [
        ("Drop-off window", "9:00-12:00", {}, "09:00-12:00"),
        ("open,close,open 2,close 2", "9:00,12:00,1:00,5:00", {}, "09:00-12:00; 13:00-17:00"),
        ("windows,delivery days", "9-17,Tue", {"weekdays": "Mon-Wed"}, "Tue 09:00-17:00"),
        ("windows,days", "9-17,Mon-Wed except Tue", {}, "Mon 09:00-17:00; Wed 09:00-17:00"),
        ("windows", "9-17", {"weekdays": "Sun-Mon except Sun"}, "Mon 09:00-17:00"),
        ("Mon,Weekend", "9-17,10-12", {}, "Mon 09:00-17:00; Sat 10:00-12:00; Sun 10:00-12:00"),
        ("Mon,Tue", "9-17,closed until 12:00", {}, "Mon 09:00-17:00; Tue 12:00-24:00"),
        ("open,closed", "8:00,18:00", {}, "08:00-18:00"),
        ("open,close,lunch", "8am,6pm,1-2", {}, "08:00-13:00; 14:00-18:00"),
        ("windows,Tue off", "9-17,yes", {"weekdays": "Mon-Tue"}, "Mon 09:00-17:00"),
        ("windows,Excluded days", "9-17,Tue", {"weekdays": "Mon-Tue"}, "Mon 09:00-17:00"),
        ("open,close", "9.25,12.50", {"time_unit": "h"}, "09:15-12:30"),
        ("start (GMT),end (GMT)", "9:00,10:00", {"timezone": "+01:00"}, "10:00-11:00"),
        ("start (UTC+2),end (UTC+2)", "9:00,10:00", {"timezone": "+01:00"}, "08:00-09:00"),
        ("windows (Asia/Tokyo)", "18:00-19:00", {"timezone": "UTC"}, "09:00-10:00"),
    ],
)
def test_columns(titles, cells, flags, expected):
    assert shown(row(titles, cells), **flags) == expected


@pytest.mark.parametrize(
    ("title", "cell", "minutes"), [("duration_ms", 90000, 1.5), ("duration (days)", 0.5, 720)]
)
def test_rare_units(title, cell, minutes):
    assert cmtw.read(row(title, cell)).customers[0].service == minutes


def test_a_length_is_a_duration_only_if_it_is_that_of_a_visit():
    assert cmtw.read(row("Length", "120")).customers[0].service == 0
    assert cmtw.read(row("Visit length", "120")).customers[0].service == 120


def test_harmless_columns_get_no_warning():
    assert not cmtw.read(
        row("Min temp,Order date,Customer since", "2,2026-01-05,2020-01-01")
    ).warnings


def test_a_row_that_ends_the_route_is_the_depot_again_or_gets_a_warning():
    rows = "name,lat,lon,type\nYard,48.1,11.5,start\nA,48.2,11.6,delivery\nHome,{},11.5,end\n"
    assert [stop.id for stop in cmtw.read(rows.format(48.1).encode()).customers] == ["A"]
    (warning,) = cmtw.read(rows.format(48.3).encode()).warnings
    assert "'Home' (row 4) is taken for a customer" in warning


def test_a_flag_may_be_a_float():
    problem = cmtw.read(b"name,lat,lon,is_depot\nA,48.2,11.6,0.0\nYard,48.1,11.5,1.0\n")
    assert [stop.id for stop in problem.customers] == ["A"]


def test_a_shift_keeps_the_closures_of_the_depot():
    content = row("windows", "9-17", "6:00-20:00; Tue off")
    problem = cmtw.read(content, shift="08:00-18:00", weekdays="Mon-Wed")
    assert [(v.id, v.shift) for v in problem.vehicles] == [
        ("Mon", (480, 1080)),
        ("Wed", (3360, 3960)),
    ]


def test_check_keeps_the_recorded_columns_beside_its_own(tmp_path):
    stops, plan, checked = (tmp_path / name for name in ("stops.csv", "plan.json", "checked.json"))
    stops.write_text("id,N,E,a,b\ndepot,48.1,11.5,,\nA,48.2,11.6,5,7\n")
    columns = ["--column=lat=N", "--column=lon=E", "--column=service=a"]
    for command in (
        ["solve", stops, *columns, "--seconds=0.1", "-o", plan],
        ["report", stops, plan, "--column=service=b", "-o", checked],
    ):
        subprocess.run([sys.executable, "-m", "cmtw", *command], check=True, capture_output=True)
    before, after = (cmtw.read_plan(file).routes[0] for file in (plan, checked))
    assert (after.return_ - after.departure) - (before.return_ - before.departure) == pytest.approx(
        2
    )
