"""Problems and plans: immutable, picklable, and validated when they are made."""

from cmtw.model.errors import InputError, Interrupted
from cmtw.model.plan import Days, Plan, Route, Stop, Unassigned, Violation
from cmtw.model.problem import Customer, Problem, Vehicle
from cmtw.model.travel import Location, Travel

__all__ = [
    "Customer",
    "Days",
    "InputError",
    "Interrupted",
    "Location",
    "Plan",
    "Problem",
    "Route",
    "Stop",
    "Travel",
    "Unassigned",
    "Vehicle",
    "Violation",
]
