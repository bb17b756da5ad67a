"""What a column's title says: a key by one of its names, or a guess from its words."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Any

from cmtw.io.hours.written import WEEKDAYS
from cmtw.io.sheets.cells import MINUTES_IN, as_text

PER_TYPE = ("service_per_type", "setup_per_type")
DURATIONS: tuple[str, ...] = (
    "service",
    "service_min",
    "service_max",
    "width",
    "spread",
    "setup",
    *PER_TYPE,
)
DURATIONS += ("max_late",)
RULES: tuple[str, ...] = ("setup", *PER_TYPE, "vehicles", "rank", "release")
RULES += ("window_costs", "choice_cost", "late_cost", "max_late")
CHOICES = ("first_choice", "second_choice", "third_choice")
HOURS = ("windows", "open", "close")
CLOSURES = ("closed", "closed_from", "closed_to")
CARGO = ("pickup", "direction", "shipment", "deliver_to", "shipment_load")

GIVEN, GUESSED = -1, 100
"""The ranks of a column that the user named, and of the surest guess. Names lie between."""

# For each key its names, the surest first, without spaces, case or accents.
_SYNONYMS = {
    "id": "id stopid customerid clientid jobid orderid locationid custno customerno customernumber "
    "kundennummer name customer customername client clientname stop stopname kunde job order code "
    "ref reference no nr number label",
    "x": "x xcoord xcoordinate coordx easting",
    "y": "y ycoord ycoordinate coordy northing",
    "lat": "lat latitude breitengrad breite latitud",
    "lon": "lon longitude lng long langengrad laengengrad lange longitud",
    "latlon": "latlon latlng latlong latitudelongitude",
    "location": "location locationindex",
    "service": "service servicetime serviceduration duration dwell dwelltime stoptime stopduration "
    "visitduration timeonsite servicezeit dauer duree",
    "service_min": "servicemin minservice servicetimemin minservicetime minduration",
    "service_max": "servicemax maxservice servicetimemax maxservicetime maxduration durationmax",
    "demand": "demand demands load quantity qty weight volume pallets parcels packages units menge "
    "bedarf gewicht",
    "skills": "skills skill requiredskills skillsrequired requires",
    "prize": "prize",
    "importance": "importance",
    "width": "width promisewidth",
    "spread": "spread",
    "setup": "setup setuptime setupduration",
    "service_per_type": "servicepertype",
    "setup_per_type": "setuppertype",
    "vehicles": "vehicles allowedvehicles",
    "rank": "rank",
    "release": "release releasetime released releasedat releaseat",
    "window_costs": "windowcosts windowcost windowprices windowprice slotcosts slotcost",
    "choice_cost": "choicecost secondchoicecost 2ndchoicecost secondchoiceprice 2ndchoiceprice",
    "late_cost": "latecost latenesscost latepenalty latenesspenalty",
    "max_late": "maxlate maxlateness maximumlateness",
    "day": "day days weekday weekdays dayofweek date deliveryday deliverydate visitdate tag "
    "wochentag datum",
}
KEYS = (*_SYNONYMS, "lonlat", *HOURS, *CLOSURES, "depot", *CARGO, *CHOICES, "priority")
_NAMES = {
    name: (key, rank) for key, names in _SYNONYMS.items() for rank, name in enumerate(names.split())
}
_WINDOW = (
    "(?:delivery|service|opening|business|visit|time)?"
    "(?:windows?|slots?|hours|times|tws?)|availability|available|zeitfenster|offnungszeiten"
)
_OPENS = "opens?|opening|from|start|starts|begin|earliest|early|ready|notbefore|von|ab|beginn"
_CLOSES = "closes?|closing|to|until|till|end|ends|latest|late|due|notafter|deadline|bis|ende"
_NAMES_OF_HOURS = {"windows": re.compile(_WINDOW)} | {
    end: re.compile(f"(?:{_WINDOW}|time|delivery)?(?:{words})(?:time|date|at|arrival|start)?")
    for end, words in (("open", _OPENS), ("close", _CLOSES))
}

_RARE_UNITS = {"ms": 1 / 60_000, "days": 1440.0}

_SUBJECTS = (
    "order orders job stop task visit delivery deliver customer cust client location loc point "
    "address destination dest drop dropoff shipment site place recipient consignee appointment "
    "shop store node waypoint auftrag auftrags kunden liefer lieferung pickup"
)
"""Words that say whose value it is. They leave its meaning as it is."""
_FILLERS = (
    "of the at in per for on is requested required preferred estimated est expected total optional "
    "local utc ms unix epoch iso wgs dd decimal deg degrees hh mm ss st nd rd"
)
_CHOICE = "choice preference wahl"
_OTHERWISE = "alternative alternate alt backup fallback"
_IDLE = frozenset((*_SUBJECTS.split(), *_FILLERS.split()))
_PLACE = "(?:geo|gps|geocoded?|geometry|coords?|coordinates?|position|pos|map)*"
_SLOT = "(?:time|service|arrival|opening|open|working|work|business|access|receiving|allowed)*"
_SLOT += "(?:windows?|slots?|hours?|times?|tws?|frames?|range|interval|zeitfenster|zeit(?:en)?)?"
_WHEN = "(?:date|day|time|arrival|arrive|complete|completion|service|available|start)*"
_PAUSE = (
    "(?:times?|hours?|days?|dates?)?(?:closed|closures?|off|lunch|break|pause|mittagspause|"
    "geschlossen|unavailable|notavailable|blackout|blocked|excluded|except)+"
    "(?:times?|hours?|windows?)?"
)
LOADS = (
    "demands?|loads?|amounts?|quantity|quantities|qty|weight|volume|vol|size|units|pieces|pcs|cube|"
    "items|boxes|crates|cases|cartons|pallets?|parcels?|packages?|colli|capacity|kgs?|lbs?|cbm|"
    "menge|gewicht|volumen|paletten|poids"
)
_GUESSES = [
    (key, re.compile(pattern))
    for key, pattern in [
        (
            "id",
            "(?:external|ext|unique|tracking|work|ticket|account)?(?:id|no|nr|num|number|nummer)",
        ),
        ("id", "(?:external|ext|tracking)?(?:ref|reference|code|key)(?:id|no|number)?"),
        ("id", "(?:company|business|full)?name|alias|title|company"),
        ("lat", f"{_PLACE}(?:lat|latitude)y?{_PLACE}|y(?:lat|latitude)"),
        ("lon", f"{_PLACE}(?:lon|lng|long|longitude)x?{_PLACE}|x(?:lon|lng|longitude)"),
        ("x", f"{_PLACE}x{_PLACE}"),
        ("y", f"{_PLACE}y{_PLACE}"),
        ("latlon", f"{_PLACE}(?:lat(?:itude)?(?:lon|lng|long|longitude))?{_PLACE}"),
        ("lonlat", f"{_PLACE}(?:lon|lng|long|longitude)lat(?:itude)?|wkt|geom"),
        ("closed_from", f"{_PAUSE}(?:{_OPENS})(?:time)?"),
        ("closed_to", f"{_PAUSE}(?:{_CLOSES})(?:time)?"),
        ("closed", f"{_PAUSE}(?:days?|dates?)?|closingdays?|ruhetage?"),
        ("open", f"{_SLOT}{_WHEN}(?:{_OPENS}|after|noearlierthan){_WHEN}{_SLOT}"),
        ("close", f"{_SLOT}{_WHEN}(?:{_CLOSES}|closed|before|by|finish|nolaterthan){_WHEN}{_SLOT}"),
        ("service", "(?:service|work|dwell|handling|(?:un)?load(?:ing)?)?(?:duration|dauer)"),
        ("service", "(?:service|work|dwell|handling|(?:un)?load(?:ing)?)(?:time|length)|service"),
        ("service", "time(?:spent|needed)?|standzeit|verweildauer"),
        ("windows", _SLOT),
        ("demand", f"(?:gross|net|(?:number|no|num|nr)(?=[a-z]))?(?:{LOADS}){{1,3}}(?:count)?"),
        (
            "day",
            "(?:service|scheduled?)(?:date|day)|(?:allowed|open|opening|available|service)(?:week)?days|days?week|termin",
        ),
        ("depot", "(?:start|home)?(?:depot|warehouse|hub|base|start|origin)(?:flag)?"),
        ("depot", "type|kind|category|role|typ"),
    ]
]
"""What is left of a title without its subject. Of those that fit, the cells choose the first."""


@dataclass(eq=False)
class Column:
    """`key` is None if it is only carried along. `unit` is in minutes, if the title gives one.

    `guesses` are keys that it may hold, with their ranks, if its cells bear that out.
    `choice` is 2 for the hours that are a customer's second choice, and so on.
    """

    index: int
    title: str
    key: str | None = None
    rank: int = 0
    unit: float | None = None
    weekday: str = ""
    number: str = ""
    words: tuple[str, ...] = ()
    guesses: tuple[tuple[str, int], ...] = ()
    is_ignored: bool = False
    choice: int = 0

    def place(self, row: int) -> str:
        return f"row {row}, column {self.index + 1} ({self.title})"

    def says(self, words: str) -> bool:
        return not set(words.split()).isdisjoint(self.words)


def words_of(title: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-zA-Z])(?=[A-Z][a-z])|(?<=[a-z])(?=ID\b)", " ", title[:200])
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", spaced))
    return re.findall(r"[^\W\d_]+|\d+", plain.casefold())


def column_of(index: int, cell: Any) -> Column:
    column = Column(index, as_text(cell) or f"column {index + 1}")
    title = column.title[:200]
    column.words = tuple(words_of(title))
    bracket = re.search(r"[(\[](.*)[)\]]", title)
    words = words_of(title.replace(bracket[0], " ") if bracket else title)
    remark = words_of(bracket[1]) if bracket else []
    if remark in (["max"], ["from"], ["to"], ["start"], ["end"]) or re.fullmatch(
        _PAUSE, "".join(remark)
    ):
        words += remark
    elif remark and remark[-1] in MINUTES_IN and remark[:-1] in ([], ["in"]):
        column.unit = MINUTES_IN[remark[-1]]
    if words != ["service", "hours"] and _name(column, words):
        if column.key in ("location", "latlon") and remark[:1] in (["lon"], ["lng"]):
            column.key = "lonlat"
    elif len(words) > 1 and words[-1] in MINUTES_IN:
        column.unit = MINUTES_IN[words[-1]]
        _name(column, [word for word in words[:-1] if word != "in"])
        column.key = column.key if column.key in (*HOURS, *DURATIONS, "release") else None
    if column.says("duration service dwell") and column.words[-1] in _RARE_UNITS:
        is_length = column.words not in (("service", "days"),) and column.key not in HOURS
        column.unit = _RARE_UNITS[column.words[-1]] if is_length else column.unit
    if column.key in (None, "location") and not re.search("[$€£%]", title):
        column.guesses = _guesses(
            column, words + [w for w in remark if w[:2] in ("la", "lo", "ln")]
        )
    return column


def _name(column: Column, words: list[str]) -> bool:
    """Give the column the key that these words name, if any."""
    if "".join(words) in _NAMES:
        column.key, column.rank = _NAMES["".join(words)]
        return True
    column.number = "".join(word for word in words if word.isdecimal())
    days = [word for word in words if word in WEEKDAYS and len(word) > 2]
    name = "".join(word for word in words if not word.isdecimal() and word not in days[:1])
    column.weekday = days[0] if days else ""
    if name in ("demand", "load", "day", "date") and column.number and not days:
        column.key = _NAMES[name][0]
    elif days and not name:
        column.key = "windows"
    else:
        column.key = next(
            (k for k, known in _NAMES_OF_HOURS.items() if known.fullmatch(name)), None
        )
    return column.key is not None


def _guesses(column: Column, words: list[str]) -> tuple[tuple[str, int], ...]:
    said = " ".join(words)
    said = re.sub(r"^weekends?(?=$| hours)", "sat sun", said.replace("weekday hours", "mon fri"))
    days = re.fullmatch(r"(?:hours )?(\w+) (?:to |bis )?(\w+)(?: hours)?", said)
    if days and days[1] in WEEKDAYS and days[2] in WEEKDAYS:
        column.weekday = ("," if re.search("[,/&+]", column.title) else "-").join(days.groups())
        return (("windows", GUESSED),)
    said = re.sub(r"\bm 3\b", "cbm", said.replace("drop off", "dropoff"))
    said = said.replace("pick up", "pickup")
    said = re.sub(r"\bno deliver(y|ies)\b", "closed", said)
    said = re.sub(r"\b(delivery|visit|appointment|job) (date|days?)$", "service date", said)
    said = re.sub(r"\b(visit|job|stop|task|appointment) length\b", "duration", said)
    for ordinal, number in ("first", "1"), ("second", "2"), ("third", "3"):
        if ordinal in words:
            said, column.number = said.replace(ordinal, ""), number
    said = _without_choice(column, said)
    idle = _IDLE | {column.weekday}
    core = [word for word in said.split() if word not in idle and not word.isdecimal()]
    has_unit = bool(core) and core[-1] in MINUTES_IN
    if has_unit:
        column.unit = MINUTES_IN[core[-1]]
    cores = ["".join(core)] + ["".join(core[:-1]) or "duration"] * has_unit
    rank = GUESSED * (2 if "pickup" in said.split() else 1)
    found = [
        (key, rank + order)
        for order, (key, pattern) in enumerate(_GUESSES)
        for name in cores[: 1 + (key in (*HOURS, *DURATIONS))]
        if len(name) < 40 and pattern.fullmatch(name) and (name or key == "latlon")
        if key != "demand" or rank == GUESSED  # What is picked up is not brought.
        if key in HOURS or not column.choice
    ]
    if not core and not column.choice and column.says("order job task shipment"):
        found.append(("id", rank + 2))
    if not core and (column.says("appointment") or column.choice):
        found.append(("windows", rank + len(_GUESSES)))
    return tuple(dict.fromkeys(found))


def _without_choice(column: Column, said: str) -> str:
    """Gives the column the choice that `2nd choice` or `backup window` names."""
    if column.says(_OTHERWISE):
        column.choice, column.number = 2, f"2.{column.number}"
    elif column.says(_CHOICE) and column.number in ("1", "2", "3"):
        column.choice = int(column.number)
    named = f"{_OTHERWISE} {_CHOICE}".split() if column.choice else ()
    return " ".join(word for word in said.split() if word not in named)
