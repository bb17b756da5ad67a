"""One leg under traffic, by the share of it that is covered since the first period began."""

import math

import numpy as np
from numpy.typing import ArrayLike

from cmtw.model import Traffic
from cmtw.model.travel import Floats


class Road:
    """`paces` are what the whole leg would take in each period. A forbidden leg takes no time."""

    def __init__(self, traffic: Traffic, paces: Floats) -> None:
        self.is_instant = not 0 < paces[0] < math.inf
        self.quickest = 0.0 if self.is_instant else float(paces.min())
        self._starts, self._repeat = np.array(traffic.starts), traffic.repeat
        self._paces = np.ones(len(paces)) if self.is_instant else paces
        lengths = np.diff(self._starts, append=traffic.repeat or self._starts[-1])
        self._shares = np.concatenate([[0.0], np.cumsum(lengths / self._paces)])

    def arrival(self, leaving: ArrayLike, lost: float = 0.0) -> Floats:
        """`lost` is the share that would have been covered during standstills on the way."""
        return self._moved(leaving, 1 + lost)

    def leaving(self, arrival: ArrayLike, lost: float = 0.0) -> Floats:
        return self._moved(arrival, -1 - lost)

    def lost(self, begins: float, ends: float) -> float:
        return float(self._share(ends) - self._share(begins))

    def held_up(self, arrival: float, begins: float, ends: float) -> float:
        """The arrival with one more standstill before it."""
        return float(self._moved(arrival, self.lost(begins, ends)))

    def changes(self, first: float, last: float) -> Floats:
        """The times between two finite ones at which a period begins."""
        starts = self._starts
        if self._repeat:
            cycles = np.arange(first // self._repeat, last // self._repeat + 1)
            starts = np.add.outer(cycles * self._repeat, starts).ravel()
        return starts[(first <= starts) & (starts <= last)]

    def _moved(self, times: ArrayLike, share: float) -> Floats:
        times = np.asarray(times, dtype=float)
        if self.is_instant:
            return times
        midnights = np.floor(times / self._repeat) * self._repeat if self._repeat else 0.0
        return midnights + self._time(self._share(times - midnights) + share)

    def _share(self, times: ArrayLike) -> Floats:
        cycles, times = np.divmod(times, self._repeat) if self._repeat else (0.0, times)
        at = np.searchsorted(self._starts[1:], times, "right")
        within = self._shares[at] + (times - self._starts[at]) / self._paces[at]
        return np.asarray(cycles * self._shares[-1] + within)

    def _time(self, shares: Floats) -> Floats:
        cycles, shares = np.divmod(shares, self._shares[-1]) if self._repeat else (0.0, shares)
        at = np.searchsorted(self._shares[1:-1], shares, "right")
        within = self._starts[at] + (shares - self._shares[at]) * self._paces[at]
        return np.asarray(cycles * (self._repeat or 0.0) + within)
