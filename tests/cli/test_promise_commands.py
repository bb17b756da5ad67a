import csv
import json

import pytest
from pytest import approx

from tests.oracles.problems import CASES

FILE = CASES / "promises.json"
QUICKLY = ("--iterations", 3000, "--workers", 1)


@pytest.mark.parametrize("model", ["robust", "stochastic"])
def test_a_saved_plan_is_checked_and_simulated_by_its_own_rules(run, tmp_path, model):
    saved = tmp_path / "plan.json"
    assert run("promise", FILE, "--width", 20, "--model", model, *QUICKLY, "-o", saved).status == 0
    plan, checked = json.loads(saved.read_text()), run("check", FILE, saved, "--json")
    assert checked.status == 0
    assert json.loads(checked.out)["risk"] == approx(plan["risk"])
    assert plan["shortest_travel"] == approx(179.095)
    assert {"promise", "risk"} <= plan["routes"][0]["stops"][0].keys()
    assert run("simulate", FILE, saved, "--distribution", "mixture").status == 0


def test_promises_go_on_the_routes_of_solve(run, tmp_path):
    saved = tmp_path / "plan.json"
    run("solve", FILE, *QUICKLY, "-o", saved)
    ran = run("promise", FILE, "--width", 20, "--start", saved, "--keep-routes", "--json")
    assert json.loads(ran.out)["risk"] == approx(97.710, abs=1e-3)


def test_the_frontier_is_printed_and_written(run, tmp_path):
    pytest.importorskip("matplotlib")
    table, picture, data = (tmp_path / name for name in ("f.csv", "f.svg", "f.json"))
    files = ("-o", table, "-o", picture, "-o", data)
    ran = run("frontier", FILE, "--widths", "20", "--detours", "1, 1.05", *QUICKLY, *files)
    assert ran.out.splitlines()[2].split()[:6] == ["20", "1.05", "182.98", "2.2%", "50.92", "47.9%"]
    rows = list(csv.DictReader(table.read_text().splitlines()))
    assert [float(row["risk"]) for row in rows] == approx([97.710, 50.923], abs=1e-3)
    assert "Violation index" in picture.read_text()
    assert json.loads(data.read_text())["points"][1]["plan"]["format"] == "cmtw-plan"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("promise", FILE, "--detour", 0.9), "detour must be at least 1"),
        (("promise", CASES / "later-window.json"), "no uncertainty data"),
        (("frontier", FILE, "--widths", "15;30"), "widths must be a length of time"),
        (("frontier", FILE, "--detours", ""), "detours is empty"),
        (("frontier", FILE, "-o", "frontier.sol"), "frontier.sol: the format of a frontier"),
    ],
)
def test_bad_input_is_one_line(run, arguments, words):
    ran = run(*arguments)
    assert (ran.status, ran.out, ran.err.count("\n")) == (2, "", 1)
    assert words in ran.err
