"""The sampled days on which the stochastic model of `promise` judges a plan."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from cmtw.model.distributions import strays
from cmtw.model.travel import Floats

STEPS = 60
"""Shapes are tabulated at this many steps of the mean's position, and blended between them."""


@dataclass(frozen=True)
class Scenarios:
    """`count` days for a problem with so many `customers`, without a matrix for each day.

    Every uncertain time takes each of `count` evenly spaced quantiles once. A *stream* says on
    which day it takes which. All legs into a customer share that customer's stream: a plan drives
    only one of them, so its times are independent, and any two plans meet the same luck.
    With `reloads`, each customer has one more, for its leg to a reload.
    """

    distribution: str
    count: int
    customers: int
    seed: int
    reloads: bool = False

    @property
    def return_stream(self) -> int:
        return self.customers

    def service_stream(self, customer: int) -> int:
        return self.customers + 1 + customer

    def reload_stream(self, customer: int) -> int:
        return 2 * self.customers + 1 + customer

    @cached_property
    def shapes(self) -> Floats:
        """By step and quantile: the deviation from the mean, as a share of the range."""
        chances = (np.arange(self.count) + 0.5) / self.count
        rows = np.array([strays(self.distribution, at / STEPS, chances) for at in range(STEPS + 1)])
        return np.asarray(rows - rows.mean(axis=1, keepdims=True))

    @cached_property
    def streams(self) -> NDArray[np.intc]:
        """By stream and day: the quantile taken."""
        # NumPy keeps this older generator's numbers fixed, so a plan can be checked for ever.
        rng = np.random.RandomState(self.seed % 2**32)
        streams = range((2 + self.reloads) * self.customers + 1)
        return np.array([rng.permutation(self.count) for _ in streams], dtype=np.intc)

    def strays(self, stream: int, least: float, expected: float, greatest: float) -> Floats:
        """By day: how much longer than expected a leg or a service takes."""
        if not least < expected < greatest:
            return np.zeros(self.count)
        place = STEPS * (expected - least) / (greatest - least)
        step = min(int(place), STEPS - 1)
        shape = (step + 1 - place) * self.shapes[step] + (place - step) * self.shapes[step + 1]
        return np.asarray((greatest - least) * shape[self.streams[stream]])
