"""SISR and segment moves under simulated annealing, or another rule of acceptance."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from cmtw._kernel.segments import SegmentMoves
from cmtw.model import InputError
from cmtw.search.budget import Budget
from cmtw.search.operators import Scanner
from cmtw.search.orders import insertion_orders
from cmtw.search.scale import CostScale, measure_scale
from cmtw.search.settings import DEFAULTS, Batch, RuinSettings, SearchSettings
from cmtw.search.sisr import Recreate, Ruin
from cmtw.search.task import NOTHING, Referee, Solution, Task, Tour

_MOST_EXPONENT = 700  # that a float can hold


class Annealer:
    """Routes, the moves that change them, and the best that they have been."""

    def __init__(
        self,
        task: Task,
        seed: int = 0,
        start: Sequence[Tour] = (),
        unit: CostScale | None = None,
        settings: SearchSettings = DEFAULTS,
    ) -> None:
        self.task, self.settings = task, settings
        self.rng = np.random.default_rng(seed)
        self.routes = task.routes(seed=seed)
        self.referee = task.make_referee(self.routes)
        self.ruin = Ruin(self.routes)
        self.segments = SegmentMoves(self.ruin, vars(settings.segments))
        self.orders = task.insertion_orders
        if settings.recreate != DEFAULTS.recreate:
            self.orders = insertion_orders(task.problem.with_reload_stops, settings.recreate)
        self.recreate = Recreate(self.routes, self.orders, settings)
        self.best = Solution((), self.routes.cost, self.routes.missing)
        self._scale = unit
        self._latest = NOTHING
        self._fewest = 0
        self._pace = 0.0
        self.restart(task.adopted(start))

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
        """Look for places for the missing customers. Returns whether all found one.

        Gives up after `patience` ÷ missing² iterations in which no fewer were missing.
        """
        routes, recreate, cap = self.routes, self.recreate, self.recreate.most_vehicles
        recreate.most_vehicles = cap if may_open else routes.vehicles
        settings, heat = self.settings, self.settings.squeeze_heat * self.scale.cost
        self._adopt(settings.squeezing, settings.squeeze_growth)
        self._fewest, since = routes.missing, budget.done
        while self._fewest and not budget.spent():
            fewest, absent = self._fewest, min(self._fewest, settings.squeeze_absent)
            self._batch(budget, settings.squeezing, heat, absent, until_served=True)
            since = budget.done if self._fewest < fewest else since
            allowed = settings.last_patience if self._fewest <= 1 else 1 / self._fewest**2
            if budget.done - since > allowed * patience:
                break
        recreate.most_vehicles = cap
        return not routes.missing

    def anneal(
        self, budget: Budget, hot: float, cold: float, ruin: RuinSettings | None = None
    ) -> Solution:
        """Cool from one temperature to the other while the budget lasts; the best on the way."""
        settings, ruin, cooling = self.settings, ruin or self.settings.firm, budget
        growth = ruin.penalty_growth / (self.iterations_in(budget) + 1)
        growth = min(max(growth, settings.slowest_growth), settings.fastest_growth)
        self._adopt(ruin, growth if ruin.penalty_growth else 0)
        self._latest = NOTHING
        if settings.operators:
            self._descend(budget)
            if budget.seconds < math.inf:
                cooling = budget.part(seconds=(1 - settings.descent_share) * budget.seconds_left)
        while not cooling.spent():
            fraction = cooling.fraction
            temperature = hot * (cold / hot) ** fraction
            absent = ruin.absent_share * (1 - fraction) + ruin.last_absent_share * fraction
            self._batch(cooling, ruin, temperature, absent * self.routes.member_count)
        self.record()
        if settings.operators and self._latest is not NOTHING:
            self.restart(self._latest.tours)
            self._descend(budget)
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

    unit = property(lambda self: self.scale, doc="The released name of `scale`.")

    @cached_property
    def _scanner(self) -> Scanner:
        return Scanner(self.routes, self.settings.operators, neighbours=self.settings.neighbours)

    def _descend(self, budget: Budget) -> None:
        self._scanner.new_routes = self.routes.vehicles < self.recreate.most_vehicles
        self._scanner.descend(budget.seconds_left)
        self.routes.commit()
        self.record()

    def _adopt(self, ruin: RuinSettings, growth: float) -> None:
        self.ruin.adopt(ruin)
        self.ruin.reversal_share = ruin.reversal_share * self.task.problem.uses("pickup")
        self.segments.leg_time = self.ruin.tail_reach = self.scale.time
        self.segments.time_per_cost = self.scale.time / self.scale.cost
        self.recreate.penalty_growth = 1 + growth
        self.recreate.scale_penalties(0, ruin.first_penalty * self.scale.cost, math.inf)

    def _batch(
        self,
        budget: Budget,
        ruin: RuinSettings,
        temperature: float,
        absent: float,
        until_served: bool = False,
    ) -> None:
        """Iterations at one temperature, with penalties that keep about `absent` customers out."""
        routes, settings = self.routes, self.settings
        move_segment, commit, undo = self.segments.move, routes.commit, routes.undo
        recreate = self.recreate.within_penalties if ruin.absent_share else self.recreate.within
        began, count = budget.elapsed, self._batch_size(budget)
        removals, segment_moves = self._removals(count), int(ruin.segment_share * count)
        allowances = settings.acceptance(
            Batch(count, temperature, self.best.cost, routes, self.rng)
        )
        # A large plan improves too often to be recorded every time.
        watchful, cost, at = routes.member_count <= settings.large, routes.cost, -1
        is_refereed = self.is_refereed
        for at, allowance in zip(range(count), allowances, strict=False):
            if at >= segment_moves:
                removals[at]()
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
                cost, latest = routes.cost, self._latest
                if is_refereed or cost < latest.cost or routes.missing < latest.missing:
                    self.record()
        else:
            if at + 1 < count:
                raise InputError(f"acceptance gave {at + 1} allowances for {count} iterations")

        if ruin.absent_share:
            self._steer_penalties(ruin, count, absent + (0 if until_served else self.best.missing))
        if not self.rng.integers(1 + routes.member_count // settings.large_plan.record_customers):
            self.record()
        self.referee.adapt(routes)
        pace = (budget.elapsed - began) / count
        self._pace = 0.9 * self._pace + 0.1 * pace if self._pace else pace
        self.tell(budget, count)

    def _removals(self, count: int) -> list[Callable[[], None]]:
        """For each iteration: string removal, or now and then a change to a whole route."""
        removals, rare = [self.ruin.strings] * count, [self.ruin.route]
        if self.routes.vehicles < self.recreate.most_vehicles:
            rare.append(self.ruin.split_route)
        if self.routes.instance.kinds > 1:
            rare += [self.ruin.switch_vehicle] * self.settings.vehicle_switches
        for removal in rare:
            if (at := self.rng.integers(self.settings.rare_period)) < count:
                removals[at] = removal
        return removals

    def _steer_penalties(self, ruin: RuinSettings, iterations: int, absent: float) -> None:
        if ruin.penalty_growth:  # all fall by as much as the penalties of `absent` customers rise
            change = (1 - self.recreate.penalty_growth) * absent / self.routes.member_count
        else:
            change = self.settings.equal_growth * min(max(self.routes.missing - absent, -1), 1)
        factor, leg = math.exp(min(change * iterations, _MOST_EXPONENT)), self.scale.cost
        self.recreate.scale_penalties(
            factor, ruin.least_penalty * leg, self.settings.most_penalty * leg
        )

    def _batch_size(self, budget: Budget) -> int:
        size = min(self.settings.batch, budget.iterations_left)
        if budget.seconds < math.inf:  # a first few iterations measure the pace
            size = min(size, budget.seconds_left / self._pace if self._pace else 10)
        return max(1, int(size))
