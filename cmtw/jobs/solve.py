"""Routes under multiple time windows."""

from concurrent.futures import Executor
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import Any, get_args

from cmtw.jobs.locks import keeping_locks
from cmtw.jobs.planning import explained_plan, search_time, tours_of
from cmtw.model import InputError, Plan, Problem, values
from cmtw.model.choices import Objective, SolveMethod
from cmtw.model.features import TIME_COSTS, require_support
from cmtw.model.lengths import Length
from cmtw.search.balance import balanced
from cmtw.search.budget import Budget, OnProgress
from cmtw.search.lateness import search_with_lateness
from cmtw.search.no_wait import NoWaitTask, default_search
from cmtw.search.pool import cluster_executor
from cmtw.search.priorities import by_priority
from cmtw.search.run import Run
from cmtw.search.settings import SearchSettings
from cmtw.search.task import MOST_PLACED, Solution, Task
from cmtw.timing.costs import without_limits

METHODS = get_args(SolveMethod)
OBJECTIVES = get_args(Objective)


@keeping_locks
def solve(
    problem: Problem,
    *,
    method: SolveMethod = "auto",
    objective: Objective | None = None,
    no_wait: bool = False,
    penalty: int = 2,
    seconds: Length | None = None,
    iterations: int | None = None,
    seed: int = 0,
    workers: int = 1,
    start: Plan | None = None,
    on_progress: OnProgress | None = None,
    executor: Executor | None = None,
    scheduler: str | None = None,
    settings: SearchSettings | None = None,
    balance: float | None = None,
) -> Plan:
    """Plan routes, each with the departure that waits least.

    Args:
        method: "auto" is the strongest search; "avns" and "tabu" are published ones; "exact"
            proves a plan optimal, or bounds how far from it the plan can be.
        objective: "duration" prices waiting and "travel" does not; by default the problem's own.
        no_wait: service must start on arrival.
        penalty: how "tabu" measures a missed window, from 1 to 4.
        seconds: wall time of the whole call; 10 unless `iterations` is given.
        iterations: a limit under which the same `seed` and `workers` give the same plan.
        workers: searches that run side by side, this process's included.
        start: a whole or partial plan to improve.
        on_progress: is given a `Progress` about ten times a second, and stops by returning True.
        executor: where the other workers run, in place of new processes.
        scheduler: the address of a Dask scheduler, in place of `executor`.
        settings: the default search's, with any operators and acceptance rule of your own.
        balance: among the plans that cost at most so many times the cheapest found, take the one
            whose longest route is shortest.
    """
    budget = Budget(seconds, iterations, on_progress)
    values.choice(method, "method", METHODS)
    run = Run(budget, seed, (), workers, executor).checked(settings, method)
    task = task_for(problem, objective, no_wait)
    if method != "exact" and len(problem.customers) > MOST_PLACED:
        task = replace(task, places_reloads=False)
    require_support(problem, "solve", method)
    run = run.starting(tours_of(problem, start))
    if executor is not None and scheduler is not None:
        raise InputError("executor and scheduler cannot both be given")
    recorded: dict[str, Any] = {
        "command": "solve",
        "method": method,
        "objective": task.objective,
        "no_wait": bool(no_wait),
    }
    search = partial(_search_beyond_tasks, method=method, penalty=penalty)
    if balance is not None:
        factor = values.number(balance, "balance", least=1, endless=True)
        recorded["balance"] = min(factor, values.LARGEST)  # JSON has no infinity.
        search = partial(balanced, search, factor=factor)

    def job() -> Plan:
        with ExitStack() as leaving:
            pool = executor if scheduler is None else cluster_executor(scheduler, leaving)
            timed = run._replace(budget=search_time(budget, problem), executor=pool)
            solution = search(task, timed)
        return explained_plan(task, solution, recorded)

    return budget.run(job)


def task_for(problem: Problem, objective: str | None, no_wait: bool) -> Task:
    values.instance(problem, "problem", Problem)
    chosen = problem.objective if objective is None else objective
    task_type = NoWaitTask if values.flag(no_wait or False, "no_wait") else Task
    return task_type(problem, values.choice(chosen, "objective", OBJECTIVES), places_reloads=True)


def _bound_without_limits(task: Task, run: Run) -> Solution:
    """An approximate timing proves nothing, so the bound is that of an exact relaxation."""
    from cmtw.exact import prove

    relaxed = replace(task, problem=without_limits(task.problem))
    proven = prove(relaxed, run.part(0.5, quiet=True))
    routes = task.routes(proven.tours)
    found = Solution(routes.tours(), routes.cost, routes.missing)
    shut_out = len(task.unservable) - len(relaxed.unservable)
    if shut_out or found.cost > proven.cost * (1 + 1e-9):
        found = default_search(task, run.starting(run.start or proven.tours))
    is_covered = found.missing == proven.missing and not shut_out
    return replace(found, bound=min(proven.bound or 0.0, found.cost) * is_covered)


def _search_beyond_tasks(task: Task, run: Run, method: str, penalty: int) -> Solution:
    """Tasks that cost the same in every plan would only blunt a search's filters and its scale."""
    problem, rate = task.problem, task.problem.vehicles[0].task_cost
    if (
        not rate
        or len(problem.customers) <= run.settings.small
        or problem.uses("setup", "service_per_type", "setup_per_type")
        or any(vehicle.task_cost != rate for vehicle in problem.vehicles)
        or any(customer.prize is not None for customer in problem.customers)
    ):
        return _search(task, run, method, penalty)
    costs = [rate * customer.service for customer in problem.customers]
    run.budget.add_to_reports(sum(costs))
    free = replace(problem, vehicles=[replace(v, task_cost=0.0) for v in problem.vehicles])
    found = _search(replace(task, problem=free), run, method, penalty)
    paid = sum(costs[at] for at in found.served if at < len(costs))
    least = sum(sorted(costs)[: len(found.served)]) if found.missing else paid
    bound = None if found.bound is None else found.bound + least
    return replace(found, cost=found.cost + paid, bound=bound)


def _search(task: Task, run: Run, method: str, penalty: int) -> Solution:
    if method == "exact":
        from cmtw.exact import prove

        is_approximate = task.problem.uses(*TIME_COSTS) and task.timing.has_overflowed
        return (_bound_without_limits if is_approximate else prove)(task, run)
    if method == "avns":
        from cmtw.search.avns import avns

        return avns(task, run.budget, run.seed, run.start, run.workers, run.executor)
    if method == "tabu":
        from cmtw.search.tabu import tabu_search

        return tabu_search(task, run, penalty=penalty)
    return by_priority(search_with_lateness, task, run)
