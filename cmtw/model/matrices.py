"""Square matrices of legs, as users give them."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cmtw.model import values
from cmtw.model.errors import InputError

Floats = NDArray[np.float64]


def checked_matrix(value: Any, place: str) -> Floats:
    if hasattr(value, "to_numpy"):
        value = value.to_numpy()
    rows = value if isinstance(value, np.ndarray) and value.ndim else values.items(value, place)
    if len(rows) == 0:
        raise InputError(f"{place} is empty; it needs a row for each location")
    checked = [_row(row, len(rows), f"{place}[{origin}]") for origin, row in enumerate(rows)]
    matrix = np.array(checked)
    matrix.flags.writeable = False
    return matrix


def _row(row: Any, size: int, place: str) -> Floats:
    numeric = isinstance(row, np.ndarray) and row.ndim == 1 and row.dtype.kind in "iuf"
    cells = row if numeric else values.items(row, place)
    if len(cells) != size:
        raise InputError(
            f"{place} has {len(cells)} entries, but the matrix has {size} rows and must be square"
        )
    if numeric or (set(map(type, cells)) <= {int, float} and max(map(abs, cells)) < 1e300):
        plain = np.asarray(cells, dtype=float)
        if ((plain >= 0) & ((plain <= values.LARGEST) | (plain == math.inf))).all():
            return plain
    return np.array(
        [
            math.inf if cell is None else values.number(cell, f"{place}[{at}]", endless=True)
            for at, cell in enumerate(cells)
        ]
    )
