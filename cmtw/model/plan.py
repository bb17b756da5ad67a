"""What was planned. A plan made by hand needs only each route's vehicle and customers."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, get_args

from cmtw.model import values
from cmtw.model.choices import Lock
from cmtw.model.converted import Converted, default
from cmtw.model.values import FrozenDict, Span


@dataclass(frozen=True)
class Stop:
    """A visit. `appoint` adds `latest` and `promise`; `promise` adds `promise` and `risk`.

    `late` is how long after its window a stop starts that may do so. A search that starts from
    the plan keeps a stop with a `lock` on its route, at its time, or both.
    """

    customer: str
    arrival: float | None = None
    start: float | None = None
    latest: float | None = None
    promise: Span | None = None
    risk: float | None = None
    late: float | None = None
    lock: Lock | None = None

    def __post_init__(self) -> None:
        if self.lock is not None:
            values.choice(self.lock, f"the lock of {self.customer!r}", get_args(Lock))

    @property
    def keeps_vehicle(self) -> bool:
        return self.lock in ("vehicle", "both")

    @property
    def keeps_time(self) -> bool:
        return self.lock in ("time", "both")


@dataclass(frozen=True)
class Reload:
    """A visit to a depot after `position` stops. It takes the vehicle's `reload_time`."""

    position: int
    location: int
    arrival: float | None = None
    start: float | None = None

    def __post_init__(self) -> None:
        for key in ("position", "location"):
            values.settle(self, **{key: values.whole(getattr(self, key), f"a reload's {key}")})


@dataclass(frozen=True)
class TakenBreak:
    """When the vehicle's break with this `id` starts."""

    id: str
    start: float | None = None


@dataclass(frozen=True)
class Route:
    """One vehicle's stops, which may be given as customer ids. Files spell `return_` "return"."""

    vehicle: str
    stops: Converted[Sequence[Stop], Iterable[Stop | str]] = default(())
    departure: float | None = None
    return_: float | None = None
    cost: float | None = None
    travel: float | None = None
    waiting: float | None = None
    reloads: Sequence[Reload] = ()
    breaks: Sequence[TakenBreak] = ()

    def __post_init__(self) -> None:
        given = values.items(self.stops, f"the route of {self.vehicle!r}: stops")
        values.settle(self, stops=tuple(s if isinstance(s, Stop) else Stop(s) for s in given))
        reloads = values.instances(self.reloads, f"the route of {self.vehicle!r}: reloads", Reload)
        values.settle(self, reloads=tuple(sorted(reloads, key=lambda reload: reload.position)))
        breaks = values.instances(self.breaks, f"the route of {self.vehicle!r}: breaks", TakenBreak)
        values.settle(self, breaks=breaks)

    @property
    def customers(self) -> tuple[str, ...]:
        return tuple(stop.customer for stop in self.stops)


@dataclass(frozen=True)
class Unassigned:
    """A customer on no route: `reason` is for programs and `message` for people."""

    customer: str
    reason: str
    message: str = ""


@dataclass(frozen=True)
class Violation:
    """A rule that a plan breaks, by `amount`. `route` and `day` are indices, from 0."""

    kind: str
    message: str
    route: int | None = None
    customer: str | None = None
    amount: float | None = None
    day: int | None = None


@dataclass(frozen=True)
class Plan:
    """Routes with their times and cost.

    `settings` holds the "command" that made the plan and the rules it was made under, so that
    `check` can judge it by the same ones. `check` fills in `violations`. `warnings` say where
    the problem's file may have been misread.
    """

    routes: Converted[Sequence[Route], Iterable[Route]] = default(())
    unassigned: Sequence[Unassigned] = ()
    status: str = "feasible"
    cost: float = 0.0
    travel: float = 0.0
    waiting: float = 0.0
    bound: float | None = None
    risk: float | None = None
    shortest_travel: float | None = None
    settings: Mapping[str, Any] = field(default_factory=FrozenDict)
    violations: Sequence[Violation] = ()
    warnings: Sequence[str] = ()

    def __post_init__(self) -> None:
        values.settle(
            self,
            routes=values.instances(self.routes, "routes", Route),
            unassigned=values.instances(self.unassigned, "unassigned", Unassigned),
            settings=FrozenDict(self.settings),
            violations=tuple(self.violations),
            warnings=tuple(self.warnings),
        )

    @property
    def vehicle_names(self) -> list[str]:
        """For each route its vehicle, with a number if that has several routes: "van #2"."""
        counts, seen, names = Counter(r.vehicle for r in self.routes), Counter[str](), []
        for id in (route.vehicle for route in self.routes):
            seen[id] += 1
            names.append(f"{id} #{seen[id]}" if counts[id] > 1 else id)
        return names

    @property
    def gap(self) -> float | None:
        """The share of the value minimised by which a better plan could still lie below it."""
        if self.bound is None:
            return None
        value = self.cost if self.risk is None else self.risk
        return max(0.0, value - self.bound) / value if value > 0 else 0.0


@dataclass(frozen=True)
class Days:
    """A plan for each of several days, as `diversify` makes them."""

    days: Converted[Sequence[Plan], Iterable[Plan]] = default(())
    settings: Mapping[str, Any] = field(default_factory=FrozenDict)
    violations: Sequence[Violation] = ()
    warnings: Sequence[str] = ()

    def __post_init__(self) -> None:
        values.settle(
            self,
            days=values.instances(self.days, "days", Plan),
            settings=FrozenDict(self.settings),
            violations=tuple(self.violations),
            warnings=tuple(self.warnings),
        )

    @property
    def cost(self) -> float:
        return sum(day.cost for day in self.days)
