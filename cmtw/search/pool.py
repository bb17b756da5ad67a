"""Searches side by side: one in the calling process, the others on any `Executor`."""

import logging
import math
import pickle
import threading
import uuid
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Executor, Future, wait
from contextlib import ExitStack
from functools import cached_property
from time import monotonic
from typing import Any, TypeVar

from cmtw.model import InputError
from cmtw.search.budget import Budget
from cmtw.search.census import Census
from cmtw.search.errands import Errand, Failure, Unready, allowance, work
from cmtw.search.processes import Processes
from cmtw.search.run import Run

_Result = TypeVar("_Result")
_GRACE_SECONDS = 0.25
_POLL_SECONDS = 0.05
_PATIENCE_SECONDS = 5.0  # for the first answer from an executor, which may be busy for good
_IN_TRANSIT = (pickle.PickleError, ImportError, AttributeError, TypeError)
"""What an executor raises if a job or its result cannot be pickled or unpickled."""

_log = logging.getLogger(__name__)


class WorkerPool:
    """Workers that share one picklable object, which is sent to each of them once.

    `workers` counts the caller. With an executor and `workers=1`, every worker of the executor
    joins in. Each first runs `prepare(shared, budget)`. What a worker raises is raised in the
    caller. A worker that is slow to start, is late or dies costs its own job and nothing else.
    """

    def __init__(
        self,
        shared: object,
        workers: int = 1,
        executor: Executor | None = None,
        prepare: Callable[[Any, Budget], None] | None = None,
    ) -> None:
        self._shared = shared
        self._prepare = prepare or _idle
        self._executor = executor
        client = getattr(executor, "_client", None)
        self._census = Census(client) if hasattr(client, "nthreads") else None
        self._takes_all = workers == 1 and executor is not None
        self._hired = self._width() if self._takes_all else workers - 1
        self._token = uuid.uuid4().hex
        self._busy: list[Future[Any]] = []
        self._unanswered: set[Future[Any]] = set()
        self._leads: dict[str, float] = {}  # of each worker's clock over the caller's
        self._patience = math.inf if executor is None else monotonic() + _PATIENCE_SECONDS
        self._said: set[str] = set()
        self._leaving = ExitStack()

    def __enter__(self) -> "WorkerPool":
        if not self._hired and self._executor is None:
            return self
        self._payload = self._pickled = pickle.dumps(self._shared)
        if b"__main__" in self._pickled and (self._executor is None or self._census):
            # These workers never run the main script, so its classes must be sent along.
            import cloudpickle

            self._payload = cloudpickle.dumps(self._shared)
        with ExitStack() as starting:
            self._executor = self._executor or starting.enter_context(Processes(self._hired))
            if self._census:
                starting.enter_context(self._census.kept_current())
            # Even an empty cluster is sent one: some start their workers only when there is work.
            self._busy = [self._wake() for _ in range(max(1, self._hired))]
            self._leaving = starting.pop_all()
        return self

    def __exit__(self, raised: object, *_: object) -> None:
        with self._leaving:
            if self._is_deserted():
                for future in self._unanswered.copy():
                    future.cancel()
                self._busy = [future for future in self._busy if not _was_withdrawn(future)]
            if raised is not None:
                return
            self._collect()
            for future in self._busy:
                future.add_done_callback(_log_if_failed)

    @property
    def size(self) -> int:
        return 1 + self._hired

    def ready(self, budget: Budget) -> int:
        """How many jobs could start now. A repeatable search always counts on everyone."""
        absent = self._collect()
        if budget.seconds == math.inf:
            return self.size
        if self._takes_all:
            before, self._hired = self._hired, self._width()
            absent += self._hired - before
        self._busy += [self._wake() for _ in range(absent)]
        return max(1, self.size - len(self._busy))

    def map(
        self, job: Callable[..., _Result], arguments: Sequence[tuple[Any, ...]], budget: Budget
    ) -> list[_Result | None]:
        """`job(shared, budget, *each)` side by side, each with all that is left of the budget.

        A job that is lost answers None, unless the search must be repeatable: it is then redone.
        """
        iterations, deadline = budget.iterations_left, monotonic() + budget.seconds_left
        is_awaited = True

        def stop_if_failed(future: Future[Any]) -> None:
            if is_awaited and _failure(future):
                budget.stop()  # rather than search on for a result that will not be returned

        others = () if self._is_deserted() else arguments[1:]
        futures = [self._send(job, each, iterations, deadline) for each in others]
        for future in futures:
            future.add_done_callback(stop_if_failed)
        results: list[_Result | None] = [job(self._shared, budget, *arguments[0])]
        pending = set(futures)
        while pending and not budget.stopped and monotonic() < deadline + _GRACE_SECONDS:
            if self._is_deserted():
                break
            pending = wait(pending, _POLL_SECONDS, FIRST_COMPLETED).not_done
            budget.tick(0)
        is_awaited = False
        for at, each in enumerate(arguments[1:]):
            if futures and futures[at].done() and self._has_result(futures[at]):
                results.append(futures[at].result())
                continue
            self._busy += futures[at : at + 1]
            if deadline == math.inf and not budget.stopped:
                results.append(job(self._stand_in, allowance(math.inf, iterations), *each))
            else:
                results.append(None)
        return results

    @cached_property
    def _stand_in(self) -> object:
        """The shared object as a worker would have it."""
        return pickle.loads(self._pickled)

    def _width(self) -> int:
        return self._census.count if self._census else getattr(self._executor, "_max_workers", 1)

    def _is_deserted(self) -> bool:
        """Whether there is no worker to wait for."""
        if self._census and not self._census.count:
            self._say("the cluster has no workers; the search goes on without them")
            return True
        if not self._leads and self._unanswered and monotonic() > self._patience:
            self._say("no worker has answered yet; the search goes on without them")
            return True
        return False

    def _collect(self) -> int:
        """Look at the jobs that nobody waited for. Returns how many of them were lost."""
        done = [future for future in self._busy if future.done()]
        self._busy = [future for future in self._busy if future not in done]
        return sum(not self._has_result(future) for future in done)

    def _has_result(self, future: Future[Any]) -> bool:
        """False if the worker was lost. Raises what the worker raised."""
        error = future.exception()
        if isinstance(error, _IN_TRANSIT):
            raise error
        if error is not None:
            cause = ": ".join([type(error).__name__, *str(error).strip().splitlines()[:1]])
            self._say("a worker was lost, and the search goes on", f" ({cause})")
            return False
        if failure := _failure(future):
            raise failure.exception()
        return True

    def _say(self, message: str, detail: str = "") -> None:
        if message not in self._said:
            self._said.add(message)
            _log.warning("%s%s", message, detail)

    def _wake(self) -> Future[Any]:
        return self._send(self._prepare, (), 0, math.inf, self._payload)

    def _send(
        self,
        job: Callable[..., Any],
        arguments: tuple[Any, ...],
        iterations: float,
        deadline: float,
        payload: bytes | None = None,
    ) -> Future[Any]:
        """A future for the job's result or `Failure`. Its exception is the executor's own."""
        outcome: Future[Any] = Future()

        def ask(payload: bytes | None) -> None:
            assert self._executor is not None
            deadlines = {clock: deadline + lead for clock, lead in self._leads.copy().items()}
            errand = Errand(job, arguments, iterations, None if deadline == math.inf else deadlines)
            try:
                asked = self._executor.submit(work, self._token, payload, errand)
            except Exception as error:  # each kind of executor has its own way to say that it broke
                outcome.set_exception(error)
            else:
                self._unanswered.add(asked)
                asked.add_done_callback(hear)

        def hear(asked: Future[Any]) -> None:
            self._unanswered.discard(asked)
            if error := CancelledError() if asked.cancelled() else asked.exception():
                outcome.set_exception(error)
                return
            answer = asked.result()
            # Too small by the way back, which a result has to go as well.
            self._leads[answer.clock] = answer.reading - monotonic()
            if isinstance(answer.outcome, Unready):
                # The caller is busy, and this thread of the executor's must not be held up.
                threading.Thread(target=ask, args=(self._payload,), daemon=True).start()
            else:
                outcome.set_result(answer.outcome)

        ask(payload)
        return outcome


def run_workers(search: Callable[[Run], _Result], run: Run) -> list[_Result]:
    """Independent runs of a picklable search, each with its own seed; the first is the caller's."""
    with WorkerPool((search, run.start, run.settings), run.workers, run.executor) as pool:
        seeds = [(run.seed + 1_000_003 * worker,) for worker in range(pool.size)]
        return [result for result in pool.map(_run, seeds, run.budget) if result is not None]


def cluster_executor(address: str, leaving: ExitStack) -> Executor:
    """The executor of the Dask cluster with this scheduler, connected until `leaving` closes."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("scheduler needs Dask: pip install 'cmtw[dask]'") from None
    try:
        client = leaving.enter_context(Client(address, timeout=5, set_as_default=False))
    except (OSError, ValueError) as error:
        raise InputError(f"scheduler: cannot connect to {address!r}: {error}") from None
    return client.get_executor(pure=False)


def _failure(future: Future[Any]) -> Failure | None:
    outcome = future.exception() or future.result()
    return outcome if isinstance(outcome, Failure) else None


def _log_if_failed(future: Future[Any]) -> None:
    if failure := _failure(future):
        _log.error("a worker failed after the search had ended", exc_info=failure.exception())


def _was_withdrawn(future: Future[Any]) -> bool:
    return future.done() and isinstance(future.exception(), CancelledError)


def _idle(shared: object, budget: Budget) -> None:
    """Being sent the shared object is all the preparation that is needed."""


def _run(shared: tuple[Any, ...], budget: Budget, seed: int) -> Any:
    search, start, settings = shared
    return search(Run(budget, seed, start, settings=settings))
