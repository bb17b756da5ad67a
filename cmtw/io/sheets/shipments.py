"""Shipments: two rows that share a number or name each other, or one row with two places."""

import re
from collections import defaultdict
from collections.abc import Iterator
from copy import deepcopy
from dataclasses import replace
from typing import Any

from cmtw.io.notes import Notes
from cmtw.io.options import Options
from cmtw.io.sheets import cells, identity
from cmtw.io.sheets.body import COORDINATES, Body
from cmtw.io.sheets.cargo import Cargo, name_of
from cmtw.io.sheets.columns import Titles
from cmtw.io.sheets.grids import Grid, Row
from cmtw.io.sheets.names import GIVEN, HOURS, Column
from cmtw.io.sheets.rows import Stop, StopReader
from cmtw.model import InputError, Shipment
from cmtw.model.errors import suggestion

_SHARED = re.compile(
    "(?:shipment|pair|order|job|booking|consignment|tracking|ride|auftrags?|sendungs?)"
    "(?:id|no|nr|num|number|nummer|ref|reference|code)?|id"
)
_ONWARD = "(?:deliver|ship|dropoff)(?:to|at)(?:stop)?(?:id)?"
_BACK = "(?:pickup|collect)(?:from|at)(?:stop)?(?:id)?"
_EITHER = "(?:related|linked|paired)(?:to|with)?(?:order|stop|task|job)?(?:id|no|number)?"
_PLACES = ({"lat", "lon"}, {"x", "y"}, {"latlon"}, {"lonlat"})
_OF_A_STOP = (*COORDINATES, "latlon", "lonlat", "service", *HOURS)

_Pair = tuple[Stop, Stop, str]
"""A pickup, its delivery, and the place that says so."""


def origins(grid: Grid, titles: Titles, options: Options) -> Body | None:
    """Where rows give a pickup's place beside the delivery's, the pickup's columns.

    They are taken out of `titles`.
    """
    free = [c for c in titles.columns if not c.is_ignored]
    given = {title for _, title in options.column or ()}
    theirs = [c for c in free if "pickup" in name_of(c) and c.guesses and c.title not in given]
    for columns in theirs, [column for column in free if column not in theirs]:
        keys = {c.key or c.guesses[0][0] for c in columns if c.key or c.guesses}
        if options.matrix is not None or not any(place <= keys for place in _PLACES):
            return None
    own = [
        replace(deepcopy(c), guesses=tuple(g for g in c.guesses if g[0] in _OF_A_STOP))
        if c in theirs
        else Column(c.index, c.title, is_ignored=True)
        for c in titles.columns
    ]
    body = Body(grid, titles._replace(columns=own), Options(Notes()))
    if not any(place <= set(body.columns) for place in _PLACES):
        return None
    for column in (titles.columns[each.index] for each in own if each.key):
        column.key, column.guesses, column.is_ignored = None, (), True
    return body


class Pairing:
    """Made before the stops are read, as it may have to tell two rows of one id apart."""

    def __init__(self, cargo: Cargo, id: Column | None, origins: Body | None, notes: Notes) -> None:
        self._cargo, self._body, self._id, self._notes = cargo, cargo.body, id, notes
        self._origins = origins
        self._links = self._link_columns()
        self._shared, self._groups = self._shared_column()
        if cargo.direction and (self._links or self._shared or self._body.header.loads):
            cargo.roles[cargo.direction] = "direction"
        for column in origins.header.columns if origins else ():
            if column.key:
                cargo.roles[self._body.header.columns[column.index]] = f"the pickup's {column.key}"
        if id is not None and self._shared is id:
            del cargo.roles[id]
            for name, rows in self._groups.items():
                for row in rows:
                    row[1][id.index] = f"{name} {'pickup' if cargo.is_pickup(row) else 'delivery'}"

    def _link_columns(self) -> list[Column]:
        cargo, body = self._cargo, self._body
        if given := cargo.take("deliver_to"):
            return given
        ids = body.texts(self._id) if self._id else []
        known, found = set(ids), []
        for column in cargo.spare() if ids else ():
            name = name_of(column)
            if column is self._id or not re.fullmatch(f"{_ONWARD}|{_BACK}|{_EITHER}", name):
                continue
            if re.fullmatch(_EITHER, name) and not (cargo.direction or cargo.pickups):
                continue
            named = [
                cells.as_text(cell) in known and cells.as_text(cell) != own
                for cell, own in zip(body.cells(column), ids, strict=True)
                if not cells.is_blank(cell) and cells.as_text(cell).casefold() != "depot"
            ]
            if named and 2 * sum(named) >= len(named):
                found.append(column)
            elif any(named) or column.title == "deliver_to":
                self._notes.warn(
                    f"column {column.index + 1} ({column.title}) is not used, as most of its cells "
                    "name no other row; --column deliver_to=HEADER makes shipments of it"
                )
        cargo.roles |= dict.fromkeys(found, "deliver_to")
        return found

    def _shared_column(self) -> tuple[Column | None, dict[str, list[Row]]]:
        """With the rows of each number under which something is picked up and taken elsewhere."""
        cargo, body = self._cargo, self._body
        given = cargo.take("shipment")
        if not given and (self._links or not (cargo.direction or cargo.pickups)):
            return None, {}
        spots = dict(zip((row[0] for row in body.rows), identity.spots(body), strict=True))
        candidates = [column for column in cargo.spare() if _SHARED.fullmatch(name_of(column))]
        for column in given or sorted(candidates, key=lambda c: not c.says("shipment pair")):
            is_meant = bool(given) or column.says("shipment pair")
            groups = defaultdict(list)
            for row in body.rows:
                if not cells.is_blank(cell := row[1][column.index]):
                    groups[cells.as_text(cell)].append(row)
            mixed = {
                name: rows
                for name, rows in groups.items()
                if len({cargo.is_pickup(row) for row in rows}) == 2
                and (is_meant or len({spots[row[0]] for row in rows}) > 1)
            }
            if mixed or given:
                cargo.roles[column] = "shipment"
                return column, dict(groups) if given and column is not self._id else mixed
        return None, {}

    def shipments(self, depot: Stop, stops: list[Stop]) -> list[Shipment]:
        """Gives the stops their pickups, moves the loads of pairs off them, and adds new ends."""
        cargo, rows = self._cargo, {row[0]: row for row in self._body.rows}
        for stop in stops:
            loads = (cargo.load(rows[number], cargo.pickups) for number in stop.rows)
            if any(load := next(filter(None, loads), ())):
                stop.given["pickup"] = load[0] if len(load) == 1 else load
            elif cargo.is_marked(rows[stop.row]) and "demand" in stop.given:
                stop.given["pickup"] = stop.given.pop("demand")
        pairs = [*self._grouped(stops), *self._linked(stops, rows), *self._in_one_row(depot, stops)]
        partners: dict[str, Stop] = {}
        shipments = []
        for pickup, delivery, place in {(p[0].id, p[1].id): p for p in pairs}.values():
            for end, other in (pickup, delivery), (delivery, pickup):
                if end.id in partners:
                    raise InputError(
                        f"{place}: {end.id!r} is already in a shipment with "
                        f"{partners[end.id].id!r}; give each shipment its own two rows"
                    )
                partners[end.id] = other
            load = self._load(pickup, delivery, rows, place)
            shipments.append(Shipment(pickup.id, delivery.id, load))
        return shipments

    def _load(self, pickup: Stop, delivery: Stop, rows: dict[int, Row], place: str) -> Any:
        """It may stand on either row, or on both."""
        if columns := self._cargo.shipped:
            loads = [self._cargo.load(rows[end.row], columns) for end in (pickup, delivery)]
            found = [load[0] if len(load) == 1 else load for load in loads]
        else:
            key = "pickup" if "pickup" in pickup.given else "demand"
            found = [pickup.given.pop(key, 0), delivery.given.pop("demand", 0)]
        stated = {load for load in found if (any(load) if isinstance(load, tuple) else load)}
        if len(stated) > 1:
            raise InputError(
                f"{place}: {pickup.id!r} hands in {cells.as_text(found[0])}, but {delivery.id!r} "
                f"gets {cells.as_text(found[1])}; give the shipment one load, or a column "
                "shipment_load"
            )
        return stated.pop() if stated else 0.0

    def _grouped(self, stops: list[Stop]) -> Iterator[_Pair]:
        by_row = {number: stop for stop in stops for number in stop.rows}
        for name, rows in self._groups.items():
            assert self._shared
            ends: tuple[dict[str, Stop], ...] = {}, {}
            for row in (row for row in rows if row[0] in by_row):
                ends[not self._cargo.is_pickup(row)][by_row[row[0]].id] = by_row[row[0]]
            place = self._shared.place(rows[-1][0])
            if [len(each) for each in ends] == [1, 1]:
                yield *ends[0].values(), *ends[1].values(), place  # type: ignore[misc]
            elif any(ends) and (all(ends) or self._shared.rank == GIVEN):
                raise InputError(
                    f"{place}: the shipment {name!r} needs one pickup and one delivery, but has "
                    f"{len(ends[0])} and {len(ends[1])}"
                )

    def _linked(self, stops: list[Stop], rows: dict[int, Row]) -> Iterator[_Pair]:
        by_id = {stop.id: stop for stop in stops}
        for column, stop in ((column, stop) for column in self._links for stop in stops):
            name = cells.as_text(self._body.cell(rows[stop.row], column))
            if not name or name.casefold() == "depot":
                continue
            place, other = column.place(stop.row), by_id.get(name)
            if other is None or other is stop:
                hint = suggestion(name, by_id) * (other is None)
                raise InputError(f"{place}: no other stop has the id {name!r}{hint}")
            is_first = not re.fullmatch(_BACK, name_of(column))
            if re.fullmatch(_EITHER, name_of(column)) and (
                self._cargo.direction or self._cargo.pickups
            ):
                is_first = self._cargo.is_pickup(rows[stop.row])
                if is_first == self._cargo.is_pickup(rows[other.row]):
                    both = "pickups" if is_first else "deliveries"
                    raise InputError(f"{place}: {stop.id!r} and {name!r} are both {both}")
            yield (stop, other, place) if is_first else (other, stop, place)

    def _in_one_row(self, depot: Stop, stops: list[Stop]) -> Iterator[_Pair]:
        """What is picked up at the depot, or nowhere, is an ordinary delivery."""
        if self._origins is None:
            return
        reader = StopReader(self._origins, None, [], self._notes)
        rows, ids = {row[0]: row for row in self._origins.rows}, {stop.id for stop in stops}
        for stop in [stop for stop in stops if stop.row in rows]:
            pickup = replace(
                reader.of_row(rows[stop.row]), id=f"{stop.id} pickup", extra=stop.extra
            )
            place = {key: pickup.given[key] for key in COORDINATES if key in pickup.given}
            if place.items() <= depot.given.items():
                continue
            if pickup.id in ids:
                raise InputError(f"row {stop.row}: its pickup needs the id {pickup.id!r}")
            pickup.given |= {"pickup": stop.given.pop("pickup")} if "pickup" in stop.given else {}
            pickup.given |= {"prize": 0.0} if "prize" in stop.given else {}
            stops.append(pickup)
            yield pickup, stop, f"row {stop.row}"
