"""Lengths of time as people write them, in a cell or in an argument."""

import datetime as dt
import logging
import math
import re
import unicodedata
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from cmtw.model import values
from cmtw.model.errors import InputError
from cmtw.model.problem import Problem

Length = float | str | dt.timedelta
"""A plain number, text such as `45min`, `0:45`, `1h30` or `PT45M`, or a timedelta."""

MINUTES_IN = (
    dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1 / 60)
    | dict.fromkeys(("m", "min", "mins", "minute", "minutes", "minuten"), 1.0)
    | dict.fromkeys(("h", "hr", "hrs", "hour", "hours", "std"), 60.0)
)

_UNITS = MINUTES_IN | dict.fromkeys(("d", "day", "days"), 1440.0)
_AMOUNT = r"[0-9]+(?:[.,][0-9]+)?"
_ISO = re.compile(
    rf"p(?=.)(?:({_AMOUNT})w)?(?:({_AMOUNT})d)?"
    rf"(?:t(?=.)(?:({_AMOUNT})h)?(?:({_AMOUNT})m)?(?:({_AMOUNT})s)?)?"
)
_CLOCK = re.compile(
    r"(?:([0-9]+) days?,? )?([0-9]+):([0-5][0-9])(?::([0-5][0-9](?:\.[0-9]+)?))?(?: ?([a-z]+)\.?)?"
)
_log = logging.getLogger(__name__)


def minutes_of(text: str, number: Callable[[str], float]) -> float | None:
    """The length that a text gives with its units, or None. `number` reads the amounts."""
    text = unicodedata.normalize("NFKC", text).casefold().strip() if len(text) < 100 else ""
    if (clock := _CLOCK.fullmatch(text)) and MINUTES_IN.get(clock[5] or "h", 0) >= 1:
        days, hours, minutes, seconds = (float(part or 0) for part in clock.groups()[:4])
        if MINUTES_IN.get(clock[5]) == 1 and clock[4] is None and not days:
            return hours + minutes / 60
        return (days * 24 + hours) * 60 + minutes + seconds / 60
    if iso := _ISO.fullmatch(text):
        amounts = (float((part or "0").replace(",", ".")) for part in iso.groups())
        return sum(map(in_minutes, amounts, (10_080, 1440, 60, 1, MINUTES_IN["s"])))
    terms = _terms(text)
    return sum(in_minutes(number(amount), unit) for amount, unit in terms) if terms else None


def in_minutes(amount: float, unit: float) -> float:
    return amount / 60 if unit == MINUTES_IN["s"] else amount * unit


def _terms(text: str) -> list[tuple[str, float]]:
    """The amounts and falling units of `1h 30m 15s`. Minutes need no unit after hours."""
    terms: list[tuple[str, float]] = []
    while text:
        term = re.match(r"([0-9.,]*[0-9]\.?) ?(?:([a-z]+)\.?(?:,? (?:and )?)?|$)", text)
        if term is None:
            return []
        before = terms[-1][1] if terms else math.inf
        follows_hours = before == 60 and term[1].isdecimal() and terms[-1][0].isdecimal()
        unit = _UNITS.get(term[2] or "m" * follows_hours, math.inf)
        if unit >= before:
            return []
        terms.append((term[1], unit))
        text = text[term.end() :]
    return terms


def on_clock(given: Length, problem: Problem, place: str) -> float:
    """A length in the problem's unit, which is what a plain number counts."""
    amount, has_unit = _read(given, place, "45, 45min or 1h30")
    if not has_unit:
        return amount
    if problem.extra.get("_unit") == "second":
        return round(amount * 60, 9)
    if not any(problem.extra.get(key) for key in ("_unit", "_weekdays", "_day_zero")):
        _log.warning(
            f"the problem names no unit of time, so {place} {given} was taken as {amount:g} minutes"
        )
    return amount


def all_on_clock(given: Any, problem: Problem, place: str) -> list[float]:
    """From several lengths, or from one text that has commas or spaces between them."""
    if isinstance(given, str):
        parts = filter(None, map(str.strip, given.split(",")))
        given = [
            word
            for part in parts
            for word in (part.split() if minutes_of(part, lambda _: 0) is None else [part])
        ]
    return [on_clock(each, problem, place) for each in values.items(given, place)]


def in_seconds(given: Length, place: str = "seconds") -> float:
    """A time limit, which may be endless."""
    if isinstance(given, str) and re.fullmatch(r"\d+:\d\d", given.strip()):
        raise InputError(
            f"{place} {values.shown(given)} could be hours and minutes, or minutes and seconds; "
            "write it like 90, 1m30s or 00:01:30"
        )
    amount, has_unit = _read(given, place, "90, 2min or 00:01:30")
    return values.number(round(amount * 60, 9) if has_unit else amount, place, endless=True)


def _read(given: Any, place: str, examples: str) -> tuple[float, bool]:
    """Minutes and True, or a plain number and False. The range is for the caller to check."""
    if isinstance(given, dt.timedelta):
        return given / dt.timedelta(minutes=1), True
    if not isinstance(given, str):
        return given, False
    with suppress(ValueError):
        minutes = minutes_of(given, _number)
        return (_number(given), False) if minutes is None else (minutes, True)
    raise InputError(f"{place} must be a length of time like {examples}, not {values.shown(given)}")


def _number(text: str) -> float:
    """With a decimal point, or a comma that cannot be one of thousands."""
    return float(re.sub(r",(?=\d\d?$)", ".", text))
