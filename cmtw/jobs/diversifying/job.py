"""From the options of `diversify` to its days."""

import datetime
import math
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from os import PathLike
from typing import Any, get_args

import numpy as np

from cmtw.jobs.diversifying.absences import with_reasons
from cmtw.jobs.diversifying.calendar import Calendar, tours_in
from cmtw.jobs.diversifying.dating import first_date, surroundings, unit_of
from cmtw.jobs.diversifying.departures import DEPARTURES
from cmtw.jobs.diversifying.leaning import TIME_SHARE, lean_away
from cmtw.jobs.diversifying.room import reserve_room
from cmtw.jobs.diversifying.together import (
    DeparturePolicy,
    Search,
    Starts,
    adopt,
    plan_together,
    roll,
)
from cmtw.jobs.locks import locks_of
from cmtw.jobs.planning import tours_of
from cmtw.jobs.workdays import Workdays, warnings_of
from cmtw.model import Days, InputError, Plan, Problem, values
from cmtw.model.choices import Departures, DiversifyMethod
from cmtw.model.diversity import Diversity, last_named_day
from cmtw.model.features import require_support
from cmtw.model.history import Date, History
from cmtw.model.lengths import Length, on_clock
from cmtw.search.budget import Budget, OnProgress
from cmtw.search.no_wait import anneal_no_wait, default_search
from cmtw.search.pool import run_workers
from cmtw.search.run import Run
from cmtw.search.settings import SearchSettings
from cmtw.timing.no_wait import penalty_number

METHODS = get_args(DiversifyMethod)
DEFAULT_SHARE = 0.5
MOST_DAYS = 1000
_SECONDS_PER_VISIT = 5e-4  # set aside for the last choice of departures


def diversify(
    problem: Problem,
    *,
    days: int | None = None,
    memory: int = 2,
    spread: Length | None = None,
    spread_share: float | None = None,
    history: History | str | PathLike[str] | None = None,
    date: Date | None = None,
    visits: Sequence[Sequence[str]] | None = None,
    departures: Departures = "sparing",
    method: DiversifyMethod = "auto",
    penalty: int = 2,
    together: bool | None = None,
    lean: bool = True,
    lean_cost: float = 0.005,
    on_note: Callable[[str], object] | None = None,
    seconds: Length | None = None,
    iterations: int | None = None,
    seed: int = 0,
    workers: int = 1,
    start: Plan | Days | None = None,
    on_progress: OnProgress | None = None,
    executor: Executor | None = None,
    settings: SearchSettings | None = None,
) -> Days:
    """Plan days on which no vehicle waits, and no customer is reached at about a recent time.

    Args:
        days: how many; by default as many as `visits` or the customers' `visit_days` name, or
            else one with a `history` or a `date`, and `memory` + 1 without.
        memory: how many of a customer's last arrivals the next must keep away from.
        spread: the least distance to each of them. A customer's own `spread` comes first.
        spread_share: in place of `spread`, a share of each customer's opening hours over twice
            the memory; 0.5 if neither is given.
        history: past arrivals. A path is read first, and updated once the days are planned.
        date: of the first day, which gets that weekday's or date's windows and shifts. With a
            history, by default the first working day from today on that is after its last.
        visits: for each day, the ids of its customers.
        departures: "sparing" uses up least of the windows; "random" draws any feasible one.
        method: "auto" is the strongest search, and "tabu" the published one.
        penalty: how "tabu" measures a missed window, from 1 to 4.
        together: whether a day may give way to later ones; by default only under "auto".
        lean: whether to avoid the arrivals before the memory too, where that costs next to nothing.
        lean_cost: the share by which that may raise a day's cost.
        on_note: is told of days off that are passed over, and of what a history file loses.
        seconds: wall time for all the days. The options from here on are those of `solve`.
    """
    budget = Budget(seconds, iterations, on_progress)
    values.instance(problem, "problem", Problem)
    values.choice(method, "method", METHODS)
    run = Run(budget, seed, (), workers, executor).checked(settings, method)
    require_support(problem, "diversify", method)
    values.choice(departures, "departures", DEPARTURES)
    penalty = penalty_number(penalty)
    together = method == "auto" if together is None else values.flag(together, "together")
    lean, lean_cost = values.flag(lean, "lean"), values.number(lean_cost, "lean_cost", most=1)
    if on_note is not None and not callable(on_note):
        raise InputError(f"on_note must be a function, not {values.shown(on_note)}")
    if not isinstance(history, History | None):  # `io.daily` has read a path by now
        raise InputError(f"history must be a cmtw.History, not {values.shown(history)}")
    if spread is not None:
        spread = on_clock(spread, problem, "spread")
    elif spread_share is None:
        spread_share = DEFAULT_SHARE
    rules = Diversity(memory, spread, spread_share, visits)
    workdays, unit = Workdays(problem), unit_of(problem, history)
    first = first_date(workdays, date, history)
    count = _day_count(problem, rules, days, is_daily=first is not None)
    dated = workdays.from_date(first, count) if first else {}
    dates = list(dated)
    rules = replace(rules, day_length=workdays.day_length(is_dated=bool(dates)))
    if history is not None:
        due = dict(zip(dates, rules.due(problem, count), strict=True))
        rules = replace(rules, **surroundings(history, due, rules.memory))  # type: ignore[arg-type]
    blank = Calendar(problem, rules, list(dated.values()) or workdays.in_turn(count))
    reserve_room(blank)
    starts = _starts(workdays.with_everyone(workdays[None]), start, count)
    if on_note and dates and (dates[-1] - dates[0]).days >= count:
        on_note(f"days without a shift are passed over, so the last of the {count} is {dates[-1]}")
    # Draws that anyone could repeat protect no one: only a search that must repeat gets such.
    entropy = None if iterations is None else [run.seed, first.toordinal() if first else 0]
    policy = DeparturePolicy(departures, draws=np.random.default_rng(entropy))
    flags = {
        "method": method,
        "penalty": penalty,
        "together": together,
        "departures": departures,
        **({} if lean else {"lean": False}),
        **unit,
    }

    def job() -> Days:
        has_spread = any(any(spreads.values()) for spreads in blank.spreads)
        is_joint = bool(together and count > 1 and rules.memory and has_spread)
        leans = lean and has_spread and blank.may_have_older()
        search = _search(method, penalty, is_joint)
        rolling = partial(roll, blank, search, policy, starts)
        planner = partial(plan_together, blank, search, starts) if is_joint else rolling
        reserve = _SECONDS_PER_VISIT * sum(map(len, blank.due))
        time = budget.part(seconds=max(budget.seconds_left - reserve, budget.seconds_left / 2))
        searching = time.part(1 - TIME_SHARE) if leans else time
        best = min(run_workers(planner, run.within(searching)), key=Calendar.rank)
        best.report(budget)
        best = _depart(best, policy) if is_joint else best
        if leans:
            ceiling = adopt(blank, starts).rank() if any(starts) else (0, math.inf)
            best = lean_away(best, policy, lean_cost, ceiling, run.within(time))
        best.report(budget)
        return _days(best, dates, flags)

    return budget.run(job)


def _search(method: str, penalty: int, is_joint: bool) -> Search:
    if method == "auto":
        return anneal_no_wait if is_joint else default_search
    from cmtw.search.tabu import tabu_search

    return partial(tabu_search, penalty=penalty)


def _day_count(problem: Problem, rules: Diversity, days: int | None, is_daily: bool) -> int:
    if days is None and rules.visits is not None:
        days = len(rules.visits)
    elif days is None:
        days = last_named_day(problem) or (1 if is_daily else rules.memory + 1)
    return int(values.number(values.whole(days, "days", least=1), "days", most=MOST_DAYS))


def _starts(problem: Problem, start: Plan | Days | None, count: int) -> Starts:
    """Each day's first routes. A single plan is a start for the first day."""
    plans = list(start.days) if isinstance(start, Days) else [] if start is None else [start]
    for id in (id for plan in plans if isinstance(plan, Plan) for id in locks_of(plan)):
        raise InputError(f"diversify does not support lock (stop {id!r} of start)")
    for day, plan in enumerate(plans):
        tours_of(problem, plan, f"start: day {day + 1}" if isinstance(start, Days) else "start")
    return [plans[day].routes if day < len(plans) else () for day in range(count)]


def _depart(planned: Calendar, policy: DeparturePolicy) -> Calendar:
    """Give the routes the departures that were asked for, among those that the other days leave.

    This also judges each unserved customer against its whole day, and not against a region.
    """
    calendar = planned.copy()
    for day in calendar.days:
        routes = calendar.reopen(day)
        task = calendar.task(day, policy.rule, policy.draws)
        calendar.enter(day, task, tours_in(task, routes))
    return calendar


def _days(calendar: Calendar, dates: Sequence[datetime.date], flags: Mapping[str, Any]) -> Days:
    """The days, each with settings that let it be checked on its own as well."""
    calendar = with_reasons(calendar)
    rules, everyone = calendar.rules, len(calendar.problem.customers)
    shared = {"command": "diversify", "no_wait": True, "memory": rules.memory}
    shared |= {"spread": rules.spread, "spread_share": rules.spread_share}
    shared |= {"day_length": rules.day_length} if rules.day_length else {}
    visits = [[customer.id for customer in due] for due in calendar.due]
    varies = any(len(ids) < everyone for ids in visits) or last_named_day(calendar.problem)
    plans = []
    for day in calendar.days:
        own: dict[str, Any] = {"date": dates[day].isoformat()} if dates else {}
        own |= calendar.workdays[day].settings
        own |= {"visits": [visits[day]]} if varies else {}
        warnings = warnings_of(calendar.problem.warnings, own)
        plans.append(replace(calendar.plan(day), settings=shared | own, warnings=warnings))
    settings = {**plans[0].settings, "days": len(plans), **flags}
    settings |= {"visits": visits} if varies else {}
    # The last of the older arrivals is enough to tell a rhythm.
    known = {"older": {id: times[-1:] for id, times in rules.older.items()}}
    for key, arrivals in (known | {"earlier": rules.earlier, "later": rules.later}).items():
        if arrivals:
            settings[key] = {id: list(times) for id, times in arrivals.items()}
    if rules.between:
        settings["between"] = {id: list(map(list, pairs)) for id, pairs in rules.between.items()}
    return Days(plans, settings, warnings=plans[0].warnings)
