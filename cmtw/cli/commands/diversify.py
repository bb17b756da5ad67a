import os
from typing import Annotated, Any

import cmtw
from cmtw.cli import console
from cmtw.cli.app import Status, command
from cmtw.cli.options import option
from cmtw.cli.reading import ProblemFile, Reading
from cmtw.cli.searching import Searching, plan
from cmtw.cli.writing import Writing, ensure_writable
from cmtw.model import Days, InputError, Problem


@command
def diversify(
    file: ProblemFile,
    *,
    days: Annotated[
        int | None, option("N", "Days to plan; 1 with a history or a date, else memory + 1.")
    ] = None,
    memory: Annotated[int, option("P", "How many past arrivals to keep away from.")] = 2,
    spread: Annotated[
        str | None, option("TIME", "The least distance to each of them, as 45, 45min or 0:45.")
    ] = None,
    spread_share: Annotated[
        float | None,
        option("SHARE", "Or this share of a customer's opening hours over 2P; 0.5 by default."),
    ] = None,
    history: Annotated[
        str | None, option("FILE", "Past arrivals: read first, and then updated.")
    ] = None,
    date: Annotated[
        str | None,
        option("DATE", "Of the first day, as 2026-03-02 or today; it picks that day's hours."),
    ] = None,
    visits: Annotated[
        list[str] | None, option("IDS", "One day's customers, with commas. Repeat for each day.")
    ] = None,
    departures: Annotated[
        str, option("RULE", "sparing uses up least of the windows; random is drawn.")
    ] = "sparing",
    method: Annotated[str, option("NAME", "auto or tabu.")] = "auto",
    penalty: Annotated[int, option("1..4", "How tabu measures a missed window.")] = 2,
    together: Annotated[
        bool | None, option(None, "Plan the days jointly, or one by one.", "--together/--rolling")
    ] = None,
    lean: Annotated[
        bool, option(None, "Avoid the arrivals before the memory too.", "--lean/--no-lean")
    ] = True,
    lean_cost: Annotated[
        float, option("SHARE", "By how much that may raise a day's cost.")
    ] = 0.005,
    searching: Searching,
    reading: Reading,
    writing: Writing,
) -> Status:
    """Plan days without waiting, whose arrival times do not repeat."""
    flags: dict[str, Any] = dict(locals(), on_note=console.note)
    listed = [list(filter(None, map(str.strip, ids.split(",")))) for ids in visits or ()]
    flags["visits"] = listed or None

    def job(problem: Problem, **options: Any) -> Days:
        try:
            planned = cmtw.diversify(problem, **options)
        except cmtw.Interrupted:
            if history is not None:
                console.note(f"{history} is left as it was")
            raise
        if history is not None:
            dates = dict.fromkeys(planned.days[at].settings["date"] for at in (0, -1))
            console.note(f"{history} now holds the arrivals of {' to '.join(dates)}")
        return planned

    if history is not None:
        ensure_writable(history)
        if os.path.realpath(history) in map(os.path.realpath, writing.files):
            raise InputError(f"{history}: is also the history, which would be lost; choose another")
    return plan(job, several_days=True, **flags)
