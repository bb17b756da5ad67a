"""What one break does to the time of an iteration.

    python -m bench.breaks DATA published --iterations 30000

The break takes a sixteenth of the shift, as half an hour does of eight, and starts between 40% and
60% of it. An iteration's time is the processor time of a whole `cmtw.solve` call, divided by its
iterations.
"""

import time
from dataclasses import replace
from pathlib import Path
from statistics import fmean

import cmtw
from bench.harness import instances, parser_for, print_table, solve_checked


def with_lunch(vehicle: cmtw.Vehicle) -> cmtw.Vehicle:
    begins, length = vehicle.shift[0], vehicle.shift[1] - vehicle.shift[0]
    window = begins + 0.4 * length, begins + 0.6 * length
    return replace(vehicle, breaks=[cmtw.Break("lunch", [window], length / 16)])


def measured(problem: cmtw.Problem, iterations: int) -> tuple[float, float]:
    """Microseconds an iteration, and the cost."""
    began = time.process_time()
    plan, _ = solve_checked(problem, iterations=iterations)
    return 1e6 * (time.process_time() - began) / iterations, plan.cost


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("instances", nargs="+", help="as for bench.quality")
    parser.add_argument("--every", type=int, default=1)
    parser.add_argument("--iterations", type=int, default=30_000)
    options = parser.parse_args()
    figures = {}
    for instance in instances(options.data, options.instances)[:: options.every]:
        plain = instance.problem
        resting = plain.with_vehicles(list(map(with_lunch, plain.vehicles)))
        (fast, before), (slow, after) = (measured(p, options.iterations) for p in (plain, resting))
        figures[instance.name] = fast, slow, slow / fast, before, after
    figures["mean"] = tuple(map(fmean, zip(*figures.values(), strict=True)))
    forms = (".1f", ".1f", ".2f", ".1f", ".1f")
    head = ["instance", "plain, µs", "break, µs", "ratio", "plain, cost", "break, cost"]
    print_table([head, *([name, *map(format, row, forms)] for name, row in figures.items())])


if __name__ == "__main__":
    main()
