"""`promise` on the T and G instances: proofs, the search against them, and the cut in risk.

    python -m bench.promise DATA RESULTS.jsonl --method exact --arcs 4 --sizes 10 15 --seconds 120
    python -m bench.promise DATA RESULTS.jsonl --summary

Each run is checked and appended to RESULTS. One that is already there is not repeated.
"""

import argparse
import json
import math
import time
from collections import defaultdict
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from statistics import fmean
from typing import Any

import cmtw

SETS = ("T1", "T2", "T3", "G1", "G2", "G3")
SOURCES = ("C101", "C201", "R101", "R201", "RC101", "RC201")
OPTIONS = ("method", "proof", "arcs", "seconds")
Row = dict[str, Any]


def instance(data: Path, kind: str, source: str, size: int) -> cmtw.Problem:
    """Beyond Solomon's 100 customers, the generator makes up the places."""
    solomon = cmtw.read(data / "solomon" / f"{source}.txt") if size <= 100 else None
    seed = 100 * size + 10 * SETS.index(kind) + SOURCES.index(source)
    return cmtw.generate(kind, customers=size, seed=seed, source=solomon)


def runs(options: argparse.Namespace) -> Iterator[Row]:
    for size, kind, source in product(options.sizes, options.sets, options.sources):
        # Every set and every source is met equally often.
        if (SETS.index(kind) + SOURCES.index(source) + size // 5) % options.every == 0:
            limits = {key: getattr(options, key) for key in OPTIONS}
            yield {"kind": kind, "source": source, "size": size, **limits}


def measure(data: Path, run: Row) -> Row:
    problem = instance(data, run["kind"], run["source"], run["size"])
    began = time.perf_counter()
    plan = cmtw.promise(problem, **{key: run[key] for key in OPTIONS})
    took = time.perf_counter() - began
    checked = cmtw.check(problem, plan)
    assert not checked.violations and not checked.unassigned
    assert math.isclose(checked.risk, plan.risk, rel_tol=1e-6, abs_tol=1e-6)
    return {
        "took": took,
        "risk": plan.risk,
        "shortest_risk": plan.settings["shortest_risk"],
        "travel": plan.travel,
        "shortest_travel": plan.shortest_travel,
        "proven": plan.status == "optimal" or plan.settings.get("proven_on_kept_arcs", False),
    }


def summarise(rows: list[Row]) -> None:
    def name(row: Row) -> tuple[Any, ...]:
        return row["kind"], row["source"], row["size"], row["arcs"]

    optima = {name(row): row["risk"] for row in rows if row["proven"]}
    groups = defaultdict(list)
    for row in rows:
        way = row["proof"] or row["method"]
        groups[way, row["arcs"] or 0, row["seconds"], row["kind"][0], row["size"]].append(row)
    print("method arcs limit set size  runs proven mean s  max s   cut  travel  above optima")
    for key, group in sorted(groups.items()):
        # A shortest plan without risk counts as no cut, as in the paper.
        cuts = [1 - r["risk"] / r["shortest_risk"] if r["shortest_risk"] else 0 for r in group]
        extras = [row["travel"] / row["shortest_travel"] - 1 for row in group]
        pairs = [(row["risk"], optima[name(row)]) for row in group if name(row) in optima]
        gaps = [risk / best - 1 if best else float(risk > 0) for risk, best in pairs]
        print(
            "{:6} {:4} {:5g} {:3} {:4}".format(*key),
            f"{len(group):5} {sum(row['proven'] for row in group):6}",
            f"{fmean(row['took'] for row in group):6.1f} {max(row['took'] for row in group):6.1f}",
            f"{fmean(cuts):6.1%} {fmean(extras):6.1%}",
            f" {fmean(gaps):.2%} of {len(gaps)}" if gaps and key[0] == "auto" else "",
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds solomon/")
    parser.add_argument("results", type=Path)
    parser.add_argument("--method", default="auto")
    parser.add_argument("--proof")
    parser.add_argument("--arcs", type=int)
    parser.add_argument("--seconds", type=float, default=5)
    parser.add_argument("--sizes", type=int, nargs="+", default=[10, 15, 20, 25, 30, 35])
    parser.add_argument("--sets", nargs="+", default=SETS, choices=SETS)
    parser.add_argument("--sources", nargs="+", default=SOURCES, choices=SOURCES)
    parser.add_argument("--every", type=int, default=1, help="run every nth instance only")
    parser.add_argument("--summary", action="store_true", help="run nothing")
    options = parser.parse_args()
    lines = options.results.read_text().splitlines() if options.results.exists() else []
    rows = [json.loads(line) for line in lines]
    for run in () if options.summary else runs(options):
        if not any(run.items() <= row.items() for row in rows):
            rows.append(run | measure(options.data, run))
            with options.results.open("a") as file:
                print(json.dumps(rows[-1]), file=file)
    summarise(rows)


if __name__ == "__main__":
    main()
