"""Customers that cannot be protected against the delays, and what to tell the planner."""

from collections import deque
from collections.abc import Iterator, Sequence
from itertools import product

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
        return _may_fit(problem, vehicle, seen.customers[at], there, back)

    for vehicle, seen in fleet_of(problem) if left else ():
        left = [at for at in left if not may_protect(vehicle, seen, at)]
    return left


def explained(problem: Problem, tour: Sequence[int], rules: Rules) -> Unassigned:
    """What first goes wrong on a trip to these customers alone, as the delays grow."""
    counts = range(min(rules.delays, 2 * len(tour) + 1) + 1)
    trips = [
        Itinerary.of_tour(problem, kind, tour)
        for kind, vehicle in enumerate(problem.vehicles)
        if vehicle.count != 0
        and not any(unfit(problem, vehicle, problem.customers[at]) for at in tour)
    ]
    by_count = [{flaw for trip in trips for flaw in _flaws_of(trip, count)} for count in counts]
    most = max((count for count in counts if None in by_count[count]), default=None)
    flaws = by_count[-1 if most is None else min(most + 1, counts[-1])]
    reason, cause = _CAUSES[next((flaw for flaw in _CAUSES if flaw in flaws), "window")]
    whom = "its shipment" if tour[1:] else "it"
    message = f"{whom} cannot be protected against {rules.protection()}: {cause}"
    if most is not None and not problem.uses("breaks", "traffic"):
        message += f"; it could be served with --delays {most}"
    return Unassigned(problem.customers[tour[0]].id, reason, message)


def _flaws_of(trip: Itinerary, delays: int) -> Iterator[str | None]:
    """What goes wrong first under each choice of windows."""
    vehicle, slack = trip.vehicle, 2 * trip.problem.tolerance
    begins, ends = max(vehicle.shift[0], trip.release), vehicle.shift[1]
    limits = (trip.legs, vehicle.max_travel), (trip.along("distance"), vehicle.max_distance)
    is_far = any(most is not None and sum(each) > most * (1 + 1e-9) for each, most in limits)
    stops = [c.lasting(setup) for c, setup in zip(trip.customers, trip.setups, strict=True)]
    legs = list(zip(trip.legs, trip.along("max"), strict=True))

    def worst(departure: float, openings: Sequence[float]) -> Floats:
        times, found = _after(np.full(delays + 1, departure), *legs[0]), []
        for stop, opens, leg in zip(stops, openings, legs[1:], strict=True):
            found.append(max(times[-1], opens))
            times = _after(_after_service(np.maximum(times, opens), stop), *leg)
        return np.array([*found, times[-1]])

    elapsed = worst(0.0, [0.0] * len(stops))
    usable = ([w for w in stop.open_times if w[0] <= ends and w[1] >= begins] for stop in stops)
    for windows in product(*usable):
        openings, closes = [w[0] for w in windows], np.array([*(w[1] for w in windows), ends])
        times = worst(begins, openings)
        if (is_late := (times > closes + slack) | np.isinf(times)).any():
            yield "window" if is_late[:-1].any() else "shift"
            continue
        # Even a vehicle that leaves as late as the windows allow may have to wait for one.
        latest = min((closes - elapsed).min(), max(begins, *openings))
        longest = worst(latest, openings)[-1] - latest
        is_long = vehicle.max_duration is not None and longest > vehicle.max_duration + slack
        yield "duration" if is_long else "limit" if is_far else None


def _may_fit(
    problem: Problem, vehicle: Vehicle, customer: Customer, there: Floats, back: Floats
) -> bool:
    """Whether any window holds, given the least times there and back by number of delays."""
    slack, (begins, ends) = 2 * problem.tolerance, vehicle.shift
    rest = _after_service(back, customer)[::-1]
    if unfit(problem, vehicle, customer) or np.isinf(there[-1] + rest[0]):
        return False
    # A later trip may leave from a nearer depot.
    soonest = np.maximum(begins + there, customer.release + (0 if vehicle.reload_places else there))
    for opens, closes in customer.open_times:
        starts = np.maximum(soonest, opens)
        if starts[-1] <= closes + slack and (starts + rest).max() <= ends + slack:
            longest = max((there + rest).max(), opens + rest[0] - (closes - there[-1]))
            if vehicle.max_duration is None or longest <= vehicle.max_duration + slack:
                return True
    return False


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
