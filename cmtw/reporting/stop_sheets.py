"""A problem's stops as a sheet that `cmtw.read` takes back. The fleet and matrices stay behind."""

import math
from collections.abc import Callable, Mapping

import numpy as np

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
    records: list[dict[str, Cell]] = [{"id": "depot", **_place(problem, homes[0])}]
    for customer in problem.customers:
        records.append(
            {
                "id": customer.id,
                **_place(problem, customer.location or 0),
                title: "; ".join(map(written, customer.windows or ())) or None,
                **_facts(problem, customer, clock.minute or 1),
            }
        )
    keys = dict.fromkeys(key for record in records for key in record)
    ours = [key for key in keys if any(record.get(key) is not None for record in records)]
    theirs = carried_columns(problem)
    extras = [{}, *(customer.extra for customer in problem.customers)]
    header: list[Cell] = [*ours, *(k if is_carried(k, ours) else f"given {k}" for k in theirs)]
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
    demand = problem.demand_of(customer)
    names = [f"demand {at + 1}" for at in range(len(demand))] if len(demand) > 1 else ["demand"]
    return {
        **{key: _length(getattr(customer, key), minute) for key in DURATIONS},
        "setup": customer.setup / minute or None,
        **{name: load or None for name, load in zip(names, demand, strict=True)},
        "skills": "; ".join(customer.skills) or None,
        "prize": customer.prize,
        "importance": None if customer.importance == 1 else customer.importance,
        "vehicles": None if customer.vehicles is None else "; ".join(customer.vehicles) or "[]",
        "rank": customer.rank or None,
    }


def _length(time: float | Mapping[str, float] | None, minute: float) -> Cell:
    if isinstance(time, Mapping):
        return "; ".join(f"{type}: {own / minute:.15g}" for type, own in time.items()) or None
    return time and time / minute
