"""Routes under multiple time windows."""

from concurrent.futures import Executor

from cmtw.jobs.planning import check_search_options, make_plan, tours_of
from cmtw.model import Plan, Problem, values
from cmtw.search.auto import optimise
from cmtw.search.budget import Budget, OnProgress
from cmtw.search.task import Task

METHODS = ("auto", "avns", "tabu", "exact")
OBJECTIVES = ("duration", "travel")


def solve(
    problem: Problem,
    *,
    method: str = "auto",
    objective: str | None = None,
    no_wait: bool = False,
    seconds: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    workers: int = 1,
    start: Plan | None = None,
    on_progress: OnProgress | None = None,
    executor: Executor | None = None,
    scheduler: str | None = None,
) -> Plan:
    """Plan routes, each with the departure that waits least."""
    budget = Budget(seconds, iterations, on_progress)
    check_search_options(problem, seed, workers)
    values.choice(method, "method", METHODS)
    objective = values.choice(objective or problem.objective, "objective", OBJECTIVES)
    settings = {"command": "solve", "method": method, "objective": objective, "no_wait": no_wait}
    task = Task(problem, objective)
    tours = tours_of(problem, start)
    return budget.run(
        lambda: make_plan(task, optimise(task, budget, seed, tours, workers, executor), settings)
    )
