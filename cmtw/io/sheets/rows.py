"""From a sheet's rows to its stops: the rows of one id, taken together."""

import re
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from cmtw.io import limits
from cmtw.io.files import at
from cmtw.io.hours.written import Entry
from cmtw.io.notes import Notes, listed
from cmtw.io.sheets import cells, hours, places, prices, rules
from cmtw.io.sheets.body import Body
from cmtw.io.sheets.grids import Row
from cmtw.io.sheets.hours import HoursReader
from cmtw.io.sheets.identity import Depot, is_code
from cmtw.io.sheets.names import DURATIONS, PER_TYPE, RULES, Column
from cmtw.io.sheets.places import DEPOT
from cmtw.model import InputError, values


@dataclass
class Stop:
    """`plain` are the keys of `given` whose lengths of time have no unit yet.

    `prices` has one for each window that its `entries` write.
    `source` is where it stands, if that is not among the stops.
    """

    id: str
    rows: list[int]
    given: dict[str, Any] = field(default_factory=dict)
    entries: list[Entry] = field(default_factory=list)
    plain: set[str] = field(default_factory=set)
    extra: dict[str, str] = field(default_factory=dict)
    prices: list[float] = field(default_factory=list)
    source: str = ""

    @property
    def row(self) -> int:
        return self.rows[0]


class StopReader:
    def __init__(self, body: Body, id: Column | None, carried: list[Column], notes: Notes) -> None:
        self._body, self._id, self._carried, self._notes = body, id, carried, notes
        self._hours = HoursReader(body.header.hours, notes)
        self._stops: dict[str, Stop] = {}
        self._namesakes: dict[str, list[Stop]] = {}
        self._names = set(body.texts(id)) if id else set()
        if len(body.rows) > limits.CUSTOMERS:
            count = len(self._names - {""}) if id else len(body.rows)
            limits.at_most(limits.CUSTOMERS, count - 1, "customers")

    def read(self, depot: Depot) -> tuple[Stop | None, list[Stop]]:
        """The depot, if it has a row, and the others."""
        stop = home = None
        for position, row in enumerate(self._body.rows):
            if position not in depot.repeats:
                new = self.of_row(row)
                new.id = self._name(row, position, new, position == depot.at, stop)
                stop = self._add(new)
                home = stop if position == depot.at else home
        others = [stop for stop in self._stops.values() if stop is not home]
        self._tell(others)
        return home, others

    def of_row(self, row: Row) -> Stop:
        stop = Stop(DEPOT, [row[0]])
        cell_of = partial(self._body.cell, row)
        for key, column in self._body.columns.items():
            if key in RULES:
                try:
                    self._add_cell(stop, key, cell_of(column), column)
                except InputError as error:
                    raise rules.unfit(column, row[0], error) from None
            elif (cell := cell_of(column)) is not None:
                with at(column.place(row[0])):
                    self._add_cell(stop, key, cell, column)
        loads = [(column, cell_of(column)) for column in self._body.header.loads]
        if any(cell is not None for _, cell in loads):
            demand = [load for column, cell in loads for load in self._loads(row, column, cell)]
            stop.given["demand"] = demand[0] if len(demand) == 1 else tuple(demand)
        stop.entries = self._hours.entries(row[0], cell_of)
        costs = stop.given.pop("window_costs", None)
        with at(self._body.columns["window_costs"].place(row[0]) if costs else ""):
            stop.prices = prices.of_written(stop.entries, costs)
        for column in self._carried:
            if column.index < len(row[1]) and (text := cells.as_text(row[1][column.index])):
                stop.extra[column.title] = text
        return stop

    def _add_cell(self, stop: Stop, key: str, cell: Any, column: Column) -> None:
        parts = rules.times_by_type(key, cell) if key in PER_TYPE else {key: cell}
        for name, part in parts.items() if cell is not None else ():
            stop.given |= self._value(name, part, column)
            if key in DURATIONS and column.unit is None and _is_plain(part):
                stop.plain.add(name)

    def _value(self, key: str, cell: Any, column: Column) -> dict[str, Any]:
        if key in ("skills", "vehicles"):
            return {key: sorted(map(cells.as_text, cells.parts(cell, ";,|")))}
        if key in ("latlon", "lonlat"):
            return places.point_in(cell, key)
        if key in ("lat", "lon"):
            return {key: places.coordinate(cell, key)}
        if key == "release":
            (window,) = hours.between(cell, None)
            return {key: window._replace(unit=window.unit or column.unit)}
        marks = self._body.marks[column.index]
        if key == "window_costs":
            return {key: prices.listed(cell, marks)}
        if key == "rank":
            return {key: rules.rank(cell, marks)}
        if column.key in DURATIONS:
            return {key: values.number(cells.duration(cell, marks, column.unit), key)}
        amount = cells.number(cell, marks)
        return {key: amount if key in ("x", "y") else values.number(amount, key)}

    def _loads(self, row: Row, column: Column, cell: Any) -> list[float]:
        with at(column.place(row[0])):
            parts = cells.parts(cell or 0, ";| " if column.says("quantities") else ";|")
            amounts = [cells.number(part, self._body.marks[column.index]) for part in parts]
            return [values.number(amount, "demand") for amount in amounts]

    def _name(self, row: Row, position: int, stop: Stop, is_depot: bool, last: Stop | None) -> str:
        """A row with nothing but windows goes on with the stop above it."""
        name = cells.as_text(self._body.cell(row, self._id)) if self._id else ""
        if name.casefold() == DEPOT or is_depot and not name:
            return DEPOT
        if name:
            return name
        if last and stop.entries and all(map(rules.is_rule, stop.given)):
            return last.id
        if self._id is None:
            return str(position + 1)
        if is_code(self._id) or not stop.given:
            raise InputError(f"{self._id.place(row[0])}: the id is missing")
        return self._unused(f"row {row[0]}")

    def _unused(self, name: str, number: int = 1) -> str:
        while (found := name if number == 1 else f"{name} ({number})") in self._names:
            number += 1
        self._names.add(found)
        return found

    def _add(self, new: Stop) -> Stop:
        """A repeated id only adds windows. Anything else is two stops with one name."""
        stop = self._stops.setdefault(new.id, new)
        if stop is new:
            return new
        namesakes = self._namesakes.setdefault(new.id, [stop])
        differing = [k for k, value in new.given.items() if stop.given.get(k, value) != value]
        prefix = f"duplicate id {stop.id!r}, also on row {stop.row}"
        if differing and all(map(rules.is_rule, differing)):
            key = differing[0].partition(":")[0]
            raise rules.unfit(self._body.columns[key], new.row, f"{prefix} with another {key}")
        if differing and self._id and not is_code(self._id) and stop.id != DEPOT:
            for other in namesakes[-20:]:
                if all(other.given.get(key, value) == value for key, value in new.given.items()):
                    return self._merge(other, new, prefix)
            new.id = self._unused(new.id, len(namesakes) + 1)
            namesakes.append(new)
            return self._stops.setdefault(new.id, new)
        for key in (key for key in differing if not rules.is_rule(key)):
            columns, loads = self._body.columns, self._body.header.loads
            column = loads[0] if key == "demand" else columns.get(key) or columns.get("latlon")
            place = (column or columns["lonlat"]).place(new.row)
            raise InputError(f"{place}: {prefix} with another {key}")
        return self._merge(stop, new, prefix)

    def _merge(self, stop: Stop, new: Stop, prefix: str) -> Stop:
        old, added = ({w for cell, _ in s.entries for w in cell.windows} for s in (stop, new))
        if not old or added <= old:
            place = self._id.place(new.row) if self._id else f"row {new.row}"
            raise InputError(f"{place}: {prefix}; an id is repeated only to give it another window")
        with at(f"row {new.row}"):
            limits.at_most(limits.WINDOWS, len(old | added), "windows")
        stop.rows += new.rows
        stop.entries += new.entries
        stop.prices += new.prices
        stop.plain |= new.plain - set(stop.given)
        stop.given = new.given | stop.given
        for title, text in new.extra.items():
            before = stop.extra.get(title)
            if text not in (before or "").split("; ") and text != before:
                stop.extra[title] = f"{before}; {text}" if before else text
        return stop

    def _tell(self, stops: list[Stop]) -> None:
        if self._id is None:
            self._notes.note("there is no column id, so the stops are numbered by row, from 1")
        merged = [
            f"{s.id!r} (rows {listed(list(map(str, s.rows)), 3)})" for s in stops if s.rows[1:]
        ]
        if merged:
            self._notes.note(
                f"rows with one id are one stop, visited once, in any of their windows: "
                f"{listed(merged, 3)}; for two visits, give each row its own id"
            )
        if renamed := [repr(s.id) for same in self._namesakes.values() for s in same[1:]]:
            self._notes.note(f"stops that share a name were told apart as {listed(renamed)}")


def _is_plain(cell: Any) -> bool:
    return not re.search(r"[:a-df-zA-DF-Z]", cells.as_text(cell))
