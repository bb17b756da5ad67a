"""Which column of a fleet holds what."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from cmtw.io import limits
from cmtw.io.hours import grammar
from cmtw.io.hours.written import WEEKDAYS
from cmtw.io.sheets import cells
from cmtw.io.sheets.columns import Titles, header_of
from cmtw.io.sheets.grids import Grid, Row
from cmtw.io.sheets.hours import HourColumns, tick
from cmtw.io.sheets.names import CLOSURES, GIVEN, GUESSED, HOURS, LOADS, Column, column_of, words_of
from cmtw.model import InputError

WHO = (
    "vehicle|driver|technician|tech|engineer|van|truck|crew|team|courier|resource|employee|"
    "worker|staff|rep|fahrzeug|fahrer|techniker|monteur|mitarbeiter"
)
LENGTHS = ("max_duration", "max_travel", "regular_duration", "reload_time", "break_duration")
RATES = ("travel_cost", "wait_cost", "task_cost", "overtime_cost", "time_cost")
MATES = {"lat": "lon", "lon": "lat", "x": "y", "y": "x"}
PLACES = ("home", "start", "end")
OF_HOURS = (*HOURS, *CLOSURES, "day")
OF_BREAKS = ("break", "break_from", "break_to", "break_duration")

_ROWS_ABOVE_HEADER = 50
_OF_DAYS = (("windows", GUESSED),)
"""What is guessed of a title such as Mon-Fri."""
_MAX = "(?:max|maximum|longest|most)"
_PER = "(?:per(?:hour|h|minute|min))?"
_PAUSE = "(?:lunch|lunchbreak|breaks?|rest|pause|mittagspause|coffee|coffeebreak|dinner)"
_SHIFT = "(?:shifts?|work|working|duty|schicht|arbeitszeit(?:en)?)"
_ENDS = {
    "home": "home|depot|base|warehouse|hub|standort|",
    "start": "start|starts|starting|origin|from",
    "end": "end|ends|ending|finish|finishes|return|returns|destination|to",
}
_COORDINATES = {"lat": "lat|latitude", "lon": "lon|lng|long|longitude", "x": "x", "y": "y"}
_PLACE = "(?:at|to|from)?(?:place|location|depot|point|position)?"
_KEYS = {
    "id": f"(?:{WHO})?(?:id|name|no|number|code)|{WHO}",
    "count": f"count|(?:numberof|howmany)(?:{WHO})?s?|vehicles|quantity|qty|anzahl",
    "active": "active|enabled|inuse|onduty",
    "capacity": f"{_MAX}?(?:{LOADS}|payload|kapazitat|m)+(?:limit)?",
    "skills": "skills?|qualifications?|certifications?|capabilities|equipment|qualifikation(?:en)?",
    "fixed_cost": "fixed(?:costs?)?|(?:vehicle|daily|day)(?:cost|rate)|costper(?:day|shift|use)",
    "time_cost": "(?:cost|rate|wage|pay)per(?:hour|h|minute|min)|hourly(?:cost|rate|wage|pay)",
    "travel_cost": f"(?:travel|driving)cost{_PER}",
    "wait_cost": f"wait(?:ing)?cost{_PER}",
    "task_cost": f"(?:task|service)cost{_PER}",
    "overtime_cost": f"overtime(?:cost|rate|pay){_PER}",
    "distance_cost": "distancecost|(?:cost|rate)per(?:km|kilometre|kilometer|mile|mi)",
    "max_duration": f"{_MAX}(?:route|shift|work|working)?(?:duration|time|length|day|hours)",
    "max_travel": f"{_MAX}(?:travel|driving|drive)(?:time|hours)?",
    "max_distance": f"{_MAX}(?:distance|km|miles|range)(?:km|mi|miles)?|range",
    "max_stops": f"{_MAX}(?:stops|jobs|visits|tasks|orders)(?:per(?:day|shift|route))?",
    "regular_duration": "(?:regular|contract|normal)(?:duration|time|hours)|overtimeafter",
    "max_trips": f"{_MAX}?trips(?:per(?:day|shift))?",
    "reload_at": "reloads?(?:at|place|depots?)",
    "reload_time": "(?:reload|reloading)(?:time|duration)",
    "profile": "profile",
    "speed": "(?:average)?speed(?:kmh|mph)?",
    "speed_factor": "speedfactor",
    "type": "(?:vehicle)?(?:type|kind)",
    "break": f"{_PAUSE}(?:times?|window|hours)?",
    "break_from": f"{_PAUSE}(?:window)?(?:from|start|starts|earliest|von)",
    "break_to": f"{_PAUSE}(?:window)?(?:to|until|end|ends|latest|bis)",
    "break_duration": f"{_PAUSE}(?:duration|length|dauer)",
    "windows": f"{_SHIFT}(?:hours|times?)?|roster|rota|schedule",
    "open": f"{_SHIFT}(?:hours|time)?(?:from|starts?|begin|beginn)(?:time)?|earliestdeparture",
    "close": f"{_SHIFT}(?:hours|time)?(?:to|until|ends?|ende)(?:time)?|latestreturn",
    "day": f"{_SHIFT}(?:days?|dates?)|dates|works(?:on)?|arbeitstage",
    "closed": "(?:days?|dates?|time)?off(?:days?)?|holidays?|vacation|leave|absent|absences?|"
    "unavailable|closed|urlaub|frei",
    "closed_from": "(?:off|holidays?|vacation|leave|absent|urlaub)(?:from|start|von)",
    "closed_to": "(?:off|holidays?|vacation|leave|absent|urlaub)(?:to|until|end|bis)",
    **{
        f"{place} {key}": f"(?:{_ENDS[place]}){_PLACE}(?:{names})"
        for place in PLACES
        for key, names in _COORDINATES.items()
    },
    **{
        place: f"(?:{_ENDS[place].rstrip('|')}){_PLACE}(?:latlon|latlng|coordinates)?{more}"
        for place, more in zip(PLACES, ("|location|latlon|latlng|coordinates", "", ""), strict=True)
    },
}
_PATTERNS = {key: re.compile(pattern) for key, pattern in _KEYS.items()}
KEYS = tuple(key for key in _KEYS if key not in OF_HOURS) + ("shift", "days", "days off", "lunch")


@dataclass
class Layout:
    """A fleet's header and the rows below it. `single` has the columns that stand only once."""

    row: int
    columns: list[Column]
    rows: list[Row]
    single: dict[str, Column] = field(default_factory=dict)
    hours: HourColumns = field(default_factory=HourColumns)

    def having(self, *keys: str) -> list[Column]:
        return [column for column in self.columns if column.key in keys]

    def sample(self, column: Column) -> list[Any]:
        given = (row[column.index] for _, row in self.rows)
        return [cell for cell in given if not cells.is_blank(cell)]


def likeliest_titles(grid: Grid) -> Titles:
    """The row that names the most keys. It `is_complete` if one of them is the vehicle."""
    best = Titles()
    for number, row in islice(grid.rows(), _ROWS_ABOVE_HEADER):
        if best.is_complete and best.keys > 2:
            break
        columns = [_column(*item) for item in enumerate(row[: limits.COLUMNS + 1])]
        keys = {column.key for column in columns} - {None}
        titles = Titles(number, columns, len(keys), len(keys), "id" in keys)
        best = titles if titles.merit > best.merit else best
    return best


def is_read(title: str) -> bool:
    return _column(0, title).key is not None


def _column(index: int, cell: Any) -> Column:
    if not isinstance(cell, str):
        return Column(index, cells.as_text(cell) or f"column {index + 1}")
    column = column_of(index, cell)
    as_of_stops = column.key or ("windows" if column.guesses == _OF_DAYS else None)
    column.guesses, column.rank = (), GIVEN
    words = words_of(re.sub(r"[(\[].*[)\]]", " ", column.title))
    column.number = "".join(word for word in words if word.isdecimal())
    day = next((word for word in words if word in WEEKDAYS and len(word) > 2), "")
    words = [word for word in words if not word.isdecimal() and word != day]
    unit = cells.MINUTES_IN.get(words[-1]) if len(words) > 1 else None
    key = _key("".join(words))
    if unit and key in (None, *LENGTHS):
        key = key or _key("".join(word for word in words[:-1] if word != "in"))
        column.unit = unit if key else column.unit
    if day and key not in (*OF_HOURS, "start", "end"):
        key = None
    column.weekday = column.weekday or day
    column.key = key or (as_of_stops if as_of_stops in OF_HOURS else None)
    return column


def _key(name: str) -> str | None:
    if len(name) > 40:
        return None
    return next((key for key, pattern in _PATTERNS.items() if pattern.fullmatch(name)), None)


def layout_of(titles: Titles, rows: list[Row]) -> Layout:
    limits.at_most(limits.COLUMNS, len(titles.columns), "columns")
    layout = Layout(titles.row, list(titles.columns), rows)
    for column in layout.columns:
        column.key = _borne_out(column, layout.sample(column))
    _choose_id(layout)
    for column in layout.columns:
        if column.key in (None, "capacity", *OF_HOURS, *OF_BREAKS):
            continue
        if (other := layout.single.setdefault(column.key, column)) is not column:
            raise InputError(
                f"{column.place(titles.row)}: column {other.index + 1} ({other.title}) gives "
                f"{column.key} too; rename one of them"
            )
    for place in PLACES:
        for pair in MATES.items():
            one, mate = (f"{place} {key}" for key in pair)
            if one in layout.single and mate not in layout.single:
                where = layout.single[one].place(titles.row)
                raise InputError(f"{where}: there is no column {mate} to go with it")
    of_hours = Titles(titles.row, layout.having(*OF_HOURS))
    layout.hours = header_of(of_hours, layout.sample).hours
    return layout


def _borne_out(column: Column, sample: Sequence[Any]) -> str | None:
    """`Start` may be a place or a time, and `Available` hours or a tick."""
    if column.key in ("start", "end") and len(column.words) <= 2 and not column.says("depot"):
        is_time = bool(column.weekday) or 2 * sum(map(_is_time, sample)) > len(sample)
        return {"start": "open", "end": "close"}[column.key] if is_time else column.key
    is_ticked = bool(sample) and all(tick(cell) is not None for cell in sample)
    if column.key == "windows" and is_ticked and column.says("available working"):
        return column.key if column.weekday else "active"
    if column.key == "break" and sample and not any(map(_has_hours, sample)):
        return "break_duration"
    return column.key


def _is_time(cell: Any) -> bool:
    try:
        time = grammar.parse_moment(cells.as_text(cell))[1]
    except InputError:
        return False
    return time is not None and (time.on_clock or "." in time.digits or float(time.digits) > 4)


def _has_hours(cell: Any) -> bool:
    return not re.fullmatch(r"(?i)[\d.,]+ ?[a-z]*\.?|00?:\d\d(:00)?", cells.as_text(cell))


def _choose_id(layout: Layout) -> None:
    """The column `id`, or else the first that is filled in. Others are only carried along."""
    candidates = layout.having("id")
    if not candidates:
        candidates = layout.having("type")
    if not candidates:
        raise InputError(
            f"row {layout.row}: the header needs a column that names each vehicle, such as "
            "vehicle, driver or name"
        )
    chosen = min(candidates, key=lambda c: (-len(layout.sample(c)), c.words != ("id",)))
    for column in candidates:
        column.key = "id" if column is chosen else None
