"""Which tab of a workbook holds the stops, the depots and the fleet."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from cmtw.io import native
from cmtw.io.files import at
from cmtw.io.fleet.rows import Roster
from cmtw.io.fleet.tabs import fleet_tab, is_named_as_fleet
from cmtw.io.options import Options
from cmtw.io.sheets import supplement
from cmtw.io.sheets.columns import Titles, likeliest_header
from cmtw.io.sheets.grids import Grid
from cmtw.model import InputError, Problem, values

_DEPOT_TAB = re.compile(r"(?i)depots?|warehouses?")


class Book:
    """`grids` are a workbook's tabs, or one text under each separator that it might use.

    `grid` and `titles` are those of the stops, to be read with `options`.
    """

    def __init__(self, grids: Sequence[Grid], options: Options) -> None:
        self.supplement = supplement.read_supplement(grids)
        self.is_converted = any(map(supplement.is_ours, grids))
        self.has_own_matrix = options.matrix is None and self.supplement.matrix is not None
        if self.has_own_matrix:
            options = replace(options, matrix=self.supplement.matrix)
        elif self.supplement.matrix is not None:
            options.note("--matrix replaces the workbook's own travel times")
        theirs = [grid for grid in grids if not supplement.is_ours(grid)] or grids
        found = [(_titles(grid, grids, options), grid) for grid in theirs]
        self.titles, self.grid = _of_stops(found[:1] if options.sheet else found, options)
        self._place = f"sheet {self.grid.name!r}" if len(grids) > 1 and self.grid.name else ""
        beside = [(titles, grid) for titles, grid in found if grid.name != self.grid.name]
        self.depots = next((tab for tab in beside if _DEPOT_TAB.fullmatch(tab[1].name)), None)
        tab, name = fleet_tab([grid for t, grid in beside if (t, grid) != self.depots], options)
        read = (name, self.depots and self.depots[1].name)
        if others := [g.name for _, g in beside if g.name not in read and any(g.rows())]:
            options.note(f"read the sheet {self.grid.name!r}, not {', '.join(map(repr, others))}")
        for note in self.grid.notes:
            options.note(note)
        self.roster = tab and Roster(tab, options)
        self._elsewhere = tab.place if tab else "\0"
        if self.roster and options.capacity is None and self.roster.dimensions > 1:
            options = replace(options, capacity=(0.0,) * self.roster.dimensions)  # For their count.
        self.options = options

    @contextmanager
    def at_stops(self) -> Iterator[None]:
        """Names the stops' tab in a complaint, unless that is about the fleet."""
        try:
            yield
        except InputError as error:
            with at("" if str(error).startswith(self._elsewhere) else self._place):
                raise

    def completed(self, problem: Problem) -> Problem:
        """With what the supplement says of the whole."""
        if not (given := dict(self.supplement.others)):
            return problem
        with at(f"sheet {supplement.SETTINGS!r}"):
            stored, own = values.extra(given.pop("extra", {}), "the problem"), problem.extra
            has_days = "_day_zero" in own or "_weekdays" in own
            extra = {**stored, **own} if has_days else {**own, **stored}
            extra = {key: value for key, value in extra.items() if value is not None}
            return native.with_valid_metadata(replace(problem, **given, extra=extra))


def _of_stops(found: Sequence[tuple[Titles, Grid]], options: Options) -> tuple[Titles, Grid]:
    named = options.fleet.casefold() if isinstance(options.fleet, str) else None

    def merit(titles: Titles, grid: Grid) -> tuple[object, ...]:
        is_other = is_named_as_fleet(grid) or bool(_DEPOT_TAB.fullmatch(grid.name))
        is_other = is_other or grid.name.casefold() in ("options", named)
        return titles.keys > 2 and not is_other, not is_other and titles.keys > 1, titles.merit

    titles, grid = max(found, key=lambda pair: merit(*pair))
    if titles.keys < 2 and not (options.matrix is not None and titles.keys):
        for _ in found[0][1].rows():
            raise InputError(
                "the format is not known: expected problem JSON, a VROOM request, a benchmark "
                "file such as VRPLIB, or a sheet whose header names the columns id, "
                "lat and lon (or x and y), and windows; --column KEY=HEADER gives others"
            )
        raise InputError("is empty")
    return titles, grid


def _titles(grid: Grid, grids: Sequence[Grid], options: Options) -> Titles:
    try:
        return likeliest_header(grid, options.column or ())
    except InputError:
        if len(grids) == 1 or grid.separator is None:
            raise
        return Titles()  # Under the wrong separator, quotes do not pair up.
