"""The reading options, and what they change in a problem of any format."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cmtw.model import Problem, values


@dataclass(frozen=True)
class Options:
    """The keyword arguments of `cmtw.read`."""

    note: Callable[[str], object]
    first: int | None = None
    round: str | None = None
    vehicle_cost: float | None = None
    vehicles: int | None = None
    capacity: Any = None
    shift: Any = None
    weekdays: Any = None
    speed: float | None = None
    matrix: Any = None
    travel_min: float | None = None
    travel_max: float | None = None
    encoding: str | None = None
    sheet: str | None = None

    def __post_init__(self) -> None:
        if self.first is not None:
            values.settle(self, first=values.whole(self.first, "--first"))
        if self.vehicles is not None:
            values.settle(self, vehicles=values.whole(self.vehicles, "--vehicles", least=1))
        if self.vehicle_cost is not None:
            values.number(self.vehicle_cost, "--vehicle-cost")


def adjusted(problem: Problem, options: Options) -> Problem:
    fleet = {"count": options.vehicles, "fixed_cost": options.vehicle_cost}
    travel = {"round": options.round, "min": options.travel_min, "max": options.travel_max}
    if fleet := {key: value for key, value in fleet.items() if value is not None}:
        problem = replace(problem, vehicles=[replace(v, **fleet) for v in problem.vehicles])
    if travel := {key: value for key, value in travel.items() if value is not None}:
        problem = replace(problem, travel=replace(problem.travel, **travel))
    if options.first is not None and options.first < len(problem.customers):
        problem = _first(problem, options.first)
    return problem


def _first(problem: Problem, count: int) -> Problem:
    """The first customers, without the locations after the last one that is still used."""
    customers = problem.customers[:count]
    used = [customer.location for customer in customers]
    used += [place for vehicle in problem.vehicles for place in (vehicle.start, vehicle.end)]
    size = 1 + max(place or 0 for place in used)
    matrices: dict[str, Any] = {
        key: matrix[:size, :size]
        for key in ("time", "min", "max", "distance")
        if isinstance(matrix := getattr(problem.travel, key), np.ndarray)
    }
    return replace(
        problem,
        customers=customers,
        locations=problem.locations and problem.locations[:size],
        travel=replace(problem.travel, **matrices),
    )
