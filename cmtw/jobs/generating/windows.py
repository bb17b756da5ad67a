"""Problems with several windows a customer. A vehicle of its own can serve each one."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cmtw.jobs.generating import layouts
from cmtw.model import Customer, Problem, Vehicle, values
from cmtw.model.travel import Floats
from cmtw.model.values import Span

SERVICE = 10
MOST_WINDOWS = 50


@dataclass(frozen=True)
class _Scale:
    day: int
    capacity: int
    widths: tuple[int, int]


_SCALES = {"short": _Scale(600, 200, (15, 50)), "long": _Scale(1440, 1000, (40, 120))}


def _kind(
    layout: Callable[[int, np.random.Generator], Floats], description: str
) -> Callable[..., Problem]:
    def make(
        customers: int, rng: np.random.Generator, *, routes: str = "short", windows: int = 5
    ) -> Problem:
        scale = _SCALES[values.choice(routes, "routes", _SCALES)]
        most = values.whole(windows, "windows", least=1)
        values.number(most, "windows", most=MOST_WINDOWS)
        points = layout(customers, rng).round(2)
        away = np.hypot(*(points - layouts.SIDE / 2).T).tolist()
        demands = rng.integers(1, 31, customers).tolist()
        return Problem(
            customers=[
                Customer(str(at + 1), _windows(rng, away[at], scale, most), SERVICE, demands[at])
                for at in range(customers)
            ],
            vehicles=[
                Vehicle("van", None, scale.capacity, (0, scale.day), fixed_cost=scale.capacity)
            ],
            locations=layouts.locations(points),
        )

    make.__doc__ = description
    return make


def _windows(rng: np.random.Generator, away: float, scale: _Scale, most: int) -> list[Span]:
    """One window in each of some equal parts of the time in which the customer can be served."""
    first, last = math.ceil(away), math.floor(scale.day - away - SERVICE)
    count = int(rng.integers(1, most + 1))
    part = (last - first) // count
    windows: list[Span] = []
    for at, (size, place) in enumerate(rng.random((count, 2)).tolist()):
        narrowest, widest = scale.widths
        width = min(round(narrowest + size * (widest - narrowest)), part // 2)
        opens = first + at * part + int(place * (part - width))
        windows.append((opens, opens + width))
    return windows


KINDS = {
    "uniform": _kind(layouts.uniform, "Several windows each, customers spread evenly."),
    "clustered": _kind(layouts.clustered, "Several windows each, customers in towns."),
    "mixed": _kind(layouts.mixed, "Several windows each, half of the customers in towns."),
}
