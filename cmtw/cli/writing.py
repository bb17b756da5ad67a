"""The options for where a result goes, and in what format."""

import os
import sys
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated

import cmtw
from cmtw import io
from cmtw.cli import console
from cmtw.cli.app import Status
from cmtw.cli.options import Json, OnClock, option, output_option
from cmtw.io.files import at
from cmtw.model import Days, InputError, Plan, Problem
from cmtw.reporting import notices, text
from cmtw.reporting.tiles import tiles_of
from cmtw.reporting.view import plans_of, violations_of
from cmtw.reporting.writing import encode, format_of, require, view_of

_BINARY = ("xlsx", "png", "pdf")


_option = partial(option, panel="Writing")
_FORMATS = ".json, .csv, .xlsx, .sol, .geojson, .html, .txt, .png, .svg or .pdf"


@dataclass(frozen=True)
class Writing:
    """How a plan is shown and saved."""

    output: Annotated[list[str] | None, output_option(_FORMATS)] = None
    json: Json = False
    output_format: Annotated[
        str | None,
        _option("FORMAT", "A format whatever the file's suffix; vroom answers as VROOM."),
    ] = None
    clock: OnClock = None
    tiles: Annotated[
        str | None,
        _option("URL", "A background for the page's map, with {z}, {x} and {y}."),
    ] = None
    driver_pages: Annotated[
        str | None, _option("FOLDER", "Write a page for each driver's phone into this folder.")
    ] = None
    customer_times: Annotated[
        str | None, _option("FILE", "Write the times to tell customers, as .csv or .xlsx.")
    ] = None

    @property
    def files(self) -> dict[str, str]:
        """The format of each file to write."""
        return _formats(self.output, self.output_format, of_problem=False)

    @property
    def printed(self) -> str | None:
        """The format of standard output; None is the readable one."""
        if self.output_format is not None and (not self.files or "-" in (self.output or ())):
            return format_of("", self.output_format)
        return "json" if self.json or "-" in (self.output or ()) else None

    @property
    def kinds(self) -> list[str]:
        """The formats that `deliver` will encode."""
        others = ["html"] * bool(self.driver_pages) + ["xlsx"] * bool(self.customer_times)
        return [*self.files.values(), self.printed or "txt", *others]

    def prepare(self, problem: Problem, *inputs: str | None, several_days: bool = False) -> None:
        """Refuse now whatever would fail after the search, or would overwrite one of `inputs`."""
        if self.tiles is not None:
            tiles_of(self.tiles, problem)
            if "html" not in (*self.files.values(), self.printed):
                console.note("--tiles has no effect, as no page is written")
        for path, kind in self.files.items():
            ensure_writable(path, inputs)
            with at(path):
                require(kind, problem, several_days=several_days)
        if self.customer_times is not None:
            notices.format_of(self.customer_times)
            ensure_writable(self.customer_times, inputs)
            if os.path.realpath(self.customer_times) in map(os.path.realpath, self.files):
                raise InputError(f"{self.customer_times}: is also named by -o; choose another")
        if self.driver_pages is not None:
            _ensure_folder(self.driver_pages)
        if self.printed:
            _ensure_printable(self.printed)
            require(self.printed, problem, several_days=several_days)

    def deliver(self, problem: Problem, result: Plan | Days, *, checked: bool = False) -> Status:
        """Write the files, then print. A `checked` result always lists its violations."""

        def content(kind: str) -> str | bytes:
            return encode(
                result, kind, problem, clock=self.clock, violations=checked, tiles=self.tiles
            )

        failures = []
        for path, kind in self.files.items():
            try:
                io.write_atomically(path, content(kind))
            except InputError as error:
                failures.append(error)
        written = [*self.files]
        for name in ("driver_pages", "customer_times"):
            if (target := getattr(self, name)) is not None:
                written.append(target)
                try:
                    getattr(cmtw, name)(problem, result, target, clock=self.clock)
                except InputError as error:
                    failures.append(error)
        if self.printed:
            console.show_data(content(self.printed))
        elif failures or not written:  # What could not be saved can at least be seen.
            console.show(content("txt"))
        else:
            console.show(text.summary(view_of(problem, result, self.clock, presume=False)))
            console.show(text.printable(f"Wrote {', '.join(written)}") + "\n")
        if failures:
            raise failures[0]
        unserved = any(plan.status == "partial" for plan in plans_of(result))
        return Status.FLAWED if unserved or violations_of(result) else Status.DONE


@dataclass(frozen=True)
class WritingProblem:
    """How a problem is saved. Without a file it is printed."""

    output: Annotated[list[str] | None, output_option(".json, .csv, .xlsx or .geojson")] = None
    json: Annotated[bool, _option(None, "Print JSON even if a file is written.", "--json")] = False
    output_format: Annotated[
        str | None, _option("FORMAT", "A format whatever the file's suffix.")
    ] = None

    def deliver(self, problem: Problem, *inputs: str | None) -> None:
        files = _formats(self.output, self.output_format, of_problem=True)
        contents = {}
        for path, kind in files.items():
            ensure_writable(path, inputs)
            with at(path):
                contents[path] = encode(problem, kind)
        for path, content in contents.items():
            io.write_atomically(path, content)
        piped = not files or "-" in (self.output or ())
        printed = format_of("", piped and self.output_format or "json", of_problem=True)
        if "csv" in (printed, *files.values()):
            console.note("a CSV file holds the stops alone; .xlsx holds the fleet and travel too")
        if self.json or piped:
            _ensure_printable(printed)
            console.show_data(encode(problem, printed))
        else:
            wrote = f"Wrote {', '.join(files)}: {len(problem.customers)} customers"
            console.show(text.printable(wrote) + "\n")


def ensure_writable(path: str, inputs: Iterable[str | None] = ()) -> None:
    """Refuse a path that cannot be written, or that is one of the `inputs`."""
    target = Path(os.path.realpath(path))
    try:
        obstacle = _obstacle(Path(path), target.parent)
    except OSError as error:
        obstacle = (error.strerror or "").lower()
    if obstacle:
        raise InputError(f"{path}: cannot be written: {obstacle}")
    for source in filter(None, inputs):
        with suppress(OSError):
            if target.is_file() and target.samefile(source):
                raise InputError(f"{path}: is also the input, which would be lost; choose another")


def _ensure_folder(path: str) -> None:
    """It is made if it is not there."""
    if os.path.lexists(path) and not os.path.isdir(path):  # noqa: PTH112 (never raises)
        raise InputError(f"{path}: cannot be written: it is not a folder")
    ensure_writable(str(Path(path, "page")) if os.path.lexists(path) else path)


def _obstacle(target: Path, folder: Path) -> str | None:
    if target.is_dir():
        return "it is a folder"
    if target.exists() and not os.access(target, os.W_OK):
        return "it is read-only"
    if target.exists() and not target.is_file():
        return None
    if not folder.is_dir():
        return f"the folder {target.parent} does not exist"
    return None if os.access(folder, os.W_OK | os.X_OK) else "its folder is read-only"


def _formats(paths: list[str] | None, given: str | None, *, of_problem: bool) -> dict[str, str]:
    formats = {}
    for path in paths or ():
        if path != "-":
            with at(path):
                formats[path] = format_of(path, given, of_problem=of_problem)
    return formats


def _ensure_printable(kind: str) -> None:
    if kind in _BINARY and sys.stdout.isatty():
        raise InputError(f"{kind} is not text; name a file with -o")
