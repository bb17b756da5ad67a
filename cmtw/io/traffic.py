"""`--traffic`: hours of the day or of the week, each with a factor or with a matrix."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from cmtw.io import files, matrices
from cmtw.io.hours import grammar
from cmtw.io.hours.timetable import Timetable
from cmtw.io.hours.written import DAY, Hours, Weekdays, Window, selectors
from cmtw.io.notes import MatrixOrder, Notes
from cmtw.io.options import Options, changed_travels
from cmtw.jobs.workdays import TAKEN_FOR_MONDAY
from cmtw.model import InputError, Problem, Traffic, Travel, values
from cmtw.model.matrices import Floats
from cmtw.model.travel import Legs
from cmtw.model.values import Span

_EXAMPLE = "07:00-09:30=1.6; Mon-Fri 16:00-18:30=1.4"
_PLAIN = re.compile(r"(\d+(?:\.\d+)?) *- *(\d+(?:\.\d+)?)")
_THURSDAY = 3  # 1 January 1970
_LAST_PLAIN_SECOND = 3660 * DAY * 60


class _Period(NamedTuple):
    """`pace` is a factor or a matrix."""

    hours: str
    pace: float | Floats


def with_traffic(problem: Problem, options: Options) -> Problem:
    """For every way of travel. At other times than those given, legs take as long as they did."""
    given = options.traffic
    with files.at("--traffic"):
        if isinstance(given, Traffic):
            return replace(problem, **changed_travels(problem, lambda t: replace(t, traffic=given)))
        periods = [_period(*pair, problem, options) for pair in _pairs(given)]
        spans, repeat = _spans([period.hours for period in periods], problem, options.notes)
        starts, paces = _in_order(periods, spans, repeat)
        if problem.profiles and not all(isinstance(pace, float) for pace in paces):
            raise InputError("matrices fit one way of travel; give each profile its own in JSON")

        def changed(travel: Travel) -> Travel:
            if all(isinstance(pace, float) for pace in paces):
                return replace(travel, traffic=Traffic(starts, paces, repeat=repeat))
            legs = Legs(replace(travel, traffic=None), tuple(problem.locations or ()))
            usual = legs.time(np.arange(legs.size)[:, None], np.arange(legs.size))
            times = [pace * usual if isinstance(pace, float) else pace for pace in paces]
            return replace(travel, time=usual, traffic=Traffic(starts, None, times, repeat))

        return replace(problem, **changed_travels(problem, changed))


def _pairs(given: Any) -> list[tuple[Any, Any]]:
    if isinstance(given, Mapping) and given:
        return list(given.items())
    parts = re.split(r"[;\n]", given) if isinstance(given, str) else []
    pairs = [part.partition("=")[::2] for part in parts if part.strip()]
    for hours, pace in pairs or [(given, "")]:
        if not pace.strip() or not hours.strip():
            raise InputError(f"expected periods like {_EXAMPLE!r}, not {values.shown(hours)}")
    return [(hours, pace.strip()) for hours, pace in pairs]


def _period(hours: Any, pace: Any, problem: Problem, options: Options) -> _Period:
    hours = values.text(hours, "a period's hours").strip()
    with files.at(f"period {hours}"):
        if isinstance(pace, str):
            if re.search(r"\d[-:]\d.*=", pace):
                raise InputError(f"put a semicolon between periods, like {_EXAMPLE!r}")
            if re.fullmatch(r"[+-]?\d*[.,]?\d+", pace):
                pace = float(pace.replace(",", "."))
        if np.isscalar(pace) and not isinstance(pace, str | bytes):
            return _Period(hours, values.positive(pace, "its factor"))
        order, own = options.notes.order or _order(problem), replace(options, roads=None)
        travel = matrices.read_travel(replace(own, matrix=pace), order, "matrix", _minute(problem))
        return _Period(hours, travel.time)


def _order(problem: Problem) -> MatrixOrder:
    """Outside sheets, a row is a location, and its label the id of a customer there."""
    names = {customer.location: customer.id for customer in reversed(problem.customers)}
    places = range(problem.legs.size)
    return MatrixOrder([names.get(at, "depot") for at in places], places, None)


def _minute(problem: Problem) -> float:
    return 60.0 if problem.extra.get("_unit") == "second" else 1.0


def _spans(
    hours: Sequence[str], problem: Problem, notes: Notes
) -> tuple[list[list[Span]], float | None]:
    """Each period's times on the problem's clock, and after how long they repeat."""
    plain = [match for text in hours if (match := _PLAIN.fullmatch(text))]
    has_clock = any(problem.extra.get(key) for key in ("_unit", "_weekdays", "_day_zero"))
    if len(plain) == len(hours) and (not has_clock or any(float(m[2]) > 24 for m in plain)):
        spans = [values.span((float(m[1]), float(m[2])), f"period {m[0]}") for m in plain]
        return [[span] for span in spans], None
    if not has_clock:
        notes.note("the problem names no unit of time, so --traffic took it to count minutes")
    entries = [(Hours(_windows(text), text), f"period {text}") for text in hours]
    days = 7 if any(window.days for own, _ in entries for window in own.windows) else 1
    timetable = Timetable(entries, (), grammar.parse_days("Mon-Sun") * (days > 1), True, notes)
    timetable.tell()
    if days > 1 and not (
        _is_unix(problem) or any(map(problem.extra.get, ("_weekdays", "_day_zero")))
    ):
        notes.warn(f"--traffic depends on the weekday, and {TAKEN_FOR_MONDAY}")
    length, minute = days * DAY, _minute(problem)
    found = []
    for entry in entries:
        own = []
        for opens, closes in timetable.spans([entry], entry[0].text) or [(0, length)]:
            begins = (opens - _first_weekday(problem) * DAY) % length
            ends = begins + min(closes - opens, length)
            own += [(begins, min(ends, length))] + [(0.0, ends - length)] * (ends > length)
        found.append(sorted({(opens * minute, closes * minute) for opens, closes in own}))
    return found, length * minute


def _windows(text: str) -> tuple[Window, ...]:
    with files.at(f"period {text}"):
        windows = grammar.parse(text)
        if not all(isinstance(each, Weekdays) for w in windows for each in selectors(w.days)):
            raise InputError("periods repeat every day or every week, so they have no dates")
    return windows


def _first_weekday(problem: Problem) -> int:
    """Of the clock's day 0, from 0 for Monday."""
    if zero := problem.extra.get("_day_zero"):
        try:
            return date.fromisoformat(str(zero)).weekday()
        except ValueError:
            raise InputError(f"extra._day_zero is no date: {values.shown(zero)}") from None
    return _THURSDAY if _is_unix(problem) else 0


def _is_unix(problem: Problem) -> bool:
    openings = (own.open_times[-1][0] for own in problem.customers)
    last = max([*openings, *(vehicle.shift[0] for vehicle in problem.vehicles)])
    return _minute(problem) == 60 and last > _LAST_PLAIN_SECOND


def _in_order(
    periods: Sequence[_Period], spans: Sequence[Sequence[Span]], repeat: float | None
) -> tuple[list[float], list[Any]]:
    """The starts and the paces, with the factor 1 in each gap."""
    paces: dict[float, Any] = {0.0: 1.0}
    now, last = 0.0, 0
    for (opens, closes), at in sorted((span, at) for at, own in enumerate(spans) for span in own):
        if closes == opens:
            raise InputError(f"period {periods[at].hours} ends when it begins")
        if opens < now and at != last:
            raise InputError(f"period {periods[at].hours} overlaps period {periods[last].hours}")
        if closes > now:
            paces[max(opens, now)], paces[closes] = periods[at].pace, 1.0
            now, last = closes, at
    paces.pop(repeat or -1.0, None)
    return list(paces), list(paces.values())
