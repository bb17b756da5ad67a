from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike

from cmtw._kernel.instance import Instance, Table
from cmtw._kernel.timing import Timing

class PromiseTiming(Timing):
    weight: float
    penalty: float
    slowed_cost: float
    is_pinned: bool
    def __init__(
        self,
        instance: Instance,
        least: Table,
        greatest: Table,
        service: ArrayLike,
        widths: ArrayLike,
        lean: float,
        delays: ArrayLike,
        needs_slack: bool,
        stands: ArrayLike = (),
        reloads: int = 0,
    ) -> None: ...
    def floors(self, kind: int, customers: Sequence[int]) -> list[float]: ...
    def promises(
        self,
        kind: int,
        customers: Sequence[int],
        delays: Sequence[float],
        pauses: dict[int, tuple[float, ...]] | None = None,
    ) -> list[tuple[float, float, float]]: ...

class RoughIndex(PromiseTiming): ...
class Index(PromiseTiming): ...

class RoughOutside(PromiseTiming):
    tameness: float

class Outside(PromiseTiming):
    def __init__(
        self,
        *args: Any,
        shapes: ArrayLike,
        streams: ArrayLike,
        observed: ArrayLike | None,
        places: ArrayLike,
    ) -> None: ...
