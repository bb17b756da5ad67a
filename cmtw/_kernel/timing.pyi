from collections.abc import Iterable
from typing import Any

from cmtw._kernel.instance import Instance

class Timing:
    instance: Instance
    width: int
    growth: int
    two_way: bool
    strict: bool
    relief: float
    has_rules: bool
    has_overflowed: bool
    @property
    def bases(self) -> list[Any]: ...
    def states(
        self, kind: int, customers: Iterable[int], backwards: bool = False
    ) -> list[list[float]]: ...
    def price(self, kind: int, customers: Iterable[int]) -> float: ...
