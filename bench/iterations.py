"""Iterations a second beside a plain C++ ruin-and-recreate program, and the time in the kernel.

    python -m bench.iterations DATA published --every 4 --seconds 2 --yardstick PROGRAM
    python -m bench.iterations DATA published --every 8 --seconds 10 --profile

Both programs do the same kind of iteration: strings of up to 10 customers are removed, 10 customers
on average, and put back at their cheapest places, under the same temperatures and on a reduced
fleet. Reading the instance is not timed. cmtw gives an iteration up once it cannot be accepted,
which still counts as one, so the costs reached stand beside the rates.

`--profile` samples whole `cmtw.solve` calls with Linux perf. A sample counts for the kernel only
if it falls in a library of `cmtw._kernel`: NumPy, the C library and the interpreter do not count,
even when the kernel called them.
"""

import signal
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from os import getpid
from pathlib import Path
from statistics import fmean

import cmtw
from bench.harness import Instance, Row, instances, parser_for, print_table, verdict
from bench.peers.yardstick import run_yardstick
from cmtw import _kernel
from cmtw.jobs.planning import make_plan
from cmtw.search.annealing import Annealer
from cmtw.search.budget import Budget
from cmtw.search.fleet import minimise_routes
from cmtw.search.settings import RuinSettings
from cmtw.search.task import Task

STRINGS_ONLY = RuinSettings(mean_removed=10, longest_string=10, segment_share=0)
HOT, COLD = 30, 0.5


def anneal_strings(problem: cmtw.Problem, seconds: float, seed: int) -> Row:
    search = Annealer(Task(problem), seed)
    search.construct()
    minimise_routes(search.routes, Budget(iterations=2000), search.rng)
    budget = Budget(seconds)
    search.anneal(budget, HOT, COLD, STRINGS_ONLY)
    rate = budget.done / budget.elapsed
    plan = cmtw.check(problem, make_plan(search.task, search.best, {"command": "solve"}))
    assert plan.status == "feasible", plan.violations
    return verdict(plan) | {"rate": rate}


def compare(chosen: list[Instance], program: Path, seconds: float, seed: int) -> None:
    figures = {}
    for instance in chosen:
        ours = anneal_strings(instance.problem, seconds, seed)
        theirs = run_yardstick(program, instance.problem, seconds, seed)
        rates = ours["rate"], theirs["rate"]
        figures[instance.name] = (*rates, rates[0] / rates[1], ours["cost"], theirs["cost"])
    figures["mean"] = tuple(map(fmean, zip(*figures.values(), strict=True)))
    forms = (",.0f", ",.0f", ".2f", ".1f", ".1f")
    head = ["instance", "cmtw, a second", "C++, a second", "ratio", "cmtw, cost", "C++, cost"]
    print_table([head, *([name, *map(format, row, forms)] for name, row in figures.items())])


@contextmanager
def sampling(samples: Counter[str]) -> Iterator[None]:
    """Counts this process's samples in the block, by the part of the program that they fall in."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "perf.data")
        record = ["perf", "record", "-qN", "-e", "cpu-clock:u", "-F", "997", "-p", str(getpid())]
        paused = ["--delay=-1", "--control=fd:0,1", "-o", str(file)]
        pipe = subprocess.PIPE
        with subprocess.Popen(record + paused, stdin=pipe, stdout=pipe, bufsize=0) as perf:
            try:
                perf.stdin.write(b"enable\n")
                if not perf.stdout.readline():
                    sys.exit("perf cannot sample this process")
                yield
            finally:
                perf.send_signal(signal.SIGINT)
                perf.wait()  # it writes to the pipes until it has ended
        script = subprocess.check_output(["perf", "script", "-F", "ip,dso", "-i", file], text=True)
    samples.update(map(_part, script.splitlines()))


def _part(sample: str) -> str:
    library = Path(sample.partition("(")[2].rstrip(") "))
    if library.parent == Path(_kernel.__file__).resolve().parent:
        return "kernel"
    return "interpreter" if library.name.startswith(("python", "libpython")) else "other libraries"


def profile(chosen: list[Instance], seconds: float, seed: int) -> None:
    samples: dict[str, Counter[str]] = {}
    for instance in chosen:
        with sampling(samples.setdefault(instance.name, Counter())):
            plan = cmtw.solve(instance.problem, seconds=seconds, seed=seed)
        assert not cmtw.check(instance.problem, plan).violations
    samples["all"] = sum(samples.values(), Counter())
    parts = ("kernel", "interpreter", "other libraries")
    rows = (
        [name, counts.total(), *(f"{counts[part] / counts.total():.1%}" for part in parts)]
        for name, counts in samples.items()
    )
    print_table([["instance", "samples", *parts], *rows])


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("instances", nargs="+", help="as for bench.quality")
    parser.add_argument("--every", type=int, default=1)
    parser.add_argument("--seconds", type=float, default=2)
    parser.add_argument("--seed", type=int, default=0)
    what = parser.add_mutually_exclusive_group(required=True)
    what.add_argument("--yardstick", type=Path, metavar="PROGRAM")
    what.add_argument("--profile", action="store_true")
    options = parser.parse_args()
    chosen = instances(options.data, options.instances)[:: options.every]
    if options.profile:
        profile(chosen, options.seconds, options.seed)
    else:
        compare(chosen, options.yardstick, options.seconds, options.seed)


if __name__ == "__main__":
    main()
