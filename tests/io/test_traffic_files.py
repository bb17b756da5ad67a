"""Traffic in flags, files and pages."""

import gzip
import json
import pickle
import random
from pathlib import Path

import numpy as np
import pytest

import cmtw
from cmtw import InputError, Traffic

SHEET = b"""id,x,y,windows
A,30,0,08:00-09:00
depot,0,0,
"""
DATA = Path(__file__).parents[3] / "shared" / "data" / "traffic"
DABIA = {
    "instance_name": "tiny",
    "capacity": 5,
    "vehicle_count": 2,
    "start_depot": 0,
    "end_depot": 2,
    "cluster_speeds": [[1, 0.5], [2, 1]],
    "speed_zones": [[0, 30], [30, 200]],
    "clusters": [[0, 0, 0], [0, 0, 1], [0, 0, 0]],
    "distances": [[0, 20, 0], [20, 0, 20], [0, 20, 0]],
    "digraph": {"arcs": [[0, 1, 0], [0, 0, 1], [0, 0, 0]]},
    "demands": [0, 1, 0],
    "service_times": [0, 10, 0],
    "time_windows": [[0, 200], [0, 100], [0, 200]],
}
MAMUT = {
    **{key: DABIA[key][:2] for key in ("demands", "service_times", "time_windows")},
    "instance_name": "tiny",
    "vehicle_capacity": 5,
    "depot": 0,
    "coordinates": [[0, 0], [20, 0]],
    "td": {
        "model": "igp-profile",
        "time_periods": DABIA["speed_zones"],
        "speeds": DABIA["cluster_speeds"],
        "categories_path": "tiny.igp.json.gz",
    },
}


def read(text, source=SHEET):
    return cmtw.read(source, traffic=text).travel.traffic


@pytest.mark.parametrize(
    ("text", "starts", "factors", "repeat"),
    [
        ("16:00-18:30=1.4; 07:00-09:30=1,6", [0, 420, 570, 960, 1110], [1, 1.6, 1, 1.4, 1], 1440),
        ("22:00-05:00=0.8", [0, 300, 1320], [0.8, 1, 0.8], 1440),
        ("7-9 = 2; 9-10 = 1.5;", [0, 420, 540, 600], [1, 2, 1.5, 1], 1440),
        ("Tue 7am-9am=2; Sun=0.9", [0, 1860, 1980, 8640], [1, 2, 1, 0.9], 10_080),
        ({"30-100": 2}, [0, 30, 100], [1, 2, 1], None),
    ],
)
def test_hours_with_factors(text, starts, factors, repeat):
    assert read(text) == Traffic(starts, factors, repeat=repeat)


def test_weekdays_follow_the_calendar_and_hours_the_unit():
    wednesday = SHEET.replace(b"08:00", b"2026-03-04 08:00")
    assert read("Thu 07:00-09:00=2", wednesday).starts == (0, 1860, 1980)
    in_seconds = cmtw.io.to_dict(cmtw.read(SHEET)) | {"extra": {"_unit": "second"}}
    assert read("07:00-09:00=2", in_seconds) == Traffic(
        [0, 25_200, 32_400], [1, 2, 1], None, 86_400
    )


def test_a_matrix_for_a_period_is_read_in_the_order_of_the_sheet(tmp_path):
    (tmp_path / "rush.csv").write_text("0,45\n50,0\n")
    problem = cmtw.read(SHEET, traffic=f"07:00-09:30={tmp_path / 'rush.csv'}; 16:00-18:00=2")
    assert problem.travel.traffic.times[:, 0, 1].tolist() == [30, 50, 30, 60, 30]
    assert cmtw.read(cmtw.io.to_dict(problem)) == problem == pickle.loads(pickle.dumps(problem))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("07:00-09:30", "expected periods like"),
        ("07:00-09:30=0", "period 07:00-09:30: its factor must be more than 0"),
        ("07:00-09:30=-2", "period 07:00-09:30: its factor must not be negative"),
        ("07:00-09:30=2; 09:00-10:00=3", "period 09:00-10:00 overlaps period 07:00-09:30"),
        ("07:00-09:30=2, 16:00-17:00=3", "put a semicolon between periods"),
        ("09:30-07:00=2", "period 09:30-07:00"),
        ("100-30=2", "period 100-30 closes at 30"),
        ("rush hour=2", "period rush hour"),
        ("2026-03-04 07:00-09:00=2", "no dates"),
        ("07:00-09:30=absent.csv", "period 07:00-09:30: matrix absent.csv: cannot be read"),
    ],
)
def test_bad_flags_name_the_period(text, message):
    with pytest.raises(InputError, match=f"--traffic: .*{message}"):
        read(text)


ONE, TWO = [[0]], [[0, 1], [1, 0]]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"starts": [0, 9, 5], "factors": [1] * 3}, r"period 2 \(from 5\) does not begin after"),
        ({"starts": [0, 9], "factors": [1, 0]}, r"period 1 \(from 9\) must be more than 0"),
        ({"starts": [0, 9], "factors": [1, 1e9]}, r"period 1 \(from 9\) is 1e\+09"),
        ({"starts": [0, 9], "times": [TWO]}, r"period 1 \(from 9\) has none"),
        ({"starts": [0], "times": [TWO, TWO]}, "period 1 has no start"),
        ({"starts": [0, 9], "times": [TWO, ONE]}, r"period 1 \(from 9\): its matrix has size 1"),
        ({"starts": [0], "times": [ONE]}, r"period 0 \(from 0\) has size 1"),
        ({"starts": [0, 9], "times": [TWO, [[0, None], [1, 0]]]}, "forbidden in all periods"),
        ({"starts": [0]}, "either factors or times"),
        ({"starts": [5], "factors": [1], "repeat": 9}, "must begin at 0"),
        ({"starts": [0, 9], "factors": [1, 1], "repeat": 9}, "before they all repeat"),
        ({"starts": [0], "factors": [1], "repeat": 1e-9}, "more than the limit"),
        ({"starts": [0], "factor": [1]}, "did you mean 'factors'"),
    ],
)
def test_bad_traffic_names_the_period(given, message):
    with pytest.raises(InputError, match=f"travel.traffic.*{message}"):
        cmtw.read(cmtw.io.to_dict(cmtw.read(SHEET)) | {"travel": {"traffic": given}})


def benchmark(folder, data):
    (folder / "tiny.igp.json.gz").write_bytes(gzip.compress(b'{"categories": ["00", "10"]}'))
    (folder / "tiny.json.gz").write_bytes(gzip.compress(json.dumps(data).encode()))
    return cmtw.read(folder / "tiny.json.gz")


@pytest.mark.parametrize(("data", "route"), [(DABIA, {"path": [0, 1, 2]}), (MAMUT, [1])])
def test_a_benchmark_costs_its_duration(tmp_path, data, route):
    problem = benchmark(tmp_path, data)
    plan = cmtw.read_plan({"instance_name": "tiny", "routes": [route]}, problem)
    assert cmtw.check(problem, plan).cost == cmtw.solve(problem, iterations=9).cost == 50


@pytest.mark.parametrize("data", [DABIA, MAMUT])
def test_damaged_benchmarks_are_read_or_refused(tmp_path, data):
    rng, junk = random.Random(0), [None, [], {}, -1, 7, "x", [[]], [[1, 2], [3]], [0, 0], 1.5]
    refused = 0
    for _ in range(150):
        damaged = place = json.loads(json.dumps(data))
        key = rng.choice(list(place))
        while isinstance(place[key], list | dict) and rng.random() < 0.6:
            place = place[key]
            key = rng.choice(list(place) if isinstance(place, dict) else range(len(place)))
        place[key] = rng.choice(junk)
        try:
            benchmark(tmp_path, damaged)
        except InputError:
            refused += 1
    assert refused > 75
    with pytest.raises(InputError, match="damaged"):
        cmtw.read(gzip.compress(SHEET)[:-9])


@pytest.mark.skipif(not DATA.exists(), reason="needs the public instances")
def test_check_reproduces_a_published_optimum():
    problem = cmtw.read(DATA / "dabia" / "RC201_25.json.gz")
    solutions = json.loads((DATA / "dabia" / "solutions.json").read_text())
    value = next(each["value"] for each in solutions if each["instance_name"] == problem.name)
    plan = cmtw.check(problem, cmtw.read_plan(DATA / "dabia" / "solutions.json", problem))
    assert not plan.violations and plan.cost == pytest.approx(value)


def test_the_slow_hours_are_shaded_and_inspected(tmp_path):
    problem = cmtw.read(SHEET, traffic="07:00-09:30=1.6")
    cmtw.write(cmtw.solve(problem, iterations=9), tmp_path / "plan.html", problem)
    page = (tmp_path / "plan.html").read_text()
    assert "Slow traffic" in page and '<i class="slow" style="left:' in page
    assert "from 07:00  1.6 times as long" in str(cmtw.inspect(problem))


def test_driving_forward_and_backward_agree():
    traffic = Traffic([0, 3, 4], [1, 4, 0.5], repeat=10)
    paces, leaving = np.outer([0.1, 2, 77], traffic.factors), np.linspace(-9, 25, 69)[:, None]
    time = traffic.driving(paces, leaving)
    assert traffic.driving(paces, leaving + time, arriving=True) == pytest.approx(time)
    assert traffic.since(13) == Traffic([0, 1, 7], [4, 0.5, 1], repeat=10)
    assert traffic.driving(paces[1], 2) == pytest.approx(2 + 0.375)
