"""How many customers `diversify` reaches in a rhythm, with and without leaning, and at what cost.

    python -m bench.rhythm
    python -m bench.rhythm --at-once

Plans twelve days for each problem, one run a day against a history, or else all in one run.
"""

import argparse
import datetime
from dataclasses import replace
from statistics import fmean
from typing import Any

import cmtw

DAYS, MEMORY = 12, 2
FIRST = datetime.date(2026, 3, 2)
CLOSE = 5
"""In minutes."""


def problems(seeds: int) -> dict[str, list[tuple[cmtw.Problem, float]]]:
    """Each with its spread."""
    cash = [cmtw.generate("cash", customers=60, seed=seed) for seed in range(seeds)]
    return {
        "cash, spread 20": [(problem, 20) for problem in cash],
        "cash, spread 45": [(problem, 45) for problem in cash],
        "cash, spread 90": [(problem, 90) for problem in cash],
        "4-hour windows, spread 30": [(narrow(problem), 30) for problem in cash],
    }


def narrow(problem: cmtw.Problem) -> cmtw.Problem:
    """With windows that open at 08:00, 10:00 or 12:00, and vehicles that cost nothing."""
    customers = [
        replace(customer, windows=[(480 + 120 * (at % 3), 720 + 120 * (at % 3))])
        for at, customer in enumerate(problem.customers)
    ]
    return replace(
        problem, customers=customers, vehicles=[replace(problem.vehicles[0], fixed_cost=0)]
    )


def plans(problem: cmtw.Problem, at_once: bool, iterations: int, **options: Any) -> list[cmtw.Plan]:
    history, found = cmtw.History(), []
    count = DAYS if at_once else 1
    for day in range(0, DAYS, count):
        days = cmtw.diversify(
            problem,
            days=count,
            memory=MEMORY,
            history=history,
            date=FIRST + datetime.timedelta(day),
            iterations=iterations * count,
            **options,
        )
        checked = cmtw.check(problem, days)
        assert not checked.violations and not any(plan.unassigned for plan in checked.days)
        history = history.with_plans(days)
        found += days.days
    return found


def gaps(days: list[cmtw.Plan], lag: int) -> list[float]:
    """Between each arrival and that customer's arrival so many days before."""
    times = [{s.customer: s.arrival for r in plan.routes for s in r.stops} for plan in days]
    return [
        abs(now[id] - then[id]) for then, now in zip(times, times[lag:], strict=False) for id in now
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--iterations", type=int, default=20_000, help="for each day")
    parser.add_argument("--lean-cost", type=float, default=0.005)
    parser.add_argument("--at-once", action="store_true")
    options = parser.parse_args()
    print(f"{'':26} lean  in spread  in {CLOSE} min  4 days, in {CLOSE} min      cost")
    for name, cases in problems(options.seeds).items():
        costs = []
        for lean in (False, True):
            flags = {"lean": lean, "lean_cost": options.lean_cost}
            runs = [
                (plans(problem, options.at_once, options.iterations, spread=s, **flags), s)
                for problem, s in cases
            ]
            near = fmean(gap < s - 1e-6 for days, s in runs for gap in gaps(days, MEMORY + 1))
            close, later = (
                fmean(gap < CLOSE for days, _ in runs for gap in gaps(days, MEMORY + more))
                for more in (1, 2)
            )
            costs.append(fmean(plan.cost for days, _ in runs for plan in days))
            print(
                f"{name:26} {'yes' if lean else 'no':4} {near:10.0%} {close:9.0%} {later:17.0%}"
                f" {costs[-1]:9.1f} {costs[-1] / costs[0] - 1:+.2%}",
                flush=True,
            )


if __name__ == "__main__":
    main()
