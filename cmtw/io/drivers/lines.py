"""The rows of a drivers' sheet."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from cmtw.io.files import at
from cmtw.io.fleet.naming import Names
from cmtw.io.hours import grammar
from cmtw.io.hours.calendar import DateReader
from cmtw.io.hours.clock import of_day
from cmtw.io.hours.written import DAY_NAMES, WEEKDAYS
from cmtw.io.sheets import cells
from cmtw.io.sheets.body import rows_below
from cmtw.io.sheets.columns import Titles
from cmtw.io.sheets.grids import UNSAVED_FORMULA, Grid, Row
from cmtw.io.sheets.hours import tick
from cmtw.io.sheets.names import Column, words_of
from cmtw.jobs.clock import DAY, Clock
from cmtw.model import InputError, Problem, Vehicle
from cmtw.model.choices import Lock
from cmtw.model.errors import suggestion
from cmtw.model.values import Span

_KEYS = ("day", "route", "vehicle", "stop", "customer", "start", "promise", "departure", "return")
_TITLES = {key: key for key in (*_KEYS, "lock", "note")}
_OTHER_TITLES = {"driver": "vehicle", "id": "customer", "locked": "lock"}
_LOCKS: dict[str, Lock] = {
    **dict.fromkeys(("vehicle", "driver", "technician", "van", "route"), "vehicle"),
    **dict.fromkeys(("time", "start", "promise"), "time"),
    **dict.fromkeys(("both", "all", "lock", "locked", "fixed"), "both"),
}
_ROWS_ABOVE_HEADER = 50
_MOST_DAYS = 400


@dataclass(eq=False)
class Line:
    """A row. A reload has no `customer`, and a stop that is left out no `vehicle`."""

    row: int
    texts: dict[str, str]
    all_cells: list[Any] = field(default_factory=list)
    customer: str | None = None
    vehicle: Vehicle | None = None
    lock: Lock | None = None
    start: float | None = None

    def number(self, key: str) -> float | None:
        text = self.texts.get(key, "").replace(",", ".")
        return float(text) if re.fullmatch(r"-?\d{1,9}(\.\d+)?", text) else None


def header_of(grid: Grid) -> Titles | None:
    """None if it is no drivers' sheet."""
    for number, row in islice(grid.rows(), _ROWS_ABOVE_HEADER):
        columns = [Column(index, cells.as_text(cell)) for index, cell in enumerate(row[:1000])]
        keys: set[str] = set()
        for titles in _TITLES, _OTHER_TITLES:
            for column in columns:
                key = titles.get(" ".join(words_of(column.title)))
                if key and key not in keys:
                    keys.add(key)
                    column.key = key
        if {"vehicle", "customer"} <= keys:
            return Titles(number, columns, len(keys))
    return None


class LineReader:
    """`hours` says whether the sheet shows times of day, or plain numbers."""

    def __init__(self, grid: Grid, titles: Titles, problem: Problem) -> None:
        self._problem, self._names = problem, Names(problem.vehicles)
        self._columns = {column.key: column for column in titles.columns if column.key}
        self._rows = list(rows_below(grid, titles))
        self._ids = {customer.id: customer.id for customer in problem.customers}
        loose = [_loosely(id) for id in self._ids]
        if len(set(loose)) == len(loose):
            self._ids = dict(zip(loose, self._ids, strict=True)) | self._ids
        starts = [self._text(row, "start") for row in self._rows]
        self.hours = any(":" in text for text in starts) or (
            Clock.of(problem, presume=True).minute is not None
            and all(re.fullmatch(r"(0[.,]\d+)?", text) for text in starts)
        )
        self.clock = Clock.of(problem, self.hours)

    def place(self, line: Line, key: str) -> str:
        return self._columns[key].place(line.row)

    def _text(self, row: Row, key: str) -> str:
        cell = row[1][self._columns[key].index] if key in self._columns else None
        if cell is UNSAVED_FORMULA:
            raise InputError(f"{self._columns[key].place(row[0])} is {UNSAVED_FORMULA}")
        return "" if key != "customer" and cells.is_blank(cell) else cells.as_text(cell)

    def lines(self) -> Iterator[Line]:
        for row in self._rows:
            line = Line(row[0], {key: self._text(row, key) for key in self._columns}, row[1])
            name, kind = line.texts["customer"], line.texts.get("stop", "").casefold()
            if not name and line.number("stop") is not None:
                raise InputError(f"{self.place(line, 'customer')}: the customer is missing")
            if not name and kind != "reload":
                continue  # Breaks are placed afresh.
            line.customer = self._ids.get(name) or self._ids.get(_loosely(name)) or name or None
            if line.texts["vehicle"]:
                with at(self.place(line, "vehicle")):
                    line.vehicle = self._vehicle(line)
            if line.texts.get("lock") and line.customer:
                with at(self.place(line, "lock")):
                    self._add_lock(line)
            yield line

    def _vehicle(self, line: Line) -> Vehicle:
        """A name with several shifts needs the row's day, or else a window of its stop."""
        problem, name, day = self._problem, line.texts["vehicle"], line.texts.get("day", "")
        if name not in self._names:  # A spreadsheet rewrites a vehicle that is named by its date.
            name = next((date for date in _dates_in(name) if date in self._names), name)
        found = [problem.vehicles[problem.vehicle_index(id)] for id in self._names.one(name)]
        if len(found) == 1 and found[0].id == found[0].name:
            return found[0]
        if day and self.clock.several_days and found[0].id.casefold() != name.casefold():
            found = [vehicle for vehicle in found if self._day(day, vehicle) is not None]
            if not found:
                raise InputError(f"{name!r} has no shift on {day}")
        if len({vehicle.name for vehicle in found}) > 1:
            raise InputError(f"{name!r} could be {found[0].id!r} or {found[1].id!r}")
        if line.customer in self._ids:
            windows = problem.customers[problem.customer_index(line.customer)].start_times
            found.sort(
                key=lambda v: not any(a <= v.shift[1] and b >= v.shift[0] for a, b in windows)
            )
        return found[0]

    def _add_lock(self, line: Line) -> None:
        text = line.texts["lock"]
        if tick(text) is False:
            return
        if line.vehicle is None:
            raise InputError(f"{line.customer!r} is locked, but has no vehicle")
        parts = [part for part in re.split(r"(?i)[,;+&]| and ", text) if part.strip()]
        kinds: set[str] = set()
        for part in map(str.strip, parts):
            kind = "both" if tick(part) else _LOCKS.get(part.casefold())
            if kind is None and not re.search(r"\d", part):
                raise InputError(
                    f"expected vehicle, time, both or a time like 10:30, not {cells.quoted(part)}"
                    + suggestion(part.casefold(), _LOCKS)
                )
            line.start = line.start if kind else self.time(part, line)
            kinds.add(kind or "time")
        line.lock = "vehicle" if kinds == {"vehicle"} else "time" if kinds == {"time"} else "both"
        if line.lock != "vehicle" and line.start is None and not line.texts.get("promise"):
            if not line.texts.get("start"):
                raise InputError(f"{line.customer!r} is locked to its time, but has no start")
            line.start = self.time(line.texts["start"], line)

    def time(self, text: str, line: Line, not_before: float | None = None) -> float:
        """On the day that it names, or else the first such time in the vehicle's shift."""
        assert line.vehicle
        if not self.hours and ":" not in text:
            return cells.number(text, {"."})
        minute = self.clock.minute or 1.0
        found = re.fullmatch(
            r"(?i)(.*?) ?(\d\d?[:.h]\d\d(?::\d\d)?(?: ?[ap]m)?|\d\d? ?[ap]m)", text
        )
        if re.fullmatch(r"0[.,]\d{3,}|0[.,]\d", text):  # A time that lost its format.
            prefix, minutes = "", float(round(cells.number(text, set()) * DAY))
        elif found and (time := grammar.parse_moment(found[2])[1]):
            prefix, minutes = found[1], of_day(time)
        else:
            raise InputError(f"expected a time like 10:30, not {cells.quoted(text)}")
        if prefix:
            if (day := self._day(prefix, line.vehicle, beyond=1)) is None:
                raise InputError(f"{line.vehicle.id!r} has no shift on {prefix}")
            return (day * DAY + minutes) * minute
        first = (line.vehicle.shift[0] if not_before is None else not_before) / minute
        opens, closes = (edge / minute for edge in line.vehicle.shift)
        day = self._day(line.texts.get("day", ""), line.vehicle) or int(first // DAY)
        moment = max(day, first // DAY) * DAY + minutes
        is_next_day = moment < first - 1 and (not_before is not None or moment + DAY <= closes)
        is_next_day &= not_before is not None or closes - opens < DAY
        return (moment + DAY * is_next_day) * minute

    def span(self, text: str, line: Line) -> Span:
        ends = re.fullmatch(r"(.*?(?::\d\d(?: ?[aApP][mM])?|^[\d.]+)) ?[-–] ?(.+)", text)
        opens = self.time(ends[1] if ends else text, line)
        return opens, self.time(ends[2], line, opens) if ends else opens

    def _day(self, text: str, vehicle: Vehicle, beyond: int = 0) -> int | None:
        """The day of this name, among those of the shift and so many `beyond`."""
        clock, names = self.clock, {text.casefold(), *_dates_in(text)}
        opens, closes = (edge / (clock.minute or 1) / DAY for edge in vehicle.shift)
        first = int(opens)
        last = first + 1 if closes - opens <= 1 else math.ceil(min(closes, opens + _MOST_DAYS))
        weekday = DAY_NAMES[WEEKDAYS[text.casefold()]] if text.casefold() in WEEKDAYS else None
        for day in range(first, last + beyond) if text else ():
            name = clock.day_name(day)
            if name.casefold() in names or name.split()[-1] in names or name[:3] == weekday:
                return day
        return None


def _dates_in(text: str) -> list[str]:
    """Each date that the text could be."""
    found = re.search(r"\d{4}-\d\d-\d\d|\d\d?[./-]\d\d?[./-]\d{2,4}", text)
    dates = []
    for proof in ("13/1/2000", "1/13/2000") if found else ():
        try:
            dates.append(str(DateReader([proof])(found[0] if found else "")))
        except InputError:
            continue
    return dates


def _loosely(id: str) -> str:
    """As it may be once a spreadsheet has had it: 007 as 7, 1.50 as 1.5, or in other capitals."""
    text = " ".join(id.casefold().split())
    is_number = re.fullmatch(r"\+?\d{1,15}([.,]\d{1,9})?", text)
    return cells.as_text(float(text.replace(",", "."))) if is_number else text


def is_sorted(lines: Sequence[Line], column: int) -> bool:
    """Whether the rows rise or fall by this column, with empty cells last."""
    given = [line.all_cells[column] for line in lines]
    texts = [cells.as_text(cell) for cell in given if cell is not None]
    if None in given[: len(texts)] or len(set(texts)) < 2:
        return False
    keys: list[Any] = [text.casefold() for text in texts]
    if all(re.fullmatch(r"-?\d+([.,]\d+)?", text) for text in texts):
        keys = [float(text.replace(",", ".")) for text in texts]
    return sorted(keys) in (keys, keys[::-1])
