"""The places in a plan where one more customer would fit."""

import math
import threading
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import lru_cache

from cmtw._kernel.insertion import Insertion as Finder
from cmtw._kernel.routes import Routes
from cmtw.jobs.checking import check
from cmtw.jobs.locks import with_locks
from cmtw.jobs.planning import tours_of
from cmtw.jobs.replanning import day
from cmtw.jobs.replanning.driven import Actuals
from cmtw.jobs.replanning.rest import RestOfDay
from cmtw.jobs.solve import task_for
from cmtw.model import Customer, InputError, Plan, Problem, Route, Shipment, Stop, values
from cmtw.model.appointing import Rules
from cmtw.model.choices import Lock
from cmtw.model.promising import Terms
from cmtw.model.values import Span
from cmtw.search.task import Task, may_drive

_APART = 1e-6
"""Well above the tolerance of times, and below any that matters."""
_BATCH = 400
"""So many windows are compiled together, unless one customer has more."""
_BATCHES_KEPT = 8


@dataclass(frozen=True)
class Insertion:
    """The cheapest way to serve a customer in one `window`, which raises the routes' `cost`.

    `route` is an index in the plan's routes, or None for a new one, and `position` the index of
    the new stop in it. `timetable` is that route with the stop, which begins at `start`.
    """

    window: Span
    cost: float
    vehicle: str
    route: int | None
    position: int
    start: float
    timetable: Route


class Diary:
    """A plan that is ready to be asked about those of the `wanted` customers that it lacks."""

    def __init__(
        self,
        problem: Problem,
        plan: Plan,
        now: float | None,
        actuals: Actuals,
        wanted: Sequence[str] | None = None,
    ) -> None:
        self._whole, self._given, self._now, self._rest = problem, plan, now, None
        self._served = {id for route in plan.routes for id in route.customers}
        if day.command_of(plan, "insertions") != "solve" or now is not None:
            off = values.names(plan.settings.get("without", ()), "settings: without")
            moment = -1.0 if now is None else now  # before all times
            self._rest = rest = day.rest_of(problem, day.timed(problem, plan), moment, actuals, off)
            problem, plan = rest.problem, rest.start
        self._problem, self._plan = problem, plan
        self._route_of = {id: at for at, r in enumerate(plan.routes) for id in r.customers[:1]}
        tours_of(problem, plan, "plan")
        planned = {id for route in plan.routes for id in route.customers}
        self._batches: dict[str, tuple[str, ...]] = {}
        batch, size = list[str](), 0
        for customer in (c for c in problem.customers if c.id not in planned):
            if wanted is None or customer.id in wanted:
                if size >= _BATCH:
                    self._batches |= dict.fromkeys(batch, tuple(batch))
                    batch, size = [], 0
                batch, size = [*batch, customer.id], size + len(customer.windows or [()])
        self._batches |= dict.fromkeys(batch, tuple(batch))
        self._compiled, self._lock = lru_cache(_BATCHES_KEPT)(self._compile), threading.Lock()
        for first in list(self._batches.values())[:1]:
            self._compiled(first)

    def offers(self, customer: str) -> list[Insertion]:
        self._whole.customer_index(customer)
        if customer in self._served:
            raise InputError(f"plan: customer {customer!r} is already on a route")
        if customer not in self._batches:
            return []
        with self._lock:
            batch = self._compiled(self._batches[customer])
            found = (self._offer(batch, *each) for each in batch.stand_ins[customer])
            return [offer for offer in found if offer]

    def _compile(self, ids: Sequence[str]) -> "_Batch":
        return _Batch(self._problem, self._plan, self._given, ids, self._now is not None)

    def _offer(self, batch: "_Batch", window: Span, index: int) -> Insertion | None:
        if (place := batch.finder.cheapest(index)) is None:
            return None
        cost, kind, tour, _ = place
        longer, customers = batch.finder.chosen_tour(), batch.task.problem.customers
        timed = batch.timer.timetable(kind, batch.task.with_reloads(kind, longer))
        position = longer.index(index)
        stops = list(timed.stops)
        for at, stop in enumerate(stops):
            if stop.customer in batch.real_ids:
                stops[at] = replace(stop, customer=batch.real_ids[stop.customer])
        timed, start = replace(timed, stops=stops), stops[position].start or 0
        route = self._route_of[customers[tour[0]].id] if tour else None
        offer = Insertion(window, cost, timed.vehicle, route, position, start, timed)
        return self._for_the_whole_day(self._rest, offer) if self._rest else offer

    def _for_the_whole_day(self, rest: RestOfDay, offer: Insertion) -> Insertion | None:
        if not rest.is_sound(offer.timetable):
            return None
        names, id = [each.name for each in rest.driven], offer.timetable.customers[offer.position]
        at = names.index(offer.vehicle) if offer.vehicle in names else None
        route = rest.whole_route(None if at is None else rest.driven[at], offer.timetable)
        own = [self._whole.customers[self._whole.customer_index(id)] for id in route.customers]
        position = route.customers.index(id)
        wanted = {each.name: getattr(own[position], each.name) for each in fields(Customer)}
        # The rest of the day has cut the window at now.
        whole = (
            w for w in wanted["windows"] or own[position].open_times if w[1] == offer.window[1]
        )
        window = max((each for each in whole if each[0] <= offer.window[0]), default=offer.window)
        own[position] = _StandIn(**wanted, window=window)
        settings = {key: value for key, value in rest.settings([route]).items() if key != "without"}
        checked = check(self._whole.with_customers(own), Plan([route], settings=settings))
        route, cost = with_locks(checked, rest.locks).routes[0], offer.cost
        if settings.get("command") == "promise":  # Its search counts the driving alone.
            cost = (route.cost or 0.0) - (at is not None and rest.driven[at].planned.cost or 0.0)
        if self._now is None:  # No `now` will tell `check` that these promises were made before.
            route = _with_kept_promises(route)
        start = route.stops[position].start or 0
        return Insertion(window, cost, route.vehicle, at, position, start, route)


def _with_kept_promises(route: Route) -> Route:
    """Appointments are locked: the vehicle may have to wait for one, or come later within it."""

    def kept(stop: Stop) -> Stop:
        lock: Lock = "both" if stop.keeps_vehicle else "time"
        return stop if stop.latest is None else replace(stop, lock=lock)

    return replace(route, stops=map(kept, route.stops))


class _Batch:
    """A plan compiled with one more customer for each window of some that it lacks."""

    def __init__(
        self, problem: Problem, plan: Plan, given: Plan, ids: Sequence[str], is_under_way: bool
    ) -> None:
        self.stand_ins: dict[str, list[tuple[Span, int]]] = {}
        self.real_ids: dict[str, str] = {}
        stem = "?" * max(len(each.id) for each in problem.customers)
        customers, shipments = list(problem.customers), list(problem.shipments)
        for wanted in (problem.customers[problem.customer_index(id)] for id in ids):
            own = {field.name: getattr(wanted, field.name) for field in fields(Customer)}
            shipment, self.stand_ins[wanted.id] = problem.shipment_of.get(wanted.id), []
            for window in sorted(set(wanted.windows or wanted.open_times)):
                name = f"{stem}{len(customers)} "
                self.stand_ins[wanted.id].append((window, len(customers)))
                own["id"] = name + wanted.id
                ends: list[Customer] = [_StandIn(**own, window=window)]
                if shipment:
                    other = problem.customers[problem.partners[problem.customer_index(wanted.id)]]
                    ends.append(replace(other, id=name + other.id))
                    shipments.append(
                        Shipment(name + shipment.pickup, name + shipment.delivery, shipment.load)
                    )
                customers += ends
                self.real_ids |= {end.id: end.id.removeprefix(name) for end in ends}
        larger = replace(problem, customers=customers, shipments=shipments)
        self.task, self.timer = _tasks(larger, given)
        tours = tours_of(larger, plan, "plan", reloads=False)
        self.task.timing.relief, routes = 1, Routes(self.task.timing)
        routes.load(tours)
        if routes.cost == math.inf and not is_under_way:
            raise InputError("plan: a route breaks a rule already; `check` tells which")
        if routes.cost == math.inf:  # A vehicle that is overdue takes nothing new.
            routes.load([])
            overdue = {kind for kind, tour in tours if not may_drive(routes, kind, tour)}
            counts = [
                routes.spare(kind) * (kind not in overdue) for kind in range(len(larger.vehicles))
            ]
            routes.load([tour for tour in tours if tour[0] not in overdue], counts=counts)
        self.finder = Finder(routes)


def _tasks(problem: Problem, plan: Plan) -> tuple[Task, Task]:
    """That of the plan's job, and one that makes its timetables."""
    settings = plan.settings
    if settings.get("command") == "promise":
        from cmtw.jobs.promising.plans import Timetabler
        from cmtw.jobs.promising.tasks import ShortestTask, by_travel_alone

        terms = Terms.of(settings)
        searched = ShortestTask(by_travel_alone(problem), terms=terms, places_reloads=True)
        return searched, Timetabler(problem, searched=searched)
    if settings.get("command") == "appoint":
        from cmtw.jobs.appointing.task import Appointments

        task: Task = Appointments(problem, "travel", Rules.of(settings), places_reloads=True)
        return task, task
    task = task_for(problem, settings.get("objective"), settings.get("no_wait", False))
    return task, task


@dataclass(frozen=True)
class _StandIn(Customer):
    """A customer at its own prices who starts in one `window`, or late for it before the next."""

    window: Span = (0.0, math.inf)

    @property
    def start_times(self) -> tuple[Span, ...]:
        opens, closes = self.window
        reopens = min((a for a, b in self.open_times if b > closes), default=math.inf)
        last = reopens - _APART * max(1.0, reopens * _APART) if reopens < math.inf else reopens
        return ((opens, max(closes, min(closes + self.allowed_lateness, last))),)
