"""Brute force for appointments and promises on routes with pickups, shipments and reloads.

Loads and order are judged by `trips`. For its times, a route is rewritten as a plain one in which
each reload is a customer that opens when the next trip may begin.
"""

import math
from dataclasses import replace
from functools import cache
from itertools import accumulate, pairwise, product

from cmtw import Customer
from tests.oracles import appointments, promising
from tests.oracles.routing import legs_of, times_of, travel_of
from tests.oracles.trips import Depot, may_carry, trips_of


def ways_to_reload(problem, kind, tour):
    """Every list of visits for this order of customers that the loads allow."""
    vehicle = problem.vehicles[kind]
    depots = [] if vehicle.max_trips == 1 else vehicle.reload_at or [vehicle.start]
    for reloads in product([None, *depots], repeat=len(tour) - 1):
        visits = [tour[0]]
        for location, index in zip(reloads, tour[1:], strict=True):
            visits += [index] if location is None else [Depot(location), index]
        if is_allowed(problem, kind, visits):
            yield tuple(visits)


def is_allowed(problem, kind, visits):
    vehicle, trips = problem.vehicles[kind], trips_of(visits)
    return (
        len(trips) <= (vehicle.max_trips or math.inf)
        and sum(map(len, trips)) <= (vehicle.max_stops or math.inf)
        and all(trip and may_carry(problem, vehicle, trip) for trip in trips)
    )


def written_out(problem, kind, visits):
    """The problem of this route alone, and the release of each trip."""
    vehicle = problem.vehicles[kind]
    releases = [max(problem.customers[at].release for at in trip) for trip in trips_of(visits)]
    customers, later, time = [], iter(releases[1:]), vehicle.reload_time
    for at, visit in enumerate(visits):
        if isinstance(visit, Depot):
            window = max(0, next(later) - time), math.inf
            stop = Customer(f"depot {at}", [window], time, location=visit.location, importance=0)
        else:
            stop = problem.customers[visit]
        customers.append(replace(stop, demand=0, pickup=0, rank=0, vehicles=None))
    vehicle = replace(vehicle, capacity=None, max_stops=None)
    return replace(problem, customers=customers, vehicles=[vehicle], shipments=[]), releases


def appointments_cost(problem, kind, visits, **rules):
    if not is_allowed(problem, kind, visits):
        return math.inf
    alone, releases = written_out(problem, kind, visits)
    opens, closes = alone.vehicles[0].shift
    if releases[0] > closes:
        return math.inf
    vehicle = replace(alone.vehicles[0], shift=(max(opens, releases[0]), closes))
    return appointments.route_cost(alone, vehicle, alone.customers, **rules)


def least_appointments_cost(problem, kind, tour, **rules):
    ways = ways_to_reload(problem, kind, tour)
    return min((appointments_cost(problem, kind, way, **rules) for way in ways), default=math.inf)


class PromiseOracle(promising.Oracle):
    """Tries every time at which each trip may leave. `step` is that of the departures."""

    def __init__(self, problem, width, model="robust", step=None):
        super().__init__(problem, width, model)
        self.model, self.step, self.visits = model, step, cache(self.visits)

    def routes(self, kind, tour):
        return [self.visits(kind, way) for way in ways_to_reload(self.problem, kind, tour)]

    def visits(self, kind, visits):
        """The travel and the least risk, which is infinite if the route breaks a rule."""
        alone, releases = written_out(self.problem, kind, visits)
        plain, tour = promising.Oracle(alone, self.width, self.model), tuple(range(len(visits)))
        vehicle, travel = alone.vehicles[0], sum(times_of(alone, 0, tour))
        limits = [(travel, vehicle.max_travel)]
        if vehicle.max_distance is not None:
            distance = sum(legs_of(travel_of(alone, 0).distance, alone, 0, tour))
            limits.append((distance, vehicle.max_distance))
        if travel == math.inf or any(b is not None and a > b for a, b in limits):
            return travel, math.inf
        depots = [at for at, visit in enumerate(visits) if isinstance(visit, Depot)]
        trips = [range(a + 1, b) for a, b in pairwise([-1, *depots, len(visits)])]
        times = plain.times(0, tour, True)
        legs, stays = (
            [t[1] for t in part] for part in (times[: len(tour) + 1], times[len(tour) + 1 :])
        )
        left_after = list(accumulate(map(sum, zip(legs, stays, strict=False))))
        duration, (opens, closes) = sum(legs) + sum(stays), vehicle.shift

        def rest(number, first, shift):
            """The least risk from this trip on, if the times are as on leaving at `shift`."""
            risk = sum(plain.stop_risk(0, tour[: at + 1], shift) for at in trips[number])
            if risk == math.inf or shift + duration > min(
                closes, first + (vehicle.max_duration or math.inf)
            ):
                return math.inf
            if number == len(depots):
                if self.is_robust:
                    return risk + promising.lateness(times, closes - shift)
                return risk + promising.outside(
                    plain.observed(0, tour, True), -math.inf, closes - shift
                )
            busy = left_after[depots[number]]
            soonest = max(shift + busy, releases[number + 1])
            later = [at for at in self.grid(opens, self.step or self.width) if at > soonest]
            return risk + min(rest(number + 1, first, at - busy) for at in (soonest, *later))

        offered = self.grid(opens, self.step) if self.step else [opens]
        return travel, min(rest(0, at, at) for at in {max(at, releases[0]) for at in offered})

    def grid(self, opens, step):
        """Up to the first time by which, in every shift, all is open and released."""
        customers = self.problem.customers
        last = max(max(c.open_times[-1][0] + (c.width or self.width), c.release) for c in customers)
        reach = max(min(v.shift[1], last) - v.shift[0] for v in self.problem.vehicles)
        return [opens + step * at for at in range(max(math.ceil(reach / step), 0) + 1)]
