"""`diversify` on Solomon's instances against Hoogeboom and Dullaert (2019).

    python -m bench.diversify DATA RESULTS.jsonl --seconds 15
    python -m bench.diversify DATA RESULTS.jsonl --method tabu --seconds 60 --every 14
    python -m bench.diversify DATA RESULTS.jsonl --summary

Each run is checked and appended to RESULTS. One that is already there is not repeated.
"""

import argparse
import csv
import json
import math
import time
from collections import defaultdict
from pathlib import Path
from statistics import fmean
from typing import Any

import cmtw

OPTIONS = ("method", "seconds", "tightened", "rolling")
Row = dict[str, Any]


def solomon(data: Path, name: str, **options: Any) -> cmtw.Problem:
    return cmtw.read(data / "solomon" / f"{name.upper()}.txt", vehicles=30, **options)


def common_spread(problem: cmtw.Problem, tightened: bool) -> int:
    """A quarter of the narrowest window; if `tightened`, of what the depot's legs leave of it."""
    widths = []
    for customer in problem.customers:
        [(opens, closes)] = customer.open_times
        if tightened:
            away = float(problem.legs.time(0, customer.location))
            opens = max(opens, away)
            closes = min(closes, problem.vehicles[0].shift[1] - away - customer.service)
        widths.append(closes - opens)
    return math.floor(min(widths) / 4)


def verified(problem: cmtw.Problem, days: cmtw.Days) -> Row:
    checked = cmtw.check(problem, days)
    assert not checked.violations and not any(day.unassigned for day in checked.days)
    assert math.isclose(checked.cost, days.cost)
    return {
        "cost": checked.cost,
        "distance": sum(day.travel for day in checked.days),
        "vehicles": sum(len(day.routes) for day in checked.days),
    }


def measure(data: Path, run: Row) -> Row:
    problem = solomon(data, run["instance"])
    spread = common_spread(problem, run["tightened"])
    began, used = time.perf_counter(), time.process_time()
    days = cmtw.diversify(
        problem,
        days=3,
        memory=2,
        spread=spread,
        method=run["method"],
        together=False if run["rolling"] else None,
        seconds=run["seconds"],
    )
    took = {"took": time.perf_counter() - began, "cpu": time.process_time() - used}
    return {"spread": spread, **took, **verified(problem, days)}


def summarise(rows: list[Row], published: dict[str, Row]) -> None:
    groups = defaultdict(list)
    for row in rows:
        groups[tuple(row[key] for key in OPTIONS)].append(row)
    for options, group in groups.items():
        print(dict(zip(OPTIONS, options, strict=True)))
        families = defaultdict(list)
        for row in group:
            families[row["instance"][:-2]].append(row)
        for family, members in [*families.items(), ("all", group)]:
            ours = fmean(row["distance"] for row in members)
            best, mean = (
                fmean(float(published[row["instance"]][key]) for row in members)
                for key in ("igts_best", "igts_mean")
            )
            print(
                f"  {family:4} {len(members):2}  {ours:7.1f}  paper's best {best:7.1f}"
                f" ({ours / best - 1:+.1%})  paper's mean {mean:7.1f} ({ours / mean - 1:+.1%})"
            )
        for row in group:
            best = float(published[row["instance"]]["igts_best"])
            if round(row["distance"], 1) > best:
                print(f"  above the paper's best: {row['instance']} {row['distance']:.1f} > {best}")
        longest, cpu = max(row["took"] for row in group), fmean(row["cpu"] for row in group)
        print(f"  longest run {longest:.2f} s, mean processor time {cpu:.1f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("results", type=Path)
    parser.add_argument("--method", default="auto")
    parser.add_argument("--seconds", type=float, default=15)
    parser.add_argument("--instances", nargs="+")
    parser.add_argument("--every", type=int, default=1, help="every so-manieth instance")
    parser.add_argument("--most", type=int, help="stop after this many runs")
    parser.add_argument("--tightened", action="store_true", help="see common_spread")
    parser.add_argument("--rolling", action="store_true", help="plan the days one by one")
    parser.add_argument("--summary", action="store_true", help="run nothing")
    options = parser.parse_args()
    with (options.data / "published" / "diversification.csv").open() as file:
        published = {row["instance"]: row for row in csv.DictReader(file)}
    options.results.touch()
    rows = [json.loads(line) for line in options.results.read_text().splitlines()]
    names = options.instances or list(published)[options.every // 2 :: options.every]
    # In this order, a run that is cut short still covers every family.
    names = [name for first in (1, 3, 0, 2) for name in names[first::4]]
    runs = [{"instance": name} | {key: getattr(options, key) for key in OPTIONS} for name in names]
    new = [run for run in runs if not any(run.items() <= row.items() for row in rows)]
    for run in [] if options.summary else new[: options.most]:
        rows.append(run | measure(options.data, run))
        with options.results.open("a") as file:
            print(json.dumps(rows[-1]), file=file)
    summarise(rows, published)


if __name__ == "__main__":
    main()
