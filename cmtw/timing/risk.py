"""The risk of one promise, for an arrival that is a sum of uncertain times."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cmtw._kernel import risk as kernel
from cmtw.model import InputError, values
from cmtw.model.choices import Placement
from cmtw.model.promising import POLICIES
from cmtw.model.travel import Floats
from cmtw.model.values import Span

ALWAYS: Span = (-math.inf, math.inf)


@dataclass(frozen=True)
class Promise:
    """A promised window. `risk` is its violation index, or the mean time outside it.

    The index is the sum of two risk tolerances, `late` (α) and `early` (η): the chance of missing
    the promise by more than t is at most exp(−t / `late`) on one side, and likewise on the other.
    """

    opens: float
    closes: float
    late: float
    early: float

    @property
    def risk(self) -> float:
        return self.late + self.early


class Arrival:
    """The sum of independent `times`, each known as (least, mean, greatest) and no better."""

    def __init__(self, times: Iterable[Iterable[float]]) -> None:
        rows = [_bounds(row, f"times[{at}]") for at, row in enumerate(values.items(times, "times"))]
        least, self._means, greatest = np.array(rows).reshape(-1, 3).T
        self._spreads = np.column_stack([self._means - least, greatest - self._means])
        self._kernel = kernel.Arrival(self._spreads)
        self.expected = math.fsum(self._means)

    def equivalents(self, tolerance: float) -> Span:
        """The worst-case certainty equivalents at a risk tolerance: the early, then the late."""
        tolerance = values.number(tolerance, "tolerance")
        early, late = (self._kernel.side_at(side, tolerance)["reach"] for side in (False, True))
        return self.expected - early, self.expected + late

    def judge(self, opens: float, closes: float) -> Promise:
        """The risk of a promise that has been made. Infinite unless it holds the mean."""
        opens, closes = _span((opens, closes), "the promise")
        late, early = (
            self._kernel.side_within(side, slack)["tolerance"]
            for side, slack in ((True, closes - self.expected), (False, self.expected - opens))
        )
        return Promise(opens, closes, late, early)

    def promise(self, width: float, window: Span = ALWAYS, policy: Placement = "best") -> Promise:
        """The promise that a policy makes inside `window`; "best" has the least index."""
        fit = self._kernel.fit(*_fit_arguments(width, window, policy, self.expected))
        closes = self.expected + fit["after"]
        return Promise(closes - width, closes, fit["late"]["tolerance"], fit["early"]["tolerance"])

    def subgradient(
        self, width: float, window: Span = ALWAYS, policy: Placement = "best"
    ) -> Floats:
        """For each time: the rate at which that promise's index grows as the time is scaled."""
        fit = self._kernel.fit(*_fit_arguments(width, window, policy, self.expected))
        if math.isinf(fit["late"]["tolerance"] + fit["early"]["tolerance"]):
            raise InputError("the expected arrival is on the window's edge: the index is infinite")
        closes = self.expected + fit["after"]
        is_pinned = min(closes - width - window[0], window[1] - closes) <= 1e-12 * abs(closes)
        late, early = prices(fit, policy == "best" and not is_pinned)
        downs, ups = self._spreads.T
        rates = late * tilted(downs, ups, fit["late"]["tolerance"])
        rates += early * tilted(ups, downs, fit["early"]["tolerance"])
        return rates + (late - early) * self._means if is_pinned else rates


def sampled_promise(
    arrivals: ArrayLike, width: float, window: Span = ALWAYS, policy: Placement = "best"
) -> Promise:
    """The promise for sampled arrivals; `late` and `early` are the mean times by which it fails."""
    given = enumerate(values.items(arrivals, "arrivals"))
    times = np.array([values.number(t, f"arrivals[{at}]", least=-math.inf) for at, t in given])
    if not len(times):
        raise InputError("arrivals is empty; it needs at least one sampled time")
    mean = float(times.mean())
    after, outside = kernel.fit_samples(times - mean, *_fit_arguments(width, window, policy, mean))
    late = float((times - mean - after).clip(0).mean())
    return Promise(mean + after - width, mean + after, late, max(outside - late, 0.0))


def prices(fit: "kernel.Fit", is_free: bool) -> tuple[float, float]:
    """By how much the index falls with each unit of slack on the late side, and on the early.

    If the promise is free to move, slack is worth the same on both, even on one without risk.
    """
    late, early = (
        1 / side["slope"] if side["tolerance"] else 0.0 for side in (fit["late"], fit["early"])
    )
    return (max(late, early),) * 2 if is_free else (late, early)


def tilted(nears: Floats, fars: Floats, tolerance: float) -> Floats:
    """How far beyond its mean each time lies, weighted as in the certainty equivalent."""
    rates = np.zeros(len(fars))
    is_uncertain = (nears > 0) & (fars > 0)
    near, far = nears[is_uncertain], fars[is_uncertain]
    stakes = (near + far) / tolerance if tolerance else math.inf
    rates[is_uncertain] = near * far * -np.expm1(-stakes) / (near + far * np.exp(-stakes))
    return rates


def _bounds(row: object, place: str) -> list[float]:
    numbers = [values.number(item, place) for item in values.items(row, place)]
    if len(numbers) != 3 or numbers != sorted(numbers):
        raise InputError(f"{place} must be least ≤ mean ≤ greatest, not {values.shown(row)}")
    return numbers


def _span(pair: Span, place: str) -> Span:
    ends = [
        end if end in ALWAYS else values.number(end, place, least=-math.inf)
        for end in values.items(pair, place)
    ]
    if len(ends) != 2 or ends[0] > ends[1]:
        raise InputError(f"{place} must be a pair (opens, closes), not {values.shown(pair)}")
    return ends[0], ends[1]


def _fit_arguments(
    width: float, window: Span, policy: str, mean: float
) -> tuple[float, float, float, float]:
    width, (opens, closes) = values.positive(width, "width"), _span(window, "window")
    lean = POLICIES[values.choice(policy, "policy", POLICIES)]
    if closes - opens < width:
        raise InputError(f"width {width:g} is more than the window, {opens:g} to {closes:g}")
    if not opens <= mean <= closes:
        raise InputError(f"the expected arrival {mean:g} is not within {opens:g} to {closes:g}")
    return width, mean - opens, closes - mean, -1.0 if lean is None else lean
