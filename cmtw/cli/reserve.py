"""How much of `--seconds` to set aside for writing the result."""

import time
from collections.abc import Iterable
from importlib import import_module
from typing import NamedTuple

from cmtw.model import Problem


class _Cost(NamedTuple):
    """Seconds at the usual pace: for each plan, for each stop, and to unload the libraries."""

    plan: float
    stop: float
    leaving: float = 0.0
    libraries: tuple[str, ...] = ()


def _picture(backend: str) -> _Cost:
    return _Cost(0.35, 5e-4, 0.45, ("matplotlib.figure", f"matplotlib.backends.backend_{backend}"))


_TEXT = _Cost(0.002, 4e-5)
_COSTS = {
    "json": _Cost(0.002, 2e-5),
    "html": _Cost(0.005, 2.5e-4, 0.06, ("cmtw.reporting.page",)),
    "xlsx": _Cost(0.02, 5e-4, 0.06, ("openpyxl",)),
    "png": _picture("agg"),
    "svg": _picture("svg"),
    "pdf": _picture("pdf"),
}
_LEAVING_SECONDS = 0.08
_CELLS_OF_A_STOP = 15  # so many of the user's own columns, or windows, double its cost
_WORTH_MEASURING = 0.2
_TRIAL_STEPS, _USUAL_TRIAL_SECONDS = 200_000, 0.022


def reserve(
    kinds: Iterable[str], problem: Problem, plans: int = 1, *, summarised: bool = False
) -> float:
    """The seconds from the end of a search to the end of the program, if it writes these formats.

    Their libraries are loaded here, so that the time which that takes need not be guessed.
    A `summarised` result has only a line for each plan, except in JSON.
    """
    cells = sum(len(each.extra) + len(each.windows or ()) for each in problem.customers)
    stops = len(problem.customers) + cells / _CELLS_OF_A_STOP
    seconds, leaving = _LEAVING_SECONDS, 0.0
    for kind in kinds:
        cost = _COSTS.get(kind, _TEXT)
        for library in cost.libraries:
            import_module(library)
        is_brief = summarised and kind != "json"
        seconds += cost.plan if is_brief else plans * (cost.plan + stops * cost.stop)
        leaving = max(leaving, cost.leaving)
    seconds += leaving
    return seconds * _slowness() if seconds > _WORTH_MEASURING else seconds


def _slowness() -> float:
    """How many times longer than usual Python takes here, on this machine under its load."""
    began = time.perf_counter()
    sum(len(str(step)) for step in range(_TRIAL_STEPS))
    return (time.perf_counter() - began) / _USUAL_TRIAL_SECONDS
