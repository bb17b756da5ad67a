"""The program: its commands, its groups of shared options, and its exit statuses."""

import inspect
import logging
import pkgutil
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import is_dataclass
from enum import IntEnum
from functools import partial
from importlib import import_module
from typing import Annotated, Any, NoReturn, TypeVar

import typer

from cmtw.cli import commands, console, launch
from cmtw.io.roads.engine import Advance, watched
from cmtw.model import InputError

_Command = TypeVar("_Command", bound=Callable[..., Any])

_FIRST = (
    "solve",
    "diversify",
    "appoint",
    "promise",
    "replan",
    "inspect",
    "check",
    "simulate",
    "report",
)


class Status(IntEnum):
    DONE = 0
    FLAWED = 1
    """A required customer is unserved, or a rule is broken."""
    BAD_INPUT = 2
    INTERRUPTED = 130


started: ContextVar[float] = ContextVar("started")
"""When the command began, on `time.monotonic`, and later by each wait for the roads."""

app = typer.Typer(
    name="cmtw",
    help="Vehicle routing when timing is the hard part.",
    epilog="Exit status: 0 done; 1 a required customer is unserved or a rule is broken; "
    "2 bad input; 130 interrupted, after writing the best plan so far.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def command(function: _Command) -> _Command:
    """Register a command under its function's name. It may return an exit `Status`.

    A parameter whose type is a dataclass is a group of options: each field becomes a flag, and
    the command is handed the filled-in dataclass.
    """
    flags: list[inspect.Parameter] = []
    groups: dict[str, Any] = {}
    for parameter in inspect.signature(function).parameters.values():
        if is_dataclass(parameter.annotation):
            groups[parameter.name] = parameter.annotation
            flags += inspect.signature(groups[parameter.name]).parameters.values()
        else:
            flags.append(parameter)

    def run(**given: Any) -> None:
        try:
            for name, group in groups.items():
                keys = inspect.signature(group).parameters
                given[name] = group(**{key: given.pop(key) for key in keys})
            with watched(partial(_wait_for_roads, getattr(given.get("searching"), "quiet", False))):
                status = function(**given) or Status.DONE
        except InputError as error:
            console.tell(f"error: {error}")
            status = Status.BAD_INPUT
        except MemoryError:
            console.tell("error: there is not enough memory for this problem")
            status = Status.BAD_INPUT
        except KeyboardInterrupt:
            console.tell("interrupted")
            status = Status.INTERRUPTED
        raise typer.Exit(int(status))

    flags = [flag.replace(kind=inspect.Parameter.KEYWORD_ONLY) for flag in flags]
    run.__signature__ = inspect.Signature(flags)  # type: ignore[attr-defined]
    run.__annotations__ = {flag.name: flag.annotation for flag in flags}
    app.command(function.__name__, help=inspect.getdoc(function))(run)
    return function


@contextmanager
def _wait_for_roads(quiet: bool, what: str) -> Iterator[Advance]:
    """The wait is shown, and does not count towards `--seconds`."""
    began = time.monotonic()
    with console.waiting_bar(what, quiet) as advance:
        yield advance
    started.set(started.get() + time.monotonic() - began)


def _show_version(asked: bool) -> None:
    if asked:
        from cmtw import __version__

        console.show(f"cmtw {__version__}\n")
        raise typer.Exit


@app.callback()
def _program(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


class _Notes(logging.Handler):
    """What the library logs, such as a lost worker, is a note here."""

    def emit(self, record: logging.LogRecord) -> None:
        console.note(self.format(record))


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run a command, by default the one that this process was started with, and exit."""
    started.set(launch.BEGAN if arguments is None else time.monotonic())
    names = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    for name in sorted(names, key=lambda name: (*_FIRST, name).index(name)):
        import_module(f"{commands.__name__}.{name}")
    log, notes = logging.getLogger("cmtw"), _Notes()
    log.addHandler(notes)
    try:
        sys.exit(app(arguments, prog_name="cmtw"))
    finally:
        log.removeHandler(notes)
