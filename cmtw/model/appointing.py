"""The terms on which appointments are made, and on which such a plan is judged."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from cmtw.model import values
from cmtw.model.problem import Customer, Problem
from cmtw.model.vehicle import Vehicle

_MOST_CHANGES = 16
_STEPS = 8


@dataclass(frozen=True)
class Rules:
    """The budget of delays (Γ), the appointments' width (W) and the weight of delay (αd)."""

    delays: int = 6
    width: float = 0.0
    delay_weight: float = 0.2

    def __post_init__(self) -> None:
        values.settle(
            self,
            delays=values.whole(self.delays, "delays"),
            width=values.number(self.width, "width"),
            delay_weight=values.number(self.delay_weight, "delay_weight", most=1),
        )

    @classmethod
    def of(cls, settings: Mapping[str, Any]) -> "Rules":
        return cls(**{key.name: settings[key.name] for key in fields(cls) if key.name in settings})

    def width_at(self, customer: Customer) -> float:
        return self.width if customer.width is None else customer.width

    def protection(self) -> str:
        return f"{self.delays} delay{'' if self.delays == 1 else 's'}"


def service_delay(customer: Customer) -> float:
    return 0.0 if customer.service_max is None else customer.service_max - customer.service


def departures_in_traffic(problem: Problem, vehicle: Vehicle) -> list[float]:
    """The shift's opening and the changes of pace; under a limit, even steps too."""
    traffic, (opens, closes) = problem.legs_of(vehicle).travel.traffic, vehicle.shift
    assert traffic
    first = min(max(opens, problem.eventful_span[0]), closes)
    settled = max([first, *(max(c.release, c.open_times[-1][0]) for c in problem.customers)])
    last = min(closes, settled + traffic.repeat if traffic.repeat else traffic.starts[-1] + 1)
    changes = [begins for _, begins, _ in traffic.periods(first, last)][1:]
    offered = {first, *vehicle.leavings[:1], *changes[:: 1 + len(changes) // (_MOST_CHANGES + 1)]}
    regular = (vehicle.regular_duration or 0.0) if vehicle.overtime_cost else None
    if limits := [limit for limit in (vehicle.max_duration, regular) if limit is not None]:
        last = max(first, min(settled, closes - min(limits)))
        offered.update(np.linspace(first, last, _STEPS + 1).tolist())
    return sorted(offered)
