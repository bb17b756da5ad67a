"""Cordeau's files: one depot, several depots or kinds of vehicle, with or without windows."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice

from cmtw.io import limits
from cmtw.io.benchmarks import VEHICLE_ID, customer_id, lines_of, next_numbers, numbers_of
from cmtw.io.files import at
from cmtw.model import Customer, InputError, Location, Problem, Vehicle, values

_TYPES = ("VRP", "PVRP", "MDVRP", "SDVRP", "VRPTW", "PVRPTW", "MDVRPTW", "SDVRPTW", "MDPVRP")
_MOST_KINDS = 50
"""Each kind is one bit of a number, which must be exact as a float."""


@dataclass(frozen=True)
class _Node:
    place: str
    number: float
    location: Location
    service: float
    demand: float
    frequency: float
    codes: list[float]
    window: values.Span | None


def is_cordeau(head: str) -> bool:
    """Belhaiza's files start alike, and are told apart first."""
    _, fields = next(lines_of(head), ("", []))
    size = 5 if fields[:1] == ["8"] else 4
    return len(fields) == size and all(field.isdecimal() for field in fields)


def read_cordeau(text: str, name: str, note: Callable[[str], object]) -> Problem:
    lines = lines_of(text)
    place, fields = next(lines)
    with at(place):
        variant, fleet, count, kinds = _header(numbers_of(fields))
    bounds = [next_numbers(lines, 2, "the duration limit and capacity") for _ in range(kinds)]
    several = variant.startswith("MD")
    size = count + (kinds if several else 1)
    nodes = [_node(*line, variant.endswith("TW")) for line in islice(lines, size)]
    if len(nodes) < size:
        found = f"{len(nodes)} of these {size}" if several else max(len(nodes) - 1, 0)
        raise InputError(
            f"the header announces {count} customers{f' and {kinds} depots' * several}, but the "
            f"file ends after {found}; is it cut off?"
        )
    for place, _ in lines:
        raise InputError(f"{place}: the header announces only {count} customers")
    depots, stops = (nodes[count:], nodes[:count]) if several else (nodes[:1], nodes[1:])
    for depot in depots:
        if depot.demand or depot.codes:
            where = "depots follow the customers" if several else "the depot comes first"
            raise InputError(f"{depot.place}: expected a depot, with no demand or visits: {where}")

    word = "depot" if several else "type"
    ids = [f"{word} {kind + 1}" for kind in range(kinds)] if kinds > 1 else [VEHICLE_ID]
    customers = _customers(stops, ids, len(depots))
    skills = sorted({skill for customer in customers for skill in customer.skills})
    vehicles = []
    for kind, (place, (duration, capacity)) in enumerate(bounds):
        start = kind if several else 0
        with at(place):
            vehicle = Vehicle(
                ids[kind],
                count=fleet or None,
                capacity=capacity,
                shift=depots[start].window or (0.0, math.inf),
                start=start,
                max_duration=duration or None,
                skills=[skill for skill in skills if ids[kind] in skill.split(" or ")],
            )
        vehicles.append(vehicle)
    if variant == "VRPTW":
        note(
            "no customer has several windows, so this is read as Cordeau's file, not Belhaiza's: "
            "the fleet is as stated, and only travel costs"
        )
    locations = [node.location for node in depots + stops]
    return Problem(customers, vehicles, locations=locations, name=name, objective="travel")


def _header(numbers: list[float]) -> tuple[str, int, int, int]:
    code, fleet, count, kinds = numbers[:4]
    if code >= len(_TYPES):
        raise InputError(f"Cordeau's files start with a type from 0 to 7, not {code:g}")
    variant = _TYPES[int(code)]
    if "PVRP" in variant:
        raise InputError(f"type {code:g}, {variant}: cmtw does not model periodic visits")
    limits.at_most(limits.VEHICLES, fleet, "vehicles")
    limits.at_most(limits.CUSTOMERS, count, "customers")
    if variant.startswith("VRP") and kinds != 1:
        raise InputError(f"the header of type {code:g} is `{code:g} m n 1`, but ends in {kinds:g}")
    values.number(kinds, "the number of depots or kinds of vehicle", least=1, most=_MOST_KINDS)
    return variant, int(fleet), int(count), int(kinds)


def _node(place: str, fields: list[str], has_window: bool) -> _Node:
    with at(place):
        row = numbers_of(fields)
        if len(row) < 7 or len(row) != 7 + row[6] + 2 * has_window:
            raise InputError(
                "expected `id x y service demand f k`, then k codes"
                f"{' and `open close`' * has_window}, but found {len(row)} numbers; "
                "is the file cut off?"
            )
        number, x, y, service, demand, frequency, listed = row[:7]
        window = values.span(row[-2:], "the window") if has_window else None
        codes = row[7 : 7 + int(listed)]
        return _Node(place, number, Location(x, y), service, demand, frequency, codes, window)


def _customers(stops: list[_Node], ids: list[str], first: int) -> list[Customer]:
    """A code is a row of bits, one for each depot or kind of vehicle, the first one leftmost."""
    bits = {2.0 ** (len(ids) - 1 - kind): name for kind, name in enumerate(ids)}
    customers = []
    taken: set[str] = set()
    for location, stop in enumerate(stops, first):
        with at(stop.place):
            if stop.frequency > 1:
                raise InputError(f"{stop.frequency:g} visits: cmtw does not model periodic visits")
            for code in stop.codes:
                if code not in bits:
                    known = ", ".join(f"{bit:.0f}" for bit in sorted(bits))
                    raise InputError(f"the code {code:g} is none of {known}")
            allowed = [name for bit, name in bits.items() if bit in stop.codes]
            customer = Customer(
                customer_id(stop.number, taken),
                stop.window and [stop.window],
                stop.service,
                stop.demand,
                location,
                skills=[" or ".join(allowed)] if 0 < len(allowed) < len(ids) else (),
            )
        customers.append(customer)
    return customers
