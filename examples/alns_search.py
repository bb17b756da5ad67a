"""A search of your own, written with the alns package. cmtw prices and times its routes."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from alns import ALNS
from alns.accept import RecordToRecordTravel
from alns.select import RandomSelect
from alns.stop import MaxIterations

import cmtw

ITERATIONS = 100

problem = cmtw.generate("mixed", customers=30, seed=1)
everyone = [customer.id for customer in problem.customers]
scheduler = cmtw.Scheduler(problem)
cost = cache(scheduler.cost)  # With the best windows and departure; infinite if there are none.


@dataclass
class Tours:
    tours: list[tuple[str, ...]]
    absent: list[str]

    def objective(self) -> float:
        return sum(map(cost, self.tours))


def remove_some(state: Tours, rng: np.random.Generator) -> Tours:
    absent = rng.choice(everyone, rng.integers(2, 9), replace=False).tolist()
    tours = [tuple(id for id in tour if id not in absent) for tour in state.tours]
    return Tours([tour for tour in tours if tour], absent)


def insert_cheapest(state: Tours, rng: np.random.Generator) -> Tours:
    tours = state.tours
    for id in state.absent:
        changes = [
            (tour, (*tour[:at], id, *tour[at:]))
            for tour in [*tours, ()]
            for at in range(len(tour) + 1)
        ]
        old, new = min(changes, key=lambda change: cost(change[1]) - cost(change[0]))
        tours = [*(tour for tour in tours if tour != old), new]
    return Tours(tours, [])


rng = np.random.default_rng(1)
search = ALNS(rng)
search.add_destroy_operator(remove_some)
search.add_repair_operator(insert_cheapest)
first = insert_cheapest(Tours([], everyone), rng)
accept = RecordToRecordTravel.autofit(first.objective(), 0.02, 0, ITERATIONS)
best = search.iterate(first, RandomSelect(1, 1), accept, MaxIterations(ITERATIONS)).best_state

plan = cmtw.check(problem, cmtw.Plan(filter(None, map(scheduler.schedule, best.tours))))
print(f"from {first.objective():.1f} to {plan.cost:.1f}, with {len(plan.routes)} routes")
