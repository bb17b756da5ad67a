from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cmtw._kernel.instance import Instance, Table
from cmtw._kernel.timing import Timing

class DelayBudget(Timing):
    delays: int
    def __init__(
        self,
        instance: Instance,
        greatest_times: Table | float,
        delays: int,
        service_delays: ArrayLike,
        weights: ArrayLike,
        widths: ArrayLike,
        overtime: ArrayLike | None = None,
        promised: ArrayLike | None = None,
        last_release: float = 0,
        has_breaks: bool = False,
    ) -> None: ...
    def latest_starts(
        self,
        kind: int,
        customers: Iterable[int],
        pauses: dict[int, tuple[float, ...]] | None = None,
    ) -> NDArray[np.float64] | None: ...
    def worst_starts(
        self, kind: int, customers: Iterable[int], candidates: Iterable[int]
    ) -> NDArray[np.float64]: ...
    def gap_between(self, first: Sequence[float], second: Sequence[float]) -> float: ...
