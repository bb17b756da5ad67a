"""`solve --method exact` on the first customers of Belhaiza's instances with short routes.

    python -m bench.exact DATA RESULTS.jsonl --customers 10 25 --seconds 30
    python -m bench.exact DATA RESULTS.jsonl --customers 50 --seconds 300 [--only rm101 cm105]

Each plan is checked and appended to RESULTS, and an instance that is already there is not repeated.
Then a table is printed. As in the published one, distances are cut to one decimal, vehicles have no
fixed cost, and values include the service time.
"""

import argparse
import csv
import json
import math
import time
from pathlib import Path
from statistics import fmean
from typing import Any

import cmtw

Row = dict[str, Any]


def measure(data: Path, name: str, customers: int, seconds: float) -> Row:
    path = data / "belhaiza" / f"{name}.txt"
    problem = cmtw.read(path, first=customers, round="trunc1", vehicle_cost=0)
    began = time.perf_counter()
    plan = cmtw.solve(problem, method="exact", seconds=seconds)
    taken = time.perf_counter() - began
    checked = cmtw.check(problem, plan)
    if checked.violations or checked.unassigned or not math.isclose(checked.cost, plan.cost):
        raise SystemExit(f"{name}: the plan does not pass the check")
    service = sum(customer.service for customer in problem.customers)
    return {
        "instance": name,
        "customers": customers,
        "value": plan.cost + service,
        "bound": (plan.bound or 0) + service,
        "proven": plan.status == "optimal",
        "seconds": taken,
    }


def print_table(rows: list[tuple[Row, Row]]) -> None:
    print("| Instance | cmtw | Seconds | Published | Seconds |\n|---|--:|--:|--:|--:|")
    for ours, theirs in rows:
        value = f"{ours['value']:.1f}"
        value = value if ours["proven"] else f"{ours['bound']:.1f} to {value}"
        published = theirs["best_value"] if theirs["seconds"] else f"≥ {theirs['best_bound']}"
        cells = ours["instance"], value, f"{ours['seconds']:.1f}", published, theirs["seconds"]
        print("|", " | ".join(cell or "open" for cell in cells), "|")
    seconds = [ours["seconds"] for ours, _ in rows]
    proven = sum(ours["proven"] for ours, _ in rows)
    print(f"\n{proven} of {len(rows)} proven", end="; ")
    print(f"mean {fmean(seconds):.2f} s, most {max(seconds):.2f} s\n")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path)
    parser.add_argument("results", type=Path)
    parser.add_argument("--customers", type=int, nargs="+", choices=(10, 25, 50), required=True)
    parser.add_argument("--seconds", type=float, default=300)
    parser.add_argument("--only", nargs="+", metavar="INSTANCE")
    options = parser.parse_args()

    with (options.data / "published" / "vrpmtw_exact.csv").open() as file:
        published = list(csv.DictReader(file))
    lines = options.results.read_text().splitlines() if options.results.exists() else []
    known = {(row["instance"], row["customers"]): row for row in map(json.loads, lines)}
    for customers in options.customers:
        rows = []
        for theirs in published:
            key = theirs["instance"], int(theirs["customers"])
            if key[1] != customers or (options.only and key[0] not in options.only):
                continue
            if key not in known:
                known[key] = measure(options.data, *key, options.seconds)
                with options.results.open("a") as file:
                    print(json.dumps(known[key]), file=file)
            rows.append((known[key], theirs))
        print_table(rows)


if __name__ == "__main__":
    main()
