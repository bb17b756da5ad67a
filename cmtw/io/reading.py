"""`read` and `read_plan`: tell the format from the content, and hand over to its reader."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import PurePath
from typing import Any

from cmtw.io import benchmarks, files, json_text, native
from cmtw.io.options import Options, adjusted
from cmtw.model import Days, InputError, Plan, Problem


def read(
    source: Any,
    *,
    first: int | None = None,
    round: str | None = None,
    vehicle_cost: float | None = None,
    vehicles: int | None = None,
    capacity: float | Sequence[float] | str | None = None,
    shift: str | tuple[float, float] | None = None,
    weekdays: str | Sequence[str] | None = None,
    speed: float | None = None,
    matrix: Any = None,
    travel_min: float | None = None,
    travel_max: float | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    on_note: Callable[[str], object] | None = None,
) -> Problem:
    """Read a problem. The format is told from the content."""
    given = {key: value for key, value in locals().items() if key not in ("source", "on_note")}
    options = Options(on_note or (lambda note: None), **given)
    name = files.name_of(source)
    with files.at(name):
        return adjusted(_problem(source, PurePath(name).stem), options)


def _problem(source: Any, name: str) -> Problem:
    if isinstance(source, Mapping):
        return native.problem_from(source)
    text, _ = files.decode(files.load(source))
    head = text[:4000]
    if head.lstrip().startswith(("{", "[")):
        return native.problem_from(json_text.parse(text))
    if benchmarks.is_belhaiza(head):
        return benchmarks.read_belhaiza(text, name)
    if benchmarks.is_solomon(head):
        return benchmarks.read_solomon(text, name)
    raise InputError("the format is not known")


def read_plan(source: Any, problem: Problem | None = None) -> Plan | Days:
    """Read a plan or days file."""
    with files.at(files.name_of(source)):
        if isinstance(source, Mapping):
            return native.plan_from(source)
        return native.plan_from(json_text.parse(files.decode(files.load(source))[0]))
