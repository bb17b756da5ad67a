import json
import random
from itertools import pairwise

import pytest

import cmtw


def collection(locations, **vehicle):
    customers = [cmtw.Customer(str(n)) for n in range(1, len(locations))]
    problem = cmtw.Problem(customers, [cmtw.Vehicle("boat", **vehicle)], locations=locations)
    plan = cmtw.Plan([cmtw.Route("boat", [customer.id for customer in customers])])
    return json.loads(cmtw.report(problem, plan, output_format="geojson"))


def pieces(points, **vehicle):
    data = collection([cmtw.Location(lon=lon, lat=lat) for lon, lat in points], **vehicle)
    assert "crs" not in data
    shape = data["features"][1]["geometry"]
    return {"LineString": [shape["coordinates"]], "MultiLineString": shape["coordinates"]}[
        shape["type"]
    ]


def test_a_route_is_cut_at_the_antimeridian():
    assert pieces([(179, -16), (-177, -20)]) == [
        [[179, -16], [180, -17]],
        [[-180, -17], [-177, -20], [-180, -17]],
        [[180, -17], [179, -16]],
    ]


@pytest.mark.parametrize("seed", range(40))
def test_pieces_add_up_to_the_short_way_round(seed):
    rng = random.Random(seed)
    points = [(rng.choice([180, -180, 179, -178, 95, -100, 3]), lat) for lat in range(5)]
    found = pieces(points, end=None)
    legs = [leg for piece in found for leg in pairwise(piece)]
    short = sum(min(abs(a[0] - b[0]), 360 - abs(a[0] - b[0])) for a, b in pairwise(points))
    assert sum(abs(a[0] - b[0]) for a, b in legs) == short
    assert sum(abs(a[1] - b[1]) for a, b in legs) == pytest.approx(4)
    assert min(map(len, found)) > 1


def test_planar_points_are_marked_and_never_cut(tmp_path):
    data = collection([(170, 0), (-170, 500)])
    assert data["crs"]["properties"]["name"].startswith("LOCAL_CS[")
    assert data["features"][1]["geometry"]["coordinates"] == [[170, 0], [-170, 500], [170, 0]]
    cmtw.write(cmtw.Problem([], [cmtw.Vehicle("van")], locations=[(0, 0)]), tmp_path / "p.geojson")
    assert json.loads((tmp_path / "p.geojson").read_text())["crs"] == data["crs"]
