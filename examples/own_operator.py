"""Add a local-search operator, in Python alone, and use it in a descent and in the AVNS."""

import cmtw
from cmtw.jobs.planning import make_plan
from cmtw.search.annealing import Annealer
from cmtw.search.avns import AvnsSettings, avns
from cmtw.search.budget import Budget
from cmtw.search.operators import (
    RELOCATE,
    SWAP_TAILS,
    Operator,
    Scanner,
    after,
    backwards,
    before,
    only,
    span,
    through,
    u,
    v,
)
from cmtw.search.task import Task

# Give away the pair that ends at u, turned round, for the one customer that follows v.
TWO_FOR_ONE = Operator(
    "two for one",
    [before(u - 1), only(v + 1), after(u)],
    [through(v), backwards(span(u - 1, u)), after(v + 1)],
)

problem = cmtw.generate("uniform", customers=60, seed=1)
task = Task(problem)
first = Annealer(task)
first.construct()
routes = first.routes

scanner = Scanner(routes, [TWO_FOR_ONE])
made = []
while move := scanner.best(below=-1e-6):
    scanner.apply(move)
    made.append(move)
    print(f"{move.operator.name}: {move.change:+.1f} to {routes.cost:.1f}")

settings = AvnsSettings(operators=[RELOCATE, SWAP_TAILS, TWO_FOR_ONE])
solution = avns(task, Budget(iterations=200), start=routes.tours(), settings=settings)
plan = cmtw.check(problem, make_plan(task, solution, {"command": "solve"}))
print(f"AVNS: {plan.cost:.1f} with {len(plan.routes)} vehicles, {plan.status}")
