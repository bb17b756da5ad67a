"""The files that commands take, and the options for reading them."""

from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from typing import Annotated, Any

import msgspec
import typer

from cmtw import io
from cmtw.cli import console
from cmtw.io import files
from cmtw.io.drivers.stored import stored_plan
from cmtw.io.options import OF_SHEETS, assignments
from cmtw.io.roads.sources import Recorded, without_credentials
from cmtw.jobs.workdays import TAKEN_FOR_MONDAY
from cmtw.model import Days, InputError, Plan, Problem
from cmtw.reporting.view import plans_of

ProblemFile = Annotated[
    str,
    typer.Argument(
        metavar="FILE",
        help="The problem: JSON, a sheet, a VROOM request, or a benchmark file such as VRPLIB. "
        "A dash is standard input.",
    ),
]
PlanFile = Annotated[
    str,
    typer.Argument(
        metavar="PLAN", help="A plan: JSON, a drivers' sheet, a .sol file or a VROOM answer."
    ),
]


def _option(metavar: str, help: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=help, rich_help_panel="Reading")


@dataclass(frozen=True)
class Reading:
    """The keyword arguments of `cmtw.read`."""

    first: Annotated[int | None, _option("N", "Keep only the first N customers.")] = None
    round: Annotated[
        str | None, _option("HOW", "Round computed distances: none, trunc1 or nearest.")
    ] = None
    fleet: Annotated[
        str | None,
        _option("FILE", "A sheet with a row for each vehicle; by default the workbook's own tab."),
    ] = None
    vehicles: Annotated[int | None, _option("N", "The size of the fleet.")] = None
    vehicle_cost: Annotated[float | None, _option("COST", "The cost of using a vehicle.")] = None
    capacity: Annotated[str | None, _option("LOAD", "What a vehicle holds.")] = None
    trips: Annotated[
        str | None, _option("N|any", "The most trips a vehicle makes, reloading between them.")
    ] = None
    reload_time: Annotated[
        str | None, _option("TIME", "How long a reload takes, such as 15 or 15min.")
    ] = None
    breaks: Annotated[
        list[str] | None,
        _option(
            "HOURS=TIME",
            "A break on each day, such as 11:30-13:30=30: when it may start, and its length; "
            "repeatable.",
            "--break",
        ),
    ] = None
    late_cost: Annotated[
        float | None, _option("COST", "Allow late starts, at this price a minute or other unit.")
    ] = None
    max_late: Annotated[
        str | None, _option("TIME", "The most by which a start may be late, such as 10 or 10min.")
    ] = None
    choice_cost: Annotated[
        float | None, _option("COST", "The price of a sheet's second choice of window.")
    ] = None
    shift: Annotated[str | None, _option("HOURS", "Working hours, such as 08:00-17:00.")] = None
    weekdays: Annotated[
        str | None, _option("DAYS", "One shift on each of these days, such as Mon-Fri.")
    ] = None
    speed: Annotated[
        float | None, _option("SPEED", "In km/h for lat and lon; units a minute for x and y.")
    ] = None
    matrix: Annotated[
        str | None, _option("FILE", "Travel times: CSV, .npy or an OSRM table response.")
    ] = None
    traffic: Annotated[
        str | None,
        _option("HOURS=FACTOR|FILE", 'Slower hours, such as "07:00-09:30=1.6; 16:00-18:30=1.4".'),
    ] = None
    travel_min: Annotated[
        float | None, _option("FACTOR", "The least time of a leg, such as 0.8 of the expected.")
    ] = None
    travel_max: Annotated[
        float | None, _option("FACTOR", "The greatest time of a leg, such as 1.5 of the expected.")
    ] = None
    encoding: Annotated[
        str | None, _option("NAME", "The text's encoding, if it is guessed wrongly.")
    ] = None
    sheet: Annotated[str | None, _option("NAME", "Which sheet of a workbook to read.")] = None
    column: Annotated[
        list[str] | None,
        _option(
            "KEY=HEADER", "Which column holds a key; repeatable. The key ignore only carries it."
        ),
    ] = None
    depot: Annotated[
        str | None, _option("ID|LAT,LON", "The row that is the depot, or its place.")
    ] = None
    time_unit: Annotated[
        str | None, _option("s|min|h", "The unit of a sheet's plain times and durations.")
    ] = None
    timezone: Annotated[
        str | None, _option("NAME", "The zone in which times with an offset are shown.")
    ] = None
    roads: Annotated[
        list[str] | None,
        _option(
            "[PROFILE=]URL|FILE",
            "Travel on real roads, from an OSRM server or an .osm.pbf extract; repeatable.",
        ),
    ] = None

    @property
    def keywords(self) -> dict[str, Any]:
        return {key: value for key, value in asdict(self).items() if value not in (None, [])}

    @property
    def files(self) -> tuple[str | None, ...]:
        """The inputs beside the problem, which no output may replace."""
        return self.matrix, self.fleet

    @property
    def given(self) -> dict[str, Any]:
        """The keywords as they may be shown and recorded."""
        return self.keywords | ({"roads": without_credentials(self.roads)} if self.roads else {})

    def problem(self, file: str, *, is_dated: bool = False) -> Problem:
        def note(message: str) -> None:
            if not (is_dated and TAKEN_FOR_MONDAY in message):
                console.note(message)

        return io.read(file, **self.keywords, on_note=note)

    def problem_and_plan(self, file: str, plan_file: str) -> tuple[Problem, Plan | Days]:
        """Both files. The reading options that the plan records hold unless others are given."""
        source = files.load(plan_file) if plan_file == "-" else plan_file
        plan = None
        with suppress(InputError):  # Other programs' answers make sense only beside the problem.
            plan = io.read_plan(source)
        is_whole = plan is not None and bool(plan.settings)
        if plan is None:  # A drivers' workbook knows how its problem was read.
            with files.at(files.name_of(plan_file)):
                plan = stored_plan(files.load(source))
        recorded = self._recorded(plan, file, plan_file) if plan else {}
        if recorded:
            flags = " ".join(
                f"--{'break' if key == 'breaks' else key.replace('_', '-')} {one}"
                for key, value in recorded.items()
                for one in (value if isinstance(value, list) else [value])
            )
            console.note(f"reading {file} as it was read for the plan: {flags}")
        if "roads" in recorded:
            recorded["roads"] = list(map(Recorded, recorded["roads"]))
        if "column" in recorded:
            recorded["column"] += self.column or []
        is_dated = plan is not None and "weekday" in plan.settings
        reading = replace(self, **recorded)
        problem = reading.problem(file, is_dated=is_dated)
        if plan and reading.fleet is None and file != "-" and not _has_fleet_of(problem, plan):
            with suppress(InputError):
                bare = io.read(file, **reading.keywords, fleet=False)
                if _has_fleet_of(bare, plan):
                    console.note("the plan was made without the fleet's tab: --fleet none")
                    problem = bare
        if plan and is_whole:
            return problem, plan
        return problem, io.read_plan(source, problem, on_note=console.note)

    def _recorded(self, plan: Plan | Days, file: str, plan_file: str) -> dict[str, Any]:
        try:
            recorded = msgspec.convert(plan.settings.get("reading", {}), Reading).given
        except msgspec.ValidationError as error:
            raise InputError(f"{plan_file}: settings.reading: {error}") from None
        # A sheet that was converted to JSON has taken these in.
        void = (*OF_SHEETS, "encoding") if file.lower().endswith(".json") else ()
        kept = {key: value for key, value in recorded.items() if key not in (*self.given, *void)}
        if self.column and not void and (others := _beside(recorded.get("column"), self.column)):
            kept["column"] = others
        return kept


def _has_fleet_of(problem: Problem, plan: Plan | Days) -> bool:
    """Whether it has any of the plan's vehicles."""
    used = {route.vehicle for each in plans_of(plan) for route in each.routes}
    return not used or any(vehicle.id in used for vehicle in problem.vehicles)


def _beside(recorded: list[str] | None, given: list[str]) -> list[str]:
    """The recorded columns whose key and title the given ones do not name again."""
    keys, titles = map(set, zip(*assignments(given), strict=True))
    return [
        f"{key}={title}"
        for key, title in assignments(recorded or [])
        if title not in titles and (key == "ignore" or key not in keys)
    ]
