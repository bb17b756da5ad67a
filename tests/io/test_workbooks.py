"""What workbooks and frames store differently from what they show."""

import datetime as dt
import io
import random
import re
import zipfile
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import openpyxl
import pytest
from openpyxl.utils.datetime import MAC_EPOCH

import cmtw
from cmtw.io.sheets import cells, grids
from tests.io.test_fuzzing import ROUNDS, damaged_text

CASES = Path(__file__).parents[1] / "cases" / "inputs"
SHEET, BOOK = "xl/worksheets/sheet1.xml", "xl/workbook.xml"
DAY = 1440


def workbook(titles, *rows, merged=(), above=(), epoch=None):
    """Stops A, B and so on, with these columns from D on."""
    book = openpyxl.Workbook()
    book.epoch = epoch or book.epoch
    stops = [[id, 52.01, 5, *row] for id, row in zip("ABCD", rows, strict=False)]
    for row in [*above, ["id", "lat", "lon", *titles], ["depot", 52, 5], *stops]:
        book.active.append(row)
    for reference in merged:
        book.active.merge_cells(reference)
    book.save(file := io.BytesIO())
    return file.getvalue()


def rewritten(content, part, change):
    whole = zipfile.ZipFile(io.BytesIO(content))
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name in whole.namelist():
            data = whole.read(name)
            archive.writestr(name, change(data.decode()) if name == part else data)
    return file.getvalue()


def with_formulas(title, write):
    """As XlsxWriter leaves it. `write` fills E3 and E4."""
    xlsxwriter = pytest.importorskip("xlsxwriter")
    with xlsxwriter.Workbook(file := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        rows = [["id", "x", "y", "crates", title], ["depot", 0, 0], ["A", 1, 1, 0], ["B", 2, 2, 5]]
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)
        write(sheet)
    return file.getvalue()


def results(*stored):
    return lambda sheet: [
        sheet.write_formula(f"E{row}", f"=D{row}*10", None, value)
        for row, value in enumerate(stored, 3)
    ]


def windows(content, **options):
    return {c.id: list(c.windows or ()) for c in cmtw.read(content, **options).customers}


def on(days, opens, closes):
    return [(day * DAY + opens * 60, day * DAY + closes * 60) for day in days]


def test_stored_zeros_are_refused(run):
    ran = run("solve", CASES / "uncomputed-formulas.xlsx", "--capacity", 50)
    assert ran.status == 2
    assert re.search(
        r"row 3, column [56] \((demand|service)\) is a formula that was never", ran.err
    )


@pytest.mark.parametrize("title", ["demand", "service", "windows", "skills"])
@pytest.mark.parametrize(
    "write",
    [results(0, 0), results("", ""), lambda sheet: sheet.write_array_formula("E3:E4", "{=D3:D4}")],
    ids=["zeros", "empty", "array"],
)
def test_a_formula_that_was_never_computed_is_named(refusal, title, write):
    assert f"row 3, column 5 ({title}) is a formula" in refusal(with_formulas(title, write))


def test_a_formula_among_plain_numbers_is_refused(refusal):
    def write(sheet):
        sheet.write("E3", 7)
        sheet.write("E4", "=D4*10")

    assert "row 4, column 5 (demand) is a formula" in refusal(with_formulas("demand", write))


@pytest.mark.parametrize(
    "change",
    [
        lambda xml: re.sub(r"<(/?)(?=\w)", r"<\1x:", xml).replace("xmlns=", "xmlns:x="),
        lambda xml: re.sub(r' r="[A-E]?\d"', "", xml),
        lambda xml: xml.replace("><", ">\n  <"),
        lambda xml: re.sub(r'(r="E[34]")(><f>[^<]*</f>)<v>0</v>', r'\1 t="str"\2', xml),
        lambda xml: xml.replace("<f>D3*10", '<f t="shared" ref="E3:E4" si="0">D3*10').replace(
            "<f>D4*10</f>", '<f t="shared" si="0"/>'
        ),
    ],
    ids=["prefixes", "no references", "indented", "text without a value", "shared"],
)
def test_formulas_are_found_however_the_xml_is_written(refusal, change):
    content = rewritten(with_formulas("demand", results(0, 0)), SHEET, change)
    assert "row 3, column 5 (demand) is a formula" in refusal(content)


def test_a_computed_zero_is_read():
    beside_another = with_formulas("demand", results(0, 50))
    assert [c.demand for c in cmtw.read(beside_another).customers] == [0, 50]
    zeros = with_formulas("demand", results(0, 0))
    saved = rewritten(zeros, BOOK, lambda xml: xml.replace(' fullCalcOnLoad="1"', ""))
    assert [c.demand for c in cmtw.read(saved).customers] == [0, 0]


def test_a_computed_empty_text_is_an_empty_cell():
    def change(xml):
        return re.sub(r'(r="E[34]")(><f>[^<]*</f>)<v>0</v>', r'\1 t="str"\2<v></v>', xml)

    content = rewritten(with_formulas("windows", results(0, 0)), SHEET, change)
    assert windows(content) == {"A": [], "B": []}


def test_formulas_that_are_not_planned_by_do_no_harm():
    carried = cmtw.read(with_formulas("invoice", results(0, 0)))
    assert "never computed" in carried.customers[1].extra["invoice"]

    def total(sheet):
        sheet.write_column("E3", [3, 4, "=SUM(E3:E4)"])
        sheet.write("A5", "Total")

    assert [c.demand for c in cmtw.read(with_formulas("demand", total)).customers] == [3, 4]


def test_a_matrix_of_uncomputed_formulas_is_refused(refusal):
    book = openpyxl.Workbook()
    for row in [None, "depot", "A"], ["depot", 0, "=2+3"], ["A", "=2+3", 0]:
        book.active.append(row)
    book.save(file := io.BytesIO())
    assert "row 2, column 3 is a formula" in refusal("id\ndepot\nA\n", matrix=file.getvalue())


def test_hours_merged_over_weekdays_hold_for_each():
    found = windows(CASES / "merged-across.xlsx")
    assert found["A"] == on([0, 1, 2], 9, 12)
    assert found["B"] == on([0], 8, 9) + on([1], 10, 11) + on([2], 8, 9)


@pytest.mark.parametrize(
    "titles",
    [
        ["Monday", "Tuesday", "Wednesday"],
        ["Montag", "Dienstag", "Mittwoch"],
        ["hours_mon", "hours_tue", "hours_wed"],
        ["Mon window", "Tue window", "Wed window"],
    ],
)
def test_a_block_of_hours_holds_for_its_rows_and_weekdays_alone(titles):
    content = workbook(
        [*titles, "service"],
        ["7:00-8:00", "9:00-12:00"],
        [],
        merged=["A1:G1", "E4:G5"],
        above=[["Stops from Mon to Wed"]],
    )
    assert windows(content) == {"A": on([0], 7, 8) + on([1, 2], 9, 12), "B": on([1, 2], 9, 12)}
    assert [customer.service for customer in cmtw.read(content).customers] == [0, 0]


def test_closed_may_be_merged_over_pairs_of_columns():
    content = workbook(
        ["from", "to"] * 3,
        ["closed", None, None, None, "9:00", "12:00"],
        merged=["D1:E1", "F1:G1", "H1:I1", "D4:G4"],
        above=[[None, None, None, "Mon", None, "Tue", None, "Wed"]],
    )
    assert windows(content) == {"A": on([2], 9, 12)}


def test_a_cell_merged_over_unrelated_columns_counts_in_the_first():
    content = workbook(
        ["address", "skills", "service", "demand"],
        ["12 High Street", None, 10],
        merged=["D3:E3", "F3:G3"],
    )
    notes = []
    (customer,) = cmtw.read(content, on_note=notes.append).customers
    assert (customer.extra, customer.service) == ({"address": "12 High Street"}, 10)
    assert not customer.skills and not customer.demand
    assert any("D3:E3" in note and "F3:G3" in note for note in notes)


def test_what_lies_hidden_under_a_merged_cell_is_not_read():
    def merge(xml):
        ranges = '<mergeCells><mergeCell ref="D3:E3"/><mergeCell ref="F3:G3"/></mergeCells>'
        return xml.replace("</sheetData>", f"</sheetData>{ranges}")

    plain = workbook(["Mon", "Tue", "note", "demand"], ["9:00-12:00", "7:00-8:00", "ring", 99])
    (customer,) = cmtw.read(rewritten(plain, SHEET, merge)).customers
    assert (list(customer.windows), customer.demand) == (on([0, 1], 9, 12), 0)


def test_times_past_midnight_in_the_1904_calendar():
    assert windows(CASES / "dates-from-1904.xlsx") == {"A": on([0], 22, 24), "B": on([0], 21, 25)}


@pytest.mark.parametrize("zero", [dt.datetime(1899, 12, 30), MAC_EPOCH])
@pytest.mark.parametrize("formatted", [True, False])
def test_both_calendars_give_the_same_dates(zero, formatted):
    day = dt.datetime(2027, 1, 15)
    row = [day if formatted else (day - zero).days, "9:00-12:00", 45_000]
    problem = cmtw.read(workbook(["date", "windows", "demand"], row, epoch=zero))
    assert (problem.extra["_day_zero"], problem.customers[0].demand) == ("2027-01-15", 45_000)


@pytest.mark.parametrize("zero", [dt.datetime(1899, 12, 30), MAC_EPOCH])
def test_both_calendars_give_the_same_unformatted_windows(zero):
    day = (dt.datetime(2027, 1, 15) - zero).days
    problem = cmtw.read(workbook(["open", "close"], [day + 0.375, day + 0.5], epoch=zero))
    assert (problem.extra["_day_zero"], problem.customers[0].windows) == (
        "2027-01-15",
        ((540, 720),),
    )
    seconds = workbook(["open", "close"], [36_000, 43_200], epoch=zero)
    assert windows(seconds) == {"A": on([0], 10, 12)}


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_a_frames_timestamps_keep_their_zone(library):
    moment = dt.datetime(2027, 1, 15, 8, tzinfo=ZoneInfo("America/New_York"))
    frame = pytest.importorskip(library).DataFrame({"open": [moment], "both": [[moment, moment]]})
    _, (_, (cell, pair)) = grids.of_frame(frame).rows()
    assert cell == pair[1] == moment
    assert cells.as_text(cell) == "2027-01-15T08:00:00-05:00[America/New_York]"
    columns = {"id": ["depot", "A"], "lat": [52, 52], "lon": [5.0, 5.1], "open": [None, moment]}
    columns["close"] = [None, moment + dt.timedelta(hours=1)]
    frame = pytest.importorskip(library).DataFrame(columns)
    assert windows(frame, timezone="Europe/Berlin") == {"A": on([0], 14, 15)}


def test_numpys_nanoseconds_are_times_and_not_counts():
    pair = np.array(["2027-01-15T08:00", "2027-01-15T09:00"], "datetime64[ns]")
    frame = pytest.importorskip("pandas").DataFrame({"windows": [pair]})
    _, (_, (cell,)) = grids.of_frame(frame).rows()
    assert cell == [dt.datetime(2027, 1, 15, 8), dt.datetime(2027, 1, 15, 9)]


@pytest.mark.parametrize("name", ["uncomputed-formulas", "merged-across", "dates-from-1904"])
def test_a_damaged_worksheet_is_read_or_refused(name):
    rng, content, refused = random.Random(name), (CASES / f"{name}.xlsx").read_bytes(), 0
    for _ in range(ROUNDS // 3):
        try:
            cmtw.read(rewritten(content, SHEET, lambda xml: damaged_text(xml, rng)))
        except cmtw.InputError:
            refused += 1
    assert refused
