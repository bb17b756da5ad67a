"""`diversify` with its history in a file."""

from functools import wraps
from typing import TYPE_CHECKING

from cmtw.io.files import FilePath
from cmtw.io.history import locked, read_history, store
from cmtw.io.hours.moments import read_date
from cmtw.jobs import diversifying
from cmtw.model import Days, Problem
from cmtw.model.history import History
from cmtw.model.lengths import in_seconds

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from cmtw.jobs.diversifying.keywords import Keywords


@wraps(diversifying.diversify, assigned=("__doc__",))
def diversify(
    problem: Problem, *, history: FilePath | History | None = None, **options: "Unpack[Keywords]"
) -> Days:
    if (date := options.get("date")) is not None:
        options["date"] = read_date(date)
    if (seconds := options.get("seconds")) is not None:
        options["seconds"] = in_seconds(seconds)
    if history is None or isinstance(history, History):
        return diversifying.diversify(problem, history=history, **options)
    days = diversifying.diversify(problem, history=read_history(history), **options)
    # Read again, so that arrivals that were recorded during the search are not lost.
    with locked(history):
        store(read_history(history).with_plans(days), history)
    return days
