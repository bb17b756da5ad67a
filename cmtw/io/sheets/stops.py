"""From a sheet's rows to a problem."""

import datetime as dt
import json
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from cmtw.io import limits, matrices
from cmtw.io.files import at
from cmtw.io.options import Options
from cmtw.io.sheets import cells, windows
from cmtw.io.sheets.calendar import Timetable
from cmtw.io.sheets.columns import Column, Header, header_of, likeliest_header
from cmtw.io.sheets.grids import UNSAVED_FORMULA, Grid, Row
from cmtw.io.sheets.windows import Time, Window
from cmtw.model import Customer, InputError, Location, Problem, Travel, Vehicle, values
from cmtw.model.travel import DEFAULT_KM_PER_HOUR

DEPOT = "depot"

_DURATIONS = ("service", "service_min", "service_max", "width", "spread")
_COORDINATES = ("x", "y", "lat", "lon")
_TOTALS = ("total", "totals", "sum", "summe", "grand total", "gesamt")


@dataclass
class _Stop:
    """What the rows with one id say. `given` holds a value and its row for each key."""

    id: str
    row: int
    given: dict[str, tuple[Any, int]] = field(default_factory=dict)
    windows: list[Window] = field(default_factory=list)
    closed_at: str = ""
    extra: dict[str, str] = field(default_factory=dict)


def read_sheet(grids: Sequence[Grid], name: str, options: Options) -> Problem:
    """The problem in the grid with the most convincing header."""
    found = [(*header, grid) for grid in grids if (header := _header_or_none(grid, grids))]
    score, row, columns, grid = max(found, key=lambda item: item[0], default=(0, 0, [], grids[0]))
    if score < 2 and not (options.matrix is not None and score):
        for _ in grids[0].rows():
            raise InputError(
                "the format is not known: expected problem JSON, a VROOM request, a VRPLIB, "
                "Solomon or Belhaiza file, or a sheet whose header names the columns id, "
                "lat and lon (or x and y), and windows"
            )
        raise InputError("is empty")
    if others := [other.name for keys, *_, other in found if keys > 2 and other.name != grid.name]:
        options.note(f"read the sheet {grid.name!r}, not {', '.join(map(repr, others))}")
    for note in grid.notes:
        options.note(note)
    with at(f"sheet {grid.name!r}" if len(grids) > 1 and grid.name else ""):
        return _Sheet(grid, header_of(row, columns), options).problem(name)


def _header_or_none(grid: Grid, grids: Sequence[Grid]) -> tuple[int, int, list[Column]] | None:
    try:
        return likeliest_header(grid)
    except InputError:
        if len(grids) == 1 or grid.separator is None:
            raise
        return None  # Under the wrong separator, quotes do not pair up.


class _Sheet:
    def __init__(self, grid: Grid, header: Header, options: Options) -> None:
        self.header, self.options = header, options
        self.columns = header.single
        self.rows = list(self._body(grid))
        if len(self.rows) > limits.CUSTOMERS:
            ids = set(map(cells.as_text, self._cells(self.columns["id"]))) - {""}
            limits.at_most(limits.CUSTOMERS, len(ids) - 1, "customers")
        self._drop_units_and_totals()
        if "location" in self.columns and not self._locations_are_indices():
            self.columns.pop("location").key = None
        self.carried = self._carried()
        self.marks = self._decimal_marks(grid.separator)

    def _body(self, grid: Grid) -> Iterator[Row]:
        width = len(self.header.columns)
        titles: list[Any] = []
        short = []
        number = 0
        for number, row in grid.rows():
            if number == self.header.row:
                titles = row
            if number <= self.header.row or row == titles or _is_remark(row, width):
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
        if grid.ends_abruptly and short == [number] and number > self.header.row + 2:
            raise InputError(
                f"row {number} has too few cells and no line end; is the file cut off?"
            )

    def _drop_units_and_totals(self) -> None:
        numeric = [self.columns[key] for key in _COORDINATES if key in self.columns]
        if not numeric or not self.rows:
            return
        number, row = self.rows[0]
        texts = [cells.as_text(cell).strip("()[]").casefold() for cell in row]
        if DEPOT not in texts and not any(re.search(r"\d", text) for text in texts):
            for column in self.header.columns:
                column.unit = cells.MINUTES_IN.get(texts[column.index], column.unit)
            self.options.note(f"row {number} was read as the columns' units")
            del self.rows[0]
        if self.rows and self._is_total(self.rows[-1][1], numeric[0]):
            self.options.note(f"row {self.rows.pop()[0]} was skipped as a row of totals")

    def _is_total(self, row: list[Any], coordinate: Column) -> bool:
        """A customer may be called Total, but does not lie at the sum of all places."""
        first = next(cell for cell in row if cell is not None)
        labels = (first, row[self.columns["id"].index])
        if not any(cells.as_text(label).casefold().rstrip(":") in _TOTALS for label in labels):
            return False
        if cells.is_blank(row[coordinate.index]):
            return True
        try:
            *others, last = (cells.degrees(r[coordinate.index] or 0, "lat") for _, r in self.rows)
        except InputError:
            return False
        return len(others) > 1 and math.isclose(sum(others), last, rel_tol=1e-4)

    def _cells(self, column: Column) -> Iterator[Any]:
        return (row[column.index] for _, row in self.rows if column.index < len(row))

    def _locations_are_indices(self) -> bool:
        texts = map(cells.as_text, self._cells(self.columns["location"]))
        return self.options.matrix is not None and all(re.fullmatch(r"\d*", t) for t in texts)

    def _carried(self) -> list[Column]:
        columns = list(self.header.columns)
        widest = max((len(row) for _, row in self.rows), default=0)
        columns += [Column(i, f"column {i + 1}") for i in range(len(columns), widest)]
        carried = [c for c in columns if not c.key and any(v is not None for v in self._cells(c))]
        titles: set[str] = set()
        for column in carried:
            column.title = column.title.lstrip("_") or "column"  # "_" marks our own keys.
            if column.title in titles:
                column.title += f" (column {column.index + 1})"
            titles.add(column.title)
        return carried

    def _decimal_marks(self, separator: str | None) -> dict[int, set[str]]:
        """For each column, the marks that its own numbers prove, or else the sheet's."""
        numeric = [c for c in self.columns.values() if c.key not in ("id", "skills", "day")]
        own = {
            column.index: cells.decimal_marks(
                self._cells(column), small=column.key in ("lat", "lon")
            )
            for column in numeric + self.header.loads
        }
        sheet = set().union(*own.values())
        if not sheet and separator != ";":
            # 1.234 is then a fraction, but 1,234 could still be either.
            texts = (cell for c in numeric + self.header.loads for cell in self._cells(c))
            sheet = set() if any(isinstance(t, str) and "," in t for t in texts) else {"."}
        return {index: marks or sheet for index, marks in own.items()}

    def problem(self, name: str) -> Problem:
        everyone = self._stops()
        depot = everyone.pop(DEPOT, None)
        if depot is None:
            column = self.columns["id"]
            raise InputError(
                f"no row has the id {DEPOT!r} in column {column.index + 1} ({column.title}); "
                "add one for the place where the vehicles start"
            )
        stops = list(everyone.values())
        kept = stops[: self.options.first]
        timetable = self._timetable(depot, kept)
        customers = []
        total = 0
        for stop in kept:
            customers.append(self._customer(stop, timetable))
            total += len(customers[-1].windows or ())
            limits.at_most(limits.ALL_WINDOWS, total, "windows in all")
        locations = self._locations([depot, *kept])
        travel = self._travel([depot, *stops], len(kept) + 1)
        vehicles = [Vehicle(id, None, shift=shift) for id, shift in timetable.shifts.items()]
        self._tell_what_was_used(depot)
        return Problem(customers, vehicles, travel, locations, name, extra=timetable.extra)

    def _stops(self) -> dict[str, _Stop]:
        stops: dict[str, _Stop] = {}
        stop = None
        for number, row in self.rows:
            given = self._values(number, row)
            name = cells.as_text(self._cell(number, row, self.columns["id"]))
            if name:
                name = DEPOT if name.casefold() == DEPOT else name
                stop = stops.setdefault(name, _Stop(name, number))
            had = len(stop.windows) if stop else 0
            if stop is None or not name and (given or not self._has_windows(row)):
                raise InputError(f"{self.columns['id'].place(number)}: the id is missing")
            self._add_windows(stop, number, row)
            if stop.row != number:
                self._check_repeat(stop, number, given, had)
            stop.given = {key: (value, number) for key, value in given.items()} | stop.given
            for column in self.carried:
                text = cells.as_text(row[column.index]) if column.index < len(row) else ""
                before = stop.extra.get(column.title)
                if text and text not in (before or "").split("; ") and text != before:
                    stop.extra[column.title] = f"{before}; {text}" if before else text
        return stops

    def _check_repeat(self, stop: _Stop, number: int, given: dict[str, Any], had: int) -> None:
        """A repeated id only adds windows. Anything else is two stops with one name."""
        prefix = f"duplicate id {stop.id!r}, also on row {stop.row}"
        for key, value in given.items():
            if stop.given.get(key, (value,))[0] != value:
                column = self.columns.get(key) or self.columns.get("latlon") or self.header.loads[0]
                column = self.header.loads[0] if key == "demand" else column
                raise InputError(f"{column.place(number)}: {prefix} with another {key}")
        old = {window._replace(place="") for window in stop.windows[:had]}
        new = {window._replace(place="") for window in stop.windows[had:]}
        if not stop.closed_at and (not old or new <= old):
            raise InputError(
                f"{self.columns['id'].place(number)}: {prefix}; "
                "an id is repeated only to give it another window"
            )

    def _cell(self, number: int, row: list[Any], column: Column) -> Any:
        cell = row[column.index]
        if cell is UNSAVED_FORMULA:
            raise InputError(f"{column.place(number)} is {UNSAVED_FORMULA}")
        return None if cells.is_blank(cell) and column.key != "id" else cell

    def _values(self, number: int, row: list[Any]) -> dict[str, Any]:
        given: dict[str, Any] = {}
        for key, column in self.columns.items():
            cell = self._cell(number, row, column)
            if cell is not None and column.key not in ("id", "day"):
                with at(column.place(number)):
                    given |= self._value(key, cell, column)
        loads = [(c, self._cell(number, row, c)) for c in self.header.loads]
        if any(cell is not None for _, cell in loads):
            demand = []
            for column, cell in loads:
                with at(column.place(number)):
                    parts = cells.parts(cell or 0, ";|")
                    amounts = [cells.number(part, self.marks[column.index]) for part in parts]
                    demand += [values.number(amount, "demand") for amount in amounts]
            given["demand"] = demand[0] if len(demand) == 1 else tuple(demand)
        return given

    def _value(self, key: str, cell: Any, column: Column) -> dict[str, Any]:
        if key == "skills":
            return {key: sorted(map(cells.as_text, cells.parts(cell, ";,|")))}
        if key == "latlon":
            pair = re.split(
                r", +|; *|,(?=[^,]*\.)|(?<![,;]) +(?=[-+\d])", cells.as_text(cell).strip("()[] ")
            )
            if len(pair) != 2 or not all(pair):
                raise InputError(f"expected latitude, longitude, not {cells.quoted(cell)}")
            return self._value("lat", pair[0], column) | self._value("lon", pair[1], column)
        if key in ("lat", "lon"):
            most = 90 if key == "lat" else 180
            return {key: values.number(cells.degrees(cell, key), key, least=-most, most=most)}
        marks = self.marks[column.index]
        if key in _DURATIONS:
            return {key: values.number(cells.duration(cell, marks, column.unit), key)}
        amount = cells.number(cell, marks)
        return {key: amount if key in ("x", "y") else values.number(amount, key)}

    def _has_windows(self, row: list[Any]) -> bool:
        return any(row[column.index] is not None for pair in self.header.windows for column in pair)

    def _add_windows(self, stop: _Stop, number: int, row: list[Any]) -> None:
        before = len(stop.windows)
        for columns in self.header.windows:
            given = [self._cell(number, row, column) for column in columns]
            if all(cell is None for cell in given):
                continue
            first = columns[0]
            days = self._days(number, row, first)
            place = first.place(number)
            if len(columns) == 2:
                place += f" and {columns[1].index + 1} ({columns[1].title})"
            with at(place):
                found = _windows_in(*given) if len(given) == 1 else _window_between(*given)
            stop.closed_at = stop.closed_at if found else place
            stop.windows += [
                w._replace(days=w.days or days, unit=w.unit or first.unit, place=place)
                for w in found
            ]
        if len(stop.windows) == before and not stop.closed_at and "day" in self.columns:
            column = self.columns["day"]
            if days := self._days(number, row, column):
                stop.windows.append(Window(days, place=column.place(number)))
        with at(f"row {number}"):
            limits.at_most(limits.WINDOWS, len(stop.windows), "windows")

    def _days(self, number: int, row: list[Any], column: Column) -> windows.Days:
        """The days on which this column's windows hold, unless they name their own."""
        if column.weekday:
            return windows.parse_days(column.weekday)
        source = self.columns.get("day" + column.number) or self.columns.get("day")
        cell = source and self._cell(number, row, source)
        if source is None or cell is None:
            return ()
        with at(source.place(number)):
            return windows.parse_days(cells.date(cell))

    def _timetable(self, depot: _Stop, stops: list[_Stop]) -> Timetable:
        options = self.options
        for stop in (depot, *stops):
            if stop.closed_at and not stop.windows:
                raise InputError(f"{stop.closed_at}: {stop.id!r} is never open")
        hours = [window for window in depot.windows if window != Window(place=window.place)]
        if options.shift is not None:
            if hours:
                options.note("--shift replaces the depot's windows")
            with at("--shift"):
                hours = [window._replace(place="--shift") for window in _shift(options.shift)]
        with at("--weekdays"):
            weekdays = options.weekdays
            days = () if weekdays is None else windows.parse_days(cells.as_text(weekdays))
        real = bool({"lat", "latlon"} & set(self.columns))
        everything = [window for stop in stops for window in stop.windows]
        return Timetable(everything, hours, days, real, options.note)

    def _customer(self, stop: _Stop, timetable: Timetable) -> Customer:
        skipped = (*_COORDINATES, "location")
        given = {key: value for key, (value, _) in stop.given.items() if key not in skipped}
        spans = timetable.spans(stop.windows)
        with at(f"row {stop.row}"):
            return Customer(stop.id, spans, extra=stop.extra, **given)

    def _locations(self, stops: list[_Stop]) -> list[Location] | None:
        keys = ("x", "y") if "x" in self.columns else ("lat", "lon")
        has_matrix = self.options.matrix is not None
        if not {*keys, "latlon"} & set(self.columns):
            if has_matrix:
                return None
            raise InputError(
                f"row {self.header.row}: the header needs the columns lat and lon, or x and y; "
                "or give the travel times with --matrix"
            )
        for stop in stops:
            for key in (key for key in keys if key not in stop.given):
                if has_matrix:
                    self.options.note(f"row {stop.row} has no {key}, so there will be no map")
                    return None
                place = (self.columns.get(key) or self.columns["latlon"]).place(stop.row)
                raise InputError(f"{place}: {stop.id!r} has no {key}")
        return [Location(**{key: stop.given[key][0] for key in keys}) for stop in stops]

    def _travel(self, stops: list[_Stop], kept: int) -> Travel:
        options = self.options
        if options.matrix is None:
            if "x" not in self.columns:
                options.note(
                    "travel times are estimates, from great-circle distances at "
                    f"{options.speed or DEFAULT_KM_PER_HOUR:g} km/h; --matrix gives real ones"
                )
            return Travel()
        in_sheet = {stop.id: at for at, stop in enumerate(sorted(stops, key=lambda s: s.row))}
        rows = [stop.given.get("location", (in_sheet[stop.id],))[0] for stop in stops[:kept]]
        sizes = None if "location" in self.columns else (len(stops), kept)
        ids = [stop.id for stop in stops[:kept]]
        points = None
        if all({"lat", "lon"} <= set(stop.given) for stop in stops[:kept]):
            points = [(stop.given["lat"][0], stop.given["lon"][0]) for stop in stops[:kept]]
        return matrices.read_travel(options, ids, [int(row) for row in rows], sizes, points)

    def _tell_what_was_used(self, depot: _Stop) -> None:
        note = self.options.note
        renamed = [
            f"{column.title!r} as {column.key}"
            for column in self.header.columns
            if column.key and column.rank > (column.key in ("lat", "lon"))
        ]
        if renamed:
            note(f"read the columns {', '.join(renamed)}")
        if self.carried:
            titles = ", ".join(repr(column.title) for column in self.carried)
            note(f"columns not used for planning, and carried into the output: {titles}")
        if not self.header.windows and "day" not in self.columns:
            note("there is no column windows, so every stop is always open")
        if unused := [key for key in ("service", "demand") if depot.given.get(key, (0,))[0]]:
            note(f"the depot's {' and '.join(unused)} on row {depot.row} is not used")


def _is_remark(row: list[Any], width: int) -> bool:
    """A line that holds only a comment."""
    alone = width > 1 and all(cell is None for cell in row[1:])
    return alone and isinstance(row[0], str) and row[0].startswith("# ")


def _windows_in(cell: Any) -> list[Window]:
    if isinstance(cell, str) and re.match(r"[\[(]\s*[\[(]?[\s\d.]+,", cell):
        try:
            cell = json.loads(cell.translate(str.maketrans("()", "[]")))
        except (ValueError, RecursionError):
            raise InputError(f"cannot read {cells.quoted(cell)} as a list of windows") from None
    if isinstance(cell, list | tuple) and cell and not isinstance(cell[0], str):
        pairs = cell if isinstance(cell[0], list | tuple) else [cell]
        return [_in_minutes(pair) for pair in pairs]
    if isinstance(cell, dt.datetime) and cell.year > 1900 and cell.time() == dt.time():
        raise InputError(
            f"the cell holds the date {cell:%Y-%m-%d}, which is what Excel makes of text like "
            "9-12; write 9:00-12:00, or put dates in a column named date"
        )
    text = cells.as_text(cell)
    return windows.parse(text) or ([] if re.search("(?i)closed|off|geschl", text) else [Window()])


def _in_minutes(pair: Any) -> Window:
    is_pair = values.is_list(pair) and len(pair) == 2
    if is_pair and any(isinstance(end, str | dt.time | dt.date) for end in pair):
        return (_window_between(*pair) or [Window()])[0]
    opens, closes = values.span(pair, "the window")
    return Window((), Time(repr(opens)), Time(repr(closes)) if closes < math.inf else None, unit=1)


def _window_between(opens: Any, closes: Any) -> list[Window]:
    first, last = (cells.as_text(cell) for cell in (opens, closes))
    if isinstance(opens, dt.datetime) and isinstance(closes, dt.datetime) and ":" in first + last:
        first, last = (text if ":" in text else f"{text} 00:00" for text in (first, last))
    if {first.casefold(), last.casefold()} <= {"closed", ""}:
        return []
    if first and last:
        found = windows.parse(f"{first} - {last}")
    else:
        prefix, word = ("after", first) if first else ("before", last)
        found = windows.parse(re.sub(r"^(.*[ T](?=\d+[:.]\d\d))?", rf"\g<0> {prefix} ", word[:100]))
    if len(found) != 1:
        raise InputError(f"expected one time in each cell, not {first[:40]!r} and {last[:40]!r}")
    return found


def _shift(shift: Any) -> list[Window]:
    found = _windows_in(shift) if values.is_list(shift) else windows.parse(cells.as_text(shift))
    if not found or any(window.opens and window.opens == window.closes for window in found):
        raise InputError(f"expected hours like 08:00-17:00, not {cells.quoted(shift)}")
    return found
