"""What is left of a customer's windows once the times around other arrivals are taken out."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from cmtw.model.values import Span

_BEAM = 70
"""Partial orders kept at each step. That is all of them for up to eight visits."""


def cut(
    windows: Iterable[Span], arrivals: Iterable[float], spread: float, tolerance: float
) -> list[Span]:
    """The windows without the times that are less than `spread` from an arrival."""
    left = list(windows)
    if spread <= tolerance:
        return left
    slack = tolerance / 2
    for arrival in arrivals:
        before, after = arrival - spread, arrival + spread
        parts = []
        for opens, closes in left:
            if opens <= before + slack:
                parts.append((opens, max(opens, min(closes, before))))
            if closes >= after - slack:
                parts.append((min(closes, max(opens, after)), closes))
        left = parts
    return left


def narrowed(windows: Sequence[Span], before: float, after: float) -> list[Span]:
    """The times with this much room before and after them; or all, if none has."""
    inner = [(opens + before, closes - after) for opens, closes in windows]
    return [(opens, closes) for opens, closes in inner if opens <= closes] or list(windows)


@dataclass(frozen=True)
class Room:
    """The times at which a customer can be reached, and the visits that must fit into them."""

    windows: Sequence[Span]
    visits: int
    memory: int
    earlier: Sequence[float]
    later: Sequence[float]
    tolerance: float

    def is_ample(self, spread: float) -> bool:
        """Whether each visit in turn has time left, wherever the ones before it were put."""
        others = min(self.memory, len(self.earlier) + self.visits - 1) + len(self.later)
        return sum(closes - opens for opens, closes in self.windows) >= 2 * spread * others

    def arrivals(self, spread: float) -> list[float] | None:
        """An arrival for each visit such that all keep the spread, or None if there are none.

        Visits more than `memory` apart may share a time, so only one round of them is placed.
        All avoid the `later` arrivals, as a day is planned before it is known who is served next.
        """
        period = min(self.visits, self.memory + 1)
        avoided: list[set[float]] = [set() for _ in range(period)]
        for visit in range(self.visits):
            avoided[visit % period].update(
                self.earlier[::-1][: max(0, self.memory - visit)],
                self.later,
            )
        free = [tuple(cut(self.windows, times, spread, self.tolerance)) for times in avoided]
        times = _spaced(free, spread, self.tolerance)
        return None if times is None else [times[visit % period] for visit in range(self.visits)]

    def largest_spread(self, too_large: float) -> float:
        """The largest spread for which there are `arrivals`, in few digits."""
        fits, fails = 0.0, too_large
        while fails - fits > 1e-9 * fails + self.tolerance:
            middle = (fits + fails) / 2
            fits, fails = (fits, middle) if self.arrivals(middle) is None else (middle, fails)
        if fits <= 2 * self.tolerance:
            return 0.0
        digits = max(2, 3 - math.floor(math.log10(fits)))
        if self.arrivals(round(fits, digits)) is not None:
            return round(fits, digits)
        return round(round(fits, digits) - 10**-digits, digits)


def _spaced(
    free: Sequence[tuple[Span, ...]], spread: float, tolerance: float
) -> dict[int, float] | None:
    """A time from each list of spans, all `spread` apart.

    Times are chosen from left to right. Of the ways to place one set of lists, the one that ends
    first leaves most room for the rest.
    """
    ways: list[tuple[float, dict[int, float]]] = [(-math.inf, {})]
    for _ in free:
        longer: dict[frozenset[int], tuple[float, dict[int, float]]] = {}
        for last, times in ways:
            unplaced = {spans: at for at, spans in enumerate(free) if at not in times}
            for spans, at in unplaced.items():
                ready = last + spread
                fitting = (min(max(o, ready), c) for o, c in spans if c >= ready - tolerance / 2)
                time, placed = next(fitting, math.inf), frozenset([*times, at])
                if time < longer.get(placed, (math.inf,))[0]:
                    longer[placed] = time, {**times, at: time}
        ways = sorted(longer.values(), key=lambda way: way[0])[:_BEAM]
    return ways[0][1] if ways else None
