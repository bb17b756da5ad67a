from dataclasses import dataclass
from typing import Annotated

import cmtw
from cmtw import io
from cmtw.cli import console
from cmtw.cli.app import Status, command
from cmtw.cli.options import Json, option, output_option
from cmtw.cli.reading import ProblemFile, Reading
from cmtw.cli.reserve import reserve
from cmtw.cli.searching import Searching, plan
from cmtw.cli.writing import Writing, ensure_writable
from cmtw.io.files import at
from cmtw.model import InputError
from cmtw.reporting import tradeoff


@dataclass(frozen=True)
class Promising:
    """The flags that `promise` and `frontier` share."""

    model: Annotated[
        str, option("NAME", "robust knows only bounds and means; stochastic samples days.")
    ] = "robust"
    policy: Annotated[
        str, option("NAME", "Where a promise lies around its arrival: best, centred, left, right.")
    ] = "best"
    method: Annotated[str, option("NAME", "auto, or exact for a proof or a bound.")] = "auto"
    proof: Annotated[
        str | None, option("NAME", "If exact: routes, cuts, or auto for one after the other.")
    ] = None
    distribution: Annotated[
        str | None, option("NAME", "If stochastic: triangular, gamma, mixture or observed.")
    ] = None
    scenarios: Annotated[int | None, option("N", "If stochastic: days to draw; 2000.")] = None
    departure_step: Annotated[
        str | None, option("TIME", "Let vehicles leave any multiple of this into their shifts.")
    ] = None
    arcs: Annotated[
        int | None, option("N", "Keep only about N legs a customer, for quicker proofs.")
    ] = None
    arc_selection: Annotated[
        int | None, option("1..11", "How those legs are chosen; 11, and 4 legs, by default.")
    ] = None


@command
def promise(
    file: ProblemFile,
    *,
    width: Annotated[str, option("TIME", "Of a promise, unless a customer has its own.")] = "30",
    detour: Annotated[
        float, option("FACTOR", "The most travel, as a multiple of the shortest plan's.")
    ] = 1.05,
    promising: Promising,
    keep_routes: Annotated[
        bool, option(None, "Only put promises on the routes of --start.", "--keep-routes")
    ] = False,
    searching: Searching,
    reading: Reading,
    writing: Writing,
) -> Status:
    """Promise each customer a narrow window, on routes with the least risk of missing one."""
    flags = {"width": width, "detour": detour, "keep_routes": keep_routes, **vars(promising)}
    return plan(cmtw.promise, file, reading, searching, writing, **flags)


@command
def frontier(
    file: ProblemFile,
    *,
    widths: Annotated[str, option("LIST", "Widths of a promise.")] = "15,30,45",
    detours: Annotated[
        str, option("LIST", "Limits on travel, as multiples of the shortest plan's.")
    ] = "1,1.025,1.05,1.075,1.1",
    promising: Promising,
    output: Annotated[
        list[str] | None, output_option(".json, .csv, .xlsx, .txt, .png, .svg or .pdf")
    ] = None,
    json: Json = False,
    searching: Searching,
    reading: Reading,
) -> Status:
    """Show how the risk of promises falls with more travel, and with more width."""
    lists = {"widths": widths, "detours": _numbers(detours, "--detours")}
    problem, files = reading.problem(file), {}
    for path in (path for path in output or () if path != "-"):
        ensure_writable(path, (file, *reading.files))
        with at(path):
            files[path] = tradeoff.format_of(path)
    printed = "json" if json or "-" in (output or ()) else "txt"
    points = len(lists["widths"]) * len(lists["detours"])
    reserved = reserve([*files.values(), printed], problem, points, summarised=True)
    flags = {**lists, **vars(promising)}
    result, interrupted = searching.run(cmtw.frontier, problem, reserved, **flags)
    if printed == "json":
        console.show_data(tradeoff.encode(result, "json"))
    else:
        console.show(tradeoff.encode(result, "txt"))
    for path, kind in files.items():
        io.write_atomically(path, tradeoff.encode(result, kind))
    if interrupted:
        console.tell("interrupted; these are the best plans so far")
        return Status.INTERRUPTED
    is_partial = any(point.plan.status == "partial" for point in result.points)
    return Status.FLAWED if is_partial else Status.DONE


def _numbers(text: str, flag: str) -> list[float]:
    try:
        return [float(word) for word in text.replace(",", " ").split()]
    except ValueError:
        raise InputError(f"{flag} must be numbers with commas between, not {text!r}") from None
