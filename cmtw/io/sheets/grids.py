"""Rows of cells, from delimited text, a workbook or a data frame."""

import csv
import datetime as dt
import io
import re
import sys
import unicodedata
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cmtw.io import files, limits
from cmtw.io.sheets import formulas, merges
from cmtw.io.sheets.cells import DAY_ZERO_1904, Number1904
from cmtw.model import InputError

Row = tuple[int, list[Any]]
"""A row's number as a spreadsheet shows it, and its cells. An empty cell is None."""

SEPARATORS = (",", ";", "\t", "|")
UNSAVED_FORMULA = (
    "a formula that was never computed, and has no saved value (recalculate the workbook in a "
    "spreadsheet program and save it)"
)
"""Stands in for such a cell, so that it is refused only where its value is needed."""

_GUARDED = ("'=", "'+", "'-", "'@")
"""Exports, ours too, put an apostrophe before text that a spreadsheet would take for a formula."""
_INVISIBLE = re.compile("[\u200b\u2060\ufeff]")


@dataclass(frozen=True)
class Grid:
    """`rows` starts afresh at each call, and leaves out empty rows."""

    rows: Callable[[], Iterator[Row]]
    name: str = ""
    separator: str | None = None
    ends_abruptly: bool = False
    notes: list[str] = field(default_factory=list)


def _tidy(cell: Any) -> Any:
    if not isinstance(cell, str):
        # In Excel's other calendar, times of 24:00 and later are the first days of 1904.
        is_time = isinstance(cell, dt.datetime) and cell.year == 1904 and cell.tzinfo is None
        return cell - DAY_ZERO_1904 if is_time else cell
    if not cell.isascii():
        cell = _INVISIBLE.sub("", unicodedata.normalize("NFC", cell))
    if cell.startswith(_GUARDED):
        cell = cell[1:]
    return cell.strip() or None


def _filled(rows: Iterable[tuple[int, Iterable[Any]]]) -> Iterator[Row]:
    total = 0
    for number, row in rows:
        cells = [_tidy(cell) for cell in row]
        total += len(cells)
        limits.at_most(limits.ROWS, number, "rows")
        limits.at_most(limits.CELLS, total, "cells")
        if any(cell is not None for cell in cells):
            yield number, cells


def of_text(text: str) -> list[Grid]:
    """The text under each separator that it might use."""
    declared = re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE)
    if declared and declared[1] != '"':
        return [_delimited("\n" + text[declared.end() :], declared[1])]
    head = text[:100_000]
    return [_delimited(text, mark) for mark in [s for s in SEPARATORS if s in head] or [","]]


def _delimited(text: str, separator: str) -> Grid:
    def records() -> Iterator[tuple[int, list[str]]]:
        ended = False

        def lines() -> Iterator[str]:
            nonlocal ended
            for line in re.finditer(r".*\n|.+", text):
                limits.at_most(limits.MATRIX_SIZE + 1, line[0].count(separator), "columns")
                yield line[0]
            ended = True

        number = 0
        try:
            for record in csv.reader(lines(), delimiter=separator, skipinitialspace=True):
                number += 1
                if ended:
                    raise InputError(f"row {number}: a quote is never closed; is the file cut off?")
                yield number, record
        except csv.Error:
            raise InputError(
                f"row {number + 1}: a cell is too long; is a quote left open?"
            ) from None

    return Grid(lambda: _filled(records()), "", separator, not text.endswith("\n"))


def is_workbook(content: bytes) -> bool:
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("is an old (.xls) or password-protected workbook; save it as .xlsx")
    return content.startswith(b"PK\x03\x04")


@contextmanager
def _damage_reported() -> Iterator[None]:
    """openpyxl warns of styles that it drops, and raises anything at all on a damaged file."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")
            yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"is cut off, damaged, or not an Excel workbook (.xlsx): {str(error)[:100]}"
        ) from None


def of_workbook(content: bytes, wanted: str | None, *, and_others: bool = False) -> list[Grid]:
    """The worksheet named, perhaps `and_others` after it, or else each that is not hidden."""
    import openpyxl

    with _damage_reported():
        archive = zipfile.ZipFile(io.BytesIO(content))
        unpacked = sum(member.file_size for member in archive.infolist())
        limits.at_most(limits.WORKBOOK_BYTES, unpacked, "bytes, once unpacked,")
        book = openpyxl.load_workbook(
            io.BytesIO(content), read_only=True, data_only=True, keep_links=False
        )
        awaits_calculation = formulas.awaits_calculation(archive)
    sheets = visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    if wanted is not None:
        sheets = [sheet for sheet in book.worksheets if sheet.title.lower() == str(wanted).lower()]
    if not sheets:
        raise InputError(f"has no sheet {wanted or 'to read'!r}, only {', '.join(book.sheetnames)}")
    if and_others:
        sheets = sheets + [sheet for sheet in visible if sheet not in sheets]
    return [_worksheet(sheet, archive, awaits_calculation) for sheet in sheets]


def _worksheet(sheet: Any, archive: zipfile.ZipFile, awaits_calculation: bool) -> Grid:
    loaded: list[Row] = []
    notes: list[str] = []

    def rows() -> Iterator[Row]:
        if not loaded:
            with _damage_reported():
                sheet.reset_dimensions()  # Some programs write them wrong.
                cells = dict(_filled(enumerate(sheet.iter_rows(values_only=True), 1)))
                # Streaming hides merged ranges, formulas and filters, so look at the XML.
                xml = archive.read(sheet._worksheet_path)
                for row, column in formulas.uncomputed(xml, awaits_calculation):
                    merges.put(cells, row, column, UNSAVED_FORMULA)
                if sheet.parent.epoch == DAY_ZERO_1904:
                    cells = {row: list(map(Number1904.of, line)) for row, line in cells.items()}
                notes[:] = merges.spread(cells, xml)
            if re.search(rb'<row [^<>]*hidden="(1|true)"', xml):
                notes.append("hidden rows were read too")
            filled = (row for row in cells.items() if any(cell is not None for cell in row[1]))
            loaded.extend(sorted(filled))
        return iter(loaded)

    return Grid(rows, sheet.title, notes=notes)


def of_source(source: Any, encoding: str | None = None) -> list[Grid]:
    """From a frame, a workbook or delimited text."""
    if is_frame(source):
        return [of_frame(source)]
    content = files.load(source)
    if is_workbook(content):
        return of_workbook(content, None)
    return of_text(files.decode(content, encoding)[0])


def computed(grid: Grid) -> list[Row]:
    """The rows of a grid in which every cell is needed."""
    rows = list(grid.rows())
    for number, row in rows:
        for column, cell in enumerate(row, 1):
            if cell is UNSAVED_FORMULA:
                raise InputError(f"row {number}, column {column} is {UNSAVED_FORMULA}")
    return rows


def is_frame(source: Any) -> bool:
    return (
        hasattr(source, "itertuples") or hasattr(source, "iter_rows") and hasattr(source, "schema")
    )


def of_frame(frame: Any) -> Grid:
    """A pandas or polars frame. Its header is row 1, as in the file it would be saved to.

    A timestamp keeps its zone.
    """
    if hasattr(frame, "itertuples"):
        unnamed_numbers = frame.index.names == [None] and frame.index.dtype.kind in "iu"
        if not unnamed_numbers and frame.index.name not in frame.columns:
            label = None if "id" in frame.columns else "id"
            frame = frame.rename_axis(label) if frame.index.names == [None] else frame
            frame = frame.reset_index()
        records = frame.itertuples(index=False, name=None)
    else:
        records = frame.iter_rows()
    rows = [list(frame.columns), *([_of_frame(cell) for cell in row] for row in records)]
    return Grid(lambda: _filled(enumerate(rows, 1)))


def _of_frame(cell: Any) -> Any:
    pandas = sys.modules.get("pandas")
    if isinstance(cell, np.ndarray | np.generic):
        # Python has no nanoseconds, and NumPy would hand over their count.
        coarser = {"M": "datetime64[us]", "m": "timedelta64[us]"}.get(cell.dtype.kind)
        cell = (cell.astype(coarser) if coarser else cell).tolist()
    if isinstance(cell, list):
        return [_of_frame(item) if isinstance(item, np.ndarray) else item for item in cell]
    if pandas and (cell is pandas.NA or cell is pandas.NaT):
        return None
    return None if isinstance(cell, float) and cell != cell else cell
