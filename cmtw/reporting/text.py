"""The readable table. It is laid out by hand because a plan may have 10,000 rows."""

import re
from collections.abc import Callable, Iterator, Sequence

from cmtw.io.notes import listed
from cmtw.jobs.clock import amount
from cmtw.reporting.view import Trip, View, Visit, carried_columns

_WORDS = ("Customer", "Window", "Promise")
_LONGEST_NOTE = 32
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
            str(visit.number),
            *(cell(visit, trip.day) for cell in columns.values()),
            *(_short(visit.customer.extra.get(key)) for key in theirs),
        ]
        for _, trip in trips
        for visit in trip.visits
    ]
    left = [at for at, name in enumerate(header) if at > len(columns) or name in _WORDS]
    heading, *body = aligned([header, *rows], left)
    stops = iter(body)
    lines = []
    for part, trip in trips:
        title = ", ".join(filter(None, [part.title, _heading(view, trip)]))
        lines += [printable(title), f"  {heading}", *(f"  {next(stops)}" for _ in trip.visits), ""]
    return "\n".join([*lines, summary(view, most=None)])


def summary(view: View, most: int | None = 20) -> str:
    """Who is left out and why, the broken rules, and the totals; lists end after `most` lines."""
    totals = ", ".join(f"{name.lower()} {value}" for name, value in view.totals())
    last = f"{view.title}: {view.status}; {totals}"
    return "".join(f"{printable(line)}\n" for line in [*_remarks(view, most), last])


def _remarks(view: View, most: int | None) -> Iterator[str]:
    lists = {}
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
        f"leaves {clock.time(trip.departure)}",
        f"back {clock.time(trip.back, trip.day)}",
        f"driving {clock.duration(trip.route.travel or 0)}",
        *([f"{trip.km:.1f} km"] if trip.km is not None else []),
        *([f"overtime {clock.duration(trip.overtime)}"] if trip.overtime else []),
        *([f"load {trip.load}"] if trip.load else []),
        f"cost {amount(trip.route.cost or 0)}",
    ]
    return f"Route {trip.number}, {trip.name}: {', '.join(facts)}"


def _columns(view: View) -> dict[str, Callable[[Visit, int], str]]:
    clock = view.clock

    def spent(kind: str) -> Callable[[Visit, int], str]:
        return lambda v, day: clock.duration(time) if (time := v.spent(kind)) > 1e-6 else ""

    columns: dict[str, Callable[[Visit, int], str]] = {
        "Customer": lambda v, day: v.customer.id,
        "Arrival": lambda v, day: clock.time(v.arrival, day),
        "Wait": spent("wait"),
        "Start": lambda v, day: clock.time(v.start, day),
        "Setup": spent("setup"),
        "Latest": lambda v, day: clock.time(v.stop.latest, day),
        "Promise": lambda v, day: clock.span(*v.stop.promise, day) if v.stop.promise else "",
        "Risk": lambda v, day: "" if v.stop.risk is None else f"{v.stop.risk:.2f}",
        "Window": lambda v, day: clock.span(*window, day) if (window := v.window) else "",
    }
    return {
        name: cell for name, cell in columns.items() if any(cell(visit, 0) for visit in view.visits)
    }


def _short(value: object) -> str:
    text = "" if value is None else str(value)
    return text if len(text) <= _LONGEST_NOTE else f"{text[: _LONGEST_NOTE - 3]}..."


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)
