import math
import random
from pathlib import Path

import pytest

import cmtw
from cmtw.io.notes import Doubt

CASES = Path(__file__).parents[1] / "cases" / "inputs"
PLAIN = (CASES / "no-eof.tsp").read_text()


def solved(name):
    return cmtw.solve(cmtw.read(CASES / name), iterations=50)


def instance(kind, points, more=""):
    rows = "".join(f"{n} {' '.join(map(str, point))}\n" for n, point in enumerate(points, 1))
    head = f"TYPE: TSP\nDIMENSION: {len(points)}\nEDGE_WEIGHT_TYPE: {kind}\n"
    return f"{head}NODE_COORD_SECTION\n{rows}{more}EOF\n".encode()


@pytest.mark.parametrize("name", ["no-eof.tsp", "type-with-remark.tsp"])
def test_one_tour_of_twelve(name):
    notes = []
    cmtw.read(CASES / name, on_note=notes.append)
    plan = solved(name)
    assert (len(plan.routes), plan.cost, notes) == (1, 12, [])


def test_scale_keeps_the_files_units():
    plan = solved("scale.vrp")
    assert [entry.customer for entry in plan.unassigned] == ["1"]
    assert plan.cost == pytest.approx(7.2)


def test_exact_counts_everything_in_thousandths():
    plan = solved("exact-2d.vrp")
    assert (plan.unassigned, plan.cost) == ((), 20616 + 2000 + 18682)
    more = "DISTANCE: 50\nVEHICLES_FIXED_COST: 3\nSERVICE_TIME: 1.1\nPRIZE: 9\nCAPACITY: 4\n"
    problem = cmtw.read(instance("EXACT_2D", [(0, 0), (1, 1)], more))
    (vehicle,), (customer,) = problem.vehicles, problem.customers
    assert (vehicle.max_duration, vehicle.fixed_cost, vehicle.capacity) == (50_000, 3000, 4)
    assert (customer.service, customer.prize) == (1100, 9000)


def nint(number):
    return int(number + 0.5)


def pseudo_euclidean(a, b):
    length = math.dist(a, b) / math.sqrt(10)
    return nint(length) + (nint(length) < length)


def geographical(a, b):
    """By unit vectors, where TSPLIB uses cosines."""
    ends = []
    for point in (a, b):
        lat, lon = (3.141592 * (int(x) + (x - int(x)) / 0.6) / 180 for x in point)
        ends.append((math.cos(lat) * math.cos(lon), math.cos(lat) * math.sin(lon), math.sin(lat)))
    return int(6378.388 * 2 * math.asin(math.dist(*ends) / 2) + 1)


def manhattan(a, b):
    return nint(sum(abs(p - q) for p, q in zip(a, b, strict=True)))


def maximum(a, b):
    return max(nint(abs(p - q)) for p, q in zip(a, b, strict=True))


RULES = {
    "ATT": pseudo_euclidean,
    "GEO": geographical,
    "MAN_2D": manhattan,
    "MAN_3D": manhattan,
    "MAX_2D": maximum,
    "MAX_3D": maximum,
    "EUC_3D": lambda a, b: nint(math.dist(a, b)),
    "CEIL_2D": lambda a, b: math.ceil(math.dist(a, b)),
    "FLOOR_3D": lambda a, b: math.floor(math.dist(a, b)),
}


@pytest.mark.parametrize("kind", RULES)
def test_lengths_follow_the_formats_document(kind):
    rng = random.Random(kind)
    points = [[rng.uniform(-80, 80) for _ in range(2 + kind.endswith("3D"))] for _ in range(20)]
    expected = [[0 if a is b else RULES[kind](a, b) for b in points] for a in points]
    assert cmtw.read(instance(kind, points)).travel.time.tolist() == expected


def test_geo_is_degrees_and_minutes_on_the_globe():
    location = cmtw.read(instance("GEO", [(16.45, -96.30), (0, 0)])).locations[0]
    assert (location.lat, location.lon) == pytest.approx((16.75, -96.5))


@pytest.mark.parametrize(
    ("kind", "scale", "lengths"),
    [
        ("EUC_2D", 100, [0.3, 2.24]),
        ("FLOOR_2D", 10, [0.3, 2.2]),
        ("CEIL_2D", 10, [0.3, 2.3]),
        ("EXACT_2D", 10, [300, 2200]),
    ],
)
def test_lengths_are_rounded_at_the_scale(kind, scale, lengths):
    problem = cmtw.read(instance(kind, [(0.4, 0), (0.7, 0), (1.4, 2)], f"SCALE: {scale}\n"))
    assert problem.travel.time[0, 1:].tolist() == lengths


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("DIMENSION: 3", "DIMENSION : 3 (with 1 depot)"),
        ("DIMENSION: 3", "DIMENSION 3 # 2 customers"),
        ("DIMENSION: 3", "dimension = 3 cities"),
        ("DIMENSION: 3", "DIMENSION: 3\nDISTANCE: 0\nEDGE_WEIGHT_FORMAT: FUNCTION"),
        ("TYPE: TSP", "TYPE: tsp(M. Someone)"),
        ("EUC_2D", "EUC_2D // in the plane"),
        ("TYPE: TSP", "COMMENT: a long story\n" * 2000 + "TYPE: TSP"),
        ("SECTION:\n1", "SECTION: 1"),
        ("2 3 0", "2 3 0 # the mill"),
        ("3 3 4\n", "3 3 4\n-1\n"),
        ("3 3 4\n", "3 3 4\nDEPOT_SECTION 1 -1"),
        ("3 3 4\n", "3 3 4\n EOF.\nanything"),
    ],
    ids=lambda text: text[:25],
)
def test_other_ways_to_write_the_same(old, new):
    assert old in PLAIN
    assert cmtw.read(PLAIN.replace(old, new).encode()) == cmtw.read(PLAIN.encode())


def test_salesmen_are_vehicles():
    problem = cmtw.read(instance("EUC_2D", [(0, 0), (1, 1)], "SALESMEN: 3\n"))
    assert problem.vehicles[0].count == 3


def test_headers_may_follow_a_long_section():
    early = instance("EUC_2D", [(n, 1_000_000) for n in range(2000)])
    head, _, body = early.removesuffix(b"EOF\n").partition(b"NODE_COORD")
    assert cmtw.read(b"NODE_COORD" + body + head) == cmtw.read(early)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("3 3 4\n", "3 3 4\nFIXED_EDGES_SECTION\n1 2\n-1", "line 10: FIXED_EDGES: cmtw does not"),
        ("3 3 4\n", "3 3 4\nFIXED_EDGES :\n1 2\n-1", "line 10: FIXED_EDGES: cmtw does not"),
        ("3 3 4\n", "3 3 4\nEDGE_DATA_SECTION\n1 2\n-1", "EDGE_DATA: cmtw does not"),
        ("TYPE: TSP", "TYPE: SOP", "line 2: SOP: cmtw does not model precedence"),
        ("TYPE: TSP", "RISK_THRESHOLD: 9", "line 2: RISK_THRESHOLD: cmtw does not model"),
        ("TYPE: TSP", "TYPE: TOUR", "this is a tour"),
        ("EUC_2D", "SPECIAL", "line 4: EDGE_WEIGHT_TYPE"),
        ("EUC_2D", "MAN_3D", "line 7: NODE_COORD_SECTION: expected 3"),
        ("DIMENSION: 3", "DIMENSION: 3 or 4", "line 3: field 1"),
        ("DIMENSION: 3", "DIMENSION: 3\nSCALE: 0", "line 4: SCALE must be at least 1"),
        ("3 3 4\n", "", "has 2 rows, but there are 3 nodes; is the file cut off?"),
    ],
)
def test_refusals_name_place_and_cause(refusal, old, new, message):
    assert message in refusal(PLAIN.replace(old, new))


@pytest.mark.parametrize("name", ["scale.vrp", "exact-2d.vrp", "type-with-remark.tsp", None])
def test_a_file_cut_off_anywhere_is_refused_warned_of_or_whole(sample, name):
    text = (CASES / name).read_text() if name else sample("fleet.vrp")
    whole = cmtw.read(text.encode())
    for end in range(len(text)):
        notes = []
        try:
            problem = cmtw.read(text[:end].encode(), on_note=notes.append)
        except cmtw.InputError:
            continue
        assert problem == whole or any(isinstance(note, Doubt) for note in notes), text[:end]
