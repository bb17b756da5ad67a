"""Distributions fitted to a least, an expected and a greatest time.

Each is one family of shapes on the range from least to greatest, and `position` says how far
along that range the expected time lies. Every fit has exactly the expected time as its mean.
Where a family has no shape that lopsided, its most lopsided one is shrunk towards the mean.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from cmtw.model.travel import Floats

GAMMA_TAIL = 0.01
"""The share of a shifted gamma that lies below the least time, and above the greatest."""


def strays(distribution: str, position: float, chances: Floats) -> Floats:
    """Deviations from the mean, as shares of the range, made from uniform numbers in (0, 1)."""
    if not 0 < position < 1:
        return np.zeros_like(chances)
    return FAMILIES[distribution](position, chances)


def triangle(least: float, mode: float, greatest: float, chances: Floats) -> Floats:
    """The quantiles of a triangular distribution."""
    span = greatest - least
    rising = least + np.sqrt(chances * span * max(mode - least, 0.0))
    falling = greatest - np.sqrt((1 - chances) * span * max(greatest - mode, 0.0))
    return np.where(chances * span < mode - least, rising, falling)


def _nearest(position: float, lowest: float, highest: float) -> tuple[float, float]:
    """The nearest position that a family has, and the scale that keeps it within the range."""
    nearest = min(max(position, lowest), highest)
    return nearest, min(position / nearest, (1 - position) / (1 - nearest))


def _triangular(position: float, chances: Floats) -> Floats:
    mean, scale = _nearest(position, 1 / 3, 2 / 3)
    return scale * (triangle(0.0, 3 * mean - 1, 1.0, chances) - mean)


def _mixture(position: float, chances: Floats) -> Floats:
    """Half below the triangular fit's mode, and half as near the top as the mean allows."""
    mean, scale = _nearest(position, 1 / 6, 2 / 3)
    mode = max(3 * mean - 1, 0.0)
    foot = (3 * (2 * mean - mode / 2) - 1) / 2
    within = 2 * chances % 1
    low, high = triangle(0.0, mode / 2, mode, within), triangle(foot, foot, 1.0, within)
    return scale * (np.where(chances < 0.5, low, high) - mean)


def _gamma(position: float, chances: Floats) -> Floats:
    from scipy.special import gammaincinv

    if position > 0.5:
        return -_gamma(1 - position, 1 - chances)
    positions, logarithms = _gamma_shapes()
    shape = np.exp(np.interp(position, positions, logarithms))
    low, high = gammaincinv(shape, [GAMMA_TAIL, 1 - GAMMA_TAIL])
    scale = min(position / positions[0], 1.0) / (high - low)
    return np.asarray(scale * (gammaincinv(shape, chances) - shape))


@cache
def _gamma_shapes() -> tuple[Floats, Floats]:
    """Rising positions of the mean, and the logarithm of the shape that gives each."""
    from scipy.special import gammaincinv

    shapes = np.geomspace(0.05, 1e4, 1000)
    low, high = gammaincinv(shapes, GAMMA_TAIL), gammaincinv(shapes, 1 - GAMMA_TAIL)
    return (shapes - low) / (high - low), np.log(shapes)


FAMILIES: dict[str, Callable[[float, Floats], Floats]] = {
    "triangular": _triangular,
    "gamma": _gamma,
    "mixture": _mixture,
}
