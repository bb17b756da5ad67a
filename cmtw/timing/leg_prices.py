"""Tolls and the time of tasks, as one price on each leg.

The kernel takes these prices, with what is paid for distance, for distances that cost 1 a unit.
So every filter and bound sees them. A limit on the true distance is then the `Odometer`'s.
"""

import numpy as np
from numpy.typing import NDArray

from cmtw.model import Problem, Vehicle
from cmtw.model.travel import Floats

PRICED = ("tolls", "task_cost")


def has_leg_prices(problem: Problem) -> bool:
    return not problem.features.keys().isdisjoint(PRICED)


def distance_rate(problem: Problem, vehicle: Vehicle) -> float:
    """What the vehicle pays for a unit of the kernel's distances."""
    return 1.0 if has_leg_prices(problem) else vehicle.distance_cost


def leg_prices(seen: Problem, vehicle: Vehicle, places: NDArray[np.int_]) -> Floats:
    """Between all nodes, in the problem as the vehicle sees it. A task is paid on the way to it."""
    tails, depots = places[:, None], [0.0] * (len(places) - len(seen.customers))
    prices = seen.legs.tolls(tails, places)
    if vehicle.distance_cost:
        prices += vehicle.distance_cost * seen.legs.distance(tails, places)
    services = np.array([customer.service for customer in seen.customers] + depots)
    setups = np.array([customer.setup for customer in seen.customers] + depots)
    return prices + vehicle.task_cost * (services + setups * (tails != places))  # type: ignore[no-any-return]
