"""A simulation for people, for programs, and for spreadsheets."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Any

from cmtw.io.json_text import render
from cmtw.jobs.clock import Clock, amount
from cmtw.jobs.simulating import Simulation
from cmtw.reporting.cells import Cell, Sheet, to_csv, to_workbook
from cmtw.reporting.text import aligned


def to_json(simulation: Simulation, clock: Clock) -> str:
    data = asdict(simulation)
    head = {"format": "cmtw-simulation", "version": 1, "settings": dict(data["settings"])}
    return render({**head, **_totals(simulation), "stops": list(data["stops"])})


def table(simulation: Simulation, clock: Clock) -> str:
    """Each stop's chance of being on time, and then the totals."""
    has_days = any(stop.day is not None for stop in simulation.stops)
    header = ["Day"] * has_days
    header += ["Route", "Customer", "Mean start", "On time", "Missed", "Mean delay", "Most delay"]
    rows = [
        [
            *[str((stop.day or 0) + 1)] * has_days,
            f"{stop.route + 1} {stop.vehicle}",
            stop.customer,
            clock.time(stop.start),
            f"{stop.on_time:.1%}",
            f"{stop.missed:.1%}",
            _length(stop.delay, clock),
            _length(stop.max_delay, clock),
        ]
        for stop in simulation.stops
    ]
    stops = aligned([header, *rows], left=range(has_days + 2))
    return "\n".join([*stops, "", summary(simulation, clock)])


def summary(simulation: Simulation, clock: Clock) -> str:
    found, settings, paid = simulation, simulation.settings, simulation.overtime_cost

    def length(time: float) -> str:
        return _length(time, clock)

    rows = [
        ("Duration", length(found.duration), ""),
        ("Service", length(found.service), f"{found.service_share:.1%} of the duration"),
        (
            "Travel",
            length(found.travel),
            f"{found.travel_share:.1%} of the duration; "
            f"standard deviation {length(found.travel_deviation)}",
        ),
        ("Waiting", length(found.waiting), ""),
        ("Delay", length(found.delay), f"{amount(found.late_stops)} stops are late"),
        ("Earliness", length(found.earliness), f"{amount(found.early_stops)} stops are early"),
        (
            "Outside appointments",
            length(found.outside),
            f"standard deviation {length(found.outside_deviation)}; "
            f"at most {length(found.max_outside)}",
        ),
        (
            "Outside windows",
            length(found.missed_time),
            f"{amount(found.missed_windows)} windows are missed",
        ),
        ("Overtime", length(found.overtime), f"costs {amount(paid)}" if paid else ""),
        *(
            []
            if found.price is None
            else [("Prices", amount(found.price), "of windows and lateness")]
        ),
        *(
            []
            if found.late_breaks is None
            else [("Late breaks", amount(found.late_breaks), "start after their window")]
        ),
        ("On time", f"{found.on_time:.1%}", f"of {len(found.stops)} stops"),
        ("Flawless runs", f"{found.flawless_runs:.1%}", "keep every appointment"),
        ("Bad runs", f"{found.bad_runs:.1%}", "break five or more"),
    ]
    title = (
        f"Means of {settings['runs']:,} runs "
        f"({settings['distribution']}, factor {settings['factor']:g})"
    )
    return "".join(f"{line}\n" for line in [title, *(f"  {row}" for row in aligned(rows, (0, 2)))])


def stops_csv(simulation: Simulation, clock: Clock) -> str:
    return to_csv(_stop_rows(simulation, clock))


def workbook(simulation: Simulation, clock: Clock) -> bytes:
    totals = [("measure", "value"), *_totals(simulation).items(), *simulation.settings.items()]
    return to_workbook([Sheet("Stops", _stop_rows(simulation, clock)), Sheet("Totals", totals)])


FORMATS: dict[str, Callable[[Simulation, Clock], str | bytes]] = {
    "json": to_json,
    "txt": table,
    "csv": stops_csv,
    "xlsx": workbook,
}


def _totals(simulation: Simulation) -> dict[str, Any]:
    stored = [key for key in vars(simulation) if key not in ("settings", "stops")]
    derived = ["service_share", "travel_share", "outside", "on_time"]
    return {key: v for key in stored + derived if (v := getattr(simulation, key)) is not None}


def _stop_rows(simulation: Simulation, clock: Clock) -> list[list[Cell]]:
    header = ["day", "route", "vehicle", "customer", "start", "on_time", "missed"]
    rows: list[list[Cell]] = [[*header, "delay", "max_delay"]]
    for stop in simulation.stops:
        start = round(stop.start, 6) if clock.minute is None else clock.time(stop.start)
        day = None if stop.day is None else stop.day + 1
        figures = (round(x, 6) for x in (stop.on_time, stop.missed, stop.delay, stop.max_delay))
        rows.append([day, stop.route + 1, stop.vehicle, stop.customer, start, *figures])
    has_days = any(stop.day is not None for stop in simulation.stops)
    return rows if has_days else [row[1:] for row in rows]


def _length(time: float, clock: Clock) -> str:
    """Means are often a few minutes, which `Clock.duration` would round too far."""
    if clock.minute is not None and time < 10 * clock.minute:
        return f"{time / clock.minute:.1f} min"
    return clock.duration(time)
