"""What the cells of a fleet's rows say, apart from their days and places."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from cmtw.io import limits
from cmtw.io.files import at
from cmtw.io.fleet import columns
from cmtw.io.fleet.columns import LENGTHS, PLACES, RATES, Layout
from cmtw.io.fleet.tabs import Tab
from cmtw.io.hours.written import Entry
from cmtw.io.notes import ColumnRole, listed
from cmtw.io.options import Options
from cmtw.io.sheets import cells, doubts, places
from cmtw.io.sheets.body import rows_below, set_units, unit_words
from cmtw.io.sheets.grids import UNSAVED_FORMULA, Row
from cmtw.io.sheets.hours import HoursReader, tick
from cmtw.io.sheets.names import Column
from cmtw.model import InputError, values
from cmtw.model.errors import suggestion

_KM_IN_MILE = 1.609344
_UNLIMITED = re.compile(r"(?i)any|unlimited|no limit|as needed|as many as needed|inf|∞")
_CURRENCY = re.compile(r"(?i)[$€£]|\b(eur|usd|gbp|chf)\b")
_USUAL_UNIT = re.compile(r"|-|°|deg(rees)?|hh:mm|kg|l|m3|m³|pcs|km|km/h|[$€£]|eur|usd|gbp|chf")
_LONGEST_HOURS = 24
_ROLES = {"windows": "shift", "open": "shift start", "close": "shift end", "closed": "days off"}


@dataclass
class Member:
    """A row of the fleet. `given` are fields of a `Vehicle`, and `cells` the rest, by key."""

    name: str
    row: Row
    given: dict[str, Any] = field(default_factory=dict)
    cells: dict[str, Any] = field(default_factory=dict)
    capacity: list[float] = field(default_factory=list)
    entries: list[Entry] = field(default_factory=list)
    extra: dict[str, str] = field(default_factory=dict)


class Roster:
    """The `members` of a fleet's sheet, without those that are marked as not in use."""

    def __init__(self, tab: Tab, options: Options) -> None:
        self.place, self._options, self._notes = tab.place, options, options.notes
        with at(tab.place):
            rows = list(rows_below(tab.grid, tab.titles))
            limits.at_most(limits.VEHICLES, len(rows), "vehicles")
            if rows and _are_units(tab.titles.columns, words := unit_words(rows[0][1])):
                set_units(tab.titles.columns, words)
                options.note(f"{tab.place}: row {rows.pop(0)[0]} was read as the columns' units")
            self.layout: Layout = columns.layout_of(tab.titles, rows)
        self._marks = self._decimal_marks()
        self._hours = HoursReader(self.layout.hours, options.notes, f"{tab.place}, ")
        self._carried = [c for c in self.layout.columns if not c.key and self.layout.sample(c)]
        self.idle: list[str] = []
        self.members = list(self._members())
        if not self.members:
            raise InputError(f"{tab.place}: there is no vehicle below the header")
        for note in tab.grid.notes:
            options.note(f"{tab.place}: {note}")
        self._tell()

    @property
    def dimensions(self) -> int:
        return max(len(member.capacity) for member in self.members)

    @property
    def needs_depot(self) -> bool:
        """Whether some vehicle has no start of its own."""
        return not all(any(k.startswith(("home", "start")) for k in m.cells) for m in self.members)

    def where(self, member: Member, key: str | Column | None = None) -> str:
        """The tab and row, and the column that holds this key."""
        column = self.layout.single.get(key) if isinstance(key, str) else key
        number = member.row[0]
        return f"{self.place}, {column.place(number) if column else f'row {number}'}"

    def cell(self, row: Row, column: Column) -> Any:
        cell = row[1][column.index]
        if cell is UNSAVED_FORMULA:
            raise InputError(f"{self.place}, {column.place(row[0])} is {UNSAVED_FORMULA}")
        return None if cells.is_blank(cell) and column.key != "id" else cell

    def length(self, cell: Any, column: Column) -> float:
        minutes = cells.duration(cell, self._marks[column.index], column.unit or self._options.unit)
        return values.number(minutes, "a length of time")

    def _decimal_marks(self) -> dict[int, set[str]]:
        own = {
            column.index: cells.decimal_marks(
                map(_without_currency, self.layout.sample(column)),
                small=(column.key or "").endswith(("lat", "lon", "factor", *RATES)),
            )
            for column in self.layout.columns
            if column.key and column.key not in ("id", *PLACES, *columns.OF_HOURS)
        }
        sheet = set().union(*own.values())
        return {index: marks or sheet for index, marks in own.items()}

    def _members(self) -> Iterator[Member]:
        single = self.layout.single
        for row in self.layout.rows:
            name = cells.as_text(self.cell(row, single["id"]))
            filled = {c.key for c in self.layout.columns if row[1][c.index] is not None}
            if name.casefold().rstrip(":") in ("total", "totals", "sum"):
                self._notes.note(f"{self.place}: row {row[0]} was skipped as a row of totals")
                continue
            if not name:
                if filled <= {None}:
                    continue
                raise InputError(f"{self.place}, {single['id'].place(row[0])}: the name is missing")
            member = self._member(name, row)
            if member.cells.get("active", True):
                yield member
            else:
                self.idle.append(name)

    def _member(self, name: str, row: Row) -> Member:
        member = Member(name, row)
        for key, column in self.layout.single.items():
            if key != "id" and (cell := self.cell(row, column)) is not None:
                with at(self.where(member, column)):
                    self._add(member, key, cell, column)
        for key in ("travel_cost", "wait_cost") if "time_cost" in member.cells else ():
            member.given.setdefault(key, member.cells["time_cost"])
        for column in self.layout.having("capacity"):
            cell = self.cell(row, column)
            with at(self.where(member, column)):
                member.capacity += [self._limit(part, column) for part in cells.parts(cell, ";|")]
        member.entries = self._hours.entries(row[0], partial(self.cell, row))
        for column in self._carried:
            if text := cells.as_text(row[1][column.index]):
                member.extra[column.title.lstrip("_") or "column"] = text
        return member

    def _add(self, member: Member, key: str, cell: Any, column: Column) -> None:
        is_of_row = key.startswith(PLACES) or key in ("active", "speed", "time_cost", "reload_at")
        (member.cells if is_of_row else member.given)[key] = self._value(key, cell, column)

    def _value(self, key: str, cell: Any, column: Column) -> Any:
        text = cells.as_text(cell)
        if key in (*PLACES, "reload_at"):
            return cell
        if key in ("type", "profile"):
            return text
        if key == "skills":
            return [cells.as_text(part) for part in cells.parts(cell, ";,|")]
        if key == "active":
            if tick(cell) is None:
                raise InputError(f"expected yes or no, not {cells.quoted(cell)}")
            return tick(cell)
        if key.endswith((" lat", " lon")):
            return places.coordinate(cell, key[-3:])
        if (key == "count" or key.startswith("max_")) and _UNLIMITED.fullmatch(text):
            return None
        if key in LENGTHS:
            return self._span_of_work(key, cell, column)
        number = cells.number(_without_currency(cell), self._marks[column.index])
        if key.endswith((" x", " y")):
            return number
        if key in ("count", "max_stops", "max_trips"):
            return values.whole(number, key, least=int(key == "max_trips"))
        number = (values.positive if key.startswith("speed") else values.number)(number, key)
        if key in RATES and column.says("hour hourly h"):
            return number / 60
        if column.says("mi mile miles mph"):
            return number / _KM_IN_MILE if key == "distance_cost" else number * _KM_IN_MILE
        return number

    def _span_of_work(self, key: str, cell: Any, column: Column) -> float:
        minutes, text = self.length(cell, column), cells.as_text(cell)
        has_unit = column.unit or self._options.unit or re.search("[:a-zA-Z]", text)
        if key != "reload_time" and not has_unit and 0 < minutes <= _LONGEST_HOURS:
            raise InputError(f"{text} could be hours or minutes; write {text} h or {text} min")
        return minutes

    def _limit(self, cell: Any, column: Column) -> float:
        if cell is None or _UNLIMITED.fullmatch(cells.as_text(cell)):
            return math.inf
        return values.number(cells.number(cell, self._marks[column.index]), "capacity")

    def _tell(self) -> None:
        notes = self._notes
        notes.fleet_columns = [
            ColumnRole(c.index + 1, c.title, _ROLES.get(c.key or "", c.key), c.weekday.title())
            for c in self.layout.columns
        ]
        if self.idle:
            notes.note(f"{self.place}: not in use: {listed(list(map(repr, self.idle)))}")
        if self._carried:
            titles = ", ".join(repr(column.title) for column in self._carried)
            notes.note(f"{self.place}: columns not used for planning: {titles}")
        for column in self._carried:
            where = f"{self.place}, column {column.index + 1} ({column.title})"
            texts = [cells.as_text(cell) for cell in self.layout.sample(column)]
            hint = suggestion("_".join(filter(str.isalpha, column.words)), columns.KEYS, cutoff=0.8)
            if hint or (kind := doubts.looks_like(column, texts)):
                notes.warn(f"{where} is not used{hint or f', but looks like {kind}'}")


def _are_units(header: Sequence[Column], words: Sequence[str]) -> bool:
    """Whether a row has no name, and only units that would not be misread."""

    def fits(column: Column, word: str) -> bool:
        if column.key in ("id", "type"):
            return cells.is_blank(word or None)
        is_length = word in cells.MINUTES_IN and column.key not in RATES
        return is_length or bool(_USUAL_UNIT.fullmatch(word))

    return all(map(fits, header, words))


def _without_currency(cell: Any) -> Any:
    return _CURRENCY.sub("", cell).strip() if isinstance(cell, str) else cell
