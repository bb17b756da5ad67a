from collections.abc import Sequence

from cmtw._kernel.instance import Instance
from cmtw._kernel.timing import Timing

class NoWait(Timing):
    def __init__(self, instance: Instance) -> None: ...
    def first_departure(self, kind: int, customers: Sequence[int]) -> float | None: ...

def splice_price(
    timing: Timing, kind: int, before: Sequence[int], after: Sequence[int]
) -> float: ...
