"""The distributions that a leg's or a service's time can be drawn from."""

from collections.abc import Callable

import numpy as np

from cmtw.model.travel import Floats

Sampler = Callable[[np.random.Generator, float, float, float, int], Floats]
"""Draws `runs` times, given the least, the expected and the greatest time."""


def uniform(
    rng: np.random.Generator, least: float, expected: float, greatest: float, runs: int
) -> Floats:
    """Any delay is as likely as any other, and nothing is ever quicker than planned."""
    return rng.uniform(expected, greatest, runs)


DISTRIBUTIONS: dict[str, Sampler] = {"uniform": uniform}


def default_distribution(command: object) -> str:
    """The distribution that suits the plans of a command."""
    return "uniform"
