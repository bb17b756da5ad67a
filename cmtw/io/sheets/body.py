"""The rows below a sheet's header, without those that describe no stop."""

import math
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

from cmtw.io.options import Options
from cmtw.io.sheets import cells
from cmtw.io.sheets.columns import Titles, header_of
from cmtw.io.sheets.grids import UNSAVED_FORMULA, Grid, Row
from cmtw.io.sheets.names import Column
from cmtw.model import InputError

COORDINATES = ("x", "y", "lat", "lon")

_TOTALS = ("total", "totals", "sum", "summe", "grand total", "gesamt")
_SAMPLE = 60
_WORDY = ("skills", "vehicles", "release", "priority")


class Body:
    """`marks` are the decimal marks that each column of numbers may use."""

    def __init__(self, grid: Grid, titles: Titles, options: Options) -> None:
        self._note = options.note
        self.rows = list(rows_below(grid, titles))
        self._samples: dict[int, list[Any]] = {}
        dimensions = len(options.capacity) if isinstance(options.capacity, tuple) else 1
        self.header = header_of(titles, self.sample, options.column or (), dimensions)
        self.columns = self.header.single
        self._drop_units_and_totals()
        self._samples.clear()
        if "location" in self.columns and (options.matrix is None or not self._has_indices()):
            self.columns.pop("location").key = None
        self._separator = grid.separator
        self.marks = self._decimal_marks()

    def marks_of(self, column: Column) -> set[str]:
        """Also for a column of numbers that was found only later."""
        if column.index not in self.marks:
            self.marks[column.index] = self._decimal_marks(column)[column.index]
        return self.marks[column.index]

    def cells(self, column: Column) -> Iterator[Any]:
        return (row[column.index] if column.index < len(row) else None for _, row in self.rows)

    def texts(self, column: Column) -> list[str]:
        return list(map(cells.as_text, self.cells(column)))

    def sample(self, column: Column) -> list[Any]:
        """Its first distinct cells that are not blank."""
        if column.index not in self._samples:
            filled = (cell for cell in self.cells(column) if not cells.is_blank(cell))
            found = {str(cell): cell for cell in islice(filled, 100 * _SAMPLE)}
            self._samples[column.index] = list(found.values())[:_SAMPLE]
        return self._samples[column.index]

    def cell(self, row: Row, column: Column) -> Any:
        cell = row[1][column.index]
        if cell is UNSAVED_FORMULA:
            raise InputError(f"{column.place(row[0])} is {UNSAVED_FORMULA}")
        return None if cells.is_blank(cell) and column.key != "id" else cell

    def carried(self) -> list[Column]:
        """The columns that planning does not use, each under a title of its own."""
        columns = list(self.header.columns)
        widest = max((len(row) for _, row in self.rows), default=0)
        columns += [Column(i, f"column {i + 1}") for i in range(len(columns), widest)]
        unused = (column for column in columns if column.key in (None, "depot"))
        carried = [c for c in unused if any(cell is not None for cell in self.cells(c))]
        titles: set[str] = set()
        for column in carried:
            column.title = column.title.lstrip("_") or "column"  # "_" marks our own keys.
            if column.title in titles:
                column.title += f" (column {column.index + 1})"
            titles.add(column.title)
        return carried

    def _drop_units_and_totals(self) -> None:
        numeric = [self.columns[key] for key in COORDINATES if key in self.columns]
        if not numeric or not self.rows:
            return
        number, row = self.rows[0]
        texts = unit_words(row)
        if "depot" not in texts and not any(re.search(r"\d", text) for text in texts):
            set_units(self.header.columns, texts)
            self._note(f"row {number} was read as the columns' units")
            del self.rows[0]
        if self.rows and self._is_total(self.rows[-1][1], numeric[0]):
            self._note(f"row {self.rows.pop()[0]} was skipped as a row of totals")

    def _is_total(self, row: list[Any], coordinate: Column) -> bool:
        """A customer may be called Total, but does not lie at the sum of all places."""
        first = next(cell for cell in row if cell is not None)
        labels = (first, *(row[column.index] for column in self.header.ids[:1]))
        if not any(cells.as_text(label).casefold().rstrip(":") in _TOTALS for label in labels):
            return False
        if cells.is_blank(row[coordinate.index]):
            return True
        try:
            *others, last = (cells.degrees(cell or 0, "lat") for cell in self.cells(coordinate))
        except InputError:
            return False
        return len(others) > 1 and math.isclose(sum(others), last, rel_tol=1e-4)

    def _has_indices(self) -> bool:
        return all(re.fullmatch(r"\d*", text) for text in self.texts(self.columns["location"]))

    def _decimal_marks(self, *more: Column) -> dict[int, set[str]]:
        """For each column, the marks that its own numbers prove, or else the sheet's."""
        numeric = [c for c in self.columns.values() if c.key not in _WORDY] + self.header.loads
        numeric += more
        own = {
            column.index: cells.decimal_marks(
                self.cells(column), small=column.key in ("lat", "lon")
            )
            for column in numeric
        }
        sheet = set().union(*own.values())
        if not sheet and self._separator != ";":
            # 1.234 is then a fraction, but 1,234 could still be either.
            texts = (cell for column in numeric for cell in self.cells(column))
            sheet = set() if any(isinstance(t, str) and "," in t for t in texts) else {"."}
        return {index: marks or sheet for index, marks in own.items()}


def unit_words(row: Sequence[Any]) -> list[str]:
    return [cells.as_text(cell).strip("()[]").casefold() for cell in row]


def set_units(columns: Sequence[Column], words: Sequence[str]) -> None:
    for column in columns:
        column.unit = cells.MINUTES_IN.get(words[column.index], column.unit)


def rows_below(grid: Grid, header: Titles) -> Iterator[Row]:
    width = len(header.columns)
    titles: list[Any] = []
    short = []
    number = 0
    for number, row in grid.rows():
        if number == header.row:
            titles = row
        if number <= header.row or row == titles or _is_remark(row, width):
            continue
        for index in range(width, len(row)):
            if row[index] is not None and grid.separator:
                raise InputError(
                    f"row {number}, column {index + 1}: {cells.quoted(row[index])} lies beyond "
                    f"the header's {width} columns; put quotes around a cell that holds "
                    f"{grid.separator!r}"
                )
        if len(row) < width:
            short.append(number)
        yield number, row + [None] * (width - len(row))
    if grid.ends_abruptly and short == [number] and number > header.row + 2:
        raise InputError(f"row {number} has too few cells and no line end; is the file cut off?")


def _is_remark(row: list[Any], width: int) -> bool:
    """A line that holds only a comment."""
    alone = width > 1 and all(cell is None for cell in row[1:])
    return alone and isinstance(row[0], str) and row[0].startswith("# ")
