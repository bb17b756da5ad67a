"""The command line. Each command is a module in `commands`, and a thin one: the work is below."""

from cmtw.cli import launch  # noqa: F401
from cmtw.cli.app import main

__all__ = ["main"]
