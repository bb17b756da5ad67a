"""Whether a column's cells bear out what its title suggests."""

import re
from collections.abc import Callable, Sequence
from typing import Any

from cmtw.io.hours import grammar
from cmtw.io.sheets import cells, hours, places
from cmtw.io.sheets.grids import UNSAVED_FORMULA
from cmtw.io.sheets.names import Column
from cmtw.model import InputError

_LONGEST_UNNAMED_SERVICE = 240


def fits(key: str, column: Column, sample: Sequence[Any]) -> bool:
    """Half of the cells are enough: the others are then refused, each with its place."""
    if key == "depot":
        others = [cell for cell in sample if not places.marks_depot(column, cell)]
        is_flag = all(hours.tick(cell) is False for cell in others)
        return len(others) < len(sample) and (is_flag or places.is_type(column))
    if not sample:
        return key in ("open", "close", "closed_from", "closed_to")
    test = _TESTS.get(key, lambda cell, column: True)
    return 2 * sum(_passes(test, cell, column) for cell in sample) >= len(sample)


def is_vague_service(column: Column, sample: Sequence[Any]) -> bool:
    """Under a title such as `Time`, 930 and 9:30 may as well be times of day."""
    if column.says("duration dauer service dwell at on spent needed length") or column.unit:
        return False
    try:
        minutes = [cells.duration(cell, {"."}, None) for cell in sample]
    except InputError:
        return False
    is_dotted = any(re.fullmatch(r"\d+\.\d\d", cells.as_text(cell)) for cell in sample)
    return is_dotted or max(minutes, default=0) > _LONGEST_UNNAMED_SERVICE


def are_dates(sample: Sequence[Any]) -> bool:
    """Whether the cells name days, and no times."""
    return bool(sample) and all(_passes(_is_day, cell, None) for cell in sample)


def _passes(test: Callable[[Any, Any], object], cell: Any, column: Column | None) -> bool:
    try:
        return cell is UNSAVED_FORMULA or test(cell, column) is not False
    except InputError:
        return False


def _is_day(cell: Any, column: None) -> bool:
    day, time = grammar.parse_moment(cells.as_text(cell))
    return day is not None and time is None


def _is_range(cell: Any, column: Column) -> bool:
    """Single times are more often those of an earlier plan than wishes."""
    return any(w.opens != w.closes or not w.times for w in hours.windows_in(cell))


def _are_loads(cell: Any, column: Column) -> object:
    return [cells.number(part, {"."}) for part in cells.parts(cell, ";| ")]


def _is_moment(cell: Any, column: Column) -> object:
    return hours.between(cell, None)


_TESTS: dict[str, Callable[[Any, Column], object]] = {
    "lat": lambda cell, _: cells.degrees(cell, "lat"),
    "lon": lambda cell, _: cells.degrees(cell, "lon"),
    "x": lambda cell, _: cells.number(cell, {"."}),
    "y": lambda cell, _: cells.number(cell, {"."}),
    "latlon": lambda cell, _: places.point_in(cell, "latlon"),
    "lonlat": lambda cell, _: places.point_in(cell, "lonlat"),
    "service": lambda cell, column: cells.duration(cell, {"."}, column.unit),
    "demand": _are_loads,
    "day": lambda cell, _: grammar.parse_days(cells.date(cell)),
    "windows": _is_range,
    "closed": hours.closures_in,
    **dict.fromkeys(("open", "close", "closed_from", "closed_to"), _is_moment),
}
