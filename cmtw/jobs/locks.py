"""Stops that a plan locks to their vehicle or to their time.

A lock is no rule of its own. It narrows the problem: a customer's `vehicles`, or its `windows`.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import fields, replace
from functools import wraps
from itertools import pairwise
from typing import Any, TypeVar, cast

from cmtw.jobs.clock import Clock
from cmtw.model import Customer, InputError, Interrupted, Plan, Problem, Route, Stop, errors
from cmtw.model.customer import PlannedCustomer
from cmtw.model.proofs import unproven
from cmtw.model.values import Span

_Job = TypeVar("_Job", bound=Callable[..., Plan])
_HALF_MINUTE = 0.4999


def locks_of(plan: Plan) -> dict[str, Stop]:
    return {stop.customer: stop for route in plan.routes for stop in route.stops if stop.lock}


def locked_times(problem: Problem, plan: Plan) -> dict[str, Span]:
    """When each stop that is locked to its time may start: in its promise, or its minute."""
    timed = [stop for stop in locks_of(plan).values() if stop.keeps_time]
    minute = Clock.of(problem, presume=True).minute if timed else None
    spans = {}
    for stop in timed:
        if stop.promise is not None:
            spans[stop.customer] = max(0.0, stop.promise[0]), max(stop.promise[1], stop.latest or 0)
        elif stop.start is None:
            raise InputError(f"{stop.customer!r} is locked to its time, but has no start")
        else:
            shown = round(stop.start / minute) * minute if minute else stop.start
            margin = _HALF_MINUTE * minute if minute else 1e-6
            spans[stop.customer] = (
                max(0.0, min(stop.start, shown - margin)),
                max(stop.start, shown + margin),
            )
    return spans


def with_locked_times(problem: Problem, plan: Plan) -> Problem:
    spans = locked_times(problem, plan)
    if not spans:
        return problem
    customers = [_within(c, spans[c.id]) or c if c.id in spans else c for c in problem.customers]
    return replace(problem, customers=customers)


def _within(customer: Customer, span: Span) -> Customer | None:
    """None if it cannot start then."""

    def cut(window: Span) -> Span:
        return max(window[0], span[0]), min(window[1], span[1])

    fixed = replace(customer, late_cost=None, max_late=None)
    priced = [(cut(w), cost) for w, cost in customer.priced_windows if cut(w)[0] <= cut(w)[1]]
    if not priced:
        late = [cut(w) for w in customer.start_times if cut(w)[0] <= cut(w)[1]]
        priced = [(window, customer.price_at(sum(window) / 2).total) for window in late]
    if not priced:
        return None
    windows, costs = zip(*priced, strict=True)
    return replace(fixed, windows=windows, window_costs=costs if any(costs) else None)


def refuse_contradictions(problem: Problem, plan: Plan, places: Mapping[str, str]) -> None:
    """Locks that cannot hold, alone or together. `places` say where each customer stands."""

    def named(id: str) -> str:
        return f"{id!r} ({places[id]})" if id in places else repr(id)

    known = {customer.id: customer for customer in problem.customers}
    spans, clock = locked_times(problem, plan), Clock.of(problem, presume=True)
    for id, span in spans.items():
        if id in known and _within(known[id], span) is None:
            when = clock.time(span[0])
            raise InputError(f"{named(id)} is locked to {when}, which is outside its windows")
    routes: dict[str, int] = {}
    for number, route in enumerate(plan.routes):
        own = [known[s.customer] for s in route.stops if s.keeps_vehicle and s.customer in known]
        routes |= {customer.id: number for customer in own}
        for said in _conflicts(problem, route, own, spans, named) if own else ():
            raise InputError(said)
    for each in problem.shipments:
        if len({routes.get(each.pickup), routes.get(each.delivery)} - {None}) > 1:
            raise InputError(
                f"{named(each.pickup)} and {named(each.delivery)} are one shipment, "
                "but are locked to different routes"
            )


def _conflicts(
    problem: Problem,
    route: Route,
    own: list[Customer],
    spans: Mapping[str, Span],
    named: Callable[[str], str],
) -> Iterator[str]:
    vehicle = problem.vehicles[problem.vehicle_index(route.vehicle)]
    clock, (opens, closes) = Clock.of(problem, presume=True), vehicle.shift
    for customer in own:
        locked = f"{named(customer.id)} is locked to {vehicle.id!r}"
        if lacking := [skill for skill in customer.skills if skill not in vehicle.skills]:
            yield f"{locked}, which lacks the skill {', '.join(lacking)}"
        if not vehicle.may_serve(customer):
            yield f"{locked}, but may be served only by {', '.join(customer.vehicles or ())}"
        if (span := spans.get(customer.id)) and (span[1] < opens or span[0] > closes):
            yield f"{locked} at {clock.time(span[0])}, which is outside its shift"
    timed = sorted((c for c in own if c.id in spans), key=lambda customer: spans[customer.id])

    def follows(one: Customer, other: Customer) -> bool:
        leg = problem.legs_of(vehicle).time([one.location or 0], [other.location or 0])[0]
        leg = 0.0 if problem.uses("traffic") else leg  # It may be quicker than usual.
        ready = spans[one.id][0] + one.served_by(vehicle).service + leg
        return bool(ready <= spans[other.id][1] + 2 * problem.tolerance)

    neighbours = set(pairwise(route.customers))
    for one, other in pairwise(timed):
        is_direct = {
            (one.id, other.id),
            (other.id, one.id),
        } & neighbours or problem.travel.time is None
        if is_direct and not (follows(one, other) or follows(other, one)):
            first, second = (clock.time(sum(spans[c.id]) / 2) for c in (one, other))
            yield (
                f"the locks of {named(one.id)} at {first} and {named(other.id)} at {second} "
                f"contradict each other: {vehicle.id!r} cannot get from one to the other in time"
            )


def with_locks(plan: Plan, locks: Mapping[str, Stop]) -> Plan:
    """The plan with these stops' locks. A promise that was locked stays as it was made."""

    def locked(stop: Stop) -> Stop:
        if (old := locks.get(stop.customer)) is None:
            return stop
        is_promised = old.keeps_time and stop.promise and stop.latest is not None
        return replace(stop, lock=old.lock, promise=is_promised and old.promise or stop.promise)

    if not locks:
        return plan
    return replace(plan, routes=[replace(r, stops=map(locked, r.stops)) for r in plan.routes])


class Locked:
    """A `problem` and a `start` in which the locks of a plan are rules, and the way back.

    A locked stop is required, and is the last to be left out. Where a kind of vehicle has several
    routes, one with a locked stop gets a vehicle of its own.
    """

    def __init__(self, problem: Problem, plan: Plan) -> None:
        refuse_contradictions(problem, plan, {})
        self._locks, self._kinds = locks_of(plan), dict[str, str]()
        self._given, vehicles, routes = problem, list(problem.vehicles), []
        owners: dict[str, str] = {}
        for number, route in enumerate(plan.routes, 1):
            kept = [stop.customer for stop in route.stops if stop.keeps_vehicle]
            if kept and problem.vehicles[at := problem.vehicle_index(route.vehicle)].count != 1:
                kind, id = vehicles[at], f"{route.vehicle} (route {number})"
                if kind.count == 0:
                    raise InputError(f"more routes of {kind.id!r} are locked than it has vehicles")
                vehicles[at] = replace(kind, count=kind.count and kind.count - 1)
                vehicles.append(replace(kind, id=id, count=1, type=kind.type or kind.id))
                self._kinds[id], route = kind.id, replace(route, vehicle=id)
            owners |= dict.fromkeys(kept, route.vehicle)
            routes.append(route)
        top = 1 + max((customer.priority for customer in problem.customers), default=0)
        required = {problem.customer_index(id) for id in self._locks}
        required |= {problem.partners.get(at, at) for at in required}
        customers = list(with_locked_times(problem, plan).customers)
        for at, customer in enumerate(customers):
            if customer.id in owners:
                customer = replace(customer, vehicles=[owners[customer.id]])
            elif (named := customer.vehicles) is not None and self._kinds:
                copies = [id for id, kind in self._kinds.items() if kind in named]
                customer = replace(customer, vehicles=[*named, *copies])
            if (stop := self._locks.get(customer.id)) and stop.keeps_time and stop.promise:
                own = {each.name: getattr(customer, each.name) for each in fields(Customer)}
                customer = PlannedCustomer(**own, promised_by=stop.promise[1])
            customers[at] = (
                replace(customer, prize=None, priority=top) if at in required else customer
            )
        self.problem = replace(problem, customers=customers, vehicles=vehicles)
        self.start = replace(plan, routes=routes)

    def restored(self, plan: Plan) -> Plan:
        """A plan for `problem` as one for the given problem, to which no proof carries over."""
        routes = [replace(r, vehicle=self._kinds.get(r.vehicle, r.vehicle)) for r in plan.routes]
        routes.sort(key=lambda route: self._given.vehicle_index(route.vehicle))
        left = [
            replace(each, message=f"{each.message} (it is locked)")
            if each.customer in self._locks
            else each
            for each in plan.unassigned
        ]
        return unproven(with_locks(replace(plan, routes=routes, unassigned=left), self._locks))


def keeping_locks(job: _Job) -> _Job:
    """Makes a job honour the locks of its `start`."""

    @wraps(job)
    def locking(problem: Problem, **options: Any) -> Plan:
        start = options.get("start")
        if not (isinstance(problem, Problem) and isinstance(start, Plan) and locks_of(start)):
            return job(problem, **options)
        with errors.at("start"):
            locked = Locked(problem, start)
            for stop in locks_of(start).values() if job.__name__ != "solve" else ():
                if stop.keeps_time and stop.promise is None:
                    raise InputError(
                        f"{stop.customer!r} is locked to its time, but has no promise to keep"
                    )
        try:
            return locked.restored(job(locked.problem, **options | {"start": locked.start}))
        except Interrupted as interruption:
            raise Interrupted(
                interruption.result and locked.restored(interruption.result)
            ) from None

    return cast(_Job, locking)
