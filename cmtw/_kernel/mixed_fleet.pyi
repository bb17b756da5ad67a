from cmtw._kernel.instance import Instance
from cmtw._kernel.rule import Rule
from cmtw._kernel.timing import Timing

class MixedFleet(Rule):
    def __init__(self, instance: Instance, models: list[Timing]) -> None: ...
