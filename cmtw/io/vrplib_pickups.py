"""What is collected in VRPLIB files: backhauls, and LKH-3's PICKUP_AND_DELIVERY_SECTION."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from cmtw.io import limits
from cmtw.io.benchmarks import numbers_of
from cmtw.io.files import at
from cmtw.io.pairs import End, shipments_of
from cmtw.io.tsplib_text import Parts, Section
from cmtw.model import InputError, Problem, Shipment

_TITLE = "PICKUP_AND_DELIVERY_SECTION"
_WITH_AMOUNTS = ("VRPSPD", "VRPSPDTW", "VRPMPD", "VRPMPDTW")
_WITH_PAIRS = ("PDPTW", "PDTSP")
BACKHAULS_LAST = ("VRPB", "VRPBTW")


def listed_backhauls(parts: Parts, size: int) -> list[int]:
    """Takes out LKH-3's BACKHAUL_SECTION, which lists nodes where PyVRP's has a row for each."""
    section = parts.sections.get("backhaul", Section(""))
    rows = [fields for _, fields in section.rows if fields != ["-1"]]
    is_table = len(rows) == size and all(len(fields) > 1 for fields in rows)
    if is_table or not section.rows or section.rows[-1][1][-1] != "-1":
        return []
    if parts.word("type") not in BACKHAULS_LAST:
        return []
    nodes = []
    for place, fields in parts.sections.pop("backhaul").rows:
        with at(f"{place}: BACKHAUL_SECTION"):
            nodes += [node_of(number, size) for number in numbers_of(fields) if number != -1]
    return nodes


def node_of(number: float, size: int) -> int:
    if not 1 <= number <= size or number % 1:
        raise InputError(f"there is no node {number:g}; they run from 1 to {size}")
    return int(number) - 1


def unpack(parts: Parts, data: dict[str, Any], depots: list[int]) -> list[Shipment]:
    """Puts the columns of LKH-3's section under their usual keys, and returns its pairs."""
    if "pickup_and_delivery" not in data:
        return []
    rows, kind = data.pop("pickup_and_delivery"), parts.word("type")
    section = parts.sections.get("pickup_and_delivery")
    if section is None or kind not in (*_WITH_AMOUNTS, *_WITH_PAIRS):
        raise InputError(
            f"{section.place if section else parts.place('pickup_and_delivery')}: {_TITLE} needs "
            f"a TYPE that says what its last two columns are: amounts in "
            f"{', '.join(_WITH_AMOUNTS)}, or nodes in {', '.join(_WITH_PAIRS)}"
        )
    columns = {"time_window": [row[1:3] for row in rows]}
    if not any(row[2] for row in rows):
        del columns["time_window"]
    if any(row[3] for row in rows):
        columns["service_time"] = [row[3:4] for row in rows]
    if kind in _WITH_AMOUNTS:
        columns |= {"backhaul": [row[4:5] for row in rows], "demand": [row[5:] for row in rows]}
    else:
        columns["demand"] = [[0 if any(row[4:]) else row[0]] for row in rows]
    if twice := sorted(columns.keys() & data.keys()):
        raise InputError(f"{section.place}: {twice[0].upper()} is given twice, also in {_TITLE}")
    data |= columns
    places = {float(fields[0]): f"{place}: {_TITLE}" for place, fields in section.rows}
    ends = {
        node + 1.0: End(places[node + 1], str(node), row[0], *row[4:])
        for node, row in enumerate(rows)
        if node not in depots
    }
    return shipments_of(ends) if kind in _WITH_PAIRS else []


def with_backhauls_last(problem: Problem, listed: list[int], rounding: Any) -> Problem:
    """As in the literature, they follow the deliveries, and no route has backhauls alone."""
    nodes = set(listed)
    customers = [
        replace(c, demand=0.0, pickup=c.demand, rank=1)
        if c.location in nodes
        else replace(c, rank=int(any(problem.pickup_of(c))))
        for c in problem.customers
    ]
    backhauls = [customer.location or 0 for customer in customers if customer.rank]
    if not backhauls:
        return problem
    limits.at_most(limits.MATRIX_SIZE, problem.legs.size, "nodes with backhauls")
    everywhere = np.arange(problem.legs.size)
    times = replace(problem, travel=replace(problem.travel, round=rounding)).legs.time
    matrix = times(everywhere[:, None], everywhere)
    matrix[np.ix_([vehicle.start or 0 for vehicle in problem.vehicles], backhauls)] = math.inf
    travel = replace(problem.travel, time=matrix)
    return replace(problem, customers=customers, travel=travel)
