"""A fine scan for routes under traffic, with several windows, prices and breaks.

Departures and starts are tried at every quarter of a unit, and breaks at every whole one. Each
timing that is tried can be driven, so the least cost is a close upper bound on the true one.
"""

import math
import random
from dataclasses import replace

import numpy as np

import cmtw
from tests.oracles import trips
from tests.oracles.breaks import off_road
from tests.oracles.moments import prices

END = 1000
TINY = 1e-9


def with_traffic(problem, seed):
    """With factors or with matrices, which may repeat."""
    rng = random.Random(f"traffic {seed}")
    repeat = rng.choice([None, None, 40, 70])
    starts = sorted(rng.sample(range(1, repeat or 120), rng.randint(1, 4)))
    starts = [0, *starts] if repeat or rng.random() < 0.5 else starts

    def changed(legs):
        usual = legs.travel.time
        if seed % 3:
            traffic = cmtw.Traffic(starts, rng.choices([0.5, 1, 2], k=len(starts)), None, repeat)
        else:
            factors = rng.choices([0.5, 1, 1, 2], k=len(starts) * usual.size)
            traffic = cmtw.Traffic(
                starts, None, np.reshape(factors, (-1, *usual.shape)) * usual, repeat
            )
        return replace(legs.travel, traffic=traffic)

    return problem.with_travel(changed)


def periods_of(problem, vehicle, tail, head):
    """The end of each period, with what the whole leg would take in it."""
    travel = problem.profiles[vehicle.profile] if vehicle.profile else problem.travel
    traffic = travel.traffic
    if None in (tail, head):
        return [(math.inf, 0.0)]
    if traffic.factors:
        paces = [travel.time[tail, head] * factor for factor in traffic.factors]
    else:
        paces = traffic.times[:, tail, head]
    ends = [*traffic.starts[1:], traffic.repeat or math.inf]
    cycles = range(0, END, int(traffic.repeat)) if traffic.repeat else [0]
    pairs = list(zip(ends, paces, strict=True))
    return [(cycle + end, pace / vehicle.speed_factor) for cycle in cycles for end, pace in pairs]


def drive(periods, now, left=1.0, until=math.inf):
    """When it arrives or must stop, and the share that is then left."""
    now, left = np.array(now, dtype=float), np.zeros(np.shape(now)) + left
    for end, pace in periods:
        if pace == 0:
            return now, 0 * left
        time = np.clip(min(end, until) - now, 0, left * pace)
        now, left = now + time, np.maximum(left - time / pace, 0)
        if left.max(initial=0) < 1e-14 or end >= until:
            break
    return now, left


def is_within(windows, times):
    return np.any([(a - TINY <= times) & (times <= b + TINY) for a, b in windows], axis=0)


def lowest(times, costs):
    """Of each time, the least."""
    order = np.lexsort([costs, times.round(9)])
    order = order[np.isfinite(costs[order])]
    first = np.unique(times[order].round(9), return_index=True)[1]
    return times[order][first], costs[order][first]


def waited(times, costs, rate, grid):
    """The same, and every later moment of the grid at the price of waiting for it."""
    times, costs = lowest(np.append(times, grid), np.append(costs, np.full(len(grid), 1e18)))
    costs = np.minimum.accumulate(costs - rate * times) + rate * times
    return times[costs < 1e17], costs[costs < 1e17]


def crossed(vehicle, periods, breaks, taken, now, costs, left=1.0):
    """Each number of breaks that may be taken on arrival, with the arrivals and their costs."""
    arrival, _ = drive(periods, now, left)
    yield taken, arrival, costs + vehicle.travel_cost * (arrival - now)
    if taken == len(breaks) or breaks[taken] is None or not len(now):
        return
    rest, left = breaks[taken], np.zeros(len(now)) + left
    windows = rest.windows or [(0, END)]
    if (at_once := is_within(windows, now)).any():
        after = now[at_once] + rest.duration, costs[at_once], left[at_once]
        yield from crossed(vehicle, periods, breaks, taken + 1, *after)
    for start in np.arange(END)[is_within(windows, np.arange(END))]:
        if (on := (now < start) & (start < arrival)).any():
            paid = costs[on] + vehicle.travel_cost * (start - now[on])
            rested = np.full(on.sum(), start + rest.duration)
            rest_of_leg = drive(periods, now[on], left[on], start)[1]
            yield from crossed(vehicle, periods, breaks, taken + 1, rested, paid, rest_of_leg)


def timing_cost(problem, kind, visits, objective="duration", no_wait=False):
    """Of driving, waiting and prices. Limits, overtime and `max_load` are not looked at."""
    vehicle, path = problem.vehicles[kind], trips.path_of(problem, kind, visits)[0]
    (opens, closes), breaks, type = vehicle.shift, vehicle.breaks, vehicle.type or vehicle.id
    rate, grid = vehicle.wait_cost * (objective == "duration"), np.arange(0, closes + 0.1, 0.25)
    releases = [max(problem.customers[at].release for at in t) for t in trips.trips_of(visits)]
    release, states = releases.pop(0), []
    for taken in range(len(breaks) + 1):
        free = grid[grid >= max(off_road(breaks[:taken], opens, 0, grid), release)]
        states.append((free, np.zeros(len(free))))
    for visit, (tail, head) in zip([*visits, None], path, strict=True):
        periods, reached = periods_of(problem, vehicle, tail, head), [[] for _ in states]
        for taken, state in enumerate(states):
            for more, *own in crossed(vehicle, periods, breaks, taken, *state):
                reached[more].append(own)
        for taken, own in enumerate(reached):
            times, costs = lowest(*map(np.concatenate, zip(*own, strict=True)))
            if visit is not None and (not no_wait or isinstance(visit, trips.Depot)):
                times, costs = waited(times, costs, rate, grid)
            states[taken] = times[times <= closes + TINY], costs[times <= closes + TINY]
            if visit is not None and taken < len(breaks):
                may = is_within(breaks[taken].windows or [(0, END)], times)
                reached[taken + 1].append((times[may] + breaks[taken].duration, costs[may]))
        if isinstance(visit, trips.Depot):
            stay = vehicle.reload_time
            customer = cmtw.Customer("depot", [(max(0, releases.pop(0) - stay), END)])
        elif visit is not None:
            customer = problem.customers[visit]
            stay = customer.service_per_type.get(type, customer.service)
            stay += customer.setup_per_type.get(type, customer.setup) * (tail != head)
        if visit is not None:
            states = [lowest(t + stay, c + prices(customer, t.round(9))) for t, c in states]
    least = math.inf
    for taken, (times, costs) in enumerate(states):
        last = [t for t in grid[::4] if off_road(breaks[taken:], t, 0, grid) <= closes]
        least = min(least, costs[times <= max(last, default=-1) + TINY].min(initial=math.inf))
    return least


def cost_of_visits(problem, kind, visits, objective="duration", no_wait=False):
    vehicle = problem.vehicles[kind]
    if (cost := trips.driving_cost(problem, kind, visits)) == math.inf:
        return cost
    cost -= vehicle.travel_cost * sum(trips.path_of(problem, kind, visits)[1])
    return cost + timing_cost(problem, kind, visits, objective, no_wait)


def route_cost(problem, kind, tour, objective="duration", no_wait=False):
    return trips.route_cost(problem, kind, tour, objective, no_wait, cost_of_visits)
