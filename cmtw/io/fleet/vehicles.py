"""From a fleet's rows to vehicles: one for each shift that a row has on the days to be planned."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from cmtw.io import limits
from cmtw.io.files import at
from cmtw.io.fleet import breaks
from cmtw.io.fleet.bases import Bases
from cmtw.io.fleet.naming import Names
from cmtw.io.fleet.rows import Member, Roster
from cmtw.io.hours.timetable import Timetable, closures_of
from cmtw.io.hours.written import DAY, Entry
from cmtw.io.notes import listed
from cmtw.io.options import Options
from cmtw.io.sheets.names import Column
from cmtw.io.sheets.rows import Stop
from cmtw.model import Break, InputError, Travel, Vehicle
from cmtw.model.values import Span

_MEASURES = (
    "weight kg kgs lb lbs payload gewicht",
    "volume vol cbm cube m volumen",
    "pallet pallets paletten",
)


class Fleet:
    """Made before the clock is settled, to which its `entries` and `passive` hours contribute."""

    def __init__(self, roster: Roster, bases: Bases, options: Options) -> None:
        self._roster, self._bases, self._options = roster, bases, options
        self._places = [bases.of(member) for member in roster.members]
        for stop in self.places:
            stop.entries = [e for e in stop.entries if not all(w.is_always for w in e[0].windows)]
        self.entries = [entry for member in roster.members for entry in member.entries]
        self.entries += [e for start, _, _ in self._places if start for e in start.entries]
        self._rests = {id(member): breaks.rests_of(roster, member) for member in roster.members}
        self.passive = [rest.entry for rests in self._rests.values() for rest in rests]
        self._shifts: list[list[Span]] = []
        self._depots: dict[str, list[str]] = {}

    @property
    def places(self) -> list[Stop]:
        return list(self._bases.used.values())

    def settle_shifts(self, timetable: Timetable, given: Sequence[Entry]) -> None:
        """`given` is what `--shift` says, for everyone."""
        self._shifts.clear()
        for member, (start, _, _) in zip(self._roster.members, self._places, strict=True):
            opening = start.entries if start else []
            own = [*given, *closures_of(member.entries)] if given else member.entries
            self._shifts.append(timetable.shifts_of(own, opening))
        limits.at_most(limits.VEHICLES, sum(map(len, self._shifts)), "shifts")
        if not any(self._shifts):
            raise InputError(f"{self._roster.place}: no shift falls on the days to be planned")
        timetable.keep_days_of([shift for shifts in self._shifts for shift in shifts])

    def vehicles(
        self, timetable: Timetable, locations: Mapping[int, int], loads: Sequence[Column], size: int
    ) -> list[Vehicle]:
        """`locations` are by the `id` of each place. The stops' `loads` have `size` numbers."""
        roster, vehicles = self._roster, []
        self._refuse_overlaps()
        shifts_of = Counter(m.name for m, own in self._rows for _ in own)
        order, taken = self._order_of_capacities(loads, size), set(shifts_of)
        for (member, shifts), (start, end, reloads) in zip(self._rows, self._places, strict=True):
            fields: dict[str, Any] = member.given | {
                "start": start and locations[id(start)],
                "end": end and locations[id(end)],
                "reload_at": [locations[id(place)] for place in reloads] if reloads else None,
                "capacity": _capacity(member.capacity, order),
                "profile": _profile(member),
                "extra": member.extra,
            }
            for shift, rests in zip(shifts, self._breaks(member, shifts, timetable), strict=True):
                own, name = {**fields, "breaks": rests}, member.name
                if shifts_of[name] > 1:
                    own |= {"type": own.get("type", name), "extra": member.extra | {"_name": name}}
                    name = _unused(f"{name} {timetable.day_name(shift)}".strip(), taken)
                with at(roster.where(member)):
                    vehicles.append(Vehicle(name, shift=shift, **own))
                self._depots[name] = [start.id] if start and start.row <= limits.ROWS else []
        self._tell(shifts_of, timetable)
        return vehicles

    def names(self, vehicles: Sequence[Vehicle]) -> Names:
        """A vehicle also answers to its depot."""
        everyone = [*(member.name for member in self._roster.members), *self._roster.idle]
        return Names(vehicles, self._depots, everyone)

    def profiles(self, known: Mapping[str, Travel]) -> dict[str, Travel]:
        """With one for each speed, and an empty one for each that the roads will fill."""
        profiles, roads = dict(known), self._options.roads or {}
        for member in self._roster.members:
            name, speed = _profile(member), member.cells.get("speed")
            if speed and self._options.matrix is not None:
                where = self._roster.where(member, "speed")
                raise InputError(f"{where}: a speed does not apply to a matrix; use speed factor")
            if name and (speed or {name, ""} & set(roads)):
                profiles.setdefault(name, Travel(speed=speed))
            if name and speed and profiles[name].speed != speed:
                where = self._roster.where(member, "speed")
                raise InputError(f"{where}: another row gives {name!r} another speed")
        for member in self._roster.members:
            if (name := _profile(member)) and name not in profiles:
                raise InputError(
                    f"{self._roster.where(member, 'profile')}: nothing says how {name!r} travels; "
                    f"give it a column speed, or --roads {name}=FILE"
                )
        return profiles

    @property
    def _rows(self) -> list[tuple[Member, list[Span]]]:
        return list(zip(self._roster.members, self._shifts, strict=True))

    def _breaks(
        self, member: Member, shifts: Sequence[Span], timetable: Timetable
    ) -> list[list[Break]]:
        """For each shift, those that it has room for."""
        found: list[list[Break]] = [[] for _ in shifts]
        warn = self._options.notes.warn
        for rest in self._rests[id(member)] if shifts else ():
            fitting = [breaks.placed(rest, shift, timetable) for shift in shifts]
            for own, each in zip(found, fitting, strict=True):
                own += [each] if each else []
            longest = max((each.duration for each in fitting if each), default=None)
            if longest is None and not any(window.days for window in rest.entry[0].windows):
                warn(f"{rest.entry[1]}: the break fits none of the shifts, and is not planned")
            if rest.length is None and (longest or 0) > breaks.LONGEST_USUAL:
                warn(
                    f"{rest.entry[1]}: the break lasts {longest:g} minutes; for 30 minutes that "
                    "start between two times, write 11:30-13:30=30"
                )
        return list(map(breaks.in_order, found))

    def _refuse_overlaps(self) -> None:
        """A name is repeated to give it other days."""
        last: dict[str, tuple[Span, Member]] = {}
        shifts = [(shift, member) for member, own in self._rows for shift in own]
        for shift, member in sorted(shifts, key=lambda pair: pair[0]):
            before, other = last.get(member.name, (shift, member))
            if other is not member and shift[0] < before[1]:
                raise InputError(
                    f"{self._roster.where(member, 'id')}: {member.name!r} is also on row "
                    f"{other.row[0]}, at the same time; give each row its own name or days"
                )
            last[member.name] = shift, member

    def _order_of_capacities(self, loads: Sequence[Column], size: int) -> list[int | None]:
        """For each number of a load, which of a row's capacities holds it."""
        roster, notes = self._roster, self._options.notes
        columns = roster.layout.having("capacity")
        have = roster.dimensions
        if not size or not have:
            return list(range(have))
        order: list[int | None] = [at if at < have else None for at in range(size)]
        if len(columns) == have and len(loads) == size:
            theirs, ours = ([_measure(column) for column in each] for each in (loads, columns))
            if None not in theirs and None not in ours:
                order = [ours.index(measure) if measure in ours else None for measure in theirs]
        if None in order or len(set(order)) < have:
            notes.warn(
                f"{roster.place}: the capacities ({', '.join(c.title for c in columns)}) do not "
                f"match the loads of the stops ({', '.join(c.title for c in loads)}); only "
                f"{len(set(order) - {None})} of them limit a load"
            )
        return order

    def _tell(self, shifts_of: Mapping[str, int], timetable: Timetable) -> None:
        roster, note = self._roster, self._options.note
        names = list(dict.fromkeys(member.name for member in roster.members))
        note(f"the fleet is that of {roster.place}: {listed(names)}")
        if off := [repr(name) for name in names if not shifts_of.get(name)]:
            note(f"no shift falls on the days to be planned for {listed(off)}")
        days = Counter((m.name, shift[0] // DAY) for m, own in self._rows for shift in own)
        if split := list(dict.fromkeys(repr(name) for (name, _), n in days.items() if n > 1)):
            note(f"several shifts on one day are a route each, from start to end: {listed(split)}")


def _measure(column: Column) -> str | None:
    return next((words for words in _MEASURES if column.says(words)), None)


def _capacity(given: Sequence[float], order: Sequence[int | None]) -> Any:
    limits = [math.inf if at is None or at >= len(given) else given[at] for at in order]
    if all(limit == math.inf for limit in limits):
        return None
    return limits if len(limits) > 1 else limits[0]


def _profile(member: Member) -> str | None:
    speed = member.cells.get("speed")
    return member.given.get("profile") or (speed and f"speed {speed:g}")


def _unused(name: str, taken: set[str]) -> str:
    found, number = name, 1
    while found in taken:
        number += 1
        found = f"{name} ({number})"
    taken.add(found)
    return found
