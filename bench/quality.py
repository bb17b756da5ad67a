"""Cost at equal time, beside the published values and other solvers.

    python -m bench.quality DATA RESULTS.jsonl published --records bench/records
    python -m bench.quality DATA RESULTS.jsonl 'cm1*' --seconds 1 10 --solvers cmtw pyvrp vroom
    python -m bench.quality DATA RESULTS.jsonl mixed-short-1000 --solvers cmtw yardstick \\
        --yardstick PROGRAM

Instances are "published" (the 48 of the papers' tables), folders, FOLDER:SIZE, files, names or
patterns in DATA, or generated: KIND-ROUTES-CUSTOMERS[-SEED]. Each plan is verified by `check`, and
each run appended to RESULTS. A run that is already there is not repeated. The exit status is 3
while runs are left.
"""

import argparse
import math
import sys
import time
from collections.abc import Callable, Iterable
from itertools import product
from pathlib import Path
from statistics import fmean

from bench import records
from bench.harness import (
    Instance,
    Results,
    Row,
    instances,
    is_full,
    parser_for,
    print_table,
    run_of,
    solve_checked,
)
from bench.peers import PEERS, run_peer
from bench.peers.scaled import Unsupported
from bench.peers.yardstick import run_yardstick

SOLVERS = ("cmtw", *PEERS, "yardstick")
UNFINISHED = 3


def parse(arguments: list[str] | None) -> argparse.Namespace:
    parser = parser_for(__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("results", type=Path)
    parser.add_argument("instances", nargs="+")
    parser.add_argument("--every", type=int, default=1, help="take every n-th instance")
    parser.add_argument("--seconds", type=float, nargs="+", default=[10.0])
    parser.add_argument("--seeds", type=int, nargs="+", default=[0])
    parser.add_argument("--workers", type=int, default=1, help="for cmtw; the others have one")
    parser.add_argument("--objective", choices=("duration", "travel"))
    parser.add_argument("--solvers", choices=SOLVERS, nargs="+", default=["cmtw"])
    parser.add_argument("--yardstick", type=Path, metavar="PROGRAM")
    parser.add_argument("--records", type=Path, metavar="DIR", help="keep plans that set a record")
    parser.add_argument(
        "--stop-after",
        type=float,
        default=math.inf,
        metavar="SECONDS",
        help="begin no run that would end later",
    )
    options = parser.parse_args(arguments)
    if "yardstick" in options.solvers and not options.yardstick:
        parser.error("the solver yardstick needs --yardstick PROGRAM")
    return options


def measure(instance: Instance, run: Row, options: argparse.Namespace) -> Row:
    problem, solver, seconds, seed = instance.problem, run["solver"], run["seconds"], run["seed"]
    if solver == "yardstick":
        return run_yardstick(options.yardstick, problem, seconds, seed)
    if solver in PEERS:
        return run_peer(solver, problem, seconds, seed)
    plan, figures = solve_checked(problem, seconds=seconds, seed=seed, workers=run["workers"])
    if options.records:
        records.keep(options.records, instance, plan)
    return figures


def report(rows: list[Row], solvers: list[str]) -> None:
    """A line for each instance, with the mean over the seeds, and then the totals."""
    best = {row["instance"]: row["best"] for row in rows}
    runs = {solver: [row for row in rows if row["solver"] == solver] for solver in solvers}
    table = [["instance", "published", *solvers]]
    for name, value in best.items():
        cells = (_cell([row for row in runs[s] if row["instance"] == name]) for s in solvers)
        table.append([name, "" if value is None else f"{value:.1f}", *cells])

    # Means are comparable only over the instances for which every solver has full plans.
    common = set(best).difference(row["instance"] for row in rows if not is_full(row))
    common.intersection_update(*({row["instance"] for row in each} for each in runs.values()))
    alike = [[row for row in runs[solver] if row["instance"] in common] for solver in solvers]

    def total(
        title: str, figure: Callable[[Row], float | None], form: str, first: str = ""
    ) -> None:
        table.append([title, first, *(_mean(map(figure, each), form) for each in alike)])

    known = _mean((best[name] for name in common), ".1f")
    total(f"mean cost of {len(common)}", lambda row: row["cost"], ".1f", known)
    total("above published", lambda row: row["best"] and row["cost"] / row["best"] - 1, "+.2%")
    total("vehicles", lambda row: row["vehicles"], ".2f")
    if alike[0] and all(row.get("fleet") for row in alike[0]):
        in_all = (_in_all(each, "vehicles") for each in alike)
        table.append(["vehicles in all", _in_all(alike[0], "fleet"), *in_all])
        total("travel above the records", _excess_travel, "+.3%")
    total("seconds taken", lambda row: row.get("took"), ".2f")
    total("iterations a second", lambda row: row.get("rate"), ",.0f")
    rated = [[row for row in each if row["best"] is not None] for each in runs.values()]
    table.append(["at or below published", "", *(_count(_reaches, each) for each in rated)])
    table.append(["full plans", "", *(_count(is_full, each) for each in runs.values())])
    print_table(table)


def _reaches(row: Row) -> bool:
    digits = row.get("digits", 1)
    return is_full(row) and round(row["cost"], digits) <= round(row["best"], digits)


def _excess_travel(row: Row) -> float:
    for_each_vehicle = (row["cost"] - row["travel"]) / row["vehicles"]
    return row["travel"] / (row["best"] - row["fleet"] * for_each_vehicle) - 1


def _in_all(rows: list[Row], key: str) -> str:
    """The sum over the instances, as a mean over the seeds."""
    return f"{sum(row[key] for row in rows) / len({row['seed'] for row in rows}):.5g}"


def _count(holds: Callable[[Row], bool], rows: list[Row]) -> str:
    return f"{sum(map(holds, rows))} of {len(rows)}" if rows else ""


def _cell(rows: list[Row]) -> str:
    if not rows or not all(map(is_full, rows)):
        return "no full plan" if rows else ""
    cost, vehicles = (fmean(row[key] for row in rows) for key in ("cost", "vehicles"))
    return f"{cost:.1f} ({vehicles:.4g})"


def _mean(figures: Iterable[float | None], form: str) -> str:
    known = [figure for figure in figures if figure is not None]
    return format(fmean(known), form) if known else ""


def main(arguments: list[str] | None = None) -> int:
    options = parse(arguments)
    deadline = time.monotonic() + options.stop_after
    results, rows, left = Results(options.results), [], 0
    chosen = instances(options.data, options.instances, options.objective)[:: options.every]
    # Solvers take turns, so that a machine whose speed drifts treats them alike.
    for seconds, seed, instance, solver in product(
        options.seconds, options.seeds, chosen, options.solvers
    ):
        run = run_of(instance, solver, seconds, seed, options.workers if solver == "cmtw" else 1)
        row = results.find(run)
        if row is None and time.monotonic() + seconds > deadline:
            left += 1
            continue
        if row is None:
            try:
                row = run | measure(instance, run, options)
            except Unsupported as reason:
                print(f"{solver} is not run on {instance.name}: {reason}", file=sys.stderr)
                continue
            results.add(row)
            print(instance.name, solver, f"{seconds:g} s:", _cell([row]), file=sys.stderr)
        rows.append(row | {"digits": instance.digits, "fleet": instance.fleet})
    for seconds in options.seconds:
        print(f"\n{seconds:g} s a run; cost (vehicles)\n")
        report([row for row in rows if row["seconds"] == seconds], options.solvers)
    if left:
        print(f"\n{left} runs are left; the same command goes on with them.")
    return UNFINISHED if left else 0


if __name__ == "__main__":
    sys.exit(main())
