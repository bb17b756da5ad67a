from typing import Any

from numpy.typing import ArrayLike

class Table:
    @staticmethod
    def from_matrix(matrix: ArrayLike) -> Table: ...
    @staticmethod
    def from_points(points: ArrayLike, radius: float, rounding: int, speed: float) -> Table: ...
    def store(self) -> None: ...
    def nearest(self, nodes: int, count: int) -> Any: ...
    def leg(self, tail: int, head: int) -> float: ...

class Instance:
    customers: int
    nodes: int
    kinds: int
    dimensions: int
    most_windows: int
    all_windows: int
    origin: float
    tolerance: float
    uses_distance: bool
    has_shortcuts: bool
    neighbour_count: int
    def __init__(self, **arrays: Any) -> None: ...
    def costs(self, kind: int) -> tuple[float, float, float, float]: ...
    def set_costs(
        self,
        kind: int,
        fixed: float | None = None,
        travel: float | None = None,
        wait: float | None = None,
        distance: float | None = None,
    ) -> None: ...
    def count(self, kind: int) -> int: ...
    def leg(self, tail: int, head: int) -> float: ...
    def nearest(self, customer: int) -> list[int]: ...
