"""The iterated granular tabu search of Hoogeboom and Dullaert (2019)."""

import math
from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np

from cmtw._kernel.nowait import NoWait
from cmtw._kernel.routes import Routes
from cmtw._kernel.soft import SoftTiming
from cmtw.model import values
from cmtw.model.features import require_support
from cmtw.search import operators
from cmtw.search.annealing import Annealer
from cmtw.search.budget import Budget
from cmtw.search.fleet import FleetSettings, minimise_routes
from cmtw.search.operators import Move, Scanner
from cmtw.search.penalties import Penalty, Prices
from cmtw.search.pool import run_workers
from cmtw.search.run import Run
from cmtw.search.serving import completed, fullest_start
from cmtw.search.task import Solution, Task, best_of
from cmtw.timing.no_wait import penalty_model, penalty_number

__all__ = ["TabuSettings"]

NEIGHBOURHOOD = (
    operators.RELOCATE_WITHIN,
    operators.EXCHANGE_WITHIN,
    operators.RELOCATE,
    operators.EXCHANGE,
    operators.SWAP_TAILS,
)
SHAKES = (
    operators.EXCHANGE_WITHIN,
    operators.SWAP_TAILS,
    operators.relocate([1, 2, 3, 4]),
    operators.CROSS,
)
_NOISE = 1e-10  # a smaller share of a cost is a rounding error


@dataclass(frozen=True)
class TabuSettings:
    """The defaults are the paper's."""

    penalty: int | None = 2
    """Which of the four prices a route that would wait. None admits only feasible plans."""
    tenure: int = 50
    """Iterations for which a move stays tabu (θ)."""
    shake_after: int = 150
    """Iterations without a better local optimum (η)."""
    least_shaken: int = 10
    """Moves in a shake within routes, and after an ejection in route minimisation."""
    restart_after: int = 4
    """Shakes without a better plan, before the search goes back to the best (ρ)."""
    patience: int = 4000
    """Iterations without a better plan, before the search begins anew (S)."""
    neighbour_share: float = 0.5
    """Of the customers, the nearest that one may be joined to (c); at most a hundred."""
    weight: float = 100.0
    """The first price of a unit of overload, overtime or window penalty (β)."""
    factor: float = 1.2
    """By which a price rises or falls (δ)."""
    period: int = 20
    """Iterations between two changes of a price (μ)."""

    def __post_init__(self) -> None:
        if self.penalty is not None:
            penalty_number(self.penalty)
        for name in ("tenure", "shake_after", "least_shaken", "restart_after", "patience"):
            values.settle(self, **{name: values.whole(getattr(self, name), name, least=1)})
        values.number(self.neighbour_share, "neighbour_share", most=1)
        self.new_price()

    def new_price(self) -> Penalty:
        return Penalty(self.weight, self.factor, self.period)


def tabu_search(task: Task, run: Run, **settings: Any) -> Solution:
    """The best tours found within the budget. An iteration is one move after a whole scan.

    `settings` are those of `TabuSettings`. Where vehicles may wait, the penalty is lateness.
    """
    require_support(task.problem, "solve", "tabu")
    return best_of(*run_workers(partial(_search, task, TabuSettings(**settings)), run))


def _search(task: Task, settings: TabuSettings, run: Run) -> Solution:
    rng = np.random.default_rng(run.seed)
    # A handful of customers is solved long before any usual limit.
    run = fullest_start(task, run).part(iterations=50 * len(task.members) ** 2)
    search = TabuSearch(task, settings, rng)
    while True:
        search.run(_first_solutions(task, run, rng, settings), run.budget)
        if run.budget.spent():
            return completed(task, search.best)
        run = run.starting(())


def _first_solutions(
    task: Task, run: Run, rng: np.random.Generator, settings: TabuSettings
) -> list[Solution]:
    """The best plan met on the way, and then one with as few vehicles as could be found."""
    builder, budget = Annealer(task, int(rng.integers(2**63)), run.start), run.budget
    builder.construct()
    builder.squeeze(budget.part(0.3, quiet=True), may_open=True)
    if any(customer.prize is not None for customer in task.problem.customers):
        # The five operators only move customers. Which of them are worth it is settled here.
        leg = builder.scale.cost
        builder.anneal(budget.part(0.3, quiet=True), hot=leg, cold=leg / 30)
    routes = task.routes(builder.best.tours, int(rng.integers(2**63)))
    if any(vehicle.fixed_cost for vehicle in task.problem.vehicles):
        fleet = FleetSettings(perturbation=settings.least_shaken)
        minimise_routes(routes, budget.part(0.3, quiet=True), rng, fleet)
    return [builder.best, Solution(routes.tours(), routes.cost, routes.missing)]


class TabuList:
    """Both rules: no return to a recent assignment of customers to vehicles, and no second move
    of a customer within the same route."""

    def __init__(self, scanner: Scanner, tenure: int) -> None:
        self.scanner, self.tenure = scanner, tenure
        self.iteration = 0
        self.assignments: deque[int] = deque(maxlen=tenure)
        self.frozen_until: dict[tuple[int, int], int] = {}
        self.look()

    def look(self) -> None:
        """Note the routes as they are now."""
        self.tours = dict(
            zip(self.scanner.evaluator.costs(), self.scanner.routes.tours(), strict=True)
        )
        self.marks = {slot: _mark(*tour) for slot, tour in self.tours.items()}
        self.assignment = sum(self.marks.values())
        self.assignments.append(self.assignment)

    def forbids(self, move: Move) -> bool:
        if len(move.slots) == 1:
            until = (self.frozen_until.get(key, 0) for key in self._shifted(move))
            return max(until) > self.iteration
        assignment = self.assignment
        for slot, customers in zip(move.slots, move.tours, strict=True):
            kind = self.tours[slot][0] if slot in self.tours else slot
            assignment += _mark(kind, customers) - self.marks.get(slot, 0)
        return assignment in self.assignments

    def note(self, move: Move | None) -> None:
        """Count an iteration, whose move has been made."""
        self.iteration += 1
        if move is not None and len(move.slots) == 1:
            for key in self._shifted(move):
                self.frozen_until[key] = self.iteration + self.tenure
        self.look()

    def _shifted(self, move: Move) -> list[tuple[int, int]]:
        """The customer that a move within a route relocates, or the two that it exchanges."""
        (slot,), (after,) = move.slots, move.tours
        changed = [new for old, new in zip(self.tours[slot][1], after, strict=True) if old != new]
        return [
            (customer, slot) for customer in (changed if len(changed) == 2 else [move.customer])
        ]


def _mark(kind: int, customers: Iterable[int]) -> int:
    """Stands for a vehicle's set of customers. Vehicles of one kind are not told apart."""
    served = frozenset(customers)
    return hash(served | {-2 - kind}) if served else 0


def _prices(task: Task, settings: TabuSettings) -> Prices | None:
    if settings.penalty is None:
        return None
    instance, first = task.timing.instance, settings.new_price()
    if isinstance(task.timing, NoWait):
        return Prices(penalty_model(instance, settings.penalty), first)
    return Prices(SoftTiming(instance, first.weight, first.weight), first)


class TabuSearch:
    """Algorithm 4.3 of the paper, and the best feasible plan of all its runs."""

    def __init__(self, task: Task, settings: TabuSettings, rng: np.random.Generator) -> None:
        self.task, self.settings, self.rng = task, settings, rng
        self.judge = task.routes()
        self.best = self.incumbent = Solution((), self.judge.cost, self.judge.missing)
        self.prices = _prices(task, settings)
        self.routes = Routes(self.prices.model if self.prices else task.timing)
        self.routes.load([], task.members)
        neighbours = max(10, round(settings.neighbour_share * len(task.members)))
        self.scanner = Scanner(
            self.routes, NEIGHBOURHOOD, neighbours=neighbours, all_depot_arcs=True
        )
        self.shakers = [Scanner(self.routes, [operator]) for operator in SHAKES]
        self.tabu = TabuList(self.scanner, settings.tenure)

    def run(self, starts: Sequence[Solution], budget: Budget) -> None:
        """Search from the last of `starts` until it has long found nothing better."""
        settings, routes = self.settings, self.routes
        self.best = best_of(self.best, *starts)
        self.incumbent = starts[-1]
        self.restart()
        local_optimum, stalled, unimproved, shakes = routes.cost, 0, 0, 0
        self.tell(budget)
        while unimproved < settings.patience and not budget.spent():
            self.step(budget.seconds_left)
            stalled, unimproved = stalled + 1, unimproved + 1
            if routes.cost < local_optimum * (1 - _NOISE):
                local_optimum, stalled = routes.cost, 0
            if self.record():
                unimproved = shakes = 0
            if self.prices:
                self.prices.adapt(routes)
            if stalled >= settings.shake_after:
                if shakes < settings.restart_after:
                    self.shake(budget)
                else:
                    self.restart()
                shakes = (shakes + 1) % (settings.restart_after + 1)
                local_optimum, stalled = routes.cost, 0
            self.tell(budget, 1)

    def step(self, seconds: float = math.inf) -> None:
        """Make the best move that is not tabu, or that beats the best plan (aspiration)."""
        aspiration = self.incumbent.cost * (1 - _NOISE) - self.routes.cost
        # Prices that are too low would let every infeasible plan aspire, again and again.
        if aspiration > 0:
            aspiration = -math.inf
        move = self.scanner.best(
            lambda m: m.change < aspiration or not self.tabu.forbids(m), seconds=seconds
        )
        self.make(self.scanner, move)

    def make(self, scanner: Scanner, move: Move | None) -> None:
        if move is not None:
            scanner.apply(move)
            if self.routes.cost < math.inf:
                self.routes.commit()
            else:  # a join and a walk can round to different sides of a window's edge
                self.routes.undo()
        self.tabu.note(move)

    def record(self) -> bool:
        """Remember the routes if they are feasible and the best of this run."""
        routes, judge, goal = self.routes, self.judge, self.incumbent.cost * (1 - _NOISE)
        if routes.cost >= goal or routes.overloaded:
            return False
        judge.replace(routes.tours())
        if judge.cost >= goal:
            return False
        self.incumbent = Solution(judge.tours(), judge.cost, judge.missing)
        self.best = best_of(self.best, self.incumbent)
        return True

    def restart(self) -> None:
        """Go back to this run's best plan. Prices and tabu lists stay, so the path will differ."""
        if self.prices:
            self.prices.apply(self.routes)
        self.routes.replace(self.incumbent.tours)
        self.tabu.look()

    def shake(self, budget: Budget) -> None:
        """Make one operator's best move in every route, or between every two, for good or ill."""
        chosen = int(self.rng.integers(len(SHAKES)))
        shaker, slots = self.shakers[chosen], list(self.tabu.tours)
        pairs: Iterable[tuple[int, int]] = combinations(self.rng.permutation(slots).tolist(), 2)
        if SHAKES[chosen] is operators.EXCHANGE_WITHIN:
            rounds = math.ceil(self.settings.least_shaken / max(1, len(slots)))
            pairs = [(slot, slot) for slot in slots] * rounds
        for slot, other in pairs:
            if not budget.seconds_left:
                return
            move = shaker.best(lambda m: not self.tabu.forbids(m), slot=slot, other=other)
            if move is not None:
                self.make(shaker, move)

    def tell(self, budget: Budget, iterations: int = 0) -> None:
        budget.report(self.best.cost, len(self.best.tours), self.best.missing)
        budget.tick(iterations)
