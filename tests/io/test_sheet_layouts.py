"""Sheets in the layouts of other route planners, and the flags for those that fit none."""

import json
import shlex

import pytest

import cmtw
from tests.io.test_sheets import workbook

HOME = {"depot": "50.0,5.0"}

# Each holds one stop, at 50.1, 5.0: from 9:00 to 11:00, for 5 minutes, with a load of 2.
LAYOUTS = {
    "Route4Me": (
        "Alias,Address,Latitude,Longitude,Depot,Time window start,Time window end,Service time,"
        "Pieces,Order No\nYard,1 Rd,50.0,5.0,1,,,,,\nAnn,2 Rd,50.1,5.0,0,09:00,11:00,5,2,A\n"
        "Yard,1 Rd,50.0,5.0,1,,,,,",
        {},
    ),
    "OptimoRoute": (
        "Order ID,Location Name,Latitude,Longitude,Duration,TW from,TW to,Date,Load #1,Priority\n"
        "A,Ann,50.1,5.0,5,09:00,11:00,2026-11-20,2,H",
        HOME,
    ),
    "Onfleet": (
        "Recipient_Name,Recipient_Phone,Address_Line1,Latitude,Longitude,completeAfter,"
        "completeBefore,Quantity,serviceTime,Pickup\n"
        "A,+3100,2 Rd,50.1,5.0,11/20/2026 09:00,11/20/2026 11:00,2,5,FALSE",
        HOME,
    ),
    "Circuit": (
        "Address,Recipient name,Latitude,Longitude,Earliest time,Latest time,Time at stop,"
        "Package count\n2 Rd,A,50.1,5.0,9:00 AM,11:00 AM,5,2",
        HOME,
    ),
    "Routific": (
        "Name,Address,Lat,Lng,Start,End,Duration,Load,Types\nWarehouse,1 Rd,50.0,5.0,,,,,\n"
        "A,2 Rd,50.1,5.0,9:00,11:00,5,2,cold",
        {},
    ),
    "ArcGIS": (
        "Name,ServiceTime,TimeWindowStart1,TimeWindowEnd1,TimeWindowStart2,TimeWindowEnd2,"
        "DeliveryQuantities,X,Y\nA,5,1795165200000,1795172400000,,,2,5.0,50.1",
        HOME | {"column": ["lon=X", "lat=Y"]},
    ),
    "Yandex": (
        "id,point.lat,point.lon,title,time_window,hard_window,service_duration_s,"
        "shipment_size.weight_kg\nA,50.1,5.0,Ann,09:00:00-11:00:00,TRUE,300,2",
        HOME,
    ),
    "Mapotempo": (
        "ref,lat,lng,open 1,close 1,open 2,close 2,visit duration,quantity[kg]\n"
        "A,50.1,5.0,09:00,11:00,,,00:05:00,2",
        HOME,
    ),
    "VRP Spreadsheet Solver": (
        "Location ID,Name,Latitude (y),Longitude (x),Time window start,Time window end,"
        "Service time,Pickup amount,Delivery amount\n0,Depot,50.0,5.0,08:00,23:59,0:00,0,0\n"
        "A,Ann,50.1,5.0,09:00,11:00,0:05,0,2",
        {},
    ),
    "ODL Studio": (
        "type,id,latitude,longitude,start-time,end-time,service-duration,quantity\n"
        "DEPOT,0,50.0,5.0,,,,\nD,A,50.1,5.0,09:00:00,11:00:00,00:05:00,2",
        {},
    ),
    "a database": (
        "stop_id,geo.lat,geo.lng,is_start,time,tw_early,tw_late,load_kg,created_at\n"
        "0,50.0,5.0,yes,,,,,\nA,50.1,5.0,no,300,32400,39600,2,2026-01-01 10:00",
        {},
    ),
    "an office": (
        "Job No,Customer,Coordinates,Delivery Time,Est. Duration (mins),Amount (€),Pallet count\n"
        ',depot,"50.0, 5.0",,,,\nA,Ann,"50.1, 5.0",9:00-11:00,5,12.5,2',
        {"column": {"id": "job no"}},
    ),
    "a German office": (
        "Kunde;Breite;Länge;Lieferung von;Lieferung bis;Standzeit (min);Gewicht kg\n"
        "Lager;50,0;5,0;;;;\nA;50,1;5,0;9:00;11:00;5;2",
        {},
    ),
    "a map program": (
        "WKT,name,opening_hours,dwell,qty\nPOINT (5.0 50.1),A,09:00-11:00,PT5M,2",
        HOME,
    ),
    "no known layout": (
        "Who,N,E,When,Takes,Heft\nYard,50.0,5.0,,,\nA,50.1,5.0,9-11,300,2",
        {
            "depot": "yard",
            "time_unit": "s",
            "column": ["id=Who", "lat=N", "lon=E", "windows (h)=When", "service=Takes", "load=6"],
        },
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts_load_as_they_are(layout):
    text, flags = LAYOUTS[layout]
    problem = cmtw.read(f"{text}\n".encode(), **flags)
    (stop,) = problem.customers
    assert (stop.id, stop.windows, stop.service, stop.demand) == ("A", ((540, 660),), 5, 2)
    assert [(place.lat, place.lon) for place in problem.locations] == [(50, 5), (50.1, 5)]
    assert problem.warnings == ()


def read(text, **flags):
    return cmtw.read(text.encode(), **flags)


def ids(text, **flags):
    return [customer.id for customer in read(text, **flags).customers]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Job No,Customer,x,y\n,depot,0,0\n7,Ann,1,1\n8,Bob,2,2\n", ["Ann", "Bob"]),
        ("Job No,Customer,x,y\n,depot,0,0\n7,Ann,1,1\n8,Ann,1,1\n", ["7", "8"]),
        ("Job No,Customer,x,y\n0,Yard base,0,0\ndepot,Ann,1,1\n8,Bob,2,2\n", ["0", "8"]),
        ("Customer,x,y\ndepot,0,0\nAnn,1,1\nAnn,2,2\nAnn (2),3,3\n", ["Ann", "Ann (3)", "Ann (2)"]),
        ("x,y,type\n1,1,shop\n0,0,depot\n2,2,shop\n", ["1", "3"]),
        ("id,name,x,y\n,depot,0,0\n,Ann,1,1\n", ["Ann"]),
    ],
)
def test_which_column_is_the_id(text, expected):
    assert ids(text) == expected


@pytest.mark.parametrize(
    "text",
    [
        "id,x,y,depot\nA,0,0,1\nB,1,1,2\nC,1,1,1\n",
        "id,x,y,depot\nA,0,0,Depot North\nB,1,1,\n",
        "id,x,y,depot\nA,0,0,1\nB,1,1,1\n",
        "id,x,y,type\nA,0,0,base package\nB,1,1,full\n",
        "name,x,y\nThe Home Depot,0,0\nB,1,1\n",
    ],
)
def test_a_customer_is_not_taken_for_the_depot(refusal, text):
    assert "give --depot" in refusal(text)


def test_a_depot_that_is_only_guessed_is_a_warning():
    problem = read("name,x,y\nAnn,1,1\nMain Depot,0,0\n")
    assert problem.locations[0] == cmtw.Location(0, 0)
    assert "'Main Depot', was taken for the depot" in problem.warnings[0]


def test_the_depot_flag_overrules_the_sheet():
    text = "id,x,y\ndepot,0,0\nA,1,1\n"
    assert read(text, depot=(3, 4)).locations[0] == cmtw.Location(3, 4)
    assert ids(text, depot="A") == ["depot"]
    assert "'depot' (row 2) is taken for a customer" in read(text, depot="A").warnings[0]


def test_a_depot_in_a_tab_of_its_own():
    def add_depot(book):
        tab = book.create_sheet("Depot", 0)
        tab.append(["id", "point.lat", "point.lon", "time_window"])
        tab.append([0, 50, 5, "08:00-17:00"])

    problem = cmtw.read(workbook([["id", "point.lat", "point.lon"], ["A", 50.1, 5]], add_depot))
    assert [customer.id for customer in problem.customers] == ["A"]
    assert (problem.locations[0].lat, problem.vehicles[0].shift) == (50, (480, 1020))


@pytest.mark.parametrize(
    ("title", "cell", "kind"),
    [
        ("When", "8:00-9:00", "a time"),
        ("Appointment", "10:00", "a time"),
        ("Time", "930", "a time"),
        ("Best time", "morning", "a time"),
        ("Takes", "10 min", "a duration"),
        ("Parking minutes", "10", "a duration"),
        ("Heft", "3 kg", "a load"),
        ("Frozen boxes", "3", "a load"),
    ],
)
def test_an_unused_column_that_looks_important_is_a_warning(title, cell, kind):
    text = f"id,x,y,{title}\ndepot,0,0,\nA,1,1,{cell}\n"
    (warning,) = read(text).warnings
    assert f"looks like {kind}" in warning and f"--column ignore={shlex.quote(title)}" in warning
    assert read(text, column={"ignore": title}).warnings == ()


@pytest.mark.parametrize(
    ("title", "cell"),
    [("Phone", "0123 456"), ("Order value", "12.50"), ("Service type", "repair"), ("Zip", "1234")],
)
def test_other_columns_are_no_warning(title, cell):
    problem = read(f"id,x,y,{title}\ndepot,0,0,\nA,1,1,{cell}\n")
    assert problem.warnings == () and problem.customers[0].extra == {title: cell}


@pytest.mark.parametrize(
    ("rows", "warning"),
    [
        ("depot,5,50\nA,50.1,5\nB,50.2,5", "km from every stop (are lat and lon swapped?)"),
        ("depot,50,5\nA,50.1,5\nB,50.2,-5\nC,50,5.1", "'B' (row 4) is 7"),
        ("depot,50,5\nA,50.01,5\nB,50.02,5\nC,51,5", "'C' (row 5) is 111 km"),
        ("depot,50,5\nA,51,5\nB,53,7\nC,55,9", None),
    ],
)
def test_far_stops(rows, warning):
    warnings = read(f"id,lat,lon\n{rows}\n").warnings
    assert [warning in text for text in warnings] == [True] * bool(warning)


def test_units_in_doubt():
    head = "id,lat,lon,open,close,service\ndepot,50,5,,,\n"
    assert "--time-unit s" in read(f"{head}A,50.1,5,8:00,9:00,600\n").warnings[0]
    assert read(f"{head}A,50.1,5,8:00,9:00,600\n", time_unit="s").customers[0].service == 10
    (stop,) = read(f"{head}A,50.1,5,8.5,12,0.25\n", time_unit="h").customers
    assert (stop.windows, stop.service) == (((510, 720),), 15)
    planar = "id,x,y,open,close\ndepot,0,0,,\nA,1,1,{},{}\n"
    assert read(planar.format(28800, 32400)).customers[0].windows == ((28800, 32400),)
    assert "Unix" in read(planar.format(1795165200, 1795172400)).warnings[0]
    assert "degrees" in read("id,x,y\ndepot,5.1234,50.1234\nA,5.2345,50.2345\n").warnings[0]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"column": ["service"]}, "--column must be like"),
        ({"column": ["servise=y"]}, "did you mean 'service'?"),
        ({"column": ["service=Note"]}, "did you mean 'notes'?"),
        ({"column": ["service=notes", "demand=notes"]}, "already given as service"),
        ({"column": ["service=notes"]}, "row 3, column 4 (notes): expected a number"),
        ({"depot": "AA"}, "--depot: no row has the id 'AA'; did you mean 'A'?"),
        ({"time_unit": "days"}, "--time-unit must be s, min or h"),
        ({"timezone": "Europe/Berln"}, "did you mean 'Europe/Berlin'?"),
    ],
)
def test_bad_flags(refusal, flags, message):
    assert message in refusal("id,x,y,notes\ndepot,0,0,\nA,1,1,ring\n", **flags)


@pytest.mark.parametrize("command", [["solve"], ["diversify", "--days", 2, "--spread", 5]])
def test_warnings_and_flags_stay_with_the_plan(run, tmp_path, command):
    sheet, plan, page = (tmp_path / name for name in ("s.csv", "plan.json", "page.html"))
    sheet.write_text("id,x,y,Takes,<b>Heft\nYard,0,0,,\nA,3,4,10,3 kg\n")
    flags = "--depot", "Yard", "--column", "service=Takes", "--shift", "8:00-17:00"
    ran = run(*command, sheet, *flags, "--iterations", 20, "-o", plan, "-o", page)
    assert ran.status == 0 and "cmtw: warning: column 5 (<b>Heft)" in ran.err
    assert "--column" in json.loads(plan.read_text())["warnings"][0]
    assert cmtw.read_plan(plan).warnings == tuple(json.loads(plan.read_text())["warnings"])
    assert "column 5 (&lt;b&gt;Heft) looks like a load" in page.read_text()
    checked = run("check", sheet, plan)
    assert checked.status == 0 and "--column service=Takes" in checked.err


def test_inspect_shows_what_was_understood(run, tmp_path):
    sheet = tmp_path / "s.csv"
    sheet.write_text(
        "Job No,lat,lon,Hours,service (s),Heft\ndepot,50,5,7:00-19:00,,\n"
        "A,50.1,5,22:00-01:30 (+1); 8-18 except 12-13,150,3 kg\n"
    )
    ran = run("inspect", sheet, "--vehicles", 2)
    lines = [" ".join(line.split()) for line in ran.out.splitlines()]
    assert ran.status == 0 and lines[0] == "s: 1 stop, read as a sheet"
    assert {"1 Job No id", "5 service (s) service, in seconds", "6 Heft carried along"} <= {*lines}
    assert "vehicle 2 07:00-19:00" in lines
    assert "A 50.1, 5 2.5 min 08:00-12:00; 13:00-18:00; 22:00-01:30 (+1)" in lines
    assert lines[-2] == "Warnings"
    data = json.loads(run("inspect", sheet, "--json").out)
    assert data["columns"][3]["key"] == "windows" and len(data["warnings"]) == 1
    assert cmtw.read(data["problem"]) == cmtw.read(sheet)


def test_inspect_shows_the_columns_of_a_sheet_that_is_refused(run, tmp_path):
    (tmp_path / "s.csv").write_text("Job No,lat,lon\nA,50,5\n")
    ran = run("inspect", tmp_path / "s.csv")
    assert ran.status == 2 and "Job No  id" in ran.out and "--depot" in ran.err


@pytest.mark.parametrize("name", ["scale.vrp", "vroom-own-keys.json", "cordeau-depots.txt"])
def test_inspect_takes_every_format(name, request):
    file = request.config.rootpath / "tests" / "cases" / "inputs" / name
    text = str(cmtw.inspect(file))
    assert all(f"\n  {customer.id} " in text for customer in cmtw.read(file).customers)
