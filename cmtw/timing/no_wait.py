"""Start intervals and penalty functions of a route that may not wait."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from cmtw._kernel.breakpoints import Breakpoints
from cmtw._kernel.instance import Instance
from cmtw._kernel.nowait import NoWait, splice_price
from cmtw.model import InputError, Problem, values
from cmtw.model.features import TIME_COSTS, refuse
from cmtw.model.itinerary import Itinerary
from cmtw.model.values import Span
from cmtw.timing.instance import compile_problem
from cmtw.timing.timetable import tour_of

PENALTIES = (1, 2, 3, 4)


class Piece(NamedTuple):
    """The line between two breakpoints, which may coincide. `value` is that at `open`."""

    open: float
    close: float
    value: float
    slope: float

    def at(self, time: float) -> float:
        return self.value + self.slope * (time - self.open)


@dataclass(frozen=True)
class PenaltyFunction:
    """A piecewise linear function of time. It is infinite between its pieces."""

    pieces: tuple[Piece, ...]

    def __call__(self, time: float) -> float:
        return min((p.at(time) for p in self.pieces if p.open <= time <= p.close), default=math.inf)

    @property
    def least(self) -> float:
        """The minimum, which lies at a breakpoint."""
        return min(
            (p.at(p.close) if p.slope < 0 else p.value for p in self.pieces), default=math.inf
        )


class NoWaitRoute:
    """The timing of a fixed order of stops, for a vehicle that may not wait.

    Lists have an entry for each stop. Loads and skills are not looked at. The four penalties
    measure how far a route is from needing no wait:

    1. waiting plus lateness, if the first stop is served as early as possible;
    2. waiting plus lateness, under the best departure;
    3. the distance of each arrival to the nearest window, with the departure of 1;
    4. that distance, under the best departure.
    """

    def __init__(self, problem: Problem, order: Sequence[str], vehicle: str | None = None) -> None:
        tour = tour_of(problem, order)
        if not tour:
            raise InputError("order is empty; a route needs at least one stop")
        refuse(problem, "NoWaitRoute", ("setup", "setup_per_type", "release", *TIME_COSTS))
        kind = 0 if vehicle is None else problem.vehicle_index(vehicle)
        self._instance = compile_problem(Itinerary.of_tour(problem, kind, tour).alone())
        self._kind, self._tour = 0, range(len(tour))

    def first_departure(self) -> float | None:
        """The earliest departure that needs no wait, found depth first; None if there is none."""
        return NoWait(self._instance).first_departure(self._kind, self._tour)

    def departures(self) -> list[Span]:
        """Every departure that needs no wait."""
        feasible = self.first_departure() is not None
        return spans_of(self._instance, self._kind, self._tour, True)[0] if feasible else []

    def forward_intervals(self) -> list[list[Span]]:
        """The starts of service that suit a stop and all before it."""
        return spans_of(self._instance, self._kind, self._tour, False)[1:-1]

    def backward_intervals(self) -> list[list[Span]]:
        """The starts of service that suit a stop and all after it."""
        return spans_of(self._instance, self._kind, self._tour, True)[1:-1]

    def fits_without(self, first: int, last: int) -> bool:
        """Whether no wait is needed once the stops `[first:last]` are gone: the splice check."""
        return self._spliced(NoWait(self._instance), first, last) == 0

    def penalty(self, penalty: int = 2) -> float:
        """The route's penalty. A return after the shift counts as lateness."""
        return self._functions(penalty, False)[-1].least

    def forward_penalties(self, penalty: int = 2) -> list[PenaltyFunction]:
        """The least penalty up to and with a stop, by the start of its service."""
        return self._functions(penalty, False)[1:-1]

    def backward_penalties(self, penalty: int = 2) -> list[PenaltyFunction]:
        """The penalty of a stop and all after it, by the arrival there."""
        return self._functions(penalty, True)[1:-1]

    def penalty_without(self, first: int, last: int, penalty: int = 2) -> float:
        """The penalty once the stops `[first:last]` are gone, by a join of the two functions.

        As in the search, it is 0 if any departure needs no wait, even under penalties 1 and 3.
        """
        model = penalty_model(self._instance, penalty)
        model.overtime_weight = 0
        return self._spliced(model, first, last)

    def _spliced(self, model: NoWait | Breakpoints, first: int, last: int) -> float:
        first = values.whole(first, "first")
        last = values.whole(last, "last", least=first)
        return splice_price(model, self._kind, self._tour[:first], self._tour[last:])

    def _functions(self, penalty: int, back: bool) -> list[PenaltyFunction]:
        functions = penalty_model(self._instance, penalty).functions(self._kind, self._tour, back)
        return [PenaltyFunction(tuple(map(Piece._make, pieces))) for pieces in functions]


def penalty_number(penalty: object) -> int:
    if isinstance(penalty, bool) or penalty not in PENALTIES:
        raise InputError(f"penalty must be 1, 2, 3 or 4, not {values.shown(penalty)}")
    return PENALTIES[PENALTIES.index(penalty)]


def penalty_model(instance: Instance, penalty: int) -> Breakpoints:
    """Under penalties 1 and 2 an early vehicle waits. Under 2 and 4 it leaves when that is best."""
    number = penalty_number(penalty)
    return Breakpoints(instance, waits=number <= 2, best_departure=number % 2 == 0)


def spans_of(instance: Instance, kind: int, tour: Sequence[int], back: bool) -> list[list[Span]]:
    """The start intervals at each node, the start and the end included, on the problem's clock."""
    lists = []
    for state in NoWait(instance).states(kind, tour, back):
        times = [-time for time in reversed(state)] if back else state
        times = [time + instance.origin if time < 1e24 else math.inf for time in times]
        lists.append([(a, max(a, b)) for a, b in zip(times[::2], times[1::2], strict=True)])
    return lists
