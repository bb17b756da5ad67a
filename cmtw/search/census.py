"""How many workers a Dask cluster has, as they come and go."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_EVERY_SECONDS = 0.5


class Census:
    """`count` is of threads, each of which takes a job. A cluster that is gone has none."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self.count = self._ask()

    @contextmanager
    def kept_current(self) -> Iterator[None]:
        """In a thread, so that a scheduler that is slow to answer does not hold up the search."""
        over = threading.Event()

        def watch() -> None:
            while not over.wait(_EVERY_SECONDS):
                self.count = self._ask()

        threading.Thread(target=watch, daemon=True).start()
        try:
            yield
        finally:
            over.set()

    def _ask(self) -> int:
        try:
            return sum(self._client.nthreads().values())
        except Exception:  # a closed client and a lost scheduler raise all sorts
            return 0
