"""A whole problem as a workbook: its stops, its fleet and its travel."""

import json
import logging
from collections.abc import Iterator, Mapping
from typing import Any

from cmtw import io
from cmtw.io.native import travel_data
from cmtw.io.sheets.supplement import PREFIX, SETTINGS, TAB
from cmtw.model import InputError, Problem, Travel
from cmtw.model.units import in_minutes
from cmtw.reporting import fleet_sheet, stop_sheets
from cmtw.reporting.cells import Cell, Sheet, to_workbook
from cmtw.reporting.sameness import difference
from cmtw.reporting.view import depots

_MOST_PLACES = 1000
_OF_CLOCK = ("_unit", "_day_zero", "_weekdays")
_log = logging.getLogger("cmtw")


def workbook(problem: Problem) -> bytes:
    """With days and hours if those say everything, and otherwise with minutes.

    It is read back, and whatever it then lacks is logged as a warning.
    """
    problem = in_minutes(problem)
    has_hours = stop_sheets.has_hours(problem, [vehicle.shift for vehicle in problem.vehicles])
    rests = (each for vehicle in problem.vehicles for each in vehicle.breaks)
    has_hours &= all(
        edge % 1 == 0 for each in rests for span in each.windows or () for edge in span
    )
    if _has_matrices(problem) and problem.legs.size > _MOST_PLACES:
        _log.warning(
            f"a workbook holds the travel times of up to {_MOST_PLACES:,} places; "
            "give these with --matrix, or use .json"
        )
        return _written(problem, has_hours, with_travel=False)
    for in_hours in (True, False) if has_hours else (False,):
        content = _written(problem, in_hours, with_travel=True)
        try:
            lost = difference(problem, io.read(content))
        except InputError as error:
            lost = f"it will be refused: {error}"
        if not lost:
            return content
    _log.warning(f"the workbook does not read back the same, as .json would: {lost}")
    return content


def _has_matrices(problem: Problem) -> bool:
    return any(travel.has_matrices for travel in (problem.travel, *problem.profiles.values()))


def _written(problem: Problem, in_hours: bool, with_travel: bool) -> bytes:
    is_numbered = _has_matrices(problem)
    rows = {place for vehicle in problem.vehicles for place in vehicle.reload_at or ()}
    rows |= set(depots(problem)) if is_numbered else set()
    taken = {customer.id.casefold() for customer in problem.customers}
    word = "depot" if taken.isdisjoint(f"depot {place}" for place in rows) else "depot at location"
    names = {place: f"{word} {place}" for place in sorted(rows)} | {0: "depot"}
    fleet = fleet_sheet.FleetSheet(problem, names, in_hours)
    sheets = [
        Sheet("Stops", stop_sheets.rows(problem, 0, in_hours, is_numbered, fleet.named)),
        Sheet("Fleet", fleet.rows()),
    ]
    places = [
        {"id": name, **stop_sheets.place(problem, at, is_numbered)}
        for at, name in names.items()
        if at
    ]
    sheets += [Sheet("Depots", stop_sheets.table(places))] if places else []
    return to_workbook([*sheets, *_supplement(problem, in_hours, with_travel)])


def _supplement(problem: Problem, in_hours: bool, with_travel: bool) -> list[Sheet]:
    travels = (problem.travel, problem.profiles) if with_travel else (Travel(), {})
    data = {"travel": travel_data(travels[0])}
    data["profiles"] = {name: travel_data(own) for name, own in travels[1].items()}
    rows: list[list[Cell]] = [["key", "value"], ["name", problem.name or None]]
    rows.append(["objective", problem.objective])
    matrices: list[Sheet] = []
    for key, value in _flat({key: own for key, own in data.items() if own}):
        if _is_matrix(value):
            name = f"{PREFIX}matrix {len(matrices) + 1}"
            lines = [
                [at, *("inf" if x is None else x for x in row)] for at, row in enumerate(value)
            ]
            matrices.append(Sheet(name, [["location", *range(len(value))], *lines]))
            value = TAB + name
        rows.append([key, value if type(value) in (str, int, float) else json.dumps(value)])
    extra = {k: v for k, v in problem.extra.items() if k not in (*_OF_CLOCK, "_warnings", "_vroom")}
    if not in_hours or not problem.extra.get("_unit"):
        extra |= {key: problem.extra.get(key) for key in _OF_CLOCK if key in problem.extra}
        extra.setdefault("_unit", None)
    rows += [[f"extra / {key}", json.dumps(value, default=str)] for key, value in extra.items()]
    return [Sheet(SETTINGS, rows), *matrices]


def _is_matrix(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], list)


def _flat(data: Any, *path: str) -> Iterator[tuple[str, Any]]:
    """A list of matrices is counted from 1."""
    if _is_matrix(data) and _is_matrix(data[0]):
        data = {str(number): each for number, each in enumerate(data, 1)}
    if isinstance(data, Mapping) and (data or not path):
        for key, value in data.items():
            yield from _flat(value, *path, key)
    else:
        yield " / ".join(path), data
