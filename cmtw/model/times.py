"""Clock times, datetimes and lengths with a unit, where the model takes a time.

A customer, vehicle, break or traffic keeps them as `Minutes`. The problem that they go into then
puts them on its own clock, as plain numbers.
"""

import datetime as dt
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import fields, is_dataclass, replace
from typing import Any

from cmtw.model.errors import InputError

DAY = 1440
_ZERO = dt.datetime(1, 1, 1)
_OF_DAY = re.compile(r"(?i)([0-9]{1,2}):([0-5][0-9])(?::([0-5][0-9](?:\.[0-9]+)?))? ?([ap]m)?")


class Minutes(float):
    """A length."""


class OfDay(Minutes):
    """Since the midnight of a day that is not named."""


class Dated(Minutes):
    """On the wall clock of its `moment`, since the year 1."""

    moment: dt.datetime


def moment_of(value: Any, place: str) -> Minutes | None:
    """None if it is no time of day and no datetime."""
    if isinstance(value, str):
        if found := _OF_DAY.fullmatch(value.strip()):
            hours, half = int(found[1]), (found[4] or "").lower()
            if half and not 0 < hours <= 12:
                return None
            hours = hours % 12 + 12 * (half == "pm") if half else hours
            return OfDay(hours * 60 + int(found[2]) + float(found[3] or 0) / 60)
        if re.match(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d", value.strip()):
            with suppress(ValueError):
                value = dt.datetime.fromisoformat(re.sub("[Zz]$", "+00:00", value.strip()))
    if isinstance(value, dt.datetime) and value == value:
        return _dated(value)
    if isinstance(value, dt.time):
        if value.tzinfo:
            raise InputError(f"{place} has a zone but no date; give a datetime")
        return OfDay(value.hour * 60 + value.minute + (value.second + value.microsecond / 1e6) / 60)
    return None


def _dated(moment: dt.datetime) -> Dated:
    local = dt.datetime.combine(moment.date(), moment.time())
    dated = Dated((local - _ZERO) / dt.timedelta(minutes=1))
    dated.moment = moment
    return dated


def closing(opens: float, closes: float) -> float:
    """A time of day that closes a span is the next one after its opening."""
    if not (isinstance(closes, OfDay) and isinstance(opens, OfDay | Dated)):
        return closes
    length = closes - opens % DAY + DAY * (closes < opens % DAY)
    if isinstance(opens, Dated):
        return _dated(opens.moment + dt.timedelta(minutes=length))
    return closes if closes >= opens else OfDay(opens + length)


def on_one_clock(parts: Mapping[str, Any], extra: Mapping[str, Any]) -> dict[str, Any]:
    """The `parts` of a problem with plain numbers, and its `extra` with what they count."""
    given = list(_minutes_in(parts))
    moments = [each.moment for each in given if isinstance(each, Dated)]
    zone = next((moment.tzinfo for moment in moments if moment.tzinfo), None)
    if zone and (name := extra.get("_timezone")):
        with suppress(KeyError, ValueError):
            import zoneinfo

            zone = zoneinfo.ZoneInfo(str(name))

    def local(moment: dt.datetime) -> dt.datetime:
        moment = moment.astimezone(zone) if moment.tzinfo else moment
        return dt.datetime.combine(moment.date(), moment.time())

    dates = sorted({local(moment).date() for moment in moments})
    zero = _day_zero(extra) or (dates[0] if dates else None)
    if zero and dates and dates[0] < zero:
        raise InputError(f"{dates[0]} is before the problem's first day, {zero}")
    if dates[1:] and (dates[-1] - dates[0]).days > 1 and any(isinstance(e, OfDay) for e in given):
        raise InputError(
            f"some times have no date, but others lie from {dates[0]} to {dates[-1]}; "
            "give each its date"
        )
    scale = 60 if extra.get("_unit") == "second" else 1
    today = (dates[0] - zero).days * DAY if zero and dates else 0

    def plain(value: Minutes) -> float:
        if isinstance(value, Dated) and zero:
            since = local(value.moment) - dt.datetime.combine(zero, dt.time())
            return since / dt.timedelta(seconds=60 / scale)
        return scale * (float(value) + today * isinstance(value, OfDay))

    said = {"_unit": extra.get("_unit") or "minute"} | ({"_day_zero": str(zero)} if zero else {})
    if key := getattr(zone, "key", None):
        said["_timezone"] = key
    return {**_changed(parts, plain), "extra": {**extra, **said}}


def _day_zero(extra: Mapping[str, Any]) -> dt.date | None:
    try:
        return dt.date.fromisoformat(str(extra["_day_zero"])) if extra.get("_day_zero") else None
    except ValueError:
        raise InputError(f"extra._day_zero is no date: {extra['_day_zero']!r}") from None


def _members(value: Any) -> Mapping[Any, Any]:
    if isinstance(value, Mapping):
        return value
    if isinstance(value, tuple | list):
        return dict(enumerate(value))
    if is_dataclass(value):
        return {f.name: getattr(value, f.name) for f in fields(value) if f.name != "extra"}
    return {}


def _minutes_in(value: Any) -> Iterator[Minutes]:
    if isinstance(value, Minutes):
        yield value
    for member in _members(value).values():
        yield from _minutes_in(member)


def _changed(value: Any, plain: Any) -> Any:
    if isinstance(value, Minutes):
        return plain(value)
    members = _members(value)
    changed = {key: _changed(own, plain) for key, own in members.items()}
    if all(changed[key] is own for key, own in members.items()):
        return value
    if isinstance(value, Sequence):
        return tuple(changed.values())
    return changed if isinstance(value, Mapping) else replace(value, **changed)
