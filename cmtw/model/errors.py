"""The exceptions that cmtw raises on purpose."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any


class InputError(ValueError):
    """The input cannot be used. The message names the place and the cause."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C ended a search. `result` is the best that it had found."""

    def __init__(self, result: Any) -> None:
        super().__init__(result)
        self.result = result

    def __str__(self) -> str:
        return "the best result so far is in this exception's `result`"


class at:
    """Puts `place` in front of any complaint about the input. A class, as it wraps every cell."""

    def __init__(self, place: str) -> None:
        self.place = place

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        if self.place and isinstance(error, InputError):
            raise InputError(f"{self.place}: {error}") from None


def suggestion(word: object, known: Iterable[str], cutoff: float = 0.6) -> str:
    """The end of a message that offers the known word nearest to a mistyped one."""
    nearest = get_close_matches(str(word), list(known), n=1, cutoff=cutoff)
    return f"; did you mean {nearest[0]!r}?" if nearest else ""
