"""OSRM's tables, checked against the stops. Places are given in metres east and north."""

import math
import random
from pathlib import Path

import numpy as np
import pytest

import cmtw
from cmtw.io.notes import Doubt

CASES = Path(__file__).parents[1] / "cases" / "inputs"
TOWN = [(0, 0), (3000, 500), (-2000, 4000), (6000, -7000)]


def degrees(place):
    return 52 + place[1] / 111_195, 5 + place[0] / 111_195 / math.cos(math.radians(52))


def sheet(places, digits=6):
    rows = [
        ",".join([f"S{n}" if n else "depot", *(f"{angle:.{digits}f}" for angle in degrees(place))])
        for n, place in enumerate(places)
    ]
    return "\n".join(["id,lat,lon", *rows]).encode()


def on_street(place):
    """Streets run east, 100 m apart."""
    return place[0], round(place[1], -2)


def table(places, sources=None, destinations=None, snapped=on_street):
    """The leg from place a to place b takes 1000 a + b minutes."""
    sources = sources or range(len(places))
    destinations = destinations or sources
    waypoints = [
        {"location": degrees(snapped(place))[::-1], "distance": math.dist(place, snapped(place))}
        for place in places
    ]
    return {
        "durations": [[60 * (1000 * a + b) for b in destinations] for a in sources],
        "sources": [waypoints[n] for n in sources],
        "destinations": [waypoints[n] for n in destinations],
    }


def read(stops, matrix):
    """The place that each stop was taken for, and what was said of the table."""
    notes = []
    time = cmtw.read(stops, matrix=matrix, on_note=notes.append).travel.time
    found = time[0] % 1000
    assert np.array_equal(time, 1000 * found[:, None] + found)
    return found.tolist(), [note for note in notes if "waypoint" in note]


def test_a_table_in_another_order_is_matched_by_its_waypoints():
    notes = []
    matrix = CASES / "table-in-other-order.json"
    problem = cmtw.read(CASES / "table-stops.csv", matrix=matrix, on_note=notes.append)
    assert (problem.travel.time[0] * 60).tolist() == pytest.approx([0, 100, 1500])
    assert any("matched to the stops" in note for note in notes)


def test_a_distance_just_below_zero_is_zero():
    notes = []
    matrix = CASES / "table-below-zero.json"
    problem = cmtw.read(CASES / "table-stops.csv", matrix=matrix, on_note=notes.append)
    assert problem.travel.distance[0].tolist() == [0, 0, 22]
    assert [type(note) for note in notes if "distances[0][1]" in note] == [str]


def test_minus_one_between_distant_places_is_warned_of_and_less_is_refused(refusal):
    seconds, notes = [[0, -1, 100], [-1, 0, 2000], [100, 2000, 0]], []
    cmtw.read(sheet(TOWN[:3]), matrix={"durations": seconds}, on_note=notes.append)
    assert [type(note) for note in notes if "durations[0][1]" in note] == [Doubt]
    seconds[2][1] = -600
    assert "durations[2][1] must not be" in refusal(sheet(TOWN[:3]), matrix={"durations": seconds})


def scattered(rng, count, reach, apart):
    places = []
    while len(places) < count:
        place = rng.uniform(0, reach), rng.uniform(0, reach)
        if all(abs(place[0] - other[0]) > apart for other in places):
            places.append(place)
    return places


@pytest.mark.parametrize("seed", range(30))
def test_any_order_of_sources_and_destinations_and_more_places(seed):
    rng = random.Random(seed)
    places = scattered(rng, 25, rng.choice([4000, 30_000]), apart=50)
    stops = rng.randint(2, 25)
    matrix = table(places, rng.sample(range(25), 25), rng.sample(range(25), 25))
    found, (note,) = read(sheet(places[:stops]), matrix)
    assert found == list(range(stops)) and not isinstance(note, Doubt)


@pytest.mark.parametrize("digits", [3, 4, 6])
@pytest.mark.parametrize("seed", range(10))
def test_stops_close_together_keep_the_sheets_order(seed, digits):
    places = scattered(random.Random(seed), 30, 400, apart=0)
    places += places[3:6]
    found, notes = read(sheet(places, digits), table(places))
    assert found == list(range(33)) and not notes


def test_stops_at_one_place_keep_their_order_or_share_a_waypoint():
    places = [*TOWN, TOWN[1]]
    assert read(sheet(places), table(places, [2, 3, 1, 0, 4]))[0] == [0, 1, 2, 3, 4]
    assert read(sheet(places), table(TOWN))[0] == [0, 1, 2, 3, 1]


def test_a_stop_snapped_past_its_neighbour_keeps_its_waypoint():
    places = [*TOWN, (3040, 500)]
    matrix = table(places, [3, 2, 0, 1, 4], snapped=lambda p: (3300, 500) if p == TOWN[1] else p)
    assert read(sheet(places), matrix)[0] == [0, 1, 2, 3, 4]


@pytest.mark.parametrize("says_how_far", [True, False])
def test_a_waypoint_snapped_far_away_is_warned_of(says_how_far):
    matrix = table(TOWN, snapped=lambda place: (6000, -4000) if place == TOWN[3] else place)
    if not says_how_far:
        del matrix["sources"][3]["distance"]
    found, (note,) = read(sheet(TOWN), matrix)
    assert found == [0, 1, 2, 3] and isinstance(note, Doubt) and "'S3' (3.0 km)" in note


def test_a_sheet_without_coordinates_is_warned_by_the_table_alone():
    matrix = table(TOWN[:2], snapped=lambda place: (place[0], 1500 if place[0] else 0))
    assert "'A' (1.0 km)" in read(b"id\ndepot\nA\n", matrix)[1][0]


def test_a_stop_that_has_moved_is_warned_of_or_refused(refusal):
    assert "'S3' (300 m)" in read(sheet([*TOWN[:3], (6000, -6700)]), table(TOWN))[1][0]
    assert "no waypoint for 'S3'" in refusal(sheet([*TOWN[:3], (9000, 0)]), matrix=table(TOWN))
    assert "no waypoint for 'S4'" in refusal(sheet([*TOWN, (3400, 500)]), matrix=table(TOWN))


def test_swapped_coordinates_are_refused(refusal):
    matrix = table(TOWN)
    for point in matrix["sources"]:
        point["location"] = point["location"][::-1]
    assert "only with lat and lon swapped" in refusal(sheet(TOWN), matrix=matrix)
    # With a map of the region alone, OSRM snaps every place to its edge.
    for point in matrix["sources"]:
        point |= {"location": [5.1, 51.9], "distance": 6_700_000}
    assert "lat and lon swapped" in refusal(sheet(TOWN), matrix=matrix)


def test_a_comment_does_not_make_a_table_a_sheet(refusal):
    assert "JSON allows no comments" in refusal(sheet(TOWN), matrix=b'// Monday\n{"code": "Ok"}')


def test_waypoints_must_be_whole(refusal):
    matrix = table(TOWN)
    matrix["sources"][1]["location"] = [5]
    assert "sources[1].location must be [lon, lat]" in refusal(sheet(TOWN), matrix=matrix)
    matrix["sources"].pop()
    assert "sources has 3 waypoints" in refusal(sheet(TOWN), matrix=matrix)
