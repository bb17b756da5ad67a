"""How far each route of a plan has got."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

from cmtw.jobs.clock import Clock
from cmtw.model import (
    Break,
    Customer,
    InputError,
    Plan,
    Problem,
    Reload,
    Route,
    Stop,
    TakenBreak,
    Vehicle,
)
from cmtw.model.roadside import crossings
from cmtw.model.travel import NOWHERE

Actuals = Mapping[str, tuple[float, float | None]]
"""By customer, the true start and perhaps the end."""


@dataclass
class Driven:
    """The part of a `planned` route that stays: its `stops`, `reloads` and `breaks`.

    The vehicle is `free` at its last such stop, which is `here`. It is `homeward` if it has set out
    for a depot, `is_idle` if its route has an open end and is done, and `is_moved` if it is no
    longer at its planned times. `ends` are those of stops that do not take as long as planned.
    """

    name: str
    vehicle: Vehicle
    planned: Route
    has_left: bool = False
    stops: list[Stop] = field(default_factory=list)
    reloads: list[Reload] = field(default_factory=list)
    breaks: list[TakenBreak] = field(default_factory=list)
    departure: float = 0.0
    free: float = 0.0
    here: int | None = None
    homeward: bool = False
    is_idle: bool = False
    is_moved: bool = False
    is_off: bool = False
    ends: dict[str, float] = field(default_factory=dict)
    ahead: list[Stop | Reload] = field(default_factory=list)

    @property
    def is_done(self) -> bool:
        """Whether its day is over, unless it is given more."""
        return (self.homeward or self.is_idle) and not self.ahead

    @property
    def leavings(self) -> tuple[float, ...]:
        """Of its first trip, and of those that are planned after a reload."""
        ahead = (node.start or 0.0 for node in self.ahead if isinstance(node, Reload))
        return self.departure, *(start + self.vehicle.reload_time for start in ahead)

    def is_over(self, taken: TakenBreak, time: float) -> bool:
        return (taken.start or 0.0) + length_of(taken, self.vehicle) <= time + 1e-6

    @property
    def trip(self) -> list[str]:
        """The stops that stay of the trip that it is on."""
        first = self.reloads[-1].position if self.reloads else 0
        return [stop.customer for stop in self.stops[first:]]

    @property
    def on_trip(self) -> list[str]:
        """The stops that were still to come on the trip that has left."""
        nodes = self.ahead if self.has_left and not self.homeward else []
        past = next((at for at, node in enumerate(nodes) if isinstance(node, Reload)), len(nodes))
        return [node.customer for node in nodes[:past] if isinstance(node, Stop)]


@dataclass(frozen=True)
class Tracker:
    """Follows a timed plan until `now`. `ends` were known before, and `actuals` are new."""

    problem: Problem
    now: float
    actuals: Actuals
    ends: Mapping[str, float]
    waits: bool

    def follow(self, plan: Plan, without: Collection[str]) -> list[Driven]:
        served = {id for route in plan.routes for id in route.customers}
        for id, (start, _) in self.actuals.items():
            if id not in served:
                raise InputError(f"actual: {id!r} is on none of the plan's routes")
            if start > self.now + self._slack:
                when = Clock.of(self.problem, presume=True).time
                raise InputError(
                    f"actual: {id!r} starts at {when(start)}, but it is only {when(self.now)} now"
                )
        pairs = zip(plan.vehicle_names, plan.routes, strict=True)
        return [
            self._driven(name, route, name in without or f"{name} #1" in without)
            for name, route in pairs
        ]

    @property
    def _slack(self) -> float:
        return 2 * self.problem.tolerance

    def _driven(self, name: str, route: Route, is_off: bool) -> Driven:
        vehicle = self.problem.vehicles[self.problem.vehicle_index(route.vehicle)]
        driven = Driven(name, vehicle, route, here=vehicle.start, is_off=is_off)
        nodes, now = self._nodes(route), self.now + self._slack
        known = [at for at, node in enumerate(nodes) if self._actual(node)]
        sure = known[-1] if known else -1
        driven.departure = driven.free = route.departure or 0.0
        driven.has_left = bool(nodes) and (driven.free <= now or bool(known))
        breaks, done = list(route.breaks), 0
        while breaks and driven.has_left and driven.is_over(breaks[0], driven.departure):
            driven.breaks.append(breaks.pop(0))
        for at, node in enumerate(nodes if driven.has_left else ()):
            if at > sure and driven.free > now:
                break
            later = (actual[0] for each in nodes[at:] if (actual := self._actual(each)))
            if not self._reach(driven, node, breaks, next(later, math.inf) if known else math.inf):
                break
            done += 1
        driven.ahead = [node for node in nodes[done:] if self._is_wanted(node)]
        driven.is_moved |= not self.waits and len(driven.ahead) < len(nodes) - done
        if driven.has_left and done == len(nodes) and driven.free <= now:
            driven.homeward = vehicle.end is not None
            driven.is_idle = not driven.homeward
        while breaks and (breaks[0].start or 0.0) <= now:
            taken = breaks.pop(0)
            if driven.has_left and not driven.homeward and driven.free > now:
                break  # A delay has put it off.
            driven.breaks.append(taken)
        if driven.has_left and not driven.homeward and driven.free <= now:
            self._linger(driven)
        return driven

    def _nodes(self, route: Route) -> list[Stop | Reload]:
        """In the order of driving, which the true times may have changed."""
        stops = list(route.stops)
        slots = [at for at, stop in enumerate(stops) if stop.customer in self.actuals]
        in_turn = sorted((stops[at] for at in slots), key=lambda s: self.actuals[s.customer][0])
        for at, stop in zip(slots, in_turn, strict=True):
            stops[at] = stop
        nodes: list[Stop | Reload] = [*stops]
        for reload in reversed(route.reloads):
            nodes.insert(reload.position, reload)
        return nodes

    def _actual(self, node: Stop | Reload) -> tuple[float, float | None] | None:
        return self.actuals.get(node.customer) if isinstance(node, Stop) else None

    def _is_wanted(self, node: Stop | Reload) -> bool:
        return isinstance(node, Reload) or self.problem.has_customer(node.customer)

    def _reach(
        self, driven: Driven, node: Stop | Reload, breaks: list[TakenBreak], by: float
    ) -> bool:
        """Fix the next node, which is known to have begun `by` then, if that is finite."""
        problem, vehicle, now = self.problem, driven.vehicle, self.now + self._slack
        planned = node.start or 0.0
        if isinstance(node, Stop) and not problem.has_customer(node.customer):
            if by < math.inf or planned <= now and not driven.is_moved:
                when = Clock.of(problem, presume=True).time(min(planned, by))
                raise InputError(
                    f"the problem no longer has {node.customer!r}, but that stop had begun at "
                    f"{when}; keep finished stops in it"
                )
            return False
        if isinstance(node, Stop):
            customer = problem.customers[problem.customer_index(node.customer)].served_by(vehicle)
            place = customer.location
        else:
            customer, place = None, node.location
        own = [each for each in breaks if driven.is_over(each, planned)]
        arrival, taken = self._cross(driven, place, own)
        start = planned
        if driven.is_moved or arrival > planned + 1e-6 + self._slack:
            start, driven.is_moved = self._soonest(node, customer, vehicle, arrival), True
        if self._actual(node) or start > by:
            driven.is_moved |= by != planned
            start = by
        stay = vehicle.reload_time
        if customer:
            stay = customer.service + customer.setup * (place != driven.here)
        is_ahead = by == math.inf and start + stay * (not customer) > now
        if is_ahead and (driven.is_off or not customer):
            driven.homeward = not customer
            return False
        if driven.free > start:
            self._hurry(driven, start)
        del breaks[: len(own)]
        for each in taken:
            latest = max(driven.free, start - length_of(each, vehicle))
            driven.breaks.append(replace(each, start=min(each.start or 0.0, latest)))
        if driven.is_moved:
            node = replace(node, arrival=min(arrival, start), start=start)
        driven.free, driven.here = start + stay, place
        if isinstance(node, Reload):
            driven.reloads.append(node)
        else:
            self._enter(driven, node)
        return True

    def _enter(self, driven: Driven, stop: Stop) -> None:
        id, actual = stop.customer, self._actual(stop)
        if driven.is_moved and stop.latest is not None:
            stop = replace(stop, latest=stop.start)
        driven.stops.append(replace(stop, lock=None))
        if (end := actual[1] if actual else self.ends.get(id)) is not None:
            driven.is_moved |= bool(actual) and end != driven.free
            driven.free = driven.ends[id] = end

    def _hurry(self, driven: Driven, time: float) -> None:
        """The next stop has begun, so the last one was over."""
        driven.free = time
        if driven.stops:
            driven.ends[driven.stops[-1].customer] = time
        else:
            driven.departure = time

    def _linger(self, driven: Driven) -> None:
        """It is taken to be at its last stop until now, or until its break is over."""
        if driven.reloads and driven.reloads[-1].position == len(driven.stops):
            driven.free = driven.reloads.pop().arrival or driven.free
            last = self.problem.customer_index(driven.stops[-1].customer)
            driven.here = self.problem.customers[last].location
        rested = ((each.start or 0.0) + length_of(each, driven.vehicle) for each in driven.breaks)
        if driven.free < (until := max([self.now, *rested])) and driven.is_idle:
            driven.free = until
        elif driven.free < until:
            self._hurry(driven, until)

    def _cross(
        self, driven: Driven, place: int | None, breaks: Sequence[TakenBreak]
    ) -> tuple[float, list[TakenBreak]]:
        """When the leg and its breaks are over. None of them is taken before its planned time."""
        vehicle, now, taken = driven.vehicle, driven.free, []
        legs = self.problem.legs_of(vehicle)
        ends = [NOWHERE if each is None else each for each in (driven.here, place)]
        arrival, pinned = now + float(legs.time(*ends)), []
        for each in breaks:
            start, length = max(now, each.start or 0.0), length_of(each, vehicle)
            arrival, now = max(arrival, start) + length, start + length
            taken.append(replace(each, start=start))
            pinned.append(Break(each.id, [(start, start)], length))
        if (traffic := legs.travel.traffic) and arrival < math.inf:
            ways = crossings(pinned, traffic, legs.paces(*ends), driven.free, 4 * self._slack)
            arrival = min(way.ready for way in ways)
        return arrival, taken

    def _soonest(
        self, node: Stop | Reload, customer: Customer | None, vehicle: Vehicle, arrival: float
    ) -> float:
        if isinstance(node, Reload) or customer is None:
            stood = (node.start or 0.0) > (node.arrival or 0.0) + self._slack
            return max(arrival, node.start or 0.0) if stood else arrival
        if not self.waits:
            return arrival
        if node.promise or node.keeps_time:
            return max(arrival, node.promise[0] if node.promise else node.start or 0.0)
        usable = (a for a, b in customer.start_times if arrival <= b and a <= vehicle.shift[1])
        return max(arrival, next(usable, arrival))


def length_of(taken: TakenBreak, vehicle: Vehicle) -> float:
    return next((each.duration for each in vehicle.breaks if each.id == taken.id), 0.0)
