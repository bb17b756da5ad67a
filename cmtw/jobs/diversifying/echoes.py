"""How much arrivals repeat older ones, which the memory has let go of."""

from collections.abc import Sequence

import numpy as np

from cmtw.model.dial import Dial
from cmtw.model.travel import Floats
from cmtw.model.values import Span

_FADING = 0.25
"""The weight of each older arrival beside the most recent one."""
_MOST_FEET = 400


class Echoes:
    """The older arrivals at the stops of one route, each customer's most recent first.

    `offsets` are the times from the departure to the stops. An arrival within the spread of an
    older one counts from a quarter, at the spread's edge, to 1.
    """

    def __init__(
        self,
        older: Sequence[Sequence[float]],
        offsets: Sequence[float],
        spreads: Sequence[float],
        dial: Dial,
        tolerance: float,
    ) -> None:
        rows = [
            (time - offset, spread, _FADING / age if age else 1.0)
            for times, offset, spread in zip(older, offsets, spreads, strict=True)
            for age, time in enumerate(times)
            if spread > tolerance
        ]
        self._centres, self._spreads, self._weights = np.array(rows).reshape(-1, 3).T
        self._dial, self._tolerance = dial, tolerance

    def __bool__(self) -> bool:
        return bool(len(self._centres))

    def at(self, departures: Sequence[float]) -> Floats:
        apart = np.abs(np.array(departures)[:, None] - self._centres)
        if length := self._dial.length:
            apart = np.minimum(apart % length, -apart % length)
        is_near = apart < self._spreads - 2 * self._tolerance
        echoes: Floats = (is_near * (1 - 0.75 * apart / self._spreads)) @ self._weights
        return echoes

    def feet(self, spans: Sequence[Span]) -> list[float]:
        """The departures at which an echo dies away. The least sum is at one, or a span's end."""
        edges = np.concatenate([self._centres - self._spreads, self._centres + self._spreads])
        feet = sorted(
            time
            for opens, closes in spans
            for edge in edges.tolist()
            for time in self._dial.repeats(edge, opens, closes)
            if opens < time < closes
        )
        return feet[:: 1 + len(feet) // _MOST_FEET]
