"""The types, as a user's own type checker sees them."""

import dataclasses
import os
import runpy
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import get_args

import pytest

import cmtw
from cmtw.jobs import generating
from cmtw.jobs.simulating.distributions import DISTRIBUTIONS
from cmtw.model import choices
from cmtw.model.distributions import FAMILIES
from cmtw.model.promising import POLICIES
from cmtw.reporting.writing import PLAN_FORMATS

HERE = Path(__file__).parent


def test_mypy_takes_ordinary_programs_and_finds_mistakes(tmp_path):
    pytest.importorskip("mypy")
    programs = [HERE / "ordinary.py", HERE / "mistaken.py", *HERE.parents[1].glob("examples/*.py")]
    settings = "[mypy]\n[mypy-alns.*,scipy.*]\nignore_missing_imports = True\n"
    (tmp_path / "mypy.ini").write_text(settings)
    # On the path, cmtw counts as installed: only the programs are held to --strict.
    env = {**os.environ, "PYTHONPATH": str(Path(cmtw.__file__).parents[1])}
    command = [sys.executable, "-m", "mypy", "--strict", *programs]
    done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_what_the_types_allow_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(HERE / "ordinary.py"))
    assert capsys.readouterr().out == "['A', 'B'] 1\n"


@pytest.mark.parametrize(
    ("name", "accepted"),
    [
        ("Placement", POLICIES),
        ("PromiseDistribution", [*FAMILIES, "observed"]),
        ("Distribution", [*DISTRIBUTIONS, "observed"]),
        ("Kind", generating.kinds()),
        ("Format", PLAN_FORMATS),
    ],
)
def test_a_choice_has_the_words_that_are_accepted(name, accepted):
    assert set(get_args(getattr(choices, name))) == set(accepted)


def test_every_time_unit_is_read():
    sheet = b"id,x,y,service\ndepot,0,0,\nA,1,1,60\n"
    read = (cmtw.read(sheet, time_unit=unit) for unit in get_args(choices.TimeUnit))
    assert [problem.customers[0].service for problem in read] == [1, 1, 60, 60, 3600, 3600]


def test_a_report_is_text_in_the_formats_that_are_typed_so():
    pytest.importorskip("matplotlib")
    problem = cmtw.generate("uniform", customers=3)
    plan = cmtw.solve(problem, iterations=10)
    texts = {k for k in PLAN_FORMATS if type(cmtw.report(problem, plan, output_format=k)) is str}
    assert texts == set(get_args(choices.TextFormat))


def test_a_converted_field_is_a_plain_field_to_programs():
    stops = dataclasses.fields(cmtw.Route)[1]
    assert (stops.type, stops.default) == (Sequence[cmtw.Stop], ())
