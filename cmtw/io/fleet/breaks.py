"""A fleet's columns of breaks: `12:00-12:30`, `11:30-13:30=30`, or hours beside a length."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from cmtw.io import limits
from cmtw.io.files import at
from cmtw.io.fleet.columns import OF_BREAKS
from cmtw.io.fleet.rows import Member, Roster
from cmtw.io.hours.timetable import Timetable
from cmtw.io.hours.written import WEEKDAYS, Entry, Hours, Window
from cmtw.io.sheets import cells, hours
from cmtw.io.sheets.names import Column
from cmtw.model import Break, InputError
from cmtw.model.values import Span

_LENGTH = r"\d[\d.,]* ?(?:min(?:ute)?s?|h(?:ours?)?)\.?"
_FORMS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        r"(?P<hours>[^=]*)=(?P<length>.*)",
        rf"(?P<length>{_LENGTH})(?:,? (?:at |in )?(?P<hours>\D*\d.*))?",
        rf"(?P<hours>.*\d.*?),? (?:\(|for )(?P<length>{_LENGTH})\)?",
    )
]
_NAMED = re.compile(r"([^\W\d][^:=]*?|\d+): +(.*)")
_NAMES = ("lunch", "coffee", "dinner", "rest")
_NONE = ("no", "0", "no break", "no lunch")
LONGEST_USUAL = 90


@dataclass(frozen=True)
class Rest:
    """A break as it is written. Without a `length`, it fills its hours."""

    id: str
    entry: Entry
    length: float | None


def rests_of(roster: Roster, member: Member) -> list[Rest]:
    groups: dict[tuple[str, str], dict[str, Column]] = {}
    columns = roster.layout.having(*OF_BREAKS)
    names = {_name(column) for column in columns if column.key != "break_duration"}
    for column in columns:
        name = _name(column) if _name(column) in names or len(names) != 1 else min(names)
        group = groups.setdefault((name, column.number), {})
        if (other := group.setdefault(column.key or "", column)) is not column:
            raise InputError(
                f"{roster.place}, {column.place(roster.layout.row)}: column {other.index + 1} "
                f"({other.title}) gives this too; number them"
            )
    found: list[Rest] = []
    for (name, number), group in groups.items():
        found += _of_group(roster, member, f"{name} {number}".strip(), group)
    with at(roster.where(member)):
        limits.at_most(limits.BREAKS, len(found), "breaks")
    return found


def _name(column: Column) -> str:
    return next((word for word in column.words if word in _NAMES), "break")


def _of_group(roster: Roster, member: Member, id: str, group: dict[str, Column]) -> Iterator[Rest]:
    given = {key: roster.cell(member.row, column) for key, column in group.items()}
    given = {k: c for k, c in given.items() if cells.as_text(c).casefold() not in ("", *_NONE)}
    length = None
    if "break_duration" in given:
        with at(roster.where(member, column := group["break_duration"])):
            length = roster.length(given.pop("break_duration"), column)
            if not given:
                raise InputError("a break needs its hours, like 11:30-13:30=30")
    if ends := [key for key in ("break_from", "break_to") if key in given]:
        with at(place := roster.where(member, group[ends[0]])):
            if ends == ["break_to"]:
                raise InputError("a break needs its start")
            windows = hours.between(given["break_from"], given[ends[-1]])
            yield _rest(id, windows, group[ends[0]], place, length)
    if "break" in given:
        with at(place := roster.where(member, column := group["break"])):
            for text in cells.parts(cells.as_text(given["break"]), ";|"):
                named = _NAMED.fullmatch(text[:1000])
                is_day = named and named[1].casefold() in WEEKDAYS
                own_id, text = named.groups() if named and not is_day else (id, text)
                form = next(filter(None, (form.fullmatch(text[:1000]) for form in _FORMS)), None)
                if form and not form["hours"]:
                    raise InputError("a break needs its hours, like 11:30-13:30=30")
                own = roster.length(form["length"].strip(), column) if form else length
                windows = _windows(form["hours"] if form else text)
                yield _rest(own_id, windows, column, place, own)


def _windows(text: str) -> tuple[Window, ...]:
    return tuple(
        window for part in re.split(r"(?i) or ", text) for window in hours.windows_in(part)
    )


def _rest(
    id: str, windows: Sequence[Window], column: Column, place: str, length: float | None
) -> Rest:
    if any(window.closed for window in windows):
        raise InputError("expected the hours of a break, like 12:00-12:30")
    if length is None and not all(w.opens and w.closes and w.opens != w.closes for w in windows):
        raise InputError("a break needs its length, like 12:00-12:30 or 12:00=30")
    counted = tuple(window._replace(unit=window.unit or column.unit) for window in windows)
    return Rest(id, (Hours(counted), place), length)


def placed(rest: Rest, shift: Span, timetable: Timetable) -> Break | None:
    """The break in this shift, if there is room for it."""
    windows, length = timetable.during(rest.entry, shift), rest.length
    if windows and length is None:
        length, windows = windows[0][1] - windows[0][0], [(opens, opens) for opens, _ in windows]
    latest = shift[1] - (length or 0) + 1e-9
    spans = [shift] if windows is None else windows
    if not any(max(opens, shift[0]) <= min(closes, latest) for opens, closes in spans):
        return None
    return Break(rest.id, windows, length or 0)


def in_order(breaks: Sequence[Break]) -> list[Break]:
    """As they are written, unless one must come before another. Each gets an id of its own."""
    ordered: list[Break] = []
    for each in breaks:
        closes, taken = each.open_times[-1][1], {other.id for other in ordered}
        later = (at for at, other in enumerate(ordered) if closes < other.open_times[0][0])
        names = (f"{each.id} {number}" for number in range(2, len(breaks) + 2))
        id = next(name for name in (each.id, *names) if name not in taken)
        ordered.insert(next(later, len(ordered)), Break(id, each.windows, each.duration))
    return ordered
