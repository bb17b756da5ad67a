"""Days and hours as they were written, before anything about them is settled."""

from dataclasses import dataclass
from typing import NamedTuple

DAY = 1440
DAY_NAMES = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
WEEKDAYS = {
    name: day
    for day, names in enumerate(
        [
            "monday mon mo montag lundi lun",
            "tuesday tue tues tu dienstag di mardi",
            "wednesday wed weds we mittwoch mi mercredi mer",
            "thursday thu thur thurs th donnerstag do jeudi jeu",
            "friday fri fr freitag vendredi ven",
            "saturday sat sa samstag samedi",
            "sunday sun su sonntag so dimanche",
        ]
    )
    for name in names.split()
}

Day = int | str
"""A weekday, from 0 for Monday, or a date as it was written, perhaps with "(Tue)" after it."""


@dataclass(frozen=True)
class Weekdays:
    first: int
    last: int


@dataclass(frozen=True)
class Dates:
    """An empty end is open. The one date that is given does not count if `exclusive`."""

    first: str
    last: str
    exclusive: bool = False


@dataclass(frozen=True)
class Season:
    """From one (month, day) to another, in every year."""

    first: tuple[int, int]
    last: tuple[int, int]


@dataclass(frozen=True)
class NthWeekday:
    """Of each month; -1 is the last."""

    weekday: int
    nths: tuple[int, ...]


@dataclass(frozen=True)
class Weeks:
    """By their ISO numbers."""

    numbers: tuple[int, ...]


@dataclass(frozen=True)
class Holidays:
    """No day is known to be one."""


Selector = Weekdays | Dates | Season | NthWeekday | Weeks | Holidays
Days = tuple[tuple[Selector, ...], ...]
"""The days that some selector of every list takes. No lists means every day."""


class Time(NamedTuple):
    """`half` is "a" or "p". Without `on_clock` the digits may be hours, minutes or HHMM.

    `zone` is an offset such as "+01:00", a name in square brackets, or both.
    """

    digits: str
    half: str = ""
    on_clock: bool = False
    zone: str = ""
    days_later: int = 0
    from_1904: bool = False
    """As a count of days, it belongs to Excel's other calendar."""


class Window(NamedTuple):
    """A missing time is the day's start or end; if `endless`, that of the whole plan.

    `last_day` is where it closes, if that is said. `unit` is that of plain numbers, in minutes,
    and `counted` numbers are no times of day. A `closed` window is taken out of the others. One
    that `may_replace` begins a rule of its own, after a semicolon or in brackets.
    """

    days: Days = ()
    opens: Time | None = None
    closes: Time | None = None
    last_day: Day | None = None
    unit: float | None = None
    counted: bool = False
    endless: bool = False
    closed: bool = False
    may_replace: bool = False

    @property
    def times(self) -> list[Time]:
        return [time for time in (self.opens, self.closes) if time]

    @property
    def is_always(self) -> bool:
        return not (self.days or self.times or self.closed)

    @property
    def date(self) -> str | None:
        """The date on which it opens, if there is just one."""
        day = single_day(self.days)
        return day if isinstance(day, str) else None


class Hours(NamedTuple):
    """What one cell says. With `osm`, OpenStreetMap's rules hold for days that are named twice.

    `own_days` are those of its weekday's column and of its row; the latter are `row_days`.
    """

    windows: tuple[Window, ...]
    text: str = ""
    osm: bool = False
    own_days: Days = ()
    row_days: Days = ()
    choice: int = 1


Entry = tuple[Hours, str]
"""Hours, and the place at which they stand."""


def days_of(first: Day, last: Day | None = None) -> Days:
    last = first if last is None else last
    if isinstance(first, int) and isinstance(last, int):
        return ((Weekdays(first, last),),)
    return ((Dates(str(first), str(last)),),)


def single_day(days: Days) -> Day | None:
    match days:
        case ((Weekdays(first, last),),) | ((Dates(first, last),),) if first == last:
            return first
    return None


def selectors(days: Days) -> list[Selector]:
    return [selector for options in days for selector in options]


def written_dates(window: Window) -> list[str]:
    ends = [
        end for s in selectors(window.days) if isinstance(s, Dates) for end in (s.first, s.last)
    ]
    return [day for day in (*ends, window.last_day) if day and isinstance(day, str)]
