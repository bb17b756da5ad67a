"""The arguments that every search takes."""

from collections.abc import Sequence
from concurrent.futures import Executor
from typing import Any, NamedTuple, SupportsInt

from cmtw.model import InputError, values
from cmtw.search.annealing import Annealer
from cmtw.search.budget import Budget
from cmtw.search.scale import CostScale
from cmtw.search.settings import DEFAULTS, SearchSettings
from cmtw.search.task import Task, Tour


class Run(NamedTuple):
    """The budget holds the limits, and passes on the progress."""

    budget: Budget
    seed: int = 0
    start: Sequence[Tour] = ()
    workers: int = 1
    executor: Executor | None = None
    settings: SearchSettings = DEFAULTS

    def checked(self, settings: SearchSettings | None, method: str = "auto") -> "Run":
        """With Python's own integers: NumPy's overflow in the kernel, and floats seed nothing."""
        if settings is not None and not isinstance(settings, SearchSettings):
            raise InputError(f"settings must be a SearchSettings, not {values.shown(settings)}")
        if settings is not None and method not in ("auto", "exact"):
            raise InputError(f"settings are for the default search, which {method!r} does not use")
        seed = values.whole(self.seed, "seed")
        workers = values.whole(self.workers, "workers", least=1)
        return self._replace(seed=seed, workers=workers, settings=settings or DEFAULTS)

    def within(self, budget: Budget) -> "Run":
        return self._replace(budget=budget)

    def part(self, share: float = 1.0, **limits: Any) -> "Run":
        """Within this `Budget.part`."""
        return self.within(self.budget.part(share, **limits))

    def starting(self, tours: Sequence[Tour], seed: SupportsInt | None = None) -> "Run":
        return self._replace(start=tours, seed=self.seed if seed is None else int(seed))

    def alone(self) -> "Run":
        """In this process only."""
        return self._replace(workers=1, executor=None)

    def annealer(self, task: Task, scale: CostScale | None = None) -> Annealer:
        return Annealer(task, self.seed, self.start, scale, self.settings)
