"""Choosing the days to work on, and how many vehicles to send.

Delay grows faster than a route does, so one more route often pays once it has a dozen stops, but
never for its first. And each day has other windows. Small moves of a search make neither change.
"""

import math
from collections import Counter

from cmtw.jobs.appointing.task import Appointments
from cmtw.search.budget import Budget
from cmtw.search.run import Run
from cmtw.search.task import NOTHING, Solution, Tour, best_of

_ITERATIONS = 12  # of one trial, for each customer
_HOT, _COLD = 2.0, 0.2  # legs
_GROWTH = 1.25  # of the fleet, from one construction to the next
_SEED_TRIES = 20


def choose_days(task: Appointments, run: Run) -> Solution:
    """The best of many short searches, each of which starts with routes on other days."""
    trials, budget = _Trials(task, run), run.budget
    kinds = trials.grow_fleet(budget)
    size = len(task.members)
    if size > trials.search.settings.large or trials.fleet.total() <= 1:
        return trials.search.best
    budget, leader = budget.part(iterations=100 * size**2), NOTHING
    while not budget.spent():
        trials.build(kinds)
        unit, trial = trials.search.scale.cost, budget.part(iterations=_ITERATIONS * size)
        found = trials.search.anneal(trial, _HOT * unit, _COLD * unit)
        leader = best_of(leader, found)
        kinds = trials.varied([kind for kind, _ in leader.tours])
    return trials.search.best


class _Trials:
    def __init__(self, task: Appointments, run: Run) -> None:
        self.task, self.search = task, run.annealer(task)
        kinds = range(len(task.problem.vehicles))
        self.fleet = Counter({kind: task.timing.instance.count(kind) for kind in kinds})

    def grow_fleet(self, budget: Budget) -> list[int]:
        """Construct plans with ever more routes, until twice in a row that does not pay."""
        kinds, failures = self.build([]), 0
        while failures < 2 and not budget.spent() and self.fleet - Counter(kinds):
            before = self.search.best
            more = math.ceil(max(len(kinds), 1) * _GROWTH) - len(kinds)
            kinds = self._with_spares(kinds, more)
            self.build(kinds)
            self.search.tell(budget)
            failures = failures + 1 if self.search.best is before else 0
        return [kind for kind, _ in self.search.best.tours]

    def varied(self, kinds: list[int]) -> list[int]:
        """Up to two routes fewer, and up to two others."""
        rng = self.search.rng
        dropped, added = rng.choice(3, size=2, p=(0.35, 0.45, 0.2)).tolist()
        kept = rng.permutation(kinds)[dropped:].tolist()
        return self._with_spares(kept, added)

    def build(self, kinds: list[int]) -> list[int]:
        """Construct a plan around one random request for each of these vehicles; those it uses."""
        free = self.search.rng.permutation(self.task.members).tolist()
        tours: list[Tour] = []
        price, request_of = self.task.timing.price, self.task.problem.request_of
        for kind in kinds:
            requests = map(request_of, free[:_SEED_TRIES])
            if first := next((each for each in requests if price(kind, each) < math.inf), None):
                for at in first:
                    free.remove(at)
                tours.append((kind, first))
        self.search.restart(tours)
        self.search.construct(at_random=bool(kinds))
        return [kind for kind, _ in self.search.routes.tours()]

    def _with_spares(self, kinds: list[int], count: int) -> list[int]:
        """Each further vehicle is of a kind that has been used least."""
        used = Counter(kinds)
        for _ in range(count):
            if spare := list(self.fleet - used):
                used[min(self.search.rng.permutation(spare).tolist(), key=used.__getitem__)] += 1
        return list(used.elements())
