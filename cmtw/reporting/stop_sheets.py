"""A problem's stops as a sheet that `cmtw.read` takes back."""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from cmtw.io.sheets.assigning import is_claimed, is_priority, priority_in
from cmtw.io.sheets.cargo import may_be_cargo
from cmtw.io.sheets.columns import is_carried
from cmtw.io.sheets.names import DURATIONS
from cmtw.jobs.clock import DAY, Clock
from cmtw.model import Customer, InputError, Problem
from cmtw.model.values import Span
from cmtw.reporting.cells import Cell, cell_of, to_csv
from cmtw.reporting.view import carried_columns, depots


def stops_csv(problem: Problem) -> str:
    homes = depots(problem)
    if len(homes) != 1:
        raise InputError(
            f"a CSV file has one depot, and this problem has {len(homes)}; use .xlsx or .json"
        )
    return to_csv(rows(problem, homes[0], has_hours(problem), not problem.locations))


def rows(
    problem: Problem,
    depot: int,
    in_hours: bool,
    is_numbered: bool,
    named: Callable[[Sequence[str]], Sequence[str]] = list,
) -> list[list[Cell]]:
    """If it `is_numbered`, each stop has its location. `named` gives the words for vehicles."""
    if any(customer.id.casefold() == "depot" for customer in problem.customers):
        raise InputError("a sheet keeps the id 'depot' for the depot, but a customer has it")
    clock = Clock.of(problem)
    title, written = "windows" if in_hours else "windows (min)", span_writer(clock, in_hours)
    minute, days = clock.minute or 1, _days(clock)
    is_whole = all(
        c.release % minute == 0 and c.release / minute < days * DAY for c in problem.customers
    )
    theirs = carried_columns(problem)
    own_priority = next((key for key in theirs if _gives_priorities(problem, key)), None)
    records: list[dict[str, Cell]] = [{"id": "depot", **place(problem, depot, is_numbered)}]
    for customer in problem.customers:
        who = customer.vehicles
        records.append(
            {
                "id": customer.id,
                **place(problem, customer.location or 0, is_numbered),
                title: "; ".join(map(written, customer.windows or ())) or None,
                **_facts(problem, customer, clock.minute or 1),
                "vehicles": None if who is None else "; ".join(named(who)) or "[]",
                "priority": None if own_priority else customer.priority or None,
                **_cargo(problem, customer),
                **_release(customer, clock, in_hours=in_hours and is_whole),
            }
        )
    header, *lines = table(records)
    ours = list(map(str, header))
    extras = [{}, *(customer.extra for customer in problem.customers)]
    for key in theirs:
        is_safe = is_carried(key, ours) and (key == own_priority or not is_claimed(key))
        is_safe = is_safe and not may_be_cargo(key, [extra.get(key) for extra in extras], ours)
        header.append(key if is_safe else f"given {key}")
    return [header] + [
        [*line, *(cell_of(extra.get(key)) for key in theirs)]
        for line, extra in zip(lines, extras, strict=True)
    ]


def table(records: Sequence[Mapping[str, Cell]]) -> list[list[Cell]]:
    """A header and its rows, without the columns that are empty."""
    keys = dict.fromkeys(key for record in records for key in record)
    used = [key for key in keys if any(record.get(key) is not None for record in records)]
    return [[*used], *([*map(record.get, used)] for record in records)]


def _gives_priorities(problem: Problem, key: str) -> bool:
    """Whether the user's own column is the one that the priorities were read from."""
    return is_priority(key) and all(
        priority_in(str(c.extra.get(key, 0))) == c.priority for c in problem.customers
    )


def _days(clock: Clock) -> float:
    """How many days have a name."""
    return math.inf if clock.first_date else 7 if clock.weekdays else 1


def has_hours(problem: Problem, shifts: Sequence[Span] = ()) -> bool:
    """Whether days and hours can say all of its windows, and these shifts."""
    clock = Clock.of(problem)
    minute = clock.minute or 1
    spans = [window for customer in problem.customers for window in customer.windows or ()]
    spans += [shift for shift in shifts if shift != (0, math.inf) or clock.several_days]
    return bool(clock.minute) and all(
        opens % minute == closes % minute == 0
        and opens < closes <= opens + DAY * minute
        and opens // minute // DAY < _days(clock)
        for opens, closes in spans
    )


def span_writer(clock: Clock, in_hours: bool) -> Callable[[Span], str]:
    """In days and hours, or in minutes from the first midnight."""

    def in_minutes(span: Span) -> str:
        minute = clock.minute or 1
        opens, closes = (np.format_float_positional(edge / minute, trim="-") for edge in span)
        return f"from {opens}" if span[1] == math.inf else f"{opens}-{closes}"

    def on_clock(span: Span) -> str:
        first, last = map(clock.day_of, span)
        closes = clock.time(span[1], last)
        if last > first:
            closes = "24:00" if closes == "00:00" else f"{closes} (+1)"
        return clock.time(span[0]) + f"-{closes}" * (span[0] < span[1])

    return on_clock if in_hours else in_minutes


def place(problem: Problem, location: int, is_numbered: bool) -> dict[str, Cell]:
    point = dict(vars(problem.locations[location])) if problem.locations else {}
    return point | {"location": location if is_numbered else None}


def _facts(problem: Problem, customer: Customer, minute: float) -> dict[str, Cell]:
    return {
        **{key: _length(getattr(customer, key), minute) for key in DURATIONS},
        "setup": customer.setup / minute or None,
        **_loads("demand", problem.demand_of(customer)),
        "skills": "; ".join(customer.skills) or None,
        "prize": customer.prize,
        "importance": None if customer.importance == 1 else customer.importance,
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
