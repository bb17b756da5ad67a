"""What the benchmarks of the default search share: instances, checked runs and result files."""

import argparse
import csv
import json
import math
import re
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

import cmtw

Row = dict[str, Any]

_GENERATED = re.compile(r"(uniform|clustered|mixed)-(short|long)-(\d+)(?:-(\d+))?")
_SUFFIXES = (".txt", ".vrp", ".vrpspd", ".json")
_DETHLOFF_UNIT = 10_000  # of LKH-3's matrices, to one of the published costs


@dataclass(frozen=True)
class Instance:
    """A problem, with the lowest cost that has been published for its objective."""

    name: str
    problem: cmtw.Problem
    best: float | None = None
    digits: int = 1
    """The decimals of `best` that are known."""
    fleet: int | None = None
    """The vehicles of the record, where the fewest count first."""


def published(data: Path, objective: str) -> dict[str, float]:
    """The papers' best cost for each multiple-window instance, to one decimal."""
    table = data / "published" / f"vrpmtw_{objective}.csv"
    rows = csv.DictReader(table.read_text().splitlines()) if table.exists() else []
    return {row["instance"]: float(row["best"]) for row in rows}


def instances(data: Path, wanted: Iterable[str], objective: str | None = None) -> list[Instance]:
    """By path of a file or folder, by name or pattern in `data`, or generated.

    FOLDER:SIZE takes those to which the folder's `best.csv` gives that size. "published" stands
    for the 48 instances of the papers' tables. A generated instance is named
    KIND-ROUTES-CUSTOMERS[-SEED], such as `mixed-short-1000`.
    """
    found = []
    for name in wanted:
        if match := _GENERATED.fullmatch(name):
            kind, routes, customers, seed = match.groups("0")
            problem = cmtw.generate(kind, customers=int(customers), seed=int(seed), routes=routes)
            found.append(Instance(name, replace(problem, objective=objective or "duration")))
        elif paths := _paths(data, name):
            found += [_read(data, path, objective) for path in paths]
        else:
            raise SystemExit(f"no instance in {data} answers to {name!r}")
    return found


def _paths(data: Path, name: str) -> list[Path]:
    if name == "published":
        return [data / "belhaiza" / f"{each}.txt" for each in published(data, "duration")]
    if Path(name).is_file():
        return [Path(name)]
    if sized := re.fullmatch(r"(.+):(\d+)", name):
        rows = [(path, _record(path)) for path in _paths(data, sized[1])]
        return [path for path, row in rows if sized[2] in (row.get("size"), row.get("customers"))]
    folder = next((path for path in (data / name, Path(name)) if path.is_dir()), None)
    paths = folder.iterdir() if folder else (p for p in data.glob("*/*") if fnmatch(p.stem, name))
    return sorted(path for path in paths if path.suffix in _SUFFIXES)


def _record(path: Path) -> dict[str, str]:
    """The instance's row in the `best.csv` beside it."""
    table = path.with_name("best.csv")
    rows = csv.DictReader(table.read_text().splitlines()) if table.exists() else []
    return next((row for row in rows if row["instance"] == path.stem), {})


def _read(data: Path, path: Path, objective: str | None) -> Instance:
    record = _record(path) if objective in (None, "travel") else {}
    if "distance" in record:  # Li and Lim
        problem, fleet = cmtw.read(path), int(record["vehicles"])
        best = fleet * problem.vehicles[0].fixed_cost + float(record["distance"])
        return Instance(path.stem, problem, best, digits=2, fleet=fleet)
    if "best_known" in record:  # Dethloff
        best = _DETHLOFF_UNIT * float(record["best_known"])
        return Instance(path.stem, cmtw.read(path), best, digits=-2)
    if path.with_suffix(".sol").exists():
        problem, best = _as_solved(path)
        if objective in (None, problem.objective):
            return Instance(path.stem, problem, best)
    else:
        problem = cmtw.read(path)
    problem = replace(problem, objective=objective or problem.objective)
    return Instance(path.stem, problem, published(data, problem.objective).get(path.stem))


def _as_solved(path: Path) -> tuple[cmtw.Problem, float]:
    """The problem under the rounding that gives its `.sol` file the stated cost, and that cost."""
    solution = path.with_suffix(".sol")
    stated = float(solution.read_text().lower().rpartition("cost")[2].strip(": \t").split()[0])
    for rounding in ("trunc1", "nearest", "none"):
        problem = cmtw.read(path, round=rounding)
        plan = cmtw.check(problem, cmtw.read_plan(solution, problem))
        # Some files state their cost in tenths or thousandths.
        if any(math.isclose(plan.cost * unit, stated, rel_tol=2e-5) for unit in (1, 10, 1000)):
            return problem, plan.cost
    raise SystemExit(f"no rounding gives {solution} its cost of {stated:g}")


def run_of(instance: Instance, solver: str, seconds: float, seed: int, workers: int) -> Row:
    """What tells a run from the others in a result file."""
    return {
        "instance": instance.name,
        "objective": instance.problem.objective,
        "best": instance.best,
        "solver": solver,
        "seconds": seconds,
        "seed": seed,
        "workers": workers,
    }


def is_full(row: Row) -> bool:
    """Whether the run ended in a plan that serves everybody within the rules."""
    return row["status"] in ("feasible", "optimal", "unchecked")


def verdict(checked: cmtw.Plan) -> Row:
    """What a result file keeps of a plan that has been through `check`."""
    figures = {"cost": checked.cost, "vehicles": len(checked.routes), "travel": checked.travel}
    return {"status": checked.status} | figures


def solve_checked(problem: cmtw.Problem, **options: Any) -> tuple[cmtw.Plan, Row]:
    """`cmtw.solve`, with its figures. A plan with which `check` disagrees ends the benchmark."""
    heard: list[cmtw.Progress] = []
    began = time.perf_counter()
    plan = cmtw.solve(problem, on_progress=heard.append, **options)
    took = time.perf_counter() - began
    checked = cmtw.check(problem, plan)
    if checked.violations or not math.isclose(checked.cost, plan.cost):
        raise AssertionError(f"cost {plan.cost}, checked {checked.cost}: {checked.violations}")
    return checked, verdict(checked) | {"took": took, "rate": heard[-1].iterations / took}


class Results:
    """A file with a line of JSON for each run, to which a later call can add."""

    def __init__(self, path: Path) -> None:
        self._path = path
        lines = path.read_text().splitlines() if path.exists() else []
        self._rows: list[Row] = [json.loads(line) for line in lines]

    def __iter__(self) -> Iterator[Row]:
        return iter(self._rows)

    def find(self, run: Row) -> Row | None:
        return next((row for row in self._rows if run.items() <= row.items()), None)

    def add(self, row: Row) -> None:
        self._rows.append(row)
        self._path.parent.mkdir(parents=True, exist_ok=True)
        with self._path.open("a") as file:
            print(json.dumps(row), file=file)


def parser_for(manual: str | None) -> argparse.ArgumentParser:
    return argparse.ArgumentParser(
        description=manual, formatter_class=argparse.RawDescriptionHelpFormatter
    )


def print_table(rows: Iterable[Iterable[object]]) -> None:
    """In Markdown, with the first row as its head."""
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(3, *map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:])])
    for first, *others in cells:
        print(f"| {first:{widths[0]}}", *map(str.rjust, others, widths[1:]), sep=" | ", end=" |\n")
