"""Find a sheet's header, and settle which column holds what."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from itertools import islice
from typing import Any, NamedTuple

from cmtw.io import limits
from cmtw.io.hours.written import WEEKDAYS
from cmtw.io.sheets import contents
from cmtw.io.sheets.cells import as_text, parts
from cmtw.io.sheets.grids import UNSAVED_FORMULA, Grid
from cmtw.io.sheets.hours import HourColumns
from cmtw.io.sheets.names import (
    CARGO,
    CHOICES,
    CLOSURES,
    GIVEN,
    GUESSED,
    HOURS,
    KEYS,
    RULES,
    Column,
    column_of,
    words_of,
)
from cmtw.io.sheets.rules import unfit
from cmtw.model import InputError
from cmtw.model.errors import suggestion

_ROWS_ABOVE_HEADER = 50
_ONE_SIDED = "due deadline latest before by later earliest after earlier ready"
"""With one of these words in its title, an end of a window makes sense without the other."""

Assignments = Sequence[tuple[str, str]]
"""Keys, each with the title of its column, as `--column` gives them."""
Sample = Callable[[Column], Sequence[Any]]
"""Some of a column's cells, none of them blank."""


class Titles(NamedTuple):
    """A row that may be the header. `named` counts the keys that it gives by their names."""

    row: int = 0
    columns: Sequence[Column] = ()
    keys: int = 0
    named: int = 0
    is_complete: bool = False

    @property
    def merit(self) -> tuple[bool, int, int]:
        return self.is_complete, self.named * self.is_complete, self.keys


@dataclass
class Header:
    """`ids` are the columns that could name the stops, and `flags` those that mark the depot."""

    row: int
    columns: list[Column]
    single: dict[str, Column] = field(default_factory=dict)
    ids: list[Column] = field(default_factory=list)
    flags: list[Column] = field(default_factory=list)
    loads: list[Column] = field(default_factory=list)
    hours: HourColumns = field(default_factory=HourColumns)


def likeliest_header(grid: Grid, assignments: Assignments = ()) -> Titles:
    """The row that names the most keys."""
    best = Titles()
    above: list[Any] = []
    for number, cells in islice(grid.rows(), _ROWS_ABOVE_HEADER):
        columns = [column_of(*item) for item in enumerate(cells[: limits.COLUMNS + 1])]
        named = {column.key for column in columns} - {None, *RULES}
        keys = named | {c.guesses[0][0] for c in columns if c.guesses and not c.key}
        keys |= {key for key, title in assignments if _titled(columns, title)}
        is_complete = "id" in named and ({"x", "y"} <= named or {"lat", "lon"} <= named)
        titles = Titles(number, columns, len(keys), len(named), is_complete)
        if titles.merit > best.merit:
            _inherit(columns, above)
            best = titles
        if is_complete:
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
        if column.key in HOURS:
            column.weekday = column.weekday or day


def header_of(
    titles: Titles, sample: Sample, assignments: Assignments = (), dimensions: int = 1
) -> Header:
    """`dimensions` is the number of loads for which there is a capacity."""
    limits.at_most(limits.COLUMNS, len(titles.columns), "columns")
    header = Header(titles.row, list(titles.columns))
    _assign(header, assignments)
    _guess(header, sample)
    _choose_among_synonyms(header, sample)
    _choose_loads(header, sample, dimensions)
    _choose_hours(header, sample)
    single = header.single
    named = {key for key, column in single.items() if column.rank < GUESSED}
    if "service_min" in named and named.isdisjoint(("service", "service_max")):
        single.get("service", single["service_min"]).key = None
        single["service"] = single.pop("service_min")  # "Service min" counts minutes.
        single["service"].key = "service"
    _refuse_mistyped(header)
    _choose_coordinates(header)
    return header


def is_carried(title: str, beside: Sequence[str]) -> bool:
    """Whether a column of this title, after those others, would only be carried along."""
    columns = [column_of(*item) for item in enumerate([*beside, title])]
    last = columns[-1]
    taken = {column.key for column in columns[:-1]} | {"latlon", "depot"}
    taken |= {"lonlat", "x", "y"} if "lat" in taken else set()
    taken |= set(HOURS) if "windows" in taken and not last.number else set()
    # An opening time may find its mate among later columns.
    if last.key in HOURS or any(key not in taken for key, _ in last.guesses):
        return False
    try:
        header = header_of(Titles(1, columns), lambda _: ())
    except InputError:
        return False
    # A location of words is carried too.
    return last.key in (None, "location") or last in header.ids[1:]


def _titled(columns: Sequence[Column], title: str) -> list[Column]:
    words = tuple(words_of(title))
    found = [column for column in columns if column.title == title.strip()]
    return found or [column for column in columns if words and column.words == words]


def _assign(header: Header, assignments: Assignments) -> None:
    for key, title in assignments:
        flag = f"--column {key}={title}"
        found = _titled(header.columns, title)
        if not found and title.isdecimal() and len(title) < 6:
            found = header.columns[int(title) - 1 : int(title)]
        titles = [column.title for column in header.columns]
        if not found:
            hint = suggestion(title, titles) or f", only {', '.join(t[:30] for t in titles[:30])}"
            raise InputError(f"{flag}: row {header.row} has no such column{hint}")
        if len(found) > 1 and key != "ignore":
            raise InputError(
                f"{flag}: columns {found[0].index + 1} and {found[1].index + 1} have this title; "
                "give the number of the one that is meant"
            )
        wanted = _wanted(key, flag)
        for column in found:
            if column.rank == GIVEN and (column.key, column.number) != (wanted.key, wanted.number):
                raise InputError(f"{flag}: the column is already given as {column.key or 'ignore'}")
            column.key, column.rank, column.guesses = wanted.key, GIVEN, ()
            column.is_ignored = wanted.key is None
            column.unit = wanted.unit or column.unit
            column.number = wanted.number or (column.number if wanted.key in HOURS else "")
            column.weekday = wanted.weekday or column.weekday
            column.choice = wanted.choice or column.choice
    given = {(c.key, c.number, c.weekday) for c in header.columns if c.rank == GIVEN}
    for column in header.columns:
        if column.rank != GIVEN and column.key != "id":
            column.key = (
                None if (column.key, column.number, column.weekday) in given else column.key
            )


def _wanted(key: str, flag: str) -> Column:
    wanted = column_of(0, key)
    name = "_".join(wanted.words)
    if name in CHOICES:
        choice = CHOICES.index(name) + 1
        return Column(0, key, "windows", number=str(choice), choice=choice)
    if name in (*KEYS, "ignore"):
        return Column(0, key, None if name == "ignore" else name)
    if wanted.key is None:
        hint = suggestion(key, (*KEYS, "ignore")) or f"; the keys are {', '.join(KEYS)} and ignore"
        raise InputError(f"{flag}: there is no key {key!r}{hint}")
    return wanted


def _guess(header: Header, sample: Sample) -> None:
    likeliest = {column.key or column.guesses[0][0] for column in header.columns if column.guesses}
    has_hours = not (likeliest | {column.key for column in header.columns}).isdisjoint(HOURS)
    for column in header.columns:
        for key, rank in column.guesses:
            cells = sample(column)
            is_vague = key == "service" and contents.is_vague_service(column, cells)
            if is_vague and not (has_hours and all(as_text(cell).isdecimal() for cell in cells)):
                continue
            if contents.fits(key, column, cells):
                column.key, column.rank = key, rank
                if key not in (*HOURS, "day"):
                    column.number = ""
                break


def _choose_among_synonyms(header: Header, sample: Sample) -> None:
    for column in sorted(header.columns, key=lambda column: _doubt(column, sample)):
        if column.key in ("id", "depot"):
            (header.ids if column.key == "id" else header.flags).append(column)
        if column.key in (None, "depot", *HOURS, *CLOSURES, *CARGO):
            continue
        if column.key == "demand" and (column.number or column.rank == GIVEN):
            header.loads.append(column)
            continue
        chosen = header.single.setdefault(column.key + column.number, column)
        if chosen is not column and chosen.rank == column.rank < GUESSED:
            if column.key in RULES and column.rank != GIVEN:
                raise unfit(column, header.row, f"column {chosen.index + 1} gives {column.key} too")
            raise InputError(
                f"{column.place(header.row)}: column {chosen.index + 1} ({chosen.title}) "
                f"gives {column.key} too; rename one of them, or choose with --column"
            )
        if chosen is not column and column.key not in ("id", "demand"):
            column.key = None
    header.single.pop("id", None)


def _doubt(column: Column, sample: Sample) -> tuple[bool, int]:
    """A `Service` that says "repair" gives way to a column of lengths of time."""
    may_be_words = column.key in ("service", "demand") and GIVEN < column.rank < GUESSED
    cells = sample(column) if may_be_words else ()
    has_numbers = any(character.isdecimal() for cell in cells for character in as_text(cell))
    return bool(cells) and not has_numbers and UNSAVED_FORMULA not in cells, column.rank


def _choose_loads(header: Header, sample: Sample, dimensions: int) -> None:
    """Further columns, such as a volume beside the weight, count if they have a capacity."""
    loads = header.loads
    best = header.single.pop("demand", None)
    if given := [column for column in loads if column.rank == GIVEN]:
        loads[:] = given
    else:
        loads.sort(key=lambda column: (len(column.number), column.number))
        if best and not (loads and best.rank):
            loads.insert(0, best)
    spare = [c for c in header.columns if c.key == "demand" and c not in loads]
    have = sum(max((len(parts(cell, ";|")) for cell in sample(c)), default=1) for c in loads)
    usable = [c for c in spare if sample(c) and contents.fits("demand", c, sample(c))]
    if not given and len(loads) == have == 1 and 1 < dimensions <= 1 + len(usable):
        by_merit = sorted(loads + usable, key=lambda c: (not c.says("weight volume"), c.rank))
        loads[:] = sorted(by_merit[:dimensions], key=lambda column: column.index)
    for column in header.columns:
        if column.key == "demand" and column not in loads:
            column.key = None


def _choose_hours(header: Header, sample: Sample) -> None:
    columns, hours = header.columns, header.hours
    groups = [(column,) for column in columns if column.key == "windows"]
    pairs = _pairs(columns, "open", "close")
    dates = [p for p in pairs if contents.are_dates([x for c in p if c for x in sample(c)])]
    times = _unless_needless([*groups, *(pair for pair in pairs if pair not in dates)], sample)
    dates = _unless_needless(dates, sample)
    whole = [group for group in times if all(group)]
    for group in (group for group in (*times, *dates) if not all(group)):
        column = group[0] or group[-1]
        assert column
        is_meant = column.rank == GIVEN or column.says(_ONE_SIDED) and bool(sample(column))
        if is_meant and (group in dates or not whole or column.rank == GIVEN):
            continue
        if not whole and column.rank < GUESSED and not any(map(all, dates)):
            raise InputError(
                f"{column.place(header.row)}: there is no column "
                f"{'close' if group[0] else 'open'} to go with it; add one, which may be empty, "
                f"or give --column {column.key}={column.title!r} or ignore={column.title!r}"
            )
        (dates if group in dates else times).remove(group)
    if times and len(dates) == 1:
        hours.dates = dates.pop()
    hours.windows = times + dates
    hours.closures = [(column,) for column in columns if column.key == "closed"]
    hours.closures += [pair for pair in _pairs(columns, "closed_from", "closed_to") if all(pair)]
    hours.days = {
        key[3:]: header.single.pop(key) for key in list(header.single) if key[:3] == "day"
    }
    used = hours.columns()
    for column in columns:
        if column.key in (*HOURS, *CLOSURES) and column not in used:
            column.key = None


def _pairs(columns: list[Column], first: str, last: str) -> list[tuple[Column | None, ...]]:
    """Each opening with the closing whose title is most like its own."""
    closes = [column for column in columns if column.key == last]
    opens = [column for column in columns if column.key == first]
    matches = [
        (-len(set(one.words) & set(other.words)), one.index, other.index, one, other)
        for one in opens
        for other in closes
        if (one.weekday, one.number) == (other.weekday, other.number)
    ]
    pairs: list[tuple[Column | None, ...]] = []
    for *_, one, other in sorted(matches, key=lambda match: match[:3]):
        if one in opens and other in closes:
            pairs.append((one, other))
            opens.remove(one)
            closes.remove(other)
    pairs.sort(key=lambda pair: [column.index for column in pair if column])
    return pairs + [(one, None) for one in opens] + [(None, other) for other in closes]


def _unless_needless(
    groups: Sequence[tuple[Column | None, ...]], sample: Sample
) -> list[tuple[Column | None, ...]]:
    """A guess only fills a gap: two sets of hours may as well narrow as add to each other."""
    kept = []
    taken = set()
    filled = [[column for column in group if column] for group in groups]
    ranks = [(not all(g), max(c.rank for c in f)) for g, f in zip(groups, filled, strict=True)]
    for (_, rank), at in sorted(zip(ranks, range(len(groups)), strict=True)):
        slot = filled[at][0].weekday, filled[at][0].number.lstrip("0") or "1"
        is_filled = any(map(sample, filled[at]))
        if rank < GUESSED or slot not in taken and is_filled:
            kept.append(at)
            taken |= {slot} if is_filled else set()
    return [groups[at] for at in sorted(kept)]


def _choose_coordinates(header: Header) -> None:
    single = header.single
    kinds = [("lat", "lon"), ("latlon",), ("lonlat",), ("x", "y")]
    found = [kind for kind in kinds if set(kind) <= set(single)]
    chosen = min(found, key=lambda kind: max(single[k].rank for k in kind) // GUESSED, default=())
    for kind in (kind for kind in kinds if kind != chosen):
        for key in (key for key in kind if key in single):
            is_lone = kind not in found and single[key].rank < GUESSED
            if is_lone and chosen != ("lat", "lon"):
                other = kind[1 - kind.index(key)]
                raise InputError(
                    f"{single[key].place(header.row)}: there is no column {other} to go with it"
                )
            single.pop(key).key = None


def _refuse_mistyped(header: Header) -> None:
    """Ignoring `windwos` would give a plan that looks right and is not."""
    present = {column.key for column in header.columns}
    present |= {"windows"} if header.hours.windows else set()
    spellings = {"windows": "windows", "timewindows": "windows", "servicetime": "service"}
    spellings |= {"latitude": "lat", "longitude": "lon"}
    spellings |= {key: key for key in ("service", "demand", "skills", "importance")}
    wanted = [name for name, key in spellings.items() if key not in present]
    for column in (c for c in header.columns if not c.key and not c.is_ignored):
        name = "".join(column.words)
        for near in get_close_matches(name, wanted, n=1, cutoff=0.82):
            if abs(len(near) - len(name)) <= 1 and name not in ("servicetype", "serviced"):
                raise InputError(
                    f"{column.place(header.row)}: did you mean {spellings[near]!r}? Say so with "
                    f"--column {spellings[near]}={column.title!r}, or else ignore={column.title!r}"
                )
