"""Loads and shipments in words."""

import math
from collections.abc import Mapping, Sequence

from cmtw.jobs.clock import amount
from cmtw.model import Customer, Problem


def varies(problem: Problem) -> bool:
    """Whether the load on board does more than fall along a route, and is worth showing."""
    return problem.has_loads and bool({"pickup", "shipments", "max_trips"} & {*problem.features})


def load_words(load: Sequence[float], capacity: Sequence[float] = ()) -> str:
    """Such as "7 of 10, 2"."""
    return ", ".join(
        amount(each) + (f" of {amount(most)}" if most < math.inf else "")
        for each, most in zip(load, capacity or [math.inf] * len(load), strict=True)
    )


def fullness(load: Sequence[float], capacity: Sequence[float]) -> float | None:
    """The greatest share of a capacity that the load takes, if there is any."""
    shares = (each / most for each, most in zip(load, capacity, strict=True) if 0 < most < math.inf)
    return max(shares, default=None)


def shipment_words(
    problem: Problem, customer: Customer, numbers: Mapping[str, int] | None = None
) -> str:
    """Such as "pick up 3 for B (stop 4)", with the `numbers` of a route's stops."""
    shipment = problem.shipment_of.get(customer.id)
    if shipment is None:
        return ""
    load = f" {load_words(loads)}" if any(loads := problem.load_of(shipment)) else ""
    if shipment.pickup == customer.id:
        words, other = f"pick up{load} for", shipment.delivery
    else:
        words, other = f"deliver{load} from", shipment.pickup
    return f"{words} {other}" + (
        f" (stop {numbers[other]})" if numbers and other in numbers else ""
    )
