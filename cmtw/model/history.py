"""When customers were reached on past days."""

import datetime
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from cmtw.model import values
from cmtw.model.errors import InputError, suggestion
from cmtw.model.plan import Days
from cmtw.model.values import FrozenDict

Date = datetime.date | str
_FROM_TODAY = {"yesterday": -1, "today": 0, "tomorrow": 1}


def date_of(value: Any, place: str = "date") -> datetime.date:
    """A date from itself, from "2026-03-02", or from "yesterday", "today" or "tomorrow"."""
    if isinstance(value, datetime.date):
        return datetime.date(value.year, value.month, value.day)
    if isinstance(value, str) and value in _FROM_TODAY:
        return datetime.date.today() + datetime.timedelta(_FROM_TODAY[value])
    try:
        return datetime.date.fromisoformat(value)
    except (TypeError, ValueError):
        raise InputError(
            f"{place} must be a date such as 2026-03-02, not {values.shown(value)}"
        ) from None


def dates_from(first: datetime.date, count: int) -> list[datetime.date]:
    if count - 1 > (datetime.date.max - first).days:
        raise InputError(f"date: {count} days from {first} run past the end of the calendar")
    return [first + datetime.timedelta(day) for day in range(count)]


@dataclass(frozen=True)
class PastDay:
    """A day's arrivals by customer id. An `actual` one overrules the plan; None is no visit."""

    date: datetime.date
    planned: Mapping[str, float] = field(default_factory=FrozenDict)
    actual: Mapping[str, float | None] = field(default_factory=FrozenDict)

    def __post_init__(self) -> None:
        values.settle(self, date=date_of(self.date))
        values.settle(
            self,
            planned=_times(self.planned, f"{self.date}: planned", optional=False),
            actual=_times(self.actual, f"{self.date}: actual", optional=True),
        )

    @property
    def arrivals(self) -> dict[str, float]:
        return {id: at for id, at in {**self.planned, **self.actual}.items() if at is not None}


@dataclass(frozen=True)
class History:
    """Arrivals day by day, oldest first. Its methods return a changed copy."""

    days: Sequence[PastDay] = ()

    def __post_init__(self) -> None:
        by_date: dict[datetime.date, PastDay] = {}
        for index, day in enumerate(values.instances(self.days, "days", PastDay)):
            if day.date in by_date:
                raise InputError(f"days[{index}]: the date {day.date} appears twice")
            by_date[day.date] = day
        values.settle(self, days=tuple(by_date[date] for date in sorted(by_date)))

    @property
    def next_date(self) -> datetime.date:
        """Today, or the day after the last one here if that is later."""
        today = datetime.date.today()
        return max(today, dates_from(self.days[-1].date, 2)[1]) if self.days else today

    def before(self, date: Date, visits: int) -> dict[str, list[float]]:
        """Each customer's arrivals on its last `visits` before a date, oldest first."""
        date = date_of(date)
        nearest = _first_visits((day for day in reversed(self.days) if day.date < date), visits)
        return {id: times[::-1] for id, times in nearest.items()}

    def after(self, date: Date, visits: int) -> dict[str, list[float]]:
        """Each customer's arrivals on its first `visits` after a date."""
        date = date_of(date)
        return _first_visits((day for day in self.days if day.date > date), visits)

    def with_plans(self, days: Days) -> "History":
        """With the arrivals that `diversify` planned, in place of whatever their dates held."""
        values.instance(days, "days", Days)
        by_date = {day.date: day for day in self.days}
        for index, plan in enumerate(days.days):
            date = date_of(plan.settings.get("date"), f"days[{index}]: settings: date")
            stops: Any = {s.customer: s.arrival for route in plan.routes for s in route.stops}
            by_date[date] = PastDay(date, stops)
        return History(tuple(by_date.values()))

    def with_actual(self, date: Date, arrivals: Mapping[str, float | None]) -> "History":
        """With the times at which customers were really reached; None for one that was not.

        A day that was planned takes only customers that the history knows, since any other is
        far more often a typing error than a surprise visit.
        """
        given = PastDay(date_of(date), actual=arrivals)
        by_date = {day.date: day for day in self.days}
        day = by_date.get(given.date, given)
        if day.planned:
            known = {id for past in self.days for id in (*past.planned, *past.actual)}
            for id in given.actual:
                if id not in known:
                    raise InputError(f"the history has no customer {id!r}" + suggestion(id, known))
        by_date[day.date] = replace(day, actual={**day.actual, **given.actual})
        return History(tuple(by_date.values()))


def _times(given: Any, place: str, *, optional: bool) -> FrozenDict:
    if not isinstance(given, Mapping):
        raise InputError(f"{place} must map customer ids to times, but is {values.shown(given)}")
    return FrozenDict(
        {
            values.text(id, f"{place}: each customer id"): None
            if optional and time is None
            else values.number(time, f"{place}: the arrival at {id!r}")
            for id, time in given.items()
        }
    )


def _first_visits(days: Iterable[PastDay], visits: int) -> dict[str, list[float]]:
    found: dict[str, list[float]] = {}
    for day in days:
        for id, arrival in day.arrivals.items():
            if len(found.setdefault(id, [])) < visits:
                found[id].append(arrival)
    return found
