"""Merged cells, of which a workbook stores only the first."""

import re
from collections import Counter
from itertools import islice
from typing import Any

from cmtw.io import limits
from cmtw.io.hours.written import WEEKDAYS
from cmtw.io.notes import listed

Cells = dict[int, list[Any]]
"""The rows that hold anything, by their numbers."""

_RANGE = re.compile(rb"""mergeCell\s[^<>]*?ref\s*=\s*["']([A-Z]+[0-9]+:[A-Z]+[0-9]+)["']""")
_TOP_ROWS = 50


def put(cells: Cells, row: int, column: int, value: Any) -> None:
    limits.at_most(limits.COLUMNS, column, "columns")
    line = cells.setdefault(row, [])
    line.extend([None] * (column - len(line)))
    line[column - 1] = value


def spread(cells: Cells, xml: bytes) -> list[str]:
    """Fill in merged cells, and return what there is to say about them.

    A merged cell holds for each of its rows, and for each of its columns that gives the same thing
    for another weekday. Over other columns it only takes up room, as a long address does.
    """
    from openpyxl.utils import range_boundaries

    references = [reference.decode() for reference in _RANGE.findall(xml)]
    if not references:
        return []
    above = [(number, list(cells[number])) for number in islice(sorted(cells), _TOP_ROWS)]
    header, subjects = _weekday_columns(above)
    total, confined = 0, []
    for reference in references:
        left, top, right, bottom = range_boundaries(reference)
        columns = range(left, min(right, limits.COLUMNS) + 1)
        total += max(bottom - top + 1, 0) * max(len(columns), 1)
        limits.at_most(limits.CELLS, total, "merged cells")
        if (value := _at(cells.get(top, []), left)) is None:
            continue
        is_daily = top > header and left in subjects
        alike = {left} | {c for c in columns if is_daily and subjects.get(c) == subjects[left]}
        for row in filter(cells.__contains__, range(top, bottom + 1)):
            for column in columns:
                if column in alike or column <= len(cells[row]):
                    put(cells, row, column, value if column in alike else None)
        if len(alike) == 1 and _covers_titles(above, top, columns):
            confined.append(reference)
    note = f"cells merged across columns count only in the first of them: {listed(confined)}"
    return [note] if confined else []


def _at(row: list[Any], column: int) -> Any:
    return row[column - 1] if column <= len(row) else None


def _covers_titles(above: list[tuple[int, list[Any]]], top: int, columns: range) -> bool:
    """Whether a row above has something in the first of these columns, and in another."""
    spans = (row[columns.start - 1 : columns.stop - 1] for number, row in above if number < top)
    return len(columns) > 1 and any(span[1:] and span[0] and any(span[1:]) for span in spans)


def _weekday_columns(rows: list[tuple[int, list[Any]]]) -> tuple[int, dict[int, str]]:
    """The first row that has the same title for several weekdays, and those columns' subjects."""
    for number, row in rows:
        subjects = {
            column: subject
            for column, cell in enumerate(row, 1)
            if (subject := _subject(cell)) is not None
        }
        if max(Counter(subjects.values()).values(), default=0) > 1:
            return number, subjects
    return 0, {}


def _subject(title: Any) -> str | None:
    """What a title says beside its weekday: "from" of "Mon from". None if it names none."""
    if not isinstance(title, str) or len(title) > 100 or re.search(r"\d:\d|\b\d\d?-\d\d?$", title):
        return None
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title).casefold())
    others = [word for word in words if not {word, word.removesuffix("s")} & WEEKDAYS.keys()]
    return " ".join(others) if others != words else None
