"""`inspect`: what was understood of a file, so that a misread shows before anything is planned."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

from cmtw import io
from cmtw.io.notes import ColumnRole, Doubt, Notes
from cmtw.io.options import Options
from cmtw.io.reading import read_with
from cmtw.jobs.clock import DAY, Clock, amount
from cmtw.model import Break, Customer, Problem, Travel, Vehicle
from cmtw.reporting.cargo import shipment_words
from cmtw.reporting.text import aligned, printable

_MOST_WINDOWS = 14


@dataclass(frozen=True)
class Inspection:
    """Print it to read it. `columns` are a sheet's, and `depot` says how its depot was found."""

    problem: Problem
    format: str
    columns: Sequence[ColumnRole]
    depot: str
    notes: Sequence[str]
    warnings: Sequence[str]
    fleet_columns: Sequence[ColumnRole] = ()

    def __str__(self) -> str:
        problem, clock = self.problem, Clock.of(self.problem)
        count = len(problem.customers)
        title = f"{problem.name or 'The problem'}: {count:,} stop{'s' * (count != 1)}"
        ends = any((vehicle.start, vehicle.end) != (0, 0) for vehicle in problem.vehicles)
        parts = {
            "Columns": column_lines(self.columns),
            "Columns of the fleet": column_lines(self.fleet_columns),
            "Units": _units(problem, clock),
            "Traffic": _traffic(problem, clock),
            "Depot": [f"{_place(problem, 0)} ({self.depot})".lstrip()] if self.depot else [],
            "Fleet": _table([_vehicle(v, problem, clock, ends) for v in problem.vehicles]),
            "Stops": _table([_stop(customer, problem, clock) for customer in problem.customers]),
            "Notes": self.notes,
            "Warnings": self.warnings,
        }
        lines = [f"{title}, read as {self.format}"]
        for heading, body in parts.items():
            lines += ["", heading, *(f"  {line}" for line in body)] if body else []
        return "".join(f"{printable(line)}\n" for line in lines)

    def to_dict(self) -> dict[str, Any]:
        """As `--json` prints it. `stops` has the windows as people read them."""
        problem, clock = self.problem, Clock.of(self.problem)
        return {
            "format": self.format,
            "columns": [asdict(column) for column in self.columns],
            "fleet_columns": [asdict(column) for column in self.fleet_columns],
            "units": _units(problem, clock),
            "depot": self.depot,
            "stops": [{"id": c.id, "windows": list(_windows(c, clock))} for c in problem.customers],
            "notes": list(self.notes),
            "warnings": list(self.warnings),
            "problem": io.to_dict(problem),
        }


def inspect(source: Any, **reading: Any) -> Inspection:
    """Read a problem with the options of `cmtw.read`, and say what was understood."""
    on_note = reading.pop("on_note", None)
    options = Options(Notes(), **reading)
    found = inspection(source, options)
    options.notes.tell(on_note)
    return found


def inspection(source: Any, options: Options) -> Inspection:
    problem, notes = read_with(source, options), options.notes
    remarks = tuple(note for note in notes.said if not isinstance(note, Doubt))
    columns, warnings = tuple(notes.columns), tuple(notes.warnings)
    of_fleet = tuple(notes.fleet_columns)
    return Inspection(problem, notes.format, columns, notes.depot, remarks, warnings, of_fleet)


def column_lines(columns: Sequence[ColumnRole]) -> list[str]:
    rows = [
        [str(c.column), c.header, ", ".join(filter(None, [c.key or "carried along", c.detail]))]
        for c in columns
    ]
    return aligned(rows, left=(1, 2))


def _units(problem: Problem, clock: Clock) -> list[str]:
    if clock.minute is None:
        times = "times are plain numbers, in the file's own unit"
    else:
        first = f" on {clock.day_name(0)}" if clock.several_days else ""
        times = f"times count {'minutes' if clock.minute == 1 else 'seconds'} from 00:00{first}"
    kind = "great-circle distances, in km" if problem.legs.on_globe else "straight distances"

    def source(travel: Travel) -> str:
        if travel.time is not None and "_roads" in problem.extra:
            return "are a matrix, with roads from " + ", ".join(
                dict.fromkeys(own["source"] for own in problem.extra["_roads"].values())
            )
        return "are given by a matrix" if travel.time is not None else f"come from {kind}"

    profiles = [
        f"those of the profile {name!r} {source(own)}"
        + f", at speed {own.speed or 0:g}" * bool(own.speed)
        for name, own in problem.profiles.items()
    ]
    return [times, f"travel times {source(problem.legs.travel)}", *profiles]


def _traffic(problem: Problem, clock: Clock) -> list[str]:
    lines = []
    for profile, legs in problem.legs_in_use.items():
        if traffic := legs.travel.traffic:
            is_weekly = clock.minute and (traffic.repeat or 0) > DAY * clock.minute
            own = replace(clock, several_days=bool(is_weekly)) if traffic.repeat else clock
            own = replace(own, weekdays=True) if is_weekly else own
            on_average = "" if traffic.factors else " on average, by a matrix"
            rows = [
                [f"from {own.time(start)}", f"{amount(slowdown)} times as long{on_average}"]
                for start, slowdown in zip(traffic.starts, legs.slowdowns, strict=True)
            ]
            lines += [f"for the profile {profile!r}:"] if profile else []
            lines += aligned(rows, left=(0, 1))
            lines += [f"again every {clock.duration(traffic.repeat)}"] if traffic.repeat else []
    return lines


def _table(records: list[dict[str, str]]) -> list[str]:
    """Without the columns that nobody has."""
    keys = [key for key in (records[0] if records else ()) if any(r[key] for r in records)]
    rows = [[record[key] for key in keys] for record in records]
    return aligned([keys, *rows], left=range(len(keys))) if rows else []


def _vehicle(vehicle: Vehicle, problem: Problem, clock: Clock, ends: bool) -> dict[str, str]:
    regular = vehicle.regular_duration
    return {
        "Vehicle": vehicle.id,
        "Count": "as needed" if vehicle.count is None else str(vehicle.count),
        "Shift": clock.span(*vehicle.shift),
        "Capacity": "" if vehicle.capacity is None else _loads(problem.capacity_of(vehicle)),
        "From": _place(problem, vehicle.start) if ends else "",
        "To": _place(problem, vehicle.end) if ends else "",
        "Longest": _length(vehicle.max_duration, clock),
        "Fixed cost": amount(vehicle.fixed_cost) if vehicle.fixed_cost else "",
        "Skills": ", ".join(vehicle.skills),
        "Type": vehicle.type or "",
        "Profile": vehicle.profile or "",
        "Speed factor": "" if vehicle.speed_factor == 1 else amount(vehicle.speed_factor),
        "Trips": "" if vehicle.max_trips == 1 else str(vehicle.max_trips or "any"),
        "Reloads at": "; ".join(_place(problem, at) for at in vehicle.reload_places),
        "Reload time": _length(vehicle.reload_time, clock) if vehicle.reload_places else "",
        "Breaks": "; ".join(_break(each, clock) for each in vehicle.breaks),
        "Overtime after": "" if regular is None else _length(regular, clock) or "0",
        "Overtime cost": amount(vehicle.overtime_cost) if vehicle.overtime_cost else "",
    }


def _break(each: Break, clock: Clock) -> str:
    hours = " or ".join(clock.span(*window) for window in each.open_times)
    return f"{each.id}: {clock.duration(each.duration)}, starting {hours}"


def _stop(customer: Customer, problem: Problem, clock: Clock) -> dict[str, str]:
    windows = list(_windows(customer, clock))
    more = f" and {len(windows) - _MOST_WINDOWS} more" if windows[_MOST_WINDOWS:] else ""
    demand, pickup = problem.demand_of(customer), problem.pickup_of(customer)
    return {
        "Stop": customer.id,
        "Place": _place(problem, customer.location),
        "Setup": _by_type(customer.setup, customer.setup_per_type, clock),
        "Service": _by_type(customer.service, customer.service_per_type, clock),
        "Demand": _loads(demand) if any(demand) else "",
        "Pickup": _loads(pickup) if any(pickup) else "",
        "Shipment": shipment_words(problem, customer),
        "Release": clock.time(customer.release) if customer.release else "",
        "Skills": ", ".join(customer.skills),
        "Vehicles": "" if customer.vehicles is None else ", ".join(customer.vehicles) or "none",
        "Priority": str(customer.priority or ""),
        "Rank": str(customer.rank or ""),
        "Prize": "" if customer.prize is None else amount(customer.prize),
        "Late cost": "" if customer.late_cost is None else amount(customer.late_cost),
        "Max late": "" if customer.max_late is None else _length(customer.max_late, clock) or "0",
        "Windows": "; ".join(windows[:_MOST_WINDOWS]) + more,
    }


def _windows(customer: Customer, clock: Clock) -> Iterator[str]:
    for (opens, closes), cost in customer.distinct_windows:
        text = clock.span(opens, closes)
        days = clock.day_of(closes) - clock.day_of(opens) if closes < math.inf else 0
        if days == 1 and text.endswith(" 00:00"):
            text = f"{clock.time(opens)}-24:00"
        elif days and not clock.several_days:
            text = f"{clock.time(opens)}-{clock.time(closes, clock.day_of(closes))} (+{days})"
        yield f"{text} (costs {amount(cost)})" if cost else text


def _place(problem: Problem, location: int | None) -> str:
    if location is None:
        return "open"
    if not problem.locations:
        return f"location {location}"
    place = problem.locations[location]
    pair = (place.x, place.y) if place.lat is None else (place.lat, place.lon)
    return ", ".join(f"{number:.10g}" for number in pair)


def _length(time: float | None, clock: Clock) -> str:
    if not time:
        return ""
    return amount(time) if clock.minute is None else f"{amount(time / clock.minute)} min"


def _by_type(usual: float, per_type: Mapping[str, float], clock: Clock) -> str:
    own = [f"{type}: {_length(time, clock) or 0}" for type, time in per_type.items()]
    return "; ".join(filter(None, [_length(usual, clock), *own]))


def _loads(loads: Sequence[float]) -> str:
    return ", ".join("any" if load == math.inf else amount(load) for load in loads)
