from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cmtw._kernel.instance import Instance
from cmtw._kernel.timing import Timing

class Network:
    timing: Timing
    instance: Instance
    kind: int
    depot: int
    size: int
    times: NDArray[np.float64]
    costs: NDArray[np.float64]
    round_trips: NDArray[np.float64]
    def __init__(self, timing: Timing, kind: int) -> None: ...
    @property
    def capacity(self) -> NDArray[np.float64]: ...
    @property
    def demands(self) -> NDArray[np.float64]: ...
    @property
    def prizes(self) -> NDArray[np.float64]: ...
    def route_costs(self, routes: ArrayLike) -> NDArray[np.float64]: ...

class Rows:
    count: int
    size: int
    def __init__(
        self, members: NDArray[np.bool_], memory: NDArray[np.bool_], pairs: NDArray[np.bool_]
    ) -> None: ...
    def counts(self, routes: ArrayLike) -> NDArray[np.integer[Any]]: ...
    def charges(
        self, routes: ArrayLike, by_row: ArrayLike, by_node: ArrayLike
    ) -> NDArray[np.float64]: ...

class Graph:
    network: Network
    def __init__(
        self, network: Network, prices: ArrayLike, weight: float, cuts: Rows, penalties: ArrayLike
    ) -> None: ...
    def improve(self, customers: Iterable[int], below: float, steps: int) -> list[list[int]]: ...
