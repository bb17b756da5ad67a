"""What is asked of a server, and what its faults lead to, on a mock."""

import base64
import json
import random
import socket
import sqlite3
import time

import numpy as np
import pytest

import cmtw
from cmtw.io.roads import cache, sources
from tests.oracles import town
from tests.oracles.mock_osrm import answer, metres

SHIFT = ["--shift", "08:00-17:00"]
QUICK = [*SHIFT, "--iterations", 20, "--workers", 1]


def scattered(count, seed=0):
    rng = random.Random(seed)
    return {f"s{seed}x{n}": (rng.uniform(0, 7), rng.uniform(0, 7)) for n in range(count)}


def read(path, url, **options):
    """And compare with what the mock knows."""
    problem = cmtw.read(path, roads=url, shift="08:00-17:00", **options)
    points = [(at.lon, at.lat) for at in problem.locations]
    expected = np.array([[metres(a, b) for b in points] for a in points])
    assert np.allclose(problem.travel.distance * 1000, expected, atol=1e-6)
    assert np.allclose(problem.travel.time * 600, expected, atol=0.51)
    return problem


def cells(mock):
    return sum(len(question.legs) for question in mock.asked if question.service == "table")


def test_a_repeated_place_is_asked_for_once(mock, sheet):
    read(sheet(a=(1, 1), b=(1, 1), c=(0.5, 0), d=(2, 2)), mock.url)
    assert [len(question.points) for question in mock.asked] == [3, 3]


def test_only_what_is_new_is_asked_for(mock, sheet):
    stops = scattered(30)
    read(sheet(**stops), mock.url)
    mock.asked.clear()
    read(sheet(**dict(reversed(list(stops.items())[5:]))), mock.url)
    assert not mock.asked
    read(sheet(**stops, new=(3, 3), newer=(4, 4)), mock.url)
    assert cells(mock) == 2 + 33**2 - 31**2


def test_any_days_mix_of_known_stops_gives_the_right_matrix(mock, sheet):
    stops, rng = list(scattered(60).items()), random.Random(1)
    for _ in range(12):
        read(sheet(**dict(rng.sample(stops, rng.randint(1, 40)))), mock.url)


@pytest.mark.parametrize(
    ("is_too_big", "refusal"),
    [
        (lambda q: len(q.path) > 8000, (414, b"")),
        (lambda q: len(q.path) > 1500, (414, b"")),
        (lambda q: len(q.path) > 1500, (400, b"<h1>Request Header Or Cookie Too Large</h1>")),
        (lambda q: len(q.points) > 100, (400, {"code": "TooBig"})),
    ],
)
def test_tables_are_split_to_fit(mock, sheet, is_too_big, refusal):
    mock.reply = lambda question: refusal if is_too_big(question) else answer(question)
    read(sheet(**scattered(150)), mock.url)
    assert sum(map(is_too_big, mock.asked)) <= 4
    assert max(len(question.path) for question in mock.asked) < 8000


def test_check_and_report_need_no_server_for_what_is_known(mock, sheet, run, tmp_path):
    path, plan = sheet(**scattered(6)), tmp_path / "plan.json"
    run("solve", path, "--roads", mock.url, *QUICK, "-o", plan)
    mock.asked.clear()
    assert run("check", path, plan).status == 0 and not mock.asked
    assert run("report", path, plan).status == 0
    assert [question.service for question in mock.asked] == ["route"]
    assert run("report", path, plan).status == 0 and len(mock.asked) == 1


@pytest.mark.parametrize("fault", [None, (503, b""), (429, b"", {"Retry-After": "0"})])
def test_a_passing_fault_is_retried(mock, sheet, fault):
    mock.reply = lambda question: fault if len(mock.asked) % 3 else answer(question)
    read(sheet(a=(1, 1)), mock.url)


def changed(**entries):
    return lambda question: answer(question) | entries


def with_cell(value):
    return lambda q: answer(q) | {"durations": [[value] * len(r) for r in answer(q)["durations"]]}


@pytest.mark.parametrize(
    ("reply", "cause", "tries"),
    [
        (lambda _: None, "broke off its answer", 4),
        (lambda _: (200, b"{", {"Content-Length": 99}), "broke off its answer", 4),
        (lambda _: (502, b""), "HTTP 502 Bad Gateway", 4),
        (lambda _: (404, b"<html>Not here"), "HTTP 404 Not Found with '<html>Not here'", 1),
        (lambda _: (200, b"\xff\x1b[2J"), "does not answer as OSRM does", 1),
        (lambda _: (200, b"[" * 100_000), "does not answer as OSRM does", 1),
        (lambda _: (301, b"", {"Location": "/elsewhere"}), "has moved", 1),
        (lambda _: (401, b""), "user:password@", 1),
        (lambda _: [1], "does not answer as OSRM does", 1),
        (lambda _: (400, {"code": "InvalidValue", "message": "No."}), "InvalidValue: No.", 1),
        (lambda _: (400, {"code": "TooBig"}), "even to the smallest question", 2),
        (changed(distances=None), "its table has no distances", 1),
        (changed(durations=[[1]]), "not the 1 by 2 that were asked for", 1),
        (changed(destinations=[{}, {}]), "coordinates of its destinations", 1),
        (with_cell("7"), "durations are not all numbers", 1),
        (with_cell(True), "durations are not all numbers", 1),
        (with_cell(-500), "one of its durations is -500", 1),
        (with_cell(1e300), "one of its durations is 1e+300", 1),
    ],
)
def test_a_fault_names_the_server_and_the_cause(mock, sheet, run, reply, cause, tries):
    mock.reply, path = reply, sheet(a=(1, 1))
    ran = run("solve", path, "--roads", mock.url, *QUICK)
    assert ran.status == 2 and mock.url in ran.err and cause in ran.err and "\x1b" not in ran.err
    assert len(mock.asked) == tries
    mock.reply = answer
    read(path, mock.url)


def test_no_answer_of_another_shape_causes_a_traceback(mock, sheet, monkeypatch, tmp_path):
    rng, path = random.Random(0), sheet(a=(1, 1), b=(2, 5))
    plan = cmtw.Plan([cmtw.Route(read(path, mock.url).vehicles[0].id, ["a", "b"])])

    def spoilt(data):
        if isinstance(data, dict | list | tuple) and data and rng.random() < 0.8:
            data = dict(data) if isinstance(data, dict) else list(data)
            key = rng.choice(list(data) if isinstance(data, dict) else range(len(data)))
            data[key] = spoilt(data[key])
            return data
        return rng.choice([None, [], {}, "x", -1e9, 10**400, [[]], [1, 2], 3.5, True])

    mock.reply = lambda q: (200, spoilt(answer(q))) if rng.random() < 0.5 else answer(q)
    refused = 0
    for trial in range(60):
        monkeypatch.setenv("CMTW_CACHE", str(tmp_path / str(trial)))
        try:
            problem = cmtw.read(path, roads=mock.url, shift="08:00-17:00")
            json.loads(cmtw.report(problem, plan, output_format="geojson"))
        except cmtw.InputError as error:
            refused += 1
            assert mock.url in str(error)
    assert 10 < refused < 55


def test_a_server_that_is_down_or_silent(mock, sheet, run, monkeypatch):
    monkeypatch.setenv("CMTW_ROADS_TIMEOUT", "0.1")
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{ours.getsockname()[1]}"
        ran = run("solve", sheet(a=(1, 1)), "--roads", url, *QUICK)
        assert ran.status == 2 and f"{url} cannot be reached: connection refused" in ran.err
        ours.listen()
        assert "no answer in 0.1 s" in run("solve", sheet(a=(1, 1)), "--roads", url, *QUICK).err


def test_a_plan_is_kept_if_its_lines_cannot_be_had(mock, sheet, run, tmp_path):
    mock.reply = lambda question: (500, b"") if question.service == "route" else answer(question)
    ran = run("solve", sheet(a=(1, 1)), "--roads", mock.url, *QUICK, "-o", tmp_path / "plan.html")
    assert ran.status == 0 and "drawn as straight lines" in ran.err and "HTTP 500" in ran.err
    assert "Lines are not roads" in (tmp_path / "plan.html").read_text()


def test_a_download_that_is_cut_short_is_taken_up_again(mock, sheet):
    path = sheet(**scattered(200))
    mock.reply = lambda question: answer(question) if len(mock.asked) < 5 else None
    with pytest.raises(cmtw.InputError, match="broke off"):
        read(path, mock.url)
    mock.reply = answer
    mock.asked.clear()
    read(path, mock.url)
    assert 0 < cells(mock) < 201**2 - 140**2


def test_a_cache_that_is_damaged_old_or_out_of_reach_costs_only_time(
    mock, sheet, cache_folder, monkeypatch, caplog
):
    path = sheet(a=(1, 1))
    read(path, mock.url)
    (file,) = cache_folder.iterdir()
    file.write_bytes(b"rubbish" * 1000)
    read(path, mock.url), read(path, mock.url), read(path, mock.url)
    assert len(mock.asked) == 6 and "starts afresh" in caplog.text
    monkeypatch.setattr(cache, "DAYS", 0)
    read(path, mock.url)
    assert len(mock.asked) == 8
    monkeypatch.setenv("CMTW_CACHE", str(path / "below a file"))
    read(path, mock.url)
    assert "CMTW_CACHE names another folder" in caplog.text


def test_the_cache_does_not_grow_without_end(mock, sheet, cache_folder, monkeypatch):
    monkeypatch.setattr(cache, "MOST_BYTES", 100_000)
    for seed in range(10):
        read(sheet(**scattered(50, seed)), mock.url)
    connection = sqlite3.connect(next(cache_folder.iterdir()))
    assert connection.execute("SELECT count(*) FROM blocks").fetchone()[0] < 4
    connection.close()


def test_credentials_are_sent_and_never_written(mock, sheet, run, tmp_path, cache_folder):
    url = mock.url.replace("//", "//anna:s3cr%40t@") + "/osrm?key=t0ken"
    path = sheet(a=(1, 1), b=(2, 3))
    outputs = [f"--output={tmp_path}/out.{kind}" for kind in ("json", "html", "geojson", "csv")]
    runs = [run("solve", path, "--roads", url, *QUICK, *outputs)]
    runs += [
        run(command, path, "--roads", url, *SHIFT, "--json") for command in ("inspect", "convert")
    ]
    runs.append(run("check", path, tmp_path / "out.json", "--roads", url, "--json"))
    assert [ran.status for ran in runs] == [0, 0, 0, 0]
    for question in mock.asked:
        assert question.path.startswith("/osrm/") and question.options["key"] == "t0ken"
        assert base64.b64decode(question.headers["Authorization"].split()[1]) == b"anna:s3cr@t"
    for mock.reply in (
        lambda q: (400, {"code": "InvalidUrl", "message": q.path.partition("?")[2][-30:]}),
        lambda q: (404, q.path[-20:].encode()),
    ):
        runs.append(run("solve", sheet("other.csv", c=(5, 5)), "--roads", url, *QUICK))
        assert runs[-1].status == 2
    for wrong in (url.replace("%40", "/"), url.replace("http", "htp"), url[7:], f"a={url} x"):
        runs.append(run("solve", path, "--roads", wrong, *QUICK))
        assert runs[-1].status == 2
    written = [file.read_bytes() for file in (*tmp_path.glob("out.*"), *cache_folder.iterdir())]
    for content in written + [(ran.out + ran.err).encode() for ran in runs]:
        assert not any(secret in content for secret in (b"s3cr", b"t0ken", b"anna"))


def test_a_server_that_only_a_file_names_is_not_asked(mock, sheet, run, tmp_path, monkeypatch):
    monkeypatch.setattr(sources.Source, "is_local", False)
    monkeypatch.setenv("no_proxy", "*")
    path, plan = sheet(a=(1, 1)), tmp_path / "plan.json"
    run("solve", path, "--roads", mock.url, *QUICK, "-o", plan)
    monkeypatch.setattr(sources, "_NAMED", {})
    assert run("report", path, plan).status == 0 and mock.asked[-1].service == "route"
    mock.asked.clear()
    monkeypatch.setenv("CMTW_CACHE", str(tmp_path / "of another user"))
    ran = run("check", path, plan)
    assert ran.status == 2 and f"allow it with --roads {mock.url}" in ran.err and not mock.asked


def test_the_search_gets_its_seconds_however_long_the_matrix_takes(mock, sheet, run, monkeypatch):
    given, solve = [], cmtw.solve

    def spy(problem, **options):
        given.append(options["seconds"])
        return solve(problem, iterations=1)

    monkeypatch.setattr(cmtw, "solve", spy)
    clock, delay = time.monotonic, [0]
    monkeypatch.setattr(time, "monotonic", lambda: clock() + delay[0])
    monkeypatch.setenv("CMTW_ROADS_TIMEOUT", "1000")
    mock.reply = lambda question: (delay.append(delay.pop() + 100), answer(question))[1]
    assert run("solve", sheet(a=(1, 1)), "--roads", mock.url, *SHIFT, "--seconds", 60).status == 0
    assert delay == [200] and 50 < given[0] < 60


def test_given_times_stay_and_the_roads_draw_them(mock, sheet):
    notes = []
    problem = cmtw.read(
        sheet(a=(1, 1)), roads=mock.url, matrix=[[0, 3], [4, 0]], on_note=notes.append
    )
    assert problem.travel.time[1, 0] == 4 and not mock.asked
    assert any("only draws the routes" in note for note in notes)
    assert "not roads" not in cmtw.report(problem, cmtw.solve(problem, iterations=5))


def test_a_profile_in_the_url_is_kept(mock, sheet):
    read(sheet(a=(1, 1)), f"{mock.url}/table/v1/lorry/")
    read(sheet(a=(1, 1)), f"bike={mock.url}")
    assert [question.profile for question in mock.asked] == ["lorry", "lorry", "bike", "bike"]


@pytest.mark.parametrize(
    ("roads", "cause"),
    [
        ("stops.csv", "must be an OSRM server's URL"),
        (7, "must be a URL or a file name"),
        ("http://", "must be like http://localhost:5000"),
        ("{url}/map.osm.pbf", "not downloaded"),
        (["{url}", "{url}"], "given twice for all vehicles"),
        (["bike={url}", "foot={url}"], "no vehicle has the profile 'bike'"),
        ("nowhere.osm.pbf", "the map nowhere.osm.pbf cannot be read: no such file"),
    ],
)
def test_a_wrong_source_is_refused(mock, sheet, roads, cause):
    roads = json.loads(json.dumps(roads).replace("{url}", mock.url))
    with pytest.raises(cmtw.InputError, match=cause):
        cmtw.read(sheet(a=(1, 1)), roads=roads)


def test_places_in_the_plane_are_refused(mock):
    with pytest.raises(cmtw.InputError, match="--roads needs the lat and lon"):
        cmtw.read(b"id,x,y\ndepot,0,0\na,1,1\n", roads=mock.url)


def test_a_vroom_request_gets_whole_seconds_and_metres(mock):
    depot, place = town.at(0, 0), town.at(3, 4)
    request = {"vehicles": [{"id": 1, "start": depot}], "jobs": [{"id": 5, "location": place}]}
    problem = cmtw.read(request, roads=mock.url)
    (route,) = json.loads(cmtw.io.to_vroom(problem, cmtw.solve(problem, iterations=5)))["routes"]
    expected = metres(depot, place)
    assert (route["duration"], route["distance"]) == (round(expected / 10), round(expected))
    assert f"<dd>{expected / 1000:.1f} km" in cmtw.report(
        problem, cmtw.solve(problem, iterations=5)
    )
