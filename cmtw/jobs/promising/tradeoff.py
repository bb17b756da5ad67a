"""The `frontier` job: how much risk each extra bit of driving, or of width, takes away."""

from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass

from cmtw.jobs.planning import search_time, tours_of
from cmtw.jobs.promising.job import (
    SECONDS_PER_STOP,
    SHORTEST_SHARE,
    checked_detour,
    make_planner,
    settings_of,
)
from cmtw.jobs.promising.planner import Planner, Shortest
from cmtw.jobs.promising.plans import searched_plan
from cmtw.model import InputError, Plan, Problem, values
from cmtw.model.choices import Policy, PromiseDistribution, PromiseMethod, PromiseModel, Proof
from cmtw.model.lengths import Length, all_on_clock, on_clock
from cmtw.model.promising import Terms
from cmtw.search.budget import Budget, OnProgress
from cmtw.search.run import Run
from cmtw.search.settings import SearchSettings
from cmtw.search.task import Tour


@dataclass(frozen=True)
class FrontierPoint:
    """The best plan found for one width and one detour."""

    width: float
    detour: float
    plan: Plan

    @property
    def risk(self) -> float:
        return self.plan.risk or 0.0

    @property
    def extra_travel(self) -> float:
        """As a share of the shortest plan's."""
        shortest = self.plan.shortest_travel
        return self.plan.travel / shortest - 1 if shortest else 0.0

    @property
    def risk_cut(self) -> float:
        """As a share of the shortest plan's."""
        before = self.plan.settings["shortest_risk"]
        return max(1 - self.risk / before, 0.0) if before else 0.0


@dataclass(frozen=True)
class Frontier:
    """A point for each width and detour, in rising order of both."""

    points: tuple[FrontierPoint, ...]


def frontier(
    problem: Problem,
    *,
    widths: Iterable[Length] | str = (15.0, 30.0, 45.0),
    detours: Iterable[float] = (1.0, 1.025, 1.05, 1.075, 1.1),
    model: PromiseModel = "robust",
    policy: Policy = "best",
    method: PromiseMethod = "auto",
    proof: Proof | None = None,
    distribution: PromiseDistribution | None = None,
    scenarios: int | None = None,
    departure_step: Length | None = None,
    arcs: int | None = None,
    arc_selection: int | None = None,
    seconds: Length | None = None,
    iterations: int | None = None,
    seed: int = 0,
    workers: int = 1,
    start: Plan | None = None,
    on_progress: OnProgress | None = None,
    executor: Executor | None = None,
    settings: SearchSettings | None = None,
) -> Frontier:
    """What `promise` finds for every width and detour, within one budget for all of them.

    Each search starts from the best plan of the others so far, so risk never rises with detour.
    """
    budget = Budget(seconds, iterations, on_progress)
    values.instance(problem, "problem", Problem)
    run = Run(budget, seed, (), workers, executor).checked(settings)
    if departure_step is not None:
        departure_step = on_clock(departure_step, problem, "departure_step")
    given = _listed(all_on_clock(widths, problem, "widths"), "widths")
    sizes = sorted({values.positive(at, "widths") for at in given})
    detours = sorted({checked_detour(at, "detours") for at in _listed(detours, "detours")})
    terms = [
        Terms(at, model, policy, distribution, scenarios, departure_step, run.seed) for at in sizes
    ]
    planners = [
        make_planner(problem, each, method, proof, arcs, arc_selection, run) for each in terms
    ]
    tours = tours_of(problem, start)
    time = search_time(budget, problem, SECONDS_PER_STOP)
    return budget.run(lambda: _trace(planners, detours, time, tours))


def _trace(
    planners: list[Planner], detours: Sequence[float], budget: Budget, start: Sequence[Tour]
) -> Frontier:
    points: list[FrontierPoint] = []
    found = [start]
    shortest: Shortest | None = None
    for at, planner in enumerate(planners):
        # Width bears on the shortest plan only by ruling out narrow windows.
        if shortest and _wide_windows(planner) == _wide_windows(planners[at - 1]):
            risk = planner.risk_of(shortest.tours)
            shortest = Shortest(shortest.tours, shortest.travel, risk, shortest.is_proven)
        else:
            share = SHORTEST_SHARE / (len(planners) - at) ** 0.5
            shortest = planner.shortest(budget.part(share), shortest.tours if shortest else start)
        for detour in detours:
            left = len(planners) * len(detours) - len(points)
            safest = planner.safest(budget.part(1 / left), shortest, detour, *found)
            found.append(safest.tours)
            plan = searched_plan(planner, shortest, safest, settings_of(planner, detour=detour))
            points.append(FrontierPoint(planner.terms.width, detour, plan))
    return Frontier(tuple(points))


def _wide_windows(planner: Planner) -> int:
    problem = planner.problem
    return sum(len(planner.terms.wide_windows(problem, each)) for each in problem.customers)


def _listed(given: Iterable[float], place: str) -> tuple[float, ...]:
    if not (listed := values.items(given, place)):
        raise InputError(f"{place} is empty; it needs at least one number")
    return listed
