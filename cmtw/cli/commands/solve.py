from dataclasses import replace
from typing import Annotated

import typer

import cmtw
from cmtw.cli.app import Status, command
from cmtw.cli.reading import ProblemFile, Reading
from cmtw.cli.searching import Searching, plan
from cmtw.cli.writing import Writing

Objective = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="duration prices waiting too; travel only the driving."),
]


@command
def solve(
    file: ProblemFile,
    *,
    method: Annotated[
        str, typer.Option(metavar="NAME", help="auto, avns, tabu, or exact for a proof or a bound.")
    ] = "auto",
    objective: Objective = None,
    no_wait: Annotated[bool, typer.Option("--no-wait", help="Vehicles may never wait.")] = False,
    penalty: Annotated[
        int, typer.Option(metavar="1..4", help="How tabu measures a missed window.")
    ] = 2,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Search on this Dask cluster's workers.")
    ] = None,
    searching: Searching,
    reading: Reading,
    writing: Writing,
) -> Status:
    """Plan routes for customers with several time windows each."""
    if scheduler is not None and searching.workers is None:
        searching = replace(searching, workers=1)  # which takes the whole cluster
    return plan(
        cmtw.solve,
        file,
        reading,
        searching,
        writing,
        method=method,
        objective=objective,
        no_wait=no_wait,
        penalty=penalty,
        scheduler=scheduler,
    )
