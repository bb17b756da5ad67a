from collections.abc import Iterable

from cmtw._kernel.instance import Instance
from cmtw._kernel.rule import Rule
from cmtw._kernel.timing import Timing

class Placing(Rule):
    def __init__(self, instance: Instance, inner: Timing, variants: list[Instance]) -> None: ...
    def placed(self, kind: int, customers: Iterable[int]) -> tuple[int, ...] | None: ...
