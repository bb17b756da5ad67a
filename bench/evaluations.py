"""The time that the three evaluations take for the same moves.

    python -m bench.evaluations DATA --every 4

The moves are the AVNS's first neighbourhood around a local optimum: all of them, and those that
make nobody late. Each is priced in full, with no bound to cut it short. "Untimed" is the
work that all evaluations share: piecing the routes together, and adding up loads and driving.
"""

import argparse
import time
import timeit
from collections import Counter
from functools import partial
from pathlib import Path

import numpy as np

import cmtw
from bench.avns import instances
from cmtw._kernel.proposals import Evaluation
from cmtw._kernel.routes import Routes
from cmtw._kernel.soft import SoftTiming
from cmtw.search.annealing import Annealer
from cmtw.search.avns import EVALUATIONS, AvnsSettings
from cmtw.search.budget import Budget
from cmtw.search.fleet import minimise_routes
from cmtw.search.operators import Move, Scanner
from cmtw.search.task import Task


def neighbourhood(problem: cmtw.Problem) -> tuple[dict[str, Scanner], dict[str, list[Move]]]:
    """A scanner for each evaluation, all on the same routes, and the two sets of moves."""
    search, operators = Annealer(Task(problem)), AvnsSettings().operators
    search.construct()
    minimise_routes(search.routes, Budget(iterations=500), search.rng)
    Scanner(search.routes, operators).descend()
    timing = SoftTiming(search.task.timing.instance)
    routes = Routes(timing, overload_weight=100)
    routes.load(search.routes.tours())
    scanners = {
        name: Scanner(routes, operators, neighbours=10, evaluation=make and make(timing))
        for name, make in EVALUATIONS.items()
    }
    scanners["untimed"] = Scanner(routes, operators, evaluation=Evaluation(timing))
    moves = scanners["embedded"].moves()
    timing.lateness_weight += 1  # No route is late now, so only the late moves get dearer.
    dearer = scanners["embedded"].price(moves)
    in_time = [move for move, change in zip(moves, dearer, strict=True) if change == move.change]
    return scanners, {"all": moves, "in time": in_time}


def cpu_seconds(scanner: Scanner, moves: list[Move]) -> float:
    price = partial(scanner.price, moves)
    return min(timeit.repeat(price, timer=time.process_time, number=1, repeat=3))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--every", type=int, default=1)
    options = parser.parse_args()
    totals: dict[tuple[str, str], Counter[str]] = {}
    for name, problem, _ in instances(options.data, every=options.every):
        scanners, sets = neighbourhood(problem)
        for which, moves in sets.items():
            exact = (
                scanners[evaluation].price(moves) for evaluation in ("embedded", "depth-first")
            )
            assert np.allclose(*exact, atol=1e-6)
            seconds = {key: cpu_seconds(scanner, moves) for key, scanner in scanners.items()}
            for group in (name[:-2], "total"):
                totals.setdefault((which, group), Counter()).update(seconds, moves=len(moves))
    for (which, group), total in sorted(totals.items()):
        count = total.pop("moves")
        each = ", ".join(f"{key} {1e9 * seconds / count:.0f} ns" for key, seconds in total.items())
        slow, fast, shared = total["depth-first"], total["embedded"], total["untimed"]
        print(
            f"{which}, {group}: {count} moves; {each}; embedded is {slow / fast:.2f} times as "
            f"fast, and {(slow - shared) / (fast - shared):.2f} times in the timing alone"
        )


if __name__ == "__main__":
    main()
