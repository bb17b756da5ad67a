"""A plan laid out for people: what the table, the sheets, the page and the plot all show."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from typing import Any

from cmtw.jobs.checking.diversify import Rhythm, blocked_times, rhythm
from cmtw.jobs.clock import Clock, amount
from cmtw.jobs.workdays import daily_problems, warnings_of
from cmtw.model import Customer, Days, Plan, Problem, Route, Vehicle, Violation
from cmtw.model.itinerary import Activity, Itinerary
from cmtw.model.travel import Legs
from cmtw.model.values import LARGEST, Span
from cmtw.reporting import cargo
from cmtw.reporting.visits import Halt, Visit, halts_of
from cmtw.reporting.ways import kilometres

_COLOURS = (
    *("#2563eb", "#ea7317", "#0f9d6b", "#9333ea", "#db2777", "#0891b2"),
    *("#a16207", "#65a30d", "#4338ca", "#b45374", "#0f766e", "#64748b"),
)
_JOBS = {
    "solve": "Routes within the customers' windows",
    "diversify": "Arrival times that do not repeat",
    "appoint": "Appointments that survive delays",
    "promise": "Promised windows with the least risk",
}
_SLOW = 1.05
_CYCLES_SHOWN, _MOST_PERIODS = 1, 5000
_PRICED = ("window_costs", "late_cost", "overtime_cost", "tolls", "task_cost")
_SETTINGS = {
    "no_wait": "no waiting",
    "balance": "balanced",
    "now": "planned again at {moment}",
    "delays": "delays allowed for on each route: {number}",
    "width": "promises of {time}",
    "detour": "travel up to {number} times the shortest",
    "spread": "arrivals {time} apart",
    "memory": "earlier visits remembered: {number}",
}


@dataclass(frozen=True)
class Trip:
    """A route that has stops. `number` counts from 1 in its plan; `day` is on the clock.

    `load` is the most that is on board, and `first_load` what it leaves with, if that is shown.
    `slow` are the times around it at which traffic holds it up.
    """

    number: int
    name: str
    route: Route
    vehicle: Vehicle
    halts: Sequence[Halt]
    activities: Sequence[Activity]
    overtime: float
    day: int
    load: str
    first_load: Sequence[float]
    is_flawed: bool
    km: float | None = None
    costs: Mapping[str, float] = field(default_factory=dict)
    slow: Sequence[Span] = ()

    @cached_property
    def visits(self) -> list[Visit]:
        return [halt for halt in self.halts if isinstance(halt, Visit)]

    @property
    def way_back(self) -> Sequence[Activity]:
        return self.activities[self.activities.index(self.visits[-1].activities[-1]) + 1 :]

    @property
    def departure(self) -> float:
        return self.route.departure or 0.0

    @property
    def back(self) -> float:
        return self.route.return_ or self.activities[-1].end

    @property
    def places(self) -> list[int]:
        """The locations in the order of driving; an open end has none."""
        reached = (activity.location for activity in self.activities if activity.kind == "drive")
        return [place for place in (self.vehicle.start, *reached) if place is not None]


@dataclass(frozen=True)
class Part:
    """One plan: the only one, or one of several days."""

    title: str
    plan: Plan
    trips: Sequence[Trip]
    date: str = ""


class View:
    """A timed plan, or several days of them, beside the problem, or a `stand_in` for it."""

    def __init__(
        self, problem: Problem, result: Plan | Days, clock: Clock, *, stand_in: bool = False
    ) -> None:
        self.problem, self.result, self.clock, self.stand_in = problem, result, clock, stand_in
        self.plans = plans_of(result)
        self.settings: Mapping[str, Any] = result.settings
        self.violations = violations_of(result)
        doubts = warnings_of(problem.warnings, self.settings)
        self.warnings = list(dict.fromkeys((*doubts, *result.warnings)))
        blocked: Sequence[Mapping[str, Sequence[Span]]] = [{} for _ in self.plans]
        problems, self.rhythm = [problem] * len(self.plans), Rhythm(0, 0, ())
        if not stand_in and self.settings.get("command") == "diversify":
            days = Days(self.plans, self.settings)
            blocked, self.rhythm = blocked_times(problem, days), rhythm(problem, days)
            problems = daily_problems(problem, self.plans)
        self.parts = [
            Part(
                f"Day {at + 1}" if isinstance(result, Days) else "",
                plan,
                list(self._trips(problems[at], plan, at, blocked[at])),
                str(plan.settings.get("date") or ""),
            )
            for at, plan in enumerate(self.plans)
        ]
        self.trips = [trip for part in self.parts for trip in part.trips]
        self.visits = [visit for trip in self.trips for visit in trip.visits]

    @property
    def title(self) -> str:
        return self.problem.name or "Plan"

    @property
    def status(self) -> str:
        """The worst status of any day."""
        statuses = {plan.status for plan in self.plans}
        if self.violations and "partial" not in statuses:
            return "infeasible"
        worst_first = ("infeasible", "partial", "feasible", "optimal")
        return next((status for status in worst_first if status in statuses), "feasible")

    @property
    def km(self) -> float | None:
        """None unless every route's distance is known, and is more than a straight line."""
        lengths = [trip.km for trip in self.trips if trip.km is not None]
        return sum(lengths) if lengths and len(lengths) == len(self.trips) else None

    @property
    def has_days(self) -> bool:
        """Whether times are shown with their days."""
        return self.clock.minute is not None and self.clock.several_days

    def unit_of(self, total: str) -> str:
        """What the cost, the risk or the bound counts; empty if the clock has no unit."""
        time = {1.0: "min", 60.0: "s"}.get(self.clock.minute or 0, "")
        is_risk = total == "Risk" or total == "Bound" and self.plans[0].risk is not None
        if total not in ("Cost", "Bound") or is_risk or not time:
            return time * is_risk
        rates = {(vehicle.travel_cost, vehicle.distance_cost) for vehicle in self.problem.vehicles}
        return time if rates == {(1, 0)} else "at the fleet's rates"

    def has(self, key: str) -> bool:
        """Whether any stop has this optional field."""
        return any(getattr(visit.stop, key) is not None for visit in self.visits)

    def totals(self) -> list[tuple[str, str]]:
        duration, plans = self.clock.duration, self.plans
        totals = [
            ("Cost", amount(self.result.cost)),
            ("Routes", str(len(self.trips))),
            ("Stops", str(len(self.visits))),
            ("Driving", duration(sum(plan.travel for plan in plans))),
            *([("Distance", f"{self.km:,.1f} km")] if self.km is not None else []),
            ("Waiting", duration(sum(plan.waiting for plan in plans))),
        ]
        if "balance" in self.settings and self.trips:
            totals.append(
                ("Longest route", duration(max(t.back - t.departure for t in self.trips)))
            )
        if reloads := sum(len(trip.route.reloads) for trip in self.trips):
            totals.append(("Reloads", str(reloads)))
        if rests := [h.spent("break") for t in self.trips for h in t.halts if h.kind == "break"]:
            totals.append(("Breaks", duration(sum(rests))))
        if overtime := sum(trip.overtime for trip in self.trips):
            totals.append(("Overtime", duration(overtime)))
        if late := [visit.late for visit in self.visits if visit.late]:
            stops = f"{len(late)} stop{'s' * (len(late) > 1)}"
            totals.append(("Lateness", f"{duration(sum(late))} at {stops}"))
        if left_out := sum(len(plan.unassigned) for plan in plans):
            totals.append(("Unassigned", str(left_out)))
        if self.rhythm.visits:
            totals.append(("In a rhythm", f"{len(self.rhythm.repeats)} of {self.rhythm.visits}"))
        if isinstance(plan := self.result, Days):
            return [("Days", str(len(plans))), *totals]
        if plan.risk is not None:
            totals.append(("Risk", amount(plan.risk)))
        if plan.shortest_travel:
            totals.append(("Detour", f"{max(0, plan.travel / plan.shortest_travel - 1):.1%}"))
        if plan.bound is not None:
            totals += [("Bound", amount(plan.bound)), ("Gap", f"{plan.gap:.2%}")]
        return totals

    def costs(self) -> list[tuple[str, str]]:
        """What the cost is made of, where rules add to the usual parts; otherwise nothing."""
        parts: dict[str, float] = {}
        for name, cost in (part for trip in self.trips for part in trip.costs.items()):
            parts[name] = parts.get(name, 0.0) + cost
        left_out = (entry.customer for plan in self.plans for entry in plan.unassigned)
        parts["prizes forgone"] = sum(self.customer(id).prize or 0.0 for id in left_out)
        is_whole = math.isclose(sum(parts.values()), self.result.cost, rel_tol=1e-6)
        if not (is_whole and self.problem.uses(*_PRICED)):
            return []
        return [(name, amount(cost)) for name, cost in parts.items() if cost > 1e-9]

    def rules(self) -> str:
        """What the plan was made for, in a line."""
        said = [_JOBS.get(str(self.settings.get("command", "solve")), "")]
        for key, words in _SETTINGS.items():
            if (value := self.settings.get(key)) and isinstance(value, int | float):
                forms = {"time": self.clock.duration(value), "moment": self.clock.time(value)}
                said.append(words.format(number=amount(value), **forms))
        return " · ".join(filter(None, said))

    def changes(self) -> list[str]:
        """What `replan` changed."""
        said = self.settings.get("changes")
        return [*map(str, said)] or ["nothing"] if isinstance(said, list | tuple) else []

    def in_rhythm(self) -> tuple[str, list[str]]:
        """A heading, and the customers that are reached at about the time of an older visit."""
        days: dict[str, list[str]] = {}
        for day, id in self.rhythm.repeats:
            days.setdefault(id, []).append(str(day + 1))
        names = [
            f"{id} (day{'s' * (len(on) > 1)} {', '.join(on)})" if len(self.plans) > 1 else id
            for id, on in sorted(days.items(), key=lambda pair: -len(pair[1]))
        ]
        return f"Reached at about the same time as {self.rhythm.length} visits before", names

    def is_only_shift(self, vehicle: Vehicle) -> bool:
        """Whether its name and the day tell it from all others, and it leaves on that day."""
        day = self.clock.day_of(vehicle.shift[0])
        is_brief = (
            self.clock.day_of(min(vehicle.shift[1], LARGEST) - (self.clock.minute or 0)) == day
        )
        return is_brief and self._shifts[vehicle.name, day] == 1

    @cached_property
    def _shifts(self) -> Counter[tuple[str, int]]:
        return Counter((v.name, self.clock.day_of(v.shift[0])) for v in self.problem.vehicles)

    def customer(self, id: str) -> Customer:
        return self.problem.customers[self.problem.customer_index(id)]

    def _trips(
        self, problem: Problem, plan: Plan, day: int, blocked: Mapping[str, Sequence[Span]]
    ) -> Iterator[Trip]:
        faults: dict[str | None, list[str]] = {}
        flawed = set()
        for violation in self.violations:
            if (violation.day or 0) == day:
                faults.setdefault(violation.customer, []).append(violation.message)
                flawed.add(violation.route)
        # Routes without stops count only where a day's vehicles must keep their names.
        counted = [route for route in plan.routes if route.stops or "now" in plan.settings]
        names = dict(zip(map(id, counted), Plan(counted).vehicle_names, strict=True))
        pays_waiting = (self.settings.get("objective") or problem.objective) == "duration"
        for at, route in enumerate(plan.routes):
            if not route.stops:
                continue
            itinerary = Itinerary.of_route(problem, route)
            vehicle, activities = itinerary.vehicle, list(itinerary.activities(route))
            halts = list(halts_of(itinerary, route, activities, blocked, faults))
            km, loads = kilometres(itinerary), itinerary.loads()
            peak = [max(column) for column in zip(*loads, strict=True)]
            yield Trip(
                *(at + 1, names[id(route)], route, vehicle, halts, activities),
                overtime=round(itinerary.overtime(route), 6),
                day=self.clock.day_of(route.departure or 0.0),
                load=cargo.load_words(peak, problem.capacity_of(vehicle)) if any(peak) else "",
                first_load=loads[0] if cargo.varies(problem) else (),
                is_flawed=at in flawed,
                km=sum(km) if km else None,
                slow=_slow_times(problem.legs_of(vehicle), route),
                costs=itinerary.costs(route, pays_waiting) if problem.uses(*_PRICED) else {},
            )


def _slow_times(legs: Legs, route: Route) -> list[Span]:
    traffic, spans = legs.travel.traffic, list[Span]()
    if traffic is None:
        return spans
    margin = _CYCLES_SHOWN * traffic.repeat if traffic.repeat else math.inf
    first, last = max(0.0, (route.departure or 0.0) - margin), (route.return_ or 0.0) + margin
    slowdowns = legs.slowdowns
    usual = max(min(slowdowns), 1.0) if max(slowdowns) > 1 else min(slowdowns)
    for period, begins, ends in islice(traffic.periods(first, last), _MOST_PERIODS):
        if slowdowns[period] > _SLOW * usual:
            spans.append((spans.pop()[0] if spans and spans[-1][1] == begins else begins, ends))
    return spans


def colour(route: int) -> str:
    """The colour of the route with this number, in every format."""
    return _COLOURS[(route - 1) % len(_COLOURS)]


def carried_columns(problem: Problem) -> list[str]:
    """The user's own columns, which travel with each customer."""
    keys = (key for customer in problem.customers for key in customer.extra)
    return [key for key in dict.fromkeys(keys) if not key.startswith("_")]


def depots(problem: Problem) -> list[int]:
    ends = {place for vehicle in problem.vehicles for place in (vehicle.start, vehicle.end)}
    ends |= {place for vehicle in problem.vehicles for place in vehicle.reload_places}
    return sorted(place for place in ends if place is not None)


def plans_of(result: Plan | Days) -> Sequence[Plan]:
    return result.days if isinstance(result, Days) else [result]


def violations_of(result: Plan | Days) -> list[Violation]:
    """Each violation once, whether it is listed for all days or for its own."""
    if isinstance(result, Plan) or result.violations:
        return list(result.violations)
    return [violation for plan in result.days for violation in plan.violations]
