"""When customers were reached on past days."""

import datetime
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from cmtw.model import values
from cmtw.model.errors import InputError, suggestion
from cmtw.model.plan import Days, Plan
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


@dataclass(frozen=True)
class PastDay:
    """A day's arrivals by customer id. An `actual` one overrules the plan; None is no visit.

    `runs` says which customers were planned together, where that is not all of them.
    """

    date: datetime.date
    planned: Mapping[str, float] = field(default_factory=FrozenDict)
    actual: Mapping[str, float | None] = field(default_factory=FrozenDict)
    runs: Sequence[Sequence[str]] = ()

    def __post_init__(self) -> None:
        values.settle(self, date=date_of(self.date))
        values.settle(
            self,
            planned=_times(self.planned, f"{self.date}: planned", optional=False),
            actual=_times(self.actual, f"{self.date}: actual", optional=True),
        )
        values.settle(self, runs=_runs(self.runs, self.planned, f"{self.date}: runs"))

    @property
    def arrivals(self) -> dict[str, float]:
        return {id: at for id, at in {**self.planned, **self.actual}.items() if at is not None}

    def _without(self, ids: Collection[str]) -> "PastDay":
        """Less these customers, and those who were planned together with any of them."""
        gone, runs = set(ids), self.runs or [tuple(self.planned)]
        kept = [run for run in runs if gone.isdisjoint(run)]
        gone.update(id for run in runs if run not in kept for id in run)
        planned = {id: time for id, time in self.planned.items() if id not in gone}
        actual = {id: time for id, time in self.actual.items() if id not in gone}
        return PastDay(self.date, planned, actual, kept)


@dataclass(frozen=True)
class History:
    """Arrivals day by day, oldest first. Its methods return a changed copy.

    Times count from their date's midnight, in the unit of the problems that were planned; `unit`
    says so if that is "second".
    """

    days: Sequence[PastDay] = ()
    unit: str | None = None

    def __post_init__(self) -> None:
        if self.unit is not None:
            values.choice(self.unit, "unit", ("second",))
        by_date: dict[datetime.date, PastDay] = {}
        for index, day in enumerate(values.instances(self.days, "days", PastDay)):
            if day.date in by_date:
                raise InputError(f"days[{index}]: the date {day.date} appears twice")
            by_date[day.date] = day
        values.settle(self, days=tuple(by_date[date] for date in sorted(by_date)))

    @property
    def next_date(self) -> datetime.date:
        """Today, or the day after the last one here if that is later."""
        return max(datetime.date.today(), day_after(self))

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
        """With the arrivals that `diversify` planned, beside those of other customers.

        An earlier run for the same date that shares a customer is replaced whole, with what was
        recorded for it.
        """
        values.instance(days, "days", Days)
        by_date = {day.date: day for day in cleared(self, customers_of(days)).days}
        for date, plan in _by_date(days).items():
            stops: Any = {s.customer: s.arrival for route in plan.routes for s in route.stops}
            day = values.whole(plan.settings.get("day", 0), "settings: day")
            midnight = day * values.number(
                plan.settings.get("day_length", 0), "settings: day_length"
            )
            new = {id: max(0.0, at - midnight) for id, at in PastDay(date, stops).planned.items()}
            old = by_date.get(date, PastDay(date))
            runs = [*(old.runs or [tuple(old.planned)]), tuple(new)]
            by_date[date] = PastDay(date, {**old.planned, **new}, old.actual, runs)
        return History(tuple(by_date.values()), days.settings.get("unit", self.unit))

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
        return History(tuple(by_date.values()), self.unit)


def day_after(history: History) -> datetime.date:
    """The date that follows the last one; the earliest there is for an empty history."""
    if not history.days:
        return datetime.date.min
    if history.days[-1].date == datetime.date.max:
        raise InputError(f"date: the days after {datetime.date.max} are past the calendar's end")
    return history.days[-1].date + datetime.timedelta(1)


def cleared(history: History, due: Mapping[datetime.date, Collection[str]]) -> History:
    """What stays of a history when these customers are planned on these dates."""
    days = [day._without(due[day.date]) if day.date in due else day for day in history.days]
    return History(days, history.unit)


def customers_of(days: Days) -> dict[datetime.date, set[str]]:
    """By date, who was to be visited, whether served or not."""
    return {
        date: {id for route in plan.routes for id in route.customers}
        | {entry.customer for entry in plan.unassigned}
        for date, plan in _by_date(days).items()
    }


def _by_date(days: Days) -> dict[datetime.date, Plan]:
    return {
        date_of(plan.settings.get("date"), f"days[{index}]: settings: date"): plan
        for index, plan in enumerate(days.days)
    }


def _runs(given: Any, planned: Collection[str], place: str) -> tuple[tuple[str, ...], ...]:
    """Each planned customer in one run; those that are in none make one more."""
    left, runs = dict.fromkeys(planned), []
    for run in values.items(given, place):
        ids = [values.text(id, f"{place}: each id") for id in values.items(run, f"{place}: each")]
        runs.append(tuple(id for id in dict.fromkeys(ids) if id in left))
        for id in runs[-1]:
            del left[id]
    runs = [run for run in (*runs, tuple(left)) if run]
    return tuple(runs) if len(runs) > 1 else ()


def _times(given: Any, place: str, *, optional: bool) -> FrozenDict:
    return FrozenDict(
        {
            values.text(id, f"{place}: each customer id"): None
            if optional and time is None
            else values.number(time, f"{place}: the arrival at {id!r}")
            for id, time in values.mapping(given, place, "customer ids to times").items()
        }
    )


def _first_visits(days: Iterable[PastDay], visits: int) -> dict[str, list[float]]:
    found: dict[str, list[float]] = {}
    for day in days:
        for id, arrival in day.arrivals.items():
            if len(found.setdefault(id, [])) < visits:
                found[id].append(arrival)
    return found
