"""What a simulation found."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class StopOutcome:
    """How one visit fared. `route` and `day` are indices; `day` is None but in `Days`."""

    customer: str
    vehicle: str
    route: int
    day: int | None
    on_time: float
    """The chance that service starts within the appointment, and in a window."""
    missed: float
    """The chance that it starts in none of the customer's windows."""
    start: float
    delay: float
    max_delay: float


@dataclass(frozen=True)
class Simulation:
    """Totals over a whole plan, as means over the runs unless their names say otherwise.

    A stop's appointment is its promise, or else the window that it is planned in.
    """

    settings: Mapping[str, Any]
    duration: float
    """From departure to return."""
    service: float
    """With the setups."""
    travel: float
    travel_deviation: float
    """The standard deviation of the travel, as is `outside_deviation` of `outside`."""
    waiting: float
    delay: float
    """Time by which services start after their appointments."""
    late_stops: float
    earliness: float
    """Time by which services start before their appointments, where vehicles do not wait."""
    early_stops: float
    outside_deviation: float
    max_outside: float
    flawless_runs: float
    """The share of runs that keep every appointment."""
    bad_runs: float
    """The share of runs that break five appointments or more."""
    missed_windows: float
    """Services that start in none of their customer's windows."""
    missed_time: float
    """Time by which those lie outside the planned window."""
    overtime: float
    """Time by which vehicles pass the end of their shifts, or a regular or longest duration."""
    stops: tuple[StopOutcome, ...]
    overtime_cost: float | None = None
    """What is paid for time beyond regular durations; None if no vehicle has such a price."""
    price: float | None = None
    """What is paid for windows and lateness, beyond `max_late` too; None without such prices."""
    late_breaks: float | None = None
    """Breaks that start after their planned window has closed; None if no vehicle takes any."""

    @property
    def outside(self) -> float:
        return self.earliness + self.delay

    @property
    def service_share(self) -> float:
        return self.service / self.duration if self.duration else 0.0

    @property
    def travel_share(self) -> float:
        return self.travel / self.duration if self.duration else 0.0

    @property
    def on_time(self) -> float:
        """The share of all appointments that are kept."""
        return sum(stop.on_time for stop in self.stops) / len(self.stops) if self.stops else 1.0
