"""Customers that no vehicle could ever serve, and why."""

import math
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from cmtw.model import Customer, Problem, Unassigned, Vehicle
from cmtw.model.itinerary import Itinerary
from cmtw.model.travel import EARTH_RADIUS_KM, NOWHERE, Floats
from cmtw.model.values import Span
from cmtw.timing.variants import fleet_of

_REASONS = ("fleet", "rank", "skills", "capacity", "windows", "duration")
_LARGEST_SEARCHED = 3000  # customers; beyond, a detour is assumed to take no time at all
_FAR_KM = 500
_OUT_OF_REACH = "can reach a window and be back within its shift"


def unservable(problem: Problem, shortcuts: bool) -> dict[int, Unassigned]:
    """By customer index. The reason is that of the vehicle that comes closest to serving it.

    With `shortcuts`, a customer may be within reach only by way of others.
    """
    return _unservable(problem, range(len(problem.customers)), shortcuts)


def unservable_alone(problem: Problem, indices: Sequence[int]) -> dict[int, Unassigned]:
    """For those of the customers that no vehicle can serve on a trip to them alone."""
    both = [*indices, *(problem.partners[at] for at in indices if at in problem.partners)]
    return {at: why for at, why in _unservable(problem, both, False).items() if at in indices}


def with_partners(problem: Problem, found: dict[int, Unassigned]) -> dict[int, Unassigned]:
    """These entries by customer index, and one for each other end of their shipments."""
    others = {problem.partners[at]: why for at, why in found.items() if at in problem.partners}
    return {at: partner_of(problem, at, why) for at, why in others.items()} | found


def partner_of(problem: Problem, index: int, other: Unassigned) -> Unassigned:
    """The entry of a customer that is left out because the other end of its shipment is."""
    end = "delivery" if problem.request_of(index)[0] == index else "pickup"
    message = f"its {end} {other.customer!r} cannot be served: {other.message}"
    return Unassigned(problem.customers[index].id, other.reason, message)


def _unservable(problem: Problem, indices: Sequence[int], shortcuts: bool) -> dict[int, Unassigned]:
    cut_off, fleet = unreachable(problem, indices), fleet_of(problem)
    settled = {*cut_off, *_served_by_their_own(problem, fleet, indices)}
    met: dict[int, dict[tuple[str, str], Vehicle]] = {at: {} for at in indices if at not in settled}
    vehicles = [vehicle for vehicle, _ in fleet]
    for vehicle, seen in fleet:
        if not met:
            break
        found = _causes_for(seen, vehicle, list(met), shortcuts)
        met = {index: {cause: vehicle} | met[index] for index, cause in found.items()}
    return cut_off | {at: _summed_up(problem, vehicles, at, own) for at, own in met.items()}


def _served_by_their_own(
    problem: Problem, fleet: Sequence[tuple[Vehicle, Problem]], indices: Sequence[int]
) -> set[int]:
    """Of those that only some vehicles may serve. Asking these first spares all the others."""
    singles = ((at, problem.customers[at]) for at in indices if at not in problem.partners)
    left = {at: c for at, c in singles if c.skills or c.vehicles is not None}
    served: set[int] = set()
    for vehicle, seen in fleet:
        if asked := [at for at, customer in left.items() if vehicle.may_serve(customer)]:
            for at in set(asked).difference(_causes_for(seen, vehicle, asked, False)):
                served.add(at)
                del left[at]
    return served


def unreachable(problem: Problem, indices: Iterable[int]) -> dict[int, Unassigned]:
    """Those that the reader found no road to, for as long as the legs bear that out."""
    found = {}
    for index in indices:
        customer = problem.customers[index]
        for end in (problem.customers[at] for at in (problem.partners.get(index, index), index)):
            if cause := end.extra.get("_unreachable"):
                trips = (Itinerary(problem, vehicle, [end]) for vehicle in problem.vehicles)
                if all(math.inf in trip.legs for trip in trips):
                    whose = f"its shipment's other end, {end.id!r}: " * (end is not customer)
                    found[index] = Unassigned(customer.id, "unreachable", f"{whose}{cause}")
    return found


def _summed_up(
    problem: Problem, vehicles: list[Vehicle], index: int, met: dict[tuple[str, str], Vehicle]
) -> Unassigned:
    """Words that hold for the whole fleet, from what stops each of its vehicles."""
    customer = problem.customers[index]
    if not met:
        return Unassigned(customer.id, "fleet", "there is no vehicle")
    reason, message = max(reversed(met), key=lambda cause: _REASONS.index(cause[0]))
    reasons = {reason for reason, _ in met}
    able = "no vehicle"
    if "capacity" in reasons and reason != "capacity":
        able += " that can take its load"
    if "skills" in reasons and reason != "skills":
        if index in problem.partners:
            able += (" that" if able == "no vehicle" else " and") + " may serve both ends"
        elif customer.vehicles is None:
            able += " with its skills" if able == "no vehicle" else " and has its skills"
        else:
            able += " that may serve it" if able == "no vehicle" else " and may serve it"

    if reason in _REASONS[-2:] and (away := _kilometres_away(problem, vehicles, customer)):
        message = f"it is {away:,.0f} km from the depot, too far for {able.replace('no', 'any', 1)}"
        return Unassigned(customer.id, "duration", message)
    if reason == "duration":
        whose = f" of {met[reason, message].id!r}, and no other vehicle can serve it"
        return Unassigned(customer.id, reason, message + whose * (len(met) > 1))
    if reason == "windows" and sum(other == reason for other, _ in met) > 1:
        message = _OUT_OF_REACH
    if reason == "capacity" and (reason, _cannot_carry(problem, customer)) in met:
        message = _cannot_carry(problem, customer)
    return Unassigned(customer.id, reason, f"{able} {message}")


def _kilometres_away(problem: Problem, vehicles: list[Vehicle], customer: Customer) -> float:
    """From the nearest depot, if that is far and the customer is open during a shift; else 0."""
    depots = list({place for v in vehicles for place in (v.start, v.end) if place is not None})
    if not problem.legs.on_globe or not depots:
        return 0
    points = problem.legs.points
    chord = np.linalg.norm(points[depots] - points[customer.location], axis=1).min()
    away = 2 * EARTH_RADIUS_KM * math.asin(min(chord / 2, 1))
    is_open = away >= _FAR_KM and any(
        opens <= vehicle.shift[1] and closes >= vehicle.shift[0]
        for vehicle in vehicles
        for opens, closes in customer.start_times
    )
    return away if is_open else 0


def _causes_for(
    problem: Problem, vehicle: Vehicle, indices: list[int], shortcuts: bool
) -> dict[int, tuple[str, str]]:
    found = _judge(problem, vehicle, indices, Reach(problem, vehicle, False))
    doubtful = [index for index, (reason, _) in found.items() if reason in _REASONS[-2:]]
    if shortcuts and doubtful:
        found = {index: cause for index, cause in found.items() if index not in doubtful}
        found |= _judge(problem, vehicle, doubtful, Reach(problem, vehicle, True))
    return found


class Reach:
    """Lower bounds, by customer, on what it takes a vehicle to get there and back."""

    def __init__(self, problem: Problem, vehicle: Vehicle, detours: bool) -> None:
        self.problem, self.detours = problem, detours
        self.places = np.array([customer.location for customer in problem.customers])
        self.start = NOWHERE if vehicle.start is None else vehicle.start
        self.end = NOWHERE if vehicle.end is None else vehicle.end
        self.depots = vehicle.reload_places
        opens, closes = vehicle.shift
        time, distance, tolerance = problem.legs.time, problem.legs.distance, problem.tolerance

        def leaving(customer: Customer, arrival: float) -> float:
            return _first_start(customer.start_times, arrival, tolerance) + customer.service

        def mirrored_arriving(customer: Customer, leaving: float) -> float:
            mirrored = [(-closes, -opens) for opens, closes in reversed(customer.start_times)]
            return _first_start(mirrored, leaving + customer.service, tolerance)

        self.arrival = self._spread(time, opens, leaving)
        self.leave_by = [
            -moment for moment in self._spread(time, -min(closes, 1e30), mirrored_arriving, True)
        ]
        if problem.travel.traffic and not detours:
            there, back = (self.start, self.places), (self.places, self.end)
            self.arrival = (opens + problem.legs.time_at(*there, opens)).tolist()
            last = min(closes, 1e30)
            self.leave_by = (last - problem.legs.time_at(*back, last, arriving=True)).tolist()
        self.busy = self._round_trip(time, vehicle.max_duration, lambda c, t: t + c.service)
        self.travel = self._round_trip(time, vehicle.max_travel, lambda _, t: t)
        self.distance = self._round_trip(distance, vehicle.max_distance, lambda _, t: t)

    def start_of(self, index: int, release: float = 0.0) -> float:
        """The earliest, on a trip that leaves no earlier than its own release and this one."""
        windows = self.problem.customers[index].start_times
        return _first_start(windows, self.arrival_of(index, release), self.problem.tolerance)

    def arrival_of(self, index: int, release: float = 0.0) -> float:
        if not (release := max(release, self.problem.customers[index].release)):
            return self.arrival[index]
        legs = self.problem.legs.time([self.start, *self.depots], self.places[index])
        return max(self.arrival[index], release + (0 if self.detours else float(legs.min())))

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
    """Reasons, and words that follow "no vehicle" except for `duration`."""
    found, wanted = {}, set(indices)
    slack = problem.tolerance
    for index in indices:
        customer = problem.customers[index]
        start = reach.start_of(index)
        trips = (
            ("max_duration", vehicle.max_duration, reach.busy, customer.service),
            ("max_travel", vehicle.max_travel, reach.travel, 0),
            ("max_distance", vehicle.max_distance, reach.distance, 0),
        )
        if cause := unfit(problem, vehicle, customer):
            found[index] = cause
        elif math.inf in (reach.arrival[index], -reach.leave_by[index]):
            found[index] = "windows", "has allowed legs that lead there and back in time"
        elif start + customer.service > reach.leave_by[index] + 2 * slack:
            found[index] = "windows", _OUT_OF_REACH + " after its release" * bool(customer.release)
        else:
            for name, limit, trip, stay in trips:
                if limit is not None and trip[index] + stay > limit * (1 + 1e-9) + slack:
                    needs = f"a trip there takes at least {trip[index] + stay:g}"
                    found[index] = "duration", f"{needs}, more than the {name} of {limit:g}"
    for shipment in problem.shipments:
        ends = problem.customer_index(shipment.pickup), problem.customer_index(shipment.delivery)
        if ends[0] in wanted:
            found |= _judge_shipment(problem, ends, found, reach)
    return found


def unfit(problem: Problem, vehicle: Vehicle, customer: Customer) -> tuple[str, str] | None:
    """The reason and the words, if a vehicle cannot serve a customer at any time."""
    loads = zip(_peak(problem, customer), problem.capacity_of(vehicle), strict=True)
    if not vehicle.may_serve(customer):
        return "skills", _not_allowed(customer)
    if any(load > most * (1 + 1e-9) for load, most in loads):
        return "capacity", _cannot_carry(problem, customer)
    if vehicle.max_stops == 1 and problem.customer_index(customer.id) in problem.partners:
        return "capacity", "may make the two stops of a shipment: max_stops is 1"
    return ("capacity", "may make a stop: max_stops is 0") if vehicle.max_stops == 0 else None


def _judge_shipment(
    problem: Problem, ends: tuple[int, int], found: dict[int, tuple[str, str]], reach: Reach
) -> dict[int, tuple[str, str]]:
    """What keeps out one end of a shipment keeps out the other."""
    pickup, delivery = (problem.customers[at] for at in ends)
    if pickup.rank > delivery.rank:
        return dict.fromkeys(ends, ("rank", "may serve a delivery of lower rank than its pickup"))
    if causes := [(_REASONS.index(found[at][0]), at) for at in ends if at in found]:
        _, at = min(causes)
        other, (reason, words) = problem.partners[at], found[at]
        if other in found and found[other][0] == reason:
            return {}
        name = f"pickup {pickup.id!r}" if at == ends[0] else f"delivery {delivery.id!r}"
        words = f"for its {name}, {words}" if reason == "duration" else f"can serve its {name}"
        return {other: (reason, words)}
    arrival = reach.start_of(ends[0], delivery.release) + pickup.service
    if not reach.detours:
        arrival += float(problem.legs.time(pickup.location or 0, delivery.location or 0))
    done = _first_start(delivery.start_times, arrival, problem.tolerance) + delivery.service
    if done <= reach.leave_by[ends[1]] + 2 * problem.tolerance:
        return {}
    words = f"can get from {pickup.id!r} to {delivery.id!r} in time, and be back within its shift"
    return dict.fromkeys(ends, ("windows", words))


def _peak(problem: Problem, customer: Customer) -> Sequence[float]:
    """The most that is on board on a trip to it alone, or to the two ends of its shipment."""
    if not (customer.pickup or problem.shipments):
        return problem.demand_of(customer)
    stops = [customer]
    if shipment := problem.shipment_of.get(customer.id):
        ids = shipment.pickup, shipment.delivery
        stops = [problem.customers[problem.customer_index(id)] for id in ids]
    brought = np.sum([problem.demand_of(stop) for stop in stops], axis=0)
    changes = [np.subtract(problem.collected_at(stop), problem.demand_of(stop)) for stop in stops]
    return np.cumsum([brought, *changes], axis=0).max(axis=0).tolist()  # type: ignore[no-any-return]


def _not_allowed(customer: Customer) -> str:
    needs = [f"has the skills {', '.join(customer.skills)}"] if customer.skills else []
    named = [] if customer.vehicles is None else ["is among its vehicles"]
    return " and ".join(named + needs)


def _cannot_carry(problem: Problem, customer: Customer) -> str:
    peak = _peak(problem, customer)
    what = "demand" if tuple(peak) == problem.demand_of(customer) else "load"
    return f"can carry its {what} of {', '.join(f'{amount:g}' for amount in peak)}"
