"""Find a sheet's header, and what each column means."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from itertools import islice
from typing import Any

from cmtw.io import limits
from cmtw.io.sheets.cells import MINUTES_IN, as_text
from cmtw.io.sheets.grids import Grid
from cmtw.io.sheets.windows import WEEKDAYS
from cmtw.model import InputError

_ROWS_ABOVE_HEADER = 50

# For each key its names, the surest first, without spaces, case or accents.
_SYNONYMS = {
    "id": "id stopid customerid clientid jobid orderid locationid custno customerno customernumber "
    "kundennummer name customer customername client clientname stop stopname kunde job order code "
    "ref reference no nr number label",
    "x": "x xcoord xcoordinate coordx easting",
    "y": "y ycoord ycoordinate coordy northing",
    "lat": "lat latitude breitengrad breite latitud",
    "lon": "lon longitude lng long langengrad laengengrad lange longitud",
    "latlon": "latlon latlng latlong latitudelongitude",
    "location": "location locationindex",
    "service": "service servicetime serviceduration duration dwell dwelltime stoptime stopduration "
    "visitduration timeonsite servicezeit dauer duree",
    "service_min": "servicemin minservice servicetimemin minservicetime minduration",
    "service_max": "servicemax maxservice servicetimemax maxservicetime maxduration durationmax",
    "demand": "demand demands load quantity qty weight volume pallets parcels packages units menge "
    "bedarf gewicht",
    "skills": "skills skill requiredskills skillsrequired requires",
    "prize": "prize",
    "importance": "importance",
    "width": "width promisewidth",
    "spread": "spread",
    "day": "day days weekday weekdays dayofweek date deliveryday deliverydate visitdate tag "
    "wochentag datum",
}
_KEYS = {
    name: (key, rank) for key, names in _SYNONYMS.items() for rank, name in enumerate(names.split())
}
_WINDOW = (
    "(?:delivery|service|opening|business|visit|time)?"
    "(?:windows?|slots?|hours|times|tws?)|availability|available|zeitfenster|offnungszeiten"
)
_ENDS = {
    "open": "opens?|opening|from|start|starts|begin|earliest|early|ready|notbefore|von|ab|beginn",
    "close": "closes?|closing|to|until|till|end|ends|latest|late|due|notafter|deadline|bis|ende",
}
_NAMES = {"windows": re.compile(_WINDOW)} | {
    end: re.compile(f"(?:{_WINDOW}|time|delivery)?(?:{words})(?:time|date|at|arrival|start)?")
    for end, words in _ENDS.items()
}
_TIMED = ("windows", "open", "close", "service", "service_min", "service_max", "width", "spread")


@dataclass
class Column:
    """`key` is None if it is only carried along. `unit` is in minutes, if the header gives one."""

    index: int
    title: str
    key: str | None = None
    rank: int = 0
    unit: float | None = None
    weekday: str = ""
    number: str = ""

    def place(self, row: int) -> str:
        return f"row {row}, column {self.index + 1} ({self.title})"


@dataclass
class Header:
    row: int
    columns: list[Column]
    single: dict[str, Column] = field(default_factory=dict)
    loads: list[Column] = field(default_factory=list)
    windows: list[tuple[Column, ...]] = field(default_factory=list)
    """Each is a column of whole windows, or a pair of open and close."""


def _words(title: str) -> list[str]:
    plain = unicodedata.normalize("NFKD", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", title))
    return re.findall(r"[^\W\d_]+|\d+", re.sub("[\u0300-\u036f]", "", plain).casefold())


def _column(index: int, cell: Any) -> Column:
    column = Column(index, as_text(cell) or f"column {index + 1}")
    title = column.title[:200]
    bracket = re.search(r"[(\[](.*)[)\]]", title)
    words = _words(title.replace(bracket[0], " ") if bracket else title)
    remark = _words(bracket[1]) if bracket else []
    if remark in (["max"], ["from"], ["to"], ["start"], ["end"]):
        words += remark
    elif remark and remark[-1] in MINUTES_IN and remark[:-1] in ([], ["in"]):
        column.unit = MINUTES_IN[remark[-1]]
    named = words != ["service", "hours"] and _name(column, words)
    if not named and len(words) > 1 and words[-1] in MINUTES_IN:
        column.unit = MINUTES_IN[words[-1]]
        _name(column, [word for word in words[:-1] if word != "in"])
        column.key = column.key if column.key in _TIMED else None
    return column


def _name(column: Column, words: list[str]) -> bool:
    """Give the column the key that these words name, if any."""
    if "".join(words) in _KEYS:
        column.key, column.rank = _KEYS["".join(words)]
        return True
    column.number = "".join(word for word in words if word.isdecimal())
    days = [word for word in words if word in WEEKDAYS and len(word) > 2]
    name = "".join(word for word in words if not word.isdecimal() and word not in days[:1])
    column.weekday = days[0] if days else ""
    if name in ("demand", "load", "day", "date") and column.number and not days:
        column.key = _KEYS[name][0]
    elif days and not name:
        column.key = "windows"
    else:
        column.key = next((key for key, known in _NAMES.items() if known.fullmatch(name)), None)
    return column.key is not None


def likeliest_header(grid: Grid) -> tuple[int, int, list[Column]]:
    """How many keys the row that names the most has, its number, and its columns."""
    best: tuple[int, int, list[Column]] = (0, 0, [])
    above: list[Any] = []
    for number, cells in islice(grid.rows(), _ROWS_ABOVE_HEADER):
        columns = [_column(*item) for item in enumerate(cells[: limits.COLUMNS + 1])]
        keys = {column.key for column in columns} - {None}
        if len(keys) > best[0]:
            _inherit(columns, above)
            best = len(keys), number, columns
        if "id" in keys and ({"x", "y"} <= keys or {"lat", "lon"} <= keys):
            break
        above = cells
    return best


def _inherit(columns: list[Column], above: list[Any]) -> None:
    """A weekday in the row above the header names the windows below it and to its right."""
    day = ""
    for column in columns:
        if column.index < len(above) and above[column.index] is not None:
            word = as_text(above[column.index]).casefold()
            day = word if word in WEEKDAYS else ""
        if column.key in _NAMES:
            column.weekday = column.weekday or day


def header_of(row: int, columns: list[Column]) -> Header:
    limits.at_most(limits.COLUMNS, len(columns), "columns")
    header = Header(row, columns)
    _choose_among_synonyms(header)
    header.windows = [(column,) for column in columns if column.key == "windows"] + _pairs(header)
    single = header.single
    if "service_min" in single and not {"service", "service_max"} & set(single):
        single["service"] = single.pop("service_min")  # "Service min" counts minutes.
        single["service"].key = "service"
    _refuse_mistyped(header)
    for one, other in (("x", "y"), ("y", "x"), ("lat", "lon"), ("lon", "lat")):
        if one in single and other not in single and not {"lat", "lon"} <= set(single):
            raise InputError(f"{single[one].place(row)}: there is no column {other} to go with it")
    spare = ("x", "y", "latlon") if "lat" in single else ("x", "y") if "latlon" in single else ()
    for key in spare:
        if key in single:
            single.pop(key).key = None
    if "id" not in single:
        titles = ", ".join(column.title[:30] for column in columns[:20])
        raise InputError(f"row {row}: the header has no column id, only {titles}")
    return header


def is_carried(title: str, beside: Sequence[str]) -> bool:
    """Whether a column of this title, after those others, would only be carried along."""
    columns = [_column(*item) for item in enumerate([*beside, title])]
    if columns[-1].key in _NAMES:  # An opening time may find its mate among later columns.
        return False
    try:
        header_of(1, columns)
    except InputError:
        return False
    return columns[-1].key in (None, "location")  # A location of words is carried too.


def _choose_among_synonyms(header: Header) -> None:
    for column in sorted(header.columns, key=lambda column: column.rank):
        if column.key is None or column.key in _NAMES:
            continue
        if column.key == "demand" and column.number:
            header.loads.append(column)
            continue
        key = column.key + column.number
        chosen = header.single.setdefault(key, column)
        if chosen is not column and chosen.rank == column.rank:
            raise InputError(
                f"{column.place(header.row)}: column {chosen.index + 1} ({chosen.title}) "
                f"gives {column.key} too; rename one of them"
            )
        if chosen is not column:
            column.key = None
    header.loads.sort(key=lambda column: (len(column.number), column.number))
    if demand := header.single.pop("demand", None):
        if header.loads and demand.rank:
            demand.key = None
        else:
            header.loads.insert(0, demand)


def _pairs(header: Header) -> list[tuple[Column, ...]]:
    closes = [column for column in header.columns if column.key == "close"]
    pairs: list[tuple[Column, ...]] = []
    lone = []
    for opens in (column for column in header.columns if column.key == "open"):
        mates = [c for c in closes if (c.weekday, c.number) == (opens.weekday, opens.number)]
        if mates:
            pairs.append((opens, mates[0]))
            closes.remove(mates[0])
        else:
            lone.append(opens)
    for column in lone + closes:
        if not pairs and not any(other.key == "windows" for other in header.columns):
            missing = "close" if column.key == "open" else "open"
            raise InputError(
                f"{column.place(header.row)}: there is no column {missing} to go with it; "
                "add one, which may be empty, or rename this one"
            )
        column.key = None
    return pairs


def _refuse_mistyped(header: Header) -> None:
    """Ignoring `windwos` would give a plan that looks right and is not."""
    present = {column.key for column in header.columns} | {"windows" if header.windows else None}
    spellings = {"windows": "windows", "timewindows": "windows", "servicetime": "service"}
    spellings |= {"latitude": "lat", "longitude": "lon"}
    spellings |= {key: key for key in ("service", "demand", "skills", "importance")}
    wanted = [name for name, key in spellings.items() if key not in present]
    for column in header.columns:
        name = "".join(_words(column.title[:200]))
        for near in get_close_matches(name, wanted, n=1, cutoff=0.82) if not column.key else ():
            if abs(len(near) - len(name)) <= 1 and name not in ("servicetype", "serviced"):
                raise InputError(
                    f"{column.place(header.row)}: did you mean {spellings[near]!r}? "
                    "If not, give the column a name less like it"
                )
