import math
import random
import re
from dataclasses import replace
from itertools import combinations, product

import pytest

import cmtw
from cmtw.jobs.checking.diversify import blocked_times
from tests.oracles import departures as oracle
from tests.oracles.problems import random_problem
from tests.oracles.verified import checked


def planned(problem, **options):
    days = checked(problem, cmtw.diversify(problem, **{"iterations": 300, **options}))
    assert not cmtw.check(problem, days.days[-1]).violations
    return days


def arrivals(days, id):
    return [s.arrival for d in days.days for r in d.routes for s in r.stops if s.customer == id]


def street(*windows, **own):
    """Customers a, b, ... five minutes apart."""
    customers = [cmtw.Customer(id, spans, **own) for id, spans in zip("abc", windows, strict=False)]
    places = [(5 * at, 0) for at in range(len(windows) + 1)]
    return cmtw.Problem(customers, [cmtw.Vehicle("van", None, shift=(0, 500))], locations=places)


def past(*times):
    days = [cmtw.PastDay(f"2026-03-0{day}", {"a": time}) for day, time in enumerate(times, 1)]
    return cmtw.History(days)


@pytest.mark.parametrize("seed", range(24))
def test_problems_with_every_feature_keep_the_spread(seed):
    problem, memory = random_problem(seed, 6), 1 + seed % 3
    method, departures = ("tabu" if seed % 4 == 3 else "auto"), ("sparing", "random")[seed % 5 == 0]
    options = {"method": method, "departures": departures, "iterations": 150}
    try:
        days, spread = planned(problem, days=4, memory=memory, spread=3, **options), 3
    except cmtw.InputError as error:
        spread = float(re.search(r"would do is ([\d.]*\d)", str(error))[1])
        days = planned(problem, days=4, memory=memory, spread=spread, **options)
    for customer in problem.customers:
        for (i, one), (j, other) in combinations(enumerate(arrivals(days, customer.id)), 2):
            assert j - i > memory or abs(one - other) >= spread - 1e-6


@pytest.mark.parametrize("seed", [4, 5])
def test_planning_together_finds_the_optimum_that_a_greedy_first_day_misses(seed):
    rng = random.Random(seed)
    windows = [[(at, at + rng.randint(9, 14))] for at in rng.sample(range(15, 30), 3)]
    time = [[rng.randint(2, 12) * (i != j) for j in range(4)] for i in range(4)]
    problem = replace(street(*windows), travel=cmtw.Travel(time=time), locations=None)
    best = oracle.best_days(problem, 2, 7)
    assert planned(problem, days=2, spread=7, iterations=3000).cost == pytest.approx(best)
    assert planned(problem, days=2, spread=7, together=False).cost > best


def test_the_departure_uses_up_least_of_the_windows():
    def used_up(problem, route, departure):
        starts = oracle.drive(problem, route.customers, departure)[0]
        return sum(
            min(6, start - opens) + min(6, closes - start)
            for id, start in zip(route.customers, starts, strict=True)
            for opens, closes in problem.customers[problem.customer_index(id)].open_times
            if opens <= start <= closes
        )

    for seed in range(15):
        problem = oracle.whole_problem(seed)
        for route in planned(problem, days=1, spread=6, iterations=20).days[0].routes:
            options = oracle.feasible_departures(problem, route.customers)
            least = min(used_up(problem, route, departure) for departure in options)
            assert used_up(problem, route, route.departure) == pytest.approx(least), seed


def test_random_departures_cover_the_feasible_ones_and_repeat_only_when_asked():
    problem = street([(100, 120), (200, 260)])

    def drawn(**options):
        return arrivals(planned(problem, days=1, departures="random", **options), "a")[0]

    times = [drawn(seed=seed, iterations=0) for seed in range(40)]
    assert len(set(times)) == 40
    assert 3 <= sum(time <= 120 for time in times) <= 18
    assert drawn(seed=7, iterations=0) == times[7]
    assert drawn(iterations=None, seconds=0) != drawn(iterations=None, seconds=0)


def test_a_share_is_of_each_customers_hours_and_its_own_spread_comes_first():
    problem = street([(100, 203)], [(300, 300.5)], [(400, 480)])
    *others, last = problem.customers
    problem = replace(problem, customers=[*others, replace(last, spread=33)])
    days = planned(problem, spread_share=0.5, together=False)
    blocked = blocked_times(problem, days)[1]
    assert [(to - at) / 2 for id in "abc" for at, to in blocked[id]] == [12, 0.0625, 33]


def test_the_memory_counts_a_customers_own_visits():
    problem = street([(100, 140)], [(100, 140)])
    visits = [["a", "b"], ["b"], ["b"], ["a"], []]
    days = planned(problem, visits=visits, memory=1, spread=40)
    assert [sorted(c for r in day.routes for c in r.customers) for day in days.days] == visits
    assert sorted(arrivals(days, "a")) == [100, 140]
    assert not any(day.unassigned for day in days.days)


def test_customers_may_name_their_days():
    sheet = b"id,x,y,windows,visit_days\ndepot,0,0,,\na,5,0,09:00-12:00,1;3\nb,9,0,09:00-12:00,\n"
    days = planned(cmtw.read(sheet), spread=30)
    assert [len(arrivals(days, id)) for id in "ab"] == [2, 3]
    cash = cmtw.generate("cash", customers=12, days=4)
    assert len(arrivals(planned(cash), cash.customers[0].id)) == len(
        cash.customers[0].extra["visit_days"]
    )


@pytest.mark.parametrize("together", [True, False])
def test_early_days_leave_time_for_later_ones(together):
    problem = street([(100, 160)], [(135, 400)])
    days = planned(problem, days=5, spread=30, together=together, departures="random")
    assert sorted(arrivals(days, "a")[:3]) == pytest.approx([100, 130, 160])
    assert len(arrivals(days, "a")) == 5


def test_a_spread_that_leaves_no_time_names_the_largest_that_would_do():
    problem = street([(100, 190)], [(0, 60)], [(100, 400)])
    message = "customer 'b': a spread of 50 .* would do is 25. It is too large for 'a' as well"
    with pytest.raises(cmtw.InputError, match=message):
        cmtw.diversify(problem, spread=50)
    assert not any(day.unassigned for day in planned(problem, spread=25).days)
    optional = planned(street([(100, 110)], prize=99), spread=50)
    assert sorted(day.cost for day in optional.days) == [10, 99, 99]


def test_the_largest_spread_equals_a_scan_under_any_history():
    for seed in range(25):
        rng = random.Random(seed)
        edges = sorted(rng.sample(range(12, 84, 6), 4))
        windows, earlier = [edges[:2], edges[2:]], rng.sample(range(6, 90, 6), 2)
        times = [time for opens, closes in windows for time in range(opens, closes + 1)]
        largest = max(
            min(abs(a - b), abs(a - earlier[0]), abs(a - earlier[1]), abs(b - earlier[1]))
            for a, b in product(times, repeat=2)
        )
        options = {"days": 2, "history": past(*earlier), "iterations": 0}
        with pytest.raises(cmtw.InputError, match=f"would do is {largest}$"):
            cmtw.diversify(street(windows), spread=100, **options)
        assert len(arrivals(planned(street(windows), spread=largest, **options), "a")) == 2


def test_a_start_is_never_made_worse_and_a_seed_repeats():
    problem = cmtw.generate("uniform", customers=20, seed=1)
    first = planned(problem, iterations=1500)
    assert planned(problem, iterations=1500) == first
    assert planned(problem, start=first, iterations=0).cost <= first.cost + 1e-9


def test_no_customers_need_no_routes():
    assert [day.routes for day in planned(street()).days] == [(), (), ()]


def test_check_finds_repeats_waiting_and_visits_that_are_not_due():
    problem = street([(100, 200)], [(100, 200)])

    def found(*departures, **settings):
        plans = [cmtw.Plan([cmtw.Route("van", ["a", "b"], at)]) for at in departures]
        days = cmtw.check(problem, cmtw.Days(plans, {"spread": 20, **settings}))
        return [(v.kind, v.day, v.customer, v.amount) for v in days.violations]

    assert found(100, 120, 140, 100) == found(None, None, None) == []
    assert found(100, 140, 104) == [("spread", 2, "a", 16), ("spread", 2, "b", 16)]
    assert found(100, 140, 104, memory=1) == []
    assert found(100, earlier={"b": [111, 150]}) == [("spread", 0, "b", 19)]
    assert found(90) == [("waiting", 0, "a", 5)]
    assert found(100, visits=[["a"]]) == [("day", 0, "b", None)]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"spread": 5, "spread_share": 0.5}, "not both"),
        ({"spread": -1}, "spread must not be negative"),
        ({"spread": math.nan}, "spread is NaN"),
        ({"spread_share": 2}, "spread_share must be at most 1"),
        ({"days": 0}, "days must be at least 1"),
        ({"memory": 1.5}, "memory must be a whole number"),
        ({"visits": [["a"], ["z"]]}, r"visits\[1\]: the problem has no customer 'z'"),
        ({"visits": [["a"]], "days": 2}, "visits lists 1"),
        ({"date": "3 March"}, "date must be a date"),
        ({"departures": "randon"}, "did you mean 'random'"),
        ({"history": 3}, "history must be a file name"),
        ({"history": "no/such/folder.json"}, "folder"),
        ({"lean_cost": 5}, "lean_cost must be at most 1"),
        ({"on_note": "loud"}, "on_note must be a function"),
        ({"penalty": 0}, "penalty must be"),
    ],
)
def test_bad_options_are_named(options, cause):
    with pytest.raises(cmtw.InputError, match=cause):
        cmtw.diversify(street([(100, 200)]), **options)
