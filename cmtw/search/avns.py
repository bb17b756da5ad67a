"""The adaptive variable neighbourhood search of Hoogeboom, Dullaert, Lai and Vigo (2020)."""

import math
import random
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, fields
from functools import partial

from cmtw._kernel.ejection import place
from cmtw._kernel.evaluations import Approximate, DepthFirst
from cmtw._kernel.intervals import EarliestStart, LeastDuration
from cmtw._kernel.routes import Routes
from cmtw._kernel.soft import SoftTiming
from cmtw.model import InputError, values
from cmtw.model.features import require_support
from cmtw.search import operators
from cmtw.search.annealing import Annealer
from cmtw.search.budget import Budget
from cmtw.search.fleet import minimise_routes
from cmtw.search.operators import Operator, Scanner
from cmtw.search.penalties import Penalty, Prices
from cmtw.search.pool import run_workers
from cmtw.search.run import Run
from cmtw.search.serving import fullest_start
from cmtw.search.settings import checked_operators
from cmtw.search.shaking import NEIGHBOURHOODS, AdaptiveShaking
from cmtw.search.sisr import Recreate
from cmtw.search.task import Solution, Task, Tour, best_of

__all__ = ["AvnsSettings", "avns"]

EVALUATIONS = {"embedded": None, "depth-first": DepthFirst, "approximate": Approximate}

_NOISE = 1e-9
_FLEET_SHARE = 0.3
"""The most of a budget that goes to the missing customers, or to route minimisation."""
_FEWEST_NEIGHBOURS = 10
_OFFERS = 10
"""Absent optional customers that are offered a place in one iteration."""


@dataclass(frozen=True)
class AvnsSettings:
    """The paper's settings, with its symbols. Iterations are stalled until a better plan is met."""

    operators: Sequence[Operator] = (
        operators.RELOCATE_WITHIN,
        operators.EXCHANGE_WITHIN,
        operators.SHIFT_WITHIN,
        operators.RELOCATE,
        operators.EXCHANGE,
        operators.SWAP_TAILS,
        operators.CROSS,
    )
    evaluation: str = "embedded"
    first_neighbours: float = 0.1  # c₀, as a share of the customers
    more_neighbours: float = 0.1  # c_update
    most_neighbours: float = 0.4  # c_max
    widen_after: int = 200  # I_c, stalled iterations
    temperature: float = 20.0  # θ₀
    cooling: float = 0.85  # θ_update
    reheat_after: int = 20  # I_θ, stalled iterations
    penalty: float = 100.0  # β₁, β₂, β₃
    penalty_factor: float = 1.2  # δ
    penalty_period: int = 20  # μ
    weight_period: int = 20  # z
    reaction: float = 0.3  # ρ
    better_score: float = 2.0
    best_score: float = 6.0
    reinserted: float = 0.3  # r, as a share of the customers
    restart_after: int = 5000  # S, stalled iterations
    review_after: int = 2000  # s, iterations since the last restart
    review_gap: float = 0.1  # v
    restarts: int = 10  # η
    iterations: int = 100_000  # I
    fleet_seconds: float = 8.0  # T_max

    def __post_init__(self) -> None:
        values.choice(self.evaluation, "evaluation", EVALUATIONS)
        values.settle(self, operators=checked_operators(self.operators))
        for field in fields(self):
            if field.type is int:
                whole = values.whole(getattr(self, field.name), field.name, least=1)
                values.settle(self, **{field.name: whole})
            elif field.type is float:
                values.number(getattr(self, field.name), field.name)
        for name in ("first_neighbours", "most_neighbours", "cooling", "reaction", "reinserted"):
            values.number(getattr(self, name), name, most=1)
        self.make_penalty()

    def make_penalty(self) -> Penalty:
        return Penalty(self.penalty, self.penalty_factor, self.penalty_period)


def avns(
    task: Task,
    budget: Budget,
    seed: int = 0,
    start: Sequence[Tour] = (),
    workers: int = 1,
    executor: Executor | None = None,
    settings: AvnsSettings | None = None,
) -> Solution:
    """The best feasible tours that the search meets; never worse than a feasible `start`."""
    require_support(task.problem, "solve", "avns")
    settings = settings or AvnsSettings()
    if settings.evaluation != "embedded" and not _may_wait(task):
        raise InputError(f"evaluation {settings.evaluation} is only for vehicles that may wait")
    run = Run(budget, seed, start, workers, executor)
    return best_of(*run_workers(partial(_run, task, settings), run))


def _run(task: Task, settings: AvnsSettings, run: Run) -> Solution:
    first = _first_plan(task, run, settings)
    if not first.routes.vehicles and first.routes.missing == len(task.members):
        return first.best
    tours = _Search(task, first, run.seed, settings).run(run.budget)
    last = run.starting(tours).annealer(task)
    last.construct()
    return best_of(first.best, last.best)


def _first_plan(task: Task, run: Run, settings: AvnsSettings) -> Annealer:
    first, budget = fullest_start(task, run).annealer(task), run.budget
    first.construct()
    first.tell(budget)
    first.squeeze(budget.part(_FLEET_SHARE), may_open=True)
    if not first.routes.missing and any(vehicle.fixed_cost for vehicle in task.problem.vehicles):
        seconds = settings.fleet_seconds if budget.seconds < math.inf else math.inf
        minimise_routes(first.routes, budget.part(_FLEET_SHARE, seconds=seconds), first.rng)
        first.record()
    return first


class _Search:
    """The routes hold the plan being tried; their last commit is the incumbent."""

    def __init__(self, task: Task, first: Annealer, seed: int, settings: AvnsSettings) -> None:
        self.settings, self.rng = settings, random.Random(seed)
        customers = task.problem.customers
        self.optional = [at for at in task.members if customers[at].prize is not None]
        # A customer that has found no place would keep every plan infeasible.
        left_out = set(first.routes.absent_customers()).difference(self.optional)
        self.members = [at for at in task.members if at not in left_out]
        self.left_out = len(left_out)
        # Under other rules of timing than the paper's, only overload has a price.
        soft = SoftTiming(task.timing.instance, settings.penalty, settings.penalty)
        self.prices = Prices(soft, settings.make_penalty())
        self.routes = Routes(soft if _may_wait(task) else task.timing, seed, settings.penalty)
        self.routes.load(first.routes.tours(), self.members)
        evaluation = EVALUATIONS[settings.evaluation]
        self.scanner = Scanner(
            self.routes,
            settings.operators,
            all_depot_arcs=True,
            evaluation=evaluation and evaluation(soft),
        )
        self.recreate = Recreate(self.routes, task.insertion_orders)
        self.shaking = AdaptiveShaking(
            self.scanner, self.rng, settings.weight_period, settings.reaction
        )
        self.best = Solution(self.routes.tours(), self.routes.cost)
        self.may_grow = not any(vehicle.fixed_cost for vehicle in task.problem.vehicles)
        self.restarts = 0
        self.restart()

    def restart(self) -> None:
        self.record = math.inf  # the best feasible cost since the restart
        self.age = self.stalled = 0
        self.temperature = self.settings.temperature

    def run(self, budget: Budget) -> Sequence[Tour]:
        """Algorithm 2 of the paper."""
        routes, settings = self.routes, self.settings
        budget = budget.part(iterations=settings.iterations)
        incumbent, k = math.inf, 0
        while not budget.spent() and self.restarts < settings.restarts:
            self.local_search(budget)
            is_better, is_best = _is_less(routes.cost, incumbent), self.remember(budget)
            self.shaking.reward(is_better * settings.better_score + is_best * settings.best_score)
            if is_better or self.accepts(incumbent):
                routes.commit()
                k = 0
            else:
                routes.undo()
                k = (k + 1) % len(NEIGHBOURHOODS)
            self.scanner.settle()
            budget.tick()
            if budget.spent():  # on long routes, a shake is too dear to make for nothing
                break
            self.adapt()
            if self.is_stuck():
                self.large_shake()
                incumbent = math.inf
            else:
                incumbent = routes.cost
                self.shaking.shake(NEIGHBOURHOODS[k])
        return self.best.tours

    def local_search(self, budget: Budget) -> None:
        settings, scanner = self.settings, self.scanner
        widenings = self.stalled // settings.widen_after
        share = settings.first_neighbours + widenings * settings.more_neighbours
        share = min(share, settings.most_neighbours)
        before = scanner.neighbours
        scanner.neighbours = max(_FEWEST_NEIGHBOURS, round(share * len(self.members)))
        # A plan with the fewest vehicles starts out poor, and would give one back at once.
        is_offered = self.stalled % settings.widen_after == settings.widen_after - 1
        scanner.new_routes = self.may_grow or is_offered
        if scanner.neighbours > before or is_offered:
            scanner.forget()
        if self.optional:
            self.toggle(self.rng.sample(self.optional, min(len(self.optional), 1 + self.age % 3)))
        scanner.descend(budget.seconds_left, in_order=True)
        if absent := self.routes.absent_customers():
            self.recreate.insert(self.rng.sample(absent, min(len(absent), _OFFERS)))
            scanner.descend(budget.seconds_left, in_order=True)

    def toggle(self, customers: Sequence[int]) -> None:
        """Drop those that are served and serve the others, whether or not that pays."""
        absent = set(self.routes.absent_customers())
        self.routes.remove([customer for customer in customers if customer not in absent])
        for customer in customers:
            if customer in absent:
                place(self.scanner.evaluator, customer)

    def remember(self, budget: Budget) -> bool:
        """Count a local optimum, and return whether it is the best feasible plan so far."""
        self.age += 1
        self.stalled += 1
        cost = self.routes.cost
        if not _is_less(cost, self.record) or any(self.prices.broken(self.routes)):
            return False
        self.record, self.stalled = cost, 0
        if not _is_less(cost, self.best.cost):
            return False
        self.may_grow |= self.routes.vehicles > len(self.best.tours)
        self.best = Solution(self.routes.tours(), cost)
        budget.report(cost, self.routes.vehicles, self.left_out)
        return True

    def accepts(self, incumbent: float) -> bool:
        """Annealing. A search that has merely found its way back counts as refused."""
        cost = self.routes.cost
        allowance = self.temperature * self.rng.expovariate(1)
        return _is_less(incumbent, cost) and cost < incumbent + allowance

    def adapt(self) -> None:
        """Cool or reheat, and weigh each rule by how the incumbents have kept it."""
        self.temperature *= self.settings.cooling
        if self.stalled and self.stalled % self.settings.reheat_after == 0:
            self.temperature = self.settings.temperature
        if self.prices.adapt(self.routes):
            self.scanner.forget()

    def is_stuck(self) -> bool:
        settings = self.settings
        return self.stalled >= settings.restart_after or (
            self.age == settings.review_after
            and self.routes.cost > (1 + settings.review_gap) * self.best.cost
        )

    def large_shake(self) -> None:
        """Put a share of the customers back in random order, on the same vehicles if they can."""
        count = math.ceil(self.settings.reinserted * len(self.members))
        customers = self.rng.sample(self.members, count)
        self.routes.remove(customers)
        optional = set(self.optional)
        for customer in customers:
            if customer in optional or not place(self.scanner.evaluator, customer):
                self.recreate.insert([customer])
        if self.routes.missing or self.routes.cost == math.inf:
            self.routes.undo()
        self.routes.commit()
        self.restarts += 1
        self.restart()


def _may_wait(task: Task) -> bool:
    return isinstance(task.timing, LeastDuration | EarliestStart)


def _is_less(cost: float, other: float) -> bool:
    return cost * (1 + _NOISE) < other
