from collections.abc import Iterable

from cmtw._kernel.instance import Instance
from cmtw._kernel.options import Options
from cmtw._kernel.timing import Timing

class Placing(Options):
    def __init__(self, instance: Instance, inner: Timing, variants: list[Instance]) -> None: ...
    def placed(self, kind: int, customers: Iterable[int]) -> tuple[int, ...] | None: ...
