"""Route timing on its own: a thin, typed layer over the kernel."""

from cmtw.timing.intervals import StartIntervals, start_intervals

__all__ = ["StartIntervals", "start_intervals"]
