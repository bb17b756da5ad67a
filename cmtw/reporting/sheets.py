"""The drivers' sheet: a row for each stop, reload and break, in the order of driving."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import get_args

from cmtw.io.drivers import stored
from cmtw.jobs.clock import amount
from cmtw.model import Customer
from cmtw.model.choices import Lock
from cmtw.reporting.cargo import load_words, shipment_words
from cmtw.reporting.cells import Cell, Sheet, cell_of, to_csv, to_workbook
from cmtw.reporting.view import Part, Trip, View, carried_columns
from cmtw.reporting.visits import Halt, Rest, Visit

Record = dict[str, Cell]
_Row = tuple[Record, Mapping[str, object]]
"""Our cells, and the user's own."""

_MOST_ROUTE_TABS = 100
_ALWAYS = ("route", "vehicle", "stop", "customer", "arrival", "start")
_OF_ROUTE = (
    "day",
    "route",
    "vehicle",
    "departure",
    "first load",
    "return",
    "route km",
    "overtime",
    "lock",
)
_COLUMNS = (
    *("day", *_ALWAYS, "setup", "end", "wait", "latest", "promise", "risk", "window", "late"),
    *("price", "demand", "pickup", "shipment", "on board", "trip", "km", "lat", "lon", "x", "y"),
    *("departure", "first load", "return", "route km", "overtime", "note", "lock"),
)


def drivers_csv(view: View) -> str:
    return to_csv(_table(view, list(_records(view))))


def drivers_workbook(view: View) -> bytes:
    """All stops on the first tab, then the totals, then a tab to print for each route."""
    records = list(_records(view))
    costs = [(f"Cost of {name}", cost) for name, cost in view.costs()]
    sheets = [
        Sheet("Stops", _table(view, records, ("lock",)), choices={"lock": get_args(Lock)}),
        Sheet("Totals", [("Status", view.status), *view.totals(), *costs]),
    ]
    if view.violations:
        sheets.append(Sheet("Violations", [["violation"], *([v.message] for v in view.violations)]))
    trips = [(part, trip) for part in view.parts for trip in part.trips]
    for number, (part, trip) in enumerate(trips if len(trips) <= _MOST_ROUTE_TABS else (), 1):
        rows = _table(view, [_halt(view, part, trip, halt) for halt in trip.halts], (), _OF_ROUTE)
        name = f"{part.title} {trip.name}".strip()
        leaves, back = view.clock.time(trip.departure), view.clock.time(trip.back, trip.day)
        leaves += f" with {load_words(trip.first_load)}" if trip.first_load else ""
        title = f"{name}: leaves {leaves}, back {back}"
        title += "" if trip.km is None else f", {trip.km:.1f} km"
        title += f", overtime {view.clock.duration(trip.overtime)}" if trip.overtime else ""
        sheets.append(Sheet(f"{number} {name}", rows, title))
    return to_workbook([*sheets, Sheet(stored.TAB, stored.rows_of(view.result), is_hidden=True)])


def _table(
    view: View, records: Sequence[_Row], shown: Collection[str] = (), hidden: Collection[str] = ()
) -> list[list[Cell]]:
    """The columns that are not empty or are to be `shown`, and then the user's own."""
    used = {key for record, _ in records for key, cell in record.items() if cell not in (None, "")}
    ours = [key for key in _COLUMNS if key in {*used, *_ALWAYS, *shown} and key not in hidden]
    theirs = carried_columns(view.problem)
    taken = (*ours, "lock", "locked", "promise")
    header: list[Cell] = [*ours, *(f"{k} (given)" if k.lower() in taken else k for k in theirs)]
    return [header] + [
        [*map(record.get, ours), *(cell_of(extra.get(key)) for key in theirs)]
        for record, extra in records
    ]


def _records(view: View) -> Iterator[_Row]:
    for part in view.parts:
        for trip in part.trips:
            yield from (_halt(view, part, trip, halt) for halt in trip.halts)
        for entry in part.plan.unassigned:
            customer = view.customer(entry.customer)
            note = f"unassigned ({entry.reason}): {entry.message}".removesuffix(": ")
            yield {**_customer(view, customer), "day": part.title, "note": note}, customer.extra


def _halt(view: View, part: Part, trip: Trip, halt: Halt) -> _Row:
    clock = view.clock
    dated = view.has_days

    def time(moment: float | None) -> Cell:
        if moment is None or clock.minute is not None:
            return clock.time(moment, trip.day)
        return round(moment, 6)

    def length(span: float) -> Cell:
        return round(span / (clock.minute or 1), 1 if clock.minute else 6) or None

    record: Record = {
        **_place(view, halt.location),
        "day": part.title or (clock.day_name(trip.day) if dated else None),
        "route": trip.number,
        "vehicle": trip.vehicle.name
        if dated and not part.title and view.is_only_shift(trip.vehicle)
        else trip.vehicle.id,
        "stop": halt.kind,
        "arrival": time(halt.arrival),
        "start": time(halt.start),
        "end": None if view.stand_in else time(halt.activities[-1].end),
        **{kind: length(halt.spent(kind)) for kind in ("wait", "setup")},
        "on board": _load(halt.load),
        "trip": halt.trip if trip.route.reloads else None,
        "departure": time(trip.departure),
        "first load": _load(trip.first_load),
        "return": time(trip.back),
        "km": halt.km and round(halt.km, 2),
        "route km": trip.km and round(trip.km, 2),
        "overtime": length(trip.overtime),
    }
    if isinstance(halt, Rest):
        unknown = ("arrival", *(() if halt.is_at_a_place else ("lat", "lon", "x", "y")))
        note = ", ".join(filter(None, (halt.id, halt.where)))
        return record | dict.fromkeys(unknown) | {"note": note}, {}
    if not isinstance(halt, Visit):
        is_one_of_several = len(trip.vehicle.reload_places) > 1
        return record | {"note": f"at location {halt.location}" * is_one_of_several}, {}
    stop = halt.stop
    return {
        **record,
        **_customer(view, halt.customer),
        "stop": halt.number,
        "latest": time(stop.latest),
        "promise": clock.span(*stop.promise, trip.day) if stop.promise else None,
        "risk": None if stop.risk is None else round(stop.risk, 3),
        "window": clock.window(*window, trip.day) if (window := halt.window) else None,
        "late": length(halt.late),
        "price": round(halt.price, 2) or None,
        "shipment": halt.shipment,
        "note": "; ".join(halt.faults),
        "lock": stop.lock,
    }, halt.customer.extra


def _customer(view: View, customer: Customer) -> Record:
    problem = view.problem
    loads = {"demand": problem.demand_of(customer), "pickup": problem.pickup_of(customer)}
    return {
        "customer": customer.id,
        **{key: _load(load) for key, load in loads.items() if any(load)},
        "shipment": shipment_words(problem, customer),
        **_place(view, customer.location or 0),
    }


def _load(load: Sequence[float]) -> Cell:
    return load[0] if len(load) == 1 else "; ".join(map(amount, load))


def _place(view: View, location: int) -> Record:
    locations = view.problem.locations
    return dict(vars(locations[location])) if locations and not view.stand_in else {}
