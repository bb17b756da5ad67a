"""Every route of a small problem, and what it is worth under dual prices."""

import math
from functools import cache
from itertools import pairwise

import numpy as np

from tests.oracles.problems import random_problem
from tests.oracles.routing import departures, fits, legs_of

RULES = [("duration", False), ("travel", False), ("duration", True)]


@cache
def solved_problem(seed):
    """A random problem, an objective, whether waiting is forbidden, and `all_routes`."""
    problem, rules = random_problem(seed), RULES[seed % 3]
    return problem, *rules, all_routes(problem, *rules)


def all_routes(problem, objective="duration", no_wait=False):
    """The cost of each feasible route, by kind and customers. Drives every departure at once."""
    routes = {}
    for kind, vehicle in enumerate(problem.vehicles):
        leaves = np.array(departures(problem, kind), dtype=float)
        paths = [((), leaves)]
        for tour, free in paths:
            for stop, customer in enumerate(problem.customers):
                longer = (*tour, stop)
                if stop in tour or not fits(problem, kind, longer):
                    continue
                legs = legs_of(problem.travel.time, problem, kind, longer)
                arrivals, starts = free + legs[-2], np.full(len(free), math.inf)
                for opens, closes in customer.windows or [(0, math.inf)]:
                    np.minimum(starts, arrivals.clip(opens), out=starts, where=arrivals <= closes)
                if starts[0] < math.inf:
                    paths.append((longer, starts + customer.service))
                    returns = starts + customer.service + legs[-1]
                    duration = (returns - leaves)[returns <= vehicle.shift[1]].min(initial=math.inf)
                    wait_cost = (
                        math.inf if no_wait else vehicle.wait_cost * (objective == "duration")
                    )
                    routes[kind, longer] = cost(
                        problem, kind, longer, sum(legs), duration, wait_cost
                    )
    return {route: value for route, value in routes.items() if value < math.inf}


def cost(problem, kind, tour, travel, duration, wait_cost):
    vehicle, distance = problem.vehicles[kind], 0
    if problem.travel.distance is not None:
        distance = sum(legs_of(problem.travel.distance, problem, kind, tour))
    limits = vehicle.max_travel, vehicle.max_distance, vehicle.max_duration
    for used, most in zip((travel, distance, duration), limits, strict=True):
        if used == math.inf or (most is not None and used > most):
            return math.inf
    waiting = duration - travel - sum(problem.customers[stop].service for stop in tour)
    driving = vehicle.travel_cost * travel + vehicle.distance_cost * distance
    return vehicle.fixed_cost + driving + (waiting and wait_cost * waiting)


def earnings(vehicle, ids, duals, vehicle_duals, leg_duals, subset_duals):
    return (
        sum(duals[id] for id in ids)
        + vehicle_duals[vehicle]
        + sum(leg_duals.get(leg, 0) for leg in pairwise([None, *ids, None]))
        + sum(dual * (len(set(subset) & set(ids)) // 2) for subset, dual in subset_duals.items())
    )


def count(tour, members, memory, pairs):
    """A route's coefficient in a row: it is split wherever it leaves the row's memory."""
    visits = [0]
    for stop in tour:
        if memory is not None and stop not in memory:
            visits.append(0)
        visits[-1] += stop in members
    return sum(number // 2 if pairs else number > 0 for number in visits)
