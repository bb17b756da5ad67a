"""The rules that keep arrival times from repeating, as `diversify` and `check` both read them."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

from cmtw.model import errors, values
from cmtw.model.dial import Dial
from cmtw.model.errors import InputError
from cmtw.model.problem import Customer, Problem
from cmtw.model.values import FrozenDict

Arrivals = Mapping[str, Sequence[float]]


@dataclass(frozen=True)
class Diversity:
    """An arrival keeps its customer's spread (ε) from that customer's last `memory` (P) ones.

    `visits` lists each day's customers. `earlier` and `later` hold each customer's arrivals
    before and after the days that are planned, oldest first; `older` those before the `earlier`
    ones, which bind no more. `between` holds (day, arrival) for a visit that another run makes
    after that day, counted from 0, and before the next. With a `day_length`, arrivals are compared
    by their time of day.
    """

    memory: int = 2
    spread: float | None = None
    spread_share: float | None = None
    visits: Sequence[Sequence[str]] | None = None
    earlier: Arrivals = field(default_factory=FrozenDict)
    later: Arrivals = field(default_factory=FrozenDict)
    older: Arrivals = field(default_factory=FrozenDict)
    between: Mapping[str, Sequence[tuple[int, float]]] = field(default_factory=FrozenDict)
    day_length: float | None = None

    def __post_init__(self) -> None:
        if self.spread is not None and self.spread_share is not None:
            raise InputError("give spread or spread_share, not both")
        values.settle(
            self,
            memory=values.whole(self.memory, "memory"),
            earlier=_arrivals(self.earlier, "earlier"),
            later=_arrivals(self.later, "later"),
            older=_arrivals(self.older, "older"),
            between=_by_customer(self.between, "between", _day_and_time),
        )
        if self.day_length not in (None, 1440, 86400):
            shown = values.shown(self.day_length)
            raise InputError(f"day_length must be 1440 (minutes) or 86400 (seconds), not {shown}")
        values.number(self.memory, "memory", most=10**6)
        if self.spread is not None:
            values.settle(self, spread=values.number(self.spread, "spread"))
        if self.spread_share is not None:
            share = values.number(self.spread_share, "spread_share", most=1)
            values.settle(self, spread_share=share)
        if self.visits is not None:
            days = enumerate(values.items(self.visits, "visits"))
            visits = tuple(_ids(ids, f"visits[{day}]") for day, ids in days)
            values.settle(self, visits=visits)

    @classmethod
    def of(cls, settings: Mapping[str, Any]) -> "Diversity":
        names = [field.name for field in fields(cls)]
        return cls(**{name: settings[name] for name in names if settings.get(name) is not None})

    @cached_property
    def dial(self) -> Dial:
        return Dial(self.day_length)

    def spread_of(self, problem: Problem, customer: Customer) -> float:
        """The customer's own spread, or else the common one, or else its share of the largest.

        The largest that is always safe is the time for which the customer is open while
        vehicles are out, over twice the memory. A share of it is rounded down, but not to 0.
        The problem and the customer are those of the day.
        """
        if customer.spread is not None:
            return customer.spread
        if not (self.spread_share and self.memory):
            return self.spread or 0.0
        first = min(vehicle.shift[0] for vehicle in problem.vehicles)
        last = max(vehicle.shift[1] for vehicle in problem.vehicles)
        spans = [(max(at, first), min(to, last)) for at, to in customer.open_times]
        if spans[-1][1] == math.inf:
            raise InputError(
                f"customer {customer.id!r} never closes and the shift never ends, so a share of "
                "its opening hours is no spread; give spread (--spread) instead"
            )
        hours = self.dial.hours((at, to) for at, to in spans if at < to)
        share = self.spread_share * hours / (2 * self.memory)
        return math.floor(share + 1e-9) or share

    def due(self, problem: Problem, days: int) -> list[list[str]]:
        """Each day's customers: those of `visits`, or else those whose `visit_days` name it."""
        if self.visits is None:
            named = [(customer.id, _days_of(customer)) for customer in problem.customers]
            return [[id for id, on in named if not on or day + 1 in on] for day in range(days)]
        if len(self.visits) != days:
            raise InputError(f"visits lists {len(self.visits)} days, but there are {days}")
        due = []
        for day, ids in enumerate(self.visits):
            with errors.at(f"visits[{day}]"):
                due.append(sorted(dict.fromkeys(ids), key=problem.customer_index))
        return due


def last_named_day(problem: Problem) -> int:
    """The latest day in any customer's `visit_days`, or 0."""
    return max((day for customer in problem.customers for day in _days_of(customer)), default=0)


def _days_of(customer: Customer) -> set[int]:
    """The day numbers of "visit_days" in `extra`: a list, a number, or a text like "1; 3"."""
    given = next((v for key, v in customer.extra.items() if _is_days(key)), None)
    if isinstance(given, str):
        given = [
            int(w) if re.fullmatch(r"\d{1,9}", w) else w for w in re.findall(r"[^\s,;]+", given)
        ]
    listed = () if given is None else given if values.is_list(given) else [given]
    place = f"customer {customer.id!r}: each of its visit_days"
    return {values.whole(day, place, least=1) for day in listed}


def _is_days(key: str) -> bool:
    return re.sub(r"[\s_-]", "", key).lower() == "visitdays"


def _ids(given: Any, place: str) -> tuple[str, ...]:
    return tuple(values.text(id, f"{place}: each id") for id in values.items(given, place))


def _arrivals(given: Any, place: str) -> FrozenDict:
    return _by_customer(given, place, values.number)


def _day_and_time(given: Any, place: str) -> tuple[int, float]:
    pair = values.items(given, place)
    if len(pair) != 2:
        raise InputError(f"{place} must be a pair [day, time], not {values.shown(given)}")
    return values.whole(pair[0], place), values.number(pair[1], place)


def _by_customer(given: Any, place: str, read: Callable[[Any, str], object]) -> FrozenDict:
    return FrozenDict(
        {
            id: tuple(
                read(time, f"{place}: each arrival at {id!r}")
                for time in values.items(times, f"{place}: the arrivals at {id!r}")
            )
            for id, times in values.mapping(given, place, "customer ids to times").items()
        }
    )
