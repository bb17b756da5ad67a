"""Where customers lie, in a square of side `SIDE` with the depot at its centre."""

import numpy as np

from cmtw.model import Location
from cmtw.model.travel import Floats

SIDE = 100.0


def uniform(customers: int, rng: np.random.Generator) -> Floats:
    return rng.uniform(0, SIDE, (customers, 2))


def clustered(customers: int, rng: np.random.Generator) -> Floats:
    towns = rng.uniform(0.1 * SIDE, 0.9 * SIDE, (max(1, round(customers**0.5)), 2))
    radius = 0.1 * SIDE / len(towns) ** 0.5
    homes = towns[rng.integers(len(towns), size=customers)]
    return np.clip(homes + rng.normal(0, radius, (customers, 2)), 0, SIDE)


def mixed(customers: int, rng: np.random.Generator) -> Floats:
    half = customers // 2
    return rng.permutation(np.vstack([clustered(half, rng), uniform(customers - half, rng)]))


def locations(points: Floats) -> list[Location]:
    """The depot, then each point to two decimals."""
    return [Location(SIDE / 2, SIDE / 2), *(Location(x, y) for x, y in points.round(2).tolist())]
