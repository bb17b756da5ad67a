"""Customers that cannot be protected against the delays, and what to tell the planner."""

from collections import deque
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike

from cmtw.model import Customer, Problem, Unassigned, Vehicle
from cmtw.model.appointing import Rules, service_delay
from cmtw.model.itinerary import Itinerary
from cmtw.model.travel import NOWHERE, Floats
from cmtw.timing.unservable import unfit
from cmtw.timing.variants import fleet_of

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


def hopeless(problem: Problem, suspects: Sequence[int], delays: int) -> list[int]:
    """Those of the suspects that no route at all protects.

    A trip to one customer alone is not always the safest: two short legs cannot both run long
    on one delay. So this takes, for each number of delays, the best way there and back.
    """
    left, delays = list(suspects), min(delays, _MOST_DELAYS)
    known: dict[tuple[int, int | None, bool], Floats] = {}

    def reach(seen: Problem, depot: int | None, backwards: bool) -> Floats:
        if (key := (id(seen), depot, backwards)) not in known:
            known[key] = _least_times(seen, NOWHERE if depot is None else depot, delays, backwards)
        return known[key]

    def may_protect(vehicle: Vehicle, seen: Problem, at: int) -> bool:
        there, back = reach(seen, vehicle.start, False)[at], reach(seen, vehicle.end, True)[at]
        return None in _flaws(problem, vehicle, seen.customers[at], there, back)

    for vehicle, seen in fleet_of(problem) if left else ():
        left = [at for at in left if not may_protect(vehicle, seen, at)]
    return left


def explained(problem: Problem, index: int, rules: Rules) -> Unassigned:
    """What first goes wrong on a trip to this customer alone, as the delays grow."""
    counts = range(min(rules.delays, _STEPS_OF_A_TRIP) + 1)
    by_count = [_flaws_alone(problem, index, count) for count in counts]
    most = max((count for count in counts if None in by_count[count]), default=None)
    flaws = by_count[-1 if most is None else min(most + 1, counts[-1])]
    reason, cause = _CAUSES[next((flaw for flaw in _CAUSES if flaw in flaws), "window")]
    message = f"it cannot be protected against {rules.protection()}: {cause}"
    if most is not None:
        message += f"; it could be served with --delays {most}"
    return Unassigned(problem.customers[index].id, reason, message)


def _flaws_alone(problem: Problem, index: int, delays: int) -> set[str | None]:
    """Of the trips to one customer alone, by each vehicle."""
    found: set[str | None] = set()
    for kind, vehicle in enumerate(problem.vehicles):
        trip = Itinerary.of_tour(problem, kind, [index])
        there, back = _after(np.zeros(delays + 1), trip.legs, trip.along("max"))
        limits = (trip.legs, vehicle.max_travel), (trip.along("distance"), vehicle.max_distance)
        is_far = any(most is not None and sum(each) > most * (1 + 1e-9) for each, most in limits)
        flaws = _flaws(problem, vehicle, trip.customers[0].lasting(trip.setups[0]), there, back)
        found |= {flaw or ("limit" if is_far else None) for flaw in flaws}
    return found


def _flaws(
    problem: Problem, vehicle: Vehicle, customer: Customer, there: Floats, back: Floats
) -> Iterator[str | None]:
    """What goes wrong first in each window, given the times there and back by number of delays."""
    if vehicle.count == 0 or unfit(problem, vehicle, customer):
        return
    slack, (begins, ends) = 2 * problem.tolerance, vehicle.shift
    rest = _after_service(back, customer)[::-1]
    for opens, closes in customer.open_times:
        starts = np.maximum(begins + there, opens)
        if starts[-1] > closes + slack or opens > ends or np.isinf(starts[-1]):
            yield "window"
        elif (starts + rest).max() > ends + slack or np.isinf(rest[0]):
            yield "shift"
        else:
            # Even a vehicle that leaves as late as the window allows may have to wait for it.
            longest = max((there + rest).max(), opens + rest[0] - (closes - there[-1]))
            is_long = vehicle.max_duration is not None and longest > vehicle.max_duration + slack
            yield "duration" if is_long else None


def _least_times(problem: Problem, depot: int, delays: int, backwards: bool) -> Floats:
    """For each customer and number of delays, the least worst time between it and a depot."""
    customers, legs = problem.customers, problem.legs
    places = np.array([customer.location for customer in customers])

    def onward(times: Floats, place: int) -> Floats:
        ends = (places, place) if backwards else (place, places)
        return _after(times, legs.time(*ends), legs.max(*ends))

    least = onward(np.zeros(delays + 1), depot)
    if len(customers) > _LARGEST_SEARCHED:
        return np.broadcast_to(least.min(axis=0), least.shape)
    waiting = deque(np.argsort(least[:, 0], kind="stable").tolist())
    is_waiting = np.ones(len(customers), dtype=bool)
    while waiting:
        via = waiting.popleft()
        is_waiting[via] = False
        detour = onward(_after_service(least[via], customers[via]), places[via])
        gains = (detour < least).any(axis=1) & ~is_waiting
        least = np.minimum(least, detour)
        waiting.extend(np.flatnonzero(gains).tolist())
        is_waiting |= gains
    return least


def _after(times: Floats, expected: ArrayLike, greatest: ArrayLike) -> Floats:
    """The latest ends, by number of delays, of steps that may each take one more delay."""
    after: Floats = times + np.asarray(expected)[..., None]
    after[..., 1:] = np.maximum(after[..., 1:], times[:-1] + np.asarray(greatest)[..., None])
    return after


def _after_service(times: Floats, customer: Customer) -> Floats:
    return _after(times, customer.service, customer.service + service_delay(customer))
