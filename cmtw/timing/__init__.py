"""Route timing on its own: a thin, typed layer over the kernel."""

from cmtw.timing.intervals import StartIntervals, start_intervals
from cmtw.timing.no_wait import NoWaitRoute, PenaltyFunction
from cmtw.timing.risk import Arrival, Promise, sampled_promise

__all__ = [
    "Arrival",
    "NoWaitRoute",
    "PenaltyFunction",
    "Promise",
    "StartIntervals",
    "sampled_promise",
    "start_intervals",
]
