"""The time that several workers need to reach the cost of one. It takes a free core for each.

    python -m bench.workers DATA RESULTS.jsonl mixed-short-1000 --seconds 20 --shares 0.5 0.6

The annealing is scheduled over the time limit, so a long run cannot be read off halfway. The
workers get runs of their own, for each share of one worker's time; starting them is part of it.
Runs are checked and kept as by `bench.quality`.
"""

from itertools import product
from pathlib import Path
from statistics import fmean

from bench.harness import Results, instances, parser_for, print_table, run_of, solve_checked


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("results", type=Path)
    parser.add_argument("instances", nargs="+", help="as for bench.quality")
    parser.add_argument("--seconds", type=float, default=20, help="for one worker")
    parser.add_argument("--shares", type=float, nargs="+", default=[0.6])
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--seeds", type=int, nargs="+", default=[0])
    options = parser.parse_args()
    results = Results(options.results)
    pools = [(1, options.seconds)]
    pools += [(options.workers, round(share * options.seconds, 3)) for share in options.shares]
    costs: dict[str, list[float]] = {}
    for instance, seed in product(instances(options.data, options.instances), options.seeds):
        line = costs[f"{instance.name}, seed {seed}"] = []
        for workers, seconds in pools:
            run = run_of(instance, "cmtw", seconds, seed, workers)
            if not results.find(run):
                _, found = solve_checked(
                    instance.problem, seconds=seconds, seed=seed, workers=workers
                )
                results.add(run | found)
            row = results.find(run)
            assert row["status"] == "feasible", row
            line.append(row["cost"])
    costs["mean"] = [fmean(column) for column in zip(*costs.values(), strict=True)]
    head = ["instance", *(f"{workers} for {seconds:g} s" for workers, seconds in pools)]
    rows = (
        [name, f"{alone:.1f}", *(f"{cost:.1f} ({cost / alone - 1:+.2%})" for cost in others)]
        for name, (alone, *others) in costs.items()
    )
    print_table([head, *rows])


if __name__ == "__main__":
    main()
