import datetime
import json
import os
import shutil
import signal
from pathlib import Path

import pytest

import cmtw

SAMPLE = Path(__file__).parent / "samples" / "history-1.json"
QUICK = {"spread": 30, "iterations": 20}


def town(*ids):
    customers = [cmtw.Customer(id, [(540, 1020)], service=10) for id in ids]
    places = [(5 * at, 0) for at in range(len(ids) + 1)]
    return cmtw.Problem(customers, [cmtw.Vehicle("truck", shift=(420, 1140))], locations=places)


def arrivals(plan):
    return {stop.customer: stop.arrival for route in plan.routes for stop in route.stops}


@pytest.fixture
def path(tmp_path):
    return Path(shutil.copy(SAMPLE, tmp_path / "history.json"))


def test_version_1_is_read_and_written_alike(tmp_path):
    history = cmtw.read_history(SAMPLE)
    assert history.before("2026-03-05", 2) == {"bank": [612, 700], "kiosk": [565.5], "café": [730]}
    assert history.after("2026-03-02", 1) == {"bank": [612], "café": [730]}
    cmtw.write_history(history, tmp_path / "copy.json")
    assert json.loads((tmp_path / "copy.json").read_bytes()) == json.loads(SAMPLE.read_bytes())


def test_daily_runs_keep_the_spread_and_forget_old_arrivals(tmp_path):
    problem, path = town("bank"), tmp_path / "new.json"
    runs = [cmtw.diversify(problem, history=path, lean=False, **QUICK) for _ in range(4)]
    assert [arrivals(days.days[0])["bank"] for days in runs] == [540, 570, 600, 540]
    assert not any(cmtw.check(problem, days).violations for days in runs)
    dates = [day.date for day in cmtw.read_history(path).days]
    assert dates[-1] - dates[0] == datetime.timedelta(3)


def test_new_customers_appear_and_absent_ones_keep_their_history(path):
    days = cmtw.diversify(town("bank", "casino"), history=path, date="2026-03-05", **QUICK)
    known, today = cmtw.read_history(path).before("2026-03-06", 2), arrivals(days.days[0])
    assert known == {
        "bank": [700, today["bank"]],
        "casino": [today["casino"]],
        "kiosk": [565.5],
        "café": [730],
    }


def test_planning_a_date_again_replaces_it_and_minds_the_days_after(path):
    problem = town("bank")
    days = cmtw.diversify(problem, history=path, date="2026-03-03", spread=160, iterations=20)
    assert arrivals(days.days[0])["bank"] >= 860
    history = cmtw.read_history(path)
    assert len(history.days) == 3
    assert history.days[1].arrivals == arrivals(days.days[0])
    moved = cmtw.Plan([cmtw.Route("truck", ["bank"], departure=745)])
    [violation] = cmtw.check(problem, cmtw.Days([moved], days.settings)).violations
    assert "a later day" in violation.message


def test_an_actual_arrival_counts_in_place_of_the_planned_one(path):
    cmtw.record(path, "2026-03-04", {"bank": 550})
    days = cmtw.diversify(town("bank"), history=path, date="2026-03-05", **QUICK)
    assert days.settings["earlier"] == {"bank": [612, 550]}
    assert arrivals(days.days[0])["bank"] >= 580
    with pytest.raises(cmtw.InputError, match="no customer 'bnak'; did you mean 'bank'"):
        cmtw.record(path, "2026-03-04", {"bnak": 550})


def test_what_is_recorded_during_a_search_is_kept(path):
    def record(_):
        cmtw.record(path, "2026-03-02", {"kiosk": 570})

    cmtw.diversify(town("bank"), history=path, on_progress=record, **QUICK)
    assert cmtw.read_history(path).days[0].arrivals["kiosk"] == 570


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (b"]\n}", b"", "cut off"),
        (SAMPLE.read_bytes(), b"", "is empty"),
        (SAMPLE.read_bytes(), b"[]", "no history"),
        (b"cmtw-history", b"cmtw-plan", "no history"),
        (b'"version": 1', b'"version": 2', "version 2"),
        (b"540.0", b'"nine"', "arrival at 'bank' must be a number"),
        (b"540.0", b"NaN", "NaN"),
        (b"540.0", b"null", "must be a number"),
        (b"03-03", b"03-02", "2026-03-02 appears twice"),
        (b"03-03", b"13-03", r"days\[1\]: date must be"),
        (b"2026-03-03", b"today", r"days\[1\]: date must be"),
        (b"actual", b"actaul", "did you mean 'actual'"),
        (b"kiosk", b"k\xffosk", "not UTF-8"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_damaged_history_is_refused_and_left_untouched(path, old, new, cause):
    damaged = SAMPLE.read_bytes().replace(old, new)
    path.write_bytes(damaged)
    with pytest.raises(cmtw.InputError, match=f"history.json: .*{cause}"):
        cmtw.diversify(town("bank"), history=path, **QUICK)
    assert path.read_bytes() == damaged


def test_a_run_that_is_cut_short_leaves_the_old_history_whole(path, monkeypatch):
    def interrupt(_):
        signal.raise_signal(signal.SIGINT)

    def fail(_):
        raise OSError(28, "No space left on device")

    with pytest.raises(KeyboardInterrupt):
        cmtw.diversify(town("bank"), history=path, on_progress=interrupt, **QUICK)
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(cmtw.InputError, match="no space left"):
        cmtw.diversify(town("bank"), history=path, **QUICK)
    assert path.read_bytes() == SAMPLE.read_bytes()
    assert list(path.parent.iterdir()) == [path]


def test_the_commands_plan_record_and_check(run, path):
    problem, plan, sheet = (path.parent / name for name in ("town.json", "plan.json", "real.csv"))
    cmtw.write(town("bank", "kiosk"), problem)
    flags = ["--spread", 30, "--iterations", 20, "--workers", 1, "--date", "2026-03-05"]
    planned = run("diversify", problem, "--history", path, *flags, "-o", plan)
    assert (planned.status, "2026-03-05" in planned.err) == (0, True)
    assert run("diversify", problem, "--history", path, *flags, "-o", path).status == 2
    assert run("check", problem, plan).status == 0
    sheet.write_text("ID;Arrival\nbank;09:30\nkiosk;600,5\ncafé;\n", encoding="utf-8")
    assert run("record", path, "--date", "2026-03-05", "--sheet", sheet, "café=missed").status == 0
    assert cmtw.read_history(path).days[-1].actual == {"bank": 570, "kiosk": 600.5, "café": None}
    refused = run("record", path, "--date", "2026-03-05", "bank=soon")
    assert (refused.status, "'bank=soon'" in refused.err) == (2, True)
