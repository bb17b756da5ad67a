"""The history file: past arrivals that one run of `diversify` hands to the next."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from cmtw.io import files, json_text
from cmtw.io.files import FilePath
from cmtw.model import InputError, values
from cmtw.model.history import History, PastDay

FORMAT, VERSION = "cmtw-history", 1
LOCK_SECONDS = 60.0


def read_history(path: FilePath) -> History:
    """The history in a file. One that does not exist yet is empty; a damaged one is refused."""
    with files.at(files.path_name(path, "history")):
        if not os.path.lexists(path):
            if not os.path.isdir(Path(path).parent):  # noqa: PTH112 (which never raises)
                raise InputError("the folder for this history does not exist")
            return History()
        if not Path(path).is_file():
            raise InputError("a history must be a plain file")
        text, guessed_encoding = files.decode(files.load(Path(path)))
        if guessed_encoding:
            raise InputError("the history is damaged: it is not UTF-8 text")
        if not text.strip():
            raise InputError("the history is empty; restore it, or delete it to start a new one")
        return _history_from(json_text.parse(text))


def write_history(history: History, path: FilePath) -> None:
    """Replace the file in one step, so that a run that is killed leaves the old one whole."""
    values.instance(history, "history", History)
    with locked(path):
        store(history, path)


def store(history: History, path: FilePath) -> None:
    """Write a history whose lock the caller holds."""
    days = [
        {"date": day.date.isoformat(), "planned": dict(day.planned)}
        | ({"actual": dict(day.actual)} if day.actual else {})
        | ({"runs": [list(run) for run in day.runs]} if day.runs else {})
        for day in history.days
    ]
    unit = {"unit": history.unit} if history.unit else {}
    text = json_text.render({"format": FORMAT, "version": VERSION, **unit, "days": days})
    files.write_atomically(path, text)


@contextmanager
def locked(path: FilePath) -> Iterator[None]:
    """Keep all other writers from a history, by whichever name they know it.

    Readers need no lock, as the file is replaced in one step. The system lifts the lock of a
    process that dies.
    """
    from filelock import FileLock, Timeout

    name = files.path_name(path, "history")
    if os.path.exists(path) and not Path(path).is_file():  # noqa: PTH110 (which never raises)
        yield  # A pipe or a device keeps nothing that could be lost.
        return
    try:
        real = Path(os.path.realpath(path))
        if not real.parent.is_dir():  # The lock would create it.
            raise InputError(f"{name}: the folder for this history does not exist")
        marker = real.with_name(f".{real.name[:50]}.lock")
        lock = FileLock(marker)
        lock.acquire(LOCK_SECONDS)
    except Timeout:
        raise InputError(
            f"{name}: other runs have kept this history locked for {LOCK_SECONDS:g} seconds; "
            "nothing was saved, so try again when they have ended"
        ) from None
    except InputError:
        raise
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or str(error)
        raise InputError(f"{name}: cannot be written: {cause[:1].lower()}{cause[1:]}") from None
    try:
        yield
    finally:
        # Safe only while the lock is held: whoever then gets the nameless file tries afresh.
        # On Windows, and where the lock is a file with content, filelock removes it itself.
        with suppress(OSError):
            if os.name == "posix" and not marker.stat().st_size:
                marker.unlink()
        lock.release()


def _history_from(data: Any) -> History:
    found = data.get("format") if isinstance(data, dict) else None
    if found != FORMAT:
        raise InputError(f"this is no history: its format is {values.shown(found)}, not {FORMAT!r}")
    json_text.check_version(data.get("version"), VERSION)
    given = json_text.record(data, "the history", ("format", "version", "unit", "days"), ("days",))
    days = []
    for index, item in enumerate(values.items(given["days"], "days")):
        keys = ("date", "planned", "actual", "runs")
        day = json_text.record(item, f"days[{index}]", keys, ("date",))
        with files.at(f"days[{index}]"):
            if not str(day["date"])[:1].isdigit():
                raise InputError(f"date must be like 2026-03-02, not {values.shown(day['date'])}")
            days.append(PastDay(**day))
    return History(days, given.get("unit"))
