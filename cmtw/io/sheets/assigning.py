"""The columns that say who serves a stop and how much it matters, and the skills that it needs."""

import re
from collections.abc import Sequence
from dataclasses import replace

from cmtw.io.files import at
from cmtw.io.fleet.columns import WHO
from cmtw.io.fleet.naming import Names
from cmtw.io.notes import Notes, listed
from cmtw.io.sheets import cells
from cmtw.io.sheets.body import Body
from cmtw.io.sheets.cargo import name_of
from cmtw.io.sheets.hours import tick
from cmtw.io.sheets.names import GIVEN, Column, column_of
from cmtw.io.sheets.rows import Stop
from cmtw.model import Customer, InputError, Vehicle
from cmtw.model.errors import suggestion

_WHO = re.compile(
    f"(?:assigned|allowed|required|fixed|locked|only)?(?:to)?(?:{WHO})s?(?:id|name)?"
    "|assignedto|assignee|lockedto|servedby|who"
)
_FROM = re.compile("(?:from|home|servedfrom)?(?:depot|warehouse|hub|base)(?:id|name)?")
_PRIORITY = re.compile("(?:job|order|stop|task)?(?:priority|prio|urgency|prioritat)(?:level)?")
_ANYONE = re.compile(r"(?i)any(one|body)?|all|unassigned|tb[acd]|\?+")
_LEVELS = {
    word: level
    for level, words in {
        3: "emergency",
        2: "critical urgent highest dringend",
        1: "high h important hoch",
        0: "normal medium m standard routine regular mittel",
        -1: "low l niedrig",
        -2: "lowest",
    }.items()
    for word in words.split()
} | {"very high": 2, "very low": -2}


def is_claimed(title: str) -> bool:
    """Whether a column of this title is read, at least beside a fleet."""
    name = name_of(column_of(0, title))
    return any(pattern.fullmatch(name) for pattern in (_WHO, _FROM, _PRIORITY))


def is_priority(title: str) -> bool:
    return bool(_PRIORITY.fullmatch(name_of(column_of(0, title))))


class Assigning:
    """Takes its columns out of the body's, so that their cells reach each stop's `extra`."""

    def __init__(self, body: Body, has_fleet: bool, notes: Notes) -> None:
        self._body, self._notes = body, notes
        self._who = self._take("vehicles", _WHO) if has_fleet else []
        self._from = self._take("", _FROM) if has_fleet else []
        self._priority = next(iter(self._take("priority", _PRIORITY)), None)
        self._levels = self._read_levels(self._priority) if self._priority else {}

    def _take(self, key: str, titles: re.Pattern[str]) -> list[Column]:
        body = self._body
        named = [column] if (column := body.columns.pop(key, None)) else []
        for column in named:
            column.key = None
        if named and named[0].rank == GIVEN:
            return named
        spare = (c for c in body.header.columns if not c.key and not c.is_ignored)
        return [c for c in spare if titles.fullmatch(name_of(c)) and body.sample(c)]

    def _read_levels(self, column: Column) -> dict[str, int]:
        levels: dict[str, int] = {}
        texts = self._body.texts(column)
        is_lettered = bool({"a", "b"} & {text.casefold() for text in texts})
        for (row, _), text in zip(self._body.rows, texts, strict=True):
            if text in levels or cells.is_blank(text or None):
                continue
            if (level := priority_in(text, is_lettered)) is None:
                said = (
                    f"{column.place(row)}: expected high, normal, low or a whole number, "
                    f"not {cells.quoted(text)}"
                )
                if column.rank == GIVEN:
                    raise InputError(said)
                self._notes.warn(f"{said}; the column is only carried along")
                self._priority, column.is_ignored = None, True
                return {}
            levels[text] = level
        if any(re.fullmatch(r"-?[\d.]+", text) for text in levels):
            self._notes.note(
                f"when not all stops fit, those with the lowest {column.title!r} are left out; "
                "if 1 is to be the most important, write P1, P2, P3"
            )
        return levels

    def claim(self) -> None:
        """Give the columns their keys, once it is settled that they are carried."""
        for column in self._who:
            column.key = "vehicles"
        if self._priority:
            self._priority.key = "priority"

    def claim_depots(self, depots: Sequence[str]) -> None:
        """A column such as `Depot` says who serves a stop only if it names the fleet's depots."""
        known = {name.casefold() for name in depots}
        for column in self._from:
            named = [cells.as_text(cell).casefold() in known for cell in self._body.sample(column)]
            if len(known) > 1 and 2 * sum(named) >= len(named):
                self._who.append(column)
                column.key = "vehicles"

    def fields(self, stop: Stop, names: Names | None) -> dict[str, object]:
        """The customer's `priority` and `vehicles`, and what is left of its `extra`."""
        fields: dict[str, object] = {}
        extra = dict(stop.extra)
        if self._priority and (text := extra.get(self._priority.title)):
            fields["priority"] = max(self._levels.get(part, 0) for part in text.split("; "))
            if self._priority.title == "priority" and text == str(fields["priority"]):
                del extra["priority"]
        allowed: list[str] | None = None
        for column in self._who if names else ():
            text = extra.pop(column.title, "")
            if names and not cells.is_blank(text or None):
                if _ANYONE.fullmatch(text) and text not in names:
                    continue
                with at(column.place(stop.row)):
                    named = names.all(text)
                    if allowed and named and not set(named) & set(allowed):
                        raise InputError(
                            f"{text!r} contradicts an earlier column, which allows only "
                            + listed(allowed)
                        )
                allowed = [id for id in named if allowed is None or id in allowed]
        return fields | {"extra": extra} | ({} if allowed is None else {"vehicles": allowed})


def priority_in(text: str, is_lettered: bool = False) -> int | None:
    word = re.sub(r"^\d+\W+(?=[a-z])| priority$", "", text.casefold())
    if is_lettered and re.fullmatch("[a-e]", word):
        return ord("f") - ord(word)
    if ranked := re.fullmatch(r"p(?:rio)? ?(\d)", word):
        return 10 - int(ranked[1])
    if re.fullmatch(r"-?\d{1,9}([.,]0*)?", word):
        return int(re.split("[.,]", word)[0])
    return _LEVELS.get(word, None if tick(word) is None else int(bool(tick(word))))


def with_known_skills(
    customers: Sequence[Customer], rows: Sequence[int], vehicles: Sequence[Vehicle], notes: Notes
) -> list[Customer]:
    """The customers with their skills as the fleet spells them. Those that it lacks are named."""
    known = {skill for vehicle in vehicles for skill in vehicle.skills}
    spelled = {skill.casefold(): skill for skill in sorted(known)}
    lacking: dict[str, list[str]] = {}
    found = []
    for customer, row in zip(customers, rows, strict=True):
        skills = [s if s in known else spelled.get(s.casefold(), s) for s in customer.skills]
        for skill in (skill for skill in skills if skill not in known):
            lacking.setdefault(skill, []).append(f"{customer.id!r} (row {row})")
        found.append(
            customer if tuple(skills) == customer.skills else replace(customer, skills=skills)
        )
    for skill, needing in lacking.items():
        notes.warn(
            f"no vehicle has the skill {skill!r}, which is needed by {listed(needing, 3)}"
            + suggestion(skill, sorted(known))
        )
    return found
