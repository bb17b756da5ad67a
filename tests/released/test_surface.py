"""Every released name, argument and flag is still there. Only a release adds to surface.json."""

import inspect
import json
import pkgutil
from pathlib import Path

import pytest
import typer

from cmtw.cli.app import app

RELEASED = json.loads(Path(__file__).with_name("surface.json").read_text())


def losses(path, was):
    try:
        thing = pkgutil.resolve_name(path)
    except (AttributeError, ImportError):
        yield "is gone"
        return
    if was is None:  # It has no signature.
        return
    now = inspect.signature(thing).parameters.values()
    positional = [p.name for p in now if p.kind <= p.POSITIONAL_OR_KEYWORD]
    if positional[: len(was["positional"])] != was["positional"]:
        yield f"takes {positional}, not {was['positional']}"
    if not any(p.kind == p.VAR_KEYWORD for p in now):
        yield from (f"lost {key}" for key in set(was["keywords"]) - {p.name for p in now})
    for p in now:
        is_required = p.default is p.empty and p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)
        if is_required and p.name not in was["required"]:
            yield f"requires {p.name}"


def test_names_keep_their_arguments():
    names = RELEASED["names"].items()
    assert [f"{path} {loss}" for path, was in names for loss in losses(path, was)] == []


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_commands_keep_their_flags(run, command):
    run(command, "--help")  # A command is registered when the program starts.
    options = typer.main.get_command(app).commands[command].params
    flags = {flag for option in options for flag in (*option.opts, *option.secondary_opts)}
    assert set(RELEASED["flags"][command]) - flags == set()
