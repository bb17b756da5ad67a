"""Plans under a rule of one's own, heavy_stops.pyx. Needs Cython and a C compiler."""

import sys
from pathlib import Path

import pyximport  # type: ignore[import-untyped]

import cmtw
from cmtw._kernel.timing import Timing
from cmtw.jobs.planning import make_plan
from cmtw.search import Budget, Task, optimise

kernel = Path(cmtw.__file__).parent / "_kernel"
sys.path.append(str(kernel.parents[1]))  # Cython looks there for what is cimported.
pyximport.install(setup_args={"include_dirs": [str(kernel)]}, build_dir="build", language_level=3)

from heavy_stops import HeavyStops  # type: ignore[import-not-found]  # noqa: E402

HEAVY = 15


class Sparing(Task):
    def make_timing(self) -> Timing:
        timing = super().make_timing()
        is_heavy = [self.problem.demand_of(c)[0] >= HEAVY for c in self.problem.customers]
        ruled: Timing = HeavyStops(timing.instance, timing, is_heavy, most=2)
        return ruled


problem = cmtw.generate("uniform", customers=30)
task = Sparing(problem)
plan = make_plan(task, optimise(task, Budget(iterations=5000)), {"command": "solve"})
demand = {customer.id: problem.demand_of(customer)[0] for customer in problem.customers}
for route in plan.routes:
    print("".join("#" if demand[id] >= HEAVY else "." for id in route.customers))
