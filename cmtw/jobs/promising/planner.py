"""The stages of `promise`: the shortest plan, the safest near it, and the promises on that."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from cmtw.jobs.promising.tasks import SafestTask, ShortestTask, by_travel_alone
from cmtw.jobs.promising.thinning import thinned
from cmtw.model import Problem
from cmtw.model.itinerary import Itinerary
from cmtw.model.promising import Terms
from cmtw.search.auto import run_search
from cmtw.search.budget import Budget
from cmtw.search.priorities import by_priority
from cmtw.search.run import Run
from cmtw.search.serving import completed
from cmtw.search.task import Solution, Tour, best_of
from cmtw.timing.promising import SURCHARGED

ROUNDING = 1 + 1e-9
USUAL_CUT = 0.35
"""At first, this share of the shortest plan's risk weighs as much as all the extra travel."""
START_ITERATIONS = 25
"""Times the square of the number of customers: the search that a proof starts from."""


@dataclass(frozen=True)
class Shortest:
    tours: Sequence[Tour]
    travel: float
    risk: float
    is_proven: bool


@dataclass(frozen=True)
class Planner:
    """Only searches, unless there is a way to `proof`.

    `thinning` is the number of arcs to keep for each customer, and the way to select them.
    """

    problem: Problem
    terms: Terms
    run: Run
    proof: str | None = None
    thinning: tuple[int, int] | None = None

    @cached_property
    def task(self) -> ShortestTask:
        return ShortestTask(by_travel_alone(self.problem), terms=self.terms)

    def shortest(self, budget: Budget, start: Sequence[Tour] = ()) -> Shortest:
        """This also settles which customers are served: leaving one out must not count as safe."""
        found = by_priority(
            lambda task, run: self._search(task, run.budget, run.start),
            self.task,
            self.run.within(budget).starting(start),
        )
        tours, is_proven = completed(self.task, found).tours, False
        if self.proof and not budget.spent():
            from cmtw.exact.promise.proofs import prove_shortest

            proving = budget.part(quiet=True)
            tours, is_proven = prove_shortest(self.task.promiser, self.task.members, tours, proving)
        return Shortest(tours, self.travel_of(tours), self.risk_of(tours), is_proven)

    def safest(
        self, budget: Budget, shortest: Shortest, detour: float, *starts: Sequence[Tour]
    ) -> Solution:
        """The least risky plan found within the limit on travel; `starts` may be any plans."""
        task, best = self._safest_task(shortest, detour), Solution(shortest.tours, shortest.risk)
        for tours in starts:
            best = self._better(task, best, tours)
        if best.cost > 0 and not budget.spent():
            best = self._better(task, best, self._search(task, budget, best.tours).tours)
        budget.report(best.cost, len(best.tours), len(self.task.members) - len(task.served))
        if not self.proof:
            return best
        from cmtw.exact.promise.proofs import prove_safest

        return prove_safest(task.promiser, best, task.limit, budget, self.proof)

    def travel_of(self, tours: Sequence[Tour]) -> float:
        if self.problem.uses(*SURCHARGED):
            return self.task.routes(tours).travel + self._surcharges(tours)
        return math.fsum(leg for t in tours for leg in Itinerary.of_tour(self.problem, *t).legs)

    def risk_of(self, tours: Sequence[Tour]) -> float:
        promiser = self.task.promiser
        if self.problem.uses("traffic"):
            risks = (promiser.promise(*tour)[-1] for tour in tours)
            return math.fsum(math.inf if risk is None else risk for risk in risks)
        return math.fsum(promiser.risk(*tour) for tour in tours)

    def _surcharges(self, tours: Sequence[Tour]) -> float:
        return math.fsum(self.task.promiser.surcharge(*tour) for tour in tours)

    def _served(self, tours: Sequence[Tour]) -> frozenset[int]:
        return frozenset(at for _, tour in tours for at in self.task.customers_of(tour))

    def _safest_task(self, shortest: Shortest, detour: float) -> SafestTask:
        problem = self.task.problem
        if any(customer.prize is not None for customer in problem.customers):
            required = [replace(customer, prize=None) for customer in problem.customers]
            problem = replace(problem, customers=required)
        if self.thinning:
            problem = thinned(problem, shortest.tours, *self.thinning)
        rough = self.task.promiser.rough()
        risk = math.fsum(rough.price(*tour) for tour in shortest.tours)
        risk = max(0.0, risk - self._surcharges(shortest.tours)) or shortest.risk
        extra_travel = min(max(detour - 1, 0.005), 1) * (shortest.travel or 1)
        return SafestTask(
            problem,
            terms=self.terms,
            served=self._served(shortest.tours),
            limit=ROUNDING * detour * shortest.travel,
            weight=extra_travel / (USUAL_CUT * risk) if risk else 1.0,
        )

    def _search(self, task: ShortestTask, budget: Budget, start: Sequence[Tour]) -> Solution:
        run = self.run.within(budget).starting(start)
        if self.proof:
            most = START_ITERATIONS * (len(task.members) + 2) ** 2
            run = run.part(0.3, iterations=most)._replace(workers=1)
        if task.bridged is None:
            return run_search(task, run)
        first = run_search(task, run.part(0.1).alone())
        found = run_search(replace(task, is_lenient=True), run.part(0.85).starting(first.tours))
        return run_search(task, run.starting(best_of(first, found).tours).alone())

    def _better(self, task: SafestTask, best: Solution, tours: Sequence[Tour]) -> Solution:
        """`tours`, if they are a plan for the task and less risky than the best."""
        if self._served(tours) != task.served:
            return best
        tours = self.task.adopted(tours)
        routes = (task if self.thinning else self.task).routes(tours)
        if routes.cost == math.inf or routes.travel + self._surcharges(tours) > task.limit:
            return best
        return min(best, Solution(tours, self.risk_of(tours)), key=lambda found: found.cost)
