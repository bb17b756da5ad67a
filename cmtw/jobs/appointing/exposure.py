"""Customers that cannot be protected against the delays, and what to tell the planner."""

from collections import deque
from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from cmtw.model import Customer, Problem, Unassigned, Vehicle
from cmtw.model.appointing import Rules, service_delay
from cmtw.model.travel import NOWHERE, Floats
from cmtw.model.values import Span

_MOST_DELAYS = 8  # what fails with so few delays fails with more
_LARGEST_SEARCHED = 2000  # customers; beyond, any of them is taken to be as near as the nearest
_STEPS_OF_A_TRIP = 3  # a leg, the service, a leg
_CAUSES = {
    "duration": ("duration", "the trip could take longer than max_duration"),
    "shift": ("windows", "the vehicle could be back after its shift"),
    "window": ("windows", "the vehicle could arrive after the window has closed"),
    "limit": ("duration", "the trip there and back alone passes max_travel or max_distance"),
}
"""The reason and its words for each flaw. Of several, the first is named."""


def can_carry(problem: Problem, vehicle: Vehicle, customer: Customer) -> bool:
    loads = zip(problem.demand_of(customer), problem.capacity_of(vehicle), strict=True)
    return (
        0 not in (vehicle.count, vehicle.max_stops)
        and set(customer.skills) <= set(vehicle.skills)
        and all(load <= most * (1 + 1e-9) for load, most in loads)
    )


def hopeless(problem: Problem, suspects: Sequence[int], delays: int) -> list[int]:
    """Those of the suspects that no route at all protects.

    A trip to one customer alone is not always the safest: two short legs cannot both run long
    on one delay. So this takes, for each number of delays, the best way there and back.
    """

    @cache
    def reach(depot: int | None, backwards: bool) -> Floats:
        return _least_times(problem, _place(depot), min(delays, _MOST_DELAYS), backwards)

    def may_serve(vehicle: Vehicle, index: int) -> bool:
        customer = problem.customers[index]
        there, back = reach(vehicle.start, False)[index], reach(vehicle.end, True)[index]
        return can_carry(problem, vehicle, customer) and any(
            _flaw(problem, vehicle, customer, window, there, back) is None
            for window in customer.open_times
        )

    return [at for at in suspects if not any(may_serve(v, at) for v in problem.vehicles)]


def bearable(problem: Problem, index: int, delays: int) -> int | None:
    """The most delays, up to `delays`, that a trip to this customer alone can stand."""
    counts = range(min(delays, _STEPS_OF_A_TRIP) + 1)
    return max((count for count in counts if None in _flaws(problem, index, count)), default=None)


def explained(problem: Problem, index: int, rules: Rules) -> Unassigned:
    """What first goes wrong on a trip to this customer alone, as the delays grow."""
    most = bearable(problem, index, rules.delays)
    flaws = _flaws(
        problem, index, min(rules.delays, _STEPS_OF_A_TRIP) if most is None else most + 1
    )
    reason, cause = _CAUSES[next((flaw for flaw in _CAUSES if flaw in flaws), "window")]
    message = f"it cannot be protected against {rules.protection()}: {cause}"
    if most is not None:
        message += f"; it could be served with --delays {most}"
    return Unassigned(problem.customers[index].id, reason, message)


def _flaws(problem: Problem, index: int, delays: int) -> set[str | None]:
    """Of the trips to one customer, in each of its windows and by each vehicle."""
    customer, nothing = problem.customers[index], np.zeros(delays + 1)
    found: set[str | None] = set()
    for vehicle in problem.vehicles:
        if can_carry(problem, vehicle, customer):
            start, place, end = map(_place, (vehicle.start, customer.location, vehicle.end))
            there = _after_legs(problem, nothing, start, place)
            back = _after_legs(problem, nothing, place, end)
            limit = "limit" if _is_too_long(problem, vehicle, [start, place, end]) else None
            found |= {
                _flaw(problem, vehicle, customer, window, there, back) or limit
                for window in customer.open_times
            }
    return found


def _is_too_long(problem: Problem, vehicle: Vehicle, path: list[int]) -> bool:
    limits = (problem.legs.time, vehicle.max_travel), (problem.legs.distance, vehicle.max_distance)
    return any(
        limit is not None and legs(path[:-1], path[1:]).sum() > limit * (1 + 1e-9)
        for legs, limit in limits
    )


def _flaw(
    problem: Problem,
    vehicle: Vehicle,
    customer: Customer,
    window: Span,
    there: Floats,
    back: Floats,
) -> str | None:
    """What goes wrong first, given the times there and back after 0, 1, 2, ... delays."""
    slack = 2 * problem.tolerance
    begins, ends = vehicle.shift
    starts = np.maximum(begins + there, window[0])
    if starts[-1] > window[1] + slack or window[0] > ends or np.isinf(starts[-1]):
        return "window"
    rest = _after(back, customer.service, service_delay(customer))[::-1]
    if (starts + rest).max() > ends + slack or np.isinf(rest[0]):
        return "shift"
    # Even a vehicle that leaves as late as the window allows may have to wait for it.
    longest = max((there + rest).max(), window[0] + rest[0] - (window[1] - there[-1]))
    if vehicle.max_duration is not None and longest > vehicle.max_duration + slack:
        return "duration"
    return None


def _least_times(problem: Problem, depot: int, delays: int, backwards: bool) -> Floats:
    """For each customer and number of delays, the least worst time between it and a depot."""
    customers = problem.customers
    places = np.array([customer.location for customer in customers])

    def onward(times: Floats, place: int) -> Floats:
        ends = (places, place) if backwards else (place, places)
        return _after_legs(problem, times, *ends)

    least = onward(np.zeros(delays + 1), depot)
    if len(customers) > _LARGEST_SEARCHED:
        return np.broadcast_to(least.min(axis=0), least.shape)
    waiting = deque(np.argsort(least[:, 0], kind="stable").tolist())
    is_waiting = np.ones(len(customers), dtype=bool)
    while waiting:
        via = waiting.popleft()
        is_waiting[via] = False
        served = _after(least[via], customers[via].service, service_delay(customers[via]))
        detour = onward(served, places[via])
        gains = (detour < least).any(axis=1) & ~is_waiting
        least = np.minimum(least, detour)
        waiting.extend(np.flatnonzero(gains).tolist())
        is_waiting |= gains
    return least


def _after_legs(
    problem: Problem, times: Floats, origins: ArrayLike, destinations: ArrayLike
) -> Floats:
    expected = problem.legs.time(origins, destinations)[..., None]
    greatest = problem.legs.max(origins, destinations)[..., None]
    after = times + expected
    after[..., 1:] = np.maximum(after[..., 1:], times[:-1] + greatest)
    return after


def _after(times: Floats, time: float, delay: float) -> Floats:
    return np.maximum(times, np.append(-np.inf, times[:-1] + delay)) + time


def _place(location: int | None) -> int:
    return NOWHERE if location is None else location
