"""The language of operators: how routes change around a customer `u` and its neighbour `v`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from cmtw.model import InputError, values

_FARTHEST = 10**6


@dataclass(frozen=True)
class Spot:
    """A position in a route, counted from `u` or from `v`: `u + 1` is the stop after `u`."""

    anchor: int
    offset: int = 0

    def __add__(self, steps: int) -> "Spot":
        if not isinstance(steps, int) or abs(self.offset + steps) > _FARTHEST:
            raise InputError(f"{self} can move by a whole number of stops, not by {steps!r}")
        return Spot(self.anchor, self.offset + steps)

    def __sub__(self, steps: int) -> "Spot":
        return self + -steps

    def __repr__(self) -> str:
        return "uv"[self.anchor] + (f"{self.offset:+}" if self.offset else "")


u, v = Spot(0), Spot(1)


@dataclass(frozen=True)
class Piece:
    """The stops from `first` to `last`. None is the route's start, or its end."""

    first: Spot | None
    last: Spot | None
    is_reversed: bool = False

    def __post_init__(self) -> None:
        first, last = self.first, self.last
        if first and last and first.anchor == last.anchor and first.offset > last.offset:
            raise InputError(f"span({first}, {last}) holds no customer")


def before(spot: Spot) -> Piece:
    """The route from its start up to `spot`, without it."""
    return Piece(None, spot - 1)


def through(spot: Spot) -> Piece:
    """The route from its start up to `spot`, with it."""
    return Piece(None, spot)


def after(spot: Spot) -> Piece:
    """The route from `spot` to its end, without `spot`."""
    return Piece(spot + 1, None)


def onward(spot: Spot) -> Piece:
    """The route from `spot` to its end, with `spot`."""
    return Piece(spot, None)


def only(spot: Spot) -> Piece:
    """One customer."""
    return Piece(spot, spot)


def span(first: Spot, last: Spot) -> Piece:
    """The customers from `first` to `last`, both included."""
    return Piece(first, last)


def backwards(piece: Piece) -> Piece:
    """A span in the opposite order."""
    if piece.first is None or piece.last is None:
        raise InputError("only a span can be driven backwards, not a route's start or end")
    return replace(piece, is_reversed=not piece.is_reversed)


MoveTemplate = tuple[tuple[Piece, ...], ...]
"""The pieces of each new route: first the one that starts as `u`'s route did."""


class Operator:
    """A named way to cut and rejoin routes.

    Give one list of pieces for a move within a route, or two for a move between the routes of
    `u` and `v`. A new route is driven by the vehicle whose start it keeps. A move is tried
    wherever each span holds a customer. `first | second` tries both under the first's name.
    """

    def __init__(self, name: str, *routes: Sequence[Piece]) -> None:
        self.name = values.text(name, "an operator's name")
        self.templates: tuple[MoveTemplate, ...] = (_template(routes, f"operator {name!r}"),)

    def __or__(self, other: "Operator") -> "Operator":
        both = Operator(self.name, *self.templates[0])
        both.templates = tuple(dict.fromkeys(self.templates + other.templates))
        return both

    def __repr__(self) -> str:
        return f"<Operator {self.name}>"


def _template(routes: Sequence[Sequence[Piece]], who: str) -> MoveTemplate:
    if len(routes) not in (1, 2):
        raise InputError(f"{who} must make one route or two, not {len(routes)}")
    template = [values.items(route, f"{who}: a route") for route in routes]
    for route in template:
        _check_route(route, who)
    pieces = [piece for route in template for piece in route]
    if len(template) == 1:
        _check_cover(pieces, who)
        return tuple(template)
    if any(len(_anchors(piece)) > 1 for piece in pieces):
        raise InputError(f"{who}: u and v are on different routes, so no span joins them")
    for spot in (u, v):
        _check_cover([piece for piece in pieces if spot.anchor in _anchors(piece)], who)
    return tuple(sorted(template, key=lambda route: route[0].last.anchor))


def _anchors(piece: Piece) -> set[int]:
    return {spot.anchor for spot in (piece.first, piece.last) if spot is not None}


def _check_route(route: Sequence[Piece], who: str) -> None:
    if not all(isinstance(piece, Piece) for piece in route):
        raise InputError(f"{who}: a route is a list of pieces, such as before(u) and only(v)")
    ends = [(piece.first is None, piece.last is None) for piece in route]
    if ends != [(True, False), *[(False, False)] * (len(route) - 2), (False, True)]:
        raise InputError(
            f"{who}: a route is before() or through(), any spans, then after() or onward()"
        )


def _check_cover(pieces: Sequence[Piece], who: str) -> None:
    """Laid end to end, the pieces must give back the old route."""
    unused = {piece.first: piece for piece in pieces}
    chain = [unused.pop(None)] if None in unused else []
    while chain and (last := chain[-1].last) is not None and last + 1 in unused:
        chain.append(unused.pop(last + 1))
    if not chain or len(chain) != len(pieces) or chain[-1].last is not None:
        raise InputError(f"{who}: its pieces must hold every stop of the old routes exactly once")
