"""The `simulate` job."""

import numpy as np

from cmtw.jobs.checking import check
from cmtw.jobs.checking.course import Course
from cmtw.jobs.checking.driving import is_stale
from cmtw.jobs.simulating.distributions import default_distribution
from cmtw.jobs.simulating.driving import Driver, Tally
from cmtw.jobs.simulating.result import Simulation
from cmtw.jobs.simulating.sampler import Sampler
from cmtw.jobs.workdays import daily_problems
from cmtw.model import Days, InputError, Plan, Problem, values
from cmtw.model.choices import Distribution

MOST_RUNS = 1_000_000
BAD_RUN = 5
"""So many broken appointments make a run a bad one."""


def simulate(
    problem: Problem,
    plan: Plan | Days,
    *,
    runs: int = 1000,
    distribution: Distribution | None = None,
    factor: float = 1.0,
    seed: int = 0,
) -> Simulation:
    """Drive a plan `runs` times, with every leg and service drawn on its own.

    `factor` (δ) multiplies how far each time can stray from its expected value: above 1, the
    world is less certain than the problem says. `distribution` defaults to the one that suits
    the command that made the plan. A plan made or edited by hand is first timed by `check`.
    """
    values.instance(problem, "problem", Problem)
    values.instance(plan, "plan", Plan, Days)
    runs = values.whole(runs, "runs", least=1)
    if runs > MOST_RUNS:
        raise InputError(f"runs must be at most {MOST_RUNS:,}, but is {runs:,}")
    factor = values.number(factor, "factor")
    seed = values.whole(seed, "seed")
    command = plan.settings.get("command")
    planned = plan.settings.get("distribution") or default_distribution(command)
    drawn = planned if distribution is None else distribution
    sampler = Sampler(problem, runs, drawn, factor, seed)
    waits = not (
        isinstance(plan, Days)
        or command in ("diversify", "promise")
        or plan.settings.get("no_wait")
    )
    tally = Tally(runs)
    problems = daily_problems(problem, [daily for _, daily in _days(plan)])
    if not all(_is_timed(problems[day or 0], daily) for day, daily in _days(plan)):
        plan = check(problem, plan)
    for day, daily in _days(plan):
        driver = Driver(problems[day or 0], sampler, tally, waits, day)
        for index, route in enumerate(daily.routes):
            if route.stops:
                driver.drive(route, index)
    return _summary(problem, tally, runs=runs, distribution=drawn, factor=factor, seed=seed)


def _days(plan: Plan | Days) -> list[tuple[int | None, Plan]]:
    return list(enumerate(plan.days)) if isinstance(plan, Days) else [(None, plan)]


def _is_timed(problem: Problem, plan: Plan) -> bool:
    """Whether every route has times that are its own, and promises if its job makes them."""
    has_promises = plan.settings.get("command") in ("appoint", "promise")
    return all(
        route.departure is not None
        and all(
            stop.start is not None and (stop.promise or not has_promises) for stop in route.stops
        )
        and all(reload.start is not None for reload in route.reloads)
        and len(route.breaks) == len(problem.vehicles[problem.vehicle_index(route.vehicle)].breaks)
        and not is_stale(Course(problem, route, index))
        for index, route in enumerate(plan.routes)
        if route.stops
    )


def _summary(problem: Problem, tally: Tally, **settings: object) -> Simulation:
    totals = dict(tally.totals)
    outside = totals["earliness"] + totals["delay"]
    broken = totals["early_stops"] + totals["late_stops"]
    optional = ("overtime_cost", "price", "late_breaks")
    overtime_cost, price, late_breaks = (float(totals.pop(key).mean()) for key in optional)
    return Simulation(
        settings=values.FrozenDict(command="simulate", **settings),
        **{key: float(total.mean()) for key, total in totals.items()},
        travel_deviation=float(totals["travel"].std()),
        outside_deviation=float(outside.std()),
        max_outside=float(outside.max()),
        flawless_runs=float(np.mean(broken == 0)),
        bad_runs=float(np.mean(broken >= BAD_RUN)),
        stops=tuple(tally.stops),
        overtime_cost=overtime_cost if "overtime_cost" in problem.features else None,
        price=price if problem.uses("window_costs", "late_cost") else None,
        late_breaks=late_breaks if problem.uses("breaks") else None,
    )
