"""The meaning of single cells: text, numbers, durations and lists."""

import datetime as dt
import math
import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from numbers import Real
from typing import Any

from cmtw.model import InputError, lengths, values

MINUTES_IN = lengths.MINUTES_IN
DAY_ZERO, DAY_ZERO_1904 = dt.datetime(1899, 12, 30), dt.datetime(1904, 1, 1)
"""Where Excel's two calendars begin."""

_DAY_COUNTS = (dt.datetime(2009, 7, 6), dt.datetime(2091, 8, 25))
"""The dates that a plain number may stand for: days 40,000 to 70,000 of the usual calendar."""
_NOTHING = {"-", "–", "—", "n/a", "na", "null", "none"}
_PLAIN = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_EITHER = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_GROUPED = re.compile(r"([-+]?[1-9][0-9]{0,2}([., '’])[0-9]{3}(?:\2[0-9]{3})*)(?:([.,])([0-9]+))?")


class Number1904(float):
    """A number in a workbook that counts its days from 1904. It may be a date, unformatted."""

    @classmethod
    def of(cls, cell: Any) -> Any:
        return cls(cell) if type(cell) in (int, float) and 30_000 < cell < 70_000 else cell


def is_blank(cell: Any) -> bool:
    return cell is None or isinstance(cell, str) and cell.casefold() in _NOTHING


def as_text(cell: Any) -> str:
    """The cell as a person would type it."""
    if cell is None or isinstance(cell, str):
        return cell or ""
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() and abs(cell) < 1e16 else repr(cell)
    if isinstance(cell, dt.datetime | dt.time) and cell.tzinfo is not None:
        return _with_zone(cell)
    if isinstance(cell, dt.datetime) and cell.year > 1900:
        return f"{cell:%Y-%m-%d} {_clock(_since_midnight(cell.time()))}".removesuffix(" 00:00")
    if (minutes := _clock_minutes(cell)) is not None:
        return _clock(minutes)
    if isinstance(cell, list | tuple):
        return "; ".join(map(as_text, cell))
    return str(cell)


def _with_zone(cell: dt.datetime | dt.time) -> str:
    """Such as 2026-03-02T08:00:00+01:00[Europe/Berlin]. The name tells other days' offsets."""
    name = str(cell.tzinfo)
    is_place = re.fullmatch(r"(A[a-z]+|Europe|Indian|Pacific)(/[A-Za-z_-]+)+", name)
    return cell.isoformat() + (f"[{name}]" if is_place else "")


def _since_midnight(time: dt.time) -> float:
    return time.hour * 60 + time.minute + round(time.second + time.microsecond / 1e6) / 60


def _clock_minutes(cell: Any) -> float | None:
    if getattr(cell, "tzinfo", None) is not None:
        return None
    if isinstance(cell, dt.time):
        return _since_midnight(cell)
    if isinstance(cell, dt.timedelta):
        return round(cell.total_seconds()) / 60
    if isinstance(cell, dt.datetime) and cell.year <= 1900:
        # Excel's times of 24:00 and later are dates at the start of its calendar.
        days = max((cell.date() - dt.date(1899, 12, 31)).days, 0)
        return days * 1440 + _since_midnight(cell.time())
    return None


def _clock(minutes: float) -> str:
    whole, seconds = divmod(round(minutes * 60), 60)
    return f"{whole // 60:02}:{whole % 60:02}" + (f":{seconds:02}" if seconds else "")


def _digits(text: str) -> str:
    return text if text.isascii() else unicodedata.normalize("NFKC", text).replace("−", "-")


def decimal_marks(cells: Iterable[Any], *, small: bool = False) -> set[str]:
    """The marks that these cells prove to be decimal. `small` numbers have no thousands."""
    marks = set()
    for cell in cells:
        if isinstance(cell, str) and len(cell) < 100 and ("," in cell or "." in cell):
            text = _digits(cell)
            if _EITHER.fullmatch(text) and not small:
                continue
            grouped = _GROUPED.fullmatch(text)
            if grouped and not _EITHER.fullmatch(text):
                marks.add(grouped[3] or {".": ",", ",": "."}[grouped[2]])
            elif _PLAIN.fullmatch(text.replace(",", ".")):
                marks.add("," if "," in text else ".")
    return marks


def number(cell: Any, marks: set[str]) -> float:
    """A number however it is written. `marks` are the decimal marks that the sheet may use."""
    if isinstance(cell, Real | Decimal) and not isinstance(cell, bool):
        return values.number(
            float(cell) if isinstance(cell, Decimal) else cell, "the value", least=-math.inf
        )
    text = _digits(as_text(cell))
    if len(text) < 16 and text.isascii() and text.isdecimal():
        return float(text)
    if _EITHER.fullmatch(text):
        mark = text[-4]
        if len(marks) != 1:
            raise InputError(
                f"{text!r} could be {text.replace(mark, '')} or a fraction; "
                f"write {text.replace(mark, '')} or {text}0"
            )
        return float(text.replace(mark, "." if mark in marks else ""))
    if len(text) < 100:
        grouped = _GROUPED.fullmatch(text)
        if grouped and grouped[2] != grouped[3]:
            text = f"{grouped[1].replace(grouped[2], '')}.{grouped[4] or 0}"
        if _PLAIN.fullmatch(text := text.replace(",", ".")):
            return values.number(float(text), "the value", least=-math.inf)
    raise InputError(f"expected a number, not {quoted(cell)}")


def quoted(cell: Any) -> str:
    text = as_text(cell)
    return repr(text if len(text) <= 80 else text[:77] + "...")


def degrees(cell: Any, key: str) -> float:
    """A latitude or longitude, such as 48.1, 48,1 or 48.1° N."""
    if not isinstance(cell, str):
        return number(cell, set())
    letters = "NS" if key == "lat" else "EW"
    text = _digits(cell).upper()
    side = text[-1] if text[-1] in letters and text[0] != "-" else ""
    text = text.removesuffix(side).rstrip(" °")
    if not _PLAIN.fullmatch(text[:100].replace(",", ".")):
        raise InputError(f"expected decimal degrees, not {quoted(cell)}")
    return number(text.replace(",", "."), {"."}) * (-1 if side == letters[1] else 1)


def duration(cell: Any, marks: set[str], unit: float | None) -> float:
    """Minutes from 10, 10 min, 90 s, 0:10, 00:05:00, 1h30, 1.5 h, PT5M or a time cell.

    `unit` is that of a plain number, in minutes.
    """
    if (minutes := _clock_minutes(cell)) is not None:
        return minutes
    text = _digits(cell).casefold() if isinstance(cell, str) and len(cell) < 100 else ""
    if unit == 1 and re.fullmatch(r"0*[1-9][0-9]*:[0-5][0-9]", text):
        raise InputError(f"{quoted(cell)} could be hours or minutes; write a plain number")
    if re.search(r"[0-9]", text) and re.search(r"[a-df-z:]", text):
        minutes = lengths.minutes_of(text, lambda amount: number(amount, marks))
        if minutes is None:
            raise InputError(
                f"expected a length of time like 10, 10 min or 1h30, not {quoted(cell)}"
            )
        return minutes
    return lengths.in_minutes(number(cell, marks), unit or 1)


def counted_date(cell: Any) -> dt.datetime | None:
    """The moment that a number stands for, if it may be one of Excel's dates, unformatted."""
    text = as_text(cell).replace(",", ".")
    if not re.fullmatch(r"[0-9]{5}(\.[0-9]+)?", text):
        return None
    day_zero = DAY_ZERO_1904 if isinstance(cell, Number1904) else DAY_ZERO
    moment = day_zero + dt.timedelta(seconds=round(float(text) * 86_400))
    return moment if _DAY_COUNTS[0] <= moment < _DAY_COUNTS[1] else None


def date(cell: Any) -> str:
    """The text of a cell that names days. Unformatted, Excel shows a date as a count of days."""
    if isinstance(cell, dt.datetime) and cell.tzinfo is not None and cell.time() == dt.time():
        return str(cell.date())  # A day as such, which is the same in every zone.
    return re.sub(r"[ T]00:00(:00(\.0+)?)?$", "", as_text(counted_date(cell) or cell))


def parts(cell: Any, separators: str) -> list[Any]:
    """The items of a cell that holds a list."""
    if isinstance(cell, list | tuple):
        return list(cell)
    if not isinstance(cell, str):
        return [cell]
    if cell.startswith("[") and cell.endswith("]"):
        cell, separators = re.sub("['\"]", "", cell[1:-1]), ","
    return [item.strip() for item in re.split(f"[{separators}\n]", cell) if item.strip()]
