"""The cheapest timing of a route whose cost depends on the hour: a scan of the moments that count.

Each start is named by the departure that would reach it without any wait, so that waiting is a step
to a later name. The cost is linear between the names of the windows' edges, and some best timing
uses those alone; under a limit on duration, also those that lie just that far from one.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from cmtw.jobs.checking.course import Course
from cmtw.model import Customer
from cmtw.model.travel import Floats

_TIE = 1e-9
_MOST_CELLS = 200_000_000
"""Beyond so many, only a sample of the departures is tried under a limit on duration."""
_CELLS_AT_ONCE = 1_000_000


def prices(customer: Customer, starts: Floats, tolerance: float) -> tuple[Floats, Floats]:
    """The lowest price of each start, infinite if no window allows it, and its lateness."""
    lowest, lateness = np.full(len(starts), math.inf), np.zeros(len(starts))
    windows = customer.windows or [(0.0, math.inf)]
    for at, (opens, closes) in enumerate(windows):
        late = np.where(starts > closes + tolerance, starts - closes, 0.0)
        price = late * (customer.late_cost or 0.0)
        price += customer.window_costs[at] if customer.window_costs else 0.0
        is_better = (price < lowest) | ((price == lowest) & (late < lateness))
        is_better &= (starts >= opens - tolerance) & (late <= customer.allowed_lateness + tolerance)
        lowest, lateness = np.where(is_better, price, lowest), np.where(is_better, late, lateness)
    return lowest, lateness


def best_times(
    course: Course, wait_cost: float, no_wait: bool, departure: float | None = None
) -> list[float] | None:
    """The departure and each start; None if no timing keeps the windows and the shift."""
    vehicle = course.vehicle
    scan = _Scan(course, wait_cost, no_wait, departure)
    times = scan.best(0, len(scan.names))
    limit = math.inf if vehicle.max_duration is None else vehicle.max_duration
    regular = vehicle.regular_duration or 0.0 if vehicle.overtime_cost else math.inf
    if times and times[-1] - times[0] > min(limit, regular) + course.tolerance:
        lengths = [length for length in (limit, regular) if length < math.inf]
        times = _Scan(course, wait_cost, no_wait, departure, lengths).within(limit) or times
    return times and times[:-1]


class _Scan:
    """`times` has a row for the departure, each start and the return, and a column a name."""

    def __init__(
        self,
        course: Course,
        wait_cost: float,
        no_wait: bool,
        departure: float | None,
        lengths: Sequence[float] = (),
    ) -> None:
        self.course, self.wait_cost = course, wait_cost or _TIE
        self.stays = [0.0, *(customer.service for customer in course.customers)]
        self.waits = [not no_wait or course.is_reload(at) for at in range(len(course.customers))]
        first = course.earliest if departure is None else departure
        names = self._kept(np.concatenate([[first], *self._edges()]), first)
        back = self._times(names)[-1]
        for length in lengths:
            more = [back - length, self._name(len(self.stays), names + length)]
            names = self._kept(np.concatenate([names, *more]), first)
            back = self._times(names)[-1]
        self.names, self.times = names, self._times(names)
        self.departures = len(names) if departure is None else 1
        self.costs = [np.where(np.arange(len(names)) < self.departures, 0.0, math.inf)]
        for customer, starts in zip(course.customers, self.times[1:], strict=False):
            self.costs.append(prices(customer, starts, course.tolerance)[0])
        is_late = back > course.vehicle.shift[1] + course.tolerance
        self.costs.append(np.where(is_late, math.inf, 0.0))

    @staticmethod
    def _kept(names: Floats, first: float) -> Floats:
        return np.unique(names[np.isfinite(names) & (names >= first)])

    def _edges(self) -> Iterator[Floats]:
        for at, customer in enumerate(self.course.customers, 1):
            opens, closes = np.array(customer.windows or customer.open_times).T
            edges = np.concatenate([opens, closes, closes + customer.allowed_lateness])
            yield self._name(at, edges)
        yield self._name(len(self.stays), np.array(self.course.vehicle.shift[1:]))

    def _name(self, row: int, times: Floats) -> Floats:
        return times - math.fsum([*self.stays[:row], *self.course.legs[:row]])

    def _times(self, names: Floats) -> Floats:
        steps = np.cumsum([0.0, *np.add(self.stays, self.course.legs)])
        return steps[:, None] + names

    def _rows(self, least: Floats, first: int, last: int) -> Iterator[Floats]:
        """The least cost up to each row, by the names from `first` up to `last`."""
        for row, (times, costs) in enumerate(zip(self.times, self.costs, strict=True)):
            if 0 < row <= len(self.waits) and self.waits[row - 1]:
                waited = self.wait_cost * (times[first:last] - times[0])
                least = np.minimum.accumulate(least - waited, axis=-1) + waited
            least = least + costs[first:last]
            yield least

    def best(self, first: int, last: int, is_pinned: bool = False) -> list[float] | None:
        """Between these names; if `is_pinned`, from the very first to the very last of them."""
        start = np.zeros(last - first)
        start[1:] = math.inf if is_pinned else 0.0
        rows = list(self._rows(start, first, last))
        at = last - first - 1 if is_pinned else _first_least(rows[-1])
        if rows[-1][at] == math.inf:
            return None
        found = []
        for row in reversed(range(len(rows))):
            found.append(float(self.times[row, first + at]))
            if 0 < row <= len(self.waits) and self.waits[row - 1]:
                waited = self.times[row, first + at] - self.times[row, first : first + at + 1]
                at = _first_least(rows[row - 1][: at + 1] + self.wait_cost * waited)
        return found[::-1]

    def within(self, limit: float) -> list[float] | None:
        """With overtime, and no longer than the limit: a scan for each departure."""
        vehicle, back, size = self.course.vehicle, self.times[-1], len(self.names)
        stride = 1 + self.departures * self.times.size // _MOST_CELLS
        departures = np.arange(0, self.departures, stride)
        best = math.inf, 0, 0
        for part in np.array_split(departures, 1 + len(departures) * size // _CELLS_AT_ONCE):
            first, leaves = int(part[0]), self.names[part, None]
            start = np.where(np.arange(first, size) == part[:, None], 0.0, math.inf)
            *_, least = self._rows(start, first, size)
            overtime = back[first:] - leaves - (vehicle.regular_duration or 0.0)
            least += vehicle.overtime_cost * np.maximum(overtime, 0.0)
            least[back[first:] - leaves > limit + self.course.tolerance] = math.inf
            row, column = divmod(_first_least(least.ravel()), size - first)
            if least[row, column] < best[0] - _TIE:
                best = least[row, column], int(part[row]), first + column
        return self.best(best[1], best[2] + 1, True) if best[0] < math.inf else None


def _first_least(costs: Floats) -> int:
    return int(np.argmax(costs <= costs.min() + _TIE / 100))
