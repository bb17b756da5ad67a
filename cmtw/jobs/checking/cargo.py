"""The rules on what a vehicle carries: its trips, the load on board, shipments and releases."""

from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise

from cmtw.jobs.checking.course import Course, shown
from cmtw.model import Customer, Problem, Route, Violation

LOAD_TOLERANCE = 2e-9
"""A share of the limit."""


def broken_trips(course: Course) -> Iterator[Violation]:
    vehicle, count = course.vehicle, len(course.trips)
    if vehicle.max_trips is not None and count > vehicle.max_trips:
        message = f"it makes {count} trips, but max_trips is {vehicle.max_trips}"
        yield course.violation("trips", message, count - vehicle.max_trips)
    for number, trip in enumerate(course.trips, 1):
        if not trip:
            message = f"its trip {number} has no stop; a reload belongs between two stops"
            yield course.violation("trips", message)
    allowed = vehicle.reload_places
    for number, reload in enumerate(course.reloads, 1):
        if allowed and reload.location not in allowed:
            message = (
                f"its reload {number} is at location {reload.location}, "
                f"but it may reload only at {', '.join(map(str, allowed))}"
            )
            yield course.violation("reload", message)


def limits(course: Course) -> Iterator[Violation]:
    vehicle = course.vehicle
    for kind, limit in (
        ("travel", vehicle.max_travel),
        ("distance", vehicle.max_distance),
        ("stops", vehicle.max_stops),
    ):
        if limit is None:
            continue
        used = sum(map(len, course.trips)) if kind == "stops" else getattr(course, kind)
        if used - limit > max(LOAD_TOLERANCE * limit, course.tolerance):
            message = f"it exceeds max_{kind} by {shown(used - limit)}: {shown(used)} for {limit:g}"
            yield course.violation(kind, message, used - limit)


def falling_ranks(course: Course) -> Iterator[Violation]:
    for before, customer in (pair for trip in course.trips for pair in pairwise(trip)):
        if customer.rank < before.rank:
            message = (
                f"{customer.id!r} has rank {customer.rank}, but follows {before.id!r}, "
                f"whose rank is {before.rank}"
            )
            yield course.violation("rank", message, None, customer)


def collected(problem: Problem, stops: Sequence[Customer]) -> list[list[float]]:
    """What comes on board at each stop of a trip, less the shipments that it hands over."""
    changes = [list(problem.pickup_of(customer)) for customer in stops]
    position = {customer.id: at for at, customer in enumerate(stops)}
    for first, customer in enumerate(stops):
        shipment = problem.shipment_of.get(customer.id)
        if shipment and shipment.pickup == customer.id:
            last = position.get(shipment.delivery, first)
            for dimension, load in enumerate(problem.load_of(shipment)):
                changes[first][dimension] += load
                changes[last][dimension] -= load * (last > first)
    return changes


def on_board(course: Course) -> list[list[float]]:
    """The load during each leg."""
    problem, loads = course.problem, []
    for trip in course.trips:
        demands = [problem.demand_of(stop) for stop in trip]
        loads.append([sum(each[at] for each in demands) for at in range(problem.dimensions)])
        for demand, change in zip(demands, collected(problem, trip), strict=True):
            loads.append([a - b + c for a, b, c in zip(loads[-1], demand, change, strict=True)])
    return loads[course.first_leg :]


def overloads(course: Course) -> Iterator[Violation]:
    problem = course.problem
    capacities = problem.capacity_of(course.vehicle)
    for number, trip in enumerate(course.trips, 1):
        demands, changes = [problem.demand_of(stop) for stop in trip], collected(problem, trip)
        for dimension, capacity in enumerate(capacities if trip else ()):
            most = capacity + LOAD_TOLERANCE * capacity
            brought = list(accumulate(demand[dimension] for demand in demands))
            taken = accumulate(change[dimension] for change in changes)
            after = [brought[-1] - gone + new for gone, new in zip(brought, taken, strict=True)]
            if (peak := max(brought[-1], *after)) <= most:
                continue
            if peak == brought[-1]:
                culprit = trip[next(at for at, load in enumerate(brought) if load > most)]
                cause = f"and {culprit.id!r} is the first not to fit"
            else:
                culprit = trip[after.index(peak)]
                cause = f"once it has collected at {culprit.id!r}"
            which = f" in load {dimension + 1}" * (len(capacities) > 1)
            which += f" on trip {number}" * (len(course.trips) > 1)
            message = (
                f"it is overloaded by {shown(peak - capacity)}{which}: it carries {shown(peak)} "
                f"with a capacity of {shown(capacity)}, {cause}"
            )
            yield course.violation("capacity", message, peak - capacity, culprit)


def early_trips(course: Course, timed: Route) -> Iterator[Violation]:
    """The trips that leave before their goods are released."""
    time, length = course.clock.time, course.clock.duration
    leaves = [timed.departure or 0.0]
    leaves += [(reload.start or 0.0) + course.vehicle.reload_time for reload in timed.reloads]
    for number, (trip, left) in enumerate(zip(course.trips, leaves, strict=True), 1):
        last = max(trip, key=lambda customer: customer.release, default=None)
        if last and last.release and (early := last.release - left) > course.tolerance:
            message = (
                f"{f'its trip {number}' if timed.reloads else 'it'} leaves at {time(left)}, "
                f"{length(early)} before the goods for {last.id!r} are released"
            )
            yield course.violation("release", message, early, last)


def broken_shipments(problem: Problem, courses: Sequence[Course]) -> Iterator[Violation]:
    found = {
        customer.id: (course, number, at)
        for course in (courses if problem.shipments else ())
        for number, trip in enumerate(course.trips, 1)
        for at, customer in enumerate(trip)
    }
    for shipment in problem.shipments:
        first, last = found.get(shipment.pickup), found.get(shipment.delivery)
        pickup, delivery = repr(shipment.pickup), repr(shipment.delivery)
        if not (end := last or first):
            continue
        if not last:
            fault = f"{pickup} is picked up, but its delivery {delivery} is on no route"
        elif not first:
            fault = f"{delivery} is delivered, but its pickup {pickup} is on no route"
        elif first[0] is not last[0]:
            fault = f"{delivery} is delivered, but its pickup {pickup} is on route "
            fault += str(first[0].index + 1)
        elif first[1:] > last[1:]:
            fault = f"{delivery} is delivered before its pickup {pickup}"
        elif first[1] != last[1]:
            fault = f"it reloads between the pickup {pickup} and its delivery {delivery}"
        else:
            continue
        course, number, at = end
        yield course.violation("shipment", fault, None, course.trips[number - 1][at])
