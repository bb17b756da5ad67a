"""Vehicle routing when timing is the hard part.

Each name is imported when it is first used, so that a program pays only for the jobs that it runs.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

__all__ = [
    "Activity",
    "Customer",
    "Days",
    "Frontier",
    "History",
    "InputError",
    "Insertion",
    "Inspection",
    "Interrupted",
    "Location",
    "PastDay",
    "Plan",
    "PricedRoute",
    "Pricing",
    "Problem",
    "Progress",
    "Reload",
    "Route",
    "Scheduler",
    "Shipment",
    "Simulation",
    "Stop",
    "Travel",
    "Unassigned",
    "Vehicle",
    "Violation",
    "activities",
    "appoint",
    "check",
    "convert",
    "diversify",
    "frontier",
    "generate",
    "insertions",
    "inspect",
    "plot",
    "promise",
    "read",
    "read_history",
    "read_plan",
    "record",
    "report",
    "schedule",
    "simulate",
    "solve",
    "write",
    "write_history",
]

_HOMES = {
    "io": "read read_plan",
    "io.daily": "diversify",
    "io.history": "read_history write_history",
    "io.recording": "record",
    "jobs.appointing": "appoint",
    "jobs.checking": "check",
    "jobs.generating": "generate",
    "jobs.pricing": "PricedRoute Pricing",
    "jobs.promising": "Frontier frontier promise",
    "jobs.scheduling": "Insertion Scheduler insertions schedule",
    "jobs.simulating": "Simulation simulate",
    "jobs.solve": "solve",
    "model": "Customer Days InputError Interrupted Location Plan Problem Reload Route "
    "Shipment Stop Travel Unassigned Vehicle Violation",
    "model.history": "History PastDay",
    "model.itinerary": "Activity",
    "reporting": "convert plot report write",
    "reporting.inspection": "Inspection inspect",
    "reporting.timetable": "activities",
    "search.budget": "Progress",
}
_PACKAGES = ("exact", "io", "model", "search", "timing")

if TYPE_CHECKING:
    from cmtw.io import read, read_plan
    from cmtw.io.daily import diversify
    from cmtw.io.history import read_history, write_history
    from cmtw.io.recording import record
    from cmtw.jobs.appointing import appoint
    from cmtw.jobs.checking import check
    from cmtw.jobs.generating import generate
    from cmtw.jobs.pricing import PricedRoute, Pricing
    from cmtw.jobs.promising import Frontier, frontier, promise
    from cmtw.jobs.scheduling import Insertion, Scheduler, insertions, schedule
    from cmtw.jobs.simulating import Simulation, simulate
    from cmtw.jobs.solve import solve
    from cmtw.model import (
        Customer,
        Days,
        InputError,
        Interrupted,
        Location,
        Plan,
        Problem,
        Reload,
        Route,
        Shipment,
        Stop,
        Travel,
        Unassigned,
        Vehicle,
        Violation,
    )
    from cmtw.model.history import History, PastDay
    from cmtw.model.itinerary import Activity
    from cmtw.reporting import convert, plot, report, write
    from cmtw.reporting.inspection import Inspection, inspect
    from cmtw.reporting.timetable import activities
    from cmtw.search.budget import Progress
else:

    def __getattr__(name: str) -> Any:
        if name in _PACKAGES:
            return import_module(f"cmtw.{name}")
        for home, names in _HOMES.items():
            if name in names.split():
                globals()[name] = found = getattr(import_module(f"cmtw.{home}"), name)
                return found
        raise AttributeError(f"module 'cmtw' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__, *_PACKAGES})
