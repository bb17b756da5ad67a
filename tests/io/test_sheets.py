import datetime as dt
import io
import math
from dataclasses import replace

import openpyxl
import pytest

import cmtw

DAY = 1440
HEAD = "id,lat,lon,windows\ndepot,48.1,11.5,\n"


def read(text, **options):
    return cmtw.read(text.encode(), **options)


def with_windows(cell):
    return f'{HEAD}A,48.2,11.6,"{cell}"\n'


def workbook(rows, change=None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    if change:
        change(book)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def test_a_clean_sheet(sample):
    notes = []
    problem = read(sample("stops.csv"), capacity="2000", speed=30, on_note=notes.append)
    note = {"note": "ring twice, side door"}
    assert problem.customers == (
        cmtw.Customer("Bäckerei Müller", [(510, 540), (840, 900)], 10, 3, 1, extra=note),
        cmtw.Customer("clinic", [(600, 660)], 15, 1.5, 2),
        cmtw.Customer("C3", None, 5, 1200, 3),
    )
    assert problem.vehicles == (cmtw.Vehicle("vehicle", None, 2000),)
    assert problem.legs.time(0, 1) == pytest.approx(2 * 2.003, abs=0.01)
    assert len(notes) == 2 and notes[0].endswith("'note'") and "30 km/h" in notes[1]


CLEAN = "id,x,y,windows,service,demand\ndepot,0,0,,,\nA,1.5,2,08:30-09:00; 14:00-15:00,90,1200\n"
WINDOWS = "8:30-9:00; 14:00-15:00"


@pytest.mark.parametrize(
    "text",
    [
        f'ID ; X ; Y ; Time Windows ; Service time ; QTY\nDepot;0;0\nA;1,5;2;"{WINDOWS}";90;1.200',
        f"sep=|\nid|x|y|windows|service|demand|\nA|1.5|2|{WINDOWS}|1:30|1,200|\ndepot|0|0||||\n",
        f"Tuesday's stops\n\nid\tx\ty\twindows\tservice (h)\tload\n\t\t\ndepot\t0\t0\n"
        f"A\t1.5\t2\t{WINDOWS}\t1.5\t1 200\nTotal\t\t\t\t1.5\t1200\n",
        "id,x,y,open 1,close 1,open 2,close 2,service_min,demand\n"
        "depot,0,0\nA,1.5,2,08.30,09.00,2pm,3 PM,90,1.2e3\n",
        "name,x,y,from,to,from,to,duration,demand\ndepot,0,0\n"
        "A,1.5,2,8:30,9:00,14:00,15:00,1h30,1200\n",
        "id,x,y,tw_start,tw_end,service,demand\n,,,hh:mm,hh:mm,s,kg\ndepot,0,0\n"
        "A,1.5,2,510,540,5400,1200\nA,1.5,2,840,900,5400,\n",
        "id,x,y,window,service,demand\ndepot,0,0\n"
        "A,1.5,2,14:00-15:00,90 min,1200\n,,,8:30-9:00,,\n",
        "id,x,y,windows,service,demand\ndepot,0,0,-,n/a,\n"
        'A,1.5,2,"[(510, 540), (840, 900)]",90,1200',
        f"```csv\n{CLEAN}```\n",
    ],
)
def test_a_sheet_as_people_save_it_is_the_clean_one(text):
    assert read(text) == read(CLEAN)


@pytest.mark.parametrize(
    ("cell", "windows"),
    [
        ("9:00 – 12:00", [(540, 720)]),
        ("09.00-12.30", [(540, 750)]),
        ("9-12, 14-16", [(540, 720), (840, 960)]),
        ("9h30 to 12h / 14:00:30-15:00", [(570, 720), (840.5, 900)]),
        ("9 bis 12 Uhr", [(540, 720)]),
        ("0900-1230", [(540, 750)]),
        ("0.375-0.5", [(540, 720)]),
        ("480-540.5", [(480, 540.5)]),
        ("480,5-2000", [(480.5, 2000)]),
        ("2-4pm", [(840, 960)]),
        ("11-1 p.m.", [(660, 780)]),
        ("9am-5", [(540, 1020)]),
        ("12am-12pm", [(0, 720)]),
        ("noon-midnight", [(720, DAY)]),
        ("22:00-02:00", [(1320, DAY + 120)]),
        ("00:00-00:00", [(0, DAY)]),
        ("10:00-10:00", [(600, 600)]),
        ("before 9:00; after 17:00", [(0, 540), (1020, DAY)]),
        ("anytime", None),
        ("Tue", [(DAY, 2 * DAY)]),
        ("Mon 9:00-10:00, 11:00-12:00; Sat closed", [(540, 600), (660, 720)]),
        ("Mon 9:00-10:00, Tuesday: 9:00-10:00", [(540, 600), (DAY + 540, DAY + 600)]),
        ("Mon, Wed 1:00-2:00", [(60, 120), (2 * DAY + 60, 2 * DAY + 120)]),
        ("1:00-2:00 (Mo-Di)", [(60, 120), (DAY + 60, DAY + 120)]),
        ("Tue 1:00-2:00; 3:00-4:00", [(DAY + 60, DAY + 120), (DAY + 180, DAY + 240)]),
        ("Sun 22:00-Mon 02:00", [(6 * DAY + 1320, 7 * DAY + 120)]),
        ("2025-03-04 1:00-2:00; 5.3.2025 1:00-2:00", [(60, 120), (DAY + 60, DAY + 120)]),
        ("2/28/2025 1:00-2:00; Sat 3/1/2025 1:00-2:00", [(60, 120), (DAY + 60, DAY + 120)]),
        ("Tuesday, March 4, 2025 1:00-2:00", [(60, 120)]),
        ("4 Mar 2025 23:00 - Mar 5, 2025 1:00", [(1380, DAY + 60)]),
        ("2025-03-04T09:00:00 - 2025-03-04T10:00:00", [(540, 600)]),
    ],
)
def test_windows(cell, windows):
    assert read(with_windows(cell)).customers[0].windows == (windows and tuple(windows))


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("12:00-09:00", "closes at 9:00, before it opens at 12:00"),
        ("9:00-5:00", "24-hour clock"),
        ("540-480", "closes at 480"),
        ("900-1200", "could be a time of day or count minutes"),
        ("9:75-10:00", "9:75 is not a time of day"),
        ("9.5-11", "9.5 is not a time of day"),
        ("25:00-26:00", "25:00 is not a time of day"),
        ("13pm-14pm", "13pm is not a time of day"),
        ("3/4/2025 9:00-10:00", "the day or the month first"),
        ("2025-02-30 9:00-10:00", "no date 2025-02-30"),
        ("Tue 2025-03-05 9:00-10:00", "is a Wed"),
        ("2025-03-05 9:00 - 2025-03-04 10:00", "before"),
        ("9:00-", "cannot read"),
        ("-5-10", "cannot read"),
        ("9", "cannot read"),
        ("mornings", "cannot read 'mornings'"),
        ("9:00-10:00 Mon 11:00-12:00 Tue", "cannot read"),
        ("closed", "'A' is never open"),
    ],
)
def test_unclear_windows_are_refused_with_row_and_column(refusal, cell, message):
    found = refusal(with_windows(cell))
    assert found.startswith("row 3, column 4 (windows): ") and message in found


def test_small_bare_numbers_in_the_plane_need_a_unit(refusal):
    sheet = "id,x,y,windows%s\ndepot,0,0,\nA,1,1,9-12\n"
    assert "row 3, column 4" in refusal(sheet % "")
    assert read(sheet % " (min)").customers[0].windows == ((9, 12),)
    assert read(sheet % " [h]").customers[0].windows == ((540, 720),)
    assert read(sheet % "" + "B,2,2,100-200\n").customers[0].windows == ((9, 12),)


def test_weekdays_give_a_shift_a_day_and_repeat_the_daily_windows():
    text = with_windows("9:00-10:00; Fri 12:00-13:00")
    problem = read(text, weekdays="Mon,Wed", shift="08:00-17:00", vehicles=2)
    assert [(v.id, v.count, v.shift) for v in problem.vehicles] == [
        ("Mon", 2, (480, 1020)),
        ("Wed", 2, (2 * DAY + 480, 2 * DAY + 1020)),
    ]
    assert [opens for opens, _ in problem.customers[0].windows] == [540, 3420, 4 * DAY + 720]
    assert read(text, weekdays=["Mon", "Wed"], shift=(480, 1020), vehicles=2) == problem


def test_a_night_shift_reaches_the_next_mornings_windows():
    problem = read(with_windows("01:00-02:00"), shift="22:00-06:00")
    assert cmtw.solve(problem, iterations=5).routes[0].stops[0].start >= DAY + 60


def test_without_a_shift_a_vehicle_can_return_from_a_window_past_midnight():
    problem = read(f"{HEAD}A,48.6,11.6,Mon 23:55-00:05\n")
    assert cmtw.solve(problem, iterations=5).status == "feasible"


def test_the_depots_windows_are_the_shifts():
    problem = read("id,x,y,Mon,Tue,Wed\ndepot,0,0,8:00-9:00,closed,7:00-9:00\nA,1,1,,,8:00-8:30\n")
    assert {v.id: v.shift for v in problem.vehicles} == {"Mon": (480, 540), "Wed": (3300, 3420)}
    assert problem.customers[0].windows == ((3360, 3390),)
    assert read(CLEAN).vehicles[0].shift == (0, math.inf)


def test_dates_count_from_the_first_one():
    text = "id,x,y,date,open,close\ndepot,0,0\nA,1,1,2025-03-07,9:00,\nB,2,2,45726,,9:00\n"
    problem = read(text, weekdays="Mon-Fri")
    assert [vehicle.id for vehicle in problem.vehicles] == ["2025-03-07", "2025-03-10"]
    assert [c.windows for c in problem.customers] == [((540, DAY),), ((3 * DAY, 3 * DAY + 540),)]


def test_every_other_customer_key():
    problem = read(
        "id,latlon,service,service min,service max,demand 2,demand 1,skills,prize,importance\n"
        'depot,"1.5, 2.5"\n007,"48.1 S, 11.5",5,4,9,2,1,"cold, lift",30,2\n'
    )
    assert problem.customers == (
        cmtw.Customer("007", None, 5, (1, 2), 1, 4, 9, ["cold", "lift"], 30, 2),
    )
    assert problem.locations[1] == cmtw.Location(lat=-48.1, lon=11.5)


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
@pytest.mark.parametrize(
    "cell", ["9:00-10:00", "Tue 22:00-02:00", "2025-03-04 9:00-9:00", "0-100.5"]
)
def test_a_sheet_that_we_wrote_is_read_back(tmp_path, suffix, cell):
    problem = read(with_windows(cell).replace("A,", "=1+1,"))
    cmtw.write(problem, tmp_path / f"stops.{suffix}")
    assert cmtw.read(tmp_path / f"stops.{suffix}").customers == problem.customers


def test_a_customer_may_be_called_total():
    assert read(f"{HEAD}A,48.2,11.6,\nTotal,48.3,11.7,\n").customers[1].id == "Total"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,x,y,windwos\ndepot,0,0,\n", "row 1, column 4 (windwos): did you mean 'windows'?"),
        ("id,x,y,x\ndepot,0,0,0\n", "column 4 (x): column 2 (x) gives x too"),
        ("id,x,windows\ndepot,0,\n", "no column y"),
        ("id,x,y,from\ndepot,0,0,\n", "no column close"),
        ("x,y,windows\n0,0,\n", "give --depot"),
        ("id,windows\ndepot,\n", "--matrix"),
        ("id,x,y\nA,0,0\n", "no row has the id 'depot'"),
        ("id,x,y\ndepot,0,0\n,1,1\n", "row 3, column 1 (id): the id is missing"),
        ("id,x,y\ndepot,0,0\nA,1,\n", "row 3, column 3 (y): 'A' has no y"),
        ("id,x,y\ndepot,0,0\nA,1,1\nA,1,2\n", "row 4, column 3 (y): duplicate id 'A'"),
        ("id,x,y\ndepot,0,0\nA,1,1\nA,1,1\n", "row 4, column 1 (id): duplicate id 'A'"),
        ("id,x,y\ndepot,0,0\nA,1,5,2\n", "row 3, column 4: '2' lies beyond the header"),
        ("id;x;y;demand\ndepot;0;0;\nA;1;1;1,200\n", "row 3, column 4 (demand): '1,200' could"),
        ("id,x,y,service\ndepot,0,0,\nA,1,1,-5\n", "column 4 (service): service must not be"),
        ("id,x,y,service\ndepot,0,0,\nA,1,1,NaN\n", "column 4 (service): expected a number"),
        (f"{HEAD}A,148.2,11.6,\n", "row 3, column 2 (lat): lat must be at most 90"),
        (f"{HEAD}A,48.2,11.6,9:00-10:00\nB,48.2,11", "row 4 has too few cells"),
        (f'{HEAD}A,48.2,11.6,"9:00-10:00\n', "row 3: a quote is never closed"),
        ("Dear all,\nhere are the stops", "the format is not known"),
    ],
)
def test_bad_sheets_are_refused_with_place_and_cause(refusal, text, message):
    assert message in refusal(text)


ROWS = [
    ["id", "x", "y", "open", "close", "service", "demand"],
    ["depot", 0, 0],
    ["A", 1.5, 2, dt.time(8, 30), dt.time(9), dt.time(1, 30), 1200],
    [None, None, None, dt.timedelta(hours=14), "15:00"],
]


def test_a_workbook_with_time_cells_merged_cells_and_a_cover_sheet():
    def change(book):
        book.active.merge_cells("A3:A4")
        book.create_sheet("Cover", 0)["A1"] = "Stops of the week"

    assert cmtw.read(workbook(ROWS, change)) == read(CLEAN)


def test_a_merged_cell_holds_for_each_of_its_rows():
    rows = [["id", "x", "y", "service"], ["depot", 0, 0], [1, 1, 1, 20], [2.0, 2, 2]]
    problem = cmtw.read(workbook(rows, lambda book: book.active.merge_cells("D3:D4")))
    assert [(c.id, c.service) for c in problem.customers] == [("1", 20), ("2", 20)]


def test_a_sheet_can_be_chosen(refusal):
    def change(book):
        for row in ROWS[:2]:
            (book["B"] if "B" in book else book.create_sheet("B")).append(row)

    notes = []
    assert cmtw.read(workbook(ROWS, change), on_note=notes.append).customers
    assert "not 'B'" in notes[0]
    assert not cmtw.read(workbook(ROWS, change), sheet="b").customers
    assert "only Sheet, B" in refusal(workbook(ROWS, change), sheet="C")


@pytest.mark.parametrize(
    ("cell", "message"), [("=A1", "no saved value"), (dt.datetime(2025, 9, 12), "holds the date")]
)
def test_what_excel_hides_is_not_read_as_empty_or_as_a_date(refusal, cell, message):
    found = refusal(workbook([["id", "x", "y", "windows"], ["depot", 0, 0], ["A", 1, 1, cell]]))
    assert "row 3, column 4" in found and message in found


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_frames(sample, library):
    frames = pytest.importorskip(library)
    assert cmtw.read(frames.read_csv(io.StringIO(sample("stops.csv")))) == read(sample("stops.csv"))
    columns = {"id": ["depot", "A"], "x": [0, 1], "y": [0, 1], "windows": [None, [[9, 12]]]}
    assert cmtw.read(frames.DataFrame(columns)).customers[0].windows == ((9, 12),)


def test_a_pandas_index_gives_the_ids(sample):
    frame = pytest.importorskip("pandas").read_csv(io.StringIO(sample("stops.csv")), index_col=0)
    assert cmtw.read(frame) == cmtw.read(frame.rename_axis(None)) == read(sample("stops.csv"))


def test_first_counts_stops_and_not_rows(sample):
    whole = read(sample("stops.csv"))
    expected = replace(whole, customers=whole.customers[:1], locations=whole.locations[:2])
    assert read(sample("stops.csv"), first=1) == expected


def test_a_public_week(public_data):
    path = public_data / "appointments" / "bayern.csv"
    problem = cmtw.read(path, first=100, weekdays="Mon-Fri", shift="08:00-19:00", speed=48)
    assert {len(customer.windows) for customer in problem.customers} == {5}
    assert (len(problem.customers), len(problem.vehicles)) == (100, 5)
