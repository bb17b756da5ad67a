"""The terms on which appointments are made, and on which such a plan is judged."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from cmtw.model import values
from cmtw.model.problem import Customer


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
