"""Results go to standard output; notes, errors and progress to standard error."""

import math
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from cmtw.io.notes import Doubt
from cmtw.jobs.clock import amount
from cmtw.model import InputError
from cmtw.reporting.text import printable


def show(content: str | bytes) -> None:
    """Print a result. Text that the terminal cannot encode is escaped; bytes go out as they are."""
    if isinstance(content, str):
        content = content.encode(sys.stdout.encoding or "utf-8", "backslashreplace")
    try:
        sys.stdout.buffer.write(content)
        sys.stdout.flush()
    except OSError as error:
        # Or Python would fail again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):
            raise InputError(f"standard output cannot be written: {error.strerror}") from None


def show_data(content: str | bytes) -> None:
    """Print a format for programs, which is UTF-8 whatever the terminal's encoding."""
    show(content.encode(errors="backslashreplace") if isinstance(content, str) else content)


def tell(message: str) -> None:
    print(f"cmtw: {printable(message)}", file=sys.stderr)


def note(message: str) -> None:
    tell(f"{'warning' if isinstance(message, Doubt) else 'note'}: {message}")


@contextmanager
def progress_bar(quiet: bool = False) -> Iterator[Callable[[Any], None] | None]:
    """An `on_progress` that draws a bar and wipes it at the end; None unless on a terminal."""
    with _bar("building a first plan", quiet) as update:
        yield update and (lambda state: update(state.fraction, _words(state)))


@contextmanager
def waiting_bar(what: str, quiet: bool) -> Iterator[Callable[[float], None]]:
    """As `progress_bar`, for a function that is told which share is done."""
    with _bar(printable(what), quiet) as update:
        yield lambda share: update(share, None) if update else None


@contextmanager
def _bar(words: str, quiet: bool) -> Iterator[Callable[[float, str | None], None] | None]:
    if quiet or not sys.stderr.isatty():
        yield None
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.BarColumn(bar_width=20),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.description}", markup=False),
    )
    with progress.Progress(
        *columns,
        console=Console(stderr=True),
        transient=True,
        refresh_per_second=4,
        redirect_stdout=False,
    ) as bar:
        task = bar.add_task(words, total=1)
        yield lambda share, news: bar.update(task, completed=share, description=news)


def _words(state: Any) -> str:
    words = [f"cost {amount(state.cost)}", f"{state.vehicles} routes"]
    if state.unserved:
        words.append(f"{state.unserved} unserved")
    if state.bound is not None and math.isfinite(state.bound):
        words.append(f"bound {amount(state.bound)}")
    return ", ".join(words)
