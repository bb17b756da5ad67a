import json
from typing import Annotated, Any, cast

import typer

import cmtw
from cmtw.cli import console
from cmtw.cli.app import command
from cmtw.cli.options import option
from cmtw.cli.writing import WritingProblem
from cmtw.jobs.generating import kinds, options_of
from cmtw.model import InputError
from cmtw.model.choices import Kind


@command
def generate(
    kind: Annotated[
        str | None, typer.Argument(metavar="KIND", help="Leave it out to see the kinds.")
    ] = None,
    *,
    customers: Annotated[int, option("N", "How many customers.")] = 100,
    seed: Annotated[int, option("N", "Seeds the random choices.")] = 0,
    routes: Annotated[str | None, option("LENGTH", "short or long, for several windows.")] = None,
    source: Annotated[
        str | None, option("FILE", "The problem that a T or G kind builds on.")
    ] = None,
    primed: Annotated[
        bool, option(None, "The primed variant of a T or G kind.", "--primed")
    ] = False,
    options: Annotated[
        list[str] | None,
        option("OPTION=VALUE", "An option of the kind, such as windows=3.", "--set"),
    ] = None,
    writing: WritingProblem,
) -> None:
    """Make up a problem."""
    if kind is None:
        _list_kinds()
        return
    named = {"routes": routes, "source": source and cmtw.read(source), "primed": primed}
    given: dict[str, Any] = {"customers": customers, "seed": seed}
    given |= {key: value for key, value in named.items() if value}
    given |= map(_option, options or ())
    writing.deliver(cmtw.generate(cast(Kind, kind), **given), source)


def _list_kinds() -> None:
    for name, make in kinds().items():
        options = " ".join(f"{key}={value}" for key, value in options_of(make).items())
        console.show(f"{name:14}{(make.__doc__ or '').splitlines()[0]}\n")
        if options:
            console.show(f"{'':14}Options: {options}\n")


def _option(text: str) -> tuple[str, Any]:
    key, equals, value = text.partition("=")
    if not equals or key == "kind":
        raise InputError(f"--set needs OPTION=VALUE, such as windows=3, not {text!r}")
    try:
        return key.replace("-", "_"), json.loads(value)
    except (ValueError, RecursionError):
        return key.replace("-", "_"), value
