"""What a sheet's stops hand in: amounts that are picked up, and rows that are marked as pickups.

Titles such as `Type` and `Pickup` often mean something else, so the cells decide.
"""

import re
from collections.abc import Sequence
from typing import Any

from cmtw.io.files import at
from cmtw.io.sheets import cells, contents, places
from cmtw.io.sheets.body import Body
from cmtw.io.sheets.grids import Row
from cmtw.io.sheets.hours import tick
from cmtw.io.sheets.names import GIVEN, LOADS, Column, column_of, words_of
from cmtw.model import InputError, values

_PICKED_UP = re.compile(
    rf"(?:{LOADS})*(?:of|to)?(?:pickups?|backhauls?|empties|abholmenge|leergut)(?:{LOADS})*"
    rf"|(?:collect(?:ion|ed)?|returns?)(?!amount)(?:{LOADS})+"
)
_DIRECTION = re.compile(
    "(?:order|stop|task|job|activity|visit|service)?"
    "(?:type|typ|kind|direction|action|activity|operation)|task|(?:is)?pickup(?:task)?"
    "|pickup(?:or)?(?:delivery|dropoff)|delivery(?:or)?pickup|pd"
)
_PICKUPS = re.compile("p|pu|pickups?|collect(?:ion)?|abholung")
_OTHERS = re.compile(
    "d|t|del|deliver(?:y|ies)?|drop(?:off)?|task|service|visit|lieferung|zustellung|end|finish"
)


def name_of(column: Column) -> str:
    """The title's words in one, without numbers and remarks."""
    words = words_of(re.sub(r"[(\[].*[)\]]", "", column.title))
    return "".join(word for word in words if not word.isdecimal())


def may_be_cargo(title: str, given: Sequence[Any], beside: Sequence[str]) -> bool:
    """Whether a column of these cells, after those titles, could change what is carried."""
    column, filled = column_of(0, title), [cell for cell in given if not cells.is_blank(cell)]
    name = name_of(column)
    if _PICKED_UP.fullmatch(name) and contents.fits("demand", column, filled):
        return True
    if _DIRECTION.fullmatch(name) and any(_says_pickup(column, cell) for cell in filled):
        return True
    return name == "shipmentload" or name == "deliverto" and "deliver_to" in beside


class Cargo:
    """`roles` are the columns that it has taken, with their keys."""

    def __init__(self, body: Body, dimensions: int) -> None:
        self.body = body
        self.roles: dict[Column, str] = {}
        self.pickups = self._amounts(dimensions)
        self.shipped = self.take("shipment_load", "shipmentload")
        self.direction = self._direction()

    def take(self, key: str, name: str = "") -> list[Column]:
        """The columns that `--column` gave this key, or else those of this name."""
        columns = self.body.header.columns
        found = [column for column in columns if column.key == key and column.rank == GIVEN]
        found = found or [c for c in self.spare() if name and name_of(c) == name and not c.key]
        self.roles |= dict.fromkeys(found, key)
        return found

    def spare(self) -> list[Column]:
        return [
            column
            for column in self.body.header.columns
            if column.key in (None, "depot", "id") and column not in self.roles
            if not column.is_ignored and self.body.sample(column)
        ]

    def _amounts(self, dimensions: int) -> list[Column]:
        if given := self.take("pickup"):
            return given
        body, loads = self.body, self.body.header.loads
        found = [
            column
            for column in self.spare()
            if _PICKED_UP.fullmatch(name_of(column)) and not re.search("[$€£%]", column.title)
            if contents.fits("demand", column, body.sample(column))
        ]
        numbered = [
            column
            for column in body.header.columns
            if name_of(column) == "pickup" and column.words[-1].isdecimal()
            if not column.is_ignored and (column in found or not body.sample(column))
        ]
        if set(numbered) & set(found):
            found = sorted(numbered, key=lambda column: int(column.words[-1]))
        elif loads and len(found) > 1:  # Each goes with the load whose title is most like its own.
            found = [max(found, key=lambda c: len({*c.words} & {*load.words})) for load in loads]
        else:
            found = found[:dimensions]
        self.roles |= dict.fromkeys(found, "pickup")
        return list(dict.fromkeys(found))

    def _direction(self) -> Column | None:
        for column in self.take("direction"):
            for row in self.body.rows:
                if _says_pickup(column, cell := self.body.cell(row, column)) is None:
                    place, shown = column.place(row[0]), cells.quoted(cell)
                    raise InputError(f"{place}: expected pickup or delivery, not {shown}")
            return column
        for column in (c for c in self.spare() if _DIRECTION.fullmatch(name_of(c))):
            said = {_says_pickup(column, cell) for cell in self.body.cells(column)}
            if True in said and None not in said:
                return column
        return None

    def is_marked(self, row: Row) -> bool:
        """Whether the row's load is picked up, not delivered."""
        column = self.direction
        return bool(column and _says_pickup(column, self.body.cell(row, column)))

    def is_pickup(self, row: Row) -> bool:
        return self.is_marked(row) or not self.direction and any(self.load(row, self.pickups))

    def load(self, row: Row, columns: Sequence[Column]) -> tuple[float, ...]:
        """Empty if all its cells are."""
        found = []
        given = {column: self.body.cell(row, column) for column in columns}
        for column, cell in given.items() if any(given.values()) else ():
            with at(column.place(row[0])):
                parts = cells.parts(cell or 0, ";| " if column.says("quantities") else ";|")
                marks = self.body.marks_of(column)
                found += [values.number(cells.number(part, marks), "a load") for part in parts]
        return tuple(found)


def _says_pickup(column: Column, cell: Any) -> bool | None:
    """None if the cell says neither."""
    word = "".join(words_of(cells.as_text(cell)))
    if _PICKUPS.fullmatch(word):
        return True
    if cells.is_blank(cell) or _OTHERS.fullmatch(word) or word in places.DEPOT_WORDS:
        return False
    return tick(cell) if "pickup" in name_of(column) else None
