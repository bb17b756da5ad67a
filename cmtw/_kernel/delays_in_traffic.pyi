from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cmtw._kernel.instance import Instance, Table
from cmtw._kernel.timing import Timing

class DelaysInTraffic(Timing):
    delays: int
    def __init__(
        self,
        instance: Instance,
        greatest_times: Table | float,
        delays: int,
        service_delays: ArrayLike,
        weights: ArrayLike,
        widths: ArrayLike,
        overtime: ArrayLike,
        promised: ArrayLike,
        departures: Sequence[ArrayLike],
        room: int,
    ) -> None: ...
    def timetable(
        self, kind: int, customers: Iterable[int], pauses: Mapping[int, Sequence[float]]
    ) -> tuple[float, NDArray[np.float64]] | None: ...
