from collections.abc import Sequence

from cmtw._kernel.instance import Instance
from cmtw._kernel.routes import Routes
from cmtw._kernel.timing import Timing

class Breakpoints(Timing):
    waits: bool
    best_departure: bool
    lateness_weight: float
    overtime_weight: float
    def __init__(self, instance: Instance, waits: bool, best_departure: bool) -> None: ...
    @property
    def least_lateness_price(self) -> float: ...
    def violations(self, routes: Routes) -> tuple[float, float]: ...
    def functions(
        self, kind: int, customers: Sequence[int], backwards: bool
    ) -> list[list[tuple[float, float, float, float]]]: ...
