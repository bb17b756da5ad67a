"""Clock times, datetimes and lengths with a unit, in Python and in JSON."""

import datetime as dt
import json
import zoneinfo
from dataclasses import replace

import jsonschema
import pytest

import cmtw
from cmtw import Break, Customer, Problem, Traffic, Travel, Vehicle

LEGS = Travel([[0, 10], [10, 0]])
BERLIN = zoneinfo.ZoneInfo("Europe/Berlin")


def problem(windows, shift=(0, None), **extra):
    return Problem([Customer("A", windows)], [Vehicle("van", shift=shift)], LEGS, extra=extra)


@pytest.mark.parametrize(
    ("window", "minutes"),
    [
        (("09:30", "10:00:30"), (570, 600.5)),
        ((dt.time(9, 30), "2:15 pm"), (570, 855)),
        (("22:00", "6:00"), (1320, 1800)),
        (("12:00 am", "24:00"), (0, 1440)),
        ((480, "09:00"), (480, 540)),
        (("2027-01-11T09:30", "2027-01-12 10:00"), (570, 2040)),
        ((dt.datetime(2027, 1, 11, 23), "01:00"), (1380, 1500)),
        ((dt.datetime(2027, 1, 11, 9, tzinfo=BERLIN), "2027-01-11T09:00Z"), (540, 600)),
    ],
)
def test_a_window_is_put_on_the_clock(window, minutes):
    (found,) = problem([window]).customers[0].windows
    assert found == minutes and set(map(type, found)) == {float}


def test_every_time_of_the_model_may_be_written_out():
    data = {
        "customers": [
            {"id": "A", "windows": [["2027-01-11T09:00", "10:00"]], "service": "15min"}
            | {"setup": "90 s", "release": "07:45", "service_max": "PT1H", "max_late": "0:10"}
        ],
        "vehicles": [
            {"id": "van", "shift": ["2027-01-11T07:00", "2027-01-11T17:00"], "max_duration": "8h"}
            | {"breaks": [{"id": "lunch", "windows": [["11:30", "13:00"]], "duration": "30min"}]}
        ],
        "travel": {
            "time": [[0, 10], [10, 0]],
            "traffic": {"starts": ["00:00", "07:00"], "factors": [1, 2], "repeat": "24h"},
        },
    }
    jsonschema.validate(data, cmtw.io.schema("problem"))
    read = cmtw.read(json.dumps(data).encode())
    assert read == Problem(
        [Customer("A", [(540, 600)], 15, setup=1.5, release=465, service_max=60, max_late=10)],
        [
            Vehicle(
                "van", 1, None, (420, 1020), 0, 0, 480, breaks=[Break("lunch", [(690, 780)], 30)]
            )
        ],
        replace(LEGS, traffic=Traffic([0, 420], [1, 2], repeat=1440)),
        extra={"_unit": "minute", "_day_zero": "2027-01-11"},
    )
    (stop,) = (row for row in cmtw.rows(read, cmtw.solve(read, iterations=9)) if row["customer"])
    assert stop["start"] == dt.datetime(2027, 1, 11, 9)


def test_a_later_customer_joins_the_clock_that_is_there():
    week = problem([("2027-01-11T09:00", "10:00")])
    new = Customer("B", [(dt.datetime(2027, 1, 13, 8), "09:00")], dt.timedelta(hours=1), location=1)
    added = replace(week, customers=[*week.customers, new]).customers[1]
    assert (added.windows, added.service) == (((3360, 3420),), 60)
    assert problem([("09:00", "10:00")], _unit="second").customers[0].windows == ((32400, 36000),)


@pytest.mark.parametrize(
    ("windows", "shift", "message"),
    [
        ([("9", "10")], (0, None), "its opening time must be a number, or a time like"),
        ([("25:61", "26:00")], (0, None), "not '25:61'"),
        ([("2027-01-12T09:00", "2027-01-11T09:00")], (0, None), "closes at .*before it opens"),
        ([("2027-01-11T09:00", "2027-01-15T09:00")], ("08:00", "17:00"), "give each its date"),
        ([(dt.time(9, tzinfo=dt.timezone.utc), "10:00")], (0, None), "has a zone but no date"),
    ],
)
def test_what_is_unclear_is_refused(windows, shift, message):
    with pytest.raises(cmtw.InputError, match=message):
        problem(windows, shift)
