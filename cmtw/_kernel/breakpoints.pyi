from collections.abc import Sequence

from cmtw._kernel.instance import Instance
from cmtw._kernel.timing import Timing

class Breakpoints(Timing):
    waits: bool
    best_departure: bool
    window_weight: float
    overtime_weight: float
    def __init__(self, instance: Instance, waits: bool, best_departure: bool) -> None: ...
    def functions(
        self, kind: int, customers: Sequence[int], backwards: bool
    ) -> list[list[tuple[float, float, float, float]]]: ...
