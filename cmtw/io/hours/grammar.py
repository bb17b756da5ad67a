"""The grammar of windows: `Mon-Fri 8:30-18:00 (closed 12-1pm); Tu off; 2025-03-08 22:00-02:00`.

Every word has its part in the result, or the text is refused.
"""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from cmtw.io import limits
from cmtw.io.hours.phrases import Phrase, Phraser
from cmtw.io.hours.tokens import Unreadable, tokens
from cmtw.io.hours.written import (
    DAY_NAMES,
    Dates,
    Day,
    Days,
    Time,
    Weekdays,
    Window,
    days_of,
    selectors,
    single_day,
)
from cmtw.io.sheets.cells import quoted
from cmtw.model import InputError

_USUAL = re.compile(rf" ?(?:({'|'.join(DAY_NAMES)}) )?(\d\d?:\d\d)-(\d\d?:\d\d)", re.ASCII)
"""Most cells hold only this form, which needs no parser."""
_RULE = re.compile(r'(?:"[^"\n]*"|\([^()\n]*\)|[^;|\n])+')
_OSM = re.compile(
    r"(?:\b(?:Mo|Tu|We|Th|Fr|Sa|Su|PH|SH|Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec"
    r'|week|off|closed|open)\b|"[^"]*"|[-\d\s:;,+/\[\]])+'
)
_SEPARATE = "put a semicolon between one rule and the next"
_OF_LUNCH = "give the hours of the break itself, like 8-18 (lunch 12-13)"
_LONGEST_LUNCH = 5
_END_OF_DAY = Time("24:00", on_clock=True)

OnComment = Callable[[str], object]


def parse(text: str, on_comment: OnComment = lambda _: None) -> tuple[Window, ...]:
    """The windows and closures of a cell, in the order in which they are written."""
    limits.at_most(limits.WINDOWS * 100, len(text), "characters of windows")
    usual = [_USUAL.fullmatch(rule) for rule in text.split(";", limits.WINDOWS)]
    if all(usual) and len(usual) <= limits.WINDOWS:
        return tuple(_usual_window(*match.groups()) for match in usual if match)
    windows: list[Window] = []
    with _refusing(text):
        if re.search(r'\|\|(?!\s*"[^"]*"\s*$)', text):
            raise Unreadable("a fallback rule, after ||, is not read; give the hours of each day")
    for rule in _RULE.findall(text):
        with _refusing(rule.strip()):
            phrases = Phraser(tokens(rule.replace(";", ","))).phrases()
            has_hours = any(not window.closed for window in windows)
            windows += _Rule(phrases, has_hours, on_comment).windows()
        limits.at_most(limits.WINDOWS, len(windows), "windows")
    with _refusing(text):
        return _joined(_with_lists_of_closures(_with_both_ends(windows)))


def is_osm(text: str) -> bool:
    """Whether the text keeps to the words of OpenStreetMap's `opening_hours`."""
    has_lone_time = re.search(r"(^|[^-\d\s])\s*\d\d?:\d\d\s*($|[,;])", text)
    return bool(_OSM.fullmatch(text) and re.search(r":|[A-Z]|24/7", text) and not has_lone_time)


@contextmanager
def _refusing(text: str, what: str = "a window") -> Iterator[None]:
    try:
        yield
    except Unreadable as error:
        word = re.search(re.escape(error.word), text, re.IGNORECASE) if error.word else None
        cause = f": {quoted(word[0])} is not understood" if word and word[0] != text else ""
        example = "08:30-09:00 or Mon 9:00-12:00" if what == "a window" else "09:30"
        advice = error.advice or f"write it like {example}"
        raise InputError(f"cannot read {quoted(text)} as {what}{cause}; {advice}") from None


def _usual_window(day: str | None, opens: str, closes: str) -> Window:
    days = days_of(DAY_NAMES.index(day)) if day else ()
    times = Time(opens, on_clock=True), Time(closes, on_clock=True)
    return Window(days, *times, may_replace=True)


def _with_both_ends(windows: list[Window]) -> list[Window]:
    """`after 10:00, before 15:00` is one window, as the two together would leave no time out."""
    found: list[Window] = []
    for window in windows:
        ends = (found[-1] if found else Window(), window)
        since, until = ends if window.closes else ends[::-1]
        is_pair = since.opens and until.closes and not (since.closes or until.opens)
        # In "before 10, after 2" the afternoon is likely meant.
        is_pair = is_pair and (until is window or _roughly(since)[0] >= 8)
        if not is_pair or since.closed != until.closed:
            found.append(window)
        elif since.endless and until.endless and until is window:
            found[-1] = since._replace(closes=until.closes, last_day=until.date, endless=False)
        elif since.days == until.days and _roughly(since)[0] < _roughly(until)[1]:
            found[-1] = since._replace(closes=until.closes)
        else:
            found.append(window)
    return found


def _with_lists_of_closures(windows: list[Window]) -> list[Window]:
    """In `8-18 (break 10:00-10:15 and 12:00-13:00)` the last hours are closed too."""
    for at in range(1, len(windows)):
        closure, window = windows[at - 1 : at + 1]
        if not (closure.closed and closure.times and window.times):
            continue
        if window.closed or window.days != closure.days or _meet([closure, window]):
            continue
        earlier = [w for w in windows[:at] if not w.closed and w.days == window.days]
        later = [w for w in windows[at:] if not w.closed]
        if any(_lies_among(window, [other]) for other in earlier):
            windows[at] = window._replace(closed=True)
        elif not (earlier or window.days or _lies_among(closure, later)):
            raise Unreadable("say of each range whether it is open or closed: 8-18, closed 12-13")
    return windows


def _joined(windows: list[Window]) -> tuple[Window, ...]:
    """In `Mon-Fri; 9:00-17:00` the days and the hours belong together."""
    opened = [window for window in windows if not window.closed]
    days = [window.days for window in opened if not window.times]
    hours = [window for window in opened if window.times]
    if len(days) != 1 or not days[0] or not hours or any(window.days for window in hours):
        return tuple(windows)
    closures = [window for window in windows if window.closed]
    return (*(window._replace(days=days[0]) for window in hours), *closures)


def parse_days(text: str) -> Days:
    """Days without times, such as `Mon-Wed, Fri`."""
    if re.fullmatch(r"daily|every ?day|all", text.casefold()):
        return days_of(0, 6)
    try:
        windows = parse(text)
    except InputError:
        windows = ()
    if weekdays := _weekdays_left(windows):
        return (tuple(Weekdays(day, day) for day in weekdays),)
    is_list = all(len(window.days) == 1 for window in windows)
    if (
        not windows
        or any(w.times or w.closed or not w.days for w in windows)
        or (len(windows) > 1 and not is_list)
    ):
        raise InputError(f"expected days like Mon-Fri, Tue,Thu or 2025-03-04, not {quoted(text)}")
    return (tuple(s for window in windows for s in window.days[0]),) if is_list else windows[0].days


def _weekdays_left(windows: tuple[Window, ...]) -> list[int]:
    """Of a text such as `Mon-Fri except Wed`; none for any other."""
    named: dict[bool, set[int]] = {False: set(), True: set()}
    for window in windows:
        if window.times or len(window.days) > 1:
            return []
        for days in selectors(window.days):
            if not isinstance(days, Weekdays):
                return []
            length = (days.last - days.first) % 7 + 1
            named[window.closed] |= {(days.first + day) % 7 for day in range(length)}
    return sorted((named[False] or set(range(7))) - named[True]) if named[True] else []


def parse_moment(text: str) -> tuple[Day | None, Time | None]:
    """A day, a time, or both."""
    with _refusing(text, "one time"):
        found = [t for t in tokens(text[:200], one_time=True) if t.kind not in ("bracket", "end")]
        time = found.pop().value if found and found[-1].kind == "time" else None
        found = found[:-1] if time and found and found[-1].kind == "comma" else found
        phrases = Phraser(found).phrases()
        day = single_day(phrases[0].value) if [p.letter for p in phrases] == ["D"] else None
        if len(text) > 200 or (day is None if phrases else time is None):
            raise Unreadable
    return day, time


def between(first: str, last: str) -> tuple[Window, ...]:
    """The window of two cells, one with its opening and one with its closing. One may be empty."""
    texts = [text for text in (first, last) if not re.fullmatch("(?i)any ?time|now|asap|", text)]
    if texts and not any(re.search(r"\d", text) for text in texts) and len(set(texts)) == 1:
        whole = parse(texts[0])
        if not any(window.days or window.times for window in whole):
            return whole  # Such as "closed", or "all day".
    (day, opens), (last_day, closes) = (
        parse_moment(text) if text in texts else (None, None) for text in (first, last)
    )
    if day is not None and last_day is not None:
        if opens or closes:
            return (Window(days_of(day), opens, closes or _END_OF_DAY, last_day),)
        if isinstance(day, str) != isinstance(last_day, str):
            raise InputError("a range of days cannot mix a weekday and a date")
        return (Window(days_of(day, last_day)),)
    named = last_day if day is None else day
    is_endless = isinstance(named, str) and len(texts) == 1
    if is_endless and not (opens or closes):
        return (Window(((Dates(str(day or ""), str(last_day or "")),),)),)
    return (Window(() if named is None else days_of(named), opens, closes, endless=is_endless),)


_HOURS = r"H(?:,?H(?!L(?!H)))*"
_OWN_DAYS = r"D(?!,?H|[CO](?![DH]))"
_CLAUSES = [
    (name, re.compile(pattern))
    for name, pattern in [
        ("_nothing", r"[,W]"),
        ("_comment", r"Q"),
        ("_bracket", r"\([^)]*\)"),
        ("_closure", rf"D?(?:[CXN]?LH|HL(?!H))(?:{_OWN_DAYS})?|LDH"),
        ("_closure_named_last", rf"D?(?:{_HOURS})(?:O|C(?![DHL]))Q?"),
        ("_closure", rf"D[CN]{_HOURS}"),
        ("_closure", r"D(?:O|C(?!D(?!,?[HCO])))Q?"),
        ("_exception", r"XD"),
        ("_closure", rf"[CON]D(?:{_HOURS})?|[COXN]{_HOURS}(?:{_OWN_DAYS})?|[CO]Q?$"),
        ("_hours", rf"D(?:,?W?{_HOURS})|{_HOURS}(?:,?D(?!,?H|[CO](?![DH])|L)|D(?=,H))?"),
        ("_days", r"D(?!C)"),
    ]
]
"""The first that fits is taken. The letters are those of `Phrase`."""


class _Rule:
    """The text between two semicolons, in which days hold until others are named."""

    def __init__(
        self, phrases: list[Phrase], has_hours: bool, on_comment: OnComment, days: Days = ()
    ) -> None:
        self.phrases, self.has_hours, self.on_comment = phrases, has_hours, on_comment
        self.letters = "".join(phrase.letter for phrase in phrases)
        self.days = days
        self.named: list[Days] = []
        """The days that were given hours since the last closure."""
        self.found: list[Window] = []
        self.at = 0

    def windows(self) -> list[Window]:
        while self.at < len(self.letters):
            for name, pattern in _CLAUSES:
                if match := pattern.match(self.letters, self.at):
                    getattr(self, name)(self.phrases[self.at : match.end()])
                    self.at = match.end()
                    break
            else:
                raise Unreadable
        return self.found

    def _nothing(self, clause: list[Phrase]) -> None:
        if self.letters == "W":
            self.found.append(Window())

    def _comment(self, clause: list[Phrase]) -> None:
        """OpenStreetMap leaves it open whether a place with only a comment is open at all."""
        follows_hours = self.letters[: self.at].rstrip("W").endswith("H")
        is_fallback = self.letters == "Q" and self.has_hours
        if not (follows_hours or is_fallback) or re.search(r"\d|clos|except", clause[0].value):
            raise Unreadable("a comment cannot be planned by; write it as days and hours")
        self.on_comment(clause[0].value)

    def _bracket(self, clause: list[Phrase]) -> None:
        inner = _Rule(clause[1:-1], self._is_open(), self.on_comment, self.days)
        self.found += inner.windows()
        self.named = []

    def _is_open(self) -> bool:
        return self.has_hours or any(window.times and not window.closed for window in self.found)

    def _days(self, clause: list[Phrase]) -> None:
        self._open(clause[0].value, [Window()])

    def _hours(self, clause: list[Phrase]) -> None:
        days, hours = _parts(clause)
        rest = self.letters[self.at + len(clause) :]
        if clause[-1].letter == "D" and self.days:
            if self.letters[: self.at].rstrip(",W").endswith("D"):
                self.days = ()  # As in "9-12 Mon, 14-16 Tue".
            else:
                raise Unreadable(_SEPARATE)
        is_between = days is None and not self.days and rest.startswith("D")
        if is_between and (rest[1:2] in ("H", "L") or _is_list(self.phrases[-len(rest)].value)):
            raise Unreadable(_SEPARATE)  # "9-12 Mon 14-16 Tue" could go either way.
        if days is None:  # The days that seemed to be open all day have their hours now.
            self.found = [w for w in self.found if w.closed or w.times or w.days != self.days]
        self._open(self.days if days is None else days, hours)

    def _open(self, days: Days, hours: list[Window]) -> None:
        first = next((window.days for window in self.found if not window.closed), days)
        self.found += [w._replace(days=days, may_replace=days == first) for w in hours]
        self.days = days
        self.named.append(days)

    def _exception(self, clause: list[Phrase]) -> None:
        if self.letters[self.at + 2 :].startswith("H") and self._is_open():
            raise Unreadable(
                "are those the hours on which that day is open, or closed? Write a rule of its "
                "own, like Wed 9:00-12:00 or closed Wed 9:00-12:00"
            )
        self._close(clause[1].value, [])

    def _closure(self, clause: list[Phrase]) -> None:
        days, hours = _parts(clause)
        letters = "".join(phrase.letter for phrase in clause)
        if letters.count("D") > 1 or _meet(hours):
            raise Unreadable(_SEPARATE)
        is_long = any(closes - opens > _LONGEST_LUNCH for opens, closes in map(_roughly, hours))
        if "L" in letters and is_long and not self._is_open():
            raise Unreadable(_OF_LUNCH)
        ends = [_roughly(window)[1] for window in self.found if not window.closed]
        is_last = "H" not in self.letters[self.at + len(clause) :]
        if "L" in letters and is_last and ends and max(ends) < _roughly(hours[0])[0] <= 15:
            raise Unreadable(_OF_LUNCH)  # As in "8-12 lunch 13-17".
        is_bracketed = self.days and not self.named and not self.found
        if re.match("[CON]DH", letters) and days and _is_list(days) and not is_bracketed:
            raise Unreadable(_SEPARATE)  # As in "closed Sun, Mon-Sat 9-17".
        self._close(days, hours)

    def _closure_named_last(self, clause: list[Phrase]) -> None:
        days, hours = _parts(clause)
        *others, last = hours
        if others and _lies_among(last, others):  # As in "8-18, 12-13 closed".
            self._open(self.days if days is None else days, others)
            hours = [last]
        elif others and not self._is_open() or _meet(hours):
            raise Unreadable(_SEPARATE)
        self._close(days, hours)

    def _close(self, days: Days | None, hours: list[Window]) -> None:
        """Without days of its own it holds for the hours before it; after a comma, for all."""
        if any(window.opens and window.opens == window.closes for window in hours):
            raise Unreadable("a closure needs both of its ends, or a word such as after or until")
        scopes = [self.days if days is None else days]
        if days is None and self.letters[: self.at].endswith(",") and self.named:
            scopes = list(dict.fromkeys(self.named))
        for scope in scopes:
            self.found += [w._replace(days=scope, closed=True) for w in hours or [Window()]]
        self.named = []


def _parts(clause: list[Phrase]) -> tuple[Days | None, list[Window]]:
    days = next((phrase.value for phrase in clause if phrase.letter == "D"), None)
    return days, [phrase.value for phrase in clause if phrase.letter == "H"]


def _is_list(days: Days) -> bool:
    return any(len(options) > 1 for options in days)


def _roughly(window: Window) -> tuple[float, float]:
    """Hours of the day, near enough to tell whether two windows meet."""
    ends = []
    for time, default in (window.opens, 0.0), (window.closes, 24.0):
        hours, minutes = re.findall(r"\d+", f"{time.digits}:0")[:2] if time else (default, 0)
        hour = float(hours)
        if time and time.half:
            hour = hour % 12 + 12 * (time.half == "p")
        ends.append(hour + float(minutes) / 60)
    if window.opens and window.closes and ends[0] >= 100:  # As in 1200-1300.
        ends = [end / 100 for end in ends]
    halves = [time.half for time in window.times]
    if halves == ["", "p"] and ends[0] + 12 <= ends[1]:
        ends[0] += 12
    return ends[0], ends[1] + 24 * (ends[1] < ends[0])


def _meet(windows: list[Window]) -> bool:
    spans = sorted(map(_roughly, windows))
    return any(later[0] <= earlier[1] for earlier, later in zip(spans, spans[1:], strict=False))


def _lies_among(window: Window, others: list[Window]) -> bool:
    (opens, closes), spans = _roughly(window), [_roughly(other) for other in others]
    return min(spans)[0] <= opens and closes <= max(end for _, end in spans)
