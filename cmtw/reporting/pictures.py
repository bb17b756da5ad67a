"""The picture formats, and the optional library that they need."""

from importlib.util import find_spec

from cmtw.model import InputError

PICTURES = ("png", "svg", "pdf")


def require_matplotlib() -> None:
    if find_spec("matplotlib") is None:
        raise InputError('plots need matplotlib: pip install matplotlib, or the extra "cmtw[plot]"')
