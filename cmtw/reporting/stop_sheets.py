"""A problem's stops as a sheet that `cmtw.read` takes back. The fleet and matrices stay behind."""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from cmtw.io.sheets.cargo import may_be_cargo
from cmtw.io.sheets.columns import is_carried
from cmtw.io.sheets.names import DURATIONS
from cmtw.jobs.clock import DAY, Clock
from cmtw.model import Customer, InputError, Problem
from cmtw.model.values import Span
from cmtw.reporting.cells import Cell, Sheet, cell_of, to_csv, to_workbook
from cmtw.reporting.view import carried_columns, depots


def stops_csv(problem: Problem) -> str:
    return to_csv(_rows(problem))


def stops_workbook(problem: Problem) -> bytes:
    return to_workbook([Sheet("Stops", _rows(problem))])


def _rows(problem: Problem) -> list[list[Cell]]:
    homes = depots(problem)
    if len(homes) != 1:
        raise InputError(f"a sheet has one depot, and this problem has {len(homes)}; use .json")
    if any(customer.id.casefold() == "depot" for customer in problem.customers):
        raise InputError("a sheet keeps the id 'depot' for the depot, but a customer has it")
    clock = Clock.of(problem)
    title, written = _windows_column(problem, clock)
    minute, days = clock.minute or 1, math.inf if clock.first_date else 7 if clock.weekdays else 1
    is_whole = all(
        c.release % minute == 0 and c.release / minute < days * DAY for c in problem.customers
    )
    records: list[dict[str, Cell]] = [{"id": "depot", **_place(problem, homes[0])}]
    for customer in problem.customers:
        records.append(
            {
                "id": customer.id,
                **_place(problem, customer.location or 0),
                title: "; ".join(map(written, customer.windows or ())) or None,
                **_facts(problem, customer, clock.minute or 1),
                **_cargo(problem, customer),
                **_release(customer, clock, in_hours=title == "windows" and is_whole),
            }
        )
    keys = dict.fromkeys(key for record in records for key in record)
    ours = [key for key in keys if any(record.get(key) is not None for record in records)]
    theirs = carried_columns(problem)
    extras = [{}, *(customer.extra for customer in problem.customers)]
    header: list[Cell] = [*ours]
    for key in theirs:
        is_safe = is_carried(key, ours) and not may_be_cargo(
            key, [e.get(key) for e in extras], ours
        )
        header.append(key if is_safe else f"given {key}")
    return [header] + [
        [*map(record.get, ours), *(cell_of(extra.get(key)) for key in theirs)]
        for record, extra in zip(records, extras, strict=True)
    ]


def _windows_column(problem: Problem, clock: Clock) -> tuple[str, Callable[[Span], str]]:
    """Hours where they say everything, and otherwise minutes from the first midnight."""
    minute = clock.minute or 1
    windows = [window for customer in problem.customers for window in customer.windows or ()]
    days = math.inf if clock.first_date else 7 if clock.weekdays else 1
    if clock.minute and all(
        opens % minute == closes % minute == 0
        and opens < closes
        and opens // minute // DAY == closes // minute // DAY < days
        for opens, closes in windows
    ):
        return "windows", lambda window: clock.span(*window)

    def in_minutes(window: Span) -> str:
        opens, closes = (np.format_float_positional(edge / minute, trim="-") for edge in window)
        return f"from {opens}" if window[1] == math.inf else f"{opens}-{closes}"

    return "windows (min)", in_minutes


def _place(problem: Problem, location: int) -> dict[str, Cell]:
    return dict(vars(problem.locations[location])) if problem.locations else {"location": location}


def _facts(problem: Problem, customer: Customer, minute: float) -> dict[str, Cell]:
    return {
        **{key: _length(getattr(customer, key), minute) for key in DURATIONS},
        "setup": customer.setup / minute or None,
        **_loads("demand", problem.demand_of(customer)),
        "skills": "; ".join(customer.skills) or None,
        "prize": customer.prize,
        "importance": None if customer.importance == 1 else customer.importance,
        "vehicles": None if customer.vehicles is None else "; ".join(customer.vehicles) or "[]",
        "rank": customer.rank or None,
        "window_costs": "; ".join(f"{cost:.15g}" for cost in customer.window_costs or ()) or None,
        "late_cost": customer.late_cost,
    }


def _loads(key: str, loads: Sequence[float]) -> dict[str, Cell]:
    names = [f"{key} {at + 1}" for at in range(len(loads))] if len(loads) > 1 else [key]
    return {name: load if any(loads) else None for name, load in zip(names, loads, strict=True)}


def _cargo(problem: Problem, customer: Customer) -> dict[str, Cell]:
    cells = _loads("pickup", problem.pickup_of(customer))
    shipment = problem.shipment_of.get(customer.id)
    if shipment is None or shipment.pickup != customer.id:
        return cells
    shipped = _loads("shipment_load", problem.load_of(shipment))
    return cells | {"deliver_to": shipment.delivery} | {k: v or 0 for k, v in shipped.items()}


def _release(customer: Customer, clock: Clock, in_hours: bool) -> dict[str, Cell]:
    if in_hours:
        return {"release": clock.time(customer.release) if customer.release else None}
    return {"release (min)": customer.release / (clock.minute or 1) or None}


def _length(time: float | Mapping[str, float] | None, minute: float) -> Cell:
    if isinstance(time, Mapping):
        return "; ".join(f"{type}: {own / minute:.15g}" for type, own in time.items()) or None
    return time and time / minute
