"""Benchmarks with traffic, each plan verified by `check`.

    python -m bench.traffic DATA stored
    python -m bench.traffic DATA search 'dabia/*_100' --proven --seconds 10
    python -m bench.traffic DATA search 'lera/S2-n200/*' --seconds 20 --kayros
    python -m bench.traffic DATA exact 'dabia/*_25' --seconds 60

`stored` checks the published solutions against their costs. KAYROS comes from PyPI, and its routes
are priced by `check` too.
"""

import csv
import math
from collections.abc import Iterator
from fnmatch import fnmatch
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

import cmtw
from bench.harness import parser_for, print_table, solve_checked

_ROUNDED = 1e-4
"""The published costs have four decimals."""


class Published(NamedTuple):
    name: str
    file: Path
    solution: Path
    cost: float
    is_proven: bool


def published(data: Path) -> Iterator[Published]:
    for family, column, ending in ("dabia", "duration", ".json.gz"), ("lera", "cost", ".vrp.json"):
        folder = data / "traffic" / family
        for row in csv.DictReader((folder / "best.csv").read_text().splitlines()):
            name, file = row["instance"], folder / (row["instance"] + ending)
            solution = "solutions.json" if family == "dabia" else f"{name}.bks.Duration.json"
            if row[column] and file.exists():
                cost, is_proven = float(row[column]), row["marked_optimal"] == "yes"
                yield Published(f"{family}/{name}", file, folder / solution, cost, is_proven)


def stored(chosen: list[Published]) -> None:
    same = 0
    for each in chosen:
        problem = cmtw.read(each.file)
        plan = cmtw.check(problem, cmtw.read_plan(each.solution, problem))
        if plan.violations or abs(plan.cost - each.cost) > _ROUNDED:
            print(each.name, each.cost, plan.cost, *(v.message for v in plan.violations))
        else:
            same += 1
    print(f"{same} of {len(chosen)} are valid at their published cost")


def search(chosen: list[Published], with_kayros: bool, **budget: float) -> None:
    rows, gaps = [], []
    for each in chosen:
        problem = cmtw.read(each.file)
        plan, row = solve_checked(problem, **budget)
        costs = [math.inf if plan.unassigned else plan.cost]
        if with_kayros:
            from bench.peers.with_kayros import solve

            theirs = cmtw.check(
                problem, solve(each.file, problem, budget["seconds"], budget["seed"])
            )
            costs.append(math.inf if theirs.violations else theirs.cost)
        gaps.append([cost / each.cost - 1 for cost in costs])
        rows.append([each.name, f"{row['rate']:,.0f}", *(f"{gap:.3%}" for gap in gaps[-1])])
    means = (f"{fmean(column):.3%}" for column in zip(*gaps, strict=True))
    head = ["instance", "iterations a second", "cmtw", *["KAYROS"] * with_kayros]
    print_table([head, *rows, ["mean", "", *means]])


def exact(chosen: list[Published], **budget: float) -> None:
    proven = 0
    for each in chosen:
        problem = cmtw.read(each.file)
        plan, row = solve_checked(problem, method="exact", **budget)
        above, is_proven = plan.cost - each.cost, plan.status == "optimal"
        proven += is_proven and abs(above) <= _ROUNDED
        print(f"{each.name}: {plan.status} in {row['took']:.1f} s, {above:+.4f}", flush=True)
    print(f"{proven} of {len(chosen)} are proven, and equal to the published optimum")


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("what", choices=["stored", "search", "exact"])
    parser.add_argument("patterns", nargs="*", default=["*"])
    parser.add_argument("--proven", action="store_true", help="only those with a proven optimum")
    parser.add_argument("--kayros", action="store_true")
    parser.add_argument("--every", type=int, default=1)
    parser.add_argument("--seconds", type=float)
    parser.add_argument("--iterations", type=int)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    chosen = [
        each
        for each in published(options.data)
        if any(fnmatch(each.name, pattern) for pattern in options.patterns)
        and (each.is_proven or not options.proven)
    ][:: options.every]
    budget = {key: getattr(options, key) for key in ("seconds", "iterations", "seed")}
    if options.what == "stored":
        stored(chosen)
    elif options.what == "search":
        search(chosen, options.kayros, **budget)
    else:
        exact(chosen, **budget)


if __name__ == "__main__":
    main()
