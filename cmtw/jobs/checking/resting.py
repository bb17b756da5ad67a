"""The rules on drivers' breaks, for a route that states when it takes them."""

import math
from collections.abc import Iterator, Sequence

from cmtw.jobs.checking import cargo
from cmtw.jobs.checking.course import Course, shown
from cmtw.model import Break, TakenBreak, Violation, errors, values


def stated_starts(course: Course) -> dict[str, float]:
    """By id, of the vehicle's own breaks."""
    own = {each.id for each in course.vehicle.breaks}
    with errors.at(f"route {course.index + 1}"):
        return {
            each.id: values.number(each.start, f"break {each.id!r}: start", least=-math.inf)
            for each in course.route.breaks
            if each.start is not None and each.id in own
        }


def foreign_breaks(course: Course) -> Iterator[Violation]:
    own, seen = {each.id for each in course.vehicle.breaks}, set()
    for id in (each.id for each in course.route.breaks):
        if id not in own:
            yield course.violation("break", f"it takes a break {id!r}, which it does not have")
        elif id in seen:
            yield course.violation("break", f"it takes its break {id!r} twice")
        seen.add(id)


def overload(each: Break, load: Sequence[float]) -> float:
    """By how much a load is too heavy for this break."""
    if each.max_load is None:
        return 0.0
    limits = each.max_load if isinstance(each.max_load, Sequence) else [each.max_load] * len(load)
    pairs = zip(load, limits, strict=True)
    excesses = (own - most for own, most in pairs if own > most * (1 + cargo.LOAD_TOLERANCE) + 2e-9)
    return max(excesses, default=0.0)


class Rests:
    """Hands out a route's breaks to one leg after another, and judges them on the way."""

    def __init__(self, course: Course, starts: dict[str, float]) -> None:
        self.course, self.slack = course, 1e-6 + 2 * course.tolerance
        self.left = [(each, starts[each.id]) for each in course.vehicle.breaks if each.id in starts]
        self.taken = [TakenBreak(each.id, start) for each, start in self.left]
        self.violations = list(self._misplaced())
        self.violations += (
            course.violation("break", f"it does not take its break {each.id!r}")
            for each in course.vehicle.breaks
            if each.id not in starts
        )
        self.left.sort(key=lambda pair: round(pair[1], 6))
        is_limited = any(each.max_load is not None for each, _ in self.left)
        self.loads = cargo.on_board(course) if is_limited else None

    def last_departure(self, start: float) -> float:
        """The latest from which the first stop is reached by this start."""
        departure = self.course.leaving(0, start)
        for each, begins in reversed(self.left):
            if departure + self.slack < begins + each.duration <= start + self.slack:
                sooner = departure - each.duration
                if road := next(iter(self.course.roads), None):
                    lost = road.lost(begins, begins + each.duration)
                    sooner = float(road.leaving(departure, lost - 1))
                departure = min(sooner, begins)
        return departure

    def before(self, departure: float) -> None:
        while self.left and self._ends(0) <= departure + self.slack:
            if self._may_follow(0, departure):
                return
            self._take(0)

    def across(self, leg: int, now: float, start: float) -> tuple[float, float]:
        """The arrival at a stop that is to start then, and how long the breaks until then take."""
        course, arrival, paused = self.course, self.course.drive(leg, now), 0.0
        ends = start + course.customers[leg].service
        while self.left and (
            self.left[0][1] < min(start, ends) - self.slack or self._ends(0) <= start + self.slack
        ):
            if self._may_follow(leg, start):
                break
            each, begins = self._take(leg, now)
            arrival = self._held_up(leg, arrival, each, begins)
            paused += each.duration
            if (overlap := begins + each.duration - start) > self.slack:
                self._interrupts(each, begins, leg, overlap)
        return arrival, paused

    def back(self, now: float) -> float:
        """The return. What is left by then is taken off the road."""
        last = len(self.course.legs) - 1
        arrival = self.course.drive(last, now)
        while self.left:
            each, begins = self._take(last, now)
            arrival = self._held_up(last, arrival, each, begins)
        return arrival

    def _held_up(self, leg: int, arrival: float, each: Break, begins: float) -> float:
        is_on_road = begins < arrival - self.slack
        return self.course.hold_up(leg, arrival, begins, each.duration) if is_on_road else arrival

    def _ends(self, at: int) -> float:
        return self.left[at][1] + self.left[at][0].duration

    def _may_follow(self, leg: int, start: float) -> bool:
        """Whether a break of no length is meant after a stop of none, for its load."""
        each, begins = self.left[0]
        if not self.loads or not overload(each, self.loads[leg]):
            return False
        return begins >= start + self.course.customers[leg].service - self.slack

    def _take(self, leg: int, free: float = -math.inf) -> tuple[Break, float]:
        each, begins = self.left.pop(0)
        if free - begins > self.slack:
            self._interrupts(each, begins, leg - 1, free - begins)
        if self.loads and (excess := overload(each, self.loads[leg])):
            fault = f"with {shown(excess)} more on board than its max_load"
            self.violations.append(self._fault(each, begins, fault, excess))
        return each, begins

    def _interrupts(self, each: Break, begins: float, stop: int, overlap: float) -> None:
        what = "the departure" if stop < 0 else repr(self.course.customers[stop].id)
        fault = f"and overlaps {what} by {self.course.clock.duration(overlap)}"
        self.violations.append(self._fault(each, begins, fault, overlap))

    def _misplaced(self) -> Iterator[Violation]:
        clock, (opens, closes) = self.course.clock, self.course.vehicle.shift
        for at, (each, begins) in enumerate(self.left):
            windows = each.windows or [(0.0, math.inf)]
            missed, window = min((max(a - begins, begins - b), (a, b)) for a, b in windows)
            faults = [
                (missed, f"outside its window {clock.span(*window)}"),
                (opens - begins, "before the shift does"),
                (self._ends(at) - closes, "and ends after the shift"),
            ]
            if at:
                before = self.left[at - 1][0].id
                faults.append((self._ends(at - 1) - begins, f"before the break {before!r} is over"))
            yield from (
                self._fault(each, begins, text, by) for by, text in faults if by > self.slack
            )

    def _fault(self, each: Break, begins: float, fault: str, amount: float) -> Violation:
        message = f"its break {each.id!r} starts at {self.course.clock.time(begins)}, {fault}"
        return self.course.violation("break", message, amount)
