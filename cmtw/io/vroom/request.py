"""A VROOM request's jobs and vehicles, checked. What cmtw does not model is refused by name."""

import math
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from cmtw.io import limits
from cmtw.io.files import at
from cmtw.io.vroom.keys import Keys
from cmtw.model import Customer, InputError, Problem, Vehicle, values

Note = Callable[[str], object]

META = "_vroom"

_REQUEST = "jobs shipments vehicles matrices matrix options"
_JOB = (
    "id description location location_index setup service setup_per_type service_per_type "
    "amount delivery pickup skills priority time_windows"
)
_VEHICLE = (
    "id description profile start start_index end end_index capacity costs skills type "
    "time_window breaks speed_factor max_tasks max_travel_time max_distance steps"
)
_STEP = "type id service_at service_after service_before"
_MATRICES = "durations distances costs"
_COSTS = {"fixed": 0, "per_hour": 3600, "per_task_hour": 0, "per_km": 0}
_LIMITS: dict[str, tuple[str, Callable[[Any, str], float]]] = {
    "max_tasks": ("max_stops", values.whole),
    "max_travel_time": ("max_travel", values.number),
    "max_distance": ("max_distance", values.number),
}


@dataclass(frozen=True)
class Request:
    """`matrices` holds the durations, distances and costs of each profile in use."""

    customers: list[Customer]
    vehicles: list[Vehicle]
    matrices: dict[str, dict[str, Any]]
    carried: dict[str, Any]
    is_indexed: bool


def meta(owner: Problem | Customer | Vehicle) -> Any:
    """What only an answer needs to know."""
    return owner.extra.get(META, {})


def place_name(task: Customer) -> str:
    return f"job {task.id}"


def is_request(data: Any) -> bool:
    """A problem file may have shipments too, but then it has customers."""
    if not isinstance(data, Mapping):
        return False
    return "jobs" in data or ("shipments" in data and "customers" not in data)


def checked(data: Mapping[str, Any], note: Note) -> Request:
    keys = Keys(note)
    given, own = keys.split(data, _REQUEST)
    if given.get("shipments"):
        raise InputError("shipments: cmtw does not model shipments (a pickup with its delivery)")
    listed = values.items(given.get("vehicles", ()), "vehicles")
    limits.at_most(limits.VEHICLES, len(listed), "vehicles")
    seen: Counter[int] = Counter()
    vehicles = [_vehicle(item, index, seen, keys) for index, item in enumerate(listed)]
    if not vehicles:
        raise InputError("vehicles: the request needs at least one")
    listed = values.items(given.get("jobs", ()), "jobs")
    limits.at_most(limits.CUSTOMERS, len(listed), "jobs")
    types = sorted({str(vehicle.type) for vehicle in vehicles})
    jobs = [_job(item, index, types, keys) for index, item in enumerate(listed)]
    if not any(job.service_per_type or job.setup_per_type for job in jobs):
        vehicles = [replace(vehicle, type=None) for vehicle in vehicles]
    _check_ids(jobs, vehicles)
    _check_amounts(jobs, vehicles)
    matrices, of_matrices = _matrices(given, vehicles, keys)
    if given.get("options"):
        keys.unused.add("options")
    keys.tell()
    return Request(
        jobs,
        vehicles,
        matrices,
        own | of_matrices,
        "matrix" in given or bool(given.get("matrices")),
    )


def _place_of(item: Any, what: str, index: int) -> str:
    named = isinstance(item, Mapping) and type(item.get("id")) is int
    return f"{what} {item['id']}" if named else f"{what}s[{index}]"


def _extra(given: dict[str, Any], own: dict[str, Any], **for_answers: Any) -> dict[str, Any]:
    described = {"description": given["description"]} if "description" in given else {}
    return own | described | {META: {k: v for k, v in for_answers.items() if v is not None}}


def _nested(data: Any, place: str, known: str, keys: Keys) -> tuple[dict[str, Any], dict[str, Any]]:
    """As `Keys.split`, for an object whose own keys are carried by its owner, under their path."""
    with at(place):
        given, own = keys.split(data, known)
    return given, {f"{place}.{key}": value for key, value in own.items()}


def _job(item: Any, index: int, types: list[str], keys: Keys) -> Customer:
    with at(_place_of(item, "job", index)):
        given, own = keys.split(item, _JOB)
        place = _place(given, "location")
        if place is None:
            raise InputError("location_index is missing")
        windows = None
        if "time_windows" in given:
            listed = values.items(given["time_windows"], "time_windows")
            limits.at_most(limits.WINDOWS, len(listed), "windows")
            windows = [values.span(pair, f"time_windows[{n}]") for n, pair in enumerate(listed)]
            if not windows:
                raise InputError("time_windows is empty; leave it out to mean always open")
        old_style = "delivery" not in given and "pickup" not in given
        delivery = _amounts(given, "amount" if old_style else "delivery")
        pickup = _amounts(given, "pickup")
        if any(pickup) and any(delivery):
            raise InputError("cmtw does not model pickups mixed with deliveries")
        priority = values.whole(given.get("priority", 0), "priority")
        values.number(priority, "priority", most=100)
        return Customer(
            str(values.whole(given.get("id"), "id")),
            windows,
            demand=(pickup if any(pickup) else delivery) or 0.0,
            location=place.get("location_index"),
            skills=_skills(given),
            extra=_extra(given, own, **place, priority=priority, pickup=any(pickup) or None),
            **_times(given, "setup", types),
            **_times(given, "service", types),
        )


def _times(given: dict[str, Any], key: str, types: list[str]) -> dict[str, Any]:
    """The setup or the service, and by type only where the types in use differ."""
    per_type = given.get(f"{key}_per_type", {})
    if not isinstance(per_type, Mapping):
        raise InputError(f"{key}_per_type must be an object, not {values.shown(per_type)}")
    usual = values.number(given.get(key, 0), key)
    named = {_type(name): time for name, time in per_type.items()}
    own = {t: values.number(named[t], f"{key}_per_type: {t}") for t in types if t in named}
    times = {own.get(name, usual) for name in types}
    return {key: times.pop()} if len(times) == 1 else {key: usual, f"{key}_per_type": own}


def _type(name: Any) -> str:
    """Never blank, since a vehicle without a type would take its id for one."""
    return str(name) if str(name).strip() else repr(name)


def _amounts(given: dict[str, Any], key: str) -> tuple[float, ...]:
    listed = values.items(given.get(key, ()), key)
    return tuple(values.number(amount, f"{key}[{n}]") for n, amount in enumerate(listed))


def _skills(given: dict[str, Any]) -> list[str]:
    listed = values.items(given.get("skills", ()), "skills")
    return [str(values.whole(skill, f"skills[{n}]")) for n, skill in enumerate(listed)]


def _place(given: dict[str, Any], key: str) -> dict[str, Any] | None:
    """As an answer's steps give it: `[lon, lat]`, a row of the matrices, or both."""
    place: dict[str, Any] = {}
    if key in given:
        pair = values.items(given[key], key)
        if len(pair) < 2:
            raise InputError(f"{key} must be [lon, lat], not {values.shown(given[key])}")
        place["location"] = [values.number(part, key, least=-math.inf) for part in pair[:2]]
    if f"{key}_index" in given:
        place["location_index"] = values.whole(given[f"{key}_index"], f"{key}_index")
    return place or None


def _vehicle(item: Any, index: int, seen: Counter[int], keys: Keys) -> Vehicle:
    """VROOM lets vehicles share an id, but a problem needs a name for each: "7", "7 (2)"."""
    with at(_place_of(item, "vehicle", index)):
        given, own = keys.split(item, _VEHICLE)
        if given.get("breaks"):
            raise InputError("breaks: cmtw does not model breaks")
        start, end = _place(given, "start"), _place(given, "end")
        if start is None and end is None:
            raise InputError("start_index or end_index is needed")
        costs, of_costs = _nested(given.get("costs", {}), "costs", " ".join(_COSTS), keys)
        costs = {key: values.number(cost, f"costs.{key}") for key, cost in (_COSTS | costs).items()}
        steps, of_steps = _steps(given, keys)
        id = values.whole(given.get("id"), "id")
        seen[id] += 1
        factor = values.number(given.get("speed_factor", 1), "speed_factor", least=0.01, most=5)
        for_answers = {"start": start, "end": end, "id": id, "steps": steps or None}
        for_answers["task_rate"] = costs["per_task_hour"] / 3600
        bounds: dict[str, Any] = {
            ours: check(given[key], key) for key, (ours, check) in _LIMITS.items() if key in given
        }
        return Vehicle(
            f"{id} ({seen[id]})" if seen[id] > 1 else str(id),
            capacity=_amounts(given, "capacity") or None,
            shift=values.span(given.get("time_window", (0, None)), "time_window"),
            skills=_skills(given),
            fixed_cost=costs["fixed"],
            travel_cost=costs["per_hour"] / 3600,
            wait_cost=costs["per_hour"] / 3600,
            distance_cost=costs["per_km"] / 1000,
            extra=_extra(given, own | of_costs | of_steps, **for_answers),
            profile=values.text(given.get("profile", "car"), "profile"),
            speed_factor=100 / math.floor(100 / factor + 0.5),  # VROOM rounds the inverse.
            type=_type(given.get("type", "")),
            **bounds,
        )


def _steps(given: dict[str, Any], keys: Keys) -> tuple[list[str], dict[str, Any]]:
    jobs, carried = [], {}
    for index, item in enumerate(values.items(given.get("steps", ()), "steps")):
        place = f"steps[{index}]"
        step, own = _nested(item, place, _STEP, keys)
        carried.update(own)
        if values.choice(step.get("type"), f"{place}: type", ("start", "job", "end")) == "job":
            jobs.append(str(values.whole(step.get("id"), f"{place}: id")))
        if any(key.startswith("service_") for key in step):
            keys.note("the steps' service_* keys are not used, as in VROOM's solving mode")
    return jobs, carried


def _check_ids(jobs: list[Customer], vehicles: list[Vehicle]) -> None:
    seen: dict[str, int] = {}
    for index, job in enumerate(jobs):
        if seen.setdefault(job.id, index) != index:
            raise InputError(f"jobs[{index}]: duplicate id {job.id}, also at jobs[{seen[job.id]}]")
    free = {job.id for job in jobs}
    for vehicle in vehicles:
        for id in meta(vehicle).get("steps", ()):
            if id not in free:
                raise InputError(f"vehicle {vehicle.id}: steps: job {id} is unknown or given twice")
            free.remove(id)


def _check_amounts(jobs: list[Customer], vehicles: list[Vehicle]) -> None:
    loads: list[tuple[str, Any]] = [(f"vehicle {v.id}: capacity", v.capacity) for v in vehicles]
    first: dict[str, str] = {}
    for job in (job for job in jobs if isinstance(job.demand, tuple)):
        key = "pickup" if meta(job).get("pickup") else "delivery"
        loads.append((f"job {job.id}: {key}", job.demand))
        if any(loads[-1][1]):
            first.setdefault(key, job.id)
    if len(first) > 1:
        raise InputError(
            f"job {first['pickup']} has a pickup and job {first['delivery']} a delivery: "
            "cmtw does not model pickups mixed with deliveries"
        )
    size = len(loads[0][1] or ())
    for place, load in loads:
        if len(load or ()) != size:
            raise InputError(
                f"{place} has {len(load or ())} numbers, but the capacity of vehicle "
                f"{vehicles[0].id} has {size}"
            )


def _matrices(
    given: dict[str, Any], vehicles: list[Vehicle], keys: Keys
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The matrices in use, and the request's own entries beside them."""
    profiles = given.get(
        "matrices", {"car": {"durations": given["matrix"]}} if "matrix" in given else {}
    )
    if not isinstance(profiles, Mapping):
        raise InputError(f"matrices must be an object {{...}}, not {values.shown(profiles)}")
    used: dict[str, dict[str, Any]] = {}
    carried = {}
    in_use = {vehicle.profile for vehicle in vehicles}
    for name, entry in profiles.items():
        if name in in_use:
            used[name], own = _nested(entry, f"matrices.{name}", _MATRICES, keys)
            carried.update(own)
            for key, rows in used[name].items():
                used[name][key] = (
                    rows if values.is_list(rows) else values.items(rows, f"matrices.{name}.{key}")
                )
                if not len(rows):
                    raise InputError(f"matrices.{name}.{key} is empty")
        elif not isinstance(entry, Mapping) or set(_MATRICES.split()).isdisjoint(entry):
            keys.unused.add(str(name))
            carried[f"matrices.{name}"] = entry
    return used, carried
