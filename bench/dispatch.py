"""A dispatcher's waits, and what balancing buys.

python -m bench.dispatch DATA replan    # ten new stops on a day of 1,000
python -m bench.dispatch DATA booking   # offers of slots on a plan of 500
python -m bench.dispatch DATA balance published --seconds 10
"""

import time
from dataclasses import replace
from pathlib import Path
from statistics import fmean, median

import cmtw
from bench.harness import Instance, instances, parser_for, print_table, solve_checked


def day(stops: int, new: int, seed: int) -> tuple[cmtw.Problem, cmtw.Plan]:
    """The whole problem, and a plan that lacks its last customers. Those are jobs with no load."""
    whole = cmtw.generate("mixed", customers=stops + new, seed=seed)
    jobs = [replace(customer, demand=0) for customer in whole.customers[stops:]]
    plan, _ = solve_checked(whole.with_customers(whole.customers[:stops]), iterations=100_000)
    return whole.with_customers([*whole.customers[:stops], *jobs]), plan


def replan(seconds: float) -> None:
    rows = []
    for seed, now in enumerate([60, 200, 300]):
        problem, plan = day(1000, 10, seed)
        late = (c for c in problem.customers[1000:])
        late = [replace(c, windows=[(now + 30, now + 240)]) for c in late]
        problem = problem.with_customers([*problem.customers[:1000], *late])
        began = time.perf_counter()
        after = cmtw.replan(problem, plan, now=now, seconds=seconds)
        took = time.perf_counter() - began
        assert not cmtw.check(problem, after).violations
        rows.append([now, f"{took:.2f}", len(after.unassigned), f"{after.cost - plan.cost:+.1f}"])
    print_table([["now", "seconds", "left out", "cost"], *rows])


def booking() -> None:
    problem, plan = day(500, 100, 0)
    ids, rows = [customer.id for customer in problem.customers[500:]], []
    for name, now in ("before the day", None), ("under way", 150):
        began = time.perf_counter()
        diary = cmtw.Booking(problem, plan, now=now)
        prepared, times, offers = time.perf_counter() - began, [], 0
        for id in ids:
            began = time.perf_counter()
            offers += len(diary.insertions(id))
            times.append(time.perf_counter() - began)
        began = time.perf_counter()
        cmtw.insertions(problem, plan, ids[0], now=now)
        figures = prepared, median(times), fmean(times), time.perf_counter() - began
        rows.append([name, f"{offers / len(ids):.1f}", *(f"{1e3 * each:.2f}" for each in figures)])
    print_table([["", "slots", "preparing, ms", "median", "mean", "unprepared"], *rows])


def balance(chosen: list[Instance], factors: list[float], **budget: float) -> None:
    figures = {}
    for instance in chosen:
        plans = [solve_checked(instance.problem, balance=f, **budget)[0] for f in (None, *factors)]
        spans = [max(r.return_ - r.departure for r in plan.routes) for plan in plans]
        figures[instance.name] = [
            share
            for plan, span in zip(plans[1:], spans[1:], strict=True)
            for share in (span / spans[0] - 1, plan.cost / plans[0].cost - 1)
        ]
    figures["mean"] = list(map(fmean, zip(*figures.values(), strict=True)))
    head = [f"{what} at {factor}" for factor in factors for what in ("longest", "cost")]
    rows = ([name, *(f"{share:+.1%}" for share in row)] for name, row in figures.items())
    print_table([["instance", *head], *rows])


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("what", choices=["replan", "booking", "balance"])
    parser.add_argument("instances", nargs="*", help="as for bench.quality")
    parser.add_argument("--every", type=int, default=1)
    parser.add_argument("--factors", type=float, nargs="+", default=[1.05])
    parser.add_argument("--seconds", type=float)
    parser.add_argument("--iterations", type=int)
    options = parser.parse_args()
    if options.what == "replan":
        replan(options.seconds or 0.9)
    elif options.what == "booking":
        booking()
    else:
        chosen = instances(options.data, options.instances)[:: options.every]
        balance(chosen, options.factors, seconds=options.seconds, iterations=options.iterations)


if __name__ == "__main__":
    main()
