"""The times of a given order of steps, as VROOM's plan mode chooses them.

First the sum of all lead times and delays is least, then the time from start to end, and then
everything is as early as it can be. That is a small mixed-integer program, unless all windows
can be kept and no time is forced.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from cmtw.io.vroom.steps import Order
from cmtw.model import Break
from cmtw.model.values import Span

Forced = Mapping[str, Any]
"""A step of the request, perhaps with `service_at`, `service_after` and `service_before`."""

_SLACK = 1e-4


def chosen_starts(order: Order, forced: Sequence[Forced] = ()) -> list[float] | None:
    """The departure and each task's start. None if the forced times cannot be kept.

    `forced` has an entry for the start, for each task and for the end. As in VROOM, a route is
    not drawn out to reach its end later.
    """
    opens, closes = order.itinerary.vehicle.shift
    windows = [[(opens, math.inf)], *(task.open_times for task in order.tasks), [(0.0, closes)]]
    bounds = [_bounds(step) for step in forced] or [(0.0, math.inf)] * len(windows)
    gaps, offsets, slowest = _gaps(order), _offsets(order), _offsets(order, breaks_first=False)
    if any(least > most for least, most in bounds):
        return None
    floor, floors = _earliest_considered(order, windows, bounds, offsets), []
    for least, most in bounds:  # A forced time may lie before it, and takes later steps along.
        floor = min(floor, least or math.inf, most)
        floors.append(floor)
    for least in (floor, 0.0) if set(bounds) == {(0.0, math.inf)} else ():
        if found := _punctual(windows, gaps, [offsets, slowest], least):
            return found
    fixed = [time for span in bounds for time in span if 0 < time < math.inf]
    anyway = max(0.0, min([floors[0], *fixed]) - offsets[-1])
    found = _solved(windows, bounds, gaps, floors, offsets[-1])
    return found or _solved(windows, bounds, gaps, [anyway] * len(bounds), offsets[-1])


def _punctual(
    windows: list[Any], gaps: list[tuple[int, int, float]], offsets: list[list[float]], floor: float
) -> list[float] | None:
    """The best departure brings some step, with no wait before it, to the edge of a window."""

    def driven(leaves: float) -> list[float]:
        times = [leaves] + [0.0] * (len(windows) - 1)
        for before, after, gap in gaps:
            ready = max(times[after], times[before] + gap)
            opens = next((a for a, b in windows[after] if b >= ready - _SLACK), math.inf)
            times[after] = max(ready, opens)
        return times

    first, best, least = max(floor, windows[0][0][0]), None, math.inf
    edges = {
        t - at
        for own, *both in zip(windows, *offsets, strict=True)
        for at in both
        for span in own
        for t in span
    }
    for leaves in [first, *sorted(edge for edge in edges if first < edge < math.inf)]:
        *starts, end = driven(leaves)
        if end - leaves < least - _SLACK:
            best, least = starts, end - leaves
        if end == math.inf or least < offsets[0][-1] + _SLACK:
            break
    return best


def _offsets(order: Order, breaks_first: bool = True) -> list[float]:
    """When each step starts if the route starts at 0 and never waits; breaks at one end of legs."""
    itinerary, offsets, now, leg = order.itinerary, [0.0], 0.0, 0
    for task in order.tasks:
        is_break = isinstance(task, Break)
        offsets.append(now + (0 if is_break and breaks_first else itinerary.legs[leg]))
        now += (
            task.duration if isinstance(task, Break) else itinerary.legs[leg] + itinerary.stays[leg]
        )
        leg += not is_break
    return [*offsets, now + itinerary.legs[-1]]


def _earliest_considered(
    order: Order, windows: list[Any], bounds: list[Span], offsets: list[float]
) -> float:
    """VROOM starts no route before this, though that might lessen or merely shift violations.

    It is the first opening of any window, less the offset of the first step that could not start
    then without more lead time than a route that never waits has violations in all. If an offset
    would lead to before time 0, it is that opening itself.
    """
    shift, always = order.itinerary.vehicle.shift, (0.0, math.inf)
    has_windows = [shift != always, *(own[0] != always for own in windows[1:-1]), shift != always]
    openings = [own[0][0] for own, has in zip(windows[:-1], has_windows, strict=False) if has]
    if not openings:
        return 0.0
    first = min(openings)
    latest = (most - offset for (_, most), offset in zip(bounds, offsets, strict=True))
    leaves, violations = min(shift[0] if has_windows[0] else first, *latest), 0.0
    for own, (least, _), offset in zip(windows, bounds, offsets, strict=True):
        leaves = max(leaves, least - offset)
        start = leaves + offset
        violations += min(max(opens - start, start - closes, 0) for opens, closes in own)
    lead, count = 0.0, 0
    for at, offset in enumerate(offsets):
        if offset > first:
            return first
        lead += count * (offset - offsets[at - 1]) + has_windows[at] * max(
            windows[at][0][0] - first, 0
        )
        count += has_windows[at]
        if lead > violations + 1e-6:
            break
    return first - offset


def _solved(
    windows: list[Any],
    bounds: list[Span],
    gaps: list[tuple[int, int, float]],
    floors: list[float],
    length: float,
) -> list[float] | None:
    """On a clock that starts near zero, as a large one would drown the solver's tolerances."""
    named = [time for own in (*windows, bounds) for span in own for time in span if time < math.inf]
    origin = min(floors)
    horizon = max(named) + length
    program = _Program()
    times = [
        program.column(max(least, floor) - origin, min(most, horizon) - origin)
        for (least, most), floor in zip(bounds, floors, strict=True)
    ]
    for before, after, gap in gaps:
        program.at_least(gap, {times[after]: 1, times[before]: -1})
    missed = [
        program.miss(time, [(max(a, origin) - origin, min(b, horizon) - origin) for a, b in own])
        for time, own in zip(times, windows, strict=True)
    ]
    goals = dict.fromkeys(missed, 1), {times[-1]: 1, times[0]: -1}, dict.fromkeys(times, 1)
    found = program.least(goals)
    return found and [origin + round(found[time], 2) for time in times[:-1]]


def _bounds(step: Forced) -> Span:
    at = step.get("service_at")
    least = [time for time in (at, step.get("service_after"), 0.0) if time is not None]
    most = [time for time in (at, step.get("service_before"), math.inf) if time is not None]
    return max(least), min(most)


def _gaps(order: Order) -> list[tuple[int, int, float]]:
    """The least time from one step's start to a later one's. A leg may be driven around breaks."""
    itinerary, gaps = order.itinerary, []
    leg, tail, stay, busy = 0, 0, 0.0, 0.0
    for at, task in enumerate([*order.tasks, None], 1):
        gaps.append((at - 1, at, stay))
        if isinstance(task, Break):
            stay = task.duration
            busy += stay
            continue
        gaps.append((tail, at, busy + itinerary.legs[leg]))
        stay = busy = itinerary.stays[leg] if task else 0.0
        leg, tail = leg + 1, at
    return gaps


class _Program:
    def __init__(self) -> None:
        import highspy

        self.highs = highspy.Highs()
        self.highs.silent()
        self.highs.setOptionValue("mip_rel_gap", 0.0)
        self.highs.setOptionValue("mip_feasibility_tolerance", 1e-9)
        self.choices: list[int] = []

    def column(self, least: float, most: float) -> int:
        self.highs.addVar(least, most)
        return int(self.highs.getNumCol()) - 1

    def at_least(self, least: float, terms: Mapping[int, float], most: float = math.inf) -> None:
        columns = np.fromiter(terms, np.int32)
        self.highs.addRow(least, most, len(terms), columns, np.fromiter(terms.values(), float))

    def miss(self, time: int, windows: Sequence[Span]) -> int:
        """A column for how far the time lies from the window that is chosen for it."""
        miss = self.column(0, math.inf)
        chosen = {self.column(len(windows) == 1, 1): window for window in windows}
        self.choices += chosen if len(windows) > 1 else ()
        self.at_least(1, dict.fromkeys(chosen, 1), 1)
        self.at_least(0, {miss: 1, time: 1} | {at: -opens for at, (opens, _) in chosen.items()})
        self.at_least(0, {miss: 1, time: -1} | {at: closes for at, (_, closes) in chosen.items()})
        return miss

    def least(self, goals: Sequence[Mapping[int, float]]) -> list[float] | None:
        """Each goal in turn, keeping the earlier ones at their least."""
        import highspy

        highs, count = self.highs, self.highs.getNumCol()
        for column in self.choices:
            highs.changeColIntegrality(column, highspy.HighsVarType.kInteger)
        for goal in goals:
            costs = np.zeros(count)
            costs[list(goal)] = list(goal.values())
            highs.changeColsCost(count, np.arange(count, dtype=np.int32), costs)
            highs.run()
            if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
                return None
            found = list(highs.getSolution().col_value)
            # Times are whole hundredths, so this margin admits no worse choice.
            self.at_least(-math.inf, goal, round(float(costs @ found), 2) + 1e-3)
        return found
