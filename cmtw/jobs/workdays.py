"""One day of a problem: who works, and when the customers are open."""

import datetime
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np

from cmtw.jobs.clock import DAY, Clock
from cmtw.model import Customer, InputError, Plan, Problem, Travel, Vehicle, values
from cmtw.model.history import date_of
from cmtw.model.values import Span

_LONGEST_SHIFT = 2.25
"""In days: one, the night after it, and the way home. A longer shift is one on each of its days."""
_MOST_DATES = 3660
TAKEN_FOR_MONDAY = "the plan is taken to be for a Monday"
"""In the warning for a sheet with `_week`, which does not hold for a plan with a weekday."""


@dataclass(frozen=True)
class Workday:
    """The day's vehicles and windows as a `problem`, whose clock shows `midnight` at its start.

    `settings` are what a plan needs to name this day. The `closed` customers have no window on it,
    whatever `problem` says of them.
    """

    problem: Problem
    settings: Mapping[str, int] = field(default_factory=dict)
    name: str = ""
    midnight: float = 0.0
    closed: frozenset[str] = frozenset()

    @cached_property
    def extent(self) -> Span:
        """A finite span for the arrivals. Where nothing ends the day, it lasts 24 hours."""
        first, last = _shifts(self.problem.vehicles)
        hours = [c.open_times for c in self.problem.customers if c.id not in self.closed]
        opens = max(first, min((times[0][0] for times in hours), default=first))
        closes = min(last, max((times[-1][1] for times in hours), default=first))
        if closes == math.inf:
            edges = (edge for times in hours for edge in times[-1] if edge < math.inf)
            closes = max(opens + _day(self.problem), *edges)
        return opens, max(opens, closes)

    def customer(self, id: str) -> Customer:
        return self.problem.customers[self.problem.customer_index(id)]


class Workdays:
    """A problem's days.

    With `_day_zero` or `_weekdays` in its `extra`, they lie side by side on its clock. With
    `_week`, the clock is that of one day, and some hours depend on the weekday; so it is
    under traffic that repeats every week.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, self.length, extra = problem, _day(problem), problem.extra
        zero = extra.get("_day_zero")
        self.zero = date_of(zero, "extra._day_zero") if zero else None
        self.has_calendar = bool(self.zero or extra.get("_weekdays"))
        self._week = {} if self.has_calendar else _week(extra.get("_week") or {}, self.length / DAY)
        repeats = (
            t.traffic.repeat for t in (problem.travel, *problem.profiles.values()) if t.traffic
        )
        self._is_weekly = not self.has_calendar and bool(self._week or 7 * self.length in repeats)
        self._key = "day" if self.has_calendar else "weekday"
        self._clock = Clock(first_date=self.zero, weekdays=True)
        self._days: dict[int | None, Workday] = {None: Workday(problem)}
        self._crews: dict[int, list[Vehicle]] = {}
        self._copied: dict[str, str] = {}
        """For each vehicle that was made for a weekday's shift, the id of its original."""
        if self.has_calendar:
            for vehicle in problem.vehicles:
                for number, shift in self._daily(vehicle.shift):
                    self._crews.setdefault(number, []).append(vehicle.during(shift))
        elif self._is_weekly:
            self._crews = {day: crew for day in range(7) if (crew := self._crew_of_week(day))}

    def day_length(self, is_dated: bool) -> float | None:
        """A day on the clock, if arrivals are to be compared by their time of day."""
        if self.has_calendar or (self._is_weekly and is_dated):
            return self.length
        problem = self.problem
        if problem.extra.get("_unit") not in ("minute", "second") or not problem.customers:
            return None
        first, last = _shifts(problem.vehicles)
        opens = max(first, min(customer.open_times[0][0] for customer in problem.customers))
        closes = min(last, max(customer.open_times[-1][1] for customer in problem.customers))
        is_one_day = closes - opens <= self.length or (is_dated and not self._is_many_days())
        return self.length if is_one_day else None

    def in_turn(self, count: int) -> list[Workday]:
        """For a run with no date: the working days from the first, again and again."""
        numbers = sorted(self._crews) if self.has_calendar else [None]
        return [self[numbers[at % len(numbers)]] for at in range(count)]

    def from_date(self, first: datetime.date, count: int) -> dict[datetime.date, Workday]:
        """This many working days, of which `first` must be one."""
        found = dict(islice(self._working(first), count))
        if first not in found:
            name = Clock(first_date=first).day_name(0) if first < datetime.date.max else first
            raise InputError(f"date: nobody works on {name}; {self.described}")
        if len(found) < count and self.zero:
            raise InputError(
                f"days: there are not {count} working days from {first} on, but {len(found)}; "
                f"{self.described}"
            )
        if len(found) < count:
            raise InputError(f"date: {count} days from {first} run past the end of the calendar")
        return {date: self[number] for date, number in found.items()}

    def next_working(self, date: datetime.date) -> datetime.date | None:
        """The first date from this one on that has a shift."""
        return next((date for date, _ in self._working(date)), None)

    @property
    def described(self) -> str:
        names = [self._clock.day_name(number) for number in sorted(self._crews)]
        shown = ", ".join(names if len(names) <= 7 else [*names[:3], "...", names[-1]])
        return f"shifts begin on {shown or 'no day'}"

    def of(self, plan: Plan) -> Workday:
        """The day that a plan was made for. One that names none has the whole problem."""
        number = plan.settings.get(self._key)
        if number is None or not (self.has_calendar or self._is_weekly):
            return self[None]
        number = values.whole(number, f"settings: {self._key}")
        if number not in self._crews:
            name = self._clock.day_name(number)
            raise InputError(f"the plan is for {name}, when nobody works; {self.described}")
        return self[number]

    def with_everyone(self, day: Workday) -> Problem:
        """The day's problem with the other days' vehicles too, so that any route can be read."""
        if not self._crews:
            return day.problem
        vehicles = {vehicle.id: vehicle for vehicle in day.problem.vehicles}
        for crew in (self.problem.vehicles, *self._crews.values()):
            vehicles |= {vehicle.id: vehicle for vehicle in crew if vehicle.id not in vehicles}
        return self._with_crew(day.problem, day.problem.customers, list(vehicles.values()))

    def __getitem__(self, number: int | None) -> Workday:
        if number is not None and number not in self._days:
            self._days[number] = self._workday(number)
        return self._days[number]

    def _daily(self, shift: Span) -> list[tuple[int, Span]]:
        """A shift with the number of its day, or one that lasts for days cut at each midnight."""
        (opens, closes), length = shift, self.length
        first = int(opens // length)
        if closes - opens <= _LONGEST_SHIFT * length:
            return [(first, shift)]
        edges = (edge for c in self.problem.customers for edge in c.open_times[-1])
        latest = max((edge for edge in edges if edge < math.inf), default=0.0) / length
        most = min(_MOST_DATES, max(1, math.ceil(latest) - first)) if self.zero else 7
        return [
            (day, (max(opens, day * length), min(closes, (day + 1) * length)))
            for day in range(first, math.ceil(min(closes / length, first + most)))
        ]

    def _working(self, first: datetime.date) -> Iterator[tuple[datetime.date, int | None]]:
        last = datetime.date.max.toordinal()
        if self.zero:
            for number in sorted(self._crews):
                if first.toordinal() <= self.zero.toordinal() + number <= last:
                    yield self.zero + datetime.timedelta(number), number
            return
        weekdays: dict[int, int | None] = {n % 7: n for n in sorted(self._crews, reverse=True)}
        if not (self.has_calendar or self._is_weekly):
            weekdays = dict.fromkeys(range(7))
        for ordinal in range(first.toordinal(), last + 1) if weekdays else ():
            date = datetime.date.fromordinal(ordinal)
            if date.weekday() in weekdays:
                yield date, weekdays[date.weekday()]

    def _workday(self, number: int) -> Workday:
        crew, length = self._crews[number], self.length
        midnight = number * length if self.has_calendar else 0.0
        first, last = _shifts(crew)
        # A night shift reaches into the next morning, but never to its own hour again.
        end = max(midnight + length, min(last, first + length))
        customers, closed = [], set()
        for customer in self.problem.customers:
            spans = self._of_week(customer.id, number) if customer.id in self._week else None
            windows = [
                (opens, closes if last <= end else min(closes, max(opens, first) + length))
                for opens, closes in (customer.open_times if spans is None else spans)
                if opens < end and (closes > midnight or opens >= midnight)
            ]
            if not windows:
                closed.add(customer.id)
            is_same = not windows or tuple(windows) == customer.open_times
            customers.append(customer if is_same else replace(customer, windows=windows))
        problem = self._with_crew(self.problem, customers, crew)
        if self._is_weekly and problem.uses("traffic"):
            problem = problem.with_travel(lambda legs: _since(legs.travel, number * length))
        name = self._clock.day_name(number)
        return Workday(problem, {self._key: number}, name, midnight, frozenset(closed))

    def _with_crew(
        self, problem: Problem, customers: Sequence[Customer], crew: Sequence[Vehicle]
    ) -> Problem:
        """A customer's `vehicles` become those of the crew that it names, or copies of those."""
        customers = list(customers)
        for at, own in enumerate(self.problem.customers):
            if own.vehicles is not None:
                named = [v.id for v in crew if self._copied.get(v.id, v.id) in own.vehicles]
                customers[at] = replace(customers[at], vehicles=named)
        return replace(problem, customers=customers, vehicles=crew)

    def _of_week(self, id: str, weekday: int) -> list[Span]:
        """Hours from this weekday's midnight on, with next Monday's after Sunday's."""
        moves = [(week - weekday) * self.length for week in (-7, 0, 7)]
        spans = ((a + move, b + move) for move in moves for a, b in self._week[id])
        left = [(max(0.0, a), b) for a, b in spans if b > 0 or a >= 0]
        return list(Customer(id, left).open_times) if left else []

    def _crew_of_week(self, weekday: int) -> list[Vehicle]:
        """The vehicles, with the depot's hours on a weekday in place of Monday's."""
        vehicles, length = self.problem.vehicles, self.length
        if "depot" not in self._week or any(c.id == "depot" for c in self.problem.customers):
            return list(vehicles)
        shifts = []
        for opens, closes in sorted(self._week["depot"]):
            opens, closes = opens - weekday * length, closes - weekday * length
            if closes - opens <= length and 0 <= opens < length:
                shifts.append((opens, closes))
            elif closes - opens > length and opens < length and closes > 0:
                shifts.append((max(0.0, opens), min(length, closes)))
        mondays, crew = sorted({vehicle.shift for vehicle in vehicles}), []
        for at, shift in enumerate(shifts):
            like, suffix = (mondays[at], "") if at < len(mondays) else (mondays[0], f" {at + 1}")
            for v in (v for v in vehicles if v.shift == like):
                self._copied[v.id + suffix] = v.id
                crew.append(replace(v.during(shift), id=v.id + suffix, type=v.type or v.id))
        return crew

    def _is_many_days(self) -> bool:
        """Whether the times are those of more than one day and its night."""
        problem, length = self.problem, self.length
        first, last = _shifts(problem.vehicles)
        windows = (w for c in problem.customers if c.windows is not None for w in c.open_times)
        spans = [(max(a, first), min(b, last)) for a, b in windows if a <= last and b >= first]
        openings = [opens for opens, _ in spans] or [first]
        if max(vehicle.shift[0] for vehicle in problem.vehicles) - first >= length:
            return True
        if max(openings) - min(first, *openings) >= 2 * length:
            return True
        if max(openings) - min(openings) >= length:
            return True
        if any(min(openings) + 2 * length < end < math.inf for _, end in [*spans, (first, last)]):
            return True
        places = np.array([customer.location for customer in problem.customers])
        legs = problem.legs.time(problem.vehicles[0].start or 0, places)
        return bool((legs[np.isfinite(legs)] > length / 2).any())


def daily_problems(problem: Problem, plans: Sequence[Plan]) -> list[Problem]:
    """For each plan, the problem with the hours of its day."""
    workdays = Workdays(problem)
    return [workdays.with_everyone(workdays.of(plan)) for plan in plans]


def warnings_of(warnings: Iterable[str], settings: Mapping[str, Any]) -> tuple[str, ...]:
    """Those of a problem's warnings that concern a plan with these settings."""
    return tuple(w for w in warnings if "weekday" not in settings or TAKEN_FOR_MONDAY not in w)


def _since(travel: Travel, time: float) -> Travel:
    return replace(travel, traffic=travel.traffic and travel.traffic.since(time))


def _day(problem: Problem) -> float:
    return DAY * (60.0 if problem.extra.get("_unit") == "second" else 1.0)


def _shifts(vehicles: Sequence[Vehicle]) -> Span:
    return min(v.shift[0] for v in vehicles), max(v.shift[1] for v in vehicles)


def _week(given: Any, minute: float) -> dict[str, list[Span]]:
    week = {}
    for id, windows in values.mapping(given, "extra._week", "ids to windows").items():
        place = f"extra._week: the windows of {id!r}"
        spans = (values.span(window, place) for window in values.items(windows, place))
        week[id] = [(opens * minute, closes * minute) for opens, closes in spans]
    return week
