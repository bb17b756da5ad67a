"""Routes under multiple time windows."""

from collections.abc import Sequence
from concurrent.futures import Executor
from contextlib import ExitStack
from typing import get_args

from cmtw.jobs.arguments import flag, require_problem, seed_and_workers
from cmtw.jobs.planning import explained_plan, search_time, tours_of
from cmtw.model import InputError, Plan, Problem, values
from cmtw.model.choices import Objective, SolveMethod
from cmtw.model.features import require_support
from cmtw.model.lengths import Length
from cmtw.search.auto import optimise
from cmtw.search.budget import Budget, OnProgress
from cmtw.search.no_wait import NoWaitTask, optimise_no_wait
from cmtw.search.pool import cluster_executor
from cmtw.search.task import Solution, Task, Tour

METHODS = get_args(SolveMethod)
OBJECTIVES = get_args(Objective)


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
    """
    budget = Budget(seconds, iterations, on_progress)
    seed, workers = seed_and_workers(seed, workers)
    values.choice(method, "method", METHODS)
    task = task_for(problem, objective, no_wait)
    require_support(problem, "solve", method)
    tours = tours_of(problem, start)
    if executor is not None and scheduler is not None:
        raise InputError("executor and scheduler cannot both be given")
    settings = {
        "command": "solve",
        "method": method,
        "objective": task.objective,
        "no_wait": bool(no_wait),
    }

    def job() -> Plan:
        with ExitStack() as leaving:
            pool = executor if scheduler is None else cluster_executor(scheduler, leaving)
            time = search_time(budget, problem)
            solution = _search(method, penalty, task, time, seed, tours, workers, pool)
        return explained_plan(task, solution, settings)

    return budget.run(job)


def task_for(problem: Problem, objective: str | None, no_wait: bool) -> Task:
    require_problem(problem)
    chosen = problem.objective if objective is None else objective
    task_type = NoWaitTask if flag(no_wait or False, "no_wait") else Task
    return task_type(problem, values.choice(chosen, "objective", OBJECTIVES))


def _search(
    method: str,
    penalty: int,
    task: Task,
    budget: Budget,
    seed: int,
    start: Sequence[Tour],
    workers: int,
    executor: Executor | None,
) -> Solution:
    if method == "exact":
        from cmtw.exact import prove

        return prove(task, budget, seed, start, workers, executor)
    if method == "avns":
        from cmtw.search.avns import avns

        return avns(task, budget, seed, start, workers, executor)
    if method == "tabu":
        from cmtw.search.tabu import tabu_search

        return tabu_search(task, budget, seed, start, workers, executor, penalty=penalty)
    search = optimise_no_wait if isinstance(task, NoWaitTask) else optimise
    return search(task, budget, seed, start, workers, executor)
