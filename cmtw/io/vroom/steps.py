"""One route of an answer, from the order of its steps and the times at which they start."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from cmtw.io.vroom import stored
from cmtw.io.vroom.request import META, meta
from cmtw.io.vroom.violations import add_violations
from cmtw.model import Break, Customer, Problem, Vehicle
from cmtw.model.itinerary import Itinerary

Task = Customer | Break


class Order(NamedTuple):
    """What a vehicle does between its start and its end. `tasks` has the itinerary's customers."""

    itinerary: Itinerary
    tasks: Sequence[Task]


def id_of(name: str) -> int | str:
    is_number = name.isascii() and name.isdecimal() and name == str(int(name[:20]))
    return int(name) if is_number else name


def plain(number: float) -> float:
    return int(number) if float(number).is_integer() else number


def has_distances(problem: Problem) -> bool:
    if META in problem.extra:
        return bool(meta(problem).get("distances"))
    return all(problem.legs_of(vehicle).has_distances for vehicle in problem.vehicles)


def metres_along(itinerary: Itinerary) -> list[float]:
    """Each leg's distance in a problem that was made from a request; none if it has none."""
    known = meta(itinerary.problem).get("distances")
    if isinstance(known, list):  # Version 0.1 kept them beside the problem's.
        return [0 if min(a, b) < 0 else known[a][b] for a, b in pairwise(itinerary.path)]
    return itinerary.along("distance") if has_distances(itinerary.problem) else []


class Steps:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.from_vroom = META in problem.extra
        self.has_loads = any(vehicle.capacity is not None for vehicle in problem.vehicles)
        self.has_distances = has_distances(problem)
        self.types = {
            getattr(shipment, end): end
            for shipment in problem.shipments
            for end in ("pickup", "delivery")
        }

    def task(self, customer: Customer) -> dict[str, Any]:
        """As it is listed when it is unassigned."""
        known, kind = meta(customer), self.types.get(customer.id, "job")
        labels = {"id": known.get("id", id_of(customer.id)), "type": kind} | _described(customer)
        return labels | self._where(known, customer.location)

    def route(self, order: Order, starts: Sequence[float], cost: float = 0) -> dict[str, Any]:
        """`starts` has the departure and then each task's. `cost` is for a foreign problem."""
        itinerary, vehicle = order.itinerary, order.itinerary.vehicle
        steps = self._steps(order, starts)
        totals = {key: sum(s[key] for s in steps) for key in ("setup", "service", "waiting_time")}
        if self.from_vroom:
            cost = self._cost(itinerary, steps[-1], totals["setup"] + totals["service"])
        data = {"vehicle": meta(vehicle).get("id", id_of(vehicle.id)), "cost": plain(cost)}
        data |= _described(vehicle) | (self._loads(order, steps) if self.has_loads else {}) | totals
        data["duration"] = steps[-1]["duration"]
        data["priority"] = sum(meta(task).get("priority", 0) for task in itinerary.customers)
        data |= {"distance": steps[-1]["distance"]} if self.has_distances else {}
        data |= {"steps": steps, "violations": []}
        if self.from_vroom:
            add_violations(data, self.problem, vehicle, order.tasks)
        return data

    def _whole(self, number: float) -> float:
        """VROOM drops fractions. A problem from elsewhere keeps them."""
        return math.floor(number + 1e-4) if self.from_vroom else plain(number)

    def _where(self, given: Mapping[str, Any], location: int | None) -> dict[str, Any]:
        if self.from_vroom:
            keys = ["location"] + ["location_index"] * meta(self.problem).get("indexed", True)
            return {key: given[key] for key in keys if key in given}
        where: dict[str, Any] = {} if location is None else {"location_index": location}
        if self.problem.legs.on_globe and location is not None:
            point = self.problem.legs.locations[location]
            where["location"] = [point.lon, point.lat]
        return where

    def _end(self, kind: str, itinerary: Itinerary) -> dict[str, Any]:
        """An open end is reported at the place next to it."""
        vehicle = itinerary.vehicle
        start, end = ((meta(vehicle).get(key, {}), getattr(vehicle, key)) for key in _ENDS)
        places = [start, *((meta(c), c.location) for c in itinerary.customers), end]
        found = (self._where(*place) for place in places[:: 1 if kind == "start" else -1])
        return {"type": kind} | next(filter(None, found), {})

    def _steps(self, order: Order, starts: Sequence[float]) -> list[dict[str, Any]]:
        """A vehicle drives on as soon as it can, and stops for a break wherever it then is."""
        itinerary = order.itinerary
        legs, lengths = itinerary.legs, metres_along(itinerary) or [0] * len(itinerary.legs)
        sums_exactly = not self.from_vroom or stored.is_stored(itinerary.vehicle)
        now, leg, left, driven = starts[0], 0, legs[0], 0.0
        steps = [self._step(self._end("start", itinerary), now, now)]
        steps[0] |= {"duration": 0} | ({"distance": 0} if self.has_distances else {})
        for task, start in zip([*order.tasks, None], [*starts[1:], -math.inf], strict=True):
            is_break = isinstance(task, Break)
            way = min(left, max(0.0, start - now)) if is_break else left
            start, left, driven = max(start, now + way), left - way, driven + way
            step = self._step(self._labels(task, itinerary, leg), now + way, start)
            before = steps[-1]
            ended = sum(before[key] for key in ("arrival", "waiting_time", "setup", "service"))
            # VROOM sums the whole seconds that it reports, so a wait may swallow a fraction.
            reported = before["duration"] + step["arrival"] - ended
            step["duration"] = self._whole(driven if sums_exactly else reported)
            if self.has_distances and is_break:
                share = (step["arrival"] - ended) / (self._whole(legs[leg]) or math.inf)
                more = share * lengths[leg] + 0.5 * self.from_vroom
                step["distance"] = before["distance"] + self._whole(more)
            elif self.has_distances:
                step["distance"] = self._whole(sum(lengths[: leg + 1]))
            steps.append(step)
            now = start + step["setup"] + step["service"]
            if isinstance(task, Customer):
                left = legs[leg := leg + 1]
        return steps

    def _labels(self, task: Task | None, itinerary: Itinerary, leg: int) -> dict[str, Any]:
        if task is None:
            return self._end("end", itinerary)
        if isinstance(task, Break):
            told = meta(itinerary.vehicle).get("break_descriptions", {}).get(task.id)
            labels = {"type": "break", "id": id_of(task.id), "service": plain(task.duration)}
            return labels | ({"description": told} if told else {})
        labels = {"type": ""} | self.task(task)
        times = {"setup": plain(itinerary.setups[leg]), "service": plain(task.service)}
        return labels | {"job": labels["id"]} | times

    def _step(self, labels: dict[str, Any], arrival: float, start: float) -> dict[str, Any]:
        data = labels | {key: labels.get(key, 0) for key in ("setup", "service")}
        data["arrival"] = self._whole(arrival)
        return data | {"waiting_time": self._whole(start) - data["arrival"], "violations": []}

    def _cost(self, itinerary: Itinerary, end: dict[str, Any], working: float) -> float:
        """VROOM prices the whole seconds that it reports, and rounds tasks apart from travel."""
        vehicle = itinerary.vehicle
        if stored.is_stored(vehicle):
            return stored.cost(itinerary, working, end["duration"])
        fixed = vehicle.fixed_cost - meta(vehicle).get("cost_of_breaks", 0)
        travel = vehicle.travel_cost * end["duration"] + sum(itinerary.along("tolls"))
        travel += vehicle.distance_cost and vehicle.distance_cost * sum(metres_along(itinerary))
        return math.floor(fixed + travel + 0.5 + 1e-6) + self._whole(vehicle.task_cost * working)

    def _loads(self, order: Order, steps: list[dict[str, Any]]) -> dict[str, Any]:
        """Add the load after each step, and return the route's totals."""
        problem, nothing = self.problem, np.zeros(self.problem.dimensions)
        brought, changes = [nothing], [nothing]
        for task in order.tasks:
            demand, change = nothing, nothing
            if isinstance(task, Customer):
                demand, change = map(
                    np.array, (problem.demand_of(task), problem.collected_at(task))
                )
                if meta(task).get("pickup"):  # Where all is collected, it is planned as demand.
                    demand, change = nothing, demand
            brought.append(demand)
            changes.append(change)
        loads = np.sum(brought, axis=0) + np.cumsum(np.subtract(changes, brought), axis=0)
        for step, load in zip(steps, [*loads, loads[-1]], strict=True):
            step["load"] = _listed(load)
        delivery = _listed(np.sum(brought + np.maximum(np.negative(changes), 0), axis=0))
        pickup = _listed(np.maximum(changes, 0).sum(axis=0))
        return {"delivery": delivery, "amount": delivery, "pickup": pickup}


_ENDS = ("start", "end")


def _listed(load: Any) -> list[float]:
    return [plain(round(amount, 9)) for amount in load.tolist()]


def _described(owner: Customer | Vehicle) -> dict[str, Any]:
    return {"description": owner.extra["description"]} if owner.extra.get("description") else {}
