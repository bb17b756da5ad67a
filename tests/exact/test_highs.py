"""HiGHS keeps state for each thread, so each case runs in a new process."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import cmtw

HOST = """
import sys
import highspy
import cmtw

job, is_first = sys.argv[1], sys.argv[2] == "first"
solve, runs = highspy.Highs.run, []

def own_lp(*_):
    lp = highspy.Highs()
    lp.silent()
    lp.setOptionValue("threads", 3)
    lp.addVar(2, 5)
    lp.changeColCost(0, 1)
    assert solve(lp) == highspy.HighsStatus.kOk and lp.getObjectiveValue() == 2

def counted(lp):
    runs.append(solve(lp))
    if job == "failing":
        raise ZeroDivisionError

highspy.Highs.run = counted
if is_first:
    own_lp()
options = {"method": "exact", "seconds": 100, "on_progress": own_lp if is_first else None}
if job == "failing":
    try:
        cmtw.solve(cmtw.generate("uniform", customers=8), **options)
    except ZeroDivisionError:
        pass
    else:
        sys.exit("the error was swallowed")
else:
    family = {"solve": "uniform", "appoint": "appointments", "promise": "T1"}[job]
    assert getattr(cmtw, job)(cmtw.generate(family, customers=8), **options).status == "optimal"
assert runs and highspy.HighsStatus.kError not in runs
own_lp()
"""


@pytest.mark.parametrize("order", ["first", "last"])
@pytest.mark.parametrize("job", ["solve", "appoint", "promise", "failing"])
def test_a_host_may_use_highs_with_its_own_number_of_threads(job, order):
    if job == "promise":
        pytest.importorskip("pyscipopt")
    env = {**os.environ, "PYTHONPATH": str(Path(cmtw.__file__).parents[1])}
    command = [sys.executable, "-c", HOST, job, order]
    done = subprocess.run(command, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
