"""The dominant start intervals of a route, as NumPy arrays."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from cmtw._kernel.intervals import LeastDuration
from cmtw.model import Problem
from cmtw.model.features import TIME_COSTS, refuse
from cmtw.model.itinerary import Itinerary
from cmtw.model.travel import Floats
from cmtw.timing.instance import compile_problem
from cmtw.timing.timetable import tour_of

_ENDLESS = 1e24


@dataclass(frozen=True, eq=False)
class StartIntervals:
    """An array for the departure, for each stop and for the return.

    Each row holds an earliest start, a latest start and a waiting time; rows are sorted and
    disjoint. `forward` counts the waiting before the stop and `backward` that after it. An array
    is empty where the windows cannot be kept.
    """

    forward: tuple[Floats, ...]
    backward: tuple[Floats, ...]

    @property
    def waiting(self) -> float:
        """The least over all departures; infinite if the windows cannot be kept."""
        return float(self.forward[-1][:, 2].min(initial=math.inf))


def start_intervals(
    problem: Problem, order: Iterable[str], vehicle: str | None = None
) -> StartIntervals:
    """For customers in a fixed order, on the given vehicle or the first."""
    tour = tour_of(problem, order)
    refuse(problem, "start_intervals", ("release", *TIME_COSTS))
    kind = 0 if vehicle is None else problem.vehicle_index(vehicle)
    model = LeastDuration(compile_problem(Itinerary.of_tour(problem, kind, tour).alone()))

    def rows(state: list[float], backwards: bool) -> Floats:
        intervals = np.array(state).reshape(-1, 3)
        if backwards:
            intervals = intervals[::-1, [1, 0, 2]] * (-1, -1, 1)
        intervals[:, :2] += model.instance.origin
        return np.where(intervals > _ENDLESS, math.inf, intervals)

    forward, backward = (
        tuple(rows(state, backwards) for state in model.states(0, range(len(tour)), backwards))
        for backwards in (False, True)
    )
    return StartIntervals(forward, backward)
