"""Hours of the day that a flag gives, on the clock of a problem that has been read."""

import datetime as dt
import math
import re
from collections.abc import Iterator
from contextlib import suppress

from cmtw.io import limits
from cmtw.io.hours import grammar
from cmtw.io.hours.clock import of_day
from cmtw.io.hours.written import DAY, Weekdays, Window
from cmtw.model import InputError, Problem, values
from cmtw.model.values import Span

_PLAIN = re.compile(r"\s*(\d+(?:\.\d+)?)\s*(?:-\s*(\d+(?:\.\d+)?)\s*)?")


class Daily:
    """Such as `11:30-13:30`, `12:00` or `Mon-Fri 12-13, Sat 11-12`.

    Where the problem names no unit of time, plain numbers are on its own clock, and do not recur.
    """

    def __init__(self, text: str, problem: Problem) -> None:
        self.problem, extra = problem, problem.extra
        self.minute = 60.0 if extra.get("_unit") == "second" else 1.0
        self.windows: list[tuple[Window, Span]] = []
        self.fixed: list[Span] = []
        has_unit = any(extra.get(key) for key in ("_unit", "_weekdays", "_day_zero"))
        plain = [_PLAIN.fullmatch(part) for part in re.split("[,;]", text)]
        numbers = [(float(each[1]), float(each[2] or each[1])) for each in plain if each]
        if all(plain) and not has_unit:
            self.fixed = [values.span(pair, "its hours") for pair in numbers]
            return
        if any(number > 24 for pair in numbers for number in pair):
            raise InputError("write its hours as times of day, like 11:30-13:30")
        if re.fullmatch(r"\s*[\d:.]+\s*(?:[ap]m)?\s*", text, re.IGNORECASE):
            text = f"{text}-{text}"
        for window in grammar.parse(text):
            ends = window.opens, window.closes
            if window.closed or window.last_day is not None or not (ends[0] and ends[1]):
                raise InputError("expected hours like 11:30-13:30, perhaps after their weekdays")
            if any(time.zone for time in window.times):
                raise InputError("give its hours in local time, without a zone")
            opens, closes = of_day(ends[0]), of_day(ends[1])
            if opens > closes > opens - DAY / 2 and closes < 13 * 60 and not ends[1].half:
                raise InputError("it ends before it begins; write afternoons like 13:30")
            self._falls_on(window, 0)
            self.windows.append((window, (opens, closes + DAY * (closes < opens))))

    @staticmethod
    def names_days(text: str) -> bool:
        with suppress(InputError):
            return bool(grammar.parse_days(text))
        return False

    def during(self, shift: Span) -> Iterator[list[Span]]:
        """The windows of each day that a shift touches; an endless one ends with the last stop."""
        if self.fixed:
            yield self.fixed
            return
        length, opens = DAY * self.minute, [c.open_times[-1][0] for c in self.problem.customers]
        begins = shift[0]
        if shift[1] == math.inf:  # On a clock of Unix times, such a shift begins long before.
            begins = max(
                begins, min((c.open_times[0][0] for c in self.problem.customers), default=0)
            )
            begins -= begins % length
        last = int((shift[1] if shift[1] < math.inf else max([begins, *opens])) // length)
        limits.at_most(limits.DAYS, last - int(begins // length), "days in a shift")
        for day in range(int(begins // length) - 1, last + 1):
            spans = (span for window, span in self.windows if self._falls_on(window, day))
            moved = ([day * length + edge * self.minute for edge in span] for span in spans)
            if found := [(max(a, 0.0), b) for a, b in moved if b >= max(begins, shift[0])]:
                yield found

    def _falls_on(self, window: Window, day: int) -> bool:
        extra, days = self.problem.extra, [one for some in window.days for one in some]
        if not days:
            return True
        ranges = [one for one in days if isinstance(one, Weekdays)]
        if len(ranges) < len(days) or window.days[1:]:
            raise InputError("only weekdays may come before its hours")
        if zero := extra.get("_day_zero"):
            with suppress(ValueError):
                day += dt.date.fromisoformat(str(zero)).weekday()
        elif not extra.get("_weekdays"):
            raise InputError("it names weekdays, and the problem has none; give --weekdays")
        return any((day - one.first) % 7 <= (one.last - one.first) % 7 for one in ranges)
