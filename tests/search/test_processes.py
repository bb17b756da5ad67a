"""Worker processes, seen from outside the program that starts them."""

import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

import cmtw

ENVIRONMENT = {**os.environ, "PYTHONPATH": str(Path(cmtw.__file__).parents[1])}
PATIENCE = 60

HOST = """
import os, sys, threading, time
import cmtw
from cmtw.search.budget import Budget
from cmtw.search.pool import WorkerPool

def say():
    os.write(1, b"now\\n")

def search(problem, budget):
    cmtw.solve(problem, seconds=0.01)
    if os.getpid() != host:
        say()
    cmtw.solve(problem, seconds=600)

host, pool = os.getpid(), WorkerPool(cmtw.generate("uniform", customers=60), 2)
# The workers belong to the process, and must outlast the thread that started them.
starter = threading.Thread(target=pool.__enter__)
starter.start()
starter.join()
if sys.argv[1] == "searching":
    pool.map(search, [(), ()], Budget(600))
while sys.argv[1] == "idle" and pool.ready(Budget(600)) < 2:
    time.sleep(0.01)
say()
time.sleep(600)
"""

OWN_TASK = """
import cmtw
from cmtw.search import Budget, Task, optimise

class Mine(Task):
    pass

problem = cmtw.generate("uniform", customers=40)
mine, usual = (optimise(kind(problem), Budget(iterations=500), workers=2) for kind in (Mine, Task))
assert mine.tours == usual.tours
"""


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
@pytest.mark.parametrize(
    ("stage", "name"),
    [
        ("starting", "SIGKILL"),
        ("idle", "SIGKILL"),
        ("searching", "SIGKILL"),
        ("searching", "SIGTERM"),
    ],
)
def test_no_process_outlives_a_killed_host(stage, name):
    command, left = [sys.executable, "-c", HOST, stage], []
    with subprocess.Popen(command, env=ENVIRONMENT, stdout=subprocess.PIPE) as host:
        try:
            assert host.stdout.readline() == b"now\n"
            left = psutil.Process(host.pid).children(recursive=True)
            assert left
            host.send_signal(getattr(signal, name))
            host.wait(PATIENCE)
            deadline = time.monotonic() + PATIENCE
            while any(map(is_alive, left)) and time.monotonic() < deadline:
                time.sleep(0.05)
            assert not [process.cmdline() for process in left if is_alive(process)]
        finally:
            host.kill()
            for process in filter(is_alive, left):
                process.kill()


def test_workers_know_the_classes_of_the_main_script():
    command = [sys.executable, "-c", OWN_TASK]
    done = subprocess.run(command, env=ENVIRONMENT, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
