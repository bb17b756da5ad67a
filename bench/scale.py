"""How time and memory grow with the number of customers, each size in a fresh process.

    python -m bench.scale --customers 1000 2000 5000 10000 --seconds 3

Times count from the call of `cmtw.solve`. The first full plan is the first that `on_progress` hears
of with nobody unserved; an iteration's time is the mean from then on. Peak memory
is the whole process's, with the interpreter and the problem, before `check` runs.
"""

import argparse
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import cmtw
from bench.harness import parser_for, print_table

_MAXRSS_BYTES = 1 if sys.platform == "darwin" else 1024


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * _MAXRSS_BYTES / 1e6


def measure(customers: int, options: argparse.Namespace) -> dict[str, str]:
    problem = cmtw.generate(options.kind, customers=customers, seed=0, routes=options.routes)
    solve, heard, before = cmtw.solve, [], peak_megabytes()
    began = time.perf_counter()
    plan = solve(problem, seconds=options.seconds, seed=options.seed, on_progress=heard.append)
    took, peak = time.perf_counter() - began, peak_megabytes()
    checked = cmtw.check(problem, plan)
    assert checked.status == "feasible", f"{customers} customers: the plan is {checked.status}"
    full = [progress for progress in heard if not progress.unserved]
    # The last report comes after the search, when the routes have been timed.
    first, last = full[0], (full[:-1] or full)[-1]
    iterations = last.iterations - first.iterations
    each = f"{1e6 * (last.seconds - first.seconds) / iterations:.0f}" if iterations else ""
    return {
        "customers": f"{customers:,}",
        "first full plan, s": f"{first.seconds:.2f}",
        "whole call, s": f"{took:.2f}",
        "peak, MB": f"{peak:.0f}",
        "of it in the call": f"{peak - before:.0f}",
        "µs an iteration": each,
        "cost": f"{checked.cost:.0f}",
        "vehicles": str(len(checked.routes)),
    }


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--customers", type=int, nargs="+", default=[1000, 2000, 5000, 10000])
    parser.add_argument("--seconds", type=float, default=3)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--kind", choices=("uniform", "clustered", "mixed"), default="mixed")
    parser.add_argument("--routes", choices=("short", "long"), default="short")
    options = parser.parse_args()
    rows = []
    for customers in options.customers:
        with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
            rows.append(fresh.submit(measure, customers, options).result())
    print_table([rows[0], *(row.values() for row in rows)])


if __name__ == "__main__":
    main()
