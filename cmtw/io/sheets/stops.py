"""From a sheet to a problem."""

import re
from collections.abc import Sequence
from copy import deepcopy
from dataclasses import replace
from statistics import median
from typing import Any

from cmtw.io import limits, matrices
from cmtw.io.files import at
from cmtw.io.hours import grammar
from cmtw.io.hours.clock import SECOND
from cmtw.io.hours.timetable import Timetable
from cmtw.io.hours.written import Entry
from cmtw.io.notes import ColumnRole, Notes
from cmtw.io.options import Options
from cmtw.io.sheets import cells, doubts, hours, identity, prices, rules, shipments
from cmtw.io.sheets.body import COORDINATES, Body
from cmtw.io.sheets.cargo import Cargo
from cmtw.io.sheets.columns import Titles, likeliest_header
from cmtw.io.sheets.grids import Grid
from cmtw.io.sheets.names import DURATIONS, GIVEN, HOURS, RULES, Column
from cmtw.io.sheets.places import DEPOT
from cmtw.io.sheets.rows import Stop, StopReader
from cmtw.model import Customer, InputError, Location, Problem, Travel, Vehicle
from cmtw.model.travel import DEFAULT_KM_PER_HOUR

_DEPOT_TAB = re.compile(r"(?i)depots?|warehouses?")
_OTHER_TAB = re.compile(rf"{_DEPOT_TAB.pattern}|vehicles|fleet|drivers|technicians|options")
_LONG_SERVICE = 300
"""If most stops take so many minutes, the numbers are more likely seconds."""


def read_sheet(grids: Sequence[Grid], name: str, options: Options) -> Problem:
    """The problem in the grid with the most convincing header."""
    found = [(_titles(grid, grids, options), grid) for grid in grids]
    titles, grid = max(
        found, key=lambda f: (f[0].keys > 2 and not _OTHER_TAB.fullmatch(f[1].name), f[0].merit)
    )
    if titles.keys < 2 and not (options.matrix is not None and titles.keys):
        for _ in grids[0].rows():
            raise InputError(
                "the format is not known: expected problem JSON, a VROOM request, a benchmark "
                "file such as VRPLIB, or a sheet whose header names the columns id, "
                "lat and lon (or x and y), and windows; --column KEY=HEADER gives others"
            )
        raise InputError("is empty")
    tabs = [(t, other) for t, other in found if other.name != grid.name]
    depot_tab = next((tab for tab in tabs if _DEPOT_TAB.fullmatch(tab[1].name)), None)
    if others := [other.name for t, other in tabs if t.keys > 2]:
        options.note(f"read the sheet {grid.name!r}, not {', '.join(map(repr, others))}")
    for note in grid.notes:
        options.note(note)
    with at(f"sheet {grid.name!r}" if len(grids) > 1 and grid.name else ""):
        while True:
            said = dict(options.notes.said)
            try:
                own = deepcopy(titles)
                origins = shipments.origins(grid, own, options)
                return _Sheet(Body(grid, own, options), origins, options).problem(name, depot_tab)
            except rules.Unfit as unfit:
                column = titles.columns[unfit.column.index]
                column.key, column.is_ignored, options.notes.said = None, True, said
                options.notes.warn(f"{unfit}; the column is only carried along")


def _titles(grid: Grid, grids: Sequence[Grid], options: Options) -> Titles:
    try:
        return likeliest_header(grid, options.column or ())
    except InputError:
        if len(grids) == 1 or grid.separator is None:
            raise
        return Titles()  # Under the wrong separator, quotes do not pair up.


class _Sheet:
    def __init__(self, body: Body, origins: Body | None, options: Options) -> None:
        self.body, self.options, self.notes = body, options, options.notes
        self.header, self.columns = body.header, body.columns
        self.id = identity.id_column(body)
        self.cargo = Cargo(
            body, len(options.capacity) if isinstance(options.capacity, tuple) else 1
        )
        self.pairing = shipments.Pairing(self.cargo, self.id, origins, self.notes)
        self.is_real = bool({"lat", "latlon", "lonlat"} & set(self.columns))
        self.notes.columns = _roles(self.header.columns)

    def problem(self, name: str, depot_tab: tuple[Titles, Grid] | None) -> Problem:
        self._require_coordinates()
        shown = identity.DepotFinder(self.body, self.id, self.notes).find(self.options.depot)
        for column, key in self.cargo.roles.items():
            column.key, column.rank = key, GIVEN if column.rank == GIVEN else column.title != key
        carried = self.body.carried()
        self.notes.columns = _roles(self.header.columns)
        self._tell_of_columns(carried)
        depot, stops = StopReader(self.body, self.id, carried, self.notes).read(shown)
        depot = self._depot(depot, shown, depot_tab)
        pairs = self.pairing.shipments(depot, stops)
        kept = stops if pairs else stops[: self.options.first]
        timetable = self._timetable(depot, kept)
        unit = self._unit_of_durations(kept, timetable)
        customers = []
        total = 0
        for stop in kept:
            customers.append(self._customer(stop, timetable, unit))
            total += len(customers[-1].windows or ())
            limits.at_most(limits.ALL_WINDOWS, total, "windows in all")
        locations = self._locations([depot, *kept])
        if locations:
            names = [f"{stop.id!r} (row {stop.row})" for stop in (depot, *kept)]
            doubts.warn_of_far(names, locations, self.notes)
        if any(customer.setup or customer.setup_per_type for customer in customers):
            places = self._shared_places([depot, *kept])[1:]
            customers = [replace(c, location=at) for c, at in zip(customers, places, strict=True)]
        travel = self._travel([depot, *stops], len(kept) + 1, unit)
        vehicles = [Vehicle(id, None, shift=shift) for id, shift in timetable.shifts.items()]
        extra = timetable.extra | self._weeks(depot, kept, timetable)
        timetable.tell()
        return Problem(customers, vehicles, travel, locations, name, extra=extra, shipments=pairs)

    def _require_coordinates(self) -> None:
        if not self.is_real and "x" not in self.columns and self.options.matrix is None:
            has_addresses = any(column.says("address street") for column in self.header.columns)
            raise InputError(
                f"row {self.header.row}: the header needs the columns lat and lon, or x and y"
                f"{', as addresses are not looked up' if has_addresses else ''}; name them with "
                "--column lat=HEADER, or give the travel times with --matrix"
            )

    def _depot(
        self, stop: Stop | None, shown: identity.Depot, tab: tuple[Titles, Grid] | None
    ) -> Stop:
        where = f"row {stop.row}" if stop else ""
        if stop is None and tab and (stop := self._of_tab(*tab)):
            where = f"the first row of the sheet {tab[1].name!r}"
        if stop is None and shown.point is None:
            column = f" in column {self.id.index + 1} ({self.id.title})" if self.id else ""
            raise InputError(
                f"no row has the id {DEPOT!r}{column}; add one for the place where the vehicles "
                "start, or give --depot with a row's id or with LAT,LON"
            )
        stop = stop or Stop(DEPOT, [0])
        stop.given |= shown.point or {}
        self.notes.depot = ", ".join(filter(None, (where, shown.why)))
        if shown.why and self.options.depot is None or shown.at is None and where:
            self.notes.note(f"the depot is {self.notes.depot}")
        if unused := [key for key in ("service", "demand") if _is_set(stop.given.get(key))]:
            self.notes.note(f"the depot's {' and '.join(unused)} on {where} is not used")
        return stop

    def _of_tab(self, titles: Titles, grid: Grid) -> Stop | None:
        with at(f"its depot, in the sheet {grid.name!r}"):
            columns = [replace(c, key=None if c.key in RULES else c.key) for c in titles.columns]
            body = Body(grid, titles._replace(columns=columns), Options(Notes()))
            if not body.rows or not body.columns:
                return None
            stop = StopReader(body, None, [], self.notes).of_row(body.rows[0])
        if body.rows[1:]:
            self.notes.warn(f"only the first depot of the sheet {grid.name!r} is used")
        entries = [(cell, f"sheet {grid.name!r}, {place}") for cell, place in stop.entries]
        return replace(stop, rows=[0], entries=entries)

    def _timetable(self, depot: Stop, stops: list[Stop]) -> Timetable:
        options = self.options
        depot.entries = [e for e in depot.entries if not all(w.is_always for w in e[0].windows)]
        shifts: list[Entry] = depot.entries
        if options.shift is not None:
            closures = _closures(depot.entries)
            if shifts:
                but = ", but its closures still hold" if closures else ""
                options.note(f"--shift replaces the depot's windows{but}")
            with at("--shift"):
                shifts = [(hours.shift_of(options.shift, self.is_real), "--shift"), *closures]
        with at("--weekdays"):
            weekdays = options.weekdays
            days = () if weekdays is None else grammar.parse_days(cells.as_text(weekdays))
        entries = [entry for stop in stops for entry in stop.entries]
        return Timetable(
            entries, shifts, days, self.is_real, self.notes, options.unit, options.timezone
        )

    def _weeks(self, depot: Stop, stops: list[Stop], timetable: Timetable) -> dict[str, Any]:
        """In a plan for no particular day, the week's hours of those whose days differ."""
        entries = {stop.id: stop.entries for stop in stops}
        entries |= {DEPOT: depot.entries} if self.options.shift is None else {}
        weeks = {name: timetable.week(cells) for name, cells in entries.items() if cells}
        found = {name: [list(span) for span in week] for name, week in weeks.items() if week}
        return {"_week": found} if found else {}

    def _unit_of_durations(self, stops: list[Stop], timetable: Timetable) -> float:
        """Lengths of time without a unit follow the windows, where they are long enough to."""
        if self.options.unit is not None:
            return self.options.unit
        hour_columns = self.header.hours.columns()
        in_seconds = timetable.clock.counts_seconds or any(c.unit == SECOND for c in hour_columns)
        lengths = [stop.given[key] for stop in stops for key in stop.plain if stop.given[key]]
        if not lengths:
            return SECOND if in_seconds else 1.0
        usual = median(lengths)
        if in_seconds and usual >= 60 or timetable.has_unix_times and usual >= _LONG_SERVICE / 2:
            self.notes.note("the durations were read as seconds too; (min) in a title overrules")
            return SECOND
        if (
            in_seconds
            or usual >= (60 if timetable.has_unix_times else _LONG_SERVICE)
            and self.is_real
        ):
            self.notes.warn(
                f"durations such as {usual:g} were read as minutes; if they are seconds, "
                "give --time-unit s"
            )
        return 1.0

    def _customer(self, stop: Stop, timetable: Timetable, unit: float) -> Customer:
        given = {k: v for k, v in stop.given.items() if k not in (*COORDINATES, "location")}
        for key in stop.plain:
            given[key] = given[key] / 60 if unit == SECOND else given[key] * unit
        if "vehicles" in given:
            try:
                named = [rules.vehicles(name, timetable.shifts) for name in given["vehicles"]]
            except InputError as error:
                raise rules.unfit(self.columns["vehicles"], stop.row, error) from None
            given["vehicles"] = list(dict.fromkeys(id for ids in named for id in ids))
        spans = timetable.spans(stop.entries, stop.id)
        if "release" in given:
            try:
                given["release"] = timetable.moment(given["release"], spans)
            except InputError as error:
                raise rules.unfit(self.columns["release"], stop.row, error) from None
        costs = self._window_costs(stop, given.pop("choice_cost", self.options.choice_cost))
        if any(costs) and (
            priced := prices.priced_windows(spans, timetable.sources(stop.entries), costs)
        ):
            spans, given["window_costs"] = list(priced), list(priced.values())
        with at(f"row {stop.row}"):
            return Customer(stop.id, spans, extra=stop.extra, **rules.gathered(given))

    def _window_costs(self, stop: Stop, choice_cost: float | None) -> list[float]:
        """For each window that is written. A row that lists prices needs none for its choices."""
        choices = prices.choices(stop.entries)
        if choice_cost is None:
            choice_cost = 0.0 if any(stop.prices) else prices.CHOICE_COST
            if choice_cost and any(choices):
                self.notes.note(
                    f"a second choice of window costs {choice_cost:g}, like so many minutes of "
                    "driving; --choice-cost sets another price, and 0 makes the choices equal"
                )
        return [own + choice_cost * at for own, at in zip(stop.prices, choices, strict=True)]

    def _shared_places(self, stops: list[Stop]) -> list[int]:
        """Each stop's location: that of the first stop at its place, where one setup will do."""
        keys = ("location",) if "location" in self.columns else COORDINATES
        first: dict[object, int] = {}
        places = (tuple(stop.given[key] for key in keys if key in stop.given) for stop in stops)
        return [first.setdefault(place or at, at) for at, place in enumerate(places)]

    def _locations(self, stops: list[Stop]) -> list[Location] | None:
        keys = ("x", "y") if "x" in self.columns else ("lat", "lon")
        if not self.is_real and "x" not in self.columns:
            return None
        for stop in stops:
            for key in (key for key in keys if key not in stop.given):
                if self.options.matrix is not None:
                    self.notes.note(f"row {stop.row} has no {key}, so there will be no map")
                    return None
                column = self.columns.get(key) or self.columns.get("latlon")
                place = (column or self.columns["lonlat"]).place(stop.row)
                raise InputError(f"{place if stop.row else 'its tab'}: {stop.id!r} has no {key}")
        return [Location(**{key: stop.given[key] for key in keys}) for stop in stops]

    def _travel(self, stops: list[Stop], kept: int, unit: float) -> Travel:
        options = self.options
        if options.matrix is None:
            if "x" not in self.columns and not options.roads:
                options.note(
                    "travel times are estimates, from great-circle distances at "
                    f"{options.speed or DEFAULT_KM_PER_HOUR:g} km/h; --roads gives real ones"
                )
            return Travel()
        in_sheet = {row: at for at, row in enumerate(sorted(stop.row for stop in stops))}
        rows = [int(stop.given.get("location", in_sheet[stop.row])) for stop in stops[:kept]]
        sizes = None if "location" in self.columns else (len(stops), kept)
        ids = [stop.id for stop in stops[:kept]]
        points = None
        if all({"lat", "lon"} <= set(stop.given) for stop in stops[:kept]):
            points = [(stop.given["lat"], stop.given["lon"]) for stop in stops[:kept]]
        return matrices.read_travel(
            options, ids, rows, sizes, points, may_be_seconds=unit == SECOND
        )

    def _tell_of_columns(self, carried: list[Column]) -> None:
        renamed = [
            f"{column.title!r} as {column.key}"
            for column in self.header.columns
            if column.key not in (None, "depot") and column.rank > (column.key in ("lat", "lon"))
        ]
        if renamed:
            self.notes.note(f"read the columns {', '.join(renamed)}")
        if len(self.header.loads) > 1 and any(column.rank for column in self.header.loads):
            titles = ", ".join(repr(column.title) for column in self.header.loads)
            self.notes.note(f"the numbers of --capacity are those of {titles}, in this order")
        if (rank := self.columns.get("rank")) and rank.rank != GIVEN and self.body.sample(rank):
            self.notes.note(
                f"stops are served in the order of the column {rank.title!r} on each route; "
                "--column ignore=rank only carries it"
            )
        unused = [column for column in carried if not column.key]
        if unused:
            titles = ", ".join(repr(column.title) for column in unused)
            self.notes.note(f"columns not used for planning, and carried into the output: {titles}")
        for column in unused:
            doubts.warn_of_unused(column, self.body.sample(column), self.notes)
        if not self.header.hours.columns():
            self.notes.note("there is no column windows, so every stop is always open")


def _closures(entries: list[Entry]) -> list[Entry]:
    found = [
        (
            cell._replace(
                windows=tuple(w for w in cell.windows if w.closed and (w.days or w.times))
            ),
            place,
        )
        for cell, place in entries
    ]
    return [(cell, place) for cell, place in found if cell.windows]


def _is_set(value: Any) -> bool:
    return any(value) if isinstance(value, tuple) else bool(value)


def _roles(columns: list[Column]) -> list[ColumnRole]:
    units = {SECOND: "in seconds", 1.0: "in minutes", 60.0: "in hours"}
    roles = []
    for column in columns:
        is_timed = column.key in (*HOURS, *DURATIONS)
        details = (
            f"on {column.weekday.title()}" if is_timed and column.weekday else "",
            f"choice {column.choice}" if is_timed and column.choice else "",
            units.get(column.unit or 0, "") if is_timed else "",
            "as --column says" if column.rank == GIVEN else "",
        )
        detail = ", ".join(filter(None, details))
        roles.append(ColumnRole(column.index + 1, column.title, column.key, detail))
    return roles
