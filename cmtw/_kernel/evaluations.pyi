from cmtw._kernel.proposals import Evaluation
from cmtw._kernel.soft import SoftTiming

class DepthFirst(Evaluation):
    def __init__(self, timing: SoftTiming) -> None: ...

class Approximate(Evaluation):
    def __init__(self, timing: SoftTiming) -> None: ...
