"""Damaged TSPLIB and Cordeau files, OSRM tables and VROOM's namesakes never crash."""

import json

import pytest

import cmtw
from cmtw.io import to_vroom
from tests.io.test_cordeau import DEPOTS, KINDS, WINDOWS
from tests.io.test_fuzzing import damaged_json, damaged_text, read_and_write, survives
from tests.io.test_osrm import TOWN, sheet, table
from tests.io.test_tsplib import CASES, PLAIN, instance

TEXTS = {
    "depots": DEPOTS,
    "kinds": KINDS,
    "windows": WINDOWS,
    "plain": PLAIN,
    "geo": instance("GEO", [(16.47, 96.1), (-3, 4.5)], "SCALE: 10 (tenths)\n").decode(),
    "space": instance("MAX_3D", [(1, 2, 3), (4, 5, 6)], "CAPACITY = 5 kg\n").decode(),
    "exact": (CASES / "exact-2d.vrp").read_text(),
    "explicit": (CASES / "type-with-remark.tsp").read_text(),
}


@pytest.mark.parametrize("name", TEXTS)
def test_text_files(name):
    assert survives(damaged_text, TEXTS[name], read_and_write)


@pytest.mark.parametrize("damage", [damaged_text, damaged_json])
def test_osrm_tables(damage):
    text = json.dumps(table(TOWN, [2, 0, 3, 1], [0, 1, 3, 2]))
    assert survives(damage, text, lambda content: cmtw.read(sheet(TOWN[:3]), matrix=content))


def test_own_keys_and_namesakes(sample):
    request = json.loads(sample("request.json"))
    steps = [{"type": "job", "id": 3, "why": "asked"}]
    request["vehicles"].append(request["vehicles"][0] | {"skills": [5], "steps": steps})
    request["matrices"]["car"]["code"] = request["matrices"]["made"] = request["run"] = "Ok"
    assert survives(damaged_json, json.dumps(request), read_and_write)
    problem = cmtw.read(request)
    answer = to_vroom(problem, cmtw.solve(problem, iterations=5))
    assert survives(damaged_json, answer, lambda content: cmtw.read_plan(content, problem))
