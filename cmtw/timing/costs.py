"""Routes whose cost depends on when they are driven: the model, and its functions of time."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from cmtw._kernel.costs import TimeCosts
from cmtw._kernel.instance import Instance
from cmtw.model import Customer, Problem, Route, Vehicle, values
from cmtw.model.choices import Objective
from cmtw.model.customer import ReloadStop
from cmtw.model.features import PRICES, refuse
from cmtw.model.itinerary import Itinerary
from cmtw.model.travel import Floats
from cmtw.timing.breaks import place_breaks
from cmtw.timing.instance import compile_problem
from cmtw.timing.no_wait import PenaltyFunction, Piece
from cmtw.timing.timetable import tour_of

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
) -> TimeCosts:
    """For vehicles that drive and serve as in this plain problem. It `tracks` if it has to."""
    prices = [list(_price_rows(customer, instance.origin)) for customer in problem.customers]
    stands = [not no_wait or isinstance(customer, ReloadStop) for customer in problem.customers]
    terms = []
    for vehicle in problem.vehicles:
        tracks = tracks or (any(stands) and problem.uses(*PRICES) and _counts_duration(vehicle))
        terms.append((vehicle.regular_duration or 0.0, vehicle.overtime_cost, 0.0))
    pieces = [2 * len(customer.priced_windows) for customer in problem.customers] or [0]
    room = 16 + min(4 * sum(pieces), _MOST_PIECES + 8 * max(pieces))
    return TimeCosts(instance, prices, stands, terms, tracks=tracks, room=room, keeps_all=keeps_all)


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
    alone, found = itinerary.alone(), []
    instance, tour = compile_problem(alone, objective), range(len(alone.customers))
    for tracks in (False,) if instance.costs(0)[2] else (True, False):
        model, placed = cost_model(alone, instance, no_wait, tracks=tracks), None
        if not itinerary.vehicle.breaks:
            times = model.timetable(0, tour)
        elif placed := place_breaks(itinerary, model):
            times = model.timetable(0, tour, placed.states, placed.pauses(instance.origin))
        else:
            continue
        if times:
            departure, *starts = (time + instance.origin for time in times)
            timed = placed.itinerary if placed else itinerary
            found.append(timed.drive(max(departure, instance.origin), starts))
    # A tour without a timing is feasible only to the last bit of the tolerance.
    for at, route in enumerate(found if no_wait else ()):  # No break is taken at a customer's door.
        found[at] = replace(route, stops=[replace(s, arrival=s.start) for s in route.stops])
    routes = [
        itinerary.priced(route, waiting=objective == "duration")
        for route in found or [itinerary.drive(instance.origin)]
    ]
    return min(routes, key=lambda route: (route.cost or 0.0) - 1e-9 * (route is routes[0]))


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
    alone = without_limits(Itinerary.of_tour(problem, kind, tour).alone())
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
    vehicles = [replace(v, max_duration=None, overtime_cost=0.0) for v in problem.vehicles]
    return replace(problem, vehicles=vehicles)
