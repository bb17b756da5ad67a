from typing import TypedDict

from numpy.typing import ArrayLike

class Side(TypedDict):
    tolerance: float
    reach: float
    slope: float
    bend: float

class Fit(TypedDict):
    after: float
    late: Side
    early: Side

class Arrival:
    def __init__(self, spreads: ArrayLike) -> None: ...
    def side_at(self, late: bool, tolerance: float) -> Side: ...
    def side_within(self, late: bool, slack: float) -> Side: ...
    def fit(self, width: float, before: float, after: float, lean: float) -> Fit: ...

def fit_samples(
    strays: ArrayLike, width: float, before: float, after: float, lean: float
) -> tuple[float, float]: ...
