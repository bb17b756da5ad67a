"""Accepts the requests that VROOM accepts, and no others.

`cmtw.read` takes more than VROOM, such as fractions, and refuses what looks like a typo, which
VROOM passes over. This leaves a request that both read alike.
"""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from cmtw.io.files import at
from cmtw.io.notes import Doubt
from cmtw.io.vroom.keys import Keys
from cmtw.io.vroom.request import Note
from cmtw.model import InputError, values

Rule = Callable[[Any], Any]
"""Returns what is kept of a value."""

_LARGEST = 2**32 - 1


def _of_type(words: str, *types: type, most: int | None = None) -> Rule:
    def rule(value: Any) -> Any:
        if type(value) not in types or most is not None and not 0 <= value <= most:
            raise InputError(f"must be {words}, not {values.shown(value)}")
        return value

    return rule


_whole = _of_type(f"a whole number from 0 to {_LARGEST}", int, most=_LARGEST)
_id = _of_type("a whole number from 0", int, most=2**64 - 1)
_number, _text = _of_type("a number", int, float), _of_type("text", str)
_list, _mapping = _of_type("a list [...]", list), _of_type("an object {...}", dict)


def _each(rule: Rule) -> Rule:
    return lambda value: list(map(rule, _list(value)))


def _pair(rule: Rule) -> Rule:
    def pair(value: Any) -> Any:
        if len(_list(value)) < 2:
            raise InputError(f"must be two numbers, not {values.shown(value)}")
        return list(map(rule, value[:2]))

    return pair


def _windows(value: Any) -> Any:
    windows = sorted(_each(_pair(_whole))(value))
    for one, other in pairwise(windows):
        if other[0] <= one[1]:
            raise InputError(f"{one} and {other} overlap or touch")
    return windows


def _per_type(value: Any) -> Any:
    if "" in _mapping(value):
        raise InputError("a type is empty")
    return {name: _whole(time) for name, time in value.items()}


def _matrix(value: Any) -> Any:
    if not _list(value):
        raise InputError("is empty")
    for index, row in enumerate(value):
        with at(f"row {index}"):
            if len(_list(row)) != len(value):
                raise InputError(f"has {len(row)} entries, but there are {len(value)} rows")
            if set(map(type, row)) != {int} or min(row) < 0 or max(row) > _LARGEST:
                _each(_whole)(row)
    return np.array(value, dtype=float)


_WHOLES = _each(_whole)
_TASK: dict[str, Any] = {
    **{"id": _id, "description": _text, "location": _pair(_number), "location_index": _whole},
    **{"setup": _whole, "service": _whole, "time_windows": _windows},
    **{"setup_per_type": _per_type, "service_per_type": _per_type},
}
_SHARED = {"amount": _WHOLES, "skills": _WHOLES, "priority": _whole}
_BREAK = {"id": _id, "description": _text, "time_windows": _windows, "service": _whole}
_FORCED = dict.fromkeys(("service_at", "service_after", "service_before"), _whole)
_VEHICLE = {
    **{"id": _id, "description": _text, "profile": _text, "type": _text, "speed_factor": _number},
    **{"start": _pair(_number), "end": _pair(_number), "time_window": _pair(_whole)},
    **{"capacity": _WHOLES, "skills": _WHOLES, "breaks": [_BREAK | {"max_load": _WHOLES}]},
    **dict.fromkeys(("start_index", "end_index", "max_tasks"), _whole),
    **dict.fromkeys(("max_travel_time", "max_distance"), _whole),
    "costs": dict.fromkeys(("fixed", "per_hour", "per_task_hour", "per_km"), _whole),
    "steps": [{"type": _text, "id": lambda id: id, **_FORCED}],
}
_REQUEST = {
    "vehicles": [_VEHICLE],
    "jobs": [_TASK | _SHARED | {"delivery": _WHOLES, "pickup": _WHOLES}],
    "shipments": [_SHARED | {"pickup": _TASK, "delivery": _TASK}],
}
_MATRICES = dict.fromkeys(("durations", "distances", "costs"), _matrix)


def as_vroom_reads(data: Any, note: Note, *, geometry: bool = False) -> dict[str, Any]:
    """The request without what VROOM ignores. What looks like a typo is warned of."""
    with at("the request"):
        jobs = _mapping(data).get("jobs")
    for job in jobs if isinstance(jobs, list) else ():
        if isinstance(job, dict) and job.keys() & {"delivery", "pickup"}:
            job.pop("amount", None)
    own = {key: value for key, value in data.items() if key not in ("matrix", "matrices")}
    request = {"vehicles": [], "jobs": [], "shipments": []} | _kept(own, _REQUEST, note)
    if not request["vehicles"]:
        raise InputError("vehicles: the request needs at least one")
    if not request["jobs"] and not request["shipments"]:
        raise InputError("the request needs at least one job or shipment")
    request["matrices"] = matrices = _matrices(data, note)
    _check_amounts(request)
    _check_places(request, geometry)
    for vehicle in request["vehicles"]:
        vehicle["profile"] = vehicle.get("profile") or "car"
    for vehicle in request["vehicles"]:
        with at(f"vehicle {vehicle.get('id')}"):
            if vehicle.get("capacity") and [] in (
                b.get("max_load") for b in vehicle.get("breaks", ())
            ):
                raise InputError("a break's max_load is empty, but the capacity is not")
            _check_steps([step.get("type") for step in vehicle.get("steps", ())])
            _check_distances(vehicle["profile"], matrices)
    return request


def drop_unused_limits(request: dict[str, Any], routed: set[str], note: Note) -> None:
    """`routed` are the profiles that the routing engine is asked about."""
    for vehicle in request["vehicles"]:
        own = request["matrices"].get(vehicle["profile"], {})
        if "costs" in own:
            vehicle.get("costs", {}).pop("per_km", None)
        is_measured = "distances" in own or vehicle["profile"] in routed
        if not is_measured and vehicle.pop("max_distance", None) is not None:
            note(Doubt("max_distance is not used, as in VROOM: the matrices have no distances"))


def _kept(value: Any, shape: Any, note: Note, place: str = "") -> Any:
    """A `shape` is a rule, a dict of shapes, or a list of one."""
    if isinstance(shape, list):
        with at(place):
            items = _list(value)
        return [_kept(item, shape[0], note, f"{place}[{n}]") for n, item in enumerate(items)]
    with at(place):
        if not isinstance(shape, dict):
            return shape(value)
        if _mapping(value).keys() - shape.keys():
            try:
                Keys(note).split(value, " ".join(shape))
            except InputError as typo:
                note(Doubt(f"{typo} It is not used, as in VROOM"))
    prefix = f"{place}." * bool(place)
    return {key: _kept(value[key], shape[key], note, prefix + key) for key in shape if key in value}


def _matrices(data: dict[str, Any], note: Note) -> dict[str, Any]:
    if "matrices" not in data:
        given = {"car": {"durations": data["matrix"]}} if "matrix" in data else {}
    else:
        given = _kept(data["matrices"], _mapping, note, "matrices")
    return {
        name: kept
        for name, own in given.items()
        if isinstance(own, dict) and (kept := _kept(own, _MATRICES, note, f"matrices.{name}"))
    }


def _tasks(request: dict[str, Any]) -> Iterator[tuple[str, dict[str, Any]]]:
    yield from ((f"job {job.get('id')}", job) for job in request["jobs"])
    for shipment in request["shipments"]:
        ends = (end for end in ("pickup", "delivery") if end in shipment)
        yield from ((f"{end} {shipment[end].get('id')}", shipment[end]) for end in ends)


def _check_amounts(request: dict[str, Any]) -> None:
    """Here an empty list does not stand for zeros."""
    size = len(request["vehicles"][0].get("capacity", ()))
    for key in ("jobs", "shipments") if size else ():
        for index, owner in enumerate(request[key]):
            for load in (
                load for load in ("amount", "delivery", "pickup") if owner.get(load) == []
            ):
                raise InputError(f"{key}[{index}].{load} is empty, but capacities have {size}")


def _check_places(request: dict[str, Any], geometry: bool) -> None:
    places = [(name, task, "location") for name, task in _tasks(request)]
    for vehicle in request["vehicles"]:
        ends = (key for key in ("start", "end") if vehicle.keys() & {key, f"{key}_index"})
        places += [(f"vehicle {vehicle.get('id')}", vehicle, key) for key in ends]
    for name, owner, key in places:
        if f"{key}_index" in owner and not request["matrices"]:
            raise InputError(f"{name}: {key}_index is given, but the request has no matrices")
        if key not in owner and (geometry or not request["matrices"]):
            raise InputError(f"{name}: {key} is missing, and needed to find it on the roads")


def _check_steps(types: list[Any]) -> None:
    if "start" in types[1:] or "end" in types[:-1]:
        raise InputError("steps: a start must be the first step, and an end the last")


def _check_distances(profile: str, matrices: dict[str, Any]) -> None:
    own = matrices.get(profile, {})
    if "distances" in own and "durations" not in own:
        raise InputError(f"matrices.{profile} has distances, and so needs durations too")
    if "distances" not in own and any("distances" in other for other in matrices.values()):
        raise InputError(f"matrices.{profile} needs distances, as another profile has them")
