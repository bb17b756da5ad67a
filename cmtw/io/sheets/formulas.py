"""The formulas of a worksheet that no spreadsheet program has computed."""

import io
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from cmtw.io import limits

Position = tuple[int, int]
"""A row and a column, from 1."""


def awaits_calculation(archive: zipfile.ZipFile) -> bool:
    """Whether the workbook asks to be computed when it is opened. Saving it takes that away."""
    asks = re.compile(rb"""calcPr\b[^<>]*\bfullCalcOnLoad\s*=\s*["'](1|true)["']""")
    parts = (name for name in archive.namelist() if re.search(r"(?i)workbook\d*\.xml$", name))
    return any(asks.search(archive.read(name)) for name in parts)


def uncomputed(xml: bytes, awaits: bool) -> list[Position]:
    """The cells whose formula has no value, or only a placeholder.

    Libraries that cannot compute store 0 and ask for a calculation. So in a workbook that `awaits`
    one, zeros are believed only beside another result in their column.
    """
    if not re.search(rb"<(\w+:)?f[\s/>]", xml):
        return []
    found: list[Position] = []
    zeros: dict[int, list[Position]] = defaultdict(list)
    computed = set()
    for position, kind, value in _results(xml):
        if value is None or not value and kind != "str":
            found.append(position)
        elif kind != "b" and re.fullmatch(r"0(\.0*)?", value):
            zeros[position[1]].append(position)
        else:
            computed.add(position[1])
    if awaits:
        found += [at for column in zeros.keys() - computed for at in zeros[column]]
    return found


def _results(xml: bytes) -> Iterator[tuple[Position, str, str | None]]:
    """The type and stored value of each cell that a formula fills. An array fills several."""
    from openpyxl.utils import range_boundaries

    to_come: set[Position] = set()
    total = 0
    for position, cell in _cells(xml):
        formula = cell.find("{*}f")
        if formula is not None and formula.get("t") == "array" and formula.get("ref"):
            left, top, right, bottom = range_boundaries(formula.get("ref"))
            total += max(bottom - top + 1, 1) * max(right - left + 1, 1)
            limits.at_most(limits.ROWS, total, "cells of array formulas")
            to_come |= {(r, c) for r in range(top, bottom + 1) for c in range(left, right + 1)}
        if formula is not None or position in to_come:
            to_come.discard(position)
            kind = cell.get("t", "n")
            yield (
                position,
                kind,
                "text" if cell.find("{*}is") is not None else cell.findtext("{*}v"),
            )
    for position in to_come:
        yield position, "n", None


def _cells(xml: bytes) -> Iterator[tuple[Position, Any]]:
    """A row or a cell that does not give its place follows the one before."""
    from defusedxml.ElementTree import iterparse
    from openpyxl.utils import coordinate_to_tuple

    row = 0
    for _, element in iterparse(io.BytesIO(xml)):
        if element.tag.endswith("}row"):
            row, column = int(float(element.get("r", row + 1))), 0
            for cell in element:
                column = coordinate_to_tuple(cell.get("r"))[1] if cell.get("r") else column + 1
                yield (row, column), cell
            element.clear()
