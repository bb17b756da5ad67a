from dataclasses import replace
from typing import Annotated

import cmtw
from cmtw.cli import console
from cmtw.cli.app import Status, command
from cmtw.cli.options import option
from cmtw.cli.reading import PlanFile, ProblemFile, Reading
from cmtw.cli.reserve import reserve
from cmtw.cli.searching import Searching
from cmtw.cli.writing import Writing
from cmtw.model import InputError


@command
def replan(
    file: ProblemFile,
    plan: PlanFile,
    *,
    now: Annotated[str, option("TIME", "The time now, such as 12:10 or 'Tue 12:10'.")],
    actual: Annotated[
        str | None, option("FILE", "True times: a sheet with id, start and perhaps end.")
    ] = None,
    without: Annotated[
        list[str] | None, option("VEHICLE", "Take a vehicle off the road. May be repeated.")
    ] = None,
    stability: Annotated[float, option("COST", "The price of each stop that changes vehicle.")] = 0,
    searching: Searching,
    reading: Reading,
    writing: Writing,
) -> Status:
    """Plan the rest of a day that is under way. FILE is the whole day as it is now known."""
    if searching.start is not None:
        raise InputError("replan starts from PLAN, so it takes no --start")
    problem, driven = reading.problem_and_plan(file, plan)
    writing.prepare(problem, file, actual, *reading.files)
    recorded = {**driven.settings.get("reading", {}), **reading.given}
    result, interrupted = searching.run(
        *(cmtw.replan, problem, reserve(writing.kinds, problem, 1)),
        plan=driven,
        now=now,
        actual=actual,
        without=without or (),
        stability=stability,
        timezone=recorded.get("timezone"),
        on_note=console.note,
    )
    if recorded:
        result = replace(result, settings={**result.settings, "reading": recorded})
    if interrupted:
        console.tell("interrupted; this is the best plan so far")
    status = writing.deliver(problem, result)
    return Status.INTERRUPTED if interrupted else status
