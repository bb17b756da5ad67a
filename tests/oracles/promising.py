"""Brute force for promised windows: the index from its definition, and every plan."""

import math
import random
from dataclasses import replace
from functools import cache
from itertools import permutations

import numpy as np
from scipy.optimize import brentq, minimize_scalar

import cmtw
from tests.oracles.problems import random_problem
from tests.oracles.routing import fits, legs_of, stay_bounds_of, stays_of, times_of, travel_of

SHARES_AFTER = {"centred": 1 / 2, "left": 1 / 30, "right": 29 / 30}


def equivalent(times, tolerance):
    """The worst-case certainty equivalent of a sum of times (least, mean, greatest)."""
    total = 0.0
    for least, mean, greatest in times:
        if least < mean < greatest:
            weight = (mean - least) + (greatest - mean) * math.exp((least - greatest) / tolerance)
            mean = greatest + tolerance * math.log(weight / (greatest - least))
        total += mean
    return total


def lateness(times, closes):
    if equivalent(times, 1e-12) <= closes + 1e-9:
        return 0.0
    if equivalent(times, math.exp(16)) >= closes:
        return math.inf
    return math.exp(brentq(lambda log: equivalent(times, math.exp(log)) - closes, -28, 16))


def index(times, opens, closes):
    return lateness(times, closes) + lateness([(-c, -b, -a) for a, b, c in times], -opens)


def outside(arrivals, opens, closes):
    return float(np.mean(np.maximum(0, np.maximum(opens - arrivals, arrivals - closes))))


def least_index(times, width, window=(-math.inf, math.inf), policy="best"):
    mean = sum(time[1] for time in times)

    def risk(closes):
        return index(times, closes - width, closes)

    first, last = max(window[0] + width, mean), min(window[1], mean + width)
    if policy != "best":
        return risk(min(max(mean + SHARES_AFTER[policy] * width, first), last))
    if last - first < 1e-9:
        return risk(last)
    inner = minimize_scalar(risk, bounds=(first, last), options={"xatol": 1e-7})
    # The least may lie at a kink, where one side is just free of risk.
    kinks = equivalent(times, 1e-12), width - equivalent([(-c, -b, -a) for a, b, c in times], 1e-12)
    return min(inner.fun, *(risk(min(max(at, first), last)) for at in (first, last, *kinks)))


_known_index = cache(least_index)


def least_outside(arrivals, width, window):
    corners = np.clip([*arrivals, *(arrivals + width)], window[0] + width, window[1])
    return min(outside(arrivals, closes - width, closes) for closes in corners)


class Oracle:
    """Robust, or stochastic over the problem's observed days. Service must then be certain."""

    def __init__(self, problem, width, model="robust", policy="best", delays=(0,)):
        self.problem, self.width, self.policy, self.delays = problem, width, policy, delays
        self.is_robust = model == "robust"
        self.stop_risk, self.plans = cache(self.stop_risk), cache(self.plans)

    def times(self, kind, tour, is_whole):
        bounds = (times_of(self.problem, kind, tour, each) for each in ("min", "time", "max"))
        legs, services = list(zip(*bounds, strict=True)), stay_bounds_of(self.problem, kind, tour)
        return legs + services if is_whole else legs[:-1] + services[:-1]

    def observed(self, kind, tour, is_whole):
        problem, count = self.problem, len(tour) + is_whole
        service = sum(stays_of(problem, kind, tour)[: count - 1])
        days = travel_of(problem, kind).samples / problem.vehicles[kind].speed_factor
        return np.array([service + sum(legs_of(day, problem, kind, tour)[:count]) for day in days])

    def stop_risk(self, kind, tour, departure):
        """At the last of these customers."""
        customer, times = self.problem.customers[tour[-1]], self.times(kind, tour, False)
        width, mean = customer.width or self.width, sum(time[1] for time in times)
        for opens, closes in customer.open_times:
            window = opens - departure, closes - departure
            if window[0] <= mean <= window[1] and closes - opens >= width and mean < math.inf:
                if self.is_robust:
                    return _known_index(tuple(times), width, window, self.policy)
                return least_outside(self.observed(kind, tour, False), width, window)
        return math.inf

    def route(self, kind, tour):
        """The travel and the risk, which is infinite if the route breaks a rule."""
        problem, vehicle = self.problem, self.problem.vehicles[kind]
        travel = sum(times_of(problem, kind, tour))
        times = self.times(kind, tour, True)
        duration = sum(time[1] for time in times)
        limits = [(travel, vehicle.max_travel), (duration, vehicle.max_duration)]
        if vehicle.max_distance is not None:
            distance = sum(legs_of(travel_of(problem, kind).distance, problem, kind, tour))
            limits.append((distance, vehicle.max_distance))
        if not fits(problem, kind, tour) or any(b is not None and a > b for a, b in limits):
            return travel, math.inf
        risks = [math.inf]
        for departure in (vehicle.shift[0] + delay for delay in self.delays):
            left = vehicle.shift[1] - departure
            risk = 0.0 if duration <= left else math.inf
            for count in range(1, len(tour) + 1):
                risk += self.stop_risk(kind, tour[:count], departure) if risk < math.inf else 0
            if risk < math.inf and self.is_robust:
                risks.append(risk + lateness(times, left))
            elif risk < math.inf:
                risks.append(risk + outside(self.observed(kind, tour, True), -math.inf, left))
        return travel, min(risks)

    def routes(self, kind, tour):
        return [self.route(kind, tour)]

    def plans(self):
        """For each set of customers, the (travel, risk) of plans that no other beats in both."""
        count = len(self.problem.customers)
        plans = {frozenset(): [(0.0, 0.0)]}
        for kind, vehicle in enumerate(self.problem.vehicles):
            routes = {}
            for size in range(1, count + 1):
                for tour in permutations(range(count), size):
                    if found := [each for each in self.routes(kind, tour) if each[1] < math.inf]:
                        routes[frozenset(tour)] = unbeaten(routes.get(frozenset(tour), []) + found)
            for _ in range(count if vehicle.count is None else vehicle.count):
                for served, before in list(plans.items()):
                    for more, added in routes.items():
                        if not served & more:
                            sums = [(a + c, b + d) for a, b in before for c, d in added]
                            plans[served | more] = unbeaten(plans.get(served | more, []) + sums)
        return plans

    def judge(self, plan, detour):
        """The least travel and risk for the plan's customers, who must be a best choice."""
        problem, plans = self.problem, self.plans()

        def rank(served):
            prizes = [c.prize for at, c in enumerate(problem.customers) if at not in served]
            return prizes.count(None), plans[served][0][0] + sum(filter(None, prizes))

        served = frozenset(problem.customer_index(id) for r in plan.routes for id in r.customers)
        assert rank(served) == min(map(rank, plans))
        shortest = plans[served][0][0]
        return shortest, min(
            risk for travel, risk in plans[served] if travel <= detour * shortest + 1e-9
        )


def unbeaten(pairs):
    kept = []
    for travel, risk in sorted(pairs):
        if not kept or risk < kept[-1][1]:
            kept.append((travel, risk))
    return kept


def uncertain_problem(seed, customers=4, observed=False):
    """A problem with every feature, wide windows, and some legs that are certain or lopsided."""
    rng, problem = random.Random(-seed), random_problem(seed, customers)
    time = problem.travel.time
    finite = np.where(np.isfinite(time), time, 0)

    def strays(*shares):
        return finite * np.array([[rng.choice(shares) for _ in row] for row in time])

    def changed(customer):
        opens = sorted(rng.randrange(80) for _ in range(2))
        windows = [(0, opens[0] + 15), (opens[0] + 17, opens[0] + 19), (opens[1] + 22, 150)]
        varies = not observed and rng.random() < 0.3
        return replace(
            customer,
            windows=rng.choice([None, None, windows, windows, windows[1:]]),
            width=rng.choice([None, None, 3, 12]),
            service_min=customer.service / 2 if varies else None,
            service_max=customer.service + 4 if varies else None,
        )

    travel = cmtw.Travel(
        time,
        time - strays(0, 0.1, 0.3, 0.3, 0.6, 1),
        time + strays(0, 0.1, 0.5, 0.5, 1, 2),
        problem.travel.distance,
        samples=[time + strays(-0.5, -0.2, 0, 0.1, 0.9) for _ in range(7)] if observed else None,
    )
    return replace(problem, customers=map(changed, problem.customers), travel=travel)


def checked(problem, plan):
    """The plan, once `check` has found no fault in it and the same risks, cost and status."""
    again = cmtw.check(problem, plan)
    assert not again.violations
    assert again.status == plan.status

    def figures(plan):
        return [plan.risk, plan.cost, *(stop.risk for r in plan.routes for stop in r.stops)]

    assert np.allclose(figures(again), figures(plan), rtol=1e-5, atol=1e-5)
    return plan
