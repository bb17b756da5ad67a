"""The instances of Hoogeboom, Adulyasak, Dullaert and Jaillet, for `promise`.

They keep a problem's places, demands and fleet, and give it a nine-hour day without windows.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from cmtw.jobs.generating import layouts
from cmtw.model import Customer, InputError, Problem, Travel, Vehicle, values
from cmtw.model.distributions import GAMMA_TAIL
from cmtw.model.travel import Floats
from cmtw.model.values import Span

DAY = 540.0
MOST_CUSTOMERS = 5000
"""Every leg is drawn on its own, so these problems hold three full matrices."""

Bounds = tuple[Floats, Floats, Floats]
Draw = Callable[[Floats, np.random.Generator], Bounds]


def _triangular(mode: float, plain: Floats, rng: np.random.Generator) -> Bounds:
    least = plain * rng.uniform(0.8, 1.2, plain.shape)
    greatest = plain * rng.uniform(1.25, 2.5, plain.shape)
    return least, least + (greatest - least) * (1 + mode) / 3, greatest


def _gamma(shapes: Span, scales: Span, plain: Floats, rng: np.random.Generator) -> Bounds:
    from scipy.special import gammaincinv

    shape, scale = rng.uniform(*shapes, plain.shape), rng.uniform(*scales, plain.shape)
    shift = plain - scale * gammaincinv(shape, GAMMA_TAIL)
    return plain, shift + scale * shape, shift + scale * gammaincinv(shape, 1 - GAMMA_TAIL)


def _calmed(bounds: Bounds, rng: np.random.Generator) -> Bounds:
    """Half of the legs, chosen at random, stray at most 1 from their means."""
    least, mean, greatest = bounds
    is_calm, stray = rng.random(mean.shape) < 0.5, np.minimum(mean, 1.0)
    return np.where(is_calm, mean - stray, least), mean, np.where(is_calm, mean + stray, greatest)


def _made_up(customers: int, rng: np.random.Generator) -> Problem:
    demands = rng.integers(1, 31, customers).tolist()
    return Problem(
        [Customer(str(at + 1), service=20, demand=demand) for at, demand in enumerate(demands)],
        [Vehicle("van", None, 200, (0, DAY))],
        locations=layouts.locations(layouts.uniform(customers, rng)),
    )


def _from_source(source: Problem, customers: int, draw: Draw, rng: np.random.Generator) -> Problem:
    kept = source.customers[:customers]
    ends = [place for v in source.vehicles for place in (v.start, v.end) if place is not None]
    places = np.arange(max([*ends, *(c.location or 0 for c in kept), 0]) + 1)
    plain = source.legs.time(places[:, None], places)
    is_open = np.isfinite(plain)
    least, mean, greatest = (
        np.where(is_open, times * (places[:, None] != places), math.inf)
        for times in draw(np.where(is_open, plain, 0.0), rng)
    )
    horizon = max(v.shift[1] for v in source.vehicles) - min(v.shift[0] for v in source.vehicles)
    scale = DAY / horizon if 0 < horizon < math.inf else 1.0
    return Problem(
        [
            replace(
                c, windows=[(0, DAY)], service=c.service * scale, service_min=None, service_max=None
            )
            for c in kept
        ],
        [replace(vehicle, shift=(0, DAY)) for vehicle in source.vehicles],
        Travel(mean, least, greatest),
        source.locations and source.locations[: len(places)],
        objective="travel",
    )


def _kind(draw: Draw, description: str) -> Callable[..., Problem]:
    def make(
        customers: int,
        rng: np.random.Generator,
        *,
        source: Problem | None = None,
        primed: bool = False,
    ) -> Problem:
        values.number(customers, "customers", most=MOST_CUSTOMERS)
        primed = values.flag(primed, "primed")
        if source is None:
            source = _made_up(customers, rng)
        if not isinstance(source, Problem):
            raise InputError(
                f"source must be a cmtw.Problem, as cmtw.read gives, not {values.shown(source)}"
            )
        if customers > len(source.customers):
            raise InputError(
                f"customers is {customers}, but the source has only {len(source.customers)}"
            )

        def calmly(plain: Floats, rng: np.random.Generator) -> Bounds:
            return _calmed(draw(plain, rng), rng)

        return _from_source(source, customers, calmly if primed else draw, rng)

    make.__doc__ = description
    return make


KINDS = {
    "T1": _kind(partial(_triangular, 0.5), "For promise: symmetric triangular travel times."),
    "T2": _kind(partial(_triangular, 0.25), "For promise: skewed triangular travel times."),
    "T3": _kind(partial(_triangular, 0.0), "For promise: triangular, the least time likeliest."),
    "G1": _kind(partial(_gamma, (5, 20), (1, 1)), "For promise: nearly symmetric gamma delays."),
    "G2": _kind(partial(_gamma, (2, 3), (1.5, 3)), "For promise: skewed gamma delays."),
    "G3": _kind(partial(_gamma, (1, 1), (2, 5.5)), "For promise: exponential delays."),
}
