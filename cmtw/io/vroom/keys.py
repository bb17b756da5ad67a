"""Tells a request's own keys, which VROOM ignores, from mistyped keys of VROOM's."""

import re
from collections.abc import Callable, Mapping
from difflib import get_close_matches
from functools import lru_cache
from typing import Any

from cmtw.io.notes import Doubt
from cmtw.model import InputError, values

_HARMLESS = {"description", "options", "type", "service_at", "service_after", "service_before"}
"""A plan is the same without these, or their absence is an error of its own."""
_WORDS = {"stops", "perkg"}
"""One letter from a key of VROOM's, but with a meaning of their own."""


class Keys:
    """Splits each object of a request, and remembers the names that were not VROOM's."""

    def __init__(self, note: Callable[[str], object]) -> None:
        self.note = note
        self.unused: set[str] = set()

    def split(self, data: Any, keys: str) -> tuple[dict[str, Any], dict[str, Any]]:
        """What is given for `keys`, and the other entries, to be carried along."""
        if not isinstance(data, Mapping):
            raise InputError(f"expected an object {{...}}, not {values.shown(data)}")
        known = keys.split()
        own = {str(key): value for key, value in data.items() if key not in known}
        absent = tuple(
            key for key in known if not (key in data or f"{key}_index" in data or key in _HARMLESS)
        )
        for key in own:
            if near := _resembled(key[:100], absent):
                self.note(Doubt(f"the key {key!r} is not used; did you mean {near!r}?"))
        self.unused.update(own)
        given = {key: data[key] for key in known if data.get(key) is not None}
        # cmtw keeps its own records under keys with an underscore.
        return given, {key: value for key, value in own.items() if not key.startswith("_")}

    def tell(self) -> None:
        if self.unused:
            self.note(f"keys not used for planning: {', '.join(map(repr, sorted(self.unused)))}")


@lru_cache(maxsize=1000)
def _resembled(key: str, absent: tuple[str, ...]) -> str | None:
    """The absent key that this one may stand for. A plain typo is refused."""
    written = _letters(key)
    if key.startswith("_") or written in _WORDS or written[-1:].isdigit():
        return None
    names = {_letters(name): name for name in absent}
    for letters, name in names.items():
        if written == letters or len(letters) > 4 and _one_slip_apart(written, letters):
            raise InputError(f"unknown key {key!r}; did you mean {name!r}?")
    for letters in get_close_matches(written, names, n=1, cutoff=0.82):
        if not written.startswith(letters) and not written.endswith("id"):
            return names[letters]
    return None


def _letters(key: str) -> str:
    return re.sub(r"[\W_]", "", key.lower())


def _one_slip_apart(a: str, b: str) -> bool:
    """By a letter that is missing, added, wrong, or swapped with the next."""
    same = next((n for n, pair in enumerate(zip(a, b, strict=False)) if pair[0] != pair[1]), None)
    if same is None:
        return abs(len(a) - len(b)) == 1
    a, b = a[same:], b[same:]
    return a[1:] in (b, b[1:]) or a == b[1:] or a[1::-1] + a[2:] == b
