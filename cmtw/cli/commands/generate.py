import json
from typing import Annotated, Any

import typer

import cmtw
from cmtw.cli import console
from cmtw.cli.app import command
from cmtw.cli.writing import WritingProblem
from cmtw.jobs.generating import kinds, options_of
from cmtw.model import InputError


@command
def generate(
    kind: Annotated[
        str | None, typer.Argument(metavar="KIND", help="Leave it out to see the kinds.")
    ] = None,
    *,
    customers: Annotated[int, typer.Option(metavar="N", help="How many customers.")] = 100,
    seed: Annotated[int, typer.Option(metavar="N", help="Seeds the random choices.")] = 0,
    options: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="OPTION=VALUE", help="An option of the kind, such as routes=long."
        ),
    ] = None,
    writing: WritingProblem,
) -> None:
    """Make up a problem."""
    if kind is None:
        _list_kinds()
    else:
        given = dict(map(_option, options or ()))
        writing.deliver(cmtw.generate(kind, **{"customers": customers, "seed": seed, **given}))


def _list_kinds() -> None:
    for name, make in kinds().items():
        options = " ".join(f"{key}={value}" for key, value in options_of(make).items())
        console.show(f"{name:12}{(make.__doc__ or '').splitlines()[0]}\n")
        if options:
            console.show(f"{'':12}Options: {options}\n")


def _option(text: str) -> tuple[str, Any]:
    key, equals, value = text.partition("=")
    if not equals or key == "kind":
        raise InputError(f"--set needs OPTION=VALUE, such as routes=long, not {text!r}")
    try:
        return key.replace("-", "_"), json.loads(value)
    except ValueError:
        return key.replace("-", "_"), value
