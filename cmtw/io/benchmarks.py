"""The text files of Belhaiza, Hansen and Laporte (2014) and of Solomon (1987)."""

import math
import re
from collections.abc import Iterator

from cmtw.io import limits
from cmtw.io.files import at
from cmtw.model import Customer, InputError, Location, Problem, Vehicle, values

VEHICLE_ID = "vehicle"

_Line = tuple[str, list[str]]
_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")


def lines_of(text: str) -> Iterator[_Line]:
    """The place and fields of each line that is neither empty nor a comment."""
    for number, line in enumerate(re.finditer(r"^.*$", text, re.MULTILINE), 1):
        fields = line[0].split()
        if fields and not fields[0].startswith("#"):
            yield f"line {number}", fields


def numbers_of(fields: list[str]) -> list[float]:
    for position, field in enumerate(fields, 1):
        if len(field) > 100 or not _NUMBER.fullmatch(field):
            raise InputError(f"field {position} must be a number, not {values.shown(field)}")
    return [float(field) for field in fields]


def is_belhaiza(text: str) -> bool:
    """Its header is that of Cordeau's type 4, whose lines end after one window: 10 numbers."""
    lines = lines_of(text)
    _, fields = next(lines, ("", []))
    if len(fields) != 4 or not all(map(str.isdecimal, fields)) or fields[::3] != ["4", "1"]:
        return False
    return any(len(fields) > 10 for _, fields in lines)


def is_solomon(head: str) -> bool:
    return bool(re.search(r"^[ \t]*VEHICLES?\s+NUMBER\s+CAPACITY", head, re.M | re.I))


def next_numbers(lines: Iterator[_Line], count: int, what: str) -> tuple[str, list[float]]:
    place, fields = next(lines, ("", []))
    if not fields:
        raise InputError(f"ends before {what}; is the file cut off?")
    with at(place):
        return place, exactly(fields, count, what)


def exactly(fields: list[str], count: int, what: str) -> list[float]:
    if len(fields) != count:
        hint = "; is the file cut off?" if len(fields) < count else ""
        raise InputError(f"expected {count} numbers for {what}, but found {len(fields)}{hint}")
    return numbers_of(fields)


def customer_id(number: float, taken: set[str]) -> str:
    name = str(values.whole(number, "the customer's number", least=1))
    if name in taken:
        raise InputError(f"duplicate id {name!r}")
    taken.add(name)
    limits.at_most(limits.CUSTOMERS, len(taken), "customers")
    return name


def read_belhaiza(text: str, name: str) -> Problem:
    lines = lines_of(text)
    place, (_, _, count, _) = next_numbers(lines, 4, "the header")
    with at(place):
        limits.at_most(limits.CUSTOMERS, count, "customers")
    _, (duration, capacity) = next_numbers(lines, 2, "the duration limit and capacity")
    place, depot = next_numbers(lines, 9, "the depot")
    with at(f"line 2 or {place}"):
        locations = [Location(depot[1], depot[2])]
        vehicle = Vehicle(
            VEHICLE_ID,
            count=None,
            capacity=capacity,
            shift=(depot[7], depot[8]),
            max_duration=duration or None,
            fixed_cost=capacity,
        )
    customers: list[Customer] = []
    taken: set[str] = set()
    for place, fields in lines:
        with at(place):
            if len(customers) == count:
                raise InputError(f"the header announces only {count:.0f} customers")
            row = numbers_of(fields)
            windows = _belhaiza_windows(row)
            customers.append(Customer(customer_id(row[0], taken), windows, row[3], row[4]))
            locations.append(Location(row[1], row[2]))
    if len(customers) < count:
        raise InputError(
            f"the header announces {count:.0f} customers, but the file ends after "
            f"{len(customers)}; is it cut off?"
        )
    return Problem(customers, [vehicle], locations=locations, name=name)


def _belhaiza_windows(row: list[float]) -> list[values.Span]:
    """The windows follow their count, which some published lines put one field later."""
    for position in (7, 8):
        times = row[position + 1 :]
        if times and len(times) == 2 * row[position] and set(row[5:position]) == {1}:
            limits.at_most(limits.WINDOWS, row[position], "windows")
            return list(zip(times[::2], times[1::2], strict=True))
    raise InputError(
        "expected `id x y service demand 1 1 k` and then k pairs `open close`, but found "
        f"{len(row)} numbers; is the file cut off?"
    )


def read_solomon(text: str, name: str) -> Problem:
    lines = lines_of(text)
    for _, fields in lines:
        if fields[-1].upper() == "CAPACITY":
            break
        if not fields[0].upper().startswith("VEHICLE"):
            name = " ".join(fields)
    fleet_place, (count, capacity) = next_numbers(lines, 2, "the fleet's size and capacity")
    rows = (line for line in lines if not line[1][0].upper().startswith("CUST"))
    place, depot = next_numbers(rows, 7, "the depot")
    with at(place):
        if depot[0] != 0:
            raise InputError(f"the first row must be the depot, number 0, but is {depot[0]:g}")
        locations = [Location(depot[1], depot[2])]
        shift = values.span(depot[4:6], "the depot's window")
    with at(fleet_place):
        size = values.whole(count if count < math.inf else None, "the fleet's size")
        vehicle = Vehicle(VEHICLE_ID, size, capacity, shift)
    customers = []
    taken: set[str] = set()
    for place, fields in rows:
        with at(place):
            number, x, y, demand, opens, closes, service = exactly(fields, 7, "a customer")
            windows = [(opens, closes)]
            customers.append(Customer(customer_id(number, taken), windows, service, demand))
            locations.append(Location(x, y))
    return Problem(customers, [vehicle], locations=locations, name=name, objective="travel")
