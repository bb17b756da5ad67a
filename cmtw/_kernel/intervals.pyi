from cmtw._kernel.instance import Instance
from cmtw._kernel.timing import Timing

class LeastDuration(Timing):
    def __init__(self, instance: Instance) -> None: ...

class EarliestStart(Timing):
    def __init__(self, instance: Instance) -> None: ...
