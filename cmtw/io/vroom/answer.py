"""Plans as VROOM's answers, and back."""

import math
from collections.abc import Mapping
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from cmtw.io import json_text
from cmtw.io.files import at
from cmtw.io.vroom import stored
from cmtw.io.vroom.namesakes import told_apart
from cmtw.io.vroom.request import META, meta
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
from cmtw.model.itinerary import Itinerary
from cmtw.model.travel import NOWHERE

_TOTALS = ("setup", "service", "duration", "waiting_time", "priority")


def given_start(problem: Problem) -> Plan | None:
    """The routes that a VROOM request's `steps` give, to pass as `start`; None without any."""
    values.instance(problem, "problem", Problem)
    routes = [Route(v.id, meta(v)["steps"]) for v in problem.vehicles if meta(v).get("steps")]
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


def metres_along(itinerary: Itinerary) -> list[float]:
    """Each leg's distance in a problem that was made from a request; none if it has none."""
    writer = _Writer(itinerary.problem)
    return writer._along(itinerary) if writer.has_distances else []


def _id(name: str) -> int | str:
    return (
        int(name) if name.isascii() and name.isdecimal() and name == str(int(name[:20])) else name
    )


def _plain(number: float) -> float:
    return int(number) if float(number).is_integer() else number


class _Writer:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.from_vroom = META in problem.extra
        self.has_loads = any(vehicle.capacity is not None for vehicle in problem.vehicles)
        measured = all(problem.legs_of(v).has_distances for v in problem.vehicles)
        self.has_distances = bool(meta(problem).get("distances") if self.from_vroom else measured)

    def _whole(self, number: float) -> float:
        """VROOM drops fractions. A problem from elsewhere keeps them."""
        return math.floor(number + 1e-4) if self.from_vroom else _plain(number)

    def _where(self, given: Mapping[str, Any], location: int | None) -> dict[str, Any]:
        if self.from_vroom:
            keys = ["location"] + ["location_index"] * meta(self.problem).get("indexed", True)
            return {key: given[key] for key in keys if key in given}
        where: dict[str, Any] = {} if location is None else {"location_index": location}
        if self.problem.legs.on_globe and location is not None:
            point = self.problem.legs.locations[location]
            where["location"] = [point.lon, point.lat]
        return where

    def job(self, customer: Customer) -> dict[str, Any]:
        job = {"id": _id(customer.id), "type": "job"} | _described(customer)
        return job | self._where(meta(customer), customer.location)

    def _end(self, kind: str, vehicle: Vehicle, nearest: Customer) -> dict[str, Any]:
        """An open end is reported at the job next to it."""
        where = self._where(meta(vehicle).get(kind, {}), getattr(vehicle, kind))
        return {"type": kind} | (where or self._where(meta(nearest), nearest.location))

    def route(self, route: Route) -> dict[str, Any]:
        """Everything happens as soon as it can after the departure."""
        itinerary = Itinerary.of_route(self.problem, route)
        vehicle, jobs = itinerary.vehicle, itinerary.customers
        if math.inf in itinerary.legs:
            raise InputError("the plan uses a forbidden leg, which a VROOM answer cannot show")
        stored.take_setups_out(itinerary)
        leaves = vehicle.shift[0] if route.departure is None else route.departure
        driven, distances = accumulate(itinerary.legs), accumulate(self._along(itinerary))
        steps = [self._step(self._end("start", vehicle, jobs[0]), leaves, 0, 0)]
        timed = itinerary.drive(leaves)
        for activity in itinerary.activities(timed):
            if activity.kind == "drive":
                labels = self._end("end", vehicle, jobs[-1])
                if (at := activity.stop) is not None:
                    labels = {"type": "job"} | self.job(jobs[at]) | {"job": _id(jobs[at].id)}
                    labels["setup"] = _plain(itinerary.setups[at])
                    labels["service"] = _plain(jobs[at].service)
                steps.append(self._step(labels, activity.end, next(driven), next(distances)))
            elif activity.kind == "wait":
                steps[-1]["waiting_time"] = self._whole(activity.end) - steps[-1]["arrival"]
        totals = {key: sum(s[key] for s in steps) for key in ("setup", "service", "waiting_time")}
        data: dict[str, Any] = {"vehicle": meta(vehicle).get("id", _id(vehicle.id))}
        if self.from_vroom:
            data["cost"] = self._cost(itinerary, totals["setup"] + totals["service"])
        else:
            cost = itinerary.priced(timed, waiting=0).cost if route.cost is None else route.cost
            data["cost"] = _plain(cost or 0)
        data |= _described(vehicle) | (self._loads(steps, jobs) if self.has_loads else {}) | totals
        data["duration"] = steps[-1]["duration"]
        data["priority"] = sum(meta(job).get("priority", 0) for job in jobs)
        if self.has_distances:
            data["distance"] = steps[-1]["distance"]
        return data | {"steps": steps, "violations": []}

    def _step(
        self, labels: dict[str, Any], arrival: float, driven: float, distance: float
    ) -> dict[str, Any]:
        """`driven` and `distance` are summed from the route's start."""
        data = labels | {key: labels.get(key, 0) for key in ("setup", "service")}
        data.update(arrival=self._whole(arrival), waiting_time=0, duration=self._whole(driven))
        if self.has_distances:
            data["distance"] = self._whole(distance)
        return data | {"violations": []}

    def _along(self, itinerary: Itinerary, key: str = "distances") -> list[float]:
        """Each leg's entry in one of the request's matrices."""
        known, own = meta(self.problem), meta(itinerary.vehicle)
        if isinstance(matrix := known.get(key), list):  # Version 0.1 kept it by location.
            rows = itinerary.path
        elif matrix := known.get("unblended", {}).get(own.get("profile"), {}).get(key):
            places = [own.get("start", {}), *map(meta, itinerary.customers), own.get("end", {})]
            rows = [place.get("location_index", NOWHERE) for place in places]
        else:
            return itinerary.along("distance")
        return [0 if NOWHERE in (a, b) else matrix[a][b] for a, b in pairwise(rows)]

    def _cost(self, itinerary: Itinerary, working: float) -> float:
        """VROOM prices the whole seconds that it reports, and rounds tasks apart from travel."""
        vehicle, driven = itinerary.vehicle, sum(itinerary.legs)
        tasks = meta(vehicle).get("task_rate", 0) * working
        if rates := meta(vehicle).get("rates"):
            travel = vehicle.travel_cost * self._whole(driven)
            travel += sum(rate * sum(self._along(itinerary, key)) for key, rate in rates.items())
        else:
            travel = stored.travel_cost(itinerary, tasks, driven - self._whole(driven))
        return self._whole(vehicle.fixed_cost + travel + 0.5) + self._whole(tasks)

    def _loads(self, steps: list[dict[str, Any]], customers: list[Customer]) -> dict[str, Any]:
        """Add the load after each step, and return the route's totals."""
        demands = np.array([self.problem.demand_of(customer) for customer in customers])
        nothing = np.zeros(self.problem.dimensions)
        done = np.cumsum([nothing, *demands, nothing], axis=0)
        collects = any(meta(customer).get("pickup") for customer in customers)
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
