"""Which column names the stops, and which row is the depot."""

import re
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any

from cmtw.io.notes import Notes, listed
from cmtw.io.sheets import cells, places
from cmtw.io.sheets.body import COORDINATES, Body
from cmtw.io.sheets.names import GIVEN, GUESSED, Column, words_of
from cmtw.io.sheets.places import DEPOT, DEPOT_WORDS
from cmtw.model import InputError, errors, values
from cmtw.model.errors import suggestion

_CODES = "id no nr num number nummer kundennummer ref reference code key"
_ORDERS = "order job task shipment ticket tracking auftrag"
_SHOPS = re.compile(r"(the )?(home|office) depot")


def is_code(column: Column) -> bool:
    """Two people may share a name, but two stops do not share a code."""
    return column.says(_CODES) or column.words[-1:] != () and column.words[-1].endswith("id")


def id_column(body: Body) -> Column | None:
    """Settle the column of ids. The others that could be are only carried along."""
    candidates = body.header.ids
    filled = [column for column in candidates if body.sample(column)]
    chosen = candidates[0] if candidates and candidates[0].rank <= 0 else _likeliest(body, filled)
    if chosen and chosen.rank == 0 and chosen not in filled and body.rows:
        chosen = _likeliest(body, filled)  # A template's own id, which its program fills in.
    for column in candidates:
        column.key = "id" if column is chosen else None
    return chosen


def _likeliest(body: Body, columns: list[Column]) -> Column | None:
    if not columns:
        return None
    orders = [c for c in columns if is_code(c) and c.says(_ORDERS) and _repeats(body, c) == 0]
    orders = [column for column in orders if not _has_gaps(body, column)]
    first = columns[0]
    has_depot = first.rank < GUESSED and DEPOT in map(str.casefold, body.texts(first))
    if has_depot and not _is_in_two_places(body, first) and not (orders and _repeats(body, first)):
        return first
    return min(
        columns,
        key=lambda column: (
            _has_gaps(body, column) or _is_in_two_places(body, column),
            not (column in orders and _repeats(body, first)),
            not is_code(column),
        ),
    )


def _has_gaps(body: Body, column: Column) -> bool:
    """The depot may lack an id."""
    flags = [(flag, cell) for flag in body.header.flags for cell in body.cells(flag)]
    return body.texts(column).count("") > max(1, sum(places.marks_depot(*flag) for flag in flags))


def _repeats(body: Body, column: Column) -> int:
    texts = [text for text in body.texts(column) if text and text.casefold() != DEPOT]
    return len(texts) - len(set(texts))


def spots(body: Body) -> list[tuple[str, ...]]:
    keys = [key for key in (*COORDINATES, "latlon", "lonlat") if key in body.columns]
    found = zip(*(body.texts(body.columns[key]) for key in keys), strict=True)
    return list(found) or [()] * len(body.rows)


def _is_in_two_places(body: Body, column: Column) -> bool:
    pairs = set(zip(body.texts(column), spots(body), strict=True))
    counts = Counter(text for text, spot in pairs if text and any(spot))
    return any(count > 1 for count in counts.values())


@dataclass
class Depot:
    """`at` is its place among the rows, if it has one. `point` overrules that row's own."""

    at: int | None = None
    why: str = ""
    point: dict[str, float] | None = None
    repeats: tuple[int, ...] = ()
    """Rows that give it again, as the end of a route."""


class DepotFinder:
    def __init__(self, body: Body, id: Column | None, notes: Notes) -> None:
        self._body, self._id, self._notes = body, id, notes
        others = [column for column in body.header.ids if column is not id]
        others += [
            c for c in body.header.columns if not c.key and not c.is_ignored and _is_label(c)
        ]
        self._labels = {c: body.texts(c) for c in dict.fromkeys([id, *others]) if c}
        self._ids = self._labels[id] if id else [str(n + 1) for n in range(len(body.rows))]
        self._marked = {
            at: column
            for column in body.header.flags
            for at, cell in enumerate(body.cells(column))
            if cell is not None and places.marks_depot(column, cell)
        }
        self._ends = [
            at
            for column in filter(places.is_type, body.header.flags)
            for at, text in enumerate(body.texts(column))
            if text.casefold() in ("end", "finish")
        ]
        if len(self._marked) == len(body.rows) > 1:
            self._marked = {}  # The column says from which depot each stop is served.

    @property
    def marked(self) -> set[str]:
        """The ids of the rows that a flag or a type marks as depots."""
        return {self._ids[at] for at in self._marked}

    def find(self, given: Any, *, sure: bool = False) -> Depot:
        """`given` is what `--depot` says. With no row and no point, the sheet does not show it.

        A name such as `Main warehouse` is not enough to be `sure`.
        """
        depot = self._shown(sure) if given is None else self._given(given)
        depot.repeats = () if depot.at is None else tuple(self._repeats(depot.at))
        used = None if depot.at is None else self._marked.get(depot.at)
        for column in self._body.header.flags:
            if column is not used and column.rank != GIVEN:
                column.key = None
        return depot

    def _repeats(self, home: int) -> Iterator[int]:
        """A row of the depot's own id that gives other hours adds them, like any stop's."""
        rows, where = self._body.rows, spots(self._body)
        hours = [column.index for column in self._body.header.hours.columns()]
        for at, name in enumerate(self._ids):
            if at != home and any(where[at]) and where[at] == where[home]:
                is_same = name == self._ids[home]
                adds_hours = any(rows[at][1][i] not in (None, rows[home][1][i]) for i in hours)
                if not adds_hours if is_same else at in self._marked or at in self._ends:
                    yield at

    def _given(self, given: Any) -> Depot:
        text = cells.as_text(given)
        for texts in (self._ids, *self._labels.values()) if not values.is_list(given) else ():
            for same in (lambda one: one == text, lambda one: one.casefold() == text.casefold()):
                if found := [at for at, one in enumerate(texts) if same(one)]:
                    return Depot(found[0], "as --depot says")
        pair = places.pair_in(given)
        if len(pair) != 2 or not all(re.match(r"[-+.\d]", part) for part in pair):
            hint = suggestion(text, self._ids[:5000]) or "; give an id, or a place like 52.08,5.09"
            raise InputError(f"--depot: no row has the id {cells.quoted(given)}{hint}")
        with errors.at("--depot"):
            if "x" in self._body.columns:
                point = {k: cells.number(v, {"."}) for k, v in zip("xy", pair, strict=True)}
            else:
                point = places.point_in("; ".join(pair), "latlon")
        return Depot(self._shown(sure=True).at, "at the place that --depot gives", point)

    def _shown(self, sure: bool) -> Depot:
        is_given = any(column.rank == GIVEN for column in self._marked.values())
        for at, text in enumerate(() if is_given else self._ids):
            if text.casefold() == DEPOT:
                return Depot(at)
        for at, column in sorted(self._marked.items(), key=lambda item: item[1].rank):
            return Depot(at, f"as its {column.title!r} says")
        for word in DEPOT_WORDS[: 1 if sure else None]:
            for column, texts in self._labels.items():
                for at, text in enumerate(texts):
                    if len(text) < 12 and words_of(text) == [word]:
                        return Depot(at, f"as its {column.title!r} says")
        for at, text in () if sure else self._suspects().items():
            self._notes.warn(
                f"row {self._body.rows[at][0]}, {text!r}, was taken for the depot by its name; "
                "--depot names another"
            )
            return Depot(at, "by its name")
        return Depot()

    def _suspects(self) -> dict[int, str]:
        """Rows with a name such as `Depot 2` or `Main warehouse`."""
        found: dict[int, str] = {}
        for column, texts in self._labels.items():
            for at, text in enumerate(texts if not column.says("address") else ()):
                if re.search("(?i)d[eé]p[oô]t|warehouse|hub", text):
                    words = words_of(text)
                    ends = {words[0], words[-1]} & set(DEPOT_WORDS[:3])
                    if ends and len(words) < 4 and not _SHOPS.match(" ".join(words)):
                        found.setdefault(at, text)
        return found

    def tell_of_others(self, depot: Depot, depots: Collection[str]) -> None:
        """Of the rows that look like depots, but are not among a fleet's `depots`."""
        own = None if depot.at is None else self._ids[depot.at].casefold()
        others = {at: self._ids[at] for at in (*self._marked, *self._ends)} | self._suspects()
        names = [
            f"{name!r} (row {self._body.rows[at][0]})"
            for at, name in sorted(others.items())
            if at != depot.at and at not in depot.repeats and self._ids[at] not in depots
            if not own or self._ids[at].casefold() != own
        ]
        if names:
            self._notes.warn(
                f"{listed(names)} "
                f"{'is taken for a customer' if len(names) == 1 else 'are taken for customers'}; "
                "--depot chooses the depot, and a fleet's sheet may name several"
            )
        for at in depot.repeats:
            self._notes.note(f"row {self._body.rows[at][0]} is the depot again, and was skipped")


def _is_label(column: Column) -> bool:
    return column.words in (("address",), ("location",), ("description",), ("place",), ("site",))
