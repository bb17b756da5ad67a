"""Problems and plans: immutable, picklable, and validated when they are made."""

from cmtw.model.breaks import Break
from cmtw.model.customer import Customer, Shipment
from cmtw.model.errors import InputError, Interrupted
from cmtw.model.plan import Days, Plan, Reload, Route, Stop, TakenBreak, Unassigned, Violation
from cmtw.model.problem import Problem
from cmtw.model.traffic import Traffic
from cmtw.model.travel import Location, Travel
from cmtw.model.vehicle import Vehicle

__all__ = [
    "Break",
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
    "TakenBreak",
    "Traffic",
    "Travel",
    "Unassigned",
    "Vehicle",
    "Violation",
]
