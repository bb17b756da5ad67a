"""Loads on board, reloads and shipments in every output, and in a simulation."""

import csv
import json
from dataclasses import replace

import pytest

import cmtw
from cmtw import Customer, Plan, Problem, Reload, Route, Shipment, Vehicle
from cmtw.io.arrivals import read_arrivals
from cmtw.io.notes import Notes
from tests.reporting.test_page import CHROMIUM, visit

PROBLEM = Problem(
    [
        Customer("A", demand=4, pickup=1),
        Customer("<P>"),
        Customer("D", service=2),
        Customer("B", demand=5, release=100),
    ],
    [Vehicle("van", capacity=6, max_trips=2, reload_time=5)],
    cmtw.Travel(min=0.5, max=1.5),
    [(0, 0), (10, 0), (20, 0), (30, 0), (0, 10)],
    shipments=[Shipment("<P>", "D", 3)],
)
PLAN = cmtw.check(PROBLEM, Plan([Route("van", ["A", "<P>", "D", "B"], departure=0)]))


def report(format, plan=PLAN):
    return cmtw.report(PROBLEM, plan, output_format=format, clock=False)


def test_the_drivers_sheet(tmp_path):
    rows = list(csv.DictReader(report("csv").lstrip("\ufeff").splitlines()))
    assert [[row[key] for key in ("stop", "start", "on board", "trip")] for row in rows] == [
        ["1", "10", "1", "1"],
        ["2", "20", "4", "1"],
        ["3", "30", "1", "1"],
        ["reload", "95", "5", "2"],
        ["4", "110", "0", "2"],
    ]
    assert rows[1]["shipment"] == "pick up 3 for D (stop 3)" and rows[0]["first load"] == "4"
    arrivals = read_arrivals(report("csv").encode(), None, PLAN.routes[0].customers, Notes())
    assert len(arrivals) == 4
    cmtw.write(PLAN, tmp_path / "alone.csv")
    assert "reload" in (tmp_path / "alone.csv").read_text()


def test_the_table():
    heading, _, *rows = (" ".join(line.split()) for line in report("txt").splitlines())
    assert "leaves 0 with 4" in heading and "load up to 5 of 6" in heading
    assert rows[2:4] == ["3 D 30 30 1 deliver 3 from <P> (stop 2)", "(reload) 62 33 95 5"]


def test_geojson():
    _, route, *halts = json.loads(report("geojson"))["features"]
    assert route["geometry"]["coordinates"][3:6] == [[30, 0], [0, 0], [0, 10]]
    found = [halt["properties"] for halt in halts]
    assert [each["on_board"] for each in found] == [1, 4, 1, 5, 0]
    assert (found[1]["deliver_to"], found[3]["kind"], found[3]["start"]) == ("D", "reload", 95)


@pytest.mark.parametrize("format", ["html", "txt", "xlsx", "geojson", "sol"])
def test_a_plan_with_empty_trips_can_be_shown(format):
    reloads = [Reload(position, 0) for position in (0, 1, 1, 2)]
    assert report(format, Plan([Route("van", ["D", "A"], reloads=reloads)]))


@pytest.mark.skipif(not CHROMIUM, reason="needs Chromium")
def test_the_page(tmp_path):
    script = """
    document.querySelector("summary").click();
    document.querySelectorAll(".stop")[1].dispatchEvent(new MouseEvent("mouseenter"));
    const texts = (selector) => all(document, selector).map((each) => each.textContent.trim());
    document.body.textContent = JSON.stringify({
      errors, loads: texts(".load"), partner: texts(".stop.hovered .name"),
      bow: getComputedStyle(document.querySelector(".pairs")).display,
      reloads: all(document, "summary i.reload").length,
    });
    """
    assert visit(report("html"), tmp_path, script) == {
        "errors": [],
        "loads": [f"{load} of 6 on board" for load in (4, 1, 4, 1, 5, 0)],
        "partner": ["D"],
        "bow": "inline",
        "reloads": 1,
    }


@pytest.mark.parametrize("no_wait", [False, True])
def test_a_simulated_vehicle_waits_for_the_release(no_wait):
    plan = replace(PLAN, settings={"no_wait": no_wait})
    sure = cmtw.simulate(PROBLEM, plan, factor=0, runs=3)
    assert [stop.start for stop in sure.stops] == [10, 20, 30, 110]
    assert (sure.duration, sure.waiting, sure.service) == (120, 33, 2)
    random = cmtw.simulate(PROBLEM, plan, distribution="triangular", runs=4000)
    assert random.stops[-1].start == pytest.approx(110, abs=0.2)
    assert random.duration == pytest.approx(random.travel + random.waiting + 2 + 5)


def test_a_simulated_vehicle_reloads_when_it_comes():
    problem = PROBLEM.with_customers([replace(c, release=0) for c in PROBLEM.customers])
    plan = Plan([Route("van", ["A", "B"])])
    found = cmtw.simulate(problem, plan, distribution="triangular", runs=4000)
    assert found.waiting == 0 and found.stops[1].start == pytest.approx(35, abs=0.3)
