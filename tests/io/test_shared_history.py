"""Several runs on one history."""

import datetime
import multiprocessing
import threading
from concurrent.futures import ProcessPoolExecutor
from itertools import combinations

import pytest

import cmtw
from cmtw.io import history as history_files
from tests.io.test_history import QUICK, arrivals, town

FIRST = datetime.date(2999, 3, 4)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "history.json"


def plan(path, ids, **options):
    notes = []
    days = cmtw.diversify(town(*ids), history=path, on_note=notes.append, **QUICK | options)
    return days, " ".join(notes)


def assert_spread(history):
    for id in {id for day in history.days for id in day.arrivals}:
        times = [day.arrivals[id] for day in history.days if id in day.arrivals]
        for (i, one), (j, other) in combinations(enumerate(times), 2):
            assert j - i > 2 or abs(one - other) >= 30 - 1e-6, (id, times)


def test_other_customers_add_to_a_day_and_planning_it_again_replaces_only_its_own(path):
    assert "is started" in plan(path, "ab", date=FIRST)[1]
    south, said = plan(path, "xy", date=FIRST)
    assert "adds to the arrivals of 'a', 'b'" in said
    assert "replaces" not in said
    cmtw.record(path, FIRST, {"a": 700, "x": 710})
    north, said = plan(path, "ac", date=FIRST)
    assert "replaces the plan for 'a', 'b' and the recorded arrivals of 'a'" in said
    assert "no visit is left to 'b'" in said
    [day] = cmtw.read_history(path).days
    assert day.planned == arrivals(south.days[0]) | arrivals(north.days[0])
    assert day.actual == {"x": 710}


def test_the_command_names_what_it_replaced(run, path):
    cmtw.write(town("a"), source := path.with_name("town.json"))
    flags = ["--history", path, "--date", FIRST, "--iterations", 5, "--workers", 1]
    assert "replaces" not in run("diversify", source, *flags).err
    assert f"on {FIRST}, this replaces the plan for 'a'" in run("diversify", source, *flags).err


@pytest.mark.parametrize("date", [None, FIRST])
def test_a_run_that_is_overtaken_again_and_again_plans_again(path, date):
    rivals = []

    def overtake(_):
        other = date and date + datetime.timedelta(len(rivals) + 1)
        rivals.append(plan(path, "ab", date=other)[0])

    days, said = plan(path, "ab", date=date, on_progress=overtake)
    history = cmtw.read_history(path)
    assert "planned again" in said
    assert len(history.days) == len(rivals) + 1 > 2
    assert {str(d.date): d.planned for d in history.days}[days.settings["date"]] == arrivals(
        days.days[0]
    )
    assert_spread(history)


def test_a_run_fails_if_an_arrival_recorded_meanwhile_leaves_it_no_time(path):
    def record(_):
        cmtw.record(path, "2999-03-03", {"a": 780})

    with pytest.raises(cmtw.InputError, match="leaves it no time"):
        plan(path, "a", date=FIRST, spread=300, on_progress=record)
    assert [day.arrivals for day in cmtw.read_history(path).days] == [{"a": 780}]


def test_a_change_that_concerns_others_needs_no_second_search(path):
    def record(_):
        cmtw.record(path, "2999-03-03", {"z": 780})

    assert "planned again" not in plan(path, "a", date=FIRST, on_progress=record)[1]
    assert len(cmtw.read_history(path).days) == 2


def test_writers_wait_for_the_lock_by_any_name_and_leave_no_file(path, monkeypatch):
    plan(path, "a", date=FIRST)
    (link := path.with_name("link.json")).symlink_to(path)
    writer = threading.Thread(target=cmtw.record, args=(link, FIRST, {"a": 600}))
    with history_files.locked(path):
        writer.start()
        writer.join(0.3)
        assert writer.is_alive()
    writer.join()
    assert cmtw.read_history(path).days[0].actual == {"a": 600}
    monkeypatch.setattr(history_files, "LOCK_SECONDS", 0.05)
    with history_files.locked(path), pytest.raises(cmtw.InputError, match="nothing was saved"):
        cmtw.record(path, FIRST, {"a": 610})
    assert sorted(path.parent.iterdir()) == [path, link]


def test_a_history_in_seconds_takes_no_minutes():
    sheet = cmtw.read(b"id,x,y,windows\ndepot,0,0,\na,5,0,09:00-12:00\n")
    with pytest.raises(cmtw.InputError, match="counts seconds"):
        cmtw.diversify(sheet, history=cmtw.History(unit="second"))


def racer(barrier, path, side, turn):
    """One of a pair. Both have read the history before either saves it."""
    met = []

    def meet(_):
        if not met:
            met.append(barrier.wait(60))

    barrier.wait(60)
    date = cmtw.read_history(path).days[-1].date + datetime.timedelta(1)
    ids, date = [
        ("ab", None),
        ("ab", date + datetime.timedelta(side)),
        (["ab", "xy"][side], date),
        (["abx", "axy"][side], None),
    ][turn % 4]
    days = plan(path, ids, date=date, on_progress=meet)[0]
    cmtw.record(path, "2999-01-01", {f"guest {turn} {side}": 600})
    return days.settings["date"], arrivals(days.days[0])


def test_twenty_pairs_of_runs_at_once_lose_no_update_and_break_no_spread(path):
    plan(path, "ab", date=FIRST)
    context, results = multiprocessing.get_context("spawn"), []
    with context.Manager() as manager, ProcessPoolExecutor(2, context) as pool:
        barrier = manager.Barrier(2)
        for turn in range(20):
            pair = [pool.submit(racer, barrier, path, side, turn) for side in (0, 1)]
            results += [future.result() for future in pair]
    history = cmtw.read_history(path)
    stored = {str(day.date): day.planned for day in history.days}
    assert all(times and times.items() <= stored[date].items() for date, times in results)
    assert sum(map(len, stored.values())) == 2 + sum(len(times) for _, times in results)
    assert len(history.days[0].actual) == 40
    assert_spread(history)
    assert list(path.parent.iterdir()) == [path]
