"""The rules of `solve`: every start in a window, and perhaps no waiting."""

from dataclasses import replace

from cmtw.jobs.checking import driving
from cmtw.jobs.checking.audit import audit
from cmtw.jobs.checking.course import Course
from cmtw.model import Plan, Problem, Route, Violation, values


def check(problem: Problem, plan: Plan) -> Plan:
    objective = plan.settings.get("objective") or problem.objective
    values.choice(objective, "objective", ("duration", "travel"))
    no_wait = values.flag(plan.settings.get("no_wait", False), "no_wait")
    return audit(problem, plan, lambda course: time_route(course, objective, no_wait))


def time_route(course: Course, objective: str, no_wait: bool) -> tuple[Route, list[Violation]]:
    departure = driving.departure_of(course)
    route = driving.drive(course, departure)
    violations = [
        *driving.late_stops(course, route),
        *(driving.waiting_stops(course, route) if no_wait else ()),
        *driving.overruns(course, departure, route.return_ or 0.0),
    ]
    wait_cost = course.vehicle.wait_cost if objective == "duration" else 0.0
    cost = course.vehicle.fixed_cost + course.driving_cost + wait_cost * (route.waiting or 0.0)
    return replace(route, cost=cost), violations
