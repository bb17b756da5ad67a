"""Plans as VROOM's answers, and back."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from cmtw.io import json_text
from cmtw.io.files import at
from cmtw.io.vroom.namesakes import told_apart
from cmtw.io.vroom.translation import META
from cmtw.model import (
    Customer,
    Days,
    InputError,
    Plan,
    Problem,
    Route,
    Stop,
    Unassigned,
    Vehicle,
    values,
)
from cmtw.model.travel import NOWHERE

_TOTALS = ("setup", "service", "duration", "waiting_time", "priority")


def given_start(problem: Problem) -> Plan | None:
    """The routes that a VROOM request's `steps` give, to pass as `start`; None without any."""
    values.instance(problem, "problem", Problem)
    routes = [Route(v.id, _meta(v)["steps"]) for v in problem.vehicles if _meta(v).get("steps")]
    known = {customer.id for customer in problem.customers}
    kept = [Route(r.vehicle, [stop for stop in r.stops if stop.customer in known]) for r in routes]
    return Plan(kept) if kept else None


def to_vroom(problem: Problem, plan: Plan | Days) -> str:
    """The text of the answer that VROOM would give with this plan."""
    values.instance(problem, "problem", Problem)
    values.instance(plan, "plan", Plan, Days)
    if not isinstance(plan, Plan):
        raise InputError(
            "a VROOM answer holds one plan; write several days as .json, .csv or .xlsx"
        )
    writer = _Writer(problem)
    routes = sorted(
        (r for r in plan.routes if r.stops), key=lambda r: problem.vehicle_index(r.vehicle)
    )
    written = [writer.route(route) for route in routes]
    served = {name for route in routes for name in route.customers}
    left = [customer for customer in problem.customers if customer.id not in served]
    summary: dict[str, Any] = {"cost": sum(route["cost"] for route in written)}
    summary |= {"routes": len(written), "unassigned": len(left)}
    for key in ("delivery", "amount", "pickup") if writer.has_loads else ():
        summary[key] = [sum(r[key][n] for r in written) for n in range(problem.dimensions)]
    for key in _TOTALS + ("distance",) * writer.has_distances:
        summary[key] = sum(route[key] for route in written)
    summary["violations"] = []
    summary["computing_times"] = {"loading": 0, "solving": 0, "routing": 0}
    unassigned = [writer.job(customer) for customer in left]
    return json_text.render(
        {"code": 0, "summary": summary, "unassigned": unassigned, "routes": written}
    )


def _meta(owner: Problem | Customer | Vehicle) -> Mapping[str, Any]:
    return owner.extra.get(META, {})


def _id(name: str) -> int | str:
    return (
        int(name) if name.isascii() and name.isdecimal() and name == str(int(name[:20])) else name
    )


def _plain(number: float) -> float:
    return int(number) if float(number).is_integer() else number


@dataclass(frozen=True)
class _Step:
    """`driven` and `distance` are summed from the route's start."""

    labels: dict[str, Any]
    arrival: float
    start: float
    driven: float = 0.0
    distance: float = 0.0
    setup: float = 0.0
    service: float = 0.0


class _Writer:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.from_vroom = META in problem.extra
        self.has_loads = any(vehicle.capacity is not None for vehicle in problem.vehicles)
        self.distances = _meta(problem).get("distances")
        self.has_distances = bool(self.distances) if self.from_vroom else problem.legs.has_distances

    def _whole(self, number: float) -> float:
        """VROOM drops fractions. A problem from elsewhere keeps them."""
        return math.floor(number + 1e-4) if self.from_vroom else _plain(number)

    def _where(self, given: Mapping[str, Any], location: int | None) -> dict[str, Any]:
        if self.from_vroom:
            keys = ["location"] + ["location_index"] * _meta(self.problem).get("indexed", True)
            return {key: given[key] for key in keys if key in given}
        where: dict[str, Any] = {} if location is None else {"location_index": location}
        if self.problem.legs.on_globe and location is not None:
            point = self.problem.legs.locations[location]
            where["location"] = [point.lon, point.lat]
        return where

    def job(self, customer: Customer) -> dict[str, Any]:
        job = {"id": _id(customer.id), "type": "job"} | _described(customer)
        return job | self._where(_meta(customer), customer.location)

    def _end(self, kind: str, vehicle: Vehicle, nearest: Customer) -> dict[str, Any]:
        """An open end is reported at the job next to it."""
        where = self._where(_meta(vehicle).get(kind, {}), getattr(vehicle, kind))
        return {"type": kind} | (where or self._where(_meta(nearest), nearest.location))

    def route(self, route: Route) -> dict[str, Any]:
        problem = self.problem
        vehicle = problem.vehicles[problem.vehicle_index(route.vehicle)]
        customers = [problem.customers[problem.customer_index(name)] for name in route.customers]
        places = [vehicle.start, *(customer.location for customer in customers), vehicle.end]
        rows = [NOWHERE if place is None else place for place in places]
        times = problem.legs.time(rows[:-1], rows[1:]).tolist()
        priced = lengths = problem.legs.distance(rows[:-1], rows[1:]).tolist()
        if math.inf in times:
            raise InputError("the plan uses a forbidden leg, which a VROOM answer cannot show")
        if isinstance(self.distances, list):
            lengths = [0 if NOWHERE in (a, b) else self.distances[a][b] for a, b in pairwise(rows)]
        timed = self._timed(route, vehicle, customers, times, lengths)
        steps = [self._written(step) for step in timed]

        data: dict[str, Any] = {"vehicle": _meta(vehicle).get("id", _id(vehicle.id))}
        cost = vehicle.travel_cost * sum(times) + vehicle.distance_cost * sum(priced)
        data["cost"] = self._cost(route, vehicle, vehicle.fixed_cost + cost, timed)
        data |= _described(vehicle) | (self._loads(steps, customers) if self.has_loads else {})
        for key in ("setup", "service", "waiting_time"):
            data[key] = sum(step[key] for step in steps)
        data["duration"] = steps[-1]["duration"]
        data["priority"] = sum(_meta(customer).get("priority", 0) for customer in customers)
        if self.has_distances:
            data["distance"] = steps[-1]["distance"]
        return data | {"steps": steps, "violations": []}

    def _timed(
        self,
        route: Route,
        vehicle: Vehicle,
        customers: list[Customer],
        times: list[float],
        lengths: list[float],
    ) -> list[_Step]:
        """The route driven by VROOM's rules: no setup where the vehicle already is."""
        clock = vehicle.shift[0] if route.departure is None else route.departure
        steps = [_Step(self._end("start", vehicle, customers[0]), clock, clock)]
        place = _meta(vehicle).get("start", {}).get("location_index")
        driven = distance = 0.0
        for customer, stop, time, length in zip(
            customers, route.stops, times, lengths, strict=False
        ):
            meta = _meta(customer)
            planned = meta.get("setup", 0.0)
            setup = planned if meta.get("location_index") != place else 0.0
            if meta.get("setup_on_leg"):
                drive, service, head_start = time - setup, customer.service, planned
            else:
                drive, service, head_start = time, customer.service - planned, 0.0
            arrival, driven, distance = clock + drive, driven + drive, distance + length
            start = max(arrival, self._opening(customer, stop, arrival) - head_start)
            labels = {"type": "job"} | self.job(customer) | {"job": _id(customer.id)}
            steps.append(_Step(labels, arrival, start, driven, distance, setup, service))
            clock, place = start + setup + service, meta.get("location_index")
        labels, clock = self._end("end", vehicle, customers[-1]), clock + times[-1]
        return [*steps, _Step(labels, clock, clock, driven + times[-1], distance + lengths[-1])]

    def _opening(self, customer: Customer, stop: Stop, arrival: float) -> float:
        """When the window that the plan uses opens."""
        moment = (arrival if stop.start is None else stop.start) - self.problem.tolerance
        return next((opens for opens, closes in customer.open_times if closes >= moment), 0.0)

    def _written(self, step: _Step) -> dict[str, Any]:
        data = step.labels | {"setup": _plain(step.setup), "service": _plain(step.service)}
        data["arrival"] = self._whole(step.arrival)
        data["waiting_time"] = self._whole(step.start) - data["arrival"]
        data["duration"] = self._whole(step.driven)
        if self.has_distances:
            data["distance"] = self._whole(step.distance)
        return data | {"violations": []}

    def _cost(self, route: Route, vehicle: Vehicle, cost: float, steps: list[_Step]) -> float:
        """VROOM prices the whole seconds that it reports, and rounds tasks apart from travel."""
        if not self.from_vroom:
            return _plain(cost if route.cost is None else route.cost)
        meta, driven = _meta(vehicle), steps[-1].driven
        tasks = meta.get("task_rate", 0) * sum(step.setup + step.service for step in steps)
        travel = cost - meta.get("time_rate", 0) * (driven - self._whole(driven))
        if _meta(self.problem).get("prices_tasks"):
            travel -= tasks
        return self._whole(travel + 0.5) + self._whole(tasks)

    def _loads(self, steps: list[dict[str, Any]], customers: list[Customer]) -> dict[str, Any]:
        """Add the load after each step, and return the route's totals."""
        demands = np.array([self.problem.demand_of(customer) for customer in customers])
        nothing = np.zeros(self.problem.dimensions)
        done = np.cumsum([nothing, *demands, nothing], axis=0)
        collects = any(_meta(customer).get("pickup") for customer in customers)
        for step, load in zip(steps, done if collects else done[-1] - done, strict=True):
            step["load"] = [_plain(amount) for amount in load.tolist()]
        return {
            "delivery": steps[0]["load"],
            "amount": steps[0]["load"],
            "pickup": steps[-1]["load"],
        }


def _described(owner: Customer | Vehicle) -> dict[str, Any]:
    return {"description": owner.extra["description"]} if owner.extra.get("description") else {}


def is_answer(data: Any) -> bool:
    return isinstance(data, Mapping) and "code" in data


def read_answer(data: Mapping[str, Any], problem: Problem | None) -> Plan:
    """The order of the jobs alone. `check` computes the times.

    Only with the `problem` can vehicles that share an id be told apart.
    """
    if data["code"] != 0:
        raise InputError(f"this VROOM answer holds no plan, but the error {data.get('error')!r}")
    routes, stated = [], values.items(data.get("routes"), "routes")
    for index, route in enumerate(stated):
        with at(f"routes[{index}]"):
            stops = []
            for step in values.items(_entry(route, "steps"), "steps"):
                kind = values.choice(_entry(step, "type"), "type", ("start", "job", "end"))
                if kind == "job":
                    stops.append(Stop(str(_entry(step, "id" if "id" in step else "job"))))
            routes.append(Route(str(_entry(route, "vehicle")), stops))
    if problem is not None:
        routes = told_apart(problem, routes, stated, _Writer(problem).route)
    with at("unassigned"):
        left = [str(_entry(job, "id")) for job in values.items(data.get("unassigned", ()), "it")]
    return Plan(routes, [Unassigned(name, "fleet") for name in left])


def _entry(data: Any, key: str) -> Any:
    if not isinstance(data, Mapping) or key not in data:
        raise InputError(f"expected an object with the key {key!r}, not {values.shown(data)}")
    return data[key]
