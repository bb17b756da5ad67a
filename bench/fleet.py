"""How long route minimisation takes to reach the published fleets, from a greedy plan.

python -m bench.fleet DATA --seeds 5 --seconds 3 --only cm102 cm103
"""

import argparse
import time
from pathlib import Path

import cmtw
from bench.avns import instances
from cmtw.jobs.planning import make_plan
from cmtw.search.annealing import Annealer
from cmtw.search.budget import Budget
from cmtw.search.fleet import RouteMinimiser
from cmtw.search.task import Solution, Task


def seconds_to_reach(task: Task, vehicles: int, seed: int, seconds: float) -> float | None:
    search = Annealer(task, seed)
    search.construct()
    routes, budget, began = search.routes, Budget(seconds), time.perf_counter()
    minimiser = RouteMinimiser(routes, search.rng)
    while routes.vehicles > vehicles and not budget.spent():
        minimiser.drop_route(budget)
    took = time.perf_counter() - began
    plan = make_plan(task, Solution(routes.tours(), routes.cost), {"command": "solve"})
    assert cmtw.check(task.problem, plan).status == "feasible"
    return took if routes.vehicles <= vehicles else None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--seconds", type=float, default=3)
    parser.add_argument("--only", nargs="*")
    options = parser.parse_args()
    for name, problem, published in instances(options.data, options.only):
        task, vehicles = Task(problem), int(published["avns_vehicles"])
        runs = [seconds_to_reach(task, vehicles, s, options.seconds) for s in range(options.seeds)]
        print(name, vehicles, *("missed" if took is None else f"{took:.2f}" for took in runs))


if __name__ == "__main__":
    main()
