"""From a sheet to a problem."""

from collections.abc import Sequence
from copy import deepcopy
from statistics import median
from typing import Any

from cmtw.io import limits, matrices
from cmtw.io.files import at
from cmtw.io.fleet.vehicles import Fleet
from cmtw.io.hours import grammar
from cmtw.io.hours.clock import SECOND
from cmtw.io.hours.timetable import Timetable, closures_of
from cmtw.io.hours.written import Entry
from cmtw.io.notes import ColumnRole, MatrixOrder
from cmtw.io.options import Options
from cmtw.io.sheets import cells, doubts, hours, identity, prices, rules, shipments
from cmtw.io.sheets.assigning import Assigning, with_known_skills
from cmtw.io.sheets.body import COORDINATES, Body
from cmtw.io.sheets.book import Book
from cmtw.io.sheets.cargo import Cargo
from cmtw.io.sheets.depots import Depots
from cmtw.io.sheets.grids import Grid
from cmtw.io.sheets.names import DURATIONS, GIVEN, HOURS, Column
from cmtw.io.sheets.places import DEPOT
from cmtw.io.sheets.rows import Stop, StopReader
from cmtw.io.sheets.supplement import among
from cmtw.model import Customer, InputError, Location, Problem, Shipment, Travel, Vehicle
from cmtw.model.travel import DEFAULT_KM_PER_HOUR

_LONG_SERVICE = 300
"""If most stops take so many minutes, the numbers are more likely seconds."""


def read_sheet(grids: Sequence[Grid], name: str, options: Options) -> Problem:
    """The problem in the grid with the most convincing header, and in the tabs beside it."""
    book = Book(grids, options)
    grid, titles, options = book.grid, book.titles, book.options
    while True:
        said = dict(options.notes.said)
        try:
            with book.at_stops():
                own = deepcopy(titles)
                origins = shipments.origins(grid, own, options)
                problem = _Sheet(Body(grid, own, options), origins, book).problem(name)
        except rules.Unfit as unfit:
            column = titles.columns[unfit.column.index]
            column.key, column.is_ignored, options.notes.said = None, True, said
            options.notes.warn(f"{unfit}; the column is only carried along")
        else:
            return book.completed(problem)


class _Sheet:
    def __init__(self, body: Body, origins: Body | None, book: Book) -> None:
        self.book, options = book, book.options
        self.body, self.options, self.notes = body, options, options.notes
        self.header, self.columns = body.header, body.columns
        self.id = identity.id_column(body)
        self.cargo = Cargo(
            body, len(options.capacity) if isinstance(options.capacity, tuple) else 1
        )
        self.pairing = shipments.Pairing(self.cargo, self.id, origins, self.notes)
        self.assigning = Assigning(body, book.roster is not None, self.notes)
        self.is_real = bool({"lat", "latlon", "lonlat"} & set(self.columns))
        self.notes.columns = _roles(self.header.columns)

    def problem(self, name: str) -> Problem:
        self._require_coordinates()
        depots = Depots(self.body, self.id, self.book)
        for column, key in self.cargo.roles.items():
            column.key, column.rank = key, GIVEN if column.rank == GIVEN else column.title != key
        carried = self.body.carried()
        self.assigning.claim()
        self.notes.columns = _roles(self.header.columns)
        rows = StopReader(self.body, self.id, carried, self.notes).read(depots.shown)
        depot, stops, fleet = depots.settled(*rows, self._keys)
        bases = [place for place in (fleet.places if fleet else ()) if place is not depot]
        self.assigning.claim_depots([place.id for place in (depot, *bases)])
        self.notes.columns = _roles(self.header.columns)
        self._tell_of_columns(carried)
        pairs = self.pairing.shipments(depot, stops)
        kept = stops if pairs else stops[: self.options.first]
        served = set(map(id, kept))
        places = [depot, *kept, *(base for base in bases if id(base) not in served)]
        timetable = self._fleets_timetable(fleet, kept) if fleet else self._timetable(depot, kept)
        unit = self._unit_of_durations(kept, timetable)
        has_setups = any(key.startswith("setup") and s.given[key] for s in kept for key in s.given)
        numbers = self._shared_places(places) if has_setups else range(len(places))
        if fleet:
            located = dict(zip(map(id, places), numbers, strict=True))
            size = _dimensions(kept, pairs)
            vehicles = fleet.vehicles(timetable, located, self.header.loads, size)
        else:
            vehicles = [Vehicle(id, None, shift=shift) for id, shift in timetable.shifts.items()]
        names = fleet.names(vehicles) if fleet else None
        customers = []
        total = 0
        for stop, location in zip(kept, numbers[1:], strict=False):
            own = self.assigning.fields(stop, names) | {"location": location}
            customers.append(self._customer(stop, timetable, unit, own))
            total += len(customers[-1].windows or ())
            limits.at_most(limits.ALL_WINDOWS, total, "windows in all")
        if fleet:
            customers = with_known_skills(customers, [s.row for s in kept], vehicles, self.notes)
        locations = self._locations(places)
        if locations:
            labels = [f"{stop.id!r} ({stop.source or f'row {stop.row}'})" for stop in places]
            doubts.warn_of_far(labels, locations, self.notes, homes=len(places) - len(kept) - 1)
        travel, profiles = self._travel(places, [*stops[len(kept) :], *depots.unused], unit)
        extra = timetable.extra | self._weeks(None if fleet else depot, kept, timetable)
        timetable.tell()
        return Problem(
            *(customers, vehicles, travel, locations, name),
            extra=extra,
            shipments=pairs,
            profiles=fleet.profiles(profiles) if fleet else profiles,
        )

    @property
    def _keys(self) -> tuple[str, ...]:
        """The coordinates that the stops have."""
        return ("x", "y") if "x" in self.columns else ("lat", "lon") if self.is_real else ()

    def _require_coordinates(self) -> None:
        if not self.is_real and "x" not in self.columns and self.options.matrix is None:
            has_addresses = any(column.says("address street") for column in self.header.columns)
            raise InputError(
                f"row {self.header.row}: the header needs the columns lat and lon, or x and y"
                f"{', as addresses are not looked up' if has_addresses else ''}; name them with "
                "--column lat=HEADER, or give the travel times with --matrix"
            )

    def _timetable(self, depot: Stop, stops: list[Stop]) -> Timetable:
        options = self.options
        depot.entries = [e for e in depot.entries if not all(w.is_always for w in e[0].windows)]
        shifts: list[Entry] = depot.entries
        if options.shift is not None:
            closures = closures_of(depot.entries)
            if shifts:
                but = ", but its closures still hold" if closures else ""
                options.note(f"--shift replaces the depot's windows{but}")
            shifts = [*self._given_shift(), *closures]
        return self._on_one_clock([entry for stop in stops for entry in stop.entries], shifts)

    def _fleets_timetable(self, fleet: Fleet, stops: list[Stop]) -> Timetable:
        """Where every stop has its date, the other days of a roster are not planned."""
        entries, given = [entry for stop in stops for entry in stop.entries], self._given_shift()
        if stops and all(map(_has_date, stops)) and not self.book.is_converted:
            timetable = self._on_one_clock([*entries, *given], [], fleet.entries + fleet.passive)
        else:
            timetable = self._on_one_clock([*entries, *given, *fleet.entries], [], fleet.passive)
        fleet.settle_shifts(timetable, given)
        return timetable

    def _given_shift(self) -> list[Entry]:
        with at("--shift"):
            shift = self.options.shift
            return [] if shift is None else [(hours.shift_of(shift, self.is_real), "--shift")]

    def _on_one_clock(
        self, entries: list[Entry], shifts: list[Entry], passive: Sequence[Entry] = ()
    ) -> Timetable:
        options = self.options
        with at("--weekdays"):
            weekdays = options.weekdays
            days = () if weekdays is None else grammar.parse_days(cells.as_text(weekdays))
        return Timetable(
            entries, shifts, days, self.is_real, self.notes, options.unit, options.timezone, passive
        )

    def _weeks(self, depot: Stop | None, stops: list[Stop], timetable: Timetable) -> dict[str, Any]:
        """In a plan for no particular day, the week's hours of those whose days differ."""
        entries = {stop.id: stop.entries for stop in stops}
        entries |= {DEPOT: depot.entries} if depot and self.options.shift is None else {}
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

    def _customer(
        self, stop: Stop, timetable: Timetable, unit: float, own: dict[str, Any]
    ) -> Customer:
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
            return Customer(stop.id, spans, **rules.gathered(given) | own)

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
        if not (keys := self._keys):
            return None
        for stop in stops:
            for key in (key for key in keys if key not in stop.given):
                if self.options.matrix is not None:
                    where = stop.source or f"row {stop.row}"
                    self.notes.note(f"{where} has no {key}, so there will be no map")
                    return None
                column = self.columns.get(key) or self.columns.get("latlon")
                place = (column or self.columns["lonlat"]).place(stop.row)
                raise InputError(f"{stop.source or place}: {stop.id!r} has no {key}")
        return [Location(**{key: stop.given[key] for key in keys}) for stop in stops]

    def _travel(
        self, stops: list[Stop], others: list[Stop], unit: float
    ) -> tuple[Travel, dict[str, Travel]]:
        """With the profiles. The `others` are not planned, but have their rows in a matrix."""
        options, supplement = self.options, self.book.supplement
        if options.matrix is not None or options.traffic is not None:
            self.notes.order = order = self._matrix_order(stops, others, unit)
        if self.book.has_own_matrix:
            for stop in (stop for stop in stops if "location" not in stop.given):
                raise InputError(
                    f"{stop.source or f'row {stop.row}'}: {stop.id!r} needs a location, "
                    "its row in the workbook's travel times"
                )
            rows = [int(stop.given["location"]) for stop in stops]
            profiles = {name: among(own, rows) for name, own in supplement.profiles.items()}
            return among(supplement.travel, rows), profiles
        if options.matrix is None:
            if "x" not in self.columns and not options.roads:
                speed = options.speed or supplement.travel.speed or DEFAULT_KM_PER_HOUR
                options.note(
                    "travel times are estimates, from great-circle distances at "
                    f"{speed:g} km/h; --roads gives real ones"
                )
            return supplement.travel, supplement.profiles
        return matrices.read_travel(options, order), {}

    def _matrix_order(self, stops: list[Stop], others: list[Stop], unit: float) -> MatrixOrder:
        ordered = sorted([*stops, *others], key=lambda stop: stop.row)
        in_sheet = {id(stop): at for at, stop in enumerate(ordered)}
        rows = [int(stop.given.get("location", in_sheet[id(stop)])) for stop in stops]
        sizes = None if "location" in self.columns else (len(ordered), len(stops))
        ids = [stop.id for stop in stops]
        points = None
        if all({"lat", "lon"} <= set(stop.given) for stop in stops):
            points = [(stop.given["lat"], stop.given["lon"]) for stop in stops]
        return MatrixOrder(ids, rows, sizes, points, may_be_seconds=unit == SECOND)

    def _tell_of_columns(self, carried: list[Column]) -> None:
        renamed = [
            f"{column.title!r} as {column.key}"
            for column in self.header.columns
            if column.key not in (None, "depot")
            and column.rank > (column.key in ("lat", "lon"))
            or column.key in ("vehicles", "priority")
            and column.rank != GIVEN
            and column.title.casefold() != column.key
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


def _has_date(stop: Stop) -> bool:
    windows = [w for cell, _ in stop.entries for w in cell.windows if not w.closed]
    return bool(windows) and all(window.date for window in windows)


def _dimensions(stops: Sequence[Stop], pairs: Sequence[Shipment]) -> int:
    """How many numbers make a load; 0 if there is none."""
    loads = [stop.given.get(key) for stop in stops for key in ("demand", "pickup")]
    loads += [pair.load for pair in pairs]
    return max((len(load) if isinstance(load, tuple) else 1 for load in loads if load), default=0)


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
