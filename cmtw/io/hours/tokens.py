"""The words of a text about days and hours. A word that is not known here is refused."""

import re
import unicodedata
from typing import Any, NamedTuple

from cmtw.io.hours.written import DAY_NAMES, MONTHS, WEEKDAYS, NthWeekday, Time, Weeks


class Unreadable(Exception):
    """`word` is the one that is not understood, and `advice` what to write, if either is known."""

    def __init__(self, advice: str = "", word: str = "") -> None:
        self.advice, self.word = advice, word


class Token(NamedTuple):
    kind: str
    value: Any = None


_MONTH_NAMES = (
    "january february march april may june july august september october november december sept "
    "januar februar juni juli janvier mars septembre octobre novembre"
)
_MONTH = rf"(?:{'|'.join([*_MONTH_NAMES.split(), *MONTHS])})(?![a-z])\.?"
_WEEKDAY = "|".join(sorted(WEEKDAYS, key=len, reverse=True))
_ISO_DATE = r"\d{4}-\d\d-\d\d"
_NTH = r"-?[1-5](?:-[1-5])?"
_WEEKS = r"\d\d?(?:-\d\d?(?:/[1-9])?)?"
_DAY_OF_MONTH = r"\d\d?(?![\d:.]|\ ?(?:h|[ap]\.?m))"
_TOKEN = re.compile(
    rf"""
      (?P<always>24[/x]7|24\ ?h(?:ours|rs|r)?(?=\ *(?:$|[,(]|[a-z]))(?!\ *(?:to|until|bis)\b)
        |any\ ?time|all\ day|always|any\b|ganztags)
    | (?P<date>(?:
          \d{{4}}(?P<mark>[-/.])\d\d?(?P=mark)\d\d?
        | \d\d?(?P<other>[-/.])\d\d?(?P=other)\d{{4}}
        | \d\d?/\d\d?/\d\d | \d\d?\.\d\d?\.\d\d(?=\ +\d|$)
        | \d\d?\.?[-\ ]{_MONTH}[-\ ]\d{{4}} | {_MONTH}\ \d\d?,?\ \d{{4}}(?!\ [a-z]{{3}}\ \d)
      )(?![\d:]))(?:t(?=\d))?
    | (?P<yearly>(?P<month>{_MONTH})
        (?:\ ?(?P<first>{_DAY_OF_MONTH})(?:-(?P<last>{_DAY_OF_MONTH})(?!\ ?{_MONTH}))?)?)
    | (?P<nth>(?P<weekday>{_WEEKDAY})\[(?P<nths>{_NTH}(?:,{_NTH})*)\])
    | (?P<weeks>week\ ?(?P<numbers>{_WEEKS}(?:,{_WEEKS})*)(?![\d:]))
    | (?P<later>\(\ ?\+\ ?\d\ ?(?:d|days?)?\ ?\)|\(?(?:the\ )?next\ day\)?
        |\+\ ?\d\ ?(?:d|days?)\b|\+\d(?=\ *(?:$|[,)])))
    | (?P<period>/p(?:(?P<d>\d{{1,3}})d)?(?:t(?:(?P<h>\d{{1,4}})h)?(?:(?P<m>\d{{1,5}})m)?)?\b)
    | (?P<time>(?P<digits>\d{{1,20}}
          (?::\d\d(?::\d\d(?:\.\d{{1,9}}|,\d{{3,9}}(?![:\d]))?)?|h\d\d|\.\d{{1,20}})?)(?!\d)
        (?:\ ?(?:(?P<suffix>[ap])(?:\.?m\b\.?|\b)|(?P<hour>uhr|hrs|h)\b))?)
    | (?P<dash>-+|~|\.\.+)
    | (?P<plus>\+(?=\ *(?:$|,|"))) | (?P<slash>/) | (?P<comma>[,&+])
    | (?P<bracket>[(\[]) | (?P<end>[)\]])
    | "(?P<comment>[^"]*)"
    | (?P<word>[^\W\d_]+)\.?
    | (?P<space>[\s:]+|\.$)
    """,
    re.VERBOSE,
)
_WORDS = {
    word: kind
    for kind, words in {
        "to": "to until till til bis through thru à au",
        "before": "before",
        "by": "by",
        "after": "after",
        "from": "from ab von de du between zwischen",
        "and": "and und et u",
        "comma": "or oder ou",
        "closed": "closed shut unavailable geschlossen ruhetag fermé fermée ferme",
        "off": "off",
        "not": "not never nicht",
        "except": "except excluding excl without minus avoid ausser ausgenommen ohne sauf",
        "lunch": "lunch lunchtime lunchbreak break pause mittag mittagspause siesta",
        "open": "open opens daily täglich geöffnet ouvert only",
        "holidays": "ph sh holidays holiday feiertags feiertage",
        "space": "on at",
    }.items()
    for word in words.split()
}
_SHORTHANDS = [
    (re.compile(pattern), meaning)
    for pattern, meaning in [
        ("[\u2010-\u2015\u2212→]", "-"),
        (rf"^({_ISO_DATE}) ?/ ?({_ISO_DATE})$", r"\1 to \2"),
        (rf"^(?:\.\.+/?|<=|≤) ?(?=\d)|^- ?(?={_ISO_DATE}$)", "by "),
        (rf"^({_ISO_DATE}(?:[t ][\d:+z]+)?) ?(?:/?\.\.+|-)$", r"from \1"),
        (r"^(?:from )?(\d[^,]*) (?:onwards?|or later)$", r"from \1"),
        (r"^(\d[^,]*) or earlier$", r"by \1"),
        (r"\b(on|at) or before\b|^due( by)?\b", "by"),
        (r"\b(on|at) or after\b|^(>=|≥)", "from "),
        (r"^<", "before "),
        (r"^>", "after "),
        (r"\bopens?(?: at)?:? (\d[\d:.apm ]*?),? close[sd]?(?: at)?:? (?=[\d:.apm ]+$)", r"\1-"),
        (r"\bm ?- ?f\b", "mon-fri"),
        (r"\b(12 )?noon\b", "12:00pm"),
        (r"\b(12 )?midnight\b", "12:00am"),
        (r"\b(\d{4})(\d\d)(\d\d)t(\d\d)(\d\d)(\d\d)?", r"\1-\2-\3t\4:\5:\6"),
        (r"(t\d\d:\d\d):(?!\d)", r"\1"),
        (rf"(?<![\d:.-])(\d{{4}}) ({_MONTH}) (\d\d?)(?![\d:])", r"\3 \2 \1"),
        (rf"(?<![\d:.])(\d\d?)\.? ({_MONTH})(?![- ]?\d{{4}}| \d\d?\b(?![:.-]))", r"\2 \1"),
        (
            rf"\b({_WEEKDAY})\.?, (?=\S+ \d\d?,? \d{{4}}|\d\S* \w+ \d{{4}}|\d+[-./]\d+[-./]\d\d)",
            r"\1 ",
        ),
        (r"\b(weekdays?|werktage ohne samstag)\b", "mon-fri"),
        (r"\bweekends?\b", "sat-sun"),
        (r"\bevery ?day\b", "daily"),
        (rf"\bevery (?=({_WEEKDAY})\b)", ""),
        (r"\b(public|bank) holiday", "holiday"),
        (r"\b(not (available|open)|no deliver(y|ies))\b", "closed"),
        (r"( -|\bbut) (?=closed\b)", " "),
        (r"\b(closed (for|over|during) lunch|lunch (break|hour|closed))\b", "lunch"),
        (r"(?<=[\dm]) for lunch\b", ""),
        (r"\b(but not|except for|except closed|apart from|other than)\b", "except"),
        (r"\b(no later than|not later than|not after)\b", "by"),
        (r"\b(no earlier than|not earlier than|not before)\b", "from"),
    ]
]
_NAMED_ZONE = re.compile(r" ?(?:z|(?:utc|gmt)(?:([+-])(\d\d?)(?::?(\d\d))?(?![\d:]|-\d\d-))?)\b")
_OFFSET = re.compile(r" ?([+-])(0\d|1[0-4])(?::?(00|30|45))?(?![\d:.]| ?[ap]\.?m\b|h)")
_ZONE_NAME = re.compile(r" ?\[?((?:[a-z]{3,}/)+[a-z_+-]*[a-z]|utc(?=\]))\]?")
_REGIONS = "africa america antarctica asia atlantic australia etc europe indian pacific us utc"


def plain(text: str) -> str:
    """The text in small letters and the words that `tokens` knows."""
    text = unicodedata.normalize("NFKC", text).casefold().strip()
    if re.fullmatch(r"\d+(,\d+)?( ?- ?\d+(,\d+)?)?", text):
        return text.replace(",", ".")
    for pattern, meaning in _SHORTHANDS:
        text = pattern.sub(meaning, text)
    return text


def tokens(text: str, *, one_time: bool = False) -> list[Token]:
    """With `one_time` the text holds no range, so a dash after a timestamp begins its offset."""
    text = plain(text)
    found: list[Token] = []
    done = 0
    while done < len(text):
        match = _TOKEN.match(text, done)
        if match is None:
            raise Unreadable
        token, done = _token(match), match.end()
        if token.kind == "time" and token.value.on_clock:
            zone, done = _zone(text, match, found, one_time)
            token = Token("time", token.value._replace(zone=zone))
        _add(found, token)
    return found


def _token(match: re.Match[str]) -> Token:
    kind = match.lastgroup or ""
    text = match[kind]
    if kind == "word":
        weekday = WEEKDAYS.get(text, WEEKDAYS.get(text[:-1]) if text[3:].endswith("s") else None)
        if weekday is None and text not in _WORDS:
            raise Unreadable(word=text)
        return Token(_WORDS[text], text) if weekday is None else Token("weekday", weekday)
    if kind == "time":
        digits, half = match["digits"].replace("h", ":").replace(",", "."), match["suffix"] or ""
        if not digits.isascii():
            raise Unreadable
        return Token(kind, Time(digits, half, bool(":" in digits or half or match["hour"])))
    if kind == "yearly":
        month = MONTHS.index(match["month"][:3]) + 1
        first, last = int(match["first"] or 1), int(match["last"] or match["first"] or 31)
        if not 1 <= first <= last <= 31:
            raise Unreadable
        return Token(kind, ((month, first), (month, last)))
    if kind == "nth":
        return Token("selector", NthWeekday(WEEKDAYS[match["weekday"]], _numbers(match["nths"])))
    if kind == "weeks":
        return Token("selector", Weeks(_numbers(match["numbers"])))
    if kind == "later":
        return Token(kind, int(re.sub(r"\D", "", text) or 1))
    if kind == "period":
        days, hours, minutes = (int(match[unit] or 0) for unit in "dhm")
        return Token(kind, (days * 24 + hours) * 60 + minutes)
    return Token(kind, text)


def _numbers(text: str) -> tuple[int, ...]:
    """From a list such as 1,3-9/2,-1."""
    numbers: list[int] = []
    for first, last, step in re.findall(r"(-?\d+)(?:-(\d+))?(?:/(\d))?", text):
        if int(last or first) < int(first):
            raise Unreadable
        numbers += range(int(first), int(last or first) + 1, int(step or 1))
    return tuple(numbers)


def _add(found: list[Token], token: Token) -> None:
    """Add the token, or attach it to the one that it qualifies."""
    last = found[-1] if found else Token("")
    if token.kind == "later":
        if last.kind != "time" or last.value.days_later:
            raise Unreadable
        found[-1] = Token("time", last.value._replace(days_later=token.value))
    elif (last.kind, token.kind) == ("weekday", "date") and not _ends_range(found):
        found[-1] = Token("date", f"{token.value} ({DAY_NAMES[last.value]})")
    elif token.kind != "space":
        found.append(token)


def _ends_range(found: list[Token]) -> bool:
    return [token.kind for token in found[-3:]] in (
        ["weekday", k, "weekday"] for k in ("dash", "to")
    )


def _zone(text: str, time: re.Match[str], before: list[Token], one_time: bool) -> tuple[str, int]:
    """The zone that follows a time, and where the text goes on."""
    zone, done = "", time.end()
    offset = _NAMED_ZONE.match(text, done)
    if not offset and (offset := _OFFSET.match(text, done)):
        offset = offset if _is_offset(text, time, offset, before, one_time) else None
    if offset:
        sign, hours, minutes = offset[1] or "+", int(offset[2] or 0), int(offset[3] or 0)
        if hours > 14 or minutes > 59:
            raise Unreadable
        zone, done = f"{sign}{hours:02}:{minutes:02}", offset.end()
    name = _ZONE_NAME.match(text, done)
    if name and name[1].partition("/")[0] in _REGIONS.split():
        zone, done = f"{zone}[{name[1]}]", name.end()
    return zone, done


def _is_offset(
    text: str, time: re.Match[str], offset: re.Match[str], before: list[Token], one_time: bool
) -> bool:
    """Whether these digits are a zone, and not the end of a range or the start of another."""
    digits, rest = time["digits"], text[offset.end() :]
    is_stamp = digits.count(":") == 2 or bool(re.fullmatch(r"\dt", text[: time.start()][-2:]))
    if offset[1] == "+":
        opens_range = re.match(r" ?(-|to\b)", rest)
        return is_stamp or not opens_range or text.count(offset[0].strip()) > 1
    if not is_stamp or int(offset[2]) > 11:
        return False
    if one_time:
        return True
    if offset[0].startswith(" ") and ":" in offset[0]:
        return False
    kinds = [token.kind for token in before[-3:] if token.kind != "date"]
    closes_range = kinds[-2:] in (["time", kind] for kind in ("dash", "to", "slash"))
    opens_range = re.match(r"\[| ?(-|to\b|/ ?(\d{4}-|p))", rest)
    is_earlier = int(offset[2]) < int(digits.partition(":")[0])
    return closes_range or bool(opens_range) or is_earlier and digits.count(":") == 2
