"""Give the default search an operator and an acceptance rule of your own, in Python alone."""

from collections.abc import Iterator
from dataclasses import replace

import cmtw
from cmtw.search import Batch, SearchSettings
from cmtw.search.operators import CROSS, Operator, after, backwards, before, span, through, u, v

# Give the three customers that end at u, turned round, to the route of v.
TURNED_TRIPLE = Operator(
    "turned triple",
    [before(u - 2), after(u)],
    [through(v), backwards(span(u - 2, u)), after(v)],
)


def record_to_record(batch: Batch) -> Iterator[float]:
    """Accept any plan that is within twice the temperature of the best so far."""
    for _ in range(batch.size):
        yield max(0.0, batch.best_cost + 2 * batch.temperature - batch.routes.cost)


usual = SearchSettings()
settings = SearchSettings(
    operators=[TURNED_TRIPLE, CROSS],
    acceptance=record_to_record,
    recreate=replace(usual.recreate, blink_share=0.02),
)

problem = cmtw.generate("mixed", customers=60, seed=1)
plan = cmtw.solve(problem, iterations=10_000, settings=settings)
default = cmtw.solve(problem, iterations=10_000)
print(f"own settings: {plan.cost:.1f}; the default ones: {default.cost:.1f}")
