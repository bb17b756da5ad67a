"""Ruin and recreate under simulated annealing."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from cmtw._kernel.recreate import Recreate
from cmtw._kernel.ruin import Ruin
from cmtw._kernel.segments import SegmentMoves
from cmtw.search.budget import Budget
from cmtw.search.scale import CostScale, measure_scale
from cmtw.search.styles import FIRM, SQUEEZING, RuinSettings
from cmtw.search.task import Referee, Solution, Task, Tour

BATCH = 100
"""Iterations between two looks at the clock."""
LARGE = 250
"""Customers. A larger plan improves too often to be remembered every time."""
NOTHING = Solution((), math.inf, 10**9)

_SLOWEST_GROWTH, _FASTEST_GROWTH = 0.0005, 0.01  # of a penalty, in one iteration
_SQUEEZE_GROWTH = 0.002
_MOST_PENALTY = 1e6  # legs
_SQUEEZE_HEAT = 0.5  # legs
_LAST_PATIENCE = 5
_EQUAL_PENALTY_STEP = 0.002


class Annealer:
    """Routes, the moves that change them, and the best that they have been."""

    def __init__(
        self, task: Task, seed: int = 0, start: Sequence[Tour] = (), unit: CostScale | None = None
    ) -> None:
        self.task = task
        self.rng = np.random.default_rng(seed)
        self.routes = task.routes(seed=seed)
        self.referee = task.make_referee(self.routes)
        self.ruin = Ruin(self.routes)
        self.segments = SegmentMoves(self.ruin)
        self.orders = task.insertion_orders
        self.recreate = Recreate(self.routes, self.orders)
        self.best = Solution((), self.routes.cost, self.routes.missing)
        self._scale = unit
        self._latest = NOTHING
        self._fewest = 0
        self._pace = 0.0
        self.restart(
            [(kind, [c for c in tour if c not in task.unservable]) for kind, tour in start]
        )

    @property
    def current(self) -> Solution:
        return Solution(self.routes.tours(), self.referee.score(self.routes), self.routes.missing)

    @property
    def is_refereed(self) -> bool:
        """Whether the routes' own cost is only a stand-in."""
        return type(self.referee) is not Referee

    def restart(self, tours: Sequence[tuple[int, Sequence[int]]]) -> None:
        """Go on from other tours, less the customers that break them."""
        self.routes.replace(tours)
        self.ruin.unfit()
        self.routes.commit()
        self.record()

    def record(self) -> None:
        """Remember the routes if they are the best of this annealing, or of all."""
        routes = self.routes
        if routes.missing > self._latest.missing:
            return
        score = self.referee.score(routes)
        if (routes.missing, score) < self._latest.rank and score < math.inf:
            self._latest = Solution(routes.tours(), score, routes.missing)
            self.offer(self._latest)

    def offer(self, solution: Solution) -> None:
        if solution.rank < self.best.rank:
            self.best = solution

    def construct(self, at_random: bool = False) -> None:
        """Insert the absent customers: the required ones first, and the remote before the near."""
        absent = self.rng.permutation(self.routes.absent_customers()).astype(int)
        keys = self.orders[-1 if at_random else 0][absent]
        ordered = absent[np.argsort(keys, kind="stable")].tolist()
        self.recreate.insert(ordered)
        self.routes.commit()
        if self.routes.absent_count > self.routes.missing:  # prizes may pay only all together
            before = self.routes.missing, self.routes.cost
            self.recreate.insert(ordered, eager=True)
            if (self.routes.missing, self.routes.cost) >= before:
                self.routes.undo()
            self.routes.commit()
        self.record()

    def squeeze(self, budget: Budget, may_open: bool = True, patience: float = math.inf) -> bool:
        """Look for room for the missing customers. Returns whether all found some.

        Gives up after `patience` ÷ missing² iterations in which no fewer were missing. For the last
        customer there is nearly always room, so it is given longer.
        """
        routes, recreate, cap = self.routes, self.recreate, self.recreate.most_vehicles
        recreate.most_vehicles = cap if may_open else routes.vehicles
        self._adopt(SQUEEZING, _SQUEEZE_GROWTH)
        self._fewest, since = routes.missing, budget.done
        while self._fewest and not budget.spent():
            fewest, absent = self._fewest, min(self._fewest, 2)
            self._batch(
                budget, SQUEEZING, _SQUEEZE_HEAT * self.scale.cost, absent, until_served=True
            )
            since = budget.done if self._fewest < fewest else since
            allowed = _LAST_PATIENCE if self._fewest <= 1 else 1 / self._fewest**2
            if budget.done - since > allowed * patience:
                break
        recreate.most_vehicles = cap
        return not routes.missing

    def anneal(
        self, budget: Budget, hot: float, cold: float, style: RuinSettings = FIRM
    ) -> Solution:
        """Cool from one temperature to the other while the budget lasts; the best on the way."""
        length = self.iterations_in(budget)
        growth = min(max(style.penalty_growth / (length + 1), _SLOWEST_GROWTH), _FASTEST_GROWTH)
        self._adopt(style, growth if style.penalty_growth else 0)
        self._latest = NOTHING
        while not budget.spent():
            fraction = budget.fraction
            temperature = hot * (cold / hot) ** fraction
            absent = style.absent_share * (1 - fraction) + style.last_absent_share * fraction
            self._batch(budget, style, temperature, absent * self.routes.member_count)
        self.record()
        self.tell(budget)
        return self._latest

    def iterations_in(self, budget: Budget) -> float:
        """How many iterations are left at the pace so far."""
        if budget.seconds < math.inf and self._pace:
            return min(budget.iterations_left, budget.seconds_left / self._pace)
        return budget.iterations_left

    def tell(self, budget: Budget, iterations: int = 0) -> None:
        budget.report(self.best.cost, len(self.best.tours), self.best.missing)
        budget.tick(iterations)

    @property
    def scale(self) -> CostScale:
        """Measured on the routes as they are when it is first needed."""
        self._scale = self._scale or measure_scale(self.routes, self.task.members)
        return self._scale

    def _adopt(self, style: RuinSettings, growth: float) -> None:
        self.ruin.mean_removed, self.ruin.longest_string = style.mean_removed, style.longest_string
        self.segments.leg_time = self.ruin.tail_reach = self.scale.time
        self.segments.time_per_cost = self.scale.time / self.scale.cost
        self.recreate.penalty_growth = 1 + growth
        self.ruin.focus = style.focus
        self.recreate.scale_penalties(0, style.first_penalty * self.scale.cost, math.inf)

    def _batch(
        self,
        budget: Budget,
        style: RuinSettings,
        temperature: float,
        absent: float,
        until_served: bool = False,
    ) -> None:
        """Iterations at one temperature, with penalties that keep about `absent` customers out."""
        routes = self.routes
        move_segment, commit, undo = self.segments.move, routes.commit, routes.undo
        recreate = self.recreate.within_penalties if style.absent_share else self.recreate.within
        began, count = budget.elapsed, self._batch_size(budget)
        ruins = [self.ruin.strings] * count
        rare = self._rare_ruins()
        for ruin, at in zip(rare, self.rng.integers(2 * BATCH, size=len(rare)), strict=True):
            if at < count:
                ruins[at] = ruin
        segment_moves = int(style.segment_share * count)
        watchful, cost = routes.member_count <= LARGE or until_served, routes.cost
        for at, allowance in enumerate(self.rng.exponential(temperature, count).tolist()):
            if at >= segment_moves:
                ruins[at]()
            elif not move_segment(allowance):
                continue
            if not recreate(allowance):
                undo()
                continue
            commit()
            if until_served:
                if routes.missing < self._fewest:
                    self._fewest = routes.missing
                    self.record()
                    if not routes.missing:
                        break
            elif watchful and (routes.cost != cost or routes.missing < self._latest.missing):
                cost = routes.cost
                self.record()

        if style.absent_share:
            self._steer_penalties(style, count, absent + (0 if until_served else self.best.missing))
        if self.rng.integers(1 + routes.member_count // (2 * LARGE)) == 0:
            self.record()
        self.referee.adapt(routes)
        pace = (budget.elapsed - began) / count
        self._pace = 0.9 * self._pace + 0.1 * pace if self._pace else pace
        self.tell(budget, count)

    def _rare_ruins(self) -> list[Callable[[], None]]:
        ruins = [self.ruin.route]
        if self.routes.vehicles < self.recreate.most_vehicles:
            ruins.append(self.ruin.split_route)
        if self.routes.instance.kinds > 1:
            ruins += [self.ruin.switch_vehicle] * 2
        return ruins

    def _steer_penalties(self, style: RuinSettings, iterations: int, absent: float) -> None:
        if style.penalty_growth:  # all fall by as much as the penalties of `absent` customers rise
            change = (1 - self.recreate.penalty_growth) * absent / self.routes.member_count
        else:
            change = _EQUAL_PENALTY_STEP * min(max(self.routes.missing - absent, -1), 1)
        least, most = style.least_penalty * self.scale.cost, _MOST_PENALTY * self.scale.cost
        self.recreate.scale_penalties(math.exp(change * iterations), least, most)

    def _batch_size(self, budget: Budget) -> int:
        size = min(BATCH, budget.iterations_left)
        if budget.seconds < math.inf:
            size = min(size, budget.seconds_left / self._pace if self._pace else 10)
        return max(1, int(size))
