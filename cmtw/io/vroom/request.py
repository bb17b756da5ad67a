"""A VROOM request's tasks and vehicles, checked."""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cmtw.io import limits
from cmtw.io.files import at
from cmtw.io.vroom.keys import Keys
from cmtw.model import Break, Customer, InputError, Problem, Shipment, Vehicle, values
from cmtw.model.values import Span

Note = Callable[[str], object]

META = "_vroom"
TASK_TYPES = ("job", "pickup", "delivery")
STEP_TYPES = ("start", *TASK_TYPES, "break", "end")

_REQUEST = "jobs shipments vehicles matrices matrix options"
_END = (
    "id description location location_index setup service setup_per_type service_per_type "
    "time_windows"
)
_JOB = f"{_END} amount delivery pickup skills priority"
_SHIPMENT = "pickup delivery amount skills priority"
_BREAK = "id description time_windows service max_load"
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
    shipments: list[Shipment]


def breaks_of(vehicle: Vehicle) -> Sequence[Break]:
    """Those of plan mode are kept beside the vehicle, as they need not fit its shift."""
    return meta(vehicle).get("breaks", vehicle.breaks)  # type: ignore[no-any-return]


def meta(owner: Problem | Customer | Vehicle) -> Any:
    """What only an answer needs to know."""
    return owner.extra.get(META, {})


def task_name(kind: str, id: object) -> str:
    """The customer's id. Jobs, pickups and deliveries each have ids of their own."""
    return f"{kind} {id}" if kind in TASK_TYPES[1:] else str(id)


def place_name(task: Customer) -> str:
    return task.id if " " in task.id else f"job {task.id}"


def is_request(data: Any) -> bool:
    """A problem file may have shipments too, but then it has customers."""
    if not isinstance(data, Mapping):
        return False
    return "jobs" in data or ("shipments" in data and "customers" not in data)


def checked(data: Mapping[str, Any], note: Note, *, is_planned: bool = False) -> Request:
    """Routes that are already planned keep their steps, and need not fit their breaks."""
    keys = Keys(note)
    given, own = keys.split(data, _REQUEST)
    listed = values.items(given.get("vehicles", ()), "vehicles")
    limits.at_most(limits.VEHICLES, len(listed), "vehicles")
    seen: Counter[int] = Counter()
    vehicles = [_vehicle(item, index, seen, keys, is_planned) for index, item in enumerate(listed)]
    if not vehicles:
        raise InputError("vehicles: the request needs at least one")
    listed = values.items(given.get("jobs", ()), "jobs")
    limits.at_most(limits.CUSTOMERS, len(listed), "jobs")
    types = sorted({str(vehicle.type) for vehicle in vehicles})
    jobs = [_job(item, index, types, keys) for index, item in enumerate(listed)]
    _check_ids(jobs, "jobs")
    listed = values.items(given.get("shipments", ()), "shipments")
    limits.at_most(limits.CUSTOMERS, len(jobs) + 2 * len(listed), "tasks")
    shipped = [_shipment(item, index, types, keys) for index, item in enumerate(listed)]
    for end in (0, 1):
        _check_ids([ends[end] for ends, _ in shipped], "shipments")
    shipments = [shipment for _, shipment in shipped]
    _check_amounts(jobs, shipments, vehicles)
    if not shipments and not any(each.max_load for v in vehicles for each in breaks_of(v)):
        jobs = _collections_as_demand(jobs)
    jobs += [end for ends, _ in shipped for end in ends]
    _check_steps(jobs, vehicles)
    if not any(job.service_per_type or job.setup_per_type for job in jobs):
        vehicles = [replace(vehicle, type=None) for vehicle in vehicles]
    matrices, of_matrices = _matrices(given, vehicles, keys)
    if given.get("options"):
        keys.unused.add("options")
    keys.tell()
    is_indexed = "matrix" in given or bool(given.get("matrices"))
    return Request(jobs, vehicles, matrices, own | of_matrices, is_indexed, shipments)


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
        old_style = "delivery" not in given and "pickup" not in given
        delivery, pickup = (
            _amounts(given, key) for key in ("amount" if old_style else "delivery", "pickup")
        )
        return _task("job", given, own, types, demand=delivery or 0.0, pickup=pickup or 0.0)


def _shipment(
    item: Any, index: int, types: list[str], keys: Keys
) -> tuple[list[Customer], Shipment]:
    with at(f"shipments[{index}]"):
        shared, carried = keys.split(item, _SHIPMENT)
        ends = []
        for kind in TASK_TYPES[1:]:
            if kind not in shared:
                raise InputError(f"the key {kind!r} is missing")
            with at(kind):
                given, own = keys.split(shared[kind], _END)
                ends.append(_task(kind, shared | given, carried | own, types))
        return ends, Shipment(ends[0].id, ends[1].id, _amounts(shared, "amount") or 0.0)


def _task(
    kind: str, given: dict[str, Any], own: dict[str, Any], types: list[str], **loads: Any
) -> Customer:
    place = _place(given, "location")
    if place is None:
        raise InputError("location_index is missing")
    priority = values.whole(given.get("priority", 0), "priority")
    values.number(priority, "priority", most=100)
    id = values.whole(given.get("id"), "id")
    return Customer(
        task_name(kind, id),
        _windows(given),
        location=place.get("location_index"),
        skills=_skills(given),
        extra=_extra(given, own, **place, priority=priority, id=None if kind == "job" else id),
        **loads,
        **_times(given, "setup", types),
        **_times(given, "service", types),
    )


def _windows(given: dict[str, Any]) -> list[Span] | None:
    if "time_windows" not in given:
        return None
    listed = values.items(given["time_windows"], "time_windows")
    limits.at_most(limits.WINDOWS, len(listed), "windows")
    if not listed:
        raise InputError("time_windows is empty; leave it out to mean always open")
    return [values.span(pair, f"time_windows[{n}]") for n, pair in enumerate(listed)]


def _collections_as_demand(jobs: list[Customer]) -> list[Customer]:
    """Where loads are only collected, they add up as demands do, which every method takes."""
    if any(np.any(job.demand) for job in jobs):
        return [job if np.any(job.pickup) else replace(job, pickup=0.0) for job in jobs]
    for job in jobs:
        meta(job).update({"pickup": True} if np.any(job.pickup) else {})
    return [replace(job, demand=job.pickup or job.demand, pickup=0.0) for job in jobs]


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


def _vehicle(item: Any, index: int, seen: Counter[int], keys: Keys, is_planned: bool) -> Vehicle:
    """VROOM lets vehicles share an id, but a problem needs a name for each: "7", "7 (2)"."""
    with at(_place_of(item, "vehicle", index)):
        given, own = keys.split(item, _VEHICLE)
        breaks, described, of_breaks = _breaks(given, keys)
        start, end = _place(given, "start"), _place(given, "end")
        if start is None and end is None:
            raise InputError("start_index or end_index is needed")
        costs, of_costs = _nested(given.get("costs", {}), "costs", " ".join(_COSTS), keys)
        costs = {key: values.number(cost, f"costs.{key}") for key, cost in (_COSTS | costs).items()}
        steps, of_steps = _steps(given, keys, is_planned)
        id = values.whole(given.get("id"), "id")
        seen[id] += 1
        factor = values.number(given.get("speed_factor", 1), "speed_factor", least=1e-6, most=5)
        tasks = [task_name(s["type"], s["id"]) for s in steps if s["type"] in TASK_TYPES]
        for_answers: dict[str, Any] = {"start": start, "end": end, "id": id, "steps": tasks or None}
        for_answers |= {"order": steps or None, "break_descriptions": described or None}
        for_answers["breaks"] = breaks if is_planned else None
        of_tasks = costs["per_task_hour"] / 3600
        # VROOM pays for a break as for a task, and a vehicle that is used takes them all.
        resting = for_answers["cost_of_breaks"] = of_tasks * sum(b.duration for b in breaks) or None
        bounds: dict[str, Any] = {
            ours: check(given[key], key) for key, (ours, check) in _LIMITS.items() if key in given
        }
        vehicle = Vehicle(
            f"{id} ({seen[id]})" if seen[id] > 1 else str(id),
            capacity=_amounts(given, "capacity") or None,
            shift=values.span(given.get("time_window", (0, None)), "time_window"),
            skills=_skills(given),
            fixed_cost=costs["fixed"] + (resting or 0),
            task_cost=of_tasks,
            travel_cost=costs["per_hour"] / 3600,
            wait_cost=costs["per_hour"] / 3600,
            distance_cost=costs["per_km"] / 1000,
            extra=_extra(given, own | of_costs | of_steps | of_breaks, **for_answers),
            profile=values.text(given.get("profile", "car"), "profile"),
            speed_factor=100 / math.floor(100 / factor + 0.5),  # VROOM rounds the inverse.
            type=_type(given.get("type", "")),
            **bounds,
        )
    return vehicle if is_planned or not breaks else replace(vehicle, breaks=breaks)


def _breaks(
    given: dict[str, Any], keys: Keys
) -> tuple[list[Break], dict[str, Any], dict[str, Any]]:
    """In the order of their first windows, as VROOM takes them; their descriptions; own keys."""
    breaks: list[Break] = []
    described: dict[str, Any] = {}
    carried = {}
    listed = values.items(given.get("breaks", ()), "breaks")
    limits.at_most(limits.BREAKS, len(listed), "breaks")
    for index, item in enumerate(listed):
        known, own = _nested(item, f"breaks[{index}]", _BREAK, keys)
        carried.update(own)
        with at(f"breaks[{index}]"):
            id = str(values.whole(known.get("id"), "id"))
            if any(other.id == id for other in breaks):
                raise InputError(f"duplicate id {id}")
            service = values.number(known.get("service", 0), "service")
            breaks.append(Break(id, _windows(known), service, _amounts(known, "max_load") or None))
            described |= {id: known["description"]} if known.get("description") else {}
    return sorted(breaks, key=lambda each: each.open_times[0]), described, carried


def _steps(
    given: dict[str, Any], keys: Keys, is_planned: bool
) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    steps, carried = [], {}
    for index, item in enumerate(values.items(given.get("steps", ()), "steps")):
        place = f"steps[{index}]"
        step, own = _nested(item, place, _STEP, keys)
        carried.update(own)
        if values.choice(step.get("type"), f"{place}: type", STEP_TYPES) not in ("start", "end"):
            step["id"] = values.whole(step.get("id"), f"{place}: id")
        if not is_planned and any(key.startswith("service_") for key in step):
            keys.note("the steps' service_* keys are not used, as in VROOM's solving mode")
        steps.append(step)
    return steps, carried


def _check_ids(tasks: list[Customer], key: str) -> None:
    seen: dict[str, int] = {}
    for index, task in enumerate(tasks):
        if (first := seen.setdefault(task.id, index)) != index:
            raise InputError(f"{key}[{index}]: duplicate id {task.id}, also at {key}[{first}]")


def _check_steps(tasks: list[Customer], vehicles: list[Vehicle]) -> None:
    free = {task.id for task in tasks}
    for vehicle in vehicles:
        breaks = {each.id for each in breaks_of(vehicle)}
        for step in meta(vehicle).get("order", ()):
            kind, id = step["type"], step.get("id")
            left, name = (breaks, str(id)) if kind == "break" else (free, task_name(kind, id))
            if kind not in ("start", "end"):
                if name not in left:
                    raise InputError(
                        f"vehicle {vehicle.id}: steps: {kind} {id} is unknown or given twice"
                    )
                left.remove(name)


def _check_amounts(
    jobs: list[Customer], shipments: list[Shipment], vehicles: list[Vehicle]
) -> None:
    loads: list[tuple[str, Any]] = [
        (f"vehicle {v.id}: capacity", v.capacity or ()) for v in vehicles
    ]
    for job in jobs:
        loads += [(f"job {job.id}: delivery", job.demand), (f"job {job.id}: pickup", job.pickup)]
    loads += [(f"shipments[{at}]: amount", own.load) for at, own in enumerate(shipments)]
    for v in vehicles:
        loads += [(f"vehicle {v.id}: break {b.id}: max_load", b.max_load) for b in breaks_of(v)]
    size = len(loads[0][1])
    for place, load in loads:
        if isinstance(load, tuple) and len(load) != size:
            raise InputError(
                f"{place} has {len(load)} numbers, but the capacity of vehicle "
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
