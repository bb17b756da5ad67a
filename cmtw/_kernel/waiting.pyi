from cmtw._kernel.instance import Instance
from cmtw._kernel.timing import Timing

class PricedWaiting(Timing):
    surcharge: float
    def __init__(self, instance: Instance) -> None: ...
