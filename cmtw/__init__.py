"""Vehicle routing when timing is the hard part."""

from cmtw.io import read, read_plan
from cmtw.io.daily import diversify
from cmtw.io.history import read_history, record, write_history
from cmtw.jobs.appointing import appoint
from cmtw.jobs.simulating import Simulation, simulate
from cmtw.jobs.checking import check
from cmtw.jobs.generating import generate
from cmtw.jobs.pricing import PricedRoute, Pricing
from cmtw.jobs.promising import Frontier, frontier, promise
from cmtw.jobs.scheduling import Insertion, Scheduler, insertions, schedule
from cmtw.jobs.solve import solve
from cmtw.model import (
    Customer,
    Days,
    InputError,
    Interrupted,
    Location,
    Plan,
    Problem,
    Route,
    Stop,
    Travel,
    Unassigned,
    Vehicle,
    Violation,
)
from cmtw.model.history import History, PastDay
from cmtw.reporting import convert, plot, report, write
from cmtw.search.budget import Progress

__version__ = "0.1.0"
