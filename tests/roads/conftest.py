import os

import pytest

from cmtw.io.roads import server
from tests.oracles import town
from tests.oracles.mock_osrm import mock_osrm


@pytest.fixture(scope="session")
def town_map(tmp_path_factory):
    return town.write_map(tmp_path_factory.mktemp("town") / "town.osm")


@pytest.fixture(scope="session")
def prepare(town_map):
    """Prepares the town under a name, for osrm-routed."""
    if town.osrm_package() is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs OSRM: make test-roads")
    return lambda name, *how: town.prepare(town_map, town_map.with_name(name), *how)


@pytest.fixture(scope="session")
def by_car(prepare):
    return prepare("car")


@pytest.fixture(scope="session")
def osrm(by_car):
    with town.routed(by_car) as url:
        yield url


@pytest.fixture
def mock(monkeypatch):
    monkeypatch.setattr(server, "PAUSES", (0, 0, 0))
    with mock_osrm() as running:
        yield running


@pytest.fixture
def sheet(tmp_path):
    """Writes stops, which are given in the town's blocks, with a depot unless they have one."""

    def write(name="stops.csv", **stops):
        places = {id: town.at(*xy) for id, xy in ({"depot": (0.5, 0)} | stops).items()}
        return town.write_sheet(tmp_path / name, places)

    return write
