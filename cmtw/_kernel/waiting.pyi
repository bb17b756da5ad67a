from cmtw._kernel.instance import Instance
from cmtw._kernel.rule import Rule

class PricedWaiting(Rule):
    surcharge: float
    def __init__(self, instance: Instance) -> None: ...
