"""How an option is declared, and those that commands with different outputs share."""

from typing import Annotated, Any

import typer


def option(metavar: str | None, help: str, *names: str, panel: str | None = None) -> Any:
    """A switch has no `metavar`. Without `names`, the flag is named after its parameter."""
    return typer.Option(*names, metavar=metavar, help=help, rich_help_panel=panel)


def output_option(formats: str) -> Any:
    return option("FILE", f"Write {formats}. May be repeated.", "-o", "--output", panel="Writing")


Json = Annotated[bool, option(None, "Print JSON, and nothing else.", "--json", panel="Writing")]
_CLOCK_HELP = "Show times as days and hours, or as plain numbers."
OnClock = Annotated[bool | None, option(None, _CLOCK_HELP, "--clock/--no-clock", panel="Writing")]
