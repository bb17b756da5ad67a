"""The tabu search under each of the four penalties and under none, as in the paper's table 4.2.

    python -m bench.penalties DATA --instances c106 r206 rc104 --iterations 1500

Three days, a memory of 2, half of each customer's largest spread, and 400 a vehicle. Every
penalty gets the same number of moves, so that the times tell what a move costs.
"""

import argparse
import time
from functools import partial
from pathlib import Path
from statistics import fmean

import cmtw
from bench.diversify import Row, solomon, verified
from cmtw.jobs.diversifying.calendar import Calendar
from cmtw.jobs.diversifying.together import DeparturePolicy, roll
from cmtw.jobs.workdays import Workdays
from cmtw.model.diversity import Diversity
from cmtw.search.budget import Budget
from cmtw.search.run import Run
from cmtw.search.tabu import tabu_search

RULES = {"memory": 2, "spread_share": 0.5}


def measure(problem: cmtw.Problem, penalty: int | None, iterations: int, seed: int) -> Row:
    blank = Calendar(problem, Diversity(**RULES), Workdays(problem).in_turn(3))
    search = partial(tabu_search, penalty=penalty)
    began = time.process_time()
    planned = roll(
        blank, search, DeparturePolicy(), [()] * 3, Run(Budget(iterations=3 * iterations), seed)
    )
    seconds = time.process_time() - began
    days = cmtw.Days([planned.plan(day) for day in planned.days], RULES)
    return verified(problem, days) | {"seconds": seconds}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--instances", nargs="+", default=["c106", "r206", "rc104"])
    parser.add_argument("--penalties", nargs="+", type=int, default=range(5), help="0 is none")
    parser.add_argument("--iterations", type=int, default=1500, help="a day")
    parser.add_argument("--runs", type=int, default=1)
    options = parser.parse_args()
    problems = [solomon(options.data, name, vehicle_cost=400) for name in options.instances]
    print("penalty  best cost  mean cost  distance  vehicles  seconds")
    for penalty in options.penalties:
        runs = [
            [measure(p, penalty or None, options.iterations, seed) for seed in range(options.runs)]
            for p in problems
        ]
        best = fmean(min(row["cost"] for row in rows) for rows in runs)
        cost, distance, vehicles, seconds = (
            fmean(row[key] for rows in runs for row in rows)
            for key in ("cost", "distance", "vehicles", "seconds")
        )
        figures = f"{best:10.1f} {cost:10.1f} {distance:9.1f} {vehicles:9.1f} {seconds:8.1f}"
        print(f"{penalty or 'none':>7} {figures}", flush=True)


if __name__ == "__main__":
    main()
