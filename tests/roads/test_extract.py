"""Extracts, through osrm-bindings. Nothing here needs the kernel, so any Python 3.12 runs it."""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from importlib.util import find_spec
from itertools import pairwise

import numpy as np
import pytest

import cmtw
from tests.oracles import town

needs_bindings = pytest.mark.skipif(
    sys.version_info < (3, 12) and not find_spec("osrm"), reason="osrm-bindings needs Python 3.12"
)
STOPS = {"west": (2.3, 3), "east": (2.7, 3), "across": (1, 1.5), "isle": (12, 0.5)}


def maps(cache_folder):
    return [folder for folder in (cache_folder / "maps").iterdir() if folder.is_dir()]


def test_without_the_bindings_one_line_says_what_to_do(town_map, sheet, monkeypatch):
    monkeypatch.setitem(sys.modules, "osrm", None)
    with pytest.raises(cmtw.InputError, match='install cmtw with its extra "roads"') as refusal:
        cmtw.read(sheet(**STOPS), roads=town_map)
    assert ("Python 3.12" in str(refusal.value)) == (sys.version_info < (3, 12))
    assert "\n" not in str(refusal.value)


@needs_bindings
def test_an_extract_gives_what_its_server_gives(town_map, osrm, sheet):
    local, served = (cmtw.read(sheet(**STOPS), roads=roads) for roads in (town_map, osrm))
    assert local.travel == served.travel and local.customers == served.customers
    plan = cmtw.Plan([cmtw.Route(local.vehicles[0].id, ["east", "west", "isle", "across"])])
    drawn = [cmtw.report(problem, plan, output_format="geojson") for problem in (local, served)]
    assert drawn[0] == drawn[1]
    line = json.loads(drawn[0])["features"][1]["geometry"]["coordinates"]
    assert line.count(list(town.at(12, 0.5))) == 1  # No road leads there, so the line is straight.
    assert sum(town.is_on_a_street(*np.mean(pair, axis=0)) for pair in pairwise(line)) > 10


@needs_bindings
def test_each_way_to_travel_has_its_own_rules(town_map, sheet):
    car, bicycle, foot = (
        cmtw.read(sheet(**STOPS), roads={mode: town_map}).travel for mode in ("van", "bike", "foot")
    )
    assert car.distance[2, 1] > 0.7 and foot.distance[2, 1] < 0.1
    assert car.time[1, 2] < bicycle.time[1, 2] < foot.time[1, 2]


@needs_bindings
def test_it_is_prepared_once_and_again_if_it_changes(
    town_map, sheet, tmp_path, caplog, cache_folder
):
    copy = tmp_path / "my town.osm"
    copy.write_text(town_map.read_text())
    paths = [sheet(f"{n}.csv", **STOPS, more=(n, 5)) for n in range(3)]
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda path: cmtw.read(path, roads=copy), paths[:2]))
    cmtw.read(paths[2], roads=town_map)
    assert caplog.text.count("preparing") == 1
    copy.write_text(town_map.read_text().replace('v="yes"', 'v="no"'))
    assert cmtw.read(paths[0], roads=copy).travel.distance[2, 1] < 0.1
    assert len(maps(cache_folder)) == 2


@needs_bindings
def test_an_interrupted_or_damaged_preparation_is_done_again(
    town_map, sheet, cache_folder, monkeypatch
):
    def interrupted(command, **options):
        if "osrm-contract" in str(command[0]):
            raise KeyboardInterrupt
        return real(command, **options)

    real = subprocess.run
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(subprocess, "run", interrupted)
        cmtw.read(sheet(**STOPS), roads=town_map)
    assert not maps(cache_folder)
    expected = cmtw.read(sheet(**STOPS), roads=town_map).travel.time
    (folder,) = maps(cache_folder)
    folder.with_name(f"{folder.name}.draft-of-a-killed-run").mkdir()
    (folder / "map.osrm.hsgr").write_bytes(b"cut")
    assert (
        cmtw.read(sheet(**STOPS, more=(5, 5)), roads=town_map).travel.time[:5, :5] == expected
    ).all()
    assert maps(cache_folder) == [folder]


@needs_bindings
@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("page.osm.pbf", b"<html>Not found</html>", "is the file cut off"),
        ("empty.osm.pbf", b"", "is the file cut off"),
        ("sea.osm", b'<osm version="0.6"><node id="1" lat="1" lon="1"/></osm>', "no roads"),
    ],
)
def test_a_bad_extract_is_named(sheet, tmp_path, cache_folder, name, content, cause):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(cmtw.InputError, match=f"{name} cannot be prepared.*{cause}"):
        cmtw.read(sheet(**STOPS), roads=tmp_path / name)
    assert not maps(cache_folder)
