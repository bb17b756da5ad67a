"""What the shared search is asked to do: find the shortest plan, then the safest near it.

Where many legs are forbidden, taking a stop off a route breaks it more often than not. A *lenient*
task lets the search drive them at a penalty that rises while it does, and falls otherwise.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from operator import is_not
from typing import Any

import numpy as np

from cmtw._kernel.routes import Routes
from cmtw._kernel.timing import Timing
from cmtw.jobs.promising.inputs import narrowness
from cmtw.model import Problem, Travel, Unassigned
from cmtw.model.promising import Terms
from cmtw.model.travel import Legs
from cmtw.search.penalties import Penalty
from cmtw.search.task import Referee, Task
from cmtw.timing.promising import SURCHARGED, Promiser
from cmtw.timing.unservable import unservable, unservable_alone, with_partners

EARLY = (
    "is not expected inside a window that can hold a promise, with time to be back: "
    "vehicles do not wait"
)
RELIEF = 0.1
"""An insertion can lower a route's risk a little: two short legs vary less than one long one."""
WEIGHT_STEP = 1.03
WEIGHT_RANGE = 5
PENALTY_RISE, PENALTY_FALL = 1.1, 0.8
PENALTY_RANGE = 100
MOST_BRIDGED = 400
"""Locations. In larger problems, and with surcharges, forbidden legs are never driven."""
MOST_JUDGED = 150
"""Customers. With more, the errors of the estimate cancel out, and it alone picks the best plan."""
DOUBT = {"robust": 0.15, "stochastic": 0.5}
"""How far above the lowest estimate that of a better plan may lie, as a share of it."""
ALWAYS_JUDGED = 8
"""Customers. With so few, every plan is judged whatever its estimate."""


def by_travel_alone(problem: Problem) -> Problem:
    """The problem with driving time as the only cost of a vehicle."""
    costs: Any = {"fixed_cost": 0, "travel_cost": 1, "distance_cost": 0, "overtime_cost": 0}
    if "tolls" in problem.features:
        problem = problem.with_travel(lambda legs: legs.without_tolls)
    return problem.with_vehicles([replace(v, **costs, task_cost=0) for v in problem.vehicles])


@dataclass(frozen=True)
class ShortestTask(Task):
    """The least cost among routes whose every stop can be given a promise."""

    terms: Terms = field(default_factory=Terms)
    is_lenient: bool = False

    @cached_property
    def promiser(self) -> Promiser:
        return Promiser(self.problem, self.terms)

    def make_timing(self) -> Timing:
        if not (self.is_lenient and self.bridged):
            return self._model(self.promiser)
        timing = self._model(Promiser(self.bridged, self.terms))
        timing.relief = RELIEF
        _set(timing, "penalty", self.usual_penalty)
        return timing

    def make_referee(self, routes: Routes) -> Referee:
        return _Penalising(self) if self.is_lenient else Referee()

    def find_unservable(self) -> dict[int, Unassigned]:
        shortcuts = self.promiser.instance.has_shortcuts
        found = self._on_wide_windows(lambda problem: unservable(problem, shortcuts))
        narrow = {
            at: Unassigned(customer.id, "windows", flaw)
            for at, customer in enumerate(self.problem.customers)
            if (flaw := narrowness(self.problem, self.terms, customer))
        }
        return found | with_partners(self.problem, narrow)

    def unservable_alone(self, indices: Sequence[int]) -> dict[int, Unassigned]:
        found = self._on_wide_windows(lambda problem: unservable_alone(problem, indices))
        advice = "" if self.terms.departure_step else ", but departure_step lets them leave later"
        for at in (at for at in indices if at not in found):
            whom = "it or the other end of its shipment" if at in self.problem.partners else "it"
            message = f"{whom} {EARLY}{advice}"
            found[at] = Unassigned(self.problem.customers[at].id, "windows", message)
        return found

    def _on_wide_windows(
        self, find: Callable[[Problem], dict[int, Unassigned]]
    ) -> dict[int, Unassigned]:
        wide = _with_wide_windows(self.problem, self.terms)
        found = find(wide)
        if any(map(is_not, wide.customers, self.problem.customers)):
            plain = find(self.problem)
            for at, entry in found.items():
                message = f"counting only the windows that can hold a promise, {entry.message}"
                found[at] = plain.get(at) or replace(entry, message=message)
        return found

    def _model(self, promiser: Promiser) -> Timing:
        return promiser.feasible(self.places_reloads)

    @cached_property
    def usual_penalty(self) -> float:
        """As much as a short leg takes."""
        given = (legs.travel.time for legs in self.problem.legs_in_use.values())
        times = np.array([matrix for matrix in given if matrix is not None])
        legs = times[np.isfinite(times) & (times > 0)]
        return float(np.quantile(legs, 0.25)) if len(legs) else 1.0

    @cached_property
    def bridged(self) -> Problem | None:
        """The problem with each forbidden leg taking as long as the way round, if it has any."""
        is_needed = any(map(_has_gaps, self.problem.legs_in_use.values()))
        return (
            self.problem.with_travel(_bridged)
            if is_needed and not self.problem.uses(*SURCHARGED)
            else None
        )


@dataclass(frozen=True)
class SafestTask(ShortestTask):
    """The least risk at which `served` can be served with travel up to `limit`.

    The search minimises travel plus a weight, at first `weight`, times an estimate of the risk.
    """

    served: frozenset[int] = frozenset()
    limit: float = math.inf
    weight: float = 1.0

    def make_referee(self, routes: Routes) -> Referee:
        return _Weighing(self)

    def find_unservable(self) -> dict[int, Unassigned]:
        return {
            at: Unassigned(customer.id, "fleet")
            for at, customer in enumerate(self.problem.customers)
            if at not in self.served
        }

    def _model(self, promiser: Promiser) -> Timing:
        if self.places_reloads:  # only to mend tours, as its cost holds travel as well
            return super()._model(promiser)
        timing = promiser.rough()
        timing.relief = RELIEF
        _set(timing, "weight", self.weight)
        return timing


class _Penalising(Referee):
    """Admits routes that drive no forbidden leg, and keeps the penalty near where they would."""

    def __init__(self, task: ShortestTask) -> None:
        self.timing = task.timing
        usual = task.usual_penalty if task.is_lenient else 0.0
        self.penalty = usual and Penalty.at_once(usual, PENALTY_RISE, PENALTY_FALL, PENALTY_RANGE)
        self.price_of = lru_cache(100_000)(task.promiser.feasible().price)

    def is_sound(self, routes: Routes) -> bool:
        return all(self.price_of(*tour) < math.inf for tour in routes.tours())

    def score(self, routes: Routes) -> float:
        # The sum of the penalties may drift by rounding, so it alone does not clear the routes.
        may_be_sound = routes.timing_cost < 1e-6
        return routes.cost if may_be_sound and self.is_sound(routes) else math.inf

    def adapt(self, routes: Routes) -> None:
        if self.penalty:
            self.penalty.record(not self.is_sound(routes))
            _set(self.timing, "penalty", self.penalty.weight)
        routes.reprice()


class _Weighing(_Penalising):
    """Admits plans within the limit on travel, and weighs risk so that the search stays near it."""

    def __init__(self, task: SafestTask) -> None:
        super().__init__(task)
        self.task = task
        is_judged = len(task.served) <= MOST_JUDGED
        self.risk_of = lru_cache(100_000)(task.promiser.risk) if is_judged else None
        self.doubt = DOUBT[task.terms.model] if is_judged else 0.0
        self.lowest = self.risk_at_lowest = math.inf
        self.weight = Penalty.at_once(task.weight, WEIGHT_STEP, WEIGHT_STEP**-1, WEIGHT_RANGE)
        self.weight.weight = self.timing.bases[0].weight  # as an earlier search left it

    def score(self, routes: Routes) -> float:
        if routes.travel > self.task.limit or routes.missing or routes.cost == math.inf:
            return math.inf
        if routes.travel + (surcharges := self.surcharges(routes)) > self.task.limit:
            return math.inf
        estimate = max((routes.timing_cost - surcharges) / self.timing.bases[0].weight, 0.0)
        if estimate > (1 + self.doubt) * self.lowest and len(self.task.served) > ALWAYS_JUDGED:
            # Not worth a close look, but still to be ranked: behind the plan with the lowest.
            scale = self.risk_at_lowest / self.lowest if self.lowest else 1.0
            return self.risk_at_lowest + scale * (estimate - self.lowest) + 1e-9
        if self.task.is_lenient and not self.is_sound(routes):
            return math.inf
        risk = estimate
        if self.risk_of is not None:
            risk = math.fsum(self.risk_of(*tour) for tour in routes.tours())
        if estimate < self.lowest:
            self.lowest, self.risk_at_lowest = estimate, risk
        return risk

    def surcharges(self, routes: Routes) -> float:
        tours = routes.tours() if self.task.problem.uses(*SURCHARGED) else ()
        return math.fsum(self.price_of(*tour) for tour in tours)

    def adapt(self, routes: Routes) -> None:
        self.weight.record(routes.travel + self.surcharges(routes) <= self.task.limit)
        _set(self.timing, "weight", self.weight.weight)
        super().adapt(routes)


def _set(timing: Timing, name: str, value: float) -> None:
    for model in timing.bases:
        setattr(model, name, value)


def _has_gaps(legs: Legs) -> bool:
    times = legs.travel.time
    return times is not None and len(times) <= MOST_BRIDGED and not np.isfinite(times).all()


def _bridged(legs: Legs) -> Travel:
    """A bridge has no greatest time and no samples, by which the models know to penalise it."""
    travel, pairs = legs.travel, (np.arange(legs.size)[:, None], np.arange(legs.size))
    if not _has_gaps(legs):
        return travel
    around, is_gap = travel.time.copy(), np.isinf(travel.time)
    for via in range(legs.size):
        np.minimum(around, around[:, via, None] + around[via], out=around)
    times = np.where(is_gap, around, travel.time)
    samples = None if travel.samples is None else np.where(is_gap, np.inf, travel.samples)
    least = np.minimum(legs.min(*pairs), times)
    return replace(travel, time=times, min=least, max=legs.max(*pairs), samples=samples)


def _with_wide_windows(problem: Problem, terms: Terms) -> Problem:
    """The problem without the windows that are too narrow for a promise, where others remain."""
    customers = []
    for customer in problem.customers:
        wide = terms.wide_windows(problem, customer)
        is_same = len(wide) in (0, len(customer.open_times))
        customers.append(customer if is_same else replace(customer, windows=wide))
    return replace(problem, customers=customers)
