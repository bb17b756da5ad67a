"""Where vehicles start, end and reload: at a depot's row, or at a place of their own."""

import re
from collections.abc import Sequence
from typing import Any

from cmtw.io import limits
from cmtw.io.files import at
from cmtw.io.fleet.columns import MATES
from cmtw.io.fleet.rows import Member, Roster
from cmtw.io.sheets import cells, places
from cmtw.io.sheets.places import DEPOT
from cmtw.io.sheets.rows import Stop
from cmtw.model import InputError
from cmtw.model.errors import suggestion

_OPEN = re.compile(r"(?i)open|anywhere|(at )?(the )?(first|last) (stop|job|customer)")


class Bases:
    """Finds the places that a fleet names. `used` has each once, in the order of the rows.

    `depot` is the main one, if there is any. `rows` are all that may be named, customers too.
    `keys` are the coordinates that the stops have.
    """

    def __init__(
        self, roster: Roster, depot: Stop | None, rows: Sequence[Stop], keys: Sequence[str]
    ) -> None:
        self._roster, self._depot, self._keys = roster, depot, keys
        self._names = {stop.id: stop for stop in (*rows, *filter(None, [depot]))}
        self._folded = {name.casefold(): stop for name, stop in self._names.items()}
        self._points: dict[tuple[float, ...], Stop] = {}
        self.used: dict[int, Stop] = {}

    def of(self, member: Member) -> tuple[Stop | None, Stop | None, list[Stop] | None]:
        """Its start, its end and where it reloads. An open end is None."""
        start = self._place(member, "start" if self._says(member, "start") else "home")
        end = self._place(member, "end") if self._says(member, "end") else start
        reloads = None
        if "reload_at" in member.cells:
            with at(self._roster.where(member, "reload_at")):
                cell = member.cells["reload_at"]
                is_one = cells.as_text(cell).casefold() in self._folded
                names = [cell] if is_one else cells.parts(cell, ";|")
                reloads = [self._of_cell(member, "reload_at", name) for name in names]
        self.used |= {id(stop): stop for stop in (start, end, *(reloads or ())) if stop}
        return start, end, reloads

    def named(self, name: str) -> Stop | None:
        found = self._names.get(name) or self._folded.get(name.casefold())
        return found or (self._depot if name.casefold() == DEPOT else None)

    def _says(self, member: Member, place: str) -> bool:
        return any(key.partition(" ")[0] == place for key in member.cells)

    def _place(self, member: Member, place: str) -> Stop | None:
        given = {k.partition(" ")[2]: v for k, v in member.cells.items() if k.startswith(place)}
        cell = given.pop("", None)
        text = cells.as_text(cell)
        if _OPEN.fullmatch(text) and not self.named(text):
            return None
        if given and not self.named(text):  # Any text beside coordinates is an address.
            mate = MATES[next(iter(given))]  # If it is lacking, that is the fault.
            with at(self._roster.where(member, f"{place} {mate}")):
                return self._at_point(member, place, given)
        if cell is not None:
            with at(self._roster.where(member, place)):
                return self._of_cell(member, place, cell)
        if self._depot is None:
            raise InputError(
                f"{self._roster.where(member)}: {member.name!r} has no home or start, and the "
                f"stops have no row with the id {DEPOT!r}; give one of them, or --depot"
            )
        return self._depot

    def _of_cell(self, member: Member, place: str, cell: Any) -> Stop:
        text = cells.as_text(cell)
        if stop := self.named(text):
            return stop
        if text.casefold() == "home" and place != "home" and (home := self._place(member, "home")):
            return home
        pair = places.pair_in(cell)
        if len(pair) == 2 and all(re.fullmatch(r"[-+\d.,° ]+[NSEW]?", part) for part in pair):
            if "x" not in self._keys:
                return self._at_point(member, place, places.point_in(cell, "latlon"))
            point = {key: cells.number(part, {"."}) for key, part in zip("xy", pair, strict=True)}
            return self._at_point(member, place, point)
        hint = suggestion(text, list(self._names)[:5000]) or (
            "; give the id of a depot's row, or coordinates: addresses are not looked up"
        )
        raise InputError(f"no depot is called {cells.quoted(cell)}{hint}")

    def _at_point(self, member: Member, place: str, given: dict[str, float]) -> Stop:
        keys = self._keys or (("x", "y") if "x" in given else ("lat", "lon"))
        if missing := [key for key in keys if key not in given]:
            other = f", as the stops have {' and '.join(keys)}" * (len(missing) == 2)
            raise InputError(f"{member.name!r} needs a {place} {' and '.join(missing)}{other}")
        point = tuple(given[key] for key in keys)
        if self._depot and point == tuple(self._depot.given.get(key) for key in keys):
            return self._depot
        name = member.name if place in ("home", "start") else f"{member.name} {place}"
        # In a matrix without labels, these places follow the rows of the stops.
        own = Stop(name, [limits.ROWS + len(self._points) + 1], dict(zip(keys, point, strict=True)))
        own.source = self._roster.where(member)
        return self._points.setdefault(point, own)
