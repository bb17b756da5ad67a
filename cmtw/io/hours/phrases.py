"""Tokens joined into phrases: days, hours, and the words that say how these hang together."""

from typing import Any, NamedTuple

from cmtw.io.hours.tokens import Token, Unreadable
from cmtw.io.hours.written import (
    DAY,
    DAY_NAMES,
    Dates,
    Days,
    Holidays,
    Season,
    Selector,
    Time,
    Weekdays,
    Weeks,
    Window,
    days_of,
    single_day,
)

_LETTERS = {"closed": "C", "off": "O", "not": "N", "except": "X", "lunch": "L", "open": "W"}
_LETTERS |= {"bracket": "(", "end": ")", "comment": "Q"}
_COMMAS = ("comma", "and", "slash")
_DASHES = ("dash", "to")
_UNTIL, _SINCE = ("before", "by", "to"), ("after", "from")
_DAYS = ("weekday", "date", "yearly", "selector", "holidays")


class Phrase(NamedTuple):
    """`letter` is D for `Days`, H for the hours of a `Window`, or one of `_LETTERS` or a comma."""

    letter: str
    value: Any = None


class Phraser:
    def __init__(self, tokens: list[Token]) -> None:
        self.tokens, self.at = _without_idle_brackets(tokens), 0
        self.found: list[Phrase] = []

    def phrases(self) -> list[Phrase]:
        while self.at < len(self.tokens):
            token = self.tokens[self.at]
            if self._takes(_COMMAS):
                self.found.append(Phrase(","))
            elif self._takes(tuple(_LETTERS)):
                self.found.append(Phrase(_LETTERS[token.kind], token.value))
            elif self._sees((*_UNTIL, *_SINCE), "date", "time"):
                self._since_or_until()
            elif self._sees_days():
                self.found.append(Phrase("D", self.days()))
            else:
                self.found.append(Phrase("H", self._hours()))
        return self.found

    def _sees(self, *kinds: str | tuple[str, ...], after: int = 0) -> bool:
        ahead = self.tokens[self.at + after : self.at + after + len(kinds)]
        return len(ahead) == len(kinds) and all(
            token.kind == kind if isinstance(kind, str) else token.kind in kind
            for token, kind in zip(ahead, kinds, strict=True)
        )

    def _takes(self, *kinds: str | tuple[str, ...]) -> bool:
        seen = self._sees(*kinds)
        self.at += len(kinds) * seen
        return seen

    def _taken(self, back: int = 1) -> Any:
        return self.tokens[self.at - back].value

    def _sees_days(self, after: int = 0) -> bool:
        return (
            self._sees(_DAYS, after=after)
            or self._sees((*_UNTIL, *_SINCE), "date", after=after)
            or self._sees("from", ("weekday", "yearly"), _DASHES, after=after)
        )

    def days(self) -> Days:
        """A list of days. Weekdays that stand beside a period, with no comma, narrow it down."""
        lists: list[list[Selector]] = [[self._selector()]]
        while True:
            commas = 0
            while self._sees(_COMMAS, after=commas):
                commas += 1
            if not self._sees_days(commas) or self._sees(_UNTIL + _SINCE, "date", "time"):
                return tuple(map(tuple, lists))
            is_either = commas > 0 and self.tokens[self.at].value in ("or", "oder", "ou")
            self.at += commas
            selector, last = self._selector(), lists[-1][-1]
            if _bound_a_period(last, selector) and not is_either:
                lists.append([selector])
            elif commas or _family(selector) == _family(last):
                lists[-1].append(selector)
            else:
                lists.append([selector])

    def _selector(self) -> Selector:
        word = self.tokens[self.at].kind
        if self._takes(_UNTIL, "date"):
            return Dates("", self._taken(), exclusive=word == "before")
        is_since = self._takes(_SINCE)
        dashes = (*_DASHES, "and") if is_since else _DASHES
        if self._takes("date", dashes, "date"):
            return Dates(self._taken(3), self._taken())
        if self._takes("weekday", dashes, "weekday"):
            return Weekdays(self._taken(3), self._taken())
        if self._takes("yearly", dashes, "yearly"):
            return Season(self._taken(3)[0], self._taken()[1])
        if self._sees(_DAYS, _DASHES, _DAYS) and not self._sees("weekday", "to", "date"):
            raise Unreadable("a range of days cannot mix a weekday and a date")
        if self._takes("date"):
            date = self._taken()
            if is_since:
                return Dates(date, "", exclusive=word == "after")
            if not self._sees("weekday", _DASHES + _COMMAS) and self._takes("weekday"):
                date = f"{date} ({DAY_NAMES[self._taken()]})"
            return Dates(date, date)
        if self._takes("weekday"):
            return Weekdays(self._taken(), self._taken())
        if self._takes("yearly"):
            return Season(*self._taken())
        if self._takes("holidays"):
            return Holidays()
        if self._takes("selector"):
            return self._taken()  # type: ignore[no-any-return]
        raise Unreadable

    def _since_or_until(self) -> None:
        """Such as `before 2026-11-19 12:00`."""
        is_until = self._sees(_UNTIL)
        if self._sees("time", _DASHES, after=2):
            is_range_of_days = is_until or not self._sees("date", after=4)
            if is_range_of_days:
                self.found.append(Phrase("D", ((self._selector(),),)))
            else:
                self.at += 1
            return
        self.at += 3
        opens, closes = (None, self._taken()) if is_until else (self._taken(), None)
        self.found.append(Phrase("D", days_of(self._taken(2))))
        self.found.append(Phrase("H", Window((), opens, closes, endless=True)))

    def _hours(self) -> Window:
        last = self.found[-1] if self.found else Phrase("")
        day = single_day(last.value) if last.letter == "D" else None
        if self._takes("always"):
            return Window()
        if last.letter == "D" and self._sees("dash", "time", _DASHES):
            self.at += 1  # As in "Mon - 9:00-12:00".
        if self._takes(_UNTIL, "time"):
            return Window((), None, self._taken())
        is_between = self._sees("from") and self.tokens[self.at].value in ("between", "zwischen")
        is_since = self._takes(_SINCE)
        if not self._takes("time"):
            raise Unreadable
        opens: Time = self._taken()
        dashes: tuple[str, ...] = (*_DASHES, "and") if is_between else _DASHES
        is_interval = isinstance(day, str) and opens.on_clock
        if is_interval and not any(token.kind in _DASHES for token in self.tokens[self.at :]):
            dashes = (*dashes, "slash")  # ISO 8601 writes an interval so.
        if self._takes(dashes, "time"):
            window = _range(opens, self._taken())
            self._takes("plus")  # It may stay open longer, which nobody can plan on.
            return window
        if day is not None and self._takes(dashes, ("weekday", "date"), "time"):
            return _range(opens, self._taken())._replace(last_day=self._taken(2))
        if self._takes("period"):
            return _lasting(opens, self._taken())
        if self._sees("time") or self._sees(_DASHES) or is_between:
            raise Unreadable
        if self._takes("plus") or is_since:
            return Window((), opens)
        if not opens.on_clock:
            raise Unreadable
        return Window((), opens, opens)


def _range(opens: Time, closes: Time) -> Window:
    """A zone that is written once holds for both ends."""
    zone = opens.zone or closes.zone
    opens, closes = (time._replace(zone=time.zone or zone) for time in (opens, closes))
    return Window((), opens, closes)


def _lasting(opens: Time, minutes: int) -> Window:
    hours, _, rest = opens.digits.partition(":")
    if opens.half or not rest:
        raise Unreadable
    days, end = divmod(int(hours) * 60 + int(rest[:2]) + minutes, DAY)
    digits = f"{end // 60:02}:{end % 60:02}{rest[2:]}"
    return Window((), opens, opens._replace(digits=digits, days_later=days))


def _bound_a_period(one: Selector, other: Selector) -> bool:
    """As in `after 2026-03-03 and before 2026-03-06`."""
    return isinstance(one, Dates) and isinstance(other, Dates) and not (one.last or other.first)


def _family(selector: Selector) -> str:
    if isinstance(selector, Weeks):
        return "weeks"
    return "period" if isinstance(selector, Dates | Season) else "weekday"


def _without_idle_brackets(tokens: list[Token]) -> list[Token]:
    """Brackets only matter round a closure or round a rule with days and hours of its own."""
    kept: list[Token] = []
    begun = None
    for token in tokens:
        if token.kind == "end" and begun is None or token.kind == "bracket" and begun is not None:
            raise Unreadable("its brackets do not pair up")
        kept.append(token)
        if token.kind == "bracket":
            begun = len(kept) - 1
        elif token.kind == "end" and begun is not None:
            inside = {token.kind for token in kept[begun + 1 : -1]}
            has_days, has_hours = bool(inside & {*_DAYS}), bool(inside & {"time", "always"})
            is_closure = bool(inside & {"closed", "off", "not", "except", "lunch"})
            if not (has_days and has_hours or is_closure and (has_days or has_hours)):
                if has_hours and begun and kept[begun - 1].kind in ("time", "always"):
                    raise Unreadable("say what the hours in brackets are: (closed 12:00-13:00)")
                del kept[-1], kept[begun]
            begun = None
    if begun is not None:
        raise Unreadable("its brackets do not pair up")
    return kept
