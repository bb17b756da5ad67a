"""Brute force for routes with pickups, shipments and reloads, in whole numbers.

A route is a list of visits: the index of a customer, or `Depot(location)`.
"""

import math
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from tests.oracles import breaks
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


def loads_on(problem, trip):
    """What is on board during each of a trip's legs."""
    customers = [problem.customers[index] for index in trip]
    loads = [sum(vector(problem, customer.demand) for customer in customers)]
    for customer in customers:
        load = loads[-1] - vector(problem, customer.demand) + vector(problem, customer.pickup)
        for shipment in problem.shipments:
            sign = (customer.id == shipment.pickup) - (customer.id == shipment.delivery)
            load = load + sign * vector(problem, shipment.load)
        loads.append(load)
    return loads


def may_carry(problem, vehicle, trip):
    customers = [problem.customers[index] for index in trip]
    ids = [customer.id for customer in customers]
    for shipment in problem.shipments:
        ends = [id for id in ids if id in (shipment.pickup, shipment.delivery)]
        if ends not in ([], [shipment.pickup, shipment.delivery]):
            return False
    return (
        all(np.max(loads_on(problem, trip), axis=0) <= problem.capacity_of(vehicle))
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


def cost_of_visits(problem, kind, visits, objective="duration", no_wait=False, prices=None):
    vehicle, trips = problem.vehicles[kind], trips_of(visits)
    if (driving := driving_cost(problem, kind, visits)) == math.inf:
        return math.inf
    path, legs = path_of(problem, kind, visits)

    releases = [max(problem.customers[index].release for index in trip) for trip in trips]
    type, stops, first_release = vehicle.type or vehicle.id, [], releases.pop(0)
    for visit, (before, here) in zip(visits, path, strict=False):
        if isinstance(visit, Depot):
            stay = vehicle.reload_time
            stops.append(([(releases.pop(0) - stay, math.inf)], stay, True))
        else:
            customer = problem.customers[visit]
            stay = customer.service_per_type.get(type, customer.service)
            stay += customer.setup_per_type.get(type, customer.setup) * (before != here)
            stops.append((customer.windows or [(0, math.inf)], stay, False))
    if vehicle.breaks or prices:
        loads = [load for trip in trips for load in loads_on(problem, trip)]
        timings = breaks.timings(vehicle, first_release, stops, legs, loads, no_wait, prices)
    else:
        timings = [(least_duration(vehicle, first_release, stops, legs, no_wait), 0, 0)]
    busy = sum(legs) + sum(stay for _, stay, _ in stops)
    costs = [
        vehicle.wait_cost * (duration - paused - busy) * (objective == "duration")
        + vehicle.overtime_cost * max(0, duration - (vehicle.regular_duration or 0))
        + price
        for duration, paused, price in timings
        if duration <= (vehicle.max_duration or 10**9)
    ]
    return driving + min(costs, default=math.inf)


def least_duration(vehicle, release, stops, legs, no_wait):
    # For each moment at which the vehicle can be ready to drive on, its latest departure.
    closes = int(vehicle.shift[1])
    ready = {t: t for t in range(int(max(vehicle.shift[0], release)), closes + 1)}
    for (windows, stay, is_depot), leg in zip(stops, legs, strict=False):
        arrivals, ready, left = {t + leg: left for t, left in ready.items()}, {}, -math.inf
        for start in range(int(min(arrivals, default=closes)), closes + 1):
            left = max(
                -math.inf if no_wait and not is_depot else left, arrivals.get(start, -math.inf)
            )
            if left > -math.inf and any(a <= start <= b for a, b in windows):
                ready[start + stay] = left
    durations = [t + legs[-1] - left for t, left in ready.items() if t + legs[-1] <= closes]
    return min(durations, default=math.inf)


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
