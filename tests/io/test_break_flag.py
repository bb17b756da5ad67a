"""`--break`, and breaks in the outputs."""

import csv
import io
import json
import random
from contextlib import suppress

import pytest

import cmtw
from cmtw import Break, InputError
from tests.oracles.problems import case

SHEET = b"""id,x,y,windows,service
depot,0,0,,
A,60,0,11:00-11:10,20
B,60,90,13:00-13:30,10
"""


def breaks_of(given, source=SHEET, **options):
    return [list(v.breaks) for v in cmtw.read(source, breaks=given, **options).vehicles]


@pytest.mark.parametrize(
    ("text", "windows", "length"),
    [
        ("11:30-13:30=30", [(690, 810)], 30),
        ("11:30 - 13:30 = 0:45", [(690, 810)], 45),
        ("11:30am-1:30pm=1h", [(690, 810)], 60),
        ("12-14=30min", [(720, 840)], 30),
        ("12:00=30", [(720, 720)], 30),
        ("11:30-12:00, 13:00-13:30=20", [(690, 720), (780, 810)], 20),
    ],
)
def test_forms(text, windows, length):
    assert breaks_of(text, shift="08:00-17:00") == [[Break("break", windows, length)]]


def test_several_are_named_and_put_in_order():
    (found,) = breaks_of(["lunch: 12:00-13:00=30", "9:30-10:00=10"])
    assert found == [Break("break 2", [(570, 600)], 10), Break("lunch", [(720, 780)], 30)]


def test_each_day_of_a_week_has_its_own():
    notes = []
    week = {"shift": "08:00-17:00", "weekdays": "Mon-Wed", "on_note": notes.append}
    found = breaks_of(["12:00-13:00=30", "Tue-Wed 15:00-15:30=5"], **week)
    assert [[each.windows[0][0] for each in day] for day in found] == [
        [720],
        [1440 + 720, 1440 + 900],
        [2880 + 720, 2880 + 900],
    ]
    assert any("is not taken in the shift of Mon" in note for note in notes)


def test_a_shift_of_several_days_takes_it_on_each_and_diversify_only_on_its_own():
    data = cmtw.io.to_dict(cmtw.read(SHEET, weekdays="Mon-Wed"))
    data["vehicles"] = [{"id": "van", "shift": [480, 2880 + 1020]}]
    problem = cmtw.read(data, breaks="11:30-12:00=15")
    assert [each.id for each in problem.vehicles[0].breaks] == [f"break, day {n}" for n in "123"]
    days = cmtw.diversify(problem, days=2, spread=1, iterations=50)
    assert [[each.id for each in day.routes[0].breaks] for day in days.days] == [
        ["break, day 1"],
        ["break, day 2"],
    ]
    assert not cmtw.check(problem, days).violations


def test_a_night_shift_and_other_clocks():
    assert breaks_of("01:00-02:00=30", shift="22:00-06:00")[0][0].windows == ((1500, 1560),)
    plain = case("rules/break-on-a-long-leg")
    assert breaks_of("20-45=5", plain) == [[Break("break", [(20, 45)], 5)]]
    seconds = cmtw.Problem([], [cmtw.Vehicle("van")], locations=[(0, 0)], extra={"_unit": "second"})
    assert breaks_of("12:00-13:00=30min", seconds) == [[Break("break", [(43200, 46800)], 1800)]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("11:30-13:30", "like 11:30-13:30=30"),
        ("=30", "like 11:30-13:30=30"),
        ("11:30-13:30=soon", "its length must be a length of time"),
        ("11:30-13:30=-5", "its length"),
        ("1130-1330=30", "as times of day"),
        ("11:30-1:30=30", "ends before it begins"),
        ("19:00-20:00=30", "fits nowhere in any vehicle's shift"),
        ("Mon 12:00-13:00=30", "it names weekdays, and the problem has none"),
        ("closed 12:00-13:00=30", "expected hours"),
        (["12:00=30", "12:10=30"], "'break 2' cannot be taken after 'break 1'"),
    ],
)
def test_bad_ones_are_refused(text, message):
    with pytest.raises(InputError, match=f"--break.*{message}"):
        breaks_of(text, shift="08:00-17:00")


def test_damaged_ones_are_read_or_refused():
    rng, read = random.Random(0), 0
    problem = cmtw.read(SHEET, weekdays="Mon-Tue")
    for _ in range(400):
        text = list(rng.choice(["lunch: Mon-Fri 11:30-13:30=30min", "12-13, 14:00-15:00=1h"]))
        text[rng.randrange(len(text))] = rng.choice(
            ["", "=", ":", "-", "9", " ", "x", "1e999", "."]
        )
        with suppress(InputError):
            read += bool(breaks_of("".join(text), problem))
    assert 20 < read < 380


def test_every_output_shows_the_break(tmp_path):
    problem = cmtw.read(SHEET, shift="10:00-17:00", speed=1, vehicles=1, breaks="lunch: 12:00=30")
    plan = cmtw.solve(problem, iterations=50)
    assert plan.routes[0].breaks == (cmtw.TakenBreak("lunch", 720),)
    for suffix in ("txt", "csv", "html", "geojson"):
        cmtw.write(plan, tmp_path / f"plan.{suffix}", problem)
    texts = {path.suffix: path.read_text(encoding="utf-8-sig") for path in tmp_path.iterdir()}
    assert "(lunch, 30 min, on the way)" in texts[".txt"] and "breaks 30 min" in texts[".txt"]
    rows = list(csv.DictReader(io.StringIO(texts[".csv"])))
    assert [(row["stop"], row["start"], row["end"]) for row in rows] == [
        ("1", "11:00", "11:20"),
        ("break", "12:00", "12:30"),
        ("2", "13:20", "13:30"),
    ]
    assert rows[1]["note"] == "lunch, on the way" and not rows[1]["x"]
    assert ">Lunch</b>" in texts[".html"] and 'class="break"' in texts[".html"]
    features = [each["properties"] for each in json.loads(texts[".geojson"])["features"]]
    assert [each["breaks"] for each in features if each["kind"] == "route"] == [
        [{"id": "lunch", "start": 720}]
    ]
