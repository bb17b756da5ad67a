"""Whether two problems have the same plans at the same costs, however their places are numbered."""

import math
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from cmtw.io.sheets.supplement import among
from cmtw.model import Customer, Problem, Vehicle


def difference(one: Problem, other: Problem) -> str:
    """Names the first field that differs, if any does. Nobody's `extra` is compared."""
    return _differing(_essence(one), _essence(other), "")


def _essence(problem: Problem) -> dict[str, Any]:
    places = [customer.location for customer in problem.customers]
    for vehicle in problem.vehicles:
        places += [vehicle.start, vehicle.end, *sorted(vehicle.reload_at or ())]
    rows = [place for place in places if place is not None] or [0]
    first: dict[int, int] = {}
    has_setups = problem.uses("setup", "setup_per_type")
    return {
        "customer": {c.id: _customer(problem, c) for c in problem.customers},
        "vehicle": {v.id: _vehicle(problem, v) for v in problem.vehicles},
        "shipment": {each.id: problem.load_of(each) for each in problem.shipments},
        "objective": problem.objective,
        "locations": problem.locations and [problem.locations[row] for row in rows],
        "shared locations": has_setups and [first.setdefault(r, at) for at, r in enumerate(rows)],
        "travel": among(problem.travel, rows),
        "profile": {name: among(own, rows) for name, own in problem.profiles.items()},
    }


def _customer(problem: Problem, customer: Customer) -> dict[str, Any]:
    priced = sorted(customer.priced_windows) if customer.window_costs else customer.open_times
    loads = {"demand": problem.demand_of(customer), "pickup": problem.pickup_of(customer)}
    return _fields(customer, "location", "window_costs") | loads | {"windows": priced}


def _vehicle(problem: Problem, vehicle: Vehicle) -> dict[str, Any]:
    opens, closes = vehicle.shift
    return _fields(vehicle) | {
        "start": vehicle.start is None,
        "end": vehicle.end is None,
        "reload_at": len(vehicle.reload_at or ()),
        "capacity": problem.capacity_of(vehicle),
        "type": vehicle.type or vehicle.id,
        "breaks": [
            _fields(each)
            | {"windows": [w for w in each.open_times if w[0] <= closes and w[1] >= opens]}
            for each in vehicle.breaks
        ],
    }


def _fields(owner: Any, *without: str) -> dict[str, Any]:
    names = (each.name for each in fields(owner) if each.name not in ("extra", *without))
    return {name: getattr(owner, name) for name in names}


def _differing(one: Any, other: Any, place: str) -> str:
    if isinstance(one, np.ndarray) or isinstance(other, np.ndarray):
        is_same = np.shape(one) == np.shape(other) and np.allclose(one, other, 1e-12, 1e-12)
        return "" if is_same else place
    if one == other:
        return ""
    if is_dataclass(one) and is_dataclass(other):
        one, other = _fields(one), _fields(other)
    if isinstance(one, Mapping) and isinstance(other, Mapping):
        pairs = ((key, one.get(key), other.get(key)) for key in {**one, **other})
        found = (_differing(a, b, f"{place}: {key}" if place else key) for key, a, b in pairs)
        return next(filter(None, found), "")
    if isinstance(one, list | tuple) and isinstance(other, list | tuple) and len(one) == len(other):
        return (
            place if any(_differing(a, b, place) for a, b in zip(one, other, strict=True)) else ""
        )
    is_near = isinstance(one, float | int) and isinstance(other, float | int)
    return "" if is_near and math.isclose(one, other, rel_tol=1e-12, abs_tol=1e-9) else place
