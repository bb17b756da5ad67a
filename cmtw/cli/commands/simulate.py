from pathlib import Path
from typing import Annotated, cast

import cmtw
from cmtw import io
from cmtw.cli import console
from cmtw.cli.app import Status, command
from cmtw.cli.options import Json, OnClock, option, output_option
from cmtw.cli.reading import PlanFile, ProblemFile, Reading
from cmtw.cli.writing import ensure_writable
from cmtw.jobs.clock import Clock
from cmtw.model import InputError, Problem
from cmtw.model.choices import Distribution
from cmtw.reporting import simulation
from cmtw.reporting.text import printable

_Output = Annotated[list[str] | None, output_option(".json, .csv, .xlsx or .txt")]
_Distribution = Annotated[
    str | None,
    option(
        "NAME", "uniform, triangular, gamma, mixture, extremes or observed; by default the plan's."
    ),
]


@command
def simulate(
    file: ProblemFile,
    plan: PlanFile,
    *,
    runs: Annotated[int, option("N", "How often to drive the plan.")] = 1000,
    distribution: _Distribution = None,
    factor: Annotated[
        float, option("X", "Multiplies every delay; above 1 is a stress test.")
    ] = 1.0,
    seed: Annotated[int, option("N", "Seeds the random times.")] = 0,
    output: _Output = None,
    json: Json = False,
    clock: OnClock = None,
    reading: Reading,
) -> Status:
    """Drive a plan many times under random travel and service times."""
    formats = {path: _format_of(path) for path in output or () if path != "-"}
    for path in formats:
        ensure_writable(path, (file, plan, *reading.files))
    problem, stated = reading.problem_and_plan(file, plan)
    drawn = cast(Distribution | None, distribution)
    found = cmtw.simulate(problem, stated, runs=runs, distribution=drawn, factor=factor, seed=seed)
    if _is_certain(problem):
        console.note(
            "no time in the problem varies, so all runs are alike; "
            "give service_max, or travel.max or --travel-max FACTOR"
        )
    hours = Clock.of(problem, clock)
    for path, kind in formats.items():
        io.write_atomically(path, simulation.FORMATS[kind](found, hours))
    if json or "-" in (output or ()):
        console.show_data(simulation.to_json(found, hours))
    elif formats:
        wrote = printable(f"Wrote {', '.join(formats)}")
        console.show(f"{simulation.summary(found, hours)}{wrote}\n")
    else:
        console.show(simulation.table(found, hours))
    return Status.DONE


def _format_of(path: str) -> str:
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in simulation.FORMATS:
        known = ", ".join(f".{name}" for name in simulation.FORMATS)
        raise InputError(f"{path}: a simulation is written as one of {known}")
    return kind


def _is_certain(problem: Problem) -> bool:
    travels = [problem.legs_of(vehicle).travel for vehicle in problem.vehicles]
    bounds = [bound for travel in travels for bound in (travel.min, travel.max, travel.samples)]
    bounds += [bound for c in problem.customers for bound in (c.service_min, c.service_max)]
    return all(bound is None for bound in bounds)
