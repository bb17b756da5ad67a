"""TSPLIB and VRPLIB instances, with PyVRP's sections for fleets, depots, prizes and reloads."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np

from cmtw.io import limits, tsplib_weights, vrplib_pickups
from cmtw.io.benchmarks import VEHICLE_ID, numbers_of
from cmtw.io.files import at
from cmtw.io.options import Options
from cmtw.io.tsplib_text import Parts, Section, split
from cmtw.io.vrplib_pickups import node_of
from cmtw.model import Customer, InputError, Location, Problem, Travel, Vehicle, values

# The numbers on a row of each section, after its index. None is any count.
_OF_NODES = {
    "node_coord": 2,
    "display_data": 2,
    "demand": None,
    "linehaul": None,
    "time_window": 2,
    "service_time": 1,
    "prize": 1,
    "release_time": 1,
    "backhaul": None,
    "pickup_and_delivery": 6,
}
_OF_VEHICLES = {
    "capacity": None,
    "vehicles_depot": 1,
    "vehicles_allowed_clients": None,
    "vehicles_max_duration": 1,
    "vehicles_max_distance": 1,
    "vehicles_fixed_cost": 1,
    "vehicles_unit_distance_cost": 1,
    "vehicles_reload_depot": None,
    "vehicles_max_reloads": 1,
}
_WIDTHS = _OF_NODES | _OF_VEHICLES
_KEYS = (*_WIDTHS, "depot", "edge_weight", "dimension", "vehicles", "distance", "scale")
_IN_UNITS_OF_LENGTH = (
    "time_window",
    "service_time",
    "release_time",
    "distance",
    "prize",
    "vehicles_max_duration",
    "vehicles_max_distance",
    "vehicles_fixed_cost",
)
_EXACT = 1000
"""EXACT_2D and EXACT_3D count in thousandths."""


def is_vrplib(text: str) -> bool:
    """Keys come in any order, so those that tell the format may follow a long section."""
    keyed = r"^[ \t]*({})[ \t]*[:=]"
    if not re.search(keyed.format(r"\w+") + r"|_SECTION\b", text[:20_000], re.M | re.I):
        return False
    telling = keyed.format("NAME|TYPE|DIMENSION|EDGE_WEIGHT_TYPE")
    keys = [key.upper() for key in re.findall(telling, text, re.M | re.I)]
    if len(keys) > 1 and {"DIMENSION", "EDGE_WEIGHT_TYPE"} & set(keys):
        return True
    return bool(re.search(r"^[ \t]*(NODE_COORD|EDGE_WEIGHT)_SECTION[ \t:]*$", text, re.M | re.I))


def read_vrplib(text: str, name: str, options: Options) -> Problem:
    note = options.note
    parts = split(text, _KEYS, note)
    size = _count(parts, "dimension", limits.CUSTOMERS)
    if size is None:
        raise InputError(f"DIMENSION is missing{parts.hint}")
    fleet = _count(parts, "vehicles", limits.VEHICLES)
    if fleet is None:
        listed = (parts.sections[key] for key in _OF_VEHICLES if key in parts.sections)
        fleet = next((len(_rows(section)) for section in listed), None)
    metric = _metric(parts)
    backhauls = vrplib_pickups.listed_backhauls(parts, size)
    data = _parsed(parts, size, fleet or 0, metric)
    kind = parts.word("type")
    depots = _depots(parts.sections.get("depot"), size)
    shipments = vrplib_pickups.unpack(parts, data, depots)

    if metric.startswith("EXACT"):
        note(f"{metric} counts in thousandths, so all times, limits and costs are 1,000 times more")
        for key in data.keys() & _IN_UNITS_OF_LENGTH:
            data[key] = [[round(number * _EXACT, 6) for number in row] for row in data[key]]
    points = data.get("node_coord") or data.get("display_data")
    locations = points and _locations(points, metric)
    travel = _travel(parts, metric, points, size)
    customers = _customers(data, size, depots)
    if fleet is None and kind in ("TSP", "ATSP", "TSPTW", "PDTSP"):
        fleet = 1
    vehicles = _vehicles(data, fleet, depots, open_ended=kind.startswith("OVRP"))
    if "vehicles_allowed_clients" in data:
        customers, vehicles = _with_skills(customers, vehicles, data["vehicles_allowed_clients"])
    if travel.time is not None and any(v.max_distance is not None for v in vehicles):
        travel = replace(travel, distance=travel.time)
    name = parts.word("name", name)
    problem = Problem(customers, vehicles, travel, locations, name, "travel", shipments=shipments)
    if kind in vrplib_pickups.BACKHAULS_LAST:
        return vrplib_pickups.with_backhauls_last(problem, backhauls, options.round or "none")
    return problem


def _count(parts: Parts, key: str, limit: int) -> int | None:
    if key not in parts.specifications:
        return None
    with at(parts.place(key)):
        count = values.whole(numbers_of([parts.word(key)])[0], key.upper(), least=1)
        limits.at_most(limit, count, "nodes" if key == "dimension" else key)
    return count


def _metric(parts: Parts) -> str:
    default = "EUC_3D" if parts.word("node_coord_type") == "THREED_COORDS" else "EUC_2D"
    given = parts.word(
        "edge_weight_type", "EXPLICIT" if "edge_weight" in parts.sections else default
    )
    with at(parts.place("edge_weight_type")):
        return values.choice(given, "EDGE_WEIGHT_TYPE", [*tsplib_weights.METRICS, "EXPLICIT"])


def _parsed(parts: Parts, size: int, fleet: int, metric: str) -> dict[str, Any]:
    """For each key, a list of numbers for every node or vehicle.

    vrplib drops each row's index and takes any word for data, so it is given checked rows.
    """
    from vrplib.parse import parse_vrplib

    in_space = metric.endswith("3D") or parts.word("node_coord_type") == "THREED_COORDS"
    widths = _WIDTHS | {"node_coord": 2 + in_space}
    lines = []
    for key, section in parts.sections.items():
        if key in _WIDTHS:
            count, what = (size, "nodes") if key in _OF_NODES else (fleet, "vehicles")
            title, found = f"{key.upper()}_SECTION", len(_rows(section))
            if found != count or not count:
                raise InputError(
                    f"{section.place}: {title} has {found} rows, but there are {count} {what}"
                    + parts.hint * (found < count)
                )
            lines += [title, *_in_order(title, section, widths[key])]
    parsed = parse_vrplib("\n".join(lines), compute_edge_weights=False)
    data = {key: [np.atleast_1d(row).tolist() for row in rows] for key, rows in parsed.items()}
    for key, (place, value) in parts.specifications.items():
        if key in _WIDTHS or key == "distance":
            with at(f"{place}: {key.upper()}"):
                row = numbers_of(value.split() or [""])
                _check_width(row, _WIDTHS.get(key, 1))
            data[key] = [row] * (size if key in _OF_NODES else fleet or 1)
    return data


def _check_width(row: Sequence[float], width: int | None) -> None:
    if width not in (None, len(row)):
        raise InputError(f"expected {width} value(s), but found {len(row)}")


def _rows(section: Section) -> list[tuple[str, list[str]]]:
    """Without the -1 with which some programs close every section."""
    closed = section.rows and section.rows[-1][1] == ["-1"]
    return section.rows[:-1] if closed else section.rows


def _in_order(title: str, section: Section, width: int | None) -> list[str]:
    given = _rows(section)
    count = len(given)
    rows: dict[int, str] = {}
    for place, fields in given:
        with at(f"{place}: {title}"):
            index, *row = numbers_of(fields)
            _check_width(row, width or (None if row or re.search("ALLOWED|RELOAD", title) else 1))
            if index not in range(1, count + 1) or index in rows:
                raise InputError(f"the index {index:g} is repeated, or not from 1 to {count}")
            rows[int(index)] = " ".join(map(repr, [index, *row]))
    return [rows[index] for index in sorted(rows)]


def _locations(points: list[list[float]], metric: str) -> list[Location]:
    """For the map, which shows space from above."""
    plane = [Location(*point[:2]) for point in points]
    if metric == "GEO":
        angles = tsplib_weights.degrees(np.array(points)[:, :2])
        if (np.abs(angles) <= (90, 180)).all():
            return [Location(lat=lat, lon=lon) for lat, lon in angles.tolist()]
    return plane


def _travel(parts: Parts, metric: str, points: list[list[float]] | None, size: int) -> Travel:
    scale = _count(parts, "scale", 10**9)
    if metric == "EXPLICIT":
        section = parts.sections.get("edge_weight")
        if section is None:
            raise InputError(f"EDGE_WEIGHT_SECTION is missing{parts.hint}")
        layout = parts.word("edge_weight_format", "FULL_MATRIX")
        with at(f"{section.place}: EDGE_WEIGHT_SECTION"):
            return Travel(time=tsplib_weights.unfolded(section, layout, size, parts.hint))
    if points is None:
        raise InputError(f"NODE_COORD_SECTION is missing{parts.hint}")
    if len(points[0]) != 2 + metric.endswith("3D"):
        place = parts.place("edge_weight_type")
        raise InputError(f"{place}: {metric} does not fit nodes with {len(points[0])} coordinates")
    if metric == "EUC_2D" and scale is None:
        return Travel()
    limits.at_most(limits.MATRIX_SIZE, size, f"nodes with {metric}")
    values.number(np.abs(points).max(), "a coordinate")
    unit = _EXACT if metric.startswith("EXACT") else 1
    steps = tsplib_weights.computed(metric, np.array(points, dtype=float), scale or unit)
    return Travel(time=steps * unit / (scale or unit))


def _depots(section: Section | None, size: int) -> list[int]:
    depots = []
    for place, fields in section.rows if section else ():
        with at(f"{place}: DEPOT_SECTION"):
            depots += [node_of(number, size) for number in numbers_of(fields) if number != -1]
    return depots or [0]


def _one(data: dict[str, Any], key: str, index: int, default: Any = None) -> Any:
    """A number, or a list if the row has several."""
    if key not in data:
        return default
    row = data[key][index]
    return row[0] if len(row) == 1 else row


def _customers(data: dict[str, Any], size: int, depots: list[int]) -> list[Customer]:
    customers = []
    for node in sorted(set(range(size)) - set(depots)):
        window = _one(data, "time_window", node)
        with at(f"node {node + 1}"):
            customer = Customer(
                str(node),
                windows=window and [window],
                service=_one(data, "service_time", node, 0.0),
                demand=_one(data, "demand", node, _one(data, "linehaul", node, 0.0)),
                location=node,
                prize=_one(data, "prize", node) or None,  # As in PyVRP, no prize means required.
                pickup=_one(data, "backhaul", node, 0.0),
                release=_one(data, "release_time", node, 0.0),
            )
        customers.append(customer)
    return customers


def _vehicles(
    data: dict[str, Any], fleet: int | None, depots: list[int], open_ended: bool
) -> list[Vehicle]:
    """Equal vehicles make one kind, which remembers their numbers for .sol files."""
    if len(depots) > 1 and "vehicles_depot" not in data:
        raise InputError("with several depots, VEHICLES_DEPOT_SECTION must place each vehicle")
    if "vehicles_reload_depot" not in data and np.any(data.get("vehicles_max_reloads", 0)):
        raise InputError("VEHICLES_MAX_RELOADS needs VEHICLES_RELOAD_DEPOT, the places to reload")
    keys = [key for key in _OF_VEHICLES if key in data]
    kinds: dict[tuple[Any, ...], list[int]] = {}
    for index in range(fleet or 1):
        kinds.setdefault(tuple(tuple(data[key][index]) for key in keys), []).append(index + 1)
    longest = _one(data, "distance", 0) or None  # LKH writes 0 for no limit.
    vehicles = []
    for numbers in kinds.values():
        first = numbers[0] - 1
        start = _one(data, "vehicles_depot", first, depots[0] + 1) - 1
        if start not in depots:
            raise InputError(f"vehicle {first + 1}: its depot {start + 1:g} is not a depot")
        vehicle = Vehicle(
            VEHICLE_ID if len(kinds) == 1 else f"{VEHICLE_ID} {_ranges(numbers)}",
            count=fleet and len(numbers),
            capacity=_one(data, "capacity", first),
            shift=_one(data, "time_window", int(start), (0.0, math.inf)),
            start=start,
            end=None if open_ended else start,
            max_duration=_one(data, "vehicles_max_duration", first, longest),
            max_distance=_one(data, "vehicles_max_distance", first),
            fixed_cost=_one(data, "vehicles_fixed_cost", first, 0.0),
            travel_cost=_one(data, "vehicles_unit_distance_cost", first, 1.0),
            extra={"_numbers": numbers} if len(kinds) > 1 else {},
        )
        with at(f"vehicle {first + 1}"):
            vehicles.append(_reloading(vehicle, data, first, depots))
    return vehicles


def _reloading(vehicle: Vehicle, data: dict[str, Any], index: int, depots: list[int]) -> Vehicle:
    """As in PyVRP, a vehicle without a reload depot makes one trip."""
    nodes = data["vehicles_reload_depot"][index] if "vehicles_reload_depot" in data else []
    for node in nodes:
        if node - 1 not in depots:
            raise InputError(f"its reload depot {node:g} is not a depot")
    most = _one(data, "vehicles_max_reloads", index)
    trips = None if most is None else values.whole(most, "VEHICLES_MAX_RELOADS") + 1
    if not nodes or trips == 1:
        return vehicle
    return replace(vehicle, max_trips=trips, reload_at=[int(node) - 1 for node in nodes])


def _ranges(numbers: Sequence[int]) -> str:
    """1, 2, 3 and 7 as "1-3,7"."""
    runs = [[n for _, n in run] for _, run in groupby(enumerate(numbers), lambda p: p[1] - p[0])]
    return ",".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def _with_skills(
    customers: list[Customer], vehicles: list[Vehicle], allowed: list[list[float]]
) -> tuple[list[Customer], list[Vehicle]]:
    """Customers that the same vehicles may serve need one skill, which just those have."""
    numbers = [vehicle.extra.get("_numbers", [1]) for vehicle in vehicles]
    serves = [set(allowed[listed[0] - 1]) for listed in numbers]
    skills: list[set[str]] = [set() for _ in vehicles]
    restricted = []
    for customer in customers:
        kinds = [kind for kind, nodes in enumerate(serves) if int(customer.id) + 1 in nodes]
        if len(kinds) < len(vehicles):
            skill = f"vehicle {_ranges(sorted(n for k in kinds for n in numbers[k])) or 'none'}"
            customer = replace(customer, skills=[skill])
            for kind in kinds:
                skills[kind].add(skill)
        restricted.append(customer)
    return restricted, [replace(v, skills=sorted(s)) for v, s in zip(vehicles, skills, strict=True)]
