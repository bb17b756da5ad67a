"""`--break`: the same breaks for every vehicle, on each day of its shift."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from cmtw.io import limits
from cmtw.io.files import at
from cmtw.io.hours.daily import Daily
from cmtw.model import Break, InputError, Problem, Vehicle, values
from cmtw.model.breaks import fitting
from cmtw.model.lengths import on_clock

_FORM = "expected when it may start and its length, like 11:30-13:30=30"
_NAMED = re.compile(r"([^\W\d][^:=]*): +(.+)")


def with_breaks(problem: Problem, given: Any, note: Callable[[str], object]) -> Problem:
    """They replace the vehicles' own. A shift that a break does not fit goes without it."""
    items = given if values.is_list(given) else [given]
    limits.at_most(limits.BREAKS, len(items), "times --break")
    found: list[list[Break]] = [[] for _ in problem.vehicles]
    for number, item in enumerate(items, 1):
        place = f"--break {values.shown(item.id if isinstance(item, Break) else item)}"
        with at(place):
            on_days = _parsed(item, "break" if len(items) == 1 else f"break {number}", problem)
            own = [
                [each for each in on_days(v) if fitting([each], v.shift)] for v in problem.vehicles
            ]
            if not any(own):
                raise InputError("it fits nowhere in any vehicle's shift")
        if without := [v.id for v, breaks in zip(problem.vehicles, own, strict=True) if not breaks]:
            more = f" and {len(without) - 3} more" if without[3:] else ""
            note(f"{place} is not taken in the shift of {', '.join(without[:3])}{more}")
        found = [[*earlier, *new] for earlier, new in zip(found, own, strict=True)]
    if "breaks" in problem.features:
        note("--break replaces the breaks that the file gives")
    with at("--break"):
        limits.at_most(limits.BREAKS, max(map(len, found)), "breaks in a shift")
        vehicles = [
            replace(vehicle, breaks=sorted(breaks, key=lambda each: each.open_times[0]))
            for vehicle, breaks in zip(problem.vehicles, found, strict=True)
        ]
    return replace(problem, vehicles=vehicles)


def _parsed(item: Any, id: str, problem: Problem) -> Callable[[Vehicle], Iterator[Break]]:
    if isinstance(item, Break):
        return lambda vehicle: iter([item])
    text, _, length = item.rpartition("=") if isinstance(item, str) else ("", "", "")
    if not (text.strip() and length.strip()):
        raise InputError(_FORM)
    if (named := _NAMED.fullmatch(text.strip())) and not Daily.names_days(named[1]):
        id, text = named.groups()
    hours = Daily(text, problem)
    duration = values.number(on_clock(length, problem, "its length"), "its length")

    def on_days(vehicle: Vehicle) -> Iterator[Break]:
        days = [Break(id, windows, duration) for windows in hours.during(vehicle.shift)]
        days = [each for each in days if fitting([each], vehicle.shift)]
        for day, each in enumerate(days, 1):
            yield replace(each, id=f"{id}, day {day}") if days[1:] else each

    return on_days
