"""What a plan says of the customers that it leaves out is compared with every route."""

import math
import re
from collections import Counter
from dataclasses import replace
from functools import cache, partial
from itertools import permutations

import pytest

import cmtw
from cmtw import Customer, Location, Problem, Travel, Vehicle
from tests.oracles import appointments, promising, routing, trips
from tests.oracles.problems import random_problem, with_rules, with_trips


def judge(problem, plan, cost_of, may_miss=False):
    """Asserts each claim, and counts them. `cost_of(kind, tour)` is infinite for a broken route."""
    cost_of, everyone = cache(cost_of), range(len(problem.customers))
    kinds = [kind for kind, vehicle in enumerate(problem.vehicles) if vehicle.count != 0]
    tours = [tour for size in everyone for tour in permutations(everyone, size + 1)]
    planned = [
        (problem.vehicle_index(route.vehicle), tuple(map(problem.customer_index, route.customers)))
        for route in plan.routes
    ]
    used = Counter(kind for kind, _ in planned)
    served = {at for _, tour in planned for at in tour}
    spare = [(kind, ()) for kind in kinds if used[kind] != problem.vehicles[kind].count]

    def can_serve(wanted):
        def restricted(kind, tour):
            return 0 if cost_of(kind, tour) < math.inf else math.inf

        customers = [
            replace(customer, prize=None if at in wanted else 0)
            for at, customer in enumerate(problem.customers)
        ]
        return not routing.optimum(replace(problem, customers=customers), cost_of=restricted)[0]

    for entry in plan.unassigned:
        at = problem.customer_index(entry.customer)
        customer = problem.customers[at]
        is_servable = any(cost_of(k, t) < math.inf for k in kinds for t in tours if at in t)
        assert is_servable == (entry.reason in ("fleet", "optional")), entry
        skilled = [k for k in kinds if set(customer.skills) <= set(problem.vehicles[k].skills)]
        able = [kind for kind in skilled if routing.fits(problem, kind, [at])]
        assert (entry.reason == "skills") == (not skilled), entry
        assert (entry.reason == "capacity") == bool(skilled and not able), entry
        if entry.message.startswith("no vehicle can carry"):
            unskilled = replace(problem, customers=[replace(customer, skills=())])
            assert not any(routing.fits(unskilled, kind, [0]) for kind in kinds), entry
        if "only along with" in entry.message:
            assert all(cost_of(kind, (at,)) == math.inf for kind in kinds), entry
        added = min(
            (
                cost_of(kind, (*tour[:gap], at, *tour[gap:])) - (tour and cost_of(kind, tour) or 0)
                for kind, tour in planned + spare
                for gap in range(len(tour) + 1)
            ),
            default=math.inf,
        )
        if may_miss and "there is room" in entry.message:
            assert can_serve(served | {at}), entry
            continue
        if entry.reason == "fleet":
            assert "no room" in entry.message and added == math.inf, entry
        if entry.reason == "optional":
            assert added >= customer.prize - 1e-6, entry
        if is_servable and customer.prize is not None:
            assert (entry.reason == "optional") == can_serve(served | {at}), entry
    return Counter(entry.reason for entry in plan.unassigned)


def crowded(problem, seed):
    """With fewer vehicles, and in some seeds prizes that are worth any trip."""
    vehicles = [replace(vehicle, count=1) for vehicle in problem.vehicles[:2]]
    factor = 100 if seed % 2 else 1
    customers = [replace(c, prize=c.prize and factor * c.prize) for c in problem.customers]
    return replace(problem, customers=customers, vehicles=vehicles)


@pytest.mark.parametrize("no_wait", [False, True])
def test_solve(no_wait):
    met = Counter()
    for seed in range(150):
        problem = crowded(random_problem(seed, 4), seed)
        plan = cmtw.solve(problem, no_wait=no_wait, iterations=1000)
        met += judge(problem, plan, partial(routing.route_cost, problem, no_wait=no_wait))
        for entry in plan.unassigned:
            if entry.message.startswith("no vehicle can reach") and "alone" not in entry.message:
                at, vehicles = problem.customer_index(entry.customer), problem.vehicles
                for kind, vehicle in enumerate(vehicles):
                    unlimited = replace(problem, vehicles=[replace(vehicle, max_duration=None)])
                    assert not routing.waiting_by_departure(unlimited, 0, [at]), (seed, kind)
    assert set(met) == {"skills", "capacity", "windows", "duration", "fleet", "optional"}


def judge_trips(problem, plan, no_wait):
    """As `judge`, where a request is one customer or a pair, and routes get their best reloads."""
    cost_of, size = (
        cache(partial(trips.route_cost, problem, no_wait=no_wait)),
        len(problem.customers),
    )
    kinds = [kind for kind, vehicle in enumerate(problem.vehicles) if vehicle.count != 0]
    tours = [tour for stops in range(size) for tour in permutations(range(size), stops + 1)]
    orders = dict.fromkeys(kinds, ())
    for route in plan.routes:
        orders[problem.vehicle_index(route.vehicle)] = (
            *map(problem.customer_index, route.customers),
        )
    reasons = {problem.customer_index(entry.customer): entry.reason for entry in plan.unassigned}
    for entry in plan.unassigned:
        at = problem.customer_index(entry.customer)
        ends = {at, problem.partners.get(at, at)}
        assert ends <= set(reasons), entry
        is_servable = any(cost_of(k, t) < math.inf for k in kinds for t in tours if at in t)
        assert is_servable == (entry.reason in ("fleet", "optional")), entry
        unloaded = replace(problem, vehicles=[replace(v, capacity=None) for v in problem.vehicles])
        alone = [(kind, tour) for kind in kinds for tour in permutations(ends)]
        may, can = (
            any(trips.may_carry(each, each.vehicles[kind], tour) for kind, tour in alone)
            for each in (unloaded, problem)
        )
        assert (entry.reason in ("skills", "rank")) == (not may), entry
        assert (entry.reason == "capacity") == (may and not can), entry
        if "only along with" in entry.message:
            assert all(cost_of(kind, tour) == math.inf for kind, tour in alone), entry
        added = min(
            cost_of(kind, tour) - cost_of(kind, order)
            for kind, order in orders.items()
            for tour in tours
            if ends <= set(tour) and tuple(stop for stop in tour if stop not in ends) == order
        )
        if entry.reason == "fleet":
            assert "no room" in entry.message and added == math.inf, entry
        if entry.reason == "optional":
            assert added >= sum(problem.customers[end].prize for end in ends) - 1e-6, entry
    return Counter(reasons.values())


def with_loads(seed):
    problem = random_problem(seed, 4)
    problem = with_trips(with_rules(problem, seed) if seed % 3 == 0 else problem, seed)
    vehicles = [replace(vehicle, count=1, max_stops=None) for vehicle in problem.vehicles[:2]]
    return problem.with_vehicles(vehicles)


@pytest.mark.parametrize("no_wait", [False, True])
def test_solve_with_pairs_and_reloads(no_wait):
    met = Counter()
    for seed in range(60):
        problem = with_loads(seed)
        met += judge_trips(problem, cmtw.solve(problem, no_wait=no_wait, iterations=600), no_wait)
    assert set(met) >= {"skills", "capacity", "windows", "fleet", "optional"}


def test_appoint():
    met, advised = Counter(), 0
    for seed in range(150):
        problem, rules = appointments.random_problem(seed, 4), appointments.random_rules(seed)
        limits = {"max_duration": 40 + seed % 40, "max_travel": None if seed % 3 else 35}
        problem = crowded(problem, seed)
        problem = replace(problem, vehicles=[replace(v, **limits) for v in problem.vehicles])

        def cost_of(kind, tour, problem=problem, rules=rules, **others):
            vehicle, customers = problem.vehicles[kind], [problem.customers[at] for at in tour]
            travel = sum(routing.legs_of(problem.travel.time, problem, kind, tour))
            if travel > (vehicle.max_travel or math.inf):
                return math.inf
            return appointments.route_cost(problem, vehicle, customers, **rules | others)

        plan = cmtw.appoint(problem, iterations=1000, **rules)
        met += judge(problem, plan, cost_of)
        for entry in plan.unassigned:
            for delays in re.findall(r"served with --delays (\d+)", entry.message):
                tour = (problem.customer_index(entry.customer),)
                assert min(cost_of(kind, tour, delays=int(delays)) for kind in (0, 1)) < math.inf
                advised += 1
    assert set(met) >= {"windows", "duration", "fleet", "optional"}
    assert advised > 20


def test_promise():
    met = Counter()
    for seed in range(100):
        problem = crowded(promising.uncertain_problem(seed), seed)
        oracle = promising.Oracle(problem, 8)

        def cost_of(kind, tour, oracle=oracle):
            travel, risk = oracle.route(kind, tour)
            return travel if risk < math.inf else math.inf

        met += judge(problem, cmtw.promise(problem, width=8, detour=1, iterations=1500), cost_of)
    assert set(met) >= {"windows", "duration", "fleet", "optional"}


def without_spread(problem, days, day, spread):
    """One day's problem, less the times that are near an arrival of the other day."""
    taken = {s.customer: s.arrival for route in days.days[1 - day].routes for s in route.stops}

    def cut(customer):
        if customer.id not in taken:
            return customer
        before, after = taken[customer.id] - spread, taken[customer.id] + spread
        parts = [
            part
            for opens, closes in customer.open_times
            for part in [(opens, min(closes, before)), (max(opens, after), closes)]
        ]
        return replace(customer, windows=[(a, b) for a, b in parts if a <= b] or [(999, 999)])

    return replace(problem, customers=map(cut, problem.customers))


@pytest.mark.parametrize("keys", [{}, {"together": False}, {"method": "tabu"}])
def test_diversify(keys):
    met, blamed = Counter(), 0
    for seed in range(80):
        problem = crowded(random_problem(seed, 4), seed)
        try:
            days = cmtw.diversify(problem, days=2, memory=1, spread=4, iterations=600, **keys)
        except cmtw.InputError as error:
            assert "leaves it no time" in str(error)
            continue
        for day, plan in enumerate(days.days):
            cut = without_spread(problem, days, day, 4)
            cost_of = partial(routing.route_cost, cut, objective="travel", no_wait=True)
            met += judge(cut, plan, cost_of, may_miss=True)
            for entry in plan.unassigned:
                blamed += "spread" in entry.message
                if entry.reason in ("windows", "duration") and "spread" not in entry.message:
                    tour = [problem.customer_index(entry.customer)]
                    for kind in range(len(problem.vehicles)):
                        assert routing.route_cost(problem, kind, tour) == math.inf, entry
    assert set(met) >= {"windows", "fleet", "optional"}
    assert blamed


@pytest.mark.parametrize("method", ["tabu", "avns"])
def test_a_published_search_serves_whom_it_can(method):
    for seed in (54, 69, 123, 209, 245, *range(10)):
        problem, no_wait = random_problem(seed, 6), seed % 3 == 0
        best = cmtw.solve(problem, method="exact", no_wait=no_wait)
        plan = cmtw.solve(problem, method=method, no_wait=no_wait, iterations=500)
        assert routing.rank_of(problem, plan)[0] == routing.rank_of(problem, best)[0], seed


def test_greedy_serves_whom_it_can():
    for seed in range(60):
        problem, rules = appointments.short_days(seed, 6), appointments.random_rules(seed)
        best = cmtw.appoint(problem, method="exact", **rules)
        plan = cmtw.appoint(problem, method="greedy", iterations=2000, **rules)
        assert len(plan.unassigned) == len(best.unassigned), seed


def test_the_words_hold_for_the_whole_fleet():
    customers = [
        Customer("heavy", demand=5, skills=["cold"]),
        Customer("early", demand=5, windows=[(0, 20)]),
    ]
    vehicles = [
        Vehicle("van", capacity=1, skills=["cold"]),
        Vehicle("lorry", capacity=9, shift=(50, 99)),
    ]
    problem = Problem(customers, vehicles, locations=[(0, 0), (1, 0), (2, 0)])
    assert [entry.message for entry in cmtw.solve(problem, iterations=1).unassigned] == [
        "no vehicle with its skills can carry its demand of 5",
        "no vehicle that can take its load can reach a window and be back within its shift",
    ]


@pytest.mark.parametrize(
    ("job", "keys"),
    [("solve", {}), ("appoint", {"delays": 1}), ("promise", {}), ("diversify", {"days": 1})],
)
def test_a_far_stop_is_reported_by_its_distance(job, keys):
    spans = {"far": (600, 700), "near": (0, 30), "closed": (0, 30)}
    problem = Problem(
        [Customer(id, windows=[span]) for id, span in spans.items()],
        [Vehicle("van", shift=(480, 1020))],
        Travel(min=0.9, max=1.2),
        [Location(lat=lat, lon=7) for lat in (50, 5, 50.1, 5)],
    )
    plan = getattr(cmtw, job)(problem, iterations=10, **keys)
    far, near, closed = (plan.days[0] if job == "diversify" else plan).unassigned
    assert (far.reason, near.reason, closed.reason) == ("duration", "windows", "windows")
    assert far.message == "it is 5,004 km from the depot, too far for any vehicle"


@pytest.mark.parametrize("keys", [{}, {"method": "exact"}, {"model": "stochastic"}, {"arcs": 2}])
def test_promise_leaves_out_an_optional_customer_with_narrow_windows(keys):
    if keys.get("method"):
        pytest.importorskip("pyscipopt")
    customers = [Customer("A"), Customer("B", windows=[(0, 15)], prize=99), Customer("C")]
    places = [(0, 0), (10, 0), (10, 1), (0, 9)]
    problem = Problem(customers, [Vehicle("van")], Travel(min=0.2, max=3), places)
    plan = promising.checked(problem, cmtw.promise(problem, width=20, iterations=500, **keys))
    [left] = plan.unassigned
    assert (left.customer, left.reason) == ("B", "windows")
    assert "a promise of width 20 fits in none" in left.message
    points = cmtw.frontier(problem, widths=[10, 20], detours=[1.1], iterations=500, **keys).points
    assert [len(point.plan.unassigned) for point in points] == [0, 1]
