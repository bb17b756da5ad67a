"""Drivers' breaks."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from cmtw.model import values
from cmtw.model.converted import Converted, Duration, Pair, default
from cmtw.model.customer import Load
from cmtw.model.errors import InputError
from cmtw.model.values import Span


@dataclass(frozen=True)
class Break:
    """A rest that starts inside one of `windows`; None is at any time.

    With `max_load`, it is taken only while no more than that is on board.
    """

    id: str
    windows: Converted[Sequence[Span] | None, Iterable[Pair] | None] = default(None)
    duration: Converted[float, Duration] = default(0.0)
    max_load: Converted[Load | None, float | Iterable[float | None] | None] = default(None)

    def __post_init__(self) -> None:
        who = f"break {values.text(self.id, 'a break id')!r}"
        values.settle(
            self,
            windows=values.windows(self.windows, who, self),
            duration=values.length(self.duration, f"{who}: duration", self),
        )
        if self.max_load is not None:
            most = values.amounts(self.max_load, f"{who}: max_load", endless=True)
            values.settle(self, max_load=None if most == math.inf else most)

    @cached_property
    def open_times(self) -> tuple[Span, ...]:
        """The windows, sorted and disjoint."""
        return values.merged(self.windows)


def earliest_starts(breaks: Iterable[Break], now: float, slack: float) -> list[float]:
    """Of breaks that are taken in order from `now` on; infinite from the first that is missed."""
    starts = []
    for each in breaks:
        now = max(now, next((a for a, b in each.open_times if b >= now - slack), math.inf))
        starts.append(now)
        now += each.duration
    return starts


def fitting(breaks: Iterable[Break], shift: Span) -> list[Break]:
    """Those that can be taken in order within a shift."""
    found, now = [], shift[0]
    for each in breaks:
        (start,) = earliest_starts([each], now, 1e-9)
        if start < math.inf and start + each.duration <= shift[1] + 1e-9:
            found.append(each)
            now = start + each.duration
    return found


def checked_breaks(given: object, shift: Span, who: str) -> tuple[Break, ...]:
    """A vehicle's breaks, which it must be able to take in order within its shift."""
    breaks = values.instances(given, f"{who}: breaks", Break)
    slack, ids = 1e-9 + 16 * math.ulp(shift[0]), [each.id for each in breaks]

    def misses(each: Break, start: float) -> bool:
        return start == math.inf or start + each.duration > shift[1] + slack

    for at, start in enumerate(earliest_starts(breaks, shift[0], slack)):
        each, place = breaks[at], f"{who}: break {ids[at]!r}"
        if ids.index(each.id) < at:
            raise InputError(f"{place} is given twice")
        if misses(each, earliest_starts([each], shift[0], slack)[0]):
            raise InputError(
                f"{place} fits nowhere in the shift: it must start in one of its windows, and "
                "end before the shift does"
            )
        if misses(each, start):
            raise InputError(
                f"{place} cannot be taken after {ids[at - 1]!r}, and breaks are taken in order"
            )
    return breaks
