from typing import Annotated

import typer

import cmtw
from cmtw.cli.app import Status, command
from cmtw.cli.reading import ProblemFile, Reading
from cmtw.cli.searching import Searching, plan
from cmtw.cli.writing import Writing
from cmtw.model.appointing import Rules


@command
def appoint(
    file: ProblemFile,
    *,
    delays: Annotated[
        int, typer.Option(metavar="N", help="How many legs or services of a route may run long.")
    ] = Rules.delays,
    width: Annotated[
        str,
        typer.Option(metavar="TIME", help="The length of an appointment; less delay is free."),
    ] = f"{Rules.width:g}",
    delay_weight: Annotated[
        float,
        typer.Option(metavar="SHARE", help="The weight of delay, 0 to 1; travel has the rest."),
    ] = Rules.delay_weight,
    method: Annotated[
        str, typer.Option(metavar="NAME", help="auto, greedy, or exact for a proof or a bound.")
    ] = "auto",
    searching: Searching,
    reading: Reading,
    writing: Writing,
) -> Status:
    """Plan appointments over several days that survive a budget of delays."""
    return plan(
        cmtw.appoint,
        file,
        reading,
        searching,
        writing,
        delays=delays,
        width=width,
        delay_weight=delay_weight,
        method=method,
    )
