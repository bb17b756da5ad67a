"""Breaking the rhythm in which arrivals come back as soon as the memory lets go of them.

The routes of memory + 1 days ago always fit again, so the cheapest plans repeat them.
"""

from collections.abc import Sequence

import numpy as np

from cmtw.jobs.diversifying.calendar import Calendar, tours_in
from cmtw.jobs.diversifying.together import DeparturePolicy, region_around
from cmtw.search.no_wait import anneal_no_wait
from cmtw.search.run import Run

TIME_SHARE = 0.25
_PATIENCE = 3
"""Fruitless steps for each customer in a rhythm, and for five more, after which a day is done."""


def lean_away(
    planned: Calendar, policy: DeparturePolicy, price: float, ceiling: tuple[int, float], run: Run
) -> Calendar:
    """The calendar with fewer echoes, and with the same customers served.

    No day's cost rises by more than the share `price`, and the rank stays within the `ceiling`.
    """
    calendar, rng = planned, np.random.default_rng(run.seed)
    missing, cost = planned.rank()
    if missing == ceiling[0] and cost:
        price = min(price, max(0.0, ceiling[1] / cost - 1))
    days = [day for day in planned.days if planned.has_older(day)]
    for turn, day in enumerate(days):
        most = planned.rank([day])[1] * (1 + price + 1e-12)
        calendar = _lean_day(calendar, day, policy, most, run.part(1 / (len(days) - turn)), rng)
    return calendar


def _lean_day(
    planned: Calendar,
    day: int,
    policy: DeparturePolicy,
    most: float,
    run: Run,
    rng: np.random.Generator,
) -> Calendar:
    best = _turned(planned, day, policy, most)
    echo, fruitless = best.echo(day), 0
    ids = best.in_rhythm(day)
    # The whole allowance is worth as much as a quarter of the echoes that were there to begin with.
    rate = max(most - best.rank([day])[1], 1e-9 * most, 1e-12) / max(echo, 1e-9) * 4
    while ids and not run.budget.spent() and fruitless < _PATIENCE * (5 + len(ids)):
        trial = _replanned(best, day, ids, policy, run.part(0.5, quiet=True), rng)
        fruitless += 1
        if trial is not None:
            cost, new = trial.rank([day])[1], trial.echo(day)
            change = cost - best.rank([day])[1] + rate * (new - echo)
            if cost <= most and new <= echo and change < -1e-3 * rate:
                best, echo, fruitless, ids = trial, new, 0, trial.in_rhythm(day)
        run.budget.tick()
    return best


def _turned(planned: Calendar, day: int, policy: DeparturePolicy, most: float) -> Calendar:
    """Each route at its best departure, and driven backwards if that echoes less."""
    calendar = planned.copy()
    routes = calendar.reopen(day)
    task = calendar.task(day, policy.rule, policy.draws, leans=True)
    tours, spare = tours_in(task, routes), most - planned.rank([day])[1]
    for at, (kind, tour) in enumerate(tours):
        if (echo := task.least_echo(kind, tour)) and task.least_echo(kind, tour[::-1]) < echo:
            forth, back = (task.routes([(kind, way)]) for way in (tour, tour[::-1]))
            if back.tours() == [(kind, tour[::-1])] and back.cost - forth.cost <= spare:
                tours[at], spare = (kind, tour[::-1]), spare - (back.cost - forth.cost)
    calendar.enter(day, task, tours)
    return calendar


def _replanned(
    calendar: Calendar,
    day: int,
    ids: Sequence[str],
    policy: DeparturePolicy,
    run: Run,
    rng: np.random.Generator,
) -> Calendar | None:
    """Plan the routes around a customer in a rhythm again, with some older arrivals blocked."""
    trial, centre = calendar.copy(), ids[int(rng.integers(len(ids)))]
    routes = trial.reopen(day, region_around(calendar, centre, rng))
    share, away = rng.choice([0.0, 0.1, 0.3, 1.0]), float(rng.choice([0.25, 0.5, 1.0]))
    spared = {id for id in ids if id != centre and rng.random() > share}
    shunning = {c.id: away for c in trial.open[day] if c.id not in spared}
    task = trial.task(day, policy.rule, policy.draws, leans=True, shunning=shunning)
    part = run.part(iterations=int(rng.choice([3, 10])) * len(task.members))
    tours = anneal_no_wait(task, part.starting(tours_in(task, routes), rng.integers(2**62))).tours
    served = {task.problem.customers[at].id for _, tour in tours for at in task.customers_of(tour)}
    if served != {id for route in routes for id in route.customers}:
        return None
    # The departures, and the reasons for those left out, go by the windows as they really are.
    free = trial.task(day, policy.rule, policy.draws, leans=True)
    trial.enter(day, free, tours)
    return trial
