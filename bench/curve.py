"""Plot cost against time, from the results of `bench.quality` at several time limits.

    python -m bench.curve RESULTS.jsonl MORE.jsonl -o docs/benchmarks/cost-against-time.png

A point is the mean excess over the published cost, on the instances that every solver has run at
each of its limits. It is left out if one of its runs found no full plan. Only runs on one worker
count, and a point stands at the time limit even where the solver stopped sooner.
"""

import io
from collections import defaultdict
from pathlib import Path
from statistics import fmean

from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator, PercentFormatter

from bench.harness import Results, Row, is_full, parser_for, print_table
from cmtw.io import write_atomically

Curves = dict[str, dict[float, float]]

_LOOKS = {
    "cmtw": ("cmtw", "#0072b2", "o"),
    "pyvrp": ("PyVRP", "#d55e00", "s"),
    "vroom": ("VROOM", "#009e73", "^"),
    "ortools": ("OR-Tools", "#cc79a7", "D"),
    "yardstick": ("plain C++ ruin and recreate", "#777777", "v"),
}


def curves(rows: list[Row]) -> tuple[Curves, list[str]]:
    """Each solver's mean excess by time limit, and the instances behind the means."""
    points: dict[tuple[str, float], dict[str, list[Row]]] = defaultdict(lambda: defaultdict(list))
    for row in rows:
        points[row["solver"], row["seconds"]][row["instance"]].append(row)
    names = sorted({row["instance"] for row in rows}.intersection(*points.values()))
    if not names:
        raise SystemExit("no instance with a published cost was run by every solver at every limit")
    found: Curves = {}
    for (solver, seconds), runs in sorted(points.items()):
        curve = found.setdefault(solver, {})
        if all(is_full(row) for name in names for row in runs[name]):
            ratios = (fmean(row["cost"] / row["best"] for row in runs[name]) for name in names)
            curve[seconds] = fmean(ratios) - 1
    return {solver: found[solver] for solver in _LOOKS if solver in found}, names


def draw(found: Curves, limits: list[float], title: str) -> bytes:
    figure = Figure(figsize=(7, 4.2), dpi=130, layout="constrained")
    axes = figure.subplots()
    axes.axhline(0, color="black", linewidth=0.8, linestyle=":")
    for solver, curve in found.items():
        label, colour, marker = _LOOKS[solver]
        axes.plot(list(curve), list(curve.values()), label=label, color=colour, marker=marker)
    axes.set(xscale="log", title=title, xlabel="time limit on one core, in seconds")
    axes.set_ylabel("mean cost above the best published")
    axes.set_xticks(limits, [f"{limit:g}" for limit in limits])
    axes.xaxis.set_minor_locator(NullLocator())
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(axis="y", alpha=0.25)
    figure.legend(loc="outside lower center", ncols=len(found), frameon=False, fontsize="small")
    image = io.BytesIO()
    figure.savefig(image, format="png")
    return image.getvalue()


def main(arguments: list[str] | None = None) -> None:
    parser = parser_for(__doc__)
    parser.add_argument("results", type=Path, nargs="+")
    parser.add_argument("--objective", choices=("duration", "travel"), default="duration")
    parser.add_argument(
        "-o", "--output", type=Path, default="docs/benchmarks/cost-against-time.png"
    )
    options = parser.parse_args(arguments)
    if absent := [path for path in options.results if not path.exists()]:
        parser.error(f"there is no {absent[0]}")
    rows = [
        row
        for path in options.results
        for row in Results(path)
        if row["best"] and row["workers"] == 1 and row["objective"] == options.objective
    ]
    found, names = curves(rows)
    limits = sorted({row["seconds"] for row in rows})
    title = ", ".join(names) if len(names) <= 6 else f"{len(names)} instances"
    options.output.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(options.output, draw(found, limits, title))
    lines = (
        [_LOOKS[solver][0], *(f"{curve[s]:+.2%}" if s in curve else "" for s in limits)]
        for solver, curve in found.items()
    )
    print_table([[title, *(f"{limit:g} s" for limit in limits)], *lines])


if __name__ == "__main__":
    main()
