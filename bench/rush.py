"""What two rush hours do to plans that were made without them, and with them.

    python -m bench.rush DATA windows published --iterations 100000
    python -m bench.rush DATA promises --iterations 20000

`windows` takes each shift for a day from 06:00 to 20:00, in which legs take 1.6 times as long from
07:00 to 09:30 and 1.4 times from 16:00 to 18:30. `promises` compares the mean time outside the
promises that `promise` expects with what `simulate` finds, on generated days.
"""

from dataclasses import replace
from pathlib import Path
from statistics import fmean

import cmtw
from bench.harness import Instance, instances, parser_for, print_table, solve_checked

_HOURS, _FACTORS = (6, 7, 9.5, 16, 18.5), (1, 1.6, 1, 1.4, 1)
_RUNS = 20_000


def with_rushes(problem: cmtw.Problem) -> cmtw.Problem:
    begins, ends = problem.vehicles[0].shift
    starts = [begins + (ends - begins) * (hour - 6) / 14 for hour in _HOURS]
    return replace(problem, travel=replace(problem.travel, traffic=cmtw.Traffic(starts, _FACTORS)))


def windows(chosen: list[Instance], iterations: int) -> None:
    figures = {}
    for instance in chosen:
        rushed = with_rushes(instance.problem)
        unaware, aware = (
            solve_checked(problem, iterations=iterations)[0]
            for problem in (instance.problem, rushed)
        )
        driven = cmtw.simulate(rushed, unaware, runs=1)
        planned = {stop.customer: stop.start for route in unaware.routes for stop in route.stops}
        late = sum(stop.start > planned[stop.customer] + 1e-6 for stop in driven.stops)
        figures[instance.name] = (
            *(unaware.cost, late, driven.missed_windows),
            *(aware.cost, len(aware.routes) - len(unaware.routes), len(aware.unassigned)),
        )
    figures["mean"] = tuple(map(fmean, zip(*figures.values(), strict=True)))
    head = ["instance", "cost without", "later starts", "missed windows"]
    head += ["cost with", "more vehicles", "unserved"]
    print_table([head, *([name, *(f"{x:.2f}" for x in row)] for name, row in figures.items())])


def promises(iterations: int, seeds: range = range(6)) -> None:
    rows = []
    for seed in seeds:
        plain = cmtw.generate("mixed", customers=50, seed=seed)
        customers = [replace(customer, windows=None) for customer in plain.customers]
        plain = replace(plain, customers=customers, travel=replace(plain.travel, min=0.7, max=1.8))
        rushed, row = with_rushes(plain), []
        for made_for, driven_in in (plain, plain), (plain, rushed), (rushed, rushed):
            plan = cmtw.promise(made_for, model="stochastic", width=10, iterations=iterations)
            assert not cmtw.check(made_for, plan).violations
            driven = cmtw.simulate(driven_in, plan, runs=_RUNS)
            row += [plan.risk, driven.earliness + driven.delay]
        rows.append(row)
    means = [f"{fmean(column):.2f}" for column in zip(*rows, strict=True)]
    names = "no traffic", "planned without it", "planned with it"
    table = ([name, *means[2 * at : 2 * at + 2]] for at, name in enumerate(names))
    print_table([["", "expected", "simulated"], *table])


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("what", choices=["windows", "promises"])
    parser.add_argument("instances", nargs="*", help="as for bench.quality")
    parser.add_argument("--iterations", type=int, default=100_000)
    options = parser.parse_args()
    if options.what == "windows":
        windows(instances(options.data, options.instances), options.iterations)
    else:
        promises(options.iterations)


if __name__ == "__main__":
    main()
