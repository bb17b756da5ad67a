"""`appoint`: proofs, the search against them and against greedy, and what protection buys.

    python -m bench.appoint DATA RESULTS.jsonl proofs --customers 20 --seconds 60
    python -m bench.appoint DATA RESULTS.jsonl optima --seconds 5
    python -m bench.appoint DATA RESULTS.jsonl greedy --seconds 20
    python -m bench.appoint DATA RESULTS.jsonl large --seconds 60
    python -m bench.appoint DATA RESULTS.jsonl study --source bayern

Each run is checked and appended to RESULTS, and one that is already there is not repeated.
Then the part's table is printed.
"""

import argparse
import json
import math
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import product
from pathlib import Path
from statistics import fmean
from typing import Any
from unittest.mock import patch

import cmtw

REGIONS = ("rural", "suburban", "urban")
SHEETS = {"bayern": (48, 1.2), "berlin": (38, 1.7), "essen": (27, 2.0)}
"""The speed, and the factor of the slowest time of day."""
STUDIED = {
    "delay_weight": (0, 0.1, 0.2, 0.4, 0.6, 0.8, 1),
    "delays": (0, 2, 4, 8),
    "width": (10, 20, 30),
}
Row = dict[str, Any]


def instance(data: Path, name: str, customers: int, **options: int) -> cmtw.Problem:
    """A region made by the paper's recipe, or the top of a sheet with one vehicle a day."""
    if name in REGIONS:
        seed = 1000 * customers + 10 * options.get("windows", 0) + REGIONS.index(name)
        return cmtw.generate("appointments", customers=customers, region=name, seed=seed, **options)
    speed, slowest = SHEETS[name]
    week = {"weekdays": "Mon-Fri", "shift": "08:00-19:00", "speed": speed, "travel_max": slowest}
    return cmtw.read(data / "appointments" / f"{name}.csv", first=customers, vehicles=1, **week)


class Results:
    def __init__(self, data: Path, path: Path, clock: Callable[[], float]) -> None:
        self.data, self.path, self.clock = data, path, clock
        lines = path.read_text().splitlines() if path.exists() else []
        self.rows: list[Row] = [json.loads(line) for line in lines]

    def of(self, source: Row, **flags: Any) -> Row:
        known = (row for row in self.rows if (row["source"], row["flags"]) == (source, flags))
        return next(known, None) or self._measured(source, flags)

    def _measured(self, source: Row, flags: Row) -> Row:
        problem = instance(self.data, **source)
        began = self.clock()
        plan = cmtw.appoint(problem, **flags)
        took = self.clock() - began
        checked = cmtw.check(problem, plan)
        assert not checked.violations and math.isclose(checked.cost, plan.cost, rel_tol=1e-9)
        usual, harsh = (cmtw.simulate(problem, plan, factor=factor) for factor in (1, 1.5))
        row = {
            "source": source,
            "flags": flags,
            "took": took,
            "cost": plan.cost,
            "gap": plan.gap,
            "routes": len(plan.routes),
            "unserved": len(plan.unassigned),
            "travel": usual.travel,
            "delay": usual.delay,
            "late": usual.late_stops,
            "missed": usual.missed_windows,
            "harsh_delay": harsh.delay,
            "harsh_missed": harsh.missed_windows,
        }
        self.rows.append(row)
        with self.path.open("a") as file:
            print(json.dumps(row), file=file)
        return row


def proofs(results: Results, options: argparse.Namespace) -> Iterator[Sequence[object]]:
    """The sizes of the paper's table 4.1. The regions take turns unless all three are run."""
    yield "Customers", "Days", "Windows", "Proven", "Mean s", "Most s", "Gap of the others"
    for customers, days, fifths in product(options.customers, options.days, options.fifths):
        size = {"customers": customers, "days": days, "windows": days * fifths // 5}
        first = customers // 20 + days // 5 + fifths
        names = [REGIONS[(first + at) % len(REGIONS)] for at in range(options.regions)]
        flags = {"method": "exact", "delays": 7, "seconds": options.seconds}
        rows = [results.of({"name": name, **size}, **flags) for name in names]
        times = [row["took"] for row in rows if row["gap"] == 0]
        gaps = [row["gap"] for row in rows if row["gap"]]
        yield (
            *size.values(),
            f"{len(times)} of {len(rows)}",
            *((f"{fmean(times):.1f}", f"{max(times):.1f}") if times else ("", "")),
            f"{fmean(gaps):.1%}" if gaps else "",
        )


def optima(results: Results, options: argparse.Namespace) -> Iterator[Sequence[object]]:
    """The default search against the optima that `proofs` has found."""
    yield "Customers", "Instances", "Optimal", "Mean excess", "Most excess"
    proven = {json.dumps(row["source"]): row for row in results.rows if row["gap"] == 0}
    excesses = defaultdict(list)
    for best in list(proven.values())[:: options.every]:
        if best["source"]["customers"] in options.customers:
            found = results.of(best["source"], delays=7, seconds=options.seconds)
            excess = found["cost"] / best["cost"] - 1
            is_short = found["unserved"] > best["unserved"]
            excesses[best["source"]["customers"]].append(math.inf if is_short else excess)
    for customers, own in sorted(excesses.items()):
        hits = sum(excess < 1e-7 for excess in own)
        yield customers, len(own), hits, f"{abs(fmean(own)):.2%}", f"{abs(max(own)):.2%}"


def greedy(results: Results, options: argparse.Namespace) -> Iterator[Sequence[object]]:
    yield "Sheet", "Customers", "greedy", "Its seconds", "auto", "Below greedy", "Unserved"
    for name, customers in product(SHEETS, (100, 200)):
        source = {"name": name, "customers": customers}
        base, found = (
            results.of(source, method=method, seconds=options.seconds)
            for method in ("greedy", "auto")
        )
        yield (
            *source.values(),
            *(f"{figure:.1f}" for figure in (base["cost"], base["took"], found["cost"])),
            f"{1 - found['cost'] / base['cost']:.1%}",
            f"{base['unserved']}, {found['unserved']}",
        )


def large(results: Results, options: argparse.Namespace) -> Iterator[Sequence[object]]:
    yield "Method", "Cost", "Routes", "Unserved", "Seconds"
    source = {"name": "rural", "customers": 1000, "days": 10, "vehicles": 4}
    for method in "greedy", "auto":
        row = results.of(source, method=method, seconds=options.seconds)
        yield method, f"{row['cost']:.1f}", row["routes"], row["unserved"], f"{row['took']:.1f}"


def study(results: Results, options: argparse.Namespace) -> Iterator[Sequence[object]]:
    """One setting at a time moves away from αd = 0.2, Γ = 6, W = 0. Changes are from αd = 0."""
    yield (
        *("Γ", "W", "αd", "Travel", "Change", "Delay", "Change", "Late stops", "Missed"),
        *("Delay, δ = 1.5", "Missed, δ = 1.5"),
    )
    papers_size = {"days": 10, "windows": 2} if options.source in REGIONS else {}
    source = {"name": options.source, "customers": 100, **papers_size}
    usual = {"delays": 6, "width": 0, "delay_weight": 0.2}
    base = results.of(source, **usual | {"delay_weight": 0}, iterations=options.iterations)
    for setting, values in STUDIED.items():
        for value in values:
            rules = usual | {setting: value}
            row = results.of(source, **rules, iterations=options.iterations)
            yield (
                *rules.values(),
                *(f"{row['travel']:.0f}", f"{row['travel'] / base['travel'] - 1:+.0%}"),
                *(f"{row['delay']:.0f}", f"{row['delay'] / base['delay'] - 1:+.0%}"),
                *(f"{row[key]:.1f}" for key in ("late", "missed")),
                *(f"{row['harsh_delay']:.0f}", f"{row['harsh_missed']:.1f}"),
            )


PARTS: dict[str, Callable[[Results, argparse.Namespace], Iterator[Sequence[object]]]] = {
    part.__name__: part for part in (proofs, optima, greedy, large, study)
}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path, help="the folder that holds appointments/")
    parser.add_argument("results", type=Path)
    parser.add_argument("part", choices=PARTS)
    parser.add_argument("--seconds", type=float, default=60.0)
    parser.add_argument("--iterations", type=int, default=20_000)
    parser.add_argument("--customers", type=int, nargs="+", default=[20, 40, 60])
    parser.add_argument("--days", type=int, nargs="+", default=[5, 10])
    parser.add_argument("--fifths", type=int, nargs="+", default=[1, 2, 3, 4, 5], help="5 w / d")
    parser.add_argument("--regions", type=int, default=3, choices=(1, 2, 3))
    parser.add_argument("--every", type=int, default=1, help="take every Nth optimum")
    parser.add_argument("--source", choices=[*REGIONS, *SHEETS], default="rural")
    parser.add_argument("--cpu-time", action="store_true", help="for a core that is shared")
    options = parser.parse_args()
    clock = time.process_time if options.cpu_time else time.monotonic
    with patch("cmtw.search.budget.monotonic", clock):
        show(PARTS[options.part](Results(options.data, options.results, clock), options))


def show(rows: Iterator[Sequence[object]]) -> None:
    for number, row in enumerate(rows):
        print(f"| {' | '.join(map(str, row))} |", flush=True)
        if not number:
            print("|" + "---|" * len(row))


if __name__ == "__main__":
    main()
