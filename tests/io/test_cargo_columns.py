"""Pickups, shipments and releases in sheets, and the flags for trips."""

import contextlib
import random
import re
from dataclasses import replace

import pytest

import cmtw
from cmtw import Shipment
from tests.oracles.problems import random_problem, with_trips


def read(text, **flags):
    return cmtw.read(f"{text}\n".encode(), **flags)


def loads(problem):
    return {c.id: (c.demand, c.pickup) for c in problem.customers}


@pytest.mark.parametrize(
    ("titles", "cells"),
    [
        ("demand,pickup", "2,3"),
        ("Delivery amount,Pickup amount", "2,3"),
        ("Weight (kg),Pick-up weight (kg)", "2,3"),
        ("DeliveryQuantities,PickupQuantities", "2,3"),
        ("crates,Empties", "2,3"),
        ("qty,Return qty,Amount to collect", "2,3,50"),
        ("Weight,Volume,Pickup volume,Pickup weight", "2,9,9,3"),
    ],
)
def test_amounts_that_are_picked_up(titles, cells):
    problem = read(f"id,x,y,{titles}\ndepot,0,0{',' * (cells.count(',') + 1)}\nA,1,0,{cells}")
    assert loads(problem) == {"A": (2, 3)}


@pytest.mark.parametrize(
    ("title", "one", "other"),
    [("Order type", "P", "D"), ("Pickup", "TRUE", "FALSE"), ("activity", "Pick up", "Drop-off")],
)
def test_a_row_that_is_marked_hands_its_load_in(title, one, other):
    problem = read(f"id,x,y,load,{title}\ndepot,0,0,,\nA,1,0,2,{one}\nB,2,0,3,{other}")
    assert loads(problem) == {"A": (0, 2), "B": (3, 0)} and not problem.warnings


@pytest.mark.parametrize(
    ("title", "one", "other"),
    [
        ("type", "P", "shop"),
        ("Pickup", "back door", "ramp"),
        ("Deliver to", "Mrs Smith", "B"),
        ("Shipment", "S1", "S1"),
        ("Release", "v2", "beta"),
    ],
)
def test_other_meanings_are_carried(title, one, other):
    problem = read(f"id,x,y,load,{title}\ndepot,0,0,,\nA,1,0,2,{one}\nB,2,0,3,{other}")
    assert not problem.features and problem.customers[0].extra == {title: one}


PAIRS = {
    "named": "id,x,y,pickup,deliver to\nA,1,0,3,B\nB,2,0,,",
    "named back": "id,x,y,load,Pickup from\nA,1,0,,\nB,2,0,3,A",
    "related": "Order ID,x,y,Load #1,Order Type,Related Order ID\nB,2,0,3,D,A\nA,1,0,3,P,B",
    "numbered": "id,x,y,weight,type,shipment\nA,1,0,3,pickup,S1\nB,2,0,,delivery,S1",
    "by order": "name,x,y,weight,type,Order No\nA,1,0,3,pickup,7\nB,2,0,3,delivery,7",
    "one id": "Order ID,x,y,weight,type\n7,1,0,3,pickup\n7,2,0,3,delivery",
    "one row": "id,Pickup x,Pickup y,Delivery x,Delivery y,weight\n7,1,0,2,0,3",
}


@pytest.mark.parametrize("layout", PAIRS)
def test_layouts_of_shipments(layout):
    problem = read(PAIRS[layout], depot="0,0", first=1)
    (shipment,) = problem.shipments
    ends = [
        problem.customers[problem.customer_index(id)] for id in (shipment.pickup, shipment.delivery)
    ]
    assert [problem.locations[end.location].x for end in ends] == [1, 2]
    assert shipment.load == 3 and set(loads(problem).values()) == {(0, 0)}
    assert not problem.warnings


def test_a_row_with_two_places_has_hours_for_each():
    problem = read(
        "Job,Pick-up lat,Pick-up lon,Pickup window,Pickup duration,lat,lon,window,duration,qty\n"
        "7,50.1,5,8:00-9:00,4,50.2,5,10:00-11:00,6,2\n8,50,5,,,50.3,5,,,1",
        depot="50,5",
    )
    assert [(c.id, c.windows, c.service, c.demand) for c in problem.customers] == [
        ("7", ((600, 660),), 6, 0),
        ("8", None, 0, 1),
        ("7 pickup", ((480, 540),), 4, 0),
    ]
    assert problem.shipments == (Shipment("7 pickup", "7", 2),)


@pytest.mark.parametrize(
    ("layout", "more", "message"),
    [
        ("named", "C,3,0,1,Z", "row 4, column 5 (deliver to): no other stop has the id 'Z'"),
        ("named", "C,3,0,1,B", "'B' is already in a shipment with 'A'"),
        ("named", "C,3,0,x,", "row 4, column 4 (pickup): expected a number"),
        ("related", "C,3,0,1,P,E\nE,4,0,1,P,", "'C' and 'E' are both pickups"),
        (
            "numbered",
            "C,3,0,,delivery,S1",
            "'S1' needs one pickup and one delivery, but has 1 and 2",
        ),
        ("numbered", "C,3,0,1,P,S2\nE,4,0,2,D,S2", "'C' hands in 1, but 'E' gets 2"),
    ],
)
def test_bad_shipments_are_refused_with_their_place(refusal, layout, more, message):
    assert message in refusal(f"{PAIRS[layout]}\n{more}\n", depot="0,0")


@pytest.mark.parametrize("layout", PAIRS)
def test_any_damage_is_read_or_refused(layout):
    rng, cells = random.Random(0), re.split("([,\n])", PAIRS[layout])
    others = ["", "-1", "A", "B", "7", "P", "D", "depot", "1;2", "S1", "pickup", "release", "id"]
    for _ in range(80):
        damaged = list(cells)
        for at in rng.sample(range(0, len(cells), 2), 2):
            damaged[at] = rng.choice(others)
        with contextlib.suppress(cmtw.InputError):
            assert read("".join(damaged), depot="0,0").vehicles


def test_columns_can_be_named():
    given = {"pickup": "Back", "direction": "Way", "shipment": "Docket"}
    text = "id,x,y,Back,Way,Docket\ndepot,0,0,,,\nA,1,0,3,p,9\nB,2,0,,d,9"
    assert read(text, column=given).shipments == (Shipment("A", "B", 3),)
    assert not read(PAIRS["numbered"], depot="0,0", column={"ignore": "type"}).features


@pytest.mark.parametrize(
    ("windows", "release", "expected"),
    [
        ("9:00-17:00", "10:30", 630),
        ("100-900", "150", 150),
        ("Tue 9:00-17:00", "10:30", 1440 + 630),
        ("Mon-Tue 9:00-17:00", "Tue 10:30", 1440 + 630),
        ("2026-03-02 9:00-17:00", "2026-03-02 10:30", 630),
        ("2026-03-02 9:00-17:00", "2026-02-20", 0),
    ],
)
def test_a_release_is_on_the_clock_of_the_windows(windows, release, expected, tmp_path):
    problem = read(f"id,x,y,windows,release\ndepot,0,0,,\nA,1,0,{windows},{release}")
    assert problem.customers[0].release == expected and not problem.warnings
    cmtw.write(problem, tmp_path / "stops.csv")
    assert cmtw.read(tmp_path / "stops.csv").customers == problem.customers


def test_a_release_for_several_days_needs_its_own():
    problem = read("id,x,y,windows,release\ndepot,0,0,,\nA,1,0,Mon-Tue 9:00-17:00,10:00")
    assert "name its day" in problem.warnings[0]


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_written_sheets_read_back(tmp_path, suffix):
    def cargo(problem):
        stops = [(problem.demand_of(c), problem.pickup_of(c), c.release) for c in problem.customers]
        return stops, {(each.id, problem.load_of(each)) for each in problem.shipments}

    for seed in range(25):
        made = with_trips(random_problem(seed, 5), seed)
        customers = [replace(c, extra={"type": "P", "pickup": "4"}) for c in made.customers]
        places = [(at, 0) for at in range(made.legs.size)]
        problem = replace(
            made, customers=customers, vehicles=[cmtw.Vehicle("van")], locations=places
        )
        cmtw.write(problem, tmp_path / f"stops.{suffix}")
        assert cargo(cmtw.read(tmp_path / f"stops.{suffix}")) == cargo(problem), seed


def test_the_flags_for_trips(refusal):
    text = "id,x,y,demand\ndepot,0,0,\nA,1,0,2"
    for trips, expected in (3, 3), ("3", 3), ("any", None):
        (van,) = read(text, trips=trips, reload_time="0:20").vehicles
        assert (van.max_trips, van.reload_time) == (expected, 20)
    for flags in {"trips": 0}, {"trips": "many"}, {"reload_time": -1}, {"reload_time": "soon"}:
        assert "--" + next(iter(flags)).replace("_", "-") in refusal(text, **flags)


def test_inspect_shows_them():
    shown = str(cmtw.inspect(PAIRS["numbered"].encode(), depot="0,0", trips=2))
    for words in "pick up 3 for B", "deliver 3 from A", "direction", "Trips":
        assert words in shown
