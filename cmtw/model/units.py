"""Which fields hold times, and a problem that counts seconds as one that counts minutes."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from cmtw.model.problem import Problem

_TIMES = (
    *("windows", "shift", "release", "service", "service_min", "service_max", "setup", "width"),
    *("spread", "service_per_type", "setup_per_type", "max_late", "max_duration", "max_travel"),
    *("regular_duration", "reload_time", "breaks", "duration", "time", "samples"),
    *("traffic", "starts", "times", "repeat"),
)
_RATES = ("late_cost", "travel_cost", "wait_cost", "task_cost", "overtime_cost")


def in_minutes(problem: Problem) -> Problem:
    """Plans cost the same in both."""
    if problem.extra.get("_unit") != "second":
        return problem
    return replace(
        problem,
        **{key: _divided(getattr(problem, key)) for key in ("customers", "vehicles", "profiles")},
        travel=_divided(problem.travel),
        extra={**problem.extra, "_unit": "minute"},
    )


def _divided(value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple(map(_divided, value))
    if isinstance(value, Mapping):
        return {key: _divided(own) for key, own in value.items()}
    if value is None or isinstance(value, float | np.ndarray):
        return None if value is None else value / 60
    given = {key: own for key, own in vars(value).items() if own is not None}
    times = [*_TIMES, *(k for k in ("min", "max") if isinstance(given.get(k), np.ndarray))]
    changed = {key: _divided(given[key]) for key in times if key in given}
    return replace(value, **changed, **{key: given[key] * 60 for key in _RATES if key in given})
