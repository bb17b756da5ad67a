"""Whether the spread leaves every customer time for all its visits."""

from collections.abc import Sequence
from dataclasses import replace

from cmtw.jobs.diversifying.calendar import Calendar
from cmtw.jobs.diversifying.free_times import Room
from cmtw.model import Customer, InputError
from cmtw.model.values import Span
from cmtw.timing.instance import has_shortcuts
from cmtw.timing.unservable import Reach
from cmtw.timing.variants import fleet_of


def reserve_room(calendar: Calendar) -> None:
    """Set times aside for the customers whose first visits could shut out their later ones.

    A required customer for whom there are no such times is an error.
    """
    tight = _tight_rooms(calendar, detours=False)
    if tight and has_shortcuts(calendar.problem):
        tight = _tight_rooms(calendar, detours=True)
    crowded = []
    for customer, days, room, spread in tight:
        if (arrivals := room.arrivals(spread) if days else []) is not None:
            calendar.reserved[customer.id] = dict(zip(days, arrivals, strict=True))
        elif customer.prize is None:
            crowded.append((customer, room, spread))
    if crowded:
        raise InputError(_complaint(crowded))


def _tight_rooms(
    calendar: Calendar, detours: bool
) -> list[tuple[Customer, list[int], Room, float]]:
    """With the days on which each customer can be reached at all, and its largest spread."""
    problem, rules, tight = calendar.problem, calendar.rules, []
    distinct = {id(workday): day for day, workday in enumerate(calendar.workdays)}
    reachable = {key: _reachable(calendar, day, detours) for key, day in distinct.items()}
    for index, customer in enumerate(problem.customers if rules.memory else ()):
        due = {
            day: reachable[id(workday)][index]
            for day, workday in enumerate(calendar.workdays)
            if customer.id in calendar.spreads[day] and customer.id not in workday.closed
        }
        days = [day for day, windows in due.items() if windows]
        spreads = [calendar.spreads[day][customer.id] for day in days]
        spread = max(spreads, default=0.0)
        room = Room(
            [due[day] for day in days],
            [own / spread if spread else 1.0 for own in spreads],
            rules.memory,
            rules.earlier.get(customer.id, ()),
            [
                *(t for _, t in rules.between.get(customer.id, ())),
                *rules.later.get(customer.id, ()),
            ],
            rules.dial,
            problem.tolerance,
        )
        if len(days) < len(due) or not room.is_ample(spread):
            tight.append((customer, days, room, spread))
    return tight


def _reachable(calendar: Calendar, day: int, detours: bool) -> list[tuple[Span, ...]]:
    """By customer, the times after midnight at which a vehicle can be there and get back."""
    problem, midnight = calendar.workdays[day].problem, calendar.workdays[day].midnight
    found: list[list[Span]] = [[] for _ in problem.customers]
    for vehicle, seen in fleet_of(problem) if problem.customers else ():
        reach = Reach(seen, vehicle, detours)
        for index, customer in enumerate(seen.customers[: len(found)]):  # less the reloads
            if vehicle.may_serve(customer):
                first, last = reach.arrival_of(index), reach.leave_by[index] - customer.service
                spans = ((max(a, first), min(b, last)) for a, b in calendar.windows(day, customer))
                found[index] += [
                    (min(a, b) - midnight, b - midnight)
                    for a, b in spans
                    if a <= b + problem.tolerance and b >= midnight
                ]
    return [
        replace(customer, windows=spans).open_times if len(spans) > 1 else tuple(spans)
        for customer, spans in zip(problem.customers, found, strict=True)
    ]


def _complaint(crowded: Sequence[tuple[Customer, Room, float]]) -> str:
    """Names the customer with the least room, so that the spread it offers suits them all."""
    worst, _, own = crowded[0]
    largest = max(spread for _, _, spread in crowded)
    for customer, room, spread in crowded:
        if room.arrivals(largest) is None:
            worst, own, largest = customer, spread, room.largest_spread(largest)
    message = (
        f"customer {worst.id!r}: a spread of {own:.12g} leaves it no time; "
        f"the largest spread that would do is {largest:.12g}"
    )
    others = [repr(customer.id) for customer, _, _ in crowded if customer is not worst]
    if others:
        listed = ", ".join(others[:5]) + (f" and {len(others) - 5} more" if others[5:] else "")
        message += f". It is too large for {listed} as well"
    return message
