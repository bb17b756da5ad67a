"""The times and cost of a route whose order is fixed."""

import math
from collections.abc import Sequence

import numpy as np

from cmtw._kernel.instance import Instance
from cmtw._kernel.intervals import LeastDuration
from cmtw.model import Problem, Route, Stop
from cmtw.model.travel import NOWHERE, Floats


def intervals_of(model: LeastDuration, kind: int, tour: Sequence[int], back: bool) -> list[Floats]:
    """Rows of earliest start, latest start and waiting for each node, on the problem's clock."""
    lists = []
    for state in model.states(kind, tour, back):
        rows = np.array(state).reshape(-1, 3)
        if back:
            rows = rows[::-1, [1, 0, 2]] * (-1, -1, 1)
        rows[:, :2] += model.instance.origin
        rows[rows > 1e24] = math.inf
        lists.append(rows)
    return lists


def best_departure(instance: Instance, kind: int, tour: Sequence[int]) -> float | None:
    """The earliest of the departures that wait least; None if the windows allow none."""
    state = LeastDuration(instance).states(kind, tour, True)[0]
    if not state:
        return None
    least = min(state[2::3]) + instance.tolerance / 2
    options = zip(state[1::3], state[2::3], strict=True)
    return instance.origin - max(mirrored for mirrored, waiting in options if waiting <= least)


def drive(
    problem: Problem, kind: int, tour: Sequence[int], departure: float, objective: str = "duration"
) -> Route:
    """The route that leaves at `departure`, which must meet a window at every stop."""
    vehicle = problem.vehicles[kind]
    customers = [problem.customers[index] for index in tour]
    places = [vehicle.start, *(customer.location for customer in customers), vehicle.end]
    path = [NOWHERE if place is None else place for place in places]
    legs = problem.legs.time(path[:-1], path[1:]).tolist()
    stops, now, waiting = [], departure, 0.0
    for customer, leg in zip(customers, legs, strict=False):
        arrival = now + leg
        soonest = arrival - 2 * problem.tolerance
        opens = next((a for a, b in customer.open_times if b >= soonest), arrival)
        start = max(arrival, opens)
        stops.append(Stop(customer.id, arrival, start))
        waiting += start - arrival
        now = start + customer.service
    travel = math.fsum(legs)
    cost = vehicle.fixed_cost + vehicle.travel_cost * travel
    if objective == "duration":
        cost += vehicle.wait_cost * waiting
    if vehicle.distance_cost:
        cost += vehicle.distance_cost * float(problem.legs.distance(path[:-1], path[1:]).sum())
    return Route(vehicle.id, stops, departure, now + legs[-1], cost, travel, waiting)
