"""Cells that say where a place is, or that it is the depot."""

import re
from typing import Any

from cmtw.io.sheets import cells
from cmtw.io.sheets.hours import tick
from cmtw.io.sheets.names import Column, words_of
from cmtw.model import InputError, values

DEPOT = "depot"
DEPOT_WORDS = (DEPOT, "warehouse", "hub", "base", "dc", "lager", "entrepot", "start", "origin")


def marks_depot(column: Column, cell: Any) -> bool:
    """Whether this cell, of a column of flags or of types, says that its row is the depot."""
    words = words_of(cells.as_text(cell))
    if is_type(column):
        return len(words) == 1 and words[0] in DEPOT_WORDS or len(words) == 2 and DEPOT in words
    return bool(tick(cell)) or len(words) == 1 and words[0] in DEPOT_WORDS


def is_type(column: Column) -> bool:
    return column.says("type kind category role typ")


def coordinate(cell: Any, key: str) -> float:
    most = 90 if key == "lat" else 180
    return values.number(cells.degrees(cell, key), key, least=-most, most=most)


def pair_in(cell: Any) -> list[str]:
    text = re.sub(r"(?i)^point", "", cells.as_text(cell)).strip("()[] ")
    is_whole = re.fullmatch(r"-?\d+,-?\d+|-?\d+\.\d+,-?\d+", text)
    return re.split("," if is_whole else r", +|; *|,(?=[^,]*\.)|(?<![,;]) +(?=[-+\d])", text)


def point_in(cell: Any, order: str) -> dict[str, float]:
    """From a cell with both. `order` is "latlon" or "lonlat"; well-known text has its own."""
    is_turned = order == "lonlat" or cells.as_text(cell)[:5].casefold() == "point"
    keys = ("lon", "lat") if is_turned else ("lat", "lon")
    pair = pair_in(cell)
    if len(pair) != 2 or not all(pair) or re.fullmatch(r"-?\d+,\d+", cells.as_text(cell)):
        wanted = "longitude, latitude" if is_turned else "latitude, longitude"
        raise InputError(f"expected {wanted}, not {cells.quoted(cell)}")
    return {key: coordinate(text, key) for key, text in zip(keys, pair, strict=True)}
