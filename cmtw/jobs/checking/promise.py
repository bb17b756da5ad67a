"""The rules of `promise`: no waiting, a promise inside a window for each stop, and its risk.

A stop keeps the promise that the plan states. One that has none is given the policy's.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import accumulate

from cmtw.jobs.checking import driving
from cmtw.jobs.checking.audit import audit
from cmtw.jobs.checking.course import Course
from cmtw.jobs.checking.uncertainty import Arrival, bounded_arrivals, sampled_arrivals
from cmtw.jobs.clock import amount
from cmtw.model import Customer, Plan, Problem, Route, Stop, Violation, values
from cmtw.model.promising import Terms
from cmtw.model.values import Span


def check(problem: Problem, plan: Plan) -> Plan:
    terms = Terms.of(plan.settings)
    days = None if terms.is_robust else terms.days(problem)
    delays = terms.delays(problem)
    risks = []

    def timing(course: Course) -> tuple[Route, list[Violation]]:
        if days is None:
            arrivals = bounded_arrivals(course)
        else:
            arrivals = sampled_arrivals(course, days, terms.observes(problem))
        departures = [course.vehicle.shift[0] + delay for delay in delays]
        if course.route.departure is not None:
            departures = [course.route.departure]
        drives = [_drive(course, terms, arrivals, departure) for departure in departures]
        route, violations, risk = min(drives, key=lambda drive: (len(drive[1]), drive[2]))
        risks.append(risk)
        return route, violations

    checked = audit(problem, plan, timing)
    risk = math.fsum(risks)
    checked = replace(checked, risk=risk if math.isfinite(risk) else None)
    if too_long := list(_detour(checked)):
        violations = [*checked.violations, *too_long]
        return replace(checked, status="infeasible", violations=violations)
    return checked


def _drive(
    course: Course, terms: Terms, arrivals: list[Arrival], departure: float
) -> tuple[Route, list[Violation], float]:
    services = [0.0, *(customer.service for customer in course.customers)]
    steps = (service + leg for service, leg in zip(services, course.legs, strict=True))
    *times, back = (departure + elapsed for elapsed in accumulate(steps))
    stops, violations = [], []
    risk = arrivals[-1].overrun(course.vehicle.shift[1] - back)
    overruns = list(driving.overruns(course, departure, back))
    if math.isinf(risk) and not overruns:
        message = "it is expected back just as its shift ends, so its risk has no bound"
        overruns.append(course.violation("shift", message))
    for customer, stop, arrival, time in zip(
        course.customers, course.route.stops, arrivals, times, strict=False
    ):
        window = _nearest_window(course, terms, customer, time)
        promise = stop.promise or _by_policy(terms, terms.width_of(customer), arrival, time, window)
        own_risk = arrival.risk(promise[0] - time, promise[1] - time)
        broken = _broken(course, terms, customer, time, window, promise, own_risk)
        violations += [course.violation(*fault, customer) for fault in broken]
        finite = own_risk if math.isfinite(own_risk) else None
        stops.append(Stop(customer.id, time, time, promise=promise, risk=finite))
        risk += own_risk
    cost = course.vehicle.fixed_cost + course.driving_cost
    route = Route(course.vehicle.id, stops, departure, back, cost, course.travel, 0.0)
    return route, violations + overruns, risk


def _nearest_window(course: Course, terms: Terms, customer: Customer, time: float) -> Span:
    """The window nearest to a time, among those that can hold a promise if any can."""
    least = terms.width_of(customer) - course.tolerance
    wide = [window for window in customer.open_times if window[1] - window[0] >= least]
    return min(wide or customer.open_times, key=lambda at: max(at[0] - time, time - at[1]))


def _by_policy(terms: Terms, width: float, arrival: Arrival, time: float, window: Span) -> Span:
    after = arrival.best_close(width) if terms.lean is None else terms.lean * width
    closes = min(max(time + after, window[0] + width), window[1])
    return closes - width, closes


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
    elif math.isinf(risk):
        outside = max(promise[0] - time, time - promise[1], 0.0)
        yield "promise", f"{told} but {due}: its risk has no bound", outside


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
