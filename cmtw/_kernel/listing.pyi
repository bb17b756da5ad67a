from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cmtw._kernel.timing import Timing

class Listing:
    count: int
    def __init__(
        self,
        cheap: Timing,
        costly: Timing,
        kind: int,
        members: int,
        tails: ArrayLike,
        heads: ArrayLike,
        regrets: ArrayLike,
        regions: Sequence[tuple[int, int, float]],
        most_regret: float,
        most_risk: float,
    ) -> None: ...
    def advance(self, work: int) -> bool: ...
    def routes(self) -> NDArray[np.void]: ...
    def tour(self, route: int) -> tuple[int, ...]: ...
