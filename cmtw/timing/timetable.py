"""The times and cost of a route whose order is fixed."""

import math
from collections.abc import Iterable, Sequence

from cmtw._kernel.instance import Instance
from cmtw._kernel.intervals import LeastDuration
from cmtw.model import InputError, Problem, Route, Stop, values
from cmtw.model.travel import NOWHERE


def tour_of(problem: Problem, order: Iterable[str]) -> tuple[int, ...]:
    """The indices of customers given by id, none of them twice."""
    if not isinstance(problem, Problem):
        raise InputError(f"problem must be a cmtw.Problem, not {values.shown(problem)}")
    tour = tuple(problem.customer_index(id) for id in values.items(order, "order"))
    if len(set(tour)) < len(tour):
        twice = next(index for index in tour if tour.count(index) > 1)
        raise InputError(f"order: customer {problem.customers[twice].id!r} is visited twice")
    return tour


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
