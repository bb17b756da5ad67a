"""How two arrivals are compared: as points on a line, or by their time of day."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from cmtw.model.values import Span


@dataclass(frozen=True)
class Dial:
    """A clock that comes round after `length`, or never if that is None."""

    length: float | None = None

    def reading(self, time: float) -> float:
        return time if self.length is None else time % self.length

    def apart(self, one: float, other: float) -> float:
        """The shorter way round: 23:50 and 00:10 are 20 minutes apart."""
        if self.length is None:
            return abs(one - other)
        return abs(math.remainder(one - other, self.length))

    def repeats(self, time: float, first: float, last: float, spread: float = 0.0) -> list[float]:
        """The moments with this reading, as far as they come within `spread` of a finite span."""
        if self.length is None:
            return [time]
        # From half a turn on, the nearest moments already cover everything.
        margin = min(spread, self.length)
        lowest = math.ceil((first - margin - time) / self.length)
        highest = math.floor((last + margin - time) / self.length)
        return [time + turn * self.length for turn in range(lowest, highest + 1)]

    def hours(self, spans: Iterable[Span]) -> float:
        """How long disjoint spans last. A time of day that several hold counts once."""
        if self.length is None:
            return sum(closes - opens for opens, closes in spans)
        folded: list[Span] = []
        for opens, closes in spans:
            start = opens % self.length
            end = start + min(closes - opens, self.length)
            folded += [(start, min(end, self.length)), (0.0, end - self.length)]
        total = reached = 0.0
        for start, end in sorted(folded):
            total += max(0.0, end - max(start, reached))
            reached = max(reached, end)
        return total
