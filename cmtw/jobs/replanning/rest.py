"""The rest of a day as a problem of its own, and the way back to a plan for the whole day."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from cmtw.jobs.clock import Clock
from cmtw.jobs.locks import locks_of, with_locked_times
from cmtw.jobs.replanning import crew
from cmtw.jobs.replanning.driven import Driven
from cmtw.model import (
    Customer,
    Plan,
    Problem,
    Reload,
    Route,
    Shipment,
    Stop,
    TakenBreak,
    Unassigned,
    Vehicle,
)
from cmtw.model.customer import PlannedCustomer
from cmtw.model.promising import Terms

LOADING = "a trip that has not left"
"""A skill of the vehicles that can still load."""
_NARROW = 100
"""The width of an anchor's promise, in tolerances."""
_NEW, _UNSURE, _PLANNED, _BOUND, _ANCHOR = range(5)
"""Priorities. The stops of a vehicle that is late or lost displace none of another's."""
_OF_A_SEARCH = (
    "proof",
    "arcs",
    "arc_selection",
    "proven_on_kept_arcs",
    "shortest_risk",
    "proven_for",
)
_FIELDS = [each.name for each in fields(Customer)]


class RestOfDay:
    """A `problem` and a `start` for what is still open at `now`, which may be before the day.

    `anchors` are the ids that stand for the past of each vehicle on the road. Customers that
    are `shut_out` are not in the problem.
    """

    def __init__(
        self, whole: Problem, plan: Plan, driven: Sequence[Driven], now: float, stability: float = 0
    ) -> None:
        self.whole, self.plan, self.driven, self.now = whole, plan, driven, now
        self._command, self._stability = plan.settings.get("command", "solve"), stability
        self._terms = Terms.of(plan.settings) if self._command == "promise" else None
        self._homes = {s.customer: d for d in driven for s in d.ahead if isinstance(s, Stop)}
        self._planned = {s.customer: s for d in driven for s in d.ahead if isinstance(s, Stop)}
        self._on_trip = {id for each in driven for id in each.on_trip}
        self._fixed = {stop.customer for each in driven for stop in each.stops}
        levels = sorted({customer.priority for customer in whole.customers})
        self._levels = {level: at for at, level in enumerate(levels)}
        self.anchors: dict[str, list[str]] = {}
        self.shut_out: list[Unassigned] = []
        self._rested: dict[str, list[TakenBreak]] = {}
        self._kinds: dict[str, str] = {}
        self._on_board: dict[str, tuple[float, ...]] = {}
        self._stand_ins: list[Customer] = []
        self._shipments: list[Shipment] = []
        self._has_loops = crew.has_loops(whole)
        vehicles = self._vehicles()
        customers = self._customers(vehicles)
        ids = {customer.id for customer in customers}
        shipments = [each for each in whole.shipments if {each.pickup, each.delivery} <= ids]
        self.problem = replace(
            crew.with_limbo(whole) if self._has_loops and self._shipments else whole,
            customers=[*customers, *self._stand_ins],
            vehicles=vehicles,
            shipments=[*shipments, *self._shipments],
        )
        self.start = Plan(self._start(each, ids) for each in driven if each.name in self._kinds)

    def _priority(self, group: int, own: int) -> int:
        return group * len(self._levels) + self._levels.get(own, 0)

    def _customer(self, id: str) -> Customer:
        return self.whole.customers[self.whole.customer_index(id)]

    def _vehicles(self) -> list[Vehicle]:
        grid = self._terms.departure_step if self._terms else None
        vehicles, used = [], Counter(each.vehicle.id for each in self.driven)
        for each in self.driven:
            if each.has_left and crew.may_go_on(each):
                vehicles.append(self._on_the_road(each))
            elif not (each.is_off or each.stops):
                own = crew.own_kind(each.vehicle, each.name)
                leaves, rested, step = self.now, each.breaks, grid
                if self._terms and each.ahead and each.departure > self.now:
                    leaves, step = each.departure, None  # Its promises rest on that.
                    rested = [b for b in each.planned.breaks if each.is_over(b, leaves)]
                own, self._rested[each.name] = crew.at_depot(own, leaves, rested, step)
                vehicles.append(own)
            else:
                continue
            self._kinds[each.name] = each.vehicle.id
            extra = {**each.vehicle.extra, "_leavings": each.leavings}
            vehicles[-1] = replace(vehicles[-1], extra=extra)
        taken = {each.name for each in self.driven}
        for vehicle in self.whole.vehicles:
            count = vehicle.count and max(0, vehicle.count - used[vehicle.id])
            if count != 0 or not vehicles:
                name = f"{vehicle.id} (spare)" if vehicle.id in taken else vehicle.id
                own = replace(crew.own_kind(vehicle, name), count=count)
                own, self._rested[name] = crew.at_depot(own, self.now, (), grid)
                vehicles.append(own)
                self._kinds[name] = vehicle.id
        if not self.anchors:
            return vehicles
        return [
            v
            if v.id in self.anchors and v.max_trips == 1
            else replace(v, skills=[*v.skills, LOADING])
            for v in vehicles
        ]

    def _on_the_road(self, driven: Driven) -> Vehicle:
        """Also adds its anchors. What is on board is picked up at one, for this very trip."""
        whole, trip = self.whole, [self._customer(id) for id in driven.trip]
        carried = {
            shipment.delivery: whole.load_of(shipment)
            for customer in trip
            if (shipment := whole.shipment_of.get(customer.id))
            and shipment.delivery not in self._fixed
        }
        for customer in map(self._customer, driven.on_trip if driven.vehicle.reload_places else ()):
            is_free = customer.id in carried or customer.id not in whole.shipment_of
            if is_free and any(demand := whole.demand_of(customer)):
                self._on_board[customer.id] = demand
                carried[customer.id] = tuple(np.add(carried.get(customer.id, 0), demand).tolist())
        ranks = [customer.rank for customer in whole.customers]
        rank = max(ranks) + 1 if driven.homeward else trip[-1].rank if trip else min(ranks)
        ids = [f"{driven.name}: {what}" for what in (*carried, "so far")]
        while any(map(whole.has_customer, ids)):
            ids = [f"{id}?" for id in ids]
        limbo, start = (whole.legs.size, None) if self._has_loops else (driven.here, driven.here)
        width = _NARROW * whole.tolerance if self._terms else 0.0
        priority = self._priority(_UNSURE if driven.is_moved else _BOUND, 0)
        anchors = [
            replace(crew.anchor(id, driven, limbo, rank, width), priority=priority) for id in ids
        ]
        self._shipments += map(Shipment, ids, carried, carried.values())
        vehicle, free = crew.on_the_road(whole, driven, self.now, len(ids), start)
        service = max(0.0, free - driven.departure)
        own: dict[str, Any] = {"location": driven.here, "priority": self._priority(_ANCHOR, 0)}
        if trip and driven.free > self.now and trip[-1].id not in driven.ends:
            last = trip[-1].served_by(driven.vehicle).lasting(0, service)
            own |= {"service_min": last.service_min, "service_max": last.service_max}
        collected = np.sum([whole.pickup_of(customer) for customer in trip] or [(0.0,)], axis=0)
        pickup = collected.tolist() if collected.any() else 0.0
        anchors[-1] = replace(anchors[-1], service=service, pickup=pickup, **own)
        self._stand_ins += anchors
        self.anchors[driven.name] = ids
        return vehicle

    def _customers(self, vehicles: Sequence[Vehicle]) -> list[Customer]:
        whole, copies = self.whole, dict[str, list[str]]()
        for name, id in self._kinds.items():
            copies.setdefault(id, []).append(name)
        reloading = [v.shift[0] for v in vehicles if v.id in self.anchors and v.max_trips != 1]
        # Only a trip that leaves after every anchor has begun can load.
        release = (
            max(self.now, max(reloading) + 100 * _NARROW * whole.tolerance) if reloading else 0.0
        )
        locked = with_locked_times(whole, Plan([Route("", self._planned.values())]))
        customers = []
        for customer in (c for c in locked.customers if c.id not in self._fixed):
            own = {key: getattr(customer, key) for key in _FIELDS}
            if customer.vehicles is not None:
                own["vehicles"] = [name for id in customer.vehicles for name in copies.get(id, ())]
            own["priority"] = self._priority(_NEW, customer.priority)
            if self.anchors and customer.id not in self._on_trip and any(whole.demand_of(customer)):
                own["skills"] = [*customer.skills, LOADING]
                own["release"] = max(customer.release, release)
            if customer.id in self._planned:
                own |= self._as_planned(customer, own["vehicles"])
            if why := self._obstacle(customer, own):
                self.shut_out.append(Unassigned(customer.id, *why))
            else:
                customers.append(PlannedCustomer(**own))
        return self._with_partners(customers)

    def _as_planned(self, customer: Customer, allowed: Sequence[str] | None) -> dict[str, Any]:
        stop, home = self._planned[customer.id], self._homes[customer.id]
        own: dict[str, Any] = {"prize": None, "home": home.name, "change_cost": self._stability}
        if customer.id in self._on_trip:
            own["release"] = 0.0
        if customer.id in self._on_board:
            own["demand"] = 0.0
        is_bound = self._is_on_board(customer) or stop.keeps_vehicle
        if is_bound or customer.id in self._on_trip and customer.release and not home.is_off:
            may_serve = home.name in (self._kinds if allowed is None else allowed)
            own["vehicles"] = [home.name] * may_serve
        if stop.promise:
            (opens, closes), latest = stop.promise, stop.latest or 0.0
            own |= {"windows": [(max(0.0, opens), max(closes, latest))], "promised_by": closes}
            own |= {"width": closes - opens} if self._terms else {}
        group = _BOUND if is_bound or stop.promise or stop.lock else _PLANNED
        group = _UNSURE if home.is_off or home.is_moved else group
        return own | {"priority": self._priority(group, customer.priority)}

    def _is_on_board(self, customer: Customer) -> bool:
        shipment = self.whole.shipment_of.get(customer.id)
        is_loaded = customer.id in self._on_trip and any(self.whole.demand_of(customer))
        return is_loaded or bool(shipment and shipment.pickup in self._fixed)

    def _obstacle(self, customer: Customer, own: dict[str, Any]) -> tuple[str, str] | None:
        """The reason and the message, if it cannot be planned. Cuts its windows at now."""
        home = self._homes.get(customer.id)
        if home and home.name not in self._kinds and self._is_on_board(customer):
            return "fleet", f"its load is on board of {home.name!r}, which is off the road"
        if own.get("promised_by") is not None or customer.allowed_lateness or self.now <= 0:
            return None
        least = self._terms.width_of(customer) - self.whole.tolerance if self._terms else 0.0
        kept = [
            ((max(opens, self.now), closes), cost)
            for (opens, closes), cost in customer.priced_windows
            if closes - max(opens, self.now) >= least
        ]
        if kept:
            windows, costs = zip(*kept, strict=True)
            own |= {"windows": windows, "window_costs": customer.window_costs and costs}
        elif not (home and home.is_moved):
            now = Clock.of(self.whole, presume=True).time(self.now)
            return "windows", f"none of its windows is left at {now}"
        return None

    def _with_partners(self, customers: list[PlannedCustomer]) -> list[Customer]:
        """Both ends of a shipment are required or optional, and are shut out, together."""
        whole, shut = self.whole, {entry.customer: entry for entry in self.shut_out}
        kept: list[Customer] = []
        for customer in customers:
            shipment = whole.shipment_of.get(customer.id)
            ends = (shipment.pickup, shipment.delivery) if shipment else ()
            if other := next((shut[id] for id in ends if id in shut), None):
                message = f"the other end of its shipment cannot be served: {other.message}"
                self.shut_out.append(Unassigned(customer.id, other.reason, message))
            else:
                is_planned = any(id in self._planned or id in self._fixed for id in ends)
                kept.append(replace(customer, prize=None) if is_planned else customer)
        return kept

    def _start(self, driven: Driven, wanted: Iterable[str]) -> Route:
        stops, reloads = list(self.anchors.get(driven.name, ())), []
        for node in driven.ahead:
            if isinstance(node, Reload):
                reloads.append(Reload(len(stops), node.location))
            elif node.customer in wanted:
                stops.append(node.customer)
        return Route(driven.name, stops, reloads=reloads)

    def is_sound(self, route: Route) -> bool:
        """Whether it begins with its anchors, of which only those of its loads may be missing."""
        anchors = self.anchors.get(route.vehicle)
        return not anchors or anchors[-1] in route.customers[: self._anchors_on(route)]

    def _anchors_on(self, route: Route) -> int:
        return sum(id in self.anchors.get(route.vehicle, ()) for id in route.customers)

    def whole_routes(self, routes: Sequence[Route]) -> list[Route]:
        """Those of the plan in their order, and then the new ones. Some times are yet to be set."""
        by_name, names = {r.vehicle: r for r in routes}, {each.name for each in self.driven}
        whole = [self.whole_route(each, by_name.get(each.name)) for each in self.driven]
        whole += [self.whole_route(None, r) for r in routes if r.vehicle not in names]
        # One without stops keeps the numbers of the others, and the name of one that is off.
        last = {route.vehicle: at for at, route in enumerate(whole) if route.stops}
        last |= {each.vehicle.id: math.inf for each in self.driven if each.is_off}  # type: ignore[misc]
        return [r for at, r in enumerate(whole) if r.stops or at < last.get(r.vehicle, 0)]

    def whole_route(self, driven: Driven | None, route: Route | None) -> Route:
        if route and route.vehicle not in self.anchors:
            stops = [self._with_promise(stop) for stop in route.stops]
            breaks = [*self._rested[route.vehicle], *route.breaks]
            return replace(route, vehicle=self._kinds[route.vehicle], stops=stops, breaks=breaks)
        assert driven
        skipped = self._anchors_on(route) if route else 0
        route = None if driven.is_done and route and not route.stops[skipped:] else route
        stops = [
            stop if (stop.start or 0) <= self.now else _unreached(stop) for stop in driven.stops
        ]
        reloads, breaks = list(driven.reloads), list(driven.breaks)
        if route:
            shift = len(stops) - skipped
            reloads += (
                Reload(r.position + shift, r.location, None, r.start) for r in route.reloads
            )
            stops += (_unreached(self._with_promise(stop)) for stop in route.stops[skipped:])
            breaks += route.breaks
        elif not driven.is_off:
            breaks += driven.planned.breaks[len(breaks) :]
        if not stops:
            return Route(driven.vehicle.id)
        reloads = [reload for reload in reloads if 0 < reload.position < len(stops)]
        return Route(driven.vehicle.id, stops, driven.departure, reloads=reloads, breaks=breaks)

    def _with_promise(self, stop: Stop) -> Stop:
        old = self._planned.get(stop.customer)
        return replace(stop, promise=old.promise) if old and old.promise else stop

    def settings(self, routes: Iterable[Route]) -> dict[str, Any]:
        """Those of a plan with these whole routes, by which `check` knows what is past."""
        kept = {key: value for key, value in self.plan.settings.items() if key not in _OF_A_SEARCH}
        ends = {id: end for each in self.driven for id, end in each.ends.items()}
        lasts = {route.customers[-1] for route in routes if route.stops}
        for each in (each for each in self.driven if each.is_idle):
            if (last := each.stops[-1].customer) not in lasts:
                ends[last] = each.free
        # With their numbers, which hold when more of their kind are used.
        off = [d.name + " #1" * (d.name == d.vehicle.id) for d in self.driven if d.is_off]
        own = {"now": self.now, "ends": ends, "without": off}
        return kept | {"command": self._command, "method": "auto"} | own

    @property
    def locks(self) -> Mapping[str, Stop]:
        return {id: stop for id, stop in locks_of(self.plan).items() if id in self._planned}


def _unreached(stop: Stop) -> Stop:
    return replace(stop, arrival=None)
