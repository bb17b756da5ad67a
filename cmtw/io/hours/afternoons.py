"""Afternoons that are written without "pm": `9-12, 1-5` and `8am-6pm (closed 12-1)`."""

import re
from collections.abc import Callable, Iterator, Sequence

from cmtw.io.hours.written import DAY, Time, Window
from cmtw.model.values import Span

_DAWN, _NOON = DAY / 4, DAY / 2
_LONGEST_LUNCH = 210
_READ = "hours such as 1-2, after a morning or as a closure, were read as those of the afternoon"
_DOUBTED = (
    "!hours such as 12-1, or after 2, were read on the 24-hour clock; "
    "write 1pm for the afternoon, and 01:00 for the night"
)


def with_afternoons(
    written: Sequence[tuple[Window, Span]],
    last: tuple[Window, Span] | None,
    remark: Callable[[str], object],
) -> Iterator[tuple[Window, Span]]:
    """A stop's windows and closures, of which those are moved that only make sense by day.

    `last` is the window before them, from another cell.
    """
    hours = [span for window, span in written if not window.closed]
    for window, span in written:
        opens, closes = span
        if len(window.times) == 1:
            edge = opens if window.opens else closes
            if window.closed and _is_unsaid(window.opens, opens):
                span = opens + _NOON, closes
                remark(_READ)
            elif edge < _DAWN and _is_unsaid(window.times[0], edge):
                remark(_DOUBTED)
        elif window.last_day is not None or not _is_unsaid(window.closes, closes):
            pass
        elif opens < _NOON + 60 and closes > DAY:
            follows_morning = _follows_morning(last, window, opens)
            span = (opens, closes - _NOON) if window.closed or follows_morning else span
            remark(_READ if span[1] < closes else _DOUBTED)
        elif _is_unsaid(window.opens, opens) and closes < _NOON:
            is_needless = all(closes <= begins and ends <= DAY for begins, ends in hours)
            if is_needless if window.closed else _follows_morning(last, window, opens + _NOON):
                span = opens + _NOON, closes + _NOON
                remark(_READ)
            elif window.closed or last and last[0].days == window.days and last[1][1] >= _NOON:
                remark(_DOUBTED)
        last = last if window.closed else (window, span)
        yield window, span


def _is_unsaid(time: Time | None, minutes: float) -> bool:
    """Whether it is an early hour with neither a leading zero nor am or pm."""
    if time is None or time.half or time.days_later:
        return False
    hour = re.fullmatch(r"([1-7])([:.]\d\d)?", time.digits)
    return hour is not None and int(hour[1]) == minutes % DAY // 60


def _follows_morning(last: tuple[Window, Span] | None, window: Window, opens: float) -> bool:
    if last is None or last[0].days != window.days:
        return False
    closed = last[1][1]
    return _NOON - 60 <= closed <= _NOON + 120 and 0 <= opens - closed <= _LONGEST_LUNCH
