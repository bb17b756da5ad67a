"""The list of times to send to customers."""

from cmtw.io import write_atomically
from cmtw.io.files import FilePath, at, path_name
from cmtw.model import Days, InputError, Plan, Problem, values
from cmtw.model.values import Span
from cmtw.reporting.cells import Cell, Sheet, cell_of, to_csv, to_workbook
from cmtw.reporting.view import Part, Trip, View, carried_columns
from cmtw.reporting.visits import Visit
from cmtw.reporting.writing import view_of

_KEYS = ("customer", "day", "from", "to", "expected", "when", "vehicle")


def customer_times(
    problem: Problem,
    plan: Plan | Days,
    output: FilePath | None = None,
    *,
    clock: bool | None = None,
) -> list[dict[str, Cell]]:
    """For each visit, what to tell its customer, as text, with the user's own columns.

    That is its promise, or else the window in which it is served. Those who are left out come
    last, with no times. The list is also written to `output`, a .csv or .xlsx file.
    """
    values.instance(problem, "problem", Problem)
    values.instance(plan, "plan", Plan, Days)
    kind = None if output is None else format_of(output)
    view = view_of(problem, plan, clock, presume=True)
    found = []
    for part in view.parts:
        visits = [(trip, visit) for trip in part.trips for visit in trip.visits]
        visits.sort(key=lambda pair: pair[1].start)
        found += [(_notice(view, part, *pair), pair[1].customer) for pair in visits]
    for entry in (entry for part in view.parts for entry in part.plan.unassigned):
        found.append(({"when": "not planned"}, view.customer(entry.customer)))
    ours = [key for key in _KEYS if key != "day" or any(record.get(key) for record, _ in found)]
    theirs = {k: f"{k} (given)" if k.lower() in ours else k for k in carried_columns(problem)}
    records = [
        {key: record.get(key) for key in ours}
        | {"customer": customer.id}
        | {title: cell_of(customer.extra.get(key)) for key, title in theirs.items()}
        for record, customer in found
    ]
    if output is not None:
        table: list[list[Cell]] = [[*ours, *theirs.values()], *([*r.values()] for r in records)]
        content = to_csv(table) if kind == "csv" else to_workbook([Sheet("Times", table)])
        write_atomically(output, content)
    return records


def format_of(output: FilePath) -> str:
    with at(name := path_name(output, "output")):
        if (suffix := name.lower().rpartition(".")[2]) not in ("csv", "xlsx"):
            raise InputError("the name must end in .csv or .xlsx")
    return suffix


def _notice(view: View, part: Part, trip: Trip, visit: Visit) -> dict[str, Cell]:
    clock = view.clock
    day = clock.day_of(visit.start)
    name = part.date or part.title or (clock.day_name(day) if view.has_days else "")
    span = visit.stop.promise or _kept_window(trip, visit)
    expected = clock.time(visit.start, day)
    when = clock.window(*span, day) if span else f"about {expected}"
    return {
        "day": name or None,
        "from": clock.time(span[0], day) if span else None,
        "to": clock.time(span[1], day) if span else None,
        "expected": expected,
        "when": f"{name} {when}".strip(),
        "vehicle": trip.vehicle.name,
    }


def _kept_window(trip: Trip, visit: Visit) -> Span | None:
    """As far as it lies in the shift; None if that says nothing, or would not be true."""
    window, shift = visit.window, trip.vehicle.shift
    if window is None or not window[0] - 1e-6 <= visit.start <= window[1] + 1e-6:
        return None
    opens, closes = max(window[0], shift[0]), min(window[1], shift[1])
    return None if closes == float("inf") or not opens <= closes else (opens, closes)
