"""What the shared search is asked to do: find the shortest plan, then the safest near it."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

from cmtw._kernel.promises import Punctual
from cmtw._kernel.routes import Routes
from cmtw.model import Problem, Unassigned
from cmtw.model.promising import Terms
from cmtw.search.task import Referee, Task
from cmtw.timing.obstacles import obstacles
from cmtw.timing.promising import Promiser

RELIEF = 0.1
"""An insertion can lower a route's risk a little: two short legs vary less than one long one."""
ADAPTATION = 1.03
WEIGHT_RANGE = 8
JUDGED_CUSTOMERS = 150
"""In larger problems the errors of the estimate cancel out, and it alone picks the best plan."""
DOUBT = 0.15
"""How far above the lowest estimate that of a better plan may lie, as a share of it."""


def by_travel_alone(problem: Problem) -> Problem:
    """The problem with driving time as the only cost of a vehicle."""
    vehicles = [replace(v, fixed_cost=0, travel_cost=1, distance_cost=0) for v in problem.vehicles]
    return replace(problem, vehicles=vehicles)


@dataclass(frozen=True)
class ShortestTask(Task):
    """The least cost among routes whose every stop can be given a promise."""

    terms: Terms = field(default_factory=Terms)

    @cached_property
    def promiser(self) -> Promiser:
        return Promiser(self.problem, self.terms)

    def make_timing(self) -> Punctual:
        return self.promiser.punctual()

    def find_obstacles(self) -> dict[int, Unassigned]:
        return obstacles(
            _with_wide_windows(self.problem, self.terms), self.timing.instance.has_shortcuts
        )


@dataclass(frozen=True)
class SafestTask(ShortestTask):
    """The least risk at which `served` can be served with travel up to `limit`.

    The search minimises travel plus a weight, at first `weight`, times an estimate of the risk.
    """

    served: frozenset[int] = frozenset()
    limit: float = math.inf
    weight: float = 1.0
    is_rough: bool = True

    def make_timing(self) -> Punctual:
        timing = self.promiser.rough() if self.is_rough else self.promiser.make_exact()
        timing.weight, timing.relief = self.weight, RELIEF
        return timing

    def make_referee(self, routes: Routes) -> Referee:
        return _Referee(self)

    def find_obstacles(self) -> dict[int, Unassigned]:
        return {
            at: Unassigned(customer.id, "fleet")
            for at, customer in enumerate(self.problem.customers)
            if at not in self.served
        }


class _Referee(Referee):
    """Admits plans within the limit on travel, and weighs risk so that the search stays near it."""

    def __init__(self, task: SafestTask) -> None:
        self.task = task
        self.is_judged = task.is_rough and len(task.served) <= JUDGED_CUSTOMERS
        self.risk_of = lru_cache(100_000)(task.promiser.exact.price) if self.is_judged else None
        self.lowest = math.inf

    def score(self, routes: Routes) -> float:
        if routes.travel > self.task.limit or routes.missing or routes.cost == math.inf:
            return math.inf
        estimate = max(routes.timing_cost / routes.timing.weight, 0.0)
        if self.risk_of is None:
            return estimate
        if estimate > (1 + DOUBT) * self.lowest:
            return math.inf
        self.lowest = min(self.lowest, estimate)
        return math.fsum(self.risk_of(*tour) for tour in routes.tours())

    def adapt(self, routes: Routes) -> None:
        task, timing = self.task, routes.timing
        weight = timing.weight * ADAPTATION ** (-1 if routes.travel > task.limit else 1)
        timing.weight = min(max(weight, task.weight / WEIGHT_RANGE), task.weight * WEIGHT_RANGE)
        routes.reprice()


def _with_wide_windows(problem: Problem, terms: Terms) -> Problem:
    """The problem without the windows that are too narrow for a promise."""
    customers = []
    for customer in problem.customers:
        least = terms.width_of(customer) - problem.tolerance
        wide = [span for span in customer.open_times if span[1] - span[0] >= least]
        is_same = len(wide) == len(customer.open_times)
        customers.append(customer if is_same else replace(customer, windows=wide))
    return replace(problem, customers=customers)
