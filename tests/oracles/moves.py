"""Moves made by slicing lists, and soft timing by driving every departure."""

import math
from itertools import product

from tests.oracles.routing import departures, legs_of


def all_moves(operator, tours, spare_kinds):
    """The old and the new routes of each move, as (kind, customers) pairs."""
    routes = [(kind, ["start", *tour, "end"]) for kind, tour in tours]
    routes += [(kind, ["start", "end"]) for kind in spare_kinds]
    for ours, theirs, template in product(routes, routes, operator.templates):
        old = [ours] if ours is theirs else [ours, theirs]
        if len(old) != len(template):
            continue
        for at in product(range(1, len(ours[1]) - 1), range(len(theirs[1]))):
            new = [recut(pieces, (ours[1], theirs[1]), at) for pieces in template]
            if None not in new and (ours is not theirs or at[0] != at[1]):
                yield (
                    [(kind, tuple(nodes[1:-1])) for kind, nodes in old],
                    [(kind, tour) for (kind, _), tour in zip(old, new, strict=True)],
                )


def recut(pieces, sides, at):
    """The customers of a new route; None if a piece falls off its route or is empty."""
    made = []
    for piece in pieces:
        nodes = sides[(piece.first or piece.last).anchor]
        first, last = (
            end if spot is None else at[spot.anchor] + spot.offset
            for spot, end in ((piece.first, 0), (piece.last, len(nodes) - 1))
        )
        if not 0 <= first <= last < len(nodes):
            return None
        made += nodes[first : last + 1][:: -1 if piece.is_reversed else 1]
    return None if {"start", "end"} & set(made[1:-1]) else tuple(made[1:-1])


def soft_timing(problem, kind, tour):
    """Waiting, lateness and overtime. A stop is late only if it is from every departure."""
    vehicle = problem.vehicles[kind]
    legs = legs_of(problem.travel.time, problem, kind, tour)
    stops = [(problem.customers[at].open_times, problem.customers[at].service) for at in tour]
    drives, lateness = {(time, 0) for time in departures(problem, kind)}, 0
    for leg, (windows, service) in zip(legs, [*stops, ([vehicle.shift], 0)], strict=True):
        close = windows[-1][1]
        arrivals = [(time + leg, waited) for time, waited in drives]
        drives = {
            (start + service, waited + start - time)
            for time, waited in arrivals
            if time <= close
            for start in [min(max(time, opens) for opens, closes in windows if time <= closes)]
        }
        if not drives:
            lateness += min(time for time, _ in arrivals) - close
            drives = {(close + service, min(waited for _, waited in arrivals))}
    waiting = min(waited for _, waited in drives)
    duration = sum(legs) + sum(service for _, service in stops) + waiting
    limit = math.inf if vehicle.max_duration is None else vehicle.max_duration
    return waiting, lateness, max(0, duration - limit)


def soft_cost(problem, kind, tour, overload_weight, lateness_weight, overtime_weight):
    vehicle, customers = problem.vehicles[kind], [problem.customers[at] for at in tour]
    travel = sum(legs_of(problem.travel.time, problem, kind, tour))
    if not tour:
        return 0
    if travel == math.inf or any(set(c.skills) - set(vehicle.skills) for c in customers):
        return math.inf
    distances = problem.travel.distance
    distance = 0 if distances is None else sum(legs_of(distances, problem, kind, tour))
    loads = map(sum, zip(*map(problem.demand_of, customers), strict=True))
    limits = [
        *zip(loads, problem.capacity_of(vehicle), strict=True),
        (travel, vehicle.max_travel),
        (distance, vehicle.max_distance),
        (len(tour), vehicle.max_stops),
    ]
    waiting, lateness, overtime = soft_timing(problem, kind, tour)
    return (
        vehicle.fixed_cost
        + vehicle.travel_cost * travel
        + vehicle.distance_cost * distance
        + vehicle.wait_cost * waiting
        + overload_weight * sum(max(0, used - most) for used, most in limits if most is not None)
        + lateness_weight * lateness
        + overtime_weight * overtime
    )
