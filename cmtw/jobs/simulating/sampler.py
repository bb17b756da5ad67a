"""The random times of legs and services."""

import numpy as np

from cmtw.jobs.simulating.distributions import DISTRIBUTIONS
from cmtw.model import Customer, InputError, Problem, values
from cmtw.model.travel import NOWHERE, Floats, Legs

OBSERVED = "observed"
"""In each run, all legs take their times from one of the matrices in `travel.samples`."""


class Sampler:
    """Draws a time for each run, and stretches its distance from the expected one by `factor`."""

    def __init__(
        self, problem: Problem, runs: int, distribution: str, factor: float, seed: int
    ) -> None:
        values.choice(distribution, "distribution", [*DISTRIBUTIONS, OBSERVED])
        self._runs, self._factor = runs, factor
        self._rng = np.random.default_rng(seed)
        self._observations: dict[int, np.ndarray] = {}
        if distribution == OBSERVED:
            for name in dict.fromkeys(vehicle.profile for vehicle in problem.vehicles):
                samples = (problem.profiles[name] if name else problem.travel).samples
                if samples is None:
                    where = f"samples in the profile {name!r}" if name else "travel.samples"
                    raise InputError(f"the distribution {OBSERVED!r} needs {where}")
                # Profiles with equally many samples are taken to be observed on the same days.
                self._observations[len(samples)] = self._rng.integers(len(samples), size=runs)
            distribution = "triangular"
        self._sample = DISTRIBUTIONS[distribution]

    def service(self, customer: Customer) -> Floats:
        least = customer.service if customer.service_min is None else customer.service_min
        greatest = customer.service if customer.service_max is None else customer.service_max
        return self._time(least, customer.service, greatest)

    def leg(self, legs: Legs, origin: int | None, destination: int | None) -> Floats:
        ends = [NOWHERE if place is None else place for place in (origin, destination)]
        least, expected, greatest = (float(time(*ends)) for time in (legs.min, legs.time, legs.max))
        if not self._observations or NOWHERE in ends:
            if np.isfinite(greatest):
                return self._time(least, expected, greatest)
        else:
            observed = legs.travel.samples[:, origin, destination]
            if np.isfinite(expected) and np.isfinite(observed).all():
                return self._stretched(observed[self._observations[len(observed)]], expected)
        cause = "is forbidden" if np.isinf(expected) else "may take for ever"
        raise InputError(f"the plan's leg from location {origin} to {destination} {cause}")

    def _time(self, least: float, expected: float, greatest: float) -> Floats:
        if least == greatest:
            return np.full(self._runs, expected)
        drawn = self._sample(self._rng, least, expected, greatest, self._runs)
        return self._stretched(drawn, expected)

    def _stretched(self, times: Floats, expected: float) -> Floats:
        return np.maximum(expected + self._factor * (times - expected), 0.0)
