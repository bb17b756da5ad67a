"""The departures of a route that takes breaks and may not wait."""

from contextlib import suppress
from dataclasses import replace

from cmtw.jobs.diversifying import congestion
from cmtw.model import InputError, Route
from cmtw.model.customer import ReloadStop
from cmtw.model.itinerary import Itinerary
from cmtw.model.values import Span
from cmtw.timing.standing import standing_model, standing_times, standing_timetable
from cmtw.timing.timetable import best_breaks


def departures(itinerary: Itinerary) -> tuple[Itinerary, list[Span], list[float]]:
    """With its breaks placed, the departures that keep them, and the time to each start."""
    placed = best_breaks(itinerary, standing_model, False)
    first, *starts = standing_times(placed)
    offsets = [start - first for start in starts]
    free = [0.0, *(offset + stay for offset, stay in zip(offsets, itinerary.stays, strict=True))]
    reached = [*offsets, [0.0, *offsets][-1] + placed.steps[-1]]
    earliest, latest = placed.on_duty[0], placed.on_duty[1] - reached[-1]
    for leg, run in placed.runs.items():
        if 0 <= leg < len(free):
            earliest = max(earliest, run.earliest - reached[leg])
            latest = min(latest, run.latest - free[leg])
    spans = [(earliest, latest)]
    for customer, offset in zip(itinerary.customers, offsets, strict=True):
        pairs = ((span, window) for span in spans for window in customer.open_times)
        shared = ((max(a, c - offset), min(b, d - offset)) for (a, b), (c, d) in pairs)
        spans = [(opens, closes) for opens, closes in shared if opens <= closes]
    return placed.itinerary, spans or [(first, first)], offsets


def kept(itinerary: Itinerary, route: Route) -> Route | None:
    """The route with the starts that it states, if they keep the windows and can be driven."""
    starts, slack = {s.customer: s.start for s in route.stops}, itinerary.problem.tolerance
    customers = list(itinerary.customers)
    for at, customer in enumerate(customers):
        if not isinstance(customer, ReloadStop):
            start = starts[customer.id]
            if start is None or not any(
                a - slack <= start <= b + slack for a, b in customer.open_times
            ):
                return None
            customers[at] = replace(customer, windows=[(start, start)], window_costs=None)
    if itinerary.problem.legs_of(itinerary.vehicle).travel.traffic:
        return congestion.cheapest(itinerary.with_customers(customers))
    with suppress(InputError):
        return standing_timetable(itinerary.with_customers(customers), False)
    return None
