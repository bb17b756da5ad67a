"""Actual arrivals, as people type them or a tracker exports them."""

import re
from collections.abc import Collection, Iterable
from itertools import islice
from typing import Any, NamedTuple

from cmtw.io import files, limits
from cmtw.io.notes import Notes
from cmtw.io.options import assignments
from cmtw.io.sheets import cells, grids
from cmtw.io.sheets.names import words_of
from cmtw.model import InputError, values

_ROWS_ABOVE_HEADER = 50
_KEYS = ("id", "arrival", "date")
_PLACE = "(?:customer|client|stop|site|location|job|order|shop|store|cust|kunden?)"
_CODE = "(?:id|no|nr|number|nummer|code|ref|reference)"
_ARRIVAL = "(?:arrival|arrivals|arrived|arrive|reached|checkin|checkedin|ankunft|arrivee|ata)"
_ACTUAL = "(?:actual|real|true|recorded|gps|ist)"
_WHEN = "(?:at|on|time|datetime|timestamp|zeit|local)*"
_TOTAL = "(?i)((grand )?totals?|sum|summe|gesamt):?"
_TITLES = {
    "id": ["id", "customer", f"{_PLACE}{_CODE}", f"{_PLACE}?name", _PLACE, _CODE],
    "arrival": [
        f"(?:{_PLACE}?{_ACTUAL}(?:timeof)?{_ARRIVAL}{_WHEN}|{_ARRIVAL}{_WHEN}{_ACTUAL}|ata)",
        "arrival",
        f"(?:{_PLACE}|timeof|heured)?{_ARRIVAL}{_WHEN}|timein",
        f"{_ACTUAL}{_WHEN}|{_ARRIVAL}date",
        "(?:visit|visited|local)?(?:at|time|timestamp|datetime)|uhrzeit|zeit",
    ],
    "date": [f"{_ACTUAL}?{_ARRIVAL}(?:date|day)", "(?:visit|delivery|route)?date|datum"],
}
"""For each key, patterns for a title's words with no spaces between them. The surest is first."""
_OF_WORK = f"{_ACTUAL}?(?:service|work|job|visit)?{_ACTUAL}?"
_STARTS = [
    f"{_ACTUAL}{_OF_WORK}start(?:ed)?{_WHEN}",
    f"{_OF_WORK}(?:start|started|began|begin){_WHEN}",
]
_ENDS = [
    f"{_ACTUAL}{_OF_WORK}(?:end|finish|departure){_WHEN}",
    f"{_OF_WORK}(?:end|ended|ende|finish|finished|done|completed|left|departed|checkout){_WHEN}",
    "timeout",
]


class Entry(NamedTuple):
    """A customer's time as it was given. `unit` and `utc` are what its column's title says."""

    place: str
    id: str
    time: Any
    date: Any = None
    unit: float | None = None
    utc: bool = False


class _Title(NamedTuple):
    at: int
    text: str
    name: str
    unit: float | None
    utc: bool


def pairs_of(texts: Iterable[str]) -> dict[str, str]:
    """From texts such as "bank=520", "bank=08:40" and "bank=missed"."""
    pairs: dict[str, str] = {}
    for text in texts:
        id, _, time = (part.strip() for part in text.rpartition("="))
        if not (id and time):
            raise InputError(f"expected ID=TIME, such as bank=08:40, not {cells.quoted(text)}")
        if id in pairs:
            raise InputError(f"{cells.quoted(text)}: customer {id!r} appears twice")
        pairs[id] = time
    return pairs


def read_arrivals(
    source: Any, columns: Any, customers: Collection[str], notes: Notes
) -> list[Entry]:
    """From a sheet or a frame. Known `customers` tell which of several columns holds the ids."""
    chosen, name = _chosen(columns), files.name_of(source)
    with files.at(name):
        seen, is_empty = "", False
        for grid in _grids(source):
            for number, row in _top_rows(grid):
                titles = [_title(*item) for item in enumerate(row[: limits.COLUMNS])]
                found = _candidates(titles, chosen)
                if found["id"] and found["arrival"]:
                    if entries := _Table(grid, number, titles, found).entries(customers, notes):
                        return _in_file(entries, name)
                    is_empty = True
                    break
                if not seen and sum(cell is not None for cell in row) > 1:
                    seen = f"; row {number} has {cells.quoted(', '.join(t.text for t in titles))}"
        if is_empty:
            raise InputError("no row has an arrival")
        wanted = [repr(text) for key, text in chosen if key != "ignore"]
        advice = "name them with --column id=HEADER and --column arrival=HEADER"
        advice = f"--column asks for {', '.join(wanted)}" if wanted else advice
        raise InputError(f"found no columns for id and arrival{seen}; {advice}")


def read_times(
    source: Any, customers: Collection[str], notes: Notes
) -> tuple[list[Entry], list[Entry]]:
    """The starts and the ends of stops. A column of arrivals may stand for that of the starts."""
    name, seen = files.name_of(source), ""
    with files.at(name):
        for grid, number, row in ((g, *each) for g in _grids(source) for each in _top_rows(g)):
            titles = [_title(*item) for item in enumerate(row[: limits.COLUMNS])]
            found = _candidates(titles, [])
            starts = _matching(_STARTS, titles) or found["arrival"]
            if found["id"] and starts:
                tables = (
                    _Table(grid, number, titles, found | {"arrival": own})
                    for own in (starts, _matching(_ENDS, titles))
                )
                first, last = (t.entries(customers, Notes()) if t.has_times else [] for t in tables)
                for key, own in ("start", starts), ("end", _matching(_ENDS, titles)):
                    if own and own[0][1].name != key:
                        notes.note(f"read the column {own[0][1].text!r} as the true {key}")
                return _in_file(first, name), _in_file(last, name)
            if not seen and sum(cell is not None for cell in row) > 1:
                seen = f"; row {number} has {cells.quoted(', '.join(t.text for t in titles))}"
        raise InputError(f"found no columns for id and start{seen}")


def _in_file(entries: list[Entry], name: str) -> list[Entry]:
    return [entry._replace(place=f"{name}: {entry.place}".lstrip(": ")) for entry in entries]


def _matching(patterns: Iterable[str], titles: list[_Title]) -> list[tuple[int, _Title]]:
    return [
        (rank, title)
        for rank, pattern in enumerate(patterns)
        for title in titles
        if re.fullmatch(pattern, title.name)
    ]


def _grids(source: Any) -> list[grids.Grid]:
    if grids.is_frame(source):
        return [grids.of_frame(source)]
    content = files.load(source)
    if grids.is_workbook(content):
        return grids.of_workbook(content, None)
    return grids.of_text(files.decode(content)[0])


def _top_rows(grid: grids.Grid) -> list[grids.Row]:
    rows: list[grids.Row] = []
    try:
        rows += islice(grid.rows(), _ROWS_ABOVE_HEADER)
    except InputError:  # Under the wrong separator, quotes do not pair up.
        if grid.separator is None:
            raise
    return rows


def _chosen(columns: Any) -> list[tuple[str, str]]:
    pairs = assignments(columns) if columns else []
    for key, _ in pairs:
        values.choice(key, "the key of --column KEY=HEADER", (*_KEYS, "ignore"))
    return pairs


def _title(at: int, cell: Any) -> _Title:
    text = cells.as_text(cell)
    words = words_of(re.sub(r"(?i)\bhh?[:.]?mm([:.]?ss)?\b|\b(unix|epoch|iso)\b", "", text))
    utc = bool({"utc", "gmt"} & set(words))
    words = [word for word in words if word not in ("utc", "gmt", "unix", "epoch")]
    unit = cells.MINUTES_IN.get(words[-1]) if len(words) > 1 else None
    if unit is not None:
        words = words[: -2 if words[-2] == "in" and len(words) > 2 else -1]
    return _Title(at, text, "".join(words), unit, utc)


def _candidates(
    titles: list[_Title], chosen: list[tuple[str, str]]
) -> dict[str, list[tuple[int, _Title]]]:
    """For each key the columns that may hold it, each with its rank."""
    named = [
        (key, title)
        for key, header in chosen
        for title in titles
        if (words_of(title.text) or title.text) == (words_of(header) or header)
    ]
    if {key for key, _ in chosen} - {key for key, _ in named} - {"ignore"}:
        return {key: [] for key in _KEYS}
    free = [title for title in titles if all(title is not other for _, other in named)]
    return {
        key: [(0, title) for its, title in named if its == key] or _matching(_TITLES[key], free)
        for key in _KEYS
    }


class _Table:
    """The rows under a header."""

    def __init__(
        self,
        grid: grids.Grid,
        header: int,
        titles: list[_Title],
        candidates: dict[str, list[tuple[int, _Title]]],
    ) -> None:
        self.header, self.candidates, self.remarks = header, candidates, grid.notes
        self.has_times = bool(candidates["arrival"])
        self.rows: list[grids.Row] = []
        for number, row in grid.rows():
            if number <= header or list(map(cells.as_text, row)) == [t.text for t in titles]:
                continue
            if grid.separator and any(cell is not None for cell in row[len(titles) :]):
                raise InputError(f"row {number} has more cells than there are column titles")
            self.rows.append((number, row + [None] * (len(titles) - len(row))))

    def entries(self, customers: Collection[str], notes: Notes) -> list[Entry]:
        """A row with no arrival says nothing."""
        id = self._best("id", self._most_familiar(customers))
        dates, times = self.candidates["date"], self.candidates["arrival"]
        beside_date = [(rank, time) for rank, time in times if all(time != d for _, d in dates)]
        time = self._best("arrival", beside_date or times)
        dates = [(rank, date) for rank, date in dates if date != time]
        date = self._best("date", dates) if dates else None
        spellings = {_plainly(customer): customer for customer in customers}
        entries = []
        for number, row in self.rows:
            is_reload = row[id.at] is None and "reload" in row  # As in the drivers' sheet.
            if cells.is_blank(row[time.at]) or is_reload:
                continue
            for title in filter(None, (id, time, date)):
                if row[title.at] is grids.UNSAVED_FORMULA:
                    raise InputError(f"{_place(number, title)} is {grids.UNSAVED_FORMULA}")
            if row[id.at] is None:
                raise InputError(f"{_place(number, id)}: the id is missing")
            day = None if date is None or cells.is_blank(row[date.at]) else row[date.at]
            name = cells.as_text(row[id.at])
            if name not in customers:
                name = spellings.get(_plainly(name), name)
                if number == self.rows[-1][0] and re.fullmatch(_TOTAL, name):
                    notes.note(f"row {number} was skipped as a row of totals")
                    continue
            given = name, row[time.at], day, time.unit, time.utc
            entries.append(Entry(_place(number, time), *given))
        used = zip(_KEYS, (id, time, date), strict=True)
        renamed = [f"{t.text!r} as {key}" for key, t in used if t and t.text.casefold() != key]
        for remark in self.remarks if entries else ():
            notes.note(remark)
        if entries and renamed:
            notes.note(f"read the columns {', '.join(renamed)}; --column KEY=HEADER sets others")
        return entries

    def _most_familiar(self, customers: Collection[str]) -> list[tuple[int, _Title]]:
        """The candidates for the id that name the most customers."""
        known = set(map(_plainly, customers))
        counts = {
            title.at: sum(_plainly(cells.as_text(row[title.at])) in known for _, row in self.rows)
            for _, title in self.candidates["id"]
        }
        most = max(counts.values())
        return [(rank, title) for rank, title in self.candidates["id"] if counts[title.at] == most]

    def _best(self, key: str, candidates: list[tuple[int, _Title]]) -> _Title:
        best, *rivals = (title for rank, title in candidates if rank == candidates[0][0])
        for rival in rivals:
            if any(row[rival.at] != row[best.at] for _, row in self.rows):
                raise InputError(
                    f"{_place(self.header, rival)}: column {best.at + 1} ({best.text}) could give "
                    f"the {key} too; choose with --column {key}=HEADER"
                )
        return best


def _plainly(id: str) -> str:
    """Without what an export changes in an id: the kind of its spaces, or 17 into 17.0."""
    return re.sub(r"^(\d+)\.0$", r"\1", " ".join(id.split()))


def _place(row: int, title: _Title) -> str:
    return f"row {row}, column {title.at + 1} ({title.text})"
