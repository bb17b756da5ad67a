"""What a reader has to say about a file that it could read."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

OnNote = Callable[[str], object]


class Doubt(str):
    """A note that is a warning: the file may have been misread. It stays with the plan."""


@dataclass(frozen=True)
class ColumnRole:
    """A sheet's column, counted from 1. `key` is None if it is only carried along."""

    column: int
    header: str
    key: str | None
    detail: str = ""


class MatrixOrder(NamedTuple):
    """Where a problem's locations are found in a matrix; see `matrices.read_travel`."""

    ids: Sequence[str]
    rows: Sequence[int]
    sizes: Sequence[int] | None
    points: Sequence[tuple[float, float]] | None = None
    may_be_seconds: bool = False


@dataclass
class Notes:
    """Each remark once, in the order in which they were made, and what was understood."""

    said: dict[str, None] = field(default_factory=dict)
    format: str = ""
    columns: list[ColumnRole] = field(default_factory=list)
    depot: str = ""
    fleet_columns: list[ColumnRole] = field(default_factory=list)
    order: MatrixOrder | None = None

    def note(self, message: str) -> None:
        self.said[message] = None

    def warn(self, message: str) -> None:
        self.said[Doubt(message)] = None

    @property
    def warnings(self) -> list[str]:
        return [str(message) for message in self.said if isinstance(message, Doubt)]

    def tell(self, on_note: OnNote | None) -> None:
        for message in self.said if on_note else ():
            on_note(message)  # type: ignore[misc]


def listed(names: list[str], most: int = 5, between: str = ", ") -> str:
    """The first few, and how many more there are."""
    more = f" and {len(names) - most:,} more" if names[most:] else ""
    return between.join(names[:most]) + more
