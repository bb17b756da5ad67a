"""What the cells of one row say about when a stop is open."""

import datetime as dt
import json
import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

from cmtw.io.files import at
from cmtw.io.hours import grammar
from cmtw.io.hours.written import (
    Days,
    Entry,
    Hours,
    Time,
    Window,
    written_dates,
)
from cmtw.io.hours.zones import is_zone
from cmtw.io.notes import Notes
from cmtw.io.sheets import cells
from cmtw.io.sheets.names import Column
from cmtw.model import InputError, values

Group = tuple[Column | None, ...]
"""A column of whole windows, or those of an opening and a closing, of which one may be missing."""
Cell = Callable[[Column], Any]

_YES = frozenset(["x", "✓", "✔", "y", "yes", "true", "1", "ja", "j", "oui", "wahr"])
_NO = frozenset(["n", "no", "false", "0", "nein", "non", "falsch"])


def tick(cell: Any) -> bool | None:
    """What a cell says that answers yes or no."""
    text = cells.as_text(cell).casefold().removesuffix(".0")
    return True if text in _YES else False if text in _NO else None


@dataclass
class HourColumns:
    """`dates` are a row's first and last day; `days` its days, by the number in the title."""

    windows: list[Group] = field(default_factory=list)
    closures: list[Group] = field(default_factory=list)
    dates: Group = ()
    days: dict[str, Column] = field(default_factory=dict)

    def columns(self) -> list[Column]:
        groups = (*self.windows, *self.closures, self.dates, self.days.values())
        return [column for group in groups for column in group if column]


class HoursReader:
    """Cells repeat, so each distinct one is parsed once."""

    def __init__(self, columns: HourColumns, notes: Notes, prefix: str = "") -> None:
        """`prefix` goes before each place, to name another sheet than that of the stops."""
        self._columns, self._notes, self._prefix = columns, notes, prefix
        self._parsed: dict[tuple[Any, ...], Hours] = {}
        self._days: dict[str, Days] = {}
        self._is_by_weekday = all(_first(group).weekday for group in columns.windows)
        self._dated = next(
            (group for group in columns.windows if _go_together(group, columns.dates)), None
        )

    def entries(self, row: int, cell: Cell) -> list[Entry]:
        columns = self._columns
        ticks: dict[Group, bool] = {
            group: ticked
            for group in columns.windows
            if len(group) == 1 and group[0] and group[0].weekday
            if (ticked := tick(cell(group[0]))) is not None
        }
        limit = self._limit(row, cell, [_first(group) for group in ticks if ticks[group]])
        entries = []
        for group in (*columns.windows, *columns.closures):
            given = [column and cell(column) for column in group]
            if ticks.get(group) or all(one is None for one in given):
                continue
            first, place = _first(group), self._prefix + _place(group, row)
            days = self._named_days(row, cell, first.number) if first.key != "closed" else ()
            if group is self._dated and any(column and cell(column) for column in columns.dates):
                given = list(self._with_dates(given, cell))
            elif group in columns.windows:
                days += limit
            with at(place):
                hours = self._hours(group, ["closed"] if group in ticks else given, days, place)
            entries.append((hours, place))
        return entries + self._days_alone(row, cell, limit, entries)

    def _days_alone(self, row: int, cell: Cell, limit: Days, entries: list[Entry]) -> list[Entry]:
        """A row that names days, and no hours, is open all day on those."""
        windows = [(window, hours) for hours, _ in entries for window in hours.windows]
        days = self._named_days(row, cell, "") + limit
        if not days or any(not w.closed or not w.times and w.days == days for w, _ in windows):
            return []
        source = self._columns.days.get("") or next(filter(None, self._columns.dates), None)
        place = source.place(row) if source else f"row {row}"
        return [(Hours((Window(days),)), self._prefix + place)]

    def _parse_days(self, text: str) -> Days:
        if text not in self._days:
            self._days[text] = grammar.parse_days(text)
        return self._days[text]

    def _named_days(self, row: int, cell: Cell, number: str) -> Days:
        source = self._columns.days.get(number) or self._columns.days.get("")
        if source is None or cell(source) is None:
            return ()
        with at(self._prefix + source.place(row)):
            return self._parse_days(cells.date(cell(source)))

    def _limit(self, row: int, cell: Cell, ticked: list[Column]) -> Days:
        """The weekdays that are ticked, and the days from the row's first to its last."""
        days = self._parse_days(",".join(column.weekday for column in ticked)) if ticked else ()
        ends = [column and cell(column) for column in self._columns.dates]
        if any(end is not None for end in ends):
            with at(self._prefix + _place(self._columns.dates, row)):
                (window,) = between(*ends)
                if window.times:
                    raise InputError("expected days without times, as in the other rows")
            days += window.days
        return days

    def _with_dates(self, times: list[Any], cell: Cell) -> Iterator[str | None]:
        dates = [column and cell(column) for column in self._columns.dates]
        for time, date, other in zip(times, dates, reversed(dates), strict=True):
            day = cells.as_text(date if date is not None or time is None else other)
            yield f"{day} {cells.as_text(time)}".strip() or None

    def _hours(self, group: Group, given: list[Any], days: Days, place: str) -> Hours:
        key = (group, days, *(c if isinstance(c, str) else repr(c) for c in given))
        if key not in self._parsed:
            self._parsed[key] = self._parse(group, given, days, place)
        return self._parsed[key]

    def _parse(self, group: Group, given: list[Any], row_days: Days, place: str) -> Hours:
        column = _first(group)
        days = (self._parse_days(column.weekday) if column.weekday else ()) + row_days
        text = " to ".join(cells.as_text(cell) for cell in given if cell is not None)
        if column.key == "closed":
            windows = closures_in(given[0], column)
        elif len(given) == 2:
            windows = between(*given)
        else:
            windows = windows_in(
                given[0],
                lambda said: self._notes.warn(f"{place}: the comment {said!r} is not planned by"),
            )
        is_pause = all(window.closed and window.times for window in windows)
        if is_pause and column.key == "windows" and self._is_by_weekday:
            windows = (Window(), *windows)  # No other column gives this day its hours.
        if column.key == "closed_from":
            if not all(window.days or len(window.times) == 2 for window in windows):
                raise InputError("a closure needs both of its ends")
            windows = tuple(window._replace(closed=True) for window in windows)
        if zone := _zone_in(column.title):
            windows = tuple(_in_zone(window, zone) for window in windows)
        windows = tuple(
            _on(days, window)._replace(unit=window.unit or column.unit) for window in windows
        )
        is_osm = column.words in (("opening", "hours"), ("openinghours",)) and grammar.is_osm(text)
        if not is_osm and re.search(r"\b(Mo|Tu|We|Th|Fr|Sa|Su)\b", text) and grammar.is_osm(text):
            windows = tuple(map(_overnight, windows))
        return Hours(windows, text, is_osm, days, row_days, column.choice or 1)


def _first(group: Group) -> Column:
    return next(column for column in group if column)


def _place(group: Group, row: int) -> str:
    first, *others = filter(None, group)
    return first.place(row) + "".join(f" and {c.index + 1} ({c.title})" for c in others)


def _go_together(times: Group, dates: Group) -> bool:
    """As `Start date` and `Start time` do: they are two halves of one moment."""
    return len(times) == len(dates) and all(
        time and date and set(time.words) ^ set(date.words) == {"time", "date"}
        for time, date in zip(times, dates, strict=True)
    )


def _on(days: Days, window: Window) -> Window:
    """The days of its column or row narrow down a window's weekdays; its own dates stand."""
    if not days or window.days and (window.closed or written_dates(window)):
        return window
    return window._replace(days=tuple(dict.fromkeys(window.days + days)))


def _overnight(window: Window) -> Window:
    """OpenStreetMap's hours are on the 24-hour clock, so `Fr 11:00-02:00` is no slip."""
    opens, closes = window.opens, window.closes
    if not (opens and closes and len(opens.digits) == len(closes.digits) == len("00:00")):
        return window
    is_night = window.last_day is None and closes.digits <= min(opens.digits, "06:00")
    return window._replace(closes=closes._replace(days_later=1)) if is_night else window


def _zone_in(title: str) -> str:
    """As `Time.zone` holds it, from a title such as `start (UTC+2)` or `from (Europe/Berlin)`."""
    named = re.search(r"[(\[](\w+/[\w/-]+)[)\]]", title)
    if named and is_zone(named[1]):
        return f"[{named[1].casefold()}]"
    offset = re.search(r"(?:(?<![A-Za-z])(?i:utc|gmt)|UTC|Utc)([+-]\d[\d:]*)?(?![a-z])", title)
    return (offset[1] or "+00:00") if offset else ""


def _in_zone(window: Window, zone: str) -> Window:
    opens, closes = (
        time._replace(zone=zone) if time and time.on_clock and not time.zone else time
        for time in (window.opens, window.closes)
    )
    return window._replace(opens=opens, closes=closes)


def windows_in(cell: Any, on_comment: grammar.OnComment = lambda _: None) -> tuple[Window, ...]:
    """From text, or from a list of pairs."""
    if isinstance(cell, str) and re.match(r"""[\[(]\s*[\[(]?([\s\d.]+|"[^"]*"|'[^']*'),""", cell):
        try:
            cell = json.loads(cell.translate(str.maketrans("()'", '[]"')))
        except (ValueError, RecursionError):
            raise InputError(f"cannot read {cells.quoted(cell)} as a list of windows") from None
    if isinstance(cell, list | tuple) and cell:
        if isinstance(cell[0], list | tuple):
            return tuple(window for pair in cell for window in _of_pair(pair))
        if not isinstance(cell[0], str) or len(cell) == 2 and all(map(_is_one_time, cell)):
            return _of_pair(cell)
    if isinstance(cell, dt.datetime) and cell.year > 1900 and cell.time() == dt.time():
        raise InputError(
            f"the cell holds the date {cell:%Y-%m-%d}, which is what Excel makes of text like "
            "9-12; write 9:00-12:00, or put dates in a column named date"
        )
    return grammar.parse(cells.as_text(cell), on_comment) or (Window(),)


def _is_one_time(cell: Any) -> bool:
    try:
        return grammar.parse_moment(cells.as_text(cell))[1] is not None
    except InputError:
        return False


def closures_in(cell: Any, column: Column) -> tuple[Window, ...]:
    """From a column that says when a stop is closed. Under a weekday, a tick closes that day."""
    if tick(cell) is False:
        return ()
    if tick(cell) and column.weekday:
        return (Window(closed=True),)
    windows = windows_in(cell)
    if any(not w.days and w.opens == w.closes for w in windows):
        raise InputError(f"expected the days or hours that are closed, not {cells.quoted(cell)}")
    return tuple(window._replace(closed=True) for window in windows)


def _of_pair(pair: Any) -> tuple[Window, ...]:
    is_pair = values.is_list(pair) and len(pair) == 2
    if is_pair and any(isinstance(end, str | dt.time | dt.date) for end in pair):
        return between(*pair)
    opens, closes = values.span(pair, "the window")
    last = Time(f"{closes:.10f}".rstrip("0").rstrip(".")) if closes < math.inf else None
    return (Window((), Time(f"{opens:.10f}".rstrip("0").rstrip(".")), last, counted=True),)


def between(opens: Any, closes: Any) -> tuple[Window, ...]:
    """From the cells of an opening and a closing."""
    first, last = cells.as_text(opens), cells.as_text(closes)
    if isinstance(opens, dt.datetime) and isinstance(closes, dt.datetime) and ":" in first + last:
        first, last = (text if ":" in text else f"{text} 00:00" for text in (first, last))
    windows = grammar.between(first, last)
    if isinstance(opens, cells.Number1904) or isinstance(closes, cells.Number1904):
        (window,) = windows
        opens, closes = (t and t._replace(from_1904=True) for t in (window.opens, window.closes))
        return (window._replace(opens=opens, closes=closes),)
    return windows


def _rises(window: Window) -> bool:
    opens, closes = (float(time.digits) for time in window.times)
    return opens < closes


def shift_of(shift: Any, real: bool) -> Hours:
    """From `--shift`. A pair of numbers counts minutes, whatever the sheet's own do.

    On `real` days, 8-18 are hours, whatever the sheet's own numbers count.
    """
    windows = windows_in(shift) if values.is_list(shift) or cells.as_text(shift) else ()
    if not windows or any(w.opens and w.opens == w.closes for w in windows):
        raise InputError(f"expected hours like 08:00-17:00, not {cells.quoted(shift)}")
    if real and isinstance(shift, str) and re.fullmatch(r"\d\d? ?- ?([01]?\d|2[0-4])", shift):
        windows = (
            tuple(window._replace(unit=60.0) for window in windows if _rises(window)) or windows
        )
    return Hours(tuple(w._replace(unit=1.0) if w.counted else w for w in windows))
