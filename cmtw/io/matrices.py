"""Travel times for a sheet: CSV or xlsx with or without labels, .npy, or an OSRM table."""

import io
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from cmtw.io import files, json_text, limits, osrm
from cmtw.io.notes import Doubt, MatrixOrder
from cmtw.io.options import Options
from cmtw.io.sheets import cells, grids
from cmtw.model import InputError, Travel, values
from cmtw.model.errors import suggestion

_SAMPLE = 20_000
"""Cells that are enough to tell the decimal mark."""
_SWAP_MARKS = str.maketrans(",.", ".,")
_FORBIDDEN = {"inf", "+inf", "infinity", "∞", "null", "none"}
_SLOWEST = 1.8
"""Km/h as the crow flies: slower than walking, and in sixtieths faster than driving."""


@dataclass(frozen=True)
class _Table:
    time: Any
    distance: Any = None
    origins: Sequence[str] | None = None
    destinations: Sequence[str] | None = None
    response: Mapping[str, Any] | None = None
    """What OSRM answered, if the table is from there."""


def read_travel(
    options: Options, order: MatrixOrder, flag: str = "--matrix", minute: float = 1.0
) -> Travel:
    """The legs between the order's `ids`, the depot first. An OSRM table gets this `minute`.

    Without labels, `rows` says where each is found, and the matrix must have one of `sizes`.
    `points` are the places' lat and lon, with which the matrix is compared. If they show that it
    is in seconds, it is converted when it `may_be_seconds`, and otherwise warned of.
    """
    ids, rows, sizes, points, may_be_seconds = order
    with files.at(f"{flag} {files.name_of(options.matrix)}".strip()):
        table = _table(options, sizes or ())
        limits.at_most(limits.MATRIX_SIZE, len(ids), "places")
        origins = _by_label(table.origins or table.destinations, ids)
        destinations = _by_label(table.destinations or table.origins, ids)
        ends = _waypoints(table, unordered=points is not None)
        if ends and points is not None:
            origins, destinations = (osrm.matched(end, ids, points, rows) for end in ends)
            if not origins == destinations == list(rows):
                options.note(
                    "the table's order is not the sheet's, so its waypoints were matched to the "
                    "stops by their coordinates"
                )
        if origins is None or destinations is None:
            _check_size(len(table.time), ids, rows, sizes)
            if sizes and rows[0]:
                options.note("the matrix has no labels, so it was read in the sheet's row order")
            origins = destinations = list(rows)
        for end, found in zip(ends, (origins, destinations), strict=False):
            osrm.warn_of_far(end, ids, points, found, options.note)
        chosen = np.ix_(origins, destinations)
        time = table.time[chosen]
        if table.response is None:
            time = _in_minutes(time, points, may_be_seconds, options.note)
        else:
            time = time * minute
        return Travel(
            time=time, distance=None if table.distance is None else table.distance[chosen]
        )


def _check_size(
    size: int, ids: Sequence[str], rows: Sequence[int], sizes: Sequence[int] | None
) -> None:
    if sizes and size not in sizes:
        raise InputError(
            f"has size {size}, but the sheet has {sizes[0]} places, the depot included"
        )
    if max(rows) >= size:
        name = ids[rows.index(max(rows))]
        raise InputError(f"has rows 0 to {size - 1}, but {name!r} needs row {max(rows)}")


def _waypoints(table: _Table, unordered: bool) -> list[osrm.Waypoints]:
    """Those of the sources and of the destinations, if the table has any."""
    given = {key: (table.response or {}).get(key) for key in ("sources", "destinations")}
    sources, destinations = map(_places, given.values())
    if sources != destinations and not (unordered and any(sources) and any(destinations)):
        raise InputError(
            "the sources and the destinations must be the same places, in one order unless the "
            "sheet has lat and lon"
        )
    ends = [osrm.waypoints(listed, key, len(table.time)) for key, listed in given.items()]
    return [end for end in ends if end]


def _in_minutes(
    time: Any, points: osrm.Points | None, may_be_seconds: bool, note: osrm.Note
) -> Any:
    """A plain matrix names no unit, but the speeds that it implies may show a wrong one."""
    speed = None if points is None else _usual_speed(time, points)
    if speed is None:
        if may_be_seconds:
            note(Doubt("the sheet counts seconds, but the matrix was read as minutes"))
    elif may_be_seconds and _SLOWEST / 60 <= speed < _SLOWEST:
        note(f"the matrix was read as seconds, which gives about {60 * speed:.0f} km/h")
        return time / 60
    elif speed < _SLOWEST:
        # Metres look like the seconds of a slow walk.
        unit = "seconds" if 60 * speed > 5 else "seconds or metres"
        note(
            Doubt(
                f"the matrix was read as minutes, which gives only about {speed:.2g} km/h; "
                f"does it hold {unit}?"
            )
        )
    return time


def _usual_speed(time: Any, points: osrm.Points) -> float | None:
    """Km/h as the crow flies, on the longer legs: on short ones, parking may take most."""
    step = len(points) // 200 + 1
    sample, minutes = np.array(points, dtype=float)[::step], time[::step, ::step]
    km = osrm.metres(sample[:, None], sample) / 1000
    telling = (km > 0.3) & (minutes > 0) & np.isfinite(minutes)
    if not telling.any():
        return None
    telling &= km >= np.median(km[telling])
    return float(np.median(60 * km[telling] / minutes[telling]))


def _by_label(labels: Sequence[str] | None, ids: Sequence[str]) -> list[int] | None:
    """Where each id is. None if there are no labels, or they only count the rows."""
    if labels is None:
        return None
    where: dict[str, int] = {}
    for index, label in enumerate(labels):
        if where.setdefault(ids[0] if label.casefold() == ids[0] else label, index) != index:
            raise InputError(f"the label {label!r} appears twice")
    folded = {label.casefold(): index for label, index in where.items()}
    if len(folded) == len(where) and len({name.casefold() for name in ids}) == len(ids):
        where |= {name: folded[name.casefold()] for name in ids if name.casefold() in folded}
    if "depot" in folded and "depot" not in map(str.casefold, ids[1:]):
        where.setdefault(ids[0], folded["depot"])
    if "0" in where and "0" not in ids and all(name in where for name in ids[1:]):
        where.setdefault(ids[0], where["0"])
    missing = [name for name in ids if name not in where]
    if not missing:
        return [where[name] for name in ids]
    for pattern in ("{}", "column_{}", "V{}"):
        for first in (0, 1):
            if list(labels) == [pattern.format(first + n) for n in range(len(labels))]:
                return None
    raise InputError(f"has no row and column for {missing[0]!r}" + suggestion(missing[0], where))


def _table(options: Options, sizes: Sequence[int]) -> _Table:
    source = options.matrix
    if grids.is_frame(source):
        return _of_rows(list(grids.of_frame(source).rows()), sizes)
    if isinstance(source, Mapping):
        return _of_json(source, options.note)
    if isinstance(source, np.ndarray | list | tuple):
        return _Table(square(source))
    content = files.load(source)
    if content.startswith(b"\x93NUMPY"):
        return _Table(square(_of_npy(content)))
    if grids.is_workbook(content):
        return _of_rows(grids.computed(grids.of_workbook(content, None)[0]), sizes)
    text, _ = files.decode(content, options.encoding)
    if text.lstrip().startswith(("{", "[", "//", "/*")):
        return _of_json(json_text.parse(text), options.note)
    return _of_rows(list(_delimited(text).rows()), sizes)


def of_grid(grid: grids.Grid) -> Any:
    return _of_rows(grids.computed(grid), ()).time


def _delimited(text: str) -> grids.Grid:
    """Commas come last, as they may be decimal marks between the real separators."""
    candidates = grids.of_text(text)
    for grid in sorted(candidates, key=lambda grid: grid.separator == ","):
        widths = [len(row) for _, row in islice(grid.rows(), 5)]
        if widths and widths[-1] > 1:
            return grid
    return grids.of_text(re.sub(r"(?<=\S) +(?=\S)", "\t", text))[0]


def square(rows: Any, name: str = "the matrix") -> Any:
    try:
        return Travel(time=values.items(rows, name)).time
    except InputError as error:
        raise InputError(str(error).replace("travel.time", name)) from None


def routed(rows: Any, name: str, note: osrm.Note) -> Any:
    """A routing engine's matrix. Slightly negative durations and distances become 0."""
    key = name.rpartition(".")[2]
    try:
        return square(rows, name)
    except InputError:
        if key not in osrm.SLIGHT or not values.is_list(rows):
            raise
    rows, where = osrm.raised_to_zero(rows, key)
    matrix = square(rows, name)
    note(osrm.about_zeros(matrix, where, key, name))
    return matrix


def _of_npy(content: bytes) -> Any:
    """The header is checked against the file's size before anything is allocated."""
    file = io.BytesIO(content)
    npy = np.lib.format
    try:
        first = npy.read_magic(file) == (1, 0)
        header = npy.read_array_header_1_0(file) if first else npy.read_array_header_2_0(file)
    except Exception:  # NumPy evaluates the header as Python text.
        raise InputError("the .npy header is damaged") from None
    shape, by_column, dtype = header
    if dtype.kind not in "iuf" or len(shape) != 2 or shape[0] != shape[1] or shape[0] < 1:
        raise InputError(f"expected a square matrix of numbers, not {dtype} of shape {shape}")
    if math.prod(shape) * dtype.itemsize > len(content) - file.tell():
        raise InputError(f"the header claims shape {shape}, but the file is too short; cut off?")
    flat = np.frombuffer(content, dtype, math.prod(shape), file.tell())
    return flat.reshape(shape, order="F" if by_column else "C")


def _of_json(data: Any, note: osrm.Note) -> _Table:
    if not isinstance(data, Mapping):
        return _Table(square(data))
    if data.get("code", "Ok") != "Ok":
        raise InputError(f"OSRM answered {data['code']}: {data.get('message', 'no table')}")
    if "durations" not in data:
        raise InputError("an OSRM table response needs the key 'durations'")
    seconds = routed(data["durations"], "durations", note)
    if data.get("distances") is None:
        return _Table(seconds / 60, response=data)
    metres = routed(data["distances"], "distances", note)
    if metres.shape != seconds.shape:
        raise InputError(f"distances has size {len(metres)}, but durations has {len(seconds)}")
    return _Table(seconds / 60, metres / 1000, response=data)


def _places(waypoints: Any) -> list[Any]:
    listed = waypoints if isinstance(waypoints, list) else []
    return [point.get("location") for point in listed if isinstance(point, Mapping)]


def _is_label(cell: Any) -> bool:
    if not isinstance(cell, str) or cell.casefold() in _FORBIDDEN | {"nan"} or cells.is_blank(cell):
        return False
    return not re.fullmatch(r"[-+]?[\d.,: ]+([eE][-+]?\d+| ?min| ?h| ?s)?", cell)


def _labels_first(rows: list[grids.Row]) -> list[grids.Row]:
    """With the rows' labels in the first column, and without the columns that hold remarks."""
    (_, top), *body = rows
    worded = [n for n in range(len(top)) if body and all(_is_label(row[n]) for _, row in body)]
    if not worded or worded == [0]:
        return rows
    titles = {cells.as_text(cell).casefold() for cell in top}
    labels = max(worded, key=lambda n: sum(row[n].casefold() in titles for _, row in body))
    order = [labels, *(n for n in range(len(top)) if n not in worded)]
    return [(number, [row[n] for n in order]) for number, row in rows]


def _of_rows(rows: list[grids.Row], sizes: Sequence[int]) -> _Table:
    while (
        len(rows) > 2 and sum(cell is not None for cell in rows[0][1]) == 1 < len(rows[-1][1]) - 2
    ):
        rows = rows[1:]  # A title.
    if not rows:
        raise InputError("is empty")
    width = max(max(i for i, cell in enumerate(row, 1) if cell is not None) for _, row in rows)
    limits.at_most(limits.CELLS, width * len(rows), "cells")
    rows = [(number, (row + [None] * width)[:width]) for number, row in rows]
    rows = _labels_first(rows)
    top, width = rows[0][1], len(rows[0][1])
    left = any(_is_label(row[0]) for _, row in rows[1:]) or width == len(rows) + 1
    above = any(map(_is_label, top[1:])) or len(rows) == width + 1
    if width == len(rows) and (_is_label(top[0]) or top[0] is None and width not in sizes):
        left = above = True
    body = rows[above:]
    if len(body) != width - left or not body:
        raise InputError(
            f"has {len(body)} rows of {width - left} times, but must be square; is it cut off?"
        )
    if left and above and top[-1] is None:
        top = [None, *top[:-1]]  # R leaves out the corner.
    marks = {"."}
    if any(isinstance(cell, str) and "," in cell for _, row in body for cell in row[left:]):
        # Failing proof, 1,234 is a fraction: no leg takes thousands of minutes.
        written = (cell for _, row in body for cell in row[left:])
        marks = cells.decimal_marks(islice(written, _SAMPLE)) or {","}
    time = np.array([_times(row, left, index, marks) for index, row in enumerate(body)])
    origins = [cells.as_text(row[0]) for _, row in body] if left else None
    return _Table(time, None, origins, list(map(cells.as_text, top[left:])) if above else None)


def _times(row: grids.Row, skip: int, diagonal: int, marks: set[str]) -> Any:
    number, given = row[0], row[1][skip:]
    if len(marks) == 1 and None not in given:
        try:
            swapped = given if "." in marks else [cell.translate(_SWAP_MARKS) for cell in given]
            quick = np.array(swapped, dtype=float)
            if ((quick >= 0) & (quick <= values.LARGEST)).all():
                return quick
        except (ValueError, TypeError, AttributeError):
            pass
    times = []
    for index, cell in enumerate(given):
        with files.at(f"row {number}, column {index + skip + 1}"):
            if cells.as_text(cell).casefold() in _FORBIDDEN:
                times.append(math.inf)
            elif not cells.is_blank(cell):
                times.append(values.number(cells.duration(cell, marks, None), "a travel time"))
            elif index == diagonal:
                times.append(0.0)
            else:
                raise InputError("the travel time is missing; write inf to forbid the leg")
    return times
