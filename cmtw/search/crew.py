"""Searches side by side: one in the calling process, the others on any `Executor`."""

import math
import pickle
import signal
import threading
import uuid
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import ExitStack
from functools import cached_property
from time import monotonic, time
from typing import Any, TypeVar

from cmtw.model import InputError
from cmtw.search.budget import Budget

_Result = TypeVar("_Result")
_GRACE_SECONDS = 0.25
_POLL_SECONDS = 0.05


class Crew:
    """Workers that share one picklable object, which is sent to each of them once.

    `workers` counts the caller. With an executor and `workers=1`, every worker of the executor
    joins in. A worker that is slow to start, is late or dies costs its own job and nothing else.
    Each first runs `prepare(shared, budget)`.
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
        self._hired = workers - 1 or (0 if executor is None else _width(executor))
        self._executor = executor
        self._token = uuid.uuid4().hex
        self._busy: list[Future[Any]] = []
        self._leaving = ExitStack()

    def __enter__(self) -> "Crew":
        if self._hired:
            self._payload = pickle.dumps(self._shared)
            with ExitStack() as starting:
                self._executor = self._executor or self._own_processes(starting)
                self._busy = [self._wake() for _ in range(self._hired)]
        return self

    def __exit__(self, *_: object) -> None:
        self._leaving.close()

    @property
    def size(self) -> int:
        return 1 + self._hired

    def ready(self, budget: Budget) -> int:
        """How many jobs could start now. A repeatable search always counts on everyone."""
        if budget.seconds == math.inf:
            return self.size
        for future in [future for future in self._busy if future.done()]:
            self._busy.remove(future)
            if _failed(future):
                self._busy.append(self._wake())
        return max(1, self.size - len(self._busy))

    def map(
        self, job: Callable[..., _Result], arguments: Sequence[tuple[Any, ...]], budget: Budget
    ) -> list[_Result | None]:
        """`job(shared, budget, *each)` side by side, each with all that is left of the budget.

        A job that is lost answers None, unless the search must be repeatable: it is then redone.
        """
        iterations, deadline = budget.iterations_left, monotonic() + budget.seconds_left

        def send(payload: bytes | None, each: tuple[Any, ...]) -> Future[Any]:
            future = self._submit(payload, job, each, max(0, deadline - monotonic()), iterations)
            if payload is not None:
                return future
            # A worker that lacks the shared object says so at once, while the caller is busy.
            return _then(future, _Stranger, lambda: send(self._payload, each))

        futures = [send(None, each) for each in arguments[1:]]
        results: list[_Result | None] = [job(self._shared, budget, *arguments[0])]
        pending = set(futures)
        while pending and not budget.stopped and monotonic() < deadline + _GRACE_SECONDS:
            pending = wait(pending, _POLL_SECONDS, FIRST_COMPLETED).not_done
            budget.tick(0)
        for future, each in zip(futures, arguments[1:], strict=True):
            if future.done() and not _failed(future):
                results.append(future.result())
            elif deadline == math.inf and not budget.stopped:
                results.append(job(self._stand_in, _allowance(math.inf, iterations), *each))
            else:
                self._busy.append(future)
                results.append(None)
        return results

    @cached_property
    def _stand_in(self) -> object:
        """The shared object as a worker would have it."""
        return pickle.loads(self._payload)

    def _wake(self) -> Future[Any]:
        return self._submit(self._payload, self._prepare, (), 0, 0)

    def _submit(self, payload: bytes | None, *work: Any) -> Future[Any]:
        assert self._executor is not None
        try:
            return self._executor.submit(_work, self._token, payload, time(), *work)
        except Exception as error:  # each kind of executor has its own way to say that it broke
            lost: Future[Any] = Future()
            lost.set_exception(error)
            return lost

    def _own_processes(self, starting: ExitStack) -> Executor:
        # Unlike the standard library's, these neither fork threads nor import the main script.
        from multiprocessing import resource_tracker

        from loky import ProcessPoolExecutor

        executor = ProcessPoolExecutor(
            self._hired, initializer=signal.signal, initargs=(signal.SIGINT, signal.SIG_IGN)
        )
        self._leaving.callback(executor.shutdown, kill_workers=True)
        if hasattr(signal, "pthread_sigmask"):
            # Ctrl-C also reaches workers that are still starting, so they inherit it blocked.
            resource_tracker.ensure_running()  # which would lift the block if it started later
            before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
            starting.callback(signal.pthread_sigmask, signal.SIG_SETMASK, before)
        return executor


def run_workers(
    search: Callable[[Budget, int], _Result],
    budget: Budget,
    seed: int = 0,
    workers: int = 1,
    executor: Executor | None = None,
) -> list[_Result]:
    """Independent runs of a picklable `search(budget, seed)`; the first is the caller's own."""
    with Crew(search, workers, executor) as crew:
        seeds = [(seed + 1_000_003 * worker,) for worker in range(crew.size)]
        return [result for result in crew.map(_run, seeds, budget) if result is not None]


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


def _width(executor: Executor) -> int:
    client = getattr(executor, "_client", None)
    if client is not None:
        return max(1, sum(client.nthreads().values()))
    return getattr(executor, "_max_workers", 1)


def _failed(future: Future[Any]) -> bool:
    return future.cancelled() or future.exception() is not None


def _then(first: Future[Any], trigger: type, retry: Callable[[], Future[Any]]) -> Future[Any]:
    """The outcome of `first`, or of `retry()` if `first` answers with a `trigger`."""
    outcome: Future[Any] = Future()

    def settle(future: Future[Any]) -> None:
        if _failed(future):
            outcome.set_exception(RuntimeError("a worker was lost"))
        elif isinstance(future.result(), trigger):
            threading.Thread(target=lambda: retry().add_done_callback(settle), daemon=True).start()
        else:
            outcome.set_result(future.result())

    first.add_done_callback(settle)
    return outcome


class _Stranger:
    """A worker's answer when it has not been sent the shared object."""


_held = threading.local()


def _work(
    token: str,
    payload: bytes | None,
    sent: float,
    job: Callable[..., Any],
    arguments: tuple[Any, ...],
    seconds: float,
    iterations: float,
) -> Any:
    """Runs in a worker, which holds on to the last shared object that it was sent."""
    # The job may have waited for its worker to start.
    budget = _allowance(max(0.0, seconds - max(0.0, time() - sent)), iterations)
    if getattr(_held, "token", None) != token:
        if payload is None:
            return _Stranger()
        _held.shared, _held.token = pickle.loads(payload), token
    return job(_held.shared, budget, *arguments)


def _allowance(seconds: float, iterations: float) -> Budget:
    return Budget(seconds, None if iterations == math.inf else int(iterations))


def _idle(shared: object, budget: Budget) -> None:
    """Being sent the shared object is all the preparation that is needed."""


def _run(shared: Callable[[Budget, int], _Result], budget: Budget, seed: int) -> _Result:
    return shared(budget, seed)
