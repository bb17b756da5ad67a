from cmtw._kernel.instance import Instance
from cmtw._kernel.timing import Timing

class Rule(Timing):
    inner: Timing
    def __init__(self, instance: Instance, inner: Timing) -> None: ...
