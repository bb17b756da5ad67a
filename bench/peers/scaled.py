"""A problem in whole numbers, rounded so that whatever is feasible in them truly is."""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

import cmtw

Search = Callable[[float, int], list[list[int]]]
"""From seconds and a seed to tours of nodes, in which the depot stands only for a reload."""

CARGO = {"pickup", "shipments", "release", "max_trips"}
"""The features that only PyVRP is given."""

_UNITS = {"nearest": 1, "trunc1": 10, "none": 1000}
_NOISE = 1e-6
_ENDLESS = 2**31 - 1


class Unsupported(Exception):
    """The problem has a feature that this benchmark does not pass on to other solvers."""


@dataclass(frozen=True)
class Scaled:
    """Node 0 is the depot, whose one window is the shift; node k is the k-th customer."""

    legs: NDArray[np.int64]
    windows: list[list[tuple[int, int]]]
    services: list[int]
    demands: list[int]
    capacity: int
    vehicles: int
    fixed_cost: int
    waiting_costs: bool
    pickups: list[int]
    releases: list[int]
    shipments: list[tuple[int, int, int]]
    """The nodes of the pickup and the delivery, and the load."""
    trips: int | None


def plain_vehicle(problem: cmtw.Problem, known: Collection[str] = ()) -> cmtw.Vehicle:
    """The one kind of vehicle of a problem with only windows, a capacity and `known` features."""
    if unknown := [feature for feature in problem.features if feature not in known]:
        raise Unsupported(f"it uses {', '.join(unknown)}")
    first = problem.vehicles[0]
    plain = cmtw.Vehicle(first.id, first.count, first.capacity, first.shift)
    plain = replace(plain, fixed_cost=first.fixed_cost, max_trips=first.max_trips)
    if first.reload_at == (0,):
        plain = replace(plain, reload_at=first.reload_at)
    if (
        [replace(vehicle, extra={}) for vehicle in problem.vehicles] != [plain]
        or problem.dimensions > 1
        or any(customer.skills or customer.prize is not None for customer in problem.customers)
    ):
        raise Unsupported("it needs more than one kind of vehicle with a capacity and a shift")
    return plain


def scale(problem: cmtw.Problem, known: Collection[str] = ()) -> Scaled:
    vehicle, customers = plain_vehicle(problem, known), problem.customers
    places = np.array([0, *(customer.location for customer in customers)])
    times = problem.legs.time(places[:, None], places)
    if not np.isfinite(times).all():
        raise Unsupported("it forbids some legs")
    unit = _UNITS[problem.travel.round] if (times % 1).any() else 1

    def up(value: float) -> int:
        return math.ceil(value * unit - _NOISE)

    def down(value: float) -> int:
        return math.floor(min(value * unit + _NOISE, _ENDLESS))

    def node(id: str) -> int:
        return 1 + problem.customer_index(id)

    spans = [[vehicle.shift], *(customer.open_times for customer in customers)]
    begins, ends = up(vehicle.shift[0]), down(vehicle.shift[1])
    cut = [[(max(up(a), begins), min(down(b), ends)) for a, b in each] for each in spans]
    return Scaled(
        legs=np.ceil(times * unit - _NOISE).astype(np.int64),
        windows=[[(opens, closes) for opens, closes in each if opens <= closes] for each in cut],
        services=[0, *(up(customer.service) for customer in customers)],
        demands=[0, *(up(problem.demand_of(customer)[0]) for customer in customers)],
        capacity=down(problem.capacity_of(vehicle)[0]),
        # Idle vehicles slow the peers down, so "as many as needed" is Solomon's one for four stops.
        vehicles=vehicle.count or max(len(customers) // 4, min(len(customers), 25)),
        fixed_cost=round(vehicle.fixed_cost * unit),
        waiting_costs=problem.objective == "duration",
        pickups=[0, *(up(problem.pickup_of(customer)[0]) for customer in customers)],
        releases=[0, *(up(customer.release) for customer in customers)],
        shipments=[
            (node(each.pickup), node(each.delivery), up(problem.load_of(each)[0]))
            for each in problem.shipments
        ],
        trips=vehicle.max_trips,
    )
