import csv
import datetime as dt
import io
import random
from dataclasses import replace
from functools import cache
from pathlib import Path

import openpyxl
import pytest

import cmtw
from cmtw import Customer, Plan, Route, Stop, Vehicle
from tests.oracles import problems

ROOT = Path(__file__).parents[2]
FLEET = b"driver,shift,skills\nAnn,Mon-Tue 8:00-17:00,gas\nBo,Mon-Tue 8:00-17:00,\n"
STOPS = b"""id,x,y,windows,service,skills,note
depot,0,0,,,,
A,10,0,Mon 8:00-17:00,30,gas,d
B,20,0,Mon 8:00-17:00,30,,h
C,30,0,,30,,a
007,0,10,Mon 8:00-17:00,30,,f
E,0,20,Mon 8:00-17:00,30,,b
F,15,0,Mon 8:00-17:00,30,,g
G,0,30,Mon 8:00-17:00,30,,c
H,5,5,Tue 9:00-12:00,30,,e
"""
ROUTES = {"Ann Mon": ["A", "B", "C"], "Bo Mon": ["007", "E", "F", "G"], "Bo Tue": ["H"]}


@cache
def day():
    problem = cmtw.read(STOPS, fleet=FLEET)
    return problem, cmtw.check(problem, Plan(Route(*pair) for pair in ROUTES.items()))


class Sheet:
    """A drivers' sheet in the hands of a dispatcher."""

    def __init__(self, kind, problem=None, plan=None):
        self.kind, (self.problem, self.plan) = kind, (problem, plan) if plan else day()
        self.notes, content = [], cmtw.report(self.problem, self.plan, output_format=kind)
        if kind == "xlsx":
            self.book = openpyxl.load_workbook(io.BytesIO(content))
            self.titles, *self.rows = map(list, self.book["Stops"].values)
        else:
            self.titles, *self.rows = csv.reader(io.StringIO(content.lstrip("\ufeff")))
            self.titles, self.rows = [*self.titles, "lock"], [[*row, ""] for row in self.rows]

    def row(self, id):
        return next(row for row in self.rows if row[self.titles.index("customer")] == id)

    def set(self, id, **cells):
        row = self.row(id)
        for title, cell in cells.items():
            row[self.titles.index(title)] = cell

    def move(self, id, before):
        self.rows.remove(row := self.row(id))
        self.rows.insert(self.rows.index(self.row(before)), row)

    def content(self):
        if self.kind == "csv":
            csv.writer(text := io.StringIO()).writerows([self.titles, *self.rows])
            return text.getvalue().encode()
        tab = self.book["Stops"]
        tab.delete_rows(1, tab.max_row)
        for row in [self.titles, *self.rows]:
            tab.append(row)
        self.book.save(content := io.BytesIO())
        return content.getvalue()

    def read(self):
        return cmtw.read_plan(self.content(), self.problem, on_note=self.notes.append)

    def routes(self):
        return {route.vehicle: list(route.customers) for route in self.read().routes}


@pytest.fixture(params=["xlsx", "csv"])
def sheet(request):
    return Sheet(request.param)


def test_an_untouched_sheet_is_its_plan(sheet):
    assert cmtw.check(sheet.problem, sheet.read()) == sheet.plan and not sheet.notes


@pytest.mark.parametrize("seed", range(12))
def test_so_is_that_of_any_plan(seed):
    problem = problems.random_problem(seed, 6)
    for change in [problems.with_rules, problems.with_trips, problems.with_breaks][: seed % 4]:
        problem = change(problem, seed)
    plan = cmtw.check(problem, cmtw.solve(problem, iterations=50))
    assert cmtw.check(problem, Sheet("xlsx", problem, plan).read()) == plan
    again = cmtw.check(problem, Sheet("csv", problem, plan).read())
    assert [(r.vehicle, r.customers) for r in again.routes] == [
        (r.vehicle, r.customers) for r in plan.routes
    ]
    assert not again.violations and again.cost == pytest.approx(plan.cost)


@pytest.mark.parametrize("job", [cmtw.appoint, cmtw.promise, cmtw.diversify])
def test_a_workbook_keeps_the_job_and_its_promises(job):
    problem = cmtw.read(STOPS, fleet=FLEET, travel_min=0.8, travel_max=1.4)
    plan = cmtw.check(
        problem, job(problem, iterations=60, **{"spread": 5} if job is cmtw.diversify else {})
    )
    assert cmtw.check(problem, Sheet("xlsx", problem, plan).read()) == plan


def test_rows_are_reordered(sheet):
    sheet.move("C", before="A")
    assert sheet.routes() == ROUTES | {"Ann Mon": ["C", "A", "B"]} and not sheet.notes


def test_rows_are_renumbered(sheet):
    sheet.set("C", stop=1.5)
    assert (
        sheet.routes() == ROUTES | {"Ann Mon": ["A", "C", "B"]} and "renumbered" in sheet.notes[0]
    )


def test_a_row_is_moved_to_another_driver(sheet):
    sheet.set("F", vehicle="ann")
    sheet.move("F", before="C")
    assert sheet.routes() == ROUTES | {"Ann Mon": [*"ABFC"], "Bo Mon": ["007", "E", "G"]}


@pytest.mark.parametrize("id", ["F", "007"])
def test_a_row_that_only_gets_another_driver_goes_where_it_fits_best(sheet, id):
    sheet.set(id, vehicle="Ann")
    found = sheet.routes()["Ann Mon"]
    costs = [
        cmtw.schedule(sheet.problem, [*"ABC"[:at], id, *"ABC"[at:]], "Ann Mon").cost
        for at in range(4)
    ]
    assert costs[found.index(id)] == pytest.approx(min(costs)) and "fits best" in sheet.notes[0]


def test_a_row_is_given_another_day_or_no_driver(sheet):
    sheet.set("C", day="Tue")
    sheet.set("G", vehicle=None)
    assert sheet.routes() == {
        "Ann Mon": ["A", "B"],
        "Ann Tue": ["C"],
        "Bo Mon": ["007", "E", "F"],
        "Bo Tue": ["H"],
    }
    assert [left.customer for left in sheet.read().unassigned] == ["G"]


def test_a_row_that_was_moved_but_kept_its_driver_is_a_warning(sheet):
    sheet.move("F", before="B")
    assert (
        sheet.routes()["Bo Mon"][0] == "F"
        and "stands among the stops of 'Ann Mon'" in sheet.notes[0]
    )


@pytest.mark.parametrize("title", ["customer", "note (given)", "start", "stop"])
def test_sorting_changes_nothing(sheet, title):
    at = sheet.titles.index(title if title in sheet.titles else "note")
    sheet.rows.sort(key=lambda row: row[at])
    assert sheet.routes() == ROUTES


def test_a_spreadsheets_own_spellings(sheet):
    sheet.set("007", customer=7, departure="8:00:00 AM")
    sheet.set("E", start=dt.time(10, 5), lock="Time")
    assert sheet.routes() == ROUTES and sheet.read().routes[1].stops[1].start == 605


def test_routes_of_one_kind_are_told_apart_by_their_number():
    problem = cmtw.read(STOPS.replace(b"gas", b""), weekdays="Mon")
    plan = cmtw.check(problem, Plan([Route("Mon", [*"ABC"]), Route("Mon", [*"EFG"])], ()))
    sheet = Sheet("xlsx", problem, plan)
    sheet.set("F", route=1)
    sheet.set("G", route=3)
    assert [set(r.customers) for r in sheet.read().routes] == [{*"ABCF"}, {"E"}, {"G"}]


def test_a_new_departure_is_kept_and_a_new_start_is_not():
    sheet = Sheet("xlsx")
    sheet.set("A", departure="9:15")
    sheet.set("E", start="15:00")
    checked = cmtw.check(sheet.problem, sheet.read())
    assert checked.routes[0].departure == 555 and checked.routes[1] == sheet.plan.routes[1]
    assert "write time in the column lock" in sheet.notes[0]


def test_an_edit_on_a_tab_for_printing_is_a_warning():
    sheet = Sheet("xlsx")
    sheet.book["1 Ann Mon"].delete_rows(3)
    assert sheet.routes() == ROUTES and "'1 Ann Mon' was edited" in sheet.notes[0]


@pytest.mark.parametrize(
    ("edits", "message"),
    [
        (
            {"A": {"vehicle": "Anne"}},
            "row 2, column 3 (vehicle): no vehicle is called 'Anne'; did you mean 'Ann'?",
        ),
        ({"A": {"day": "Wed"}}, "row 2, column 3 (vehicle): 'Ann' has no shift on Wed"),
        ({"B": {"customer": "A"}}, "row 3, column 5 (customer): 'A' is also on row 2"),
        (
            {"A": {"lock": "tiem"}},
            "(lock): expected vehicle, time, both or a time like 10:30, not 'tiem'",
        ),
        (
            {"A": {"vehicle": "Bo", "lock": "vehicle"}},
            "'A' (row 2) is locked to 'Bo Mon', which lacks the skill gas",
        ),
        (
            {"H": {"lock": "13:00"}},
            "'H' (row 9) is locked to Tue 13:00, which is outside its windows",
        ),
        (
            {"A": {"lock": "vehicle, 10:00"}, "C": {"lock": "both", "start": "10:40"}},
            "the locks of 'A' (row 2) at Mon 10:00 and 'C' (row 4) at Mon 10:40 contradict",
        ),
    ],
)
def test_a_bad_edit_is_refused_with_its_row(sheet, edits, message):
    for id, cells in edits.items():
        sheet.set(id, **cells)
    with pytest.raises(cmtw.InputError) as error:
        sheet.read()
    assert message in str(error.value)


def test_a_damaged_sheet_is_read_or_refused():
    rng, outcomes = random.Random(0), set()
    words = [
        "",
        "x",
        "reload",
        "-1",
        "25:61",
        "Tue",
        "Ann",
        "1e400",
        "0.5",
        "Day 2",
        "8:00-",
        "time",
    ]
    for _ in range(80):
        sheet = Sheet("csv")
        sheet.rows = [
            [rng.choice(words) if rng.random() < 0.03 else c for c in r] for r in sheet.rows
        ]
        try:
            outcomes.add(cmtw.check(sheet.problem, sheet.read()).status)
        except cmtw.InputError:
            outcomes.add("refused")
    assert {"feasible", "refused"} <= outcomes


def test_a_search_keeps_the_locks_and_passes_them_on(sheet):
    sheet.set("F", lock="vehicle")
    sheet.set("E", lock="14:20")
    problem, plan = sheet.problem, cmtw.solve(sheet.problem, start=sheet.read(), iterations=300)
    stops = {stop.customer: (route.vehicle, stop) for route in plan.routes for stop in route.stops}
    assert (stops["F"][0], stops["F"][1].lock) == ("Bo Mon", "vehicle")
    assert round(stops["E"][1].start) == 860
    free = cmtw.solve(problem, start=sheet.plan, iterations=300)
    assert not any("F" in route.customers for route in free.routes if route.vehicle == "Bo Mon")
    checked = cmtw.check(problem, cmtw.read_plan(cmtw.io.to_dict(plan)))
    assert not checked.violations and checked.cost == pytest.approx(plan.cost)
    again = Sheet("xlsx", problem, plan).read()
    assert {s.customer: s.lock for r in again.routes for s in r.stops if s.lock} == {
        "F": "vehicle",
        "E": "time",
    }


def test_check_says_when_a_locked_time_is_missed(sheet):
    sheet.set("C", lock="8:35")
    (violation,) = cmtw.check(sheet.problem, sheet.read()).violations
    assert (violation.kind, violation.customer) == ("lock", "C")
    assert "it is locked to Mon 08:35" in violation.message


def test_stops_that_are_locked_to_two_routes_of_one_kind_stay_apart():
    customers = [Customer(id, prize=0) for id in "ABC"]
    problem = cmtw.Problem(
        customers, [Vehicle("van", 2)], locations=[(0, 0), (9, 0), (9, 1), (9, 2)]
    )
    start = Plan([Route("van", [Stop(id, lock="vehicle")]) for id in "AB"])
    plan = cmtw.solve(problem, start=start, method="exact")
    assert sorted((r.vehicle, r.customers) for r in plan.routes) == [
        ("van", ("A",)),
        ("van", ("B",)),
    ]
    assert plan.status == "feasible" and plan.bound is None


@pytest.mark.parametrize("job", [cmtw.appoint, cmtw.promise])
def test_a_locked_promise_stays(job):
    problem = cmtw.read(STOPS, fleet=FLEET, travel_min=0.8, travel_max=1.4)
    options = {"departure_step": 5} if job is cmtw.promise else {}
    first = cmtw.check(
        problem, replace(day()[1], settings=job(problem, iterations=1, **options).settings)
    )
    sheet = Sheet("xlsx", problem, first)
    sheet.set("G", lock="time")
    plan = job(problem, start=sheet.read(), iterations=200, **options)
    promises = [
        next(s.promise for r in p.routes for s in r.stops if s.customer == "G")
        for p in (first, plan)
    ]
    assert promises[1] == pytest.approx(promises[0]) and not cmtw.check(problem, plan).violations


def test_the_commands_read_a_workbook_as_it_was_made(run, tmp_path):
    flags = ["--shift", "05:30-13:00", "--capacity", 40, "--iterations", 50, "--workers", 1]
    bakery, drivers = ROOT / "examples" / "bakery.csv", tmp_path / "drivers.xlsx"
    made = run("solve", bakery, *flags, "-o", drivers, "--json")
    checked = run("check", bakery, drivers, "--json")
    assert checked.status == 0 and "--capacity 40" in checked.err
    assert cmtw.read_plan(checked.out.encode()).cost == pytest.approx(
        cmtw.read_plan(made.out.encode()).cost
    )
    assert run("report", bakery, drivers).status == 0 and (tmp_path / "drivers.html").exists()
    assert run("solve", bakery, *flags, "--start", drivers).status == 0
