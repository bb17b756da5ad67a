"""Against a real osrm-routed."""

import csv
import json
import random
import re
from itertools import pairwise

import httpx
import numpy as np
import pytest

import cmtw
from cmtw.io.osrm import metres
from tests.oracles import town

STOPS = {"west": (2.3, 3), "east": (2.7, 3), "north": (6, 6.5)}


def read(path, roads, **options):
    notes = []
    return cmtw.read(path, roads=roads, shift="08:00-17:00", on_note=notes.append, **options), notes


def test_a_one_way_street_is_short_in_one_direction(osrm, sheet):
    problem, notes = read(sheet(**STOPS), osrm)
    assert problem.travel.distance[1, 2] == pytest.approx(0.08, abs=0.002)
    assert problem.travel.distance[2, 1] == pytest.approx(0.72, abs=0.005)
    assert 1 < problem.travel.time[2, 1] < 3
    assert not problem.warnings and not any("estimates" in note for note in notes)
    assert re.search("west.*east", " ".join(cmtw.solve(problem, iterations=50).routes[0].customers))


@pytest.mark.parametrize("limit", [3, 7])
def test_a_server_with_small_tables_gives_the_same_matrix(osrm, by_car, sheet, limit):
    rng = random.Random(limit)
    stops = {f"s{n}": (rng.uniform(0, 7), rng.randrange(8)) for n in range(15)} | {
        "isle": (12, 0.5)
    }
    places = ";".join("{},{}".format(*town.at(*xy)) for xy in [(0.5, 0), *stops.values()])
    whole = httpx.get(
        f"{osrm}/table/v1/car/{places}?annotations=duration,distance", trust_env=False
    )
    expected = {k: np.array(whole.json()[k], dtype=float) for k in ("durations", "distances")}
    with town.routed(by_car, "--max-table-size", str(limit), "--max-viaroute-size", "3") as url:
        problem, _ = read(sheet(**stops), url)
        features = cmtw.report(problem, cmtw.solve(problem, iterations=20), output_format="geojson")
    for ours, key in (
        (60 * problem.travel.time, "durations"),
        (1e3 * problem.travel.distance, "distances"),
    ):
        assert ours == pytest.approx(np.nan_to_num(expected[key], nan=np.inf))
    assert "OpenStreetMap" in features


@pytest.mark.parametrize(
    "command",
    [
        ["solve"],
        ["solve", "--method", "exact"],
        ["appoint", "--travel-max", "1.5"],
        ["diversify", "--days", "2"],
    ]
    + [["promise", "--travel-min", "0.8", "--travel-max", "1.5", "--width", "10"]],
)
def test_an_island_is_left_out_and_the_rest_is_planned(osrm, sheet, run, command):
    flags = [
        "--roads",
        osrm,
        "--shift",
        "08:00-12:00",
        "--iterations",
        30,
        "--workers",
        1,
        "--json",
    ]
    ran = run(command[0], sheet(**STOPS, isle=(12, 0.5)), *command[1:], *flags)
    result = json.loads(ran.out)
    for plan in result.get("days", [result]):
        assert [(u["customer"], u["reason"]) for u in plan["unassigned"]] == [
            ("isle", "unreachable")
        ]
        assert "island" in plan["unassigned"][0]["message"]
        assert sum(len(route["stops"]) for route in plan["routes"]) == 3
    assert ran.status == 1 and "'isle' has no road from the depot" in ran.err


def test_an_island_that_osrm_would_move_to_the_shore_is_left_out(prepare, sheet):
    with town.routed(prepare("large", "car", "--small-component-size", "20")) as url:
        problem, _ = read(sheet(**STOPS, isle=(12, 0.5)), url)
    (left,) = cmtw.solve(problem, iterations=20).unassigned
    assert (left.customer, left.reason) == ("isle", "unreachable")
    assert "on an island" in left.message and "1.0 km" in left.message


@pytest.mark.parametrize("flags", [[], ["--default-radius", "1500"]])
def test_stops_off_the_roads_are_named_with_their_cause(by_car, tmp_path, flags):
    places = {"depot": town.at(0.5, 0), "near": town.at(4, 4.5), "field": town.at(3.5, -4)}
    places |= {"abroad": town.at(-200, 0), "turned": town.at(5.5, 5)[::-1]}
    with town.routed(by_car, *flags) as url:
        problem, _ = read(town.write_sheet(tmp_path / "stops.csv", places), url)
        plan = cmtw.solve(problem, iterations=20)
        page = cmtw.report(problem, plan)
    causes = {
        left.customer: left.message for left in plan.unassigned if left.reason == "unreachable"
    }
    assert set(causes) == {"abroad", "turned"}
    assert "outside the map" in causes["abroad"] and "lat and lon swapped" in causes["turned"]
    assert any("far from 'field' (800 m)" in warning for warning in plan.warnings)
    assert float(re.search(r'data-km="([^"]+)"', page)[1]) < 0.01


@pytest.mark.parametrize("flags", [[], ["--default-radius", "1500"]])
def test_a_sheet_with_swapped_columns_is_refused(by_car, tmp_path, flags):
    places = {"depot": town.at(0.5, 0)[::-1], "a": town.at(4, 4.5)[::-1]}
    with town.routed(by_car, *flags) as url, pytest.raises(cmtw.InputError) as refusal:
        read(town.write_sheet(tmp_path / "stops.csv", places), url)
    assert re.search(f"{url}, the depot .* lat and lon swapped", str(refusal.value))


def test_each_profile_has_its_own_server(osrm, prepare):
    data = {
        "locations": [
            dict(zip(("lon", "lat"), town.at(*xy), strict=True)) for xy in STOPS.values()
        ],
        "customers": [{"id": "east"}, {"id": "north"}],
        "vehicles": [{"id": "van"}, {"id": "porter", "profile": "foot"}],
    }
    with town.routed(prepare("foot", "foot")) as url:
        problem = cmtw.read(data, roads=[osrm, f"foot={url}"])
    assert problem.travel.distance[1, 0] > 0.7
    assert problem.profiles["foot"].distance[1, 0] == pytest.approx(0.08, abs=0.002)
    assert "no server of its own" in cmtw.read(data, roads=osrm).warnings[0]


def test_the_files_follow_the_roads_and_have_distances(osrm, sheet, run, tmp_path):
    path, plan = sheet(**STOPS, twin=(6, 6.5)), tmp_path / "plan.json"
    run("solve", path, "--roads", osrm, "--shift", "08:00-17:00", "--iterations", 50, "-o", plan)
    files = [tmp_path / f"out.{suffix}" for suffix in ("geojson", "csv", "html", "png")]
    ran = run("report", path, plan, *(part for file in files for part in ("-o", file)))
    collection = json.loads(files[0].read_text())
    (route,) = (f for f in collection["features"] if f["properties"]["kind"] == "route")
    line = route["geometry"]["coordinates"]
    km = sum(metres(a[::-1], b[::-1]) for a, b in pairwise(line)) / 1000
    assert all(town.is_on_a_street(*np.mean(pair, axis=0)) for pair in pairwise(line))
    assert route["properties"]["km"] == pytest.approx(km, rel=0.005)
    assert "OpenStreetMap" in collection["attribution"]
    rows = list(csv.DictReader(files[1].read_text("utf-8-sig").splitlines()))
    assert float(rows[0]["route km"]) == pytest.approx(km, rel=0.005)
    assert 0 < sum(float(row["km"]) for row in rows) < km
    page = files[2].read_text()
    assert f"distance {km:.1f} km" in ran.out and f"<dd>{km:.1f} km</dd>" in page
    assert "© OpenStreetMap" in page and "not roads" not in page and "estimated" not in page
    assert re.search(r'class="reach" d="([^"]*)"', page)[1].count("L") >= len(line) - 1
    assert not re.search(r"https?:|127\.0", page)


def test_a_converted_problem_keeps_its_roads(osrm, sheet):
    problem, _ = read(sheet(**STOPS), osrm)
    again, notes = cmtw.io.to_json(problem).encode(), []
    assert cmtw.read(again, roads=osrm, on_note=notes.append) == problem and not notes
    assert "not roads" not in cmtw.report(cmtw.read(again), cmtw.solve(problem, iterations=20))
