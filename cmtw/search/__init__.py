"""The default search, and the parts to build another from. See docs/solve.md."""

from cmtw._kernel.routes import Routes
from cmtw.search.auto import optimise
from cmtw.search.budget import Budget, Progress
from cmtw.search.settings import Acceptance, Batch, SearchSettings
from cmtw.search.sisr import Recreate, Ruin
from cmtw.search.task import Solution, Task

__all__ = [
    "Acceptance",
    "Batch",
    "Budget",
    "Progress",
    "Recreate",
    "Routes",
    "Ruin",
    "SearchSettings",
    "Solution",
    "Task",
    "optimise",
]
