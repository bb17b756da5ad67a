"""The prices of a stop's windows: those that its row lists, and that of a second choice."""

import math
from collections.abc import Sequence
from typing import Any

from cmtw.io.hours.written import Entry
from cmtw.io.sheets import cells
from cmtw.model import InputError, values
from cmtw.model.values import Span

CHOICE_COST = 15.0
"""Of a second choice, unless the sheet or `--choice-cost` gives another."""


def listed(cell: Any, marks: set[str]) -> list[float]:
    amounts = (cells.number(part, marks) for part in cells.parts(cell, ";|"))
    return [values.number(amount, "window_costs") for amount in amounts]


def choices(entries: Sequence[Entry]) -> list[int]:
    """For each window that is written, by how many choices it is behind the stop's best."""
    own = [hours.choice for hours, _ in entries for window in hours.windows if not window.closed]
    return [choice - min(own) for choice in own]


def of_written(entries: Sequence[Entry], costs: list[float] | None) -> list[float]:
    count = len(choices(entries))
    if costs and len(costs) != count and (count or any(costs)):
        raise InputError(
            f"window_costs has {len(costs)} price{'s' * (len(costs) > 1)}, but the row has "
            f"{count} window{'s' * (count != 1)}; give one for each, like 0; 15"
        )
    return (costs or [0.0] * count)[:count]


def priced_windows(
    spans: Sequence[Span] | None, sources: Sequence[Sequence[Span]], costs: Sequence[float]
) -> dict[Span, float]:
    """The parts of `spans`, in which a stop is open, that each written window gives a price."""
    found: dict[Span, float] = {}
    for own, cost in zip(sources, costs, strict=True):
        for opens, closes in own:
            for begins, ends in spans or [(0.0, math.inf)]:
                part = max(opens, begins), min(closes, ends)
                if part[0] < part[1] or begins <= opens == closes <= ends:
                    found[part] = min(cost, found.get(part, cost))
    return dict(sorted(found.items()))
