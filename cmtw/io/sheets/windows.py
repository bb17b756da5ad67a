"""The grammar of windows: `Mon-Fri 8:30-12:00, 2-4pm; 2025-03-08 22:00-02:00`.

Some forms, such as `9-12` and `3/4/2025`, mean nothing until the whole sheet has been seen. They
are kept as written here, and `calendar` settles them.
"""

import re
import unicodedata
from typing import NamedTuple

from cmtw.io import limits
from cmtw.io.sheets.cells import quoted
from cmtw.model import InputError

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
DAY_NAMES = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")

_MONTH = rf"(?:{'|'.join(MONTHS)})[a-z]{{0,6}}\.?"
_TOKEN = re.compile(
    rf"""
      (?P<always>24/7|24\ ?h(?:ours|rs)?$|any\ ?time|all\ day|always|any\b)
    | (?P<date>(?:
          \d{{4}}(?P<mark>[-/.])\d\d?(?P=mark)\d\d?
        | \d\d?(?P<other>[-/.])\d\d?(?P=other)\d{{4}}
        | \d\d?/\d\d?/\d\d | \d\d?\.\d\d?\.\d\d(?=\ +\d|$)
        | \d\d?\.?[-\ ]{_MONTH}[-\ ]\d{{4}} | {_MONTH}\ \d\d?,?\ \d{{4}}
      )(?![\d:]))(?:t(?=\d))?
    | (?P<time>(?P<digits>\d{{1,20}}(?::\d\d(?::\d\d)?|h\d\d|\.\d{{1,20}})?)(?!\d)
        \ ?(?:(?P<suffix>[ap])(?:\.?m\b\.?|\b)|(?P<hour>uhr|hrs|h)\b)?)
    | (?P<dash>-+|~|\.\.+|(?:to|until|till|bis|through|thru)\b)
    | (?P<before>(?:before|by)\b) | (?P<after>(?:after|from|ab|von)\b)
    | (?P<closed>(?:closed|off|geschlossen)\b)
    | (?P<comma>[,&+/]|(?:and|or|und)\b)
    | (?P<word>[a-z]+)\.?:?
    | (?P<space>[\s():]+)
    """,
    re.VERBOSE | re.ASCII,
)
_USUAL = re.compile(rf" ?(?:({'|'.join(DAY_NAMES)}) )?(\d\d?:\d\d)-(\d\d?:\d\d)", re.ASCII)
"""Most cells hold only this form, which needs no parser."""
_SHORTHANDS = [
    (re.compile(pattern), meaning)
    for pattern, meaning in [
        ("[\u2010-\u2015\u2212→]", "-"),
        (r"\b(12 )?noon\b", "12:00pm"),
        (r"\b(12 )?midnight\b", "12:00am"),
        (r"\b([a-z]+day), (?=\S+ \d\d?,? \d{4}|\d\S* \w+ \d{4}|[\d./-]{8})", r"\1 "),
        (r"\bweekdays\b", "mon-fri"),
        (r"\bweekends?\b", "sat-sun"),
        (r"\b(daily|every ?day)\b:?", ""),
    ]
]

Day = int | str
"""A weekday, from 0 for Monday, or a date as it was written, perhaps with "(Tue)" after it."""
Days = tuple[tuple[Day, Day], ...]
"""Ranges of days, both ends included. No ranges means every day."""


class Time(NamedTuple):
    """`half` is "a" or "p". Without `on_clock` the digits may be hours, minutes or HHMM."""

    digits: str
    half: str = ""
    on_clock: bool = False


class Window(NamedTuple):
    """A missing time is the day's start or end. `last_day` is where it closes, if that is said."""

    days: Days = ()
    opens: Time | None = None
    closes: Time | None = None
    last_day: Day | None = None
    unit: float | None = None
    place: str = ""


def parse(text: str) -> list[Window]:
    """The windows of a cell. None are left if all that it says is "closed"."""
    limits.at_most(limits.WINDOWS * 100, len(text), "characters of windows")
    usual = [_USUAL.fullmatch(group) for group in text.split(";", limits.WINDOWS)]
    if all(usual) and len(usual) <= limits.WINDOWS:
        return [_usual_window(*match.groups()) for match in usual if match]
    plain = unicodedata.normalize("NFKC", text).casefold()
    for pattern, meaning in _SHORTHANDS:
        plain = pattern.sub(meaning, plain)
    windows = []
    for group in re.split(r"[;|\n]", plain):
        if re.fullmatch(r"\d+(,\d+)? ?- ?\d+(,\d+)?", group := group.strip()):
            group = group.replace(",", ".")
        try:
            windows += _Parser(group).windows()
        except _Unreadable:
            raise InputError(
                f"cannot read {quoted(group if re.search('[;|]', text) else text)} as a window; "
                "write it like 08:30-09:00 or Mon 9:00-12:00"
            ) from None
        limits.at_most(limits.WINDOWS, len(windows), "windows")
    return windows


def _usual_window(day: str | None, opens: str, closes: str) -> Window:
    days = ((DAY_NAMES.index(day), DAY_NAMES.index(day)),) if day else ()
    return Window(days, Time(opens, on_clock=True), Time(closes, on_clock=True))


def parse_days(text: str) -> Days:
    """Days without times, such as `Mon-Wed, Fri`."""
    try:
        windows = parse(text)
    except InputError:
        windows = []
    if not windows or any(window.opens or window.closes for window in windows):
        if re.fullmatch(r"daily|every ?day|all", text.casefold()):
            return ((0, 6),)
        raise InputError(f"expected days like Mon-Fri, Tue,Thu or 2025-03-04, not {quoted(text)}")
    return tuple(days for window in windows for days in window.days)


class _Unreadable(Exception):
    pass


class _Parser:
    """Reads the text between two semicolons, in which days hold until others are named."""

    def __init__(self, text: str) -> None:
        self.kinds: list[str] = []
        self.values: list[Day | Time] = []
        self.position = 0
        done = 0
        while done < len(text):
            token = _TOKEN.match(text, done)
            if token is None:
                raise _Unreadable
            self._add(token)
            done = token.end()

    def _add(self, token: re.Match[str]) -> None:
        kind = token.lastgroup or ""
        value: Day | Time = token[kind]
        if kind == "word":
            if token[kind] not in WEEKDAYS:
                raise _Unreadable
            kind, value = "day", WEEKDAYS[token[kind]]
        elif kind == "date":
            kind = "day"
            if self.kinds[-1:] == ["day"] and isinstance(weekday := self.values[-1], int):
                del self.kinds[-1], self.values[-1]
                value = f"{value} ({DAY_NAMES[weekday]})"
        elif kind == "time":
            digits, half = token["digits"].replace("h", ":"), token["suffix"] or ""
            value = Time(digits, half, bool(":" in digits or half or token["hour"]))
        if kind != "space":
            self.kinds.append(kind)
            self.values.append(value)

    def _sees(self, *kinds: str) -> bool:
        return tuple(self.kinds[self.position : self.position + len(kinds)]) == kinds

    def _takes(self, *kinds: str) -> bool:
        seen = self._sees(*kinds)
        self.position += len(kinds) * seen
        return seen

    def _time(self, back: int = 1) -> Time:
        value = self.values[self.position - back]
        assert isinstance(value, Time)
        return value

    def _day(self, back: int = 1) -> Day:
        value = self.values[self.position - back]
        assert not isinstance(value, Time)
        return value

    def windows(self) -> list[Window]:
        windows: list[Window] = []
        days: Days = ()
        while self.position < len(self.kinds):
            if self._takes("comma"):
                continue
            if not self._sees("day"):
                windows += self._times(days)
                continue
            trails = bool(windows) and not days and self.kinds[self.position - 1] != "comma"
            days = self._days()
            if self.position == len(self.kinds):
                named = [window._replace(days=days) for window in windows]
                return named if trails else [*windows, Window(days)]
            if trails:
                raise _Unreadable  # "9-12 Mon 14-16 Tue" could go either way.
        return windows

    def _days(self) -> Days:
        days = []
        while True:
            if self._takes("day", "dash", "day"):
                days.append((self._day(3), self._day()))
            elif self._takes("day"):
                days.append((self._day(), self._day()))
            elif not self._takes("comma"):
                return tuple(days)

    def _times(self, days: Days) -> list[Window]:
        if self._takes("closed"):
            return []
        if self._takes("always"):
            return [Window(days)]
        if self._takes("before", "time") or self._takes("dash", "time") and self._is_until():
            return [Window(days, None, self._time())]
        open_ended = self._takes("after")
        if self._takes("time", "dash", "time"):
            return [Window(days, self._time(3), self._time())]
        if self._takes("time", "dash", "day", "time") and len(days) == 1:
            return [Window(days, self._time(4), self._time(), self._day(2))]
        if self._takes("time") and not self._sees("time") and not self._sees("dash"):
            if open_ended:
                return [Window(days, self._time())]
            if self._time().on_clock:
                return [Window(days, self._time(), self._time())]
        raise _Unreadable

    def _is_until(self) -> bool:
        """Whether the dash before the time just taken was a word, and so not a minus sign."""
        if not str(self.values[self.position - 2]).isalpha():
            raise _Unreadable
        return True
