"""The readable table. It is laid out by hand because a plan may have 10,000 rows."""

import re
from collections.abc import Callable, Iterator, Sequence

from cmtw.io.notes import listed
from cmtw.jobs.clock import amount
from cmtw.model import Customer
from cmtw.reporting.cargo import load_words
from cmtw.reporting.view import Trip, View, carried_columns
from cmtw.reporting.visits import Halt, Rest, Visit

_WORDS = ("Customer", "Window", "Promise", "Shipment")
_LONGEST_NOTE = 32
_Cell = Callable[[Halt, int], str]
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """A name cannot move the cursor, colour the terminal or start a line of its own."""
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], text)


def aligned(rows: Sequence[Sequence[str]], left: Sequence[int] = (0,)) -> list[str]:
    """The rows in columns. Those in `left` are flush left, the others flush right."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]
    lines = []
    for row in cells:
        gaps = [" " * (width - _width(cell)) for cell, width in zip(row, widths, strict=True)]
        padded = (cell + gaps[at] if at in left else gaps[at] + cell for at, cell in enumerate(row))
        lines.append("  ".join(padded).rstrip())
    return lines


def table(view: View) -> str:
    """Every route with its stops, and then the summary."""
    columns, theirs = _columns(view), carried_columns(view.problem)
    header = ["", *columns, *map(_short, theirs)]
    trips = [(part, trip) for part in view.parts for trip in part.trips]
    rows = [
        [
            str(halt.number) if isinstance(halt, Visit) else "",
            *(cell(halt, trip.day) for cell in columns.values()),
            *(
                _short(halt.customer.extra.get(key)) if isinstance(halt, Visit) else ""
                for key in theirs
            ),
        ]
        for _, trip in trips
        for halt in trip.halts
    ]
    left = [at for at, name in enumerate(header) if at > len(columns) or name in _WORDS]
    heading, *body = aligned([header, *rows], left)
    stops = iter(body)
    lines = []
    for part, trip in trips:
        title = ", ".join(filter(None, [part.title, _heading(view, trip)]))
        lines += [printable(title), f"  {heading}", *(f"  {next(stops)}" for _ in trip.halts), ""]
    return "\n".join([*lines, summary(view, most=None)])


def summary(view: View, most: int | None = 20) -> str:
    """Who is left out and why, the broken rules, and the totals; lists end after `most` lines."""
    totals = ", ".join(f"{name.lower()} {value}" for name, value in view.totals())
    last = f"{view.title}: {view.status}; {totals}"
    parts = " + ".join(f"{name} {cost}" for name, cost in view.costs())
    lines = [*_remarks(view, most), *([f"Cost: {parts}"] if parts else []), last]
    return "".join(f"{printable(line)}\n" for line in lines)


def _remarks(view: View, most: int | None) -> Iterator[str]:
    lists = {"Changes": view.changes()}
    optional = {customer.id for customer in view.problem.customers if customer.prize is not None}
    for part in view.parts:
        required_first = sorted(part.plan.unassigned, key=lambda u: u.customer in optional)
        rows = [[entry.customer, entry.reason, entry.message] for entry in required_first]
        title = f"Unassigned on {part.title.lower()}" if part.title else "Unassigned"
        lists[title] = aligned(rows, left=(0, 1, 2))
    lists["Warnings"] = view.warnings if most is None else []  # A summary follows the reader's own.
    lists["Violations"] = [violation.message for violation in view.violations]
    for title, lines in lists.items():
        if most is not None and len(lines) > most:
            lines = [*lines[:most], f"... and {len(lines) - most} more"]
        if lines:
            yield from [title, *(f"  {line}" for line in lines), ""]
    title, names = view.in_rhythm()
    if names:
        yield from [title, f"  {listed(names, 5 if most else len(names))}", ""]


def _heading(view: View, trip: Trip) -> str:
    clock = view.clock
    facts = [
        f"leaves {clock.time(trip.departure)}"
        + (f" with {load_words(trip.first_load)}" if trip.first_load else ""),
        f"back {clock.time(trip.back, trip.day)}",
        f"driving {clock.duration(trip.route.travel or 0)}",
        *([f"{trip.km:.1f} km"] if trip.km is not None else []),
        *([f"overtime {clock.duration(trip.overtime)}"] if trip.overtime else []),
        *([f"load {'up to ' * bool(trip.first_load)}{trip.load}"] if trip.load else []),
        f"cost {amount(trip.route.cost or 0)}",
    ]
    return f"Route {trip.number}, {trip.name}: {', '.join(facts)}"


def _columns(view: View) -> dict[str, _Cell]:
    clock, problem = view.clock, view.problem

    def spent(kind: str) -> _Cell:
        return lambda h, day: clock.duration(time) if (time := h.spent(kind)) > 1e-6 else ""

    def of_visit(cell: Callable[[Visit, int], str]) -> _Cell:
        return lambda h, day: cell(h, day) if isinstance(h, Visit) else ""

    def moved(load: Callable[[Customer], Sequence[float]]) -> _Cell:
        return of_visit(
            lambda v, day: load_words(own) if v.load and any(own := load(v.customer)) else ""
        )

    columns: dict[str, _Cell] = {
        "Customer": lambda h, day: _name(h, clock.duration(h.spent("break"))),
        "Arrival": lambda h, day: "" if isinstance(h, Rest) else clock.time(h.arrival, day),
        "Wait": spent("wait"),
        "Start": lambda h, day: clock.time(h.start, day),
        "Setup": spent("setup"),
        "Latest": of_visit(lambda v, day: clock.time(v.stop.latest, day)),
        "Promise": of_visit(
            lambda v, day: clock.span(*v.stop.promise, day) if v.stop.promise else ""
        ),
        "Risk": of_visit(lambda v, day: "" if v.stop.risk is None else f"{v.stop.risk:.2f}"),
        "Window": of_visit(
            lambda v, day: clock.window(*window, day) if (window := v.window) else ""
        ),
        "Late": of_visit(lambda v, day: clock.duration(v.late) if v.late else ""),
        "Price": of_visit(lambda v, day: amount(v.price) if v.price else ""),
        "Demand": moved(problem.demand_of),
        "Pickup": moved(problem.pickup_of),
        "On board": lambda h, day: load_words(h.load),
        "Shipment": of_visit(lambda v, day: v.shipment),
    }
    halts = [halt for trip in view.trips for halt in trip.halts]
    return {name: cell for name, cell in columns.items() if any(cell(halt, 0) for halt in halts)}


def _name(halt: Halt, rested: str) -> str:
    if isinstance(halt, Rest):
        return f"({', '.join(filter(None, (halt.id, rested, halt.where)))})"
    return halt.customer.id if isinstance(halt, Visit) else f"({halt.kind})"


def _short(value: object) -> str:
    text = "" if value is None else str(value)
    return text if len(text) <= _LONGEST_NOTE else f"{text[: _LONGEST_NOTE - 3]}..."


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)
