import json

import pytest

import cmtw
from cmtw.io import given_start, to_json, to_vroom
from tests.oracles.vroom_requests import (
    FEATURES,
    checked_by_vroom,
    random_request,
    rank,
    solved_by_vroom,
)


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


@pytest.mark.parametrize(
    ("seed", "features"),
    [(seed, ["windows", name]) for seed, name in enumerate(FEATURES)]
    + [(seed, None) for seed in range(20, 45)],
)
def test_answers_are_valid_by_vrooms_rules_and_no_worse(seed, features):
    pytest.importorskip("vroom")
    request = random_request(seed, 6, features)
    answer = answered(request, iterations=3000)
    judged = checked_by_vroom(request, answer)
    assert judged["summary"]["violations"] == []
    # With a speed factor, VROOM's own totals vary by a second a route with the timetable.
    slack = 3 * any("speed_factor" in vehicle for vehicle in request["vehicles"])
    for key in ("cost", "setup", "service", "duration", "priority", "unassigned"):
        assert answer["summary"][key] == pytest.approx(judged["summary"][key], abs=slack)
    priority, unassigned, cost = rank(answer)
    assert (priority, unassigned, cost - slack) <= rank(solved_by_vroom(request))
    assert_starts_in_windows(request, answer)


def assert_starts_in_windows(request, answer):
    jobs = {job["id"]: job for job in request["jobs"]}
    for step in (step for route in answer["routes"] for step in route["steps"]):
        if windows := jobs.get(step.get("id"), {}).get("time_windows"):
            start = step["arrival"] + step["waiting_time"]
            assert any(opens <= start <= closes for opens, closes in windows)
            assert not step["waiting_time"] or start in [opens for opens, _ in windows]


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


OTHER = {"id": 8, "start_index": 0, "capacity": [1]}


@pytest.mark.parametrize(
    ("where", "change", "message"),
    [
        (None, {"shipments": [{}]}, "does not model shipments"),
        ("vehicles", {"breaks": [{"id": 1}]}, "vehicle 7: breaks"),
        ("jobs", {"pickup": [1]}, "pickups mixed with deliveries"),
        ("other", {"speed_factor": 2}, "vehicle 8: speed_factor differs"),
        ("other", {"profile": "bike"}, "vehicle 8: profile: matrices has no 'bike'"),
        ("other", {"type": "big"}, "job 1: service_per_type"),
        ("other", {"id": 7}, "duplicate id 7"),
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
    request_["jobs"][0]["service_per_type"] = {"big": 1}
    if where == "other":
        request_["vehicles"].append(OTHER | change)
    else:
        (request_[where][0] if where else request_).update(change)
    assert message in refusal(request_)


def test_vrooms_own_example(public_data):
    answer = answered(public_data / "vroom" / "example_2.json")
    del answer["summary"]["computing_times"]
    assert answer == json.loads((public_data / "vroom" / "example_2_sol.json").read_text())
