"""Problems and plans: immutable, picklable, and validated when they are made."""

from cmtw.model.customer import Customer, Shipment
from cmtw.model.errors import InputError, Interrupted
from cmtw.model.plan import Days, Plan, Reload, Route, Stop, Unassigned, Violation
from cmtw.model.problem import Problem
from cmtw.model.travel import Location, Travel
from cmtw.model.vehicle import Vehicle

__all__ = [
    "Customer",
    "Days",
    "InputError",
    "Interrupted",
    "Location",
    "Plan",
    "Problem",
    "Reload",
    "Route",
    "Shipment",
    "Stop",
    "Travel",
    "Unassigned",
    "Vehicle",
    "Violation",
]
