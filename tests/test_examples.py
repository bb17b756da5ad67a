import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest

import cmtw
from tests.oracles.replanning import assert_follows_on, places

ROOT = Path(__file__).parents[1]


@pytest.fixture
def example(tmp_path, monkeypatch):
    """Runs an example in an empty folder, and gives its variables."""
    monkeypatch.chdir(tmp_path)
    return lambda name: runpy.run_path(str(ROOT / "examples" / f"{name}.py"))


def test_the_booking_page_keeps_every_slot_that_it_sold(example, capsys):
    diary = example("booking")["diary"]
    checked = cmtw.check(diary.problem, diary.plan)
    assert (checked.status, checked.violations) == ("feasible", ())
    assert len(diary.problem.customers) >= 4
    assert "Gus: sorry, we are full" in capsys.readouterr().out


def test_a_search_with_alns_improves_and_agrees_with_check(example):
    pytest.importorskip("alns")
    found = example("alns_search")
    assert (found["plan"].status, found["plan"].violations) == ("feasible", ())
    assert found["plan"].cost == pytest.approx(found["best"].objective())
    assert found["plan"].cost < found["first"].objective()


def test_a_week_is_planned_from_a_sheet(example, tmp_path):
    found = example("week")
    checked = cmtw.check(found["problem"], found["plan"])
    assert (checked.status, checked.violations) == ("feasible", ())
    assert {file.name for file in tmp_path.iterdir()} == {"week.html", "drivers.xlsx"}


def test_the_default_search_takes_an_operator_and_an_acceptance_rule(example):
    found = example("own_search")
    checked = cmtw.check(found["problem"], found["plan"])
    assert (checked.status, checked.violations) == ("feasible", ())
    assert found["plan"].routes != found["default"].routes
    assert checked.cost < 1.1 * found["default"].cost


def test_a_rule_of_ones_own_governs_the_search(tmp_path):
    pytest.importorskip("pyximport")
    env = {**os.environ, "CFLAGS": "-O0", "PYTHONPATH": str(Path(cmtw.__file__).parents[1])}
    script = ROOT / "examples" / "own_rule.py"
    routes = subprocess.check_output([sys.executable, script], cwd=tmp_path, env=env, text=True)
    assert sum(map(len, routes.split())) == 30 and routes.count("#") > 15 and "###" not in routes


def test_the_examples_of_loads_run(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, found = (ROOT / "docs" / "loads.md").read_text("utf-8"), {}
    exec(re.search(r"```python\n(.*?)```", text, re.DOTALL)[1], found)
    assert len(found["route"].stops) == 4 and found["route"].reloads
    command, file, *flags = re.search(r"^cmtw (.*)", text, re.MULTILINE)[1].split()
    assert run(command, ROOT / file, *flags, "--iterations", 200, "--workers", 1).status == 0
    assert "from Printer" in (tmp_path / "plan.html").read_text("utf-8")


def test_the_python_in_the_readme_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (code,) = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.DOTALL)
    found = {}
    exec(re.sub(r"seconds=\d+", "iterations=100", code), found)
    assert cmtw.check(found["problem"], found["plan"]).status == "feasible"


def commands_of(page):
    blocks = re.findall(r"```sh\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)
    return [re.findall(r"^cmtw (.*)", block, re.MULTILINE) for block in blocks if "cmtw " in block]


def run_briefly(run, command):
    words = [ROOT / word if "examples/" in word else word for word in shlex.split(command, True)]
    searches = words[0] not in ("check", "inspect")
    return run(*words, *["--iterations", 300, "--workers", 1] * searches)


@pytest.mark.parametrize("page", ["README.md", "docs/traffic.md"])
def test_the_commands_on_a_page_run(run, page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for command in (command for block in commands_of(page) for command in block):
        assert run_briefly(run, command).status == 0, command


def test_the_tutorial_leads_through_a_day(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(ROOT / "examples" / "service.xlsx", tmp_path)
    morning, edit, noon = commands_of("docs/tutorial.md")
    assert [run_briefly(run, command).status for command in morning] == [0, 0]

    book = openpyxl.load_workbook("drivers.xlsx")
    titles, *rows = book.worksheets[0].rows
    cells = [{title.value: cell for title, cell in zip(titles, row, strict=True)} for row in rows]
    (garage,) = (row for row in cells if row["customer"].value == "Garage")
    garage["vehicle"].value, garage["lock"].value = "West", "vehicle"
    book.save("drivers.xlsx")
    checked, solved = (run_briefly(run, command) for command in edit)
    assert checked.status in (0, 1) and solved.status == 0

    book, text = (
        openpyxl.load_workbook("service.xlsx"),
        (ROOT / "docs/tutorial.md").read_text("utf-8"),
    )
    lines = re.search(r"^\| (Customer .*) \|\n.*\n\| (.*) \|", text, re.MULTILINE).groups()
    new = dict(zip(*(line.split(" | ") for line in lines), strict=True))
    book["Jobs"].append([new.get(title.value) for title in book["Jobs"][1]])
    book.save("service.xlsx")
    replanned = run_briefly(run, noon[0])
    assert replanned.status == 0 and "'Nursery' is added to" in replanned.out
    problem = cmtw.read("service.xlsx")
    before, after = (cmtw.read_plan(name, problem) for name in ("morning.xlsx", "noon.xlsx"))
    assert_follows_on(problem, before, after, 720)
    assert places(after)["Garage"][0] == ("West", 1) and not cmtw.check(problem, after).violations
