"""Customers that no vehicle could ever serve, and why."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from cmtw.model import Customer, Problem, Unassigned, Vehicle
from cmtw.model.travel import NOWHERE, Floats
from cmtw.model.values import Span

_REASONS = ("fleet", "skills", "capacity", "windows", "duration")
_LARGEST_SEARCHED = 3000  # customers; beyond, a detour is assumed to take no time at all


def obstacles(problem: Problem, shortcuts: bool) -> dict[int, Unassigned]:
    """By customer index. The reason is that of the vehicle that comes closest to serving it.

    With `shortcuts`, a customer may be within reach only by way of others.
    """
    closest = dict.fromkeys(range(len(problem.customers)), ("fleet", "there is no vehicle"))
    for vehicle in problem.vehicles:
        if not closest:
            break
        if vehicle.count == 0:
            continue
        found = _obstacles_for(problem, vehicle, list(closest), shortcuts)
        closest = {
            index: max(obstacle, closest[index], key=lambda pair: _REASONS.index(pair[0]))
            for index, obstacle in found.items()
        }
    return {
        index: Unassigned(problem.customers[index].id, reason, message)
        for index, (reason, message) in closest.items()
    }


def _obstacles_for(
    problem: Problem, vehicle: Vehicle, indices: list[int], shortcuts: bool
) -> dict[int, tuple[str, str]]:
    found = _judge(problem, vehicle, indices, Reach(problem, vehicle, False))
    doubtful = [index for index, (reason, _) in found.items() if reason in _REASONS[3:]]
    if shortcuts and doubtful:
        found = {index: obstacle for index, obstacle in found.items() if index not in doubtful}
        found |= _judge(problem, vehicle, doubtful, Reach(problem, vehicle, True))
    return found


class Reach:
    """Lower bounds, by customer, on what it takes a vehicle to get there and back."""

    def __init__(self, problem: Problem, vehicle: Vehicle, detours: bool) -> None:
        self.problem, self.detours = problem, detours
        self.places = np.array([customer.location for customer in problem.customers])
        self.start = NOWHERE if vehicle.start is None else vehicle.start
        self.end = NOWHERE if vehicle.end is None else vehicle.end
        opens, closes = vehicle.shift
        time, distance, tolerance = problem.legs.time, problem.legs.distance, problem.tolerance

        def leaving(customer: Customer, arrival: float) -> float:
            return _first_start(customer.open_times, arrival, tolerance) + customer.service

        def mirrored_arriving(customer: Customer, leaving: float) -> float:
            mirrored = [(-closes, -opens) for opens, closes in reversed(customer.open_times)]
            return _first_start(mirrored, leaving + customer.service, tolerance)

        self.arrival = self._spread(time, opens, leaving)
        self.leave_by = [
            -moment for moment in self._spread(time, -min(closes, 1e30), mirrored_arriving, True)
        ]
        self.busy = self._round_trip(time, vehicle.max_duration, lambda c, t: t + c.service)
        self.travel = self._round_trip(time, vehicle.max_travel, lambda _, t: t)
        self.distance = self._round_trip(distance, vehicle.max_distance, lambda _, t: t)

    def _round_trip(
        self, legs: Callable[..., Floats], limit: float | None, stay: Callable[..., float]
    ) -> list[float]:
        if limit is None:
            return []
        there, back = self._spread(legs, 0, stay), self._spread(legs, 0, stay, True)
        return [one + other for one, other in zip(there, back, strict=True)]

    def _spread(
        self,
        legs: Callable[..., Floats],
        first: float,
        stay: Callable[..., float],
        backwards: bool = False,
    ) -> list[float]:
        """Dijkstra's method from one end of the route; `stay` turns an arrival into a leaving."""

        def onward(place: int) -> Floats:
            return legs(self.places, place) if backwards else legs(place, self.places)

        best = first + onward(self.end if backwards else self.start)
        if self.detours and len(best) > _LARGEST_SEARCHED:
            return [first] * len(best)
        settled = np.zeros(len(best), dtype=bool)
        for _ in range(len(best) if self.detours else 0):
            nearest = int(np.where(settled, math.inf, best).argmin())
            settled[nearest] = True
            leaves = stay(self.problem.customers[nearest], float(best[nearest]))
            best = np.minimum(best, leaves + onward(self.places[nearest]))
        return best.tolist()


def _first_start(windows: Sequence[Span], arrival: float, tolerance: float) -> float:
    starts = (max(arrival, opens) for opens, closes in windows if arrival <= closes + tolerance)
    return next(starts, math.inf)


def _judge(
    problem: Problem, vehicle: Vehicle, indices: list[int], reach: Reach
) -> dict[int, tuple[str, str]]:
    found = {}
    capacity, skills, slack = problem.capacity_of(vehicle), set(vehicle.skills), problem.tolerance
    for index in indices:
        customer = problem.customers[index]
        start = _first_start(customer.open_times, reach.arrival[index], slack)
        trips = (
            ("max_duration", vehicle.max_duration, reach.busy, customer.service),
            ("max_travel", vehicle.max_travel, reach.travel, 0),
            ("max_distance", vehicle.max_distance, reach.distance, 0),
        )
        loads = zip(problem.demand_of(customer), capacity, strict=True)
        if not skills.issuperset(customer.skills):
            found[index] = "skills", f"no vehicle has the skills {', '.join(customer.skills)}"
        elif vehicle.max_stops == 0 or any(load > most * (1 + 1e-9) for load, most in loads):
            found[index] = "capacity", f"no vehicle can carry its demand of {_load(customer)}"
        elif math.inf in (reach.arrival[index], -reach.leave_by[index]):
            found[index] = "windows", "no allowed legs lead there and back in time"
        elif start + customer.service > reach.leave_by[index] + 2 * slack:
            found[index] = "windows", "no vehicle can reach a window and be back within its shift"
        else:
            for name, limit, trip, stay in trips:
                if limit is not None and trip[index] + stay > limit * (1 + 1e-9) + slack:
                    needs = f"a trip there takes {trip[index] + stay:g}"
                    found[index] = "duration", f"{needs}, more than the {name} of {limit:g}"
    return found


def _load(customer: Customer) -> str:
    return ", ".join(f"{amount:g}" for amount in np.atleast_1d(customer.demand))
