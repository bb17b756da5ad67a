"""What is left of `--seconds` for the search, on a clock that only the tests move."""

import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

import cmtw
from cmtw.cli import reserve

pytest.importorskip("matplotlib")

LOADED_LATE = """
import sys
import cmtw
from cmtw.cli.reserve import reserve
from cmtw.reporting.writing import encode

problem = cmtw.generate("uniform", customers=5)
plan = cmtw.solve(problem, iterations=10)
reserve([sys.argv[1]], problem)
before = {name.partition(".")[0] for name in sys.modules}
encode(plan, sys.argv[1], problem)
print(*{name.partition(".")[0] for name in sys.modules} - before - sys.stdlib_module_names)
"""


@pytest.fixture
def now(monkeypatch):
    now = [0.0]
    monkeypatch.setattr("time.monotonic", lambda: now[0])
    monkeypatch.setattr(reserve, "_slowness", lambda: 1.0)
    return now


@pytest.fixture
def granted(run, now, tmp_path, monkeypatch):
    """Runs a command, and returns the seconds that its job was given."""
    monkeypatch.chdir(tmp_path)
    cmtw.write(cmtw.generate("T1", customers=6), "problem.json")

    def granted(command, *flags, seconds=100):
        job, given = getattr(cmtw, command), []

        def brief(problem, **options):
            given.append(options["seconds"])
            return job(problem, **{**options, "seconds": None, "iterations": 5})

        with monkeypatch.context() as patch:
            patch.setattr(cmtw, command, brief)
            granted.ran = run(command, "problem.json", "--workers", 1, "--seconds", seconds, *flags)
        assert granted.ran.status in (0, 1), granted.ran.err
        return given[0]

    return granted


@pytest.mark.parametrize("command", ["solve", "diversify", "appoint", "promise", "frontier"])
def test_every_command_sets_time_aside_for_what_it_writes(granted, command):
    plain, drawn = granted(command), granted(command, "-o", "out.svg")
    assert 100 > plain > drawn + 0.5 > 90


def test_each_day_takes_its_time(granted):
    flags = ("--spread", 0, "-o", "out.html")
    assert granted("diversify", *flags, "--days", 9) < granted("diversify", *flags, "--days", 2)


def test_loading_a_formats_library_counts_against_the_seconds(granted, now, monkeypatch):
    quick = granted("solve", "-o", "out.xlsx")
    monkeypatch.setattr(reserve, "import_module", lambda _: now.append(now.pop() + 7))
    assert granted("solve", "-o", "out.xlsx") == pytest.approx(quick - 7)


def test_a_slow_machine_leaves_the_search_less_but_never_nothing(granted, monkeypatch):
    usual = 100 - granted("solve", "-o", "out.svg")
    monkeypatch.setattr(reserve, "_slowness", lambda: 20.0)
    assert granted("solve", "-o", "out.svg") == pytest.approx(100 - 20 * usual)
    assert "--seconds" not in granted.ran.err
    assert granted("solve", "-o", "out.svg", seconds=5) == 0.5
    assert "--seconds barely covers reading and writing" in granted.ran.err


def test_the_users_own_columns_take_their_time(now):
    problem = cmtw.generate("uniform", customers=1000)
    extra = {f"column {at}": "text" for at in range(30)}
    wide = replace(problem, customers=[replace(each, extra=extra) for each in problem.customers])
    assert reserve.reserve(["xlsx"], wide) > 2 * reserve.reserve(["xlsx"], problem)


@pytest.mark.parametrize("kind", ["html", "xlsx", "png", "pdf"])
def test_no_library_is_left_to_load_after_the_search(kind):
    command, root = [sys.executable, "-c", LOADED_LATE, kind], Path(cmtw.__file__).parents[1]
    done = subprocess.run(command, cwd=root, capture_output=True, text=True)
    assert (done.returncode, done.stdout.strip()) == (0, ""), done.stderr
