"""`read` and `read_plan`: tell the format from the content, and hand over to its reader."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import PurePath
from typing import Any, Literal

from cmtw.io import (
    benchmarks,
    cordeau,
    files,
    json_text,
    limits,
    native,
    pairs,
    solutions,
    timed_benchmarks,
    vrplib_files,
)
from cmtw.io.drivers.stored import stored_plan
from cmtw.io.notes import Notes, OnNote, listed
from cmtw.io.options import OF_SHEETS, Options, adjusted
from cmtw.io.roads.travel import with_roads
from cmtw.io.sheets import grids
from cmtw.io.vroom import plans, request, translation
from cmtw.model import Break, Days, InputError, Plan, Problem, Traffic, values
from cmtw.model.choices import Rounding, TimeUnit
from cmtw.model.errors import suggestion
from cmtw.model.lengths import Length

_VROOM = "a VROOM request"
_MOST_SKILLS = 10
_HEAD = 20_000
"""Characters that are enough to tell a format."""


def read(
    source: Any,
    *,
    first: int | None = None,
    round: Rounding | None = None,
    vehicle_cost: float | None = None,
    vehicles: int | None = None,
    capacity: float | Sequence[float] | str | None = None,
    shift: str | Sequence[float] | None = None,
    weekdays: str | Sequence[str] | None = None,
    speed: float | None = None,
    matrix: Any = None,
    travel_min: float | None = None,
    travel_max: float | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    on_note: Callable[[str], object] | None = None,
    column: Mapping[str, str | Sequence[str]] | Sequence[str] | None = None,
    depot: str | int | tuple[float, float] | None = None,
    time_unit: TimeUnit | None = None,
    timezone: str | None = None,
    roads: files.FilePath | Mapping[str, files.FilePath] | Sequence[str] | None = None,
    trips: int | Literal["any"] | None = None,
    reload_time: Length | None = None,
    late_cost: float | None = None,
    max_late: Length | None = None,
    choice_cost: float | None = None,
    fleet: Any = None,
    breaks: str | Break | Sequence[str | Break] | None = None,
    traffic: str | Mapping[str, Any] | Traffic | None = None,
) -> Problem:
    """Read a problem: JSON, a sheet, a VROOM request, or a benchmark file such as VRPLIB.

    `source` is a path, "-" for standard input, an open file, bytes, parsed JSON, or a pandas or
    polars frame. The keyword arguments are the reading flags, of which `shift`, `weekdays`,
    `matrix`, `sheet`, `column`, `depot`, `time_unit`, `timezone` and `choice_cost` are for sheets
    alone. `on_note` is called once with each remark that a person should see, such as the columns
    that were not used. Those that warn of a possible misread also stay in the problem's `warnings`.

    `roads` is an OSRM server's URL or a map extract's path, or a mapping from profiles to those.
    `fleet` is a sheet or a frame with a row for each vehicle, the name of a tab, or False to pass
    over a workbook's own.
    `traffic` is a text like "07:00-09:30=1.6", a mapping from hours to factors or matrices, or a
    `Traffic`.
    """
    flags = {key: value for key, value in locals().items() if key not in ("source", "on_note")}
    options = Options(Notes(), **flags)
    problem = read_with(source, options)
    options.notes.tell(on_note)
    return problem


def read_with(source: Any, options: Options) -> Problem:
    """What there is to say about the file is left in `options.notes`, even if it is refused."""
    name = files.name_of(source)
    with files.at(name):
        problem = _problem(source, PurePath(name).stem, options)
        windows = sum(len(customer.windows or ()) for customer in problem.customers)
        limits.at_most(limits.ALL_WINDOWS, windows, "windows in all")
        for warning in problem.warnings:
            options.notes.warn(warning)
        _warn_of_unknown_types(problem, options.notes)
        problem = adjusted(problem, options)
        if not options.notes.fleet_columns:
            _note_lacking_skills(problem, options.notes)
        if options.roads and options.notes.format != _VROOM:
            problem = with_roads(problem, options.roads, options.note)
        if options.traffic is not None:
            from cmtw.io.traffic import with_traffic  # It needs the patterns of hours.

            problem = with_traffic(problem, options)
    if options.notes.warnings != list(problem.warnings):
        problem = replace(problem, extra={**problem.extra, "_warnings": options.notes.warnings})
    return problem


def _warn_of_unknown_types(problem: Problem, notes: Notes) -> None:
    types = {vehicle.type or vehicle.id for vehicle in problem.vehicles}
    for key in ("service_per_type", "setup_per_type"):
        named = {type for customer in problem.customers for type in getattr(customer, key)}
        if unknown := sorted(named - types):
            notes.warn(
                f"{key}: no vehicle has the type {listed(list(map(repr, unknown)))}, so those "
                f"times are not used; the types are {listed(sorted(map(repr, types)))}"
            )


def _note_lacking_skills(problem: Problem, notes: Notes) -> None:
    known = sorted({skill for vehicle in problem.vehicles for skill in vehicle.skills})
    needing: dict[str, list[str]] = {}
    for customer in problem.customers:
        for skill in customer.skills:
            needing.setdefault(skill, []).append(customer.id)
    for skill in sorted(needing.keys() - known)[:_MOST_SKILLS]:
        ids = listed(list(map(repr, needing[skill])), 3)
        hint = suggestion(skill, known)
        notes.note(f"no vehicle has the skill {skill!r}, which is needed by {ids}{hint}")


def _problem(source: Any, name: str, options: Options) -> Problem:
    if isinstance(source, Problem):
        return _not_a_sheet(source, "a problem", options)
    if isinstance(source, Mapping):
        return _of_json(source, name, options)
    if grids.is_frame(source):
        return _sheet([grids.of_frame(source)], name, options)
    content = files.unzipped(files.load(source))
    if grids.is_workbook(content):
        return _sheet(grids.of_workbook(content, options.sheet, and_others=True), name, options)
    text = _text(content, options)
    head = text[:_HEAD]
    if _is_json(text):
        data = json_text.parse(text)
        if timed_benchmarks.is_mamut(data):
            return _not_a_sheet(timed_benchmarks.read_mamut(data, source), "MAMUT's JSON", options)
        return _of_json(data, name, options)
    if vrplib_files.is_vrplib(text):
        problem, format = vrplib_files.read_vrplib(text, name, options), "VRPLIB or TSPLIB"
    elif benchmarks.is_solomon(head):
        problem, format = benchmarks.read_solomon(text, name), "Solomon's format"
    elif benchmarks.is_belhaiza(text):
        problem, format = benchmarks.read_belhaiza(text, name), "Belhaiza's format"
    elif pairs.is_li_lim(head):
        problem, format = pairs.read_li_lim(text, name), "Li and Lim's format"
    elif cordeau.is_cordeau(head):
        problem, format = cordeau.read_cordeau(text, name, options.note), "Cordeau's format"
    elif re.match(r"\s*Route #", head):
        raise InputError("this is a plan, but a problem is needed here")
    else:
        return _sheet(grids.of_text(text), name, options)
    return _not_a_sheet(problem, format, options)


def _text(content: bytes, options: Options) -> str:
    text, guessed = files.decode(content, options.encoding)
    if guessed:
        options.note(f"the file is not UTF-8 and was read as {guessed}; --encoding sets another")
    return text


def _is_json(text: str) -> bool:
    return bool(re.match(r"\s*(\{|\[\s*[\[\]{\"\d]|//|/\*)", text))


def _of_json(data: Any, name: str, options: Options) -> Problem:
    if request.is_request(data):
        problem = translation.read_request(data, name, options)
        return _not_a_sheet(problem, _VROOM, options)
    if timed_benchmarks.is_dabia(data):
        return _not_a_sheet(timed_benchmarks.read_dabia(data), "Lera-Romero's JSON", options)
    if options.roads and isinstance(data, Mapping):  # The roads make the profiles that it lacks.
        data = {**data, "profiles": _with_profiles(data, options.roads)}
    return _not_a_sheet(native.problem_from(data), "problem JSON", options)


def _with_profiles(data: Mapping[str, Any], roads: Mapping[str, Any]) -> Any:
    given, vehicles = data.get("profiles") or {}, data.get("vehicles")
    if not isinstance(given, Mapping) or not isinstance(vehicles, list):
        return given
    names = [vehicle.get("profile") for vehicle in vehicles if isinstance(vehicle, Mapping)]
    known = [name for name in names if isinstance(name, str) and {name, ""} & set(roads)]
    return {**{name: {} for name in known}, **given}


def _sheet(candidates: list[grids.Grid], name: str, options: Options) -> Problem:
    from cmtw.io.sheets.stops import read_sheet  # Its patterns take a while to compile.

    if options.sheet is not None and not candidates[0].name:
        raise InputError("--sheet is for workbooks, and this is not one")
    options.notes.format = "a workbook" if candidates[0].name else "a sheet"
    return read_sheet(candidates, name, options)


def _not_a_sheet(problem: Problem, format: str, options: Options) -> Problem:
    for key in OF_SHEETS:
        if getattr(options, key) is not None:
            flag = key.replace("_", "-")
            own = "window_costs" if key == "choice_cost" else "shifts and travel"
            raise InputError(f"--{flag} is for sheets; this file has its own {own}")
    options.notes.format = format
    return problem


def read_plan(
    source: Any, problem: Problem | None = None, *, on_note: Callable[[str], object] | None = None
) -> Plan | Any:
    """Read a plan or days file, a VROOM answer, a .sol file, or a drivers' sheet, edited or not.

    The last two need their `problem`. `on_note` is told how a sheet's edits were understood.
    A days file gives `Days`. Type checkers assume a `Plan` until `isinstance` says otherwise.
    """
    if problem is not None:
        values.instance(problem, "problem", Problem)
    with files.at(files.name_of(source)):
        if not isinstance(source, Mapping):
            if grids.is_frame(source):
                return _drivers_sheet([grids.of_frame(source)], b"", problem, on_note)
            content = files.load(source)
            if grids.is_workbook(content):
                return _drivers_sheet(grids.of_workbook(content, None), content, problem, on_note)
            text = files.decode(content)[0]
            if not text.strip():
                raise InputError("is empty")
            if not _is_json(text):
                return _of_text(text, problem, on_note)
            source = json_text.parse(text)
        if plans.is_answer(source):
            return plans.read_answer(source, problem)
        if timed_benchmarks.is_solution(source):
            return timed_benchmarks.read_solution(source, problem)
        return native.plan_from(source)


def _drivers_sheet(
    candidates: list[grids.Grid], content: bytes, problem: Problem | None, on_note: OnNote | None
) -> Plan | Days:
    from cmtw.io.drivers.plan import find_sheet, read_sheet

    if not find_sheet(candidates):
        raise InputError(
            "is not a plan: expected plan JSON, a .sol file, a VROOM answer, or a drivers' sheet "
            "with the columns vehicle and customer"
        )
    if problem is None:
        raise InputError("a drivers' sheet is read with its problem: read_plan(path, problem)")
    plan = read_sheet(candidates, stored_plan(content), problem, notes := Notes())
    notes.tell(on_note)
    return plan


def _of_text(text: str, problem: Problem | None, on_note: OnNote | None) -> Plan | Days:
    if not solutions.is_solution(text):
        return _drivers_sheet(grids.of_text(text), b"", problem, on_note)
    if problem is None:
        raise InputError("a .sol file is read with its problem: read_plan(path, problem)")
    return solutions.read_solution(text, problem)
