"""Brute force for problems in whole numbers: every departure, every order, every split."""

import math
from itertools import pairwise, permutations


def legs_of(matrix, problem, kind, tour):
    vehicle = problem.vehicles[kind]
    path = [vehicle.start, *(problem.customers[index].location for index in tour), vehicle.end]
    return [0 if None in pair else float(matrix[pair]) for pair in pairwise(path)]


def travel_of(problem, kind):
    profile = problem.vehicles[kind].profile
    return problem.travel if profile is None else problem.profiles[profile]


def times_of(problem, kind, tour, quantity="time"):
    legs = legs_of(getattr(travel_of(problem, kind), quantity), problem, kind, tour)
    return [leg / problem.vehicles[kind].speed_factor for leg in legs]


def stay_bounds_of(problem, kind, tour):
    """The least, expected and greatest length of each visit. A setup is certain."""
    vehicle, bounds = problem.vehicles[kind], []
    for index, stay in zip(tour, stays_of(problem, kind, tour), strict=True):
        c = problem.customers[index]
        own = c.service_per_type.get(vehicle.type or vehicle.id, c.service)
        down = 0 if c.service_min is None else min(c.service - c.service_min, own)
        bounds.append((stay - down, stay, stay + (c.service_max or c.service) - c.service))
    return bounds


def stays_of(problem, kind, tour):
    """From the start of each visit to its end."""
    vehicle, stays = problem.vehicles[kind], []
    type, here = vehicle.type or vehicle.id, vehicle.start
    for customer in (problem.customers[index] for index in tour):
        stays.append(customer.service_per_type.get(type, customer.service))
        if customer.location != here:
            stays[-1] += customer.setup_per_type.get(type, customer.setup)
        here = customer.location
    return stays


def drive(problem, kind, tour, departure, legs=None, stays=None):
    """The starts of service, the waiting up to each and the return; None if a window is missed."""
    legs, stays = legs or times_of(problem, kind, tour), stays or stays_of(problem, kind, tour)
    now, waited, starts, waits = departure, 0, [], []
    for index, leg, stay in zip(tour, legs, stays, strict=False):
        customer, arrival = problem.customers[index], now + leg
        windows = customer.windows or [(0, math.inf)]
        options = [max(arrival, opens) for opens, closes in windows if arrival <= closes]
        if not options:
            return None
        waited += min(options) - arrival
        starts.append(min(options))
        waits.append(waited)
        now = min(options) + stay
    return starts, waits, now + legs[-1]


def departures(problem, kind):
    opens, closes = problem.vehicles[kind].shift
    return range(int(opens), int(closes) + 1)


def waiting_by_departure(problem, kind, tour):
    """For each departure that keeps the windows, the shift and the duration limit."""
    vehicle, waiting = problem.vehicles[kind], {}
    legs, stays = times_of(problem, kind, tour), stays_of(problem, kind, tour)
    longest = math.inf if vehicle.max_duration is None else vehicle.max_duration
    for departure in departures(problem, kind):
        driven = drive(problem, kind, tour, departure, legs, stays)
        if driven is None or driven[2] > vehicle.shift[1]:
            break  # leaving later never arrives earlier
        if driven[2] - departure <= longest:
            waiting[departure] = driven[1][-1] if tour else 0
    return waiting


def fits(problem, kind, tour):
    """Whether skills, names, ranks, loads and the number of stops allow this route."""
    vehicle, customers = problem.vehicles[kind], [problem.customers[index] for index in tour]
    loads = map(sum, zip(*(problem.demand_of(customer) for customer in customers), strict=True))
    return (
        all(set(customer.skills) <= set(vehicle.skills) for customer in customers)
        and all(c.vehicles is None or vehicle.id in c.vehicles for c in customers)
        and all(one.rank <= other.rank for one, other in pairwise(customers))
        and all(a <= b for a, b in zip(loads, problem.capacity_of(vehicle), strict=True))
        and (vehicle.max_stops is None or len(tour) <= vehicle.max_stops)
    )


def route_cost(problem, kind, tour, objective="duration", no_wait=False):
    """Infinite if the route breaks any rule."""
    if not tour:
        return 0
    vehicle = problem.vehicles[kind]
    travel = sum(times_of(problem, kind, tour))
    distance = 0
    if travel_of(problem, kind).distance is not None:
        distance = sum(legs_of(travel_of(problem, kind).distance, problem, kind, tour))
    limits = [(travel, vehicle.max_travel), (distance, vehicle.max_distance)]
    if not fits(problem, kind, tour) or any(b is not None and a > b for a, b in limits):
        return math.inf
    waiting = min(waiting_by_departure(problem, kind, tour).values(), default=None)
    if waiting is None or (no_wait and waiting):
        return math.inf
    tolls = travel_of(problem, kind).tolls
    duration = travel + sum(stays_of(problem, kind, tour)) + waiting
    return (
        vehicle.fixed_cost
        + vehicle.overtime_cost * max(0, duration - (vehicle.regular_duration or 0))
        + vehicle.travel_cost * travel
        + vehicle.distance_cost * distance
        + vehicle.task_cost * sum(stays_of(problem, kind, tour))
        + (0 if tolls is None else sum(legs_of(tolls, problem, kind, tour)))
        + vehicle.wait_cost * waiting * (objective == "duration")
    )


def optimum(problem, objective="duration", no_wait=False, cost_of=None):
    """The fewest unserved required customers, and the least cost with so few.

    `cost_of(kind, tour)` may stand in for `route_cost`.
    """
    cost_of = cost_of or (lambda kind, tour: route_cost(problem, kind, tour, objective, no_wait))
    count = len(problem.customers)

    def members(subset):
        return [index for index in range(count) if subset >> index & 1]

    cheapest = {0: 0}
    for kind, vehicle in enumerate(problem.vehicles):
        routes = {
            subset: min(cost_of(kind, tour) for tour in permutations(members(subset)))
            for subset in range(1, 2**count)
        }
        routes = {subset: cost for subset, cost in routes.items() if cost < math.inf}
        for _ in range(count if vehicle.count is None else min(count, vehicle.count)):
            for served, so_far in list(cheapest.items()):
                for subset, cost in routes.items():
                    if not served & subset:
                        both = served | subset
                        cheapest[both] = min(cheapest.get(both, math.inf), so_far + cost)

    def rank(served):
        prizes = [problem.customers[index].prize for index in members(~served)]
        return prizes.count(None), cheapest[served] + sum(prize or 0 for prize in prizes)

    return min(map(rank, cheapest))


def rank_of(problem, plan):
    """A plan's counterpart of `optimum`."""
    left = [problem.customers[problem.customer_index(u.customer)] for u in plan.unassigned]
    return sum(customer.prize is None for customer in left), plan.cost
