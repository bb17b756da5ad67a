"""`cmtw-vroom`. Each call names the port of a server that the test has started."""

import io
import json
import subprocess
import sys
from itertools import pairwise
from pathlib import Path

import numpy as np
import polyline
import pytest

from cmtw.cli import vroom as program
from cmtw.io.vroom import stand_in
from tests.oracles import town, vroom_peer as peer
from tests.oracles.mock_osrm import answer as usual_reply
from tests.oracles.vroom_requests import FEATURES, random_request, spoilt, with_steps

PLANNED = Path(__file__).parents[1] / "cases" / "inputs" / "vroom-plan-mode.json"


@pytest.fixture
def vroom(mock, capsys, monkeypatch):
    """Gives the answer and standard error. Its OSRM is the mock, or that of a later -p."""

    def vroom(request, *flags):
        text = request if isinstance(request, str) else json.dumps(request)
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
        with pytest.raises(SystemExit) as exit:
            program.main(["-p", str(mock.server_port), *map(str, flags)])
        out, err = capsys.readouterr()
        answer = json.loads(out) if out else None
        assert exit.value.code == (answer["code"] if answer else 0)
        return answer, err

    return vroom


@pytest.fixture
def searches(monkeypatch):
    """The limits that each search was given. It then makes a few iterations instead."""
    given, solve = [], stand_in.solve

    def brief(problem, seconds, workers, start):
        given.append((seconds, workers))
        return solve(problem, iterations=20, start=start)

    monkeypatch.setattr(stand_in, "solve", brief)
    return given


def in_town(**more):
    stops = {1: (2.7, 3), 2: (2.3, 3), 3: (6, 6.5)} | {int(k[1:]): v for k, v in more.items()}
    return {
        "vehicles": [{"id": 1, "start": town.at(0.5, 0), "end": town.at(0.5, 0)}],
        "jobs": [{"id": id, "location": town.at(*xy)} for id, xy in stops.items()],
    }


def order(answer):
    return [step["id"] for step in answer["routes"][0]["steps"][1:-1]]


def port(url):
    return url.rpartition(":")[2]


def test_as_vroom_express_calls_it(mock, tmp_path):
    (tmp_path / "in.json").write_text(json.dumps(in_town() | {"options": {"g": True, "c": True}}))
    flags = [
        "-r",
        "osrm",
        "-a",
        "car:0.0.0.0",
        "-p",
        f"car:{mock.server_port}",
        "-g",
        "-t 4",
        "-x 5",
    ]
    command = [sys.executable, "-m", "cmtw.cli.vroom", *flags, f"-i {tmp_path / 'in.json'}"]
    ran = subprocess.run(command, capture_output=True, check=True)
    answer = json.loads(ran.stdout)
    assert not ran.stderr and sorted(order(answer)) == [1, 2, 3]
    assert answer["routes"][0]["geometry"] and answer["summary"]["distance"] > 0
    times = answer["summary"]["computing_times"]
    assert list(times) == ["loading", "solving", "routing"] and min(times.values()) > 0


def test_the_request_may_be_an_argument_and_the_answer_a_file(vroom, tmp_path):
    assert vroom("", json.dumps(in_town()), "-o", tmp_path / "out.json") == (None, "")
    assert len(order(json.loads((tmp_path / "out.json").read_text()))) == 3


def test_hosts_and_ports_have_vrooms_defaults():
    hosts, ports = ["a.example/osrm", "bike:b.example,foot:c.example"], ["foot:443", "bus:81"]
    assert program._servers(hosts, ports) == {
        "car": "http://a.example:5000/osrm",
        "bike": "http://b.example:5000/",
        "foot": "https://c.example:443/",
        "bus": "http://127.0.0.1:81/",
    }


def test_an_unassigned_job_is_no_error(vroom):
    request = in_town()
    request["jobs"][0]["skills"] = [1]
    answer, err = vroom(request)
    assert (answer["code"], answer["summary"]["unassigned"], err) == (0, 1, "")


def test_a_misspelt_key_is_passed_over_with_a_warning(vroom):
    request = in_town()
    request["jobs"][0]["servise"] = 60
    answer, err = vroom(request)
    assert answer["summary"]["service"] == 0 and "did you mean 'service'" in err


@pytest.mark.parametrize(
    ("request_", "flags", "code", "cause"),
    [
        ("{", [], 2, "standard input"),
        ("[]", [], 2, "the request"),
        ("", ["-i", "absent.json"], 2, "absent.json"),
        (in_town(), ["-l", "soon"], 2, "-l"),
        (in_town(), ["-l", "nan"], 2, "-l"),
        (in_town(), ["--fast"], 2, "--fast"),
        (in_town(), ["-r", "valhalla"], 3, "only osrm"),
        (in_town() | {"jobs": [{"id": 1.5}]}, [], 2, "jobs[0].id"),
        (in_town() | {"vehicles": [{"id": 4, "start": [0, 0], "profile": "hgv"}]}, [], 2, "'hgv'"),
    ],
)
def test_an_error_is_an_answer_too(vroom, request_, flags, code, cause):
    answer, err = vroom(request_, *flags)
    assert list(answer) == ["code", "error"] and answer["code"] == code
    assert cause in answer["error"] and err == f"[Error] {answer['error']}\n"


@pytest.mark.parametrize("service", ["table", "route"])
def test_a_failing_server_is_a_routing_error(vroom, mock, service):
    mock.reply = lambda asked: (200, b"<html>") if asked.service == service else usual_reply(asked)
    answer, _ = vroom(in_town(), "-g")
    assert answer["code"] == 3 and mock.url in answer["error"]


def test_a_fault_of_its_own_is_an_internal_error(vroom, monkeypatch):
    monkeypatch.setattr(stand_in, "solve", lambda *_, **__: 1 / 0)
    assert vroom(in_town())[0]["code"] == 1


def test_the_time_follows_the_size_and_the_flags(vroom, searches):
    for jobs, flags in ((30, []), (90, []), (90, ["-x", 3]), (90, ["-l", 1]), (90, ["-l", 0])):
        answer, _ = vroom(random_request(0, jobs, []), *flags)
        assert answer["summary"]["unassigned"] == 0
    small, large, hasty, limited, none = (seconds for seconds, _ in searches)
    assert none < small < large < limited < 1 and hasty < large


@pytest.mark.parametrize("flags", [["-c", "-t", 1, "-x", 5], []])
def test_plan_mode_keeps_the_order(vroom, flags):
    answer, _ = vroom(PLANNED.read_text(), *flags)
    assert order(answer) == [2, 1, 3]
    assert [step["arrival"] for step in answer["routes"][0]["steps"]] == [0, 200, 300, 500, 800]


def test_steps_that_break_a_rule_are_refused_unless_in_plan_mode(vroom):
    request = json.loads(PLANNED.read_text()) | {"options": {}}
    request["jobs"][0]["time_windows"] = [[0, 250]]
    assert vroom(request)[0]["code"] == 2
    assert vroom(request, "-c")[0]["summary"]["violations"] == [{"cause": "delay", "duration": 50}]


@pytest.mark.parametrize("seed", range(30))
def test_plan_mode_finds_vrooms_violations(vroom, seed):
    pytest.importorskip("vroom")
    request = with_steps(random_request(seed, 7), seed)
    verdict = peer.planning_verdict(request, vroom(request, "-c")[0])
    assert verdict in ("same", "better")


def test_a_route_may_begin_long_before_its_first_window(vroom):
    """VROOM's own plan mode may not look so far back, and then finds violations."""
    request = json.loads(PLANNED.read_text())
    request["vehicles"][0]["breaks"] = [{"id": 1, "time_windows": [[600, 650]]}]
    request["vehicles"][0]["steps"].insert(4, {"type": "break", "id": 1})
    assert not vroom(request)[0]["summary"]["violations"]


def test_it_accepts_the_requests_that_vroom_accepts(vroom, searches):
    pytest.importorskip("vroom")
    accepted = []
    for seed in range(150):
        request = spoilt(random_request(seed, 5, FEATURES[seed % 3 :: 3]), seed)
        accepted.append(peer.or_none(peer.solved_by_vroom, request, 1, 0) is not None)
        answer, _ = vroom(request, "-r", "ors")  # Neither of the two has roads to ask.
        assert (answer["code"] == 0) == accepted[-1], (seed, answer.get("error"))
    assert 30 < sum(accepted) < 120


def test_on_real_roads_it_answers_as_vroom_does(vroom, osrm):
    request = in_town()
    answer, _ = vroom(request, "-p", port(osrm), "-g")
    assert order(answer).index(2) + 1 == order(answer).index(1)
    line = polyline.decode(answer["routes"][0]["geometry"], geojson=True)
    assert all(town.is_on_a_street(*np.mean(pair, axis=0)) for pair in pairwise(line))
    pytest.importorskip("vroom")
    routing = {"servers": {"car": f"127.0.0.1:{port(osrm)}"}, "geometry": True}
    judged = peer.checked_by_vroom(request, answer, **routing)
    assert not peer.differences(peer.keys_of(answer), peer.keys_of(judged))
    assert answer["summary"]["cost"] == judged["summary"]["cost"]
    assert answer["summary"]["distance"] == pytest.approx(judged["summary"]["distance"], abs=3)


@pytest.mark.parametrize(("place", "cause"), [((12, 0.5), "no route"), ((-900, 0), "no road")])
def test_a_job_off_the_roads_is_a_routing_error(vroom, osrm, place, cause):
    answer, _ = vroom(in_town(j9=place), "-p", port(osrm))
    assert answer["code"] == 3 and cause in answer["error"] and "job 9" in answer["error"]
