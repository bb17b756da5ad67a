"""The sheets of `cases/inputs`, each with its right answer."""

import json
from pathlib import Path

import pytest

import cmtw

CASES = Path(__file__).parents[1] / "cases" / "inputs"
DAY = 1440


@pytest.fixture
def solved(run):
    def solved(name, *flags):
        ran = run("solve", CASES / name, *flags, "--iterations", 200, "--workers", 1, "--json")
        return cmtw.read_plan(json.loads(ran.out)), ran.err

    return solved


def starts(plan):
    return {stop.customer: stop.start for route in plan.routes for stop in route.stops}


def windows(name, **flags):
    return {c.id: c.windows for c in cmtw.read(CASES / name, **flags).customers}


def test_a_closure_alone_leaves_the_rest_of_the_day(solved):
    assert windows("closed-alone.csv", shift="08:00-18:00") == {"Shop": ((0, 720), (780, DAY))}
    assert not 720 < starts(solved("closed-alone.csv", "--shift", "08:00-18:00")[0])["Shop"] < 780


def test_a_closure_in_brackets(solved):
    assert starts(solved("closed-in-brackets.csv", "--shift", "11:50-18:00")[0]) == {"Shop": 780}


def test_a_day_off(solved):
    plan, _ = solved("day-off.csv", "--weekdays", "Tue", "--shift", "08:00-18:00")
    assert [(left.customer, left.reason) for left in plan.unassigned] == [("Shop", "windows")]


def test_a_day_named_twice(solved):
    plan, said = solved("day-overrides.csv", "--weekdays", "Tue", "--shift", "15:00-18:00")
    assert not plan.routes
    assert "replace the earlier, as in OpenStreetMap" in said


def test_seconds_and_a_depot_flag():
    problem = cmtw.read(CASES / "seconds-and-depot-flag.csv")
    assert [(c.windows, c.service) for c in problem.customers] == [
        (((540, 600),), 5),
        (((660, 720),), 5),
    ]
    assert problem.locations[0] == cmtw.Location(lat=50, lon=5)
    assert [vehicle.shift for vehicle in problem.vehicles] == [(480, 1020)]
    assert not problem.warnings


def test_iso_times_and_the_next_day():
    assert windows("iso-times.csv") == {"a": ((480, 720),), "b": None}
    assert cmtw.read(CASES / "iso-times.csv").extra["_day_zero"] == "2026-11-20"
    assert windows("next-day.csv") == {"A": ((1320, DAY + 90),)}


def test_due_dates(solved):
    plan, _ = solved("due-dates.csv", "--shift", "08:00-17:00")
    days = {id: start // DAY for id, start in starts(plan).items()}
    assert days["C"] == 0 and days["B"] <= 1 and days["A"] <= 2
    problem = cmtw.read(CASES / "due-dates.csv", shift="08:00-17:00")
    assert [c.open_times for c in problem.customers] == [((0, n * DAY),) for n in (3, 2, 1)]


def test_prefixed_and_dotted_headers():
    assert windows("prefixed-headers.csv") == {"A": ((540, 1170),)}
    (stop,) = cmtw.read(CASES / "dotted-headers.csv").customers
    assert (stop.windows, stop.service, stop.demand) == (((540, 1200),), 2.5, 1)


def test_time_at_stop(solved):
    plan, _ = solved("time-at-stop.csv", "--vehicles", 1)
    assert len(plan.unassigned) == len(starts(plan)) == 1


def test_weight_and_volume(solved):
    assert len(solved("weight-and-volume.csv", "--capacity", "1000,10")[0].routes) == 2
    plan, said = solved("weight-and-volume.csv", "--capacity", "1000")
    assert len(plan.routes) == 1
    assert "warning: column 5 (Volume) looks like a load" in said


def test_a_numbered_depot(solved, run):
    assert solved("numbered-depot.csv", "--depot", 1)[0].cost == pytest.approx(20)
    ran = run("solve", CASES / "numbered-depot.csv")
    assert ran.status == 2 and "--depot" in ran.err


def test_two_orders(solved):
    assert windows("two-orders.csv")["Müller"] == ((480, 720), (2 * DAY + 480, 2 * DAY + 720))
    assert "for two visits, give each row its own id" in solved("two-orders.csv")[1]


def test_swapped_coordinates():
    (warning,) = cmtw.read(CASES / "swapped-coordinates.csv").warnings
    assert "'B' (row 4) is 6,345 km from the depot (are lat and lon swapped?)" in warning
    assert "'C' (row 5) is 5,702 km from the depot (0, 0 " in warning


def test_a_second_depot(solved):
    assert "'Depot 2' (row 3) is taken for a customer" in solved("second-depot.csv")[1]


def test_job_numbers_are_ids():
    inspection = cmtw.inspect(CASES / "technicians.xlsx")
    assert [column.header for column in inspection.columns if column.key == "id"] == ["Job No"]
    assert len(inspection.problem.customers) == 40
