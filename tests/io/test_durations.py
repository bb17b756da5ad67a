"""Lengths of time, in cells."""

import datetime as dt
import random

import pytest

import cmtw
from cmtw.io.sheets.cells import duration
from tests.io.test_fuzzing import ROUNDS, WORDS


@pytest.mark.parametrize(
    ("text", "minutes"),
    {
        "PT5M": 5,
        "pt1h30m": 90,
        "PT0,5H": 30,
        "PT90S": 1.5,
        "P1DT2H": 1560,
        "P0DT0H5M0S": 5,
        "1h30": 90,
        "1h30m": 90,
        "1 hr. 30 mins.": 90,
        "1 hour and 5 minutes": 65,
        "2m30s": 2.5,
        "90 s": 1.5,
        "1,5 h": 90,
        "00:05:00": 5,
        "00:00:07.5": 0.125,
        "1:30 h": 90,
        "2:30 min": 2.5,
        "0 days 00:05:00": 5,
        "1 day, 2:00:00": 1560,
        "1e1": 10,
    }.items(),
)
def test_a_service_time_in_any_usual_form(text, minutes):
    sheet = f'id,x,y,service\ndepot,0,0,\nA,1,1,"{text}"\n'
    assert cmtw.read(sheet.encode()).customers[0].service == minutes


@pytest.mark.parametrize(
    "text",
    [
        *["P5M", "P1Y", "P", "PT", "PT5", "P1DT", "PT5M1H", "-PT5M", "5m1h", "5m5m", "5m30"],
        *["1.5h30", "5 km", "5-10 min", "about 5 min", "5 min each", "1:75", "9:30 pm", "0:30 s"],
        *["5 5", "2027-01-15 09:00"],
    ],
)
def test_what_is_no_length_of_time_is_refused(refusal, text):
    message = refusal(f"id,x,y,service\ndepot,0,0,\nA,1,1,{text}\n")
    assert "row 3, column 4 (service)" in message and repr(text) in message


def test_a_length_reads_back_from_every_form():
    rng = random.Random(1)
    for _ in range(300):
        length = dt.timedelta(seconds=rng.randrange(200_000))
        seconds = int(length.total_seconds())
        h, m, s = seconds // 3600, seconds // 60 % 60, seconds % 60
        forms = [length, str(length), f"PT{h}H{m}M{s}S", f"{h}h{m}m{s}s", f"{seconds} sec"]
        forms += [f"P{length.days}DT{length.seconds}S", f"{h:02}:{m:02}:{s:02}"]
        for form in forms:
            assert duration(form, {"."}, rng.choice([None, 1, 60])) == pytest.approx(seconds / 60)


@pytest.mark.parametrize("text", ["P1DT2H30.5M", "1 h 30 min 5 s", "1 day, 2:00:00.5"])
def test_a_damaged_length_is_a_number_or_is_refused(text):
    rng = random.Random(text)
    for _ in range(ROUNDS * 5):
        damaged = list(text)
        for _ in range(rng.randint(1, 3)):
            damaged[rng.randrange(len(text))] = rng.choice([*WORDS, *text])
        try:
            assert abs(duration("".join(damaged), {"."}, None)) < 1e200
        except cmtw.InputError as error:
            assert len(str(error)) < 300
