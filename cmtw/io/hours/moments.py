"""Single times and dates: an arrival that is recorded, or the day that a flag names."""

import datetime as dt
import re
from collections.abc import Collection
from contextlib import suppress
from statistics import median
from typing import Any, NamedTuple

from cmtw.io.hours.calendar import DateReader
from cmtw.io.hours.clock import SECOND, is_dotted, is_hhmm, of_day
from cmtw.io.hours.grammar import parse_moment
from cmtw.io.hours.written import DAY, DAY_NAMES, Day, Time
from cmtw.io.hours.zones import Zones, unix_time
from cmtw.io.notes import Notes
from cmtw.io.sheets import cells
from cmtw.model import InputError, errors, values
from cmtw.model.history import date_of

_FIRST_HOUR = 60
"""A clock on which nothing happens this early is that of real days."""
_NEAR = 120
"""Minutes from the expected time, within which a reading is likely."""


def read_date(given: Any, place: str = "date", read: DateReader | None = None) -> dt.date:
    """From a date, `today`, or text such as 2026-03-02, 2.3.2026 or `Mon 2 March 2026`."""
    if not isinstance(given, str):
        return date_of(given, place)
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", cells.date(given.strip()))
    with suppress(InputError):
        return date_of(text.casefold())
    day, time = None, None
    with suppress(InputError):
        day, time = parse_moment(text)
    if not isinstance(day, str) or time is not None:
        raise InputError(f"{place} must be a date such as 2026-03-02, not {values.shown(given)}")
    with errors.at(f"{place} {values.shown(given)}"):
        return (read or DateReader([day]))(day)


class Written(NamedTuple):
    """A time as it stands in a cell or an argument.

    `number` is its value if it is nothing but a number, and `unit` what that counts, if it is said.
    """

    cell: Any
    day: Day | None
    time: Time
    number: float | None = None
    unit: float | None = None


def written(cell: Any, marks: set[str], unit: float | None = None) -> Written:
    """`marks` are the decimal marks that numbers may have."""
    text = cells.as_text(cell)
    if re.fullmatch(r"[-+]?[\d.,'’\s]*\d\.?([eE][-+]?\d+)?", text) and not _is_dated(text):
        number = values.number(cells.number(cell, marks), f"the time {cells.quoted(cell)}")
        is_as_typed = re.fullmatch(r"[0-9]+([.,][0-9]{1,2})?", text)
        digits = text.replace(",", ".") if is_as_typed else cells.as_text(number)
        return Written(cell, None, Time(digits), number, unit)
    if isinstance(cell, dt.timedelta) or re.fullmatch(r"(?i)[\d.,]+ ?(min|s)[a-z]*\.?|pt.*", text):
        minutes = values.number(cells.duration(cell, marks, None), f"the time {cells.quoted(cell)}")
        return Written(cell, None, Time(""), minutes, 1.0)
    day, time = parse_moment(text)
    if time is None:
        raise InputError(f"{cells.quoted(cell)} is a day with no time")
    if not time.on_clock and not re.fullmatch(r"\d{4}|\d\d?\.\d\d", time.digits):
        raise InputError(f"{cells.quoted(cell)} has no clear time of day; write it like 09:30")
    if re.fullmatch(r"(?i)\d+[.,]\d+ ?h(rs)?", text) and not is_dotted(time.digits):
        return Written(cell, None, Time(""), float(time.digits), 60.0)
    return Written(cell, day, time)


def _is_dated(text: str) -> bool:
    return bool(re.match(r"\d\d?\.\d\d?\.\d\d|\d{4}\.\d\d?\.\d", text))


class Moment(NamedTuple):
    """Minutes from midnight, or the `units` of the clock itself. `date` is None if unsaid."""

    date: dt.date | None
    minutes: float
    units: float | None = None


class Moments:
    """Reads times that were given together, for a clock on which some times are known already."""

    def __init__(
        self,
        everything: Collection[Written],
        notes: Notes,
        *,
        known: Collection[float] = (),
        unit: float = 1.0,
        timezone: str | None = None,
        dates: Collection[str] = (),
    ) -> None:
        """`known` times are in minutes, and `unit` is the clock's own. `dates` stand nearby."""
        days = [each.day for each in everything if isinstance(each.day, str)]
        self.read_date = DateReader([*days, *dates])
        self.zones = Zones(timezone, (each.time.zone for each in everything), notes)
        self._notes, self._unit = notes, unit
        self._latest, self._usual = max(known, default=None), median(known or [0])
        self._has_hhmm = any(is_hhmm(each.time.digits) for each in everything)
        self.may_be_plain = min(known, default=DAY) <= _FIRST_HOUR and unit != SECOND
        """Whether the clock may be a benchmark's, which has no hours."""
        self._shows_hours = self._has_hhmm or any(each.number is None for each in everything)
        self._has_dotted = any(is_dotted(each.time.digits) for each in everything)

    def __call__(self, given: Written, date: dt.date | None, expected: float | None) -> Moment:
        """`date` is the day, if it is known otherwise, and `expected` a likely time, in minutes."""
        time = given.time
        if isinstance(given.day, str):
            return _moment(self.zones.at(self.read_date(given.day), time))
        if given.number is not None:
            return self._of_number(given, given.number, expected)
        if date is None and (time.zone or given.day is not None):
            raise InputError(f"{cells.quoted(given.cell)} needs its date; give --date")
        if date and given.day not in (None, date.weekday()):
            raise InputError(
                f"{cells.quoted(given.cell)} is not on {date}, a {DAY_NAMES[date.weekday()]}"
            )
        if date and time.zone:
            return Moment(None, _moment(self.zones.at(date, time)).minutes)
        return Moment(None, of_day(time) + DAY * time.days_later)

    def _of_number(self, given: Written, number: float, expected: float | None) -> Moment:
        time, unit = given.time, given.unit
        if unit in (None, SECOND) and (stamp := unix_time(time)):
            self._notes.note("the large numbers were read as Unix times")
            return _moment(self.zones.local(stamp))
        if is_hhmm(time.digits):
            return Moment(None, of_day(time))
        if unit is not None and unit != self._unit:
            return Moment(None, number / 60 if unit == SECOND else number * unit)
        if unit is None:
            read = self._small if number < 25 else self._large
            if moment := read(given, number, expected):
                return moment
        return Moment(None, number * self._unit, number)

    def _small(self, given: Written, number: float, expected: float | None) -> Moment | None:
        """Such as 9.42, which is a time of day unless the clock is known to count so low."""
        digits, text = given.time.digits, cells.quoted(given.cell)
        is_fraction = number < 1 and len(digits) > 5
        as_hours = (
            of_day(given.time) if is_dotted(digits) else number * (DAY if is_fraction else 60)
        )
        is_clock = is_dotted(digits) or is_fraction
        if self.may_be_plain and not self._shows_hours:
            expected = self._usual if expected is None else expected
            off_as_hours, off_as_count = abs(as_hours - expected), abs(number - expected)
            if off_as_hours > max(_NEAR, off_as_count) or not is_clock and off_as_count <= _NEAR:
                if is_dotted(digits):
                    self._notes.warn(
                        f"{text} was read as a plain number, as such times are planned; "
                        f"write {digits.replace('.', ':')} for a time of day"
                    )
                return None
            is_clock &= off_as_count > _FIRST_HOUR
        elif not is_clock and not number:
            return None
        elif not (is_clock or self._shows_hours or self._has_dotted) and self._latest is None:
            self._notes.warn(f"{text} was read as minutes after midnight, not as hours")
            return None
        if not is_clock:
            raise _ambiguous(text, "could be a time of day or a count")
        if is_fraction:
            self._notes.note("numbers below 1 were read as Excel's fractions of a day")
        return Moment(None, round(as_hours * 60) / 60)

    def _large(self, given: Written, number: float, expected: float | None) -> Moment | None:
        """A count, unless something shows that 1430 means 14:30, or 34920 is no minute."""
        digits, text = given.time.digits, cells.quoted(given.cell)
        own = number * self._unit
        if own > 2 * max(DAY, self._latest or 0):
            if number % 1 and (moment := cells.counted_date(given.cell)):
                self._notes.note("the numbers were read as Excel's dates, unformatted")
                return _moment(moment)
            if self._latest is None:
                self._notes.warn(f"{text} was read as minutes; --time-unit s reads seconds")
            elif not self.may_be_plain or number > 10 * DAY:
                raise _ambiguous(text, "would be days after every other time")
        if re.fullmatch(r"(1?\d|2[0-3])[0-5]\d", digits):
            as_hours = of_day(given.time)
            if len(digits) == 4 and self._has_hhmm:
                return Moment(None, as_hours)
            if self._fits_better(as_hours, own, expected):
                doubt = f"could be {digits[:-2]}:{digits[-2:]}, which is nearer to the plan"
                if len(digits) == 4:
                    raise _ambiguous(text, doubt)
                self._notes.warn(f"{text} was read as a count from midnight, but {doubt}")
        if self._unit == SECOND and self._fits_better(number, own, expected):
            raise _ambiguous(text, "could count minutes, but the other times count seconds")
        return None

    def _fits_better(self, one: float, other: float, expected: float | None) -> bool:
        if expected is None or self.may_be_plain:
            return False
        return abs(one - expected) <= _NEAR < abs(other - expected) / 1.5


def _moment(local: dt.datetime) -> Moment:
    since_midnight = local - dt.datetime.combine(local.date(), dt.time())
    return Moment(local.date(), since_midnight / dt.timedelta(minutes=1))


def _ambiguous(text: str, doubt: str) -> InputError:
    return InputError(
        f"{text} {doubt}; write a time of day like 09:30, "
        "or give the unit of plain numbers with --time-unit"
    )
