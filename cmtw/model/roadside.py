"""Breaks on a leg under traffic, where it matters when on the leg they fall.

Some are taken before setting out, some on the way, and the rest on arrival. The share of the leg
that is lost to one on the way is linear between the moments at which it meets an edge of a period.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from cmtw.model.breaks import Break, earliest_starts
from cmtw.model.matrices import Floats
from cmtw.model.traffic import Traffic


class Crossing(NamedTuple):
    """One way to drive a leg and take its breaks, which start at `moments`; then it is `ready`."""

    moments: list[float]
    arrival: float
    ready: float
    driven: float


def roadside_moments(
    breaks: Sequence[Break], traffic: Traffic, first: float, last: float, slack: float
) -> list[Floats]:
    """For each break, the starts between two times that are worth trying on the way."""
    longest = sum(each.duration for each in breaks)
    changes = np.array([begins for _, begins, _ in traffic.periods(first, last + longest)][1:])
    before, edges = 0.0, []
    for each in breaks:  # By the start of the first, if all were taken in a row.
        edges += [np.ravel(each.open_times) - before, changes - before]
        before += each.duration
    starts, found = np.unique(np.concatenate([*edges, changes - before])), []
    for each in breaks:
        opens, closes = np.array(each.open_times).T[..., None]
        is_open = ((opens - slack <= starts) & (starts <= closes + slack)).any(axis=0)
        found.append(starts[is_open & (first - slack <= starts) & (starts <= last)])
        starts = starts + each.duration
    return found


def crossings(
    breaks: Sequence[Break], traffic: Traffic, paces: Floats, leaving: float, slack: float
) -> Iterator[Crossing]:
    """Those worth trying, for a leg that would take these `paces` in the periods."""
    last = leaving + paces.max() + sum(each.duration for each in breaks)
    starts = roadside_moments(breaks, traffic, leaving, last, slack) if breaks else []

    def onward(moments: list[float], now: float, left: float, driven: float) -> Iterator[Crossing]:
        time = float(traffic.driving(paces * left, now))
        later = earliest_starts(breaks[len(moments) :], now + time, slack)
        ready = later[-1] + breaks[-1].duration if later else now + time
        yield Crossing([*moments, *later], now + time, ready, driven + time)
        if not later:
            return
        each, own = breaks[len(moments)], starts[len(moments)]
        begins = own[(own > now + slack) & (own < now + time - slack)].tolist()
        for start in [now] * (earliest_starts([each], now, slack)[0] <= now + slack) + begins:
            periods = traffic.periods(now, start)
            covered = math.fsum((b - a) / paces[period] for period, a, b in periods)
            rested = start + each.duration
            yield from onward([*moments, start], rested, left - covered, driven + start - now)

    return onward([], leaving, 1.0, 0.0)
