"""A problem's vehicles as the rows of a fleet's sheet."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence

from cmtw.io.fleet.columns import is_read
from cmtw.jobs.clock import DAY, Clock
from cmtw.model import Problem, Vehicle
from cmtw.model.values import changed_fields
from cmtw.reporting import stop_sheets
from cmtw.reporting.cells import Cell, cell_of

_NUMBERS = (
    *("fixed_cost", "travel_cost", "wait_cost", "distance_cost", "task_cost", "overtime_cost"),
    *("max_distance", "max_stops", "speed_factor", "profile"),
)
_LENGTHS = ("max_duration", "max_travel", "regular_duration", "reload_time")


class FleetSheet:
    """`depots` name the locations that have a row. Shifts share their name only `in_hours`."""

    def __init__(self, problem: Problem, depots: Mapping[int, str], in_hours: bool) -> None:
        self._problem, self._depots, self._in_hours = problem, depots, in_hours
        self._span = stop_sheets.span_writer(Clock.of(problem), in_hours)
        self._names = {v.id: v.name if in_hours else v.id for v in problem.vehicles}
        self._shifts = Counter(self._names.values())

    def named(self, ids: Sequence[str]) -> list[str]:
        """These vehicles, by their row's name where all of its shifts are among them."""
        among = Counter(self._names[id] for id in ids)
        whole = {name for name, count in among.items() if count == self._shifts[name]}
        return list(
            dict.fromkeys(self._names[id] if self._names[id] in whole else id for id in ids)
        )

    def rows(self) -> list[list[Cell]]:
        """Shifts that differ in nothing else share a row."""
        title = "shift" if self._in_hours else "shift (min)"
        records: list[dict[str, Cell]] = []
        for vehicle in self._problem.vehicles:
            record = {"vehicle": self._names[vehicle.id], title: None, **self._cells(vehicle)}
            shift = None if vehicle.shift == (0, math.inf) else self._span(vehicle.shift)
            if records and records[-1] | {title: None} == record:
                records[-1][title] = f"{records[-1][title]}; {shift}"
            else:
                records.append(record | {title: shift})
        return stop_sheets.table(records)

    def _cells(self, vehicle: Vehicle) -> dict[str, Cell]:
        own, name = changed_fields(vehicle), self._names[vehicle.id]
        usual_type = name if self._shifts[name] > 1 else None
        limits = () if vehicle.capacity is None else self._problem.capacity_of(vehicle)
        several = self._problem.dimensions > 1
        return {
            "count": _count(vehicle.count),
            **self._place("start", vehicle.start, 0),
            **self._place("end", vehicle.end, vehicle.start),
            **{
                f"capacity {at}" if several else "capacity": "any" if limit == math.inf else limit
                for at, limit in enumerate(limits, 1)
            },
            "breaks" if self._in_hours else "breaks (min)": self._breaks(vehicle),
            "skills": "; ".join(vehicle.skills) or None,
            "type": None if vehicle.type == usual_type else vehicle.type,
            **{key: own.get(key) for key in _NUMBERS},
            **{f"{key} (min)": own.get(key) for key in _LENGTHS},
            "max_trips": None if vehicle.max_trips == 1 else _count(vehicle.max_trips),
            "reload_at": "; ".join(self._depots[at] for at in vehicle.reload_at or ()) or None,
            **{
                f"given {key}" if is_read(key) else key: cell_of(value)
                for key, value in vehicle.extra.items()
                if not key.startswith("_")
            },
        }

    def _breaks(self, vehicle: Vehicle) -> str | None:
        """In hours they name no day, so that the shifts of several days can share them."""
        span = self._span if not self._in_hours else stop_sheets.span_writer(Clock(1), True)
        texts = []
        for each in vehicle.breaks:
            days = [opens // DAY * DAY * self._in_hours for opens, _ in each.windows or ()]
            spans = [
                (a - day, b - day) for (a, b), day in zip(each.windows or (), days, strict=True)
            ]
            hours = " or ".join(dict.fromkeys(map(span, spans))) or "any time"
            texts.append(f"{each.id}: {hours}={each.duration:.15g}")
        return "; ".join(texts) or None

    def _place(self, key: str, location: int | None, usual: int | None) -> dict[str, Cell]:
        if location == usual:
            return {}
        if location is None or location in self._depots:
            return {key: "open" if location is None else self._depots[location]}
        point = stop_sheets.place(self._problem, location, False)
        return {f"{key} {name}": number for name, number in point.items()}


def _count(count: int | None) -> Cell:
    return "any" if count is None else count
