"""What a server and an extract have in common: OSRM's services, and its refusals."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from typing import Any

from cmtw.model import InputError

Point = tuple[float, float]
"""Longitude and latitude, in OSRM's order."""
Advance = Callable[[float], object]
"""Is told which share of a wait is over."""
Watcher = Callable[[str], AbstractContextManager[Advance]]

_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


class RoutingError(InputError):
    """The roads cannot be had, or do not lead where they must."""


class TooBig(RoutingError):
    """A smaller question may be answered."""


class NoSegment(RoutingError):
    """One of the points has no road within the engine's reach."""


class NoRoute(RoutingError):
    """No road joins the points."""


class Engine(ABC):
    """Each service returns OSRM's answer as plain data, and raises if its code is not "Ok"."""

    name: str
    side: int
    """The most sources, and the most destinations, to ask for at once."""

    @abstractmethod
    def table(self, points: Sequence[Point], sources: list[int], destinations: list[int]) -> Any:
        """With durations and distances."""

    @abstractmethod
    def route(self, points: Sequence[Point]) -> Any:
        """With the full line as GeoJSON, and the length of each of a leg's segments."""

    @abstractmethod
    def nearest(self, point: Point) -> Any: ...

    @abstractmethod
    def close(self) -> None: ...

    def refusal(self, code: str, message: str) -> RoutingError:
        kinds = {"TooBig": TooBig, "NoSegment": NoSegment, "NoRoute": NoRoute, "NoTable": NoRoute}
        said = f"{code}: {message}" if message else code
        return kinds.get(code, RoutingError)(f"{self.name} answered {said[:200]}")

    def nonsense(self, cause: str) -> RoutingError:
        return RoutingError(f"{self.name} does not answer as OSRM does: {cause}")


@contextmanager
def watched(watcher: Watcher) -> Iterator[None]:
    """Within this, each wait for an engine is spent inside `watcher(what is waited for)`."""
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


def waiting(what: str) -> AbstractContextManager[Advance]:
    watcher = _watcher.get()
    return nullcontext(lambda share: None) if watcher is None else watcher(what)
