from collections.abc import Callable, Iterable
from typing import Any

from cmtw._kernel.proposals import Evaluation, MoveEvaluator
from cmtw._kernel.routes import Routes

class Move:
    operator: Any
    customer: int
    neighbour: int
    change: float
    slots: tuple[int, ...]
    tours: tuple[list[int], ...]
    transfers: list[tuple[int, int, int]]

class Scanner:
    routes: Routes
    evaluator: MoveEvaluator
    neighbours: int
    all_depot_arcs: bool
    new_routes: bool
    relief: float
    def __init__(
        self,
        routes: Routes,
        operators: Iterable[Any],
        *,
        neighbours: int = 20,
        all_depot_arcs: bool = False,
        new_routes: bool = True,
        relief: float = 1,
        evaluation: Evaluation | None = None,
        repairing: bool = False,
    ) -> None: ...
    def descend(
        self, seconds: float = ..., *, thorough: bool = True, in_order: bool = False
    ) -> int: ...
    def settle(self) -> None: ...
    def forget(self) -> None: ...
    def best(
        self,
        allow: Callable[[Move], object] | None = None,
        *,
        below: float = ...,
        slot: int | None = None,
        other: int | None = None,
        seconds: float = ...,
    ) -> Move | None: ...
    def moves(self) -> list[Move]: ...
    def price(self, moves: Iterable[Move]) -> list[float]: ...
    def apply(self, move: Move) -> None: ...
    def shake(self, count: int = 1, *, tries: int = ...) -> int: ...
