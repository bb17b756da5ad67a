"""What goes out: the drivers' pages, the customers' times, and rows for a frame."""

import csv
import datetime as dt
import html
import io
import re
from dataclasses import replace
from urllib.parse import parse_qs, urlsplit

import pandas as pd
import polars as pl
import pytest

import cmtw
from cmtw import Customer, Plan, Route, Vehicle

STOPS = b"""id,lat,lon,date,windows,service,Phone,Notes
depot,52,5,,,,,
A,52.1,5,2027-01-11,9:00-12:00,30,+31 (0)20 555 0100,<b>dog</b>
B,52.1,5.1,2027-01-11,,30,020-5550101,
C,52,5.1,2027-01-12,14:00-15:00,30,=1+1,
D,52,5.2,2027-01-12,3:00-4:00,30,,
"""
FLEET = b"driver,shift,lunch\nAnn,8:00-17:00,12:00-12:30\n../Bo,8:00-17:00,\n"


@pytest.fixture(scope="module")
def day():
    problem = cmtw.read(STOPS, fleet=FLEET)
    routes = [Route("Ann 2027-01-11", ["A", "B"], 480), Route("Ann 2027-01-12", ["C"])]
    return problem, cmtw.check(
        problem, Plan(routes, [cmtw.Unassigned("D", "windows", "too early")])
    )


def links(page):
    return [urlsplit(html.unescape(link)) for link in re.findall(r'<a href="([^"#]+)"', page)]


def test_each_driver_has_one_page_for_all_days(day, tmp_path):
    pages = cmtw.driver_pages(*day, tmp_path / "pages")
    assert {file.name for file in (tmp_path / "pages").iterdir()} == {"Ann.html", "Bo.html"}
    assert "No stops" in pages["Bo.html"] and "<script" not in pages["Ann.html"]
    steps = re.findall(
        r"<time>(.*?)</time>\s*<h3>(?:<span>.*?</span> )?(.*?)</h3>", pages["Ann.html"]
    )
    assert [title for _, title in steps] == [
        *("Leave", "A", "B", "Back", "Lunch"),
        *("Lunch", "Leave", "C", "Back"),
    ]
    assert (
        ("09:00", "A") in steps and ("14:00", "C") in steps and "open all day" in pages["Ann.html"]
    )
    assert "&lt;b&gt;dog" in pages["Ann.html"]


def test_links_lead_to_each_stop_and_its_phone(day):
    found = links(cmtw.driver_pages(*day)["Ann.html"])
    places = [parse_qs(link.query)["destination"][0] for link in found if "google" in link.netloc]
    points = [tuple(map(float, place.split(","))) for place in places]
    assert points == [(52.1, 5), (52.1, 5.1), (52, 5), (52, 5.1), (52, 5)]
    assert [link.path for link in found if link.scheme == "tel"] == ["+31205550100", "0205550101"]


def test_without_coordinates_the_address_is_the_destination():
    address = 'Main St 1 & "2"#x'
    customers = [Customer("A", extra={"Address": address, "City": "Köln"}), Customer("B")]
    problem = cmtw.Problem(customers, [Vehicle("CON", 2)], cmtw.Travel([[0, 1, 1]] * 3))
    pages = cmtw.driver_pages(problem, Plan([Route("CON", ["A"]), Route("CON", ["B"])]))
    assert list(pages) == ["CON-1.html", "CON-2.html"] and not links(pages["CON-2.html"])
    assert parse_qs(links(pages["CON-1.html"])[0].query)["destination"] == [f"{address}, Köln"]


def test_a_page_of_an_earlier_plan_is_pointed_out(day, tmp_path, caplog):
    (tmp_path / "Cy.html").write_text(cmtw.driver_pages(*day)["Bo.html"], "utf-8")
    (tmp_path / "mine.html").write_text("<p>")
    cmtw.driver_pages(*day, tmp_path)
    assert caplog.text.strip().endswith("still has pages of another plan: Cy.html")


def test_customers_are_told_their_window_or_their_promise(day, tmp_path):
    problem, plan = day
    told = cmtw.customer_times(problem, plan, tmp_path / "times.csv")
    assert [(row["customer"], row["when"]) for row in told] == [
        ("A", "Mon 2027-01-11 09:00-12:00"),
        ("B", "Mon 2027-01-11 08:00-17:00"),
        ("C", "Tue 2027-01-12 14:00-15:00"),
        ("D", "not planned"),
    ]
    with (tmp_path / "times.csv").open() as file:
        phones = [row["Phone"] for row in csv.DictReader(file)]
    assert phones == ["+31 (0)20 555 0100", "020-5550101", "'=1+1", ""]
    first, *others = plan.routes[0].stops
    promised = replace(plan.routes[0], stops=[replace(first, promise=(540, 570)), *others])
    assert cmtw.customer_times(problem, Plan([promised]))[0]["to"] == "09:30"


@pytest.mark.parametrize(
    "text", ["+1+1", "+SUM(A1)", "+49 170 1234567|cmd", "-2+3", "+1 555 0100*A1"]
)
def test_what_is_no_phone_number_stays_guarded(text):
    problem = cmtw.Problem(
        [Customer("A", extra={"phone": text})], [Vehicle("v")], locations=[(0, 0)] * 2
    )
    sheet = cmtw.report(problem, Plan([Route("v", ["A"])]), output_format="csv")
    assert next(csv.DictReader(io.StringIO(sheet)))["phone"] == f"'{text}"


def test_rows_make_frames_with_datetimes(day):
    rows = cmtw.rows(*day)
    kinds = ["departure", "stop", "stop", "return", "break", "break", "departure", "stop", "return"]
    assert [row["kind"] for row in rows] == [*kinds, "unassigned"]
    assert (rows[7]["start"], rows[7]["end"]) == tuple(
        dt.datetime(2027, 1, 12, 14, m) for m in (0, 30)
    )
    assert pd.DataFrame(rows)["arrival"].dtype.kind == "M"
    assert pl.DataFrame(rows).schema["window_to"] == pl.Datetime("us")
    assert (
        cmtw.rows(*day, timezone="Europe/Berlin")[1]["start"].isoformat()
        == "2027-01-11T09:00:00+01:00"
    )


def test_rows_of_a_problem_without_dates_take_the_one_that_is_given():
    problem = cmtw.read(b"id,x,y,windows\ndepot,0,0,\nA,1,0,Tue 9:00-10:00\n")
    plan = Plan([Route("Tue", ["A"])])
    assert cmtw.rows(problem, plan, date="2027-01-14")[1]["start"] == dt.datetime(2027, 1, 12, 9)
    daily = cmtw.read(b"id,x,y,windows\ndepot,0,0,\nA,1,0,9:00-12:00\n")
    for options, date in ({}, "2027-01-14"), ({"date": "2027-01-14"}, None):
        days = cmtw.diversify(daily, days=2, spread=10, iterations=10, **options)
        starts = [row["start"] for row in cmtw.rows(daily, days, date=date) if row["customer"]]
        assert [start.day for start in starts] == [14, 15]


def test_the_flags_write_both(run, day, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cmtw.write(day[0], "day.json"), cmtw.write(day[1], "plan.json")
    ran = run(
        "report", "day.json", "plan.json", "--driver-pages", "out", "--customer-times", "t.xlsx"
    )
    assert "Wrote out, t.xlsx" in ran.out and (tmp_path / "out" / "Ann.html").exists()
    assert len(pd.read_excel("t.xlsx")) == 4
    for flag, name, cause in (
        ("--driver-pages", "plan.json", "not a folder"),
        ("--driver-pages", "no/such", "does not exist"),
        ("--customer-times", "t.txt", "must end in .csv or .xlsx"),
    ):
        ran = run("solve", "day.json", flag, name)
        assert ran.status == 2 and cause in ran.err
