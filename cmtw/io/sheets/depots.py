"""Which rows are depots: the main one, and those at which a fleet starts, ends or reloads."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from cmtw.io.files import at
from cmtw.io.fleet.bases import Bases
from cmtw.io.fleet.vehicles import Fleet
from cmtw.io.notes import Notes, listed
from cmtw.io.options import Options
from cmtw.io.sheets import cells, identity
from cmtw.io.sheets.body import Body
from cmtw.io.sheets.book import Book
from cmtw.io.sheets.names import RULES, Column
from cmtw.io.sheets.places import DEPOT
from cmtw.io.sheets.rows import Stop, StopReader
from cmtw.model import InputError


class Depots:
    """`shown` is what the stops' sheet says of the main depot. `unused` depots have no vehicle."""

    def __init__(self, body: Body, id: Column | None, book: Book) -> None:
        self._id, self._book, self._notes = id, book, book.options.notes
        self._finder = identity.DepotFinder(body, id, self._notes)
        self._is_needed = not book.roster or book.roster.needs_depot
        self.shown = self._finder.find(book.options.depot, sure=not self._is_needed)
        self.unused: list[Stop] = []

    def settled(
        self, own: Stop | None, stops: list[Stop], keys: Sequence[str]
    ) -> tuple[Stop, list[Stop], Fleet | None]:
        """From the main depot's `own` row and the others: location 0, the stops, and the fleet."""
        roster = self._book.roster
        of_tab = self._of_tab() if roster or own is None else []
        if self._book.depots and not of_tab:
            self._notes.note(f"the sheet {self._book.depots[1].name!r} is not read")
        depot = self._main(own, of_tab)
        if not roster:
            assert depot
            self._finder.tell_of_others(self.shown, ())
            return depot, stops, None
        fleet = Fleet(roster, Bases(roster, depot, [*of_tab, *stops], keys), self._book.options)
        used, marked = set(map(id, fleet.places)), self._finder.marked
        others = [s for s in stops if s.id in marked or id(s) in used and not _has_work(s)]
        if others:
            self._notes.note(f"depots too: {listed([f'{s.id!r} (row {s.row})' for s in others])}")
        self._finder.tell_of_others(self.shown, {stop.id for stop in (*others, *fleet.places)})
        self.unused = [s for s in (*others, *of_tab) if id(s) not in used and s is not depot]
        taken = set(map(id, others))
        stops = [stop for stop in stops if id(stop) not in taken]
        served = set(map(id, stops))
        homes = (place for place in fleet.places if id(place) not in served)
        first = depot or next(homes, None) or next(iter(stops), None)
        if first is None:
            raise InputError("there is no stop, and no place for a vehicle")
        return first if id(first) not in served else replace(first), stops, fleet

    def _main(self, stop: Stop | None, of_tab: list[Stop]) -> Stop | None:
        shown, notes = self.shown, self._notes
        where = f"row {stop.row}" if stop else ""
        if stop is None and of_tab and self._book.depots:
            stop, name = of_tab[0], self._book.depots[1].name
            where = f"the first row of the sheet {name!r}"
            if of_tab[1:] and not self._book.roster:
                notes.warn(
                    f"only the first depot of the sheet {name!r} is used; "
                    "a fleet's sheet may name the others"
                )
        if stop is None and shown.point is None:
            if self._book.roster:
                return None
            column = f" in column {self._id.index + 1} ({self._id.title})" if self._id else ""
            raise InputError(
                f"no row has the id {DEPOT!r}{column}; add one for the place where the vehicles "
                "start, or give --depot with a row's id or with LAT,LON"
            )
        stop = stop or Stop(DEPOT, [0], source="--depot")
        stop.given |= shown.point or {}
        notes.depot = ", ".join(filter(None, (where, shown.why)))
        if shown.why and self._book.options.depot is None or shown.at is None and where:
            notes.note(f"the depot is {notes.depot}")
        if unused := [key for key in ("service", "demand") if _is_set(stop.given.get(key))]:
            notes.note(f"the depot's {' and '.join(unused)} on {where} is not used")
        return stop

    def _of_tab(self) -> list[Stop]:
        """Without a fleet, only the first is read, and the second only shows that there is one."""
        if not self._book.depots:
            return []
        titles, grid = self._book.depots
        sheet = f"sheet {grid.name!r}"
        with at(f"its depot, in the {sheet}"):
            columns = [replace(c, key=None if c.key in RULES else c.key) for c in titles.columns]
            options = Options(Notes(), matrix=self._book.options.matrix)
            body = Body(grid, titles._replace(columns=columns), options)
            if not body.rows or not body.columns:
                return []
            reader = StopReader(body, None, [], self._notes)
            if self._book.roster:
                stops = list(map(reader.of_row, body.rows))
            else:
                stops = [reader.of_row(body.rows[0])] + [Stop(DEPOT, [0])] * bool(body.rows[1:])
        names = identity.id_column(body) or next(iter(body.carried()), None)
        for stop, (number, row) in zip(stops, body.rows, strict=False):
            if self._book.roster and names and names.index < len(row):
                stop.id = cells.as_text(row[names.index]) or DEPOT
            stop.entries = [(cell, f"{sheet}, {place}") for cell, place in stop.entries]
            stop.rows, stop.source = [0], f"{sheet}, row {number}"
        return stops


def _has_work(stop: Stop) -> bool:
    return any(_is_set(stop.given.get(key)) for key in ("service", "demand"))


def _is_set(value: Any) -> bool:
    return any(value) if isinstance(value, tuple) else bool(value)
