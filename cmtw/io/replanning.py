"""`replan`, with its times as people write them."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from typing import Any

from cmtw.io.actuals import day_so_far
from cmtw.io.notes import Notes, listed
from cmtw.jobs.replanning import job
from cmtw.jobs.replanning.day import command_of
from cmtw.model import Plan, Problem, values
from cmtw.model.converted import Moment
from cmtw.model.lengths import Length
from cmtw.search.budget import Budget, OnProgress
from cmtw.search.settings import SearchSettings


def replan(
    problem: Problem,
    plan: Plan,
    *,
    now: Moment,
    actual: Any = None,
    without: str | Sequence[str] = (),
    stability: float = 0.0,
    timezone: str | None = None,
    on_note: Callable[[str], object] | None = None,
    seconds: Length | None = None,
    iterations: int | None = None,
    seed: int = 0,
    workers: int = 1,
    on_progress: OnProgress | None = None,
    executor: Executor | None = None,
    settings: SearchSettings | None = None,
) -> Plan:
    """Plan the rest of a day that is under way, by the job and the settings of `plan`.

    `problem` is the whole day as it is now known. The result is a plan for the whole day, and its
    `settings["changes"]` say how it differs.

    Args:
        now: a number on the problem's clock, text such as "12:10" or "Tue 12:10", or a datetime.
        actual: true times. A sheet or frame with the columns id, start and perhaps end; or a
            mapping from ids to a start, or to a start and an end.
        without: vehicles that are off the road from now on. One of several is named like "van #2".
        stability: the price of each stop that changes vehicle.
        timezone: the zone in which the vehicles drive, for times that have another.
        on_note: is told of cancelled stops, and of how `actual` was read.

    The other arguments are those of `solve`.
    """
    budget, notes = Budget(seconds, iterations), Notes()
    values.instance(problem, "problem", Problem)
    command_of(plan, "replan")
    moment, actuals = day_so_far(problem, plan, now, actual, timezone, notes)
    without, stability = values.names(without, "without"), values.number(stability, "stability")
    gone = [repr(id) for r in plan.routes for id in r.customers if not problem.has_customer(id)]
    notes.tell(on_note)
    found = job.replan(
        *(problem, plan, moment, actuals, without, stability, budget),
        seed=seed,
        workers=workers,
        on_progress=on_progress,
        executor=executor,
        settings=settings,
    )
    if gone and on_note:
        on_note(f"cancelled, as the problem no longer has them: {listed(gone)}")
    return found
