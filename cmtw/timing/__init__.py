"""Route timing on its own: a thin, typed layer over the kernel."""

from cmtw.timing.costs import CostFunctions, cost_functions
from cmtw.timing.intervals import StartIntervals, start_intervals
from cmtw.timing.no_wait import NoWaitRoute, PenaltyFunction
from cmtw.timing.risk import Arrival, Promise, sampled_promise

__all__ = [
    "Arrival",
    "CostFunctions",
    "NoWaitRoute",
    "PenaltyFunction",
    "Promise",
    "StartIntervals",
    "cost_functions",
    "sampled_promise",
    "start_intervals",
]
