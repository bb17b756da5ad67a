"""Which dates a run plans, and what a history holds around them."""

import datetime
from bisect import bisect_right
from collections.abc import Collection, Mapping
from typing import Any

from cmtw.jobs.workdays import Workdays
from cmtw.model import InputError, Problem
from cmtw.model.history import Date, History, cleared, date_of, day_after

ROUNDS_LEANED_FROM = 2
"""Beyond the memory, so many times memory + 1 arrivals are still leaned away from."""


def first_date(
    workdays: Workdays, date: Date | None, history: History | None
) -> datetime.date | None:
    """The one given, or else the next working day that the history does not reach."""
    if date is not None or history is None:
        return None if date is None else date_of(date)
    first = workdays.next_working(history.next_date) or workdays.next_working(day_after(history))
    if first is None:
        raise InputError(
            f"date: the history leaves no working day to plan, as {workdays.described}; "
            "give a date (--date) to plan one again"
        )
    return first


def unit_of(problem: Problem, history: History | None) -> dict[str, str]:
    """The setting that says so if times are in seconds. A history in seconds takes no minutes."""
    unit = problem.extra.get("_unit")
    if history is not None and history.unit == "second" and unit == "minute":
        raise InputError("the history counts seconds, but this problem minutes; keep one for each")
    return {"unit": "second"} if unit == "second" else {}


def surroundings(
    history: History, due: Mapping[datetime.date, Collection[str]], memory: int
) -> dict[str, dict[str, Any]]:
    """The fields of `Diversity` for planning these customers on these dates, which ascend."""
    history, dates, ids = cleared(history, due), list(due), sorted(set().union(*due.values()))
    before = history.before(dates[0], memory + ROUNDS_LEANED_FROM * (memory + 1))
    after = history.after(dates[-1], memory)
    between: dict[str, list[tuple[int, float]]] = {}
    for day in history.days:
        if dates[0] <= day.date <= dates[-1]:
            for id, time in day.arrivals.items():
                between.setdefault(id, []).append((bisect_right(dates, day.date) - 1, time))
    found: dict[str, Mapping[str, Any]] = {
        "earlier": {id: times[-memory:] for id, times in before.items()},
        "older": {id: times[:-memory] for id, times in before.items()},
        "between": between,
        "later": after,
    }
    return {
        key: {id: times[id] for id in ids if memory and times.get(id)}
        for key, times in found.items()
    }
