"""Li and Lim's (2001) files, and the rows in which they and LKH-3 pair a pickup with a delivery."""

from collections.abc import Mapping
from typing import NamedTuple

from cmtw.io.benchmarks import VEHICLE_ID, customer_id, exactly, lines_of, next_numbers
from cmtw.io.files import at
from cmtw.model import Customer, InputError, Location, Problem, Shipment, Travel, Vehicle, values

_VEHICLE_COST = 10_000
"""The records rank plans by their vehicles first, and then by distance."""


class End(NamedTuple):
    """A node's row. A pickup names its `delivery` and the reverse; the other of the two is 0."""

    place: str
    customer: str
    load: float
    pickup: float
    delivery: float


def shipments_of(ends: Mapping[float, End]) -> list[Shipment]:
    """From the customers' rows by their numbers. Both ends must tell the same."""
    shipments = []
    for number, end in ends.items():
        if not (end.pickup or end.delivery):
            continue
        with at(end.place):
            if end.pickup and end.delivery:
                raise InputError(f"node {number:g} names both a pickup and a delivery")
            role, named = ("pickup", end.pickup) if end.pickup else ("delivery", end.delivery)
            other = ends.get(named)
            if other is None:
                raise InputError(f"its {role} {named:g} is no customer; is the file cut off?")
            if (other.delivery if end.pickup else other.pickup) != number:
                raise InputError(f"its {role} {named:g} does not name node {number:g} in turn")
            if end.load != -other.load:
                raise InputError(
                    f"its demand is {end.load:g}, so that of its {role} {named:g} must be "
                    f"{-end.load:g}, not {other.load:g}"
                )
            if end.delivery:
                shipments.append(Shipment(end.customer, other.customer, end.load))
    return shipments


def is_li_lim(head: str) -> bool:
    """Three numbers, and then the depot's nine."""
    lines = lines_of(head)
    (_, first), (_, second) = next(lines, ("", [])), next(lines, ("", []))
    is_numeric = all(field.replace(".", "", 1).isdecimal() for field in first)
    return (len(first), len(second)) == (3, 9) and is_numeric and second[0] == "0"


def read_li_lim(text: str, name: str) -> Problem:
    lines = lines_of(text)
    header, (count, capacity, speed) = next_numbers(lines, 3, "the fleet, capacity and speed")
    place, depot = next_numbers(lines, 9, "the depot")
    with at(place):
        locations = [Location(depot[1], depot[2])]
        shift = values.span(depot[4:6], "the depot's window")
        if any(depot[key] for key in (3, 6, 7, 8)):
            raise InputError("the depot must have no demand, service, pickup or delivery")
    with at(header):
        speed = speed or 1  # Some of the published files have 0.
        travel = Travel(speed=None if speed == 1 else speed)
        size = values.whole(count, "the fleet's size")
        vehicle = Vehicle(
            VEHICLE_ID, size, capacity, shift, fixed_cost=_VEHICLE_COST, travel_cost=speed
        )
    customers, ends = [], {}
    taken: set[str] = set()
    for place, fields in lines:
        with at(place):
            number, x, y, load, opens, closes, service, *named = exactly(fields, 9, "a customer")
            id, demand = customer_id(number, taken), 0 if any(named) else load
            customers.append(Customer(id, [(opens, closes)], service, demand))
            locations.append(Location(x, y))
            ends[number] = End(place, id, load, *named)
    shipments = shipments_of(ends)
    return Problem(customers, [vehicle], travel, locations, name, "travel", shipments=shipments)
