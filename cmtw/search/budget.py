"""How long a search may go on, and who is told about it."""

import math
import signal
import threading
from collections.abc import Callable
from dataclasses import dataclass
from time import monotonic
from typing import TypeVar

from cmtw.model import InputError, Interrupted, values
from cmtw.model.lengths import Length, in_seconds

DEFAULT_SECONDS = 10.0
_QUIET_SECONDS = 0.1
_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Progress:
    """What `on_progress` is told. `cost`, `vehicles` and `unserved` are of the best plan so far."""

    seconds: float
    fraction: float
    iterations: int
    cost: float
    vehicles: int
    unserved: int
    bound: float | None = None


OnProgress = Callable[[Progress], object]


class Budget:
    """Seconds from now, iterations, or whichever of the two ends first; 10 seconds by default.

    `on_progress` ends the search by returning True. With `iterations` alone, nothing that a
    budget answers depends on the clock, so the search is repeatable.
    """

    def __init__(
        self,
        seconds: Length | None = None,
        iterations: int | None = None,
        on_progress: OnProgress | None = None,
    ) -> None:
        if seconds is None:
            seconds = DEFAULT_SECONDS if iterations is None else math.inf
        self.seconds = in_seconds(seconds)
        self.iterations = math.inf if iterations is None else values.whole(iterations, "iterations")
        if on_progress is not None and not callable(on_progress):
            raise InputError(f"on_progress must be a function, not {values.shown(on_progress)}")
        self.done = 0
        self._base_cost = 0.0
        self._began = monotonic()
        self._on_progress = on_progress
        self._parent: Budget | None = None
        self._root = self
        self._quiet = False
        self._stopped = self._interrupted = False
        self._told = -math.inf
        self._best: tuple[float, int, int, float | None] | None = None

    @property
    def elapsed(self) -> float:
        return monotonic() - self._began

    @property
    def seconds_left(self) -> float:
        """Infinite when only iterations are counted."""
        return 0.0 if self.stopped else max(0.0, self.seconds - self.elapsed)

    @property
    def iterations_left(self) -> float:
        """Infinite when only seconds are counted."""
        return max(0, self.iterations - self.done)

    @property
    def stopped(self) -> bool:
        """Whether the user, rather than a limit, has ended the search."""
        return self._root._stopped

    @property
    def fraction(self) -> float:
        """How much is used, from 0 to 1."""
        if self.stopped or not self.seconds or not self.iterations:
            return 1.0
        return min(1.0, max(self.elapsed / self.seconds, self.done / self.iterations))

    def spent(self) -> bool:
        return self.fraction >= 1

    def part(
        self,
        share: float = 1.0,
        *,
        seconds: float = math.inf,
        iterations: float = math.inf,
        quiet: bool = False,
    ) -> "Budget":
        """A share of what is left, and no more than the limits given. What it uses counts here too.

        What is reported to a `quiet` part is not passed on, as it concerns a part of the job.
        """
        part = Budget(min(seconds, share * self.seconds_left) if share else 0)
        left = min(iterations, share * self.iterations_left) if share else 0
        part.iterations = left if left == math.inf else math.ceil(left)
        part._parent, part._root, part._quiet = self, self._root, quiet or self._quiet
        return part

    def tick(self, iterations: int = 1) -> None:
        """Count iterations, and call `on_progress` if it has not heard anything for a while."""
        self.done += iterations
        if self._parent is not None:
            self._parent.tick(iterations)
        elif self._on_progress and self._best and monotonic() >= self._told + _QUIET_SECONDS:
            self._told = monotonic()
            if self._on_progress(Progress(self.elapsed, self.fraction, self.done, *self._best)):
                self.stop()

    def report(
        self, cost: float, vehicles: int, unserved: int = 0, bound: float | None = None
    ) -> None:
        """Say what the best plan is now."""
        if not self._quiet:
            base = self._root._base_cost
            self._root._best = (cost + base, vehicles, unserved, bound and bound + base)
        self.tick(0)

    def add_to_reports(self, cost: float) -> None:
        """What every plan costs beyond that which the search knows of."""
        self._root._base_cost = cost

    def stop(self) -> None:
        self._root._stopped = True

    def run(self, job: Callable[[], _Result]) -> _Result:
        """Do a job. Ctrl-C spends the budget, and the job's result is raised in `Interrupted`.

        A second Ctrl-C interrupts at once. A program's own handler for the signal is left alone.
        """
        ours = threading.current_thread() is threading.main_thread()
        ours = ours and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        if ours:
            signal.signal(signal.SIGINT, self._interrupt)
        try:
            result = job()
            self._told = -math.inf
            self.tick(0)
        finally:
            if ours:
                signal.signal(signal.SIGINT, signal.default_int_handler)
        if self._interrupted:
            raise Interrupted(result)
        return result

    def _interrupt(self, *_: object) -> None:
        if self._interrupted:
            raise KeyboardInterrupt
        self._interrupted = True
        self.stop()
