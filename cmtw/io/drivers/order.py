"""Which rows make a route, and in what order. The numbers that edits leave behind mislead."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from cmtw.io.drivers.lines import Line, LineReader, is_sorted
from cmtw.io.notes import Notes, listed
from cmtw.model import InputError, Vehicle

_LEAST_SORTED = 8
"""Fewer rows may be in the order of some column by chance."""


@dataclass
class Tour:
    """`strays` were given to this vehicle, but were left standing among the rows of another."""

    vehicle: Vehicle
    lines: list[Line] = field(default_factory=list)
    strays: list[Line] = field(default_factory=list)


def tours_of(lines: Sequence[Line], reader: LineReader, notes: Notes) -> list[Tour]:
    lines = [line for line in lines if line.vehicle]
    tours, tour_of = _grouped(lines)
    is_shuffled = _is_sorted_otherwise(lines, tours)
    if is_shuffled:
        notes.note("the sheet is sorted by another column, so the column stop gives the order")
    above = dict(zip(lines[1:], lines, strict=False))
    below = dict(zip(lines, lines[1:], strict=False))
    for tour in tours:
        own = Counter(map(_origin, tour.lines)).most_common(1)[0][0]
        if is_shuffled:
            tour.strays = [line for line in tour.lines if _origin(line) != own and line.customer]
        else:
            tour.strays = _strays(tour.lines, own, above.get, below.get)
        tour.lines = [line for line in tour.lines if line not in tour.strays]
        if is_shuffled:  # Reloads have no number, and are placed afresh.
            tour.lines = sorted((line for line in tour.lines if line.customer), key=_number)
        else:
            _follow_numbers(tour, own, reader, notes)
    is_in_blocks = (
        sum(tour_of[a] is not tour_of[b] for a, b in pairwise(lines)) < 2 * len(tours) + 4
    )
    for before, line, after in zip(lines, lines[1:], lines[2:], strict=False):
        tour = tour_of[line]
        is_among_others = tour_of[before] is tour_of[after] is not tour and tour.lines[1:]
        is_at_home = _origin(before) != _origin(line) and line not in tour.strays
        if is_in_blocks and is_among_others and is_at_home and not is_shuffled:
            notes.warn(
                f"row {line.row} stands among the stops of {tour_of[before].vehicle.id!r}, but "
                f"stays with {tour.vehicle.id!r}; to move it, change its vehicle and its route"
            )
    return tours


def _origin(line: Line) -> tuple[str, ...]:
    """What the rows of a route had in common when the sheet was written."""
    return tuple(line.texts.get(key, "") for key in ("route", "departure", "return"))


def _number(line: Line) -> float:
    return line.number("stop") or 0.0


def _grouped(lines: Sequence[Line]) -> tuple[list[Tour], dict[Line, Tour]]:
    """The vehicle decides. The column route only tells apart the routes of one kind."""
    owners: dict[float | None, Counter[str]] = {}
    for line in lines:
        assert line.vehicle
        owners.setdefault(line.number("route"), Counter())[line.vehicle.id] += 1
    routes: dict[str, list[float]] = {}
    for number, ids in owners.items():
        if number is not None:
            routes.setdefault(ids.most_common(1)[0][0], []).append(number)
    tours: dict[tuple[str, float | None], Tour] = {}
    tour_of = {}
    for at, line in enumerate(lines):
        assert line.vehicle
        id, number = line.vehicle.id, line.number("route")
        if line.vehicle.count == 1:
            number = None
        elif id in routes and number not in routes[id]:
            beside = [o.number("route") for o in lines[max(at - 1, 0) : at + 2]]
            number = next((each for each in beside if each in routes[id]), routes[id][0])
        tour_of[line] = tours.setdefault((id, number), Tour(line.vehicle))
        tour_of[line].lines.append(line)
    return list(tours.values()), tour_of


def _is_sorted_otherwise(lines: Sequence[Line], tours: Sequence[Tour]) -> bool:
    """Whether stops are out of their order because the whole sheet was sorted."""
    stops = [line for line in lines if line.customer]
    if len(stops) < _LEAST_SORTED or any(line.number("stop") is None for line in stops):
        return False
    pairs = (pair for tour in tours for pair in pairwise(s for s in tour.lines if s.customer))
    if not any(_origin(a) == _origin(b) and _number(a) > _number(b) for a, b in pairs):
        return False
    for column in range(min(len(line.all_cells) for line in stops)):
        values = [str(line.all_cells[column]) for line in stops]
        in_routes = {(_origin(line), value) for line, value in zip(stops, values, strict=True)}
        is_telling = len(in_routes) > max(len({*map(_origin, stops)}) + 3, _LEAST_SORTED - 1)
        if is_telling and is_sorted(stops, column):
            return True
    return False


def _strays(
    lines: Sequence[Line],
    own: tuple[str, ...],
    above: Callable[[Line], Line | None],
    below: Callable[[Line], Line | None],
) -> list[Line]:
    """Rows from other routes that are not beside the route's own, or that have not been moved."""
    runs: list[list[Line]] = []
    for line in lines:
        if runs and above(line) is runs[-1][-1]:
            runs[-1].append(line)
        else:
            runs.append([line])

    def is_unmoved(line: Line) -> bool:
        return any(
            other
            and other not in lines
            and _origin(other) == _origin(line)
            and _number(other) == _number(line) + step
            for other, step in ((above(line), -1), (below(line), 1))
        )

    return [
        line
        for run in runs
        for line in run
        if line.customer and _origin(line) != own
        if own not in map(_origin, run) or is_unmoved(line)
    ]


def _follow_numbers(tour: Tour, own: tuple[str, ...], reader: LineReader, notes: Notes) -> None:
    """Where the rows still stand in the order of their times, new numbers are the edit."""
    stops = [line for line in tour.lines if line.customer and _origin(line) == own]
    numbers = [line.number("stop") for line in stops]
    if None in numbers or all(_number(a) <= _number(b) for a, b in pairwise(stops)):
        return
    try:
        starts = {line: reader.time(line.texts.get("start", ""), line) for line in stops}
    except InputError:
        return
    if all(starts[a] <= starts[b] for a, b in pairwise(sorted(stops, key=_number))):
        return  # The old numbers, on rows that were moved.
    rows = listed([str(line.row) for line in stops], 3)
    if all(starts[a] <= starts[b] for a, b in pairwise(stops)) and len(set(numbers)) == len(stops):
        notes.note(f"rows {rows} were renumbered, so the column stop gives their order")
        ordered = iter(sorted(stops, key=_number))
        tour.lines = [next(ordered) if line in starts else line for line in tour.lines]
    elif not any(line.lock for line in stops):
        notes.warn(f"rows {rows} are served in the order in which they stand, not by their numbers")
