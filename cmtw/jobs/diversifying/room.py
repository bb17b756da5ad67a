"""Whether the spread leaves every customer time for all its visits."""

from collections.abc import Sequence
from dataclasses import replace

from cmtw.jobs.diversifying.calendar import Calendar
from cmtw.jobs.diversifying.free_times import Room
from cmtw.model import Customer, InputError, Problem
from cmtw.model.values import Span
from cmtw.timing.instance import has_shortcuts
from cmtw.timing.obstacles import Reach


def reserve_room(calendar: Calendar) -> None:
    """Set times aside for the customers whose first visits could shut out their later ones.

    A required customer for whom there are no such times is an error.
    """
    days: dict[str, list[int]] = {}
    for day, due in enumerate(calendar.due):
        for customer in due:
            days.setdefault(customer.id, []).append(day)
    tight = _tight_rooms(calendar, days, detours=False)
    if tight and has_shortcuts(calendar.problem):
        tight = _tight_rooms(calendar, days, detours=True)
    crowded = []
    for customer, room in tight:
        arrivals = room.arrivals(calendar.spreads[customer.id]) if room.windows else None
        if arrivals is not None:
            calendar.reserved[customer.id] = dict(zip(days[customer.id], arrivals, strict=True))
        elif room.windows and customer.prize is None:
            crowded.append((customer, room))
    if crowded:
        raise InputError(_complaint(calendar, crowded))


def _tight_rooms(
    calendar: Calendar, days: dict[str, list[int]], detours: bool
) -> list[tuple[Customer, Room]]:
    problem, rules, tight = calendar.problem, calendar.rules, []
    for customer, windows in zip(problem.customers, _reachable(problem, detours), strict=True):
        if customer.id in days:
            earlier, later = rules.earlier.get(customer.id, ()), rules.later.get(customer.id, ())
            visits = len(days[customer.id])
            room = Room(windows, visits, rules.memory, earlier, later, problem.tolerance)
            if not room.is_ample(calendar.spreads[customer.id]):
                tight.append((customer, room))
    return tight


def _reachable(problem: Problem, detours: bool) -> list[Sequence[Span]]:
    """By customer, the parts of its windows in which a vehicle can be there and get back."""
    found: list[list[Span]] = [[] for _ in problem.customers]
    for vehicle in problem.vehicles if problem.customers else ():
        reach, skills = Reach(problem, vehicle, detours), set(vehicle.skills)
        for index, customer in enumerate(problem.customers):
            if vehicle.count != 0 and skills.issuperset(customer.skills):
                first, last = reach.arrival[index], reach.leave_by[index] - customer.service
                spans = ((max(a, first), min(b, last)) for a, b in customer.open_times)
                found[index] += [(min(a, b), b) for a, b in spans if a <= b + problem.tolerance]
    return [
        replace(customer, windows=spans).open_times if len(spans) > 1 else spans
        for customer, spans in zip(problem.customers, found, strict=True)
    ]


def _complaint(calendar: Calendar, crowded: Sequence[tuple[Customer, Room]]) -> str:
    """Names the customer with the least room, so that the spread it offers suits them all."""
    worst, largest = crowded[0][0], max(calendar.spreads.values())
    for customer, room in crowded:
        if room.arrivals(largest) is None:
            worst, largest = customer, room.largest_spread(largest)
    message = (
        f"customer {worst.id!r}: a spread of {calendar.spreads[worst.id]:.12g} leaves it no time; "
        f"the largest spread that would do is {largest:.12g}"
    )
    others = [repr(customer.id) for customer, _ in crowded if customer is not worst]
    if others:
        listed = ", ".join(others[:5]) + (f" and {len(others) - 5} more" if others[5:] else "")
        message += f". It is too large for {listed} as well"
    return message
