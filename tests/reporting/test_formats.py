import csv
import json
import math
from dataclasses import replace

import numpy as np
import openpyxl
import pytest

import cmtw
from cmtw.reporting import chart
from cmtw.reporting.cells import to_csv
from tests.oracles.problems import case

FOR_PEOPLE = ("txt", "csv", "xlsx", "geojson", "html")


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_the_table_shows_days_and_hours(problem, plan):
    lines = cmtw.report(problem, plan, output_format="txt").splitlines()
    assert lines[0].startswith("Route 1, Mon: leaves Mon 08:40, back 10:35, driving 1 h 00 min")
    assert lines[3].split() == ["2", "=SUM(1;2)", "09:30", "30", "min", "10:00", "10:00-11:00"]
    assert "  late  windows  it closes too early" in lines


def test_the_table_can_show_plain_numbers(problem, plan):
    assert "leaves 520, back 635" in cmtw.report(problem, plan, output_format="txt", clock=False)


def test_a_name_cannot_steer_the_terminal(problem, plan):
    table = cmtw.report(replace(problem, name="a\x1b[2J\nb"), plan, output_format="txt")
    assert r"a\x1b[2J\nb: partial" in table


def test_the_drivers_csv_has_each_customer_and_no_formula(problem, plan, tmp_path):
    cmtw.write(plan, tmp_path / "drivers.csv", problem)
    rows = rows_of(tmp_path / "drivers.csv")
    assert [(row["day"], row["customer"], row["start"], row["phone"]) for row in rows] == [
        ("Mon", "<b>=1+1</b>", "09:00", "'=A1"),
        ("Mon", "'=SUM(1;2)", "10:00", ""),
        ("Tue", "Zoë $^$ </script>", "10:00", ""),
        ("", "late", "", ""),
    ]
    assert "_private" not in rows[0]


def test_a_nul_does_not_reach_a_csv_file():
    assert to_csv([["a\0b"]]) == "\ufeffa\ufffdb\r\n"


def test_the_workbook_keeps_names_as_text_and_has_a_tab_for_each_route(problem, plan, tmp_path):
    cmtw.write(plan, tmp_path / "drivers.xlsx", problem)
    book = openpyxl.load_workbook(tmp_path / "drivers.xlsx")
    assert book.sheetnames == ["Stops", "Totals", "1 Mon", "2 <i>Tue", "cmtw plan"]
    cells = [cell for tab in book for row in tab.iter_rows() for cell in row]
    assert {"=SUM(1;2)", "=A1"} <= {cell.value for cell in cells}
    assert all(cell.data_type != "f" for cell in cells)


def test_a_sheet_can_be_written_without_the_problem(plan, tmp_path):
    cmtw.write(plan, tmp_path / "drivers.csv")
    assert [row["start"] for row in rows_of(tmp_path / "drivers.csv")][:2] == ["09:00", "10:00"]


def test_geojson_has_longitude_first(problem, plan):
    features = json.loads(cmtw.report(problem, plan, output_format="geojson"))["features"]
    kinds = [feature["properties"]["kind"] for feature in features]
    assert kinds == ["depot", "route", "stop", "stop", "route", "stop", "unassigned"]
    assert features[1]["geometry"]["coordinates"] == [[5, 52], [5.1, 52.1], [5.2, 52.2], [5, 52]]
    assert features[2]["properties"]["customer"] == "<b>=1+1</b>"


@pytest.mark.parametrize("kind", FOR_PEOPLE)
def test_a_problem_without_customers_can_be_reported(kind):
    problem = cmtw.Problem([], [cmtw.Vehicle("van")], locations=[(0, 0)])
    assert cmtw.report(problem, cmtw.Plan(), output_format=kind)


@pytest.mark.parametrize("opens", [0, 1.8e9, 1e18])
def test_open_routes_and_any_clock_can_be_drawn(opens):
    customers = [cmtw.Customer("A", [(opens, None)], location=0)]
    problem = cmtw.Problem(customers, [cmtw.Vehicle("van", start=None)], cmtw.Travel(time=[[0]]))
    page = cmtw.report(problem, cmtw.Plan([cmtw.Route("van", ["A"])]))
    assert 'class="service"' in page
    assert "nan%" not in page


def test_a_matrix_is_sketched_in_its_true_shape():
    points = np.random.default_rng(1).uniform(0, 50, (90, 2))

    def distances(points):
        return np.linalg.norm(points[:, None] - points, axis=2)

    problem = cmtw.Problem([], [cmtw.Vehicle("van")], cmtw.Travel(time=distances(points)))
    sketched, true = distances(chart.positions(problem)), distances(points)
    assert sketched / sketched.max() == pytest.approx(true / true.max(), abs=1e-6)


def test_the_plot_has_a_lane_for_each_route_and_stop(problem, plan, tmp_path):
    pytest.importorskip("matplotlib")
    _, lanes = cmtw.plot(problem, plan, route=0).axes
    labels = [label.get_text() for label in lanes.get_yticklabels()]
    assert labels == ["Mon", "<b>=1+1</b>", "=SUM(1;2)"]
    cmtw.write(plan, tmp_path / "plan.svg", problem)
    assert "Zoë $^$ &lt;/script&gt;" in (tmp_path / "plan.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("name", "message"), [("plan.doc", "must end in"), ("plan.html", "needs the plan's problem")]
)
def test_a_refused_write_leaves_the_old_file(plan, tmp_path, name, message):
    (tmp_path / name).write_text("old")
    with pytest.raises(cmtw.InputError, match=message):
        cmtw.write(plan, tmp_path / name)
    assert (tmp_path / name).read_text() == "old"


def test_a_plan_made_by_hand_is_timed_before_it_is_shown(tmp_path):
    cmtw.write(
        cmtw.Plan([cmtw.Route("van", ["A", "B"])]), tmp_path / "p.txt", case("late-departure")
    )
    assert "leaves 118" in (tmp_path / "p.txt").read_text()


def test_several_days_show_the_times_that_earlier_arrivals_block():
    problem = cmtw.Problem(
        [cmtw.Customer("A", [(480, 600)])], [cmtw.Vehicle("van")], locations=[(0, 0), (30, 0)]
    )
    days = cmtw.diversify(problem, days=3, memory=2, spread=15, iterations=20)
    _, *sections = cmtw.report(problem, days).split('<section class="part">')
    assert [section.count('class="blocked" style') for section in sections] == [0, 1, 2]
    rows = csv.DictReader(cmtw.report(problem, days, output_format="csv").splitlines())
    assert [row["day"] for row in rows] == ["Day 1", "Day 2", "Day 3"]


def test_a_frontier_is_written_too_and_other_things_are_refused(tmp_path):
    frontier = cmtw.frontier(case("promises"), widths=[20], detours=[1, 1.05], iterations=20)
    cmtw.write(frontier, tmp_path / "frontier.csv")
    assert len(rows_of(tmp_path / "frontier.csv")) == 2
    with pytest.raises(cmtw.InputError, match="expected a Plan"):
        cmtw.write({}, tmp_path / "plan.json")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda problem, plan: cmtw.plot(plan, problem), "problem must be a cmtw.Problem"),
        (lambda problem, plan: cmtw.plot(problem, "plan.json"), "plan must be a cmtw.Plan or"),
        (lambda problem, plan: cmtw.io.to_sol(plan, problem), "problem must be"),
        (lambda problem, plan: cmtw.io.to_vroom(plan, problem), "problem must be"),
        (lambda problem, plan: cmtw.io.given_start(plan), "problem must be"),
        (lambda problem, plan: cmtw.read_plan(b"Route #1: 1", "stops.csv"), "problem must be"),
        (lambda problem, plan: cmtw.read(b"id", encoding=1252), "--encoding must be text"),
        (lambda problem, plan: cmtw.report(problem, plan, plan), "output must be a file name"),
        (lambda problem, plan: cmtw.write_history("h.json", cmtw.History()), "history must be"),
        (lambda problem, plan: cmtw.write_history(cmtw.History(), None), "must be a file name"),
        (lambda problem, plan: cmtw.record(cmtw.History(), "today", {}), "must be a file name"),
        (lambda problem, plan: cmtw.History().with_plans(plan), "days must be a cmtw.Days"),
    ],
)
def test_an_argument_of_the_wrong_kind_is_bad_input(problem, plan, call, message):
    with pytest.raises(cmtw.InputError, match=message):
        call(problem, plan)


def test_a_file_name_that_is_not_text_does_not_stop_the_writing(problem, plan):
    name = "caf\udce9"  # As Python reads a name in Latin-1.
    problem = replace(problem, name=name)
    plan = replace(plan, settings={"reading": {"matrix": name}})
    assert cmtw.read(cmtw.io.to_json(problem).encode()).name == "caf?"
    assert cmtw.read_plan(cmtw.io.to_json(plan).encode()).settings["reading"] == {"matrix": "caf?"}
    assert r"caf\udce9: partial" in cmtw.report(problem, plan, output_format="txt")


def test_geojson_holds_no_infinity(tmp_path):
    customer = cmtw.Customer("A", extra={"limits": {"weight": [math.inf]}})
    problem = cmtw.Problem([customer], [cmtw.Vehicle("van")], locations=[(0, 0), (1, 1)])
    cmtw.write(problem, tmp_path / "stops.geojson")
    _, point = json.loads((tmp_path / "stops.geojson").read_text())["features"]
    assert point["properties"]["limits"] == {"weight": [None]}
