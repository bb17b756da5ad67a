"""The best times for a route's stops and breaks together: a scan of the moments that count.

On a clock that stands still during breaks, a break is an instant between two services, and its
windows come sooner by the breaks before it. Each start is named by the departure that would reach
it on that clock without any wait. Some best timing uses only the names of the windows' edges.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cmtw.jobs.checking import cargo
from cmtw.jobs.checking.course import Course
from cmtw.jobs.checking.moments import prices
from cmtw.jobs.checking.resting import overload
from cmtw.model.travel import Floats

_TIE = 1e-9


class Timing(NamedTuple):
    """`legs` has each break's: -1 before the departure, and one past the last after the return."""

    departure: float
    starts: Sequence[float]
    breaks: dict[str, float]
    legs: Sequence[int]


class Scan:
    """For the vehicle's first `count` breaks, of which those `fixed` start at that very time."""

    def __init__(
        self,
        course: Course,
        no_wait: bool,
        count: int,
        departure: float | None,
        fixed: Mapping[str, float],
    ) -> None:
        self.course, self.departure, self.slack = course, departure, course.tolerance
        self.breaks = breaks = course.vehicle.breaks[:count]
        self.waits = [not no_wait or course.is_reload(at) for at in range(len(course.customers))]
        self.waits.append(False)
        self.stays = [0.0, *(customer.service for customer in course.customers)]
        self.away = [0.0, *accumulate(np.add(self.stays, course.legs).tolist())]
        self.paused = [0.0, *accumulate(each.duration for each in breaks)]
        self.windows = [
            np.array([[fixed[each.id]] * 2] if each.id in fixed else each.open_times) - before
            for each, before in zip(breaks, self.paused, strict=False)
        ]
        loads = cargo.on_board(course) if any(b.max_load is not None for b in breaks) else None
        self.fits = [
            [not (loads and overload(each, loads[leg])) for each in breaks]
            for leg in range(len(course.legs))
        ]
        names = np.concatenate(list(self._edges()))
        self.names = np.unique(names[np.isfinite(names)])

    def _edges(self) -> Iterator[Floats]:
        course, paused = self.course, np.array(self.paused)[:, None]
        first = course.earliest if self.departure is None else self.departure
        yield first - paused.ravel()
        yield np.ravel(self._instants(0, len(self.breaks), np.array(course.vehicle.shift[:1]), 0))
        for row, (customer, spans) in enumerate(zip(course.customers, course.windows, strict=True)):
            edges = np.concatenate([np.ravel(spans), np.ravel(customer.windows or ())])
            if customer.allowed_lateness:
                edges = np.append(edges, edges + customer.allowed_lateness)
            yield (edges - paused - self.away[row + 1]).ravel()
        yield np.array([course.vehicle.shift[1] - self.paused[-1] - self.away[-1]])
        for opens, closes in (windows.T for windows in self.windows):
            yield np.subtract.outer(opens, self.away).ravel()
            yield np.subtract.outer(closes, np.add(self.away, [*self.stays, 0.0])).ravel()

    def _instants(self, first: int, past: int, ready: Floats, leg: int) -> list[Floats]:
        """The earliest for these breaks on this leg; infinite where there is none."""
        found = []
        for at in range(first, past):
            opens, closes = self.windows[at].T
            opens = np.append(opens, math.inf)[np.searchsorted(closes, ready - self.slack)]
            ready = np.maximum(ready, opens if self.fits[leg][at] else math.inf)
            found.append(ready)
        return found

    def timings(self, wait_cost: float) -> Iterator[Timing]:
        """The cheapest for each number of breaks before the departure, and after the return."""
        course, names, count = self.course, self.names, len(self.breaks)
        early = self._instants(0, count, np.array(course.vehicle.shift[:1]), 0)
        for before, rested in enumerate([-math.inf, *(float(each[0]) for each in early)]):
            leaves = names + self.paused[before]
            if self.departure is None:
                is_offered = leaves >= course.earliest - self.slack
            else:
                is_offered = abs(leaves - self.departure) <= self.slack
            if (is_offered := is_offered & (names >= rested - self.slack)).any():
                rows = self._rows({before: np.where(is_offered, 0.0, math.inf)}, wait_cost or _TIE)
                for taken, costs in rows[-1].items():
                    yield self._traced(rows, taken, _first_least(costs), wait_cost or _TIE)

    def _rows(self, first: dict[int, Floats], rate: float) -> list[dict[int, Floats]]:
        """For the departure, each start and the return: by breaks taken, the least cost by name."""
        rows, waited = [first], rate * (self.names - self.names[0])
        for leg, waits in enumerate(self.waits):
            row: dict[int, Floats] = {}
            for taken, costs in rows[-1].items():
                least = (
                    np.append(np.minimum.accumulate(costs - waited), math.inf) if waits else costs
                )
                for more, needed in self._runs(leg, taken):
                    if waits:
                        last = np.searchsorted(needed, self.names + self.slack, "right") - 1
                        reached = least[np.minimum(last, np.arange(len(last)))] + waited
                    else:
                        reached = np.where(needed <= self.names + self.slack, costs, math.inf)
                    row[more] = np.minimum(row.get(more, math.inf), reached)
            row = {taken: costs + self._prices(leg, taken) for taken, costs in row.items()}
            rows.append({taken: costs for taken, costs in row.items() if costs.min() < math.inf})
        return rows

    def _runs(self, leg: int, taken: int) -> Iterator[tuple[int, Floats]]:
        """With how many breaks a leg may end, and by the name at its tail the least at its head."""
        yield taken, self.names
        ready = self.names + (self.away[leg] + self.stays[leg])
        for more, instants in enumerate(self._instants(taken, len(self.breaks), ready, leg), 1):
            yield taken + more, instants - self.away[leg + 1]

    def _prices(self, leg: int, taken: int) -> Floats:
        course, times = self.course, self.names + self.away[leg + 1]
        if leg == len(course.customers):
            *_, ends = times, *self._instants(taken, len(self.breaks), times, leg)
            is_late = ends > min(course.vehicle.shift[1] - self.paused[-1] + self.slack, 1e300)
            return np.where(is_late, math.inf, 0.0)
        times, customer = times + self.paused[taken], course.customers[leg]
        opens, closes = np.array(course.windows[leg]).T
        opens = np.append(opens, math.inf)[np.searchsorted(closes, times - self.slack)]
        is_priced = customer.window_costs or customer.late_cost
        price = prices(customer, times, self.slack)[0] if is_priced else 0.0
        return np.where(opens <= times + self.slack, price, math.inf)

    def _traced(self, rows: list[dict[int, Floats]], taken: int, at: int, rate: float) -> Timing:
        names, count, last = self.names, len(self.breaks), len(self.waits) - 1
        instants = self._instants(taken, count, names[at : at + 1] + self.away[-1], last)
        legs, times = [last + 1] * len(instants), []
        for leg in range(last, -1, -1):
            options = []
            for before, costs in rows[leg].items():
                if (needed := dict(self._runs(leg, before)).get(taken)) is not None:
                    may_lead = self._may_lead(needed, at, self.waits[leg])
                    costs = np.where(may_lead, costs + rate * (names[at] - names), math.inf)
                    options.append((round(costs.min(), 11), -before, _first_least(costs)))
            _, before, at = min(options)
            ready = names[at : at + 1] + (self.away[leg] + self.stays[leg])
            instants[:0] = self._instants(-before, taken, ready, leg)
            legs[:0], taken = [leg] * (taken + before), -before
            times.append(float(names[at]) + self.away[leg] + self.paused[taken])
        instants[:0] = self._instants(0, taken, np.array(self.course.vehicle.shift[:1]), 0)
        moments = zip(self.breaks, instants, self.paused, strict=False)
        breaks = {each.id: float(instant[0]) + paused for each, instant, paused in moments}
        departure = max(times.pop(), self.course.earliest)
        departure = departure if self.departure is None else self.departure
        return Timing(departure, times[::-1], breaks, [-1] * taken + legs)

    def _may_lead(self, needed: Floats, at: int, waits: bool) -> NDArray[np.bool_]:
        indices = np.arange(len(self.names))
        is_in_time: NDArray[np.bool_] = needed <= self.names[at] + self.slack
        return is_in_time & (indices <= at if waits else indices == at)


def _first_least(costs: Floats) -> int:
    return int(np.argmax(costs <= costs.min() + _TIE / 100))
