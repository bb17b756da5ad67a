"""What is to be planned: customers, vehicles, and the travel between them."""

import copy
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, TypeVar, get_args

from cmtw.model import values
from cmtw.model.choices import Objective
from cmtw.model.converted import Converted, Pair, default
from cmtw.model.errors import InputError, suggestion
from cmtw.model.features import features_of
from cmtw.model.travel import Legs, Location, Travel
from cmtw.model.values import FrozenDict, Span

_AT_START: Any = "start"
_NOTHING: Any = FrozenDict()
_Item = TypeVar("_Item", "Customer", "Vehicle")
_Load = float | Sequence[float]
_Place = Location | Mapping[str, float] | Iterable[float]


def _nothing() -> Any:
    """One empty mapping for all, as a problem may have 100,000 customers."""
    return _NOTHING


@dataclass(frozen=True)
class Customer:
    """A stop to make. Service must start inside one of `windows`; None is always open.

    A `prize` makes the stop optional. `width` and `spread` are this customer's own promise
    width and distance between arrivals. `extra` is carried to the output untouched.

    `setup` comes before the service, unless the vehicle is already at this location. Only
    `vehicles` may serve it, if they are given. `rank` never falls along a route.
    """

    id: str
    windows: Converted[Sequence[Span] | None, Iterable[Pair] | None] = default(None)
    service: float = 0.0
    demand: Converted[_Load, float | Iterable[float]] = default(0.0)
    location: int | None = None
    service_min: float | None = None
    service_max: float | None = None
    skills: Converted[Sequence[str], Iterable[str]] = default(())
    prize: float | None = None
    importance: float = 1.0
    width: float | None = None
    spread: float | None = None
    extra: Mapping[str, Any] = field(default_factory=FrozenDict)
    setup: float = 0.0
    service_per_type: Mapping[str, float] = field(default_factory=_nothing)
    setup_per_type: Mapping[str, float] = field(default_factory=_nothing)
    vehicles: Converted[Sequence[str] | None, Iterable[str] | None] = default(None)
    rank: int = 0

    def __post_init__(self) -> None:
        who = f"customer {values.text(self.id, 'a customer id')!r}"
        values.settle(
            self,
            service=values.number(self.service, f"{who}: service"),
            demand=values.amounts(self.demand, f"{who}: demand"),
            skills=values.names(self.skills, f"{who}: skills"),
            importance=values.number(self.importance, f"{who}: importance"),
            extra=_extra(self.extra, who),
        )
        _settle_optional(self, who, "service_min", "service_max", "prize", "width", "spread")
        if self.setup != 0 or isinstance(self.setup, bool):
            values.settle(self, setup=values.number(self.setup, f"{who}: setup"))
        if self.rank != 0 or isinstance(self.rank, bool):
            values.settle(self, rank=values.whole(self.rank, f"{who}: rank", least=-(10**9)))
        if self.vehicles is not None:
            values.settle(self, vehicles=values.names(self.vehicles, f"{who}: vehicles"))
        for key in ("service_per_type", "setup_per_type"):
            if getattr(self, key) is not _NOTHING:
                values.settle(self, **{key: _per_type(getattr(self, key), f"{who}: {key}")})
        if self.location is not None:
            values.settle(self, location=values.whole(self.location, f"{who}: location"))
        if self.windows is not None:
            given = enumerate(values.items(self.windows, f"{who}: windows"))
            windows = tuple(values.span(pair, f"{who}: windows[{at}]") for at, pair in given)
            if not windows:
                raise InputError(f"{who}: windows is empty; leave it out to mean always open")
            values.settle(self, windows=windows)
        if self.service_min is not None and self.service_min > self.service:
            raise InputError(
                f"{who}: service_min {self.service_min:g} is above service {self.service:g}"
            )
        if self.service_max is not None and self.service_max < self.service:
            raise InputError(
                f"{who}: service_max {self.service_max:g} is below service {self.service:g}"
            )

    @cached_property
    def open_times(self) -> tuple[Span, ...]:
        """The windows, sorted and disjoint: those that touch or overlap are merged."""
        merged: list[Span] = []
        for opens, closes in sorted(self.windows or [(0.0, math.inf)]):
            if merged and opens <= merged[-1][1]:
                merged[-1] = (merged[-1][0], max(merged[-1][1], closes))
            else:
                merged.append((opens, closes))
        return tuple(merged)

    def served_by(self, vehicle: "Vehicle") -> "Customer":
        """The customer with the service and setup of this vehicle's type."""
        if not (self.service_per_type or self.setup_per_type):
            return self
        type = vehicle.type or vehicle.id
        own = self.lasting(0, self.service_per_type.get(type))
        setup = self.setup_per_type.get(type, self.setup)
        values.settle(own, setup=setup, service_per_type=_NOTHING, setup_per_type=_NOTHING)
        return own

    def lasting(self, longer: float, service: float | None = None) -> "Customer":
        """A copy with a `longer` service, or another. Its least and greatest move along."""
        own = copy.copy(self)
        values.settle(own, service=(self.service if service is None else service) + longer)
        for key in ("service_min", "service_max"):
            if (bound := getattr(self, key)) is not None and own.service != self.service:
                values.settle(own, **{key: max(0.0, own.service + (bound - self.service))})
        return own


@dataclass(frozen=True)
class Vehicle:
    """A kind of vehicle, or one day's shift. A `count` of None is as many as needed.

    `start` and `end` are locations, and None leaves that end open; `end` defaults to `start`.
    `max_duration` counts waiting and service, `max_travel` only driving. Duration beyond
    `regular_duration` costs `overtime_cost` a unit, on top. `profile` names one of the problem's
    `profiles`, and `speed_factor` divides its times. `type` is by default the id.
    """

    id: str
    count: int | None = 1
    capacity: Converted[_Load | None, float | Iterable[float | None] | None] = default(None)
    shift: Converted[Span, Pair] = default((0.0, math.inf))
    start: int | None = 0
    end: int | None = _AT_START
    max_duration: float | None = None
    skills: Converted[Sequence[str], Iterable[str]] = default(())
    fixed_cost: float = 0.0
    travel_cost: float = 1.0
    wait_cost: float = 1.0
    distance_cost: float = 0.0
    max_travel: float | None = None
    max_distance: float | None = None
    max_stops: int | None = None
    extra: Mapping[str, Any] = field(default_factory=FrozenDict)
    profile: str | None = None
    speed_factor: float = 1.0
    type: str | None = None
    regular_duration: float | None = None
    overtime_cost: float = 0.0

    def __post_init__(self) -> None:
        who = f"vehicle {values.text(self.id, 'a vehicle id')!r}"
        values.settle(
            self,
            end=self.start if self.end is _AT_START else self.end,
            shift=values.span(self.shift, f"{who}: shift"),
            skills=values.names(self.skills, f"{who}: skills"),
            extra=_extra(self.extra, who),
        )
        for key in ("count", "start", "end", "max_stops"):
            if getattr(self, key) is not None:
                values.settle(self, **{key: values.whole(getattr(self, key), f"{who}: {key}")})
        for key in ("fixed_cost", "travel_cost", "wait_cost", "distance_cost", "overtime_cost"):
            values.settle(self, **{key: values.number(getattr(self, key), f"{who}: {key}")})
        for key in ("max_duration", "max_travel", "max_distance"):
            if getattr(self, key) is not None:
                limit = values.number(getattr(self, key), f"{who}: {key}", endless=True)
                values.settle(self, **{key: None if limit == math.inf else limit})
        if self.capacity is not None:
            capacity = values.amounts(self.capacity, f"{who}: capacity", endless=True)
            values.settle(self, capacity=None if capacity == math.inf else capacity)
        values.settle(self, speed_factor=_speed_factor(self.speed_factor, f"{who}: speed_factor"))
        for key in ("profile", "type"):
            if getattr(self, key) is not None:
                values.text(getattr(self, key), f"{who}: {key}")
        _settle_optional(self, who, "regular_duration")
        if self.overtime_cost and self.regular_duration is None:
            raise InputError(
                f"{who}: overtime_cost needs a regular_duration, beyond which it is paid"
            )

    def may_serve(self, customer: Customer) -> bool:
        """Whether it has the skills, and is among the customer's `vehicles`."""
        is_named = customer.vehicles is None or self.id in customer.vehicles
        return is_named and all(skill in self.skills for skill in customer.skills)


@dataclass(frozen=True)
class Problem:
    """Customers and vehicles on one clock.

    A customer without a location is given its position in the list + 1. `objective` is what
    `solve` minimises unless told otherwise: "duration" prices waiting, "travel" does not.
    `profiles` are other ways to travel, for the vehicles that name them.
    """

    customers: Sequence[Customer]
    vehicles: Sequence[Vehicle]
    travel: Travel = field(default_factory=Travel)
    locations: Converted[Sequence[Location] | None, Iterable[_Place] | None] = default(None)
    name: str = ""
    objective: Objective = "duration"
    extra: Mapping[str, Any] = field(default_factory=FrozenDict)
    profiles: Mapping[str, Travel] = field(default_factory=FrozenDict)

    def __post_init__(self) -> None:
        values.instance(self.travel, "travel", Travel)
        if not isinstance(self.name, str):
            raise InputError(f"name must be text, not {values.shown(self.name)}")
        values.choice(self.objective, "objective", get_args(Objective))
        customers = _unique(self.customers, Customer, "customers")
        values.settle(
            self,
            customers=tuple(_placed(customer, at + 1) for at, customer in enumerate(customers)),
            vehicles=_unique(self.vehicles, Vehicle, "vehicles"),
            locations=None if self.locations is None else _locations(self.locations),
            extra=_extra(self.extra, "the problem"),
            profiles=_profiles(self.profiles),
        )
        if not self.vehicles:
            raise InputError("vehicles is empty; the problem needs at least one")
        self._check_names()
        if self.customers or self.locations or self.travel != Travel():
            self._check_places()
        self._check_loads()

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @property
    def warnings(self) -> tuple[str, ...]:
        """What its reader found doubtful. Its plans repeat them."""
        return tuple(self.extra.get("_warnings") or ())

    @cached_property
    def legs(self) -> Legs:
        """Times and distances between locations, however they were given."""
        travel = self.travel
        if not self.locations and travel == Travel() and all(v.profile for v in self.vehicles):
            return self._legs_by(self.vehicles[0].profile)
        return Legs(travel, tuple(self.locations or ()))

    def legs_of(self, vehicle: Vehicle) -> Legs:
        """The legs as this vehicle drives them. Vehicles that drive alike get the same object."""
        return self._legs_by(vehicle.profile, vehicle.speed_factor)

    @property
    def legs_in_use(self) -> dict[str | None, Legs]:
        """Of each profile that a vehicle names, before any speed factor. None is `travel`."""
        is_blank = not (self.customers or self.locations) and self.travel == Travel()
        return {v.profile: self._legs_by(v.profile) for v in self.vehicles if not is_blank}

    def with_travel(self, change: Callable[[Legs], Travel]) -> "Problem":
        """The problem with a change to every way of travel that is in use."""
        changed = {profile: change(legs) for profile, legs in self.legs_in_use.items()}
        profiles = {name: changed.get(name, travel) for name, travel in self.profiles.items()}
        return replace(self, travel=changed.get(None, self.travel), profiles=profiles)

    def _legs_by(self, profile: str | None, factor: float = 1.0) -> Legs:
        if (profile, factor) not in self._known_legs:
            if factor != 1:
                legs = self._legs_by(profile).faster(factor)
            elif profile is None:
                legs = self.legs
            else:
                try:
                    legs = Legs(self.profiles[profile], tuple(self.locations or ()))
                except InputError as error:
                    raise InputError(f"profile {profile!r}: {error}") from None
            self._known_legs[profile, factor] = legs
        return self._known_legs[profile, factor]

    @cached_property
    def _known_legs(self) -> dict[tuple[str | None, float], Legs]:
        return {}

    @cached_property
    def features(self) -> Mapping[str, str]:
        """The rules that it uses beyond the plain ones, each with who uses it first."""
        return features_of(self)

    def with_vehicles(self, vehicles: Sequence[Vehicle]) -> "Problem":
        """The problem with another fleet. Customers forget the `vehicles` that it lacks."""
        ids = {vehicle.id for vehicle in vehicles}
        customers = [
            c
            if ids.issuperset(c.vehicles or ())
            else replace(c, vehicles=ids & {*(c.vehicles or ())})
            for c in self.customers
        ]
        return replace(self, customers=customers, vehicles=vehicles)

    @cached_property
    def tolerance(self) -> float:
        """Two times this close count as equal: a few rounding errors on this problem's clock."""
        latest = max(
            [vehicle.shift[0] for vehicle in self.vehicles]
            + [customer.open_times[-1][0] for customer in self.customers]
        )
        return min(max(1e-9, 16 * math.ulp(latest)), 1e-3)

    @cached_property
    def dimensions(self) -> int:
        """How many numbers make a load."""
        loads = [c.demand for c in self.customers] + [v.capacity for v in self.vehicles]
        return max([len(load) for load in loads if isinstance(load, tuple)] + [1])

    def demand_of(self, customer: Customer) -> tuple[float, ...]:
        """The customer's demand, with a number for every dimension."""
        return self._vector(customer.demand, 0.0)

    def capacity_of(self, vehicle: Vehicle) -> tuple[float, ...]:
        """The vehicle's capacity, with a number for every dimension."""
        return self._vector(vehicle.capacity, math.inf)

    def customer_index(self, id: str) -> int:
        return _index(self._customer_indices, id, "customer")

    def vehicle_index(self, id: str) -> int:
        return _index(self._vehicle_indices, id, "vehicle")

    @cached_property
    def _customer_indices(self) -> dict[str, int]:
        return {customer.id: at for at, customer in enumerate(self.customers)}

    @cached_property
    def _vehicle_indices(self) -> dict[str, int]:
        return {vehicle.id: at for at, vehicle in enumerate(self.vehicles)}

    def _vector(self, load: Any, default: float) -> tuple[float, ...]:
        if load is None or load == ():
            return (default,) * self.dimensions
        return load if isinstance(load, tuple) else (load,) * self.dimensions

    def _check_names(self) -> None:
        for vehicle in self.vehicles:
            if vehicle.profile is not None and vehicle.profile not in self.profiles:
                raise InputError(
                    f"vehicle {vehicle.id!r}: profiles has no {vehicle.profile!r}"
                    + suggestion(vehicle.profile, self.profiles)
                )
        for customer in self.customers:
            for id in customer.vehicles or ():
                if id not in self._vehicle_indices:
                    raise InputError(
                        f"customer {customer.id!r}: vehicles: the problem has no vehicle {id!r}"
                        + suggestion(id, self._vehicle_indices)
                    )

    def _check_places(self) -> None:
        size = self.legs.size
        for name in self.profiles:
            if (own := self._legs_by(name).size) != size:
                raise InputError(
                    f"profile {name!r} has size {own}, but the problem has {size} places"
                )
        places = [(f"customer {c.id!r}: location", c.location) for c in self.customers]
        for vehicle in self.vehicles:
            who = f"vehicle {vehicle.id!r}"
            places += [(f"{who}: start", vehicle.start), (f"{who}: end", vehicle.end)]
            counts_distance = vehicle.distance_cost or vehicle.max_distance is not None
            if counts_distance and not self._legs_by(vehicle.profile).has_distances:
                raise InputError(
                    f"{who}: distance_cost and max_distance need travel.distance or locations"
                )
        source = "locations" if self.travel.time is None else "the matrix travel.time"
        for place, location in places:
            if location is not None and location >= size:
                raise InputError(
                    f"{place} is {location}, but {source} has size {size} (0 to {size - 1})"
                )

    def _check_loads(self) -> None:
        loads: list[tuple[str, Any]] = [
            (f"customer {c.id!r}: demand", c.demand) for c in self.customers if c.demand
        ]
        loads += [(f"vehicle {v.id!r}: capacity", v.capacity) for v in self.vehicles if v.capacity]
        for place, load in loads:
            size = len(load) if isinstance(load, tuple) else 1
            if size != self.dimensions:
                raise InputError(
                    f"{place} has {size} of the {self.dimensions} numbers that other loads have"
                )


def _settle_optional(instance: object, who: str, *keys: str) -> None:
    for key in keys:
        if getattr(instance, key) is not None:
            values.settle(instance, **{key: values.number(getattr(instance, key), f"{who}: {key}")})


def _speed_factor(value: Any, place: str) -> float:
    return values.number(values.positive(value, place), place, least=1e-6, most=1e6)


def _per_type(given: Any, place: str) -> FrozenDict:
    if not isinstance(given, Mapping):
        raise InputError(f"{place} must map types of vehicle to times, not {values.shown(given)}")
    return FrozenDict(
        (values.text(type, f"{place}: each type"), values.number(time, f"{place}: {type}"))
        for type, time in given.items()
    )


def _profiles(given: Any) -> FrozenDict:
    if not isinstance(given, Mapping):
        raise InputError(f"profiles must map names to travel, not {values.shown(given)}")
    for name, travel in given.items():
        values.instance(travel, f"profile {values.text(name, 'a name in profiles')!r}", Travel)
    return FrozenDict(given)


def _extra(extra: Any, who: str) -> FrozenDict:
    if not isinstance(extra, Mapping) or not all(isinstance(key, str) for key in extra):
        raise InputError(f"{who}: extra must map names to values, but is {values.shown(extra)}")
    return FrozenDict(extra)


def _unique(given: Any, kind: type[_Item], place: str) -> tuple[_Item, ...]:
    listed = values.instances(given, place, kind)
    seen: dict[str, int] = {}
    for at, item in enumerate(listed):
        name = item.id
        if seen.setdefault(name, at) != at:
            raise InputError(f"{place}[{at}]: duplicate id {name!r}, also at {place}[{seen[name]}]")
    return listed


def _placed(customer: Customer, location: int) -> Customer:
    if customer.location is None:
        customer = copy.copy(customer)
        values.settle(customer, location=location)
    return customer


def _locations(given: Any) -> tuple[Location, ...]:
    """Locations from `Location`s, mappings with their keys, or (x, y) pairs."""
    locations = []
    for at, item in enumerate(values.items(given, "locations")):
        try:
            locations.append(_location(item))
        except InputError as error:
            raise InputError(f"locations[{at}]: {error}") from None
    return tuple(locations)


def _location(item: Any) -> Location:
    if isinstance(item, Location):
        return item
    if isinstance(item, Mapping):
        known = [field.name for field in fields(Location)]
        for key in item:
            if key not in known:
                raise InputError(f"unknown key {key!r}" + suggestion(key, known))
        return Location(**item)
    pair = values.items(item, "a location")
    if len(pair) != 2:
        raise InputError(f"a location must be a pair (x, y), not {values.shown(item)}")
    return Location(*pair)


def _index(indices: Mapping[str, int], id: str, what: str) -> int:
    if not isinstance(id, str) or id not in indices:
        raise InputError(f"the problem has no {what} {values.shown(id)}" + suggestion(id, indices))
    return indices[id]
