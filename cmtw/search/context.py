"""What the workers of one search share."""

import copy
from dataclasses import dataclass
from typing import Any

from cmtw.search.annealing import Annealer
from cmtw.search.budget import Budget
from cmtw.search.scale import CostScale
from cmtw.search.settings import SearchSettings
from cmtw.search.task import Task


@dataclass
class WorkerContext:
    """The task and, in the calling process alone, the annealer that holds the best plan."""

    task: Task
    settings: SearchSettings
    own: Annealer | None = None

    def annealer(self, seed: int, scale: CostScale | None = None) -> Annealer:
        """A worker's is new for each job, so that no result depends on which worker had it."""
        if self.own is not None:
            return self.own
        search = Annealer(self.task, seed, (), scale, self.settings)
        if search.is_refereed:  # it changes the weights of the task's model
            self.task = copy.copy(self.task)
        return search

    def __reduce__(self) -> tuple[Any, ...]:
        return WorkerContext, (self.task, self.settings)


def prepare(context: WorkerContext, budget: Budget) -> None:
    """Compiles the problem in a worker."""
    context.annealer(0)
