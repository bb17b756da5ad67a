"""The default search where customers may be late at a price.

Lateness without a limit makes every place feasible: filters reject nothing, functions have many
pieces, and the fleet shrinks at any cost. Good plans are seldom very late, though. So most of the
search limits what a stop may pay, to as much as a short trial without limits found worth paying.
"""

from collections.abc import Sequence
from dataclasses import replace

from cmtw.search.annealing import Annealer
from cmtw.search.budget import Budget
from cmtw.search.no_wait import default_search
from cmtw.search.run import Run
from cmtw.search.task import Solution, Task, Tour


def search_with_lateness(task: Task, run: Run) -> Solution:
    """`default_search` for any problem; never worse than a feasible start."""
    own = run.settings.lateness
    if not task.problem.uses("late_cost") or len(task.members) <= run.settings.small:
        return default_search(task, run)
    free = run.annealer(task)
    free.construct()
    free.tell(run.budget)
    most = own.most_paid * free.scale.cost
    first = default_search(_limited(task, most), run.part(own.first_share, quiet=True).alone())
    _anneal_from(free, first.tours, run.budget.part(own.trial_share / 4))
    _trade_vehicles(free, run.budget.part(own.trial_share))

    most = max(most, own.widening * _most_paid(task, free.best.tours))
    found = default_search(
        _limited(task, most), run.part(own.limited_share).starting(free.best.tours)
    )
    _anneal_from(free, found.tours, run.budget.part(iterations=run.settings.most_effort * 100))
    return free.best


def _limited(task: Task, most: float) -> Task:
    customers = [
        replace(c, max_late=min(c.allowed_lateness, most / c.late_cost)) if c.late_cost else c
        for c in task.problem.customers
    ]
    return replace(task, problem=replace(task.problem, customers=customers))


def _anneal_from(search: Annealer, tours: Sequence[Tour], budget: Budget) -> None:
    own, leg = search.settings.lateness, search.scale.cost
    search.restart(tours)
    search.construct()
    search.anneal(budget, own.hot * leg, own.cold * leg)


def _trade_vehicles(search: Annealer, budget: Budget) -> None:
    """Do without the shortest route, for as long as the lateness costs less than it did."""
    fleet, before = search.recreate.most_vehicles, None
    while search.best is not before and len(search.best.tours) > 1 and not budget.spent():
        before = search.best
        _, *others = sorted(before.tours, key=lambda tour: len(tour[1]))
        search.recreate.most_vehicles = len(others)
        _anneal_from(search, others, budget.part(0.5))
    search.recreate.most_vehicles = fleet


def _most_paid(task: Task, tours: Sequence[Tour]) -> float:
    """By one stop, for its lateness."""
    rates = {customer.id: customer.late_cost or 0.0 for customer in task.problem.customers}
    stops = (stop for tour in tours for stop in task.timetable(*tour).stops)
    return max((rates[stop.customer] * (stop.late or 0.0) for stop in stops), default=0.0)
