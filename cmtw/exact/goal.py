"""What one tree minimises: first the required customers left out, then the cost."""

import math
from dataclasses import dataclass

from cmtw.exact.master import Objective
from cmtw.search.task import Solution

SCALE = 1e5  # of the best plan's value in the master, so that tolerances are relative
_MARGIN = 1e-3  # on that scale: a plan must be this much better to count


@dataclass(frozen=True)
class Goal:
    """Plans with at most `most_missing` required customers left out, under an objective."""

    objective: Objective
    most_missing: int

    @classmethod
    def serve_more(cls, than: Solution) -> "Goal":
        return cls(Objective(0, SCALE / than.missing, SCALE), than.missing)

    @classmethod
    def cost_less(cls, than: Solution) -> "Goal":
        return cls(Objective(SCALE / than.cost, 0, SCALE), than.missing)

    def cutoff(self, best: Solution) -> float:
        """A node whose bound reaches this holds nothing better."""
        if self.objective.cost:
            return self.objective.cost * best.cost - _MARGIN
        return self.objective.missing * (best.missing - 0.999) if best.missing else -math.inf

    def is_stale(self, best: Solution) -> bool:
        """Whether the best plan has changed so much that the tree must begin again."""
        worth = self.objective.cost * best.cost
        return bool(self.objective.cost) and (best.missing < self.most_missing or worth < SCALE / 4)
