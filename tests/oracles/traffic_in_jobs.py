"""Brute force for appointments and promises under traffic, from the departure that is given."""

import math
from dataclasses import replace
from itertools import combinations, product

import numpy as np

from tests.oracles import appointments, traffic, trips


def roads_of(problem, kind, tour):
    vehicle = problem.vehicles[kind]
    path = trips.path_of(problem, kind, tour)[0]
    return [traffic.periods_of(problem, vehicle, tail, head) for tail, head in path]


def scenarios_cost(problem, kind, tour, departure, openings, delays, width, delay_weight):
    """Every choice of legs and services that run long, with each stop in the window that opens
    then. Infinite if one of them breaks a rule."""
    vehicle, customers = problem.vehicles[kind], [problem.customers[at] for at in tour]
    steps = appointments.events(problem, vehicle, customers)
    scenarios = [(), *combinations(range(len(steps)), min(delays, len(steps)))]
    takes = np.array([[step[at in s] for s in scenarios] for at, step in enumerate(steps)], float)
    clock, late, driven = np.full(len(scenarios), float(departure)), 0.0, 0.0
    for at, road in enumerate(roads_of(problem, kind, tour)):
        usual, own = steps[2 * at][0], takes[2 * at]
        arrival = traffic.drive(road, clock, own / usual)[0] if usual else clock + own
        driven, clock = driven + arrival[0] - clock[0], arrival
        if at < len(tour):
            customer, (opens, closes) = customers[at], openings[at]
            clock = np.maximum(clock, opens)
            if clock.max() > closes + 1e-7:
                return math.inf
            grace = width if customer.width is None else customer.width
            late += customer.importance * max(0.0, clock.max() - clock[0] - grace)
            clock = clock + takes[2 * at + 1]
    deadline = min(vehicle.shift[1], departure + (vehicle.max_duration or math.inf))
    if clock.max() > deadline + 1e-7 or driven > (vehicle.max_travel or math.inf) + 1e-7:
        return math.inf
    overtime = max(0.0, clock[0] - departure - (vehicle.regular_duration or 0))
    cost = (1 - delay_weight) * vehicle.travel_cost * driven + delay_weight * late
    return vehicle.fixed_cost + cost + vehicle.overtime_cost * overtime


def appointments_cost(problem, kind, tour, departure, **rules):
    """The least over all choices of windows."""
    choices = product(*(problem.customers[at].open_times for at in tour))
    return min(scenarios_cost(problem, kind, tour, departure, each, **rules) for each in choices)


def frozen(problem, kind, tour, departure):
    """The problem without traffic, in which this route's legs and their bounds are as long as they
    are for a vehicle that leaves then and never waits."""
    travel, now = problem.travel, departure
    everywhere = np.arange(len(travel.time))
    time, least, most = (
        np.array(each(everywhere[:, None], everywhere))
        for each in (problem.legs.time, problem.legs.min, problem.legs.max)
    )
    path, stays = (
        trips.path_of(problem, kind, tour)[0],
        [problem.customers[c].service for c in tour],
    )
    for leg, road, stay in zip(path, roads_of(problem, kind, tour), [*stays, 0], strict=True):
        if road[0][1] == math.inf:
            break
        driven = float(traffic.drive(road, now)[0]) - now
        if None not in leg and travel.time[leg]:
            for matrix in least, most, time:
                matrix[leg] *= driven / travel.time[leg]
        now += driven + stay
    bounds = {"min": np.minimum(least, time), "max": np.maximum(most, time)}
    return replace(problem, travel=replace(travel, time=time, traffic=None, **bounds))
