"""`diversify` with its history in a file, which other runs may write meanwhile."""

from collections.abc import Callable, Iterator
from functools import wraps
from pathlib import Path
from typing import Any, TypeVar, cast

from cmtw.io.files import FilePath, path_name
from cmtw.io.history import locked, read_history, store
from cmtw.io.hours.moments import read_date
from cmtw.io.notes import listed
from cmtw.jobs import diversifying
from cmtw.jobs.diversifying.dating import surroundings
from cmtw.model import Days, Problem
from cmtw.model.history import History, cleared, customers_of
from cmtw.model.lengths import in_seconds
from cmtw.search.budget import DEFAULT_SECONDS

_AGAIN_SHARE = 0.25
"""Of the time limit, for mending days that another run has got in the way of."""
_LOCKED_SECONDS = 5.0
_Job = TypeVar("_Job", bound=Callable[..., Days])


def _typed_as(job: _Job) -> Callable[[Callable[..., Days]], _Job]:
    """The wrapper gets the job's signature and docstring, for people and for type checkers."""
    return lambda wrapper: cast(_Job, wraps(job, assigned=("__doc__",))(wrapper))


@_typed_as(diversifying.diversify)
def diversify(problem: Problem, *, history: Any = None, **options: Any) -> Days:
    if (date := options.get("date")) is not None:
        options["date"] = read_date(date)
    if (seconds := options.get("seconds")) is not None:
        options["seconds"] = in_seconds(seconds)
    if history is None or isinstance(history, History):
        return diversifying.diversify(problem, history=history, **options)
    return _with_file(problem, history, options)


def _with_file(problem: Problem, path: FilePath, options: dict[str, Any]) -> Days:
    """Plan without the lock, and save under it if the days still fit the history.

    Days that do not are planned again. The third search holds the lock, so that every run ends.
    """
    past = read_history(path)
    days = diversifying.diversify(problem, history=past, **options)
    name, tell = path_name(path), options.get("on_note") or (lambda _: None)
    is_dated = options.get("date") is not None
    again = {**options, "date": min(customers_of(days)) if is_dated else None, "on_note": None}
    if options.get("seconds") is not None or options.get("iterations") is None:
        given = options.get("seconds")
        again["seconds"] = _AGAIN_SHARE * (DEFAULT_SECONDS if given is None else given)

    with locked(path):
        now = read_history(path)
        if fits := _fits(days, past, now, is_dated):
            notes = _save(days, now, path)
    if not fits:
        tell(f"{name} was changed during the search, so the days are planned again")
        past, again["start"] = now, days
        days = diversifying.diversify(problem, history=past, **again)
        with locked(path):
            now = read_history(path)
            if not _fits(days, past, now, is_dated):
                seconds = min(again.get("seconds") or _LOCKED_SECONDS, _LOCKED_SECONDS)
                again |= {"start": days, "seconds": seconds, "on_progress": None}
                days = diversifying.diversify(problem, history=now, **again)
            notes = _save(days, now, path)
    for note in notes:
        tell(f"{name}: {note}")
    return days


def _fits(days: Days, past: History, now: History, is_dated: bool) -> bool:
    """Whether the days would have had the same dates and limits under the history of now."""
    if now == past:
        return True
    due, memory = customers_of(days), days.settings["memory"]
    if now.unit != past.unit or not is_dated and now.days and now.days[-1].date >= min(due):
        return False
    return surroundings(now, due, memory) == surroundings(past, due, memory)


def _save(days: Days, history: History, path: FilePath) -> list[str]:
    """Returns what the user should know of it."""
    is_new = not Path(path).exists()
    store(history.with_plans(days), path)
    return ["there was no such history, so it is started"] if is_new else [*_changes(days, history)]


def _changes(days: Days, history: History) -> Iterator[str]:
    due = customers_of(days)
    for old, kept in zip(history.days, cleared(history, due).days, strict=True):
        if old.date not in due:
            continue
        planned = [id for id in old.planned if id not in kept.planned]
        actual = [id for id in old.actual if id not in kept.actual]
        lost = [f"the plan for {_named(planned)}"] if planned else []
        lost += [f"the recorded arrivals of {_named(actual)}"] if actual else []
        if lost:
            yield f"on {old.date}, this replaces {' and '.join(lost)}"
        if dropped := [id for id in planned if id not in due[old.date]]:
            later = history.after(old.date, 1).keys() & dropped
            advice = "; plan the later days again, as their spread counted on it" if later else ""
            yield f"on {old.date}, no visit is left to {_named(dropped)}{advice}"
        if others := list({**kept.planned, **kept.actual}):
            yield f"on {old.date}, this adds to the arrivals of {_named(others)}"


def _named(ids: list[str]) -> str:
    return listed([repr(id) for id in ids])
