"""The stops to make."""

import copy
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from cmtw.model import values
from cmtw.model.converted import Converted, Duration, Moment, Pair, default
from cmtw.model.errors import InputError
from cmtw.model.values import FrozenDict, Span

if TYPE_CHECKING:
    from cmtw.model.vehicle import Vehicle

_NOTHING: Any = FrozenDict()

Load = float | Sequence[float]


def _nothing() -> Any:
    """One empty mapping for all, as a problem may have 100,000 customers."""
    return _NOTHING


class Price(NamedTuple):
    """What a start of service costs: its `window`'s own price, and that of being `late` for it."""

    window: Span
    late: float
    for_window: float
    for_lateness: float

    @property
    def total(self) -> float:
        return self.for_window + self.for_lateness


@dataclass(frozen=True)
class Customer:
    """A stop to make. Service must start inside one of `windows`; None is always open.

    A `prize` makes the stop optional. `width` and `spread` are this customer's own promise
    width and distance between arrivals. `extra` is carried to the output untouched.

    `setup` comes before the service, unless the vehicle is already at this location. Only
    `vehicles` may serve it, if they are given. `rank` never falls along a trip. `demand` is
    brought from the trip's start, which is no earlier than `release`; `pickup` is taken to its end.

    `window_costs` has a price for each of `windows`. Service may start up to `max_late` after a
    window closes, at `late_cost` a unit; with only the second, there is no limit.

    When not all required customers fit, those of the lowest `priority` are left out first.
    """

    id: str
    windows: Converted[Sequence[Span] | None, Iterable[Pair] | None] = default(None)
    service: Converted[float, Duration] = default(0.0)
    demand: Converted[Load, float | Iterable[float]] = default(0.0)
    location: int | None = None
    service_min: Converted[float | None, Duration | None] = default(None)
    service_max: Converted[float | None, Duration | None] = default(None)
    skills: Converted[Sequence[str], Iterable[str]] = default(())
    prize: float | None = None
    importance: float = 1.0
    width: Converted[float | None, Duration | None] = default(None)
    spread: Converted[float | None, Duration | None] = default(None)
    extra: Mapping[str, Any] = field(default_factory=FrozenDict)
    setup: Converted[float, Duration] = default(0.0)
    service_per_type: Mapping[str, float] = field(default_factory=_nothing)
    setup_per_type: Mapping[str, float] = field(default_factory=_nothing)
    vehicles: Converted[Sequence[str] | None, Iterable[str] | None] = default(None)
    rank: int = 0
    pickup: Converted[Load, float | Iterable[float]] = default(0.0)
    release: Converted[float, Moment] = default(0.0)
    window_costs: Converted[Sequence[float] | None, Iterable[float] | None] = default(None)
    late_cost: float | None = None
    max_late: Converted[float | None, Duration | None] = default(None)
    priority: int = 0

    def __post_init__(self) -> None:
        who = f"customer {values.text(self.id, 'a customer id')!r}"
        values.settle(
            self,
            service=values.length(self.service, f"{who}: service", self),
            demand=values.amounts(self.demand, f"{who}: demand"),
            skills=values.names(self.skills, f"{who}: skills"),
            importance=values.number(self.importance, f"{who}: importance"),
            extra=values.extra(self.extra, who),
        )
        values.settle_lengths(
            self, who, "service_min", "service_max", "width", "spread", "max_late"
        )
        values.settle_optional(self, who, "prize", "late_cost")
        if type(self.setup) is not float or self.setup:
            values.settle(self, setup=values.length(self.setup, f"{who}: setup", self))
        if type(self.pickup) is not float or self.pickup:
            values.settle(self, pickup=values.amounts(self.pickup, f"{who}: pickup"))
        if type(self.release) is not float or self.release:
            values.settle(self, release=values.moment(self.release, f"{who}: release", self))
        if type(self.rank) is not int or self.rank:
            values.settle(self, rank=values.whole(self.rank, f"{who}: rank", least=-(10**9)))
        if type(self.priority) is not int or self.priority:
            level = values.whole(self.priority, f"{who}: priority", least=-(10**9))
            values.settle(self, priority=level)
        if self.vehicles is not None:
            values.settle(self, vehicles=values.names(self.vehicles, f"{who}: vehicles"))
        for key in ("service_per_type", "setup_per_type"):
            if getattr(self, key) is not _NOTHING:
                values.settle(self, **{key: _per_type(getattr(self, key), f"{who}: {key}", self)})
        if self.location is not None:
            values.settle(self, location=values.whole(self.location, f"{who}: location"))
        if self.windows is not None:
            values.settle(self, windows=values.windows(self.windows, who, self))
        if self.window_costs is not None:
            self._settle_window_costs(f"{who}: window_costs")
        if self.service_min is not None and self.service_min > self.service:
            raise InputError(
                f"{who}: service_min {self.service_min:g} is above service {self.service:g}"
            )
        if self.service_max is not None and self.service_max < self.service:
            raise InputError(
                f"{who}: service_max {self.service_max:g} is below service {self.service:g}"
            )

    def _settle_window_costs(self, place: str) -> None:
        given = enumerate(values.items(self.window_costs, place))
        costs = tuple(values.number(cost, f"{place}[{at}]") for at, cost in given)
        if len(costs) != (count := len(self.windows or ())):
            raise InputError(
                f"{place} has length {len(costs)}, but windows has length {count}; "
                "give one price for each window"
            )
        values.settle(self, window_costs=costs or None)

    @cached_property
    def open_times(self) -> tuple[Span, ...]:
        """The windows, sorted and disjoint: those that touch or overlap are merged."""
        return values.merged(self.windows)

    @property
    def start_times(self) -> tuple[Span, ...]:
        """When service may start at any price: `open_times`, with the lateness that is allowed."""
        if not (late := self.allowed_lateness):
            return self.open_times
        return values.merged([(opens, closes + late) for opens, closes in self.open_times])

    @property
    def allowed_lateness(self) -> float:
        if self.max_late is not None:
            return self.max_late
        return 0.0 if self.late_cost is None else math.inf

    @property
    def priced_windows(self) -> list[tuple[Span, float]]:
        """Each window as it was given, with its price."""
        windows = self.windows or self.open_times
        return list(zip(windows, self.window_costs or [0.0] * len(windows), strict=True))

    @property
    def distinct_windows(self) -> list[tuple[Span, float]]:
        """As people read them: sorted, with their prices, and merged where those are equal."""
        by_price: dict[float, list[Span]] = {}
        for window, cost in self.priced_windows:
            by_price.setdefault(cost, []).append(window)
        return sorted((each, cost) for cost, own in by_price.items() for each in _merged(own))

    def price_at(self, start: float, tolerance: float = 0.0) -> Price:
        """The lowest for this start; in a broken plan, that of the nearest window."""
        options = []
        for (opens, closes), cost in self.priced_windows:
            late = start - closes if start > closes + tolerance else 0.0
            price = Price((opens, closes), late, cost, late * (self.late_cost or 0.0))
            missed = max(opens - start, late - self.allowed_lateness, tolerance)
            options.append((missed, price.total, late, price))
        return min(options)[-1]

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
class ReloadStop(Customer):
    """A visit to a depot between two trips, in the form in which timing models take a stop."""


@dataclass(frozen=True)
class PlannedCustomer(Customer):
    """One of a day that is planned again. Any other vehicle than its `home` pays `change_cost`
    for it, and its expected start is no later than it was `promised_by`."""

    home: str | None = None
    change_cost: float = 0.0
    promised_by: float | None = None


@dataclass(frozen=True)
class Shipment:
    """A load from one customer to another. One trip serves both, in this order, or neither."""

    pickup: str
    delivery: str
    load: Converted[Load, float | Iterable[float]] = default(0.0)

    def __post_init__(self) -> None:
        for key in ("pickup", "delivery"):
            values.text(getattr(self, key), f"a shipment's {key}")
        values.settle(self, load=values.amounts(self.load, f"shipment {self.id!r}: load"))

    @property
    def id(self) -> str:
        return f"{self.pickup} to {self.delivery}"


def _merged(spans: Iterable[Span]) -> tuple[Span, ...]:
    merged: list[Span] = []
    for opens, closes in sorted(spans):
        if merged and opens <= merged[-1][1]:
            merged[-1] = (merged[-1][0], max(merged[-1][1], closes))
        else:
            merged.append((opens, closes))
    return tuple(merged)


def _per_type(given: Any, place: str, owner: Customer) -> FrozenDict:
    return FrozenDict(
        (values.text(type, f"{place}: each type"), values.length(time, f"{place}: {type}", owner))
        for type, time in values.mapping(given, place, "types of vehicle to times").items()
    )
