"""A request's matrices: as it gives them, from the roads, or estimated."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from cmtw.io import limits
from cmtw.io.files import at
from cmtw.io.matrices import routed
from cmtw.io.options import Options
from cmtw.io.roads.sources import Source, Sources
from cmtw.io.roads.travel import assigned
from cmtw.io.vroom.request import Note, Request, meta, place_name
from cmtw.model import InputError, Location, Travel
from cmtw.model.travel import Floats, Legs

if TYPE_CHECKING:
    from cmtw.io.roads.survey import Survey

Router = Callable[[Source, Floats, dict[int, str], Sequence[Any], Note], "Survey"]
"""As `survey`, for a source."""


@dataclass
class Matrices:
    """For each profile its durations, and perhaps distances and costs.

    `flaws` has, for each profile, the rows that its roads do not reach and why.
    """

    profiles: dict[str, dict[str, Floats]]
    sources: Sources = field(default_factory=dict)
    flaws: list[dict[int, str]] = field(default_factory=list)
    is_estimated: bool = False


def places(request: Request) -> list[tuple[str, dict[str, Any]]]:
    """Each place, after the words that lead to its key."""
    found = [(f"{place_name(job)}: location", meta(job)) for job in request.customers]
    for vehicle in request.vehicles:
        ends = [key for key in ("start", "end") if key in meta(vehicle)]
        found += [(f"vehicle {vehicle.id}: {key}", meta(vehicle)[key]) for key in ends]
    return found


def on_globe(lon: float, lat: float) -> Location:
    return Location(lon=lon, lat=lat)


def matrices_of(request: Request, options: Options, router: Router | None = None) -> Matrices:
    """Without given matrices, this also gives each place its row."""
    used = dict.fromkeys(str(vehicle.profile) for vehicle in request.vehicles)
    sources = assigned(options.roads, used, options.note) if options.roads else {}
    size = _given_rows(request) if request.is_indexed else _new_rows(request, options)
    given = {name: _given(name, own, size, options.note) for name, own in request.matrices.items()}
    result = Matrices({name: given.get(name, {}) for name in used}, sources)
    for name, own in result.profiles.items():
        flaws = {}
        if name in sources and not own.keys() >= {"durations", "distances"}:
            found, rows = _surveyed(request, name, sources[name], router or _survey, options.note)
            if "durations" not in own:
                flaws = {rows[place]: flaw for place, flaw in found.flaws.items()}
            for key, matrix in (("durations", found.seconds), ("distances", found.metres)):
                if key not in own:
                    own[key] = np.zeros((size, size))
                    own[key][np.ix_(rows, rows)] = np.floor(matrix + 0.5)
        elif "durations" not in own:
            own |= _estimated(request, name, options)
            result.is_estimated = True
        result.flaws.append(flaws)
        _forbid(own)
    _check_costs(request, result)
    return result


def _given_rows(request: Request) -> int:
    sizes = [len(rows) for own in request.matrices.values() for rows in own.values()]
    for where, place in places(request):
        if (index := place.get("location_index")) is None:
            raise InputError(f"{where}_index is missing, and needed with matrices")
        if sizes and index >= min(sizes):
            raise InputError(f"{where}_index is {index}, but the matrix has size {min(sizes)}")
    size = min(sizes, default=1 + max(place["location_index"] for _, place in places(request)))
    limits.at_most(limits.MATRIX_SIZE, 0 if sizes else size, "locations")
    return size


def _new_rows(request: Request, options: Options) -> int:
    if options.speed is None and not options.roads:
        raise InputError(
            "matrices is missing; add matrices, give --roads for the times of real roads, or give "
            "--speed to estimate them from the coordinates"
        )
    rows: dict[Location, int] = {}
    for where, place in places(request):
        if "location" not in place:
            raise InputError(f"{where} is missing, and needed without matrices")
        with at(where):
            place["location_index"] = rows.setdefault(on_globe(*place["location"]), len(rows))
    limits.at_most(limits.MATRIX_SIZE, len(rows), "locations")
    return len(rows)


def _given(name: str, given: dict[str, Any], size: int, note: Note) -> dict[str, Floats]:
    matrices = {key: routed(rows, f"matrices.{name}.{key}", note) for key, rows in given.items()}
    return {key: matrix[:size, :size] for key, matrix in matrices.items()}


def _forbid(matrices: dict[str, Floats]) -> None:
    """A leg that any of the matrices lacks is forbidden, which the durations alone say."""
    forbidden = np.any([np.isinf(matrix) for matrix in matrices.values()], axis=0)
    for key, matrix in matrices.items():
        matrices[key] = np.where(forbidden, math.inf if key == "durations" else 0.0, matrix)


def _points(request: Request) -> dict[int, tuple[str, Location]]:
    """Each row in use, with the name of a place there. A vehicle's comes before a job's."""
    points: dict[int, tuple[str, Location]] = {}
    for where, place in reversed(places(request)):
        if "location" not in place:
            raise InputError(f"{where} is missing, and needed to find it on the roads")
        name = where.removesuffix(": location").replace(": ", "'s ")
        with at(where):
            points.setdefault(place["location_index"], (name, on_globe(*place["location"])))
    return points


def _surveyed(
    request: Request, profile: str, source: Source, router: Router, note: Note
) -> tuple["Survey", list[int]]:
    points = _points(request)
    index = {row: place for place, row in enumerate(points)}
    ends = [
        tuple(index.get(meta(v).get(key, {}).get("location_index")) for key in ("start", "end"))
        for v in request.vehicles
        if v.profile == profile
    ]
    names = {place: name for place, (name, _) in enumerate(points.values())}
    coordinates = np.array([(point.lon, point.lat) for _, point in points.values()], dtype=float)
    return router(source, coordinates, names, ends, note), list(points)


def _survey(source: Source, *question: Any) -> "Survey":
    from cmtw.io.roads.network import Network
    from cmtw.io.roads.survey import survey

    with Network(source) as network:
        return survey(network, *question)


def _estimated(request: Request, profile: str, options: Options) -> dict[str, Floats]:
    if request.is_indexed or options.speed is None:
        vehicle = next(vehicle for vehicle in request.vehicles if vehicle.profile == profile)
        if profile in request.matrices:
            raise InputError(f"matrices.{profile}: the key 'durations' is missing")
        lacking = "matrices has" if request.is_indexed else "--roads has"
        raise InputError(f"vehicle {vehicle.id}: profile: {lacking} no {profile!r}")
    points = [point for _, (_, point) in sorted(_points(request).items())]
    legs, everywhere = Legs(Travel(speed=options.speed), tuple(points)), np.arange(len(points))
    km = legs.distance(everywhere[:, None], everywhere)
    options.note(
        f"travel times are estimates, from great-circle distances at {options.speed:g} km/h"
    )
    return {"durations": np.round(km / legs.speed * 60), "distances": np.round(km * 1000)}


def _check_costs(request: Request, matrices: Matrices) -> None:
    for vehicle in request.vehicles:
        own, prefix = matrices.profiles[str(vehicle.profile)], f"matrices.{vehicle.profile}"
        with at(f"vehicle {vehicle.id}"):
            needs_distances = vehicle.distance_cost or vehicle.max_distance is not None
            if needs_distances and "distances" not in own:
                raise InputError(f"per_km and max_distance need {prefix}.distances, or --roads")
            if "costs" in own and (vehicle.travel_cost != 1 or vehicle.distance_cost):
                raise InputError(f"per_hour and per_km cannot be combined with {prefix}.costs")
