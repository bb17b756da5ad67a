"""Validation of single values. `place` is how a message names the value."""

import dataclasses
import datetime
import math
import reprlib
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from numbers import Integral, Real
from typing import Any, NoReturn, TypeVar

import numpy as np

from cmtw.model import times
from cmtw.model.errors import InputError, suggestion

LARGEST = 1e19
"""No finite number may be larger, which leaves the kernel room for its own infinities."""

Span = tuple[float, float]
_Item = TypeVar("_Item")


def shown(value: object) -> str:
    return reprlib.repr(value.item() if isinstance(value, np.generic) else value)


def number(
    value: Any, place: str, *, least: float = 0.0, most: float = math.inf, endless: bool = False
) -> float:
    """A number from `least` to `most`, which may be infinite only if `endless`."""
    if type(value) not in (int, float) and (isinstance(value, bool) or not isinstance(value, Real)):
        raise InputError(f"{place} must be a number, not {shown(value)}")
    if value != value:
        raise InputError(f"{place} is NaN, not a number")
    if value < least:
        rule = "must not be negative" if least == 0 else f"must be at least {least:g}"
        raise InputError(f"{place} {rule}, but is {shown(value)}")
    if value > most:
        raise InputError(f"{place} must be at most {most:g}, but is {shown(value)}")
    if abs(value) > LARGEST:
        if endless and value > 0:
            return math.inf
        raise InputError(f"{place} must be finite and at most {LARGEST:g}, but is {shown(value)}")
    return float(value)


def moment(value: Any, place: str, owner: object, *, endless: bool = False) -> float:
    """A number on the problem's clock; or a clock time or datetime, for which it flags `owner`."""
    if type(value) in (int, float):
        return number(value, place, endless=endless)
    found = value if isinstance(value, times.Minutes) else times.moment_of(value, place)
    if found is None or owner is None:
        if owner is not None and isinstance(value, str):
            raise InputError(
                f'{place} must be a number, or a time like "09:30" or "2027-01-11T09:30", '
                f"not {shown(value)}"
            )
        return number(value, place, endless=endless)
    settle(owner, _has_units=True)
    return found


def length(value: Any, place: str, owner: object, *, endless: bool = False) -> float:
    """Likewise a timedelta, or text such as `45min`."""
    if type(value) in (int, float):
        return number(value, place, endless=endless)
    minutes: float | None = value if isinstance(value, times.Minutes) else None
    if isinstance(value, datetime.timedelta):
        minutes = value / datetime.timedelta(minutes=1)
    elif isinstance(value, str):
        from cmtw.model.lengths import minutes_of

        with suppress(ValueError):
            minutes = minutes_of(value, lambda amount: float(amount.replace(",", ".")))
    if minutes is None:
        return number(value, place, endless=endless)
    settle(owner, _has_units=True)
    return times.Minutes(number(minutes, place))


def has_units(owner: object) -> bool:
    """Whether it holds a time that is not yet on a problem's clock."""
    return hasattr(owner, "_has_units")


def positive(value: Any, place: str) -> float:
    result = number(value, place)
    if result == 0:
        raise InputError(f"{place} must be more than 0")
    return result


def whole(value: Any, place: str, *, least: int = 0) -> int:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise InputError(f"{place} must be a whole number, not {shown(value)}")
    if int(value) < least:
        raise InputError(f"{place} must be at least {least}, but is {value}")
    return int(value)


def flag(value: object, place: str) -> bool:
    if value not in (True, False):
        raise InputError(f"{place} must be true or false, not {shown(value)}")
    return bool(value)


def text(value: Any, place: str) -> str:
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"{place} must be text that is not empty, but is {shown(value)}")
    return str(value)


def choice(value: Any, place: str, options: Collection[str]) -> str:
    if not isinstance(value, str) or value not in options:
        raise InputError(
            f"{place} must be one of {', '.join(options)}, not {shown(value)}"
            + suggestion(value, options)
        )
    return value


def is_list(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)


def items(value: Any, place: str) -> tuple[Any, ...]:
    if not is_list(value):
        raise InputError(f"{place} must be a list, not {shown(value)}")
    return tuple(value)


def mapping(value: Any, place: str, what: str) -> Mapping[Any, Any]:
    """`what` says what it must map to what."""
    if not isinstance(value, Mapping):
        raise InputError(f"{place} must map {what}, not {shown(value)}")
    return value


def instance(value: Any, place: str, *kinds: type) -> None:
    """Refuse anything but one of these public classes."""
    if not isinstance(value, kinds):
        wanted = " or ".join(f"cmtw.{kind.__name__}" for kind in kinds)
        raise InputError(f"{place} must be a {wanted}, not {shown(value)}")


def instances(value: Any, place: str, kind: type[_Item]) -> tuple[_Item, ...]:
    listed = items(value, place)
    for at, item in enumerate(listed):
        instance(item, f"{place}[{at}]", kind)
    return listed


def span(value: Any, place: str, owner: object = None) -> Span:
    """An `[open, close]` pair. A close of None never comes. See `moment` for the `owner`."""
    pair = tuple(value) if is_list(value) else ()
    if len(pair) != 2:
        raise InputError(f"{place} must be a pair [open, close], not {shown(value)}")
    opens = moment(pair[0], f"{place}: its opening time", owner)
    if pair[1] is None:
        return opens, math.inf
    closes = moment(pair[1], f"{place}: its closing time", owner, endless=True)
    if isinstance(opens, times.Minutes) or isinstance(closes, times.Minutes):
        return opens, times.closing(opens, closes)  # They are compared on the problem's clock.
    if closes < opens:
        raise InputError(f"{place} closes at {closes:.15g}, before it opens at {opens:.15g}")
    return opens, closes


def windows(value: Any, who: str, owner: object) -> tuple[Span, ...] | None:
    if value is None:
        return None
    given = enumerate(items(value, f"{who}: windows"))
    spans = tuple(span(pair, f"{who}: windows[{at}]", owner) for at, pair in given)
    if not spans:
        raise InputError(f"{who}: windows is empty; leave it out to mean always open")
    return spans


def merged(spans: Iterable[Span] | None) -> tuple[Span, ...]:
    """Sorted and disjoint: those that touch or overlap become one. None is all time."""
    disjoint: list[Span] = []
    for opens, closes in sorted(spans or [(0.0, math.inf)]):
        if disjoint and opens <= disjoint[-1][1]:
            disjoint[-1] = (disjoint[-1][0], max(disjoint[-1][1], closes))
        else:
            disjoint.append((opens, closes))
    return tuple(disjoint)


def amounts(value: Any, place: str, *, endless: bool = False) -> float | tuple[float, ...]:
    """One load, or one for each dimension."""
    if not is_list(value):
        return number(value, place, endless=endless)
    return tuple(
        math.inf if endless and item is None else number(item, f"{place}[{at}]", endless=endless)
        for at, item in enumerate(value)
    )


def names(value: Any, place: str) -> tuple[str, ...]:
    listed = [value] if isinstance(value, str) else items(value, place)
    return tuple(sorted({text(item, f"{place}: each name") for item in listed}))


class FrozenDict(dict[str, Any]):
    """A dictionary that cannot be changed, and can be hashed and pickled."""

    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError("this mapping cannot be changed")

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self))

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenDict, (dict(self),)


def changed_fields(owner: Any) -> dict[str, Any]:
    """The fields of a dataclass that differ from their defaults."""
    changed = {}
    for field in dataclasses.fields(owner):
        value, make = getattr(owner, field.name), field.default_factory
        usual = field.default if make is dataclasses.MISSING else make()
        if isinstance(value, np.ndarray) or value != usual:
            changed[field.name] = value
    return changed


def settle(owner: object, **fields: Any) -> None:
    """Store validated fields on a frozen dataclass while it is being made."""
    for name, value in fields.items():
        object.__setattr__(owner, name, value)


def settle_optional(owner: object, who: str, *keys: str) -> None:
    for key in keys:
        if getattr(owner, key) is not None:
            settle(owner, **{key: number(getattr(owner, key), f"{who}: {key}")})


def settle_lengths(owner: object, who: str, *keys: str) -> None:
    """Those that are not None."""
    for key in keys:
        if getattr(owner, key) is not None:
            settle(owner, **{key: length(getattr(owner, key), f"{who}: {key}", owner)})


def extra(given: Any, who: str) -> FrozenDict:
    if not isinstance(given, Mapping) or not all(isinstance(key, str) for key in given):
        raise InputError(f"{who}: extra must map names to values, but is {shown(given)}")
    return FrozenDict(given)
