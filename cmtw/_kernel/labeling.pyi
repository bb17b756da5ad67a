from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cmtw._kernel.labeling_graph import Graph
from cmtw._kernel.timing import Timing

class Dominance(IntEnum):
    BY_COST = 0
    FORGETFUL = 1
    EXACT = 2

class Outcome(IntEnum):
    DONE = 0
    PAUSED = 1
    FULL = 2
    LOOPING = 3

class Labels:
    threshold: float
    count: int
    bytes: int
    def __init__(
        self,
        graph: Graph,
        timing: Timing,
        memory: NDArray[np.bool_],
        *,
        backward: bool,
        dominance: Dominance,
        threshold: float,
        wanted: int,
        most_bytes: int,
        most_labels: int,
    ) -> None: ...
    def follow(self, guide: Labels) -> None: ...
    def unfollow(self) -> None: ...
    def grow(self, seconds: float) -> Outcome: ...
    def meet(self, behind: Labels, seconds: float) -> Outcome: ...
    def splice(self, behind: Labels, seconds: float) -> Outcome: ...
    def routes(self) -> tuple[NDArray[np.float64], NDArray[np.integer[Any]]]: ...
    def loop(self) -> list[int]: ...
    def used_arcs(self) -> NDArray[np.bool_]: ...
