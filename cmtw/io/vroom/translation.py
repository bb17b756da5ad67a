"""A VROOM request as a problem with the same feasible plans, ranked the same way."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from cmtw.io import limits
from cmtw.io.notes import listed
from cmtw.io.options import Options
from cmtw.io.roads.travel import KEY, marked, recorded
from cmtw.io.vroom.matrices import Matrices, Router, matrices_of, on_globe, places
from cmtw.io.vroom.request import META, Request, checked, meta
from cmtw.model import Customer, InputError, Location, Problem, Travel, Vehicle
from cmtw.model.travel import Floats


def read_request(data: Mapping[str, Any], name: str, options: Options) -> Problem:
    return translated(checked(data, options.note), name, options)


def translated(
    request: Request, name: str, options: Options, router: Router | None = None
) -> Problem:
    matrices = matrices_of(request, options, router)
    if repeats := [repr(v.id) for v in request.vehicles if not v.id.isdecimal()]:
        options.note(
            f"vehicles that repeat an id are called {listed(repeats)}; a VROOM answer has the "
            "request's ids"
        )
    factors = {vehicle.speed_factor for vehicle in request.vehicles}
    shared = factors.pop() if len(factors) == 1 else 1.0
    travels = {profile: _travel(own, shared) for profile, own in matrices.profiles.items()}
    first, travel = next(iter(travels.items()))
    size = len(travel.time)
    limits.at_most(limits.MATRIX_SIZE**2, len(travels) * size**2, "legs of all profiles")
    vehicles = [_vehicle(v, first, shared, matrices) for v in request.vehicles]
    tasks = [replace(task, location=meta(task)["location_index"]) for task in request.customers]
    tasks = marked(_with_priorities(tasks, vehicles, travels), matrices.flaws, options.note)
    known: dict[str, Any] = {"indexed": request.is_indexed}
    known["distances"] = all("distances" in own for own in matrices.profiles.values())
    known |= {"speed": options.speed} if matrices.is_estimated else {}
    extra = request.carried | {"_unit": "second", META: known}
    extra |= {KEY: recorded(matrices.sources)} if matrices.sources else {}
    del travels[first]
    locations = _locations(request, size)
    return Problem(
        tasks, vehicles, travel, locations, name, "travel", extra, travels, request.shipments
    )


def _travel(matrices: dict[str, Floats], factor: float) -> Travel:
    """A speed factor that all vehicles share goes into the times, which every method takes."""
    time = matrices["durations"] * round(100 / factor) / 100
    return Travel(time, distance=matrices.get("distances"), tolls=matrices.get("costs"))


def _vehicle(vehicle: Vehicle, first: str, factor: float, matrices: Matrices) -> Vehicle:
    """The first profile is the problem's own travel."""
    own = meta(vehicle)
    own["profile"] = vehicle.profile
    start, end = (own[key]["location_index"] if key in own else None for key in ("start", "end"))
    has_costs = "costs" in matrices.profiles[str(vehicle.profile)]
    return replace(
        vehicle,
        start=start,
        end=end,
        travel_cost=0.0 if has_costs else vehicle.travel_cost,
        profile=None if vehicle.profile == first else vehicle.profile,
        speed_factor=vehicle.speed_factor / factor,
    )


def _locations(request: Request, size: int) -> list[Location] | None:
    """For the map, if every place in use has coordinates."""
    used = [place for _, place in places(request)]
    points = {place["location_index"]: place["location"] for place in used if "location" in place}
    if any(place["location_index"] not in points for place in used):
        return None
    spare = next(iter(points.values()))
    try:
        return [on_globe(*points.get(row, spare)) for row in range(size)]
    except InputError:
        return [Location(*points.get(row, spare)) for row in range(size)]


def _with_priorities(
    tasks: list[Customer], vehicles: list[Vehicle], travels: dict[str, Travel]
) -> list[Customer]:
    """VROOM ranks plans by the priority served, then by the tasks served, then by cost.

    Prizes do the same when a task is worth more than any plan costs, and a step in priority more
    than all tasks together.
    """
    priorities = [meta(task)["priority"] for task in tasks]
    if len(set(priorities)) < 2:
        return tasks
    visits = [task.location for task in tasks] + [v.end for v in vehicles if v.end is not None]
    dearest = sum(vehicle.fixed_cost for vehicle in vehicles) + 1
    for key, rate in (
        ("time", max(v.travel_cost / v.speed_factor for v in vehicles)),
        ("distance", max(v.distance_cost for v in vehicles)),
        ("tolls", 1),
    ):
        matrices = [m for travel in travels.values() if (m := getattr(travel, key)) is not None]
        arrivals = [m.max(axis=0, where=np.isfinite(m), initial=0) for m in matrices]
        dearest += rate * np.max(arrivals, axis=0)[visits].sum() if matrices else 0
    dearest += max(v.task_cost for v in vehicles) * sum(map(_longest, tasks))
    step = math.gcd(*priorities)
    return [
        replace(task, prize=math.ceil(dearest) * (1 + priority // step * len(tasks)))
        for task, priority in zip(tasks, priorities, strict=True)
    ]


def _longest(task: Customer) -> float:
    setups, services = task.setup_per_type.values(), task.service_per_type.values()
    return max([task.setup, *setups]) + max([task.service, *services])
