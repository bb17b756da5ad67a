"""The distributions that a leg's or a service's time can be drawn from."""

from collections.abc import Callable
from functools import partial

import numpy as np

from cmtw.model.distributions import FAMILIES, strays
from cmtw.model.travel import Floats

Draw = Callable[[np.random.Generator, float, float, float, int], Floats]
"""Draws `runs` times, given the least, the expected and the greatest time."""


def uniform(
    rng: np.random.Generator, least: float, expected: float, greatest: float, runs: int
) -> Floats:
    """Any delay is as likely as any other, and nothing is ever quicker than planned."""
    return rng.uniform(expected, greatest, runs)


def extremes(
    rng: np.random.Generator, least: float, expected: float, greatest: float, runs: int
) -> Floats:
    """Only the least and the greatest time: the worst case that the robust model guards against."""
    return np.where(rng.uniform(least, greatest, runs) < expected, greatest, least)


def fitted(
    family: str, rng: np.random.Generator, least: float, expected: float, greatest: float, runs: int
) -> Floats:
    span = greatest - least
    chances = rng.uniform(1e-12, 1 - 1e-12, runs)
    return expected + span * strays(family, (expected - least) / span, chances)


DISTRIBUTIONS: dict[str, Draw] = {
    "uniform": uniform,
    **{family: partial(fitted, family) for family in FAMILIES},
    "extremes": extremes,
}


def default_distribution(command: object) -> str:
    """The distribution that suits the plans of a command."""
    return "triangular" if command == "promise" else "uniform"
