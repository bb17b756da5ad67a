"""The local-search operators, as data for the one compiled `Scanner`.

Each move makes a leg between a customer `u` and its neighbour `v`, the generator arc of Toth and
Vigo. `v` may also be a route's start or end, or the start of an unused vehicle.
"""

from collections.abc import Iterable, Iterator
from functools import reduce
from itertools import product
from operator import or_

from cmtw._kernel.moves import Move, Scanner
from cmtw.model import InputError
from cmtw.search.templates import (
    Operator,
    Piece,
    Spot,
    after,
    backwards,
    before,
    only,
    onward,
    span,
    through,
    u,
    v,
)

__all__ = [
    "CROSS",
    "EXCHANGE",
    "EXCHANGE_WITHIN",
    "OPERATORS",
    "RELOCATE",
    "RELOCATE_LONG",
    "RELOCATE_SEQUENCE",
    "RELOCATE_WITHIN",
    "REVERSE",
    "SHIFT_LONG",
    "SHIFT_WITHIN",
    "SWAP_TAILS",
    "Move",
    "Operator",
    "Scanner",
    "after",
    "backwards",
    "before",
    "cross",
    "only",
    "onward",
    "relocate",
    "shift",
    "span",
    "through",
    "u",
    "v",
]


def relocate(lengths: Iterable[int], *, reverse: bool = False, name: str = "relocate") -> Operator:
    """Move a sequence of customers to another route; with `reverse`, either way round."""
    return _any_of(
        Operator(name, [before(first), after(last)], [through(gap), piece, after(gap)])
        for first, last, piece, gap in _placements(lengths, reverse)
    )


def shift(lengths: Iterable[int], *, reverse: bool = False, name: str = "shift") -> Operator:
    """Move a sequence of customers later or earlier in its own route."""
    return _any_of(
        Operator(name, [before(first), span(last + 1, gap), piece, after(gap)])
        | Operator(name, [through(gap), piece, span(gap + 1, first - 1), after(last)])
        for first, last, piece, gap in _placements(lengths, reverse)
    )


def cross(lengths: Iterable[int], *, name: str = "cross") -> Operator:
    """Exchange a sequence that starts at `u` with one that follows `v`."""
    return _any_of(
        Operator(
            name,
            [before(u), span(v + 1, v + theirs), onward(u + ours)],
            [through(v), span(u, u + (ours - 1)), after(v + theirs)],
        )
        for ours, theirs in product(lengths, repeat=2)
    )


def _placements(lengths: Iterable[int], reverse: bool) -> Iterator[tuple[Spot, Spot, Piece, Spot]]:
    """The ways to bring a sequence's end `u` next to `v`: its ends, itself, and what it follows."""
    for length in lengths:
        last, first = u + (length - 1), u - (length - 1)
        yield u, last, span(u, last), v
        yield first, u, span(first, u), v - 1
        if reverse and length > 1:
            yield first, u, backwards(span(first, u)), v
            yield u, last, backwards(span(u, last)), v - 1


def _exchange(other: Spot) -> Operator:
    return Operator(
        "exchange", [before(u), only(other), after(u)], [before(other), only(u), after(other)]
    )


def _exchange_within(early: Spot, late: Spot) -> Operator:
    between = span(early + 1, late - 1)
    return Operator(
        "exchange within", [before(early), only(late), between, only(early), after(late)]
    )


def _reverse(first: Spot, last: Spot) -> Operator:
    return Operator("reverse", [before(first), backwards(span(first, last)), after(last)])


def _any_of(operators: Iterable[Operator]) -> Operator:
    listed = list(operators)
    if not listed:
        raise InputError("lengths is empty; an operator needs at least one")
    return reduce(or_, listed)


RELOCATE_WITHIN = shift([1], name="relocate within")
EXCHANGE_WITHIN = _any_of(
    _exchange_within(u, other) | _exchange_within(other, u) for other in (v + 1, v - 1)
)
SHIFT_WITHIN = shift([2, 3, 4], name="relocate sequence within")
RELOCATE = relocate([1])
EXCHANGE = _exchange(v + 1) | _exchange(v - 1)
SWAP_TAILS = Operator("2-opt*", [through(u), onward(v)], [before(v), after(u)]) | Operator(
    "2-opt*", [through(v), onward(u)], [before(u), after(v)]
)
CROSS = cross([1, 2, 3, 4])

REVERSE = _reverse(u + 1, v) | _reverse(v + 1, u) | _reverse(u, v - 1) | _reverse(v, u - 1)
RELOCATE_SEQUENCE = relocate([2, 3], reverse=True, name="relocate sequence")
SHIFT_LONG = shift(range(5, 13), reverse=True, name="long shift")
RELOCATE_LONG = relocate(range(4, 13), reverse=True, name="long relocate")

OPERATORS = (
    RELOCATE_WITHIN,
    EXCHANGE_WITHIN,
    SHIFT_WITHIN,
    RELOCATE,
    EXCHANGE,
    SWAP_TAILS,
    CROSS,
    REVERSE,
    RELOCATE_SEQUENCE,
    SHIFT_LONG,
    RELOCATE_LONG,
)
