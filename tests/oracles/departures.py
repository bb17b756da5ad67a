"""Routes that never wait, judged by driving every departure.

All times of these problems are whole numbers, so nothing bends between two half units.
"""

import itertools
import math
import random

import cmtw

HORIZON = 120


def whole_problem(seed, customers=6):
    """Small whole times, with point windows, endless ones, and sometimes a short shift."""
    rng = random.Random(seed)
    stops = []
    for index in range(customers):
        edges = sorted(rng.sample(range(HORIZON), 2 * rng.randint(1, 5)))
        windows = [
            (a, a if rng.random() < 0.2 else b)
            for a, b in zip(edges[::2], edges[1::2], strict=True)
        ]
        if rng.random() < 0.15:
            windows[-1] = (windows[-1][0], None)
        stops.append(cmtw.Customer(f"c{index}", windows, service=rng.randint(0, 4)))
    size = range(customers + 1)
    time = [[rng.randint(0, 12) * (i != j) for j in size] for i in size]
    shift = (rng.randint(0, 25), rng.choice([None, HORIZON, HORIZON, 70]))
    return cmtw.Problem(stops, [cmtw.Vehicle("van", None, shift=shift)], cmtw.Travel(time=time))


def every_departure(problem):
    opens, closes = problem.vehicles[0].shift
    return [half / 2 for half in range(int(2 * opens), int(2 * min(closes, HORIZON + 5)) + 1)]


def drive(problem, order, departure, waits=False):
    """The starts of service, and the penalty of each stop and of the return."""
    time, place, starts, penalties = departure, 0, [], []
    for id in order:
        customer = problem.customers[problem.customer_index(id)]
        time += problem.travel.time[place][customer.location]
        if waits:
            start = min((max(a, time) for a, b in customer.windows if b >= time), default=time)
            late = max(0, time - max(b for _, b in customer.windows))
            penalties.append(start - time + late)
            time = start
        else:
            penalties.append(min(max(a - time, time - b, 0) for a, b in customer.windows))
        starts.append(time)
        time, place = time + customer.service, customer.location
    back = time + problem.travel.time[place][0]
    return starts, [*penalties, max(0, back - problem.vehicles[0].shift[1])]


def feasible_departures(problem, order):
    return [at for at in every_departure(problem) if not any(drive(problem, order, at)[1])]


def penalty(problem, order, number):
    departures = every_departure(problem)
    if number in (1, 3):
        first = problem.customers[problem.customer_index(order[0])]
        ready = min(first.windows)[0] - problem.travel.time[0][first.location]
        opens, closes = problem.vehicles[0].shift
        departures = [min(max(ready, opens), closes)]
    return min(sum(drive(problem, order, at, waits=number <= 2)[1]) for at in departures)


def day_plans(problem):
    """The least travel for each way to reach every customer, as {arrivals: travel}."""
    ids = [customer.id for customer in problem.customers]
    routes = {}
    for size in range(1, len(ids) + 1):
        for order in itertools.permutations(ids, size):
            places = [0, *(problem.customer_index(id) + 1 for id in order), 0]
            travel = sum(problem.travel.time[a][b] for a, b in itertools.pairwise(places))
            for departure in feasible_departures(problem, order):
                if departure % 1 == 0:
                    timed = tuple(zip(order, drive(problem, order, departure)[0], strict=True))
                    routes.setdefault(frozenset(order), []).append((timed, travel))

    def cover(left):
        if not left:
            yield (), 0
        for served, options in routes.items():
            if left and served <= left and min(left) in served:
                for (timed, travel), (rest, more) in itertools.product(
                    options, cover(left - served)
                ):
                    yield timed + rest, travel + more

    plans = {}
    for timed, travel in cover(frozenset(ids)):
        arrivals = tuple(at for _, at in sorted(timed))
        plans[arrivals] = min(travel, plans.get(arrivals, math.inf))
    return plans


def best_days(problem, days, spread):
    """The least travel over some days, all of whose arrivals keep a whole spread."""
    plans = sorted(day_plans(problem).items(), key=lambda plan: plan[1])
    best = math.inf

    def extend(options, left, travel):
        nonlocal best
        if not left:
            best = min(best, travel)
        for at, (arrivals, more) in enumerate(options if left else []):
            if travel + left * more >= best:
                break
            apart = [
                plan
                for plan in options[at + 1 :]
                if all(abs(a - b) >= spread for a, b in zip(arrivals, plan[0], strict=True))
            ]
            extend(apart, left - 1, travel + more)

    extend(plans, days, 0)
    return best
