"""The rules that a route of an answer breaks, by its own numbers, and as VROOM names them."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import repeat
from typing import Any

from cmtw.io.vroom.request import breaks_of
from cmtw.model import Break, Customer, Problem, Vehicle
from cmtw.model.values import Span

Violations = list[dict[str, Any]]

_CAUSES = (
    *("lead_time", "delay", "load", "max_tasks", "skills", "precedence", "missing_break"),
    *("max_travel_time", "max_load", "max_distance"),
)


def add_violations(
    route: dict[str, Any], problem: Problem, vehicle: Vehicle, tasks: Sequence[Customer | Break]
) -> None:
    """To each step, and summed up to the route."""
    steps, served = route["steps"], 0
    ranks = {task.id: at for at, task in enumerate(tasks) if isinstance(task, Customer)}
    pairs = ((s.pickup, s.delivery) for s in problem.shipments)
    out_of_order = {
        id for pair in pairs for id in pair if ranks.get(pair[0], math.inf) > ranks.get(pair[1], -1)
    }
    for step, task in zip(steps, [None, *tasks, None], strict=True):
        served += isinstance(task, Customer)
        broken = {
            "load": _is_over(step, problem.capacity_of(vehicle)),
            "max_travel_time": _passes(step["duration"], vehicle.max_travel),
            "max_distance": _passes(step.get("distance", 0), vehicle.max_distance),
        }
        if isinstance(task, Customer):
            windows: Sequence[Span] = task.open_times
            broken["skills"] = not vehicle.may_serve(task)
            broken["max_tasks"] = _passes(served, vehicle.max_stops)
            broken["precedence"] = task.id in out_of_order
        elif task is not None:
            windows, broken["max_load"] = task.open_times, _is_over(step, task.max_load)
        else:
            opens, closes = vehicle.shift
            windows = [(opens, math.inf) if step["type"] == "start" else (0, closes)]
        found = [{"cause": cause} for cause, is_broken in broken.items() if is_broken]
        start = step["arrival"] + step["waiting_time"]
        step["violations"] = summed([found, list(_untimely(start, windows))])
    taken = {task.id for task in tasks if isinstance(task, Break)}
    missing = [{"cause": "missing_break"} for each in breaks_of(vehicle) if each.id not in taken]
    route["violations"] = summed([missing, *(step["violations"] for step in steps)])


def summed(lists: Iterable[Violations]) -> Violations:
    """Each cause once, with the sum of its durations."""
    totals: dict[str, dict[str, Any]] = {}
    for violation in (violation for own in lists for violation in own):
        total = totals.setdefault(violation["cause"], {"cause": violation["cause"]})
        if "duration" in violation:
            total["duration"] = total.get("duration", 0) + violation["duration"]
    return [totals[cause] for cause in _CAUSES if cause in totals]


def _untimely(start: float, windows: Sequence[Span]) -> Iterator[dict[str, Any]]:
    opens, closes = min(windows, key=lambda window: max(window[0] - start, start - window[1]))
    if start < math.floor(opens):
        yield {"cause": "lead_time", "duration": math.floor(opens) - start}
    elif start > closes:
        yield {"cause": "delay", "duration": math.ceil(start - closes)}


def _passes(used: float, limit: float | None) -> bool:
    return limit is not None and used > limit + 1e-6


def _is_over(step: dict[str, Any], most: Sequence[float] | float | None) -> bool:
    limits = most if isinstance(most, Sequence) else repeat(most)
    return any(map(_passes, step.get("load", ()), limits))
