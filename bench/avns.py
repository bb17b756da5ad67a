"""The AVNS on the 48 multiple-window instances, against the paper's column `avns_exact`.

    python -m bench.avns DATA RESULTS.jsonl --seconds 60
    python -m bench.avns DATA RESULTS.jsonl --iterations 2000 --evaluation approximate --every 4

Each run is checked and appended to RESULTS. One that is already there is not repeated.
"""

import argparse
import csv
import json
import math
from collections.abc import Collection, Iterator
from pathlib import Path
from statistics import fmean
from typing import Any

import cmtw
from cmtw.jobs.planning import make_plan
from cmtw.search.avns import EVALUATIONS, AvnsSettings, avns
from cmtw.search.budget import Budget
from cmtw.search.task import Task

Row = dict[str, Any]


def instances(
    data: Path, only: Collection[str] | None = None, every: int = 1
) -> Iterator[tuple[str, cmtw.Problem, Row]]:
    """Each instance's name, its problem, and its row of published results."""
    table = (data / "published" / "vrpmtw_duration.csv").read_text().splitlines()
    for row in list(csv.DictReader(table))[::every]:
        if not only or row["instance"] in only:
            yield row["instance"], cmtw.read(data / "belhaiza" / f"{row['instance']}.txt"), row


def measure(problem: cmtw.Problem, run: Row) -> Row:
    task, budget = Task(problem), Budget(run["seconds"], run["iterations"])
    solution = avns(task, budget, settings=AvnsSettings(evaluation=run["evaluation"]))
    took = budget.elapsed
    plan = cmtw.check(problem, make_plan(task, solution, {"command": "solve"}))
    assert plan.status == "feasible" and math.isclose(plan.cost, solution.cost)
    duration = plan.travel + plan.waiting
    found = {"cost": plan.cost, "vehicles": len(plan.routes), "duration": duration}
    return {**found, "took": took, "done": budget.done}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("results", type=Path)
    parser.add_argument("--seconds", type=float)
    parser.add_argument("--iterations", type=int)
    parser.add_argument("--evaluation", choices=EVALUATIONS, default="embedded")
    parser.add_argument("--every", type=int, default=1)
    parser.add_argument("--only", nargs="*")
    options = parser.parse_args()
    options.results.touch()
    known = [json.loads(line) for line in options.results.read_text().splitlines()]
    limits = {key: getattr(options, key) for key in ("seconds", "iterations", "evaluation")}
    rows = []
    for name, problem, published in instances(options.data, options.only, options.every):
        run = {"instance": name, **limits}
        row = next((row for row in known if run.items() <= row.items()), None)
        if row is None:
            row = run | measure(problem, run)
            with options.results.open("a") as file:
                print(json.dumps(row), file=file)
        paper = float(published["avns_exact"])
        rows.append(row | {"paper": paper, "gap %": 100 * (row["cost"] / paper - 1)})
        print(name, summary(rows[-1:]), flush=True)
    print(f"mean of {len(rows)}:", summary(rows))


def summary(rows: list[Row]) -> str:
    keys = ("cost", "paper", "gap %", "vehicles", "duration", "took", "done")
    return ", ".join(f"{key} {fmean(row[key] for row in rows):.2f}" for key in keys)


if __name__ == "__main__":
    main()
