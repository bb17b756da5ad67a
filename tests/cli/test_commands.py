import json
import shutil

import pytest

import cmtw
from tests.oracles.problems import CASES

QUICK = ("--iterations", 200, "--workers", 1)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(CASES / "late-departure.json", "problem.json")
    return tmp_path


def save_plan(folder, *routes):
    routes = [{"vehicle": "van", "stops": [{"customer": id} for id in ids]} for ids in routes]
    (folder / "plan.json").write_text(json.dumps({"routes": routes}))


def test_version(run):
    assert run("--version").out == f"cmtw {cmtw.__version__}\n"


def test_solve_prints_a_table_and_nothing_else(run):
    ran = run("solve", "problem.json", *QUICK)
    assert (ran.status, ran.err) == (0, "")
    assert "leaves 118, back 157" in ran.out
    assert "cost 39" in ran.out.splitlines()[-1]


def test_json_is_all_that_is_printed_even_when_files_are_written(run, folder):
    ran = run("solve", "problem.json", *QUICK, "--json", "-o", "plan.json", "-o", "plan.CSV")
    assert json.loads(ran.out) == json.loads((folder / "plan.json").read_text())
    assert json.loads(ran.out)["cost"] == 39
    assert (folder / "plan.CSV").read_text().startswith("route,vehicle,stop,customer")


def test_an_unserved_customer_exits_1_and_the_plan_is_still_written(run):
    ran = run("solve", CASES / "unreachable.json", *QUICK, "-o", "plan.json")
    assert ran.status == 1
    assert [entry.reason for entry in cmtw.read_plan("plan.json").unassigned] == [
        "windows",
        "capacity",
    ]
    assert run("check", CASES / "unreachable.json", "plan.json").status == 1


def test_a_partial_start_is_completed(run, folder):
    save_plan(folder, ["B"])
    ran = run("solve", "problem.json", *QUICK, "--start", "plan.json", "-o", "plan.json")
    assert (ran.status, cmtw.read_plan("plan.json").cost) == (0, 39)


def test_check_recomputes_a_plan_that_has_only_names(run, folder):
    save_plan(folder, ["A", "B"])
    ran = run("check", "problem.json", "plan.json", "--json")
    checked = json.loads(ran.out)
    assert (ran.status, checked["cost"], checked["violations"]) == (0, 39, [])


def test_check_explains_an_edited_plan(run, folder):
    run("solve", "problem.json", *QUICK, "-o", "plan.json")
    plan = json.loads((folder / "plan.json").read_text())
    plan["routes"][0]["stops"] += [{"customer": "A"}]
    (folder / "plan.json").write_text(json.dumps(plan))
    ran = run("check", "problem.json", "plan.json")
    assert ran.status == 1
    assert "'A' is served twice" in ran.out
    assert "route 1 was edited" in ran.err


def test_check_reads_the_problem_as_the_plan_did_unless_told_otherwise(run):
    run("solve", "problem.json", *QUICK, "--first", 1, "--vehicle-cost", 100, "-o", "plan.json")
    ran = run("check", "problem.json", "plan.json", "--json")
    assert (ran.status, json.loads(ran.out)["cost"]) == (0, cmtw.read_plan("plan.json").cost)
    assert run("check", "problem.json", "plan.json", "--first", 2).status == 1


def test_a_plan_for_a_sheet_also_fits_the_converted_problem(run, folder):
    (folder / "stops.csv").write_text("id,x,y,windows\ndepot,0,0,\nA,3,4,Tue 9:00-10:00\n")
    flags = ("--weekdays", "Mon-Fri", "--shift", "08:00-17:00")
    assert "leaves Tue 08:55" in run("solve", "stops.csv", *flags, *QUICK).out
    run("solve", "stops.csv", *flags, *QUICK, "-o", "plan.json")
    run("convert", "stops.csv", *flags, "-o", "stops.json")
    assert run("check", "stops.json", "plan.json").status == 0


def test_damaged_reading_flags_in_a_plan_are_refused(run, folder):
    (folder / "plan.json").write_text('{"routes": [], "settings": {"reading": {"encoding": 3}}}')
    ran = run("check", "problem.json", "plan.json")
    assert ran.status == 2
    assert "plan.json: settings.reading" in ran.err


def test_a_long_list_is_cut_short_only_beside_a_file(run, folder):
    run("generate", "uniform", "--customers", 25, "-o", "made.json")
    save_plan(folder)
    assert "'25' is required" in run("check", "made.json", "plan.json").out
    assert "... and 5 more" in run("report", "made.json", "plan.json").out


def test_report_writes_a_page_beside_the_plan(run, folder):
    save_plan(folder, ["A", "B"])
    assert run("report", "problem.json", "plan.json").status == 0
    assert 'id="route-1-1"' in (folder / "plan.html").read_text(encoding="utf-8")


def test_generate_and_convert_keep_the_problem(run):
    run("generate", "mixed", "--customers", 7, "--set", "windows=2", "-o", "made.json")
    converted = run("convert", "made.json").out
    assert cmtw.read(converted.encode()) == cmtw.generate("mixed", customers=7, windows=2)
    assert "clustered" in run("generate").out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve", CASES / "mistyped-key.json"], "mistyped-key.json: customer 'A': unknown key"),
        (["solve", "absent.json"], "absent.json: cannot be read"),
        (["solve", "problem.json", "--method", "exakt"], "did you mean 'exact'"),
        (["solve", "problem.json", "--seconds", "-1"], "--seconds must not be negative"),
        (["solve", "problem.json", "--seconds", "nan"], "--seconds is NaN"),
        (["solve", "problem.json", "--workers", "0"], "workers must be at least 1"),
        (["check", "problem.json", "absent.json"], "absent.json: cannot be read"),
        (["check", "problem.json", "plan.json"], "plan.json: route 1: the problem has no customer"),
        (["convert", "problem.json", "-o", "problem.json"], "is also the input"),
        (["generate", "uniform", "--set", "windows"], "--set needs OPTION=VALUE"),
    ],
)
def test_bad_input_exits_2_with_one_line(run, folder, arguments, message):
    save_plan(folder, ["Z"])
    ran = run(*arguments)
    assert (ran.status, ran.out, ran.err.count("\n")) == (2, "", 1)
    assert message in ran.err


@pytest.mark.parametrize(
    ("output", "message"),
    [
        ("absent/plan.json", "absent does not exist"),
        ("plan.htlm", "did you mean '.html'"),
        ("plan.geojson", "needs the problem's locations"),
        ("problem.json", "is also the input"),
        ("folder.json", "it is a folder"),
    ],
)
def test_a_hopeless_output_is_refused_before_the_search(run, folder, monkeypatch, output, message):
    monkeypatch.setattr(cmtw, "solve", lambda *_, **__: pytest.fail("the search began"))
    (folder / "folder.json").mkdir()
    ran = run("solve", "problem.json", "-o", output)
    assert ran.status == 2
    assert message in ran.err


def test_a_refused_output_keeps_convert_from_writing_the_others(run, folder):
    assert run("convert", "problem.json", "-o", "copy.json", "-o", "problem.json").status == 2
    assert not (folder / "copy.json").exists()


@pytest.mark.parametrize(
    "arguments",
    [
        ["solve", "problem.json", *QUICK],
        ["simulate", "problem.json", "plan.json", "--runs", 2],
        ["convert", "problem.json"],
        ["frontier", CASES / "promises.json", "--widths", 20, "--detours", 1, *QUICK],
    ],
    ids=lambda arguments: arguments[0],
)
def test_a_dash_among_the_outputs_prints_json(run, folder, arguments):
    save_plan(folder, ["A", "B"])
    ran = run(*arguments, "-o", "-", "-o", "saved.json")
    assert json.loads(ran.out) == json.loads((folder / "saved.json").read_text())


def test_bad_usage_exits_2(run):
    assert run("solve", "problem.json", "--secnds", 1).status == 2
    ran = run("check", "problem.json")
    assert ran.status == 2 and "Missing argument" in ran.err


@pytest.mark.parametrize(
    ("flags", "seconds"), [([], 7), (["--seconds", 5], 2), (["--iterations", 9], None)]
)
def test_reading_counts_against_the_seconds(run, monkeypatch, flags, seconds):
    now, given = [0.0], {}
    read = cmtw.io.read

    def slow_read(*arguments, **options):
        now[0] += 3
        return read(*arguments, **options)

    monkeypatch.setattr("time.monotonic", lambda: now[0])
    monkeypatch.setattr(cmtw.io, "read", slow_read)
    monkeypatch.setattr(cmtw, "solve", lambda _, **options: given.update(options) or cmtw.Plan())
    run("solve", "problem.json", *flags)
    assert given["seconds"] == pytest.approx(seconds, abs=0.2)
