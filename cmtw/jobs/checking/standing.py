"""When a vehicle starts to reload. Both ways to settle that narrow the course's `windows`."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

from cmtw.jobs.checking import driving
from cmtw.jobs.checking.course import Course
from cmtw.model import Route, Violation
from cmtw.model.values import Span


def avoid_waits(course: Course) -> None:
    """Let each trip begin only when it would wait at no stop, if there is such a time."""
    if not course.reloads:
        return
    heads = [at for at in range(len(course.customers)) if course.is_reload(at)]
    keeps_departure = course.route.departure is not None and not driving.is_stale(course)
    if heads[0] and not keeps_departure:
        heads.insert(0, 0)
    for head, end in pairwise([*heads, len(course.customers)]):
        starts, away = course.windows[head], 0.0
        for at in range(head + 1, end):
            away += course.customers[at - 1].service + course.legs[at]
            starts = _shared(starts, course.windows[at], away, course.tolerance)
        course.windows[head] = starts or course.windows[head]


def _shared(
    starts: Sequence[Span], windows: Sequence[Span], away: float, tolerance: float
) -> list[Span]:
    spans = (
        (max(early, opens - away), min(late, closes - away))
        for early, late in starts
        for opens, closes in windows
    )
    return [(min(early, late), late) for early, late in spans if early <= late + tolerance]


def keep_stated_starts(course: Course) -> dict[int, float]:
    """Hold each reload to its stated start, unless the stops or the departure were edited.

    Returns those starts by their index in the course.
    """
    route = course.route
    if not course.reloads or driving.is_stale(course):
        return {}
    left, reached = route.departure, route.stops[0].arrival
    moved = 0.0 if left is None or reached is None else left + course.legs[0] - reached
    if abs(moved) > 1e-6 + 8 * course.tolerance:
        return {}
    stated = {
        at: stop.start
        for at, stop in enumerate(route.stops)
        if course.is_reload(at) and stop.start is not None
    }
    for at, start in stated.items():
        course.windows[at] = [(start, start)]
    return stated


def missed_starts(
    course: Course, driven: Route, stated: Mapping[int, float]
) -> Iterator[Violation]:
    time, length = course.clock.time, course.clock.duration
    for at, start in stated.items():
        arrival = driven.stops[at].arrival or 0.0
        if (late := arrival - start) > 1e-6 + 2 * course.tolerance:
            message = (
                f"its {course.customers[at].id} is to start at {time(start)}, "
                f"{length(late)} before it gets there at {time(arrival)}"
            )
            yield course.violation("reload", message, late)
