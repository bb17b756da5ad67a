"""Two JSON formats of benchmarks with traffic, and their solutions.

Lera-Romero et al. (2020) publish Dabia et al.'s instances in the first. The second is
MAMUT-routing's, whose categories of legs are in a file beside the instance. In both, a leg runs at
its category's speed in each period, and a route costs its duration, service included.
"""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from cmtw.io import files, json_text, limits
from cmtw.model import Customer, InputError, Plan, Problem, Route, Traffic, Travel, Vehicle, values
from cmtw.model.matrices import Floats, checked_matrix

_MOST_NODES = 5000


def is_dabia(data: Any) -> bool:
    return isinstance(data, Mapping) and "cluster_speeds" in data and "customers" not in data


def is_mamut(data: Any) -> bool:
    return isinstance(data, Mapping) and "td" in data and "customers" not in data


def read_dabia(data: Mapping[str, Any]) -> Problem:
    """The last node is the depot again, so legs to it become those to location 0."""
    distances = checked_matrix(_get(data, "distances"), "distances")
    last = len(distances) - 1
    if (_get(data, "start_depot"), _get(data, "end_depot")) != (0, last) or not last:
        raise InputError(f"start_depot must be 0, and end_depot the last node, {last}")
    clusters = _square(_get(data, "clusters"), "clusters", last + 1)
    arcs = _square(_get(_get(data, "digraph"), "arcs"), "digraph.arcs", last + 1)
    legs = np.ix_(range(last), [last, *range(1, last)])
    lengths = np.where(arcs[legs] > 0, distances[legs], np.inf)
    np.fill_diagonal(lengths, 0)
    traffic = _traffic(data, "speed_zones", "cluster_speeds", lengths, clusters[legs])
    windows = _by_node(data, "time_windows", last + 1)
    shift = values.span(windows[0], "time_windows[0]")[0], values.span(windows[last], "its end")[1]
    return Problem(
        _customers(data, last + 1)[:-1],
        [_vehicle(data, "vehicle_count", "capacity", shift)],
        Travel(distance=lengths, traffic=traffic),
        name=str(data.get("instance_name", "")),
    )


def read_mamut(data: Mapping[str, Any], source: Any) -> Problem:
    own, points = _get(data, "td"), values.items(_get(data, "coordinates"), "coordinates")
    values.choice(_get(own, "model"), "td.model", ("igp-profile",))
    limits.at_most(_MOST_NODES, len(points), "nodes with a matrix for each period")
    if _get(data, "depot") != 0:
        raise InputError("depot must be 0")
    customers = _customers(data, len(points))
    shift = _by_node(data, "time_windows", len(points))[0] if points else None
    vehicles = [_vehicle(data, "num_vehicles", "vehicle_capacity", shift)]
    plain = Problem(customers, vehicles, locations=points)
    everywhere = np.arange(len(points))
    lengths = plain.legs.distance(everywhere[:, None], everywhere)
    categories = _categories(_get(own, "categories_path"), source, len(points))
    travel = Travel(traffic=_traffic(own, "time_periods", "speeds", lengths, categories))
    return Problem(customers, vehicles, travel, points, str(data.get("instance_name", "")))


def _get(data: Any, key: str) -> Any:
    if not isinstance(data, Mapping) or key not in data:
        raise InputError(f"the key {key!r} is missing")
    return data[key]


def _square(given: Any, key: str, size: int) -> Floats:
    matrix = checked_matrix(given, key)
    if len(matrix) != size:
        raise InputError(f"{key} has size {len(matrix)}, but there are {size} nodes")
    return matrix


def _by_node(data: Mapping[str, Any], key: str, size: int) -> Sequence[Any]:
    listed = values.items(_get(data, key), key)
    if len(listed) != size:
        raise InputError(f"{key} has {len(listed)} entries, but there are {size} nodes")
    return listed


def _customers(data: Mapping[str, Any], size: int) -> list[Customer]:
    columns = (_by_node(data, key, size) for key in ("time_windows", "service_times", "demands"))
    rows = list(enumerate(zip(*columns, strict=True)))[1:]
    return [Customer(str(node), [window], *rest) for node, (window, *rest) in rows]


def _vehicle(data: Mapping[str, Any], count: str, capacity: str, shift: Any) -> Vehicle:
    return Vehicle("vehicle", data.get(count), _get(data, capacity), shift=shift, task_cost=1)


def _categories(name: Any, source: Any, size: int) -> Floats:
    if Path(values.text(name, "td.categories_path")).name != name:
        raise InputError(f"td.categories_path must be a file's name alone, not {name!r}")
    if not isinstance(source, str | os.PathLike) or source == "-":
        raise InputError(f"it must be read from its path, so that {name} can be found beside it")
    with files.at(name):
        content = files.unzipped(files.load(Path(source).parent / name))
        rows = _by_node(json_text.parse(files.decode(content)[0]), "categories", size)
        for node, row in enumerate(rows):
            if not (isinstance(row, str) and len(row) == size and row.isascii() and row.isdigit()):
                raise InputError(f"categories[{node}] must be a text of {size} digits")
    digits = np.frombuffer("".join(rows).encode(), np.uint8).reshape(size, size)
    return digits.astype(np.float64) - ord("0")


def _traffic(data: Any, periods: str, speeds: str, lengths: Floats, categories: Floats) -> Traffic:
    given = enumerate(values.items(_get(data, periods), periods))
    spans = [values.span(span, f"{periods}[{at}]") for at, span in given]
    for at in range(1, len(spans)):
        if spans[at][0] != spans[at - 1][1]:
            raise InputError(f"{periods}: period {at} does not begin where the one before ends")
    table = []
    for at, row in enumerate(values.items(_get(data, speeds), speeds)):
        listed = enumerate(values.items(row, f"{speeds}[{at}]"))
        table.append([values.positive(v, f"{speeds}[{at}] in period {k}") for k, v in listed])
        if len(table[-1]) != len(spans):
            raise InputError(f"{speeds}[{at}] must have a speed for each of {len(spans)} periods")
    if not np.isin(categories, range(len(table))).all():
        raise InputError(f"a leg has a category that is not among the {len(table)} of {speeds}")
    by_period = np.transpose(table)[:, categories.astype(int)]
    return Traffic([opens for opens, _ in spans], times=lengths / by_period)


def is_solution(data: Any) -> bool:
    first = data[0] if isinstance(data, list) and data else data
    return isinstance(first, Mapping) and "instance_name" in first and "routes" in first


def read_solution(data: Any, problem: Problem | None) -> Plan:
    """The routes alone, which `check` then times. Of a list, the entry with the problem's name."""
    if problem is None:
        raise InputError("this solution is read with its problem: read_plan(path, problem)")
    if isinstance(data, list):
        data = next((each for each in data if _get(each, "instance_name") == problem.name), None)
        if data is None:
            raise InputError(f"has no solution for {problem.name!r}")
    routes = []
    for at, route in enumerate(values.items(_get(data, "routes"), "routes")):
        with files.at(f"routes[{at}]"):
            has_depots = isinstance(route, Mapping)
            nodes = values.items(_get(route, "path") if has_depots else route, "its stops")
            ids = [str(values.whole(node, "a stop")) for node in nodes]
        routes.append(Route(problem.vehicles[0].id, ids[1:-1] if has_depots else ids))
    return Plan(routes)
