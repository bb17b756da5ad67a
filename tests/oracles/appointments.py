"""Brute force for `appoint`: every choice of windows and departure, driven in every scenario."""

import math
import random
from functools import cache
from itertools import combinations, permutations, product

import numpy as np

from cmtw import Customer, Problem, Travel, Vehicle
from tests.oracles.routing import fits, stay_bounds_of, times_of

EPSILON = 1e-7


def random_problem(seed, customers=5, loads=True):
    """Two days with several windows each, and no triangle inequality. Some have every feature."""
    rng = random.Random(seed)
    size = customers + 1
    time = [[0 if a == b else rng.randint(3, 25) for b in range(size)] for a in range(size)]
    greatest = [[leg and leg + rng.choice([0, 1, 4, 9, 15]) for leg in row] for row in time]
    is_plain = not loads or rng.random() < 0.4

    def windows():
        opens = [rng.choice([0, 400]) + rng.randint(0, 180) for _ in range(rng.randint(1, 4))]
        return [(at, at + rng.choice([0, 10, 25, 60, 120])) for at in opens]

    def customer(at):
        service = rng.randint(0, 8)
        return Customer(
            f"C{at}",
            windows=windows(),
            service=service,
            service_max=service + rng.choice([0, 2, 7, 12]),
            importance=rng.choice([1, 1, 0, 3]),
            width=rng.choice([None, None, None, 6]),
            demand=rng.randint(1, 4),
            prize=None if is_plain or rng.random() < 0.8 else rng.randint(5, 60),
        )

    def vehicle(day):
        return Vehicle(
            f"day-{day}",
            count=rng.choice([1, 1, 2]),
            shift=(400 * day + rng.choice([0, 20]), 400 * day + rng.choice([220, 350])),
            max_duration=rng.choice([None, 110, 170]),
            fixed_cost=rng.choice([0, 15]),
            capacity=None if is_plain else rng.randint(6, 14),
            end=0 if is_plain or rng.random() < 0.7 else None,
            travel_cost=1 if is_plain else rng.choice([1, 2]),
        )

    return Problem(
        [customer(at) for at in range(customers)],
        [vehicle(day) for day in range(2)],
        Travel(time=time, max=greatest),
    )


def short_days(seed, customers=5):
    """Working time is far shorter than the shift, so most routes must choose when to leave."""
    rng = random.Random(seed)
    time = [[rng.randint(1, 8) for _ in range(customers + 1)] for _ in range(customers + 1)]
    greatest = [[leg + rng.choice([0, 1, 3, 8]) for leg in row] for row in time]

    def customer(at):
        opens = rng.sample(range(200), rng.randint(1, 4))
        return Customer(
            f"C{at}",
            windows=[(first, first + rng.choice([5, 15, 30, 60, 200])) for first in opens],
            service=2,
            service_max=rng.choice([2, 4, 11]),
            importance=rng.choice([0, 1, 1, 3]),
        )

    van = Vehicle(
        "van",
        count=rng.choice([1, 2]),
        shift=(rng.choice([0, 20]), rng.choice([200, 260, math.inf])),
        max_duration=rng.randint(30, 100),
        fixed_cost=rng.choice([0, 30]),
    )
    return Problem([customer(at) for at in range(customers)], [van], Travel(time, max=greatest))


def random_rules(seed):
    rng = random.Random(-seed)
    return {
        "delays": rng.choice([0, 1, 2, 3]),
        "width": rng.choice([0, 0, 8]),
        "delay_weight": rng.choice([0.2, 0.2, 0.6, 1]),
    }


def events(problem, vehicle, customers):
    """Leg, service, leg, ..., leg: each as its expected and its greatest time."""
    route = indices(problem, vehicle, customers)
    legs = zip(times_of(problem, *route), times_of(problem, *route, "max"), strict=True)
    listed = [next(legs)]
    for (_, *stay), leg in zip(stay_bounds_of(problem, *route), legs, strict=True):
        listed += [tuple(stay), leg]
    return listed


def indices(problem, vehicle, customers):
    return problem.vehicle_index(vehicle.id), [problem.customer_index(c.id) for c in customers]


def drive(steps, windows, departure, delayed):
    """Each start, and then the return, when the steps in `delayed` run long."""
    clock, times = departure, []
    for at, (expected, greatest) in enumerate(steps):
        clock += greatest if at in delayed else expected
        if at % 2 == 0:
            if at // 2 < len(windows):
                clock = max(clock, windows[at // 2][0])
            times.append(clock)
    return times


def worst_times(steps, windows, departure, delays):
    scenarios = combinations(range(len(steps)), min(delays, len(steps)))
    runs = [drive(steps, windows, departure, delayed) for delayed in scenarios]
    return [max(times) for times in zip(*runs, strict=True)]


def delay_cost(problem, vehicle, customers, delays, width, weight=1):
    """The least of `weight` · Σ importance · delay plus overtime; infinite if no windows hold.

    Under `max_duration` or overtime every whole departure is tried, so times must be whole.
    """
    steps, (begins, ends) = events(problem, vehicle, customers), vehicle.shift
    usable = [[w for w in c.open_times if w[1] >= begins and w[0] <= ends] for c in customers]
    longest, least = vehicle.max_duration or math.inf, math.inf
    if sum(expected for expected, _ in steps) > min(longest, 1e9):
        return least
    scenarios = [(), *combinations(range(len(steps)), min(delays, len(steps)))]
    takes = np.array([[step[at in s] for s in scenarios] for at, step in enumerate(steps)])
    for windows in product(*usable):
        closes = [*(window[1] for window in windows), ends]
        expected = drive(steps, windows, begins, ())
        if any(time > close + EPSILON for time, close in zip(expected, closes, strict=True)):
            continue
        may_pay = longest < math.inf or vehicle.overtime_cost
        last = min(*closes, max(begins, *expected)) if may_pay else begins
        departures = np.arange(begins, last + 1)
        clock, late = departures[:, None] + takes[0], np.zeros(len(departures))
        for at, (customer, window) in enumerate(zip(customers, windows, strict=True)):
            clock = np.maximum(clock, window[0])
            worst, grace = clock.max(axis=1), width if customer.width is None else customer.width
            late += weight * customer.importance * (worst - clock[:, 0] - grace).clip(0)
            late[worst > window[1] + EPSILON] = math.inf
            clock = clock + takes[2 * at + 1] + takes[2 * at + 2]
        late[clock.max(axis=1) > np.minimum(ends, departures + longest) + EPSILON] = math.inf
        overtime = (clock[:, 0] - departures - (vehicle.regular_duration or 0)).clip(0)
        least = min(least, (late + vehicle.overtime_cost * overtime).min())
    return least


def route_cost(problem, vehicle, customers, delays, width, delay_weight):
    if not fits(problem, *indices(problem, vehicle, customers)):
        return math.inf
    delay = delay_cost(problem, vehicle, customers, delays, width, delay_weight)
    if delay == math.inf:
        return delay
    travel = sum(expected for expected, _ in events(problem, vehicle, customers)[::2])
    driving = (1 - delay_weight) * vehicle.travel_cost * travel
    return vehicle.fixed_cost + driving + delay


@cache
def optimum(problem, delays, width, delay_weight):
    """The fewest required customers left out, and with that the least cost."""
    everyone = frozenset(problem.customers)
    cheapest = {frozenset(): 0.0}
    for vehicle in problem.vehicles:
        routes = {
            frozenset(group): min(
                route_cost(problem, vehicle, order, delays, width, delay_weight)
                for order in permutations(group)
            )
            for size in range(1, len(everyone) + 1)
            for group in combinations(problem.customers, size)
        }
        for _ in range(vehicle.count):
            for (served, cost), (group, more) in product(list(cheapest.items()), routes.items()):
                if not served & group and cost + more < cheapest.get(served | group, math.inf):
                    cheapest[served | group] = cost + more
    return min(
        (
            sum(customer.prize is None for customer in everyone - served),
            cost + sum(customer.prize or 0 for customer in everyone - served),
        )
        for served, cost in cheapest.items()
    )
