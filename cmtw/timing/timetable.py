"""A route whose order is fixed: its customers, and its best departure."""

from collections.abc import Iterable, Sequence

from cmtw._kernel.instance import Instance
from cmtw._kernel.intervals import LeastDuration
from cmtw.model import InputError, Problem, values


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
