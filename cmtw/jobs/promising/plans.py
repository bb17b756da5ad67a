"""From tours to a plan with promises."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from cmtw.jobs.clock import Clock
from cmtw.jobs.planning import make_plan, tours_of
from cmtw.jobs.promising.planner import Planner, Shortest
from cmtw.jobs.promising.tasks import ShortestTask
from cmtw.jobs.reasons import explain
from cmtw.model import InputError, Plan, Route, Unassigned
from cmtw.model.itinerary import Itinerary
from cmtw.model.proofs import sealed
from cmtw.search.task import Solution, Task, Tour
from cmtw.timing.standing import drive_through


@dataclass(frozen=True)
class Timetabler(Task):
    """Prices routes by the problem's own costs, which the searches leave aside."""

    searched: ShortestTask = field(kw_only=True)
    departures: Mapping[Tour, float | None] = field(default_factory=dict)
    risks: list[float] = field(default_factory=list)

    def find_unservable(self) -> dict[int, Unassigned]:
        return self.searched.unservable

    def timetable(self, kind: int, tour: Sequence[int]) -> Route:
        given, customers = self.departures.get((kind, tuple(tour))), self.problem.customers
        itinerary, departure, stops, risk = self.searched.promiser.promise(kind, tour, given)
        if risk is None and itinerary.vehicle.breaks:
            raise InputError(
                f"the route of {itinerary.vehicle.id!r} that leaves at "
                f"{Clock.of(self.problem).time(departure)} cannot keep its windows and take its "
                "breaks without waiting; change its departure or its order, or let it be replanned"
            )
        if risk is None:
            names = [repr(customers[at].id) if at < len(customers) else "a depot" for at in tour]
            names.append("its end")
            raise InputError(
                f"the route of {self.problem.vehicles[kind].id!r} that leaves at "
                f"{Clock.of(self.problem).time(departure)} is "
                f"not expected at {names[len(stops)]} within a window or its working time, and "
                "vehicles do not wait; change its departure or its order, or let it be replanned"
            )
        self.risks.append(risk)
        starts = [stop.start or 0.0 for stop in stops]
        priced = Itinerary.of_tour(self.problem, kind, tour).with_breaks_on(itinerary.break_legs)
        priced.vehicle = replace(priced.vehicle, breaks=itinerary.vehicle.breaks)
        route = drive_through(priced, departure, starts)
        served = [stop for stop, at in zip(stops, tour, strict=True) if at < len(customers)]
        return replace(route, stops=served)


def with_promises(
    planner: Planner,
    tours: Sequence[Tour],
    settings: Mapping[str, Any],
    departures: Mapping[Tour, float | None] | None = None,
) -> Plan:
    timetabler = Timetabler(planner.problem, searched=planner.task, departures=departures or {})
    plan = make_plan(timetabler, Solution(tours, 0.0), settings)
    return replace(plan, risk=math.fsum(timetabler.risks))


def searched_plan(
    planner: Planner, shortest: Shortest, safest: Solution, settings: Mapping[str, Any]
) -> Plan:
    """The plan of a search, with what was proven about it."""
    is_proven = shortest.is_proven and safest.bound == safest.cost
    notes: dict[str, Any] = {"shortest_risk": shortest.risk}
    if planner.proof and planner.thinning:
        notes["proven_on_kept_arcs"] = is_proven
    plan = with_promises(planner, safest.tours, {**settings, **notes})
    plan = replace(
        plan,
        shortest_travel=min(shortest.travel, plan.travel),
        unassigned=explain(planner.task, shortest.tours),
    )
    # Until the shortest plan is proven, a better one may serve other customers.
    if planner.thinning or safest.bound is None or not (shortest.is_proven or not plan.unassigned):
        return plan
    if is_proven:
        status = "optimal" if plan.status == "feasible" else "partial"
        return sealed(planner.problem, replace(plan, status=status, bound=plan.risk))
    return sealed(planner.problem, replace(plan, bound=min(safest.bound, plan.risk or 0.0)))


def kept_plan(planner: Planner, start: Plan, settings: Mapping[str, Any]) -> Plan:
    """The same routes and departures, with promises."""
    problem, tours = planner.problem, tours_of(planner.problem, start)
    routes = {number: route for number, route in enumerate(start.routes, 1) if route.stops}
    if len(tours) < len(routes):
        raise InputError("start has more routes than there are vehicles, so they cannot be kept")
    if problem.reload_stops:
        tours = [(kind, tuple(planner.task.with_reloads(kind, tour))) for kind, tour in tours]
    departures = {tour: route.departure for tour, route in zip(tours, routes.values(), strict=True)}
    plan, with_waiting = with_promises(planner, tours, settings, departures), Task(problem)
    for number, (tour, departure) in zip(routes, departures.items(), strict=True):
        loaded, opens = with_waiting.routes([tour]), problem.vehicles[tour[0]].shift[0]
        place = f"start cannot be kept as it is: route {number}"
        if departure is not None and departure < opens - 2 * problem.tolerance:
            raise InputError(f"{place} leaves before its shift starts")
        release = Itinerary.of_tour(problem, *tour).release
        if departure is not None and departure < release - 2 * problem.tolerance:
            raise InputError(f"{place} leaves before its goods are released")
        if loaded.tours() != [tour] or loaded.cost == math.inf:
            raise InputError(f"{place} is overloaded or breaks another rule, which `check` names")
    return plan
