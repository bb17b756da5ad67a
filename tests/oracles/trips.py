"""Brute force for routes with pickups, shipments and reloads, in whole numbers.

A route is a list of visits: the index of a customer, or `Depot(location)`.
"""

import math
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from tests.oracles.routing import travel_of


class Depot(NamedTuple):
    location: int


def vector(problem, load):
    return np.zeros(problem.dimensions) + (load or 0)


def trips_of(visits):
    trips = [[]]
    for visit in visits:
        trips.append([]) if isinstance(visit, Depot) else trips[-1].append(visit)
    return trips


def may_carry(problem, vehicle, trip):
    customers = [problem.customers[index] for index in trip]
    ids = [customer.id for customer in customers]
    on_board = sum(vector(problem, customer.demand) for customer in customers)
    peak = on_board
    for customer in customers:
        on_board = on_board - vector(problem, customer.demand) + vector(problem, customer.pickup)
        for shipment in problem.shipments:
            if customer.id in (shipment.pickup, shipment.delivery):
                if not {shipment.pickup, shipment.delivery} <= set(ids):
                    return False
                if ids.index(shipment.pickup) > ids.index(shipment.delivery):
                    return False
                sign = 1 if customer.id == shipment.pickup else -1
                on_board = on_board + sign * vector(problem, shipment.load)
        peak = np.maximum(peak, on_board)
    return (
        all(peak <= problem.capacity_of(vehicle))
        and all(one.rank <= other.rank for one, other in pairwise(customers))
        and all(set(c.skills) <= set(vehicle.skills) for c in customers)
        and all(c.vehicles is None or vehicle.id in c.vehicles for c in customers)
    )


def path_of(problem, kind, visits):
    """The ends of each leg, and its time."""
    vehicle, travel = problem.vehicles[kind], travel_of(problem, kind)
    places = [v.location if isinstance(v, Depot) else problem.customers[v].location for v in visits]
    path = list(pairwise([vehicle.start, *places, vehicle.end]))
    return path, [0 if None in leg else travel.time[leg] / vehicle.speed_factor for leg in path]


def driving_cost(problem, kind, visits):
    """Of the vehicle and its legs; infinite if a rule is broken that is not one of time."""
    vehicle, travel = problem.vehicles[kind], travel_of(problem, kind)
    trips = trips_of(visits)
    if len(trips) > (vehicle.max_trips or math.inf) or not all(trips):
        return math.inf
    if not all(may_carry(problem, vehicle, trip) for trip in trips):
        return math.inf
    path, legs = path_of(problem, kind, visits)
    lengths = [
        0 if None in leg or travel.distance is None else travel.distance[leg] for leg in path
    ]
    totals = sum(legs), sum(lengths), sum(map(len, trips))
    limits = vehicle.max_travel, vehicle.max_distance, vehicle.max_stops
    if math.inf in totals or any(
        b is not None and a > b for a, b in zip(totals, limits, strict=True)
    ):
        return math.inf
    return (
        vehicle.fixed_cost + vehicle.travel_cost * sum(legs) + vehicle.distance_cost * sum(lengths)
    )


def cost_of_visits(problem, kind, visits, objective="duration", no_wait=False):
    vehicle, trips = problem.vehicles[kind], trips_of(visits)
    if (driving := driving_cost(problem, kind, visits)) == math.inf:
        return math.inf
    path, legs = path_of(problem, kind, visits)

    # For each moment at which the vehicle can be ready to drive on, its latest departure.
    releases = [max(problem.customers[index].release for index in trip) for trip in trips]
    closes, busy = int(vehicle.shift[1]), sum(legs)
    ready = {t: t for t in range(int(max(vehicle.shift[0], releases.pop(0))), closes + 1)}
    type = vehicle.type or vehicle.id
    for visit, leg, (before, here) in zip(visits, legs, path, strict=False):
        if isinstance(visit, Depot):
            stay = vehicle.reload_time
            windows, may_wait = [(releases.pop(0) - stay, math.inf)], True
        else:
            customer = problem.customers[visit]
            stay = customer.service_per_type.get(type, customer.service)
            stay += customer.setup_per_type.get(type, customer.setup) * (before != here)
            windows, may_wait = customer.windows or [(0, math.inf)], not no_wait
        arrivals, ready, left = {t + leg: left for t, left in ready.items()}, {}, -math.inf
        for start in range(int(min(arrivals, default=closes)), closes + 1):
            left = max(left if may_wait else -math.inf, arrivals.get(start, -math.inf))
            if left > -math.inf and any(a <= start <= b for a, b in windows):
                ready[start + stay] = left
        busy += stay
    durations = [t + legs[-1] - left for t, left in ready.items() if t + legs[-1] <= closes]
    duration = min(durations, default=math.inf)
    if duration == math.inf or duration > (vehicle.max_duration or math.inf):
        return math.inf
    return (
        driving
        + vehicle.wait_cost * (duration - busy) * (objective == "duration")
        + vehicle.overtime_cost * max(0, duration - (vehicle.regular_duration or 0))
    )


def route_cost(problem, kind, tour, objective="duration", no_wait=False, cost_of=cost_of_visits):
    """With the best reloads."""
    vehicle = problem.vehicles[kind]
    depots = [] if vehicle.max_trips == 1 else vehicle.reload_at or [vehicle.start]
    best = math.inf if tour else 0
    for reloads in product([None, *depots], repeat=max(len(tour) - 1, 0)):
        visits = list(tour[:1])
        for location, index in zip(reloads, tour[1:], strict=True):
            visits += [index] if location is None else [Depot(location), index]
        best = min(best, cost_of(problem, kind, visits, objective, no_wait))
    return best


def visits_of(problem, route):
    visits = [problem.customer_index(id) for id in route.customers]
    for reload in reversed(route.reloads):
        visits.insert(reload.position, Depot(reload.location))
    return visits
