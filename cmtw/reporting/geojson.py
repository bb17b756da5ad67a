"""GeoJSON: depots and customers as points, routes as lines, along the roads if it has any.

Planar x and y stand where longitude and latitude would, in a file that is marked as planar.
"""

import json
import math
from collections.abc import Iterator, Sequence
from typing import Any

from cmtw.io.roads.geometry import CREDIT, joined
from cmtw.model import Customer, Days, Problem
from cmtw.reporting.view import View, colour, depots
from cmtw.reporting.visits import Visit
from cmtw.reporting.ways import Way, ways_of

Feature = dict[str, Any]

_PLANE = {"type": "name", "properties": {"name": 'LOCAL_CS["Planar x and y",UNIT["unknown",1]]'}}
"""RFC 7946 knows only degrees. GDAL, and so QGIS, still read the `crs` of the older GeoJSON."""


def plan_features(view: View) -> str:
    ways = ways_of(view.problem, view.trips)
    return _collection(view.problem, [*_depots(view.problem), *_plan(view, iter(ways))], any(ways))


def problem_features(problem: Problem) -> str:
    customers = [
        _customer(
            problem, c, kind="customer", windows=c.windows, service=c.service, demand=c.demand
        )
        for c in problem.customers
    ]
    return _collection(problem, [*_depots(problem), *customers])


def _plan(view: View, ways: Iterator[Way | None]) -> Iterator[Feature]:
    problem = view.problem
    for number, part in enumerate(view.parts, 1):
        day = number if isinstance(view.result, Days) else None
        for trip in part.trips:
            route = trip.route
            shared: dict[str, Any] = {"day": day, "route": trip.number, "vehicle": route.vehicle}
            line = [_position(problem, place) for place in trip.places]
            if way := next(ways):
                line = joined(way).tolist()
            totals = {"cost": route.cost, "travel": route.travel, "waiting": route.waiting}
            totals["km"] = trip.km and round(trip.km, 3)
            times: dict[str, Any] = {"departure": route.departure, "return": route.return_}
            totals["first_load"] = _load(trip.first_load)
            times["breaks"] = [vars(each) for each in route.breaks] or None
            times["overtime"] = trip.overtime or None
            line = line * 2 if len(line) == 1 else line
            pieces = _cut(line) if problem.legs.on_globe else [line]
            yield _feature(
                "MultiLineString" if pieces[1:] else "LineString",
                pieces if pieces[1:] else pieces[0],
                {"kind": "route", **shared, **times, **totals, "stroke": colour(trip.number)},
            )
            for visit in (halt for halt in trip.halts if halt.kind != "break"):
                on_board: dict[str, Any] = {"on_board": _load(visit.load)}
                on_board["trip"] = visit.trip if route.reloads else None
                if not isinstance(visit, Visit):
                    halt: dict[str, Any] = {"location": visit.location, "arrival": visit.arrival}
                    halt = {"kind": visit.kind, **shared, **halt, "start": visit.start, **on_board}
                    yield _feature("Point", _position(problem, visit.location), halt)
                    continue
                stop = {key: value for key, value in vars(visit.stop).items() if key != "customer"}
                yield _customer(
                    problem,
                    visit.customer,
                    kind="stop",
                    **shared,
                    stop=visit.number,
                    **stop,
                    **{key: value for key, value in on_board.items() if value is not None},
                    setup=round(visit.spent("setup"), 6) or None,
                    time=view.clock.time(visit.start) if view.clock.minute else None,
                )
        for entry in part.plan.unassigned:
            why = {"reason": entry.reason, "message": entry.message}
            customer = view.customer(entry.customer)
            yield _customer(problem, customer, kind="unassigned", day=day, **why)


def _cut(line: list[Any]) -> list[list[Any]]:
    """The line in pieces, none of which crosses the antimeridian. Each leg goes the short way."""
    pieces = [[line[0]]]
    for lon, lat in line[1:]:
        last_lon, last_lat = pieces[-1][-1]
        if abs(lon - last_lon) > 180:
            edge = math.copysign(180, last_lon)
            if abs(lon) == 180:
                lon = edge  # The same meridian, seen from this side.
            else:
                share = (edge - last_lon) / (lon + 2 * edge - last_lon)
                crossing = last_lat + share * (lat - last_lat)
                if last_lon != edge:
                    pieces[-1].append([edge, crossing])
                pieces.append([[-edge, crossing]])
        pieces[-1].append([lon, lat])
    return [piece for piece in pieces if len(piece) > 1]


def _depots(problem: Problem) -> list[Feature]:
    return [
        _feature("Point", _position(problem, place), {"kind": "depot", "location": place})
        for place in depots(problem)
    ]


def _customer(problem: Problem, customer: Customer, /, **properties: Any) -> Feature:
    ours = {"customer": customer.id, **properties}
    ours |= {key: value for key in ("pickup", "release") if (value := getattr(customer, key))}
    if shipment := problem.shipment_of.get(customer.id):
        ours["shipment"] = shipment.id
        ours["shipment_load"] = shipment.load
        is_first = shipment.pickup == customer.id
        ours |= {"deliver_to": shipment.delivery} if is_first else {"pickup_from": shipment.pickup}
    taken = {key for key in ours if key != "setup" or ours[key]}
    theirs = {
        f"{key} (given)" if key in taken else key: value
        for key, value in customer.extra.items()
        if not key.startswith("_")
    }
    return _feature("Point", _position(problem, customer.location or 0), ours | theirs)


def _load(load: Sequence[float]) -> Any:
    return load[0] if len(load) == 1 else load or None


def _position(problem: Problem, place: int) -> list[float | None]:
    at = problem.legs.locations[place]
    return [at.x, at.y] if at.lat is None else [at.lon, at.lat]


def _feature(shape: str, coordinates: Any, properties: dict[str, Any]) -> Feature:
    return {
        "type": "Feature",
        "geometry": {"type": shape, "coordinates": coordinates},
        "properties": {key: _finite(v) for key, v in properties.items() if v is not None},
    }


def _finite(value: Any) -> Any:
    """JSON has no infinity."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _collection(problem: Problem, features: list[Feature], on_roads: bool = False) -> str:
    lines = ",\n".join(json.dumps(f, ensure_ascii=False, default=str) for f in features)
    crs = "" if problem.legs.on_globe else f'"crs": {json.dumps(_PLANE)}, '
    credit = f'"attribution": "{CREDIT}", ' if on_roads else ""
    return f'{{"type": "FeatureCollection", {crs}{credit}"features": [\n{lines}\n]}}\n'
