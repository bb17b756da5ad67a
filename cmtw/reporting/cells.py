"""Rows of cells as CSV or as a workbook. Whatever a text starts with, it stays text."""

import csv
import io
import json
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

Cell = str | int | float | None

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"[+-]?\d+([.,]\d+)?")
_PHONE = re.compile(r"\+ ?\(?[0-9](?:[ ()./-]{0,3}[0-9]){6,16}")
"""Has no letter, so it can name no function, cell or program."""
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_NOT_IN_TAB = re.compile(r"[\[\]:*?/\\']")
_LONGEST_TAB = 31
_WIDEST_COLUMN = 50


@dataclass(frozen=True)
class Sheet:
    """A header and its rows, perhaps below a title. `choices` are offered in their columns."""

    name: str
    rows: Sequence[Sequence[Cell]]
    title: str = ""
    is_hidden: bool = False
    choices: Mapping[str, Sequence[str]] = field(default_factory=dict)


def cell_of(value: Any) -> Cell:
    """Any of the user's own values as a cell."""
    if value is None or isinstance(value, str | int | float):
        return value
    return json.dumps(value, ensure_ascii=False, default=str)


def to_csv(rows: Iterable[Sequence[Cell]]) -> str:
    buffer = io.StringIO()
    csv.writer(buffer).writerows([_defused(cell) for cell in row] for row in rows)
    text = buffer.getvalue()
    # Without the mark, Excel reads UTF-8 in the machine's code page.
    return text if text.isascii() else f"\ufeff{text}"


def _defused(cell: Cell) -> Cell:
    if isinstance(cell, float) and cell.is_integer():
        return int(cell)
    if not isinstance(cell, str):
        return cell
    text = cell.replace("\0", "\ufffd")
    is_harmless = _NUMBER.fullmatch(text) or _PHONE.fullmatch(text)
    return f"'{text}" if _FORMULA.match(text) and not is_harmless else text


def to_workbook(sheets: Iterable[Sheet]) -> bytes:
    """Each sheet has a header that stays in view and repeats on every printed page."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter
    from openpyxl.worksheet.datavalidation import DataValidation

    book, bold = Workbook(write_only=True), Font(bold=True)

    def typed(value: Cell, strong: bool = False) -> Any:
        if not isinstance(value, str):
            return value
        value = _NOT_IN_XML.sub("\ufffd", value)
        if not strong and not value.startswith(("=", "#")):
            return value or None
        cell = WriteOnlyCell(tab, value)
        cell.data_type = "s"
        if strong:
            cell.font = bold
        return cell

    for sheet in sheets:
        name = _NOT_IN_TAB.sub(" ", _NOT_IN_XML.sub(" ", sheet.name))
        tab = book.create_sheet(name[:_LONGEST_TAB].strip())
        top = 2 if sheet.title else 1
        tab.freeze_panes, tab.print_title_rows = f"A{top + 1}", f"1:{top}"
        tab.page_setup.orientation, tab.page_setup.fitToHeight = "landscape", 0
        tab.sheet_properties.pageSetUpPr.fitToPage = True
        for at, column in enumerate(zip(*sheet.rows[:200], strict=True), 1):
            width = max(len(str(cell or "")) for cell in column) + 2
            tab.column_dimensions[get_column_letter(at)].width = min(width, _WIDEST_COLUMN)
        tab.sheet_state = "hidden" if sheet.is_hidden else "visible"
        for title, words in sheet.choices.items():
            letter = get_column_letter(sheet.rows[0].index(title) + 1)
            where = f"{letter}{top + 1}:{letter}{top + len(sheet.rows)}"
            listed = '"{}"'.format(",".join(words))
            tab.data_validations.append(DataValidation("list", listed, sqref=where))
        if sheet.title:
            tab.append([typed(sheet.title, strong=True)])
        for at, row in enumerate(sheet.rows):
            tab.append([typed(value, strong=at == 0) for value in row])
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()
