"""The `replan` job."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from cmtw.jobs.checking import check
from cmtw.jobs.clock import Clock
from cmtw.jobs.locks import locked_times
from cmtw.jobs.replanning import day
from cmtw.jobs.replanning.changes import changes
from cmtw.jobs.replanning.driven import Actuals
from cmtw.jobs.replanning.overdue import overdue_routes
from cmtw.jobs.replanning.rest import LOADING, RestOfDay
from cmtw.model import InputError, Interrupted, Plan, Problem, Route, Unassigned, Violation, values
from cmtw.model.appointing import Rules
from cmtw.model.promising import Terms
from cmtw.search.budget import Budget, OnProgress
from cmtw.search.settings import SearchSettings

_FIRST_SHARE = 0.6
"""Of the budget, where routes may be overdue."""
_MENDING_ITERATIONS = 100
_SECONDS_PER_STOP = {"solve": 2e-4, "appoint": 4e-4, "promise": 2e-3}
"""Set aside for checking the whole day."""


def replan(
    problem: Problem,
    plan: Plan,
    now: float,
    actuals: Actuals,
    without: Sequence[str],
    stability: float,
    budget: Budget,
    **options: Any,
) -> Plan:
    """`cmtw.replan`, with its times on the problem's clock."""
    command, before = day.command_of(plan, "replan"), plan.settings.get("now", 0)
    if now < values.number(before, "settings: now"):
        time = Clock.of(problem, presume=True).time
        raise InputError(f"now is {time(now)}, but the plan was made at {time(before)}")
    known = values.names(plan.settings.get("without", ()), "settings: without")
    given, off = day.with_vehicles_off(problem, day.timed(problem, plan), [*known, *without])
    rest = day.rest_of(problem, given, now, actuals, off, stability)
    reserve = _SECONDS_PER_STOP[command] * len(problem.customers)
    time_left = budget.part(seconds=max(budget.seconds_left - reserve, budget.seconds_left / 4))
    search = _Search(problem, given, time_left, **options)
    routes, unassigned = _planned(rest, search)

    routes = rest.whole_routes(routes)
    found = _checked(rest, Plan(routes, unassigned, settings=rest.settings(routes)))
    is_same = not (actuals or without or any(each.is_moved for each in rest.driven))
    if is_same and all(problem.has_customer(id) for r in given.routes for id in r.customers):
        found = _better(problem, found, given, rest.settings(given.routes))
    said = list(changes(problem, given, found))
    found = replace(found, settings={**found.settings, "changes": said})
    if search.is_interrupted:
        raise Interrupted(found)
    return found


@dataclass
class _Search:
    """The plan's own job, with its settings."""

    whole: Problem
    plan: Plan
    budget: Budget
    seed: int = 0
    workers: int = 1
    on_progress: OnProgress | None = None
    executor: Executor | None = None
    settings: SearchSettings | None = None
    is_interrupted: bool = field(default=False, init=False)

    def __call__(self, problem: Problem, start: Plan, share: float = 1.0) -> Plan:
        part = self.budget.part(0 if self.is_interrupted else share)
        seconds, iterations = (
            None if n == math.inf else n for n in (part.seconds, part.iterations)
        )
        self.budget.tick(int(iterations or 0))
        return self._run(
            *(problem, start),
            seconds=seconds,
            iterations=iterations,
            workers=self.workers,
            on_progress=self.on_progress,
            executor=self.executor,
        )

    def mend(self, problem: Problem, start: Plan) -> Plan:
        return self._run(problem, start, iterations=_MENDING_ITERATIONS)

    def _run(self, problem: Problem, start: Plan, **limits: Any) -> Plan:
        if not problem.customers:
            return Plan()
        job, problem, rules = self._job(problem)
        try:
            return job(
                problem, start=start, seed=self.seed, settings=self.settings, **rules, **limits
            )
        except Interrupted as interruption:
            self.is_interrupted = True
            return interruption.result or start  # type: ignore[no-any-return]

    def _job(self, problem: Problem) -> tuple[Callable[..., Plan], Problem, dict[str, Any]]:
        """All that was uncertain may lie in the past."""
        recorded = self.plan.settings
        if recorded.get("command") == "appoint":
            from cmtw.jobs.appointing.job import appoint, has_delays

            rules = asdict(Rules.of(recorded))
            return appoint, problem, rules if has_delays(problem) else rules | {"delays": 0}
        if recorded.get("command") == "promise":
            from cmtw.jobs.promising import promise

            rules = asdict(Terms.of(recorded)) | {"detour": recorded.get("detour") or 1.05}
            del rules["seed"]
            customers = [
                replace(c, service_min=c.service, service_max=c.service)
                if c.service_min is None or c.service_max is None
                else c
                for c in problem.customers
            ]
            return promise, replace(problem, customers=customers), rules
        from cmtw.jobs.solve import solve

        keys = "objective", "no_wait", "balance"
        return solve, problem, {key: recorded[key] for key in keys if key in recorded}


def _planned(rest: RestOfDay, search: _Search) -> tuple[list[Route], list[Unassigned]]:
    """Routes for the rest of the day. Those that are overdue take no other stops."""
    problem, moved = rest.problem, {each.name for each in rest.driven if each.is_moved}
    found = search(problem, rest.start, _FIRST_SHARE if moved else 1.0)
    routes = [route for route in found.routes if rest.is_sound(route)]
    served = {id for route in routes for id in route.customers}
    done = {each.name for each in rest.driven if each.is_done}
    lost = {
        id: route.vehicle
        for route in rest.start.routes
        if route.vehicle not in done
        for id in (
            route.customers if route.vehicle in moved else rest.anchors.get(route.vehicle, ())[-1:]
        )
        if id not in served
    }
    closed = {*lost.values(), *(done - {route.vehicle for route in routes})}
    overdue = []
    if closed or moved:
        planned = {id for route in rest.start.routes for id in route.customers}
        own = [_with_only(route, planned) for route in routes if route.vehicle in lost.values()]
        overdue = overdue_routes(rest, own, lost, day.waits(rest.plan), search.mend)
        taken = {id for route in overdue for id in route.customers}
        taken.update(*(rest.anchors.get(name, ()) for name in closed))
        taken |= {problem.customers[at].id for id in taken for at in _ends(problem, id)}
        others = problem.with_customers([c for c in problem.customers if c.id not in taken])
        fleet = [replace(v, count=0) if v.id in closed else v for v in problem.vehicles]
        start = Plan([route for route in routes if route.vehicle not in closed])
        first, found = found, search(others.with_vehicles(fleet), start)
        routes = [route for route in found.routes if rest.is_sound(route)]
        found = replace(found, unassigned=[*found.unassigned, *first.unassigned])
    return [*routes, *overdue], _left_out(rest, [*routes, *overdue], found.unassigned)


def _ends(problem: Problem, id: str) -> tuple[int, ...]:
    return problem.request_of(problem.customer_index(id))


def _with_only(route: Route, ids: set[str]) -> Route:
    if ids.issuperset(route.customers):
        return route
    return Route(route.vehicle, [id for id in route.customers if id in ids])


def _left_out(
    rest: RestOfDay, routes: Sequence[Route], reasons: Sequence[Unassigned]
) -> list[Unassigned]:
    served = {id for route in routes for id in route.customers}
    entries = {entry.customer: entry for entry in (*reasons, *rest.shut_out)}
    found = []
    for customer in rest.whole.customers:
        id = customer.id
        if id not in served and (id in entries or rest.problem.has_customer(id)):
            entry = entries.get(id) or Unassigned(id, "fleet", "no room was found on any vehicle")
            if LOADING in entry.message:
                message = f"its demand needs {LOADING}, and no vehicle that may serve it has one"
                entry = Unassigned(id, "fleet", message)
            found.append(entry)
    return found


def _checked(rest: RestOfDay, plan: Plan) -> Plan:
    """With the locks, except those on times that cannot be kept."""
    locks, clock = rest.locks, Clock.of(rest.whole, presume=True)
    spans = locked_times(rest.whole, Plan([Route("", locks.values())]))
    routes, missed = [], []
    for number, route in enumerate(plan.routes):
        stops = []
        for stop in route.stops:
            lock = locks[stop.customer].lock if stop.customer in locks else None
            opens, closes = spans.get(stop.customer, (0, math.inf))
            if (late := max(opens - (stop.start or 0), (stop.start or 0) - closes)) > 1e-6:
                message = f"{stop.customer!r} misses its locked time by {clock.duration(late)}"
                missed.append(Violation("lock", message, number, stop.customer, late))
                lock = "vehicle" if lock == "both" else None
            stops.append(replace(stop, lock=lock) if lock else stop)
        routes.append(replace(route, stops=stops))
    checked = check(rest.whole, replace(plan, routes=routes))
    if not missed:
        return checked
    return replace(checked, status="infeasible", violations=[*checked.violations, *missed])


def _better(problem: Problem, found: Plan, given: Plan, settings: dict[str, Any]) -> Plan:
    """The plan that is being driven, unless the new one gains something."""
    left = {entry.customer: entry for entry in found.unassigned}
    served = {id for route in given.routes for id in route.customers}
    if any(c.id not in served and c.id not in left for c in problem.customers):
        return found
    unassigned = [entry for id, entry in left.items() if id not in served]
    kept = check(problem, Plan(given.routes, unassigned, settings=settings))
    if kept.violations:
        return found
    cost, risk = found.cost - kept.cost, (found.risk or 0.0) - (kept.risk or 0.0)
    gains = max(cost, risk) <= 1e-9 and min(cost, risk) < -1e-9 * max(1.0, kept.cost)
    return found if gains and len(left) == len(unassigned) and not found.violations else kept
