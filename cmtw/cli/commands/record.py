from collections.abc import Iterator
from itertools import groupby
from typing import Annotated

import typer

from cmtw.cli import console
from cmtw.cli.app import Status, command
from cmtw.cli.options import option
from cmtw.io.arrivals import pairs_of
from cmtw.io.hours.written import DAY_NAMES
from cmtw.io.notes import Notes
from cmtw.io.recording import Recording, recording
from cmtw.jobs.clock import amount
from cmtw.reporting.text import printable


@command
def record(
    history: Annotated[str, typer.Argument(metavar="HISTORY", help="The history file.")],
    arrivals: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[ID=TIME]...",
            help="Such as bank=08:40, bank=2026-03-02T07:40Z, bank=520 or bank=missed.",
        ),
    ] = None,
    *,
    date: Annotated[
        str | None, option("DATE", "The day, as 2026-03-02 or today; else the timestamps'.")
    ] = None,
    sheet: Annotated[
        str | None, option("FILE", "A CSV or Excel sheet with ids and arrivals.")
    ] = None,
    column: Annotated[
        list[str] | None,
        option("KEY=HEADER", "The sheet's column for id, arrival or date. May be repeated."),
    ] = None,
    time_unit: Annotated[
        str | None, option("UNIT", "What plain numbers count: s, min or h; else the history's.")
    ] = None,
    timezone: Annotated[
        str | None, option("NAME", "The zone to convert timestamps to, such as Europe/Berlin.")
    ] = None,
) -> Status:
    """Put the times at which customers were really reached into a history."""
    notes, pairs = Notes(), pairs_of(arrivals) if arrivals else None
    done = recording(history, date, pairs, sheet, column, time_unit, timezone, notes)
    notes.tell(console.note)
    console.show("".join(f"{printable(line)}\n" for line in _lines(done, history)))
    return Status.DONE


def _lines(done: Recording, history: str) -> Iterator[str]:
    earlier = {day.date: day.actual for day in done.before.days}
    width = min(40, max(len(each.id) for each in done.stored))
    for date, stored in groupby(done.stored, lambda each: each.date):
        yield f"Recorded in {history} for {DAY_NAMES[date.weekday()]} {date}:"
        for _, id, time, clock in stored:
            shown = f"{clock} ({_number(time)})" if clock else _number(time)
            old = earlier.get(date, {}).get(id, time)
            replaced = f", in place of {_number(old)}" if old != time else ""
            yield f"  {id:{width}}  {shown}{replaced}"


def _number(time: float | None) -> str:
    return "missed" if time is None else amount(time)
