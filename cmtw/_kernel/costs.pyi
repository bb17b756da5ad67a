from collections.abc import Iterable, Sequence

from cmtw._kernel.instance import Instance
from cmtw._kernel.timing import Timing
from cmtw.model.travel import Floats

class TimeCosts(Timing):
    def __init__(
        self,
        instance: Instance,
        prices: Sequence[Sequence[tuple[float, float, float, float]]],
        stands: Sequence[bool],
        terms: Sequence[tuple[float, float, float]],
        *,
        tracks: bool,
        room: int,
        keeps_all: bool = False,
        span: tuple[float, float] = (0, 0),
        breaks: Sequence[Sequence[tuple[float, Floats, Floats]]] = (),
    ) -> None: ...
    def functions(
        self, kind: int, customers: Iterable[int], backwards: bool = False
    ) -> list[Floats]: ...
    def timetable(
        self,
        kind: int,
        customers: Sequence[int],
        states: list[list[float]] | None = None,
        pauses: dict[int, tuple[float, ...]] | None = None,
    ) -> list[float] | None: ...
