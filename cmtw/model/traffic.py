"""Travel that depends on the hour, after Ichoua, Gendreau and Potvin (2003)."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cmtw.model import values
from cmtw.model.converted import Converted, Duration, Moment, default
from cmtw.model.errors import InputError, at
from cmtw.model.matrices import Floats, checked_matrix

MOST_PERIODS = 20_000
"""In a problem's traffic, and in all of its repeats from the first window to the last."""
QUIET_CYCLES = 8
"""Repeats that are planned for after the last window opens; on a Unix clock, before the first."""
MOST_RATIO = 1000
"""Of a leg's slowest time to its quickest. Rounding errors grow by as much."""


@dataclass(frozen=True, eq=False)
class Traffic:
    """Periods that begin at `starts`, each with a factor of every leg's time or with a matrix.

    A leg that crosses into another period covers the rest of its way at that period's pace, so
    leaving later never arrives sooner. The first period reaches back for ever and the last on,
    unless they all recur after `repeat`.
    """

    starts: Converted[Sequence[float], Iterable[Moment]] = default(())
    factors: Converted[Sequence[float] | None, Iterable[float] | None] = default(None)
    times: Any = None
    repeat: Converted[float | None, Duration | None] = default(None)

    def __post_init__(self) -> None:
        with at("travel.traffic"):
            self._settle_periods()
            if (self.factors is None) == (self.times is None):
                raise InputError("give either factors or times, with one entry for each period")
            if self.factors is not None:
                values.settle(self, factors=self._checked_factors())
            else:
                values.settle(self, times=self._checked_times())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Traffic) and all(
            np.array_equal(own, theirs)
            for own, theirs in zip(self._fields(), other._fields(), strict=True)
        )

    def __hash__(self) -> int:
        return hash((self.starts, self.factors, self.repeat))

    def __reduce__(self) -> tuple[Any, ...]:
        return Traffic, self._fields()

    def _fields(self) -> tuple[Any, ...]:
        return self.starts, self.factors, self.times, self.repeat

    def name(self, period: int) -> str:
        return f"period {period} (from {self.starts[period]:.15g})"

    def _settle_periods(self) -> None:
        given = enumerate(values.items(self.starts, "starts"))
        starts = tuple(values.moment(start, f"the start of period {k}", self) for k, start in given)
        if not 0 < len(starts) <= MOST_PERIODS:
            raise InputError(f"starts must have 1 to {MOST_PERIODS:,} times, one for each period")
        values.settle(self, starts=starts)
        for period, (before, start) in enumerate(pairwise(starts)):
            if start <= before:
                raise InputError(
                    f"{self.name(period + 1)} does not begin after {self.name(period)}; "
                    "starts must ascend"
                )
        if self.repeat is not None:
            values.settle(self, repeat=(repeat := values.length(self.repeat, "repeat", self)))
            values.positive(repeat, "repeat")
            if starts[0]:
                raise InputError(f"with repeat, {self.name(0)} must begin at 0")
            if starts[-1] >= repeat:
                last = self.name(len(starts) - 1)
                raise InputError(f"{last} must begin before they all repeat, at {repeat:.15g}")

    def _one_each(self, key: str) -> Sequence[Any]:
        given, count = values.items(getattr(self, key), key), len(self.starts)
        if len(given) != count:
            odd = f"period {count} has no start"
            odd = f"{self.name(len(given))} has none" if len(given) < count else odd
            raise InputError(f"{key} has {len(given)} entries, but starts has {count}: {odd}")
        return given

    def _checked_factors(self) -> tuple[float, ...]:
        factors = tuple(
            values.positive(factor, f"the factor of {self.name(period)}")
            for period, factor in enumerate(self._one_each("factors"))
        )
        for period, factor in enumerate(factors):
            if not 1 / MOST_RATIO <= factor <= MOST_RATIO * min(1.0, min(factors)):
                raise InputError(
                    f"the factor of {self.name(period)} is {factor:g}; factors must be within "
                    f"{MOST_RATIO:,} times of each other, and of 1"
                )
        return factors

    def _checked_times(self) -> Floats:
        matrices = []
        for period, given in enumerate(self._one_each("times")):
            with at(self.name(period)):
                matrices.append(own := checked_matrix(given, f"times[{period}]"))
                if len(own) != (size := len(matrices[0])):
                    raise InputError(f"its matrix has size {len(own)}, but the first has {size}")
                for tail, head in np.argwhere(np.isinf(own) != np.isinf(matrices[0]))[:1]:
                    raise InputError(
                        f"the leg from {tail} to {head} must be forbidden in all periods or none"
                    )
        times = np.array(matrices)
        np.maximum(times, times.max(axis=0) / MOST_RATIO, out=times)
        times.flags.writeable = False
        return times

    def periods(self, begins: float, ends: float) -> Iterator[tuple[int, float, float]]:
        """Each period between two times, with the part of it that lies between them."""
        cycle = begins // self.repeat * self.repeat if self.repeat else 0.0
        period = int(np.searchsorted(self._edges[1:-1], begins - cycle, "right"))
        while begins < ends and cycle + self._edges[-1] > cycle:
            closes = cycle + float(self._edges[period + 1])
            yield period, begins, min(closes, ends)
            begins, period = closes, (period + 1) % len(self.starts)
            cycle = cycle if period else closes

    def since(self, time: float) -> "Traffic":
        """The same traffic on a clock whose 0 is this time, if it repeats."""
        if not self.repeat or not time % self.repeat:
            return self
        periods, starts, _ = zip(*self.periods(time, time + self.repeat), strict=True)
        return Traffic(
            [start - time for start in starts],
            self.factors and [self.factors[period] for period in periods],
            None if self.times is None else self.times[list(periods)],
            self.repeat,
        )

    def driving(self, paces: Floats, time: ArrayLike, arriving: bool = False) -> Floats:
        """How long legs take that begin at a time, or that end then.

        What each would take in each period is along the last axis of `paces`.
        """
        shape, count = np.broadcast_shapes(paces.shape[:-1], np.shape(time)), len(self.starts)
        paces = np.broadcast_to(paces, (*shape, count)).reshape(-1, count)
        now, edges = np.broadcast_to(time, shape).astype(float).ravel(), self._edges
        if arriving:
            now, edges, paces = -now, (self.repeat or 0.0) - edges[::-1], paces[:, ::-1]
        taken = paces[:, 0].copy()
        legs = np.flatnonzero(np.isfinite(now) & (taken > 0) & (taken < math.inf))
        now, left, taken[legs] = now[legs], np.ones(len(legs)), 0.0
        if self.repeat:
            now = now % self.repeat
            cycles, left = np.divmod(left, (np.diff(edges) / paces[legs]).sum(axis=1))
            taken[legs] = cycles * self.repeat
        period = np.searchsorted(edges[1:-1], now, "right")
        while len(legs):
            pace, until_end = paces[legs, period], edges[period + 1] - now
            taken[legs] += np.minimum(left * pace, until_end)
            on = left * pace > until_end
            legs, left, period = legs[on], (left - until_end / pace)[on], (period[on] + 1) % count
            now = edges[period]
        return taken.reshape(shape)

    @cached_property
    def _edges(self) -> Floats:
        first, last = (0.0, self.repeat) if self.repeat else (-math.inf, math.inf)
        return np.array([first, *self.starts[1:], last])
