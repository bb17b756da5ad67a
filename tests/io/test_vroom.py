import copy
import json
import random
from functools import partial
from pathlib import Path

import pytest

import cmtw
from cmtw.io import given_start, to_json, to_vroom
from cmtw.io.notes import Doubt
from cmtw.io.vroom import stand_in
from tests.oracles.vroom_peer import checked_by_vroom, faults_of, rank, solved_by_vroom
from tests.oracles.vroom_requests import FEATURES, random_request

CASES = Path(__file__).parents[1] / "cases" / "inputs"


@pytest.fixture
def request_(sample):
    return json.loads(sample("request.json"))


def answered(request, iterations=200, **options):
    problem = cmtw.read(request, **options)
    plan = cmtw.solve(problem, iterations=iterations, start=given_start(problem))
    assert not cmtw.check(problem, plan).violations
    return json.loads(to_vroom(problem, plan))


def test_an_answer_by_vrooms_rules(request_):
    request_["jobs"][0]["time_windows"] = [[2000, 2120]]
    request_["jobs"][1]["time_windows"] = [[2200, 2500]]
    answer = answered(request_)
    (route,) = answer["routes"]
    assert (route["vehicle"], route["description"], route["cost"]) == (7, "van", 100 + 2 * 500)
    assert [(s["type"], s["location_index"], s["setup"], s["load"]) for s in route["steps"]] == [
        ("start", 0, 0, [5]),
        ("job", 1, 60, [3]),
        ("job", 1, 0, [0]),
        ("end", 1, 0, [0]),
    ]
    second = route["steps"][2]
    assert second["arrival"] + second["waiting_time"] == 2200
    assert (route["duration"], route["distance"], route["delivery"]) == (500, 5000, [5])
    assert answer["unassigned"] == [
        {
            "id": 3,
            "type": "job",
            "description": "crane",
            "location": [11.7, 48],
            "location_index": 2,
        }
    ]


def solved_both_ways(request, problem, start, **_):
    """The stand-in's search, whose plan `to_vroom` must write validly too."""
    plan = cmtw.solve(problem, iterations=3000, start=start)
    answer = json.loads(to_vroom(problem, plan))
    assert not answer["summary"]["violations"] and not cmtw.check(problem, plan).violations
    assert not checked_by_vroom(request, answer)["summary"]["violations"]
    return plan


MIXED = ("windows", "setup", "profiles", "own speeds", "types", "own rates", "open routes")
MORE = ([], ["shared places"], ["cost matrix", "priorities"], ["limits", "shared places"])


@pytest.mark.parametrize(
    ("seed", "features"),
    [(seed, ["windows", name]) for seed, name in enumerate(FEATURES)]
    + [(seed, None) for seed in range(20, 46)]
    + [(seed, [*MIXED, *MORE[seed % 4]]) for seed in range(24)]
    + [(seed, ["windows", "max load", "shipments", *MIXED[seed % 7 :: 3]]) for seed in range(14)],
)
def test_answers_are_valid_by_vrooms_rules_and_no_worse(seed, features, monkeypatch):
    pytest.importorskip("vroom")
    request = random_request(seed, 6, features)
    monkeypatch.setattr(stand_in, "solve", partial(solved_both_ways, request))
    answer = stand_in.answer(copy.deepcopy(request), stand_in.Flags(), print)
    assert not faults_of(request, answer)
    assert rank(answer) <= rank(checked_by_vroom(request, solved_by_vroom(request)))


def test_shipments_are_answered_and_read_back(request_):
    ends = {"pickup": {"id": 1, "location_index": 2}, "delivery": {"id": 1, "location_index": 0}}
    request_["shipments"] = [
        ends | {"amount": [4], "priority": 3},
        {"skills": [9]} | json.loads(json.dumps(ends).replace('"id": 1', '"id": 2')),
    ]
    request_["jobs"][0]["pickup"] = [1]
    answer = answered(request_)
    (route,) = answer["routes"]
    assert (route["delivery"], route["pickup"], route["priority"]) == ([9], [5], 6)
    assert [(task["type"], task["id"]) for task in answer["unassigned"]] == [
        *(("job", 3), ("pickup", 2), ("delivery", 2))
    ]
    problem = cmtw.read(to_json(cmtw.read(request_)).encode())
    plan = cmtw.check(problem, cmtw.read_plan(answer))
    assert not plan.violations and {"pickup 1", "delivery 1", "1"} < {*plan.routes[0].customers}


def test_the_shipments_of_any_problem_are_answered_and_read_back():
    problem = cmtw.Problem(
        [cmtw.Customer("1"), cmtw.Customer("shop")],
        [cmtw.Vehicle("van", capacity=2)],
        locations=[(0, 0), (1, 0), (0, 1)],
        shipments=[cmtw.Shipment("1", "shop", 2)],
    )
    answer = json.loads(to_vroom(problem, cmtw.solve(problem, iterations=10)))
    steps = answer["routes"][0]["steps"][1:3]
    assert [(s["type"], s["load"]) for s in steps] == [("pickup", [2]), ("delivery", [0])]
    assert cmtw.read_plan(answer, problem).routes[0].customers == ("1", "shop")


def test_breaks_fall_between_start_and_end_and_where_the_load_allows(request_):
    request_["jobs"][0]["time_windows"] = [[2000, 2120]]
    request_["vehicles"][0] |= {"time_window": [0, 9000]}
    request_["vehicles"][0]["breaks"] = [
        {"id": 3, "time_windows": [[2000, 8000]], "service": 50, "max_load": [0]},
        {"id": 2, "time_windows": [[1600, 1700]], "service": 100},
        {"id": 1, "time_windows": [[0, 600]], "service": 60, "description": "coffee"},
    ]
    problem = cmtw.read(to_json(cmtw.read(request_)).encode())
    answer = json.loads(to_vroom(problem, cmtw.solve(problem, iterations=50)))
    for each in (answer, json.loads(to_vroom(problem, cmtw.read_plan(answer, problem)))):
        start, coffee, *_, empty, end = steps = each["routes"][0]["steps"]
        assert [step["id"] for step in steps if step["type"] == "break"] == [1, 2, 3]
        assert (start["arrival"], coffee["arrival"], coffee["description"]) == (600, 600, "coffee")
        assert (empty["load"], end["arrival"]) == ([0], empty["arrival"] + 50)
        assert not each["summary"]["violations"]


def test_one_setup_serves_six_jobs():
    answer = answered(CASES / "vroom-setup.json")
    totals = [answer["summary"][key] for key in ("unassigned", "setup", "service", "cost")]
    assert totals == [0, 600, 360, 200]


def test_a_problem_file_of_the_first_release_is_answered_validly():
    stored = json.loads(Path(__file__).with_name("vroom_stored.json").read_text())
    for case in stored:
        problem = cmtw.read(case["problem"])
        plan = cmtw.read_plan(case["plan"])
        assert json.loads(to_vroom(problem, plan)) == case["answer"]


def test_priority_beats_the_number_of_jobs(request_):
    request_["vehicles"][0]["capacity"] = [5]
    request_["jobs"][2] |= {"skills": [], "delivery": [5], "priority": 1}
    assert [job["id"] for job in answered(request_)["unassigned"]] == [1, 2]


def test_steps_give_the_start(request_):
    request_["vehicles"][0]["steps"] = [{"type": "start"}, {"type": "job", "id": 2}]
    assert given_start(cmtw.read(request_)) == cmtw.Plan([cmtw.Route("7", ["2"])])
    assert answered(request_)["summary"]["unassigned"] == 1


def test_a_converted_request_is_answered_alike_and_an_answer_is_a_plan(request_):
    problem = cmtw.read(to_json(cmtw.read(request_)).encode())
    plan = cmtw.solve(problem, iterations=200)
    assert json.loads(to_vroom(problem, plan)) == answered(request_)
    again = cmtw.read_plan(to_vroom(problem, plan).encode())
    checked = cmtw.check(problem, again)
    assert (checked.cost, checked.violations) == (plan.cost, ())


def test_any_problem_can_be_answered(sample):
    answer = answered(sample("belhaiza.txt").encode())
    assert [step.get("id") for step in answer["routes"][0]["steps"]] == [None, 1, 2, None]


def test_without_matrices_a_speed_is_needed(refusal, request_):
    del request_["matrices"]
    assert "give --speed" in refusal(request_)
    (route,) = answered(request_, speed=72)["routes"]
    assert route["duration"] == round(route["distance"] / 20) == 668
    assert "location_index" not in route["steps"][0]


def test_keys_of_the_users_own_are_named_and_carried(request_):
    request_["jobs"][0]["phone"] = "555"
    notes = []
    assert cmtw.read(request_, on_note=notes.append).customers[0].extra["phone"] == "555"
    assert "'phone'" in notes[0]


def test_own_keys_that_resemble_vrooms():
    path = CASES / "vroom-own-keys.json"
    assert answered(path)["summary"]["cost"] == 40
    assert cmtw.read(path).vehicles[0].extra["startDescription"] == "yard"


def test_own_keys_are_carried_from_every_level(request_):
    expected = answered(request_)
    vehicle, job = request_["vehicles"][0], request_["jobs"][0]
    request_ |= {"run": 5, "metrics": "none", "_unit": "hour"}
    job |= {"location_id": 77, "locations": 1, "priority_class": "A", "Description": "x", "ID": 4}
    vehicle |= {"start_id": 1, "end_id": 2, "stops": 4, "capacity2": 1, "profile_id": 3}
    vehicle["costs"] |= {"currency": "EUR", "per_kg": 2}
    vehicle["steps"] = [{"type": "job", "id": 1, "service": 30}]
    request_["matrices"]["car"] |= {"code": "Ok"}
    request_["matrices"]["made"] = "today"
    notes = []
    problem = cmtw.read(to_json(cmtw.read(request_, on_note=notes.append)).encode())
    assert answered(request_) == expected
    assert problem.customers[0].extra["location_id"] == 77
    extra = problem.vehicles[0].extra
    assert (extra["costs.currency"], extra["steps[0].service"], extra["stops"]) == ("EUR", 30, 4)
    assert [problem.extra[key] for key in ("run", "matrices.car.code", "matrices.made")] == [
        5,
        "Ok",
        "today",
    ]
    assert all(f"'{key}'" in notes[0] for key in ("run", "end_id", "currency", "code", "made"))
    assert not any(isinstance(note, Doubt) for note in notes)


@pytest.mark.parametrize(
    ("typo", "meant"),
    [
        ("time_window", "time_windows"),
        ("timeWindows", "time_windows"),
        ("time_windwos", "time_windows"),
        ("Priority", "priority"),
        ("servise", "service"),
        ("settup", "setup"),
    ],
)
def test_a_typo_is_refused_unless_the_right_key_is_there_too(refusal, request_, typo, meant):
    job = request_["jobs"][2]
    job[typo] = 1
    assert f"job 3: unknown key {typo!r}; did you mean {meant!r}?" in refusal(request_)
    job[meant] = [[0, 9]] if meant == "time_windows" else 2
    assert cmtw.read(request_).customers[2].extra[typo] == 1


def test_typos_in_nested_objects_are_refused_and_near_misses_warned_of(refusal, request_):
    request_["jobs"][2]["tme_windws"] = [[0, 9]]
    notes = []
    cmtw.read(request_, on_note=notes.append)
    assert isinstance(notes[0], Doubt) and "did you mean 'time_windows'" in notes[0]
    matrices = request_["matrices"]["car"]
    matrices["distance"] = matrices.pop("distances")
    assert "matrices.car: unknown key 'distance'" in refusal(request_)
    request_["vehicles"][0]["costs"] = {"fixd": 1}
    assert "vehicle 7: costs: unknown key 'fixd'" in refusal(request_)


def test_slightly_negative_entries_become_zero(refusal, request_):
    request_["matrices"]["car"]["distances"][1][1] = -8.7
    assert cmtw.read(request_).travel.distance.min() == 0
    request_["matrices"]["car"]["durations"][1][2] = -300
    assert "matrices.car.durations[1][2] must not be negative" in refusal(request_)


def sharing_an_id(seed):
    request = random_request(seed, 8, ["windows", "loads", "skills", "costs", "open routes"])
    rng = random.Random(seed)
    request["vehicles"] += [vehicle | {"capacity": [6, 6]} for vehicle in request["vehicles"]]
    rng.shuffle(request["vehicles"])
    for vehicle in request["vehicles"]:
        vehicle["id"] = rng.choice([7, 7, 7, 8])
    return request


@pytest.mark.parametrize("seed", range(15))
def test_a_repeated_vehicle_id_is_answered_and_read_back(seed):
    request = sharing_an_id(seed)
    problem = cmtw.read(to_json(cmtw.read(request)).encode())
    plan = cmtw.solve(problem, iterations=100)
    answer = json.loads(to_vroom(problem, plan))
    assert {route["vehicle"] for route in answer["routes"]} <= {7, 8}
    checked = cmtw.check(problem, cmtw.read_plan(answer, problem))
    assert (checked.cost, checked.violations) == (pytest.approx(plan.cost), ())


@pytest.mark.parametrize("seed", range(5))
def test_vrooms_answer_with_a_repeated_vehicle_id_is_checked(seed):
    pytest.importorskip("vroom")
    request = sharing_an_id(seed)
    problem, answer = cmtw.read(request), solved_by_vroom(request)
    checked = cmtw.check(problem, cmtw.read_plan(answer, problem))
    assert not checked.violations
    assert json.loads(to_vroom(problem, checked))["summary"]["cost"] == answer["summary"]["cost"]


def test_a_namesake_does_not_excuse_a_broken_rule(request_):
    request_["vehicles"].append({"id": 7, "description": "bike", "start_index": 0, "capacity": [1]})
    problem = cmtw.read(request_)
    route = {"vehicle": 7, "steps": [{"type": "job", "id": 1}]}
    for told, vehicle in (({}, "7"), ({"description": "bike"}, "7 (2)")):
        plan = cmtw.read_plan({"code": 0, "routes": [route | told]}, problem)
        assert plan.routes[0].vehicle == vehicle


OTHER = {"id": 8, "start_index": 0, "capacity": [1]}


@pytest.mark.parametrize(
    ("where", "change", "message"),
    [
        (None, {"shipments": [{}]}, "shipments[0]: the key 'pickup' is missing"),
        ("vehicles", {"breaks": [{"id": 1}] * 2}, "vehicle 7: breaks[1]: duplicate id 1"),
        ("vehicles", {"breaks": [{"id": 1, "max_load": [1, 1]}]}, "break 1: max_load has 2"),
        ("vehicles", {"time_window": [0, 9], "breaks": [{"id": 1, "service": 10}]}, "fits nowhere"),
        ("jobs", {"pickup": [1, 1]}, "job 1: pickup has 2 numbers"),
        ("other", {"profile": "bike"}, "vehicle 8: profile: matrices has no 'bike'"),
        ("jobs", {"setup_per_type": 3}, "job 1: setup_per_type must be an object"),
        ("jobs", {"id": 2}, "jobs[1]: duplicate id 2"),
        ("jobs", {"priorty": 5}, "job 1: unknown key 'priorty'; did you mean 'priority'?"),
        ("jobs", {"priority": 101}, "job 1: priority must be at most 100"),
        ("jobs", {"location_index": 3}, "job 1: location_index is 3, but the matrix has size 3"),
        ("jobs", {"delivery": [1, 2]}, "job 1: delivery has 2 numbers"),
        ("jobs", {"time_windows": [[9, 5]]}, "job 1: time_windows[0] closes at 5"),
        ("jobs", {"id": "one"}, "jobs[0]: id must be a whole number"),
        ("vehicles", {"steps": [{"type": "job", "id": 9}]}, "job 9 is unknown"),
        ("vehicles", {"start": None, "start_index": None}, "start_index or end_index"),
    ],
)
def test_what_is_not_modelled_or_wrong_is_refused_by_name(
    refusal, request_, where, change, message
):
    if where == "other":
        request_["vehicles"].append(OTHER | change)
    else:
        (request_[where][0] if where else request_).update(change)
    assert message in refusal(request_)


def test_vrooms_own_example(public_data):
    answer = answered(public_data / "vroom" / "example_2.json")
    del answer["summary"]["computing_times"]
    assert answer == json.loads((public_data / "vroom" / "example_2_sol.json").read_text())
