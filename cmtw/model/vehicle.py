"""The vehicles that make the stops."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from cmtw.model import values
from cmtw.model.breaks import Break, checked_breaks, fitting
from cmtw.model.converted import Converted, Duration, Pair, default
from cmtw.model.customer import Customer, Load
from cmtw.model.errors import InputError
from cmtw.model.values import FrozenDict, Span

_AT_START: Any = "start"


@dataclass(frozen=True)
class Vehicle:
    """A kind of vehicle, or one day's shift. A `count` of None is as many as needed.

    `start` and `end` are locations, and None leaves that end open; `end` defaults to `start`.
    `max_duration` counts waiting and service, `max_travel` only driving. Duration beyond
    `regular_duration` costs `overtime_cost` a unit, on top. `profile` names one of the problem's
    `profiles`, and `speed_factor` divides its times. `type` is by default the id. Between
    its trips it may reload at one of the locations `reload_at`, by default its start.
    `task_cost` is paid for each unit of setup and service. If it is used, it takes all its
    `breaks`, in order, on the road or before or after.
    """

    id: str
    count: int | None = 1
    capacity: Converted[Load | None, float | Iterable[float | None] | None] = default(None)
    shift: Converted[Span, Pair] = default((0.0, math.inf))
    start: int | None = 0
    end: int | None = _AT_START
    max_duration: Converted[float | None, Duration | None] = default(None)
    skills: Converted[Sequence[str], Iterable[str]] = default(())
    fixed_cost: float = 0.0
    travel_cost: float = 1.0
    wait_cost: float = 1.0
    distance_cost: float = 0.0
    max_travel: Converted[float | None, Duration | None] = default(None)
    max_distance: float | None = None
    max_stops: int | None = None
    extra: Mapping[str, Any] = field(default_factory=FrozenDict)
    profile: str | None = None
    speed_factor: float = 1.0
    type: str | None = None
    regular_duration: Converted[float | None, Duration | None] = default(None)
    overtime_cost: float = 0.0
    max_trips: int | None = 1
    reload_at: Converted[Sequence[int] | None, int | Iterable[int] | None] = default(None)
    reload_time: Converted[float, Duration] = default(0.0)
    task_cost: float = 0.0
    breaks: Sequence[Break] = ()

    def __post_init__(self) -> None:
        who = f"vehicle {values.text(self.id, 'a vehicle id')!r}"
        values.settle(
            self,
            end=self.start if self.end is _AT_START else self.end,
            shift=values.span(self.shift, f"{who}: shift", self),
            skills=values.names(self.skills, f"{who}: skills"),
            extra=values.extra(self.extra, who),
        )
        for key in ("count", "start", "end", "max_stops"):
            if getattr(self, key) is not None:
                values.settle(self, **{key: values.whole(getattr(self, key), f"{who}: {key}")})
        for key in (
            "fixed_cost",
            "travel_cost",
            "wait_cost",
            "distance_cost",
            "overtime_cost",
            "task_cost",
        ):
            values.settle(self, **{key: values.number(getattr(self, key), f"{who}: {key}")})
        for key in ("max_duration", "max_travel", "max_distance"):
            if getattr(self, key) is not None:
                given = getattr(self, key), f"{who}: {key}"
                if key == "max_distance":
                    limit = values.number(*given, endless=True)
                else:
                    limit = values.length(*given, self, endless=True)
                values.settle(self, **{key: None if limit == math.inf else limit})
        if self.capacity is not None:
            capacity = values.amounts(self.capacity, f"{who}: capacity", endless=True)
            values.settle(self, capacity=None if capacity == math.inf else capacity)
        values.settle(self, speed_factor=_speed_factor(self.speed_factor, f"{who}: speed_factor"))
        for key in ("profile", "type"):
            if getattr(self, key) is not None:
                values.text(getattr(self, key), f"{who}: {key}")
        values.settle_lengths(self, who, "regular_duration")
        if self.overtime_cost and self.regular_duration is None:
            raise InputError(
                f"{who}: overtime_cost needs a regular_duration, beyond which it is paid"
            )
        self._settle_trips(who)
        values.settle(self, breaks=values.instances(self.breaks, f"{who}: breaks", Break))
        if any(map(values.has_units, (self, *self.breaks))):
            values.settle(self, _has_units=True)
        else:
            checked_breaks(self.breaks, self.shift, who)

    def _settle_trips(self, who: str) -> None:
        values.settle(
            self, reload_time=values.length(self.reload_time, f"{who}: reload_time", self)
        )
        if self.max_trips is not None:
            trips = values.whole(self.max_trips, f"{who}: max_trips", least=1)
            values.settle(self, max_trips=trips)
        if self.reload_at is not None:
            given = self.reload_at if values.is_list(self.reload_at) else [self.reload_at]
            places = {values.whole(place, f"{who}: reload_at") for place in given}
            values.settle(self, reload_at=tuple(sorted(places)))
        if self.max_trips != 1 and not self.reload_places:
            raise InputError(f"{who}: several trips need a place to reload; give reload_at")

    @property
    def name(self) -> str:
        """Its id, or the name that the shifts of one row of a fleet's sheet share."""
        return str(self.extra.get("_name", self.id))

    @property
    def leavings(self) -> Sequence[float]:
        """Where it has a route already, when its trips were to leave. A job that tries only some
        times tries these too."""
        return self.extra.get("_leavings", ())  # type: ignore[no-any-return]

    @property
    def reload_places(self) -> Sequence[int]:
        """The locations at which it may reload; none if it makes one trip."""
        if self.max_trips == 1:
            return ()
        own = () if self.start is None else (self.start,)
        return own if self.reload_at is None else self.reload_at

    def during(self, shift: Span) -> "Vehicle":
        """With another shift, and those of its breaks that it can take in that one."""
        return replace(self, shift=shift, breaks=fitting(self.breaks, shift))

    def may_serve(self, customer: Customer) -> bool:
        """Whether it has the skills, and is among the customer's `vehicles`."""
        is_named = customer.vehicles is None or self.id in customer.vehicles
        return is_named and all(skill in self.skills for skill in customer.skills)


def _speed_factor(value: Any, place: str) -> float:
    return values.number(values.positive(value, place), place, least=1e-6, most=1e6)
