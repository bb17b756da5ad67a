import datetime as dt
import io
import random
from dataclasses import replace
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import cmtw
from cmtw import Customer, Vehicle
from tests.oracles import problems

TECHNICIANS = Path(__file__).parents[1] / "cases" / "inputs" / "technicians.xlsx"
STOPS = "id,lat,lon,windows\ndepot,52,5,\nA,52.1,5,9:00-12:00\nB,52,5.1,\n"
WEEK = "id,lat,lon,day\ndepot,52,5,\nA,52.1,5,Mon\nB,52,5.1,Tue\nC,52.1,5.1,Wed\n"


def book(**tabs):
    made = openpyxl.Workbook()
    made.remove(made.active)
    for name, rows in tabs.items():
        tab = made.create_sheet(name)
        for row in [line.split(",") for line in rows.splitlines()] if type(rows) is str else rows:
            tab.append(row)
    made.save(content := io.BytesIO())
    return content.getvalue()


def read(fleet, stops=STOPS, **options):
    return cmtw.read(stops.encode(), fleet=fleet.encode(), **options)


def shifts(problem):
    return {v.id: tuple(edge / 60 for edge in v.shift) for v in problem.vehicles}


def point(problem, location):
    return None if location is None else tuple(vars(problem.locations[location]).values())[2:]


def test_the_technicians_are_planned_with_no_flags():
    """The plan is held against the cells themselves, not against what was read of them."""
    tabs = openpyxl.load_workbook(TECHNICIANS)
    jobs = {row[0]: row for row in list(tabs["Jobs"].values)[4:]}
    staff = {row[0]: row for row in list(tabs["Technicians"].values)[1:]}
    problem = cmtw.read(TECHNICIANS)
    plan = cmtw.check(problem, cmtw.solve(problem, iterations=1500))
    assert (plan.status, plan.violations, problem.warnings) == ("feasible", (), ())

    def minutes(text):
        return [int(time[:2]) * 60 + int(time[3:]) for time in text.split("-")]

    assert sorted(id for route in plan.routes for id in route.customers) == sorted(jobs)
    for route in plan.routes:
        name, date = route.vehicle.split()
        _, lat, lon, shift, lunch, skills = staff[name]
        midnight = (dt.date.fromisoformat(date) - dt.date(2027, 1, 11)).days * 1440
        doings = cmtw.activities(problem, route)
        assert point(problem, problem.vehicles[problem.vehicle_index(route.vehicle)].start) == (
            lat,
            lon,
        )
        assert point(problem, [a for a in doings if a.kind == "drive"][-1].location) == (lat, lon)
        opens, closes = minutes(shift)
        assert (
            opens - 1e-6 <= route.departure - midnight < route.return_ - midnight <= closes + 1e-6
        )
        assert [round(each.start - midnight, 6) for each in route.breaks] == (
            minutes(lunch)[:1] if lunch else []
        )
        for stop in route.stops:
            *_, day, _, length, skill, who, _, _ = jobs[stop.customer]
            assert str(day.date()) == date and who in (None, name)
            assert skill is None or skill in skills
            if lunch:
                begins, ends = (midnight + edge for edge in minutes(lunch))
                assert stop.start + length <= begins + 1e-6 or stop.start >= ends - 1e-6


def test_every_key_has_a_planners_words():
    titles = {
        "Van": "V",
        "Number of vans": 2,
        "Start time": dt.time(7),
        "End time": dt.time(16, 30),
        "Capacity (kg)": 900,
        "Qualifications": "cold; lift",
        "Cost per day": "€ 50",
        "Cost per hour": 30,
        "Service cost per hour": 6,
        "Cost per km": "0,25",
        "Max hours": 9,
        "Max driving time": "4h30",
        "Range (km)": 200,
        "Max jobs": 12,
        "Overtime after": dt.timedelta(hours=8),
        "Overtime rate per hour": 45,
        "Speed factor": 0.8,
        "Speed (km/h)": 25,
        "Type": "cargo",
        "Phone": "+31 20 555 0100",
    }
    problem = cmtw.read(book(Stops=STOPS, Vans=[["Our vans"], [], [*titles], [*titles.values()]]))
    assert problem.vehicles == (
        Vehicle(
            *("V", 2, 900, (420, 990)),
            **{"skills": ["cold", "lift"], "fixed_cost": 50, "travel_cost": 0.5, "wait_cost": 0.5},
            **{"task_cost": 0.1, "distance_cost": 0.25, "max_duration": 540, "max_travel": 270},
            **{"max_distance": 200, "max_stops": 12, "regular_duration": 480, "type": "cargo"},
            **{"overtime_cost": 0.75, "speed_factor": 0.8, "profile": "speed 25"},
            extra={"Phone": "+31 20 555 0100"},
        ),
    )
    assert problem.profiles["speed 25"].speed == 25 and not problem.warnings


@pytest.mark.parametrize(
    ("fleet", "expected"),
    [
        ("name,shift,days off\nA,8-16,Tue", {"A Mon": (8, 16), "A Wed": (56, 64)}),
        ("name,shift,working days\nA,8:00-16:00,Tue-Wed", {"A Tue": (32, 40), "A Wed": (56, 64)}),
        ("name,Mon,Tue,Wed\nA,8:00-12:00,off,\nB,,,9:00-10:00", {"A": (8, 12), "B": (57, 58)}),
        ("name,shift,Mon,Tue,Wed\nA,8:00-9:00,x,,x", {"A Mon": (8, 9), "A Wed": (56, 57)}),
        (
            "name,shift,Tue,Wed\nA,8:00-16:00,9:00-12:00,off",
            {"A Mon": (8, 16), "A Tue": (33, 36)},
        ),
        ("name,shift\nA,Mon 8:00-9:00\nA,Wed 22:00-06:00", {"A Mon": (8, 9), "A Wed": (70, 78)}),
        ("name,Mon start,Mon end\nA,8:00,9:00", {"A": (8, 9)}),
        ("name,Mon-Tue\nA,8:00-9:00", {"A Mon": (8, 9), "A Tue": (32, 33)}),
        ("name,days off\nA,Mon-Tue", {"A": (48, 72)}),
        ("name,shift,active\nA,Mon 8:00-9:00,yes\nB,Mon 8:00-9:00,no", {"A": (8, 9)}),
    ],
)
def test_shifts_by_weekday(fleet, expected):
    assert shifts(read(fleet, WEEK)) == expected


def test_a_roster_by_date_is_planned_on_the_days_of_the_stops():
    stops = "id,lat,lon,date\ndepot,52,5,\nA,52.1,5,2027-01-12\nB,52,5.1,2027-01-13\n"
    roster = "driver,date,from,to\n" + "".join(f"P,2027-01-{d},8:00,{d}:00\n" for d in (11, 12, 20))
    assert shifts(read(roster, stops)) == {"P": (32, 36)}
    away = "driver,shift,holiday\nP,8:00-9:00,2027-01-01..2027-01-12\nQ,8:00-9:00,2027-02-01"
    assert list(shifts(read(away, stops))) == ["P", "Q 2027-01-12", "Q 2027-01-13"]


def test_weekdays_choose_among_a_rosters_days():
    problem = read("name,Mon,Tue\nA,8:00-9:00,10:00-11:00", weekdays="Tue")
    assert shifts(problem) == {"A": (34, 35)} and problem.customers[0].windows == ((1980, 2160),)


def test_homes_ends_and_several_depots():
    stops = "id,lat,lon,Depot\nA,52.1,5,North\nB,52,5.1,\n"
    depots = "depot,lat,lon,hours\nNorth,52.2,5,7:00-15:00\nSouth,51.9,5,\n"
    fleet = [
        ["driver", "home lat", "home lon", "start", "end", "trips", "reload at"],
        ["P", 52.01, 5.01, "north", "home"],
        ["Q", None, None, "South", "open", "any", "North; South"],
        ["R", 52.02, 5.02, None, "52.3, 5.3"],
    ]
    problem = cmtw.read(book(Jobs=stops, Depots=depots, Drivers=fleet))
    ends = [(point(problem, v.start), point(problem, v.end)) for v in problem.vehicles]
    assert ends == [((52.2, 5), (52.01, 5.01)), ((51.9, 5), None), ((52.02, 5.02), (52.3, 5.3))]
    assert [point(problem, at) for at in problem.vehicles[1].reload_at] == [(52.2, 5), (51.9, 5)]
    assert problem.vehicles[0].shift == (420, 900) and problem.vehicles[1].max_trips is None
    assert [customer.vehicles for customer in problem.customers] == [("P",), None]


def test_a_row_that_the_fleet_names_is_a_depot_and_no_customer():
    problem = read("van,depot\nV,Depot 2\nW,", STOPS + "Depot 2,52.2,5.2,\n")
    assert [c.id for c in problem.customers] == ["A", "B"] and not problem.warnings
    assert [point(problem, v.start) for v in problem.vehicles] == [(52.2, 5.2), (52, 5)]


def test_homes_need_no_depot_and_have_their_rows_in_a_matrix():
    stops, fleet = "id,lat,lon\nA,52.1,5\nHub 7,52,5.1\n", "name,lat,lon\nP,52,5\n"
    for matrix in (
        [[0, 11, 12], [13, 0, 14], [15, 16, 0]],
        b",P,A,Hub 7\nP,0,15,16\nA,12,0,11\nHub 7,14,13,0",
    ):
        problem = read(fleet, stops, matrix=matrix)
        assert (
            cmtw.check(problem, cmtw.Plan([cmtw.Route("P", ["A", "Hub 7"])])).travel == 15 + 11 + 14
        )


def test_capacities_are_matched_to_the_loads_by_their_titles():
    stops = "id,x,y,weight,volume\ndepot,0,0,,\nA,1,1,100,2\n"
    problem = read("van,max volume,max weight\nV,8,900\nW,,500", stops)
    assert problem.customers[0].demand == (100, 2)
    assert [v.capacity for v in problem.vehicles] == [(900, 8), (500, float("inf"))]
    assert "do not match the loads" in read("van,max volume\nV,8", stops).warnings[-1]


def test_flags_that_give_a_fleet_keep_it_and_note_the_tab():
    notes = []
    problem = cmtw.read(TECHNICIANS, shift="08:00-17:00", vehicles=4, on_note=notes.append)
    assert [(v.id, v.count) for v in problem.vehicles] == [("2027-01-11", 4), ("2027-01-12", 4)]
    assert all(customer.vehicles is None for customer in problem.customers)
    assert any("the sheet 'Technicians' is not read" in note for note in notes)
    named = cmtw.read(TECHNICIANS, fleet="technicians", shift="06:00-07:00", vehicle_cost=9)
    assert {(v.shift[0] % 1440, v.fixed_cost) for v in named.vehicles} == {(360, 9)}
    assert len(named.vehicles) == 8 and len(cmtw.read(TECHNICIANS, sheet="Jobs").vehicles) == 8


def test_a_plan_that_was_made_without_the_tab_is_still_checked(run, tmp_path):
    plan = cmtw.solve(cmtw.read(TECHNICIANS, fleet=False), iterations=10)
    cmtw.write(plan, tmp_path / "plan.json")
    ran = run("check", TECHNICIANS, tmp_path / "plan.json")
    assert ran.status == 1 and "--fleet none" in ran.err and "Violations" not in ran.out


def test_a_frame_is_a_fleet_and_other_tabs_are_mentioned():
    notes, frame = [], pd.DataFrame({"driver": ["P"], "capacity": [3]})
    problem = cmtw.read(book(Stops=STOPS, Ideas="buy a van"), fleet=frame, on_note=notes.append)
    assert problem.vehicles == (Vehicle("P", capacity=3),) and "not 'Ideas'" in notes[0]


@pytest.mark.parametrize(
    ("fleet", "message"),
    [
        ("van,capacity\nV,lots", "row 2, column 2 (capacity): expected a number, not 'lots'"),
        ("van,shift\nV,8:00-9:00\nW,soon", "row 3, column 2 (shift): cannot read 'soon'"),
        ("van,max duration\nV,8", "row 2, column 2 (max duration): 8 could be hours or minutes"),
        ("van,start\nV,depto", "row 2, column 2 (start): no depot is called 'depto'; did you"),
        ("van,home lat,home lon\nV,52,", "row 2, column 3 (home lon): 'V' needs a home lon"),
        ("van,home lat\nV,52", "row 1, column 2 (home lat): there is no column home lon"),
        ("van,count\nV,1\nV,2", "row 3, column 1 (van): 'V' is also on row 2"),
        ("van,count\nV,1\n,2", "row 3, column 1 (van): the name is missing"),
        ("van,range\n,miles\nV,90", "row 2, column 1 (van): the name is missing"),
        ("van,wait cost\n,h\nV,90", "row 2, column 1 (van): the name is missing"),
        ("van,count\nV,1.5", "row 2, column 2 (count): count must be a whole number"),
        ("van,profile\nV,bike", "row 2, column 2 (profile): nothing says how 'bike' travels"),
        ("van,overtime cost\nV,2", "row 2: vehicle 'V': overtime_cost needs a regular_duration"),
        ("van,lunch\nV,30 min", "row 2, column 2 (lunch): a break needs its hours"),
        ("van,lunch\nV,12:00", "row 2, column 2 (lunch): a break needs its length"),
    ],
)
def test_a_bad_row_is_refused_with_its_tab_row_and_column(refusal, fleet, message):
    said = refusal(book(Stops=STOPS, Fleet=fleet))
    assert said.startswith("sheet 'Fleet'") and said[15:].startswith(message)


def test_a_row_of_units_below_the_header_is_read():
    (van,) = read("van,capacity,max duration,count\n,[kg],(h),-\nV,900,8,2").vehicles
    assert (van.id, van.capacity, van.max_duration, van.count) == ("V", 900, 480, 2)


def test_a_row_of_units_has_no_say_in_what_a_column_is():
    assert shifts(read("van,start,end\n,hh:mm,hh:mm\nV,8:00,16:00")) == {"V": (8, 16)}
    (van,) = read("van,lunch from,lunch\n,hh:mm,min\nV,12:00,30").vehicles
    assert [each.duration for each in van.breaks] == [30]


@pytest.mark.parametrize(
    ("titles", "given", "expected"),
    [
        ("lunch", "12:00-12:30", [("lunch", [(12, 12)], 30)]),
        ("Lunch", "11:30-13:30=30", [("lunch", [(11.5, 13.5)], 30)]),
        ("lunch", "45 min between 12:00 and 13:00", [("lunch", [(12, 13)], 45)]),
        ("lunch from,lunch to", "12:00,13:00", [("lunch", [(12, 12)], 60)]),
        ("lunch from,lunch to,lunch (min)", "12:00,13:00,20", [("lunch", [(12, 13)], 20)]),
        ("lunch start,lunch duration", "12:00,0:45", [("lunch", [(12, 12)], 45)]),
        (
            "lunch,coffee",
            "12:00-13:00,9:00-9:15",
            [("coffee", [(9, 9)], 15), ("lunch", [(12, 12)], 60)],
        ),
        (
            "breaks",
            "tea: 9:00-10:00 or 11:00-11:30=10; 13:00-13:30",
            [("tea", [(9, 10), (11, 11.5)], 10), ("break", [(13, 13)], 30)],
        ),
    ],
)
def test_breaks(titles, given, expected):
    (vehicle,) = read(f"van,shift,{titles}\nV,8:00-17:00,{given}").vehicles
    found = [(b.id, [(x / 60, y / 60) for x, y in b.windows], b.duration) for b in vehicle.breaks]
    assert found == expected


def test_a_shift_that_ends_before_lunch_has_none():
    problem = read("van,shift,lunch\nV,Mon 8:00-11:00; Tue 8:00-17:00,12:00-12:30", WEEK)
    assert [[b.windows for b in v.breaks] for v in problem.vehicles] == [[], [((2160, 2160),)]]
    assert "fits none of the shifts" in read("van,shift,lunch\nV,8:00-9:00,12:00-12:30").warnings[0]


def test_unknown_names_skills_and_columns_are_named_with_the_nearest(refusal):
    stops = "id,x,y,driver,skills\ndepot,0,0,,\nA,1,1,{},GAS\nB,1,2,any,electirc\n"
    fleet = "driver,skills,skils 2\nNorth,gas; electric,x\nSouth,,"
    said = refusal(book(Jobs=stops.format("Nroth"), Fleet=fleet))
    assert said == (
        "sheet 'Jobs': row 3, column 4 (driver): "
        "no vehicle is called 'Nroth'; did you mean 'North'?"
    )
    problem = read(fleet, stops.format("north / South"))
    assert [(c.vehicles, c.skills) for c in problem.customers] == [
        (("North", "South"), ("gas",)),
        (None, ("electirc",)),
    ]
    assert "(skils 2) is not used; did you mean 'skills'?" in problem.warnings[0]
    assert "needed by 'B' (row 4); did you mean 'electric'?" in problem.warnings[1]


@pytest.mark.parametrize(
    "cells", ["Low,,High", "P3,P2,P1", "C,B,A", "1,5,10", "3 - Low,normal,1 - Urgent"]
)
def test_priorities_rise(cells):
    rows = "".join(f"S{at},1,{at},{cell}\n" for at, cell in enumerate(cells.split(",")))
    low, middle, high = cmtw.read(f"id,x,y,Priority\ndepot,0,0,\n{rows}".encode()).customers
    assert low.priority < middle.priority < high.priority


def test_a_priority_of_other_words_is_only_carried():
    problem = cmtw.read(b"id,x,y,priority\ndepot,0,0,\nA,1,1,high\nB,1,2,gold\n")
    assert not any(c.priority for c in problem.customers) and "'gold'" in problem.warnings[0]


def test_a_damaged_fleet_is_read_or_refused():
    rng = random.Random(1)
    rows = [
        list(map(str, row)) for row in openpyxl.load_workbook(TECHNICIANS)["Technicians"].values
    ]
    words = ["", "-1", "1e400", "open", "Mon", "25:00", "depot", "=", "12:00-", "x:=", "0", "end"]
    words += ["2027-01-11", "count", "start", "days off", "trips", "lunch to", "capacity", "None"]
    outcomes = set()
    for _ in range(60):
        damaged = [[rng.choice(words) if rng.random() < 0.08 else c for c in row] for row in rows]
        try:
            read("\n".join("\t".join(row) for row in damaged), rng.choice([STOPS, WEEK]))
            outcomes.add("read")
        except cmtw.InputError:
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}


def test_a_converted_workbook_is_the_same_problem(tmp_path, caplog):
    problem = cmtw.convert(TECHNICIANS, tmp_path / "copy.xlsx")
    assert cmtw.read(tmp_path / "copy.xlsx") == problem and not caplog.records
    assert openpyxl.load_workbook(tmp_path / "copy.xlsx")["Fleet"].max_row == 5


@pytest.mark.parametrize("seed", range(16))
def test_any_plan_costs_the_same_in_a_converted_workbook(tmp_path, caplog, seed):
    problem = problems.random_problem(seed)
    for change in [problems.with_rules, problems.with_trips, problems.with_breaks][: seed % 4]:
        problem = change(problem, seed)
    plain = [
        replace(v, breaks=[replace(b, max_load=None) for b in v.breaks]) for v in problem.vehicles
    ]
    cmtw.convert(problem := replace(problem, vehicles=plain), tmp_path / "copy.xlsx")
    copy, rng = cmtw.read(tmp_path / "copy.xlsx"), random.Random(seed)
    assert not caplog.records
    for _ in range(5):
        ids = [customer.id for customer in problem.customers]
        plan = cmtw.Plan([cmtw.Route(rng.choice(problem.vehicles).id, rng.sample(ids, 2))])
        one, other = cmtw.check(problem, plan), cmtw.check(copy, plan)
        assert one.cost == pytest.approx(other.cost)
        assert [v.kind for v in one.violations] == [v.kind for v in other.violations]


def test_seconds_become_minutes_and_what_is_lost_is_named(tmp_path, caplog):
    customers = [Customer("A", [(3600, 7200)], 300)]
    travel = cmtw.Travel([[0, 600], [900, 0]])
    problem = cmtw.Problem(customers, [Vehicle("van")], travel, extra={"_unit": "second"})
    cmtw.convert(problem, tmp_path / "copy.xlsx")
    copy, plan = cmtw.read(tmp_path / "copy.xlsx"), cmtw.Plan([cmtw.Route("van", ["A"])])
    assert copy.customers[0].windows == ((60, 120),) and cmtw.check(copy, plan).cost == 1500
    assert not caplog.records
    cmtw.convert(replace(problem, vehicles=[Vehicle("van", skills=["a;b"])]), tmp_path / "b.xlsx")
    assert "does not read back the same" in caplog.text and "van: skills" in caplog.text
