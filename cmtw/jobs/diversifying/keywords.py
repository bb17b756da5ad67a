"""The keyword arguments of `diversify` but `history`, for functions that pass them on."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from typing import TypedDict

from cmtw.model import Days, Plan
from cmtw.model.choices import Departures, DiversifyMethod
from cmtw.model.history import Date
from cmtw.model.lengths import Length
from cmtw.search.budget import OnProgress
from cmtw.search.settings import SearchSettings


class Keywords(TypedDict, total=False):
    days: int | None
    memory: int
    spread: Length | None
    spread_share: float | None
    date: Date | None
    visits: Sequence[Sequence[str]] | None
    departures: Departures
    method: DiversifyMethod
    penalty: int
    together: bool | None
    lean: bool
    lean_cost: float
    on_note: Callable[[str], object] | None
    seconds: Length | None
    iterations: int | None
    seed: int
    workers: int
    start: Plan | Days | None
    on_progress: OnProgress | None
    executor: Executor | None
    settings: SearchSettings | None
