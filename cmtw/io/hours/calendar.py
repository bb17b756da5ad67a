"""Dates, and the numbers of the days."""

import datetime as dt
import re
from collections.abc import Iterable

from cmtw.io import limits
from cmtw.io.hours.written import (
    DAY_NAMES,
    MONTHS,
    Dates,
    Day,
    Days,
    NthWeekday,
    Season,
    Selector,
    Weekdays,
    Weeks,
)
from cmtw.model import InputError


class DateReader:
    """Reads dates. Whether 3/4/2025 has the day first is told from all the dates `written`."""

    def __init__(self, written: Iterable[str] = ()) -> None:
        self._orders = {order for text in written if (order := _proven_order(text))}
        self._dates: dict[str, dt.date] = {}

    def __call__(self, written: str) -> dt.date:
        if written not in self._dates:
            self._dates[written] = self._date(written)
        return self._dates[written]

    def _date(self, written: str) -> dt.date:
        text, _, weekday = written.removesuffix(")").partition(" (")
        numbers = [int(part) for part in re.findall(r"\d+", text)]
        if name := re.search("[a-z]{3}", text):
            (day, year), month = numbers, MONTHS.index(name[0]) + 1
        elif re.match(r"\d{4}", text):
            year, month, day = numbers
        else:
            day, month, year = numbers
            if "." not in text and day != month and len(self._orders) != 1:
                raise InputError(
                    f"the date {text} could have the day or the month first; "
                    "write it like 2025-03-04"
                )
            if "." not in text and self._orders == {"month first"}:
                day, month = month, day
        try:
            date = dt.date(year + 2000 * (year < 100), month, day)
        except ValueError:
            raise InputError(f"there is no date {text}") from None
        if not 1000 <= date.year < 9990:
            raise InputError(f"the date {text} is too far away")
        if weekday not in ("", DAY_NAMES[date.weekday()]):
            raise InputError(f"{date} is a {DAY_NAMES[date.weekday()]}, not a {weekday}")
        return date


def _proven_order(text: str) -> str | None:
    parts = re.fullmatch(r"(\d\d?)[-/](\d\d?)[-/]\d+( .*)?", text)
    if parts and max(int(parts[1]), int(parts[2])) > 12:
        return "day first" if int(parts[1]) > 12 else "month first"
    return None


class Calendar:
    """Numbers the days. Day 0 is the earliest of `dates` if there are any, and otherwise Monday."""

    def __init__(self, dates: Iterable[dt.date], read: DateReader) -> None:
        known = sorted(dates)
        self._read = read
        self.first = known[0] if known else None
        self.length = (known[-1] - known[0]).days + 1 if known else 7
        if known:
            limits.at_most(limits.DAYS, self.length, f"days from {known[0]} to {known[-1]}")
        self._numbered: dict[tuple[Days, range], list[int]] = {}

    def name(self, day: int) -> str:
        return str(self.first + dt.timedelta(day)) if self.first else DAY_NAMES[day % 7]

    def days(self, days: Days, among: range | None = None) -> list[int]:
        """The numbers of these days; by default of those in the calendar."""
        among = range(self.length) if among is None else among
        if (days, among) not in self._numbered:
            found = [{d for s in options for d in self._taken(s, among)} for options in days]
            self._numbered[days, among] = sorted(set.intersection(*found) if found else among)
        return self._numbered[days, among]

    def closing_day(self, last: Day, opening_day: int) -> int:
        if isinstance(last, str):
            return self._number(last)
        return opening_day + (last - self._weekday(opening_day)) % 7

    def _weekday(self, day: int) -> int:
        return (day + (self.first.weekday() if self.first else 0)) % 7

    def _number(self, written: str) -> int:
        assert self.first
        return (self._read(written) - self.first).days

    def _taken(self, selector: Selector, among: range) -> Iterable[int]:
        if isinstance(selector, Weekdays):
            length = (selector.last - selector.first) % 7
            return (day for day in among if (self._weekday(day) - selector.first) % 7 <= length)
        if self.first is None:
            return ()
        if isinstance(selector, Dates):
            first, last, skip = selector.first, selector.last, selector.exclusive
            if first and last and self._number(last) < self._number(first):
                raise InputError(f"{last} is before {first}")
            begins = max(among.start, self._number(first) + skip) if first else among.start
            return range(
                begins, min(among.stop, self._number(last) + 1 - skip) if last else among.stop
            )
        return (day for day in among if _recurs(selector, self.first + dt.timedelta(day)))


def _recurs(selector: Selector, date: dt.date) -> bool:
    if isinstance(selector, Season):
        first, last, today = selector.first, selector.last, (date.month, date.day)
        return first <= today <= last if first <= last else not last < today < first
    if isinstance(selector, NthWeekday):
        to_come = sum((date + dt.timedelta(weeks=n)).month == date.month for n in range(5))
        nths = {(date.day + 6) // 7, -to_come}
        return date.weekday() == selector.weekday and not nths.isdisjoint(selector.nths)
    return isinstance(selector, Weeks) and date.isocalendar().week in selector.numbers
