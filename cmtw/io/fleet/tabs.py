"""Which sheet holds the fleet, if any does."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from cmtw.io import files
from cmtw.io.fleet.columns import WHO, likeliest_titles
from cmtw.io.options import Options
from cmtw.io.sheets import grids
from cmtw.io.sheets.columns import Titles
from cmtw.io.sheets.grids import Grid
from cmtw.io.sheets.names import words_of
from cmtw.model import InputError

_TAB = re.compile(rf"(?:our|the|my)?(?:fleet|roster|rota|fuhrpark|(?:{WHO})[se]?)(?:list|tab)?")
_FLAGS = ("vehicles", "shift", "capacity")
"""With one of these, the command gives a fleet of its own."""


class Tab(NamedTuple):
    """`place` is how a message names it."""

    grid: Grid
    titles: Titles
    place: str


def is_named_as_fleet(grid: Grid) -> bool:
    return bool(_TAB.fullmatch("".join(words_of(grid.name))))


def fleet_tab(beside: Sequence[Grid], options: Options) -> tuple[Tab | None, str]:
    """The fleet to plan with, and the name of the tab `beside` the stops that is accounted for."""
    own = _likeliest([grid for grid in beside if _may_be_fleet(grid)], "")
    if options.fleet is None and own:
        flags = [f"--{flag}" for flag in _FLAGS if getattr(options, flag) is not None]
        if not flags:
            return own, own.grid.name
        options.note(
            f"the fleet is that of {' and '.join(flags)}, so the sheet {own.grid.name!r} is not "
            f"read; without {'them' if flags[1:] else 'it'}, that sheet is the fleet"
        )
        return None, own.grid.name
    if options.fleet is None or options.fleet is False or _is_word(options.fleet, "none"):
        return None, ""
    for grid in beside:
        if _is_word(options.fleet, grid.name):
            return Tab(grid, likeliest_titles(grid), f"sheet {grid.name!r}"), grid.name
    return _of_file(options), ""


def _is_word(given: object, word: str) -> bool:
    return isinstance(given, str) and given.casefold() == word.casefold()


def _may_be_fleet(grid: Grid) -> bool:
    """A tab of another name must name its rows as vehicles, and give their hours or capacity."""
    titles = likeliest_titles(grid)
    if is_named_as_fleet(grid):
        return titles.keys > 0 and any(number > titles.row for number, _ in grid.rows())
    first = next((column for column in titles.columns if column.key == "id"), None)
    is_told = any(column.says("shift capacity home") for column in titles.columns if column.key)
    has_stops = any(column.says("customer stop job order") for column in titles.columns)
    return bool(first and first.says(WHO.replace("|", " "))) and is_told and not has_stops


def _likeliest(candidates: Sequence[Grid], prefix: str) -> Tab | None:
    tabs = [
        Tab(grid, likeliest_titles(grid), ", ".join(filter(None, (prefix, place))))
        for grid in candidates
        for place in [f"sheet {grid.name!r}" if grid.name else ""]
    ]
    return max(tabs, key=lambda t: (is_named_as_fleet(t.grid), t.titles.merit), default=None)


def _of_file(options: Options) -> Tab:
    source = options.fleet
    place = f"--fleet {files.name_of(source)}".strip()
    with files.at(place):
        tab = _likeliest(
            [g for g in grids.of_source(source, options.encoding) if _has_rows(g)], place
        )
        if tab is None:
            raise InputError("is empty")
        if not tab.titles.keys:
            raise InputError(
                "expected a sheet with a row for each vehicle, under a header such as "
                "vehicle, shift, capacity"
            )
    return tab


def _has_rows(grid: Grid) -> bool:
    try:
        return likeliest_titles(grid).keys > 0 or any(True for _ in grid.rows())
    except InputError:
        if grid.separator is None:
            raise
        return False  # Under the wrong separator, quotes do not pair up.
