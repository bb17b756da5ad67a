"""The columns of setups, ranks, releases and vehicles.

Many sheets use these titles for something else. A column whose cells do not all fit is therefore
carried along with a warning, unless `--column` named it.
"""

import re
from collections.abc import Collection
from typing import Any

from cmtw.io.hours.written import DAY_NAMES, WEEKDAYS
from cmtw.io.sheets import cells
from cmtw.io.sheets.names import GIVEN, RULES, Column
from cmtw.model import InputError, values

_RANKS = {"first": -1, "last": 1}


class Unfit(Exception):
    """The sheet is to be read again without this column."""

    def __init__(self, column: Column, message: str) -> None:
        super().__init__(message)
        self.column = column


def unfit(column: Column, row: int, cause: object) -> Exception:
    message = f"{column.place(row)}: {cause}"
    return InputError(message) if column.rank == GIVEN else Unfit(column, message)


def is_rule(key: str) -> bool:
    return key.partition(":")[0] in RULES


def times_by_type(key: str, cell: Any) -> dict[str, str]:
    """The cell `crew: 10; bike: 5` as if it were columns such as `service_per_type:crew`."""
    parts = cells.parts(cells.as_text(cell), ";|")
    pairs = [re.fullmatch(r"([^:=]*[^:=\s])\s*[:=]\s*(\S.*)", part) for part in parts]
    times = {f"{key}:{pair[1]}": pair[2] for pair in pairs if pair}
    if len(times) < len(pairs):
        raise InputError(f"expected times by type like crew: 10; bike: 5, not {cells.quoted(cell)}")
    return times


def gathered(given: dict[str, Any]) -> dict[str, Any]:
    """With the times of `times_by_type` in one mapping again."""
    fields: dict[str, Any] = {}
    for name, value in given.items():
        key, _, type = name.partition(":")
        fields[key] = fields.get(key, {}) | {type: value} if type else value
    return fields


def rank(cell: Any, marks: set[str]) -> int:
    word = cells.as_text(cell).casefold()
    try:
        return _RANKS.get(word) or values.whole(cells.number(cell, marks), "rank", least=-(10**9))
    except InputError:
        shown = cells.quoted(cell)
        raise InputError(f"expected first, last or a whole number, not {shown}") from None


def vehicles(name: str, ids: Collection[str]) -> list[str]:
    """The vehicle of this name, or all of this day. A weekday without a shift has none."""
    day = DAY_NAMES[WEEKDAYS[name.casefold()]] if name.casefold() in WEEKDAYS else name
    found = [id for id in ids if day.casefold() in (id.casefold(), id.casefold().split()[0])]
    if not found and not (day in DAY_NAMES and any(id[:3] in DAY_NAMES for id in ids)):
        raise InputError(f"no vehicle is called {cells.quoted(name)}")
    return found
