"""The cases of tests/cases/results, as a user runs them."""

import json
import re

import pytest

from tests.oracles.problems import CASES

RESULTS = CASES / "results"


@pytest.fixture
def answer(run):
    """What a command prints as JSON for a case, once its exit status is as expected."""

    def answer(command, case, *flags, status=0):
        ran = run(command, RESULTS / f"{case}.json", *flags, "--json")
        assert ran.status == status, ran.err
        return json.loads(ran.out)

    return answer


def saved(tmp_path, plan):
    (tmp_path / "plan.json").write_text(json.dumps(plan))
    return tmp_path / "plan.json"


@pytest.mark.parametrize("method", ["auto", "greedy", "exact"])
def test_appoint_leaves_later(answer, tmp_path, method):
    flags = "--delays", 1, "--method", method, "--iterations", 2000
    plan = answer("appoint", "appoint-leaves-later", *flags)
    assert plan["cost"] == pytest.approx(118)
    assert plan["status"] == ("optimal" if method == "exact" else "feasible")
    checked = answer("check", "appoint-leaves-later", saved(tmp_path, plan))
    assert (checked["status"], checked["cost"]) == (plan["status"], pytest.approx(118))


@pytest.mark.parametrize("stored", [[100, 105], [100, 130]])
def test_promise_past_window(answer, tmp_path, stored):
    plan = answer("appoint", "promise-past-window", "--delays", 1, "--width", 30)
    [stop] = plan["routes"][0]["stops"]
    assert stop["promise"] == [100, 105]
    stop["promise"] = stored
    file = saved(tmp_path, plan)
    assert answer("check", "promise-past-window", file)["routes"] == plan["routes"]
    [outcome] = answer("simulate", "promise-past-window", file, "--factor", 4)["stops"]
    assert outcome["missed"] == pytest.approx(0.75, abs=0.05)
    assert outcome["on_time"] == pytest.approx(1 - outcome["missed"])


def test_promise_edited(answer):
    plan = answer("check", "promise-past-window", RESULTS / "promise-edited.plan.json", status=1)
    assert [violation["kind"] for violation in plan["violations"]] == ["promise"]
    assert plan["routes"][0]["stops"][0]["promise"] == [300, 330]


@pytest.mark.parametrize("is_stored", [True, False])
@pytest.mark.parametrize("command", ["check", "report"])
def test_stale_proof(answer, tmp_path, command, is_stored):
    proving = "--method", "exact", "--vehicle-cost", 100
    file = RESULTS / "stale-proof.plan.json"
    if not is_stored:
        file = saved(tmp_path, answer("solve", "stale-proof", *proving))
    for flags in (), ("--vehicle-cost", 100):
        same = answer(command, "stale-proof", file, *flags)
        assert (same["status"], same["bound"]) == ("optimal", 240)
    other = answer(command, "stale-proof", file, "--capacity", 2)
    assert (other["status"], other["bound"], other["cost"]) == ("feasible", None, 240)
    assert answer("solve", "stale-proof", *proving, "--capacity", 2)["cost"] == 121


@pytest.mark.parametrize("method", ["auto", "greedy", "exact"])
def test_false_reason(answer, method):
    witness = answer("check", "false-reason", RESULTS / "false-reason.plan.json", status=1)
    assert not witness["violations"]
    flags = "--delays", 2, "--method", method, "--iterations", 2000
    plan = answer("appoint", "false-reason", *flags, status=1)
    for left in plan["unassigned"]:
        if left["customer"] in "AB":
            assert left["reason"] == "fleet"
            assert "cannot be protected" not in left["message"]


@pytest.mark.parametrize("method", ["tabu", "avns"])
@pytest.mark.parametrize("seed", range(4))
def test_tabu_leaves_one(answer, method, seed):
    flags = "--method", method, "--seed", seed, "--iterations", 2000, "--workers", 1
    plan = answer("solve", "tabu-leaves-one", *flags)
    assert (plan["unassigned"], plan["cost"]) == ([], 200)


def test_no_room_for_prize(answer):
    [left] = answer("solve", "no-room-for-prize", "--iterations", 500)["unassigned"]
    assert (left["customer"], left["reason"]) == ("B", "fleet")
    assert "no room" in left["message"]


def test_narrow_optional(answer):
    plan = answer("promise", "narrow-optional", "--width", 10, "--iterations", 500)
    assert [stop["customer"] for stop in plan["routes"][0]["stops"]] == ["A"]
    assert [(left["customer"], left["reason"]) for left in plan["unassigned"]] == [("B", "windows")]


def test_swapped_coordinates(run):
    file = CASES / "inputs" / "swapped-coordinates.csv"
    ran = run("solve", file, "--shift", "08:00-17:00", "--iterations", 100, "--json")
    left = json.loads(ran.out)["unassigned"]
    assert [(each["customer"], each["reason"]) for each in left] == [
        ("B", "duration"),
        ("C", "duration"),
    ]
    assert all(re.match(r"it is [56],\d{3} km from the depot", each["message"]) for each in left)
