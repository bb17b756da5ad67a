"""Actual arrival times, as people type them or keep them in a sheet."""

from collections.abc import Iterable, Iterator
from typing import Any

from cmtw.io import files
from cmtw.io.files import FilePath
from cmtw.io.sheets import cells, grids
from cmtw.model import InputError

_MISSED = "missed"
_ID_TITLES = ("id", "customer")
_Entry = tuple[str, Any, Any]
"""The place, a customer and its time."""


def arrivals_of_pairs(pairs: Iterable[str]) -> dict[str, float | None]:
    """From texts such as "bank=520", "bank=08:40" and "bank=missed"."""
    entries = []
    for pair in pairs:
        id, _, time = (part.strip() for part in pair.rpartition("="))
        if not (id and time):
            raise InputError(f"expected ID=TIME, such as bank=08:40, not {cells.quoted(pair)}")
        entries.append((cells.quoted(pair), id, time))
    return _arrivals(entries, {"."})


def read_arrivals(path: FilePath) -> dict[str, float | None]:
    """From a sheet with the columns `id` and `arrival`. A row with no arrival says nothing."""
    with files.at(files.name_of(path)):
        content = files.load(path)
        if grids.is_workbook(content):
            candidates = grids.of_workbook(content, None)
        else:
            candidates = grids.of_text(files.decode(content)[0])
        for grid in candidates:
            if entries := list(_entries(grid)):
                return _arrivals(entries, cells.decimal_marks(time for _, _, time in entries))
        raise InputError("found no rows under the column titles id and arrival")


def _entries(grid: grids.Grid) -> Iterator[_Entry]:
    rows = grid.rows()
    for _, header in rows:
        titles = [cells.as_text(cell).casefold() for cell in header]
        named = next((titles.index(title) for title in _ID_TITLES if title in titles), None)
        if named is None or "arrival" not in titles:
            continue
        for number, row in rows:
            if any(cell is not None for cell in row[len(titles) :]):
                raise InputError(f"row {number} has more cells than there are column titles")
            padded = [*row, *[None] * len(titles)]
            if not cells.is_blank(time := padded[titles.index("arrival")]):
                yield f"row {number}", padded[named], time


def _arrivals(entries: Iterable[_Entry], marks: set[str]) -> dict[str, float | None]:
    arrivals: dict[str, float | None] = {}
    for place, cell, time in entries:
        with files.at(place):
            id = cells.as_text(cell)
            if not id or id in arrivals:
                raise InputError(f"customer {id!r} appears twice" if id else "the id is missing")
            is_missed = cells.as_text(time).casefold() == _MISSED
            # A time of day is the time since midnight.
            arrivals[id] = None if is_missed else cells.duration(time, marks, None)
    return arrivals
