"""Brute force for appointments and promises with breaks: every leg and window for each of them."""

import math
from itertools import combinations, combinations_with_replacement, product

import numpy as np

from tests.oracles import appointments, promising
from tests.oracles.routing import fits, times_of
from tests.oracles.trips import loads_on


def placings(problem, kind, tour):
    """Lists by leg of `(opens, closes, duration)`, with one more before and after the road."""
    vehicle, loads = problem.vehicles[kind], list(loads_on(problem, tour))
    loads = [loads[0], *loads, loads[-1]]
    for legs in combinations_with_replacement(range(len(loads)), len(vehicle.breaks)):
        pairs = list(zip(legs, vehicle.breaks, strict=True))
        if all(b.max_load is None or all(loads[leg] <= b.max_load) for leg, b in pairs):
            for windows in product(*(each.open_times for each in vehicle.breaks)):
                by_leg = [[] for _ in loads]
                for (leg, each), (opens, closes) in zip(pairs, windows, strict=True):
                    closes = min(closes, vehicle.shift[1] - each.duration)
                    by_leg[leg].append((opens, closes, each.duration))
                if rested(vehicle.shift[0], [each for own in by_leg for each in own]) < math.inf:
                    yield by_leg


def rested(clock, breaks):
    """When they are over at the soonest; infinite if one is missed."""
    for opens, closes, duration in breaks:
        clock = np.maximum(clock, opens)
        clock = np.where(clock <= closes + 1e-7, clock + duration, math.inf)
    return clock


def appointments_cost(problem, kind, tour, delays, width, delay_weight):
    vehicle, customers = problem.vehicles[kind], [problem.customers[at] for at in tour]
    if not fits(problem, kind, tour):
        return math.inf
    steps, (begins, ends) = appointments.events(problem, vehicle, customers), vehicle.shift
    scenarios = [(), *combinations(range(len(steps)), min(delays, len(steps)))]
    takes = np.array([[step[at in s] for s in scenarios] for at, step in enumerate(steps)])
    usable = [[w for w in c.open_times if w[1] >= begins and w[0] <= ends] for c in customers]
    least = math.inf

    def reached(clock, leg, breaks):
        return np.maximum(clock + takes[2 * leg] + sum(b[2] for b in breaks), rested(clock, breaks))

    for (before, *road, after), windows in product(placings(problem, kind, tour), product(*usable)):
        departures = np.arange(min(rested(begins, before), ends + 1), ends + 1)
        clock, late = departures[:, None], np.zeros(len(departures))
        for at, (customer, (opens, closes)) in enumerate(zip(customers, windows, strict=True)):
            clock = np.maximum(reached(clock, at, road[at]), opens)
            holds = clock.max(axis=1) <= closes + 1e-7
            departures, clock, late = departures[holds], clock[holds], late[holds]
            grace = width if customer.width is None else customer.width
            late += customer.importance * (clock.max(axis=1) - clock[:, 0] - grace).clip(0)
            clock = clock + takes[2 * at + 1]
        clock = reached(clock, len(tour), road[-1])
        deadlines = np.minimum(ends, departures + (vehicle.max_duration or math.inf))
        holds = (clock.max(axis=1) <= deadlines + 1e-7) & (rested(clock, after).max(axis=1) <= ends)
        overtime = (clock[holds, 0] - departures[holds] - (vehicle.regular_duration or 0)).clip(0)
        least = (delay_weight * late[holds] + vehicle.overtime_cost * overtime).min(initial=least)
    travel = sum(expected for expected, _ in steps[::2])
    return vehicle.fixed_cost + (1 - delay_weight) * vehicle.travel_cost * travel + least


def least_risk(problem, kind, tour, width, departures):
    """Under the robust model, on leaving at one of these times or after the breaks before."""
    oracle, vehicle = promising.Oracle(problem, width, "robust"), problem.vehicles[kind]
    times, legs = oracle.times(kind, tour, True), times_of(problem, kind, tour)
    stays = [*(time[1] for time in times[len(legs) :]), 0]
    (begins, ends), least = vehicle.shift, math.inf
    for (before, *road, after), offered in product(placings(problem, kind, tour), departures):
        clock = departure = max(offered, rested(begins, before))
        paused, shifts = 0, []
        for leg, stay, breaks in zip(legs, stays, road, strict=True):
            own = sum(each[2] for each in breaks)
            arrival, paused = clock + leg + own, paused + own
            clock = arrival + stay if rested(clock, breaks) <= arrival + 1e-7 else math.inf
            shifts.append(departure + paused)
        if rested(clock, after) <= ends and clock - departure <= (vehicle.max_duration or math.inf):
            risks = (oracle.stop_risk(kind, tour[: at + 1], shifts[at]) for at in range(len(tour)))
            least = min(least, sum(risks) + promising.lateness(times, ends - shifts[-1]))
    return least
