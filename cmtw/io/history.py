"""The history file: past arrivals that one run of `diversify` hands to the next."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cmtw.io import files, json_text
from cmtw.io.files import FilePath
from cmtw.model import InputError, values
from cmtw.model.history import Date, History, PastDay

FORMAT, VERSION = "cmtw-history", 1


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
    days = [
        {"date": day.date.isoformat(), "planned": dict(day.planned)}
        | ({"actual": dict(day.actual)} if day.actual else {})
        for day in history.days
    ]
    text = json_text.render({"format": FORMAT, "version": VERSION, "days": days})
    files.write_atomically(path, text)


def record(history: FilePath, date: Date, arrivals: Mapping[str, float | None]) -> History:
    """Note in a history file when customers were really reached; None for one that was not."""
    updated = read_history(history).with_actual(date, arrivals)
    write_history(updated, history)
    return updated


def _history_from(data: Any) -> History:
    found = data.get("format") if isinstance(data, dict) else None
    if found != FORMAT:
        raise InputError(f"this is no history: its format is {values.shown(found)}, not {FORMAT!r}")
    json_text.check_version(data.get("version"), VERSION)
    given = json_text.record(data, "the history", ("format", "version", "days"), ("days",))
    days = []
    for index, item in enumerate(values.items(given["days"], "days")):
        day = json_text.record(item, f"days[{index}]", ("date", "planned", "actual"), ("date",))
        with files.at(f"days[{index}]"):
            if not str(day["date"])[:1].isdigit():
                raise InputError(f"date must be like 2026-03-02, not {values.shown(day['date'])}")
            days.append(PastDay(**day))
    return History(days)
