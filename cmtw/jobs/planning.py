"""What the searching jobs share: from a user's plan to tours, and from tours to a plan."""

import logging
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from cmtw.jobs.reasons import MISSED, explain
from cmtw.model import InputError, Plan, Problem, Reload, Unassigned, errors, values
from cmtw.model.proofs import sealed
from cmtw.search.budget import Budget
from cmtw.search.priorities import overlooks_priority
from cmtw.search.serving import completed
from cmtw.search.task import Solution, Task, Tour

_CLOSED_GAP = 1e-7
_SECONDS_PER_STOP = 3e-5  # to turn tours into a plan


def tours_of(
    problem: Problem, plan: Plan | None, place: str = "start", *, reloads: bool = True
) -> list[Tour]:
    """A plan's routes as indices. Routes beyond the size of the fleet are left out."""
    if plan is None:
        return []
    values.instance(plan, place, Plan)
    tours: list[Tour] = []
    used: Counter[int] = Counter()
    seen: set[str] = set()
    for number, route in enumerate(plan.routes, 1):
        with errors.at(f"{place}: route {number}"):
            kind = problem.vehicle_index(route.vehicle)
            tour = tuple(problem.customer_index(id) for id in route.customers)
        for id in route.customers:
            if id in seen:
                raise InputError(f"{place}: route {number}: customer {id!r} is visited twice")
            seen.add(id)
        if tour and used[kind] != problem.vehicles[kind].count:
            used[kind] += 1
            tours.append(
                (kind, with_reloads(problem, kind, tour, route.reloads) if reloads else tour)
            )
    return tours


def with_reloads(
    problem: Problem, kind: int, tour: Sequence[int], reloads: Sequence[Reload]
) -> tuple[int, ...]:
    """The tour with those of the reloads that its vehicle may make."""
    nodes, id = list(tour), problem.vehicles[kind].id
    stops = enumerate(problem.reload_stops, len(problem.customers))
    allowed = {stop.location: node for node, stop in stops if id in (stop.vehicles or ())}
    for position, location in {r.position: r.location for r in reversed(reloads)}.items():
        if location in allowed and 0 < position < len(tour):
            nodes.insert(position, allowed[location])
    return tuple(nodes)


def explained_plan(task: Task, solution: Solution, settings: Mapping[str, Any]) -> Plan:
    """The plan of a search, with whoever still fits, and with the reasons for the rest."""
    is_balanced = "balance" in settings
    solution = solution if is_balanced else completed(task, solution)
    if settings.get("method", "auto") != "auto" and overlooks_priority(task, solution):
        logging.getLogger("cmtw").warning(
            f"the method {settings['method']} does not choose by priority who is left out; "
            "the default method does"
        )
    unassigned = [
        replace(entry, message="there is room, but it was given up for balance")
        if is_balanced and entry.message == MISSED
        else entry
        for entry in explain(task, solution.tours)
    ]
    return replace(make_plan(task, solution, settings), unassigned=unassigned)


def make_plan(task: Task, solution: Solution, settings: Mapping[str, Any]) -> Plan:
    """The plan that users see. Its cost is that of the task's timetables and the prizes forgone."""
    problem = task.problem
    timed = [(kind, task.timetable(kind, tour)) for kind, tour in solution.tours]
    timed.sort(key=lambda pair: (pair[0], pair[1].departure, pair[1].customers))
    routes = [route for _, route in timed]
    served = solution.served
    left = [index for index in range(len(problem.customers)) if index not in served]
    prizes = [problem.customers[index].prize for index in left]
    forgone = math.fsum(prize or 0 for prize in prizes)
    cost = math.fsum(route.cost or 0 for route in routes) + forgone

    status, bound = "feasible", None
    if solution.bound is not None:
        gap = solution.cost - solution.bound
        proven = gap <= _CLOSED_GAP * max(1, abs(solution.cost))
        status, bound = ("optimal", cost) if proven else (status, max(0.0, cost - gap))
    plan = Plan(
        routes=routes,
        unassigned=[task.unservable.get(index) or _left_out(problem, index) for index in left],
        status="partial" if None in prizes else status,
        cost=cost,
        travel=math.fsum(route.travel or 0 for route in routes),
        waiting=math.fsum(route.waiting or 0 for route in routes),
        bound=bound,
        settings=settings,
        warnings=problem.warnings,
    )
    return sealed(problem, plan)


def search_time(budget: Budget, problem: Problem, per_stop: float = _SECONDS_PER_STOP) -> Budget:
    """What is left of a budget after setting time aside to turn tours into a plan."""
    reserve = per_stop * len(problem.customers)
    return budget.part(seconds=max(0.0, budget.seconds_left - reserve))


def _left_out(problem: Problem, index: int) -> Unassigned:
    customer = problem.customers[index]
    if customer.prize is None:
        return Unassigned(customer.id, "fleet", "it is on none of the routes")
    return Unassigned(customer.id, "optional", "it is optional, and on none of the routes")
