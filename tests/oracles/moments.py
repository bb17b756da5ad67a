"""A scan of all moments, for routes in whole numbers with prices on time."""

import math
import random
from dataclasses import replace

import numpy as np

from tests.oracles import trips
from tests.oracles.routing import travel_of


def with_prices(problem, seed, limits=False):
    """The problem with some of `window_costs`, `late_cost` and `max_late`."""
    rng = random.Random(f"prices {seed}")
    rules = rng.choice(["w", "l", "wl", "wl"])

    def priced(customer):
        if "w" in rules and customer.windows and rng.random() < 0.8:
            costs = [rng.choice([0, 0, 3, 10, 40]) for _ in customer.windows]
            customer = replace(customer, window_costs=costs)
        if "l" in rules and rng.random() < 0.7:
            rate, most = rng.choice([None, 0, 0.5, 1, 2, 7]), rng.choice([None, None, 3, 15])
            customer = replace(customer, late_cost=rate, max_late=most)
        return customer

    vehicles = problem.vehicles
    if not limits:
        vehicles = [replace(v, max_duration=None, overtime_cost=0) for v in vehicles]
    return replace(problem, customers=list(map(priced, problem.customers)), vehicles=vehicles)


def prices(customer, times):
    """Of starting at each of these times; infinite where that is not allowed."""
    most = customer.max_late
    if most is None:
        most = 0 if customer.late_cost is None else math.inf
    lowest = np.full(len(times), math.inf)
    for at, (opens, closes) in enumerate(customer.windows or [(0, math.inf)]):
        late = np.maximum(times - closes, 0)
        price = late * (customer.late_cost or 0) + (customer.window_costs or [0] * (at + 1))[at]
        lowest = np.minimum(lowest, np.where((times >= opens) & (late <= most), price, math.inf))
    return lowest


def scan(problem, kind, visits, objective="duration", no_wait=False):
    """For each visit and the return, the least timing cost so far, by departure and start."""
    vehicle, travel = problem.vehicles[kind], travel_of(problem, kind)
    times = np.arange(int(vehicle.shift[1]) + 1)
    rate = vehicle.wait_cost * (objective == "duration")
    releases = [
        max((problem.customers[at].release for at in trip), default=0)
        for trip in trips.trips_of(visits)
    ]
    least = np.where(
        np.eye(len(times)) * (times >= max(vehicle.shift[0], releases.pop(0))), 0, np.inf
    )
    tables, here, stay, type = [], vehicle.start, 0, vehicle.type or vehicle.id
    for visit in [*visits, None]:
        if visit is None:
            place, price, may_wait, next_stay = vehicle.end, 0, False, 0
        elif isinstance(visit, trips.Depot):
            place, may_wait, next_stay = visit.location, True, vehicle.reload_time
            price = np.where(times + next_stay >= releases.pop(0), 0, math.inf)
        else:
            customer = problem.customers[visit]
            place, price, may_wait = customer.location, prices(customer, times), not no_wait
            next_stay = customer.service_per_type.get(type, customer.service)
            next_stay += customer.setup_per_type.get(type, customer.setup) * (place != here)
        leg = 0 if None in (here, place) else travel.time[here, place] / vehicle.speed_factor
        step = int(min(stay + leg, len(times)))
        least = np.pad(least, [(0, 0), (step, 0)], constant_values=math.inf)[:, : len(times)]
        if may_wait:
            least = np.minimum.accumulate(least - rate * times, axis=1) + rate * times
        least = least + price
        tables.append(least)
        here, stay = place, next_stay
    return tables


def timing_cost(problem, kind, visits, objective="duration", no_wait=False):
    vehicle, least = problem.vehicles[kind], scan(problem, kind, visits, objective, no_wait)[-1]
    duration = np.arange(len(least)) - np.arange(len(least))[:, None]
    least = least + vehicle.overtime_cost * np.maximum(
        duration - (vehicle.regular_duration or 0), 0
    )
    return least[duration <= (vehicle.max_duration or math.inf)].min()


def cost_of_visits(problem, kind, visits, objective="duration", no_wait=False):
    if (vehicle := problem.vehicles[kind]).breaks:
        times = np.arange(int(vehicle.shift[1]) + 1)
        own = [isinstance(at, trips.Depot) or prices(problem.customers[at], times) for at in visits]
        return trips.cost_of_visits(problem, kind, visits, objective, no_wait, own)
    cost = trips.driving_cost(problem, kind, visits)
    return cost + (cost < math.inf and timing_cost(problem, kind, visits, objective, no_wait))


def route_cost(problem, kind, tour, objective="duration", no_wait=False):
    """With the best reloads; infinite if the route breaks any rule."""
    return trips.route_cost(problem, kind, tour, objective, no_wait, cost_of_visits)
