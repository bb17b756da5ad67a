"""Vehicle routing when timing is the hard part.

Each name is imported when it is first used, so that a program pays only for the jobs that it runs.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

_HOMES = {
    "io": "read read_plan",
    "io.booking": "Booking insertions",
    "io.daily": "diversify",
    "io.history": "read_history write_history",
    "io.recording": "record",
    "io.replanning": "replan",
    "jobs.appointing": "appoint",
    "jobs.booking": "Insertion",
    "jobs.checking": "check",
    "jobs.generating": "generate",
    "jobs.pricing": "PricedRoute Pricing",
    "jobs.promising": "Frontier frontier promise",
    "jobs.scheduling": "Scheduler schedule",
    "jobs.simulating": "Simulation simulate",
    "jobs.solve": "solve",
    "model": "Break Customer Days InputError Interrupted Location Plan Problem Reload Route "
    "Shipment Stop TakenBreak Traffic Travel Unassigned Vehicle Violation",
    "model.history": "History PastDay",
    "model.itinerary": "Activity",
    "reporting": "convert plot report write",
    "reporting.inspection": "Inspection inspect",
    "reporting.notices": "customer_times",
    "reporting.phone": "driver_pages",
    "reporting.records": "rows",
    "reporting.timetable": "activities",
    "search.budget": "Progress",
}
_PACKAGES = ("exact", "io", "model", "search", "timing")

if TYPE_CHECKING:
    from cmtw.io import read as read, read_plan as read_plan
    from cmtw.io.booking import Booking as Booking, insertions as insertions
    from cmtw.io.daily import diversify as diversify
    from cmtw.io.history import read_history as read_history, write_history as write_history
    from cmtw.io.recording import record as record
    from cmtw.io.replanning import replan as replan
    from cmtw.jobs.appointing import appoint as appoint
    from cmtw.jobs.booking import Insertion as Insertion
    from cmtw.jobs.checking import check as check
    from cmtw.jobs.generating import generate as generate
    from cmtw.jobs.pricing import PricedRoute as PricedRoute, Pricing as Pricing
    from cmtw.jobs.promising import Frontier as Frontier, frontier as frontier, promise as promise
    from cmtw.jobs.scheduling import (
        Scheduler as Scheduler,
        schedule as schedule,
    )
    from cmtw.jobs.simulating import Simulation as Simulation, simulate as simulate
    from cmtw.jobs.solve import solve as solve
    from cmtw.model import (
        Break as Break,
        Customer as Customer,
        Days as Days,
        InputError as InputError,
        Interrupted as Interrupted,
        Location as Location,
        Plan as Plan,
        Problem as Problem,
        Reload as Reload,
        Route as Route,
        Shipment as Shipment,
        Stop as Stop,
        TakenBreak as TakenBreak,
        Traffic as Traffic,
        Travel as Travel,
        Unassigned as Unassigned,
        Vehicle as Vehicle,
        Violation as Violation,
    )
    from cmtw.model.history import History as History, PastDay as PastDay
    from cmtw.model.itinerary import Activity as Activity
    from cmtw.reporting import convert as convert, plot as plot, report as report, write as write
    from cmtw.reporting.inspection import Inspection as Inspection, inspect as inspect
    from cmtw.reporting.notices import customer_times as customer_times
    from cmtw.reporting.phone import driver_pages as driver_pages
    from cmtw.reporting.records import rows as rows
    from cmtw.reporting.timetable import activities as activities
    from cmtw.search.budget import Progress as Progress
else:
    __all__ = sorted(" ".join(_HOMES.values()).split())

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
