from cmtw._kernel.instance import Instance
from cmtw._kernel.routes import Routes
from cmtw._kernel.timing import Timing

class SoftTiming(Timing):
    lateness_weight: float
    overtime_weight: float
    def __init__(
        self, instance: Instance, lateness_weight: float = 100, overtime_weight: float = 100
    ) -> None: ...
    @property
    def least_lateness_price(self) -> float: ...
    def violations(self, routes: Routes) -> tuple[float, float]: ...
