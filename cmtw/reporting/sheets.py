"""The drivers' sheet: a row for each stop, in the order of driving."""

from collections.abc import Collection, Iterator, Sequence

from cmtw.jobs.clock import amount
from cmtw.model import Customer
from cmtw.reporting.cells import Cell, Sheet, cell_of, to_csv, to_workbook
from cmtw.reporting.view import Part, Trip, View, Visit, carried_columns

Record = dict[str, Cell]

_MOST_ROUTE_TABS = 100
_ALWAYS = ("route", "vehicle", "stop", "customer", "arrival", "start")
_OF_ROUTE = ("day", "route", "vehicle", "departure", "return", "route km", "overtime")
_COLUMNS = (
    *("day", *_ALWAYS, "setup", "end", "wait", "latest", "promise", "risk", "window", "demand"),
    *("km", "lat", "lon", "x", "y", "departure", "return", "route km", "overtime", "note"),
)


def drivers_csv(view: View) -> str:
    return to_csv(_table(view, list(_records(view))))


def drivers_workbook(view: View) -> bytes:
    """All stops on the first tab, then the totals, then a tab to print for each route."""
    records = list(_records(view))
    sheets = [
        Sheet("Stops", _table(view, records)),
        Sheet("Totals", [("Status", view.status), *view.totals()]),
    ]
    if view.violations:
        sheets.append(Sheet("Violations", [["violation"], *([v.message] for v in view.violations)]))
    trips = [(part, trip) for part in view.parts for trip in part.trips]
    for number, (part, trip) in enumerate(trips if len(trips) <= _MOST_ROUTE_TABS else (), 1):
        rows = _table(view, [_visit(view, part, trip, visit) for visit in trip.visits], _OF_ROUTE)
        name = f"{part.title} {trip.name}".strip()
        leaves, back = view.clock.time(trip.departure), view.clock.time(trip.back, trip.day)
        title = f"{name}: leaves {leaves}, back {back}"
        title += "" if trip.km is None else f", {trip.km:.1f} km"
        title += f", overtime {view.clock.duration(trip.overtime)}" if trip.overtime else ""
        sheets.append(Sheet(f"{number} {name}", rows, title))
    return to_workbook(sheets)


def _table(
    view: View, records: Sequence[tuple[Record, Customer]], hidden: Collection[str] = ()
) -> list[list[Cell]]:
    """The columns that are not empty, and then the user's own."""
    used = {key for record, _ in records for key, cell in record.items() if cell not in (None, "")}
    ours = [key for key in _COLUMNS if (key in used or key in _ALWAYS) and key not in hidden]
    theirs = carried_columns(view.problem)
    header: list[Cell] = [*ours, *(f"{k} (given)" if k.lower() in ours else k for k in theirs)]
    return [header] + [
        [*map(record.get, ours), *(cell_of(customer.extra.get(key)) for key in theirs)]
        for record, customer in records
    ]


def _records(view: View) -> Iterator[tuple[Record, Customer]]:
    for part in view.parts:
        for trip in part.trips:
            yield from (_visit(view, part, trip, visit) for visit in trip.visits)
        for entry in part.plan.unassigned:
            customer = view.customer(entry.customer)
            note = f"unassigned ({entry.reason}): {entry.message}".removesuffix(": ")
            yield {**_customer(view, customer), "day": part.title, "note": note}, customer


def _visit(view: View, part: Part, trip: Trip, visit: Visit) -> tuple[Record, Customer]:
    clock, stop = view.clock, visit.stop
    dated = clock.minute is not None and clock.several_days

    def time(moment: float | None) -> Cell:
        if moment is None or clock.minute is not None:
            return clock.time(moment, trip.day)
        return round(moment, 6)

    def length(span: float) -> Cell:
        return round(span / (clock.minute or 1), 1 if clock.minute else 6) or None

    return {
        **_customer(view, visit.customer),
        "day": part.title or (clock.day_name(trip.day) if dated else None),
        "route": trip.number,
        "vehicle": trip.vehicle.id,
        "stop": visit.number,
        "arrival": time(visit.arrival),
        "start": time(visit.start),
        "end": None if view.stand_in else time(visit.activities[-1].end),
        **{kind: length(visit.spent(kind)) for kind in ("wait", "setup")},
        "latest": time(stop.latest),
        "promise": clock.span(*stop.promise, trip.day) if stop.promise else None,
        "risk": None if stop.risk is None else round(stop.risk, 3),
        "window": clock.span(*window, trip.day) if (window := visit.window) else None,
        "departure": time(trip.departure),
        "return": time(trip.back),
        "km": visit.km and round(visit.km, 2),
        "route km": trip.km and round(trip.km, 2),
        "overtime": length(trip.overtime),
        "note": "; ".join(visit.faults),
    }, visit.customer


def _customer(view: View, customer: Customer) -> Record:
    demand = view.problem.demand_of(customer)
    record: Record = {"customer": customer.id}
    if any(demand):
        record["demand"] = demand[0] if len(demand) == 1 else "; ".join(map(amount, demand))
    if view.problem.locations and not view.stand_in:
        record.update(vars(view.problem.locations[customer.location or 0]))
    return record
