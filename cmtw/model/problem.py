"""What is to be planned: customers, vehicles, and the travel between them."""

import copy
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, TypeVar, get_args

from cmtw.model import errors, times, values
from cmtw.model.breaks import Break
from cmtw.model.choices import Objective
from cmtw.model.converted import Converted, default
from cmtw.model.customer import Customer, ReloadStop, Shipment
from cmtw.model.errors import InputError, suggestion
from cmtw.model.features import features_of, refuse
from cmtw.model.traffic import MOST_PERIODS, QUIET_CYCLES
from cmtw.model.travel import Legs, Location, Travel
from cmtw.model.values import FrozenDict, Span
from cmtw.model.vehicle import Vehicle

__all__ = ["Customer", "Problem", "Vehicle"]

_YEARS_IN_SECONDS = 1e8
_Item = TypeVar("_Item", Customer, Vehicle)
_Place = Location | Mapping[str, float] | Iterable[float]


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
    shipments: Sequence[Shipment] = ()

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
            extra=values.extra(self.extra, "the problem"),
            profiles=_profiles(self.profiles),
            shipments=values.instances(self.shipments, "shipments", Shipment),
        )
        traffics = (travel.traffic for travel in (self.travel, *self.profiles.values()))
        if any(map(values.has_units, (*self.customers, *self.vehicles, *traffics))):
            parts = {
                key: getattr(self, key) for key in ("customers", "vehicles", "travel", "profiles")
            }
            plain = replace(self, **times.on_one_clock(parts, self.extra))
            vars(self).update(vars(plain))
            return
        if not self.vehicles:
            raise InputError("vehicles is empty; the problem needs at least one")
        self._check_names()
        self._check_shipments()
        if any(vehicle.max_trips != 1 for vehicle in self.vehicles):
            refuse(self, "a problem with reloads", ("tolls", "task_cost"))
        if self.customers or self.locations or self.travel != Travel():
            self._check_places()
        self._check_loads()
        self._check_repeats()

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
                with errors.at(f"profile {profile!r}"):
                    legs = Legs(self.profiles[profile], tuple(self.locations or ()))
            self._known_legs[profile, factor] = legs
        return self._known_legs[profile, factor]

    @cached_property
    def _known_legs(self) -> dict[tuple[str | None, float], Legs]:
        return {}

    @cached_property
    def features(self) -> Mapping[str, str]:
        """The rules that it uses beyond the plain ones, each with who uses it first."""
        return features_of(self)

    def uses(self, *features: str) -> bool:
        """Whether any of these is among its `features`."""
        return not self.features.keys().isdisjoint(features)

    @property
    def _tolled(self) -> list[Vehicle]:
        travels = {"": self.travel, **self.profiles}
        return [v for v in self.vehicles if travels[v.profile or ""].tolls is not None]

    @property
    def _in_traffic(self) -> list[Vehicle]:
        travels = {"": self.travel, **self.profiles}
        return [v for v in self.vehicles if travels[v.profile or ""].traffic]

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

    def with_customers(self, customers: Sequence[Customer]) -> "Problem":
        """The problem with other customers, and the shipments whose ends are both among them."""
        ids = {customer.id for customer in customers} if self.shipments else set()
        shipments = [each for each in self.shipments if {each.pickup, each.delivery} <= ids]
        return replace(self, customers=customers, shipments=shipments)

    @cached_property
    def partners(self) -> Mapping[int, int]:
        """For each end of a shipment the other one, as indices of customers."""
        return {end: sum(pair) - end for end, pair in self._requests.items()}

    def request_of(self, index: int) -> tuple[int, ...]:
        """A customer's index alone, or those of its shipment's pickup and delivery."""
        return self._requests.get(index, (index,))

    @cached_property
    def _requests(self) -> dict[int, tuple[int, ...]]:
        pairs = [tuple(map(self.customer_index, (s.pickup, s.delivery))) for s in self.shipments]
        return {end: pair for pair in pairs for end in pair}

    @cached_property
    def shipment_of(self) -> Mapping[str, Shipment]:
        """By the id of either end."""
        return {id: each for each in self.shipments for id in (each.pickup, each.delivery)}

    @cached_property
    def has_loads(self) -> bool:
        return any(key != "capacity" for _, key, _ in self._loads())

    @cached_property
    def reload_stops(self) -> Sequence[ReloadStop]:
        """One for each place and length of a reload. Their indices follow the customers'."""
        users: dict[tuple[int, float], list[str]] = {}
        for vehicle in self.vehicles:
            for place in vehicle.reload_places:
                users.setdefault((place, vehicle.reload_time), []).append(vehicle.id)
        return [
            ReloadStop(f"\0reload {at}", None, time, location=place, importance=0, vehicles=ids)
            for at, ((place, time), ids) in enumerate(users.items())
        ]

    @cached_property
    def with_reload_stops(self) -> "Problem":
        """The problem as it is compiled: its customers end with its `reload_stops`."""
        if not self.reload_stops or self.reload_stops[-1].id in self._customer_indices:
            return self
        return replace(self, customers=[*self.customers, *self.reload_stops])

    @cached_property
    def tolerance(self) -> float:
        """Two times this close count as equal: a few rounding errors on this problem's clock."""
        latest = max(
            [vehicle.shift[0] for vehicle in self.vehicles]
            + [max(c.open_times[-1][0], c.release) for c in self.customers]
            + [each.open_times[-1][0] for vehicle in self.vehicles for each in vehicle.breaks]
        )
        return min(max(1e-9, 16 * math.ulp(latest)), 1e-3)

    @cached_property
    def eventful_span(self) -> Span:
        """Under traffic that repeats, no route need leave before the first of these two times, and
        nothing opens after the second."""
        begins = min(vehicle.shift[0] for vehicle in self.vehicles)
        travels = (self.travel, *self.profiles.values())
        repeat = max((t.traffic.repeat or 0.0 for t in travels if t.traffic), default=0.0)
        if not repeat:
            return begins, begins
        owners: list[Customer | Break] = [*self.customers]
        owners += [each for vehicle in self.vehicles for each in vehicle.breaks]
        spans = [span for owner in owners for span in owner.windows or ()]
        spans += [vehicle.shift for vehicle in self.vehicles]
        spans += [(customer.release, math.inf) for customer in self.customers]
        edges = [edge for span in spans for edge in span if begins < edge < math.inf]
        last = max(begins, *(opens for opens, _ in spans))
        first = min(edges, default=begins) - QUIET_CYCLES * repeat
        is_unix_time = first - begins > _YEARS_IN_SECONDS and repeat >= 3600
        return min(first, last) if is_unix_time else begins, last

    @cached_property
    def dimensions(self) -> int:
        """How many numbers make a load."""
        return max([len(load) for _, _, load in self._loads() if isinstance(load, tuple)] + [1])

    def demand_of(self, customer: Customer) -> tuple[float, ...]:
        """The customer's demand, with a number for every dimension."""
        return self._vector(customer.demand, 0.0)

    def pickup_of(self, customer: Customer) -> tuple[float, ...]:
        return self._vector(customer.pickup, 0.0)

    def load_of(self, shipment: Shipment) -> tuple[float, ...]:
        return self._vector(shipment.load, 0.0)

    def collected_at(self, customer: Customer) -> tuple[float, ...]:
        """What comes on board there: its pickup, and a shipment's load, or minus one delivered."""
        shipped = self._shipped.get(customer.id, (0.0,) * self.dimensions)
        return tuple(a + b for a, b in zip(self.pickup_of(customer), shipped, strict=True))

    @cached_property
    def _shipped(self) -> dict[str, tuple[float, ...]]:
        ends = [(s, end) for s in self.shipments for end in ((s.pickup, 1), (s.delivery, -1))]
        return {id: tuple(sign * load for load in self.load_of(s)) for s, (id, sign) in ends}

    def capacity_of(self, vehicle: Vehicle) -> tuple[float, ...]:
        """The vehicle's capacity, with a number for every dimension."""
        return self._vector(vehicle.capacity, math.inf)

    def has_customer(self, id: str) -> bool:
        return id in self._customer_indices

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
            places += [(f"{who}: reload_at", place) for place in vehicle.reload_at or ()]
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

    def _check_repeats(self) -> None:
        for traffic in (travel.traffic for travel in (self.travel, *self.profiles.values())):
            if traffic and traffic.repeat:
                first, last = self.eventful_span
                if (count := (last - first) / traffic.repeat * len(traffic.starts)) > MOST_PERIODS:
                    raise InputError(
                        f"travel.traffic: with a repeat of {traffic.repeat:g}, the problem's times "
                        f"span {count:,.0f} periods, more than the limit of {MOST_PERIODS:,}"
                    )

    def _check_shipments(self) -> None:
        seen: dict[str, Shipment] = {}
        for shipment in self.shipments:
            who = f"shipment {shipment.id!r}"
            with errors.at(who):
                ends = [
                    self.customers[self.customer_index(id)]
                    for id in (shipment.pickup, shipment.delivery)
                ]
            if shipment.pickup == shipment.delivery:
                raise InputError(f"{who}: its pickup and its delivery must be two customers")
            for end, other in zip(ends, reversed(ends), strict=True):
                if end.id in seen:
                    raise InputError(
                        f"{who}: customer {end.id!r} is also in the shipment {seen[end.id].id!r}; "
                        "give each its own customer, at the same location"
                    )
                if end.prize is not None and other.prize is None:
                    raise InputError(
                        f"{who}: {end.id!r} has a prize, but {other.id!r} has none; "
                        "an optional shipment needs one at both ends"
                    )
                seen[end.id] = shipment

    def _loads(self) -> Iterator[tuple[Any, str, Any]]:
        """Each load that is not 0, with its owner and its key."""
        for owners, key in (
            *((self.customers, "demand"), (self.customers, "pickup")),
            *((self.shipments, "load"), (self.vehicles, "capacity")),
        ):
            yield from ((each, key, load) for each in owners if (load := getattr(each, key)))
        for vehicle in self.vehicles:
            limited = (each for each in vehicle.breaks if each.max_load)
            yield from ((vehicle, f"break {b.id!r}: max_load", b.max_load) for b in limited)

    def _check_loads(self) -> None:
        for owner, key, load in self._loads():
            size = len(load) if isinstance(load, tuple) else 1
            if size != self.dimensions:
                place = f"{type(owner).__name__.lower()} {owner.id!r}: {key}"
                raise InputError(
                    f"{place} has {size} of the {self.dimensions} numbers that other loads have"
                )


def _profiles(given: Any) -> FrozenDict:
    for name, travel in values.mapping(given, "profiles", "names to travel").items():
        values.instance(travel, f"profile {values.text(name, 'a name in profiles')!r}", Travel)
    return FrozenDict(given)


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
    locations = list(values.items(given, "locations"))
    for at, item in enumerate(locations):
        if not isinstance(item, Location):
            with errors.at(f"locations[{at}]"):
                locations[at] = _location(item)
    return tuple(locations)


def _location(item: Any) -> Location:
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
