"""What may be wrong with a sheet that could be read: columns left unused, and places far off."""

import re
import shlex
from collections.abc import Sequence
from typing import Any

import numpy as np

from cmtw.io.hours.zones import is_zone
from cmtw.io.notes import Notes, listed
from cmtw.io.sheets import cells
from cmtw.io.sheets.hours import tick
from cmtw.io.sheets.names import CLOSURES, HOURS, Column
from cmtw.model import Location

_EARTH_KM = 6371.0
_NEAR_KM, _FAR_KM, _ABROAD_KM = 5, 50, 500
_GAP, _PLANAR_GAP = 8, 20
"""A stop is far off if it is so many times as far from the depot as the farthest before it."""

_OF_THE_PAST = "created updated modified ordered placed received birth given since zone timezone"
_REMARKS = "note notes comment comments remark remarks instructions"
_OF_MONEY = "price cost value cod cash invoice paid eur usd gbp phone zip postcode"
_HOURS = "window windows slot slots timeslot hours time times tw zeit uhrzeit zeitfenster"
_MOMENTS = (
    "start end open opens close closes closed from until due deadline earliest latest after "
    "before eta arrival appointment lunch break date day termin"
)
_LENGTHS = "duration dauer minutes mins seconds sec secs service dwell setup"
_LOADS = (
    "demand load loads amount quantity quantities qty weight volume vol size units pieces pcs "
    "items boxes crates cases cartons pallet pallets parcels packages colli capacity kg kgs lb lbs "
    "cbm cube litres liters tons menge gewicht volumen paletten pickup"
)
_TIME = re.compile(r"(?i)\b\d\d?(:\d\d|h\d\d| ?[ap]m\b)|\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{4}")
_LENGTH = re.compile(r"(?i)[\d.,]+ ?(min(ute)?s?|h(ou)?rs?|h|sec(ond)?s?)|PT\d.*")
_LOAD = re.compile(r"(?i)[\d.,]+ ?(kg|lbs?|t|m3|m³|l|pallets?|boxes|pcs)")
_NUMBERS = re.compile(r"[-\d.,;: ]+")
_DAY = r"(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(days?)?\b"
_DAYS = re.compile(rf"(?i)({_DAY}[-,;/& ]*)+")
_CLOSURE = re.compile(rf"(?i)\b(closed|not) ((on|from|between|after|before) )?(\d\d?[-:]\d|{_DAY})")
_ENDS = {"open": "start from earliest", "close": "end until latest due deadline"}
_KEYS = {
    "a day": "day",
    "a time": "windows",
    "a duration": "service",
    "a load": "demand",
    "a coordinate": "lat",
}


def warn_of_unused(column: Column, sample: Sequence[Any], notes: Notes) -> None:
    texts = [cells.as_text(cell) for cell in sample]
    if texts and not column.is_ignored and all("/" in text and is_zone(text) for text in texts):
        notes.warn(
            f"column {column.index + 1} ({column.title}) holds time zones, but is not used: give "
            "the plan's with --timezone, and write any other beside its times"
        )
    is_harmless = column.says(_OF_THE_PAST) or bool(re.search("[$€£%]", column.title))
    is_harmless |= column.words == ("order", "date")
    is_flag = all(tick(text) is not None for text in texts) and not column.says(_LOADS + " closed")
    if column.is_ignored or is_harmless or is_flag or set(texts) <= {"0"}:
        return
    closures = [text for text in texts if _CLOSURE.search(text[:200])]
    if closures and (2 * len(closures) < len(texts) or column.says(_REMARKS)):
        notes.warn(
            f"column {column.index + 1} ({column.title}) is not used, but says "
            f"{cells.quoted(closures[0])}: put that with the stop's windows; "
            f"--column ignore={shlex.quote(column.title)} only carries it"
        )
    elif kind := looks_like(column, texts):
        key = _key_for(column, kind)
        title = shlex.quote(column.title)
        more = "; each load needs its number in --capacity" if kind == "a load" else ""
        notes.warn(
            f"column {column.index + 1} ({column.title}) looks like {kind}, but is not used: "
            f"--column {key}={title} uses it, and --column ignore={title} only carries it{more}"
        )


def _key_for(column: Column, kind: str) -> str:
    if kind == "a load" and column.says("pickup"):
        return "pickup"
    guessed = [key for key, _ in column.guesses if key not in ("id", "depot", "latlon")]
    if guessed and (kind != "a time" or guessed[0] in (*HOURS, *CLOSURES)):
        return guessed[0]
    ends = [key for key, words in _ENDS.items() if kind == "a time" and column.says(words)]
    return ends[0] if len(ends) == 1 else _KEYS[kind]


def looks_like(column: Column, texts: list[str]) -> str:
    def mostly(pattern: re.Pattern[str], whole: bool = True) -> bool:
        test = pattern.fullmatch if whole else pattern.search
        return 2 * sum(bool(test(text[:200])) for text in texts) >= len(texts)

    has_numbers = mostly(_NUMBERS) and not column.says(_OF_MONEY + " id no number code")
    is_length = column.says(_LENGTHS) or column.words[-1:] == ("min",)
    if mostly(_LENGTH) or is_length and has_numbers and not column.says(_MOMENTS):
        return "a duration"
    if mostly(_TIME, whole=False) or column.says(_HOURS) or column.says(_MOMENTS) and has_numbers:
        return "a time"
    if mostly(_DAYS):
        return "a day"
    if mostly(_CLOSURE, whole=False):
        return "a time"
    if column.says("closed") or any(key == "closed" for key, _ in column.guesses):
        return "a time"
    if column.says("lat latitude") and column.says("pickup dropoff delivery") and has_numbers:
        return "a coordinate"
    is_load = column.says(_LOADS) and not column.says(_OF_MONEY + " lat lon lng latitude longitude")
    is_load |= column.words in (("delivery",), ("deliveries",))
    return "a load" if mostly(_LOAD) or is_load and mostly(_NUMBERS) else ""


def warn_of_far(
    names: Sequence[str], locations: Sequence[Location], notes: Notes, homes: int = 0
) -> None:
    """The depot comes first, and the other `homes` of vehicles last."""
    if len(locations) < 2:
        return
    if locations[0].lat is None:
        points = np.array([(place.x, place.y) for place in locations], dtype=float)
        is_fine = (points * 1000 % 1 > 1e-6).mean() > 0.5
        if is_fine and np.ptp(points, axis=0).max() < 2 and 3 < np.abs(points).max() <= 180:
            notes.warn(
                "x and y were read as points of a plane, but look like degrees; if they are, "
                "give --column lon=x --column lat=y, or the other way round"
            )
        away = np.hypot(*(points[1:] - points[0]).T)
        for home in range(len(points) - homes, len(points)):
            away = _nearer(away, np.hypot(*(points[1:] - points[home]).T), homes, home)
        if far := _beyond_gap(away, _PLANAR_GAP, 0, fewest=4):
            shown = listed([names[at + 1] for at in far])
            notes.warn(f"far from all other stops: {shown}; are the coordinates right?")
        return
    points = np.array([(place.lat, place.lon) for place in locations], dtype=float)
    away = _km(points[0], points[1:])
    for home in range(len(points) - homes, len(points)):
        away = _nearer(away, _km(points[home], points[1:]), homes, home)
    across = _km(points[1], points[1:]).max()
    is_alone = away.min() > max(_ABROAD_KM, _GAP * across)
    if is_alone and len(away) > 1:
        notes.warn(
            f"the depot is {away.min():,.0f} km from every stop{_hint(points[0], points[1])}"
        )
        return
    abroad = np.flatnonzero(away > _ABROAD_KM).tolist()
    hints = {at: _hint(points[at + 1], points[0]) for at in abroad}
    far = sorted(
        {*_beyond_gap(np.maximum(away, _NEAR_KM), _GAP, _FAR_KM, fewest=1)}
        | {at for at, hint in hints.items() if hint or is_alone}
    )
    if far:
        shown = listed(
            [
                f"{names[at + 1]} is {away[at]:,.0f} km from the depot{hints.get(at, '')}"
                for at in far
            ],
            3,
        )
        notes.warn(f"far from all other stops: {shown}")


def _nearer(away: Any, from_home: Any, homes: int, home: int) -> Any:
    """A stop is as far off as its nearest home, and a home as its nearest stop."""
    nearer = np.concatenate([np.minimum(away, from_home)[:-homes], away[-homes:]])
    nearer[home - 1] = from_home[:-homes].min(initial=away[home - 1])
    return nearer


def _beyond_gap(away: Any, gap: float, least: float, fewest: int) -> list[int]:
    order = np.argsort(away)
    ordered = away[order]
    jumps = (ordered[1:] > gap * ordered[:-1]) & (ordered[1:] > least) & (ordered[:-1] > 0)
    for near in np.flatnonzero(jumps) + 1:
        if near >= fewest and 2 * near + 1 >= len(away):
            return sorted(order[near:].tolist())
    return []


def _km(point: Any, points: Any) -> Any:
    (lat, lon), (lats, lons) = np.radians(point), np.radians(points).T
    half = (
        np.sin((lats - lat) / 2) ** 2 + np.cos(lat) * np.cos(lats) * np.sin((lons - lon) / 2) ** 2
    )
    return 2 * _EARTH_KM * np.arcsin(np.sqrt(np.clip(half, 0, 1)))


def _hint(point: Any, near: Any) -> str:
    if not point.any():
        return " (0, 0 often stands for an address that was not found)"
    away = _km(near, point)
    for cause, mended in (
        ("are lat and lon swapped?", point[::-1]),
        ("is a sign wrong?", point * (1, -1)),
        ("is a sign wrong?", point * (-1, 1)),
    ):
        if _GAP * _km(near, mended) < away:
            return f" ({cause})"
    return ""
