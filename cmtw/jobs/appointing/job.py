"""The `appoint` job."""

import math
from concurrent.futures import Executor
from dataclasses import asdict
from typing import get_args

import numpy as np

from cmtw.jobs.appointing.days import choose_days
from cmtw.jobs.appointing.greedy import greedy
from cmtw.jobs.appointing.task import Appointments
from cmtw.jobs.locks import keeping_locks
from cmtw.jobs.planning import explained_plan, search_time, tours_of
from cmtw.model import InputError, Plan, Problem, values
from cmtw.model.appointing import Rules, service_delay
from cmtw.model.choices import AppointMethod
from cmtw.model.features import require_support
from cmtw.model.lengths import Length, on_clock
from cmtw.model.travel import Legs
from cmtw.search.auto import run_search
from cmtw.search.budget import Budget, OnProgress
from cmtw.search.priorities import by_priority
from cmtw.search.run import Run
from cmtw.search.settings import SearchSettings
from cmtw.search.task import MOST_PLACED, Solution

METHODS = get_args(AppointMethod)
DAYS_SHARE = 0.25
"""The most of the budget that goes into choosing the days."""
_SECONDS_PER_STOP = 1e-4  # to look for room for those left out


@keeping_locks
def appoint(
    problem: Problem,
    *,
    delays: int = Rules.delays,
    width: Length = Rules.width,
    delay_weight: float = Rules.delay_weight,
    method: AppointMethod = "auto",
    seconds: Length | None = None,
    iterations: int | None = None,
    seed: int = 0,
    workers: int = 1,
    start: Plan | None = None,
    on_progress: OnProgress | None = None,
    executor: Executor | None = None,
    settings: SearchSettings | None = None,
) -> Plan:
    """Plan appointments that hold when up to `delays` (Γ) legs or services of a route run long.

    The cost is the fixed costs, plus 1 − αd of the driving, plus αd of the time by which each
    worst start passes its promise, times the customer's importance, plus any overtime.

    Args:
        width: the length W of an appointment, from the expected start; a customer's own wins.
        delay_weight: αd, from 0 to 1.
        method: "auto" is the strongest search; "greedy" the published constructions with local
            search; "exact" proves a plan optimal, or bounds how far from it the plan can be.

    The other arguments are those of `solve`.
    """
    budget = Budget(seconds, iterations, on_progress)
    values.instance(problem, "problem", Problem)
    values.choice(method, "method", METHODS)
    run = Run(budget, seed, (), workers, executor).checked(settings, method)
    require_support(problem, "appoint", method)
    rules = Rules(delays, on_clock(width, problem, "width"), delay_weight)
    if rules.delays and problem.customers and not has_delays(problem):
        raise InputError(
            "the problem has no delays to plan for: give customers a service_max above their "
            "service, or legs a greatest time with travel.max or --travel-max FACTOR; "
            "or plan without protection with --delays 0"
        )
    is_small = method == "exact" or len(problem.customers) <= MOST_PLACED
    task = Appointments(problem, "travel", rules, places_reloads=is_small)
    run = run.starting(tours_of(problem, start))
    recorded = {"command": "appoint", "method": method, **asdict(rules)}

    def planned() -> Plan:
        time = search_time(budget, problem, _SECONDS_PER_STOP)
        solution = _search(task, run.within(time), method)
        return explained_plan(task, solution, recorded)

    return budget.run(planned)


def _search(task: Appointments, run: Run, method: str) -> Solution:
    if method == "greedy":
        return greedy(task, run)
    if not run.start and task.members:
        size = len(task.members)
        limit = 20 * size**2 if method == "exact" else math.inf
        run = run.starting(choose_days(task, run.part(DAYS_SHARE, iterations=limit)).tours)
    if method == "exact":
        from cmtw.exact import prove

        return prove(task, run)
    return by_priority(run_search, task, run)


def has_delays(problem: Problem) -> bool:
    legs_run_long = any(map(_runs_long, problem.legs_in_use.values()))
    return legs_run_long or any(map(service_delay, problem.customers))


def _runs_long(legs: Legs) -> bool:
    greatest, everywhere = legs.travel.max, np.arange(legs.size)
    if isinstance(greatest, np.ndarray):
        return bool(np.any(greatest > legs.time(everywhere[:, None], everywhere)))
    return greatest not in (None, 1)
