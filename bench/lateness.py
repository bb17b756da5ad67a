"""Priced lateness beside hard windows: the time of an iteration, and the cost reached.

    python -m bench.lateness DATA published --iterations 30000
    python -m bench.lateness DATA published --seconds 10

Every customer gets the same `late_cost`, and no limit unless `--max-late` gives one. An iteration's
time is the processor time of a whole `cmtw.solve` call, divided by its iterations.
"""

import time
from dataclasses import replace
from pathlib import Path
from statistics import fmean
from typing import Any

import cmtw
from bench.harness import instances, parser_for, print_table, solve_checked


def measured(problem: cmtw.Problem, **budget: Any) -> tuple[float, float]:
    """Microseconds an iteration, and the cost."""
    began = time.process_time()
    plan, row = solve_checked(problem, **budget)
    assert not plan.unassigned
    return 1e6 * (time.process_time() - began) / (row["rate"] * row["took"]), plan.cost


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("instances", nargs="+", help="as for bench.quality")
    parser.add_argument("--every", type=int, default=1)
    parser.add_argument("--late-cost", type=float, default=2)
    parser.add_argument("--max-late", type=float)
    parser.add_argument("--seconds", type=float)
    parser.add_argument("--iterations", type=int)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    budget = {key: getattr(options, key) for key in ("seconds", "iterations", "seed")}
    prices = {"late_cost": options.late_cost, "max_late": options.max_late}
    figures = {}
    for instance in instances(options.data, options.instances)[:: options.every]:
        hard = instance.problem
        priced = replace(hard, customers=[replace(each, **prices) for each in hard.customers])
        (plain, before), (slower, after) = measured(hard, **budget), measured(priced, **budget)
        figures[instance.name] = plain, slower, slower / plain, before, after
    figures["mean"] = tuple(map(fmean, zip(*figures.values(), strict=True)))
    forms = (".1f", ".1f", ".2f", ".1f", ".1f")
    head = ["instance", "hard, µs", "priced, µs", "ratio", "hard, cost", "priced, cost"]
    print_table([head, *([name, *map(format, row, forms)] for name, row in figures.items())])


if __name__ == "__main__":
    main()
