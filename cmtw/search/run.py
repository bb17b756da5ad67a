"""The arguments that every search takes."""

from collections.abc import Sequence
from concurrent.futures import Executor
from typing import NamedTuple

from cmtw.model import values
from cmtw.search.budget import Budget
from cmtw.search.task import Tour


class Run(NamedTuple):
    """The budget holds the limits, and passes on the progress."""

    budget: Budget
    seed: int = 0
    start: Sequence[Tour] = ()
    workers: int = 1
    executor: Executor | None = None

    @classmethod
    def checked(cls, budget: Budget, seed: int, workers: int, executor: Executor | None) -> "Run":
        """With Python's own integers: NumPy's overflow in the kernel, and floats seed nothing."""
        seed, workers = values.whole(seed, "seed"), values.whole(workers, "workers", least=1)
        return cls(budget, seed, (), workers, executor)

    def within(self, budget: Budget) -> "Run":
        return self._replace(budget=budget)

    def starting(self, tours: Sequence[Tour]) -> "Run":
        return self._replace(start=tours)

    def alone(self) -> "Run":
        """In this process only."""
        return Run(self.budget, self.seed, self.start)
