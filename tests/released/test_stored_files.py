"""Files that a release wrote open whole. They are never written again to make a test pass."""

import json
from pathlib import Path

import pytest

import cmtw
from cmtw.io import to_dict

FILES = Path(__file__).with_name("files")
PROBLEM_OF = {
    "solve.json": "problem.json",
    "diversify.json": "problem.json",
    "sheet-solve.json": "bakery.csv",
    "promise.json": "bakery.csv",
    "appoint.json": "week.csv",
}


def stored(name):
    return json.loads((FILES / name).read_text())


def assert_holds(old, new, place=""):
    """Every stored value is still there. More keys may have come."""
    if isinstance(old, dict):
        for key, value in old.items():
            assert_holds(value, new.get(key), f"{place}.{key}")
    elif isinstance(old, list):
        assert len(new) == len(old), place
        for index, pair in enumerate(zip(old, new, strict=True)):
            assert_holds(*pair, f"{place}[{index}]")
    else:
        assert new == (pytest.approx(old, abs=1e-6) if isinstance(old, float) else old), place


def test_a_problem_opens_whole():
    assert_holds(stored("problem.json"), to_dict(cmtw.read(FILES / "problem.json")))


def test_a_history_is_written_back_whole(tmp_path):
    again = tmp_path / "history.json"
    cmtw.write_history(cmtw.read_history(FILES / "history.json"), again)
    assert_holds(stored("history.json"), json.loads(again.read_text()))


@pytest.mark.parametrize("plan", PROBLEM_OF)
def test_a_plan_opens_whole(plan):
    assert_holds(stored(plan), to_dict(cmtw.read_plan(FILES / plan)))


@pytest.mark.parametrize("plan", PROBLEM_OF)
def test_a_plan_is_still_valid_at_its_cost(run, plan):
    ran = run("check", FILES / PROBLEM_OF[plan], FILES / plan, "--json")
    assert ran.status == 0, ran
    assert json.loads(ran.out)["cost"] == pytest.approx(stored(plan)["cost"], abs=1e-6)
