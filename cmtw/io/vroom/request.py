"""A VROOM request, checked. What cmtw does not model is refused by name."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from cmtw.io import limits
from cmtw.io.files import at
from cmtw.io.vroom.keys import Keys
from cmtw.model import InputError, Location, values
from cmtw.model.values import Span

Note = Callable[[str], object]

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


@dataclass(frozen=True)
class Place:
    """A row of the matrices, and `[lon, lat]`. Either may be missing."""

    index: int | None
    point: tuple[float, float] | None


@dataclass(frozen=True)
class Job:
    id: int
    place: Place
    setup: float
    service: float
    windows: list[Span] | None
    delivery: tuple[float, ...]
    pickup: tuple[float, ...]
    skills: list[str]
    priority: int
    carried: dict[str, Any]


@dataclass(frozen=True)
class Driver:
    """A vehicle of the request. `limits` are by the names that `cmtw.Vehicle` gives them."""

    id: int
    start: Place | None
    end: Place | None
    profile: str
    type: str
    speed_factor: float
    shift: Span
    capacity: tuple[float, ...]
    skills: list[str]
    costs: dict[str, float]
    limits: dict[str, Any]
    steps: list[int]
    carried: dict[str, Any]


@dataclass(frozen=True)
class Request:
    """`matrices` holds the durations, distances and costs of the vehicles' one profile."""

    jobs: list[Job]
    drivers: list[Driver]
    matrices: dict[str, Any]
    carried: dict[str, Any]


def is_request(data: Any) -> bool:
    return isinstance(data, Mapping) and not {"jobs", "shipments"}.isdisjoint(data)


def checked(data: Mapping[str, Any], note: Note) -> Request:
    keys = Keys(note)
    given, own = keys.split(data, _REQUEST)
    if given.get("shipments"):
        raise InputError("shipments: cmtw does not model shipments (a pickup with its delivery)")
    listed = values.items(given.get("vehicles", ()), "vehicles")
    limits.at_most(limits.VEHICLES, len(listed), "vehicles")
    drivers = [_driver(item, index, keys) for index, item in enumerate(listed)]
    if not drivers:
        raise InputError("vehicles: the request needs at least one")
    listed = values.items(given.get("jobs", ()), "jobs")
    limits.at_most(limits.CUSTOMERS, len(listed), "jobs")
    types = sorted({driver.type for driver in drivers})
    jobs = [_job(item, index, types, keys) for index, item in enumerate(listed)]
    _check_ids(jobs, drivers)
    _check_amounts(jobs, drivers)
    matrices, of_matrices = _matrices(given, drivers, keys)
    if given.get("options"):
        keys.unused.add("options")
    keys.tell()
    return Request(jobs, drivers, matrices, own | of_matrices)


def _place_of(item: Any, what: str, index: int) -> str:
    named = isinstance(item, Mapping) and type(item.get("id")) is int
    return f"{what} {item['id']}" if named else f"{what}s[{index}]"


def _carried(given: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    return own | ({"description": given["description"]} if "description" in given else {})


def _nested(data: Any, place: str, known: str, keys: Keys) -> tuple[dict[str, Any], dict[str, Any]]:
    """As `Keys.split`, for an object whose own keys are carried by its owner, under their path."""
    with at(place):
        given, own = keys.split(data, known)
    return given, {f"{place}.{key}": value for key, value in own.items()}


def _job(item: Any, index: int, types: list[str], keys: Keys) -> Job:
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
        priority = values.whole(given.get("priority", 0), "priority")
        return Job(
            values.whole(given.get("id"), "id"),
            place,
            _for_all_types(given, "setup", types),
            _for_all_types(given, "service", types),
            windows,
            _amounts(given, "amount" if old_style else "delivery"),
            _amounts(given, "pickup"),
            _skills(given),
            int(values.number(priority, "priority", most=100)),
            _carried(given, own),
        )


def _for_all_types(given: dict[str, Any], key: str, types: list[str]) -> float:
    per_type = given.get(f"{key}_per_type", {})
    if not isinstance(per_type, Mapping):
        raise InputError(f"{key}_per_type must be an object, not {values.shown(per_type)}")
    times = {values.number(per_type.get(name, given.get(key, 0)), key) for name in types}
    if len(times) > 1:
        raise InputError(f"{key}_per_type: cmtw does not model times that differ by vehicle")
    return times.pop()


def _amounts(given: dict[str, Any], key: str) -> tuple[float, ...]:
    listed = values.items(given.get(key, ()), key)
    return tuple(values.number(amount, f"{key}[{n}]") for n, amount in enumerate(listed))


def _skills(given: dict[str, Any]) -> list[str]:
    listed = values.items(given.get("skills", ()), "skills")
    return [str(values.whole(skill, f"skills[{n}]")) for n, skill in enumerate(listed)]


def _place(given: dict[str, Any], key: str) -> Place | None:
    index = point = None
    if f"{key}_index" in given:
        index = values.whole(given[f"{key}_index"], f"{key}_index")
    if key in given:
        pair = values.items(given[key], key)
        if len(pair) < 2:
            raise InputError(f"{key} must be [lon, lat], not {values.shown(given[key])}")
        lon, lat = (values.number(part, key, least=-math.inf) for part in pair[:2])
        point = lon, lat
    return None if index is None and point is None else Place(index, point)


def on_globe(point: tuple[float, float]) -> Location:
    return Location(lon=point[0], lat=point[1])


def _driver(item: Any, index: int, keys: Keys) -> Driver:
    with at(_place_of(item, "vehicle", index)):
        given, own = keys.split(item, _VEHICLE)
        if given.get("breaks"):
            raise InputError("breaks: cmtw does not model breaks")
        start, end = _place(given, "start"), _place(given, "end")
        if start is None and end is None:
            raise InputError("start_index or end_index is needed")
        costs, of_costs = _nested(given.get("costs", {}), "costs", " ".join(_COSTS), keys)
        steps, of_steps = _steps(given, keys)
        bounds = {
            ours: check(given[theirs], theirs)
            for theirs, ours, check in (
                ("max_tasks", "max_stops", values.whole),
                ("max_travel_time", "max_travel", values.number),
                ("max_distance", "max_distance", values.number),
            )
            if theirs in given
        }
        return Driver(
            values.whole(given.get("id"), "id"),
            start,
            end,
            values.text(given.get("profile", "car"), "profile"),
            str(given.get("type", "")),
            values.number(given.get("speed_factor", 1), "speed_factor", least=0.01, most=5),
            values.span(given.get("time_window", (0, None)), "time_window"),
            _amounts(given, "capacity"),
            _skills(given),
            {key: values.number(cost, f"costs.{key}") for key, cost in (_COSTS | costs).items()},
            bounds,
            steps,
            _carried(given, own | of_costs | of_steps),
        )


def _steps(given: dict[str, Any], keys: Keys) -> tuple[list[int], dict[str, Any]]:
    jobs, carried = [], {}
    for index, item in enumerate(values.items(given.get("steps", ()), "steps")):
        place = f"steps[{index}]"
        step, own = _nested(item, place, _STEP, keys)
        carried.update(own)
        if values.choice(step.get("type"), f"{place}: type", ("start", "job", "end")) == "job":
            jobs.append(values.whole(step.get("id"), f"{place}: id"))
        if any(key.startswith("service_") for key in step):
            keys.note("the steps' service_* keys are not used, as in VROOM's solving mode")
    return jobs, carried


def _check_ids(jobs: list[Job], drivers: list[Driver]) -> None:
    seen: dict[int, int] = {}
    for index, job in enumerate(jobs):
        if seen.setdefault(job.id, index) != index:
            raise InputError(f"jobs[{index}]: duplicate id {job.id}, also at jobs[{seen[job.id]}]")
    free = {job.id for job in jobs}
    for driver in drivers:
        for id in driver.steps:
            if id not in free:
                raise InputError(f"vehicle {driver.id}: steps: job {id} is unknown or given twice")
            free.remove(id)


def _check_amounts(jobs: list[Job], drivers: list[Driver]) -> None:
    pickup = next((job for job in jobs if any(job.pickup)), None)
    delivery = next((job for job in jobs if any(job.delivery)), None)
    if pickup and delivery:
        raise InputError(
            f"job {pickup.id} has a pickup and job {delivery.id} a delivery: "
            "cmtw does not model pickups mixed with deliveries"
        )
    size = len(drivers[0].capacity)
    loads = [(f"vehicle {driver.id}: capacity", driver.capacity) for driver in drivers]
    loads += [(f"job {job.id}: delivery", job.delivery) for job in jobs if job.delivery]
    loads += [(f"job {job.id}: pickup", job.pickup) for job in jobs if job.pickup]
    for place, load in loads:
        if len(load) != size:
            raise InputError(
                f"{place} has {len(load)} numbers, but the capacity of vehicle {drivers[0].id} "
                f"has {size}"
            )


def _matrices(
    given: dict[str, Any], drivers: list[Driver], keys: Keys
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The matrices in use, and the request's own entries beside them."""
    profiles = given.get(
        "matrices", {"car": {"durations": given["matrix"]}} if "matrix" in given else {}
    )
    if not isinstance(profiles, Mapping):
        raise InputError(f"matrices must be an object {{...}}, not {values.shown(profiles)}")
    used: dict[str, dict[str, Any]] = {}
    carried = {}
    in_use = {driver.profile for driver in drivers}
    for name, entry in profiles.items():
        if name in in_use:
            used[name], own = _nested(entry, f"matrices.{name}", _MATRICES, keys)
            carried.update(own)
        elif not isinstance(entry, Mapping) or set(_MATRICES.split()).isdisjoint(entry):
            keys.unused.add(str(name))
            carried[f"matrices.{name}"] = entry
    first = drivers[0]
    for driver in drivers:
        with at(f"vehicle {driver.id}"):
            if profiles and driver.profile not in profiles:
                raise InputError(f"profile: matrices has no {driver.profile!r}")
            if driver.speed_factor != first.speed_factor:
                raise _two_speeds("speed_factor", first)
            if driver.profile != first.profile and (
                not profiles or used[driver.profile] != used[first.profile]
            ):
                raise _two_speeds("profile", first)
    if profiles and "durations" not in used[first.profile]:
        raise InputError(f"matrices.{first.profile}: the key 'durations' is missing")
    return used.get(first.profile, {}), carried


def _two_speeds(key: str, first: Driver) -> InputError:
    return InputError(
        f"{key} differs from that of vehicle {first.id}: "
        "cmtw does not model travel times that differ by vehicle"
    )
