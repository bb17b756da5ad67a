"""This checkout beside another, such as a release, whose kernel has been built in place.

    python -m bench.versions DATA RESULTS.jsonl OTHER published --iterations 100000
    python -m bench.versions DATA RESULTS.jsonl OTHER published --seconds 10

The two take turns on each instance, in a fresh process on one core. With `--iterations`, equal
plans mean equal work, so the rates compare the code alone. A rate is for a second of processor
time in `cmtw.solve`. Runs are kept and resumed as in bench.quality.
"""

import json
import math
import os
import subprocess
import sys
import time
from pathlib import Path
from statistics import fmean, geometric_mean, stdev
from tempfile import TemporaryDirectory

import cmtw
from bench.harness import (
    Instance,
    Results,
    Row,
    instances,
    is_full,
    parser_for,
    print_table,
    verdict,
)
from bench.quality import UNFINISHED

_SOLVE = """
import json, sys, time
import cmtw

problem, heard = cmtw.read(sys.stdin.buffer.read()), []
cmtw.solve(problem, iterations=1, workers=1)  # so that no import is timed
began = time.process_time()
plan = cmtw.solve(problem, workers=1, on_progress=heard.append, **json.loads(sys.argv[1]))
rate = heard[-1].iterations / (time.process_time() - began)
print(json.dumps([rate, [(route.vehicle, route.customers) for route in plan.routes]]))
"""


def solve_in(checkout: Path, instance: Instance, options: Row) -> Row:
    """The other's routes, too, are costed by this checkout's `check`."""
    with TemporaryDirectory() as folder:
        cmtw.write(instance.problem, file := Path(folder, "problem.json"))
        said = subprocess.check_output(
            [sys.executable, "-c", _SOLVE, json.dumps(options)],
            input=file.read_bytes(),
            cwd=checkout,
            env=os.environ | {"PYTHONPATH": str(checkout)},
        )
    rate, routes = json.loads(said)
    checked = cmtw.check(instance.problem, cmtw.Plan([cmtw.Route(*route) for route in routes]))
    return verdict(checked) | {"rate": rate, "routes": routes}


def report(pairs: list[tuple[Row, Row]]) -> None:
    sides = list(zip(*pairs, strict=True))
    print_table(
        [
            ["", "this", "other"],
            ["mean cost", *(f"{fmean(row['cost'] for row in rows):.1f}" for rows in sides)],
            ["full plans", *(sum(map(is_full, rows)) for rows in sides)],
            ["cheaper", *(sum(a["cost"] < b["cost"] - 1e-6 for a, b in p) for p in _turned(pairs))],
            ["a second", *(f"{geometric_mean(r['rate'] for r in rows):,.0f}" for rows in sides)],
        ]
    )
    same = sum(ours["routes"] == theirs["routes"] for ours, theirs in pairs)
    ratios = [math.log(ours["rate"] / theirs["rate"]) for ours, theirs in pairs]
    error = stdev(ratios) / math.sqrt(len(ratios)) if ratios[1:] else math.nan
    print(f"\n{same} of {len(pairs)} plans are the same.")
    print(f"Iterations a second: {math.expm1(fmean(ratios)):+.1%}, standard error {error:.1%}.")


def _turned(pairs: list[tuple[Row, Row]]) -> list[list[tuple[Row, Row]]]:
    return [pairs, [(theirs, ours) for ours, theirs in pairs]]


def main(arguments: list[str] | None = None) -> int:
    parser = parser_for(__doc__)
    for name in "data", "results", "other":
        parser.add_argument(name, type=Path)
    parser.add_argument("instances", nargs="+", help="as for bench.quality")
    parser.add_argument("--every", type=int, default=1)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--stop-after", type=float, default=math.inf, metavar="SECONDS")
    limit = parser.add_mutually_exclusive_group(required=True)
    limit.add_argument("--seconds", type=float)
    limit.add_argument("--iterations", type=int)
    options = parser.parse_args(arguments)
    given = {key: getattr(options, key) for key in ("seconds", "iterations", "seed")}
    checkouts = {"this": Path(__file__).parents[1], "other": options.other.resolve()}
    results, pairs, deadline = Results(options.results), [], time.monotonic() + options.stop_after
    for turn, instance in enumerate(instances(options.data, options.instances)[:: options.every]):
        runs = {side: given | {"instance": instance.name, "solver": side} for side in checkouts}
        left = [side for side in sorted(runs, reverse=turn % 2) if not results.find(runs[side])]
        if left and time.monotonic() > deadline:
            return UNFINISHED
        for side in left:
            results.add(runs[side] | solve_in(checkouts[side], instance, given))
        pairs.append(tuple(map(results.find, runs.values())))
    report(pairs)
    return 0


if __name__ == "__main__":
    sys.exit(main())
