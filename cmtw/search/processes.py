"""Worker processes on this machine, which never outlive the process that started them."""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import contextmanager
from typing import Any

_MOST_RESTARTS = 3  # what kills workers again and again would otherwise eat the budget
_WATCH_SECONDS = 0.1


class Processes(Executor):
    """Unlike the standard library's, these neither fork threads nor import the main script.

    One death breaks a whole pool, so the next job starts another.
    """

    def __init__(self, count: int) -> None:
        self._count, self._restarts = count, _MOST_RESTARTS
        self._lock = threading.Lock()
        self._pool = self._new_pool()

    def submit(self, work: Callable[..., Any], /, *arguments: Any, **named: Any) -> Future[Any]:
        with self._lock, _ctrl_c_blocked():
            try:
                return self._pool.submit(work, *arguments, **named)
            except BrokenExecutor:
                if not self._restarts:
                    raise
            self._restarts -= 1
            self._pool = self._new_pool()
            return self._pool.submit(work, *arguments, **named)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Ends the workers in the midst of whatever they do."""
        with self._lock:
            self._restarts = 0
            self._pool.shutdown(wait, kill_workers=True)

    def _new_pool(self) -> Any:
        from loky import ProcessPoolExecutor

        return ProcessPoolExecutor(self._count, initializer=_serve, initargs=(os.getpid(),))


@contextmanager
def _ctrl_c_blocked() -> Iterator[None]:
    """Ctrl-C also reaches workers that are still starting, so they inherit it blocked."""
    if sys.platform == "win32":
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # which would lift the block if it started later
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _serve(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def _end_with(parent: int) -> None:
    """A killed parent tells nobody. Linux could, but it would also when a mere thread ends."""
    try:
        if sys.platform == "win32":
            import _winapi

            handle = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent)
            _winapi.WaitForSingleObject(handle, _winapi.INFINITE)
        else:
            while os.getppid() == parent:
                time.sleep(_WATCH_SECONDS)
    finally:
        os._exit(1)
