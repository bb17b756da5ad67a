"""VRPLIB instances, with PyVRP's sections for fleets, depots, allowed customers and prizes."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import Any

import numpy as np

from cmtw.io import limits
from cmtw.io.benchmarks import VEHICLE_ID, lines_of, numbers_of
from cmtw.io.files import at
from cmtw.model import Customer, InputError, Location, Problem, Travel, Vehicle, values
from cmtw.model.errors import suggestion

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
}
_OF_VEHICLES = {
    "capacity": None,
    "vehicles_depot": 1,
    "vehicles_allowed_clients": None,
    "vehicles_max_duration": 1,
    "vehicles_max_distance": 1,
    "vehicles_fixed_cost": 1,
    "vehicles_unit_distance_cost": 1,
}
_WIDTHS = _OF_NODES | _OF_VEHICLES
_NOT_MODELLED = {
    "pickup_and_delivery": "pickups with deliveries",
    "vehicles_reload_depot": "reloading",
    "vehicles_max_reloads": "reloading",
    "mutually_exclusive_group": "groups of alternative customers",
}
_DESCRIPTIONS = ("name", "comment", "type", "display_data_type", "node_coord_type")
_SPECIFICATIONS = ("dimension", "vehicles", "distance", "edge_weight_type", "edge_weight_format")
_SCALED: dict[str, Callable[[Any], Any]] = {
    "FLOOR_2D": np.floor,
    "CEIL_2D": np.ceil,
    "EXACT_2D": lambda lengths: np.round(lengths * 1000),
}


@dataclass
class _Section:
    place: str
    rows: list[tuple[str, list[str]]] = field(default_factory=list)


def is_vrplib(head: str) -> bool:
    keys = re.findall(r"^[ \t]*(NAME|TYPE|DIMENSION|EDGE_WEIGHT_TYPE)[ \t]*:", head, re.M | re.I)
    return len(keys) > 1 and bool({"DIMENSION", "EDGE_WEIGHT_TYPE"} & set(map(str.upper, keys)))


def read_vrplib(text: str, name: str, note: Callable[[str], object]) -> Problem:
    specifications, sections = _split(text)
    _refuse_unknown(specifications, sections, note)
    size = _count(specifications, "dimension", limits.CUSTOMERS)
    if size is None:
        raise InputError("DIMENSION is missing")
    fleet = _count(specifications, "vehicles", limits.VEHICLES)
    if fleet is None:
        fleet = next((len(sections[key].rows) for key in _OF_VEHICLES if key in sections), None)
    data = _parsed(specifications, sections, size, fleet or 0)
    kind = specifications.get("type", ("", ""))[1].upper()
    for key, what in (("release_time", "release times"), ("backhaul", "pickups with deliveries")):
        if any(np.any(row) for row in data.get(key, ())):
            raise InputError(f"{key.upper()}: cmtw does not model {what}")

    locations = _locations(data)
    travel = _travel(specifications, sections, locations, size)
    depots = _depots(sections.get("depot"), size)
    customers = _customers(data, size, depots)
    if fleet is None and kind in ("TSP", "ATSP", "TSPTW"):
        fleet = 1
    vehicles = _vehicles(data, fleet, depots, open_ended=kind.startswith("OVRP"))
    if "vehicles_allowed_clients" in data:
        customers, vehicles = _with_skills(customers, vehicles, data["vehicles_allowed_clients"])
    if travel.time is not None and any(v.max_distance is not None for v in vehicles):
        travel = replace(travel, distance=travel.time)
    name = specifications.get("name", ("", name))[1]
    return Problem(customers, vehicles, travel, locations, name, objective="travel")


def _split(text: str) -> tuple[dict[str, tuple[str, str]], dict[str, _Section]]:
    """Each specification's place and value, and each section's rows."""
    specifications: dict[str, tuple[str, str]] = {}
    sections: dict[str, _Section] = {}
    section = None
    for place, fields in lines_of(text):
        if not fields[0][0].isalpha() and section is not None:
            section.rows.append((place, fields))
            continue
        key, colon, value = (part.strip() for part in " ".join(fields).partition(":"))
        name = key.lower().removesuffix("_section")
        if key.upper() == "EOF":
            break
        if name in sections or name in specifications and name != "comment":
            raise InputError(f"{place}: {name.upper()} is given twice")
        if key.upper().endswith("_SECTION"):
            section = sections[name] = _Section(place)
        elif colon:
            specifications[name], section = (place, value), None
        else:
            raise InputError(f"{place}: expected KEY: VALUE or a section, not {values.shown(key)}")
    else:
        ends_list = section is not None and section.rows and section.rows[-1][1] == ["-1"]
        if not ends_list:
            raise InputError("ends without EOF; is the file cut off?")
    return specifications, sections


def _refuse_unknown(
    specifications: dict[str, tuple[str, str]],
    sections: dict[str, _Section],
    note: Callable[[str], object],
) -> None:
    known = [*_WIDTHS, "depot", "edge_weight", *_DESCRIPTIONS, *_SPECIFICATIONS]
    places = {key: place for key, (place, _) in specifications.items()}
    for key, place in (places | {key: s.place for key, s in sections.items()}).items():
        if key in _NOT_MODELLED:
            raise InputError(f"{place}: {key.upper()}: cmtw does not model {_NOT_MODELLED[key]}")
        if key not in known:
            hint = suggestion(key[:100].upper(), [name.upper() for name in known])
            if key in sections or key.startswith("vehicles") or hint:
                raise InputError(f"{place}: unknown key {values.shown(key.upper())}{hint}")
            note(f"{place}: {key.upper()} is not used")


def _count(specifications: dict[str, tuple[str, str]], key: str, limit: int) -> int | None:
    if key not in specifications:
        return None
    place, value = specifications[key]
    with at(place):
        count = values.whole(numbers_of([value])[0], key.upper(), least=1)
        limits.at_most(limit, count, "nodes" if key == "dimension" else key)
    return count


def _parsed(
    specifications: dict[str, tuple[str, str]],
    sections: dict[str, _Section],
    size: int,
    fleet: int,
) -> dict[str, Any]:
    """For each key, a list of numbers for every node or vehicle.

    vrplib drops each row's index and takes any word for data, so it is given checked rows.
    """
    from vrplib.parse import parse_vrplib

    lines = []
    for key, section in sections.items():
        if key in _WIDTHS:
            count, what = (size, "nodes") if key in _OF_NODES else (fleet, "vehicles")
            lines += [f"{key.upper()}_SECTION", *_in_order(key, section, count, what)]
    parsed = parse_vrplib("\n".join(lines), compute_edge_weights=False)
    data = {key: [np.atleast_1d(row).tolist() for row in rows] for key, rows in parsed.items()}
    for key, (place, value) in specifications.items():
        if key in _WIDTHS or key == "distance":
            with at(f"{place}: {key.upper()}"):
                row = numbers_of(value.split() or [""])
                _check_width(row, _WIDTHS.get(key, 1))
            data[key] = [row] * (size if key in _OF_NODES else fleet or 1)
    return data


def _check_width(row: Sequence[float], width: int | None) -> None:
    if width not in (None, len(row)):
        raise InputError(f"expected {width} value(s), but found {len(row)}")


def _in_order(key: str, section: _Section, count: int, what: str) -> list[str]:
    title = f"{key.upper()}_SECTION"
    if len(section.rows) != count or not count:
        raise InputError(
            f"{section.place}: {title} has {len(section.rows)} rows, but there are {count} {what}"
        )
    rows: dict[int, str] = {}
    for place, fields in section.rows:
        with at(f"{place}: {title}"):
            index, *row = numbers_of(fields)
            _check_width(row, _WIDTHS[key] or (None if row or "allowed" in key else 1))
            if index not in range(1, count + 1) or index in rows:
                raise InputError(f"the index {index:g} is repeated, or not from 1 to {count}")
            rows[int(index)] = " ".join(map(repr, [index, *row]))
    return [rows[index] for index in sorted(rows)]


def _locations(data: dict[str, Any]) -> list[Location] | None:
    points = data.get("node_coord") or data.get("display_data")
    return points and [Location(*point) for point in points]


def _travel(
    specifications: dict[str, tuple[str, str]],
    sections: dict[str, _Section],
    locations: list[Location] | None,
    size: int,
) -> Travel:
    default = "EXPLICIT" if "edge_weight" in sections else "EUC_2D"
    place, kind = specifications.get("edge_weight_type", ("", default))
    with at(place):
        kind = values.choice(kind.upper(), "EDGE_WEIGHT_TYPE", ["EUC_2D", "EXPLICIT", *_SCALED])
    if kind == "EXPLICIT":
        if "edge_weight" not in sections:
            raise InputError("EDGE_WEIGHT_SECTION is missing")
        layout = specifications.get("edge_weight_format", ("", "FULL_MATRIX"))[1].upper()
        with at(f"{sections['edge_weight'].place}: EDGE_WEIGHT_SECTION"):
            return Travel(time=_unfolded(sections["edge_weight"], layout, size))
    if locations is None:
        raise InputError("NODE_COORD_SECTION is missing")
    if kind == "EUC_2D":
        return Travel()
    limits.at_most(limits.MATRIX_SIZE, size, f"nodes with {kind}")
    x, y = np.array([(point.x, point.y) for point in locations]).T
    return Travel(time=_SCALED[kind](np.hypot(x[:, None] - x, y[:, None] - y)))


def _unfolded(section: _Section, layout: str, size: int) -> Any:
    """TSPLIB's matrices are one stream of numbers, however the lines are broken."""
    triangles = [
        f"{half}{diagonal}_{direction}"
        for half in ("LOWER", "UPPER")
        for diagonal in ("", "_DIAG")
        for direction in ("ROW", "COL")
    ]
    values.choice(layout, "EDGE_WEIGHT_FORMAT", ["FULL_MATRIX", *triangles])
    gap = 0 if "DIAG" in layout else 1
    expected = size * size if layout == "FULL_MATRIX" else size * (size + 1) // 2 - gap * size
    found = sum(len(fields) for _, fields in section.rows)
    if found != expected:
        raise InputError(f"has {found} numbers, but {layout} of {size} nodes needs {expected}")
    stream = []
    for place, fields in section.rows:
        with at(place):
            stream += numbers_of(fields)
    if layout == "FULL_MATRIX":
        return np.reshape(stream, (size, size))
    lower = layout.startswith("LOWER") == layout.endswith("ROW")
    tails, heads = np.tril_indices(size, -gap) if lower else np.triu_indices(size, gap)
    matrix = np.zeros((size, size))
    matrix[tails, heads] = matrix[heads, tails] = stream
    return matrix


def _depots(section: _Section | None, size: int) -> list[int]:
    depots = []
    for place, fields in section.rows if section else ():
        with at(f"{place}: DEPOT_SECTION"):
            depots += [_node(number, size) for number in numbers_of(fields) if number != -1]
    return depots or [0]


def _node(number: float, size: int) -> int:
    if not 1 <= number <= size or number % 1:
        raise InputError(f"there is no node {number:g}; they run from 1 to {size}")
    return int(number) - 1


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
            )
        customers.append(customer)
    return customers


def _vehicles(
    data: dict[str, Any], fleet: int | None, depots: list[int], open_ended: bool
) -> list[Vehicle]:
    """Equal vehicles make one kind, which remembers their numbers for .sol files."""
    if len(depots) > 1 and "vehicles_depot" not in data:
        raise InputError("with several depots, VEHICLES_DEPOT_SECTION must place each vehicle")
    keys = [key for key in _OF_VEHICLES if key in data]
    kinds: dict[tuple[Any, ...], list[int]] = {}
    for index in range(fleet or 1):
        kinds.setdefault(tuple(tuple(data[key][index]) for key in keys), []).append(index + 1)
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
            max_duration=_one(data, "vehicles_max_duration", first, _one(data, "distance", 0)),
            max_distance=_one(data, "vehicles_max_distance", first),
            fixed_cost=_one(data, "vehicles_fixed_cost", first, 0.0),
            travel_cost=_one(data, "vehicles_unit_distance_cost", first, 1.0),
            extra={"_numbers": numbers} if len(kinds) > 1 else {},
        )
        vehicles.append(vehicle)
    return vehicles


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
