"""The terms on which windows are promised, and on which such a plan is judged."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, get_args

import numpy as np

from cmtw.model import values
from cmtw.model.choices import PromiseModel
from cmtw.model.distributions import FAMILIES
from cmtw.model.errors import InputError
from cmtw.model.problem import Customer, Problem
from cmtw.model.scenarios import Scenarios

MODELS = get_args(PromiseModel)
POLICIES = {"best": None, "centred": 1 / 2, "left": 1 / 30, "right": 29 / 30}
"""The share of a promise that lies after the expected arrival.

The index of a promise that ends at the expected arrival is infinite, so "left" and "right" stop
just short of that.
"""

DEFAULT_SCENARIOS = 2000
MOST_SCENARIOS = 100_000
MOST_SAMPLES = 200_000_000
"""Customers times scenarios: each takes about 30 bytes."""
MOST_DEPARTURES = 200


@dataclass(frozen=True)
class Terms:
    """The keyword arguments of `promise` that decide what a route's risk is."""

    width: float = 30.0
    model: str = "robust"
    policy: str = "best"
    distribution: str | None = None
    scenarios: int | None = None
    departure_step: float | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        values.choice(self.model, "model", MODELS)
        policy = "centred" if self.policy == "centered" else self.policy
        values.settle(
            self,
            width=values.positive(self.width, "width"),
            policy=values.choice(policy, "policy", POLICIES),
            seed=values.whole(self.seed, "seed"),
        )
        if self.departure_step is not None:
            step = values.positive(self.departure_step, "departure_step")
            values.settle(self, departure_step=step)
        if self.distribution is not None:
            values.choice(self.distribution, "distribution", [*FAMILIES, "observed"])
        if self.scenarios is not None:
            values.settle(self, scenarios=values.whole(self.scenarios, "scenarios", least=1))
            values.number(self.scenarios, "scenarios", most=MOST_SCENARIOS)
        for key in ("distribution", "scenarios"):
            if self.is_robust and getattr(self, key) is not None:
                raise InputError(
                    f"the robust model assumes no distribution: leave out {key}, "
                    "or choose the model 'stochastic'"
                )

    @classmethod
    def of(cls, settings: Mapping[str, Any]) -> "Terms":
        """The terms that a plan's settings record."""
        keys = [field.name for field in fields(cls)]
        return cls(**{key: settings[key] for key in keys if settings.get(key) is not None})

    @property
    def is_robust(self) -> bool:
        return self.model == "robust"

    @property
    def lean(self) -> float | None:
        return POLICIES[self.policy]

    def width_of(self, customer: Customer) -> float:
        if customer.width is None:
            return self.width
        return values.positive(customer.width, f"customer {customer.id!r}: width")

    def wide_windows(self, problem: Problem, customer: Customer) -> list[values.Span]:
        """Those of the customer's windows that can hold a promise."""
        least = self.width_of(customer) - problem.tolerance
        return [(opens, closes) for opens, closes in customer.open_times if closes - opens >= least]

    def observes(self, problem: Problem) -> bool:
        """Whether legs take their observed times, and not those of a fitted distribution."""
        if self.is_robust or self.distribution not in (None, "observed"):
            return False
        counts = _sampled_days(problem)
        if self.distribution == "observed" and not any(counts.values()):
            raise InputError("the distribution 'observed' needs travel.samples in the problem")
        if len(set(counts.values())) > 1:
            listed = ", ".join(f"{count} in {place}.samples" for place, count in counts.items())
            raise InputError(
                f"all vehicles need the same number of observed days, but there are {listed}; "
                "or name a distribution to draw days from"
            )
        return any(counts.values())

    def days(self, problem: Problem) -> Scenarios:
        """The days that the stochastic model samples."""
        size, reloads = len(problem.customers), bool(problem.reload_stops)
        if self.observes(problem):
            count = max(_sampled_days(problem).values())
            if self.scenarios not in (None, count):
                raise InputError(
                    f"travel.samples holds {count} observed days: leave out scenarios, "
                    "or name a distribution to draw them from"
                )
            return Scenarios("triangular", count, size, self.seed, reloads)
        count = self.scenarios or DEFAULT_SCENARIOS
        if count * size > MOST_SAMPLES:
            raise InputError(
                f"scenarios must be at most {MOST_SAMPLES // size:,} for {size:,} customers"
            )
        return Scenarios(self.distribution or "triangular", count, size, self.seed, reloads)

    def delays(self, problem: Problem) -> list[float]:
        """How long after its shift opens a vehicle may leave: never after all windows are open."""
        if self.departure_step is None or not problem.customers:
            return [0.0]
        longest = self._until_all_open(problem)
        if longest > MOST_DEPARTURES * self.departure_step:
            raise InputError(
                f"departure_step must be at least {math.ceil(longest / MOST_DEPARTURES):g} here, "
                f"as a vehicle chooses among at most {MOST_DEPARTURES} later departures"
            )
        return _multiples(self.departure_step, longest)

    def stands(self, problem: Problem) -> list[float]:
        """How long after its shift opens a vehicle may leave from a reload, if it is ready."""
        if not (problem.reload_stops and problem.customers):
            return []
        longest = self._until_all_open(problem)
        step = self.departure_step or max(self.width, longest / MOST_DEPARTURES)
        own = (time - v.shift[0] for v in problem.vehicles for time in v.leavings[1:])
        return sorted({*_multiples(step, longest), *(time for time in own if time > 0)})

    def _until_all_open(self, problem: Problem) -> float:
        opens = (max(c.open_times[-1][0] + self.width_of(c), c.release) for c in problem.customers)
        all_open = max(opens)
        return max(min(v.shift[1], all_open) - v.shift[0] for v in problem.vehicles)


def _multiples(step: float, reach: float) -> list[float]:
    return list(map(float, step * np.arange(max(math.ceil(reach / step), 0) + 1)))


def place_of(profile: str | None) -> str:
    """Where a way of travel is given in a problem."""
    return "travel" if profile is None else f"profiles.{profile}"


def _sampled_days(problem: Problem) -> dict[str, int]:
    samples = {place_of(name): legs.travel.samples for name, legs in problem.legs_in_use.items()}
    return {place: 0 if days is None else len(days) for place, days in samples.items()}
