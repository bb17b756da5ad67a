"""The project's own JSON files: problems, plans and days, as plain data."""

import math
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from cmtw.io import json_text, limits
from cmtw.io.files import at
from cmtw.io.json_text import record
from cmtw.model import (
    Break,
    Customer,
    Days,
    InputError,
    Location,
    Plan,
    Problem,
    Reload,
    Route,
    Shipment,
    Stop,
    TakenBreak,
    Traffic,
    Travel,
    Unassigned,
    Vehicle,
    Violation,
    values,
)

VERSION = 1
PROBLEM, PLAN, DAYS = "cmtw-problem", "cmtw-plan", "cmtw-days"

_HEADER = ("$schema", "format", "version")
_NULL_MEANS_SOMETHING = ("count", "start", "end", "max_trips")
"""Keys of a vehicle whose null is not the default."""


def schema(kind: str) -> dict[str, Any]:
    """The JSON Schema of a "problem" file, or of a "plan" file, which also covers days."""
    name = values.choice(kind, "kind", ("problem", "plan"))
    return json_text.parse((Path(__file__).parent / "schemas" / f"{name}.json").read_text("utf-8"))


def to_json(value: Problem | Plan | Days, *, violations: bool = False) -> str:
    """The text of a problem, plan or days file. See `to_dict`."""
    return json_text.render(to_dict(value, violations=violations))


def to_dict(value: Problem | Plan | Days, *, violations: bool = False) -> dict[str, Any]:
    """What the JSON file holds. With `violations`, that list is there even when it is empty."""
    if isinstance(value, Problem):
        return _problem_data(value)
    if isinstance(value, Plan):
        data = _plan_data(value)
    elif isinstance(value, Days):
        data = {"format": DAYS, "version": VERSION, "cost": _finite(value.cost)}
        data["settings"] = dict(value.settings)
        data["days"] = [to_dict(day, violations=violations) for day in value.days]
    else:
        raise InputError(f"expected a Problem, a Plan or Days, not {values.shown(value)}")
    if value.warnings:
        data["warnings"] = list(value.warnings)
    if violations or value.violations:
        data["violations"] = [_changed(violation) for violation in value.violations]
    return data


def _problem_data(problem: Problem) -> dict[str, Any]:
    data: dict[str, Any] = {"format": PROBLEM, "version": VERSION, "name": problem.name}
    data["objective"] = problem.objective
    data["vehicles"] = [_vehicle_data(vehicle) for vehicle in problem.vehicles]
    data["customers"] = [_changed(customer) for customer in problem.customers]
    for position, customer in enumerate(data["customers"], 1):
        if customer["location"] == position:
            del customer["location"]
    if problem.locations is not None:
        data["locations"] = [_changed(location) for location in problem.locations]
    if travel := travel_data(problem.travel):
        data["travel"] = travel
    if problem.shipments:
        data["shipments"] = [_changed(shipment) for shipment in problem.shipments]
    if problem.profiles:
        data["profiles"] = {name: travel_data(own) for name, own in problem.profiles.items()}
    if problem.extra:
        data["extra"] = dict(problem.extra)
    return data


def travel_data(travel: Travel) -> dict[str, Any]:
    return _changed(travel)


def _vehicle_data(vehicle: Vehicle) -> dict[str, Any]:
    data = _changed(vehicle)
    if vehicle.end == vehicle.start:
        del data["end"]
    if vehicle.breaks:
        data["breaks"] = [
            _changed(each) | {"duration": _finite(each.duration)} for each in vehicle.breaks
        ]
    return data


def _plan_data(plan: Plan) -> dict[str, Any]:
    data: dict[str, Any] = {"format": PLAN, "version": VERSION, "status": plan.status}
    data |= {key: _finite(getattr(plan, key)) for key in ("cost", "travel", "waiting", "bound")}
    for key in ("risk", "shortest_travel"):
        if getattr(plan, key) is not None:
            data[key] = _finite(getattr(plan, key))
    data["settings"] = dict(plan.settings)
    data["routes"] = [_route_data(route) for route in plan.routes]
    data["unassigned"] = [_changed(left) | {"message": left.message} for left in plan.unassigned]
    return data


def _route_data(route: Route) -> dict[str, Any]:
    data = _changed(route)
    data.pop("stops", None)
    for key in {"reloads", "breaks"} & set(data):
        data[key] = [_changed(each) for each in getattr(route, key)]
    return data | {"stops": [_changed(stop) for stop in route.stops]}


def _changed(instance: Any) -> dict[str, Any]:
    return {key.rstrip("_"): _finite(own) for key, own in values.changed_fields(instance).items()}


def _finite(value: Any) -> Any:
    """The value with null for each infinity, and whole numbers without a fraction."""
    if isinstance(value, float):
        if not math.isfinite(value):
            return None
        return int(value) if value.is_integer() and abs(value) < 2**53 else float(value)
    if isinstance(value, np.ndarray):
        if not np.isfinite(value).all():
            return np.where(np.isfinite(value), value, np.array(None)).tolist()
        whole = (value % 1 == 0).all() and value.max() < 2**53
        return (value.astype(np.int64) if whole else value).tolist()
    if isinstance(value, Traffic):
        return _changed(value)
    if isinstance(value, tuple):
        return tuple(map(_finite, value))
    return dict(value) if isinstance(value, Mapping) else value


def _keys(kind: Any) -> list[str]:
    return [field.name.rstrip("_") for field in fields(kind)]


def _without_header(data: Any, expected: str) -> dict[str, Any]:
    what = expected.removeprefix("cmtw-")
    if not isinstance(data, Mapping):
        raise InputError(f"a {what} must be an object {{...}}, not {values.shown(data)}")
    if data.get("format", expected) != expected:
        raise InputError(
            f"format is {values.shown(data['format'])}, but a {what} ({expected!r}) is needed here"
        )
    json_text.check_version(data.get("version", VERSION), VERSION)
    return {key: value for key, value in data.items() if key not in _HEADER}


def _given(data: Mapping[str, Any], keep: tuple[str, ...] = ()) -> dict[str, Any]:
    """Without the keys that are null, which stands for the default."""
    return {key: value for key, value in data.items() if value is not None or key in keep}


def problem_from(data: Any) -> Problem:
    given = _without_header(data, PROBLEM)
    if "routes" in given and "customers" not in given:
        raise InputError("this is a plan, but a problem is needed here")
    given = _given(record(given, "the problem", _keys(Problem), ("customers", "vehicles")))
    customers = values.items(given["customers"], "customers")
    vehicles = values.items(given["vehicles"], "vehicles")
    limits.at_most(limits.CUSTOMERS, len(customers), "customers")
    limits.at_most(limits.VEHICLES, len(vehicles), "vehicles")
    given["customers"] = [_member(Customer, item, index) for index, item in enumerate(customers)]
    given["vehicles"] = [_member(Vehicle, item, index) for index, item in enumerate(vehicles)]
    given["travel"] = travel_from(given.get("travel", {}))
    given["shipments"] = [_shipment(*item) for item in _listed(given, "shipments")]
    if isinstance(given.get("profiles"), Mapping):
        given["profiles"] = dict(given["profiles"])
        for name, travel in given["profiles"].items():
            with at(f"profile {name!r}"):
                given["profiles"][name] = travel_from(travel)
    if "locations" in given:
        places = values.items(given["locations"], "locations")
        limits.at_most(limits.CUSTOMERS + 2 * limits.VEHICLES, len(places), "locations")
        for index, place in enumerate(places):
            record(place, f"locations[{index}]", _keys(Location))
    return with_valid_metadata(Problem(**given))


def _shipment(data: Any, place: str) -> Shipment:
    given = _given(record(data, place, _keys(Shipment), ("pickup", "delivery")))
    with at(place):
        return Shipment(
            _name(given.get("pickup")), _name(given.get("delivery")), given.get("load", 0)
        )


def travel_from(data: Any) -> Travel:
    given = _given(record(data, "travel", _keys(Travel)))
    if "traffic" in given:
        own = record(given["traffic"], "travel.traffic", _keys(Traffic), ("starts",))
        given["traffic"] = Traffic(**_given(own))
    return Travel(**given)


def with_valid_metadata(problem: Problem) -> Problem:
    """Readers leave these keys in `extra`, and writers rely on their kind."""
    with at("extra"):
        _warnings(problem.extra, "_warnings")
        roads = problem.extra.get("_roads", {})
        for own in record(roads, "_roads", roads if isinstance(roads, Mapping) else ()).values():
            keys = ("source", "profile")
            if not all(isinstance(v, str) for v in record(own, "_roads", keys, keys).values()):
                raise InputError("_roads: a source and its profile must be text")
    owners: list[Any] = [problem, *problem.customers, *problem.vehicles]
    for extra in (owner.extra for owner in owners if owner.extra):
        if not isinstance(extra.get("_vroom", {}), Mapping):
            raise InputError(f"extra._vroom must be an object, not {values.shown(extra['_vroom'])}")
        for number in values.items(extra.get("_numbers", ()), "extra._numbers"):
            limits.at_most(limits.VEHICLES, values.whole(number, "extra._numbers"), "vehicles")
    return problem


def _member(kind: Any, item: Any, index: int) -> Any:
    """A customer or a vehicle."""
    what = kind.__name__.lower()
    name = _name(item.get("id")) if isinstance(item, Mapping) else None
    place = f"{what} {name!r}" if isinstance(name, str) and name.strip() else f"{what}s[{index}]"
    given = _given(record(item, place, _keys(kind), ("id",)), _NULL_MEANS_SOMETHING)
    given["id"] = values.text(name, f"{place}: id")
    if "vehicles" in given:
        named = given["vehicles"]
        given["vehicles"] = list(map(_name, named)) if isinstance(named, list) else _name(named)
    if isinstance(given.get("windows"), list):
        with at(place):
            limits.at_most(limits.WINDOWS, len(given["windows"]), "windows")
    if "breaks" in given:
        with at(place):
            given["breaks"] = [_break(*item) for item in _listed(given, "breaks")]
            limits.at_most(limits.BREAKS, len(given["breaks"]), "breaks")
    return kind(**given)


def _break(data: Any, place: str) -> Break:
    given = _given(record(data, place, _keys(Break), ("id", "duration")))
    if isinstance(given.get("windows"), list):
        limits.at_most(limits.WINDOWS, len(given["windows"]), "windows")
    given["id"] = values.text(_name(given.get("id")), f"{place}: id")
    return Break(**given)


def _name(value: Any) -> Any:
    """People write the id 7 for "7"."""
    return str(value) if type(value) is int else value


def plan_from(data: Any) -> Plan | Days:
    if isinstance(data, Mapping) and data.get("format", DAYS) == DAYS and "days" in data:
        return _days(data)
    return _plan(data)


def _days(data: Any) -> Days:
    given = record(_without_header(data, DAYS), "the days", [*_keys(Days), "cost"])
    days = []
    for index, day in enumerate(values.items(given["days"], "days")):
        with at(f"days[{index}]"):
            days.append(_plan(day))
    return Days(days, _settings(given), _violations(given), _warnings(given))


def _plan(data: Any) -> Plan:
    given = _without_header(data, PLAN)
    if "customers" in given and "routes" not in given:
        raise InputError("this is a problem, but a plan is needed here")
    given = record(given, "the plan", _keys(Plan), ("routes",))
    _numbers(given, "the plan", ("bound", "shortest_travel"), ("cost", "travel", "waiting", "risk"))
    given["status"] = values.text(given.get("status") or "feasible", "status")
    given["routes"] = [_route(*item) for item in _listed(given, "routes")]
    given["unassigned"] = [_unassigned(*item) for item in _listed(given, "unassigned")]
    given["settings"] = _settings(given)
    given["violations"] = _violations(given)
    given["warnings"] = _warnings(given)
    return Plan(**given)


def _listed(data: Mapping[str, Any], key: str, prefix: str = "") -> list[tuple[Any, str]]:
    """Each item of a list that may be absent, with its place."""
    items = () if data.get(key) is None else values.items(data[key], prefix + key)
    return [(item, f"{prefix}{key}[{index}]") for index, item in enumerate(items)]


def _numbers(
    data: dict[str, Any], place: str, optional: tuple[str, ...], endless: tuple[str, ...] = ()
) -> None:
    """Check these keys in place. Null is no value if `optional`, and infinity if `endless`."""
    for key in optional + endless:
        if data.get(key) is not None:
            data[key] = values.number(data[key], f"{place}: {key}", least=-math.inf, endless=True)
        elif key in data and key in endless:
            data[key] = math.inf


def _route(data: Any, place: str) -> Route:
    given = record(data, place, _keys(Route), ("vehicle", "stops"))
    _numbers(given, place, ("departure", "return"), ("cost", "travel", "waiting"))
    given["vehicle"] = values.text(_name(given["vehicle"]), f"{place}: vehicle")
    given["stops"] = [_stop(*item) for item in _listed(given, "stops", f"{place}.")]
    given["reloads"] = [_reload(*item) for item in _listed(given, "reloads", f"{place}.")]
    given["breaks"] = [_taken_break(*item) for item in _listed(given, "breaks", f"{place}.")]
    given["return_"] = given.pop("return", None)
    return Route(**given)


def _reload(data: Any, place: str) -> Reload:
    given = record(data, place, _keys(Reload), ("position", "location"))
    _numbers(given, place, ("arrival", "start"))
    with at(place):
        return Reload(**given)


def _taken_break(data: Any, place: str) -> TakenBreak:
    given = record(data, place, _keys(TakenBreak), ("id",))
    _numbers(given, place, ("start",))
    return TakenBreak(values.text(_name(given["id"]), f"{place}: id"), given.get("start"))


def _stop(data: Any, place: str) -> Stop:
    if isinstance(_name(data), str):
        data = {"customer": data}
    given = record(data, place, _keys(Stop), ("customer",))
    _numbers(given, place, ("arrival", "start", "latest", "late"), ("risk",))
    given["customer"] = values.text(_name(given["customer"]), f"{place}: customer")
    if given.get("promise") is not None:
        given["promise"] = _promise(given["promise"], f"{place}: promise")
    return Stop(**given)


def _promise(value: Any, place: str) -> values.Span:
    """Unlike a window, a promise may open before time 0."""
    pair = values.items(value, place)
    if len(pair) == 2 and isinstance(pair[0], int | float) and pair[0] < 0:
        opens = values.number(pair[0], place, least=-math.inf)
        return opens, values.number(pair[1], f"{place}: its closing time", least=opens)
    return values.span(pair, place)


def _unassigned(data: Any, place: str) -> Unassigned:
    if isinstance(_name(data), str):
        data = {"customer": data}
    given = record(data, place, _keys(Unassigned), ("customer",))
    return Unassigned(
        values.text(_name(given["customer"]), f"{place}: customer"),
        values.text(given.get("reason") or "fleet", f"{place}: reason"),
        str(given.get("message") or ""),
    )


def _violations(data: Mapping[str, Any]) -> list[Violation]:
    violations = []
    for item, place in _listed(data, "violations"):
        given = record(item, place, _keys(Violation), ("kind", "message"))
        _numbers(given, place, (), ("amount",))
        for key, value in _given(given).items():
            if key in ("route", "day"):
                given[key] = values.whole(value, f"{place}: {key}")
            elif key != "amount":
                values.text(value, f"{place}: {key}")
        violations.append(Violation(**given))
    return violations


def _warnings(data: Mapping[str, Any], key: str = "warnings") -> list[str]:
    return [values.text(*item) for item in _listed(data, key)]


def _settings(data: Mapping[str, Any]) -> Mapping[str, Any]:
    settings = {} if data.get("settings") is None else data["settings"]
    if not isinstance(settings, Mapping):
        raise InputError(f"settings must be an object {{...}}, not {values.shown(settings)}")
    return settings
