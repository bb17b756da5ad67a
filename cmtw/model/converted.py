"""The type of a dataclass field that takes more forms than it keeps."""

import datetime as dt
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, Generic, Protocol, TypeVar

Moment = float | str | dt.time | dt.datetime
"""A number on the problem's clock, a time of day or a datetime."""
Duration = float | str | dt.timedelta


class Pair(Protocol):
    """A window or a shift as it may be given: a tuple, a list or an array. None never closes."""

    def __iter__(self) -> Iterator[Moment | None]: ...

    # A text iterates over texts too, but its `in` takes texts only, and so it is no pair.
    def __contains__(self, value: object, /) -> bool: ...


if TYPE_CHECKING:
    _Kept = TypeVar("_Kept")
    _Given = TypeVar("_Given")

    class Converted(Generic[_Kept, _Given]):
        """Type checkers take a field's argument from `__set__`, in `dataclasses.replace` too."""

        def __get__(self, instance: object, owner: object = None) -> _Kept: ...
        def __set__(self, instance: object, value: _Given) -> None: ...

else:

    class Converted:
        """`Converted[kept, given]` is just `kept`; `__post_init__` does the converting."""

        def __class_getitem__(cls, types: tuple[object, object]) -> object:
            return types[0]


def default(value: object) -> Any:
    """The default of a `Converted` field. mypy converts no field without one."""
    return value
