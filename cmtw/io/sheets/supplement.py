"""What `convert` puts on tabs of its own: the rest of a problem, by the keys of its JSON."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from cmtw.io import json_text, matrices, native
from cmtw.io.files import at
from cmtw.io.sheets import cells, grids
from cmtw.io.sheets.grids import Grid
from cmtw.model import InputError, Travel
from cmtw.model.errors import suggestion

PREFIX = "cmtw "
SETTINGS = f"{PREFIX}settings"
TAB = "tab: "
"""Begins a value that is a matrix, on the tab that it names."""
_KEYS = ("name", "objective", "travel", "profiles", "extra")


@dataclass
class Supplement:
    """`travel` and `profiles` have a row for each number in the stops' column `location`."""

    travel: Travel = field(default_factory=Travel)
    profiles: dict[str, Travel] = field(default_factory=dict)
    others: dict[str, Any] = field(default_factory=dict)

    @property
    def matrix(self) -> Any:
        """Any one of its matrices."""
        travels = (self.travel, *self.profiles.values())
        return next((own for t in travels for own in _matrices(t).values() if own.ndim == 2), None)


def is_ours(grid: Grid) -> bool:
    return grid.name.startswith(PREFIX)


def read_supplement(tabs: Sequence[Grid]) -> Supplement:
    settings = next((grid for grid in tabs if grid.name == SETTINGS), None)
    if settings is None:
        return Supplement()
    data: dict[str, Any] = {}
    with at(f"sheet {SETTINGS!r}"):
        for number, row in grids.computed(settings):
            key, value = (*row, None)[:2]
            if (path := cells.as_text(key).split(" / ")) == ["key"] or value is None:
                continue
            with at(f"row {number}"):
                if path[0] not in _KEYS or (len(path) > 1) != (path[0] in _KEYS[2:]):
                    raise InputError(f"unknown key {cells.quoted(key)}" + suggestion(key, _KEYS))
                _put(data, path, cells.as_text(value) if key == "name" else _value(value, tabs))
        travel = native.travel_from(_as_lists(data.pop("travel", {})))
        profiles = data.pop("profiles", {})
        return Supplement(
            travel, {name: native.travel_from(_as_lists(t)) for name, t in profiles.items()}, data
        )


def _put(data: dict[str, Any], path: list[str], value: Any) -> None:
    for key in path[:-1]:
        if not isinstance(data := data.setdefault(key, {}), dict):
            raise InputError(f"{key} is given twice")
    data[path[-1]] = value


def _as_lists(data: Any) -> Any:
    """Keys that count from 1 are the items of a list."""
    if not isinstance(data, dict):
        return data
    items = {key: _as_lists(value) for key, value in data.items()}
    return list(items.values()) if items and all(map(str.isdecimal, items)) else items


def _value(cell: Any, tabs: Sequence[Grid]) -> Any:
    if not isinstance(cell, str):
        return cell
    if cell.startswith(TAB):
        grid = next((grid for grid in tabs if grid.name == cell[len(TAB) :]), None)
        if grid is None:
            raise InputError(f"there is no sheet {cell[len(TAB) :]!r}")
        with at(f"sheet {grid.name!r}"):
            return matrices.of_grid(grid)
    return json_text.parse(cell) if cell[0] in '[{"' or cell in ("null", "true", "false") else cell


def among(travel: Any, rows: Sequence[int]) -> Any:
    """The travel between these of its places, in this order."""
    changed = {}
    for key, matrix in _matrices(travel).items():
        if max(rows) >= matrix.shape[-1]:
            raise InputError(
                f"the matrix {key} has the locations 0 to {matrix.shape[-1] - 1}, "
                f"but {max(rows)} is needed"
            )
        changed[key] = matrix[..., list(rows), :][..., list(rows)]
    return replace(travel, **changed)


def _matrices(travel: Any) -> dict[str, Any]:
    given = {each.name: getattr(travel, each.name) for each in fields(travel)}
    return {key: value for key, value in given.items() if isinstance(value, np.ndarray)}
