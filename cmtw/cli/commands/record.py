from typing import Annotated, Any

import typer

import cmtw
from cmtw.cli.app import Status, command
from cmtw.io.arrivals import arrivals_of_pairs, read_arrivals
from cmtw.model import InputError


def _option(metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=help)


@command
def record(
    history: Annotated[str, typer.Argument(metavar="HISTORY", help="The history file.")],
    arrivals: Annotated[
        list[str] | None,
        typer.Argument(metavar="[ID=TIME]...", help="Such as bank=520, bank=08:40 or bank=missed."),
    ] = None,
    *,
    date: Annotated[str, _option("DATE", "The day, as 2026-03-02, today or yesterday.")],
    sheet: Annotated[
        str | None, _option("FILE", "A CSV or Excel sheet with the columns id and arrival.")
    ] = None,
) -> Status:
    """Put the times at which customers were really reached into a history."""
    times = ({} if sheet is None else read_arrivals(sheet)) | arrivals_of_pairs(arrivals or [])
    if not times:
        raise InputError("there are no arrivals to record; give ID=TIME or --sheet FILE")
    cmtw.record(history, date, times)
    return Status.DONE
