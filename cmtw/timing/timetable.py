"""A route whose order is fixed: its customers, its best departure, and its breaks."""

import math
from collections.abc import Iterable, Sequence

from cmtw._kernel.instance import Instance
from cmtw._kernel.intervals import LeastDuration
from cmtw.model import InputError, Problem, values
from cmtw.model.itinerary import Itinerary
from cmtw.timing.breaks import Placement, place_breaks
from cmtw.timing.instance import compile_problem
from cmtw.timing.rules import MakeModel, with_overtime


def tour_of(problem: Problem, order: Iterable[str]) -> tuple[int, ...]:
    """The indices of customers given by id, none of them twice."""
    values.instance(problem, "problem", Problem)
    tour = tuple(problem.customer_index(id) for id in values.items(order, "order"))
    if len(set(tour)) < len(tour):
        twice = next(index for index in tour if tour.count(index) > 1)
        raise InputError(f"order: customer {problem.customers[twice].id!r} is visited twice")
    return tour


def best_departure(instance: Instance, kind: int, tour: Sequence[int]) -> float | None:
    """The earliest of the departures that wait least; None if the windows allow none."""
    state = LeastDuration(instance).states(kind, tour, True)[0]
    if not state:
        return None
    least = min(state[2::3]) + instance.tolerance / 2
    options = zip(state[1::3], state[2::3], strict=True)
    return instance.origin - max(mirrored for mirrored, waiting in options if waiting <= least)


def best_breaks(itinerary: Itinerary, make_model: MakeModel, prices_waiting: bool) -> Placement:
    """The cheapest breaks for a route that can be driven; of equals, those that wait least."""
    alone, vehicle = itinerary.alone(), itinerary.vehicle
    # Rounding on another clock must not undo a route that is feasible to the last bit.
    instance = compile_problem(alone, tolerance=1.5 * itinerary.problem.tolerance)
    wait_cost = vehicle.wait_cost * prices_waiting
    instance.set_costs(0, wait=wait_cost or 1e-6 * vehicle.overtime_cost or 1)
    placement = place_breaks(itinerary, with_overtime(alone, make_model(alone, instance)))
    if placement is None:
        raise InputError(f"vehicle {vehicle.id!r} cannot take its breaks on this route")
    return placement


def with_best_breaks(itinerary: Itinerary, prices_waiting: bool) -> tuple[Itinerary, float]:
    """The itinerary with its breaks placed, and the earliest departure that waits least."""
    placed = best_breaks(itinerary, lambda _, instance: LeastDuration(instance), prices_waiting)
    state, tolerance = placed.states[-1], itinerary.problem.tolerance
    ends = zip(state[::3], state[2::3], strict=True)
    back, waiting = next(end for end in ends if end[1] <= min(state[2::3]) + tolerance / 2)
    departure = placed.origin + back - waiting - math.fsum(placed.steps)
    return placed.itinerary, max(departure, placed.on_duty[0])
