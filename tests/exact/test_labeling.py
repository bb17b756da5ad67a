import math
import random
from itertools import pairwise

import numpy as np
import pytest

import cmtw
from cmtw._kernel.labeling import Dominance
from cmtw.exact import labeling
from cmtw.exact.columns import route_table
from cmtw.exact.labeling import Labeling
from cmtw.exact.master import Duals
from cmtw.exact.rows import Row, counter
from cmtw.jobs.solve import task_for
from tests.oracles.pricing import all_routes, count, earnings, solved_problem
from tests.oracles.problems import case, random_problem


def random_prices(rng, problem):
    ids = [customer.id for customer in problem.customers]
    legs = [(a, b) for a in [None, *ids] for b in [None, *ids] if a != b]
    prices = {
        "duals": {id: rng.uniform(-10, 70) for id in ids},
        "vehicle_duals": {vehicle.id: rng.uniform(-20, 20) for vehicle in problem.vehicles},
        "leg_duals": {leg: rng.uniform(-10, 10) for leg in rng.sample(legs, 4)},
        "subset_duals": {tuple(rng.sample(ids, 3)): -rng.uniform(0, 20) for _ in range(3)},
    }
    return prices, rng.sample(legs, 2)


@pytest.mark.parametrize("seed", range(200))
def test_pricing_equals_enumeration(seed, short_memory):
    problem, objective, no_wait, tours = solved_problem(seed)
    routes = {
        (problem.vehicles[kind].id, tuple(problem.customers[at].id for at in tour)): cost
        for (kind, tour), cost in tours.items()
    }
    pricing, rng = cmtw.Pricing(problem, objective=objective, no_wait=no_wait), random.Random(seed)
    for _ in range(2):
        prices, forbidden = random_prices(rng, problem)
        reduced = {
            route: cost - earnings(*route, **prices)
            for route, cost in routes.items()
            if set(forbidden).isdisjoint(pairwise([None, *route[1], None]))
        }
        found = pricing.routes(**prices, forbidden=forbidden, limit=4)
        least = min([0, *reduced.values()])
        assert (found[0].reduced_cost if found else 0) == pytest.approx(least)
        for route in found + pricing.routes(**prices, forbidden=forbidden, exact=False):
            key = route.vehicle, route.customers
            assert (route.cost, route.reduced_cost) == pytest.approx((routes[key], reduced[key]))
            assert route.reduced_cost < 0


def random_row(rng, customers, pairs):
    members = frozenset(rng.sample(range(customers), 3))
    if not pairs:
        return Row(members, members)
    return Row.subset(members, rng.sample(range(customers), 1))


@pytest.mark.parametrize("seed", range(24))
def test_narrowing_keeps_every_route_within_the_gap(seed, short_memory):
    problem, rng = random_problem(seed, plain=seed % 2), random.Random(seed)
    # More than 64 cuts take a second word of bits.
    cuts = [random_row(rng, 5, pairs=True) for _ in range(70 if seed % 4 == 1 else 3)]
    branch = random_row(rng, 5, pairs=False)
    duals = Duals(
        np.array([rng.uniform(0, 40) for _ in range(5)]),
        np.zeros(3),
        [*cuts, branch],
        np.array([-rng.uniform(0, 30 / len(cuts)) for _ in cuts] + [0]),
    )

    def reduced(tour, cost):
        counts = [count(tour, row.members, row.memory, row.pairs) for row in duals.rows]
        return cost - duals.customers[list(tour)].sum() - duals.by_row @ counts

    def rivalry(tour):
        return frozenset(tour), count(tour, branch.members, branch.members, pairs=False)

    routes = {tour: cost for (kind, tour), cost in all_routes(problem).items() if kind == 0}
    near = {tour: cost for tour, cost in routes.items() if reduced(tour, cost) < 15}
    kind = Labeling(task_for(problem, None, False).timing, 0, lambda: False)
    graph = kind.graph(duals, np.ones((6, 6), dtype=bool))
    arcs, guide = kind.narrow(graph, 15, 10**6)
    assert all(arcs[arc] for tour in near for arc in pairwise([5, *tour, 5]))

    pool = kind.enumerate(graph, guide, [branch], 10**6)
    listed = {tuple(pool.stops(at)): cost for at, cost in enumerate(pool.costs)}
    assert listed == pytest.approx({tour: near[tour] for tour in listed})
    cheapest = {rivalry(tour): cost for tour, cost in listed.items()}
    assert len(cheapest) == len(listed)
    for tour, cost in near.items():
        # A route may be missing only for a rival that is no dearer, and lies outside the gap.
        rivals = [other for other in routes if rivalry(other) == rivalry(tour)]
        excused = any(routes[other] <= cost and other not in near for other in rivals)
        assert excused or cheapest[rivalry(tour)] <= cost + 1e-9

    start = max(routes, key=len, default=None)
    guessed = kind.guess(graph, Dominance.FORGETFUL, 9)
    for found in guessed, kind.search_around(graph, [start] if start else []):
        tours = [tuple(found.stops(at)) for at in range(len(found))]
        assert all(reduced(tour, routes[tour]) < 0 for tour in tours)


def test_local_search_drops_adds_replaces_and_swaps():
    line = cmtw.Problem(
        [cmtw.Customer(id, demand=1) for id in "abcd"],
        [cmtw.Vehicle("van", capacity=3, end=None)],
        locations=[(x, 0) for x in range(5)],
    )
    kind = Labeling(task_for(line, None, False).timing, 0, lambda: False)
    duals = Duals(np.array([9.0, 9, 9, -9]), np.zeros(1), [], np.zeros(0))
    graph = kind.graph(duals, np.ones((5, 5), dtype=bool))
    for start in [0, 1, 2, 3], [0, 2], [0, 3, 2], [2, 1, 0]:
        assert graph.improve(start, 0, 1) == [[0, 1, 2]]


def test_rows_count_as_their_definition_says():
    rng = random.Random(0)
    rows = [
        Row(members, rng.choice([None, members, members | {0, 1, 2}]), pairs=rng.random() < 0.5)
        for members in (frozenset(rng.sample(range(9), rng.choice([2, 3, 5]))) for _ in range(150))
    ]
    tours = [rng.sample(range(9), rng.randint(0, 9)) for _ in range(40)]
    expected = [[count(tour, row.members, row.memory, row.pairs) for row in rows] for tour in tours]
    counting, table, prices = counter(rows, 9), route_table(tours, 9), np.arange(150)
    assert counting.counts(table).tolist() == expected
    assert counting.charges(table, prices, np.ones(9)).tolist() == [
        prices @ counts + len(tour) for counts, tour in zip(expected, tours, strict=True)
    ]


def test_cycles_that_take_no_time_end():
    one_house = cmtw.Problem(
        [cmtw.Customer(f"flat {at}", location=1) for at in range(10)],
        [cmtw.Vehicle("van")],
        locations=[(0, 0), (3, 4)],
    )
    best = cmtw.Pricing(one_house).routes([2] * 10)[0]
    assert (len(best.customers), best.reduced_cost) == (10, -10)


def test_sets_of_more_than_64_customers():
    # Only the customers with a dual are worth a visit, and they lie in different words.
    problem = cmtw.generate("uniform", customers=140, seed=3)
    rich = {problem.customers[at].id: 150.0 for at in (1, 30, 65, 94, 129)}
    few = cmtw.Problem(
        [customer for customer in problem.customers if customer.id in rich],
        problem.vehicles,
        problem.travel,
        problem.locations,
    )
    duals = {customer.id: -1000 for customer in problem.customers} | rich
    best, expected = cmtw.Pricing(problem).routes(duals)[0], cmtw.Pricing(few).routes(rich)[0]
    assert len(best.customers) > 2
    assert best.reduced_cost == pytest.approx(expected.reduced_cost)


def test_pricing_says_when_it_could_not_finish(monkeypatch):
    pricing = cmtw.Pricing(case("later-window"))
    with pytest.raises(TimeoutError):
        pricing.routes([50, 50], seconds=0)
    assert pricing.routes([50, 50])[0].customers == ("B", "A")
    monkeypatch.setattr(labeling, "LABEL_BYTES", 1000)
    with pytest.raises(MemoryError):
        pricing.routes([50, 50])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"duals": [1]}, "duals must have 2 numbers"),
        ({"duals": {"C": 1}}, "no customer 'C'"),
        ({"duals": [1, math.nan]}, r"duals\[1\] is NaN"),
        ({"duals": [1, math.inf]}, r"duals\[1\]"),
        ({"vehicle_duals": {"bus": 1}}, "no vehicle 'bus'"),
        ({"subset_duals": {("A", "B"): 1}}, "subset_duals"),
        ({"leg_duals": [1]}, "leg_duals must be a mapping"),
        ({"forbidden": ["AB"]}, "a leg is a pair of ids"),
        ({"limit": 0}, "limit must be at least 1"),
    ],
)
def test_bad_prices_are_named(options, message):
    with pytest.raises(cmtw.InputError, match=message):
        cmtw.Pricing(case("later-window")).routes(**({"duals": [1, 1]} | options))
