"""What a worker is sent, what it does with it, and what it answers."""

import math
import os
import pickle
import threading
import traceback
import uuid
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from time import monotonic
from typing import Any

from cmtw.search.budget import Budget

_ORIGIN = uuid.uuid4().hex
_held = threading.local()


@dataclass(frozen=True)
class Errand:
    """`job(shared, budget, *arguments)`.

    Clocks differ between machines, and a job may wait in a queue for any time. So `deadlines` has
    the end of the budget on the clock of each worker that has answered; None without a time limit.
    """

    job: Callable[..., Any]
    arguments: tuple[Any, ...]
    iterations: float
    deadlines: Mapping[str, float] | None = None
    # Dask runs equal calls only once, unless its executor was made with `pure=False`.
    ticket: uuid.UUID = field(default_factory=uuid.uuid4)


@dataclass(frozen=True)
class Answer:
    """The job's result, a `Failure` or `Unready`, with a reading of the worker's clock."""

    outcome: Any
    clock: str
    reading: float


@dataclass(frozen=True)
class Unready:
    """The worker must be asked again: it lacks the shared object, or a deadline on its clock."""


class WorkerTraceback(Exception):
    """The cause of an exception that a worker raised, to show where it did."""


class Failure:
    """An exception in a form that survives any executor, even if it cannot be pickled itself."""

    def __init__(self, error: Exception) -> None:
        self._summary = "".join(traceback.format_exception_only(error)).strip()
        self._traceback = "".join(traceback.format_exception(error)).rstrip()
        self._pickled = b""
        with suppress(Exception):
            self._pickled = pickle.dumps(error)

    def exception(self) -> BaseException:
        error: BaseException = RuntimeError(f"a worker raised {self._summary}")
        with suppress(Exception):
            error = pickle.loads(self._pickled)
        error.__cause__ = WorkerTraceback(f"\n{self._traceback}")
        return error


def work(token: str, payload: bytes | None, errand: Errand) -> Answer:
    """Runs in a worker, which holds on to the last shared object that it was sent."""
    try:
        outcome = _attempt(token, payload, errand)
    except Exception as error:
        outcome = Failure(error)
    return Answer(outcome, _clock(), monotonic())


def _attempt(token: str, payload: bytes | None, errand: Errand) -> Any:
    if getattr(_held, "token", None) != token:
        if payload is None:
            return Unready()
        _held.shared, _held.token = pickle.loads(payload), token
    seconds = math.inf
    if errand.deadlines is not None:
        if _clock() not in errand.deadlines:
            return Unready()
        seconds = max(0.0, errand.deadlines[_clock()] - monotonic())
    return errand.job(_held.shared, allowance(seconds, errand.iterations), *errand.arguments)


def _clock() -> str:
    """A name for this process's `monotonic`, which no other process on any machine has."""
    return f"{_ORIGIN}-{os.getpid()}"


def allowance(seconds: float, iterations: float) -> Budget:
    return Budget(seconds, None if iterations == math.inf else int(iterations))
