"""Damaged files are read or refused, and never crash. CMTW_FUZZ=5000 damages each more often."""

import datetime as dt
import io
import json
import os
import random
import re
import zipfile

import openpyxl
import pytest

import cmtw
from cmtw.io import to_json, to_sol, to_vroom

ROUNDS = int(os.environ.get("CMTW_FUZZ", "120"))
TOKENS = """
    0 -1 1.5 1,200 .5 1e999 1e-320 nan inf 24 0900 ٣ ² " ' , ; : - # [ ] ( ) { [[1,2]] Mon
    Sun-Tue 9:00 2pm 48:00 to after closed 2025-03-04 13/1/25 0001-01-01 9999-12-31 depot
    EOF DEPOT_SECTION x open close date skills location latlon total (h) prize
"""
WORDS = [*TOKENS.split(), "", " ", "\n", "\t", "9" * 30, "9" * 5000]
VALUES = [None, True, 0, -1, 2, 0.5, 1e19, 1e300, 10**400, "", "x", [], {}, [[]], [None], [1, 2]]
VALUES += [[[1, 2]], {"id": 1}, ["a"], [{}], float("nan"), float("inf")]
WEEK = (
    "id;x;y;day;from;to;windows;demand\ndepot;0;0;;;;Mon-Fri 8:00-17:00;\n"
    "A;1,5;2;Tue;9:00;10:30;;1\nA;;;2025-03-04;2pm;;Wed 22:00-Thu 2:00, 9-12;\n"
    "B;3;4;;;;8.30-9.00;2\n"
)
MATRIX = ",depot,A\ndepot,0,1.5\nA,2,0\n"


def damaged_text(text, rng):
    pieces = re.findall(r"[\w.]+|.", text, re.DOTALL)
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(pieces))
        new = rng.choice([[], [rng.choice(pieces)], *([rng.choice(WORDS)] for _ in range(4))])
        pieces[at : at + rng.choice([0, 1, 1, 2])] = new
    return "".join(pieces)[: rng.choice([None] * 9 + [rng.randrange(len(text))])].encode()


def damaged_json(text, rng):
    data = json.loads(text)
    slots, queue = [], [data]
    for holder in queue:
        for key in holder if isinstance(holder, dict) else range(len(holder)):
            slots.append((holder, key))
            queue += [holder[key]] if isinstance(holder[key], dict | list) else []
    for holder, key in rng.sample(slots, rng.randint(1, 2)):
        holder[key] = rng.choice(VALUES)
    return json.dumps(data).encode()


def read_and_write(content):
    problem = cmtw.read(content)
    written = to_json(problem)
    assert json.loads(to_json(cmtw.read(written.encode()))) == json.loads(written)
    plan = cmtw.Plan([cmtw.Route(problem.vehicles[0].id, [c.id for c in problem.customers])])
    to_sol(problem, plan), to_vroom(problem, plan)


def survives(damage, text, use, rounds=ROUNDS):
    refused = 0
    for seed in range(rounds):
        content = damage(text, random.Random(seed))
        try:
            use(content)
        except cmtw.InputError:
            refused += 1
        except Exception as error:
            pytest.fail(f"seed {seed}: {error!r} on {content[:1500]}")
    return 0 < refused < rounds


@pytest.mark.parametrize("name", ["stops.csv", "belhaiza.txt", "solomon.txt", "fleet.vrp", None])
def test_text_files(sample, name):
    assert survives(damaged_text, sample(name) if name else WEEK, read_and_write)


@pytest.mark.parametrize("name", ["problem-v1.json", "request.json"])
@pytest.mark.parametrize("damage", [damaged_text, damaged_json])
def test_json_problems(sample, name, damage):
    assert survives(damage, sample(name), read_and_write)


@pytest.mark.parametrize("name", ["plan-v1.json", "days-v1.json"])
def test_json_plans(sample, name):
    assert survives(damaged_json, sample(name), lambda content: to_json(cmtw.read_plan(content)))


def test_solutions_and_answers(sample):
    problem = cmtw.read(sample("fleet.vrp").encode())
    plan = cmtw.solve(problem, iterations=5)
    for damage, write in ((damaged_text, to_sol), (damaged_json, to_vroom)):
        assert survives(damage, write(problem, plan), lambda text: cmtw.read_plan(text, problem))


def test_matrices():
    assert survives(damaged_text, MATRIX, lambda text: cmtw.read(b"id\ndepot\nA\n", matrix=text))


def test_windows_and_shifts():
    sheet = b'id,lat,lon,windows\ndepot,1,1,\nA,1,2,"%s"\n'
    windows = "Mon-Wed 9:00-12:00, 2-4pm; 2025-03-04 22:00 - 2025-03-05 1:00"
    assert survives(damaged_text, windows, lambda cell: read_and_write(sheet % cell))
    assert survives(
        damaged_text, "Mon 8:00 - 17:00 ", lambda cell: cmtw.read(sheet % b"", shift=cell.decode())
    )


def test_workbooks():
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["id", "x", "y", "date", "open", "close", "note"])
    book.active.append(["depot", 0, 0])
    book.active.append(["A", 1, 2, dt.date(2025, 3, 4), dt.time(9), dt.timedelta(1), "=B3"])
    book.active.merge_cells("G2:G3")
    book.save(saved)
    whole, part = zipfile.ZipFile(saved), "xl/worksheets/sheet1.xml"

    def read_with(xml):
        with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
            for name in whole.namelist():
                archive.writestr(name, xml if name == part else whole.read(name))
        read_and_write(file.getvalue())

    assert survives(damaged_text, whole.read(part).decode(), read_with, ROUNDS // 3)
