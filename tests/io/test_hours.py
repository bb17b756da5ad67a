"""Cells of windows: every word counts, or the cell is refused."""

import datetime as dt
import random
from zoneinfo import ZoneInfo

import pytest

import cmtw
from tests.oracles import opening

DAY = 1440
WEEK = "Mon Tue Wed Thu Fri Sat Sun".split()


def sheet(cell, title="windows"):
    quoted = cell.replace('"', '""')
    return f'id,lat,lon,{title}\ndepot,48.1,11.5,\nA,48.2,11.6,"{quoted}"\n'.encode()


def shown(content, **flags):
    return "; ".join(cmtw.inspect(content, **flags).to_dict()["stops"][0]["windows"])


@pytest.mark.parametrize(
    "cell",
    [
        "8:00-18:00 (closed 12:00-13:00)",
        "8:00-18:00, closed 12:00-13:00",
        "8:00-18:00; closed 12:00-13:00",
        "closed 12:00-13:00; 8:00-18:00",
        "8:00-18:00 closed 12:00-13:00",
        "8:00-18:00; 12:00-13:00 off",
        "8:00-18:00; 12:00-13:00 closed",
        "8:00-18:00, 12:00-13:00 closed",
        "8:00-18:00 (12:00-13:00 closed)",
        "8:00-18:00 except 12:00-13:00",
        "8am-6pm except 12-1pm",
        "8-18 (lunch 12-13)",
        "8-18 [12-13 lunch]",
        "8:00-18:00 (closed for lunch 12:00-13:00)",
        "8:00-18:00, lunch break 12:00-13:00",
        "8:00-18:00 but not between 12:00 and 13:00",
        "8:00-18:00, no deliveries 12:00-13:00",
        "8:00-18:00, closed from 12:00 to 13:00",
        "8-18 Uhr (Mittagspause 12-13 Uhr)",
        "08:00-18:00, geschlossen 12:00-13:00",
        "closed before 8:00; closed 12:00-13:00; closed after 18:00",
        "08:00-12:00,13:00-18:00",
        '[["08:00", "12:00"], ["13:00", "18:00"]]',
        "[[480, 720], [780, 1080]]",
    ],
)
def test_a_lunch_is_taken_out(cell):
    assert shown(sheet(cell)) == "08:00-12:00; 13:00-18:00"


@pytest.mark.parametrize(
    ("cell", "days"),
    [
        ("Mo-Fr 09:00-17:00; We off", "Mon Tue Thu Fri"),
        ("Mon-Fri 9-17 except Wed", "Mon Tue Thu Fri"),
        ("Mon-Fri except Wed 9-17", "Mon Tue Thu Fri"),
        ("Mon-Fri (not Wed) 9-17", "Mon Tue Thu Fri"),
        ("Mon-Fri 9-17 (closed Wednesdays)", "Mon Tue Thu Fri"),
        ("Mon-Fri 9-17, Wed closed", "Mon Tue Thu Fri"),
        ("Wed closed; Mon-Fri 9-17", "Mon Tue Thu Fri"),
        ("Mo-Fr 9-17, Mi Ruhetag", "Mon Tue Thu Fri"),
        ("9-17; closed Sat, Sun", "Mon Tue Wed Thu Fri"),
        ("9am-5pm, closed on weekends", "Mon Tue Wed Thu Fri"),
        ("daily 9-17 except Sun and Mon", "Tue Wed Thu Fri Sat"),
        ("Mo-Fr 09:00-17:00; PH off", "Mon Tue Wed Thu Fri"),
        ("Mo-Fr,PH 09:00-17:00", "Mon Tue Wed Thu Fri"),
        ("Sa-Mo 09:00-17:00", "Mon Sat Sun"),
        ("weekdays only, 9-17", "Mon Tue Wed Thu Fri"),
    ],
)
def test_days_are_taken_out(cell, days):
    expected = "; ".join(f"{day} 09:00-17:00" for day in days.split())
    assert shown(sheet(cell), weekdays="Mon-Sun") == expected


@pytest.mark.parametrize(
    ("cell", "flags", "expected"),
    [
        ("2026-11-20T08:00:00Z/2026-11-20T12:00:00Z", {}, "08:00-12:00"),
        ("2026-11-20T08:00:00.000Z - 2026-11-20T12:00:00.000Z", {}, "08:00-12:00"),
        ("2026-11-20T08:00:00+01:00/PT4H", {}, "08:00-12:00"),
        ("2026-11-20T08:00+01:00 - 2026-11-20T11:00Z", {}, "08:00-12:00"),
        ("2026-11-20T08:00:00-05:00 - 2026-11-20T12:00:00-05:00", {}, "08:00-12:00"),
        ("2026-11-20T07:00Z - 2026-11-20T11:00Z", {"timezone": "Europe/Berlin"}, "08:00-12:00"),
        ("2026-11-21T00:00Z - 2026-11-21T02:00Z", {"timezone": "US/Pacific"}, "16:00-18:00"),
        ("2026-11-20 07:00-11:00 UTC", {"timezone": "+01:00"}, "08:00-12:00"),
        ("20261120T080000Z/20261120T120000Z", {}, "08:00-12:00"),
        ("1795161600-1795176000", {}, "08:00-12:00"),
        ("1795161600000-1795176000000", {"timezone": "Asia/Kolkata"}, "13:30-17:30"),
        ("2026-11-20 22:00-01:30 (+1)", {}, "22:00-Sat 2026-11-21 01:30"),
        ("until 2026-11-20", {}, "00:00-24:00"),
        ("by 2026-11-20 12:00", {}, "00:00-12:00"),
    ],
)
def test_timestamps(cell, flags, expected):
    assert shown(sheet(cell), **flags) == f"Fri 2026-11-20 {expected}"


@pytest.mark.parametrize(
    ("cell", "quoted"),
    [
        ("8:00-18:00 Ring Twice", "'Ring' is not understood"),
        ("8:00-18:00 (12:00-13:00)", "say what the hours in brackets are"),
        ("Sunrise-Sunset", "'Sunrise' is not understood"),
        ('"by appointment"', "a comment cannot be planned by"),
        ("Mo-Fr 08:00-12:00 || Sa 08:00-12:00", "fallback"),
        ("8:00-18:00 (closed 12:00-13:00", "brackets"),
        ("Mon-Fri 8-18 except Wed 8-12", "open, or closed?"),
        ("8:00-18:00 except", "cannot read"),
        ("8:00-18:00 lunch", "cannot read"),
        ("08:00-12:00 CET", "'CET' is not understood"),
        ("Apr-Oct 08:00-12:00", "depend on the date"),
    ],
)
def test_what_is_not_understood_is_quoted(refusal, cell, quoted):
    message = refusal(sheet(cell))
    assert "row 3, column 4 (windows)" in message and repr(cell) in message and quoted in message


@pytest.mark.parametrize(
    ("titles", "cells", "expected"),
    [
        ("windows,Tue", "8-18,closed", "Mon 08:00-18:00; Wed 08:00-18:00"),
        ("windows,day off", "8-18,Tuesday", "Mon 08:00-18:00; Wed 08:00-18:00"),
        ("windows,Mon,Tue,Wed", "8-18,x,,yes", "Mon 08:00-18:00; Wed 08:00-18:00"),
        ("Mon,Tue,Wed", "8-18,off,8-18", "Mon 08:00-18:00; Wed 08:00-18:00"),
        ("Mon-Tue,Wed", "8-9,10-11", "Mon 08:00-09:00; Tue 08:00-09:00; Wed 10:00-11:00"),
        ("Mon from,Mon to,Tue from,Tue to", "8:00,18:00,closed,", "Mon 08:00-18:00"),
        ("day,windows", "Tue,Mo-Fr 08:00-18:00", "Tue 08:00-18:00"),
        ("day,windows", "Tue,closed 12-13", "Tue 00:00-12:00; Tue 13:00-24:00"),
        ("day,windows,lunch", "Tue,8-18,12-13", "Tue 08:00-12:00; Tue 13:00-18:00"),
        (
            "day,open,close,lunch start,lunch end",
            "Tue,8:00,18:00,12:00,13:00",
            "Tue 08:00-12:00; Tue 13:00-18:00",
        ),
    ],
)
def test_columns_narrow_each_other_down(titles, cells, expected):
    text = f"id,lat,lon,{titles}\ndepot,48.1,11.5\nA,48.2,11.6,{cells}\n"
    assert shown(text.encode(), weekdays="Mon-Wed") == expected


@pytest.mark.parametrize(
    ("titles", "cells", "expected"),
    [
        (
            "Start date,Start time,End date,End time",
            "2026-11-20,22:00,2026-11-21,02:00",
            [(22, 26)],
        ),
        ("Date from,Date to,TW from,TW to", "2026-11-20,2026-11-21,8:00,9:00", [(8, 9), (32, 33)]),
        ("Due date,Time window", "2026-11-20,8:00-9:00", [(8, 9)]),
        ("Deadline", "2026-11-20 12:00", [(0, 12)]),
        ("Date,Start (UTC),End (UTC)", "2026-11-20,7:00,8:00", [(8, 9)]),
    ],
)
def test_dates_and_times_in_columns_of_their_own(titles, cells, expected):
    text = f"id,lat,lon,{titles}\ndepot,48.1,11.5\nA,48.2,11.6,{cells}\n"
    (stop,) = cmtw.read(text.encode(), timezone="Europe/Berlin").customers
    assert stop.windows == tuple((60 * opens, 60 * closes) for opens, closes in expected)


def test_the_depots_closures_count():
    text = "id,lat,lon,windows\ndepot,48.1,11.5,Mon-Wed 7-18; Tue off\nA,48.2,11.6,9-10\n"
    assert [vehicle.id for vehicle in cmtw.read(text.encode()).vehicles] == ["Mon", "Wed"]
    text = "id,lat,lon,windows\ndepot,48.1,11.5,7-18 (closed 12-13)\nA,48.2,11.6,9-10\n"
    assert [v.shift for v in cmtw.read(text.encode()).vehicles] == [(420, 720), (780, 1080)]
    assert [v.shift for v in cmtw.read(sheet(""), shift="7-18 except 12-13").vehicles] == [
        (420, 720),
        (780, 1080),
    ]


@pytest.mark.parametrize("always", ["24/7", "anytime", "24h"])
def test_a_depot_that_is_always_open_is_like_one_without_hours(always):
    assert cmtw.read(sheet("Tue").replace(b"11.5,", f"11.5,{always}".encode())) == cmtw.read(
        sheet("Tue")
    )


def test_a_row_that_names_a_closed_day_is_a_warning():
    text = b"id,lat,lon,day,windows\ndepot,48.1,11.5\nA,48.2,11.6,Tue,Wed 9-10\n"
    problem = cmtw.read(text, weekdays="Mon-Fri")
    assert problem.customers[0].windows == ((2 * DAY + 540, 2 * DAY + 600),)
    assert "closed on the day that its row names" in problem.warnings[0]


def test_a_shift_in_hours_beside_windows_in_minutes():
    assert cmtw.read(sheet("480-540"), shift="8-18").vehicles[0].shift == (480, 1080)


def test_a_depot_that_is_closed_on_mondays_in_a_plan_for_no_day():
    problem = cmtw.read(sheet("9-10").replace(b"11.5,", b"11.5,7-18; Mo off"))
    assert problem.vehicles[0].shift == (420, 1080) and "--weekdays" in problem.warnings[0]
    assert problem.extra["_week"]["depot"][0] == [DAY + 420, DAY + 1080]


def test_a_lone_time_is_not_a_whole_day():
    assert shown(sheet("Tu 10:00", "opening_hours")) == "Tue 10:00"


def test_a_weekday_off_in_a_plan_for_no_day_is_a_warning():
    (warning,) = cmtw.read(sheet("8-18; Tu off")).warnings
    assert "--weekdays" in warning


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_a_frame_keeps_its_zone(library):
    berlin = ZoneInfo("Europe/Berlin")
    opens, closes = (dt.datetime(2026, 7, 1, hour, tzinfo=berlin) for hour in (8, 12))
    columns = {"id": ["depot", "A"], "lat": [48.1, 48.2], "lon": [11.5, 11.6]}
    frame = pytest.importorskip(library).DataFrame(
        columns | {"open": [None, opens], "close": [None, closes]}
    )
    assert cmtw.read(frame).customers[0].windows == ((480, 720),)
    assert cmtw.read(frame, timezone="Europe/London").customers[0].windows == ((420, 660),)


def minutes_of(content, **flags):
    (stop,) = cmtw.read(content, **flags).customers
    spans = stop.windows or [(0, 7 * DAY)]
    return {m for opens, closes in spans for m in range(int(opens), min(int(closes), 7 * DAY))}


@pytest.mark.parametrize("seed", range(10))
def test_a_week_written_in_many_forms_reads_back_the_same(seed):
    rng = random.Random(seed)
    for _ in range(20):
        week = opening.random_week(rng)
        for _ in range(4):
            cell = opening.written(week, rng)
            assert minutes_of(sheet(cell), weekdays="Mon-Sun") == opening.minutes(week), cell


@pytest.mark.parametrize("seed", range(10))
def test_openstreetmap_hours_agree_with_an_independent_parser(seed):
    parser = pytest.importorskip("opening_hours")
    rng = random.Random(seed)
    for _ in range(40):
        monday = dt.datetime(2026, 1, 5) + dt.timedelta(weeks=rng.randrange(52))
        cell = opening.random_osm(rng, monday)
        intervals = parser.OpeningHours(cell).intervals(monday, monday + dt.timedelta(7))
        expected = {
            minute
            for opens, closes, state, _ in intervals
            if state == parser.State.OPEN
            for minute in range(*((t - monday) // dt.timedelta(minutes=1) for t in (opens, closes)))
        }
        days = f"{monday:%Y-%m-%d}..{monday + dt.timedelta(6):%Y-%m-%d}"
        if expected:
            assert minutes_of(sheet(cell, "opening_hours"), weekdays=days) == expected, (cell, days)


@pytest.mark.parametrize("seed", range(5))
def test_any_string_of_known_words_is_read_or_refused(seed):
    words = (
        "Mo Tu-Th Sat closed off except not lunch open ( ) [ ] , ; - to from before after by and "
        "8:00 12:00 18:00 9 1pm 24:00 0900 8:00-12:00 13-18 2026-11-20 20.11.2026 T Z +01:00 (+1) "
        '24/7 PH Dec 24 week / PT2H + " 1795161600 36000 46346.5 daily Mo[1] || 9999-12-31'
    ).split()
    rng = random.Random(seed)
    read = 0
    for _ in range(600):
        cell = rng.choice([" ", " ", ""]).join(rng.choices(words, k=rng.randint(1, 5)))
        flags = rng.choice([{}, {"weekdays": "Tue"}, {"timezone": "Asia/Tokyo", "shift": "8-17"}])
        try:
            cmtw.read(sheet(cell), **flags)
            read += 1
        except cmtw.InputError as error:
            assert "row 3" in str(error) or "--weekdays" in str(error), cell
    assert 20 < read < 500
