"""Plans as VROOM's answers, and back."""

import math
from collections.abc import Mapping
from typing import Any

from cmtw.io import json_text
from cmtw.io.files import at
from cmtw.io.vroom.translation import META
from cmtw.model import Customer, Days, InputError, Plan, Problem, Route, Stop, Vehicle, values
from cmtw.model.travel import NOWHERE

_TOTALS = ("setup", "service", "duration", "waiting_time", "priority")


def given_start(problem: Problem) -> Plan | None:
    """The routes that a VROOM request's `steps` give, to pass as `start`; None without any."""
    routes = [Route(v.id, _meta(v)["steps"]) for v in problem.vehicles if _meta(v).get("steps")]
    known = {customer.id for customer in problem.customers}
    kept = [Route(r.vehicle, [stop for stop in r.stops if stop.customer in known]) for r in routes]
    return Plan(kept) if kept else None


def to_vroom(problem: Problem, plan: Plan | Days) -> str:
    """The text of the answer that VROOM would give with this plan."""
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


class _Writer:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.from_vroom = META in problem.extra
        self.has_loads = any(vehicle.capacity is not None for vehicle in problem.vehicles)
        self.distances = _meta(problem).get("distances")
        self.has_distances = bool(self.distances) if self.from_vroom else problem.legs.has_distances

    def _rounded(self, number: float) -> float:
        """VROOM answers in whole numbers. A problem from elsewhere keeps its fractions."""
        if not math.isfinite(number):
            raise InputError("the plan uses a forbidden leg, which a VROOM answer cannot show")
        return math.floor(number + 0.5 + 1e-7) if self.from_vroom else _plain(number)

    def _where(self, given: Mapping[str, Any], location: int | None) -> dict[str, Any]:
        if self.from_vroom:
            keys = ("location", "location_index")[: 1 + _meta(self.problem)["indexed"]]
            return {key: given[key] for key in keys if key in given}
        where: dict[str, Any] = {"location_index": location}
        if self.problem.legs.on_globe and location is not None:
            point = self.problem.legs.locations[location]
            where["location"] = [point.lon, point.lat]
        return where

    def job(self, customer: Customer) -> dict[str, Any]:
        job = {"id": _id(customer.id), "type": "job"} | _described(customer)
        return job | self._where(_meta(customer), customer.location)

    def _leg(self, tail: int | None, head: int | None) -> tuple[float, float, float]:
        """Its time and distance in the problem, and its distance in the request."""
        ends = [NOWHERE if end is None else end for end in (tail, head)]
        time, priced = (
            float(self.problem.legs.time(*ends)),
            float(self.problem.legs.distance(*ends)),
        )
        if isinstance(self.distances, list) and NOWHERE not in ends:
            return time, priced, self.distances[tail][head]  # type: ignore[index]
        return time, priced, priced

    def route(self, route: Route) -> dict[str, Any]:
        problem = self.problem
        vehicle = problem.vehicles[problem.vehicle_index(route.vehicle)]
        customers = [problem.customers[problem.customer_index(name)] for name in route.customers]
        steps, cost = self._steps(route, vehicle, customers)
        data: dict[str, Any] = {"vehicle": _id(vehicle.id), "cost": cost} | _described(vehicle)
        if self.has_loads:
            data |= self._loads(steps, customers)
        for key in ("setup", "service", "waiting_time"):
            data[key] = sum(step[key] for step in steps)
        data["duration"] = steps[-1]["duration"]
        data["priority"] = sum(_meta(customer).get("priority", 0) for customer in customers)
        if self.has_distances:
            data["distance"] = steps[-1]["distance"]
        return data | {"steps": steps, "violations": []}

    def _steps(
        self, route: Route, vehicle: Vehicle, customers: list[Customer]
    ) -> tuple[list[dict[str, Any]], float]:
        ends = {key: _meta(vehicle).get(key, {}) for key in ("start", "end")}
        clock = vehicle.shift[0] if route.departure is None else route.departure
        driven = distance = cost = tasks = 0.0
        here, place = vehicle.start, ends["start"].get("location_index")
        steps = []

        def add(step: dict[str, Any], start: float, setup: float, service: float) -> None:
            arrival = self._rounded(clock)
            step |= {"setup": _plain(setup), "service": _plain(service)}
            step |= {"waiting_time": self._rounded(start) - arrival, "arrival": arrival}
            step |= {"duration": self._rounded(driven), "violations": []}
            steps.append(
                step | ({"distance": self._rounded(distance)} if self.has_distances else {})
            )

        if ends["start"] or not self.from_vroom and here is not None:
            add({"type": "start"} | self._where(ends["start"], here), clock, 0, 0)
        for customer, stop in [*zip(customers, route.stops, strict=True), (None, None)]:
            there = customer.location if customer else vehicle.end
            time, priced, length = self._leg(here, there)
            cost += vehicle.travel_cost * time + vehicle.distance_cost * priced
            meta = _meta(customer) if customer else {}
            full_setup, on_leg = meta.get("setup", 0.0), meta.get("setup_on_leg", False)
            setup = full_setup if meta.get("location_index") != place else 0.0
            drive = time - setup * on_leg
            clock, driven, distance = clock + drive, driven + drive, distance + length
            if customer and stop:
                service = customer.service - full_setup * (not on_leg)
                start = max(clock, self._opening(customer, stop, clock) - full_setup * on_leg)
                add(
                    {"type": "job"} | self.job(customer) | {"job": _id(customer.id)},
                    start,
                    setup,
                    service,
                )
                clock, tasks = start + setup + service, tasks + setup + service
                here, place = there, meta.get("location_index")
            elif there is not None:
                add({"type": "end"} | self._where(ends["end"], there), clock, 0, 0)
        if not self.from_vroom and route.cost is not None:
            return steps, _plain(route.cost)
        cost += vehicle.fixed_cost + tasks * _meta(vehicle).get("task_cost", 0)
        return steps, self._rounded(cost)

    def _opening(self, customer: Customer, stop: Stop, arrival: float) -> float:
        """When the window that the plan uses opens."""
        moment = (arrival if stop.start is None else stop.start) - self.problem.tolerance
        return next((opens for opens, closes in customer.open_times if closes >= moment), 0.0)

    def _loads(self, steps: list[dict[str, Any]], customers: list[Customer]) -> dict[str, Any]:
        """Add the load after each step, and return the route's totals."""
        dimensions = range(self.problem.dimensions)
        demands = [self.problem.demand_of(customer) for customer in customers]
        total = [_plain(sum(demand[n] for demand in demands)) for n in dimensions]
        nothing = [0.0 for _ in dimensions]
        collects = any(_meta(customer).get("pickup") for customer in customers)
        load, changes = nothing if collects else total, iter(demands)
        for step in steps:
            if step["type"] == "job":
                change = next(changes)
                load = [load[n] + (change[n] if collects else -change[n]) for n in dimensions]
            step["load"] = [_plain(amount) for amount in load]
        delivery, pickup = ([0] * len(total), total)[:: 1 if collects else -1]
        return {"delivery": delivery, "amount": delivery, "pickup": pickup}


def _described(owner: Customer | Vehicle) -> dict[str, Any]:
    return {"description": owner.extra["description"]} if owner.extra.get("description") else {}


def is_answer(data: Any) -> bool:
    return isinstance(data, Mapping) and "code" in data


def read_answer(data: Mapping[str, Any]) -> Plan:
    """The order of the jobs alone. `check` computes the times."""
    if data["code"] != 0:
        raise InputError(f"this VROOM answer holds no plan, but the error {data.get('error')!r}")
    routes = []
    for index, route in enumerate(values.items(data.get("routes"), "routes")):
        with at(f"routes[{index}]"):
            stops = []
            for step in values.items(_entry(route, "steps"), "steps"):
                kind = values.choice(_entry(step, "type"), "type", ("start", "job", "end"))
                if kind == "job":
                    stops.append(Stop(str(_entry(step, "id" if "id" in step else "job"))))
            routes.append(Route(str(_entry(route, "vehicle")), stops))
    return Plan(routes)


def _entry(data: Any, key: str) -> Any:
    if not isinstance(data, Mapping) or key not in data:
        raise InputError(f"expected an object with the key {key!r}, not {values.shown(data)}")
    return data[key]
