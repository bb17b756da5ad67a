"""`record`, and the reader of single times."""

import datetime as dt
import io
import random
from pathlib import Path
from zoneinfo import ZoneInfo

import openpyxl
import pytest

import cmtw
from cmtw.io.notes import Doubt
from tests.io.test_fuzzing import ROUNDS, damaged_text

TRACKER = Path(__file__).parents[1] / "cases" / "inputs" / "tracker.csv"
FRIDAY = "2027-01-15"
BERLIN = ZoneInfo("Europe/Berlin")
STAMP = dt.datetime(2027, 1, 15, 9, 42, tzinfo=BERLIN)
UNIX = int(STAMP.timestamp())


@pytest.fixture
def history(tmp_path):
    """A file in which these arrivals are planned for Friday."""

    def history(unit=None, **planned):
        day = cmtw.PastDay(FRIDAY, planned or {"bank": 570, "kiosk": 860})
        cmtw.write_history(cmtw.History([day], unit), tmp_path / "history.json")
        return tmp_path / "history.json"

    return history


def actual(path):
    return {str(day.date): day.actual for day in cmtw.read_history(path).days if day.actual}


def stored(path, time, date=FRIDAY, **options):
    cmtw.record(path, date, {"bank": time}, **options)
    return actual(path)[FRIDAY]["bank"]


def warnings_of(path, *arguments, **options):
    notes = []
    cmtw.record(path, *arguments, on_note=notes.append, **options)
    return " ".join(note for note in notes if isinstance(note, Doubt))


def workbook(*rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize("planned", [None, (570, 600, 860), (9, 12, 15)])
def test_a_trackers_times_are_times_of_day(run, history, tmp_path, planned):
    ids = ["ATM 1", "Bank 2", "Bank 3"]
    path = history(**dict(zip(ids, planned, strict=True))) if planned else tmp_path / "new.json"
    ran = run("record", path, "--date", FRIDAY, "--sheet", TRACKER)
    assert actual(path) == {FRIDAY: dict(zip(ids, (582, 582, 870), strict=True))}
    assert ran.out.splitlines() == [
        f"Recorded in {path} for Fri 2027-01-15:",
        "  ATM 1   09:42 (582)",
        "  Bank 2  09:42 (582)",
        "  Bank 3  14:30 (870)",
    ]
    assert ("warning" in ran.err and "new history" in ran.err) == (planned is None)


@pytest.mark.parametrize(
    "time",
    [
        *["9.42", "09.42", "9,42", "0942", "9:42 am", "9h42", "9.42 Uhr", "09:42:00", "Fri 9:42"],
        *["582", "582 min", "PT9H42M", "9.7 h", "0.40416667", "46402.40416667"],
        *["2027-01-15 09:42", "15.1.2027 9.42", "1/15/2027 9:42 AM", "2027-01-15T09:42+01:00"],
        *[582, dt.time(9, 42), dt.timedelta(minutes=582), STAMP, STAMP.replace(tzinfo=None)],
    ],
    ids=str,
)
def test_every_form_of_one_time(history, time):
    assert stored(history(), time) == 582


@pytest.mark.parametrize(
    ("time", "minutes"), [("520", 520), ("600,5", 600.5), ("1e3", 1000), ("0", 0), (9.42, 9.42)]
)
def test_plain_numbers_stay_minutes(history, time, minutes):
    assert stored(history(bank=300), time) == minutes


@pytest.mark.parametrize(
    "time",
    [
        *["9", "9.5", "9.75", "34920", "soon", "9:42-10:00", "9:42 CET", "9:61", "13:00 pm", "-5"],
        *["nan", "Tue 9:42", "2027-01-15", "2027-01-15 9", "2027-01-16 09:42", "1/2/2027 9:42"],
    ],
)
def test_what_is_unclear_is_refused_and_nothing_is_stored(run, history, time):
    path = history()
    ran = run("record", path, "--date", FRIDAY, "kiosk=14:30", f"bank={time}")
    assert (ran.status, ran.out, actual(path)) == (2, "", {})
    assert f"'bank={time}'" in ran.err


def test_digits_that_may_lack_their_colon(history):
    with pytest.raises(cmtw.InputError, match="'1430' could be 14:30"):
        stored(history(bank=860), "1430")
    assert stored(history(bank=1400), "1430") == 1430
    assert "could be 9:42" in warnings_of(history(), FRIDAY, {"bank": "942"})
    cmtw.record(path := history(), FRIDAY, {"bank": "0942", "kiosk": "1430"})
    assert actual(path) == {FRIDAY: {"bank": 582, "kiosk": 870}}


@pytest.mark.parametrize("time", ["9.42", "14.30", "9", "9.5", "0.25", "120", "230.75"])
def test_a_benchmarks_clock_keeps_plain_numbers(run, history, time):
    path = history(bank=12.5, kiosk=180) if time != "0.25" else history(bank=200, kiosk=0.3)
    id = "kiosk" if time == "0.25" else "bank"
    ran = run("record", path, "--date", FRIDAY, f"{id}={time}")
    if time == "0.25":  # Both readings lie near the plan.
        assert (ran.status, "--time-unit" in ran.err) == (2, True)
        ran = run("record", path, "--date", FRIDAY, f"{id}={time}", "--time-unit", "min")
    assert actual(path) == {FRIDAY: {id: float(time)}}
    assert ran.out.split()[-1] == f"{float(time):g}"


def test_a_day_that_begins_at_midnight_still_has_hours(history):
    assert stored(history(bank=570, kiosk=10), "9.42") == 582
    after = cmtw.record(history(bank=570, kiosk=10, shop=700), "2027-01-16", {"new": "9.42"})
    assert after.days[-1].actual == {"new": 582}


@pytest.mark.parametrize(
    ("time", "unit"), [("34920", "s"), ("9.70", "h"), ("582", "min"), ("09:42", "s"), (9.7, "h")]
)
def test_the_unit_of_plain_numbers(history, time, unit):
    assert stored(history(), time, time_unit=unit) == 582
    assert stored(history("second", bank=34_000), time, time_unit=unit) == 34_920


@pytest.mark.parametrize("unit", ["second", None])
@pytest.mark.parametrize("time", ["09:42", "9.42", "34920", 34_920, STAMP], ids=str)
def test_a_history_in_seconds(history, unit, time):
    assert stored(history(unit, bank=34_000), time) == 34_920


def test_minutes_are_not_taken_for_seconds(history):
    with pytest.raises(cmtw.InputError, match="'582' could count minutes"):
        stored(history("second", bank=34_000), "582")


@pytest.mark.parametrize("time", [UNIX, str(UNIX), "09:42", "2027-01-15T08:42Z"])
def test_a_history_of_unix_times(history, time):
    assert stored(history(bank=UNIX - 600), time, timezone="Europe/Berlin") == UNIX


def test_a_timestamp_is_converted_and_gives_the_date(tmp_path):
    rng = random.Random(2)
    zones = ["Europe/Berlin", "America/St_Johns", "Asia/Kolkata", "Pacific/Auckland", "UTC"]
    for index in range(150):
        unix = rng.randrange(1_700_000_000, 1_900_000_000)
        source, target = rng.choice(zones), rng.choice(zones)
        moment = dt.datetime.fromtimestamp(unix, ZoneInfo(source))
        forms = [moment, moment.isoformat(), moment.isoformat(" ", "milliseconds"), str(unix)]
        forms += [f"{unix}000", f"{moment.astimezone(dt.timezone.utc):%Y-%m-%dT%H:%M:%S}Z"]
        arrivals = {str(at): form for at, form in enumerate(forms)}
        (day,) = cmtw.record(tmp_path / f"{index}.json", None, arrivals, timezone=target).days
        local = moment.astimezone(ZoneInfo(target))
        minutes = local.hour * 60 + local.minute + local.second / 60
        assert day.date == local.date()
        assert list(day.actual.values()) == pytest.approx([minutes] * len(forms))


@pytest.mark.parametrize("time", ["2027-01-15T08:42:00Z", "08:42Z", str(UNIX)])
def test_utc_with_no_zone_to_convert_to_is_a_warning(history, time):
    assert "--timezone" in warnings_of(history(), FRIDAY, {"bank": time})
    assert stored(history(), time, timezone="Europe/Berlin") == 582


def test_the_date_must_be_known_and_must_agree(run, history):
    path = history()
    assert "give --date" in run("record", path, "bank=9:42").err
    ran = run("record", path, "--date", "14.1.2027", "bank=2027-01-15 09:42")
    assert "it is on 2027-01-15, but --date is 2027-01-14" in ran.err
    assert run("record", path, "bank=2027-01-15 09:42", "kiosk=missed").status == 0
    assert actual(path) == {FRIDAY: {"bank": 582, "kiosk": None}}
    assert "nothing was planned for 2027-01-14" in warnings_of(path, "2027-01-14", {"bank": 1})


@pytest.mark.parametrize("date", [FRIDAY, None])
def test_the_small_hours_belong_to_the_night_that_was_planned(history, date):
    assert stored(history(bank=1500), "2027-01-16 01:30", date) == 1530
    assert stored(history(bank=1500), "01:30 (+1)") == 1530


def test_what_is_replaced_is_named(run, history):
    run("record", path := history(), "--date", FRIDAY, "bank=520")
    assert (
        "bank  missed, in place of 520" in run("record", path, "--date", FRIDAY, "bank=missed").out
    )


@pytest.mark.parametrize(
    "sheet",
    [
        "Customer ID,Arrival time\nbank,2027-01-15 09:42",
        "stop_name\tarrivedAt\nbank\t2027-01-15T09:42:00.000+01:00",
        "Week 2\n\nKunde;Datum;Ankunft\nbank;15.01.2027;9.42\nkiosk;15.01.2027;",
        "id,name,Arrival date,Arrival time\n17,bank,2027-01-15,9:42 AM",
        "customer,date,arrival,Actual arrival,Planned arrival\nbank,2027-01-15,9:30,9:42,9:30",
        "id,date,arrival (s)\nbank,2027-01-15,34920",
        "id,Arrival (UTC)\nbank,2027-01-15 08:42",
        "id,date,arrival_utc\nbank,2027-01-14,missed\nbank,2027-01-15,08:42",
        f"site,timestamp\nbank,{UNIX}",
    ],
)
def test_columns_are_found_by_their_words(history, sheet):
    cmtw.record(path := history(), sheet=sheet.encode(), timezone="Europe/Berlin")
    assert actual(path)[FRIDAY] == {"bank": 582}


def test_what_an_export_changes_is_undone(history):
    path = history(**{"17": 570, "Bank B": 990})
    sheet = "id;arrival\n17.0;582\nBank\xa0B;1\xa0000,25\nTotal;1582,25\n"
    cmtw.record(path, FRIDAY, sheet=sheet.encode())
    assert actual(path) == {FRIDAY: {"17": 582, "Bank B": 1000.25}}


def test_columns_can_be_named(run, history, tmp_path):
    (sheet := tmp_path / "export.csv").write_text("Who,In,arrival\nbank,9:42,9:30\n")
    command = ["record", path := history(), "--date", FRIDAY, "--sheet", sheet]
    assert "--column id=HEADER" in run(*command).err
    assert "'Whom'" in run(*command, "--column", "id=Whom").err
    assert "id, arrival, date" in run(*command, "--column", "demand=In").err
    assert run(*command, "--column", "id=who", "--column", "arrival=In").status == 0
    assert actual(path) == {FRIDAY: {"bank": 582}}


@pytest.mark.parametrize(
    ("sheet", "message"),
    [
        (b"id,arrived,arrival time\nbank,9:42,9:50\n", "choose with --column arrival=HEADER"),
        (b"id,planned arrival\nbank,9:42\n", "found no columns for id and arrival"),
        (b"id,arrival\nbank,9:42\nbank,9:50\n", "row 3, column 2 .*'bank' appears twice"),
        (b"id,arrival\nbank,\n", "no row has an arrival"),
        (b"id,arrival\n,9:42\n", r"row 2, column 1 \(id\): the id is missing"),
        (b"id,arrival\nbank,600,5\n", "row 2 has more cells"),
        (b"id,date,arrival\nbank,2027-01-14,9:42\n", "it is on 2027-01-14"),
        (b"id,date,arrival\nbank,2027-01-14,2027-01-15 9:42\n", "its row says 2027-01-14"),
        (workbook(["id", "arrival"], ["bank", "=A1"]), "row 2, column 2 .* never computed"),
        (workbook(["id", "arrival"], ["bank", 14.3]), "'14.3' could be a time of day"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_sheet_is_refused_with_place_and_cause(history, sheet, message):
    with pytest.raises(cmtw.InputError, match=message):
        cmtw.record(history(), FRIDAY, sheet=sheet)


def test_a_workbook_of_several_days_and_an_argument_that_overrules(history):
    rows = [["bank", dt.datetime(2027, 1, day, 9, day)] for day in (14, 15)]
    sheet = workbook(["id", "arrival"], *rows)
    cmtw.record(path := history(), None, {"bank": STAMP}, sheet=sheet)
    assert actual(path) == {"2027-01-14": {"bank": 554}, FRIDAY: {"bank": 582}}


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_a_frames_zone_is_converted(history, library):
    columns = {"id": ["bank"], "arrival": [STAMP.astimezone(ZoneInfo("Asia/Tokyo"))]}
    frame = pytest.importorskip(library).DataFrame(columns)
    cmtw.record(path := history(), sheet=frame, timezone="Europe/Berlin")
    assert actual(path) == {FRIDAY: {"bank": 582}}


@pytest.mark.parametrize("planned", [570, 3, 34_000, UNIX])
def test_a_damaged_sheet_is_stored_whole_or_not_at_all(history, planned):
    text = "id;date;arrival\nbank;15.01.2027;9.42\nkiosk;;2027-01-15T08:42:00.5 +01:00\n"
    text += f"atm;2027-01-15;{UNIX}\nshop;1/15/27;Fri 9:42 pm (+1)\n"
    rng, accepted = random.Random(planned), 0
    for _ in range(ROUNDS):
        path = history(**dict.fromkeys(["bank", "kiosk", "atm", "shop"], planned))
        try:
            after = cmtw.record(path, sheet=damaged_text(text, rng), timezone="Europe/Berlin")
        except cmtw.InputError:
            assert actual(path) == {}
        else:
            assert after == cmtw.read_history(path)
            accepted += 1
    assert accepted
