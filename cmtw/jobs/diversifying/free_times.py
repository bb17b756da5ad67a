"""What is left of a customer's windows once the times around other arrivals are taken out."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from cmtw.model.dial import Dial
from cmtw.model.values import Span

_BEAM = 70
"""Partial orders kept at each step. That is all of them for up to eight visits."""
_MOST_STEPS = 5000
"""Times tried, beyond one for each visit, before a search for arrivals gives up."""


def cut(
    windows: Iterable[Span], visits: Iterable[tuple[float, float]], dial: Dial, tolerance: float
) -> list[Span]:
    """The sorted windows without the times that are less than a visit's spread from its arrival."""
    left, slack = list(windows), tolerance / 2
    for time, spread in visits:
        if not left or spread <= tolerance:
            continue
        for arrival in dial.repeats(time, left[0][0], left[-1][1], spread):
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
    """For each visit to a customer, the times at which it can be reached, counted from midnight.

    A visit's own spread is its entry in `scales` times the largest, which the methods are given.
    """

    windows: Sequence[tuple[Span, ...]]
    scales: Sequence[float]
    memory: int
    earlier: Sequence[float]
    later: Sequence[float]
    dial: Dial
    tolerance: float

    def is_ample(self, spread: float) -> bool:
        """Whether each visit in turn has time left, wherever the ones before it were put."""
        others = min(self.memory, len(self.earlier) + len(self.windows) - 1) + len(self.later)
        return all(
            self.dial.hours(windows) >= 2 * spread * scale * others
            for windows, scale in set(zip(self.windows, self.scales, strict=True))
        )

    def arrivals(self, spread: float) -> list[float] | None:
        """An arrival for each visit such that all keep the spread, or None if there are none.

        All avoid the `later` arrivals, as a day is planned before it is known who is served next.
        """
        if len(set(zip(self.windows, self.scales, strict=True))) == 1:
            times = self._in_rounds(spread)
            length, windows = self.dial.length or math.inf, self.windows[0]
            if times is None or windows[-1][1] - windows[0][0] + spread <= length:
                return times
        return self._one_by_one(spread)

    def _in_rounds(self, spread: float) -> list[float] | None:
        """Where days are alike, visits more than `memory` apart may share a time."""
        visits = len(self.windows)
        period = min(visits, self.memory + 1)
        free = [tuple(self._free(visit, spread)) for visit in range(period)]
        times = _spaced(free, spread, self.tolerance)
        return None if times is None else [times[visit % period] for visit in range(visits)]

    def _free(self, visit: int, spread: float) -> list[Span]:
        """What the history leaves of a visit's windows."""
        times = [*self.earlier[::-1][: max(0, self.memory - visit)], *self.later]
        taken = [(time, spread * self.scales[visit]) for time in times]
        return cut(self.windows[visit], taken, self.dial, self.tolerance)

    def _one_by_one(self, spread: float) -> list[float] | None:
        """Depth first, among the times that lie whole spreads after an opening.

        Any arrivals can be moved earlier until each is at such a time.
        """
        visits = len(self.windows)
        free = [self._free(visit, spread) for visit in range(visits)]
        openings = {opens for spans in free for opens, _ in spans}
        steps = {spread * scale * n for scale in self.scales for n in range(2 * self.memory + 3)}
        marks = {opens + step for opens in openings for step in steps}
        times: list[float] = []

        def options() -> Iterator[float]:
            own = spread * self.scales[len(times)]
            taken = [(time, own) for time in times[-self.memory :]]
            for opens, closes in cut(free[len(times)], taken, self.dial, self.tolerance):
                inside = (t for mark in marks for t in self.dial.repeats(mark, opens, closes))
                yield from (opens, closes)
                yield from sorted({time for time in inside if opens < time < closes})

        stack, dead = [options()], set[tuple[float, ...]]()
        for _ in range(_MOST_STEPS + visits if all(free) else 0):
            time = next(stack[-1], None)
            if time is None:
                if not times:
                    break
                dead.add((len(times), *times[-self.memory :]))
                del stack[-1], times[-1]
                continue
            times.append(time)
            if len(times) == visits:
                return times
            if (len(times), *times[-self.memory :]) in dead:
                del times[-1]
            else:
                stack.append(options())
        return None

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
