"""Planning the days: one after another, and then all together."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cmtw.jobs.diversifying.calendar import Calendar, tours_in
from cmtw.model import Route
from cmtw.search.annealing import Annealer
from cmtw.search.budget import Budget
from cmtw.search.no_wait import anneal_no_wait
from cmtw.search.run import Run
from cmtw.search.task import Solution, Task

Search = Callable[[Task, Run], Solution]
Starts = Sequence[Sequence[Route]]

_OPENING_SHARE, _FINAL_SHARE = 0.4, 0.45
_OPENING_ITERATIONS = 70
"""Of one pass in the opening, for each visit."""
_REGION_SIZES = (2, 6, 15, 30)
_MOST_DAYS_AT_ONCE = 4
_PATIENCE = 15
"""Fruitless steps for each customer, and for ten more, after which the search ends early."""


@dataclass(frozen=True)
class DeparturePolicy:
    """How days that are planned one after another treat those still to come.

    The first keeps room for `foresight` more visits in every window, the next for one fewer.
    """

    rule: str = "sparing"
    foresight: int = 0
    draws: np.random.Generator | None = None


def roll(
    blank: Calendar, search: Search, policy: DeparturePolicy, starts: Starts, run: Run
) -> Calendar:
    """Plan each day against those before it. A day with no start begins from an earlier day."""
    calendar, period = blank.copy(), blank.rules.memory + 1
    for day in calendar.days:
        calendar.report(run.budget)
        left = len(calendar.days) - day
        ahead = max(0, min(policy.foresight - day % period, left - 1))
        task = calendar.task(day, policy.rule, policy.draws, ahead)
        start = tours_in(task, starts[day] or calendar.routes[max(0, day - period)])
        found = search(task, run.part(1 / left, quiet=True).starting(start, run.seed + day))
        calendar.enter(day, task, found.tours)
    calendar.report(run.budget)
    return calendar


def adopt(blank: Calendar, starts: Starts) -> Calendar:
    """The given routes with their departures, as far as they keep the rules."""
    calendar = blank.copy()
    for day in calendar.days:
        task = replace(calendar.task(day), settled=starts[day])
        calendar.enter(day, task, Annealer(task, 0, tours_in(task, starts[day])).best.tours)
    return calendar


def plan_together(blank: Calendar, search: Search, starts: Starts, run: Run) -> Calendar:
    """The winner of a race between policies, improved region by region."""
    budget, rng = run.budget, np.random.default_rng(run.seed)
    best = _race(blank, search, starts, run, rng)
    if any(starts):
        best = min(best, adopt(blank, starts), key=Calendar.rank)
    fruitless = 0
    while not budget.spent() and fruitless < _PATIENCE * (10 + len(best.ids)):
        best.report(budget)
        trial = _replan_region(best, run.part(quiet=True), rng)
        fruitless += 1
        if trial is not None and trial.rank() <= best.rank():
            (missing, cost), best = best.rank(), trial
            if trial.rank() < (missing, cost * (1 - 1e-9)):
                fruitless = 0
        budget.tick()
    best.report(budget)
    return best


def _race(
    blank: Calendar, search: Search, starts: Starts, run: Run, rng: np.random.Generator
) -> Calendar:
    """A short pass in each policy, as far as the budget goes, and a longer one in the best few.

    Which policy pays differs from problem to problem, by several per cent.
    """
    budget, most = run.budget, min(blank.rules.memory, len(blank.days) - 1)
    policies = [DeparturePolicy()] + [
        DeparturePolicy(rule, foresight)
        for foresight in dict.fromkeys([(most + 1) // 2, most, 0])
        for rule in ("earliest", "latest")
    ]
    passes: list[tuple[Calendar, DeparturePolicy]] = []

    def enter(policy: DeparturePolicy, starts: Starts, part: Budget) -> None:
        own = run._replace(budget=part, seed=int(rng.integers(2**62)))
        passes.append((roll(blank, search, policy, starts, own), policy))
        passes.sort(key=lambda done: done[0].rank())
        passes[0][0].report(budget)

    length = _OPENING_ITERATIONS * sum(map(len, blank.due))
    enter(policies[0], starts, budget.part(_OPENING_SHARE, iterations=length))
    for policy in policies[1:]:
        if budget.fraction < _OPENING_SHARE:
            begun = [passes[0][0].routes[0], *[()] * (len(blank.days) - 1)]
            enter(policy, begun, budget.part(0.2, iterations=length, quiet=True))
    finalists, final = passes[: 1 + len(passes) // 3], budget.part(_FINAL_SHARE, quiet=True)
    for turn, (calendar, policy) in enumerate(finalists):
        if not final.spent():
            part = final.part(1 / (len(finalists) - turn), iterations=length * len(blank.ids) // 5)
            enter(policy, calendar.routes, part)
    return passes[0][0]


def _replan_region(calendar: Calendar, run: Run, rng: np.random.Generator) -> Calendar | None:
    """Take the routes through one region off a few days, and plan them again in any order."""
    ids = [customer.id for customer in calendar.problem.customers if customer.id in calendar.ids]
    trial, region = calendar.copy(), region_around(calendar, ids[rng.integers(len(ids))], rng)
    count = min(calendar.rules.memory + 1, len(calendar.days), _MOST_DAYS_AT_ONCE)
    first = rng.integers(len(calendar.days) - count + 1)
    days = (first + rng.permutation(count)).tolist()[: rng.choice([1, count, count, count])]
    lifted = {day: trial.reopen(day, region) for day in days}
    rule = str(rng.choice(["sparing", "random", "earliest", "latest"], p=[0.2, 0.2, 0.3, 0.3]))
    foresight = 0 if rule == "sparing" else int(rng.integers(len(days)))
    effort, follows = rng.choice([10, 40]), rng.random() < 0.5
    start = lifted[days[0]]
    for turn, day in enumerate(days):
        task = trial.task(day, rule, rng, ahead=max(0, foresight - turn))
        part = run.part(1 / (len(days) - turn), iterations=effort * len(task.members))
        begun = tours_in(task, start if follows else lifted[day])
        tours = anneal_no_wait(task, part.starting(begun, rng.integers(2**62))).tours
        kept = len(trial.routes[day])
        if not trial.enter(day, task, tours):
            return None
        start = list(trial.routes[day][kept:])
    return trial


def region_around(calendar: Calendar, id: str, rng: np.random.Generator) -> set[str]:
    """A customer and some of the nearest to it."""
    customers = [c for c in calendar.problem.customers if c.id in calendar.ids]
    centre = calendar.workdays[0].customer(id)
    away = calendar.problem.legs.time(
        np.array(centre.location), np.array([c.location for c in customers])
    )
    nearest = np.argsort(away, kind="stable")[: rng.choice(_REGION_SIZES)]
    return {centre.id, *(customers[index].id for index in nearest)}
