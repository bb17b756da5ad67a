from cmtw._kernel.ruin import Ruin

class SegmentMoves:
    leg_time: float
    time_per_cost: float
    def __init__(self, ruin: Ruin, settings: dict[str, float]) -> None: ...
    def move(self, allowance: float) -> bool: ...
