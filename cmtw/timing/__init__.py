"""Route timing on its own: a thin, typed layer over the kernel."""

from cmtw.timing.intervals import StartIntervals, start_intervals
from cmtw.timing.no_wait import NoWaitRoute, PenaltyFunction

__all__ = ["NoWaitRoute", "PenaltyFunction", "StartIntervals", "start_intervals"]
