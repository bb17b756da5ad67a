from collections.abc import Iterable, Sequence

from numpy.typing import ArrayLike

from cmtw._kernel.instance import Instance
from cmtw._kernel.options import Options
from cmtw._kernel.timing import Timing

class Breaks(Options):
    def __init__(
        self,
        instance: Instance,
        inner: Timing,
        runs: ArrayLike,
        counts_duration: Sequence[bool],
        loads: Sequence[ArrayLike] | None = None,
        unites: bool = True,
    ) -> None: ...
    def placed(
        self, kind: int, customers: Iterable[int]
    ) -> tuple[list[tuple[int, int]], list[list[float]]] | None: ...
