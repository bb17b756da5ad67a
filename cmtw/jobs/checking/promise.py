"""The rules of `promise`: no waiting, a promise inside a window for each stop, and its risk.

A stop keeps the promise that the plan states. One that has none is given the policy's.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import accumulate
from operator import add, attrgetter
from typing import NamedTuple

from cmtw.jobs.checking import driving, standing
from cmtw.jobs.checking.audit import audit
from cmtw.jobs.checking.course import Course
from cmtw.jobs.checking.pauses import Pauses, best_pauses
from cmtw.jobs.checking.reloading import best_reloads
from cmtw.jobs.checking.trials import tried_reloads
from cmtw.jobs.checking.uncertainty import (
    Arrival,
    bounded_arrivals,
    certain_arrivals,
    sampled_arrivals,
)
from cmtw.jobs.clock import amount
from cmtw.model import Customer, Plan, Problem, Reload, Route, Stop, Violation, values
from cmtw.model.promising import Terms
from cmtw.model.values import Span

_Arrivals = Callable[[Course], Sequence[Arrival]]
_Legs = tuple[float, ...]


def check(problem: Problem, plan: Plan) -> Plan:
    terms = Terms.of(plan.settings)
    days = None if terms.is_robust else terms.days(problem)
    offers = terms.delays(problem), terms.stands(problem)
    risks = []

    def timed(course: Course, arrivals: _Arrivals) -> tuple[Route, list[Violation], float]:
        timer = _Timer(course, terms, arrivals, *offers)
        if not course.vehicle.breaks:
            return timer.timed(Pauses(course))

        def rank(pauses: Pauses) -> tuple[float, ...]:
            route, violations, risk = timer.timed(pauses)
            return (
                len(violations),
                round(route.travel or 0.0, 6),
                round(risk, 10),
                route.return_ or 0.0,
            )

        pauses = best_pauses(course, True, rank)
        route, violations, risk = timer.timed(pauses)
        route, faults = pauses.entered(route, True)
        return route, violations + faults, risk

    def uncertain_arrivals(course: Course) -> Sequence[Arrival]:
        if days is None:
            return bounded_arrivals(course)
        return sampled_arrivals(course, days, terms.observes(problem))

    def timing(course: Course) -> tuple[Route, list[Violation]]:
        route, violations, risk = timed(course, uncertain_arrivals)
        risks.append(risk)
        return route, violations

    def expected(course: Course) -> tuple[Route, list[Violation]]:
        return timed(course, certain_arrivals)[:2]

    def placing(course: Course) -> Sequence[Reload]:
        first = best_reloads(course, wait_cost=0.0, no_wait=True)
        return tried_reloads(course, first, expected, attrgetter("travel"))

    checked = audit(problem, plan, timing, placing)
    risk = math.fsum(risks)
    checked = replace(checked, risk=risk if math.isfinite(risk) else None)
    if too_long := list(_detour(checked)):
        violations = [*checked.violations, *too_long]
        return replace(checked, status="infeasible", violations=violations)
    return checked


class _Way(NamedTuple):
    """The route so far. It has stood at depots for `standing`.

    Under traffic it has driven these `legs`, which took `slowed` longer than usual, and is `free`
    of the last one's breaks then.
    """

    departure: float
    standing: float = 0.0
    stops: tuple[Stop, ...] = ()
    violations: tuple[Violation, ...] = ()
    risk: float = 0.0
    legs: _Legs = ()
    slowed: float = 0.0
    free: float = -math.inf

    @property
    def rank(self) -> tuple[float, ...]:
        figures = round(self.slowed, 6), round(self.risk, 10), self.departure + self.standing
        return len(self.violations), *figures


class _Timer:
    """Times a route. Where it states no departure, or no start of a reload, it gets the best.

    `delays` and `stands` are the times on offer, counted from the opening of the shift.
    """

    def __init__(
        self,
        course: Course,
        terms: Terms,
        arrivals: _Arrivals,
        delays: Sequence[float],
        stands: Sequence[float],
    ) -> None:
        self.course, self.terms, self._arrivals = course, terms, arrivals
        self.arrivals = cache(self._arrivals_after)
        opens = course.vehicle.shift[0]
        self.offered = [opens + delay for delay in delays]
        self.stands = [opens + stand for stand in stands]
        self.reload_starts = standing.keep_stated_starts(course)
        self._after, self._risk = cache(self._policy_close), cache(self._risk_between)

    def timed(self, pauses: Pauses) -> tuple[Route, list[Violation], float]:
        course, stated, self.pauses = self.course, self.course.route.departure, pauses
        services = [0.0, *(customer.service for customer in course.customers)]
        legs = (leg + pauses.on(at).duration for at, leg in enumerate(course.usual_legs))
        self.elapsed = list(accumulate(map(add, services, legs)))
        earliest = max(course.earliest, pauses.on(-1).earliest)
        offered = sorted({max(time, earliest) for time in self.offered})
        ways = [_Way(departure) for departure in (offered if stated is None else [stated])]
        ways = [self._rested(way, -1) for way in ways]
        for at in range(len(course.customers)):
            ways = [self._rested(way, at) for way in ways]
            if course.is_reload(at):
                ways = self._reloaded(ways, at)
            else:
                ways = [self._served(way, at) for way in ways]
        best = min(map(self._ended, ways), key=attrgetter("rank"))
        course.legs = list(best.legs or course.usual_legs)
        back, cost = self._arrival(best, -1), course.vehicle.fixed_cost + course.driving_cost
        route = Route(
            course.vehicle.id, best.stops, best.departure, back, cost, course.travel, best.standing
        )
        missed = standing.missed_starts(course, route, self.reload_starts)
        return route, [*best.violations, *missed], best.risk

    def _arrival(self, way: _Way, at: int) -> float:
        return way.departure + (self.elapsed[at] + way.standing + way.slowed)

    def _arrivals_after(self, legs: _Legs) -> Sequence[Arrival]:
        self.course.legs = [*legs, *self.course.usual_legs[len(legs) :]]
        return self._arrivals(self.course)

    def _rested(self, way: _Way, leg: int) -> _Way:
        """After this leg, with what its breaks break. At a depot, a vehicle may wait for them."""
        course, pauses, count = self.course, self.pauses, len(self.course.customers)
        if leg < 0:
            faults = [*pauses.hurried(leg, way.departure)]
        elif leg > count:
            faults = [*pauses.missed(leg, self._arrival(way, -1))]
        else:
            usual, pause = course.usual_legs[leg], pauses.on(leg)
            ready = self._arrival(way, leg) - usual - pause.duration
            if course.traffic:
                driven, free = pauses.across(leg, ready)
                slowed = way.slowed + (driven - usual)
                way = way._replace(legs=(*way.legs, driven), slowed=slowed, free=free)
            faults, arrival = [*pauses.missed(leg, ready)], self._arrival(way, leg)
            if pause.id and not (leg < count and course.is_reload(leg)):
                faults += pauses.hurried(leg, min(arrival, pause.earliest - (way.free - arrival)))
        return way._replace(violations=(*way.violations, *faults))

    def _reloaded(self, ways: list[_Way], at: int) -> list[_Way]:
        """The best for each start; under `max_duration`, for each departure too."""
        course, depot = self.course, self.course.customers[at]
        best: dict[tuple[float, float], _Way] = {}
        for way in ways:
            arrival = self._arrival(way, at)
            soonest = max(arrival, course.windows[at][0][0], self.pauses.on(at).earliest, way.free)
            later = () if at in self.reload_starts else (t - depot.service for t in self.stands)
            for start in soonest, *(time for time in later if time > soonest + course.tolerance):
                key = start, 0.0 if course.vehicle.max_duration is None else way.departure
                if key not in best or way.rank[:3] < best[key].rank[:3]:
                    stops = *way.stops, Stop(depot.id, arrival, start)
                    best[key] = way._replace(standing=way.standing + (start - arrival), stops=stops)
        return list(best.values())

    def _served(self, way: _Way, at: int) -> _Way:
        course, terms, customer = self.course, self.terms, self.course.customers[at]
        time, width = self._arrival(way, at), terms.width_of(customer)
        window = _nearest_window(course, terms, customer, time)
        if not (promise := course.route.stops[at].promise):
            closes = min(max(time + self._after(way.legs, at), window[0] + width), window[1])
            promise = closes - width, closes
        risk = self._risk(way.legs, at, promise[0] - time, promise[1] - time)
        broken = _broken(course, terms, customer, time, window, promise, risk)
        violations = *way.violations, *(course.violation(*fault, customer) for fault in broken)
        finite = risk if math.isfinite(risk) else None
        stops = *way.stops, Stop(customer.id, time, time, promise=promise, risk=finite)
        return way._replace(stops=stops, violations=violations, risk=way.risk + risk)

    def _ended(self, way: _Way) -> _Way:
        course = self.course
        way = self._rested(self._rested(way, len(course.customers)), len(course.legs))
        back = self._arrival(way, -1)
        risk = self.arrivals(way.legs)[-1].overrun(course.vehicle.shift[1] - back)
        overruns = list(driving.overruns(course, way.departure, back))
        if math.isinf(risk) and not overruns:
            message = "it is expected back just as its shift ends, so its risk has no bound"
            overruns.append(course.violation("shift", message))
        return way._replace(violations=(*way.violations, *overruns), risk=way.risk + risk)

    def _policy_close(self, legs: _Legs, at: int) -> float:
        """From the expected arrival, if no window is in the way."""
        width, lean = self.terms.width_of(self.course.customers[at]), self.terms.lean
        return self.arrivals(legs)[at].best_close(width) if lean is None else lean * width

    def _risk_between(self, legs: _Legs, at: int, opens: float, closes: float) -> float:
        return self.arrivals(legs)[at].risk(opens, closes)


def _nearest_window(course: Course, terms: Terms, customer: Customer, time: float) -> Span:
    """The window nearest to a time, among those that can hold a promise if any can."""
    least = terms.width_of(customer) - course.tolerance
    wide = [window for window in customer.open_times if window[1] - window[0] >= least]
    return min(wide or customer.open_times, key=lambda at: max(at[0] - time, time - at[1]))


def _broken(
    course: Course,
    terms: Terms,
    customer: Customer,
    time: float,
    window: Span,
    promise: Span,
    risk: float,
) -> Iterator[tuple[str, str, float | None]]:
    clock, who = course.clock, repr(customer.id)
    told, due = f"{who} is promised {clock.span(*promise)}", f"expected at {clock.time(time)}"
    width, slack = terms.width_of(customer), 1e-6 + course.tolerance
    if abs(error := promise[1] - promise[0] - width) > slack:
        yield "promise", f"{told}, which is not {clock.duration(width)} wide", abs(error)
    if (missed := max(window[0] - time, time - window[1])) > course.tolerance:
        side = "early" if time < window[0] else "late"
        message = (
            f"{who} is {side} by {clock.duration(missed)}: it is {due}, in no window that can "
            "hold a promise, and vehicles do not wait"
        )
        yield "waiting" if side == "early" else "late", message, missed
    elif (beyond := max(window[0] - promise[0], promise[1] - window[1])) > slack:
        yield "promise", f"{told}, which leaves its window {clock.span(*window)}", beyond
    else:
        outside = max(promise[0] - time, time - promise[1], 0.0)
        if math.isinf(risk):
            yield "promise", f"{told} but {due}: its risk has no bound", outside
        elif course.keeps_promises and outside > slack:
            yield "promise", f"{told} but {due}", outside


def _detour(plan: Plan) -> Iterator[Violation]:
    if plan.shortest_travel is None or plan.settings.get("detour") is None:
        return
    detour = values.number(plan.settings["detour"], "detour", least=1, endless=True)
    limit = detour * plan.shortest_travel
    if plan.travel > limit * (1 + 1e-8) + 1e-8:
        message = (
            f"the travel of {amount(plan.travel)} is more than {detour:g} times "
            f"the shortest, {amount(plan.shortest_travel)}"
        )
        yield Violation("detour", message, amount=plan.travel - limit)
