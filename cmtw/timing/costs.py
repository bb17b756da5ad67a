"""Routes whose cost depends on when they are driven: the model, and its functions of time."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cmtw._kernel.costs import TimeCosts
from cmtw._kernel.instance import Instance
from cmtw.model import Customer, Problem, Route, Vehicle, values
from cmtw.model.choices import Objective
from cmtw.model.customer import ReloadStop
from cmtw.model.features import PRICES, refuse
from cmtw.model.itinerary import Itinerary
from cmtw.model.roadside import roadside_moments
from cmtw.model.traffic import QUIET_CYCLES
from cmtw.model.travel import Floats
from cmtw.model.values import LARGEST, Span
from cmtw.timing.breaks import place_breaks
from cmtw.timing.instance import compile_problem
from cmtw.timing.no_wait import PenaltyFunction, Piece
from cmtw.timing.timetable import tour_of
from cmtw.timing.variants import variants_of

_MOST_PIECES = 2048
"""In a function of a search, unless one customer alone needs more."""
_ENDLESS = 1e24


def cost_model(
    problem: Problem,
    instance: Instance,
    no_wait: bool = False,
    *,
    tracks: bool = False,
    keeps_all: bool = False,
    of: Itinerary | None = None,
) -> TimeCosts:
    """For vehicles that drive and serve as in this plain problem. It `tracks` if it has to.

    The problem may be that `of` one itinerary alone, whose breaks it then lacks.
    """
    prices = [list(_price_rows(customer, instance.origin)) for customer in problem.customers]
    stands = [not no_wait or isinstance(customer, ReloadStop) for customer in problem.customers]
    terms = []
    for kind, vehicle in enumerate(problem.vehicles):
        slack_per_cost = _slack_per_cost(problem, instance, kind, any(stands))
        tracks = tracks or (slack_per_cost is None and _counts_duration(vehicle))
        tracks = tracks or (bool(problem.travel.traffic) and vehicle.max_travel is not None)
        terms.append((vehicle.regular_duration or 0.0, vehicle.overtime_cost, slack_per_cost or 0))
    origin, span = instance.origin, (of.problem if of else problem).eventful_span
    changes = _changes_of_pace(problem, span)
    pieces = [2 * len(customer.priced_windows) + changes for customer in problem.customers] or [0]
    room = 16 + min(4 * sum(pieces), _MOST_PIECES + 32 * changes + 8 * max(pieces))
    room += 16 * changes * max(len(v.breaks) for v in ([of.vehicle] if of else problem.vehicles))
    return TimeCosts(
        instance,
        prices,
        stands,
        terms,
        tracks=tracks,
        room=room,
        keeps_all=keeps_all,
        span=(span[0] - origin, span[1] - origin),
        breaks=[
            _rests(problem, vehicle, span, origin)
            for vehicle in ([of.vehicle] if of else problem.vehicles)
        ],
    )


def _slack_per_cost(problem: Problem, instance: Instance, kind: int, waits: bool) -> float | None:
    """What a route lasts longer for each unit of its timing cost; None if that is not fixed."""
    _, travel_cost, wait_cost, _ = instance.costs(kind)
    rates = [wait_cost] * waits + [travel_cost] * bool(problem.travel.traffic)
    if not rates:
        return 0.0
    is_one_rate = min(rates) == max(rates) > 0 and not problem.uses(*PRICES)
    return 1 / rates[0] if is_one_rate else None


def _changes_of_pace(problem: Problem, span: Span) -> int:
    """How many periods a route's times may range over."""
    traffic = problem.travel.traffic
    if traffic is None or not traffic.repeat:
        return len(traffic.starts) if traffic else 0
    ends = max(vehicle.shift[1] for vehicle in problem.vehicles)
    cycles = (min(ends, span[1] + QUIET_CYCLES * traffic.repeat) - span[0]) / traffic.repeat
    return len(traffic.starts) * (2 + math.ceil(cycles))


def _rests(
    problem: Problem, vehicle: Vehicle, span: Span, origin: float
) -> list[tuple[float, Floats, Floats]]:
    traffic = problem.travel.traffic
    if not (traffic and vehicle.breaks):
        return []
    first, last = max(span[0], vehicle.shift[0]), vehicle.shift[1]
    last = min(last, span[1] + QUIET_CYCLES * traffic.repeat if traffic.repeat else LARGEST)
    moments = roadside_moments(vehicle.breaks, traffic, first, last, problem.tolerance)
    return [
        (each.duration, np.subtract(each.open_times, origin), own - origin)
        for each, own in zip(vehicle.breaks, moments, strict=True)
    ]


def _counts_duration(vehicle: Vehicle) -> bool:
    return vehicle.max_duration is not None or vehicle.overtime_cost > 0


def _price_rows(customer: Customer, origin: float) -> Iterator[tuple[float, float, float, float]]:
    if customer.window_costs or customer.late_cost:
        for (opens, closes), cost in customer.priced_windows:
            yield opens - origin, closes - origin, cost, 0.0
            if (late := customer.allowed_lateness) and closes < math.inf:
                yield closes - origin, closes + late - origin, cost, customer.late_cost or 0.0


def cheapest_route(itinerary: Itinerary, objective: str, no_wait: bool) -> Route:
    """With the earliest of the best timings; where waiting is free, of those that wait least."""
    if route := cheapest_or_none(itinerary, objective, no_wait):
        return route
    # The tour is feasible only to the last bit of the tolerance.
    route = itinerary.drive(max(itinerary.vehicle.shift[0], itinerary.release))
    return itinerary.priced(route, waiting=objective == "duration")


def cheapest_or_none(itinerary: Itinerary, objective: str, no_wait: bool) -> Route | None:
    alone, found, vehicle = variants_of(itinerary.alone())[0].problem, [], itinerary.vehicle
    instance, tour = compile_problem(alone, objective), range(len(alone.customers))
    _, travel_cost, wait_cost, _ = instance.costs(0)
    is_dear = wait_cost > travel_cost and vehicle.max_travel is None
    dawdles = [is_dear or no_wait and not isinstance(c, ReloadStop) for c in itinerary.customers]
    for tracks in (False,) if wait_cost else (True, False):
        model, placed = cost_model(alone, instance, no_wait, tracks=tracks, of=itinerary), None
        if not itinerary.vehicle.breaks:
            times = model.timetable(0, tour)
        elif placed := place_breaks(itinerary, model):
            times = model.timetable(0, tour, placed.states, placed.pauses(instance.origin))
        else:
            continue
        if times:
            departure, *starts = (time + instance.origin for time in times)
            timed = placed.itinerary if placed else itinerary
            found.append(timed.drive(max(departure, instance.origin), starts, dawdles))
    for at, route in enumerate(found if no_wait else ()):  # No break is taken at a customer's door.
        found[at] = replace(route, stops=[replace(s, arrival=s.start) for s in route.stops])
    routes = [itinerary.priced(route, waiting=objective == "duration") for route in found]
    return min(routes, key=lambda r: (r.cost or 0.0) - 1e-9 * (r is routes[0]), default=None)


@dataclass(frozen=True)
class CostFunctions:
    """A function of time for the departure, for each stop's start and for the return.

    `forward` is the least cost of waiting and prices up to and with the stop, and `backward` from
    the stop on, its own price included. They are infinite where the windows cannot be kept.
    """

    forward: tuple[PenaltyFunction, ...]
    backward: tuple[PenaltyFunction, ...]

    @property
    def cost(self) -> float:
        """The least over all timings."""
        return self.backward[0].least


def cost_functions(
    problem: Problem,
    order: Iterable[str],
    vehicle: str | None = None,
    *,
    objective: Objective | None = None,
    no_wait: bool = False,
) -> CostFunctions:
    """For customers in a fixed order, on the given vehicle or the first.

    Loads, skills, limits and overtime are not looked at.
    """
    tour = tour_of(problem, order)
    refuse(problem, "cost_functions", ("release", "breaks"))
    chosen = values.choice(objective or problem.objective, "objective", ("duration", "travel"))
    kind = 0 if vehicle is None else problem.vehicle_index(vehicle)
    alone = variants_of(without_limits(Itinerary.of_tour(problem, kind, tour).alone()))[0].problem
    instance = compile_problem(alone, chosen)
    model = cost_model(alone, instance, values.flag(no_wait, "no_wait"), keeps_all=True)

    def function(rows: Floats, backwards: bool) -> PenaltyFunction:
        if backwards:
            rows = rows[::-1, [1, 0, 2, 3]] * (-1, -1, 1, -1) + 0.0
        return PenaltyFunction(
            tuple(
                Piece(
                    opens + instance.origin,
                    closes + instance.origin if closes < _ENDLESS else math.inf,
                    level + slope * opens,
                    slope,
                )
                for opens, closes, level, slope in rows.tolist()
            )
        )

    forward, backward = (
        tuple(function(rows, back) for rows in model.functions(0, range(len(tour)), back))
        for back in (False, True)
    )
    return CostFunctions(forward, backward)


def without_limits(problem: Problem) -> Problem:
    """The relaxation in which every route's timing is exact: no overtime, and no limit on time."""
    free: dict[str, Any] = {"max_duration": None, "overtime_cost": 0.0}
    free |= {"max_travel": None} if problem.uses("traffic") else {}
    vehicles = [replace(vehicle, **free) for vehicle in problem.vehicles]
    return replace(problem, vehicles=vehicles)
