"""The options of a search, and the course that every planning command takes."""

import os
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Annotated, Any

from cmtw import io
from cmtw.cli import console
from cmtw.cli.app import Status, started
from cmtw.cli.options import option
from cmtw.cli.reading import Reading
from cmtw.cli.reserve import reserve
from cmtw.cli.writing import Writing
from cmtw.model import Days, Interrupted, Plan, Problem
from cmtw.model.diversity import last_named_day
from cmtw.model.lengths import in_seconds

_DEFAULT_SECONDS = 10.0
_LEAST_SECONDS, _LEAST_SHARE = 0.1, 0.1
_SLIGHT_SECONDS = 1.0
_option = partial(option, panel="Searching")


@dataclass(frozen=True)
class Searching:
    """The limits of a search, and where it starts."""

    seconds: Annotated[
        str | None,
        _option(
            "S", "Wall time of the whole command but for --roads, as 90 or 2min; 10 by default."
        ),
    ] = None
    iterations: Annotated[
        int | None, _option("N", "Stop after N iterations: repeatable, for one seed and workers.")
    ] = None
    seed: Annotated[int, _option("N", "Seeds the random choices.")] = 0
    workers: Annotated[int | None, _option("N", "Processes; one for each core by default.")] = None
    start: Annotated[str | None, _option("PLAN", "A whole or partial plan to improve.")] = None
    quiet: Annotated[bool, _option(None, "Draw no progress bar.", "-q", "--quiet")] = False

    def run(
        self, job: Callable[..., Any], problem: Problem, reserved: float, /, **flags: Any
    ) -> tuple[Any, bool]:
        """The job's result, and whether Ctrl-C cut it short. `reserved` seconds are left over."""
        if self.start is not None:
            flags["start"] = io.read_plan(self.start, problem, on_note=console.note)
        seconds, excess = self._seconds_left(reserved)
        with console.progress_bar(self.quiet) as on_progress:
            try:
                result = job(
                    problem,
                    **flags,
                    seconds=seconds,
                    iterations=self.iterations,
                    seed=self.seed,
                    workers=cores() if self.workers is None else self.workers,
                    on_progress=on_progress,
                )
            except Interrupted as interruption:
                if interruption.result is None:
                    raise
                return interruption.result, True
        if excess > _SLIGHT_SECONDS:
            console.note(
                f"--seconds barely covers reading and writing; the search got only {seconds:.2g} s"
            )
        return result, False

    def _seconds_left(self, reserved: float) -> tuple[float | None, float]:
        """The search's seconds, and by how many the command will be late."""
        if self.seconds is None and self.iterations is not None:
            return None, 0.0
        given = _DEFAULT_SECONDS if self.seconds is None else self.seconds
        seconds = in_seconds(given, "--seconds")
        left = seconds - (time.monotonic() - started.get()) - reserved
        # On a slow machine, a plan a little late is better than none.
        least = min(seconds, max(_LEAST_SECONDS, _LEAST_SHARE * seconds))
        return (left, 0.0) if left >= least else (least, least - left)


def plan(
    job: Callable[..., Plan | Days],
    file: str,
    reading: Reading,
    searching: Searching,
    writing: Writing,
    *,
    several_days: bool = False,
    **flags: Any,
) -> Status:
    """Read the problem, run `job` with its own `flags`, and deliver the result."""
    problem = reading.problem(file, is_dated=bool(flags.get("date") or flags.get("history")))
    writing.prepare(problem, file, *reading.files, several_days=several_days)
    if searching.start is None and not several_days and (steps := io.given_start(problem)):
        flags["start"] = steps
    reserved = reserve(writing.kinds, problem, _days(problem, flags) if several_days else 1)
    result, interrupted = searching.run(job, problem, reserved, **flags)
    if reading.given:
        result = replace(result, settings={**result.settings, "reading": reading.given})
    if interrupted:
        console.tell("interrupted; this is the best plan so far")
    status = writing.deliver(problem, result)
    return Status.INTERRUPTED if interrupted else status


def _days(problem: Problem, flags: dict[str, Any]) -> int:
    """How many days `diversify` will plan."""
    unnamed = 1 if flags["history"] or flags["date"] else flags["memory"] + 1
    return int(flags["days"] or len(flags["visits"] or ()) or last_named_day(problem) or unnamed)


def cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
