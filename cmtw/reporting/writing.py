"""`write`, `report` and `convert`: choose a format, and hand over to its encoder."""

from collections.abc import Callable
from importlib import import_module
from pathlib import PurePath
from typing import TYPE_CHECKING, Any, get_args, overload

from cmtw import io
from cmtw.io.files import FilePath, at, path_name
from cmtw.jobs.checking import check
from cmtw.jobs.clock import Clock
from cmtw.model import Customer, Days, InputError, Plan, Problem, Vehicle, values
from cmtw.model.choices import Format, ProblemFormat, TextFormat
from cmtw.model.errors import suggestion
from cmtw.model.features import refuse
from cmtw.reporting.pictures import PICTURES, require_matplotlib
from cmtw.reporting.tiles import tiles_of
from cmtw.reporting.view import View, plans_of

if TYPE_CHECKING:
    from cmtw.jobs.promising import Frontier

Result = Problem | Plan | Days

PLAN_FORMATS = ("json", "csv", "xlsx", "sol", "geojson", "html", "txt", *PICTURES, "vroom")
PROBLEM_FORMATS = get_args(ProblemFormat)

# By name, so that a format's libraries are imported only when it is asked for.
_ENCODERS = {
    "txt": ("text", "table"),
    "csv": ("sheets", "drivers_csv"),
    "xlsx": ("sheets", "drivers_workbook"),
    "geojson": ("geojson", "plan_features"),
    "html": ("page", "page"),
    **{picture: ("plotting", picture) for picture in PICTURES},
}
_PROBLEM_ENCODERS = {
    "csv": ("stop_sheets", "stops_csv"),
    "xlsx": ("problem_book", "workbook"),
    "geojson": ("geojson", "problem_features"),
}


def write(
    result: "Result | Frontier",
    path: FilePath,
    problem: Problem | None = None,
    *,
    output_format: Format | None = None,
    clock: bool | None = None,
    tiles: str | None = None,
) -> None:
    """Write a plan, days, a problem or a frontier atomically, in the format of the path's suffix.

    A plan can be written as .json, .csv and .xlsx by itself. The other formats need its `problem`,
    which also adds windows, places and the user's own columns to the sheets. `clock` says whether
    times are shown as days and hours or as plain numbers. `tiles` is the URL of a background for
    the page's map.
    """
    with at(path_name(path)):
        if isinstance(result, Result):
            kind = format_of(path, output_format, of_problem=isinstance(result, Problem))
            content = encode(result, kind, problem, clock=clock, tiles=tiles)
        else:
            content = _encode_frontier(result, path, output_format)
    io.write_atomically(path, content)


def _encode_frontier(result: object, path: FilePath, output_format: str | None) -> str | bytes:
    from cmtw.jobs.promising import Frontier
    from cmtw.reporting import tradeoff

    if not isinstance(result, Frontier):
        raise InputError(f"expected a Plan, Days, Problem or Frontier, not {values.shown(result)}")
    return tradeoff.encode(result, tradeoff.format_of(path, output_format))


@overload
def report(
    problem: Problem,
    plan: Plan | Days,
    output: None = ...,
    *,
    output_format: None = ...,
    clock: bool | None = ...,
    tiles: str | None = ...,
) -> str: ...
@overload
def report(
    problem: Problem,
    plan: Plan | Days,
    output: FilePath | None = ...,
    *,
    output_format: TextFormat,
    clock: bool | None = ...,
    tiles: str | None = ...,
) -> str: ...
@overload
def report(
    problem: Problem,
    plan: Plan | Days,
    output: FilePath | None = ...,
    *,
    output_format: Format | None = ...,
    clock: bool | None = ...,
    tiles: str | None = ...,
) -> str | bytes: ...
def report(
    problem: Problem,
    plan: Plan | Days,
    output: FilePath | None = None,
    *,
    output_format: Format | None = None,
    clock: bool | None = None,
    tiles: str | None = None,
) -> str | bytes:
    """Check the plan and return its page, or another format. It is also written to `output`."""
    kind = (
        format_of(path_name(output, "output"), output_format) if output else output_format or "html"
    )
    content = encode(check(problem, plan), kind, problem, clock=clock, tiles=tiles)
    if output:
        io.write_atomically(output, content)
    return content


def convert(
    source: Any,
    output: FilePath | None = None,
    *,
    output_format: ProblemFormat | None = None,
    **reading: Any,
) -> Problem:
    """Read a problem with the options of `cmtw.read`, write it to `output`, and return it."""
    problem = source if isinstance(source, Problem) and not reading else io.read(source, **reading)
    if output is not None:
        write(problem, output, output_format=output_format)
    return problem


def format_of(path: FilePath, given: str | None = None, *, of_problem: bool = False) -> str:
    """The format that is `given`, or else the one that the path's suffix names."""
    known = PROBLEM_FORMATS if of_problem else PLAN_FORMATS
    if given is not None:
        return values.choice(given, "the output format", known)
    suffix = PurePath(path).suffix.lower()[1:]
    if suffix not in known:
        suffixes = [f".{kind}" for kind in known if kind != "vroom"]
        raise InputError(
            f"the name must end in one of {', '.join(suffixes)}"
            + (suggestion(f".{suffix}", suffixes) if suffix else "")
        )
    return suffix


def require(kind: str, problem: Problem, *, several_days: bool = False) -> None:
    """Refuse a format that cannot show this problem's plans. Call it before a long search."""
    if kind == "geojson" and not problem.locations:
        raise InputError("GeoJSON needs the problem's locations, and it has only a matrix")
    if kind in ("sol", "vroom") and several_days:
        raise InputError(f"the {kind} format holds one day's plan; use json for several days")
    if kind == "vroom":
        refuse(problem, "a VROOM answer", ["max_trips"])
    if kind in PICTURES:
        require_matplotlib()


def encode(
    result: Result,
    kind: str,
    problem: Problem | None = None,
    *,
    clock: bool | None = None,
    violations: bool = False,
    tiles: str | None = None,
) -> str | bytes:
    """The content of a file of this kind."""
    if isinstance(result, Problem):
        require(values.choice(kind, "the output format", PROBLEM_FORMATS), result)
        return io.to_json(result) if kind == "json" else _encoder(_PROBLEM_ENCODERS[kind])(result)
    if values.choice(kind, "the output format", PLAN_FORMATS) == "json":
        return io.to_json(result, violations=violations)
    if problem is None:
        if kind not in ("csv", "xlsx"):
            raise InputError(f"the {kind} format needs the plan's problem: pass problem=")
        return _encoder(_ENCODERS[kind])(_view_alone(result, clock))
    values.instance(problem, "problem", Problem)
    require(kind, problem, several_days=isinstance(result, Days))
    if kind in ("sol", "vroom") and isinstance(result, Plan):
        return (io.to_sol if kind == "sol" else io.to_vroom)(problem, timed(problem, result))
    view = view_of(problem, result, clock, presume=kind != "txt")
    if kind == "html" and tiles is not None:
        from cmtw.reporting.page import page

        return page(view, tiles_of(tiles, problem))
    return _encoder(_ENCODERS[kind])(view)


def view_of(problem: Problem, result: Plan | Days, clock: bool | None, *, presume: bool) -> View:
    presume = presume or result.settings.get("command") == "appoint"
    return View(problem, timed(problem, result), Clock.of(problem, clock, presume=presume))


def timed(problem: Problem, result: Any) -> Any:
    """The result itself, or if it was made by hand and lacks times, the checked one."""
    return result if _has_times(result) else check(problem, result)


def _has_times(result: Plan | Days) -> bool:
    return all(
        route.departure is not None and stop.start is not None
        for plan in plans_of(result)
        for route in plan.routes
        for stop in route.stops
    )


def _view_alone(result: Plan | Days, clock: bool | None) -> View:
    """A view on a stand-in problem, which knows the plan's names and nothing else."""
    if not _has_times(result):
        raise InputError("the plan has no times; pass problem=, so that they can be computed")
    plans = plans_of(result)
    routes = [route for plan in plans for route in plan.routes]
    ids = {id for route in routes for id in route.customers}
    ids |= {entry.customer for plan in plans for entry in plan.unassigned}
    shifts = {r.vehicle: (r.departure or 0.0, r.return_ or r.departure or 0.0) for r in routes}
    problem = Problem(
        [Customer(id, location=0) for id in ids],
        [Vehicle(id, shift=shift) for id, shift in shifts.items()] or [Vehicle("none")],
        locations=[{"x": 0, "y": 0}],
    )
    return View(problem, result, Clock.of(problem, clock, presume=True), stand_in=True)


def _encoder(name: tuple[str, str]) -> Callable[[Any], str | bytes]:
    module, function = name
    return getattr(import_module(f"cmtw.reporting.{module}"), function)  # type: ignore[no-any-return]
