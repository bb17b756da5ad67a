"""Benchmark files with pickups, shipments, backhauls, reloads and releases."""

import contextlib
import math
import random
import re

import pytest

import cmtw
from cmtw import Plan, Reload, Route, Shipment
from cmtw.io import to_sol

LI_LIM = """2 9 1
0 0 0 0 0 99 0 0 0
1 3 4 -5 0 50 2 2 0
2 6 8 5 0 60 2 0 1
3 0 5 4 0 70 1 0 4
4 0 9 -4 0 80 1 3 0
"""
HEAD = "NAME: t\nTYPE: {}\nDIMENSION: 4\nVEHICLES: 2\nCAPACITY: 9\n"
HEAD += "NODE_COORD_SECTION\n1 0 0\n2 3 4\n3 6 8\n4 1 1\n"
TAIL = "DEPOT_SECTION\n1\n-1\nEOF\n"
ROWS = (
    "PICKUP_AND_DELIVERY_SECTION\n1 0 0 99 0 0 0\n2 5 1 50 2 0 3\n3 -5 0 60 2 2 0\n4 0 0 70 0 0 0\n"
)
DEMANDS = "DEMAND_SECTION\n1 0\n2 6\n3 {}\n4 5\n"
PAIRS, AMOUNTS = (HEAD.format(kind) + ROWS + TAIL for kind in ("PDPTW", "VRPSPD"))
LISTED = HEAD.format("VRPB") + DEMANDS.format(7) + "BACKHAUL_SECTION\n3 -1\n" + TAIL
TABLED = HEAD.format("VRPB") + DEMANDS.format(0) + "BACKHAUL_SECTION\n1 0\n2 0\n3 7\n4 0\n" + TAIL
TRIPS = (
    HEAD.format("MTVRP")
    + "DEMAND_SECTION\n1 0\n2 0\n3 7\n4 5\nRELEASE_TIME_SECTION\n1 0\n2 0\n3 0\n4 30\n"
    + "VEHICLES_DEPOT_SECTION\n1 1\n2 2\nVEHICLES_RELOAD_DEPOT_SECTION\n1 1 2\n2\n"
    + "VEHICLES_MAX_RELOADS: 3\nDEPOT_SECTION\n1\n2\n-1\nEOF\n"
)


def read(text, **options):
    return cmtw.read(text.encode(), **options)


def test_li_and_lim():
    problem = read(LI_LIM)
    assert problem.shipments == (Shipment("2", "1", 5), Shipment("3", "4", 4))
    assert problem.customers[0] == cmtw.Customer("1", [(0, 50)], 2, location=1)
    assert problem.vehicles == (cmtw.Vehicle("vehicle", 2, 9, (0, 99), fixed_cost=10_000),)
    assert [customer.id for customer in read(LI_LIM, first=1).customers] == ["1", "2"]


def test_the_type_says_what_the_last_columns_of_lkh_mean():
    pairs, amounts = read(PAIRS), read(AMOUNTS)
    assert pairs.shipments == (Shipment("1", "2", 5),) and not amounts.shipments
    assert [(c.demand, c.pickup) for c in amounts.customers] == [(3, 0), (0, 2), (0, 0)]
    assert pairs.customers[0] == cmtw.Customer("1", [(1, 50)], 2, location=1)
    assert pairs.vehicles[0].shift == (0, 99)


def test_backhauls_come_last_and_never_alone():
    problem = read(LISTED, round="nearest")
    assert problem == read(TABLED, round="nearest")
    loads = [(c.demand, c.pickup, c.rank) for c in problem.customers]
    assert loads == [(6, 0, 0), (0, 7, 1), (5, 0, 0)]
    assert problem.legs.time(0, [2, 3]).tolist() == [math.inf, 1]
    assert set(read(TABLED.replace("VRPB", "VRPSPD")).features) == {"pickup"}


def test_reloads_and_releases():
    problem = read(TRIPS)
    assert [(v.max_trips, v.reload_at) for v in problem.vehicles] == [(4, (0, 1)), (1, None)]
    assert [customer.release for customer in problem.customers] == [0, 30]


def test_reloads_in_solution_files(refusal):
    problem = read(TRIPS)
    plan = Plan([Route("vehicle 1", ["2", "3"], reloads=[Reload(1, 1)])])
    text = "Route #1: 2 0 3\nRoute #2:\nReloads: 1\nCost: 0\n"
    assert to_sol(problem, plan) == text
    for each in text, "Route #1: 2 1 3", "Route #1: 0 2 1 3 0":
        assert cmtw.read_plan(each.encode(), problem) == plan
    for depots in "", "x", "1 1":
        wrong = f"Route #1: 2 0 3\nReloads: {depots}"
        assert "the line Reloads:" in refusal(wrong, cmtw.read_plan, problem=problem)


@pytest.mark.parametrize(
    ("text", "old", "new", "message"),
    [
        (LI_LIM, "2 2 0", "2 3 0", "line 3: its pickup 3 does not name node 1"),
        (LI_LIM, "-5", "-6", "line 3: its demand is -6, so that of its pickup 2 must be 6"),
        (LI_LIM, "4 0 9 -4 0 80 1 3 0\n", "", "line 5: its delivery 4 is no customer"),
        (LI_LIM, "2 2 0", "2 2 4", "line 3: node 1 names both"),
        (LI_LIM, " 1 3 0", "", "line 6: expected 9 numbers"),
        (PAIRS, "2 2 0", "2 4 0", "line 13: PICKUP_AND_DELIVERY_SECTION: its delivery 3 does"),
        (PAIRS, "PDPTW", "CVRP", "needs a TYPE"),
        (PAIRS, "PDPTW", "PDTSPL", "does not model an order of unloading"),
        (PAIRS, "CAPACITY", "SERVICE_TIME", "SERVICE_TIME is given twice"),
        (LISTED, "3 -1", "7 -1", "BACKHAUL_SECTION: there is no node 7"),
        (TRIPS, "1 1 2", "1 1 3", "vehicle 1: its reload depot 3 is not a depot"),
    ],
)
def test_damage_is_refused_with_place_and_cause(refusal, text, old, new, message):
    assert message in refusal(text.replace(old, new))


@pytest.mark.parametrize("text", [LI_LIM, PAIRS, AMOUNTS, LISTED, TABLED, TRIPS], ids=range(6))
def test_any_damage_is_read_or_refused(text):
    rng, words = random.Random(0), re.split(r"(\s)", text)
    for _ in range(150):
        damaged = list(words)
        damaged[rng.randrange(len(words))] = rng.choice(["", "-1", "0", "2", "1e999", "x", "\n"])
        with contextlib.suppress(cmtw.InputError):
            assert read("".join(damaged)).vehicles


def test_check_reproduces_published_solutions(public_data):
    problem = cmtw.read(public_data / "lilim" / "lc101.txt")
    plan = cmtw.check(problem, cmtw.read_plan(public_data / "lilim" / "lc101.sol", problem))
    assert (len(plan.routes), round(plan.travel, 2), plan.violations) == (10, 828.94, ())
    for path in sorted((public_data / "multitrip").glob("*.sol")):
        problem = cmtw.read(path.with_suffix(".vrp"), round="trunc1")
        plan = cmtw.check(problem, cmtw.read_plan(path, problem))
        cost = float(re.search(r"Cost:? (\S+)", path.read_text())[1]) / 10
        assert plan.cost == pytest.approx(cost) and not plan.violations
        bare = Plan([Route(route.vehicle, route.customers) for route in plan.routes])
        assert cmtw.check(problem, bare).cost <= cost + 1e-6
