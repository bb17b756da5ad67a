from cmtw._kernel.routes import Routes
from cmtw._kernel.timing import Timing

class Evaluation:
    timing: Timing
    def __init__(self, timing: Timing) -> None: ...

class MoveEvaluator:
    routes: Routes
    repairing: bool
    lateness_price: float
    overload_price: float
    def __init__(
        self, routes: Routes, evaluation: Evaluation | None = None, repairing: bool = False
    ) -> None: ...
    def costs(self) -> dict[int, float]: ...
