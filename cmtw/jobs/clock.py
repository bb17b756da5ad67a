"""Times and amounts as people read them."""

import math
from dataclasses import dataclass
from datetime import date, timedelta

from cmtw.model import Problem

DAY = 1440
"""In minutes."""

_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_MOST_DAYS = 3660
_EPOCH = date(1970, 1, 1)


def amount(number: float) -> str:
    """Two decimals at most, or more if the number would look like 0."""
    if 1e-9 < abs(number) < 0.01:
        return f"{number:.2g}"
    return f"{round(number, 2) + 0.0:.2f}".rstrip("0").rstrip(".")


@dataclass(frozen=True)
class Clock:
    """Writes times as plain numbers, or as days and hours if it knows how long a `minute` is."""

    minute: float | None = None
    several_days: bool = False
    first_date: date | None = None
    weekdays: bool = False

    @classmethod
    def of(cls, problem: Problem, hours: bool | None = None, *, presume: bool = False) -> "Clock":
        """The problem's clock, with `hours` if they are asked for or its unit is known.

        Shifts on different days show that the unit is the minute. To `presume` is to take it for
        the minute wherever that gives sensible times.
        """
        extra = problem.extra
        minute = 60.0 if extra.get("_unit") == "second" else 1.0
        spans = [vehicle.shift for vehicle in problem.vehicles]
        days_apart = len({opens // DAY for opens, _ in spans}) > 1
        spans += [window for customer in problem.customers for window in customer.open_times]
        last = max(edge for span in spans for edge in span if edge < math.inf)
        last_day = max(opens for opens, _ in spans) / minute // DAY
        first_date = _date(extra.get("_day_zero"))
        if minute == 60 and _MOST_DAYS < last_day < 100_000:
            first_date = _EPOCH
        if hours is None:
            known = any(extra.get(key) for key in ("_unit", "_weekdays", "_day_zero"))
            likely = days_apart or (presume and last >= 60)
            hours = (known or likely) and (last_day <= _MOST_DAYS or first_date is _EPOCH)
        weekdays = bool(extra.get("_weekdays"))
        several_days = last_day > 0 or weekdays or first_date is not None
        return cls(minute if hours else None, several_days, first_date, weekdays)

    def day_of(self, time: float) -> int:
        return 0 if self.minute is None else round(time / self.minute) // DAY

    def day_name(self, day: int) -> str:
        if self.first_date is not None and day < (date.max - self.first_date).days:
            moment = self.first_date + timedelta(day)
            return f"{_WEEKDAYS[moment.weekday()]} {moment.isoformat()}"
        if self.weekdays:
            return _WEEKDAYS[day % 7] + (f" (week {day // 7 + 1})" if day >= 7 else "")
        return f"Day {day + 1}"

    def time(self, time: float | None, on_day: int | None = None) -> str:
        """Such as "Tue 09:05". The day is left out if it is `on_day`, or if there is only one."""
        if time is None:
            return ""
        if not math.isfinite(time):
            return "open"
        if self.minute is None:
            return amount(time)
        day, minutes = divmod(round(time / self.minute), DAY)
        hour = f"{minutes // 60:02}:{minutes % 60:02}"
        if day == on_day or (day == 0 and not self.several_days):
            return hour
        return f"{self.day_name(day)} {hour}"

    def span(self, opens: float, closes: float, on_day: int | None = None) -> str:
        if closes == math.inf:
            return f"from {self.time(opens, on_day)}" if opens else "any time"
        if closes == opens:
            return self.time(opens, on_day)
        return f"{self.time(opens, on_day)}-{self.time(closes, self.day_of(opens))}"

    def window(self, opens: float, closes: float, on_day: int | None = None) -> str:
        """As `span`, but it may be "all day", and midnight at its end is 24:00."""
        if self.minute is None or opens == closes or closes == math.inf and opens:
            return self.span(opens, closes, on_day)
        day, length = self.day_of(opens), DAY * self.minute
        if closes == math.inf:
            return "all day"
        if opens == day * length and closes == opens + length:
            return self.time(opens, on_day).removesuffix("00:00") + "all day"
        if closes == (day + 1) * length:
            return f"{self.time(opens, on_day)}-24:00"
        return self.span(opens, closes, on_day)

    def duration(self, length: float) -> str:
        if self.minute is None or not math.isfinite(length):
            return amount(length)
        minutes = length / self.minute
        if round(minutes) < 60:
            return f"{amount(minutes) if minutes < 1 else round(minutes)} min"
        return "{} h {:02} min".format(*divmod(round(minutes), 60))


def _date(text: object) -> date | None:
    try:
        return date.fromisoformat(str(text))
    except ValueError:
        return None
