"""What needs a process of its own: a terminal, signals and pipes."""

import os
import select
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import cmtw

pty = pytest.importorskip("pty")

ROOT = Path(__file__).parents[2]
PATIENCE = 120


def launch(*arguments, **streams):
    return subprocess.Popen(
        [sys.executable, "-m", "cmtw", *map(str, arguments)],
        cwd=ROOT,
        env={**os.environ, "TERM": "xterm", "COLUMNS": "100"},
        start_new_session=True,
        # A test run in the background inherits SIGINT as ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        **streams,
    )


@pytest.mark.parametrize("workers", [1, 2])
def test_a_terminal_gets_a_bar_and_ctrl_c_keeps_the_best_plan(tmp_path, workers):
    problem, file, plan = cmtw.generate("uniform", customers=30), tmp_path / "p.json", "plan.json"
    cmtw.write(problem, file)
    screen, terminal = pty.openpty()
    flags = ("--seconds", 2 * PATIENCE, "--workers", workers, "-o", tmp_path / plan)
    process = launch("solve", file, *flags, stdout=subprocess.DEVNULL, stderr=terminal)
    drawn = b""
    try:
        while b"routes" not in drawn:
            assert select.select([screen], [], [], PATIENCE)[0], drawn
            drawn += os.read(screen, 4096)
        os.killpg(process.pid, signal.SIGINT)
        assert process.wait(PATIENCE) == 130
        while select.select([screen], [], [], 0)[0]:
            drawn += os.read(screen, 4096)
    finally:
        process.kill()
        os.close(screen)
        os.close(terminal)
    assert b"best plan so far" in drawn
    assert b"Traceback" not in drawn
    checked = cmtw.check(problem, cmtw.read_plan(tmp_path / plan))
    assert (checked.status, checked.violations) == ("feasible", ())


def test_a_reader_that_leaves_early_causes_no_traceback():
    with launch("generate", "uniform", stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait(PATIENCE)) == (b"", 0)


def test_the_library_loads_no_heavy_dependency_until_it_is_used():
    listing = "import sys; from cmtw import *; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", listing], cwd=ROOT, text=True).split()
    heavy = {"scipy", "matplotlib", "highspy", "openpyxl", "jinja2", "typer", "rich", "pandas"}
    assert not heavy & set(loaded)
