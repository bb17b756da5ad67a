import io
import json
import math

import numpy as np
import pytest

import cmtw
from cmtw.io.matrices import read_travel
from cmtw.io.notes import Doubt, MatrixOrder, Notes
from cmtw.io.options import Options

SHEET = b"id,windows\ndepot,\nA,9:00-10:00\nB,\n"
TIMES = [[0, 1.5, 12], [2.25, 0, math.inf], [11, 8.5, 0]]
SECONDS = [[0, 90, 720], [135, 0, None], [660, 510, 0]]


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


@pytest.mark.parametrize(
    "matrix",
    [
        b"0,1.5,12\n2.25,0,inf\n11,8.5,0\n",
        b"0 1.5 12\n2.25  0 inf\n11 8.5 0\n",
        b";1,5;12\n2,25;;null\n11;8,5;\n",
        b"depot,A,B\n0,1.5,12\n2.25,0,inf\n11,8.5,0\n",
        b"depot,0,1.5,12\nA,2.25,0,inf\nB,11,8.5,0\n",
        b",0,1,2\n0,0,1.5,12\n1,2.25,0,inf\n2,11,8.5,0\n",
        b"from,B,Z,DEPOT,a\nA,inf,1,2.25,0\nZ,1,0,1,1\nB,0,1,11,8.5\nDepot,12,1,0,1.5\n",
        b"Minutes\ndepot,A,B,,note\n0,1.5,12,depot,ok\n2.25,0,inf,A,ok\n11,8.5,0,B,ok\n",
        npy(np.asfortranarray(TIMES)),
        json.dumps({"code": "Ok", "durations": SECONDS}).encode(),
        TIMES,
    ],
    ids=lambda matrix: str(matrix)[:20],
)
def test_every_form_gives_the_same_times(matrix):
    assert cmtw.read(SHEET, matrix=matrix).travel.time.tolist() == TIMES


def test_osrm_distances_become_kilometres():
    table = {"durations": SECONDS, "distances": [[0, 1500, 1], [1, 0, None], [1, 1, 0]]}
    assert cmtw.read(SHEET, matrix=table).travel.distance[0, 1] == 1.5


def test_without_labels_rows_follow_the_sheet():
    problem = cmtw.read(b"id,service\nA,1\ndepot,\nB,1\n", matrix=TIMES, first=1)
    assert problem.travel.time.tolist() == [[0, 2.25], [1.5, 0]]


def test_a_column_may_give_each_stops_row():
    problem = cmtw.read(b"id,location\ndepot,2\nA,0\n", matrix=TIMES)
    assert problem.travel.time.tolist() == [[0, 11], [12, 0]]


def test_numbers_as_labels_are_ids():
    matrix = b",0,2,1\n0,0,12,1.5\n2,11,0,8.5\n1,2.25,inf,0\n"
    assert cmtw.read(b"id\ndepot\n1\n2\n", matrix=matrix).travel.time.tolist() == TIMES


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        (b"0,1\n1,0\n", "has size 2, but the sheet has 3 places"),
        (b"0,1,2\n", "must be square"),
        (b"0,1,2\n1,0,\n1,2,0\n", "row 2, column 3: the travel time is missing"),
        (b"0,1,2\n1,0,-2\n1,2,0\n", "row 2, column 3: a travel time must not be negative"),
        (b"0,1,2\n1,0,nan\n1,2,0\n", "row 2, column 3: expected a number"),
        (b"depot,A,C\n0,1,2\n1,0,2\n1,2,0\n", "no row and column for 'B'"),
        (npy(np.zeros((3, 2))), "expected a square matrix"),
        (npy(np.array([[None]])), "expected a square matrix of numbers"),
        (npy(np.zeros((3, 3)))[:-1], "too short"),
        ({"code": "TooBig", "message": "Too many"}, "OSRM answered TooBig"),
        ({"durations": SECONDS, "sources": [{"location": [1, 2]}]}, "the same places"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_matrix_is_refused_with_place_and_cause(refusal, matrix, message):
    found = refusal(SHEET, matrix=matrix)
    assert found.startswith("--matrix") and message in found


@pytest.mark.parametrize("label", ["Hub", "depot", "DEPOT"])
def test_the_depot_is_found_under_its_id_or_as_depot(label):
    matrix = f",A,{label}\nA,0,2\n{label},1,0\n".encode()
    travel = read_travel(Options(Notes(), matrix=matrix), MatrixOrder(["Hub", "A"], [0, 1], [2]))
    assert travel.time.tolist() == [[0, 1], [2, 0]]


@pytest.mark.parametrize(
    ("leg", "may_be_seconds", "minutes", "said"),
    [
        (20, False, 20, None),
        (20, True, 20, None),
        (200, True, 200, None),  # On foot.
        (1200, False, 1200, (Doubt, "does it hold seconds?")),
        (1200, True, 20, (str, "read as seconds")),
        (15000, False, 15000, (Doubt, "seconds or metres")),
    ],
)
def test_implied_speeds_show_a_matrix_in_seconds(leg, may_be_seconds, minutes, said):
    notes = Notes()
    options = Options(notes, matrix=[[0, leg], [leg, 0]])
    eleven_km = [(52, 5), (52.1, 5)]
    travel = read_travel(options, MatrixOrder("dA", [0, 1], [2], eleven_km, may_be_seconds))
    assert travel.time[0, 1] == minutes
    assert [(type(note), said[1] in note) for note in notes.said] == (
        [(said[0], True)] if said else []
    )


def test_without_coordinates_the_unit_is_in_doubt_beside_a_sheet_in_seconds():
    notes = Notes()
    read_travel(Options(notes, matrix=TIMES), MatrixOrder("dAB", [0, 1, 2], [3], None, True))
    assert [type(note) for note in notes.said] == [Doubt]
