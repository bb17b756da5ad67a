"""Timing without a search: a fixed order of stops, and the places where one more would fit."""

import math
import threading
from collections.abc import Iterable
from dataclasses import dataclass, fields, replace

from cmtw._kernel.insertion import Insertion as Finder
from cmtw._kernel.routes import Routes
from cmtw.jobs.planning import tours_of
from cmtw.jobs.solve import task_for
from cmtw.model import Customer, InputError, Plan, Problem, Route, Shipment, values
from cmtw.model.choices import Objective
from cmtw.model.values import Span
from cmtw.timing.timetable import tour_of

_APART = 1e-6
"""Well above the tolerance of times, and below any that matters."""


class Scheduler:
    """Prices and times many routes of one problem. Threads may share it.

    Where no `vehicle` is named, the one that drives the route most cheaply is taken.
    """

    def __init__(
        self, problem: Problem, *, objective: Objective | None = None, no_wait: bool = False
    ) -> None:
        self._task = task_for(problem, objective, no_wait)
        self._routes = Routes(self._task.timing)
        self._routes.load([], counts=[1] * len(problem.vehicles))
        self._lock = threading.Lock()

    def cost(self, order: Iterable[str], vehicle: str | None = None) -> float:
        """With the best departure; infinite if the route breaks any rule."""
        return self._cheapest(tour_of(self._task.problem, order), vehicle)[0]

    def schedule(self, order: Iterable[str], vehicle: str | None = None) -> Route | None:
        """With the earliest of the best departures; None if the route breaks any rule."""
        tour = tour_of(self._task.problem, order)
        cost, kind = self._cheapest(tour, vehicle)
        if not tour:
            idle = self._task.problem.vehicles[kind]
            return Route(idle.id, (), idle.shift[0], idle.shift[0], 0.0, 0.0, 0.0)
        return self._task.timetable(kind, tour) if cost < math.inf else None

    def _cheapest(self, tour: tuple[int, ...], vehicle: str | None) -> tuple[float, int]:
        problem = self._task.problem
        kinds = [kind for kind, each in enumerate(problem.vehicles) if each.count != 0]
        if vehicle is not None:
            kinds = [problem.vehicle_index(vehicle)]
        return min(((self._price(kind, tour), kind) for kind in kinds), default=(math.inf, 0))

    def _price(self, kind: int, tour: tuple[int, ...]) -> float:
        with self._lock:
            self._routes.add(kind, tour)
            cost = sum(self._routes.costs(), 0.0)
            self._routes.undo()
        return cost


def schedule(
    problem: Problem,
    order: Iterable[str],
    vehicle: str | None = None,
    *,
    objective: Objective | None = None,
    no_wait: bool = False,
) -> Route | None:
    """The best departure and the times for customers in a fixed order, or None if there are none.

    For many orders, a `Scheduler` is much quicker.
    """
    tour = tour_of(problem, order)
    ends = dict.fromkeys([*tour, *(problem.partners.get(index, index) for index in tour)])
    smaller = problem.with_customers([problem.customers[index] for index in ends])
    scheduler = Scheduler(smaller, objective=objective, no_wait=no_wait)
    return scheduler.schedule([problem.customers[index].id for index in tour], vehicle)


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


def insertions(problem: Problem, plan: Plan, customer: str) -> list[Insertion]:
    """For each window in which a customer that the plan lacks still fits, the cheapest place.

    Windows come in the order of time. The other stops keep their order, but may move in time, and
    reloads may move. One end of a shipment comes in together with the other.
    """
    values.instance(problem, "problem", Problem)
    values.instance(plan, "plan", Plan)
    wanted = problem.customers[problem.customer_index(customer)]
    tours = tours_of(problem, plan, "plan", reloads=False)
    if plan.settings.get("command", "solve") != "solve":
        raise InputError(f"plan: insertions needs a plan of solve, not {plan.settings['command']}")
    if any(customer in route.customers for route in plan.routes):
        raise InputError(f"plan: customer {customer!r} is already on a route")

    windows = sorted(set(wanted.windows or wanted.open_times))
    larger, real_ids = _with_stand_ins(problem, wanted, windows)
    task = task_for(larger, plan.settings.get("objective"), plan.settings.get("no_wait", False))
    routes = Routes(task.timing)
    routes.load(tours)
    if routes.cost == math.inf:
        raise InputError("plan: a route breaks a rule already; `check` tells which")
    route_of = {route.customers[0]: at for at, route in enumerate(plan.routes) if route.stops}

    found, finder = [], Finder(routes)
    for index, window in enumerate(windows, len(problem.customers)):
        place = finder.cheapest(index)
        if place is None:
            continue
        cost, kind, tour, _ = place
        longer = finder.chosen_tour()
        timed, position = task.timetable(kind, longer), longer.index(index)
        stops = [replace(s, customer=real_ids.get(s.customer, s.customer)) for s in timed.stops]
        stop = stops[position]
        route = route_of[problem.customers[tour[0]].id] if tour else None
        timed = replace(timed, stops=stops)
        found.append(
            Insertion(window, cost, timed.vehicle, route, position, stop.start or 0, timed)
        )
    return found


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


def _with_stand_ins(
    problem: Problem, wanted: Customer, windows: list[Span]
) -> tuple[Problem, dict[str, str]]:
    """One more customer for each window, then their partners; and whom their ids stand for."""
    stem = "?" * max(len(each.id) for each in problem.customers)
    own = {field.name: getattr(wanted, field.name) for field in fields(Customer)}
    ends: list[list[Customer]] = [[_StandIn(**own, window=window) for window in windows]]
    shipments = list(problem.shipments)
    for shipment in (s for s in problem.shipments if wanted.id in (s.pickup, s.delivery)):
        ends.append(
            [problem.customers[problem.partners[problem.customer_index(wanted.id)]]] * len(windows)
        )
        shipments += [
            Shipment(
                f"{stem}{at} {shipment.pickup}", f"{stem}{at} {shipment.delivery}", shipment.load
            )
            for at in range(len(windows))
        ]
    named = {f"{stem}{at} {each.id}": each for end in ends for at, each in enumerate(end)}
    customers = [*problem.customers, *(replace(each, id=id) for id, each in named.items())]
    real_ids = {id: each.id for id, each in named.items()}
    return replace(problem, customers=customers, shipments=shipments), real_ids
