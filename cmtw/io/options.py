"""The reading options, and what they change in a problem of any format."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cmtw.io.breaks import with_breaks
from cmtw.io.notes import Notes
from cmtw.io.roads.sources import parsed
from cmtw.io.sheets.cells import MINUTES_IN
from cmtw.model import InputError, Problem, Travel, Vehicle, values
from cmtw.model.lengths import Length, on_clock
from cmtw.model.travel import ROUNDINGS

OF_SHEETS = (
    *("shift", "weekdays", "matrix", "sheet", "column", "depot", "time_unit", "timezone"),
    "choice_cost",
    "fleet",
)
ANY = "any"


@dataclass(frozen=True)
class Options:
    """The keyword arguments of `cmtw.read`."""

    notes: Notes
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
    column: Any = None
    depot: Any = None
    time_unit: str | None = None
    timezone: str | None = None
    trips: int | str | None = None
    reload_time: Length | None = None
    roads: Any = None
    late_cost: float | None = None
    max_late: Length | None = None
    choice_cost: float | None = None
    fleet: Any = None
    breaks: Any = None
    traffic: Any = None

    def note(self, message: str) -> None:
        self.notes.note(message)

    @property
    def unit(self) -> float | None:
        """The minutes in `time_unit`."""
        return None if self.time_unit is None else minutes_in(self.time_unit)

    def __post_init__(self) -> None:
        if self.first is not None:
            values.settle(self, first=values.whole(self.first, "--first"))
        if self.vehicles is not None:
            values.settle(self, vehicles=values.whole(self.vehicles, "--vehicles", least=1))
        if self.trips not in (None, ANY):
            count = int(self.trips) if re.fullmatch("[0-9]{1,9}", str(self.trips)) else self.trips
            values.settle(self, trips=values.whole(count, f"--trips, unless it is {ANY},", least=1))
        if self.vehicle_cost is not None:
            values.number(self.vehicle_cost, "--vehicle-cost")
        for key in ("late_cost", "choice_cost"):
            if getattr(self, key) is not None:
                values.number(getattr(self, key), f"--{key.replace('_', '-')}")
        if self.capacity is not None:
            values.settle(self, capacity=_capacity(self.capacity))
        if self.speed is not None:
            values.positive(self.speed, "--speed")
        if self.round is not None:
            values.choice(self.round, "--round", ROUNDINGS)
        if self.encoding not in (None, ""):
            values.text(self.encoding, "--encoding")
        if self.travel_min is not None:
            values.number(self.travel_min, "--travel-min, a factor,", most=1)
        if self.travel_max is not None:
            values.number(self.travel_max, "--travel-max, a factor,", least=1)
        if self.column is not None:
            values.settle(self, column=assignments(self.column) or None)
        if self.time_unit is not None:
            minutes_in(self.time_unit)
        if self.timezone is not None:
            values.text(self.timezone, "--timezone")
        if self.roads is not None:
            values.settle(self, roads=parsed(self.roads))


def minutes_in(unit: Any) -> float:
    if not isinstance(unit, str) or unit.casefold() not in MINUTES_IN:
        raise InputError(f"--time-unit must be s, min or h, not {values.shown(unit)}")
    return MINUTES_IN[unit.casefold()]


def assignments(given: Any) -> list[tuple[str, str]]:
    """Keys and titles, from texts like `id=Job No`, or from a mapping to one title or several."""
    if isinstance(given, Mapping):
        listed = {k: v if values.is_list(v) else [v] for k, v in given.items()}
        given = [f"{key}={title}" for key, titles in listed.items() for title in titles]
    pairs = []
    for text in given if values.is_list(given) else [given]:
        key, _, title = text.partition("=") if isinstance(text, str) else ("", "", "")
        if not key.strip() or not title.strip():
            raise InputError(
                f"--column must be like service='Time at stop', not {values.shown(text)}"
            )
        pairs.append((key.strip().casefold(), title.strip()))
    return pairs


def _capacity(given: Any) -> float | tuple[float, ...]:
    if isinstance(given, str):
        try:
            loads = [float(part) for part in re.split("[,;]", given)]
        except ValueError:
            raise InputError(f"--capacity must be like 100 or 100,8, not {given!r}") from None
        given = loads if len(loads) > 1 else loads[0]
    return values.amounts(given, "--capacity", endless=True)


def adjusted(problem: Problem, options: Options) -> Problem:
    if options.first is not None and options.first < len(problem.customers):
        problem = _first(problem, options.first)
    if options.vehicles is not None:
        problem = problem.with_vehicles(_fleet(problem, options.vehicles, options))
    if fleet := _given(fixed_cost=options.vehicle_cost, capacity=options.capacity):
        problem = replace(problem, vehicles=[replace(v, **fleet) for v in problem.vehicles])
    if options.capacity is not None and not problem.has_loads:
        options.note("--capacity has no effect, as no customer has a demand")
    problem = _with_lateness(_with_trips(problem, options), options)
    if options.breaks is not None:
        problem = with_breaks(problem, options.breaks, options.note)

    def takes_speed(travel: Travel) -> bool:
        """A profile's own speed is what sets it apart."""
        return travel.time is None and (travel is problem.travel or travel.speed is None)

    travels = [problem.legs.travel, *problem.profiles.values()] if options.speed else []
    is_given = travels and not any(map(takes_speed, travels))
    if is_given and problem.extra.get("_vroom", {}).get("indexed", True):
        options.note("--speed has no effect, as the travel times are given")
    given = _given(round=options.round, min=options.travel_min, max=options.travel_max)

    def changed(travel: Travel) -> Travel:
        own = given | _given(speed=options.speed if takes_speed(travel) else None)
        return replace(travel, **own) if own else travel

    return (
        replace(problem, **changed_travels(problem, changed)) if given or options.speed else problem
    )


def _with_trips(problem: Problem, options: Options) -> Problem:
    fleet: dict[str, Any] = {}
    if options.trips is not None:
        fleet["max_trips"] = None if options.trips == ANY else options.trips
    if options.reload_time is not None:
        time = on_clock(options.reload_time, problem, "--reload-time")
        fleet["reload_time"] = values.number(time, "--reload-time")
    if not fleet:
        return problem
    problem = replace(problem, vehicles=[replace(v, **fleet) for v in problem.vehicles])
    if options.reload_time is not None and "max_trips" not in problem.features:
        options.note("--reload-time has no effect, as every vehicle makes one trip; give --trips")
    return problem


def _with_lateness(problem: Problem, options: Options) -> Problem:
    given = _given(late_cost=options.late_cost)
    if options.max_late is not None:
        most = on_clock(options.max_late, problem, "--max-late")
        given["max_late"] = values.number(most, "--max-late")
    if not given:
        return problem
    return replace(problem, customers=[replace(c, **given) for c in problem.customers])


def changed_travels(problem: Problem, change: Callable[[Travel], Travel]) -> dict[str, Any]:
    """`travel` and `profiles`, all changed. Where only the profiles are given, it stays so."""
    is_absent = problem.profiles and problem.legs.travel is not problem.travel
    return {
        "travel": problem.travel if is_absent else change(problem.travel),
        "profiles": {name: change(travel) for name, travel in problem.profiles.items()},
    }


def _given(**fields: Any) -> dict[str, Any]:
    return {key: value for key, value in fields.items() if value is not None}


def _fleet(problem: Problem, size: int, options: Options) -> list[Vehicle]:
    """`size` vehicles of each kind, or the first ones of a file that lists them one by one."""
    vehicles = problem.vehicles
    if "_vroom" in problem.extra:
        numbers = [[number] for number in range(1, len(vehicles) + 1)]
    elif all("_numbers" in vehicle.extra for vehicle in vehicles):
        numbers = [vehicle.extra["_numbers"] for vehicle in vehicles]
    else:
        if len(vehicles) > 1 and not {"_weekdays", "_day_zero"} & set(problem.extra):
            options.note(f"--vehicles gives {size} of each of the {len(vehicles)} kinds of vehicle")
        return [replace(vehicle, count=size) for vehicle in vehicles]
    if size > (listed := sum(map(len, numbers))):
        raise InputError(f"--vehicles is {size}, but the file lists only {listed}")
    counts = [sum(number <= size for number in kind) for kind in numbers]
    return [replace(v, count=count) for v, count in zip(vehicles, counts, strict=True) if count]


def _first(problem: Problem, count: int) -> Problem:
    """The first customers and their shipments' other ends, without the locations after them."""
    others = {problem.partners[at] for at in range(count) if at in problem.partners}
    customers = [c for at, c in enumerate(problem.customers) if at < count or at in others]
    used = [customer.location for customer in customers]
    used += [place for vehicle in problem.vehicles for place in (vehicle.start, vehicle.end)]
    used += [place for vehicle in problem.vehicles for place in vehicle.reload_at or ()]
    size = 1 + max(place or 0 for place in used)

    def cut(travel: Travel) -> Travel:
        matrices: dict[str, Any] = {
            key: matrix[..., :size, :size]
            for key in ("time", "min", "max", "distance", "samples", "tolls")
            if isinstance(matrix := getattr(travel, key), np.ndarray)
        }
        if travel.traffic and travel.traffic.times is not None:
            matrices["traffic"] = replace(
                travel.traffic, times=travel.traffic.times[:, :size, :size]
            )
        return replace(travel, **matrices)

    locations = problem.locations and problem.locations[:size]
    return replace(
        problem.with_customers(customers), locations=locations, **changed_travels(problem, cut)
    )
