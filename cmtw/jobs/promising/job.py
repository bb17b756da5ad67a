"""The `promise` job."""

from concurrent.futures import Executor
from dataclasses import asdict
from importlib.util import find_spec
from typing import Any, get_args

from cmtw.jobs.locks import keeping_locks
from cmtw.jobs.planning import search_time, tours_of
from cmtw.jobs.promising.inputs import require_uncertainty, require_wide_windows
from cmtw.jobs.promising.planner import Planner
from cmtw.jobs.promising.plans import kept_plan, searched_plan
from cmtw.jobs.promising.thinning import DEFAULT_ARCS, DEFAULT_SELECTION, SELECTIONS
from cmtw.model import InputError, Plan, Problem, values
from cmtw.model.choices import Policy, PromiseDistribution, PromiseMethod, PromiseModel, Proof
from cmtw.model.features import require_support
from cmtw.model.lengths import Length, on_clock
from cmtw.model.promising import Terms
from cmtw.search.budget import Budget, OnProgress
from cmtw.search.run import Run
from cmtw.search.settings import SearchSettings

METHODS = get_args(PromiseMethod)
PROOFS = get_args(Proof)
MOST_PROVEN = 100
"""Customers. Far fewer can be proven, and more could not even be given a bound."""
SHORTEST_SHARE = 0.3
SECONDS_PER_STOP = 2e-4
"""Set aside for working out the promises."""


@keeping_locks
def promise(
    problem: Problem,
    *,
    width: Length = 30.0,
    detour: float = 1.05,
    model: PromiseModel = "robust",
    policy: Policy = "best",
    method: PromiseMethod = "auto",
    proof: Proof | None = None,
    distribution: PromiseDistribution | None = None,
    scenarios: int | None = None,
    departure_step: Length | None = None,
    arcs: int | None = None,
    arc_selection: int | None = None,
    keep_routes: bool = False,
    seconds: Length | None = None,
    iterations: int | None = None,
    seed: int = 0,
    workers: int = 1,
    start: Plan | None = None,
    on_progress: OnProgress | None = None,
    executor: Executor | None = None,
    settings: SearchSettings | None = None,
) -> Plan:
    """Routes, and a promise of `width` (ε) for each stop, with the least risk of missing one.

    The expected travel is at most `detour` (ρ) times that of the shortest plan. Vehicles never
    wait at a customer. They leave when their shifts open, or a multiple of `departure_step` later.

    The "robust" `model` knows only the least, mean and greatest times, and its risk is the
    violation index. The "stochastic" one draws `scenarios` days from a `distribution`, or takes
    `travel.samples`, and its risk is the mean time outside the promises.

    The `method` "exact" proves its plan. Its `proof` lists "routes", or branches with "cuts", or
    by default tries the first and then the second.
    `arcs` keeps only about so many legs a customer, chosen by `arc_selection`, for quicker proofs.
    `keep_routes` only puts promises on the routes of `start`.
    """
    budget = Budget(seconds, iterations, on_progress)
    values.instance(problem, "problem", Problem)
    run = Run(budget, seed, (), workers, executor).checked(settings)
    width = on_clock(width, problem, "width")
    if departure_step is not None:
        departure_step = on_clock(departure_step, problem, "departure_step")
    terms = Terms(width, model, policy, distribution, scenarios, departure_step, run.seed)
    detour = checked_detour(detour, "detour")
    planner = make_planner(problem, terms, method, proof, arcs, arc_selection, run)
    tours = tours_of(problem, start)
    if values.flag(keep_routes, "keep_routes"):
        if start is None:
            raise InputError("keep_routes needs the routes to keep: give a plan as start")
        return kept_plan(planner, start, settings_of(planner, keep_routes=True))

    def plan() -> Plan:
        shortest = planner.shortest(budget.part(SHORTEST_SHARE), tours)
        time = search_time(budget, problem, SECONDS_PER_STOP)
        safest = planner.safest(time, shortest, detour, tours)
        return searched_plan(planner, shortest, safest, settings_of(planner, detour=detour))

    return budget.run(plan)


def checked_detour(detour: float, place: str) -> float:
    if values.number(detour, place, least=-values.LARGEST) < 1:
        raise InputError(
            f"{place} must be at least 1, but is {detour:g}: it multiplies the shortest travel, "
            "so 1.05 allows 5% more"
        )
    return float(detour)


def make_planner(
    problem: Problem,
    terms: Terms,
    method: str,
    proof: str | None,
    arcs: int | None,
    arc_selection: int | None,
    run: Run,
) -> Planner:
    is_exact = values.choice(method, "method", METHODS) == "exact"
    require_support(problem, "promise", method)
    thinning = None
    if arcs is not None or arc_selection is not None:
        selection = DEFAULT_SELECTION if arc_selection is None else arc_selection
        selection = values.whole(selection, "arc_selection", least=SELECTIONS[0])
        values.number(selection, "arc_selection", most=SELECTIONS[-1])
        thinning = values.whole(DEFAULT_ARCS if arcs is None else arcs, "arcs", least=2), selection
    require_uncertainty(problem, terms)
    require_wide_windows(problem, terms)
    if not terms.is_robust:
        terms.days(problem)
    if proof is not None and not is_exact:
        raise InputError("proof is for the method 'exact': choose that, or leave out proof")
    if is_exact:
        proof = values.choice(proof or "auto", "proof", PROOFS)
        if find_spec("pyscipopt") is None:
            raise InputError('the method "exact" needs SCIP: pip install "cmtw[scip]"')
        if len(problem.customers) > MOST_PROVEN:
            raise InputError(
                f"the method 'exact' takes at most {MOST_PROVEN} customers, and proves "
                f"about 30; use 'auto' for these {len(problem.customers):,}"
            )
    return Planner(problem, terms, run, proof, thinning)


def settings_of(planner: Planner, **others: Any) -> dict[str, Any]:
    problem, terms = planner.problem, planner.terms
    settings = {
        "command": "promise",
        "method": "exact" if planner.proof else "auto",
        "proof": planner.proof,
        **asdict(terms),
        **others,
    }
    if not terms.is_robust:
        days = terms.days(problem)
        settings["distribution"] = "observed" if terms.observes(problem) else days.distribution
        settings["scenarios"] = days.count
    if planner.thinning:
        settings["arcs"], settings["arc_selection"] = planner.thinning
    return {key: value for key, value in settings.items() if value is not None}
