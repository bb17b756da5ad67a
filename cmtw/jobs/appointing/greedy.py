"""The two constructions of section 3.3.1 of Metz and others, each followed by local search."""

import numpy as np

from cmtw._kernel.routes import Routes
from cmtw.jobs.appointing.task import Appointments
from cmtw.model import Problem
from cmtw.model.travel import Floats
from cmtw.search.operators import EXCHANGE, EXCHANGE_WITHIN, RELOCATE, RELOCATE_WITHIN, Scanner
from cmtw.search.run import Run
from cmtw.search.serving import fullest_start
from cmtw.search.sisr import Recreate
from cmtw.search.task import Solution, Tour, best_of, may_drive

_SWAPS = (RELOCATE, EXCHANGE, RELOCATE_WITHIN, EXCHANGE_WITHIN)
_NEIGHBOURS = 100
_PATIENCE = 100  # iterations, for each customer


def greedy(task: Appointments, run: Run) -> Solution:
    """The best local optimum reached from either construction, or from the run's start."""
    budget = run.budget
    task.timing.relief = 1  # the cheapest place, however long it takes to find
    best = improved(task, run.part(1 / 3)) if run.start else None
    for share, construct in (0.5, nearest_neighbour), (1.0, dispatching):
        if best is not None and budget.spent():
            break
        found = improved(task, run.part(share).starting(construct(task)))
        best = best_of(best or found, found)
        budget.report(best.cost, len(best.tours), best.missing)
    assert best is not None
    return _with_more_served(task, run, best) if best.missing else best


def _with_more_served(task: Appointments, run: Run, best: Solution) -> Solution:
    search, budget = fullest_start(task, run.starting(best.tours)).annealer(task), run.budget
    search.squeeze(budget.part(0.7, quiet=True), patience=_PATIENCE * len(task.members))
    if search.best.missing < best.missing:
        best = improved(task, run.starting(search.best.tours))
        budget.report(best.cost, len(best.tours), best.missing)
    return best


def nearest_neighbour(task: Appointments) -> list[Tour]:
    """Fill one vehicle after the other, always with the customer whose worst start is soonest."""
    routes, customers = task.routes(), task.problem.customers
    left = np.array([index for index in task.members if customers[index].prize is None], dtype=int)
    for kind in range(len(task.problem.vehicles)):
        while routes.spare(kind) and (tour := _nearest_tour(task, routes, kind, left)):
            routes.add(kind, tour)
            routes.commit()
            left = np.setdiff1d(left, tour)
    return routes.tours()


def _nearest_tour(task: Appointments, routes: Routes, kind: int, left: np.ndarray) -> list[int]:
    tour: list[int] = []
    while True:
        worst = task.timing.bases[0].worst_starts(kind, tour, left)
        for at in np.argsort(worst, kind="stable")[: np.isfinite(worst).sum()]:
            if may_drive(routes, kind, [*tour, left[at]]):
                tour.append(int(left[at]))
                left = np.delete(left, at)
                break
        else:
            return tour


def dispatching(task: Appointments) -> list[Tour]:
    """Give the least flexible customers first to the days that the fewest others could use."""
    customers, kinds = task.problem.customers, range(len(task.problem.vehicles))
    is_available, time_at_home = _availability(task.problem)
    required = [index for index in task.members if customers[index].prize is None]
    potential = is_available[required].sum(axis=0)
    days = [Routes(task.timing) for _ in kinds]
    for day, routes in enumerate(days):
        routes.load([], required, [task.timing.instance.count(k) * (k == day) for k in kinds])
    inserts = [Recreate(routes, np.zeros((1, len(customers)))).insert for routes in days]
    for customer in sorted(required, key=lambda index: time_at_home[index]):
        options = np.flatnonzero(is_available[customer])
        ranking = options[np.argsort(potential[options], kind="stable")]
        potential[options] -= 1
        for day in ranking:
            missing = days[day].missing
            inserts[day]([customer])
            days[day].commit()
            if days[day].missing < missing:
                potential[day] += 1
                break
    return [tour for routes in days for tour in routes.tours()]


def _availability(problem: Problem) -> tuple[np.ndarray, Floats]:
    """Whether each customer has a window in each shift, and the length of all those windows."""
    begins, ends = np.array([vehicle.shift for vehicle in problem.vehicles]).T
    is_available = np.zeros((len(problem.customers), len(begins)), dtype=bool)
    time_at_home = np.zeros(len(problem.customers))
    for index, customer in enumerate(problem.customers):
        windows = np.array(customer.open_times)
        overlap = np.minimum(windows[:, 1:], ends) - np.maximum(windows[:, :1], begins)
        is_available[index] = (overlap >= 0).any(axis=0)
        time_at_home[index] = overlap.clip(0).sum()
    return is_available, time_at_home


def improved(task: Appointments, run: Run) -> Solution:
    """Move and swap customers while that pays, and fit in those that were left out."""
    search, budget = run.annealer(task), run.budget
    scanner = Scanner(search.routes, _SWAPS, neighbours=_NEIGHBOURS)
    search.construct()
    while not budget.spent():
        before = search.best
        scanner.descend(seconds=budget.seconds_left, thorough=True)
        search.construct()
        if search.best is before:
            break
    return search.best
